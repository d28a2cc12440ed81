//! Profiles, sweeps and the paper's study.

#[cfg(feature = "cli")]
mod command;
mod profile;
mod sweep;

use rnbpg::Instance;

fn instance() -> Instance {
    Instance::generate(40, 80, 8, 1.0, 1).unwrap()
}
