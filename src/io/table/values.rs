//! The second pass over a table, which reads the chosen columns and counts what is wrong with them.

use super::cell::{UNCALCULATED, is_missing, is_missing_number, is_number, level, number};
use super::content::{Cell, Content};
use super::plan::{Kind, Part, Pick};
use crate::io::column::{Column, Labels, STRING_BYTES};
use crate::io::error::{Result, quote};
use crate::io::options::{DecimalMark, ReadOptions};
use crate::io::write::Exact;
use crate::kernel::fallible;

pub(super) const VALUES: &str = "the table's values";

/// Why a cell has no value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flaw {
    Gap,
    NotNumber,
    OtherDecimalMark,
    Infinite,
    Uncalculated,
}

/// The cells of a column that have one flaw.
pub(super) struct Tally {
    flaw: Flaw,
    pub count: usize,
    /// The line of the first, and its text as a message shows it.
    pub line: usize,
    pub shown: String,
}

/// A column as it was read. A gap is NaN among numbers, and the empty label among text.
pub(super) struct Picked {
    pub column: usize,
    pub kind: Kind,
    pub part: Part,
    pub values: Column,
    tallies: Vec<Tally>,
}

impl Picked {
    pub fn tally(&self, flaw: Flaw) -> Option<&Tally> {
        self.tallies.iter().find(|tally| tally.flaw == flaw)
    }

    pub fn count(&self, flaw: Flaw) -> usize {
        self.tally(flaw).map_or(0, |tally| tally.count)
    }

    pub fn is_gap(&self, row: usize) -> bool {
        match &self.values {
            Column::Numbers(values) => values[row].is_nan(),
            Column::Labels { levels, codes } => levels[codes[row] as usize].is_empty(),
        }
    }

    /// Whether any cell is neither a value nor a gap.
    pub fn has_bad_cells(&self) -> bool {
        self.tallies.iter().any(|tally| tally.flaw != Flaw::Gap)
    }
}

#[derive(Default)]
struct Collector {
    numbers: Vec<f64>,
    labels: Labels,
    tallies: Vec<Tally>,
}

pub(super) fn read(
    content: &Content,
    (picks, rows): (&[(Part, Pick)], usize),
    mark: DecimalMark,
    options: &ReadOptions,
) -> Result<Vec<Picked>> {
    let room = |pick: &Pick| if pick.kind == Kind::Numbers { rows } else { 0 };
    fallible::require_memory(VALUES, 8 * picks.iter().map(|(_, pick)| room(pick)).sum::<usize>())?;
    let mut collectors = fallible::with_room(VALUES, picks.len())?;
    for (_, pick) in picks {
        let numbers = fallible::with_room(VALUES, room(pick))?;
        collectors.push(Collector { numbers, ..Collector::default() });
    }
    let columns = fallible::collect(VALUES, picks.iter().map(|(_, pick)| pick.column))?;
    content.for_each_cell(&columns, |place, line, cell| {
        let (collector, kind) = (&mut collectors[place], picks[place].1.kind);
        let flaw = match kind {
            Kind::Numbers => collector.add_number(cell, mark, options),
            _ => collector.add_label(cell, kind)?,
        };
        flaw.map_or(Ok(()), |flaw| collector.count(flaw, line, cell))
    })?;
    let mut picked = fallible::with_room(VALUES, picks.len())?;
    for (collector, &(part, Pick { column, kind })) in collectors.into_iter().zip(picks) {
        let Collector { numbers, labels, tallies } = collector;
        let values =
            if kind == Kind::Numbers { Column::Numbers(numbers) } else { labels.finish()? };
        picked.push(Picked { column, kind, part, values, tallies });
    }
    Ok(picked)
}

impl Collector {
    fn add_number(&mut self, cell: Cell, mark: DecimalMark, options: &ReadOptions) -> Option<Flaw> {
        let value = match cell {
            Cell::Number(value) => Ok(value),
            Cell::Text(text) => number(text, mark).ok_or(text),
        };
        let flaw = match value {
            Ok(value) if options.accepts(value) => {
                self.numbers.push(value);
                return None;
            }
            Ok(_) => Flaw::Infinite,
            Err(UNCALCULATED) => Flaw::Uncalculated,
            Err(text) if is_missing_number(text) => Flaw::Gap,
            Err(text) if is_number(text) => Flaw::OtherDecimalMark,
            Err(_) => Flaw::NotNumber,
        };
        self.numbers.push(if flaw == Flaw::Gap { f64::NAN } else { 0.0 });
        Some(flaw)
    }

    fn add_label(&mut self, cell: Cell, kind: Kind) -> Result<Option<Flaw>> {
        let (label, flaw) = match cell {
            Cell::Number(value) => (Exact(value).to_string().into(), None),
            Cell::Text(text @ UNCALCULATED) => (text.into(), Some(Flaw::Uncalculated)),
            Cell::Text(text) if kind == Kind::Copy => (text.into(), None),
            Cell::Text(text) if text.is_empty() || kind == Kind::Text && is_missing(text) => {
                ("".into(), Some(Flaw::Gap))
            }
            Cell::Text(text) => (level(text), None),
        };
        self.labels.push(&label).map(|()| flaw)
    }

    fn count(&mut self, flaw: Flaw, line: usize, cell: Cell) -> Result<()> {
        if let Some(tally) = self.tallies.iter_mut().find(|tally| tally.flaw == flaw) {
            tally.count += 1;
            return Ok(());
        }
        let shown = match cell {
            Cell::Number(value) => value.to_string(),
            Cell::Text(text) => quote(text),
        };
        fallible::require_memory(VALUES, 4 * size_of::<Tally>() + shown.len() + STRING_BYTES)?;
        self.tallies.push(Tally { flaw, count: 1, line, shown });
        Ok(())
    }
}
