//! The group Lasso and the sparse-group Lasso.

use super::{Penalty, Piece, Structure, shrink};
use crate::kernel::norm;
use crate::partition::Partition;

/// Σ factors_g · (l1 · ‖x_g‖₁ + l2 · √size_g · ‖x_g‖₂). An infinite factor holds a group at zero.
pub(crate) struct SparseGroup<'a> {
    pub partition: &'a Partition,
    pub factors: &'a [f64],
    pub l1: f64,
    pub l2: f64,
    /// So many groups, from the first on, may not be negative.
    pub positive_groups: usize,
}

impl SparseGroup<'_> {
    /// The weights of the two norms, or none if the group is held at zero.
    fn weights(&self, group: usize, size: usize) -> Option<(f64, f64)> {
        let factor = self.factors[group];
        factor.is_finite().then(|| (factor * self.l1, factor * self.l2 * (size as f64).sqrt()))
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
        match self.weights(group, x.len()) {
            _ if length == 0.0 => 0.0,
            Some((l1, l2)) if group >= self.positive_groups || x.iter().all(|&x| x >= 0.0) => {
                l1 * x.iter().map(|x| x.abs()).sum::<f64>() + l2 * length
            }
            _ => f64::INFINITY,
        }
    }

    fn prox(&self, group: usize, curvature: f64, point: &mut [f64]) {
        let Some((l1, l2)) = self.weights(group, point.len()) else { return point.fill(0.0) };
        point.iter_mut().for_each(|x| *x = self.shrink(group, *x, l1 / curvature));
        let length = norm(point.iter().copied());
        match shrink(length, l2 / curvature) {
            0.0 => point.fill(0.0),
            kept => point.iter_mut().for_each(|x| *x *= kept / length),
        }
    }

    fn change(&self, group: usize, from: &[f64], to: &[f64]) -> f64 {
        let lengths = norm(from.iter().copied()) + norm(to.iter().copied());
        let Some((l1, l2)) = self.weights(group, from.len()).filter(|_| lengths > 0.0) else {
            return 0.0;
        };
        let term =
            |(a, b): (&f64, &f64)| l1 * (b.abs() - a.abs()) + l2 * (b - a) * ((b + a) / lengths);
        from.iter().zip(to).map(term).sum()
    }
}

impl Structure for SparseGroup<'_> {
    fn is_convex(&self) -> bool {
        true
    }

    fn has_free_coordinates(&self) -> bool {
        self.l1 + self.l2 == 0.0 || self.factors.contains(&0.0)
    }

    fn dual_scale(&self, group: usize, _x: &[f64], neg_gradient: &[f64]) -> f64 {
        let Some((l1, l2)) = self.weights(group, neg_gradient.len()) else { return 1.0 };
        let excess = |scale: f64| {
            norm(
                neg_gradient
                    .iter()
                    .map(|&neg_gradient| self.shrink(group, scale * neg_gradient, l1)),
            )
        };
        if excess(1.0) <= l2 {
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

    fn conjugate(&self, _group: usize, _pull: &[f64]) -> f64 {
        0.0
    }

    fn threshold(&self, group: usize, _curvature: f64) -> f64 {
        self.weights(group, self.partition.part(group).len())
            .map_or(f64::INFINITY, |(l1, l2)| l1 + l2)
    }

    fn is_sum_of_norms(&self) -> bool {
        self.l1 == 0.0 && self.positive_groups == 0
    }

    /// A norm has no curvature along x.
    fn radial_relief(&self, group: usize, x: &[f64]) -> f64 {
        self.weights(group, x.len()).map_or(0.0, |(_, l2)| l2 / norm(x.iter().copied()).powi(3))
    }

    /// From ‖s‖ ≤ (‖s‖²/‖x‖ + ‖x‖)/2, which is tight at s = x.
    fn pieces(&self, group: usize, x: &[f64], visit: &mut dyn FnMut(usize, Piece)) {
        let Some((l1, l2)) = self.weights(group, x.len()) else { return };
        let curvature = if l2 > 0.0 { l2 / norm(x.iter().copied()) } else { 0.0 };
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
