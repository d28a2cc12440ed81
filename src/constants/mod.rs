//! Every tuning constant, in five kinds. Each kind says how its values were measured.
//!
//! None of them can change whether a solve has converged: they only steer. Bounds on rounding error
//! are no tuning, and stay with their formulas.

mod blocks;
mod costs;
mod machine;
mod operator;
mod rounds;

pub(crate) use blocks::*;
pub(crate) use costs::*;
pub(crate) use machine::*;
pub(crate) use operator::*;
pub(crate) use rounds::*;
