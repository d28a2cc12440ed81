//! A column or a row of ones beside a matrix, stored nowhere.

use std::ops::Range;

use super::sketch::Writer;
use super::storage::{Image, Storage};
use crate::kernel::Moments;
use crate::parallel::Team;

/// Where the constant feature goes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Border {
    /// After the last column. It must come last in every list of columns that holds it.
    Column,
    /// After the last row, for a transposed matrix.
    Row,
}

pub(super) struct Bordered<'a> {
    pub inner: Box<dyn Storage + 'a>,
    pub border: Border,
}

impl Bordered<'_> {
    /// `columns` without the column of ones.
    fn stored<'c>(&self, columns: &'c [usize]) -> &'c [usize] {
        columns.strip_suffix(&[self.inner.cols()]).unwrap_or(columns)
    }

    /// Includes the border in the moments of some columns, of which the first `stored` are stored.
    fn complete(&self, out: &mut [Moments], stored: usize, row: impl Fn(usize) -> (f64, f64)) {
        let (columns, rows) = match self.border {
            Border::Column => (&mut out[stored..], 0..self.rows()),
            Border::Row => (out, self.inner.rows()..self.rows()),
        };
        for (weight, factor) in rows.map(row) {
            columns.iter_mut().for_each(|moments| moments.include(1.0, weight, factor));
        }
    }

    /// Visits the rows in which the border adds to a product, with what it adds.
    fn spread(&self, stored: usize, factors: &[f64], mut visit: impl FnMut(usize, f64)) {
        match (self.border, factors.get(stored)) {
            (Border::Column, Some(&factor)) => (0..self.rows()).for_each(|row| visit(row, factor)),
            (Border::Column, None) => {}
            (Border::Row, _) => visit(self.inner.rows(), factors.iter().sum()),
        }
    }
}

impl Storage for Bordered<'_> {
    fn rows(&self) -> usize {
        self.inner.rows() + usize::from(self.border == Border::Row)
    }

    fn cols(&self) -> usize {
        self.inner.cols() + usize::from(self.border == Border::Column)
    }

    fn entries(&self, column: usize) -> usize {
        match self.border {
            Border::Column if column == self.inner.cols() => self.rows(),
            Border::Column => self.inner.entries(column),
            Border::Row => self.inner.entries(column) + 1,
        }
    }

    fn centring_row(&self, row: usize) -> Vec<f64> {
        self.inner.centring_row(row)
    }

    fn centres_mut(&mut self) -> &mut Vec<f64> {
        self.inner.centres_mut()
    }

    fn survey(
        &self,
        team: &Team,
        weights: Option<&[f64]>,
        vector: &[f64],
        _: Option<&Writer<'_>>,
    ) -> Vec<Moments> {
        let rows = self.inner.rows();
        let mut out = self.inner.survey(team, weights.map(|w| &w[..rows]), &vector[..rows], None);
        out.resize(self.cols(), Moments::default());
        self.complete(&mut out, self.inner.cols(), |i| (weights.map_or(1.0, |w| w[i]), vector[i]));
        out
    }

    fn moments(&self, team: &Team, columns: &[usize], weights: &[f64], out: &mut [Moments]) {
        let stored = self.stored(columns);
        out.fill(Moments::default());
        self.inner.moments(team, stored, &weights[..self.inner.rows()], &mut out[..stored.len()]);
        self.complete(out, stored.len(), |row| (weights[row], 0.0));
    }

    fn focus(&mut self, team: &Team, columns: &[usize], singly: bool) {
        let stored = self.stored(columns);
        self.inner.focus(team, stored, singly);
    }

    fn prefetch(&self, column: usize) {
        if column < self.inner.cols() {
            self.inner.prefetch(column);
        }
    }

    fn dot(&self, team: &Team, columns: &[usize], vector: &[f64], out: &mut [f64]) {
        let (stored, rows) = (self.stored(columns), self.inner.rows());
        self.inner.dot(team, stored, &vector[..rows], &mut out[..stored.len()]);
        match (self.border, out.get_mut(stored.len())) {
            (Border::Column, Some(last)) => *last = vector.iter().sum(),
            (Border::Column, None) => {}
            (Border::Row, _) => out.iter_mut().for_each(|out| *out += vector[rows]),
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
        self.spread(stored.len(), factors, |row, value| {
            target[row] += weights.map_or(1.0, |weights| weights[row]) * value;
        });
    }

    fn add_to_image(&self, team: &Team, columns: &[usize], factors: &[f64], image: &mut Image) {
        let stored = self.stored(columns);
        self.inner.add_to_image(team, stored, &factors[..stored.len()], image);
        self.spread(stored.len(), factors, |row, value| image.add(row, value));
    }

    fn read(&self, column: usize, rows: Range<usize>, out: &mut [f64]) {
        let stored_rows = rows.start..rows.end.min(self.inner.rows());
        let stored = if column < self.inner.cols() { stored_rows.len() } else { 0 };
        if stored > 0 {
            self.inner.read(column, stored_rows, &mut out[..stored]);
        }
        out[stored..].fill(1.0);
    }
}
