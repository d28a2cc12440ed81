//! Linear models as a statistician asks for them: intercepts, scaling, weights, classes and paths.

mod data;
mod fit;
mod form;
mod path;
mod penalties;
mod solver;
mod spec;
mod target;

pub use data::Data;
pub use fit::Fit;
pub use solver::Solver;
pub use spec::{Loss, Model, Regularizer, Strength};
