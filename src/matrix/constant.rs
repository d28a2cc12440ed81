//! A column or a row of ones beside a matrix, stored nowhere.

use std::ops::Range;

use super::quantized::Writer;
use super::storage::{SparseAccumulator, Storage, in_two_passes};
use crate::error::Result;
use crate::kernel::ColumnStats;
use crate::kernel::wide::Entries;
use crate::parallel::Team;

/// Where the constant feature goes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ConstantFeature {
    /// After the last column. It must come last in every list of columns that holds it.
    Column,
    /// After the last row, for a transposed matrix.
    Row,
}

pub(super) struct WithConstant<'a> {
    pub inner: Box<dyn Storage + 'a>,
    pub constant: ConstantFeature,
}

impl WithConstant<'_> {
    /// `columns` without the column of ones.
    fn stored<'c>(&self, columns: &'c [usize]) -> &'c [usize] {
        columns.strip_suffix(&[self.inner.cols()]).unwrap_or(columns)
    }

    /// Includes the constant feature in the statistics of some columns, of which the first `stored` are stored.
    fn complete(&self, out: &mut [ColumnStats], stored: usize, row: impl Fn(usize) -> (f64, f64)) {
        let (columns, rows) = match self.constant {
            ConstantFeature::Column => (&mut out[stored..], 0..self.rows()),
            ConstantFeature::Row => (out, self.inner.rows()..self.rows()),
        };
        let [weight, factor] =
            rows.map(row).fold([0.0; 2], |sums, own| [sums[0] + own.0, sums[1] + own.1]);
        columns.iter_mut().for_each(|stats| stats.include(1.0, weight, factor));
    }

    /// Visits the rows in which the constant feature adds to a product, with what it adds.
    fn for_each_row(&self, stored: usize, factors: &[f64], mut visit: impl FnMut(usize, f64)) {
        match (self.constant, factors.get(stored)) {
            (ConstantFeature::Column, Some(&factor)) => {
                (0..self.rows()).for_each(|row| visit(row, factor))
            }
            (ConstantFeature::Column, None) => {}
            (ConstantFeature::Row, _) => visit(self.inner.rows(), factors.iter().sum()),
        }
    }
}

