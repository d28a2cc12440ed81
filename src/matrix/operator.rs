//! A matrix that is known only by its products.

use crate::error::{Error, Result, check_finite};

/// Why an [`Operator`] could not form a product. It becomes an [`Error::Operator`].
pub type OperatorError = Box<dyn std::error::Error + Send + Sync>;

/// A real linear map A that is never stored, such as a convolution or a Fourier transform.
///
/// Products are asked for one at a time on the calling thread, and `out` arrives as zeros.
pub trait Operator {
    /// The length of Ax.
    fn rows(&self) -> usize;

    /// The length of x.
    fn cols(&self) -> usize;

    /// Writes Ax.
    ///
    /// # Errors
    /// Any error ends the solve, and no further product is asked for.
    fn apply(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), OperatorError>;

    /// Writes Aᵀu, for the exact transpose of [`Self::apply`], edges included.
    ///
    /// # Errors
    /// As [`Self::apply`].
    fn adjoint(&mut self, u: &[f64], out: &mut [f64]) -> Result<(), OperatorError>;
}

/// The user's operator, with each product checked.
pub(crate) struct Checked<'a>(pub &'a mut dyn Operator);

impl Checked<'_> {
    pub fn apply(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        product("the operator's product Ax", out, |out| self.0.apply(x, out))
    }

    pub fn adjoint(&mut self, u: &[f64], out: &mut [f64]) -> Result<()> {
        product("the operator's adjoint product", out, |out| self.0.adjoint(u, out))
    }
}

fn product(
    what: &'static str,
    out: &mut [f64],
    form: impl FnOnce(&mut [f64]) -> Result<(), OperatorError>,
) -> Result<()> {
    out.fill(0.0);
    form(out).map_err(|cause| Error::Operator(format!("{what} failed: {cause}")))?;
    check_finite(what, out.len(), out)
}
