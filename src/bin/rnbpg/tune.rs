//! `rnbpg tune`: whole fits, timed at each block size, number of threads and back end.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use rnbpg::io::CsvWriter;
use rnbpg::plot::{Axis, Chart, Series};
use rnbpg::{Backend, Loss, Status, Sweep, Trial, Tuning};
use serde_json::{Value, json};

use crate::args::{ProblemArgs, StrengthArgs};
use crate::failure::{Ending, Failure, Outcome};
use crate::output::{self, Console};
use crate::path::svg_name;
use crate::problem::Problem;
use crate::progress::Watcher;
use crate::summary;
use crate::text::{Table, counted, number};

#[derive(Args)]
pub struct TuneArgs {
    /// Save the recommendation, for the --profile of fit, path and cv
    #[arg(long, value_name = "FILE")]
    save_profile: Option<PathBuf>,
    /// Write the table as CSV
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw the time against the block size, as SVG
    #[arg(long, value_name = "FILE", value_parser = svg_name)]
    plot: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
    /// The block sizes to try [default: 1,4,16,64,256,1024]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    block_sizes: Option<Vec<usize>>,
    /// The thread counts to try [default: the most that is of use, and powers of two below]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    thread_counts: Option<Vec<usize>>,
    /// The back ends to try, such as native,faer,blas [default: that of --backend]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = crate::args::backend())]
    backends: Option<Vec<Backend>>,
    /// Report the median of so many fits
    #[arg(long, value_name = "N", default_value_t = 3)]
    repeats: usize,
    /// Give up a choice at X times the fastest so far; inf gives up none
    #[arg(long, value_name = "X", default_value_t = 5.0)]
    cutoff: f64,
    #[command(flatten)]
    strength: StrengthArgs,
    #[command(flatten)]
    problem: ProblemArgs,
}

impl TuneArgs {
    pub fn run(&self) -> Outcome<Ending> {
        let settings = &self.problem.settings;
        if settings.profile.is_some() {
            return Err(Failure::Usage("tune reads no profile; --save-profile writes one".into()));
        } else if settings.block_size.is_some_and(|size| size.0.is_some()) {
            return Err(Failure::Usage("tune varies the block size; give --block-sizes".into()));
        }
        for &backend in self.backends.iter().flatten() {
            rnbpg::Settings::default().backend(backend).validate()?;
        }
        let outputs = [&self.save_profile, &self.output, &self.plot].map(Option::as_deref);
        let console = Console::prepare(self.json, &self.problem.inputs(), &outputs)?;
        let mut problem = Problem::load(&self.problem, self.strength.given())?;
        let tuning = self.measure(&mut problem)?;
        self.report(console, &problem, &tuning)
    }

    fn measure(&self, problem: &mut Problem) -> Outcome<Tuning> {
        let mut sweep = Sweep::default().repeats(self.repeats).cutoff(self.cutoff);
        sweep = self.block_sizes.clone().into_iter().fold(sweep, Sweep::block_sizes);
        sweep = self.thread_counts.clone().into_iter().fold(sweep, Sweep::thread_counts);
        sweep = self.backends.clone().into_iter().fold(sweep, Sweep::backends);
        let mut target = problem.data().target.to_vec();
        let is_joint = problem.model.loss == Loss::Multinomial;
        if let Some(classes) = problem.classes.as_ref().filter(|all| all.count() > 2 && !is_joint) {
            target.iter_mut().for_each(|label| *label = f64::from(*label == classes.values()[0]));
            problem.notes.push("the times are for the first class against the rest".into());
        }
        let (mut data, mut watcher) = (problem.data(), Watcher::new(0.0));
        data.target = &target;
        let observer = |done| watcher.observe_share(done, || "timing fits".into());
        let tuning = sweep.run_observed(data, &problem.model, &problem.settings, observer);
        tuning.map_err(|error| problem.explain(error))
    }

    fn report(&self, console: Console, problem: &Problem, tuning: &Tuning) -> Outcome<Ending> {
        let best = tuning.best().filter(|_| !tuning.is_cancelled);
        let object = json!({
            "recommended": best.map(object),
            "automatic": object(&tuning.automatic),
            "trials": Vec::from_iter(tuning.trials.iter().map(object)),
        });
        let outcomes = [
            tuning.profile.iter().try_for_each(|profile| {
                let json = profile.to_json();
                output::write_if(self.save_profile.as_deref(), |out| out.write_all(json.as_bytes()))
            }),
            output::write_if(self.output.as_deref(), |out| write_csv(out, tuning)),
            output::write_if(self.plot.as_deref(), |out| {
                out.write_all(chart(tuning).svg().as_bytes())
            }),
            console.report(&problem.notes, &object, || text(problem, tuning, best)),
        ];
        outcomes.into_iter().collect::<Outcome>()?;
        if best.is_none() {
            let cause = if tuning.is_cancelled { "interrupted" } else { "no fit converged" };
            output::warn(format_args!("{cause}, so there is no recommendation and no profile"));
            return Ok(Ending::StoppedEarly);
        }
        Ok(Ending::Complete)
    }
}

