//! The weighted means and covariances of the columns and a target, and a few rows that have the same.
//!
//! Least squares sees its rows only through these, so those few can stand in for millions.

use std::ops::Range;

use faer::{Mat, Par};

use super::{cholesky, normal};
use crate::backend::guarded::invert_lower_triangular;
use crate::kernel::{Kernels, add_scaled};
use crate::matrix::Design;
use crate::parallel::{Ranks, Team};
use crate::tune::Meter;

/// The rows whose mean is the centre that products are first taken about.
const CENTRING_ROWS: usize = 64;

/// The target is the last of the variables.
#[derive(Clone)]
pub(crate) struct Moments {
    pub weight: f64,
    means: Vec<f64>,
    /// The lower triangle of Σ w (a − mean)(a − mean)ᵀ.
    products: Mat<f64>,
    /// A bound on a product's rounding error, over its two variables' lengths.
    error: f64,
}

/// How far the squared loss on a [`Surrogate`] can be from that on the rows that it stands for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Perturbation {
    /// By at most this times ½ (‖y‖ + Σ ‖a_j‖ |x_j|)².
    pub of_terms: f64,
    /// And by at most this share of itself. That is useless where columns are dependent.
    pub of_loss: f64,
}

/// Rows with given moments. Of several processes, the first has them all.
pub(crate) struct Surrogate {
    pub matrix: Mat<f64>,
    pub target: Vec<f64>,
    pub weights: Vec<f64>,
    pub perturbation: Perturbation,
}

impl Moments {
    /// Of the user's columns and `level` + `target`, on these `rows` of each process, in one pass.
    /// The rows must be in order and have weight. None if the meter stops it.
    pub fn of(
        design: &Design<'_>,
        (target, level): (&[f64], f64),
        (rows, weights): (&[usize], Option<&[f64]>),
        meter: &mut dyn Meter,
    ) -> Option<Self> {
        let (count, gather) = (design.cols() + 1, design.gatherer());
        let (columns, width) = (Vec::from_iter(0..count - 1), count + 1);
        let weight = |row: usize| weights.map_or(1.0, |weights| weights[row]);
        // Each row is the columns, the target and a 1.
        let read = |rows: &[usize], out: &mut [f64]| {
            gather(rows, &columns, out, width);
            for (out, &row) in out.chunks_mut(width).zip(rows) {
                out[count - 1..].copy_from_slice(&[target[row], 1.0]);
            }
        };
        let some = Vec::from_iter(rows.iter().copied().step_by(rows.len() / CENTRING_ROWS + 1));
        let mut sample = vec![0.0; some.len() * width];
        read(&some, &mut sample);
        let mut centre = mean(some.iter().map(|&row| weight(row)).zip(sample.chunks(width)), width);
        centre[count] = 0.0;
        let copy = |band: Range<usize>, out: &mut [f64]| {
            read(&rows[band.clone()], out);
            Kernels::detect().vectorise(
                #[inline(always)]
                || {
                    for (out, &row) in out.chunks_mut(width).zip(&rows[band]) {
                        let root = weights.map_or(1.0, |weights| weights[row].sqrt());
                        out.iter_mut()
                            .zip(&centre)
                            .for_each(|(a, centre)| *a = (*a - centre) * root);
                    }
                },
            );
        };
        let sums: Mat<f64> = normal::add_up(design, (width, rows.len()), true, copy, meter)?;

        let weight = sums[(count, count)];
        let shift = |j: usize| if weight > 0.0 { sums[(count, j)] / weight } else { 0.0 };
        let product = |j, k| if j < k { 0.0 } else { sums[(j, k)] - shift(j) * sums[(count, k)] };
        let products = Mat::from_fn(count, count, product);
        let origin = |j: usize| {
            if j + 1 == count { level } else { design.centres().get(j).copied().unwrap_or(0.0) }
        };
        let cancelled =
            (0..count).map(|j| sums[(j, j)] / products[(j, j)].max(0.0)).fold(1.0, f64::max);
        let error = f64::EPSILON * normal::longest_sum(&design.team, rows.len()) as f64 * cancelled;
        let means = (0..count).map(|j| origin(j) + (centre[j] + shift(j))).collect();
        Some(Self { weight, means, products, error }.over(&design.ranks))
    }

