//! Linear algebra on the columns of a working set: Gram matrices, Cholesky factors, conjugate
//! gradients and spectral norms.

#[cfg(test)]
mod backend_tests;
mod centred;
pub(crate) mod cholesky;
mod common;
pub(crate) mod conjugate;
mod coupled;
mod factor;
mod format;
mod gram;
mod hessian;
mod householder;
pub(crate) mod joint;
mod lanes;
mod moments;
mod normal;
mod panel;
mod preconditioner;
mod ridge;
mod rounded_rows;
pub(crate) mod row_space;
mod shifted;
mod spectral;
mod square_root;
#[cfg(test)]
mod tests;

pub(crate) use centred::Centred;
pub(crate) use common::common_components;
pub(crate) use coupled::Coupling;
pub(crate) use factor::Member;
pub(crate) use gram::Gram;
pub(crate) use hessian::{Accuracy, Hessian, NewtonStep};
pub(crate) use moments::{Moments, Perturbation, Surrogate};
pub(crate) use panel::upper_products;
pub(crate) use preconditioner::Preconditioner;
pub(crate) use ridge::RidgeSpectrum;
pub(crate) use shifted::ShiftedInverse;
pub(crate) use spectral::largest_eigenvalue;
pub(crate) use square_root::SquareRoot;

use crate::kernel::fallible::require_memory;
use crate::matrix::Design;
use crate::penalty::Piece;

/// What a thread needs to form products: faer's buffer, which it cannot do without, and our panels.
const PRODUCT_SCRATCH: usize = 128 << 20;

/// Whether every process can have so many bytes for products and their factor. Those only save time.
pub(crate) fn has_room_for_products(design: &Design<'_>, bytes: usize) -> bool {
    let bytes = bytes + design.team.size() * PRODUCT_SCRATCH;
    !design.peers.any(require_memory("a Gram matrix", bytes).is_err())
}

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
/// −neg_gradientᵀd + ½ dᵀ(Hessian + ridge)d, for steps d from `lower` to `upper`.
#[derive(Default)]
pub(crate) struct Face {
    pub coordinates: Vec<usize>,
    pub neg_gradient: Vec<f64>,
    pub ridge: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// Vectors v, each from some place on, for which F's Hessian is less by vvᵀ. A factor leaves
    /// them out, which only shortens its steps.
    pub reliefs: Vec<(usize, Vec<f64>)>,
}

impl Face {
    pub fn with_capacity(most: usize) -> Self {
        let [neg_gradient, ridge, lower, upper] = [(); 4].map(|()| Vec::with_capacity(most));
        Self {
            coordinates: Vec::with_capacity(most),
            neg_gradient,
            ridge,
            lower,
            upper,
            reliefs: Vec::new(),
        }
    }

    /// Adds a coordinate that is at `x`, with Ψ's part of the quadratic.
    pub fn push(&mut self, coordinate: usize, x: f64, piece: Piece) {
        self.coordinates.push(coordinate);
        self.neg_gradient.push(-piece.slope);
        self.ridge.push(piece.curvature);
        self.lower.push(piece.lower - x);
        self.upper.push(piece.upper - x);
    }

    /// The multiple of `step` at which it meets its first bound.
    pub fn reach(&self, step: &[f64]) -> f64 {
        let bound = |k: usize| if step[k] > 0.0 { self.upper[k] } else { self.lower[k] };
        (0..step.len()).map(|k| (bound(k) / step[k]).abs()).fold(f64::INFINITY, f64::min)
    }

    /// The part on which Ψ is constant.
    pub fn unpenalised(&self) -> Self {
        let is_free = |&k: &usize| self.neg_gradient[k] == 0.0 && self.ridge[k] == 0.0;
        let free: Vec<usize> = (0..self.ridge.len()).filter(is_free).collect();
        let [neg_gradient, ridge, lower, upper] =
            [&self.neg_gradient, &self.ridge, &self.lower, &self.upper]
                .map(|values| free.iter().map(|&k| values[k]).collect());
        let coordinates = free.iter().map(|&k| self.coordinates[k]).collect();
        Self { coordinates, neg_gradient, ridge, lower, upper, reliefs: Vec::new() }
    }
}
