//! What the quadratic models of a loss have in common.

use super::Blockwise;

/// The Hessian AᵀHA of a quadratic model, on the columns of a working set.
///
/// An unpenalised intercept is minimised out of the model, which is the same as centring each
/// column at its mean under H.
#[derive(Clone, Copy)]
pub(crate) struct Curvature<'a> {
    /// The diagonal of H; none if it is the identity.
    pub weights: Option<&'a [f64]>,
    /// The trace of H.
    pub total: f64,
    /// By column, the Hessian's diagonal.
    pub diagonal: &'a [f64],
    /// By column, the means; empty without an intercept.
    pub means: &'a [f64],
}

/// The coordinates at which Ψ is smooth, and the quadratic that F is on them:
/// −pullᵀd + ½ dᵀ(Hessian + ridge)d, for steps d from `lower` to `upper`.
#[derive(Default)]
pub(crate) struct Face {
    pub coordinates: Vec<usize>,
    pub pull: Vec<f64>,
    pub ridge: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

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

    /// A step towards the face's minimiser, meant to shrink the pull by the factor `reduction`, as
    /// so many `epochs` would. It may pass the face's bounds.
    fn newton(&mut self, face: &Face, epochs: f64, reduction: f64) -> Vec<f64>;
}
