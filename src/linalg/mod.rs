//! Linear algebra on the columns of a working set: Gram matrices, Cholesky factors, conjugate
//! gradients and spectral norms.

pub(crate) mod conjugate;
mod factor;
mod format;
mod gram;
mod lanes;
mod panel;
mod spectral;
#[cfg(test)]
mod tests;

pub(crate) use factor::Member;
pub(crate) use gram::Gram;
pub(crate) use spectral::largest_eigenvalue;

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
}
