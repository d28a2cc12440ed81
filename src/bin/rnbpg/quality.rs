//! Predictions against a target that is known.

use rnbpg::Data;
use rnbpg::io::Column;
use rnbpg::{Classes, Loss, Measure, Predictions, Predictor};
use serde::Serialize;

use crate::failure::Outcome;
use crate::text::{Table, counted, number};

/// How good the predictions are, as far as that applies and the target is known.
#[derive(Default, Serialize)]
pub struct Quality {
    accuracy: Option<f64>,
    mean_squared_error: Option<f64>,
    mean_absolute_error: Option<f64>,
    mean_loss: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    concordance: Option<f64>,
}

impl Quality {
    pub fn add_to(&self, table: &mut Table) {
        let figures = [
            ("Accuracy", self.accuracy),
            ("Mean squared error", self.mean_squared_error),
            ("Mean absolute error", self.mean_absolute_error),
            ("Mean loss", self.mean_loss),
            ("Concordance", self.concordance),
        ];
        for (name, figure) in figures {
            figure.into_iter().for_each(|figure| table.entry(name, number(figure, 6)));
        }
    }

    pub fn of(predictions: &Predictions<'_>, loss: Loss, data: Data<'_>) -> Outcome<Self> {
        let mean = |measure: Measure| {
            measure.check(loss).ok().map(|()| predictions.error_on(measure, data)).transpose()
        };
        Ok(Self {
            accuracy: mean(Measure::Misclassification)?.map(|rate| 1.0 - rate),
            mean_squared_error: mean(Measure::SquaredError)?,
            mean_absolute_error: mean(Measure::AbsoluteError)?,
            mean_loss: mean(Measure::Loss)?,
            // A few rows may have no pair to compare.
            concordance: mean(Measure::Discordance).ok().flatten().map(|rate| 1.0 - rate),
        })
    }
}

/// The target in the model's own numbers, if it can be compared with the predictions.
pub fn encode(target: &Column, predictor: &Predictor, notes: &mut Vec<String>) -> Option<Vec<f64>> {
    let Some(classes) = predictor.classes() else {
        notes
            .extend(target.numbers().is_none().then(|| "ignored the target, which is text".into()));
        return target.numbers().map(<[f64]>::to_vec);
    };
    let positions = positions(target, classes);
    let unknown = positions.iter().filter(|class| class.is_none()).count();
    if unknown > 0 {
        let rows = counted(unknown, "row");
        notes.push(format!("labels that the model has not seen count as wrong, in {rows}"));
    }
    let value = |class: Option<usize>| class.map_or(f64::MAX, |class| classes.values()[class]);
    Some(positions.into_iter().map(value).collect())
}

fn positions(target: &Column, classes: &Classes) -> Vec<Option<usize>> {
    if let Column::Labels { levels, codes } = target {
        let known: Vec<_> = levels.iter().map(|level| classes.find(level)).collect();
        return codes.iter().map(|&code| known[code as usize]).collect();
    }
    let class = |&value: &f64| match classes.names() {
        Some(_) => classes.find(&value.to_string()),
        None => classes.position(value),
    };
    target.numbers().unwrap_or_default().iter().map(class).collect()
}
