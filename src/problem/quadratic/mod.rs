//! Quadratic models of f on a working set, which keep either the residual or a Gram matrix.

mod gram_model;
mod model;
mod residual;

pub(crate) use gram_model::GramModel;
pub(crate) use model::QuadraticModel;
pub(crate) use residual::Residual;

use super::Blockwise;
use crate::linalg::Face;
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

    /// The modelled nanoseconds of [`Self::newton`], where plain steps would need `epochs`.
    fn newton_cost(&self, face: &Face, epochs: f64) -> f64;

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
