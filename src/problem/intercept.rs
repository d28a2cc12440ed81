//! Minimises over an unpenalised intercept, so that no strategy has to.

use super::LinearModel;
use crate::loss::Point;

/// The share of ‖∇g‖₁ below which its sum is removed by projection and not by iteration.
const NEARLY_FITTED: f64 = 1e-9;

impl LinearModel<'_> {
    /// Leaves the best intercept for x, and a loss gradient that sums to zero, as a dual point must.
    pub(super) fn fit_intercept(&mut self) {
        let Some(mut intercept) = self.intercept else { return };
        let (mut below, mut above) = (f64::NEG_INFINITY, f64::INFINITY);
        let bound = self.datafit.curvature_bound().map(|bound| bound * self.total_weight);
        let mut reach = bound.map_or(1.0, |bound| 16.0 * self.point.total.slope.abs() / bound);
        for _ in 0..200 {
            let total = self.point.total;
            if total.slope.abs() <= NEARLY_FITTED * self.point.gradient_size || total.slope.is_nan()
            {
                break;
            }
            *(if total.slope > 0.0 { &mut above } else { &mut below }) = intercept;
            // Newton's step, within a reach that doubles and a bracket that shrinks.
            let newton = intercept - (total.slope / total.curvature).max(-reach).min(reach);
            let next =
                if below < newton && newton < above { newton } else { 0.5 * (below + above) };
            if !(below < next && next < above) {
                break;
            }
            self.point.scores.iter_mut().for_each(|score| *score += next - intercept);
            self.evaluate();
            (intercept, reach) = (next, 2.0 * reach);
        }
        self.intercept = Some(intercept);
        if let Some(scored) = &mut self.scored {
            scored.intercept = self.intercept;
        }
        let Point { loss_gradient, curvatures, total, .. } = &mut self.point;
        if total.curvature > 0.0 {
            let shift = total.slope / total.curvature;
            for (row, slope) in loss_gradient.iter_mut().enumerate() {
                *slope -=
                    shift * curvatures.get(row).copied().unwrap_or_else(|| self.rows.weight(row));
            }
        }
    }

    /// Whether the loss gradient sums to zero, if it must. Without curvature it cannot be projected.
    pub(super) fn is_intercept_fitted(&self) -> bool {
        let Point { total, gradient_size, .. } = self.point;
        self.intercept.is_none()
            || total.curvature > 0.0
            || total.slope.abs() <= 1e-14 * gradient_size
    }
}
