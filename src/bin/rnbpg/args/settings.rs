//! Flags that say how to solve.

use rnbpg::Backend;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use rnbpg::io::ReadOptions;
use rnbpg::{FirstCurvature, Method, Partition, Sampling, Settings};

use super::data::{apply, bytes};
use super::lists::List;
use super::one_of;
use crate::failure::{Failure, Outcome, only_for};

/// Each method under its name on the command line.
pub const METHODS: [(&str, Method); 4] = [
    ("auto", Method::Auto),
    ("rnbpg", Method::Rnbpg),
    ("rbcd", Method::Rbcd),
    ("rbcd-ls", Method::RbcdLs),
];

const BACKENDS: [(&str, Backend); 4] = [
    ("auto", Backend::Auto),
    ("native", Backend::Native),
    ("faer", Backend::Faer),
    ("blas", Backend::Blas),
];
const SAMPLINGS: [(&str, Sampling); 3] = [
    ("uniform", Sampling::Uniform),
    ("lipschitz", Sampling::Lipschitz),
    ("permutation", Sampling::Permutation),
];

const FIRST_CURVATURES: [(&str, FirstCurvature); 4] = [
    ("along-step", FirstCurvature::AlongStep),
    ("previous-step", FirstCurvature::PreviousStep),
    ("lipschitz", FirstCurvature::Lipschitz),
    ("half-of-last", FirstCurvature::HalfOfLast),
];

/// None is `auto`.
#[derive(Clone, Copy)]
pub struct BlockSize(pub Option<usize>);

#[derive(Args)]
#[command(next_help_heading = "Solver")]
pub struct SettingsArgs {
    /// The bound on the duality gap over the objective or, without a gap, on stationarity
    #[arg(long, value_name = "X", default_value = "1e-6", allow_hyphen_values = true)]
    pub tol: f64,
    /// Stop each solve after so many epochs [default: none]
    #[arg(long, value_name = "N")]
    max_epochs: Option<u64>,
    /// Stop soon after this time, counted from the end of reading
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_hyphen_values = true)]
    time_limit: Option<Duration>,
    /// auto is the fastest; the others are the paper's, as written
    #[arg(long, default_value = "auto", value_parser = one_of(METHODS))]
    pub method: Method,
    /// Coordinates in a block [default: auto]
    #[arg(long, value_name = "auto|N", value_parser = block_size)]
    pub block_size: Option<BlockSize>,
    /// The most threads to use [default: RNBPG_NUM_THREADS, OMP_NUM_THREADS,
    /// SLURM_CPUS_PER_TASK or the physical cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Who multiplies and factors dense blocks
    #[arg(long, default_value = "auto", value_parser = backend())]
    backend: Backend,
    /// Take the block size, the threads and the back end from this file of `rnbpg tune`
    #[arg(long, value_name = "FILE", conflicts_with = "blocks")]
    pub profile: Option<PathBuf>,
    /// Makes runs with equal threads repeat bit for bit
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// The most memory for auto's Gram matrix, such as 500M; 0 keeps none
    #[arg(long, value_name = "BYTES", value_parser = bytes)]
    gram_limit: Option<u64>,
    #[command(flatten)]
    paper: PaperArgs,
}

#[derive(Args)]
#[command(next_help_heading = "The paper's parameters")]
struct PaperArgs {
    /// M: a step must improve on the worst of the last M + 1 objectives [default: 10]
    #[arg(long, value_name = "M")]
    memory: Option<usize>,
    /// The factor on a refused curvature [default: 1.1]
    #[arg(long, visible_alias = "eta", value_name = "X", allow_hyphen_values = true)]
    growth: Option<f64>,
    /// A step d must gain X/2 |d|^2 [default: 1e-4]
    #[arg(long, visible_alias = "sigma", value_name = "X", allow_hyphen_values = true)]
    sufficient_decrease: Option<f64>,
    /// The range of a step's first curvature [default: 1e-8,1e8]
    #[arg(long, value_name = "LOW,HIGH", value_parser = range, allow_hyphen_values = true)]
    curvature_clip: Option<(f64, f64)>,
    /// The rule for a step's first curvature [default: along-step]
    #[arg(long, value_name = "RULE", value_parser = one_of(FIRST_CURVATURES))]
    first_curvature: Option<FirstCurvature>,
    /// How blocks are drawn [default: uniform]
    #[arg(long, value_name = "RULE", value_parser = one_of(SAMPLINGS))]
    sampling: Option<Sampling>,
    /// Draw blocks in proportion to these numbers: a list or a file
    #[arg(long, value_name = "LIST", conflicts_with = "sampling", allow_hyphen_values = true)]
    probabilities: Option<String>,
    /// A block label for each feature (each row, for an SVM): a list or a file
    #[arg(long, value_name = "LIST", conflicts_with = "block_size")]
    blocks: Option<String>,
}

