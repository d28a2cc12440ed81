//! `rnbpg inspect`: how a file and each of its columns are understood.

use clap::Args;
use rnbpg::io::{ColumnSummary, Inspection};

use crate::args::{DataArgs, RowArgs};
use crate::doubts;
use crate::failure::{Ending, Outcome};
use crate::output::Console;
use crate::text::{self, Table, counted, number, plain};

#[derive(Args)]
pub struct InspectArgs {
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    rows: RowArgs,
}

impl InspectArgs {
    pub fn run(&self) -> Outcome<Ending> {
        let console = Console::prepare(self.json, &[], &[])?;
        let mut inspection =
            Inspection::of(&self.data.path, &self.rows.set_aside(self.data.options()))
                .map_err(|error| self.rows.explain(error.into()))?;
        inspection.warnings.extend(doubts::unequal_columns(&inspection.columns));
        console.report(&[], &inspection, || {
            let parts = [self.heading(&inspection), columns(&inspection), findings(&inspection)];
            let parts = parts.iter().map(Table::to_string).filter(|part| !part.is_empty());
            Vec::from_iter(parts).join("\n\n")
        })?;
        Ok(Ending::Complete)
    }

    fn heading(&self, inspection: &Inspection) -> Table {
        let mut size = vec![inspection.format.into(), counted(inspection.rows, "row")];
        size.extend(inspection.columns.last().map(|last| counted(last.position, "column")));
        size.extend(inspection.features.map(|count| counted(count, "feature")));
        let mut table = Table::default();
        table.entry("Data", format!("{}: {}", text::file_name(&self.data.path), size.join(", ")));
        table.notes(&inspection.notes);
        table
    }
}

fn columns(inspection: &Inspection) -> Table {
    let mut table = Table::default();
    if !inspection.columns.is_empty() {
        table.row(["", "Column", "Role", "Holds", "Missing", "Values"]);
    }
    for column in &inspection.columns {
        let ColumnSummary { position, name, role, kind, missing, looks_like, .. } = column;
        let holds = looks_like.map_or(kind.to_string(), |likeness| format!("{kind} ({likeness}?)"));
        let missing = if *missing == 0 { String::new() } else { missing.to_string() };
        table.row([&position.to_string(), &plain(name), *role, &holds, &missing, &values(column)]);
    }
    table
}

fn values(column: &ColumnSummary) -> String {
    if let Some((min, max)) = column.min.zip(column.max) {
        return format!("{} to {}", number(min, 10), number(max, 10));
    }
    let Some(levels) = column.levels else { return String::new() };
    let more = (levels > column.examples.len()).then(|| "...".into());
    let examples = Vec::from_iter(column.examples.iter().map(|level| plain(level)).chain(more));
    format!("{}: {}", counted(levels, "level"), examples.join(", "))
}

fn findings(inspection: &Inspection) -> Table {
    let mut table = Table::default();
    inspection.problems.iter().for_each(|problem| table.entry("Problem", problem));
    if !inspection.flags.is_empty() {
        table.entry("Add", inspection.flags.join(" "));
    }
    inspection.warnings.iter().for_each(|warning| table.entry("Warning", warning));
    table
}
