//! `rnbpg predict`: a saved model on new rows.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use rnbpg::io::{CsvWriter, Dataset, ModelFile, Offset};
use rnbpg::{Loss, Predictions, Predictor, Status};
use serde::Serialize;
use serde_json::Value;

use crate::args::{DataArgs, RowArgs};
use crate::failure::{Ending, Failure, Outcome, only_for};
use crate::json::{self, PerRule};
use crate::output::{self, Console};
use crate::quality::{Quality, encode};
use crate::text::{self, Table, counted};
use crate::{coefficients, summary};

#[derive(Args)]
pub struct PredictArgs {
    /// The model that fit or cv saved
    #[arg(long, value_name = "FILE")]
    model: PathBuf,
    /// Write the predictions here, as CSV [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Add the probability of each class; needs the logistic loss
    #[arg(long)]
    probabilities: bool,
    /// Add the linear scores
    #[arg(long)]
    scores: bool,
    /// Take offsets of zero, though the model was fitted with others
    #[arg(long, conflicts_with_all = ["offset", "offset_file"])]
    no_offset: bool,
    /// Print one JSON object, with the predictions in it
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    rows: RowArgs,
}

#[derive(Serialize)]
struct PredictJson<'a> {
    model_status: Status,
    #[serde(flatten)]
    quality: &'a Quality,
    classes: Option<Vec<Value>>,
    predictions: Vec<Value>,
    probabilities: Option<Vec<Vec<f64>>>,
    scores: Option<Vec<PerRule<f64>>>,
    /// Counted from 1.
    dropped_rows: Vec<usize>,
    notes: &'a [String],
}

impl PredictArgs {
    pub fn run(&self) -> Outcome<Ending> {
        let destination = self.output.as_deref().or((!self.json).then_some(Path::new("-")));
        let inputs: Vec<_> =
            self.data.inputs().chain(self.rows.inputs()).chain([&*self.model]).collect();
        let console = Console::prepare(self.json, &inputs, &[destination])?;
        let file = self.read_model()?;
        let rows = self.row_args(&file)?;
        let dataset = self.read_data(&file, &rows)?;
        let (weights, offsets) =
            (rows.weights(&self.data, &dataset)?, rows.offsets(&self.data, &dataset)?);

        let in_data =
            |error| Failure::Input(format!("{}: {error}", text::file_name(&self.data.path)));
        let predictor = &file.predictor;
        let predictions =
            predictor.predict(dataset.features(), offsets.as_deref()).map_err(in_data)?;
        only_for("--weights", weights.is_some(), dataset.target().is_some(), "data with a target")?;
        let mut notes = dataset.notes().to_vec();
        let quality =
            match dataset.target().and_then(|target| encode(target, predictor, &mut notes)) {
                Some(target) => {
                    Quality::of(&predictions, predictor.loss(), &target, weights.as_deref())?
                }
                None => Quality::default(),
            };
        if let Some(path) = destination {
            output::write(path, |out| self.write_csv(out, predictor, &predictions, &dataset))?;
        }
        if self.json {
            let object = self.object(&file, &predictions, &dataset, &quality, &notes);
            console.report(&notes, &object, String::new)?;
        }
        console.say(self.summary(&file, &dataset, &quality, &notes))?;
        Ok(Ending::Complete)
    }

    fn read_model(&self) -> Outcome<ModelFile> {
        let file = self.data.companion_options().read_model(&self.model)?;
        if self.probabilities && file.model.loss != Loss::Logistic {
            let cause = "--probabilities needs a model with the logistic loss; try --scores";
            return Err(Failure::Usage(cause.into()));
        } else if file.status != Status::Converged {
            output::warn(format_args!("the model is unfinished: its status is {}", file.status));
        }
        Ok(file)
    }

    fn read_data(&self, file: &ModelFile, rows: &RowArgs) -> Outcome<Dataset> {
        let options = self.data.options().schema(file.schema.clone());
        self.data.read(&rows.set_aside(options)).map_err(|failure| match &rows.offset {
            Some(name) if self.rows.offset.is_none() => Failure::Input(format!(
                "{failure}\nthe model takes offsets from the column {name:?}, unless you give \
                 --offset, --offset-file or --no-offset"
            )),
            _ => rows.explain(failure),
        })
    }

