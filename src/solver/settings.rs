//! How to solve: the method, its parameters, and when to stop.

use crate::parallel::Backend;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, require, require_non_negative, require_positive};
use crate::parallel::{Ranks, ThreadLimit};
use crate::partition::Partition;

/// The algorithm. All four take the same step; see `docs/architecture.md`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// RNBPG's step with scaled columns, on working sets, with Newton steps where they pay.
    #[default]
    Auto,
    /// The paper's method as written.
    Rnbpg,
    /// Block coordinate descent with the fixed curvature L_i.
    Rbcd,
    /// Block coordinate descent with a monotone line search.
    RbcdLs,
}

/// The first curvature θ that [`Method::Rnbpg`] tries in a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum FirstCurvature {
    /// The paper's: f's curvature along the trial step at L_i.
    #[default]
    AlongStep,
    /// Barzilai and Borwein's: f's curvature along the block's previous step.
    PreviousStep,
    /// L_i.
    Lipschitz,
    /// Half of the block's last accepted θ, and L_i at first.
    HalfOfLast,
}

/// How the reference methods draw blocks.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Sampling {
    /// With replacement, all alike.
    #[default]
    Uniform,
    /// With replacement, in proportion to these positive numbers p_i, one for each block.
    Probabilities(Vec<f64>),
    /// With replacement, in proportion to L_i.
    Lipschitz,
    /// Each block once an epoch, in a new order.
    Permutation,
}

/// The settings of a solve. Start from [`Settings::default`]; they are checked when used.
#[derive(Clone, Debug)]
#[must_use]
pub struct Settings {
    pub(crate) method: Method,
    pub(crate) tolerance: f64,
    pub(crate) max_epochs: Option<u64>,
    pub(crate) time_limit: Option<Duration>,
    pub(crate) target_objective: Option<f64>,
    pub(crate) block_size: Option<usize>,
    pub(crate) blocks: Option<Partition>,
    pub(crate) sampling: Sampling,
    pub(crate) threads: Option<usize>,
    /// Where `threads` came from.
    pub(crate) thread_limit: ThreadLimit,
    pub(crate) backend: Backend,
    pub(crate) seed: Option<u64>,
    pub(crate) memory: usize,
    pub(crate) growth: f64,
    pub(crate) sufficient_decrease: f64,
    pub(crate) curvature_clip: (f64, f64),
    pub(crate) first_curvature: FirstCurvature,
    pub(crate) gram_limit: Option<usize>,
    pub(crate) trace_every: Option<u64>,
    pub(crate) ranks: Ranks,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            tolerance: 1e-6,
            max_epochs: None,
            time_limit: None,
            target_objective: None,
            block_size: None,
            blocks: None,
            sampling: Sampling::Uniform,
            threads: None,
            thread_limit: ThreadLimit::Argument,
            backend: Backend::Auto,
            seed: None,
            memory: 10,
            growth: 1.1,
            sufficient_decrease: 1e-4,
            curvature_clip: (1e-8, 1e8),
            first_curvature: FirstCurvature::AlongStep,
            gram_limit: None,
            trace_every: None,
            ranks: Ranks::default(),
        }
    }
}

impl Settings {
    /// The algorithm. Default: [`Method::Auto`].
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The bound on the duality gap over the objective or, where there is no gap, on
    /// [`Report::stationarity`](crate::Report::stationarity). Default: 1e-6.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Stops after this many epochs. Default: none, until converged or stalled.
    pub fn max_epochs(self, epochs: u64) -> Self {
        Self { max_epochs: Some(epochs), ..self }
    }

    /// Stops soon after this time. Default: none.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Stops when [`Progress::objective`](crate::Progress::objective) is at most this, for
    /// experiments with a known optimum. Default: none.
    pub fn target_objective(self, objective: f64) -> Self {
        Self { target_objective: Some(objective), ..self }
    }

    /// N_i, the coordinates in a block, rounded up to whole groups of the penalty. Default: tuned.
    pub fn block_size(self, size: usize) -> Self {
        Self { block_size: Some(size), ..self }
    }

    /// The reference methods' blocks, as a partition of the features (of the samples, for the dual
    /// SVM). No block may split a group. Default: runs of [`Self::block_size`] coordinates.
    pub fn blocks(self, blocks: Partition) -> Self {
        Self { blocks: Some(blocks), ..self }
    }

    /// How the reference methods draw blocks. Default: [`Sampling::Uniform`].
    pub fn sampling(self, sampling: Sampling) -> Self {
        Self { sampling, ..self }
    }

