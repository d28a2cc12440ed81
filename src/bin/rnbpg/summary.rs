//! What a person reads of a fit.

use rnbpg::{Classes, Loss, Model, Status, ThreadLimit, Trained};
use serde::Serialize;

use crate::explanation::Explanation;
use crate::job::Sharing;
use crate::problem::Problem;
use crate::text::{self, Table, counted, number, plain};
use crate::{json, output};

/// Why a solve ended, and what to do about it.
pub fn meaning(status: Status) -> &'static str {
    match status {
        Status::Converged => "the tolerance is met",
        Status::Stalled => "rounding leaves no further progress; a larger --tol can be met",
        Status::MaxEpochs => "--max-epochs was reached",
        Status::TimeLimit => "--time-limit was reached",
        Status::Cancelled => "interrupted",
        Status::TargetReached => "--target-objective was reached",
        Status::NoMinimum => {
            "the classes are separable, or a feature occurs only with counts of zero or ranks all events, so unpenalised \
             coefficients grow without end; add a penalty, such as --penalty l2 --lambda 1"
        }
        _ => "stopped early",
    }
}

pub fn warn_if_unfinished(status: Status) {
    if status != Status::Converged {
        let meaning = meaning(status);
        output::warn(format_args!("not converged ({status}: {meaning}); this is the best so far"));
    }
}

/// `mpirun` binds each of a few ranks to one core unless it is told otherwise.
pub fn warn_if_bound(fits: &[Trained]) {
    let mut reports = fits.iter().flat_map(|trained| &trained.reports);
    if let Some(report) = reports.find(|report| report.thread_limit == ThreadLimit::MpiBinding) {
        let (threads, why) = (counted(report.threads, "thread"), report.thread_limit.description());
        output::warn(format_args!("this ran on {threads}, because {why}"));
    }
}

/// "huber loss (delta 1.35), l1 penalty, standardised"
pub fn model(model: &Model) -> String {
    let parts = [
        Some(described(&model.loss, "loss")),
        Some(described(&model.regularizer, "penalty")),
        model.standardize.then(|| "standardised".into()),
        (!model.intercept).then(|| "no intercept".into()),
        model.positive.then(|| "positive".into()),
        model.bounds.as_ref().map(|_| "bounded".into()),
        model.penalty_factors.as_ref().map(|_| "with penalty factors".into()),
    ];
    Vec::from_iter(parts.into_iter().flatten()).join(", ")
}

/// A loss or a penalty under the names that the model file gives it and its parameters.
fn described(part: &impl Serialize, noun: &str) -> String {
    let part = serde_json::to_value(part).unwrap_or_default();
    let fields = part.as_object().into_iter().flatten();
    let shown = |value: &serde_json::Value| {
        value.as_f64().map(|x| x.to_string()).or(value.as_str().map(String::from))
    };
    let parameters = fields
        .filter(|(name, _)| *name != "name")
        .filter_map(|(name, value)| Some(format!(" ({name} {})", shown(value)?)));
    format!("{} {noun}{}", part["name"].as_str().unwrap_or_default(), String::from_iter(parameters))
}

fn classes(classes: &Classes, loss: Loss) -> String {
    let name = |class| plain(&classes.name(class));
    match classes.count() {
        count if loss == Loss::Multinomial => text::some_of((0..count).map(name)),
        2 => format!("{} (negative) and {} (positive)", name(0), name(1)),
        count => format!("{}: each against the rest", text::some_of((0..count).map(name))),
    }
}

/// The first lines of a summary: the data and the model.
pub fn heading(problem: &Problem) -> Table {
    let ((rows, features), mut table) = (problem.dataset.full_shape(), Table::default());
    let (rows, features) = (counted(rows, "row"), counted(features, "feature"));
    table.entry("Data", format!("{}: {rows}, {features}", text::file_name(&problem.path)));
    table.notes(&problem.notes);
    problem.classes.iter().for_each(|all| table.entry("Classes", classes(all, problem.model.loss)));
    table.entry("Model", model(&problem.model));
    Sharing::so_far(problem.split).into_iter().for_each(|sharing| table.entry("MPI", sharing));
    table
}

/// Adds to a `table` a fit's figures, and the status and the seconds of the whole run.
pub fn add_fit(
    table: &mut Table,
    problem: &Problem,
    (trained, explanation): (&Trained, &Explanation),
    (status, seconds): (Status, f64),
) {
    let (predictor, first) = (&trained.predictor, &trained.reports[0]);
    table.entry("Strength", text::strength(trained.strength));
    table.entry("Status", status);
    table.entry("Objective", number(trained.objective(), 10));
    match trained.gap() {
        Some(gap) => table.entry("Gap", number(gap, 2)),
        None => {
            let local =
                if problem.model.is_convex() { "" } else { " (not convex: a local answer)" };
            table.entry("Stationarity", number(json::stationarity(trained), 2) + local);
        }
    }
    let coefficients = predictor.width() * predictor.rules().len();
    table.entry("Nonzeros", format!("{} of {coefficients}", predictor.nonzeros()));
    explanation.add_quality_to(table, problem.model.loss);
    let epochs: f64 = trained.reports.iter().map(|report| report.epochs).sum();
    table.entry("Work", format!("{} epochs in blocks of {}", number(epochs, 5), first.block_size));
    table.entry("Threads", format!("{} ({})", first.threads, first.thread_limit.description()));
    table.entry("Time", format!("{} s", number(seconds, 3)));
}
