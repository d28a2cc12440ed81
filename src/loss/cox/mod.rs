//! Cox's negative log partial likelihood, less its least value. After one sort it costs O(m).
//!
//! Each term is the logarithm of a sum of exponentials, and so has a distribution over its risk set.
//! The loss gradient is the sum of those, less the events. Processes gather the scores.

mod risk_sets;
mod survival;

use std::borrow::Cow;
use std::ops::Range;

use super::{Datafit, Derivatives, Hessian, HessianProduct, Point, Rows};
use crate::kernel::dot;
use crate::matrix::{Design, SparseAccumulator};
use crate::parallel::Ranks;
use risk_sets::{RiskSets, Risks};
pub(crate) use survival::Survival;
pub use survival::{Baseline, Ties};

pub(crate) struct Cox {
    sets: RiskSets,
    /// By row of all processes, the weight of its event.
    observed: Vec<f64>,
    /// This process's rows.
    own: Range<usize>,
    ranks: Ranks,
}

/// The loss's derivatives on the rows of all processes.
struct Expansion<'a> {
    risks: Risks<'a>,
    /// The events that the model expects of each row, which bound the Hessian.
    expected: Vec<f64>,
}

impl Expansion<'_> {
    fn product(&self, vector: &[f64]) -> Vec<f64> {
        let mut out = Vec::from_iter(self.expected.iter().zip(vector).map(|(bound, v)| bound * v));
        self.risks.subtract_coupling(vector, &mut out);
        out
    }
}

impl Cox {
    /// This process has so many of the `rows`.
    pub fn new(survival: &Survival, ties: Ties, rows: usize, ranks: &Ranks) -> Self {
        let mut observed = Vec::from_iter(
            survival.events.iter().zip(&survival.weights).map(|(event, w)| event * w),
        );
        let (own, _) = ranks.place(rows);
        observed.resize(observed.len().max(own.end), 0.0);
        Self { sets: RiskSets::new(survival, ties), observed, own, ranks: ranks.clone() }
    }

    /// The whole loss at this process's `scores`.
    pub fn loss(&self, scores: &[f64]) -> f64 {
        self.half_deviance(scores) + self.sets.least
    }

    /// The same, less the least that any scores could give.
    pub fn half_deviance(&self, scores: &[f64]) -> f64 {
        self.sets.under(&self.gather(scores)).value
    }

    fn gather<'v>(&self, own: &'v [f64]) -> Cow<'v, [f64]> {
        if self.ranks.count() == 1 {
            return own.into();
        }
        let mut all = vec![0.0; self.observed.len()];
        all[self.own.clone()].copy_from_slice(own);
        self.ranks.sum(&mut all);
        all.into()
    }

    fn expand(&self, scores: &[f64]) -> Expansion<'_> {
        let (risks, mut expected) =
            (self.sets.under(&self.gather(scores)), vec![0.0; self.observed.len()]);
        risks.add_expected(&mut expected);
        Expansion { risks, expected }
    }

    fn update(&self, point: &mut Point) {
        let Expansion { risks, expected } = self.expand(&point.scores);
        let slope = |row: usize| expected[row] - self.observed[row];
        point.loss_gradient = self.own.clone().map(slope).collect();
        point.gradient_size = (0..expected.len()).map(|row| slope(row).abs()).sum();
        // A shift of all scores changes nothing, so an intercept is always at its best.
        point.total = Derivatives {
            value: risks.value.max(0.0),
            slope: 0.0,
            curvature: expected.iter().sum(),
        };
        point.curvatures = expected[self.own.clone()].to_vec();
        if risks.value.is_nan() {
            point.total.value = f64::INFINITY;
        }
    }

    fn along_shift(&self, scores: &[f64], shift: &[f64], length: f64) -> Derivatives {
        let moved = Vec::from_iter(scores.iter().zip(shift).map(|(z, d)| z + length * d));
        let (at, shift) = (self.expand(&moved), self.gather(shift));
        let slopes = at
            .expected
            .iter()
            .zip(&self.observed)
            .zip(&*shift)
            .map(|((expected, observed), d)| (expected - observed) * d);
        let bound: f64 = at.expected.iter().zip(&*shift).map(|(bound, d)| bound * d * d).sum();
        Derivatives {
            value: at.risks.value,
            slope: slopes.sum(),
            curvature: (bound - at.risks.coupling(&shift)).max(0.0),
        }
    }
}

