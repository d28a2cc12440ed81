//! `rnbpg cv`: the strength chosen by cross-validation, and the model there.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use rnbpg::io::{CsvWriter, ReadOptions};
use rnbpg::{CrossValidation, Grid, Measure, Status, Validation};
use serde::Serialize;

use crate::args::{GridArgs, ProblemArgs, one_of};
use crate::checkpoint::CheckpointArgs;
use crate::explanation::{self, Explanation};
use crate::failure::{Ending, Outcome};
use crate::json::{FitJson, WithData};
use crate::output::{self, Console};
use crate::problem::Problem;
use crate::progress::Watcher;
use crate::report::Report;
use crate::text::{self, number};
use crate::{charts, coefficients, doubts, path, summary};

const MEASURES: [(&str, Measure); 5] = [
    ("loss", Measure::Loss),
    ("squared-error", Measure::SquaredError),
    ("absolute-error", Measure::AbsoluteError),
    ("misclassification", Measure::Misclassification),
    ("concordance", Measure::Discordance),
];

#[derive(Clone, Copy, ValueEnum)]
enum Selection {
    /// The least error
    Best,
    /// The greatest strength within one standard error of that
    OneSe,
}

#[derive(Args)]
pub struct CvArgs {
    /// The number of folds, which --seed shuffles
    #[arg(long, value_name = "K", default_value_t = 5)]
    folds: usize,
    /// Your own folds: the column whose equal numbers mark one
    #[arg(long, value_name = "COLUMN", conflicts_with = "folds")]
    fold_column: Option<String>,
    /// [default: squared-error for the squared loss, misclassification for hinges, and else loss]
    #[arg(long, value_parser = one_of(MEASURES))]
    measure: Option<Measure>,
    /// The strength whose model is reported and saved
    #[arg(long, value_name = "RULE", default_value = "best")]
    select: Selection,
    /// Save that model, fitted to all rows
    #[arg(long = "model", value_name = "FILE")]
    model_file: Option<PathBuf>,
    /// Write its coefficients as CSV
    #[arg(long, value_name = "FILE")]
    coefficients: Option<PathBuf>,
    /// Write the held-out errors at each strength as CSV
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw them, as SVG
    #[arg(long, value_name = "FILE", value_parser = path::svg_name)]
    plot: Option<PathBuf>,
    /// Write one HTML page with the curves, the chosen model and this command
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    grid: GridArgs,
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    checkpoint: CheckpointArgs,
}

#[derive(Serialize)]
struct CvJson<'a> {
    /// The selected model, under the status of the whole run.
    #[serde(flatten)]
    fit: FitJson<'a>,
    measure: Option<&'static str>,
    best: Option<Choice>,
    one_se: Option<Choice>,
    strengths: Vec<f64>,
    errors: &'a [f64],
    standard_errors: &'a [f64],
    fold_errors: &'a [Vec<f64>],
    fold_statuses: &'a [Vec<Status>],
}

impl<'a> CvJson<'a> {
    fn new(mut fit: FitJson<'a>, validation: &'a Validation) -> Self {
        fit.status = validation.status();
        let [best, one_se] = Choice::both(validation);
        let measure = MEASURES.iter().find(|known| known.1 == validation.measure);
        Self {
            fit,
            measure: measure.map(|known| known.0),
            best,
            one_se,
            strengths: validation.strengths.iter().map(|strength| strength.value()).collect(),
            errors: &validation.errors,
            standard_errors: &validation.standard_errors,
            fold_errors: &validation.fold_errors,
            fold_statuses: &validation.fold_statuses,
        }
    }
}

#[derive(Clone, Copy, Serialize)]
struct Choice {
    index: usize,
    #[serde(flatten)]
    strength: rnbpg::Strength,
    error: f64,
    standard_error: f64,
    nonzeros: usize,
}

impl Choice {
    /// The best strength and the one-standard-error strength.
    fn both(validation: &Validation) -> [Option<Self>; 2] {
        let at = |index: usize| Self {
            index,
            strength: validation.strengths[index],
            error: validation.errors[index],
            standard_error: validation.standard_errors[index],
            nonzeros: validation.path[index].predictor.nonzeros(),
        };
        [validation.best().map(at), validation.one_standard_error().map(at)]
    }

