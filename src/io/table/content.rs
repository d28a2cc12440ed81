//! A table's cells, whichever format they came in.

use super::frame::Frame;
use super::layout::{Layout, Skipped};
use crate::io::error::Result;
use crate::io::lines::Lines;

#[derive(Clone, Copy)]
pub(super) enum Cell<'a> {
    /// Never NaN.
    Number(f64),
    /// Empty where the file holds no value.
    Text(&'a str),
}

pub(super) enum Content<'a> {
    Delimited(Layout<'a>),
    Typed(Frame),
}

impl Content<'_> {
    pub fn width(&self) -> usize {
        match self {
            Self::Delimited(layout) => layout.width,
            Self::Typed(frame) => frame.columns.len(),
        }
    }

    pub fn has_header(&self) -> bool {
        !matches!(self, Self::Delimited(Layout { header: None, .. }))
    }

    /// Blank where the file gives none.
    pub fn name(&self, column: usize) -> &str {
        match self {
            Self::Delimited(layout) => layout.header.as_ref().map_or("", |names| &names[column]),
            Self::Typed(frame) => frame.columns[column].name.trim(),
        }
    }

    /// Whether the file says that the column's values are levels, even if they look like numbers.
    pub fn is_nominal(&self, column: usize) -> bool {
        matches!(self, Self::Typed(frame) if frame.columns[column].is_nominal)
    }

    /// What the column holds, if that is neither numbers nor text.
    pub fn unreadable(&self, column: usize) -> Option<&str> {
        match self {
            Self::Delimited(_) => None,
            Self::Typed(frame) => frame.columns[column].unreadable.as_deref(),
        }
    }

    pub fn has_semicolons(&self) -> bool {
        matches!(self, Self::Delimited(Layout { delimiter: b';', .. }))
    }

    /// Visits the cells of `columns`, each column's from the top down, with the place of the column
    /// in that list and the line. Returns the lines of the rows, and those that hold none.
    pub fn for_each_cell(
        &self,
        columns: &[usize],
        mut visit: impl FnMut(usize, usize, Cell<'_>) -> Result<()>,
    ) -> Result<(Lines, Skipped)> {
        let (mut lines, mut places) = (Lines::default(), columns.iter().copied().enumerate());
        let skipped = match self {
            Self::Delimited(layout) => layout.for_each_row(|row| {
                for (place, column) in places.clone() {
                    visit(place, row.line, Cell::Text(row.field(column)))?;
                }
                lines.push(row.line)
            })?,
            Self::Typed(frame) => {
                places.try_for_each(|(place, column)| {
                    let mut rows = frame.lines.iter().enumerate();
                    let series = &frame.columns[column];
                    rows.try_for_each(|(row, line)| visit(place, line, series.cell(row)))
                })?;
                frame.lines.iter().try_for_each(|line| lines.push(line))?;
                Skipped::default()
            }
        };
        Ok((lines, skipped))
    }
}