impl Storage for WithConstant<'_> {
    fn rows(&self) -> usize {
        self.inner.rows() + usize::from(self.constant == ConstantFeature::Row)
    }

    fn cols(&self) -> usize {
        self.inner.cols() + usize::from(self.constant == ConstantFeature::Column)
    }

    fn entries(&self, column: usize) -> usize {
        match self.constant {
            ConstantFeature::Column if column == self.inner.cols() => self.rows(),
            ConstantFeature::Column => self.inner.entries(column),
            ConstantFeature::Row => self.inner.entries(column) + 1,
        }
    }

    fn centring_row(&self, row: usize) -> Vec<f64> {
        self.inner.centring_row(row)
    }

    fn centres(&self) -> &[f64] {
        self.inner.centres()
    }

    fn centres_mut(&mut self) -> &mut Vec<f64> {
        self.inner.centres_mut()
    }

    fn all_stats(
        &self,
        team: &Team,
        weights: Option<&[f64]>,
        vector: &[f64],
        _: Option<&Writer<'_>>,
    ) -> Vec<ColumnStats> {
        let rows = self.inner.rows();
        let mut out =
            self.inner.all_stats(team, weights.map(|w| &w[..rows]), &vector[..rows], None);
        out.resize(self.cols(), ColumnStats::default());
        self.complete(&mut out, self.inner.cols(), |i| (weights.map_or(1.0, |w| w[i]), vector[i]));
        out
    }

    fn column_stats(
        &self,
        team: &Team,
        columns: &[usize],
        weights: &[f64],
        out: &mut [ColumnStats],
    ) {
        let stored = self.stored(columns);
        out.fill(ColumnStats::default());
        self.inner.column_stats(
            team,
            stored,
            &weights[..self.inner.rows()],
            &mut out[..stored.len()],
        );
        self.complete(out, stored.len(), |row| (weights[row], 0.0));
    }

    fn cache_columns(&mut self, team: &Team, columns: &[usize], singly: bool) -> Result<()> {
        let stored = self.stored(columns);
        self.inner.cache_columns(team, stored, singly)
    }

    fn prefetch(&self, column: usize) {
        if column < self.inner.cols() {
            self.inner.prefetch(column);
        }
    }

    fn would_overfill(&self, columns: &[usize]) -> bool {
        self.inner.would_overfill(self.stored(columns))
    }

    fn lies_across_rows(&self, columns: &[usize]) -> bool {
        let stored = columns.iter().copied().filter(|&column| column < self.inner.cols());
        self.inner.lies_across_rows(&Vec::from_iter(stored))
    }

    fn steps_in_turn(&self) -> bool {
        self.constant == ConstantFeature::Row && self.inner.steps_in_turn()
    }

    fn step_in_turn(
        &self,
        columns: &[usize],
        (weights, vector): (Option<&[f64]>, &mut [f64]),
        factor: &mut dyn FnMut(usize, f64) -> f64,
    ) {
        let [stored @ .., last] = vector else { return };
        let weight = weights.map_or(1.0, |weights| weights[stored.len()]);
        self.inner.step_in_turn(columns, (weights, stored), &mut |place, product| {
            let factor = factor(place, product + *last);
            *last += weight * factor;
            factor
        });
    }

    fn dot(&self, team: &Team, columns: &[usize], vector: &[f64], out: &mut [f64]) {
        let (stored, rows) = (self.stored(columns), self.inner.rows());
        self.inner.dot(team, stored, &vector[..rows], &mut out[..stored.len()]);
        match (self.constant, out.get_mut(stored.len())) {
            (ConstantFeature::Column, Some(last)) => *last = vector.iter().sum(),
            (ConstantFeature::Column, None) => {}
            (ConstantFeature::Row, _) => out.iter_mut().for_each(|out| *out += vector[rows]),
        }
    }

    fn add(
        &self,
        team: &Team,
        columns: &[usize],
        factors: &[f64],
        weights: Option<&[f64]>,
        target: &mut [f64],
    ) {
        let (stored, rows) = (self.stored(columns), self.inner.rows());
        let inner_weights = weights.map(|weights| &weights[..rows]);
        self.inner.add(team, stored, &factors[..stored.len()], inner_weights, &mut target[..rows]);
        self.for_each_row(stored.len(), factors, |row, value| {
            target[row] += weights.map_or(1.0, |weights| weights[row]) * value;
        });
    }

    fn accumulate(
        &self,
        team: &Team,
        columns: &[usize],
        factors: &[f64],
        image: &mut SparseAccumulator,
    ) {
        let stored = self.stored(columns);
        self.inner.accumulate(team, stored, &factors[..stored.len()], image);
        self.for_each_row(stored.len(), factors, |row, value| image.add(row, value));
    }

    fn read(&self, column: usize, rows: Range<usize>, out: &mut [f64]) {
        let stored_rows = rows.start..rows.end.min(self.inner.rows());
        let stored = if column < self.inner.cols() { stored_rows.len() } else { 0 };
        if stored > 0 {
            self.inner.read(column, stored_rows, &mut out[..stored]);
        }
        out[stored..].fill(1.0);
    }

    fn copy_entries(&self, column: usize, rows: Range<usize>, out: &mut Entries) {
        let mut stored = rows.start..rows.start;
        if column < self.inner.cols() {
            stored.end = self.inner.rows().clamp(rows.start, rows.end);
            self.inner.copy_entries(column, stored.clone(), out);
        } else {
            *out = Entries::default();
        }
        out.rows.extend(stored.len() as u32..rows.len() as u32);
        out.values.resize(out.rows.len(), 1.0);
    }

    fn add_and_dot(
        &self,
        team: &Team,
        (columns, factors): (&[usize], &[f64]),
        (weights, image): (&[f64], &mut [f64]),
        out: &mut [f64],
    ) {
        if self.constant == ConstantFeature::Row {
            return in_two_passes(self, team, (columns, factors), (weights, image), out);
        }
        let stored = self.stored(columns);
        self.for_each_row(stored.len(), factors, |row, term| image[row] += term);
        let (out, own) = out.split_at_mut(stored.len());
        self.inner.add_and_dot(team, (stored, &factors[..stored.len()]), (weights, image), out);
        own.fill(crate::kernel::dot(weights, image));
    }

    fn read_several(&self, columns: &[usize], rows: Range<usize>, out: &mut [f64]) {
        if rows.end <= self.inner.rows() && !columns.contains(&self.inner.cols()) {
            return self.inner.read_several(columns, rows, out);
        }
        let outs = out.chunks_mut(rows.len().max(1));
        columns.iter().zip(outs).for_each(|(&column, out)| self.read(column, rows.clone(), out));
    }

    fn gather(&self, rows: &[usize], columns: &[usize], out: &mut [f64], stride: usize) {
        let stored_rows = rows.strip_suffix(&[self.inner.rows()]).unwrap_or(rows);
        let stored = self.stored(columns);
        self.inner.gather(stored_rows, stored, out, stride);
        for (k, out) in out.chunks_mut(stride).take(rows.len()).enumerate() {
            out[if k < stored_rows.len() { stored.len() } else { 0 }..columns.len()].fill(1.0);
        }
    }

    fn filled(&self, columns: &[usize]) -> Result<Option<Box<dyn Storage>>> {
        let constant = self.constant;
        Ok(self.inner.filled(columns)?.map(|inner| Box::new(WithConstant { inner, constant }) as _))
    }
}