    /// The flags, with the training file's column of offsets if they name no other source.
    fn row_args(&self, file: &ModelFile) -> Outcome<RowArgs> {
        only_for(
            "--no-offset",
            self.no_offset,
            file.offset != Offset::None,
            "a model with offsets",
        )?;
        let mut rows = self.rows.clone();
        match &file.offset {
            _ if self.no_offset || rows.offset_source() != Offset::None => {}
            Offset::None => {}
            Offset::Column(name) => rows.offset = Some(name.clone()),
            _ => {
                let cause = "the model has offsets: give --offset, --offset-file or --no-offset";
                return Err(Failure::Usage(cause.into()));
            }
        }
        Ok(rows)
    }

    fn write_csv(
        &self,
        out: &mut dyn Write,
        predictor: &Predictor,
        predictions: &Predictions<'_>,
        dataset: &Dataset,
    ) -> io::Result<()> {
        let (mut csv, dropped) = (CsvWriter::new(out), dataset.dropped_rows());
        let classes = predictor.classes();
        let labels =
            classes.map(|all| Vec::from_iter((0..all.count()).map(|class| all.name(class))));
        let mut headings = Vec::from_iter(dropped.first().map(|_| "row".to_owned()));
        headings.push("prediction".into());
        if self.probabilities {
            headings.extend(labels.iter().flatten().map(|label| format!("probability_{label}")));
        }
        match coefficients::rule_names(predictor) {
            _ if !self.scores => {}
            Some(names) => headings.extend(names.iter().map(|name| format!("score_{name}"))),
            None => headings.push("score".into()),
        }
        headings.iter().try_for_each(|heading| csv.text(heading))?;
        csv.end_row()?;

        let (mut choices, mut probabilities) = (predictions.classes(), predictions.probabilities());
        let kept = (0..).filter(|row| dropped.binary_search(row).is_err());
        for (row, (value, scores)) in kept.zip(predictions.values().zip(predictions.scores())) {
            if !dropped.is_empty() {
                csv.number((row + 1) as f64)?;
            }
            match labels.as_ref().zip(choices.as_mut().and_then(Iterator::next)) {
                Some((labels, class)) => csv.text(&labels[class])?,
                None => csv.number(value)?,
            }
            let shares =
                probabilities.as_mut().filter(|_| self.probabilities).and_then(Iterator::next);
            let figures = shares.iter().flatten().chain(if self.scores { scores } else { &[] });
            figures.copied().try_for_each(|figure| csv.number(figure))?;
            csv.end_row()?;
        }
        csv.finish()
    }

    fn object<'a>(
        &self,
        file: &ModelFile,
        predictions: &Predictions<'_>,
        dataset: &Dataset,
        quality: &'a Quality,
        notes: &'a [String],
    ) -> PredictJson<'a> {
        let classes = file.predictor.classes().map(json::labels);
        let scores = predictions.scores().map(|scores| PerRule(scores.to_vec()));
        PredictJson {
            model_status: file.status,
            quality,
            predictions: match classes.as_ref().zip(predictions.classes()) {
                Some((labels, choices)) => choices.map(|class| labels[class].clone()).collect(),
                None => predictions.values().map(Value::from).collect(),
            },
            classes,
            probabilities: predictions
                .probabilities()
                .filter(|_| self.probabilities)
                .map(Vec::from_iter),
            scores: self.scores.then(|| scores.collect()),
            dropped_rows: dataset.dropped_rows().iter().map(|row| row + 1).collect(),
            notes,
        }
    }

    fn summary(
        &self,
        file: &ModelFile,
        dataset: &Dataset,
        quality: &Quality,
        notes: &[String],
    ) -> Table {
        let (mut table, rows) = (Table::default(), counted(dataset.shape().0, "row"));
        table.entry("Data", format!("{}: {rows}", text::file_name(&self.data.path)));
        table.notes(notes);
        table.entry("Model", summary::model(&file.model));
        quality.add_to(&mut table);
        table
    }
}
