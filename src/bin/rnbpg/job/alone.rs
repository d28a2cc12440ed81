//! The job of a build without MPI: always one process.

use rnbpg::{Settings, Split};

use crate::failure::{Failure, Outcome};

pub fn start(is_forced: bool) -> Outcome {
    let cause = "RNBPG_MPI=1 needs a build with MPI: cargo install --path . --features mpi";
    if is_forced { Err(Failure::Usage(cause.into())) } else { Ok(()) }
}

pub fn end() {}

pub fn rank() -> usize {
    0
}

pub fn count() -> usize {
    1
}

pub fn gather(own: &[f64]) -> Vec<f64> {
    own.to_vec()
}

pub fn settings(settings: Settings, _: Split) -> Settings {
    settings
}

pub fn traffic() -> Option<[u64; 2]> {
    None
}
