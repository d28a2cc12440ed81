//! The column products that every kind of storage offers.

use crate::kernel::wide::Entries;
use faer::MatRef;
use std::ops::Range;

use super::quantized::{Quantized, Writer};
use crate::error::Result;
use crate::kernel::sparse::Lanes;
use crate::kernel::{ColumnStats, touched, zeros};
use crate::parallel::Team;

/// A matrix seen by columns, each less its centre. Sums run over this process's rows only.
pub(super) trait Storage: Send + Sync {
    fn rows(&self) -> usize;
    fn cols(&self) -> usize;
    /// The number of stored entries of a column.
    fn entries(&self, column: usize) -> usize;
    /// The same of several columns together.
    fn entries_of(&self, columns: &[usize]) -> usize {
        columns.iter().map(|&column| self.entries(column)).sum()
    }
    /// One row, with infinity for columns that store too few entries to be centred.
    fn centring_row(&self, row: usize) -> Vec<f64>;
    fn centres(&self) -> &[f64];
    fn centres_mut(&mut self) -> &mut Vec<f64>;

    /// The statistics of all columns, in one pass over the matrix that also fills in `quantized`.
    fn all_stats(
        &self,
        team: &Team,
        weights: Option<&[f64]>,
        vector: &[f64],
        quantized: Option<&Writer<'_>>,
    ) -> Vec<ColumnStats>;
    /// An empty quantized copy in this storage's order, if one would pay. It `is_proven` to be
    /// needed once many passes have been made without it.
    fn quantized(&mut self, _is_proven: bool) -> Option<Quantized> {
        None
    }
    /// A storage with fewer rows and the same inner products, if one would pay.
    fn condensed(&self, _team: &Team) -> Option<Box<dyn Storage>> {
        None
    }
    /// The sums and squares of some columns.
    fn column_stats(
        &self,
        team: &Team,
        columns: &[usize],
        weights: &[f64],
        out: &mut [ColumnStats],
    );

    /// A sparse storage with the zeros of `columns` too, so that they can be centred. They must be in order.
    fn filled(&self, _columns: &[usize]) -> Result<Option<Box<dyn Storage>>> {
        Ok(None)
    }

    /// The storage's sparse products, if it has them.
    fn lane_products(&self) -> Option<&dyn LaneProducts> {
        None
    }

    /// Announces repeated use of `columns`; `singly` if they will be read a few at a time.
    fn cache_columns(&mut self, _team: &Team, _columns: &[usize], _singly: bool) -> Result<()> {
        Ok(())
    }
    /// Announces that `column` is read next.
    fn prefetch(&self, _column: usize) {}

    /// Whether reading these columns singly would take more memory for copies than they should have.
    fn would_overfill(&self, _columns: &[usize]) -> bool {
        false
    }

    /// Whether the entries of some of `columns` are a whole row apart.
    fn lies_across_rows(&self, _columns: &[usize]) -> bool {
        false
    }

    /// Whether it has [`Self::step_in_turn`]. Only short columns gain by one loop for all.
    fn steps_in_turn(&self) -> bool {
        false
    }
    /// For each of `columns` in turn, `vector += weights ∘ column · factor(its place, its product
    /// with vector)`.
    fn step_in_turn(
        &self,
        _columns: &[usize],
        _weights_and_vector: (Option<&[f64]>, &mut [f64]),
        _factor: &mut dyn FnMut(usize, f64) -> f64,
    ) {
    }

    /// `out = A[:, columns]ᵀ vector`
    fn dot(&self, team: &Team, columns: &[usize], vector: &[f64], out: &mut [f64]);
    /// `target += weights ∘ A[:, columns] factors`
    fn add(
        &self,
        team: &Team,
        columns: &[usize],
        factors: &[f64],
        weights: Option<&[f64]>,
        target: &mut [f64],
    );
    /// `image += A[:, columns] factors`, and then `out = A[:, columns]ᵀ (weights ∘ image)`. A storage
    /// by rows does both while a row is in the cache.
    fn add_and_dot(
        &self,
        team: &Team,
        (columns, factors): (&[usize], &[f64]),
        (weights, image): (&[f64], &mut [f64]),
        out: &mut [f64],
    ) {
        in_two_passes(self, team, (columns, factors), (weights, image), out);
    }
    /// `image += A[:, columns] factors`
    fn accumulate(
        &self,
        team: &Team,
        columns: &[usize],
        factors: &[f64],
        image: &mut SparseAccumulator,
    ) {
        self.add(team, columns, factors, None, &mut image.whole()[..self.rows()]);
    }
    /// `out = A[rows, column]`
    fn read(&self, column: usize, rows: Range<usize>, out: &mut [f64]);
    /// [`Self::read`] of several columns, one after another.
    fn read_several(&self, columns: &[usize], rows: Range<usize>, out: &mut [f64]) {
        let outs = out.chunks_mut(rows.len().max(1));
        columns.iter().zip(outs).for_each(|(&column, out)| self.read(column, rows.clone(), out));
    }
    /// Replaces `out` by a column's stored entries in some rows.
    fn copy_entries(&self, column: usize, rows: Range<usize>, out: &mut Entries) {
        out.rows.clear();
        out.rows.extend(0..rows.len() as u32);
        out.values.resize(rows.len(), 0.0);
        self.read(column, rows, &mut out.values);
    }

