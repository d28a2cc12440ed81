//! The problems of a study, and how one is solved for it.

use std::cell::OnceCell;
use std::ops::ControlFlow;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::journal::Record;
use super::plan::{Job, Options};
use crate::error::{Error, Result};
use crate::instance::Instance;
use crate::kernel::norm;
use crate::matrix::Matrix;
use crate::model::{Data, Loss, Model, Regularizer, Solver, Strength};
use crate::solver::{Method, Progress, Settings, Status};

/// Every solve runs until F − F* is at most this.
pub(super) const ACCURACY: f64 = 1e-6;
/// The relative gap to which an SVM's F* is found.
const OPTIMUM_GAP: f64 = 1e-10;
/// Several times what the slowest method needs on the paper's instances.
const MOST_EPOCHS: u64 = 50_000;
/// The points kept of a trace.
const TRACE_POINTS: usize = 120;

/// A problem. A generated one is made when first needed.
pub(super) struct Subject<'a> {
    pub name: String,
    /// What tells its results from those of other data.
    pub identity: String,
    /// N: the Lasso's features, or the SVM's samples.
    pub coordinates: usize,
    source: Source<'a>,
    optimum: OnceCell<f64>,
}

enum Source<'a> {
    Lasso(OnceCell<Instance>),
    Documents(OnceCell<Documents>),
    Given(Data<'a>),
}

impl<'a> Subject<'a> {
    /// The paper's two Lasso instances.
    pub fn instances(options: &Options) -> [Self; 2] {
        let sizes = if options.is_quick { [400, 800] } else { [2000, 4000] };
        sizes.map(|cols| {
            Self::new(format!("{} × {cols}", cols / 2), cols, Source::Lasso(OnceCell::new()))
        })
    }

    /// Generated text, with as many samples as the paper's RCV1.
    pub fn documents(options: &Options) -> Self {
        let samples = if options.is_quick { 4000 } else { 20_242 };
        let name = format!("{samples} generated samples");
        Self::new(name, samples, Source::Documents(OnceCell::new()))
    }

    /// The user's samples, checked now rather than when their turn comes.
    pub fn given(name: &str, data: Data<'a>) -> Result<Self> {
        Solver::new(data, &svm(), &Settings::default())?;
        let (rows, cols) = (data.matrix.rows(), data.matrix.cols());
        let sums = data.matrix.times(&Vec::from_iter((0..cols).map(|j| 1.0 + (j % 97) as f64)))?;
        let mix = |hash: u64, value: &f64| (hash.rotate_left(5) ^ value.to_bits()).wrapping_mul(31);
        let checksum = sums.iter().chain(data.target).fold(0, mix);
        let identity = format!("{rows} × {cols} samples with checksum {checksum:x}");
        Ok(Self { identity, ..Self::new(name.into(), rows, Source::Given(data)) })
    }

    fn new(name: String, coordinates: usize, source: Source<'a>) -> Self {
        Self { identity: name.clone(), name, coordinates, source, optimum: OnceCell::new() }
    }

    /// Makes one solve. There is no record if the observer cancels.
    pub fn solve(
        &self,
        job: &Job,
        (options, backend): (&Options, crate::Backend),
        mut observer: impl FnMut() -> ControlFlow<()>,
    ) -> Result<Option<Record>> {
        let (data, model) = self.problem(options.seed)?;
        let mut solve = |settings: Settings| -> Result<_> {
            let fit = Solver::new(data, &model, &settings)?.solve_observed(|_| observer())?;
            Ok(Some(fit.report).filter(|report| report.status != Status::Cancelled))
        };
        if self.optimum.get().is_none() {
            let settings = Settings::default().threads(options.threads).seed(0);
            let Some(report) = solve(settings.tolerance(OPTIMUM_GAP))? else { return Ok(None) };
            if !report.gap.is_some_and(|gap| gap <= 0.01 * ACCURACY) {
                let cause = format!("its optimum cannot be found ({})", report.status);
                return Err(Error::Matrix(cause));
            }
            // The reference methods minimise minus the dual, whose maximum is the primal's minimum.
            self.optimum.get_or_init(|| -report.objective);
        }
        let optimum = self.optimum.get().copied().unwrap_or_default();
        let mut settings = job.settings(options).backend(backend).max_epochs(MOST_EPOCHS);
        settings = match job.variant.method {
            // It is not told the optimum, and proves the accuracy by its gap.
            Method::Auto => settings.tolerance(ACCURACY / (optimum + ACCURACY)),
            _ => settings.tolerance(0.0).target_objective(optimum + ACCURACY),
        };
        if let Some(size) = job.block_size.filter(|_| job.figure != 2) {
            settings = settings.trace_every((self.coordinates / size).div_ceil(8).max(1) as u64);
        }
        Ok(solve(settings)?.map(|report| Record {
            status: report.status,
            block_size: report.block_size,
            threads: report.threads,
            iterations: report.iterations,
            epochs: report.epochs,
            seconds: report.seconds,
            trace: thinned(&report.trace, optimum),
        }))
    }

