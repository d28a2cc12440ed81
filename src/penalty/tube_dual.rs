//! The separable part of the dual of a quantile or an ε-insensitive regression with ℓ2.

use super::{Penalty, PerFeature, Piece, Structure, shrink, within};

/// ε|a| − ya, for a within `range` times the sample's weight.
#[derive(Clone, Copy)]
pub(crate) struct TubeDual<'a> {
    pub weights: PerFeature<'a>,
    /// y is a sample's target less the `level`.
    pub targets: &'a [f64],
    pub level: f64,
    pub epsilon: f64,
    pub range: [f64; 2],
}

impl TubeDual<'_> {
    #[inline(always)]
    pub fn bounds(&self, sample: usize) -> [f64; 2] {
        self.range.map(|end| end * self.weights.at(sample))
    }

    #[inline(always)]
    fn target(&self, sample: usize) -> f64 {
        self.targets[sample] - self.level
    }

    #[inline(always)]
    fn nearest(&self, sample: usize, a: f64) -> f64 {
        within(a, self.bounds(sample))
    }
}

impl Penalty for TubeDual<'_> {
    fn value(&self, sample: usize, a: &[f64]) -> f64 {
        if self.nearest(sample, a[0]) == a[0] {
            self.change(sample, &[0.0], a)
        } else {
            f64::INFINITY
        }
    }

    fn prox(&self, sample: usize, curvature: f64, point: &mut [f64]) {
        let pull = curvature * point[0] + self.target(sample);
        point[0] = self.nearest(sample, shrink(pull, self.epsilon) * curvature.recip());
    }

    fn change(&self, sample: usize, from: &[f64], to: &[f64]) -> f64 {
        self.epsilon * (to[0].abs() - from[0].abs()) - self.target(sample) * (to[0] - from[0])
    }
}

impl Structure for TubeDual<'_> {
    fn is_convex(&self) -> bool {
        true
    }

    fn dual_scale(&self, _sample: usize, _a: &[f64], _pull: &[f64]) -> f64 {
        1.0
    }

    /// The sample's weighted loss at the score −`neg_gradient`.
    fn conjugate(&self, sample: usize, neg_gradient: &[f64]) -> f64 {
        let excess = shrink(self.target(sample) + neg_gradient[0], self.epsilon);
        excess * self.bounds(sample)[usize::from(excess > 0.0)]
    }

    fn is_at_kink(&self, sample: usize, a: &[f64]) -> bool {
        a[0] == 0.0 && self.epsilon > 0.0 || self.bounds(sample).contains(&a[0])
    }

    fn pieces(&self, sample: usize, a: &[f64], visit: &mut dyn FnMut(usize, Piece)) {
        if !self.is_at_kink(sample, a) {
            let mut ends = self.bounds(sample);
            if self.epsilon > 0.0 {
                ends[usize::from(a[0] < 0.0)] = 0.0;
            }
            let slope = self.epsilon.copysign(a[0]) - self.target(sample);
            visit(0, Piece { slope, curvature: 0.0, lower: ends[0], upper: ends[1] });
        }
    }

    fn make_feasible(&self, a: &mut [f64]) {
        a.iter_mut().enumerate().for_each(|(sample, a)| *a = self.nearest(sample, *a));
    }
}
