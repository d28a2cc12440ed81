//! How each column of a table is understood.

use super::plan::Part;
use super::problems;
use super::reading::Reading;
use super::values::{Flaw, Picked};
use super::warnings::Likeness;
use crate::io::column::Column;
use crate::io::dataset::Dataset;
use crate::io::error::Result;
use crate::io::inspection::{ColumnSummary, Inspection};

/// The levels of a column that are shown.
const EXAMPLES: usize = 4;

impl Reading<'_> {
    /// Adds what is known of the table to `inspection`, and returns the data unless it has problems.
    pub fn inspect(mut self, inspection: &mut Inspection) -> Result<Option<Dataset>> {
        let gaps = self.gaps()?;
        let (problems, warnings) = (self.problems(&gaps), self.warnings(&gaps));
        inspection.columns = (0..self.survey.columns.len()).map(|own| self.unused(own)).collect();
        for picked in &self.columns {
            self.describe(picked, &mut inspection.columns[picked.column]);
        }
        for &(part, column, _) in &self.unreadable {
            let summary = &mut inspection.columns[column];
            (summary.role, summary.kind, summary.missing) = (role(part), "unreadable", 0);
        }
        if problems.is_empty() {
            return self.into_dataset(&gaps, warnings).map(Some);
        }
        inspection.problems = problems.iter().map(|problem| problem.error.to_string()).collect();
        (inspection.flags, inspection.warnings) = (problems::flags(&problems), warnings);
        (inspection.rows, inspection.notes) = (self.survey.rows, self.notes);
        Ok(None)
    }

    fn unused(&self, column: usize) -> ColumnSummary {
        let profile = &self.survey.columns[column];
        ColumnSummary {
            position: column + 1,
            name: self.plan.names.all[column].clone(),
            role: "unused",
            kind: if profile.is_text() { "text" } else { "numbers" },
            missing: profile.missing,
            ..ColumnSummary::default()
        }
    }

    fn describe(&self, picked: &Picked, summary: &mut ColumnSummary) {
        (summary.role, summary.missing) = (role(picked.part), picked.count(Flaw::Gap));
        let likeness = self.likeness(picked).filter(|_| picked.part == Part::Feature);
        summary.looks_like = likeness.map(|likeness| match likeness {
            Likeness::Identifier => "identifier",
            Likeness::Date => "date",
        });
        match &picked.values {
            Column::Numbers(_) if picked.has_bad_cells() => summary.kind = "mixed",
            Column::Numbers(values) => {
                let known = || values.iter().copied().filter(|value| !value.is_nan());
                summary.kind = "numbers";
                (summary.min, summary.max) = (known().reduce(f64::min), known().reduce(f64::max));
            }
            Column::Labels { levels, .. } => {
                let levels = || levels.iter().filter(|level| !level.is_empty());
                (summary.kind, summary.levels) = ("text", Some(levels().count()));
                summary.examples = levels().take(EXAMPLES).cloned().collect();
            }
        }
    }
}

fn role(part: Part) -> &'static str {
    match part {
        Part::Feature => "feature",
        Part::Target => "target",
        Part::Aside | Part::Kept => "aside",
    }
}
