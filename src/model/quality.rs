//! How much better a model is than one without features.

use std::ops::ControlFlow;

use serde::Serialize;

use super::{
    Data, Loss, Measure, Model, Predictions, Predictor, Regularizer, Rule, Strength, Trained,
    Trainer, Validation, parts,
};
use crate::error::{Result, check_length, require};
use crate::loss::{Cox, Datafit, Survival, Ties};
use crate::matrix::Matrix;
use crate::parallel::{Ranks, Split};
use crate::solver::Settings;

/// Figures of merit, of which 1 is perfect. Each is weighted by the rows' weights, and is `None`
/// where it does not suit the loss or is undefined, as for a constant target.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Quality {
    /// For a regression, 1 less the mean squared error over the target's variance. Of several
    /// targets, both are added up first.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub r2: Option<f64>,
    /// For a classifier, the share of rows that get their own class.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub accuracy: Option<f64>,
    /// For a loss that is a negative log likelihood, 1 less the deviance over that of the null
    /// model, which has only an intercept and the offsets.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deviance_explained: Option<f64>,
    /// For the Cox loss, Harrell's concordance.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub concordance: Option<f64>,
}

impl Trained {
    /// How good this model is on `data`. It takes a pass over the matrix for each rule.
    ///
    /// Only the processes of `settings` matter. With several, the call is collective, each gives its
    /// own part of the data, and the model must be [gathered](Self::gather).
    ///
    /// # Errors
    /// If the data is not valid or does not suit the model, or the scores do not fit in memory.
    pub fn quality(&self, data: Data<'_>, settings: &Settings) -> Result<Quality> {
        let (ranks, judge) = (&settings.ranks, Judge::new(&self.predictor, data, settings)?);
        let predictor = own_columns(&self.predictor, data.matrix.cols(), ranks)?;
        let predictions = parts::predict(&predictor, data, ranks)?;
        let mut quality = Quality::default();
        for measure in [Measure::SquaredError, Measure::Misclassification, Measure::Discordance] {
            if let Some(error) = judge.error(&predictions, measure) {
                judge.record(measure, error, &mut quality);
            }
        }
        if let Loss::Cox { ties } = predictor.loss {
            let (cox, null) = judge.cox(&data.survival(&judge.rows), ties);
            quality.deviance_explained = explained(cox.half_deviance(&predictions.scores), null);
        } else if let Some(loss) = judge.error(&predictions, Measure::Loss) {
            judge.record(Measure::Loss, loss, &mut quality);
        }
        ranks.vouch(Ok(quality))
    }
}

impl Validation {
    /// The figure that follows from the held-out error at the grid's position `place`, if the
    /// measure has one. `data` and `settings` are those of the run; the matrix is not read.
    ///
    /// # Errors
    /// If no fold was judged at `place`, and as [`Trained::quality`].
    pub fn quality(&self, place: usize, data: Data<'_>, settings: &Settings) -> Result<Quality> {
        let is_judged = place < self.errors.len() && !self.path.is_empty();
        require(is_judged, "the position", "one with a fit and a held-out error", place)?;
        let (judge, mut quality) =
            (Judge::new(&self.path[0].predictor, data, settings)?, Quality::default());
        if let (Loss::Cox { ties }, Measure::Loss) = (judge.predictor.loss, self.measure) {
            let rows = check_length("the rows", self.assignment.len(), data.matrix.rows());
            settings.ranks.agree(rows)?;
            quality.deviance_explained = self.explained_by_cox(place, &judge, ties);
        } else {
            judge.record(self.measure, self.errors[place], &mut quality);
        }
        settings.ranks.vouch(Ok(quality))
    }

    /// A Cox deviance depends on which rows are judged together, so each fold has its own null.
    fn explained_by_cox(&self, place: usize, judge: &Judge<'_>, ties: Ties) -> Option<f64> {
        let (data, mut fitted, mut null) = (judge.data, 0.0, 0.0);
        for (fold, errors) in self.fold_errors.iter().enumerate() {
            let Some(error) = errors.get(place) else { continue };
            let weight = |(row, &own): (usize, &usize)| f64::from(own == fold) * data.weight(row);
            let weights = Vec::from_iter(self.assignment.iter().enumerate().map(weight));
            let survival = data.weights(&weights).survival(&judge.rows);
            let (cox, own_null) = judge.cox(&survival, ties);
            fitted += error * survival.weights.iter().sum::<f64>() - cox.least();
            null += own_null;
        }
        explained(fitted, null)
    }
}

/// Turns mean errors into figures of merit.
struct Judge<'a> {
    predictor: &'a Predictor,
    data: Data<'a>,
    /// The processes that share the rows.
    rows: Ranks,
}

