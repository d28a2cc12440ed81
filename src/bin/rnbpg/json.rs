//! What `--json` prints of a fit. Its keys are kept from release to release.

use rnbpg::{Classes, Criterion, Report, Rule, Status, Strength, Trained};
use serde::{Serialize, Serializer};
use serde_json::Value;

use crate::explanation::Explanation;
use crate::job::Sharing;
use crate::problem::Problem;

/// One fit. Of several classes' solves, sums and the worst are given.
#[derive(Serialize)]
pub struct FitJson<'a> {
    pub status: Status,
    objective: f64,
    gap: Option<f64>,
    criterion: Criterion,
    stationarity: f64,
    /// As the key `lambda` or `alpha`.
    #[serde(flatten)]
    strength: Strength,
    coefficients: PerRule<Dense<'a>>,
    intercept: PerRule<f64>,
    nonzeros: usize,
    iterations: u64,
    epochs: f64,
    block_size: usize,
    threads: usize,
    thread_limit: &'static str,
    backend: rnbpg::Backend,
    seconds: f64,
}

impl<'a> FitJson<'a> {
    pub fn new(trained: &'a Trained, seconds: f64) -> Self {
        let (reports, predictor) = (trained.reports.iter(), &trained.predictor);
        let (rules, width) = (predictor.rules().iter(), predictor.width());
        let most = |figure: fn(&Report) -> usize| reports.clone().map(figure).max().unwrap_or(0);
        Self {
            status: trained.status(),
            objective: trained.objective(),
            gap: trained.gap(),
            criterion: if trained.gap().is_some() {
                Criterion::Gap
            } else {
                Criterion::Stationarity
            },
            stationarity: stationarity(trained),
            strength: trained.strength,
            coefficients: PerRule(rules.clone().map(|rule| Dense { rule, width }).collect()),
            intercept: PerRule(rules.map(|rule| rule.intercept).collect()),
            nonzeros: predictor.nonzeros(),
            iterations: reports.clone().map(|report| report.iterations).sum(),
            epochs: reports.clone().map(|report| report.epochs).sum(),
            block_size: most(|report| report.block_size),
            threads: most(|report| report.threads),
            thread_limit: trained.reports[0].thread_limit.name(),
            backend: trained.reports[0].backend,
            seconds,
        }
    }
}

/// The worst of the solves'.
pub fn stationarity(trained: &Trained) -> f64 {
    trained.reports.iter().map(|report| report.stationarity).fold(0.0, f64::max)
}

/// A result, and what a reader needs to know of the data to make sense of it.
#[derive(Serialize)]
pub struct WithData<'a, T> {
    #[serde(flatten)]
    result: T,
    #[serde(flatten)]
    pub explanation: Option<&'a Explanation>,
    rows: usize,
    feature_names: Option<Vec<String>>,
    classes: Option<Vec<Value>>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    targets: &'a [String],
    notes: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    mpi: Option<Sharing>,
}

impl<'a, T> WithData<'a, T> {
    pub fn new(result: T, problem: &'a Problem) -> Self {
        Self {
            result,
            explanation: None,
            rows: problem.dataset.full_shape().0,
            feature_names: problem.dataset.schema().feature_names(),
            classes: problem.classes.as_ref().map(labels),
            targets: &problem.outcomes.targets,
            notes: &problem.notes,
            mpi: Sharing::so_far(problem.split),
        }
    }
}

/// Each class's label, as text or as a number like the user's.
pub fn labels(classes: &Classes) -> Vec<Value> {
    let number = |&value: &f64| match value as i64 {
        whole if whole as f64 == value && whole < i64::MAX => Value::from(whole),
        _ => Value::from(value),
    };
    match classes.names() {
        Some(names) => names.iter().map(|name| name.as_str().into()).collect(),
        None => classes.values().iter().map(number).collect(),
    }
}

/// A list with an item for each rule or, for a single rule, its item alone.
pub struct PerRule<T>(pub Vec<T>);

impl<T: Serialize> Serialize for PerRule<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0[..] {
            [only] => only.serialize(serializer),
            all => all.serialize(serializer),
        }
    }
}

/// A rule's coefficients with their zeros, which are never all in memory.
struct Dense<'a> {
    rule: &'a Rule,
    width: usize,
}

impl Serialize for Dense<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut entries = self.rule.coefficients.iter().peekable();
        let value = |feature| entries.next_if(|entry| entry.0 == feature).map_or(0.0, |e| e.1);
        serializer.collect_seq((0..self.width).map(value))
    }
}
