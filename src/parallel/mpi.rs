//! The seam's sums as MPI reductions.

use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use mpi::collective::SystemOperation;
use mpi::environment::{Threading, is_finalized, is_initialized, threading_support};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};

use super::ranks::{Collective, Ranks, Split};
use super::{Cores, ThreadLimit, Threads};
use crate::error::{Error, Result};

/// The most numbers in one reduction. It bounds the copy that is sent, and fits MPI's `int`.
const LONGEST_MESSAGE: usize = 1 << 22;

/// The MPI processes that solve one problem together, each holding a part of the data.
///
/// With these in its [`Settings`](crate::Settings::processes), each call that prepares, changes or
/// solves a problem is collective: all processes make it, in the same order and on a thread that
/// may call MPI. Bad input on one of them is an error on all. The library neither initialises nor
/// finalises MPI, which must be running for as long as it is used. See `docs/mpi.md`.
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
    /// Calls of `MPI_Allreduce`, the only communication in a solve.
    pub rounds: u64,
    /// The bytes that it put into them.
    pub bytes: u64,
}

impl Processes {
    /// The processes of `communicator`, which is duplicated, with the rows split. It is collective.
    ///
    /// # Errors
    /// If MPI is not running, or this is an inter-communicator.
    pub fn new(communicator: &impl Communicator) -> Result<Self> {
        require_running()?;
        if communicator.test_inter() {
            return Err(Error::Unsupported("an inter-communicator".into()));
        }
        let neighbours = communicator.split_shared(0);
        let share = Cores::here().share(|own| {
            neighbours.all_reduce_into(&own.to_vec()[..], own, SystemOperation::sum());
            Ok::<(), Error>(())
        })?;
        let link = Link {
            rank: communicator.rank() as usize,
            count: communicator.size() as usize,
            communicator: ManuallyDrop::new(communicator.duplicate()),
            share: match threading_support() {
                Threading::Single => Some(Threads::new(1, ThreadLimit::MpiThreadLevel)),
                _ => share,
            },
            rounds: AtomicU64::new(0),
            bytes: AtomicU64::new(0),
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
    communicator: ManuallyDrop<SimpleCommunicator>,
    rank: usize,
    count: usize,
    share: Option<Threads>,
    rounds: AtomicU64,
    bytes: AtomicU64,
}

// SAFETY: a communicator is a handle that is valid throughout its process, and is never changed
// here. Which threads may call MPI is the caller's choice at `MPI_Init`, as `Processes` documents.
unsafe impl Send for Link {}
// SAFETY: as above.
unsafe impl Sync for Link {}

impl Link {
    fn reduce(&self, values: &mut [f64], operation: SystemOperation) {
        for values in values.chunks_mut(LONGEST_MESSAGE) {
            self.rounds.fetch_add(1, Relaxed);
            self.bytes.fetch_add(size_of_val(values) as u64, Relaxed);
            let own = values.to_vec();
            self.communicator.all_reduce_into(&own[..], values, operation);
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

    fn sum(&self, values: &mut [f64]) {
        self.reduce(values, SystemOperation::sum());
    }

    fn max(&self, values: &mut [f64]) {
        // MPI's maximum of a NaN, or of 0 and −0, depends on an order that differs between ranks.
        values.iter_mut().for_each(|v| *v = if v.is_nan() { f64::INFINITY } else { *v + 0.0 });
        self.reduce(values, SystemOperation::max());
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        // `MPI_Finalize` has freed it already, and a later call would end the process.
        if !is_finalized() {
            // SAFETY: it is not used again.
            unsafe { ManuallyDrop::drop(&mut self.communicator) };
        }
    }
}
