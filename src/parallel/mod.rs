//! Work shared between threads, and sums shared between processes.

mod backend;
mod cores;
mod jobs;
mod limit;
#[cfg(feature = "mpi")]
pub(crate) mod mpi;
mod ranks;
mod rehearsal;
#[cfg(test)]
pub(crate) mod simulation;
mod team;
#[cfg(test)]
mod tests;

pub use backend::Backend;
pub(crate) use cores::{Cores, is_in_openmp_region, unbound};
pub(crate) use jobs::supervise;
pub use limit::ThreadLimit;
pub(crate) use limit::Threads;
#[cfg(test)]
pub(crate) use ranks::Collective;
pub(crate) use ranks::Ranks;
pub use ranks::Split;
pub use rehearsal::Rehearsal;
pub(crate) use team::Team;
