//! What is known of each row besides its features: targets, weights, offsets, events and strata.

use rnbpg::Predictor;
use rnbpg::io::{Column, Dataset, Outcomes};
use rnbpg::{Data, Loss};

use crate::args::{DataArgs, RowArgs};
use crate::failure::{Failure, Outcome};
use crate::text::file_name;

/// Those of this process's rows.
#[derive(Default)]
pub struct RowValues {
    /// Several come end to end. Text labels are their positions among the sorted labels.
    pub target: Vec<f64>,
    pub weights: Option<Vec<f64>>,
    pub offsets: Option<Vec<f64>>,
    pub events: Option<Vec<f64>>,
    pub strata: Option<Vec<usize>>,
}

impl RowValues {
    /// The values to fit to, and the columns that a model file must remember.
    pub fn read(data: &DataArgs, rows: &RowArgs, dataset: &Dataset) -> Outcome<(Self, Outcomes)> {
        let mut target = match dataset.require_target()? {
            Column::Labels { codes, .. } => codes.iter().map(|&code| code.into()).collect(),
            column => column.numbers().unwrap_or_default().to_vec(),
        };
        target
            .extend(data.targets.iter().skip(1).filter_map(|name| dataset.column(name)).flatten());
        let strata = rows.strata.as_ref().and_then(|name| dataset.labels(name));
        let name = |given: &String| dataset.schema().column_name(given).unwrap_or(given).to_owned();
        let mut outcomes = Outcomes::default();
        outcomes.targets.extend(data.targets.iter().filter(|_| data.targets.len() > 1).map(name));
        (outcomes.event, outcomes.strata) =
            (rows.event.as_ref().map(name), rows.strata.as_ref().map(name));
        outcomes.stratum_names = strata.map_or(Vec::new(), |(levels, _)| levels.to_vec());
        let values = Self {
            target,
            weights: rows.weights(data, dataset)?,
            offsets: rows.offsets(data, dataset)?,
            events: rows.events(data, dataset)?,
            strata: strata.map(|(_, codes)| codes.iter().map(|&code| code as usize).collect()),
        };
        Ok((values, outcomes))
    }

    pub fn data<'a>(&'a self, dataset: &'a Dataset, targets: usize) -> Data<'a> {
        let mut data = Data::new(dataset.features(), &self.target).targets(targets.max(1));
        (data.weights, data.offset) = (self.weights.as_deref(), self.offsets.as_deref());
        (data.events, data.strata) = (self.events.as_deref(), self.strata.as_deref());
        data
    }

    /// Refuses a target or an event that `loss` cannot take, and says where it stands.
    pub fn check(
        &self,
        loss: Loss,
        (data, rows): (&DataArgs, &RowArgs),
        dataset: &Dataset,
    ) -> Outcome {
        let refuse = |own_file: Option<&std::path::Path>, row: usize, cause: String| {
            let place = match dataset.line(row).filter(|_| own_file.is_none()) {
                Some(line) => format!("line {line}"),
                None => format!("row {}", dataset.row_in_file(row) + 1),
            };
            Failure::Input(format!(
                "{}: {place}: {cause}",
                file_name(own_file.unwrap_or(&data.path))
            ))
        };
        for row in 0..dataset.shape().0 {
            let is_counted = self.weights.as_ref().is_none_or(|weights| weights[row] > 0.0);
            if let Err(error) = loss.check_target(self.target[row])
                && is_counted
            {
                return Err(refuse(data.target_file.as_deref(), row, error.to_string()));
            }
            let event = self.events.as_ref().map_or(1.0, |events| events[row]);
            if event != 0.0 && event != 1.0 {
                return Err(refuse(
                    rows.event_file.as_deref(),
                    row,
                    format!("an event is 0 or 1, not {event}"),
                ));
            }
        }
        Ok(())
    }
}

/// The class or the target of each rule, if there are several.
pub fn rule_names(predictor: &Predictor, outcomes: &Outcomes) -> Option<Vec<String>> {
    let name = |rule: usize| match predictor.classes() {
        Some(classes) => classes.name(rule),
        None => outcomes.targets.get(rule).cloned().unwrap_or_else(|| (rule + 1).to_string()),
    };
    (predictor.rules().len() > 1).then(|| (0..predictor.rules().len()).map(name).collect())
}