    fn describe(self) -> String {
        let (error, spread) = (number(self.error, 5), number(self.standard_error, 2));
        let nonzeros = text::counted(self.nonzeros, "nonzero");
        format!("{}: error {error} +/- {spread}, {nonzeros}", text::strength(self.strength))
    }
}

impl CvArgs {
    pub fn run(&self) -> Outcome<Ending> {
        let inputs = [self.problem.inputs(), self.grid.inputs().collect()].concat();
        let outputs =
            [&self.model_file, &self.coefficients, &self.output, &self.plot, &self.report];
        let console = Console::prepare(self.json, &inputs, &outputs.map(Option::as_deref))?;
        let given = self.grid.given(&self.problem.data.companion_options())?;
        let problem = self.load()?;
        let grid =
            given.unwrap_or(self.grid.automatic(&problem.model, problem.dataset.full_shape()));
        let doubt = doubts::warn_of_scales(&problem);
        let mut validation = self.solve(&problem, &grid)?;
        validation.path.iter_mut().for_each(|trained| trained.gather(&problem.settings));
        summary::warn_if_bound(&validation.path);
        self.report(console, &problem, &validation, doubt)
    }

    fn load(&self) -> Outcome<Problem> {
        let loss = self.problem.outline()?.loss;
        self.measure.map_or(Ok(()), |measure| measure.check(loss))?;
        let options =
            self.fold_column.iter().fold(self.problem.data.options(), ReadOptions::set_aside);
        Problem::load_by(&self.problem, Some(self.grid.spelling()), options)
    }

    fn solve(&self, problem: &Problem, grid: &Grid) -> Outcome<Validation> {
        let plan = match self.fold_column.as_ref().and_then(|name| problem.dataset.column(name)) {
            Some(marks) => CrossValidation::assigned(
                ranks(&problem.for_all_rows(marks)?)[problem.own_rows()].to_vec(),
            ),
            None => CrossValidation::new(self.folds),
        };
        let plan =
            problem.imputing(plan).checkpoints(self.checkpoint.open(&self.problem, problem)?);
        let (Problem { classes, settings, .. }, model) = (problem, &problem.own_model()?);
        let mut watcher = Watcher::new(self.problem.settings.tol);
        plan.measure(self.measure.unwrap_or(Measure::usual_for(model.loss)))
            .run(problem.data(), classes.as_ref(), model, settings, grid, |now| {
                watcher.observe(now)
            })
            .map_err(|error| problem.explain(error))
    }

    /// `doubt` is a warning that was given before the run.
    fn report(
        &self,
        console: Console,
        problem: &Problem,
        validation: &Validation,
        doubt: Option<String>,
    ) -> Outcome<Ending> {
        let (seconds, status) = (problem.seconds(), validation.status());
        let [best, one_se] = Choice::both(validation);
        let selected = match self.select {
            Selection::Best => best,
            Selection::OneSe => one_se,
        };
        let trained = &validation.path[selected.map_or(validation.path.len() - 1, |at| at.index)];
        let mut file = problem.model_file(trained);
        // A choice made before the end is unfinished, even if its own solve converged.
        if matches!(status, Status::Cancelled | Status::TimeLimit) {
            file.status = status;
        }
        let files = [
            output::write_if(self.model_file.as_deref(), |out| file.write(out)),
            output::write_if(self.coefficients.as_deref(), |out| {
                coefficients::write_csv(out, &file.predictor, problem)
            }),
            output::write_if(self.output.as_deref(), |out| write_csv(out, validation)),
            output::write_if(self.plot.as_deref(), |out| {
                out.write_all(charts::validation(validation).svg().as_bytes())
            }),
        ];

        let object = CvJson::new(FitJson::new(trained, seconds), validation);
        let (mut object, mut table) = (WithData::new(object, problem), summary::heading(problem));
        let mut explanation = Explanation::of(trained, status, problem);
        let held_out = |at: Choice| validation.quality(at.index, problem.data(), &problem.settings);
        explanation.held_out_quality =
            Some(selected.map(held_out).map(explanation::or_warn).unwrap_or_default());
        object.explanation = Some(&explanation);
        let (folds, measure) = (validation.fold_errors.len(), validation.measure.name());
        table.entry("Folds", format!("{folds}, judged by the {measure}"));
        table.entry("Best", best.map_or("none".into(), Choice::describe));
        table.entry("One s.e.", one_se.map_or("none".into(), Choice::describe));
        summary::add_fit(&mut table, problem, (trained, &explanation), (status, seconds));

        let later = warnings(validation);
        let page = self.report.iter().try_for_each(|path| {
            let deviations = &charts::deviations(&validation.path, problem);
            let earlier = problem.dataset.warnings().iter().chain(&doubt);
            let warnings = &Vec::from_iter(earlier.chain(&later).cloned());
            let page =
                Report { problem, validation, trained, deviations, summary: &table, warnings };
            output::write(path, |out| page.write(out))
        });
        let shown = console.report(&problem.notes, &object, || {
            format!("{table}\n\n{}", explanation.effects_text(trained, problem))
        });
        later.into_iter().for_each(output::warn);
        files.into_iter().chain([page, shown]).collect::<Outcome>().map(|()| status.into())
    }
}

