//! A first pass over a table: which columns hold numbers, and with which decimal mark.

use super::cell::{is_amount, is_missing_number, number};
use super::content::{Cell, Content};
use super::layout::Skipped;
use crate::io::error::{Result, fault, quote};
use crate::io::lines::Lines;
use crate::io::options::DecimalMark::{self, Comma, Point};

/// A column is text only if its words outnumber its numbers by more than this.
const WORDS_PER_NUMBER: usize = 4;
const TOTALS: [&str; 4] = ["total", "totals", "grand total", "sum"];

#[derive(Clone, Default)]
pub(super) struct Profile {
    pub numbers: usize,
    pub words: usize,
    /// Cells such as `<5` or `> 200 DM`: limits of measurement among numbers, and otherwise levels.
    limits: usize,
    pub missing: usize,
    pub blanks: usize,
    /// Numbers that can be read only with a decimal point, or only with a decimal comma.
    points: usize,
    commas: usize,
    /// The line and text of the first number that can be read either way, such as `1,234`.
    either: Option<(usize, String)>,
    /// The line of the first cell such as `Total`.
    pub total: Option<usize>,
}

impl Profile {
    pub fn is_text(&self) -> bool {
        match self.numbers {
            0 => self.words + self.limits > 0,
            numbers => self.words > WORDS_PER_NUMBER * (numbers + self.limits),
        }
    }

    fn add(&mut self, cell: &str, line: usize) {
        let with_point = number(cell, Point);
        let has_mark = !cell.is_ascii() || cell.contains(['.', ',']);
        // Once a column has shown its decimal point, doubtful cells have nothing to add.
        if with_point.is_some() && (!has_mark || (self.points > 0 && self.commas == 0)) {
            self.numbers += 1;
            self.points += usize::from(has_mark);
            return;
        }
        match (with_point, number(cell, Comma)) {
            (Some(_), None) => self.points += 1,
            (None, Some(_)) => self.commas += 1,
            (Some(one), Some(other)) if one != other => {
                self.either.get_or_insert_with(|| (line, cell.to_owned()));
            }
            (None, None) if !is_amount(cell) => return self.add_other(cell, line),
            (None, None) if cell.starts_with(['<', '>']) => return self.limits += 1,
            _ => {}
        }
        self.numbers += 1;
    }

    fn add_other(&mut self, cell: &str, line: usize) {
        if is_missing_number(cell) {
            self.missing += 1;
            self.blanks += usize::from(cell.is_empty());
            return;
        }
        self.words += 1;
        if TOTALS.iter().any(|total| cell.eq_ignore_ascii_case(total)) {
            self.total.get_or_insert(line);
        }
    }
}

pub(super) struct Survey {
    pub columns: Vec<Profile>,
    pub rows: usize,
    pub lines: Lines,
    pub skipped: Skipped,
}

impl Survey {
    pub fn of(content: &Content) -> Result<Self> {
        let mut columns = vec![Profile::default(); content.width()];
        let all = Vec::from_iter(0..content.width());
        let (lines, skipped) = content.for_each_cell(&all, |column, line, cell| {
            match cell {
                Cell::Number(_) => columns[column].numbers += 1,
                Cell::Text(text) => columns[column].add(text, line),
            }
            Ok(())
        })?;
        if lines.rows() == 0 {
            let no_rows = || fault!(Malformed, "the file holds no rows of data");
            return Err(skipped.ragged().unwrap_or_else(no_rows));
        }
        Ok(Self { columns, rows: lines.rows(), lines, skipped })
    }

    /// The mark that the numbers of these columns show. Where none does, `1.234` is taken at face
    /// value unless the table has the semicolons that go with decimal commas.
    pub fn decimal_mark(&self, columns: &[usize], has_semicolons: bool) -> Result<DecimalMark> {
        let profiles = || columns.iter().map(|&column| &self.columns[column]);
        let points: usize = profiles().map(|profile| profile.points).sum();
        let commas: usize = profiles().map(|profile| profile.commas).sum();
        let doubtful = profiles()
            .filter_map(|profile| profile.either.as_ref())
            .filter(|(_, cell)| has_semicolons || cell.contains(','))
            .min();
        match doubtful {
            Some((line, cell)) if points + commas == 0 => Err(fault!(
                Ambiguous,
                "{} may have decimals or thousands; give --decimal point or --decimal comma",
                quote(cell)
            )
            .at(*line)),
            _ => Ok(if commas > points { Comma } else { Point }),
        }
    }
}