    /// The most threads to use, the caller's included, so 1 starts none. Small problems use fewer.
    /// Default: [`available_threads`](crate::available_threads).
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), thread_limit: ThreadLimit::Argument, ..self }
    }

    /// Who multiplies and factors dense blocks. Default: [`Backend::Auto`].
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Makes solves with equal threads repeat bit for bit: no choice then depends on the clock.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// M: a step must improve on the worst of the last M + 1 values of F. Default: 10.
    pub fn memory(self, memory: usize) -> Self {
        Self { memory, ..self }
    }

    /// η, by which [`Method::Rnbpg`] multiplies a refused curvature. Default: 1.1.
    pub fn growth(self, growth: f64) -> Self {
        Self { growth, ..self }
    }

    /// σ: a reference method's step d must gain σ/2 ‖d‖². Default: 1e-4.
    pub fn sufficient_decrease(self, sufficient_decrease: f64) -> Self {
        Self { sufficient_decrease, ..self }
    }

    /// The range that [`Method::Rnbpg`] clips a first curvature to. Default: 1e-8 to 1e8.
    pub fn curvature_clip(self, lowest: f64, highest: f64) -> Self {
        Self { curvature_clip: (lowest, highest), ..self }
    }

    /// The first curvature of [`Method::Rnbpg`]. Default: [`FirstCurvature::AlongStep`].
    pub fn first_curvature(self, first_curvature: FirstCurvature) -> Self {
        Self { first_curvature, ..self }
    }

    /// The most bytes for the Gram matrix and its factor; 0 keeps none. Default: 64 MB or, if that
    /// is more, 2 bytes for each entry of a dense matrix.
    pub fn gram_limit(self, bytes: usize) -> Self {
        Self { gram_limit: Some(bytes), ..self }
    }

    /// Records [`Report::trace`](crate::Report::trace) every so many steps; under
    /// [`Method::Auto`], at each round instead. Default: no trace.
    pub fn trace_every(self, steps: u64) -> Self {
        Self { trace_every: Some(steps), ..self }
    }

    /// Solves together with other processes, each on its own part of the data. Unless
    /// given a number of threads, they share out the cores that they have in common. Default: alone.
    #[cfg(feature = "mpi")]
    pub fn processes(self, processes: &crate::parallel::mpi::Processes) -> Self {
        Self { ranks: processes.ranks(), ..self }
    }

    /// Refuses several processes for `work` that only one can do.
    pub(crate) fn require_alone(&self, work: &str) -> Result<()> {
        match self.ranks.count() {
            1 => Ok(()),
            _ => Err(Error::Unsupported(format!("{work} on several processes"))),
        }
    }

    /// Checks each setting against its range.
    ///
    /// # Errors
    /// Names the first setting that is out of range.
    pub fn validate(&self) -> Result<()> {
        require_non_negative("the tolerance", self.tolerance)?;
        self.backend.validate()?;
        let target = self.target_objective.unwrap_or(0.0);
        require(!target.is_nan(), "the target objective", "a number", target)?;
        require(self.block_size != Some(0), "the block size", "at least 1", 0)?;
        require(self.threads != Some(0), "the number of threads", "at least 1", 0)?;
        require(self.trace_every != Some(0), "the trace's interval", "at least 1", 0)?;
        require(self.memory <= 1_000_000, "the memory M", "at most 1000000", self.memory)?;
        let growth = self.growth;
        require(growth > 1.0 && growth.is_finite(), "the growth η", "finite and above 1", growth)?;
        require_positive("the sufficient decrease σ", self.sufficient_decrease)?;
        let (lowest, highest) = self.curvature_clip;
        require_positive("the lowest curvature", lowest)?;
        require(highest >= lowest, "the highest curvature", "at least the lowest", highest)?;
        if let Sampling::Probabilities(probabilities) = &self.sampling {
            probabilities.iter().try_for_each(|&p| require_positive("each probability", p))?;
        }
        let is_drawn = matches!(self.sampling, Sampling::Probabilities(_) | Sampling::Lipschitz);
        if self.method == Method::Auto && (is_drawn || self.blocks.is_some()) {
            let cause = "the method auto forms and orders its own blocks; choose rnbpg to set them";
            return Err(Error::Unsupported(cause.into()));
        }
        Ok(())
    }

    /// Whether the block size may be chosen by the clock.
    pub(crate) fn may_measure(&self) -> bool {
        let is_free = self.block_size.is_none() && self.blocks.is_none() && self.seed.is_none();
        is_free && self.ranks.count() == 1 && !matches!(self.sampling, Sampling::Probabilities(_))
    }
}
