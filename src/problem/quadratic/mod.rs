//! Quadratic models of f on a working set, which keep a residual or a Gram matrix.

mod gram_model;
mod model;
mod residual;
mod rounded;

pub(crate) use gram_model::GramModel;
pub(crate) use model::QuadraticModel;
pub(crate) use residual::Residual;
pub(crate) use rounded::RoundedResidual;

use super::Blockwise;
use crate::linalg::{Face, conjugate};
use crate::tune::Meter;

/// A convex quadratic f, on which Newton steps are possible.
pub(crate) trait Quadratic: Blockwise {
    /// Whether a coordinate that does not move costs nearly as much as one that does.
    const IS_COSTLY_AT_REST: bool;
    /// Coordinates come in aligned runs of this many, and single steps are cheapest a run at a time.
    const NEIGHBOURS: usize = 1;

    /// The coordinate under which this model knows a column.
    fn coordinate(&self, column: usize) -> usize;

    /// The Hessian's diagonal entry.
    fn diagonal(&self, coordinate: usize) -> f64;

    /// The modelled nanoseconds to read a coordinate's gradient, and to move it.
    fn step_cost(&self, coordinate: usize) -> [f64; 2];

    /// Whether [`Self::step_in_turn`] is offered, as it is where it beats a call for each step.
    fn steps_in_turn(&self) -> bool {
        false
    }

    /// Moves each of `coordinates` in turn by `step(its place, its gradient)`.
    fn step_in_turn(&mut self, _coordinates: &[usize], _step: impl FnMut(usize, f64) -> f64) {}

    /// The modelled nanoseconds of [`Self::newton`], where plain steps would need `epochs`.
    /// By default it is that of conjugate gradients.
    fn newton_cost(&self, face: &Face, epochs: f64) -> f64 {
        let epoch: f64 = face.coordinates.iter().flat_map(|&j| self.step_cost(j)).sum();
        // Twice the plain cost where epochs would shrink the face as they went.
        let has_bounds = face.lower.iter().chain(&face.upper).any(|bound| bound.is_finite());
        let steps = conjugate::steps_for(epochs);
        epoch * if has_bounds { 2.0 * (3.0 + steps) } else { 0.7 * steps }
    }

    /// A step towards the face's minimiser, meant to shrink the gradient by the factor `reduction`, as
    /// so many `epochs` would. It may pass the face's bounds.
    fn newton(
        &mut self,
        face: &Face,
        epochs: f64,
        reduction: f64,
        meter: &mut dyn Meter,
    ) -> Vec<f64>;
}
