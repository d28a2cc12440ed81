//! A penalty on single coordinates, with a factor and bounds for each.

use super::ElasticNet;
use super::Verdict;
use super::{Penalty, Piece, Structure};

/// A number for each feature: the listed ones, and `others` for any beyond the list.
#[derive(Clone, Copy)]
pub(crate) struct PerFeature<'a> {
    pub listed: &'a [f64],
    pub others: f64,
}

impl PerFeature<'_> {
    pub const fn all(value: f64) -> Self {
        Self { listed: &[], others: value }
    }

    #[inline(always)]
    pub fn at(self, feature: usize) -> f64 {
        self.listed.get(feature).copied().unwrap_or(self.others)
    }
}

/// What is particular to one coordinate: Ψ is `weight` times the shape from `lower` to `upper`.
#[derive(Clone, Copy)]
pub(crate) struct Terms {
    pub weight: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Terms {
    #[inline(always)]
    pub fn clamp(self, x: f64) -> f64 {
        if x < self.lower {
            self.lower
        } else if x > self.upper {
            self.upper
        } else {
            x
        }
    }
}

/// An even function of one number that is 0 at 0. Methods are as in [`Structure`].
pub(crate) trait Shape {
    const IS_CONVEX: bool = false;
    /// Whether it is zero everywhere.
    fn is_void(&self) -> bool;
    fn value(&self, x: f64) -> f64;
    fn change(&self, from: f64, to: f64) -> f64 {
        self.value(to) - self.value(from)
    }
    fn prox(&self, terms: Terms, curvature: f64, point: f64) -> f64;
    fn threshold(&self, weight: f64, curvature: f64) -> f64;
    /// The piece at `x`, unweighted and without bounds; none at a kink.
    fn piece(&self, x: f64) -> Option<Piece>;
    fn dual_scale(&self, _terms: Terms, _x: f64, _pull: f64) -> f64 {
        0.0
    }
    fn conjugate(&self, _terms: Terms, _pull: f64) -> f64 {
        f64::INFINITY
    }
}

/// Σ multiplier · factors_j · shape(x_j) within bounds. An infinite factor holds x_j at zero.
pub(crate) struct Separable<'a, S> {
    pub shape: S,
    pub multiplier: f64,
    pub factors: PerFeature<'a>,
    pub lower: PerFeature<'a>,
    pub upper: PerFeature<'a>,
}

impl<S> Separable<'_, S> {
    #[inline(always)]
    fn terms(&self, j: usize) -> Terms {
        let factor = self.factors.at(j);
        if factor == f64::INFINITY {
            return Terms { weight: 0.0, lower: 0.0, upper: 0.0 };
        }
        Terms { weight: self.multiplier * factor, lower: self.lower.at(j), upper: self.upper.at(j) }
    }
}

impl<S: Shape> Penalty for Separable<'_, S> {
    fn value(&self, j: usize, x: &[f64]) -> f64 {
        let terms = self.terms(j);
        if terms.clamp(x[0]) == x[0] {
            terms.weight * self.shape.value(x[0])
        } else {
            f64::INFINITY
        }
    }

    fn prox(&self, j: usize, curvature: f64, point: &mut [f64]) {
        point[0] = self.shape.prox(self.terms(j), curvature, point[0]);
    }

    fn change(&self, j: usize, from: &[f64], to: &[f64]) -> f64 {
        self.terms(j).weight * self.shape.change(from[0], to[0])
    }
}

impl<S: Shape> Structure for Separable<'_, S> {
    fn is_convex(&self) -> bool {
        S::IS_CONVEX
    }

    fn has_free_coordinates(&self) -> bool {
        self.shape.is_void() || self.factors.others == 0.0 || self.factors.listed.contains(&0.0)
    }

    fn dual_scale(&self, j: usize, x: &[f64], neg_gradient: &[f64]) -> f64 {
        self.shape.dual_scale(self.terms(j), x[0], neg_gradient[0])
    }

    fn conjugate(&self, j: usize, neg_gradient: &[f64]) -> f64 {
        self.shape.conjugate(self.terms(j), neg_gradient[0])
    }

    fn threshold(&self, j: usize, curvature: f64) -> f64 {
        let terms = self.terms(j);
        if terms.lower == terms.upper {
            return f64::INFINITY;
        }
        self.shape.threshold(terms.weight, curvature)
    }

    fn as_elastic_net(&self, j: usize) -> (ElasticNet, [f64; 2]) {
        let Terms { weight, lower, upper } = self.terms(j);
        let l2 = self.shape.piece(1.0).map_or(0.0, |piece| weight * piece.curvature);
        (ElasticNet { l1: self.shape.threshold(weight, 0.0), l2 }, [lower, upper])
    }

    fn common_threshold(&self) -> Option<f64> {
        let weight = self.multiplier * self.factors.others;
        (S::IS_CONVEX && self.factors.listed.is_empty()).then(|| self.shape.threshold(weight, 0.0))
    }

    fn judge(
        &self,
        j: usize,
        curvature: f64,
        [x, neg_gradient]: [&[f64]; 2],
        _: &mut Vec<f64>,
    ) -> Verdict {
        let terms = self.terms(j);
        let step = self.shape.prox(terms, curvature, x[0] + neg_gradient[0] / curvature) - x[0];
        Verdict {
            length: curvature * step * step,
            value: self.value(j, x),
            dual_scale: self.shape.dual_scale(terms, x[0], neg_gradient[0]),
            is_at_kink: x[0] == 0.0,
        }
    }

    fn pieces(&self, j: usize, x: &[f64], visit: &mut dyn FnMut(usize, Piece)) {
        let Terms { weight, lower, upper } = self.terms(j);
        let flat = Piece { slope: 0.0, curvature: 0.0, lower, upper };
        let piece = if weight == 0.0 { Some(flat) } else { self.shape.piece(x[0]) };
        if let Some(piece) = piece.filter(|_| lower < x[0] && x[0] < upper) {
            let (lower, upper) = (piece.lower.max(lower), piece.upper.min(upper));
            let (slope, curvature) = (weight * piece.slope, weight * piece.curvature);
            visit(0, Piece { slope, curvature, lower, upper });
        }
    }

    fn make_feasible(&self, x: &mut [f64]) {
        let listed = [self.factors, self.lower, self.upper].map(|values| values.listed.len());
        let is_bounded = self.lower.others.is_finite() || self.upper.others.is_finite();
        let count = if is_bounded { x.len() } else { listed.into_iter().max().unwrap_or(0) };
        x.iter_mut().take(count).enumerate().for_each(|(j, x)| *x = self.terms(j).clamp(*x));
    }
}
