//! Work shared between threads, and sums shared between processes.

mod ranks;
mod team;

pub(crate) use ranks::Ranks;
pub(crate) use team::Team;