fn object(trial: &Trial) -> Value {
    json!({
        "block_size": trial.block_size,
        "threads": trial.threads,
        "backend": trial.backend,
        "seconds": trial.seconds,
        "epochs": trial.epochs,
        "gb_per_second": trial.gigabytes_per_second,
        "status": trial.status,
    })
}

fn text(problem: &Problem, tuning: &Tuning, best: Option<&Trial>) -> String {
    let mut table = Table::default();
    table.row(["Block size", "Threads", "Seconds", "Epochs", "GB/s", "Back end", ""]);
    let fixed = tuning.trials.iter().map(|trial| (trial.block_size.to_string(), trial));
    let automatic = (format!("auto ({})", tuning.automatic.block_size), &tuning.automatic);
    for (size, trial) in fixed.chain([automatic]) {
        let remark = match trial.status {
            Status::Converged if best == Some(trial) => "fastest",
            Status::Converged => "",
            Status::TimeLimit => "cut off",
            other => other.name(),
        };
        table.row([
            size,
            trial.threads.to_string(),
            number(trial.seconds, 3),
            format!("{:.0}", trial.epochs),
            number(trial.gigabytes_per_second, 3),
            trial.backend.name().into(),
            remark.into(),
        ]);
    }
    let advice =
        best.map_or(String::new(), |Trial { block_size, threads, backend, seconds, .. }| {
            let mut advice =
                format!("\n\nRecommended: --block-size {block_size} --threads {threads}");
            if *backend != Backend::Auto {
                advice += &format!(" --backend {backend}");
            }
            if tuning.automatic.is_finished() {
                let ratio = tuning.automatic.seconds / seconds;
                advice += &format!("\nAutomatic tuning took {ratio:.2} times as long.");
            }
            advice
        });
    format!("{}\n\n{table}{advice}", summary::heading(problem))
}

fn write_csv(out: &mut dyn Write, tuning: &Tuning) -> io::Result<()> {
    let mut csv = CsvWriter::new(out);
    let headings = ["block_size", "threads", "seconds", "epochs", "gb_per_second", "status"];
    headings.into_iter().chain(["choice", "backend"]).try_for_each(|heading| csv.text(heading))?;
    csv.end_row()?;
    let fixed = tuning.trials.iter().map(|trial| (trial, "fixed"));
    for (trial, choice) in fixed.chain([(&tuning.automatic, "automatic")]) {
        let counts = [trial.block_size as f64, trial.threads as f64];
        let figures = [trial.seconds, trial.epochs, trial.gigabytes_per_second];
        counts.into_iter().chain(figures).try_for_each(|figure| csv.number(figure))?;
        [trial.status.name(), choice, trial.backend.name()]
            .into_iter()
            .try_for_each(|text| csv.text(text))?;
        csv.end_row()?;
    }
    csv.finish()
}

fn chart(tuning: &Tuning) -> Chart {
    let mut chart = Chart::new("Time of a fit", Axis::log("block size"), Axis::log("seconds"));
    for (colour, trials) in
        tuning.trials.chunk_by(|a, b| (a.threads, a.backend) == (b.threads, b.backend)).enumerate()
    {
        let threads = match (counted(trials[0].threads, "thread"), trials[0].backend) {
            (threads, Backend::Auto) => threads,
            (threads, backend) => format!("{threads}, {backend}"),
        };
        let points = |is_finished: bool| {
            trials.iter().map(move |trial| {
                let is_shown = trial.is_finished() == is_finished;
                (trial.block_size as f64, if is_shown { trial.seconds } else { f64::NAN })
            })
        };
        chart = chart.series(Series::new(&threads, points(true)).markers().colour(2 * colour));
        if !trials.iter().all(Trial::is_finished) {
            let unfinished = Series::new(format!("{threads}, unfinished"), points(false));
            chart = chart.series(unfinished.markers().dashed().colour(2 * colour + 1));
        }
    }
    if let Some(best) = tuning.best() {
        chart = chart.vertical(format!("fastest: {}", best.block_size), best.block_size as f64);
    }
    match tuning.automatic.is_finished() {
        true => chart.horizontal("automatic", tuning.automatic.seconds),
        false => chart,
    }
}
