//! The group Lasso, its elastic net, and the sparse-group Lasso.

use super::{Penalty, Piece, Structure, shrink};
use crate::kernel::norm;
use crate::partition::Partition;

/// Σ factors_g · (l1 · ‖x_g‖₁ + l2 · √size_g · ‖x_g‖₂ + ridge/2 · ‖x_g‖²). An infinite factor holds a
/// group at zero.
pub(crate) struct SparseGroup<'a> {
    pub partition: &'a Partition,
    pub factors: &'a [f64],
    pub l1: f64,
    pub l2: f64,
    pub ridge: f64,
    /// So many groups, from the first on, may not be negative.
    pub positive_groups: usize,
}

impl SparseGroup<'_> {
    /// The weights of the two norms, or none if the group is held at zero.
    fn weights(&self, group: usize) -> Option<(f64, f64)> {
        let (factor, size) = (self.factors[group], self.partition.part(group).len());
        factor.is_finite().then(|| (factor * self.l1, factor * self.l2 * (size as f64).sqrt()))
    }

    fn ridge(&self, group: usize) -> f64 {
        self.factors[group] * self.ridge
    }

    /// The length of what the ℓ1 term leaves of `scale` times a group's `pull`.
    fn excess(&self, group: usize, pull: &[f64], scale: f64, l1: f64) -> f64 {
        norm(pull.iter().map(|&pull| self.shrink(group, scale * pull, l1)))
    }

    fn shrink(&self, group: usize, value: f64, amount: f64) -> f64 {
        shrink(if group < self.positive_groups { value.max(0.0) } else { value }, amount)
    }
}

impl Penalty for SparseGroup<'_> {
    fn groups(&self) -> Option<&Partition> {
        Some(self.partition)
    }

    fn value(&self, group: usize, x: &[f64]) -> f64 {
        let length = norm(x.iter().copied());
        match self.weights(group) {
            _ if length == 0.0 => 0.0,
            Some((l1, l2)) if group >= self.positive_groups || x.iter().all(|&x| x >= 0.0) => {
                l1 * x.iter().map(|x| x.abs()).sum::<f64>()
                    + (l2 + 0.5 * self.ridge(group) * length) * length
            }
            _ => f64::INFINITY,
        }
    }

    fn prox(&self, group: usize, curvature: f64, point: &mut [f64]) {
        let Some((l1, l2)) = self.weights(group) else { return point.fill(0.0) };
        point.iter_mut().for_each(|x| *x = self.shrink(group, *x, l1 / curvature));
        let length = norm(point.iter().copied());
        match shrink(length, l2 / curvature) / (1.0 + self.ridge(group) / curvature) {
            0.0 => point.fill(0.0),
            kept => point.iter_mut().for_each(|x| *x *= kept / length),
        }
    }

    fn change(&self, group: usize, from: &[f64], to: &[f64]) -> f64 {
        let lengths = norm(from.iter().copied()) + norm(to.iter().copied());
        let Some((l1, l2)) = self.weights(group).filter(|_| lengths > 0.0) else {
            return 0.0;
        };
        let ridge = 0.5 * self.ridge(group);
        let term = |(a, b): (&f64, &f64)| {
            l1 * (b.abs() - a.abs()) + (b - a) * (l2 * ((b + a) / lengths) + ridge * (b + a))
        };
        from.iter().zip(to).map(term).sum()
    }
}

impl Structure for SparseGroup<'_> {
    fn is_convex(&self) -> bool {
        true
    }

    fn has_free_coordinates(&self) -> bool {
        self.l1 + self.l2 + self.ridge == 0.0 || self.factors.contains(&0.0)
    }

    fn dual_scale(&self, group: usize, _x: &[f64], neg_gradient: &[f64]) -> f64 {
        let Some((l1, l2)) = self.weights(group) else { return 1.0 };
        let excess = |scale: f64| self.excess(group, neg_gradient, scale, l1);
        if self.ridge(group) > 0.0 || excess(1.0) <= l2 {
            return 1.0;
        } else if l1 == 0.0 {
            return l2 / excess(1.0);
        }
        let (mut inside, mut outside) = (l1 / norm(neg_gradient.iter().copied()), 1.0);
        for _ in 0..56 {
            let middle = 0.5 * (inside + outside);
            *(if excess(middle) <= l2 { &mut inside } else { &mut outside }) = middle;
        }
        inside
    }

    fn conjugate(&self, group: usize, pull: &[f64]) -> f64 {
        let (weights, ridge) = (self.weights(group), self.ridge(group));
        weights.filter(|_| ridge > 0.0).map_or(0.0, |(l1, l2)| {
            0.5 * shrink(self.excess(group, pull, 1.0, l1), l2).powi(2) / ridge
        })
    }

    fn threshold(&self, group: usize, _curvature: f64) -> f64 {
        self.weights(group).map_or(f64::INFINITY, |(l1, l2)| l1 + l2)
    }

    fn is_sum_of_norms(&self) -> bool {
        self.l1 + self.ridge == 0.0 && self.positive_groups == 0
    }

    /// A norm has no curvature along x.
    fn radial_relief(&self, group: usize, x: &[f64]) -> f64 {
        self.weights(group).map_or(0.0, |(_, l2)| l2 / norm(x.iter().copied()).powi(3))
    }

    /// From ‖s‖ ≤ (‖s‖²/‖x‖ + ‖x‖)/2, which is tight at s = x.
    fn pieces(&self, group: usize, x: &[f64], visit: &mut dyn FnMut(usize, Piece)) {
        let Some((l1, l2)) = self.weights(group) else { return };
        let curvature =
            self.ridge(group) + if l2 > 0.0 { l2 / norm(x.iter().copied()) } else { 0.0 };
        let has_kink = l1 > 0.0 || group < self.positive_groups;
        for (k, &x) in x.iter().enumerate() {
            if curvature.is_finite() && (x != 0.0 || !has_kink) {
                let lower = if has_kink && x > 0.0 { 0.0 } else { f64::NEG_INFINITY };
                let upper = if has_kink && x < 0.0 { 0.0 } else { f64::INFINITY };
                visit(k, Piece { slope: l1.copysign(x) + curvature * x, curvature, lower, upper });
            }
        }
    }
}
