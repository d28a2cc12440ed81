//! From solves to the paper's figures.

use super::journal::Record;
use super::page::Figure;
use super::plan::{Job, Variant};
use super::subject::Subject;
use super::table::{Cell, Table, rounded};
use crate::plot::{Axis, Chart, Series};

type Solve<'a> = (&'a Job, &'a Record);

const CAPTIONS: [&str; 3] = [
    "The Lasso with a known optimum, from x = 0 until F − F* ≤ 1e-6, one run each. The numbers also \
     hold RNBPG without its memory, and with θ from the block's previous step.",
    "The cost of reaching F − F* ≤ 1e-6: means, with standard deviations as bars. Times include \
     computing each L<sub>i</sub>. Dashed lines show the block size that the tuner chose for RNBPG, \
     its time with the tuning, and the time of the default method, auto.",
    "The dual of the smoothed SVM at α = 1e-4, until F − F* ≤ 1e-6, one run each. F is minus the \
     dual objective, and F* comes from a solve to a relative gap of 1e-10.",
];

/// One of figure 2's quantities.
#[derive(Clone, Copy)]
struct Cost {
    name: &'static str,
    of: fn(&Record) -> f64,
}

const ITERATIONS: Cost = Cost { name: "iterations", of: |record| record.iterations as f64 };
const EPOCHS: Cost = Cost { name: "epochs", of: |record| record.epochs };
const SECONDS: Cost = Cost { name: "seconds", of: |record| record.seconds };
const COSTS: [Cost; 3] = [ITERATIONS, EPOCHS, SECONDS];

impl Cost {
    /// The mean and the sample standard deviation, which are NaN if a run did not finish.
    fn spread(self, runs: &[Solve<'_>]) -> [f64; 2] {
        let value =
            |(_, run): &Solve<'_>| if run.is_finished() { (self.of)(run) } else { f64::NAN };
        let mean = runs.iter().map(value).sum::<f64>() / runs.len() as f64;
        let squares: f64 = runs.iter().map(|run| (value(run) - mean).powi(2)).sum();
        [mean, (squares / (runs.len() as f64 - 1.0)).sqrt()]
    }
}

/// The figures that have any solves.
pub(super) fn all(subjects: &[Subject<'_>], solves: &[Solve<'_>]) -> Vec<Figure> {
    let mut figures = grouped(solves, |job| job.figure);
    figures.sort_by_key(|solves| solves[0].0.figure);
    let figure = |solves: Vec<Solve<'_>>| match solves[0].0.figure {
        2 => costs(subjects, &solves),
        number => convergence(number, subjects, &solves),
    };
    figures.into_iter().map(figure).collect()
}

/// Figures 1 and 3: F − F* against iterations.
fn convergence(number: u8, subjects: &[Subject<'_>], solves: &[Solve<'_>]) -> Figure {
    let mut panels = Vec::new();
    for panel in grouped(solves, |job| (job.subject, job.block_size)) {
        let (subject, size) = (panel[0].0.subject, panel[0].1.block_size);
        let title = format!("Block size {size}, {}", subjects[subject].name);
        let mut chart = panel_chart(title, Axis::linear("iterations"), Axis::log("F − F*"));
        for (job, record) in panel.iter().filter(|(job, _)| Variant::PAPER.contains(&job.variant)) {
            let points = record.trace.iter().map(|&(steps, excess)| (steps as f64, excess));
            let series = Series::new(job.variant.name, points);
            // On single coordinates RNBPG takes RBCD's very steps, and would hide its line.
            let would_hide = size == 1 && job.variant == Variant::RNBPG;
            chart = chart.series(if would_hide { series.dashed() } else { series });
        }
        let data = if number == 3 { format!("data{}-", subject - 1) } else { String::new() };
        panels.push((format!("{data}block{size}"), chart));
    }
    let mut traces = Table::new(["problem", "method", "block_size", "iterations", "excess"]);
    for (job, record) in solves {
        for &(steps, excess) in &record.trace {
            traces.rows.push(row(subjects, job, [steps as f64, excess].map(Cell::from)));
        }
    }
    let (caption, summary) = (CAPTIONS[usize::from(number) - 1], each_run(subjects, solves));
    Figure { number, caption, panels, summary, details: ("traces", traces) }
}

