//! Which solves a study makes.

use std::fmt;

use super::subject::Subject;
use crate::solver::{FirstCurvature, Method, Settings};

/// Figure 3's block sizes.
const SVM_BLOCKS: [usize; 2] = [100, 1000];

/// The extent of a study.
#[derive(Clone, Debug)]
pub struct Options {
    /// Whether to use problems smaller than the paper's.
    pub is_quick: bool,
    /// Which of figures 1, 2 and 3 to make.
    pub figures: Vec<u8>,
    /// Figure 2's runs at each point, on the first instance and on the larger one.
    pub runs: [u64; 2],
    /// The most threads to use.
    pub threads: usize,
    /// The seed of the generated problems.
    pub seed: u64,
}

/// A method with its parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Variant {
    pub name: &'static str,
    pub method: Method,
    memory: usize,
    first_curvature: FirstCurvature,
}

impl Variant {
    pub const AUTO: Self = Self::of("auto", Method::Auto);
    pub const RNBPG: Self = Self::of("RNBPG", Method::Rnbpg);
    /// The methods that the paper compares.
    pub const PAPER: [Self; 3] =
        [Self::of("RBCD", Method::Rbcd), Self::of("RBCD-LS", Method::RbcdLs), Self::RNBPG];
    /// These tell the nonmonotone test's share in RNBPG's speed from that of the first θ.
    const CONTROLS: [Self; 3] = [
        Self::rnbpg("RNBPG, M = 0", 0, FirstCurvature::AlongStep),
        Self::rnbpg("previous-step θ", 10, FirstCurvature::PreviousStep),
        Self::rnbpg("previous-step θ, M = 0", 0, FirstCurvature::PreviousStep),
    ];

    const fn of(name: &'static str, method: Method) -> Self {
        Self { name, method, memory: 10, first_curvature: FirstCurvature::AlongStep }
    }

    const fn rnbpg(name: &'static str, memory: usize, first_curvature: FirstCurvature) -> Self {
        Self { name, method: Method::Rnbpg, memory, first_curvature }
    }
}

/// One solve.
#[derive(Clone, Copy, Debug)]
pub(super) struct Job {
    pub figure: u8,
    /// A place among the study's subjects.
    pub subject: usize,
    pub variant: Variant,
    /// None leaves it to the tuner.
    pub block_size: Option<usize>,
    pub run: u64,
}

impl Job {
    /// The method's settings, without a rule for stopping.
    pub fn settings(&self, options: &Options) -> Settings {
        let Variant { method, memory, first_curvature, .. } = self.variant;
        let settings = Settings::default().method(method).threads(options.threads);
        let settings = settings.memory(memory).first_curvature(first_curvature);
        match self.block_size {
            Some(size) => settings.block_size(size).seed(self.run),
            // A seed would keep the tuner from measuring.
            None => settings,
        }
    }
}

impl fmt::Display for Job {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = self.block_size.map_or("auto".into(), |size| size.to_string());
        let (figure, name, run) = (self.figure, self.variant.name, self.run + 1);
        write!(f, "figure {figure}, {name}, block size {size}, run {run}")
    }
}

/// The solves in their order: the larger instance last, since it takes most of the time, and run by
/// run, so that an unfinished study has whole curves.
pub(super) fn jobs(options: &Options, subjects: &[Subject<'_>]) -> Vec<Job> {
    let mut jobs = Vec::new();
    let mut add = |figure, subject, run, variants: &[Variant], sizes: &[Option<usize>]| {
        for &block_size in sizes.iter().filter(|_| options.figures.contains(&figure)) {
            let job = |&variant| Job { figure, subject, variant, block_size, run };
            jobs.extend(variants.iter().map(job));
        }
    };
    let all = subjects[0].coordinates;
    let variants = [Variant::PAPER, Variant::CONTROLS].concat();
    add(1, 0, 0, &variants, &[1, all / 100, all / 10, all].map(Some));
    for subject in 2..subjects.len() {
        add(3, subject, 0, &Variant::PAPER, &SVM_BLOCKS.map(Some));
    }
    for (subject, runs) in options.runs.into_iter().enumerate() {
        let sizes = log_spaced(subjects[subject].coordinates).map(Some);
        for run in 0..runs {
            add(2, subject, run, &[Variant::RNBPG, Variant::AUTO], &[None]);
            add(2, subject, run, &Variant::PAPER, &sizes);
        }
    }
    jobs
}

/// Ten sizes from 1 to `largest`.
fn log_spaced(largest: usize) -> [usize; 10] {
    std::array::from_fn(|k| (largest as f64).powf(k as f64 / 9.0).round() as usize)
}
