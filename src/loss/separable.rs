//! A datafit that is a weighted sum of one loss for each row.

use super::{Datafit, Derivatives, Envelope, Hessian, Point, RowLoss, Rows};
use crate::constants::LOSS_COST;
use crate::kernel::zeros;
use crate::matrix::{Design, SparseAccumulator};

/// Σ w_i loss(z_i, y_i)
pub(crate) struct SeparableDatafit<L>(pub L);

impl<L: RowLoss> SeparableDatafit<L> {
    /// The weighted loss of a row. One of no weight counts for nothing, even if its loss overflows.
    #[inline(always)]
    fn at(&self, rows: &Rows, row: usize, score: f64) -> Derivatives {
        let weight = rows.weight(row);
        if weight == 0.0 {
            return Derivatives::default();
        }
        let Derivatives { value, slope, curvature } = match &rows.envelope {
            Some(Envelope { width, shifts }) => {
                self.0.envelope(score + shifts[row], rows.target(row), *width)
            }
            None => self.0.at(score, rows.target(row)),
        };
        Derivatives { value: weight * value, slope: weight * slope, curvature: weight * curvature }
    }

    /// The sums of `terms` over the rows that have weight, in all processes.
    #[inline(always)]
    fn add_up<const N: usize>(
        rows: &Rows,
        design: &Design<'_>,
        terms: impl Fn(usize) -> [f64; N] + Sync,
    ) -> [f64; N] {
        let mut totals = [0.0; N];
        design.team.add_up(Self::members(design), design.rows(), &mut totals, |part, out| {
            let add = |sums: [f64; N], terms: [f64; N]| std::array::from_fn(|k| sums[k] + terms[k]);
            let counted = part.filter(|&row| rows.weight(row) > 0.0);
            out.copy_from_slice(&counted.map(&terms).fold([0.0; N], add));
        });
        design.ranks.total(totals)
    }

    fn members(design: &Design<'_>) -> usize {
        design.team.members_for(design.rows() * LOSS_COST / if L::IS_QUADRATIC { 10 } else { 1 })
    }
}

impl<L: RowLoss> Datafit for SeparableDatafit<L> {
    fn hessian(&self) -> Hessian {
        if L::IS_QUADRATIC { Hessian::Constant } else { Hessian::Diagonal }
    }

    fn is_convex(&self) -> bool {
        L::IS_CONVEX
    }

    fn curvature_bound(&self) -> Option<f64> {
        self.0.curvature_bound()
    }

    fn evaluate(&self, rows: &Rows, design: &Design<'_>, point: &mut Point) {
        let count = point.scores.len();
        if point.loss_gradient.len() != count {
            point.loss_gradient = zeros(count);
            point.curvatures = zeros(if L::IS_QUADRATIC { 0 } else { count });
        }
        let share = count.div_ceil(Self::members(design)).max(1);
        let mut curvatures = point.curvatures.chunks_mut(share);
        let mut parts: Vec<_> = (point.loss_gradient.chunks_mut(share))
            .map(|gradient| (gradient, curvatures.next().unwrap_or_default(), [0.0; 4]))
            .collect();
        design.team.for_chunks(&mut parts, 1, |place, parts| {
            for (gradient, curvatures, totals) in parts {
                let (first, mut sums) = (place.start * share, [0.0; 4]);
                for (k, (slope, &z)) in gradient.iter_mut().zip(&point.scores[first..]).enumerate()
                {
                    let own = self.at(rows, first + k, z);
                    *slope = own.slope;
                    if !L::IS_QUADRATIC {
                        curvatures[k] = own.curvature;
                    }
                    let terms = [own.value, own.slope, own.curvature, own.slope.abs()];
                    sums = std::array::from_fn(|k| sums[k] + terms[k]);
                }
                *totals = sums;
            }
        });
        let sums = std::array::from_fn(|k| parts.iter().map(|part| part.2[k]).sum());
        let [value, slope, curvature, size] = design.ranks.total(sums);
        (point.total, point.gradient_size) = (Derivatives { value, slope, curvature }, size);
    }

    fn value(&self, rows: &Rows, design: &Design<'_>, scores: &[f64]) -> f64 {
        let value = |row| [rows.weight(row) * self.0.at(scores[row], rows.target(row)).value];
        Self::add_up(rows, design, value)[0]
    }

    fn along(
        &self,
        rows: &Rows,
        design: &Design<'_>,
        scores: &[f64],
        shift: &[f64],
        length: f64,
    ) -> Derivatives {
        let [value, slope, curvature] = Self::add_up(rows, design, |row| {
            let (own, shift) = (self.at(rows, row, scores[row] + length * shift[row]), shift[row]);
            [own.value, own.slope * shift, own.curvature * shift * shift]
        });
        Derivatives { value, slope, curvature }
    }

    fn tail(&self, rows: &Rows, row: usize) -> f64 {
        self.0.tail(rows.target(row))
    }

    fn nearest_dual(&self, rows: &Rows, row: usize, u: f64) -> f64 {
        // Without a weight the limits may be NaN, and then leave u as it is.
        let [least, most] = self.0.slopes(rows.target(row)).map(|slope| rows.weight(row) * slope);
        u.max(least).min(most)
    }

    fn straight_for(&self, rows: &Rows, row: usize, score: f64) -> f64 {
        self.0.straight_for(score, rows.target(row))
    }

    fn fenchel_gap(
        &self,
        rows: &Rows,
        design: &Design<'_>,
        scores: &[f64],
        dual: &[f64],
        scale: f64,
    ) -> f64 {
        Self::add_up(rows, design, |row| {
            let (weight, slope) = (rows.weight(row), scale * dual[row]);
            [weight * self.0.fenchel_gap(scores[row], rows.target(row), slope / weight)]
        })[0]
    }

    fn remainder(&self, rows: &Rows, scores: &[f64], shift: &SparseAccumulator) -> f64 {
        let mut sum = 0.0;
        shift.for_each(|row, shift| {
            let [before, after] = [0.0, shift].map(|by| self.at(rows, row, scores[row] + by));
            let direct = after.value - before.value - before.slope * shift;
            // Where the values nearly cancel, the trapezoid rule on the slopes is the more exact.
            let has_digits = direct.abs() > 1e-9 * before.value;
            sum += if has_digits { direct } else { 0.5 * shift * (after.slope - before.slope) };
        });
        sum
    }

    fn advance(&self, rows: &Rows, point: &mut Point, shift: &SparseAccumulator) {
        shift.for_each(|row, shift| {
            point.scores[row] += shift;
            point.loss_gradient[row] = self.at(rows, row, point.scores[row]).slope;
        });
    }
}
