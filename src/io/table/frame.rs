//! A table from a format that names its columns and tells numbers from text.

use super::content::Cell;
use super::layout::{BYTES_PER_COLUMN, COLUMNS};
use super::values::VALUES;
use crate::io::error::Result;
use crate::io::lines::Lines;
use crate::io::options::Limits;
use crate::io::source::too_much_content;
use crate::io::write::Exact;
use crate::kernel::fallible;

/// Up to this, every integer is a float.
const LARGEST_EXACT: u128 = 1 << 53;

/// Once it is read, each column has a cell for each line.
#[derive(Default)]
pub(super) struct Frame {
    pub columns: Vec<Series>,
    pub lines: Lines,
}

pub(super) struct Series {
    pub name: String,
    pub is_nominal: bool,
    /// What it holds, if its cells are gaps because they cannot be read.
    pub unreadable: Option<String>,
    cells: Cells,
}

enum Cells {
    /// NaN is a gap.
    Numbers(Vec<f64>),
    /// The cells end to end, and where each ends.
    Text(String, Vec<usize>),
}

impl Frame {
    /// Adds a column, with gaps in the rows so far.
    pub fn add_column(&mut self, name: &str) -> Result<&mut Series> {
        fallible::require_memory(COLUMNS, BYTES_PER_COLUMN + 4 * name.len())?;
        let cells = Cells::Numbers(fallible::filled(VALUES, f64::NAN, self.lines.rows())?);
        let series = Series { name: name.into(), is_nominal: false, unreadable: None, cells };
        fallible::push(COLUMNS, &mut self.columns, series)?;
        Ok(self.columns.last_mut().expect("it was just added"))
    }

    /// Refuses `more` rows if the table would be past the limit. A small file may hold many cells.
    pub fn check_room(&self, more: usize, limits: &Limits) -> Result<()> {
        let cells =
            self.lines.rows().saturating_add(more).saturating_mul(self.columns.len().max(1));
        let text_bytes = |series: &Series| match &series.cells {
            Cells::Numbers(_) => 0,
            Cells::Text(text, _) => text.len(),
        };
        let bytes =
            cells.saturating_mul(8).saturating_add(self.columns.iter().map(text_bytes).sum());
        if bytes as u64 > limits.decompressed_bytes {
            return Err(too_much_content(limits.decompressed_bytes));
        }
        Ok(())
    }
}

impl Series {
    pub fn len(&self) -> usize {
        match &self.cells {
            Cells::Numbers(values) => values.len(),
            Cells::Text(_, ends) => ends.len(),
        }
    }

    pub fn cell(&self, row: usize) -> Cell<'_> {
        match &self.cells {
            Cells::Numbers(values) if values[row].is_nan() => Cell::Text(""),
            Cells::Numbers(values) => Cell::Number(values[row]),
            Cells::Text(text, ends) => {
                Cell::Text(&text[row.checked_sub(1).map_or(0, |above| ends[above])..ends[row]])
            }
        }
    }

    pub fn push_gap(&mut self) -> Result<()> {
        self.push_number(f64::NAN)
    }

    pub fn push_number(&mut self, value: f64) -> Result<()> {
        match &mut self.cells {
            Cells::Numbers(values) => Ok(fallible::push(VALUES, values, value)?),
            Cells::Text(..) if value.is_nan() => self.push_text(""),
            Cells::Text(..) => self.push_text(&Exact(value).to_string()),
        }
    }

    /// One that no float can hold, such as a long identifier, keeps its digits as text.
    pub fn push_integer(&mut self, value: i128) -> Result<()> {
        if value.unsigned_abs() <= LARGEST_EXACT {
            self.push_number(value as f64)
        } else {
            self.push_text(&value.to_string())
        }
    }

    /// Text is trimmed, as in any other table. Numbers above it become text too.
    pub fn push_text(&mut self, cell: &str) -> Result<()> {
        match &mut self.cells {
            Cells::Text(text, ends) => {
                fallible::push_str(VALUES, text, cell.trim())?;
                Ok(fallible::push(VALUES, ends, text.len())?)
            }
            Cells::Numbers(values) => {
                let above = std::mem::take(values);
                self.cells = Cells::Text(String::new(), Vec::new());
                above.into_iter().try_for_each(|value| self.push_number(value))?;
                self.push_text(cell)
            }
        }
    }

    pub fn push_unreadable(&mut self, what: impl FnOnce() -> String) -> Result<()> {
        self.unreadable.get_or_insert_with(what);
        self.push_gap()
    }
}
