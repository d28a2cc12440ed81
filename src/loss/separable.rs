//! A datafit that is a weighted sum of one loss for each row.

use std::ops::Range;

use super::{Datafit, Derivatives, Envelope, Hessian, Point, RowLoss, Rows};
use crate::constants::LOSS_COST;
use crate::kernel::{Kernels, touched, zeros};
use crate::matrix::{Design, SparseAccumulator};

/// Rows whose terms are computed in one vector loop.
const BATCH: usize = 128;
type Batch = [f64; BATCH];

/// The loop of a batch. As arguments, its slices are known not to overlap.
#[inline(always)]
fn fill<const N: usize>(
    out: &mut [Batch; N],
    (one, other): (&[f64], &[f64]),
    (target, weights): (&[f64], &[f64]),
    terms: impl Fn([f64; 2], f64, f64) -> [f64; N],
) {
    let count = one.len().min(BATCH);
    let (one, other, target, weights) =
        (&one[..count], &other[..count], &target[..count], &weights[..count]);
    for k in 0..count {
        let own = terms([one[k], other[k]], target[k], weights[k]);
        // A mask and not a choice, which would become a branch.
        let mask = if weights[k] == 0.0 { 0 } else { u64::MAX };
        for (out, own) in out.iter_mut().zip(own) {
            out[k] = f64::from_bits((weights[k] * own).to_bits() & mask);
        }
    }
}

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
                self.0.envelope(*width).at(score + shifts[row], rows.target(row))
            }
            None => self.0.at(score, rows.target(row)),
        };
        Derivatives { value: weight * value, slope: weight * slope, curvature: weight * curvature }
    }

    /// Puts the weighted `terms` of some rows, from `first` on, into `out`, and adds them to `sums`.
    /// They get a row's entry of each of `inputs`, its target and its weight.
    #[inline(always)]
    fn batch<const N: usize>(
        rows: &Rows,
        (first, inputs): (usize, [&[f64]; 2]),
        terms: impl Fn([f64; 2], f64, f64) -> [f64; N],
        (out, sums): (&mut [Batch; N], &mut [f64; N]),
    ) {
        let count = inputs[0].len().min(BATCH);
        let target = rows.target.get(first..first + count).unwrap_or(&[0.0; BATCH]);
        let weights = rows.weights().map_or(&[1.0; BATCH][..], |weights| &weights[first..]);
        Kernels::detect().vectorise(
            #[inline(always)]
            || {
                fill(out, (inputs[0], inputs[1]), (target, weights), terms);
                for (sum, out) in sums.iter_mut().zip(out) {
                    out[count..count.next_multiple_of(8)].fill(0.0);
                    let mut lanes = [0.0; 8];
                    for terms in out[..count.next_multiple_of(8)].as_chunks::<8>().0 {
                        (0..8).for_each(|lane| lanes[lane] += terms[lane]);
                    }
                    *sum += lanes.iter().sum::<f64>();
                }
            },
        );
    }

    /// [`Self::batch`] for the smooth loss at z + `length` · shift, and what `terms` makes of it and
    /// of the shift. `inputs` are z and the shift.
    #[inline(always)]
    fn smooth_batch<const N: usize>(
        &self,
        rows: &Rows,
        (first, [scores, shift], length): (usize, [&[f64]; 2], f64),
        terms: impl Fn(Derivatives, f64) -> [f64; N],
        out: (&mut [Batch; N], &mut [f64; N]),
    ) {
        let Some(Envelope { width, ref shifts }) = rows.envelope else {
            return Self::batch(
                rows,
                (first, [scores, shift]),
                #[inline(always)]
                move |[z, d], y, _| terms(self.0.at(z + length * d, y), d),
                out,
            );
        };
        let mut shifted = [0.0; BATCH];
        (shifted.iter_mut().zip(scores).zip(&shifts[first..]))
            .for_each(|((out, z), by)| *out = z + by);
        let inputs = [&shifted[..scores.len()], shift];
        Self::batch(
            rows,
            (first, inputs),
            #[inline(always)]
            move |[z, d], y, _| terms(self.0.envelope(width).at(z + length * d, y), d),
            out,
        );
    }

    /// The sums over all processes that `add` makes of each batch of rows.
    #[inline(always)]
    fn add_up<const N: usize>(
        design: &Design<'_>,
        add: impl Fn(Range<usize>, (&mut [Batch; N], &mut [f64; N])) + Sync,
    ) -> [f64; N] {
        let mut totals = [0.0; N];
        design.team.add_up(Self::members(design), design.rows(), &mut totals, |part, out| {
            let (mut terms, mut sums) = ([[0.0; BATCH]; N], [0.0; N]);
            for first in part.clone().step_by(BATCH) {
                add(first..part.end.min(first + BATCH), (&mut terms, &mut sums));
            }
            out.copy_from_slice(&sums);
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
        self.0.is_convex()
    }

    fn curvature_bound(&self) -> Option<f64> {
        self.0.curvature_bound()
    }

    fn first_intercept(&self, rows: &Rows, design: &Design<'_>, total_weight: f64) -> f64 {
        if L::IS_QUADRATIC || design.ranks.any(rows.offset.is_some()) {
            return 0.0;
        }
        let sum = rows
            .weights()
            .map_or_else(|| rows.target.iter().sum(), |own| crate::kernel::dot(own, &rows.target));
        let guess = self.0.link(design.ranks.total([sum])[0] / total_weight);
        if guess.is_finite() { guess } else { 0.0 }
    }

    fn evaluate(&self, rows: &Rows, design: &Design<'_>, point: &mut Point) {
        let count = point.scores.len();
        if point.loss_gradient.len() != count {
            point.loss_gradient = touched(zeros(count));
            point.curvatures = touched(zeros(if L::IS_QUADRATIC { 0 } else { count }));
        }
        let share = count.div_ceil(Self::members(design)).max(1);
        let mut curvatures = point.curvatures.chunks_mut(share);
        let mut parts: Vec<_> = (point.loss_gradient.chunks_mut(share))
            .map(|gradient| (gradient, curvatures.next().unwrap_or_default(), [0.0; 4]))
            .collect();
        design.team.for_chunks(&mut parts, 1, |place, parts| {
            for (gradient, curvatures, totals) in parts {
                let mut terms = [[0.0; BATCH]; 4];
                let own = |at: Derivatives, _| [at.value, at.slope, at.curvature, at.slope.abs()];
                for (start, gradient) in (0..).step_by(BATCH).zip(gradient.chunks_mut(BATCH)) {
                    let (first, count) = (place.start * share + start, gradient.len());
                    let inputs = [&point.scores[first..][..count], &[0.0; BATCH]];
                    self.smooth_batch(rows, (first, inputs, 0.0), own, (&mut terms, totals));
                    gradient.copy_from_slice(&terms[1][..count]);
                    if !L::IS_QUADRATIC {
                        curvatures[start..][..count].copy_from_slice(&terms[2][..count]);
                    }
                }
            }
        });
        let sums = std::array::from_fn(|k| parts.iter().map(|part| part.2[k]).sum());
        let [value, slope, curvature, size] = design.ranks.total(sums);
        (point.total, point.gradient_size) = (Derivatives { value, slope, curvature }, size);
    }

    fn value(&self, rows: &Rows, design: &Design<'_>, scores: &[f64]) -> f64 {
        let value = |[z, _]: [f64; 2], y, _| [self.0.at(z, y).value];
        Self::add_up(design, |some, out| {
            Self::batch(rows, (some.start, [&scores[some]; 2]), value, out)
        })[0]
    }

    fn along(
        &self,
        rows: &Rows,
        design: &Design<'_>,
        scores: &[f64],
        shift: &[f64],
        length: f64,
    ) -> Derivatives {
        let terms = |at: Derivatives, d: f64| [at.value, at.slope * d, at.curvature * d * d];
        let [value, slope, curvature] = Self::add_up(design, |some, out| {
            let inputs = [&scores[some.clone()], &shift[some.clone()]];
            self.smooth_batch(rows, (some.start, inputs, length), terms, out);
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
        match &rows.envelope {
            Some(Envelope { width, shifts }) => {
                self.0.envelope(*width).straight_for(score + shifts[row], rows.target(row))
            }
            None => self.0.straight_for(score, rows.target(row)),
        }
    }

    fn fenchel_gap(
        &self,
        rows: &Rows,
        design: &Design<'_>,
        scores: &[f64],
        dual: &[f64],
        scale: f64,
    ) -> f64 {
        Self::add_up(design, |some, out| {
            let inputs = (some.start, [&scores[some.clone()], &dual[some]]);
            Self::batch(
                rows,
                inputs,
                #[inline(always)]
                move |[z, u], y, weight| [self.0.fenchel_gap(z, y, scale * u / weight)],
                out,
            );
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
