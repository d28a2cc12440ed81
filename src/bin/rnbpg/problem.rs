//! From flags and files to what the library takes.

use crate::outcomes::RowValues;
use rnbpg::Predictor;
use rnbpg::io::Outcomes;
use std::path::PathBuf;
use std::time::Instant;

use rnbpg::io::{Column, Dataset, ModelFile, Offset, ReadOptions};
use rnbpg::{
    Classes, CrossValidation, Data, Error, Model, Profile, Settings, Split, Strength, Trained,
    Trainer,
};

use crate::args::ProblemArgs;
use crate::failure::{Failure, Outcome};
use crate::share::{self, Labels};
use crate::text::{self, file_name};
use crate::{doubts, job, output};

/// Data that has been read, with the model and the settings to fit it by.
pub struct Problem {
    pub path: PathBuf,
    pub dataset: Dataset,
    pub classes: Option<Classes>,
    pub model: Model,
    pub settings: Settings,
    /// How several processes would share the data.
    pub split: Split,
    /// What was assumed, skipped or encoded.
    pub notes: Vec<String>,
    /// When reading ended.
    pub loaded: Instant,
    /// The columns of further targets, events and strata.
    pub outcomes: Outcomes,
    values: RowValues,
    target_path: PathBuf,

    offset_source: Offset,
}

impl Problem {
    /// Checks the flags, and then reads. Without a `strength`, the model has its default.
    pub fn load(args: &ProblemArgs, strength: Option<Strength>) -> Outcome<Self> {
        Self::load_by(args, strength, args.data.options())
    }

    /// [`Self::load`], with reading `options` that add to those of the flags.
    pub fn load_by(
        args: &ProblemArgs,
        strength: Option<Strength>,
        options: ReadOptions,
    ) -> Outcome<Self> {
        let (reading, mut model) = (args.data.companion_options(), args.outline()?);
        model.strength = strength.unwrap_or(model.strength);
        model.validate(1)?;
        let split = args.split(&model);
        let settings = job::settings(args.settings.settings(&reading)?, split);
        let options = share::reading(options, &args.data.path, split)?;
        args.settings.profile.iter().try_for_each(|_| job::require_alone("--profile"))?;
        let profile = args.settings.profile.as_ref().map(Profile::load).transpose();
        let profile = profile.map_err(|error| Failure::Input(error.to_string()))?;

        let options = args.rows.set_aside(options).threads(args.settings.threads.unwrap_or(0));
        let dataset = args.data.read(&options).map_err(|failure| {
            doubts::add_scales(args.rows.explain(failure), &model, &args.data.path, &options)
        })?;
        share::compare(&dataset)?;
        dataset.require_target()?;
        dataset.warnings().iter().for_each(output::warn);
        args.model.complete(&mut model, dataset.schema(), &reading)?;
        let mut notes = dataset.notes().to_vec();
        if strength.is_none() {
            let default = text::strength(model.strength);
            notes.push(format!("no strength was given, so this is the default, --{default}"));
        }
        if model.loss.is_survival() && !args.rows.has_events() {
            notes.push("no --event was given, so no time counts as censored".into());
        }
        let (values, outcomes) = RowValues::read(&args.data, &args.rows, &dataset)?;
        if dataset.target().and_then(Column::numbers).is_some() {
            values.check(model.loss, (&args.data, &args.rows), &dataset)?;
        }
        let mut problem = Self {
            path: args.data.path.clone(),
            classes: None,
            model,
            settings,
            split,
            notes,
            outcomes,
            values,
            target_path: args.data.target_file.as_ref().unwrap_or(&args.data.path).clone(),

            offset_source: args.rows.offset_source(),
            dataset,
            loaded: Instant::now(),
        };
        let mut labels = problem.labels()?;
        problem.classes = problem.find_classes(&labels)?;
        if let Some(classes) = &problem.classes
            && let Some(class_weights) = args.model.class_weights(classes, labels.data()?)?
        {
            let weights = classes.weigh(labels.data()?, &class_weights)?;
            problem.values.weights = Some(weights[problem.own_rows()].to_vec());
            labels.weights = Some(weights);
            // A class of weight zero is no class.
            problem.classes = problem.find_classes(&labels)?;
        }
        if let Some(profile) = profile {
            let warning;
            (problem.settings, warning) =
                profile.apply(problem.data(), &problem.model, problem.settings.clone());
            warning.into_iter().for_each(output::warn);
        }
        if let Some(classes) = &problem.classes {
            let sizes = doubts::class_sizes(classes, &labels.target);
            // Notes come with the result, which so many fits may take hours to reach.
            doubts::too_many_classes(classes, &sizes).into_iter().for_each(output::warn);
            problem.notes.extend(doubts::slips(classes, &sizes));
        }
        Ok(problem)
    }

    fn find_classes(&self, labels: &Labels) -> Outcome<Option<Classes>> {
        let (target, weights) = (&labels.target, labels.weights.as_deref());
        let classes = match (self.model.loss.is_classification(), self.dataset.target()) {
            (true, Some(Column::Labels { levels, .. })) => Classes::named(target, weights, levels),
            (true, _) => Classes::of(target, weights),
            (false, Some(Column::Labels { levels, .. })) => Err(Error::Target(format!(
                "it holds text, such as \"{}\"; for classes give --loss logistic or a hinge",
                text::plain(&levels[0])
            ))),
            (false, _) => return Ok(None),
        };
        classes.map(Some).map_err(|error| self.explain(error))
    }

    pub fn data(&self) -> Data<'_> {
        self.values.data(&self.dataset, self.outcomes.targets.len())
    }

    /// What each of a predictor's rules is for, if it has several.
    pub fn rule_names(&self, predictor: &Predictor) -> Option<Vec<String>> {
        crate::outcomes::rule_names(predictor, &self.outcomes)
    }

    pub fn trainer(&self) -> Outcome<Trainer<'_>> {
        Trainer::new(self.data(), self.classes.as_ref(), &self.own_model()?, &self.settings)
            .map_err(|error| self.explain(error))
    }

    /// Has each fold of `plan` impute from its own training rows, if the data was imputed.
    pub fn imputing(&self, plan: CrossValidation) -> CrossValidation {
        match self.dataset.schema().imputation() {
            Some(imputation) => plan.impute(imputation, self.dataset.imputed().to_vec()),
            None => plan,
        }
    }

    /// Names the file that an error of the library is about.
    pub fn explain(&self, error: Error) -> Failure {
        let path = match error {
            Error::Target(_) => &self.target_path,
            Error::Matrix(_) | Error::NotFinite(_) | Error::Memory { .. } => &self.path,
            Error::Rank { rank, .. } => return self.explain_rank(rank, &error),
            _ => return error.into(),
        };
        Failure::Input(format!("{}: {error}", file_name(path)))
    }

    pub fn model_file(&self, trained: &Trained) -> ModelFile {
        let schema = self.dataset.schema().clone();
        let mut file = ModelFile::new(trained, &self.model, &self.settings, schema);
        (file.offset, file.outcomes) = (self.offset_source.clone(), self.outcomes.clone());
        file
    }

    /// The time since reading ended.
    pub fn seconds(&self) -> f64 {
        self.loaded.elapsed().as_secs_f64()
    }
}
