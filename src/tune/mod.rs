//! Choices that depend on the machine and the problem: threads, block size and strategy.

mod block_size;
mod caches;
pub(crate) mod cost;
mod first_size;
mod meter;
mod threads;

pub(crate) use block_size::Tuner;
pub(crate) use first_size::{Blocking, first_block_size, residual_epoch, steps_send_messages};
pub(crate) use meter::{Meter, Unmetered};
pub use threads::available_threads;
pub(crate) use threads::{Demand, check_thread_variables, threads, useful_threads};