/// Each number's place among the distinct numbers.
fn ranks(marks: &[f64]) -> Vec<usize> {
    let mut distinct = marks.to_vec();
    distinct.sort_by(f64::total_cmp);
    distinct.dedup();
    marks.iter().map(|mark| distinct.partition_point(|other| other < mark)).collect()
}

fn warnings(validation: &Validation) -> Vec<String> {
    let (status, last) = (validation.status(), validation.strengths.len() - 1);
    if matches!(status, Status::Cancelled | Status::TimeLimit) {
        let basis = match validation.best() {
            Some(_) => "the choice rests on the folds that got furthest",
            None => "no fold was judged, so the model is merely the last of the path",
        };
        return vec![format!("{}; {basis}", summary::meaning(status))];
    }
    let whole: Vec<Status> = validation.path.iter().map(|trained| trained.status()).collect();
    let folds = (1..).map(|fold| format!("fold {fold}")).zip(&validation.fold_statuses);
    let courses = folds.chain([("the fit to all rows".into(), &whole)]);
    let unfinished = courses.filter_map(|(name, statuses)| {
        let mut others = statuses.iter().filter(|&&status| status != Status::Converged);
        let (why, count) = (others.next()?, text::counted(1 + others.count(), "strength"));
        Some(format!("{name} did not converge at {count} ({why})"))
    });
    let edge = match validation.best() {
        _ if last == 0 => None,
        Some(0) => Some("the best strength is the grid's first, so a greater one may do as well"),
        Some(best) if best == last => Some(
            "the best strength is at the grid's end, so a smaller one may be better; see --min-ratio",
        ),
        _ => None,
    };
    unfinished.chain(edge.map(String::from)).collect()
}

fn write_csv(out: &mut dyn Write, validation: &Validation) -> io::Result<()> {
    let (mut csv, spelling) = (CsvWriter::new(out), text::spelling(validation.strengths[0]));
    let headings = [spelling, "error", "standard_error", "nonzeros", "status"];
    headings.into_iter().try_for_each(|heading| csv.text(heading))?;
    for fold in 1..=validation.fold_errors.len() {
        csv.text(&format!("error_{fold}"))?;
        csv.text(&format!("status_{fold}"))?;
    }
    csv.end_row()?;
    for (place, trained) in validation.path.iter().enumerate() {
        csv.number(trained.strength.value())?;
        csv.optional(validation.errors.get(place).copied())?;
        csv.optional(validation.standard_errors.get(place).copied())?;
        csv.number(trained.predictor.nonzeros() as f64)?;
        csv.text(trained.status().name())?;
        for (errors, statuses) in validation.fold_errors.iter().zip(&validation.fold_statuses) {
            csv.optional(errors.get(place).copied())?;
            csv.text(statuses.get(place).map_or("", |status| status.name()))?;
        }
        csv.end_row()?;
    }
    csv.finish()
}
