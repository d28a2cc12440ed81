//! Newton's method, for a convex loss with a ridge or with no penalty.

use super::{Budget, Outcome, Strategy, Turn};
use crate::error::Result;
use crate::penalty::Structure;
use crate::problem::{Descent, Primal};

/// Its factor is the problem's, and so serves along a path and for the last check.
#[derive(Default)]
pub(crate) struct Newton {
    size: usize,
    /// The digits that steps are solved to beyond those asked for. A rough step can push one row off
    /// a hinge's margin as it runs into another, and the next one back again.
    care: f64,
}

impl Newton {
    /// None if the budget ran out.
    pub(super) fn step(
        &mut self,
        problem: &mut Primal<'_>,
        penalty: &dyn Structure,
        reduction: f64,
        budget: &mut Budget<'_>,
    ) -> Option<Descent> {
        self.size = problem.model.x.len();
        let descent =
            problem.descend(penalty, (reduction * 0.1_f64.powf(self.care), usize::MAX), budget)?;
        self.care = (self.care + if descent.length < 1e-3 { 0.5 } else { -0.1 }).clamp(0.0, 8.0);
        budget.count_passes(descent.products.max(1), self.size);
        Some(descent)
    }
}

impl Strategy<Primal<'_>> for Newton {
    fn advance(
        &mut self,
        problem: &mut Primal<'_>,
        Turn { penalty, estimate, .. }: Turn<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Outcome> {
        let (tolerance, certificate) = (budget.tolerance(), &estimate.certificate);
        let error = tolerance.error(certificate);
        let needed = match certificate.is_gap_proven {
            // A gap of F itself may stand for a far greater one.
            true if error >= 1.0 => 0.003 * tolerance.relative.sqrt(),
            true => 0.3 * (tolerance.relative / error).sqrt(),
            false => 0.3 * tolerance.relative / error,
        };
        // A model that is only near f is solved about as exactly as it holds.
        let held = if problem.model.has_constant_hessian() {
            0.0
        } else {
            certificate.stationarity.min(0.1)
        };
        let reduction = needed.max(held).clamp(1e-14, 0.3);
        let descent = self.step(problem, penalty, reduction, budget).unwrap_or_default();
        // Then the estimate's gradient serves for the check too.
        if needed >= held {
            problem.model.refresh();
        }
        problem.take_gradient_and_stats();
        let wants_check = descent.promise <= tolerance.relative.powi(2) * certificate.objective;
        Ok(Outcome { wants_check, ..Outcome::default() })
    }

    fn block_size(&self) -> usize {
        self.size.max(1)
    }
}
