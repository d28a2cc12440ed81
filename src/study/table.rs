//! Rows of figures, as CSV or HTML.

use std::io::{self, Write};

use crate::io::CsvWriter;
use crate::plot::escaped;

pub(super) enum Cell {
    Text(String),
    Number(f64),
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        Self::Number(count as f64)
    }
}

pub(super) struct Table {
    headings: Vec<&'static str>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(headings: impl Into<Vec<&'static str>>) -> Self {
        Self { headings: headings.into(), rows: Vec::new() }
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut csv = CsvWriter::new(out);
        self.headings.iter().try_for_each(|heading| csv.text(heading))?;
        csv.end_row()?;
        for row in &self.rows {
            row.iter().try_for_each(|cell| match cell {
                Cell::Text(text) => csv.text(text),
                Cell::Number(number) => csv.optional(Some(*number).filter(|n| n.is_finite())),
            })?;
            csv.end_row()?;
        }
        csv.finish()
    }

    pub fn write_html(&self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "<table>\n<tr>")?;
        for heading in &self.headings {
            write!(out, "<th>{}</th>", heading.replace('_', " "))?;
        }
        for row in &self.rows {
            write!(out, "</tr>\n<tr>")?;
            row.iter().try_for_each(|cell| match cell {
                Cell::Text(text) => write!(out, "<td>{}</td>", escaped(text)),
                Cell::Number(number) => write!(out, "<td>{}</td>", rounded(*number)),
            })?;
        }
        writeln!(out, "</tr>\n</table>")
    }
}

/// Whole numbers whole, others to three digits, and nothing for NaN.
pub(super) fn rounded(number: f64) -> String {
    match number {
        _ if !number.is_finite() => String::new(),
        _ if number.fract() == 0.0 || number >= 100.0 => format!("{number:.0}"),
        _ => format!("{number:.*}", (2.0 - number.log10().floor()).min(6.0) as usize),
    }
}
