//! Work shared between threads, and sums shared between processes.

mod jobs;
#[cfg(feature = "mpi")]
pub(crate) mod mpi;
mod ranks;
#[cfg(test)]
pub(crate) mod simulation;
mod team;
#[cfg(test)]
mod tests;

pub(crate) use jobs::supervise;
pub(crate) use ranks::Ranks;
pub use ranks::Split;
pub(crate) use team::Team;
