//! A fitted model.

use super::Strength;
use crate::error::Result;
use crate::loss::Baseline;
use crate::matrix::Matrix;
use crate::solver::Report;

/// The result of one solve.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// One for each feature, in the data's own units. With several scores in a row (several targets,
    /// or the multinomial loss), those of each score in turn.
    pub coefficients: Vec<f64>,
    /// 0 for a model without one. With several scores, the first one's.
    pub intercept: f64,
    /// One for each score.
    pub intercepts: Vec<f64>,
    /// Under the multinomial loss, the label of each score, in increasing order.
    pub labels: Vec<f64>,
    /// Under the Cox loss, the hazard of each stratum that has an event.
    pub baselines: Vec<Baseline>,
    /// For a hinge with ℓ2, each sample's dual variable a_i, so that w = Σ a_i y_i x_i / λ.
    pub dual: Option<Vec<f64>>,
    /// For a classifier with a single score, the labels of negative and of positive scores.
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

    /// Each row's score: its product with the coefficients, plus the intercept. Several
    /// scores come one after the other, each for all rows.
    ///
    /// # Errors
    /// As [`Matrix::times`].
    pub fn scores<'a>(&self, matrix: impl Into<Matrix<'a>>) -> Result<Vec<f64>> {
        let matrix = matrix.into();
        let each =
            self.outputs().map(|(coefficients, intercept)| matrix.scores(coefficients, intercept));
        Ok(each.collect::<Result<Vec<_>>>()?.concat())
    }

    /// The coefficients and the intercept of each score.
    pub(super) fn outputs(&self) -> impl Iterator<Item = (&[f64], f64)> {
        let width = self.coefficients.len() / self.intercepts.len().max(1);
        let own = move |k: usize| &self.coefficients[k * width..][..width];
        let intercept = move |k: usize| if k == 0 { self.intercept } else { self.intercepts[k] };
        (0..self.intercepts.len()).map(move |k| (own(k), intercept(k)))
    }
}
