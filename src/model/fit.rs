//! A fitted model.

use super::Strength;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::solver::Report;

/// The result of one solve.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// One for each feature, in the data's own units.
    pub coefficients: Vec<f64>,
    /// 0 for a model without one.
    pub intercept: f64,
    /// For a hinge with ℓ2, each sample's dual variable a_i, so that w = Σ a_i y_i x_i / λ.
    pub dual: Option<Vec<f64>>,
    /// For a classifier, the labels of negative and of positive scores.
    pub classes: Option<[f64; 2]>,
    /// The strength that was used, with a ratio turned into its λ.
    pub strength: Strength,
    /// The certificate, and how the solve went.
    pub report: Report,
}

impl Fit {
    /// The number of coefficients that are not zero.
    pub fn nonzeros(&self) -> usize {
        self.coefficients.iter().filter(|&&coefficient| coefficient != 0.0).count()
    }

    /// Each row's score: its product with the coefficients, plus the intercept.
    ///
    /// # Errors
    /// As [`Matrix::times`].
    pub fn scores<'a>(&self, matrix: impl Into<Matrix<'a>>) -> Result<Vec<f64>> {
        matrix.into().scores(&self.coefficients, self.intercept)
    }
}
