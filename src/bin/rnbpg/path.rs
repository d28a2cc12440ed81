//! `rnbpg path`: a model at each of a falling sequence of strengths.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use rnbpg::io::CsvWriter;
use rnbpg::{Grid, Rule, Status, Trained, plot};
use serde::Serialize;

use crate::args::{GridArgs, ProblemArgs};
use crate::checkpoint::CheckpointArgs;
use crate::coefficients::{Names, coefficient};
use crate::failure::{Ending, Outcome};
use crate::json::{FitJson, WithData};
use crate::output::{self, Console};
use crate::problem::Problem;
use crate::progress::Watcher;
use crate::text::{self, Table, counted, number};
use crate::{charts, doubts, summary};

/// The summary shows about so many of the strengths.
const SHOWN: usize = 20;

#[derive(Args)]
pub struct PathArgs {
    /// Write a row of figures and coefficients for each strength, as CSV
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the standardised coefficients against the strength, as SVG
    #[arg(long, value_name = "FILE", value_parser = svg_name)]
    plot: Option<PathBuf>,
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
struct PathJson<'a> {
    status: Status,
    seconds: f64,
    path: Vec<FitJson<'a>>,
}

impl PathArgs {
    pub fn run(&self) -> Outcome<Ending> {
        let inputs = [self.problem.inputs(), self.grid.inputs().collect()].concat();
        let outputs = [self.output.as_deref(), self.plot.as_deref()];
        let console = Console::prepare(self.json, &inputs, &outputs)?;
        let given = self.grid.given(&self.problem.data.companion_options())?;
        let problem = Problem::load(&self.problem, Some(self.grid.spelling()))?;
        let grid =
            given.unwrap_or(self.grid.automatic(&problem.model, problem.dataset.full_shape()));
        doubts::warn_of_scales(&problem);
        let mut path = self.solve(&problem, &grid)?;
        path.iter_mut().for_each(|trained| trained.gather(&problem.settings));
        summary::warn_if_bound(&path);
        self.report(console, &problem, &path)
    }

    fn solve(&self, problem: &Problem, grid: &Grid) -> Outcome<Vec<Trained>> {
        let mut watcher = Watcher::new(self.problem.settings.tol);
        let checkpoints = self.checkpoint.open(&self.problem, problem)?;
        let path = problem
            .trainer()?
            .checkpoints(checkpoints)
            .path(grid, |advance| watcher.observe(advance));
        path.map_err(|error| problem.explain(error))
    }

    fn report(&self, console: Console, problem: &Problem, path: &[Trained]) -> Outcome<Ending> {
        let seconds = problem.seconds();
        let unfinished = path.iter().map(Trained::status).filter(|&s| s != Status::Converged);
        let status = unfinished.clone().next_back().unwrap_or(Status::Converged);
        let own_time =
            |trained: &Trained| trained.reports.iter().map(|report| report.seconds).sum();
        let fits = path.iter().map(|trained| FitJson::new(trained, own_time(trained))).collect();
        let object = WithData::new(PathJson { status, seconds, path: fits }, problem);
        let deviations = self.plot.as_ref().map(|_| charts::deviations(path, problem));
        let outcomes = [
            output::write_if(self.output.as_deref(), |out| write_csv(out, path, problem)),
            deviations.iter().try_for_each(|deviations| {
                let svg = plot::panels(&charts::path(path, deviations, problem));
                output::write_if(self.plot.as_deref(), |out| out.write_all(svg.as_bytes()))
            }),
            console.report(&problem.notes, &object, || summary(problem, path, status, seconds)),
        ];
        if status != Status::Converged {
            let (count, all, why) = (unfinished.count(), path.len(), summary::meaning(status));
            output::warn(format_args!("{count} of {all} fits did not converge ({status}: {why})"));
        }
        outcomes.into_iter().collect::<Outcome>().map(|()| status.into())
    }
}

/// Refuses a name that promises another kind of picture.
pub fn svg_name(name: &str) -> Result<PathBuf, &'static str> {
    let extension = Path::new(name).extension().unwrap_or_default().to_ascii_lowercase();
    match extension.to_str() {
        Some("png" | "pdf" | "jpg" | "jpeg" | "eps") => Err("plots are SVG; name the file .svg"),
        _ => Ok(name.into()),
    }
}

/// The places of a long path that a summary shows: evenly spaced, and the last.
fn shown(length: usize) -> impl Iterator<Item = usize> {
    (0..length).filter(move |place| place % length.div_ceil(SHOWN) == 0 || place + 1 == length)
}

fn summary(problem: &Problem, path: &[Trained], status: Status, seconds: f64) -> String {
    let (mut heading, mut table) = (summary::heading(problem), Table::default());
    heading.entry("Path", counted(path.len(), "strength"));
    heading.entry("Status", status);
    heading.entry("Time", format!("{} s", number(seconds, 3)));
    table.row([text::spelling(path[0].strength), "nonzeros", "objective", "gap", "status"]);
    for trained in shown(path.len()).map(|place| &path[place]) {
        table.row([
            number(trained.strength.value(), 6),
            trained.predictor.nonzeros().to_string(),
            number(trained.objective(), 10),
            trained.gap().map_or("-".into(), |gap| number(gap, 2)),
            trained.status().to_string(),
        ]);
    }
    format!("{heading}\n\n{table}\n\n--output FILE writes every strength, with its coefficients.")
}

fn rules(path: &[Trained]) -> impl Iterator<Item = &Rule> {
    path.iter().flat_map(|trained| trained.predictor.rules())
}

fn write_csv(out: &mut dyn Write, path: &[Trained], problem: &Problem) -> io::Result<()> {
    let (names, mut csv) = (Names::of(problem.dataset.schema()), CsvWriter::new(out));
    let (features, classes) = (names.listed(rules(path)), problem.rule_names(&path[0].predictor));
    csv.text(text::spelling(path[0].strength))?;
    let headings = ["status", "objective", "gap", "nonzeros", "intercept"];
    let kind = if problem.classes.is_some() { "class" } else { "target" };
    classes.iter().map(|_| kind).chain(headings).try_for_each(|heading| csv.text(heading))?;
    features.iter().try_for_each(|&feature| csv.text(&names.get(feature)))?;
    csv.end_row()?;
    for trained in path {
        for (place, rule) in trained.predictor.rules().iter().enumerate() {
            let report = trained.reports.get(place).unwrap_or(&trained.reports[0]);
            csv.number(trained.strength.value())?;
            classes.iter().try_for_each(|classes| csv.text(&classes[place]))?;
            csv.text(report.status.name())?;
            csv.number(report.objective)?;
            csv.optional(report.gap)?;
            csv.number(rule.coefficients.len() as f64)?;
            csv.number(rule.intercept)?;
            features.iter().try_for_each(|&feature| csv.number(coefficient(rule, feature)))?;
            csv.end_row()?;
        }
    }
    csv.finish()
}
