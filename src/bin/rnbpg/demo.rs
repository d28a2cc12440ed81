//! `rnbpg demo`: the paper's instance, solved by each method.

use clap::Args;
use rnbpg::{Instance, Method, Settings, Solver, Status, available_threads};
use serde::Serialize;

use crate::args::METHODS;
use crate::failure::{Ending, Outcome};
use crate::generate::InstanceArgs;
use crate::output::Console;
use crate::progress::Watcher;
use crate::summary;
use crate::text::number;

/// The paper's goal for F − F*.
const ACCURACY: f64 = 1e-6;

#[derive(Args)]
pub struct DemoArgs {
    /// The block size of the paper's three methods; auto chooses its own
    #[arg(long, value_name = "N", default_value_t = 20)]
    block_size: usize,
    /// The most threads to use [default: RNBPG_NUM_THREADS, OMP_NUM_THREADS,
    /// SLURM_CPUS_PER_TASK or the physical cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Print one JSON object in place of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    instance: InstanceArgs,
}

#[derive(Serialize)]
struct Run {
    method: &'static str,
    status: Status,
    seconds: f64,
    epochs: f64,
    block_size: usize,
    threads: usize,
    /// F − F*
    excess: f64,
    /// ‖x − x*‖
    distance: f64,
}

impl DemoArgs {
    pub fn run(&self) -> Outcome<Ending> {
        let console = Console::prepare(self.json, &[], &[])?;
        let settings = Settings::default().threads(self.threads.unwrap_or_else(available_threads));
        settings.clone().block_size(self.block_size).validate()?;
        let instance = self.instance.generate()?;
        console.say(format_args!(
            "{}.\nThe optimum is known: F* = {}. Each method runs until F - F* <= {ACCURACY:e}.\n",
            self.instance.describe(),
            number(instance.optimum, 10)
        ))?;
        console.say(line(["Method", "Seconds", "Epochs", "Block size", "F - F*", "|x - x*|"]))?;
        let (mut runs, mut ending) = (Vec::new(), Ending::Complete);
        for method in METHODS {
            let run = self.solve(&instance, method, settings.clone())?;
            console.say(line([
                run.method,
                &format!("{:.3}", run.seconds),
                &format!("{:.0}", run.epochs),
                &run.block_size.to_string(),
                &format!("{:.1e}", run.excess),
                &format!("{:.1e}", run.distance),
            ]))?;
            let status = run.status;
            runs.push(run);
            if !matches!(status, Status::Converged | Status::TargetReached) {
                summary::warn_if_unfinished(status);
                ending = Ending::StoppedEarly;
                break;
            }
        }
        console.report(
            &[],
            &serde_json::json!({"optimum": instance.optimum, "runs": runs}),
            || {
                "\nauto is the default, and its epochs pass over a working set of columns only.\n\
             Try your own data: rnbpg fit FILE --target COLUMN"
                    .into()
            },
        )?;
        Ok(ending)
    }

    fn solve(
        &self,
        instance: &Instance,
        (name, method): (&'static str, Method),
        settings: Settings,
    ) -> Outcome<Run> {
        let tolerance = ACCURACY / (instance.optimum + ACCURACY);
        let mut settings = settings.method(method).tolerance(tolerance).seed(self.instance.seed);
        // auto proves its accuracy by the gap. The others are told the optimum, as in the paper.
        if method != Method::Auto {
            let goal = instance.optimum + ACCURACY;
            settings = settings.block_size(self.block_size).target_objective(goal);
        }
        let mut watcher = Watcher::new(tolerance);
        let fit = Solver::new(instance.data(), &instance.model(), &settings)?
            .solve_observed(|progress| watcher.observe_one(progress))?;
        Ok(Run {
            method: name,
            status: fit.report.status,
            seconds: fit.report.seconds,
            epochs: fit.report.epochs,
            block_size: fit.report.block_size,
            threads: fit.report.threads,
            excess: fit.report.objective - instance.optimum,
            distance: instance.distance(&fit.coefficients),
        })
    }
}

/// Columns of fixed width, since each line is shown as soon as it is known.
fn line([method, figures @ ..]: [&str; 6]) -> String {
    format!("{method:8}{}", figures.map(|figure| format!("{figure:>12}")).concat())
}
