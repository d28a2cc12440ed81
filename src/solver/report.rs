//! How a solve went.

use serde::{Deserialize, Serialize};

use crate::certify::Status;
use crate::parallel::ThreadLimit;

/// What the tolerance was compared with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Criterion {
    /// The duality gap over the objective.
    Gap,
    /// [`Report::stationarity`], because the problem is nonconvex or the user's own.
    Stationarity,
}

/// The state of a solve, as an observer and the trace see it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// Block steps so far.
    pub iterations: u64,
    /// Epochs so far; see [`Report::epochs`].
    pub epochs: f64,
    /// Time so far.
    pub seconds: f64,
    /// The objective. A reference method on the dual SVM gives what it minimises, which is minus
    /// the dual objective.
    pub objective: f64,
    /// The duality gap at the last check, if there is one.
    pub gap: Option<f64>,
}

/// The outcome of a solve. Its figures are computed afresh from the returned point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Why it stopped.
    pub status: Status,
    /// What the tolerance was compared with.
    pub criterion: Criterion,
    /// F at the returned point; for an SVM, the primal objective.
    pub objective: f64,
    /// A bound on how far the objective is above its minimum, in the objective's units.
    pub gap: Option<f64>,
    /// √(Σ L_j d_j² / 2|F|), where d_j is each coordinate's own proximal step at θ = L_j. It has no
    /// units, and is zero at a stationary point.
    pub stationarity: f64,
    /// Block steps taken.
    pub iterations: u64,
    /// Coordinates visited over their number; under `auto`, sweeps of the working set.
    pub epochs: f64,
    /// The block size that was given or chosen.
    pub block_size: usize,
    /// The number of threads chosen.
    pub threads: usize,
    /// Why they are no more.
    pub thread_limit: ThreadLimit,
    /// The back end that was asked for, by the settings or by a profile.
    pub backend: crate::Backend,
    /// The time taken. A solver's first solve includes its preparation.
    pub seconds: f64,
    /// Empty unless [`Settings::trace_every`](crate::Settings::trace_every) is set.
    pub trace: Vec<Progress>,
    /// The sizes of all the blocks stepped on, added up.
    pub(crate) visits: u64,
}
