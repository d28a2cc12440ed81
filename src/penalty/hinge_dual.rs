//! The separable part of the dual SVM.

use super::{Penalty, PerFeature, Piece, Structure, within};

/// −a + γa²/(2w) for a from 0 to the sample's weight w, or without end for the squared hinge.
///
/// With this as Ψ, the rest of the dual is least squares, and is solved as the Lasso is.
#[derive(Clone, Copy)]
pub(crate) struct HingeDual<'a> {
    pub weights: PerFeature<'a>,
    pub smoothing: f64,
    pub is_bounded: bool,
}

impl HingeDual<'_> {
    /// The curvature γ/w and the upper bound of one sample.
    #[inline(always)]
    pub fn terms(&self, sample: usize) -> (f64, f64) {
        match self.weights.at(sample) {
            0.0 => (0.0, 0.0),
            weight => {
                (self.smoothing / weight, if self.is_bounded { weight } else { f64::INFINITY })
            }
        }
    }
}

impl Penalty for HingeDual<'_> {
    fn value(&self, sample: usize, a: &[f64]) -> f64 {
        let (bend, upper) = self.terms(sample);
        if (0.0..=upper).contains(&a[0]) { (0.5 * bend * a[0] - 1.0) * a[0] } else { f64::INFINITY }
    }

    fn prox(&self, sample: usize, curvature: f64, point: &mut [f64]) {
        let (bend, upper) = self.terms(sample);
        let step = (1.0 - bend * point[0]) * (curvature + bend).recip();
        point[0] = within(point[0] + step, [0.0, upper]);
    }

    fn change(&self, sample: usize, from: &[f64], to: &[f64]) -> f64 {
        (0.5 * self.terms(sample).0 * (to[0] + from[0]) - 1.0) * (to[0] - from[0])
    }
}

impl Structure for HingeDual<'_> {
    fn is_convex(&self) -> bool {
        true
    }

    fn dual_scale(&self, _sample: usize, _a: &[f64], _pull: &[f64]) -> f64 {
        1.0
    }

    /// The sample's weighted loss at the margin −`neg_gradient`.
    fn conjugate(&self, sample: usize, neg_gradient: &[f64]) -> f64 {
        let ((bend, upper), shortfall) = (self.terms(sample), 1.0 + neg_gradient[0]);
        let best = if shortfall > 0.0 { (shortfall / bend).min(upper) } else { 0.0 };
        (shortfall - 0.5 * bend * best) * best
    }

    fn is_at_kink(&self, sample: usize, a: &[f64]) -> bool {
        a[0] == 0.0 || a[0] == self.terms(sample).1
    }

    fn pieces(&self, sample: usize, a: &[f64], visit: &mut dyn FnMut(usize, Piece)) {
        let (curvature, upper) = self.terms(sample);
        if !self.is_at_kink(sample, a) {
            visit(0, Piece { slope: curvature * a[0] - 1.0, curvature, lower: 0.0, upper });
        }
    }

    fn make_feasible(&self, a: &mut [f64]) {
        a.iter_mut().enumerate().for_each(|(i, a)| *a = a.max(0.0).min(self.terms(i).1));
    }
}
