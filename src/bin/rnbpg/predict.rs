//! `rnbpg predict`: a saved model on new rows.

use crate::outcomes::{RowValues, rule_names};
use crate::survival;
use rnbpg::io::ReadOptions;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use rnbpg::io::{CsvWriter, Dataset, ModelFile, Offset};
use rnbpg::{Loss, Predictions, Status};
use serde::Serialize;
use serde_json::Value;

use crate::args::{DataArgs, RowArgs};
use crate::failure::{Ending, Failure, Outcome, only_for};
use crate::json::{self, PerRule};
use crate::output::{self, Console};
use crate::quality::{Quality, encode};
use crate::summary;
use crate::text::{self, Table, counted};

#[derive(Args)]
pub struct PredictArgs {
    /// The model that fit or cv saved
    #[arg(long, value_name = "FILE")]
    model: PathBuf,
    /// Write the predictions here, as CSV [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Add the probability of each class; needs the logistic or multinomial loss
    #[arg(long)]
    probabilities: bool,
    /// For cox, add the probability of no event up to each of these times
    #[arg(long, value_name = "LIST", value_delimiter = ',', allow_hyphen_values = true)]
    times: Vec<f64>,
    /// Add the linear scores
    #[arg(long)]
    scores: bool,
    /// Copy a column of the table, such as an identifier, to the output; repeatable
    #[arg(long, value_name = "COLUMN")]
    keep: Vec<String>,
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
    #[serde(skip_serializing_if = "Vec::is_empty")]
    targets: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    survival: Vec<Vec<f64>>,
    probabilities: Option<Vec<Vec<f64>>>,
    scores: Option<Vec<PerRule<f64>>>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    kept: BTreeMap<&'a str, Vec<&'a str>>,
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
        let mut values = RowValues {
            weights: rows.weights(&self.data, &dataset)?,
            offsets: rows.offsets(&self.data, &dataset)?,
            ..RowValues::default()
        };

