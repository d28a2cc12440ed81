//! Choices that depend on the machine and the problem: threads, block size and strategy.

mod block_size;
mod caches;
pub(crate) mod cost;
mod first_size;
mod meter;

use crate::constants::ENTRIES_PER_THREAD;

pub(crate) use block_size::Tuner;
pub(crate) use first_size::{Blocking, first_block_size, residual_epoch, steps_send_messages};
pub(crate) use meter::{Meter, Unmetered};

/// The number of threads that a solve may use by default: the physical cores, within the process's
/// affinity and quota.
pub fn available_threads() -> usize {
    // Counting physical cores reads system files, which would double the time of a small solve.
    static PHYSICAL: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    num_cpus::get().min(*PHYSICAL.get_or_init(num_cpus::get_physical))
}

/// How many of the `allowed` threads to use on a matrix with this many entries.
pub(crate) fn threads(allowed: Option<usize>, entries: usize) -> usize {
    match entries / ENTRIES_PER_THREAD {
        0 | 1 => 1,
        useful => allowed.map_or_else(available_threads, |n| n.min(num_cpus::get())).min(useful),
    }
}