    /// Of the rows of all `parts`, of which there must be one. Nothing is subtracted, so a variable
    /// that is constant in them is so exactly.
    pub fn merge<'a>(parts: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let count = parts.clone().map(|part| part.means.len()).max().unwrap_or(0);
        let means = mean(parts.clone().map(|part| (part.weight, &part.means[..])), count);
        let mut all = Self { weight: 0.0, means, products: Mat::zeros(count, count), error: 0.0 };
        for part in parts {
            all.products += part.products_about(&all.means);
            (all.weight, all.error) = (all.weight + part.weight, all.error.max(part.error));
        }
        all
    }

    /// [`Self::merge`] of each process's own.
    fn over(self, ranks: &Ranks) -> Self {
        if ranks.count() == 1 {
            return self;
        }
        let (count, own) = (self.means.len(), [&[self.weight], &self.means[..]].concat());
        let (all, _) = ranks.gather(&own);
        let means = mean(all.chunks(count + 1).map(|part| (part[0], &part[1..])), count);
        let own = self.products_about(&means);
        let mut sums = Vec::from_iter((0..count).flat_map(|k| own.col_as_slice(k)).copied());
        ranks.sum(&mut sums);
        let products = Mat::from_fn(count, count, |j, k| sums[k * count + j]);
        Self {
            weight: ranks.total([self.weight])[0],
            means,
            products,
            error: ranks.largest(self.error),
        }
    }

    fn products_about(&self, centre: &[f64]) -> Mat<f64> {
        let apart =
            Vec::from_iter(self.means.iter().zip(centre).map(|(mean, centre)| mean - centre));
        let product =
            |j: usize, k: usize| self.products[(j, k)] + self.weight * apart[j] * apart[k];
        Mat::from_fn(apart.len(), apart.len(), product)
    }

    /// One row more than there are variables, which together have this `weight`. None if the meter
    /// stops it, or the moments have overflowed.
    pub fn surrogate(
        &self,
        weight: f64,
        (team, ranks): (&Team, &Ranks),
        meter: &mut dyn Meter,
    ) -> Option<Surrogate> {
        let count = self.means.len();
        let lengths = Vec::from_iter((0..count).map(|j| self.products[(j, j)].max(0.0).sqrt()));
        let varying = || (0..count).filter(|&j| lengths[j] > 0.0);
        // The means, and rows that hold them, are rounded in proportion to themselves.
        let offcentre = |j: usize| self.means[j].abs() * self.weight.sqrt() / lengths[j];
        let error = self.error
            + f64::EPSILON * (count as f64 + 8.0 * varying().map(offcentre).fold(1.0, f64::max));
        let cosine = |j: usize, k: usize| match (lengths[j], lengths[k]) {
            (0.0, _) | (_, 0.0) => f64::from(j == k),
            (one, other) => self.products[(j, k)] / one / other,
        };
        let (mut lower, mut shift) = (Mat::new(), error / 16.0);
        for tries in 0.. {
            lower = Mat::from_fn(count, count, |j, k| cosine(j, k) + f64::from(j == k) * shift);
            match cholesky::factorise(team, lower.as_mut(), meter)? {
                true => break,
                false if tries < 5 => shift *= 16.0,
                false => return None,
            }
        }
        (0..count).for_each(|k| lower.col_as_slice_mut(k)[..k].fill(0.0));
        let mut inverse = Mat::zeros(count, count);
        invert_lower_triangular(inverse.as_mut(), lower.as_ref(), Par::Seq);
        let of_loss = (error * count as f64 + shift) * inverse.squared_norm_l2();

        // The factor's transpose and a row of zeros, reflected so that each column sums to zero.
        let root = (count as f64 + 1.0).sqrt();
        let sums = Vec::from_iter(lower.row_iter().map(|row| row.sum()));
        let entry = |i: usize, j: usize| {
            let own = if i < count {
                lower[(j, i)] - sums[j] / (root * root - root)
            } else {
                sums[j] / root
            };
            self.means[j] + own * lengths[j] * root / self.weight.sqrt()
        };
        let rows = if ranks.is_first() { count + 1 } else { 0 };
        (error < 1e-3).then(|| Surrogate {
            matrix: Mat::from_fn(rows, count - 1, entry),
            target: (0..rows).map(|i| entry(i, count - 1)).collect(),
            weights: vec![weight / (count + 1) as f64; rows],
            perturbation: Perturbation { of_terms: error + shift, of_loss },
        })
    }
}

/// The weighted mean of some vectors of this length. An entry that all share is kept exactly.
fn mean<'a>(vectors: impl Iterator<Item = (f64, &'a [f64])>, length: usize) -> Vec<f64> {
    let (mut mean, mut total) = (vec![0.0; length], 0.0);
    for (weight, vector) in vectors.filter(|(weight, _)| *weight > 0.0) {
        total += weight;
        let apart = Vec::from_iter(vector.iter().zip(&mean).map(|(entry, mean)| entry - mean));
        add_scaled(&mut mean, weight / total, &apart);
    }
    mean
}