impl Datafit for Cox {
    fn hessian(&self) -> Hessian {
        Hessian::Coupled
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn curvature_bound(&self) -> Option<f64> {
        None
    }

    fn first_intercept(&self, _: &Rows, _: &Design<'_>, _total_weight: f64) -> f64 {
        0.0
    }

    fn evaluate(&self, _: &Rows, _: &Design<'_>, point: &mut Point) {
        self.update(point);
    }

    fn value(&self, _: &Rows, _: &Design<'_>, scores: &[f64]) -> f64 {
        self.loss(scores) - self.sets.least
    }

    fn along(
        &self,
        _: &Rows,
        _: &Design<'_>,
        scores: &[f64],
        shift: &[f64],
        length: f64,
    ) -> Derivatives {
        self.along_shift(scores, shift, length)
    }

    fn tail(&self, _: &Rows, _row: usize) -> f64 {
        0.0
    }

    fn nearest_dual(&self, _: &Rows, _row: usize, u: f64) -> f64 {
        u
    }

    fn straight_for(&self, _: &Rows, _row: usize, _score: f64) -> f64 {
        0.0
    }

    /// `dual` must be the loss gradient. The conjugate is convex, and 0 at 0.
    fn fenchel_gap(
        &self,
        rows: &Rows,
        design: &Design<'_>,
        scores: &[f64],
        _dual: &[f64],
        scale: f64,
    ) -> f64 {
        if scale == 1.0 { 0.0 } else { (1.0 - scale) * self.value(rows, design, scores).max(0.0) }
    }

    /// Each term's probabilities are multiplied by 1 + shift − its mean. If none turns negative, the
    /// gap is their Kullback-Leibler divergence, which is at most their χ².
    fn gap_after(&self, scores: &[f64], shift: &[f64], scale: f64) -> Option<f64> {
        let (at, shift) = (self.expand(scores), self.gather(shift));
        let (mut low, mut high, mut widest) = (0.0_f64, 0.0_f64, 0.0_f64);
        for moment in &self.sets.moments {
            if moment.is_first {
                (low, high) = (f64::INFINITY, f64::NEG_INFINITY);
            }
            for &row in &self.sets.rows[moment.joining.clone()] {
                (low, high) = (low.min(shift[row]), high.max(shift[row]));
            }
            widest = widest.max(high - low);
        }
        let divergence =
            if widest <= 1.0 { dot(&shift, &at.product(&shift)).abs() } else { f64::INFINITY };
        Some(scale * divergence + (1.0 - scale) * at.risks.value.max(0.0))
    }

    /// It does if each event has the largest shift in its risk set.
    fn recedes_along(&self, shift: &[f64]) -> bool {
        let (shift, [mut low, mut high, mut fall, mut rise]) = (self.gather(shift), [0.0_f64; 4]);
        for moment in &self.sets.moments {
            if moment.is_first {
                (low, high) = (f64::INFINITY, f64::NEG_INFINITY);
            }
            let shifts = |places: &Range<usize>| {
                self.sets.rows[places.clone()].iter().map(|&row| shift[row])
            };
            shifts(&moment.joining).for_each(|own| (low, high) = (low.min(own), high.max(own)));
            shifts(&moment.events)
                .for_each(|own| (fall, rise) = (fall.max(own - low), rise.max(high - own)));
        }
        super::is_recession(fall, rise)
    }

    fn least(&self) -> f64 {
        self.sets.least
    }

    fn hessian_product(&self, scores: &[f64]) -> Option<HessianProduct<'_>> {
        let at = self.expand(scores);
        Some(Box::new(move |vector, out| {
            out.copy_from_slice(&at.product(&self.gather(vector))[self.own.clone()])
        }))
    }

    fn remainder(&self, _: &Rows, scores: &[f64], shift: &SparseAccumulator) -> f64 {
        let mut whole = vec![0.0; scores.len()];
        shift.add_to(None, &mut whole);
        let [before, after] = [0.0, 1.0].map(|length| self.along_shift(scores, &whole, length));
        let direct = after.value - before.value - before.slope;
        // Where the values nearly cancel, the trapezoid rule on the slopes is the more exact.
        let has_digits = direct.abs() > 1e-9 * (before.value + self.sets.least.abs());
        let remainder = if has_digits { direct } else { 0.5 * (after.slope - before.slope) };
        if self.ranks.is_first() { remainder } else { 0.0 }
    }

    fn advance(&self, _: &Rows, point: &mut Point, shift: &SparseAccumulator) {
        shift.add_to(None, &mut point.scores);
        self.update(point);
    }

    fn baselines(&self, scores: &[f64], origin: f64) -> Vec<Baseline> {
        self.sets.under(&self.gather(scores)).baselines(origin)
    }
}