    /// `A[rows, columns]` as it lies, or else copied into `buffer`.
    fn tile<'t>(
        &'t self,
        rows: Range<usize>,
        columns: &[usize],
        buffer: &'t mut Vec<f64>,
    ) -> MatRef<'t, f64> {
        buffer.resize(rows.len() * columns.len(), 0.0);
        self.read_several(columns, rows.clone(), buffer);
        MatRef::from_column_major_slice(buffer, rows.len(), columns.len())
    }

    /// Copies `A[rows, columns]` into `out`, with rows `stride` apart. Both lists must be in order.
    fn gather(&self, rows: &[usize], columns: &[usize], out: &mut [f64], stride: usize);
}

/// The `factors` of some `columns` as those of all, for a storage that reads whole rows.
pub(super) fn spread(cols: usize, columns: &[usize], factors: &[f64]) -> Vec<f64> {
    let mut all = zeros(cols);
    columns.iter().zip(factors).for_each(|(&column, &factor)| all[column] = factor);
    all
}

/// [`Storage::add_and_dot`] for any storage.
pub(super) fn in_two_passes<S: Storage + ?Sized>(
    storage: &S,
    team: &Team,
    (columns, factors): (&[usize], &[f64]),
    (weights, image): (&[f64], &mut [f64]),
    out: &mut [f64],
) {
    storage.add(team, columns, factors, None, image);
    let weighted = Vec::from_iter(image.iter().zip(weights).map(|(entry, weight)| entry * weight));
    storage.dot(team, columns, &weighted, out);
}

/// [`Storage::add_and_dot`] by `job`, which gets the first of some rows, their image, the factors of
/// all columns, and sums for all columns to add to.
pub(super) fn in_one_pass(
    (team, parts, cols): (&Team, usize, usize),
    (columns, factors): (&[usize], &[f64]),
    (image, out): (&mut [f64], &mut [f64]),
    job: impl Fn(usize, &mut [f64], &[f64], &mut [f64]) + Sync,
) {
    let (spread, share) = (spread(cols, columns, factors), image.len().div_ceil(parts).max(1));
    let mut parts =
        Vec::from_iter(image.chunks_mut(share).map(|image| (image, touched(zeros(cols)))));
    team.for_chunks(&mut parts, 1, |place, parts| {
        parts.iter_mut().for_each(|(image, sums)| job(place.start * share, image, &spread, sums));
    });
    out.iter_mut()
        .zip(columns)
        .for_each(|(out, &j)| *out = parts.iter().map(|part| part.1[j]).sum());
}

/// Products of sparse columns with each other, through a panel of sixteen dense ones.
pub(crate) trait LaneProducts: Sync {
    /// Writes `weights ∘ factor · column` into a lane of the panel.
    fn scatter(
        &self,
        column: usize,
        factor: f64,
        weights: Option<&[f64]>,
        lane: usize,
        panel: &mut [Lanes],
    );
    /// Zeroes the panel's rows in which the column has entries.
    fn clear(&self, column: usize, panel: &mut [Lanes]);
    /// The products of `factor · column` with the panel's lanes.
    fn dot_lanes(&self, column: usize, factor: f64, panel: &[Lanes]) -> Lanes;
}

/// The product of a block with a step. It knows its nonzero rows, so that a step on sparse data
/// costs the block's entries and not the number of rows.
#[derive(Default)]
pub(crate) struct SparseAccumulator {
    values: Vec<f64>,
    is_listed: Vec<bool>,
    /// The first `listed` are the rows that may be nonzero, unless the image `is_whole`.
    list: Vec<usize>,
    listed: usize,
    is_whole: bool,
}

impl SparseAccumulator {
    /// Becomes zero, with this many rows.
    pub(super) fn clear(&mut self, rows: usize) {
        if self.values.len() != rows {
            let (values, is_listed, list) = (zeros(rows), zeros(rows), zeros(rows + 1));
            *self = Self { values, is_listed, list, ..Self::default() };
        }
        for &row in &self.list[..std::mem::take(&mut self.listed)] {
            (self.values[row], self.is_listed[row]) = (0.0, false);
        }
        if std::mem::take(&mut self.is_whole) {
            self.values.fill(0.0);
        }
    }

    pub(super) fn whole(&mut self) -> &mut [f64] {
        self.is_whole = true;
        &mut self.values
    }

    #[inline(always)]
    pub(super) fn add(&mut self, row: usize, value: f64) {
        self.values[row] += value;
        // Written always and counted only if new, because a branch here is unpredictable.
        self.list[self.listed] = row;
        self.listed += usize::from(!std::mem::replace(&mut self.is_listed[row], true));
    }

    /// Visits each row that may be nonzero, with its value.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize, f64)) {
        if self.is_whole {
            self.values.iter().enumerate().for_each(|(row, &value)| visit(row, value));
        } else {
            self.list[..self.listed].iter().for_each(|&row| visit(row, self.values[row]));
        }
    }

    /// Σ weights ∘ self²
    pub fn squares(&self, weights: Option<&[f64]>) -> f64 {
        if self.is_whole && weights.is_none() {
            return crate::kernel::dot(&self.values, &self.values);
        }
        let mut sum = 0.0;
        self.for_each(|row, value| sum += weights.map_or(1.0, |w| w[row]) * value * value);
        sum
    }

    /// `target += weights ∘ self`
    pub fn add_to(&self, weights: Option<&[f64]>, target: &mut [f64]) {
        use crate::kernel::{Kernels, Line};
        if self.is_whole {
            return Kernels::detect().add_one(Line::plain(&self.values), 1.0, weights, target);
        }
        self.for_each(|row, value| target[row] += weights.map_or(1.0, |w| w[row]) * value);
    }
}
