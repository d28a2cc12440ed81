//! The separable part of a dual whose coordinates are the samples.
//!
//! With it as Ψ, the rest of the dual of an SVM, or of a quantile or ε-insensitive regression with
//! ℓ2, is least squares, and is solved as the Lasso is.

use super::{Penalty, PerFeature, Piece, Structure, shrink, within};

/// ε|a| − ya + γa²/(2w), for a within `range` times the sample's weight w.
#[derive(Clone, Copy)]
pub(crate) struct SampleDual<'a> {
    pub weights: PerFeature<'a>,
    /// y is a sample's target less the `level`.
    pub targets: PerFeature<'a>,
    pub level: f64,
    pub epsilon: f64,
    /// γ
    pub smoothing: f64,
    pub range: [f64; 2],
}

/// ε|a| − target · a + curvature · a²/2, within bounds: one sample's term.
#[derive(Clone, Copy)]
pub(crate) struct SampleTerm {
    target: f64,
    epsilon: f64,
    pub curvature: f64,
    pub bounds: [f64; 2],
}

impl<'a> SampleDual<'a> {
    /// The dual of a hinge whose slope is at most `cap`.
    pub fn of_hinge(weights: PerFeature<'a>, smoothing: f64, cap: f64) -> Self {
        let targets = PerFeature::all(1.0);
        Self { weights, targets, level: 0.0, epsilon: 0.0, smoothing, range: [0.0, cap] }
    }

    #[inline(always)]
    pub fn term(&self, sample: usize) -> SampleTerm {
        let (curvature, bounds) = match self.weights.listed.get(sample) {
            None => (self.smoothing, self.range),
            Some(0.0) => (0.0, [0.0; 2]),
            Some(weight) => (self.smoothing / weight, self.range.map(|end| end * weight)),
        };
        let target = self.targets.at(sample) - self.level;
        SampleTerm { target, epsilon: self.epsilon, curvature, bounds }
    }
}

impl SampleTerm {
    /// The minimiser, beside a quadratic that has this `margin` as its slope at `a`.
    #[inline(always)]
    pub fn step(self, a: f64, margin: f64, curvature: f64) -> f64 {
        let (reach, pull) = ((curvature + self.curvature).recip(), self.pull(a, margin));
        let ends = [pull - self.epsilon, pull + self.epsilon].map(|pull| a + pull * reach);
        within(within(0.0, ends), self.bounds)
    }

    #[inline(always)]
    fn pull(self, a: f64, margin: f64) -> f64 {
        (self.target - self.curvature * a) - margin
    }

    #[inline(always)]
    pub fn value(self, a: f64) -> f64 {
        if within(a, self.bounds) == a { self.change(0.0, a) } else { f64::INFINITY }
    }

    #[inline(always)]
    pub fn change(self, from: f64, to: f64) -> f64 {
        self.epsilon * (to.abs() - from.abs())
            + (0.5 * self.curvature * (to + from) - self.target) * (to - from)
    }

    /// The sample's weighted loss at this margin.
    #[inline(always)]
    fn loss(self, margin: f64) -> f64 {
        let excess = shrink(self.target - margin, self.epsilon);
        let best = within(excess * self.curvature.recip(), self.bounds);
        (excess - 0.5 * self.curvature * best) * best
    }

    /// The sample's share of the duality gap.
    #[inline(always)]
    pub fn gap(self, a: f64, margin: f64) -> f64 {
        self.value(a) + self.loss(margin) + a * margin
    }

    /// How far the margin can change before a step moves `a`. It is negative if one does.
    #[inline(always)]
    pub fn slack(self, a: f64, margin: f64) -> f64 {
        let (pull, [lower, upper]) = (self.pull(a, margin), self.bounds);
        let down = pull + if a > 0.0 { -self.epsilon } else { self.epsilon };
        let up = if a < 0.0 { -self.epsilon } else { self.epsilon } - pull;
        let down = if a == lower { f64::INFINITY } else { down };
        let up = if a == upper { f64::INFINITY } else { up };
        if down < up { down } else { up }
    }

    #[inline(always)]
    pub fn is_at_kink(self, a: f64) -> bool {
        (a == 0.0) & (self.epsilon > 0.0) | (a == self.bounds[0]) | (a == self.bounds[1])
    }
}

impl Penalty for SampleDual<'_> {
    fn value(&self, sample: usize, a: &[f64]) -> f64 {
        self.term(sample).value(a[0])
    }

    fn prox(&self, sample: usize, curvature: f64, point: &mut [f64]) {
        point[0] = self.term(sample).step(point[0], 0.0, curvature);
    }

    fn change(&self, sample: usize, from: &[f64], to: &[f64]) -> f64 {
        self.term(sample).change(from[0], to[0])
    }
}

impl Structure for SampleDual<'_> {
    fn is_convex(&self) -> bool {
        true
    }

    fn dual_scale(&self, _sample: usize, _a: &[f64], _pull: &[f64]) -> f64 {
        1.0
    }

    fn conjugate(&self, sample: usize, neg_gradient: &[f64]) -> f64 {
        self.term(sample).loss(-neg_gradient[0])
    }

    fn is_at_kink(&self, sample: usize, a: &[f64]) -> bool {
        self.term(sample).is_at_kink(a[0])
    }

    fn as_sample_dual(&self) -> Option<SampleDual<'_>> {
        Some(*self)
    }

    fn pieces(&self, sample: usize, a: &[f64], visit: &mut dyn FnMut(usize, Piece)) {
        let (term, a) = (self.term(sample), a[0]);
        if !term.is_at_kink(a) {
            let SampleTerm { epsilon, curvature, bounds: mut ends, .. } = term;
            if epsilon > 0.0 {
                ends[usize::from(a < 0.0)] = 0.0;
            }
            let slope = epsilon.copysign(a) - term.pull(a, 0.0);
            visit(0, Piece { slope, curvature, lower: ends[0], upper: ends[1] });
        }
    }

    fn make_feasible(&self, a: &mut [f64]) {
        a.iter_mut().enumerate().for_each(|(sample, a)| *a = within(*a, self.term(sample).bounds));
    }
}
