//! Work shared between threads, and sums shared between processes.

mod jobs;
mod ranks;
mod team;

pub(crate) use jobs::supervise;
pub(crate) use ranks::Ranks;
pub(crate) use team::Team;
