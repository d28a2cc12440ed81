//! The solver through its public interface, against plain loops that share no code with it.
//!
//! `RNBPG_REPEAT=50` makes the random tests fifty times as long, and `RNBPG_SEED=7` runs one case.

mod allocation;
mod answers;
mod backends;
mod custom;
mod dispatch;
mod equivalence;
mod errors;
mod gram;
mod large;
mod limits;
mod many_threads;
mod moments;
mod operator;
mod optimality;
mod outcomes;
mod paper;
mod paths;
mod raw_cases;
mod raw_properties;
mod support;
