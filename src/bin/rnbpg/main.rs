//! The `rnbpg` command. It parses, calls the library and reports; `docs/command.md` is its manual.

mod allocator;
mod args;
mod charts;
mod checkpoint;
mod coefficients;
mod cv;
mod demo;
mod doubts;
mod effects;
mod examples;
mod explanation;
mod export;
mod failure;
mod fit;
mod generate;
mod inspect;
mod interrupt;
mod job;
mod json;
mod outcomes;
mod output;
mod path;
mod predict;
mod problem;
mod progress;
mod quality;
mod report;
mod scales;
mod share;
mod start;
mod study;
mod summary;
mod survival;
mod text;
mod tune;

use std::process::ExitCode;

use clap::Parser;

use crate::failure::{Ending, Outcome};

const VERSION: &str = concat!(
    env!("CARGO_PKG_VERSION"),
    " (",
    env!("RNBPG_COMPILER"),
    ", ",
    env!("RNBPG_TARGET"),
    ")"
);

const EXAMPLES: &str = "\
Examples:
  rnbpg examples
  rnbpg cv houses.csv --target price --drop id --impute median --standardize \\
      --model houses.json --report houses.html
  rnbpg predict offers.csv --model houses.json --keep id
  rnbpg fit mail.svm --loss logistic

Exit status: 0 converged, 1 bad input, 2 bad usage, 3 stopped early.";

/// Fits the Lasso, linear SVMs and their relatives, with a certificate of how good the fit is.
#[derive(Parser)]
#[command(name = "rnbpg", version = VERSION, after_help = EXAMPLES)]
enum Command {
    /// Fit a model at one strength of the penalty
    Fit(Box<fit::FitArgs>),
    /// Apply a saved model to new rows
    Predict(Box<predict::PredictArgs>),
    /// Fit a model at a falling sequence of strengths
    Path(Box<path::PathArgs>),
    /// Choose the strength by cross-validation
    Cv(Box<cv::CvArgs>),
    /// Show how a file's columns are understood, and all its problems
    Inspect(Box<inspect::InspectArgs>),
    /// Convert a saved model to LIBLINEAR's format
    Export(export::ExportArgs),
    /// Write small made-up data files to try the other commands on
    Examples(examples::ExamplesArgs),
    /// Write a Lasso problem whose optimum is known
    Generate(generate::GenerateArgs),
    /// Solve the paper's problem by each method; needs no file
    Demo(demo::DemoArgs),
    /// Time block sizes and thread counts on your data, and recommend one
    Tune(Box<tune::TuneArgs>),
    /// Run the paper's experiments, and draw their figures
    Study(study::StudyArgs),
}

impl Command {
    fn run(&self) -> Outcome<Ending> {
        if !matches!(self, Self::Fit(_) | Self::Path(_) | Self::Cv(_)) {
            job::require_alone("a command other than fit, path and cv")?;
        }
        match self {
            Self::Fit(args) => args.run(),
            Self::Predict(args) => args.run(),
            Self::Path(args) => args.run(),
            Self::Cv(args) => args.run(),
            Self::Inspect(args) => args.run(),
            Self::Export(args) => args.run(),
            Self::Examples(args) => args.run(),
            Self::Generate(args) => args.run(),
            Self::Demo(args) => args.run(),
            Self::Tune(args) => args.run(),
            Self::Study(args) => args.run(),
        }
    }
}

/// The exit status of a command that ran, or that was answered with help.
fn run() -> Outcome<u8> {
    job::require_same("their arguments", Vec::from_iter(std::env::args_os().skip(1)))?;
    let command = match Command::try_parse() {
        Ok(command) => command,
        Err(reply) => {
            let _ = job::is_first().then(|| reply.print());
            return Ok(reply.exit_code() as u8);
        }
    };
    interrupt::install();
    rnbpg::io::silence_decoder_panics();
    command.run().map(|ending| ending as u8)
}

fn main() -> ExitCode {
    allocator::keep_freed_memory();
    ExitCode::from(job::finish(job::start().and_then(|()| run())))
}
