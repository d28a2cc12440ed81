//! How far a point is from optimal: the duality gap, and the size of its proximal steps.

use crate::penalty::Structure;

/// The stationarity of the unpenalised coordinates below which the slopes count as orthogonal to
/// their columns. What is left then changes the gap by about its square.
pub(super) const BALANCED: f64 = 1e-9;

#[derive(Clone, Copy, Default)]
pub(super) struct Certificate {
    /// The user's objective: the primal one, if the solver works on a dual.
    pub objective: f64,
    /// The solver's F.
    pub minimised: f64,
    /// The gap, if the point is balanced.
    pub gap: Option<f64>,
    /// Whether the gap shrinks as the steps do, and not as their square.
    pub is_gap_linear: bool,
    pub stationarity: f64,
    /// The stationarity of the unpenalised coordinates, where there is a gap.
    pub imbalance: f64,
    /// Whether F, which cannot be negative, is rounding error beside its value at x = 0.
    pub is_zero: bool,
    /// Whether it rests on estimates or a running residual. It may then steer, but end no solve.
    pub is_rough: bool,
}

impl Certificate {
    pub fn of_stationarity(objective: f64, violation: f64, magnitude: f64) -> Self {
        let stationarity =
            if violation == 0.0 { 0.0 } else { (0.5 * violation / magnitude).sqrt() };
        Self { objective, minimised: objective, stationarity, ..Self::default() }
    }

    pub fn is_balanced(&self) -> bool {
        self.imbalance <= BALANCED || self.is_zero
    }

    /// A gap that holds. The dual point 0 always gives the objective itself.
    pub fn proven_gap(&self) -> Option<f64> {
        self.gap.map(|gap| if self.is_balanced() { gap } else { self.objective })
    }
}

/// curvature · ‖d‖² for the proximal step d from `x` against the gradient −`pull`, into `point`.
#[inline]
pub(super) fn prox_step_length(
    penalty: &dyn Structure,
    group: usize,
    curvature: f64,
    x: &[f64],
    pull: &[f64],
    point: &mut Vec<f64>,
) -> f64 {
    point.clear();
    point.extend(x.iter().zip(pull).map(|(x, pull)| x + pull / curvature));
    penalty.prox(group, curvature, point);
    point.iter().zip(x).map(|(new, old)| curvature * (new - old) * (new - old)).sum()
}
