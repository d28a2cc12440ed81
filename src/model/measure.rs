//! How far predictions are from a target.

use super::data::check_weights;
use super::{Data, Loss, Predictions};
use crate::error::{Error, Result, check_finite, check_length};
use crate::loss::{Cox, Multinomial};
use crate::parallel::Ranks;

/// An error of one row, whose mean judges a model. Less is better.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// The model's own loss, summed over its rules. For Poisson it is half the deviance, and for
    /// Cox the negative log partial likelihood of the judged rows among themselves.
    Loss,
    /// The square of the predicted value's distance from the target; of several, the mean.
    SquaredError,
    /// That distance itself.
    AbsoluteError,
    /// 1 for a wrong class, and 0 for the right one.
    Misclassification,
    /// Under the Cox loss, 1 less Harrell's concordance: the share of comparable pairs of rows that the
    /// scores put in the wrong order.
    Discordance,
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
            Self::Discordance => "discordance (1 - concordance)",
        }
    }

    /// Checks that it can judge a model with this loss.
    ///
    /// # Errors
    /// For a measure of another kind of model: a regression, a classifier or a Cox model.
    pub fn check(self, loss: Loss) -> Result<()> {
        let (kind, suits) = match loss {
            _ if loss.is_classification() => ("a classifier", self == Self::Misclassification),
            Loss::Cox { .. } => ("a Cox model", self == Self::Discordance),
            _ => ("a regression", matches!(self, Self::SquaredError | Self::AbsoluteError)),
        };
        if suits || self == Self::Loss {
            return Ok(());
        }
        Err(Error::Unsupported(format!("the {} of {kind}", self.name())))
    }
}

impl Predictions<'_> {
    /// The weighted mean of `measure` over the rows. Several targets come end to end.
    ///
    /// # Errors
    /// If sizes disagree, a number is out of range, or the measure does not suit the loss. The Cox
    /// loss needs [`Self::error_on`].
    pub fn error(&self, measure: Measure, target: &[f64], weights: Option<&[f64]>) -> Result<f64> {
        measure.check(self.predictor.loss)?;
        if self.predictor.loss.is_survival() {
            return Err(Error::Unsupported("the error of a Cox model without its events".into()));
        }
        check_finite("the target", self.scores().len() * self.targets(), target)?;
        check_weights(self.scores().len(), weights)?;
        mean(self.row_totals(measure, target, weights))
    }

    /// [`Self::error`] against all that `data` knows of the rows. Its matrix is not read.
    ///
    /// # Errors
    /// As [`Self::error`]; also if no pair of times can be compared.
    pub fn error_on(&self, measure: Measure, data: Data<'_>) -> Result<f64> {
        measure.check(self.predictor.loss)?;
        data.check_row_values().and(data.check_parts_for(self.predictor.loss))?;
        check_length("the target", self.scores().len() * self.targets(), data.target.len())?;
        check_length("the rows", self.scores().len(), data.matrix.rows())?;
        mean(self.totals(measure, data, &Ranks::default())?)
    }

    fn targets(&self) -> usize {
        if self.predictor.classes.is_some() { 1 } else { self.predictor.rules.len() }
    }

    /// The weighted sum of `measure` over the rows of all processes, and the sum of the weights.
    pub(super) fn totals(
        &self,
        measure: Measure,
        data: Data<'_>,
        ranks: &Ranks,
    ) -> Result<[f64; 2]> {
        let Loss::Cox { ties } = self.predictor.loss else {
            return Ok(ranks.total(self.row_totals(measure, data.target, data.weights)));
        };
        let survival = data.survival(ranks);
        let weight = survival.weights.iter().sum();
        if measure == Measure::Loss {
            return Ok([
                Cox::new(&survival, ties, self.scores.len(), ranks).loss(&self.scores),
                weight,
            ]);
        }
        match survival.concordance(&ranks.gather(&self.scores).0) {
            Some(concordance) => Ok([(1.0 - concordance) * weight, weight]),
            None => Err(Error::Target(
                "no row outlives another's event, so there is no concordance".into(),
            )),
        }
    }

    fn row_totals(&self, measure: Measure, target: &[f64], weights: Option<&[f64]>) -> [f64; 2] {
        let (rows, targets, mut sum, mut total) = (self.scores().len(), self.targets(), 0.0, 0.0);
        for (row, (scores, first)) in self.scores().zip(self.values()).enumerate() {
            let weight = weights.map_or(1.0, |weights| weights[row]);
            let error = |k: usize| {
                let (y, value) = (target[k * rows + row], if k == 0 { first } else { scores[k] });
                match measure {
                    Measure::SquaredError => (value - y).powi(2) / targets as f64,
                    Measure::AbsoluteError => (value - y).abs() / targets as f64,
                    Measure::Misclassification => f64::from(value != y),
                    _ => self.row_loss(&scores[k..], y),
                }
            };
            // A row that is left out may have an infinite error.
            if weight > 0.0 {
                total += weight;
                sum += weight * (0..targets).map(error).sum::<f64>();
            }
        }
        [sum, total]
    }

    fn row_loss(&self, scores: &[f64], y: f64) -> f64 {
        let loss = self.predictor.loss;
        let Some(classes) = &self.predictor.classes else { return loss.value(scores[0], y) };
        if loss == Loss::Multinomial {
            return classes
                .position(y)
                .map_or(f64::INFINITY, |class| Multinomial::loss(scores, class));
        }
        let signs = classes.positives().iter().map(|&class| if y == class { 1.0 } else { -1.0 });
        scores.iter().zip(signs).map(|(&score, sign)| loss.value(score, sign)).sum()
    }
}

fn mean([sum, weight]: [f64; 2]) -> Result<f64> {
    match weight {
        0.0 => Err(Error::Target("no row has a weight above zero".into())),
        _ => Ok(sum / weight),
    }
}
