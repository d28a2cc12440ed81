//! How far predictions are from a target.

use super::{Loss, Predictions, target};
use crate::error::{Error, Result};
use crate::loss::{self, RowLoss};

/// An error of one row, whose mean judges a model. Less is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// The model's own loss, summed over its rules. For Poisson it is half the deviance.
    Loss,
    /// The square of the predicted value's distance from the target.
    SquaredError,
    /// That distance itself.
    AbsoluteError,
    /// 1 for a wrong class, and 0 for the right one.
    Misclassification,
}

impl Measure {
    /// The squared error for the squared loss, misclassification for a hinge, and else the loss.
    pub fn usual_for(loss: Loss) -> Self {
        match loss {
            Loss::Squared => Self::SquaredError,
            _ if loss.is_hinge() => Self::Misclassification,
            _ => Self::Loss,
        }
    }

    /// What its mean is called, such as `"mean squared error"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Loss => "mean loss",
            Self::SquaredError => "mean squared error",
            Self::AbsoluteError => "mean absolute error",
            Self::Misclassification => "misclassification rate",
        }
    }

    /// Checks that it can judge a model with this loss.
    ///
    /// # Errors
    /// For misclassification in a regression, and for a distance between classes.
    pub fn check(self, loss: Loss) -> Result<()> {
        if self == Self::Loss || (self == Self::Misclassification) == loss.is_classification() {
            return Ok(());
        }
        let kind = if loss.is_classification() { "a classifier" } else { "a regression" };
        Err(Error::Unsupported(format!("the {} of {kind}", self.name())))
    }
}

impl Predictions<'_> {
    /// The weighted mean of `measure` over the rows.
    ///
    /// # Errors
    /// If sizes disagree, a number is out of range, or the measure does not suit the loss.
    pub fn error(&self, measure: Measure, target: &[f64], weights: Option<&[f64]>) -> Result<f64> {
        measure.check(self.predictor.loss)?;
        super::data::check_rows(self.scores().len(), target, weights)?;
        match self.totals(measure, target, weights) {
            [_, 0.0] => Err(Error::Target("no row has a weight above zero".into())),
            [sum, weight] => Ok(sum / weight),
        }
    }

    /// The weighted sum of `measure`, and the sum of the weights.
    pub(super) fn totals(
        &self,
        measure: Measure,
        target: &[f64],
        weights: Option<&[f64]>,
    ) -> [f64; 2] {
        let (mut sum, mut total) = (0.0, 0.0);
        for (row, (scores, value)) in self.scores().zip(self.values()).enumerate() {
            let (y, weight) = (target[row], weights.map_or(1.0, |weights| weights[row]));
            // A row that is left out may have an infinite error.
            if weight > 0.0 {
                total += weight;
                sum += weight
                    * match measure {
                        Measure::Loss => self.row_loss(scores, y),
                        Measure::SquaredError => (value - y).powi(2),
                        Measure::AbsoluteError => (value - y).abs(),
                        Measure::Misclassification => f64::from(value != y),
                    };
            }
        }
        [sum, total]
    }

    fn row_loss(&self, scores: &[f64], y: f64) -> f64 {
        let loss = self.predictor.loss;
        let Some(classes) = &self.predictor.classes else { return loss_value(loss, scores[0], y) };
        let signs = classes.positives().iter().map(|&class| if y == class { 1.0 } else { -1.0 });
        scores.iter().zip(signs).map(|(&score, sign)| loss_value(loss, score, sign)).sum()
    }
}

pub(super) fn loss_value(loss: Loss, z: f64, y: f64) -> f64 {
    match loss {
        Loss::Squared => loss::Squared.at(z, y).value,
        Loss::Logistic => loss::Logistic.at(z, y).value,
        Loss::Huber { delta } => loss::Huber { delta }.at(z, y).value,
        Loss::Poisson => loss::Poisson.at(z, y).value,
        Loss::Cauchy { scale } => loss::Cauchy { scale }.at(z, y).value,
        Loss::Hinge | Loss::SmoothedHinge { .. } | Loss::SquaredHinge => {
            let (smoothing, is_bounded) = target::hinge_terms(loss);
            let cap = if is_bounded { 1.0 } else { f64::INFINITY };
            loss::SmoothHinge { smoothing, cap }.at(z, y).value
        }
    }
}
