//! The point that `fit` starts from.

use std::path::{Path, PathBuf};

use clap::Args;
use rnbpg::io::{ModelFile, ReadOptions};
use rnbpg::{Classes, Rule};

use crate::args::numbers_in;
use crate::failure::{Failure, Outcome};
use crate::problem::Problem;
use crate::summary;
use crate::text::file_name;

#[derive(Args)]
pub struct StartArgs {
    /// Start from a saved model, such as an unfinished one; give the model's flags again
    #[arg(long, value_name = "FILE", conflicts_with = "vector_file")]
    pub warm_start: Option<PathBuf>,
    /// Start from a file with one coefficient for each feature
    #[arg(long = "start", value_name = "FILE")]
    pub vector_file: Option<PathBuf>,
}

/// A starting point that has been read, but not yet compared with the data.
pub struct Start<'a> {
    path: &'a Path,
    point: Point,
}

enum Point {
    Model(Box<ModelFile>),
    Vector(Vec<f64>),
}

impl StartArgs {
    pub fn read(&self, reading: &ReadOptions) -> Outcome<Option<Start<'_>>> {
        let (path, point) = match (&self.warm_start, &self.vector_file) {
            (Some(path), _) => (path, Point::Model(reading.read_model(path)?.into())),
            (_, Some(path)) => {
                (path, Point::Vector(numbers_in(path, &reading.read_vector(path)?)?))
            }
            _ => return Ok(None),
        };
        Ok(Some(Start { path, point }))
    }
}

impl Start<'_> {
    /// The rules to start `problem` from. What is surprising goes into its notes.
    pub fn rules_for(self, problem: &mut Problem) -> Outcome<Vec<Rule>> {
        let rules = match self.point {
            Point::Model(file) => from_model(&file, problem),
            Point::Vector(values) => from_vector(&values, problem),
        };
        rules.map_err(|cause| Failure::Input(format!("{}: {cause}", file_name(self.path))))
    }
}

fn check_width(found: usize, problem: &Problem) -> Result<(), String> {
    match problem.dataset.full_shape().1 {
        width if width == found => Ok(()),
        width => Err(format!("{found} features to start from, but the data has {width}")),
    }
}

fn from_vector(values: &[f64], problem: &Problem) -> Result<Vec<Rule>, String> {
    check_width(values.len(), problem)?;
    if problem.classes.as_ref().is_some_and(|classes| classes.count() > 2)
        || problem.model.loss == rnbpg::Loss::Multinomial
    {
        return Err("one vector cannot start several classes; use --warm-start".into());
    } else if !problem.outcomes.targets.is_empty() {
        return Err("one vector cannot start several targets; use --warm-start".into());
    } else if problem.model.loss.is_hinge() && problem.model.regularizer.is_ridge() {
        return Err("an SVM starts from its dual variables; use --warm-start".into());
    }
    Ok(vec![Rule::new(values, 0.0)])
}

fn from_model(file: &ModelFile, problem: &mut Problem) -> Result<Vec<Rule>, String> {
    check_width(file.predictor.width(), problem)?;
    let names = file.schema.feature_names().zip(problem.dataset.schema().feature_names());
    let mut pairs = names.iter().flat_map(|(old, new)| old.iter().zip(new));
    if let Some((old, new)) = pairs.find(|(old, new)| old != new) {
        return Err(format!("the model has the feature {old:?} where the data has {new:?}"));
    }
    let labels = |all: &Classes| Vec::from_iter((0..all.count()).map(|class| all.name(class)));
    let (old, new) = (summary::model(&file.model), summary::model(&problem.model));
    if file.predictor.classes().map(labels) != problem.classes.as_ref().map(labels) {
        return Err(format!("the model's classes are not those of this fit; it has the {old}"));
    } else if old != new {
        problem.notes.push(format!("the starting model was a different one: {old}"));
    }
    let (rows, mut rules) = (problem.dataset.full_shape().0, file.predictor.rules().to_vec());
    if rules.iter().flat_map(|rule| &rule.dual).any(|dual| dual.len() != rows) {
        rules.iter_mut().for_each(|rule| rule.dual = None);
        problem.notes.push("the starting model's dual variables are for other rows; unused".into());
    }
    Ok(rules)
}
