//! Where a table's rows stand in its file.

use super::error::Result;
use crate::kernel::fallible;

/// The line of each row.
#[derive(Debug, Default)]
pub(super) struct Lines {
    /// The rows whose line is not the one after the row before, with that line.
    runs: Vec<(usize, usize)>,
    rows: usize,
}

impl Lines {
    /// Adds a row.
    pub fn push(&mut self, line: usize) -> Result<()> {
        if self.runs.last().is_none_or(|&(row, first)| first + (self.rows - row) != line) {
            fallible::push("the table's rows", &mut self.runs, (self.rows, line))?;
        }
        self.rows += 1;
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn of(&self, row: usize) -> Option<usize> {
        let (first, line) = self.runs[..self.runs.partition_point(|run| run.0 <= row)].last()?;
        line.checked_add(row - first)
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        let ends = self.runs.iter().skip(1).map(|run| run.0).chain([self.rows]);
        self.runs.iter().zip(ends).flat_map(|(&(row, line), end)| line..line + (end - row))
    }
}