impl<'a> Judge<'a> {
    fn new(predictor: &'a Predictor, data: Data<'a>, settings: &Settings) -> Result<Self> {
        let targets = if predictor.classes.is_some() { 1 } else { predictor.rules.len() };
        let checked = data.check_row_values().and(data.check_parts_for(predictor.loss));
        settings.ranks.agree(checked.and(check_length("the targets", targets, data.targets)))?;
        Ok(Self { predictor, data, rows: settings.ranks.along(Split::Rows) })
    }

    fn error(&self, predictions: &Predictions<'_>, measure: Measure) -> Option<f64> {
        measure.check(self.predictor.loss).ok()?;
        let [sum, weight] = predictions.totals(measure, self.data, &self.rows).ok()?;
        (weight > 0.0).then(|| sum / weight)
    }

    fn record(&self, measure: Measure, error: f64, quality: &mut Quality) {
        match measure {
            Measure::SquaredError => quality.r2 = explained(error, self.variance()),
            Measure::Misclassification => quality.accuracy = Some(1.0 - error),
            Measure::Discordance => quality.concordance = Some(1.0 - error),
            Measure::Loss => {
                quality.deviance_explained = self.null_loss().and_then(|all| explained(error, all));
            }
            Measure::AbsoluteError => {}
        }
    }

    /// The Cox loss on `survival`, and its half deviance under the offsets alone.
    fn cox(&self, survival: &Survival, ties: Ties) -> (Cox, f64) {
        let rows = self.data.matrix.rows();
        let cox = Cox::new(survival, ties, rows, &self.rows);
        let null = cox.half_deviance(self.data.offset.unwrap_or(&vec![0.0; rows]));
        (cox, null)
    }

    /// The mean of the targets' variances.
    fn variance(&self) -> f64 {
        let (data, rows) = (self.data, self.data.matrix.rows());
        let of_target = |k: usize| {
            let mean = |term: &dyn Fn(f64) -> f64| {
                let counted = (0..rows).filter(|&row| data.weight(row) > 0.0);
                let [sum, total] = self.rows.total(counted.fold([0.0; 2], |[sum, total], row| {
                    let weight = data.weight(row);
                    [sum + weight * term(data.target[k * rows + row]), total + weight]
                }));
                sum / total
            };
            // The second step gives a constant exactly, and so a variance of zero.
            let rough = mean(&|y| y);
            let centre = rough + mean(&|y| y - rough);
            mean(&|y| (y - centre).powi(2))
        };
        (0..data.targets).map(of_target).sum::<f64>() / data.targets as f64
    }

    /// The mean loss of the null model, if that is half a deviance.
    fn null_loss(&self) -> Option<f64> {
        let Predictor { loss, ref classes, .. } = *self.predictor;
        if loss == Loss::Squared && self.data.offset.is_none() {
            return Some(0.5 * self.variance() * self.data.targets as f64);
        } else if !matches!(loss, Loss::Squared | Loss::Logistic | Loss::Multinomial)
            && !loss.has_log_link()
        {
            return None;
        }
        // With offsets the best intercept has no closed form, so it is fitted, beside an empty column.
        let rows = self.data.matrix.rows();
        let matrix = Matrix::csc::<f64>(rows, 1, &[0_u32; 2], &[0_u32; 0], &[]).ok()?;
        let model = Model::new(loss, Regularizer::L1).strength(Strength::Lambda(1.0));
        let settings = Settings { ranks: self.rows.clone(), ..Settings::default().threads(1) };
        let data = Data { matrix, ..self.data };
        let mut trainer = Trainer::new(data, classes.as_ref(), &model, &settings).ok()?;
        let null = trainer.train(model.strength, |_| ControlFlow::Continue(())).ok()?.predictor;
        self.error(&parts::predict(&null, data, &self.rows).ok()?, Measure::Loss)
    }
}

fn explained(error: f64, null: f64) -> Option<f64> {
    Some(1.0 - error / null).filter(|share| share.is_finite() && null > 0.0 && null.is_finite())
}

/// The part of a `whole` predictor for this process's `count` columns.
fn own_columns(whole: &Predictor, count: usize, ranks: &Ranks) -> Result<Predictor> {
    let (own, width) = ranks.along(Split::Columns).place(count);
    ranks.agree(check_length("a row's features", whole.width, width))?;
    let part = |rule: &Rule| {
        let inside = rule.coefficients.iter().filter(|(feature, _)| own.contains(feature));
        let coefficients = inside.map(|&(feature, value)| (feature - own.start, value)).collect();
        Rule { coefficients, intercept: rule.intercept, dual: None }
    };
    Ok(Predictor {
        loss: whole.loss,
        width: count,
        classes: whole.classes.clone(),
        rules: whole.rules.iter().map(part).collect(),
        baselines: Vec::new(),
    })
}
