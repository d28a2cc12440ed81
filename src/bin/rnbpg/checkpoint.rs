//! Checkpoints: a folder with a model file for each fit of the run.

use rnbpg::io::Outcomes;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use rnbpg::io::{ModelFile, Offset, ReadOptions, Schema, check_writable};
use rnbpg::{Checkpoints, Classes, Model, Rule, Settings, Stage, Trained};

use crate::args::{ProblemArgs, seconds};
use crate::failure::{Failure, Outcome};
use crate::problem::Problem;
use crate::text::file_name;
use crate::{job, json, output, summary};

#[derive(Args)]
#[command(next_help_heading = "Long runs")]
pub struct CheckpointArgs {
    /// Save progress in this folder, and continue from what is there
    #[arg(long, value_name = "FOLDER")]
    checkpoint: Option<PathBuf>,
    /// The time between two saves of an unfinished fit
    #[arg(long, value_name = "SECONDS", default_value = "300", requires = "checkpoint")]
    #[arg(value_parser = seconds, allow_hyphen_values = true)]
    checkpoint_every: Duration,
}

impl CheckpointArgs {
    /// Makes the folder, if one was asked for and there is none.
    pub fn open(
        &self,
        args: &ProblemArgs,
        problem: &Problem,
    ) -> Outcome<Option<Arc<dyn Checkpoints>>> {
        let Some(path) = &self.checkpoint else { return Ok(None) };
        let folder = Folder {
            path: path.clone(),
            interval: self.checkpoint_every,
            reading: args.data.companion_options(),
            model: problem.model.clone(),
            settings: problem.settings.clone(),
            schema: problem.dataset.schema().clone(),
            classes: problem.classes.clone(),
            offset: args.rows.offset_source(),
            outcomes: problem.outcomes.clone(),
        };
        if job::is_first() {
            std::fs::create_dir_all(path).map_err(|error| {
                Failure::Input(format!("{}: cannot be made a folder: {error}", file_name(path)))
            })?;
            check_writable(folder.file(Stage::default()))?;
        }
        Ok(Some(Arc::new(folder)))
    }
}

#[derive(Debug)]
struct Folder {
    path: PathBuf,
    interval: Duration,
    reading: ReadOptions,
    model: Model,
    settings: Settings,
    schema: Schema,
    classes: Option<Classes>,
    offset: Offset,
    outcomes: Outcomes,
}

impl Folder {
    fn file(&self, stage: Stage) -> PathBuf {
        let fold = stage.fold.map(|fold| format!("fold-{}-", fold + 1)).unwrap_or_default();
        self.path.join(format!("{fold}fit-{}.json", stage.place + 1))
    }
}

impl Checkpoints for Folder {
    fn interval(&self) -> Duration {
        self.interval
    }

    fn load(&self, stage: Stage) -> Result<Option<Vec<Rule>>, String> {
        let path = self.file(stage);
        if !path.exists() {
            return Ok(None);
        }
        let file = self.reading.read_model(&path).map_err(|error| error.to_string())?;
        let classes = file.predictor.classes().map(json::labels);
        let other = if file.schema != self.schema
            || file.outcomes != self.outcomes
            || classes != self.classes.as_ref().map(json::labels)
        {
            "other data".into()
        } else if file.model != self.model.clone().strength(file.model.strength) {
            format!("another model ({})", summary::model(&file.model))
        } else {
            return Ok(Some(file.predictor.rules().to_vec()));
        };
        Err(format!("{} is from a run with {other}; give another folder", file_name(&path)))
    }

    /// A full disk is no reason to give up the run.
    fn save(&self, stage: Stage, trained: &Trained) {
        let mut file = ModelFile::new(trained, &self.model, &self.settings, self.schema.clone());
        (file.offset, file.outcomes) = (self.offset.clone(), self.outcomes.clone());
        if let Err(failure) = output::write(&self.file(stage), |out| file.write(out)) {
            output::warn(format_args!("no checkpoint was saved: {failure}"));
        }
    }
}