/// Figure 2: iterations, epochs and time against the block size.
fn costs(subjects: &[Subject<'_>], solves: &[Solve<'_>]) -> Figure {
    let mut panels = Vec::new();
    for (name, subject, cost) in [
        ("iterations", 0, ITERATIONS),
        ("epochs", 0, EPOCHS),
        ("time", 0, SECONDS),
        ("time-large", 1, SECONDS),
    ] {
        let solves = chosen(solves, |job| job.subject == subject);
        if !solves.is_empty() {
            panels.push((name.into(), cost_chart(&subjects[subject].name, cost, &solves)));
        }
    }
    let mut summary = Table::new([
        "problem",
        "method",
        "block_size",
        "runs",
        "iterations",
        "iterations_sd",
        "epochs",
        "epochs_sd",
        "seconds",
        "seconds_sd",
    ]);
    for runs in grouped(solves, |job| (job.subject, job.variant, job.block_size)) {
        let figures = COSTS.into_iter().flat_map(|cost| cost.spread(&runs));
        let figures = [runs.len() as f64].into_iter().chain(figures).map(Cell::from);
        summary.rows.push(row(subjects, runs[0].0, figures));
    }
    let details = ("runs", each_run(subjects, solves));
    Figure { number: 2, caption: CAPTIONS[1], panels, summary, details }
}

fn cost_chart(name: &str, cost: Cost, solves: &[Solve<'_>]) -> Chart {
    let points = grouped(solves, |job| (job.variant, job.block_size));
    let title = match (points[points.len() - 1].len(), points[0].len()) {
        (1, 1) => format!("{name}, one run"),
        (least, most) if least == most => format!("{name}, {most} runs"),
        (least, most) => format!("{name}, {least} to {most} runs"),
    };
    let mut chart = panel_chart(title, Axis::log("block size"), Axis::log(cost.name));
    for variant in Variant::PAPER {
        let fixed = points.iter().filter(|runs| runs[0].0.variant == variant).filter_map(|runs| {
            let [mean, deviation] = cost.spread(runs);
            Some(((runs[0].0.block_size? as f64, mean), deviation))
        });
        let (means, deviations): (Vec<_>, Vec<_>) = fixed.unzip();
        let deviations = deviations.into_iter().map(|deviation| deviation.max(0.0));
        chart = chart.series(Series::new(variant.name, means).error_bars(deviations));
    }
    for runs in points.iter().filter(|runs| runs[0].0.block_size.is_none()) {
        let (variant, [mean, _]) = (runs[0].0.variant, cost.spread(runs));
        let name = if variant == Variant::AUTO { "auto" } else { "tuned RNBPG" };
        if variant != Variant::AUTO {
            let mut sizes = Vec::from_iter(runs.iter().map(|(_, record)| record.block_size));
            sizes.sort_unstable();
            let size = sizes[sizes.len() / 2];
            chart = chart.vertical(format!("tuner's choice: {size}"), size as f64);
        }
        if cost.name == SECONDS.name {
            chart = chart.horizontal(format!("{name}: {} s", rounded(mean)), mean);
        }
    }
    chart
}

fn panel_chart(title: String, x: Axis, y: Axis) -> Chart {
    Chart::new(title, x, y).size(530, 350)
}

fn each_run(subjects: &[Subject<'_>], solves: &[Solve<'_>]) -> Table {
    let names = ["problem", "method", "block_size", "run", "status", "used_block_size", "threads"];
    let mut table = Table::new([&names[..], &COSTS.map(|cost| cost.name)].concat());
    for (job, record) in solves {
        let (run, status) = ((job.run + 1) as f64, record.status.name());
        let cells = [run.into(), status.into(), record.block_size.into(), record.threads.into()];
        let costs = COSTS.map(|cost| Cell::from((cost.of)(record)));
        table.rows.push(row(subjects, job, cells.into_iter().chain(costs)));
    }
    table
}

/// The problem, the method and the block size, and then `rest`.
fn row(subjects: &[Subject<'_>], job: &Job, rest: impl IntoIterator<Item = Cell>) -> Vec<Cell> {
    let size = job.block_size.map_or("auto".into(), Cell::from);
    let start = [subjects[job.subject].name.as_str().into(), job.variant.name.into(), size];
    start.into_iter().chain(rest).collect()
}

fn chosen<'a>(solves: &[Solve<'a>], keep: impl Fn(&Job) -> bool) -> Vec<Solve<'a>> {
    solves.iter().copied().filter(|(job, _)| keep(job)).collect()
}

/// The solves with equal keys, in the order in which the keys first come.
fn grouped<'a, K: PartialEq>(solves: &[Solve<'a>], key: impl Fn(&Job) -> K) -> Vec<Vec<Solve<'a>>> {
    let mut groups: Vec<Vec<Solve<'a>>> = Vec::new();
    for &solve in solves {
        match groups.iter_mut().find(|group| key(group[0].0) == key(solve.0)) {
            Some(group) => group.push(solve),
            None => groups.push(vec![solve]),
        }
    }
    groups
}
