//! Missing values: the rows that are dropped for them, and what fills the others.

use std::cmp::Reverse;

use super::plan::Part;
use super::reading::{Purpose, Reading};
use super::values::{Flaw, Picked, VALUES};
use crate::Imputation;
use crate::io::column::{Column, Labels};
use crate::io::error::{Result, counted, list, long_list, quote};
use crate::io::lines::Lines;
use crate::io::schema::Field;
use crate::kernel::fallible;

/// The level that imputing gives the gaps of a text column.
const MISSING_LEVEL: &str = "(missing)";

/// Where the gaps are.
pub(super) struct Gaps {
    /// For each row, whether it has its target and all that is set aside.
    pub has_outcome: Vec<bool>,
    /// Whether it has its features too, the empty ones apart.
    pub is_complete: Vec<bool>,
    /// The features without a value in any row that has an outcome, as columns of the table.
    pub empty: Vec<usize>,
}

pub(super) fn count(rows: &[bool]) -> usize {
    rows.iter().filter(|&&holds| holds).count()
}

impl Reading<'_> {
    /// A model's schema overrides the options.
    pub fn imputation(&self) -> Option<Imputation> {
        match &self.options.schema {
            _ if self.purpose == Purpose::Vector => None,
            Some(schema) => schema.imputation,
            None => self.options.imputation,
        }
    }

    pub fn gaps(&self) -> Result<Gaps> {
        let rows = self.survey.rows;
        let strike = |whole: &mut [bool], picked: &Picked| {
            whole.iter_mut().enumerate().for_each(|(row, whole)| *whole &= !picked.is_gap(row));
        };
        let gapped = self.columns.iter().filter(|picked| picked.count(Flaw::Gap) > 0);
        let (features, outcomes): (Vec<_>, Vec<_>) =
            gapped.partition(|picked| picked.part == Part::Feature);
        let mut has_outcome = fallible::filled(VALUES, true, rows)?;
        outcomes.into_iter().for_each(|picked| strike(&mut has_outcome, picked));
        let (mut is_complete, mut empty) = (fallible::copy(VALUES, &has_outcome)?, Vec::new());
        let may_be_empty = self.purpose == Purpose::Training && has_outcome.contains(&true);
        for picked in features {
            if may_be_empty && (0..rows).all(|row| picked.is_gap(row) || !has_outcome[row]) {
                empty.push(picked.column);
            } else {
                strike(&mut is_complete, picked);
            }
        }
        empty.sort_unstable();
        Ok(Gaps { has_outcome, is_complete, empty })
    }

    /// The features that have gaps and are not empty; those with the most come first.
    pub fn gapped_features(&self, gaps: &Gaps) -> Vec<&Picked> {
        let mut gapped = Vec::from_iter(self.with_part(Part::Feature).filter(|picked| {
            picked.count(Flaw::Gap) > 0 && gaps.empty.binary_search(&picked.column).is_err()
        }));
        gapped.sort_by_key(|picked| Reverse(picked.count(Flaw::Gap)));
        gapped
    }

    pub fn gap_counts(&self, columns: &[&Picked]) -> String {
        long_list(columns.iter().map(|picked| {
            let rows = counted(picked.count(Flaw::Gap), "row");
            format!("{} ({rows})", quote(&self.plan.names.all[picked.column]))
        }))
    }

    /// Drops the rows with a gap that is not to be filled. Returns them, and the others' lines.
    pub fn drop_rows(&mut self, gaps: &Gaps) -> Result<(Vec<usize>, Lines)> {
        let is_filled = self.imputation().is_some();
        let is_kept = if is_filled { &gaps.has_outcome } else { &gaps.is_complete };
        let dropped = fallible::collect(VALUES, (0..is_kept.len()).filter(|&row| !is_kept[row]))?;
        let mut lines = Lines::default();
        let mut rows = self.survey.lines.iter().zip(is_kept).filter(|(_, kept)| **kept);
        rows.try_for_each(|(line, _)| lines.push(line))?;
        if dropped.is_empty() {
            return Ok((dropped, lines));
        }
        let blamed = self.columns.iter().filter(|picked| {
            picked.count(Flaw::Gap) > 0 && !(is_filled && picked.part == Part::Feature)
        });
        let names = list(blamed.map(|picked| quote(&self.plan.names.all[picked.column])));
        let places = dropped.iter().filter_map(|&row| self.survey.lines.of(row));
        self.notes.push(format!(
            "dropped {} of {} rows for missing values in {names} (lines {})",
            dropped.len(),
            is_kept.len(),
            list(places.map(|line| line.to_string()))
        ));
        for Picked { values, .. } in &mut self.columns {
            match values {
                Column::Numbers(values) => {
                    let mut is_kept = is_kept.iter();
                    values.retain(|_| is_kept.next() == Some(&true));
                }
                _ => relabel(values, |row, label| is_kept[row].then_some(label))?,
            }
        }
        Ok((dropped, lines))
    }

    /// Makes the gaps of text features a level, and says what is imputed.
    pub fn name_missing_levels(&mut self, imputation: Imputation) -> Result<()> {
        let (mut numeric, mut text) = (Vec::new(), Vec::new());
        for picked in self.columns.iter_mut().filter(|picked| picked.part == Part::Feature) {
            let gaps = (0..picked.values.len()).filter(|&row| picked.is_gap(row)).count();
            let described = || format!("{} ({gaps})", quote(&self.plan.names.all[picked.column]));
            match picked.values {
                _ if gaps == 0 => {}
                Column::Numbers(_) => numeric.push(described()),
                Column::Labels { .. } => {
                    text.push(described());
                    relabel(&mut picked.values, |_, label| {
                        Some(if label.is_empty() { MISSING_LEVEL } else { label })
                    })?;
                }
            }
        }
        let statistic = if imputation == Imputation::Mean { "mean" } else { "median" };
        if !numeric.is_empty() {
            let names = list(numeric);
            self.notes.push(format!("imputed the training rows' {statistic} for gaps in {names}"));
        }
        if !text.is_empty() {
            self.notes.push(format!("gaps are the level {MISSING_LEVEL} in {}", list(text)));
        }
        Ok(())
    }
}

