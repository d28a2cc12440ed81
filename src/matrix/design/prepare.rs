//! The one pass that checks, centres and scales the columns.

use std::ops::Range;

use super::Design;
use crate::constants::QUANTIZING_SCANS;
use crate::error::{Error, Result};
use crate::kernel::{ColumnStats, touched, zeros};
use crate::matrix::quantized::Quantized;

/// A variance below this share of the squares that it was computed from is rounding error.
const CONSTANT_COLUMN: f64 = 1e-13;
/// A sparse column whose variance is below this share of its squares has its zeros in rows of next
/// to no weight. It needs them stored, to be centred before its products and not after.
const NEARLY_CONSTANT: f64 = 1e-7;
/// Squared norms outside this range leave no room for the solver's own products.
const SQUARES: Range<f64> = 1e-290..1e290;

/// What [`Design::prepare`] does to the columns.
#[derive(Clone, Copy, Default)]
pub(crate) struct Preparation {
    /// Subtract the mean where the storage can, and drop constant columns.
    pub centre: bool,
    /// Divide by the standard deviation.
    pub standardize: bool,
}

/// How soon a quantized copy can pay, by ruling out columns unread.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Quantizing {
    Never,
    /// Once many scans have read most columns.
    OnceProven,
    /// In the first pass, if the storage has enough to gain.
    AtOnce,
}