    fn problem(&self, seed: u64) -> Result<(Data<'_>, Model)> {
        let size = self.coordinates;
        Ok(match &self.source {
            Source::Lasso(made) => {
                let instance = match made.get() {
                    Some(instance) => instance,
                    None => {
                        let instance = Instance::generate(size / 2, size, size / 10, 1.0, seed)?;
                        made.get_or_init(|| instance)
                    }
                };
                self.optimum.get_or_init(|| instance.optimum);
                (instance.data(), instance.model())
            }
            Source::Documents(made) => {
                (made.get_or_init(|| Documents::generate(size, seed)).data()?, svm())
            }
            Source::Given(data) => (*data, svm()),
        })
    }
}

/// The paper's SVM.
fn svm() -> Model {
    let model = Model::new(Loss::SmoothedHinge { smoothing: 1.0 }, Regularizer::L2);
    model.strength(Strength::Alpha(1e-4)).intercept(false)
}

/// Evenly spaced pairs of iterations and F − F*, the first and the last among them.
fn thinned(trace: &[Progress], optimum: f64) -> Vec<(u64, f64)> {
    let stride = trace.len().div_ceil(TRACE_POINTS);
    let kept = trace.iter().enumerate().filter(|(k, _)| k % stride == 0 || k + 1 == trace.len());
    kept.map(|(_, point)| (point.iterations, point.objective - optimum)).collect()
}

/// Rows of length 1 whose words follow Zipf's law, with labels from a noisy linear rule.
struct Documents {
    offsets: Vec<u32>,
    words: Vec<u32>,
    values: Vec<f64>,
    labels: Vec<f64>,
}

impl Documents {
    /// RCV1's vocabulary, and draws that leave about its 75 distinct words in a row.
    const WORDS: usize = 47_236;
    const DRAWS: usize = 90;

    fn generate(samples: usize, seed: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let rule: Vec<f64> = (0..Self::WORDS).map(|_| random.random_range(-1.0..1.0)).collect();
        let mut all = Self { offsets: vec![0], words: vec![], values: vec![], labels: vec![] };
        for _ in 0..samples {
            let draw = |_| (Self::WORDS as f64).powf(random.random()) as u32 - 1;
            let mut words: Vec<u32> = (0..Self::DRAWS).map(draw).collect();
            words.sort_unstable();
            words.dedup();
            // Rare words weigh more, as under tf-idf.
            let weights = words.iter().map(|&word| f64::from(word + 2).ln());
            let length = norm(weights.clone());
            let mut score = random.random_range(-0.2..0.2);
            for (&word, weight) in words.iter().zip(weights) {
                all.values.push(weight / length);
                score += rule[word as usize] * weight / length;
            }
            all.labels.push(f64::signum(score));
            all.words.extend(words);
            all.offsets.push(all.words.len() as u32);
        }
        all
    }

    fn data(&self) -> Result<Data<'_>> {
        let Self { offsets, words, values, labels } = self;
        Ok(Data::new(Matrix::csr(labels.len(), Self::WORDS, offsets, words, values)?, labels))
    }
}