/// What fills the gaps of a column, if it is numeric.
pub(super) fn learn(imputation: Imputation, column: &Column) -> Result<Option<f64>> {
    let Some(values) = column.numbers() else { return Ok(None) };
    let known = values.iter().copied().filter(|value| !value.is_nan());
    Ok(Some(imputation.of(&mut fallible::collect(VALUES, known)?)))
}

/// Gives the gaps of each feature its field's value, and calls `visit` with their rows and features.
pub(super) fn fill(
    columns: &mut [Column],
    fields: &[&Field],
    mut visit: impl FnMut(usize, usize) -> Result<()>,
) -> Result<()> {
    let mut feature = 0;
    for (column, field) in columns.iter_mut().zip(fields) {
        if let (Column::Numbers(values), Some(fill)) = (column, field.imputed) {
            for (row, value) in values.iter_mut().enumerate().filter(|(_, value)| value.is_nan()) {
                *value = fill;
                visit(row, feature)?;
            }
        }
        feature += field.width();
    }
    Ok(())
}

/// Gives each row of a text column another label, or drops it. No level is left without a row.
fn relabel(column: &mut Column, change: impl Fn(usize, &str) -> Option<&str>) -> Result<()> {
    let Column::Labels { levels, codes } = column else { return Ok(()) };
    let (mut labels, rows) = (Labels::default(), codes.iter().enumerate());
    let mut changed = rows.filter_map(|(row, &code)| change(row, &levels[code as usize]));
    changed.try_for_each(|label| labels.push(label))?;
    *column = labels.finish()?;
    Ok(())
}