        let in_data =
            |error| Failure::Input(format!("{}: {error}", text::file_name(&self.data.path)));
        let predictor = &file.predictor;
        let predictions =
            predictor.predict(dataset.features(), values.offsets.as_deref()).map_err(in_data)?;
        only_for(
            "--weights",
            values.weights.is_some(),
            dataset.target().is_some(),
            "data with a target",
        )?;
        let mut notes = dataset.notes().to_vec();
        let strata = rows
            .strata
            .as_ref()
            .or(file.outcomes.strata.as_ref())
            .and_then(|name| dataset.labels(name));
        let curves = survival::curves(&file, &predictions, strata, &self.times)?;
        values.strata = strata.map(|(_, codes)| codes.iter().map(|&code| code as usize).collect());
        let quality = match self.observe(&file, &dataset, &mut values, &mut notes)? {
            Some(targets) => {
                Quality::of(&predictions, predictor.loss(), values.data(&dataset, targets))?
            }
            None => Quality::default(),
        };
        if let Some(path) = destination {
            output::write(path, |out| {
                self.write_csv(out, &file, (&predictions, &curves), &dataset)
            })?;
        }
        if self.json {
            let object = PredictJson {
                survival: curves,
                ..self.object(&file, &predictions, &dataset, &quality, &notes)
            };
            console.report(&notes, &object, String::new)?;
        }
        console.say(self.summary(&file, &dataset, &quality, &notes))?;
        Ok(Ending::Complete)
    }

    /// Adds the outcomes to `values`. Returns the number of targets, if the data has all that judges the model.
    fn observe(
        &self,
        file: &ModelFile,
        dataset: &Dataset,
        values: &mut RowValues,
        notes: &mut Vec<String>,
    ) -> Outcome<Option<usize>> {
        let (ModelFile { predictor, outcomes, .. }, given) = (file, &self.data.targets);
        let Some(first) = dataset.target().and_then(|target| encode(target, predictor, notes))
        else {
            return Ok(None);
        };
        let names = if given.is_empty() { &outcomes.targets } else { given };
        values.target = first;
        values
            .target
            .extend(names.iter().skip(1).filter_map(|name| dataset.column(name)).flatten());
        let known =
            outcomes.event.as_ref().and_then(|name| dataset.column(name)).map(<[f64]>::to_vec);
        values.events = self.rows.events(&self.data, dataset)?.or(known);
        let targets = if predictor.classes().is_some() { 1 } else { predictor.rules().len() };
        let is_whole = values.target.len() == targets * dataset.shape().0
            && (values.events.is_some() || !predictor.loss().is_survival())
            && (values.strata.is_some() || outcomes.strata.is_none());
        notes.extend((!is_whole).then(|| "the predictions are not judged, since a target, the events or the strata are missing".into()));
        if is_whole && file.model.loss != Loss::Poisson {
            values.check(file.model.loss, (&self.data, &self.rows), dataset)?;
        }
        Ok(is_whole.then_some(targets))
    }

    fn read_model(&self) -> Outcome<ModelFile> {
        let home = "fit, path and cv; a model that was fitted with it fills gaps by itself";
        only_for("--impute", self.data.impute.is_some(), false, home)?;
        let file = self.data.companion_options().read_model(&self.model)?;
        only_for(
            "--times",
            !self.times.is_empty(),
            file.model.loss.is_survival(),
            "a model with the Cox loss",
        )?;
        self.rows.check_survival(file.model.loss)?;
        if self.probabilities && !matches!(file.model.loss, Loss::Logistic | Loss::Multinomial) {
            let cause = "--probabilities needs a model with the logistic loss or the multinomial; try --scores";
            return Err(Failure::Usage(cause.into()));
        } else if file.status != Status::Converged {
            output::warn(format_args!("the model is unfinished: its status is {}", file.status));
        }
        Ok(file)
    }

    fn read_data(&self, file: &ModelFile, rows: &RowArgs) -> Outcome<Dataset> {
        let (options, outcomes) = (self.data.options().schema(file.schema.clone()), &file.outcomes);
        let options = self.keep.iter().fold(options, ReadOptions::keep);
        let numeric = outcomes.targets.iter().skip(1).chain(&outcomes.event);
        let options = numeric.fold(options, ReadOptions::set_aside_if_whole);
        let options = outcomes.strata.iter().fold(options, ReadOptions::set_aside_labels_if_whole);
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
        file: &ModelFile,
        (predictions, curves): (&Predictions<'_>, &[Vec<f64>]),
        dataset: &Dataset,
    ) -> io::Result<()> {
        let (predictor, names) = (&file.predictor, rule_names(&file.predictor, &file.outcomes));
        let (mut csv, dropped) = (CsvWriter::new(out), dataset.dropped_rows());
        let classes = predictor.classes();
        let labels =
            classes.map(|all| Vec::from_iter((0..all.count()).map(|class| all.name(class))));
        let mut headings = Vec::from_iter(dropped.first().map(|_| "row".to_owned()));
        let copies = Vec::from_iter(dataset.kept());
        headings.extend(copies.iter().map(|&(name, _)| name.into()));
        let targets = names.as_ref().filter(|_| classes.is_none());
        match targets {
            Some(names) => headings.extend(names.iter().map(|name| format!("prediction_{name}"))),
            None => headings.push("prediction".into()),
        }
        headings.extend(self.times.iter().map(|time| format!("survival_{time}")));
        if self.probabilities {
            headings.extend(labels.iter().flatten().map(|label| format!("probability_{label}")));
        }
        match &names {
            _ if !self.scores => {}
            Some(names) => headings.extend(names.iter().map(|name| format!("score_{name}"))),
            None => headings.push("score".into()),
        }
        headings.iter().try_for_each(|heading| csv.text(heading))?;
        csv.end_row()?;

        let (mut choices, mut probabilities) = (predictions.classes(), predictions.probabilities());
        let mut curves = curves.iter();
        let rows = (0..).filter(|row| dropped.binary_search(row).is_err()).enumerate();
        for ((place, row), (value, scores)) in
            rows.zip(predictions.values().zip(predictions.scores()))
        {
            if !dropped.is_empty() {
                csv.number((row + 1) as f64)?;
            }
            copies.iter().try_for_each(|(_, cells)| csv.text(cells[place]))?;
            match labels.as_ref().zip(choices.as_mut().and_then(Iterator::next)) {
                Some((labels, class)) => csv.text(&labels[class])?,
                None if targets.is_some() => {
                    scores.iter().try_for_each(|&score| csv.number(score))?
                }
                None => csv.number(value)?,
            }
            let shares =
                probabilities.as_mut().filter(|_| self.probabilities).and_then(Iterator::next);
            let figures = curves
                .next()
                .into_iter()
                .chain(&shares)
                .flatten()
                .chain(if self.scores { scores } else { &[] });
            figures.copied().try_for_each(|figure| csv.number(figure))?;
            csv.end_row()?;
        }
        csv.finish()
    }

    fn object<'a>(
        &self,
        file: &ModelFile,
        predictions: &Predictions<'_>,
        dataset: &'a Dataset,
        quality: &'a Quality,
        notes: &'a [String],
    ) -> PredictJson<'a> {
        let classes = file.predictor.classes().map(json::labels);
        let scores = predictions.scores().map(|scores| PerRule(scores.to_vec()));
        PredictJson {
            model_status: file.status,
            targets: file.outcomes.targets.clone(),
            survival: Vec::new(),
            quality,
            predictions: match classes.as_ref().zip(predictions.classes()) {
                Some((labels, choices)) => choices.map(|class| labels[class].clone()).collect(),
                None if file.predictor.rules().len() > 1 => {
                    predictions.scores().map(Value::from).collect()
                }
                None => predictions.values().map(Value::from).collect(),
            },
            classes,
            probabilities: predictions
                .probabilities()
                .filter(|_| self.probabilities)
                .map(Vec::from_iter),
            scores: self.scores.then(|| scores.collect()),
            kept: dataset.kept().collect(),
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