impl Design<'_> {
    /// Checks, centres and scales the columns in one pass, and returns `Aᵀ vector`.
    pub fn prepare(
        &mut self,
        weights: Option<&[f64]>,
        vector: &[f64],
        Preparation { centre, standardize }: Preparation,
    ) -> Result<Vec<f64>> {
        if centre || standardize {
            self.centre_on_a_row(weights);
        }
        // A quantized copy is centred on a row, which makes no difference only to vectors that sum to zero.
        if standardize && !centre || self.ranks.count() > 1 {
            self.quantizing = Quantizing::Never;
        }
        self.quantized = (self.quantizing == Quantizing::AtOnce)
            .then(|| self.storage.quantized(false))
            .flatten();
        let mut stats = self.read_all(weights, vector);
        self.ranks.sum(bytemuck::cast_slice_mut(&mut stats));
        let is_odd = |&j: &usize| !SQUARES.contains(&stats[j].squares) && self.entries(j) > 0;
        let check = |j: usize| self.check_column(j, weights, stats[j].squares);
        self.ranks.agree((0..stats.len()).filter(is_odd).try_for_each(check))?;
        if centre || standardize {
            let weight = weights.map_or(self.rows() as f64, |weights| weights.iter().sum());
            let totals = self.ranks.total([weight, vector.iter().sum()]);
            let is_nearly_constant = |&j: &usize| {
                let ColumnStats { sum, squares, .. } = stats[j];
                squares - sum / totals[0] * sum < NEARLY_CONSTANT * squares
                    && self.entries(j) < self.total_rows
            };
            let unfilled: Vec<usize> = (0..self.stored_cols).filter(is_nearly_constant).collect();
            if !unfilled.is_empty() {
                let stored = self.store_by_columns();
                if let Some(filled) =
                    self.ranks.agree(stored.and_then(|()| self.storage.filled(&unfilled)))?
                {
                    self.storage = filled;
                }
                self.shared_entries = super::shared_entries(&*self.storage, &self.ranks);
                return self.prepare(weights, vector, Preparation { centre, standardize });
            }
            self.settle_columns(&mut stats, totals, Preparation { centre, standardize });
        }
        let mut dots;
        (self.squares, dots) = (touched(zeros(stats.len())), touched(zeros(stats.len())));
        let mut outputs = [(&mut self.squares, 1), (&mut dots, 2)];
        let fields: &[[f64; 3]] = bytemuck::cast_slice(&stats);
        self.team.for_chunks(
            &mut outputs,
            2 / self.team.members_for(stats.len()).min(2),
            |_, outputs| {
                for (out, field) in outputs {
                    out.iter_mut().zip(fields).for_each(|(out, fields)| *out = fields[*field]);
                }
            },
        );
        Ok(dots)
    }

    /// Takes note that screening has left most columns to be read, and makes a quantized copy once that
    /// has happened often. `weights` are those of [`Self::prepare`].
    pub fn note_wide_scan(&mut self, weights: Option<&[f64]>) {
        self.wide_scans += 1;
        let is_wanted = self.quantizing != Quantizing::Never && self.quantized.is_none();
        if self.wide_scans == QUANTIZING_SCANS && is_wanted {
            self.quantized = self.storage.quantized(true);
            if self.quantized.is_some() {
                self.read_all(weights, &zeros(self.rows()));
            }
        }
    }

    /// This process's statistics, from a pass that fills in the quantized copy.
    fn read_all(&mut self, weights: Option<&[f64]>, vector: &[f64]) -> Vec<ColumnStats> {
        self.count(0..self.cols());
        let writer = self.quantized.as_mut().map(Quantized::writer);
        let stats = self.storage.all_stats(&self.team, weights, vector, writer.as_ref());
        drop(writer);
        self.quantized.iter_mut().for_each(|quantized| quantized.set_errors(&stats));
        stats
    }

    /// The heaviest row is within √m standard deviations of each column's mean, which is near enough
    /// to take a variance about it. A light one may be an outlier.
    fn centre_on_a_row(&mut self, weights: Option<&[f64]>) {
        let weight = |row: usize| weights.map_or(1.0, |weights| weights[row]);
        let heaviest =
            self.ranks.largest(weights.map_or(1.0, |w| w.iter().fold(0.0, |a, &b| b.max(a))));
        let row = (0..self.rows()).find(|&row| weight(row) == heaviest);
        let mut centres = match row {
            Some(row) => self.storage.centring_row(row),
            None => Vec::new(),
        };
        let is_full = |j| self.storage.entries(j) == self.rows();
        let unknown = |j| if is_full(j) { f64::NEG_INFINITY } else { f64::INFINITY };
        centres.extend((centres.len()..self.cols()).map(unknown));
        self.ranks.max(&mut centres);
        centres.iter_mut().filter(|centre| !centre.is_finite()).for_each(|centre| *centre = 0.0);
        *self.storage.centres_mut() = centres;
    }

    /// Moves each centre to its final place, sets the scales, and updates `stats` to match.
    fn settle_columns(&mut self, stats: &mut [ColumnStats], totals: [f64; 2], how: Preparation) {
        let [weight, vector_sum] = totals;
        let mut centres = std::mem::take(self.storage.centres_mut());
        let mut scales = vec![1.0; stats.len()];
        self.means = zeros(if how.centre { stats.len() } else { 0 });
        for (j, stats) in stats.iter_mut().enumerate() {
            let mean = stats.sum / weight;
            let mut centred_norm_sq = stats.squares - mean * stats.sum;
            if centred_norm_sq <= CONSTANT_COLUMN * stats.squares {
                centred_norm_sq = 0.0;
            }
            let is_constant_feature = j == self.stored_cols;
            // A mean within a standard deviation of zero costs no digits. It may be an outlier's
            // doing, and subtracting it would then wipe out all other entries.
            let mean_square = (centres[j] + mean) * (centres[j] + mean);
            let is_full = self.entries(j) == self.total_rows && !is_constant_feature;
            let is_centred = how.centre && is_full && weight * mean_square > centred_norm_sq;
            let centre = if is_centred { centres[j] + mean } else { 0.0 };
            let shift = centre - std::mem::replace(&mut centres[j], centre);
            if centred_norm_sq > 0.0 && how.standardize {
                scales[j] = (weight / centred_norm_sq).sqrt();
            } else if centred_norm_sq == 0.0 && how.centre && !is_constant_feature {
                scales[j] = 0.0;
            }
            let (scale, left) = (scales[j], mean - shift);
            stats.squares = (centred_norm_sq + weight * left * left) * scale * scale;
            stats.dot = (stats.dot - shift * vector_sum) * scale;
            if how.centre {
                self.means[j] = left * scale;
            }
        }
        *self.storage.centres_mut() = centres;
        if scales.iter().any(|&scale| scale != 1.0) {
            self.scales = scales;
        }
    }

    /// Explains a squared norm that is out of range, unless the column is simply zero.
    fn check_column(&self, column: usize, weights: Option<&[f64]>, squares: f64) -> Result<()> {
        let storage = self.original.as_ref().unwrap_or(&self.storage);
        let mut entries = vec![0.0; storage.rows()];
        storage.read(column, 0..storage.rows(), &mut entries);
        let (line, across) = if self.is_transposed { ("row", "column") } else { ("column", "row") };
        if let Some(at) = entries.iter().position(|entry| !entry.is_finite()) {
            let place = format!("{across} {at}, {line} {column} (counting from 0)");
            return Err(Error::NotFinite(format!("the matrix's entry in {place}")));
        }
        let counts = |row: usize| entries[row] != 0.0 && weights.is_none_or(|w| w[row] > 0.0);
        if squares == 0.0 && !(0..entries.len()).any(counts) {
            return Ok(());
        }
        let size = if squares < 1.0 { "small" } else { "large" };
        Err(Error::Matrix(format!(
            "the entries of {line} {column} (counting from 0) are too {size} to be squared"
        )))
    }
}
