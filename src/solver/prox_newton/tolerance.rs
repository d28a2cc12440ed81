//! How exactly a round minimises its model. Violations are √(Σ L d²) over an epoch's steps d.

use crate::certify::Estimate;
use crate::constants::{LEAST_EPOCHS, LOOSE, MOST_EPOCHS, PASSES_PER_ROUND, POLISHING};
use crate::problem::{LinearModel, Pacing};
use crate::solver::Budget;
use crate::tune::cost;

#[derive(Clone, Copy)]
pub(super) struct InnerTolerance {
    /// The violation that is expected to meet the solve's tolerance.
    pub tight: f64,
    /// The violation below which the working set is more likely the limit than the steps are.
    loose: f64,
    /// The violation at the start.
    pub first: f64,
    /// The violation that rounding leaves.
    rounding: f64,
    /// The modelled cost of another round. Up to that much is spent on going from loose to tight.
    round_cost: f64,
    /// See [`POLISHING`].
    polishing: f64,
    /// After this many epochs the choice between the residual and a Gram matrix is made again.
    pub epochs: usize,
}

impl InnerTolerance {
    pub fn new(
        estimate: &Estimate,
        model: &LinearModel<'_>,
        pacing: Pacing,
        budget: &Budget<'_>,
        (epochs_seen, error_per_violation): (f64, f64),
    ) -> Self {
        let (certificate, violation) = (&estimate.certificate, estimate.violation());
        let tolerance = budget.tolerance();
        let mut needed = tolerance.relative / tolerance.error(certificate);
        if certificate.gap.is_some() && !certificate.is_gap_linear {
            needed = needed.sqrt();
        }
        let needed = needed.min(tolerance.relative / certificate.dual_infeasibility).min(1.0);
        let LinearModel { design, support, x, .. } = model;
        let size: f64 = support.iter().map(|&j| model.centred_norm_sq(j) * x[j] * x[j]).sum();
        let rounding = f64::EPSILON * (model.curvature_bound() * size).sqrt();
        let target = (needed * violation).min(tolerance.relative / error_per_violation);
        let tight = (pacing.margin * target).max(rounding);
        let loose = (LOOSE[0] * estimate.inactive_violation.sqrt()).max(LOOSE[1] * violation);
        // The first estimate reads nothing, since preparing the matrix has left the gradient.
        let is_first = estimate.entries == 0 && !design.is_sparse;
        let read = if is_first { design.total_rows * design.cols() } else { estimate.entries };
        let entries = read + design.entries_of(support);
        let is_exact = model.has_constant_hessian();
        let passes = if is_exact && pacing.is_selective { PASSES_PER_ROUND } else { 0.0 };
        Self {
            tight,
            loose: tight.max(loose),
            first: violation,
            rounding,
            round_cost: passes
                * if design.is_sparse { cost::pass } else { cost::shared_pass }(design, entries),
            polishing: if is_exact { POLISHING } else { 0.0 },
            epochs: (epochs_seen as usize).clamp(LEAST_EPOCHS, MOST_EPOCHS),
        }
    }

    /// For a round that can be the last: aims at least as low as `violation`, and never loosely.
    pub fn tighten(&mut self, violation: f64) {
        self.loose = self.tight;
        self.tight = self.tight.min(violation).max(self.rounding);
    }

    /// The modelled cost of the further rounds that so many `epochs` on a residual are cut into.
    pub fn cost_of_cuts(&self, epochs: f64) -> f64 {
        (epochs / self.epochs as f64 - 1.0).max(0.0) * self.round_cost
    }

    /// For a model that cannot shrink the violation by more than this factor.
    pub fn limit_reduction(&mut self, factor: f64) {
        for aim in [&mut self.tight, &mut self.loose, &mut self.rounding] {
            *aim = aim.max(factor * self.first);
        }
    }

    /// The violation to stop at, with this much spent. The tight one is only a forecast, so while
    /// steps are cheap they go beyond it.
    pub fn aim(&self, spent: f64) -> f64 {
        match spent / self.round_cost {
            _ if spent < self.polishing => self.rounding,
            ..0.2 => self.rounding.max(0.01 * self.tight),
            ..1.0 => self.tight,
            _ => self.loose,
        }
    }
}