impl SettingsArgs {
    /// The checked settings. `reading` is for the lists that are files.
    pub fn settings(&self, reading: &ReadOptions) -> Outcome<Settings> {
        self.check_flags()?;
        let mut settings =
            Settings::default().method(self.method).tolerance(self.tol).backend(self.backend);
        settings = apply(settings, self.max_epochs, Settings::max_epochs);
        settings = apply(settings, self.time_limit, Settings::time_limit);
        settings = apply(settings, self.block_size.and_then(|size| size.0), Settings::block_size);
        settings = apply(settings, self.threads, Settings::threads);
        settings = apply(settings, self.seed, Settings::seed);
        let gram_limit = self.gram_limit.map(|bytes| bytes.try_into().unwrap_or(usize::MAX));
        settings = self.paper.apply(apply(settings, gram_limit, Settings::gram_limit), reading)?;
        settings.validate()?;
        Ok(settings)
    }

    fn check_flags(&self) -> Outcome {
        use Method::{Auto, Rbcd, RbcdLs, Rnbpg};
        let paper = &self.paper;
        let flags: [(_, _, &[Method]); 9] = [
            ("--gram-limit", self.gram_limit.is_some(), &[Auto]),
            ("--memory", paper.memory.is_some(), &[Auto, Rnbpg]),
            ("--growth (--eta)", paper.growth.is_some(), &[Rnbpg]),
            (
                "--sufficient-decrease (--sigma)",
                paper.sufficient_decrease.is_some(),
                &[Rnbpg, RbcdLs],
            ),
            ("--curvature-clip", paper.curvature_clip.is_some(), &[Rnbpg]),
            ("--first-curvature", paper.first_curvature.is_some(), &[Rnbpg]),
            ("--sampling", paper.sampling.is_some(), &[Rnbpg, Rbcd, RbcdLs]),
            ("--probabilities", paper.probabilities.is_some(), &[Rnbpg, Rbcd, RbcdLs]),
            ("--blocks", paper.blocks.is_some(), &[Rnbpg, Rbcd, RbcdLs]),
        ];
        for (flag, is_given, methods) in flags {
            let names = METHODS.iter().filter(|(_, method)| methods.contains(method));
            let names: Vec<&str> = names.map(|(name, _)| *name).collect();
            let home = format!("--method {}", names.join(" or "));
            only_for(flag, is_given, methods.contains(&self.method), &home)?;
        }
        let are_blocks_known =
            paper.blocks.is_some() || self.block_size.is_some_and(|size| size.0.is_some());
        if paper.probabilities.is_some() && !are_blocks_known {
            return Err(Failure::Usage("--probabilities needs --blocks or --block-size N".into()));
        }
        Ok(())
    }

    pub(super) fn lists(&self) -> [Option<&str>; 2] {
        [self.paper.probabilities.as_deref(), self.paper.blocks.as_deref()]
    }
}

impl PaperArgs {
    fn apply(&self, mut settings: Settings, reading: &ReadOptions) -> Outcome<Settings> {
        settings = apply(settings, self.memory, Settings::memory);
        settings = apply(settings, self.growth, Settings::growth);
        settings = apply(settings, self.sufficient_decrease, Settings::sufficient_decrease);
        settings = apply(settings, self.first_curvature, Settings::first_curvature);
        settings = apply(settings, self.sampling.clone(), Settings::sampling);
        if let Some((lowest, highest)) = self.curvature_clip {
            settings = settings.curvature_clip(lowest, highest);
        }
        if let Some(text) = &self.probabilities {
            let probabilities = List { flag: "--probabilities", text, reading }.numbers()?;
            settings = settings.sampling(Sampling::Probabilities(probabilities));
        }
        if let Some(text) = &self.blocks {
            let labels = List { flag: "--blocks", text, reading }.labels(None)?;
            settings = settings.blocks(Partition::from_labels(labels));
        }
        Ok(settings)
    }
}

/// Parses the name of a back end.
pub fn backend() -> impl clap::builder::TypedValueParser<Value = Backend> {
    one_of(BACKENDS)
}

fn block_size(text: &str) -> Result<BlockSize, &'static str> {
    match text {
        "auto" => Ok(BlockSize(None)),
        _ => text.parse().map(Some).map(BlockSize).map_err(|_| "expected auto or a whole number"),
    }
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("expected a finite number of seconds, 0 or more")
}

fn range(text: &str) -> Result<(f64, f64), &'static str> {
    let (low, high) = text.split_once(',').unwrap_or_default();
    low.trim().parse().ok().zip(high.trim().parse().ok()).ok_or("expected two numbers: LOW,HIGH")
}
