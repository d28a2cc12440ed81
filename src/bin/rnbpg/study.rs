//! `rnbpg study`: the paper's experiments.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{Args, value_parser};
use rnbpg::io::Dataset;
use rnbpg::study::{Journal, Options, Stage, Study};
use rnbpg::{Data, Settings, available_threads};

use crate::args::{LimitArgs, seconds};
use crate::failure::{Ending, Failure, Outcome, only_for};
use crate::output::{self, Console};
use crate::progress::{self, Watcher};

/// Without a terminal for the bar, progress is a line this often.
const LOG_EVERY: Duration = Duration::from_secs(5);

#[derive(Args)]
pub struct StudyArgs {
    /// LIBSVM files of two classes for figure 3 [default: generated sparse data]
    #[arg(value_name = "DATA")]
    files: Vec<PathBuf>,
    /// The folder for the results. A study that was stopped continues from it
    #[arg(long, short, value_name = "FOLDER", default_value = "rnbpg-study")]
    output: PathBuf,
    /// Use smaller problems and three runs, which takes seconds
    #[arg(long)]
    quick: bool,
    /// The figures to make
    #[arg(long, value_name = "LIST", default_value = "1,2,3", value_delimiter = ',')]
    #[arg(value_parser = value_parser!(u8).range(1..=3))]
    figures: Vec<u8>,
    /// Runs at each point of figure 2 [default: 10]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=100))]
    runs: Option<u64>,
    /// Runs on figure 2's larger instance, which takes most of the time [default: as --runs]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(0..=100))]
    large_runs: Option<u64>,
    /// Start no further solve after this time
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
    /// Forget the solves that the folder holds
    #[arg(long)]
    restart: bool,
    /// The most threads to use [default: RNBPG_NUM_THREADS, OMP_NUM_THREADS,
    /// SLURM_CPUS_PER_TASK or the physical cores]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Who multiplies dense blocks. Give each back end a folder of its own to compare them
    #[arg(long, default_value = "auto", value_parser = crate::args::backend())]
    backend: rnbpg::Backend,
    /// The seed of the generated problems
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    limits: LimitArgs,
}

impl StudyArgs {
    pub fn run(&self) -> Outcome<Ending> {
        let (options, folder) = (self.options()?, &self.output);
        let read = |path| progress::waiting("reading", || self.limits.options().read(path));
        let datasets = self.files.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        let study = Study::new(options, self.samples(&datasets)?)?.backend(self.backend);
        std::fs::create_dir_all(folder).map_err(|error| {
            Failure::Input(format!("{}: cannot be a folder: {error}", folder.display()))
        })?;
        let mut journal = Journal::open(folder, self.restart)?;
        if let (done @ 1.., total) = study.count(&journal) {
            output::tell(format_args!("note: {done} of {total} solves are done already"));
        }
        study.run(&mut journal, self.observer())?;
        let page = folder.join(study.write(&journal, folder)?);
        let (done, total) = study.count(&journal);
        Console::Text.say(format_args!(
            "{done} of {total} solves are done. Open {}; its CSV and SVG files are beside it.",
            page.display()
        ))?;
        if done < total {
            output::warn("the study is unfinished; run it again, without --restart, to continue");
            return Ok(Ending::StoppedEarly);
        }
        Ok(Ending::Complete)
    }

    fn options(&self) -> Outcome<Options> {
        only_for("DATA", !self.files.is_empty(), self.figures.contains(&3), "figure 3")?;
        let threads = self.threads.unwrap_or_else(available_threads);
        Settings::default().threads(threads).backend(self.backend).validate()?;
        let runs = self.runs.unwrap_or(if self.quick { 3 } else { 10 });
        Ok(Options {
            is_quick: self.quick,
            figures: self.figures.clone(),
            runs: [runs, self.large_runs.unwrap_or(runs)],
            threads,
            seed: self.seed,
        })
    }

    fn samples<'a>(&self, datasets: &'a [Dataset]) -> Outcome<Vec<(String, Data<'a>)>> {
        let named = self.files.iter().zip(datasets).map(|(path, dataset)| {
            let labels = dataset.target().and_then(|labels| labels.numbers()).ok_or_else(|| {
                Failure::Input(format!("{}: expected LIBSVM rows with labels", path.display()))
            })?;
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            Ok((name.into(), Data::new(dataset.features(), labels)))
        });
        named.collect()
    }

    fn observer(&self) -> impl FnMut(&Stage<'_>) -> ControlFlow<()> {
        let (started, mut watcher) = (Instant::now(), Watcher::new(0.0));
        let (is_logged, mut next_line) = (!std::io::stderr().is_terminal(), LOG_EVERY);
        move |stage| {
            if !stage.is_solving && self.time_limit.is_some_and(|limit| started.elapsed() > limit) {
                return ControlFlow::Break(());
            }
            let Stage { done, total, next, .. } = stage;
            let message = || format!("{done} of {total} solves; {next}");
            if is_logged && started.elapsed() >= next_line {
                next_line = started.elapsed() + LOG_EVERY;
                output::tell(message());
            }
            watcher.observe_share(*done as f64 / *total as f64, message)
        }
    }
}
