//! The second pass over a table, which reads the chosen columns.

use super::cell::{is_missing, is_missing_number, is_number, level, number};
use super::layout::Layout;
use super::plan::{Kind, Pick};
use super::profile::Survey;
use crate::io::column::{Column, Labels};
use crate::io::error::{ReadError, Result, fault, list, quote};
use crate::io::options::{DecimalMark, ReadOptions};
use crate::kernel::fallible;

const VALUES: &str = "the table's values";

pub(super) struct Reader<'a> {
    pub layout: &'a Layout<'a>,
    pub survey: &'a Survey,
    pub names: &'a [String],
    pub options: &'a ReadOptions,
}

/// The picked columns, and the rows that were dropped from them.
pub(super) struct Values {
    pub columns: Vec<Column>,
    pub dropped_rows: Vec<usize>,
    /// As `Dataset::lines`.
    pub lines: Vec<(usize, usize)>,
}

enum Cell {
    Number(f64),
    Level,
    Missing,
}

impl Reader<'_> {
    pub fn read(&self, picks: &[Pick], notes: &mut Vec<String>) -> Result<Values> {
        let mark = self.decimal_mark(picks, notes)?;
        picks.iter().try_for_each(|&pick| self.check_column(pick))?;
        let room = |pick: &Pick| if pick.kind == Kind::Numbers { self.survey.rows } else { 0 };
        fallible::require_memory(VALUES, 8 * picks.iter().map(room).sum::<usize>())?;
        let mut columns = fallible::with_room(VALUES, picks.len())?;
        for pick in picks {
            columns.push((fallible::with_room(VALUES, room(pick))?, Labels::default()));
        }
        let mut cells = fallible::with_room(VALUES, picks.len())?;
        let (mut dropped, mut dropped_lines) = (Vec::new(), Vec::new());
        let (mut position, mut lines, mut next_line) = (0, Vec::new(), None);
        self.layout.for_each_row(|row| {
            cells.clear();
            for &pick in picks {
                cells.push(self.cell(row.field(pick.column), pick, mark)?);
            }
            position += 1;
            if cells.iter().any(|cell| matches!(cell, Cell::Missing)) {
                fallible::push(VALUES, &mut dropped, position - 1)?;
                fallible::push(VALUES, &mut dropped_lines, row.line)?;
                return Ok(());
            }
            if next_line.replace(row.line + 1) != Some(row.line) {
                fallible::push(VALUES, &mut lines, (position - 1 - dropped.len(), row.line))?;
            }
            for ((cell, pick), (numbers, labels)) in cells.iter().zip(picks).zip(&mut columns) {
                match cell {
                    Cell::Number(value) => numbers.push(*value),
                    _ => labels.push(&level(row.field(pick.column)))?,
                }
            }
            Ok(())
        })?;
        if dropped.len() == self.survey.rows {
            return Err(fault!(MissingValue, "every row has a missing value; see --drop"));
        }
        if !dropped.is_empty() {
            let lines = list(dropped_lines.iter().map(usize::to_string));
            let (count, rows) = (dropped.len(), self.survey.rows);
            notes
                .push(format!("dropped {count} of {rows} rows for missing values (lines {lines})"));
        }
        let mut finished = fallible::with_room(VALUES, picks.len())?;
        for ((numbers, labels), pick) in columns.into_iter().zip(picks) {
            finished.push(match pick.kind {
                Kind::Numbers => Column::Numbers(numbers),
                Kind::Text | Kind::Verbatim => labels.finish()?,
            });
        }
        Ok(Values { columns: finished, dropped_rows: dropped, lines })
    }

    pub fn decimal_mark(&self, picks: &[Pick], notes: &mut Vec<String>) -> Result<DecimalMark> {
        if let Some(mark) = self.options.decimal {
            return Ok(mark);
        }
        let numeric = picks.iter().filter(|pick| pick.kind == Kind::Numbers);
        let columns: Vec<_> = numeric.map(|pick| pick.column).collect();
        let mark = self.survey.decimal_mark(&columns, self.layout.delimiter == b';')?;
        if mark == DecimalMark::Comma {
            notes.push("numbers have decimal commas".into());
        }
        Ok(mark)
    }

    fn check_column(&self, pick: Pick) -> Result<()> {
        let (profile, name) = (&self.survey.columns[pick.column], quote(&self.names[pick.column]));
        let Survey { rows, last_line, .. } = *self.survey;
        if profile.blanks == rows && rows > 1 {
            return Err(fault!(
                MissingValue,
                "the column {name} is empty; leave it out with --drop"
            ));
        }
        if pick.kind == Kind::Text
            && profile.total == Some(last_line)
            && self.options.schema.is_none()
        {
            let remedy = format!("delete it, or keep it with --categorical {name}");
            return Err(
                fault!(Ambiguous, "this looks like a row of totals; {remedy}").at(last_line)
            );
        }
        Ok(())
    }

    fn cell(&self, text: &str, pick: Pick, mark: DecimalMark) -> Result<Cell> {
        let name = || quote(&self.names[pick.column]);
        match pick.kind {
            Kind::Numbers => match number(text, mark) {
                Some(value) if self.options.accepts(value) => return Ok(Cell::Number(value)),
                Some(_) => {
                    return Err(fault!(
                        Malformed,
                        "{} in column {} is not finite",
                        quote(text),
                        name()
                    ));
                }
                None if !is_missing_number(text) => return Err(not_a_number(text, &name())),
                None => {}
            },
            Kind::Text if !is_missing(text) => return Ok(Cell::Level),
            Kind::Verbatim if !text.is_empty() => return Ok(Cell::Level),
            Kind::Text | Kind::Verbatim => {}
        }
        if self.options.drop_missing {
            return Ok(Cell::Missing);
        }
        Err(fault!(
            MissingValue,
            "missing value {} in column {}; --drop-missing drops such rows",
            quote(text),
            name()
        ))
    }
}

fn not_a_number(text: &str, name: &str) -> ReadError {
    let shown = quote(text);
    if is_number(text) {
        return fault!(
            Ambiguous,
            "{shown} in column {name} has the other decimal mark; see --decimal"
        );
    }
    fault!(
        Malformed,
        "{shown} in column {name} is not a number; correct it, or see --categorical, --drop and --skip-rows"
    )
}
