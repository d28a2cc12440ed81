//! The processes that `mpirun` starts, which all run the same command. The first one speaks.
//!
//! A process that fails goes straight to [`finish`]. The others learn of it in [`meet`], which must
//! therefore come before any other communication that follows work that can fail.

mod launch;
#[cfg_attr(feature = "mpi", path = "mpi.rs")]
#[cfg_attr(not(feature = "mpi"), path = "alone.rs")]
mod link;

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

pub use link::{count, gather, rank, settings};
use rnbpg::Split;
use serde::Serialize;

use crate::failure::{Failure, Outcome};
use launch::Launch;

/// How the work was shared, and what the first process has sent.
#[derive(Serialize)]
pub struct Sharing {
    ranks: usize,
    split: &'static str,
    rounds: u64,
    bytes: u64,
}

impl Sharing {
    /// None in a single process.
    pub fn so_far(split: Split) -> Option<Self> {
        let split = if split == Split::Rows { "rows" } else { "columns" };
        link::traffic().map(|[rounds, bytes]| Self { ranks: count(), split, rounds, bytes })
    }
}

impl std::fmt::Display for Sharing {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { ranks, split, rounds, bytes } = self;
        write!(
            formatter,
            "{ranks} ranks share the {split}; each sent {bytes} bytes in {rounds} rounds"
        )
    }
}

/// Starts MPI under a launcher, and warns if several processes would each do all the work.
pub fn start() -> Outcome {
    let launch = Launch::read(|name| std::env::var(name).ok().filter(|text| !text.is_empty()))?;
    if launch.wants_mpi {
        link::start(launch.is_forced)?;
    }
    if let Some(doubt) = launch.doubt(cfg!(feature = "mpi")).filter(|_| count() == 1) {
        crate::output::warn(doubt);
    }
    Ok(())
}

pub fn is_first() -> bool {
    rank() == 0
}

/// Refuses `what` if there are several processes.
pub fn require_alone(what: &str) -> Outcome {
    match count() {
        1 => Ok(()),
        _ => Err(Failure::Usage(format!("{what} needs a single process, not {}", count()))),
    }
}

/// Refuses a value that differs between processes.
pub fn require_same(what: &str, value: impl Hash) -> Outcome {
    meet()?;
    let all = gather(&[fingerprint(value)]);
    match all.iter().position(|&other| other != all[0]) {
        Some(rank) => Err(Failure::Input(format!("ranks 0 and {rank} differ in {what}"))),
        None => Ok(()),
    }
}

/// Waits for the other processes, and fails if one of them has.
pub fn meet() -> Outcome {
    match gather(&[0.0; 2]).chunks(2).find(|report| report[0] != 0.0) {
        Some(report) => Err(Failure::Elsewhere(report[0] as u8)),
        None => Ok(()),
    }
}

/// Ends the job. The first process that failed says why, and all return its exit status.
pub fn finish(outcome: Outcome<u8>) -> u8 {
    let status = match outcome {
        Ok(status) => meet().map_or_else(|failure| failure.code(), |()| status),
        Err(Failure::Elsewhere(status)) => status,
        Err(failure) => {
            let own = [f64::from(failure.code()), fingerprint(failure.to_string())];
            let all = gather(&own);
            let first = all.chunks(2).position(|report| report[0] != 0.0).unwrap_or(0);
            if first == rank() {
                let is_common = all.chunks(2).all(|report| report == own);
                let place = if is_common { String::new() } else { format!("on rank {first}: ") };
                crate::output::shout(format_args!("error: {place}{failure}"));
            }
            all[2 * first] as u8
        }
    };
    link::end();
    status
}

/// A hash that all processes compute alike, and that an `f64` holds.
fn fingerprint(value: impl Hash) -> f64 {
    (BuildHasherDefault::<DefaultHasher>::new().hash_one(value) >> 11) as f64
}
