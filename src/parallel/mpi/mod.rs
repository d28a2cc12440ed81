//! The seam's sums as MPI reductions.

mod duplicate;
mod handle;

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use mpi::collective::SystemOperation;
use mpi::environment::{Threading, is_finalized, is_initialized, threading_support};
use mpi::traits::Communicator;

use super::ranks::{Collective, Ranks, Split};
use super::{Cores, ThreadLimit, Threads};
use crate::error::{Error, Result};
use duplicate::Duplicate;
use handle::Handle;

/// The most numbers in one reduction. It bounds the copy that is sent, and fits MPI's `int`.
const LONGEST_MESSAGE: usize = 1 << 22;

/// The MPI processes that solve one problem together, each holding a part of the data.
///
/// With these in its [`Settings`](crate::Settings::processes), each call that prepares, changes or
/// solves a problem is collective: all processes make it, in the same order and on a thread that
/// may call MPI. Bad input on one of them is an error on all. The library neither initialises nor
/// finalises MPI, which must be running for as long as it is used. Dropping this calls no MPI. See
/// `docs/mpi.md`.
#[derive(Clone)]
#[must_use]
pub struct Processes {
    link: Arc<Link>,
    split: Split,
}

/// What one process has communicated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Traffic {
    /// Calls of `MPI_Allreduce` and `MPI_Allgatherv`, the only communication in a solve.
    pub rounds: u64,
    /// The bytes that it put into them.
    pub bytes: u64,
}

impl Processes {
    /// The processes of `communicator`, which is duplicated, with the rows split. It is collective.
    ///
    /// # Errors
    /// If MPI is not running or returns an error, or this is an inter-communicator.
    pub fn new(communicator: &impl Communicator) -> Result<Self> {
        // SAFETY: it is borrowed throughout the call.
        unsafe { Self::from_raw(communicator.as_raw()) }
    }

    /// # Safety
    /// `communicator` is live, if MPI is running.
    pub(crate) unsafe fn from_raw(communicator: mpi::ffi::MPI_Comm) -> Result<Self> {
        require_running()?;
        // SAFETY: passed on to the caller.
        let given = unsafe { Handle::new(communicator) };
        if given.is_inter()? {
            return Err(Error::Unsupported("an inter-communicator".into()));
        }
        let communicator = Duplicate::of(&given)?;
        let neighbours = communicator.handle.neighbours()?;
        let share = Cores::here().share(|own| neighbours.reduce(own, SystemOperation::sum()))?;
        neighbours.free()?;
        let link = Link {
            rank: given.rank()?,
            count: given.size()?,
            communicator,
            share: match threading_support() {
                Threading::Single => Some(Threads::new(1, ThreadLimit::MpiThreadLevel)),
                _ => share,
            },
            rounds: AtomicU64::new(0),
            bytes: AtomicU64::new(0),
            failure: OnceLock::new(),
        };
        Ok(Self { link: Arc::new(link), split: Split::Rows })
    }

    /// How the data is divided. Default: [`Split::Rows`].
    pub fn split(self, split: Split) -> Self {
        Self { split, ..self }
    }

    /// The communication since [`Self::new`], by this value and its clones.
    pub fn traffic(&self) -> Traffic {
        Traffic { rounds: self.link.rounds(), bytes: self.link.bytes.load(Relaxed) }
    }

    /// The first [`Error::Mpi`] in their communication, after which there is no more. Every call that
    /// returns a `Result` returns it too; look here after [`Trained::gather`](crate::Trained::gather).
    pub fn failure(&self) -> Option<Error> {
        self.link.failure()
    }

    pub(crate) fn ranks(&self) -> Ranks {
        Ranks(Some((self.link.clone(), self.split)))
    }
}

impl std::fmt::Debug for Processes {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.ranks().fmt(formatter)
    }
}

pub(crate) fn require_running() -> Result<()> {
    if is_initialized() && !is_finalized() {
        return Ok(());
    }
    Err(Error::Unsupported("a communicator before MPI_Init or after MPI_Finalize".into()))
}

struct Link {
    communicator: Duplicate,
    rank: usize,
    count: usize,
    share: Option<Threads>,
    rounds: AtomicU64,
    bytes: AtomicU64,
    failure: OnceLock<Error>,
}

impl Link {
    fn reduce(&self, values: &mut [f64], operation: SystemOperation) {
        for values in values.chunks_mut(LONGEST_MESSAGE) {
            self.call(size_of_val(values), |handle| handle.reduce(values, operation));
        }
    }

    fn call(&self, bytes: usize, call: impl FnOnce(&Handle) -> Result<()>) {
        self.rounds.fetch_add(1, Relaxed);
        self.bytes.fetch_add(bytes as u64, Relaxed);
        // The processes are out of step after a failure, so a further call could wait for ever.
        if self.failure.get().is_none()
            && let Err(error) = call(&self.communicator.handle)
        {
            self.failure.get_or_init(|| error);
        }
    }
}

impl Collective for Link {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.count
    }

    fn rounds(&self) -> u64 {
        self.rounds.load(Relaxed)
    }

    fn share(&self) -> Option<Threads> {
        self.share
    }

    fn failure(&self) -> Option<Error> {
        self.failure.get().cloned()
    }

    fn exchange(&self, own: &[u32], starts: &[usize], all: &mut [u32]) {
        self.call(size_of_val(own), |handle| handle.exchange(own, starts, all));
    }

    fn sum(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::sum());
    }

    fn max(&self, values: &mut [f64]) {
        // MPI's maximum of a NaN, or of 0 and −0, depends on an order that differs between ranks.
        values.iter_mut().for_each(|v| *v = if v.is_nan() { f64::INFINITY } else { *v + 0.0 });
        self.reduce(values, SystemOperation::max());
    }
}
