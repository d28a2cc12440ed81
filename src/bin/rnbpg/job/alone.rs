//! The job of a build without MPI: always one process.

use rnbpg::{Settings, Split};

pub fn start() {
    if super::is_launched() {
        crate::output::warn("this build has no MPI, so each process works alone; see docs/mpi.md");
    }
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
