//! ℓ1, ℓ2 and what lies between.

use super::separable::{Shape, Terms};
use super::{Piece, shrink};

/// l1 · |x| + l2/2 · x²
pub(crate) struct ElasticNet {
    pub l1: f64,
    pub l2: f64,
}

impl Shape for ElasticNet {
    const IS_CONVEX: bool = true;

    fn is_void(&self) -> bool {
        self.l1 == 0.0 && self.l2 == 0.0
    }

    fn value(&self, x: f64) -> f64 {
        self.l1 * x.abs() + 0.5 * self.l2 * x * x
    }

    #[inline]
    fn change(&self, from: f64, to: f64) -> f64 {
        self.l1 * (to.abs() - from.abs()) + 0.5 * self.l2 * (to - from) * (to + from)
    }

    #[inline]
    fn prox(&self, terms: Terms, curvature: f64, point: f64) -> f64 {
        let shrunk = shrink(point, terms.weight * self.l1 / curvature);
        if self.l2 == 0.0 {
            return terms.clamp(shrunk);
        }
        terms.clamp(shrunk / (1.0 + terms.weight * self.l2 / curvature))
    }

    fn threshold(&self, weight: f64, _curvature: f64) -> f64 {
        weight * self.l1
    }

    fn piece(&self, x: f64) -> Option<Piece> {
        let lower = if self.l1 > 0.0 && x > 0.0 { 0.0 } else { f64::NEG_INFINITY };
        let upper = if self.l1 > 0.0 && x < 0.0 { 0.0 } else { f64::INFINITY };
        let slope = self.l1.copysign(x) + self.l2 * x;
        (x != 0.0 || self.l1 == 0.0).then_some(Piece { slope, curvature: self.l2, lower, upper })
    }

    fn dual_scale(&self, terms: Terms, x: f64, neg_gradient: f64) -> f64 {
        // A bound that x has not reached is of no use here: it may be as good as infinite.
        let is_held = x == if neg_gradient > 0.0 { terms.upper } else { terms.lower };
        let limit = terms.weight * self.l1;
        if is_held || terms.weight * self.l2 > 0.0 || neg_gradient.abs() <= limit {
            return 1.0;
        }
        if limit > 0.0 { limit / neg_gradient.abs() } else { 0.0 }
    }

    fn conjugate(&self, terms: Terms, neg_gradient: f64) -> f64 {
        let (l1, l2) = (terms.weight * self.l1, terms.weight * self.l2);
        let excess = shrink(neg_gradient, l1);
        let is_rounding = excess.abs() <= 4.0 * f64::EPSILON * l1;
        let best = terms.clamp(if is_rounding { 0.0 } else { excess / l2 });
        neg_gradient * best - terms.weight * self.value(best)
    }
}
