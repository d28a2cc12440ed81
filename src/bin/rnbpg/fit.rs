//! `rnbpg fit`: one model at one strength.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use rnbpg::io::CsvWriter;
use rnbpg::{Method, Rule, Trained};

use crate::args::{ProblemArgs, StrengthArgs};
use crate::checkpoint::CheckpointArgs;
use crate::explanation::Explanation;
use crate::failure::{Ending, Outcome, only_for};
use crate::json::{FitJson, WithData};
use crate::output::{self, Console};
use crate::problem::Problem;
use crate::progress::Watcher;
use crate::start::StartArgs;
use crate::{coefficients, doubts, summary};

#[derive(Args)]
pub struct FitArgs {
    /// Save the model to this file, even if it is unfinished
    #[arg(long = "model", value_name = "FILE")]
    model_file: Option<PathBuf>,
    /// Write the coefficients as CSV
    #[arg(long, value_name = "FILE")]
    coefficients: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
    /// Write the objective and the gap along the way as CSV
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Add a row to the trace every N steps [default: at each check of the gap]
    #[arg(long, value_name = "N", requires = "trace")]
    trace_every: Option<u64>,
    /// Stop once the objective is at most X
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    target_objective: Option<f64>,
    #[command(flatten)]
    start: StartArgs,
    #[command(flatten)]
    strength: StrengthArgs,
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    checkpoint: CheckpointArgs,
}

impl FitArgs {
    pub fn run(&self) -> Outcome<Ending> {
        let outputs = [&self.model_file, &self.coefficients, &self.trace].map(Option::as_deref);
        let mut inputs = self.problem.inputs();
        inputs.extend(self.start.vector_file.as_deref());
        // The new model may replace the one that it started from.
        let [old, new] = [&self.start.warm_start, &self.model_file].map(Option::as_deref);
        let is_replaced = old.and_then(output::identity) == new.and_then(output::identity);
        inputs.extend(old.filter(|_| !is_replaced));
        let console = Console::prepare(self.json, &inputs, &outputs)?;
        let (problem, start) = self.load()?;
        doubts::warn_of_scales(&problem);
        let mut trained = self.solve(&problem, start.as_deref())?;
        trained.gather(&problem.settings);
        self.report(console, &problem, &trained)
    }

    /// The problem, and the rules to start from.
    fn load(&self) -> Outcome<(Problem, Option<Vec<Rule>>)> {
        let (has_steps, home) =
            (self.problem.settings.method != Method::Auto, "the paper's methods");
        only_for("--trace-every", self.trace_every.is_some(), has_steps, home)?;
        let start = self.start.read(&self.problem.data.companion_options())?;
        let mut problem = Problem::load(&self.problem, self.strength.given())?;
        if self.trace.is_some() {
            problem.settings = problem.settings.trace_every(self.trace_every.unwrap_or(u64::MAX));
        }
        if let Some(objective) = self.target_objective {
            let is_single = problem.classes.as_ref().is_none_or(|classes| classes.count() == 2)
                || problem.model.loss == rnbpg::Loss::Multinomial;
            only_for("--target-objective", true, is_single, "a regression or two classes")?;
            problem.settings = problem.settings.target_objective(objective);
        }
        let rules = start.map(|start| start.rules_for(&mut problem)).transpose()?;
        Ok((problem, rules))
    }

    fn solve(&self, problem: &Problem, start: Option<&[Rule]>) -> Outcome<Trained> {
        let checkpoints = self.checkpoint.open(&self.problem, problem)?;
        let mut trainer = problem.trainer()?.checkpoints(checkpoints);
        let mut watcher = Watcher::new(self.problem.settings.tol);
        start.map_or(Ok(()), |rules| trainer.resume(rules))?;
        let trained = trainer.train(problem.model.strength, |advance| watcher.observe(advance));
        trained.map_err(|error| problem.explain(error))
    }

    /// A file that cannot be written stops neither the other files nor the summary.
    fn report(&self, console: Console, problem: &Problem, trained: &Trained) -> Outcome<Ending> {
        let (seconds, status) = (problem.seconds(), trained.status());
        let files = [
            output::write_if(self.model_file.as_deref(), |out| {
                problem.model_file(trained).write(out)
            }),
            output::write_if(self.coefficients.as_deref(), |out| {
                coefficients::write_csv(out, &trained.predictor, problem)
            }),
            output::write_if(self.trace.as_deref(), |out| write_trace(out, trained, problem)),
        ];
        // These come first, since the messages that they count are to be the solve's alone.
        let mut object = WithData::new(FitJson::new(trained, seconds), problem);
        let mut table = summary::heading(problem);
        let explanation = Explanation::of(trained, status, problem);
        object.explanation = Some(&explanation);
        let shown = console.report(&problem.notes, &object, || {
            summary::add_fit(&mut table, problem, (trained, &explanation), (status, seconds));
            format!("{table}\n\n{}", explanation.effects_text(trained, problem))
        });
        summary::warn_if_bound(std::slice::from_ref(trained));
        summary::warn_if_unfinished(status);
        files.into_iter().chain([shown]).collect::<Outcome>().map(|()| status.into())
    }
}

fn write_trace(out: &mut dyn Write, trained: &Trained, problem: &Problem) -> io::Result<()> {
    let classes = problem.rule_names(&trained.predictor).filter(|_| trained.reports.len() > 1);
    let mut csv = CsvWriter::new(out);
    let headings = ["iterations", "epochs", "seconds", "objective", "gap"];
    classes.iter().map(|_| "class").chain(headings).try_for_each(|heading| csv.text(heading))?;
    csv.end_row()?;
    for (rule, report) in trained.reports.iter().enumerate() {
        for point in &report.trace {
            classes.iter().try_for_each(|classes| csv.text(&classes[rule]))?;
            let figures = [point.iterations as f64, point.epochs, point.seconds, point.objective];
            figures.into_iter().try_for_each(|figure| csv.number(figure))?;
            csv.optional(point.gap)?;
            csv.end_row()?;
        }
    }
    csv.finish()
}
