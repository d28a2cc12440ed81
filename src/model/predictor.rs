//! Scores, values, classes and probabilities for new rows.

use super::{Classes, Loss};
use crate::error::{Error, Result, check_finite, check_length};
use crate::kernel::fallible;
use crate::loss::Baseline;
use crate::matrix::Matrix;

/// One linear function of the features.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Rule {
    /// Each feature whose coefficient is not zero, in increasing order, with that coefficient.
    pub coefficients: Vec<(usize, f64)>,
    /// 0 for a model without one.
    pub intercept: f64,
    /// See [`Fit::dual`](super::Fit::dual).
    pub dual: Option<Vec<f64>>,
}

impl Rule {
    /// The rule with a coefficient for each feature, and no dual variables.
    pub fn new(coefficients: &[f64], intercept: f64) -> Self {
        let all = coefficients.iter().copied().enumerate();
        Self { coefficients: all.filter(|&(_, x)| x != 0.0).collect(), intercept, dual: None }
    }

    /// The coefficients of the first `width` features, zeros included.
    ///
    /// # Errors
    /// If they do not fit in memory.
    pub fn dense(&self, width: usize) -> Result<Vec<f64>> {
        let mut dense = fallible::scattered_zeros("the coefficients", width)?;
        self.coefficients.iter().filter(|(j, _)| *j < width).for_each(|&(j, x)| dense[j] = x);
        Ok(dense)
    }
}

/// What prediction needs of a fitted model.
#[derive(Clone, Debug, PartialEq)]
pub struct Predictor {
    pub(crate) loss: Loss,
    pub(crate) width: usize,
    pub(crate) classes: Option<Classes>,
    pub(crate) rules: Vec<Rule>,
    pub(crate) baselines: Vec<Baseline>,
}

impl Predictor {
    /// The loss that was fitted.
    pub fn loss(&self) -> Loss {
        self.loss
    }

    /// The number of features.
    pub fn width(&self) -> usize {
        self.width
    }

    /// A classifier's classes.
    pub fn classes(&self) -> Option<&Classes> {
        self.classes.as_ref()
    }

    /// One rule for each target, or for each class. But for the multinomial loss, two classes have a
    /// single one, whose positive score means the second.
    pub fn rules(&self) -> &[Rule] {
        &self.rules
    }

    /// Under the Cox loss, the hazard of each stratum that had an event, in the order of their labels.
    pub fn baselines(&self) -> &[Baseline] {
        &self.baselines
    }

    /// The coefficients that are not zero, over all rules.
    pub fn nonzeros(&self) -> usize {
        self.rules.iter().map(|rule| rule.coefficients.len()).sum()
    }

    /// Scores the rows of `matrix`, each with its `offset` added.
    ///
    /// # Errors
    /// If sizes disagree, a number is not finite, or the scores do not fit in memory.
    pub fn predict<'a>(
        &self,
        matrix: impl Into<Matrix<'a>>,
        offset: Option<&[f64]>,
    ) -> Result<Predictions<'_>> {
        let matrix = matrix.into();
        check_length("a row's features", self.width, matrix.cols())?;
        offset.map_or(Ok(()), |offset| check_finite("the offset", matrix.rows(), offset))?;
        let mut scores =
            fallible::zeros("the scores", matrix.rows().saturating_mul(self.rules.len()))?;
        for (place, rule) in self.rules.iter().enumerate() {
            let own = matrix.scores(&rule.dense(self.width)?, rule.intercept)?;
            for (row, score) in own.into_iter().enumerate() {
                let score = score + offset.map_or(0.0, |offset| offset[row]);
                if !score.is_finite() {
                    return Err(Error::NotFinite(format!(
                        "the score of row {row} (counting from 0)"
                    )));
                }
                scores[row * self.rules.len() + place] = score;
            }
        }
        Ok(Predictions { predictor: self, scores })
    }
}

/// The scores of some rows, and what follows from them. Each method goes through the rows in order.
#[derive(Clone, Debug)]
pub struct Predictions<'a> {
    pub(super) predictor: &'a Predictor,
    /// Row by row.
    pub(super) scores: Vec<f64>,
}

impl Predictions<'_> {
    /// The score under each of the [rules](Predictor::rules).
    pub fn scores(&self) -> impl ExactSizeIterator<Item = &[f64]> {
        self.scores.chunks(self.predictor.rules.len())
    }

    /// The predicted target: the score, its exponential under a log link, or the number that stands
    /// for the class. Under the Cox loss it is the score, and of several targets the first.
    pub fn values(&self) -> impl ExactSizeIterator<Item = f64> {
        self.scores().map(|scores| match &self.predictor.classes {
            Some(classes) => classes.values[winner(scores)],
            None if self.predictor.loss.has_log_link() => scores[0].exp(),
            None => scores[0],
        })
    }

    /// A classifier's choice, as a position among its [`Classes`]. A tie goes to the first.
    pub fn classes(&self) -> Option<impl ExactSizeIterator<Item = usize>> {
        self.predictor.classes.is_some().then(|| self.scores().map(winner))
    }

    /// Under the multinomial or logistic loss, the probability of each class. Under the latter, those
    /// of three or more are each one's against the rest, scaled to add up to 1.
    pub fn probabilities(&self) -> Option<impl ExactSizeIterator<Item = Vec<f64>>> {
        let loss = self.predictor.loss;
        matches!(loss, Loss::Logistic | Loss::Multinomial).then(|| {
            self.scores().map(move |scores| match *scores {
                _ if loss == Loss::Multinomial => shares(scores, |score| score),
                [score] => shares(&[-score, score], log_logistic),
                _ => shares(scores, log_logistic),
            })
        })
    }
}

fn winner(scores: &[f64]) -> usize {
    match *scores {
        [score] => usize::from(score > 0.0),
        _ => (0..scores.len()).fold(0, |best, k| if scores[k] > scores[best] { k } else { best }),
    }
}

fn log_logistic(score: f64) -> f64 {
    score.min(0.0) - (-score.abs()).exp().ln_1p()
}

/// The scores' weights over their sum, from a rising `logarithm` so that they cannot all underflow.
fn shares(scores: &[f64], logarithm: fn(f64) -> f64) -> Vec<f64> {
    let largest = logarithm(scores[winner(scores)]);
    let parts: Vec<f64> = scores.iter().map(|&score| (logarithm(score) - largest).exp()).collect();
    let sum: f64 = parts.iter().sum();
    parts.into_iter().map(|part| part / sum).collect()
}
