//! Linear models as a statistician asks for them: intercepts, scaling, weights, classes and paths.

mod checkpoint;
mod classes;
mod data;
mod fit;
mod folds;
mod form;
mod gram;
mod grid;
mod measure;
mod operator;
mod parts;
mod path;
mod penalties;
mod predictor;
mod solver;
mod spec;
mod target;
mod trained;
mod trainer;
mod unbegun;
mod validation;

pub use checkpoint::{Checkpoints, Stage};
pub use classes::Classes;
pub use data::Data;
pub use fit::Fit;
pub use folds::CrossValidation;
pub use gram::GramData;
pub use measure::Measure;
pub use operator::OperatorData;
pub use predictor::{Predictions, Predictor, Rule};
pub use solver::Solver;
pub use spec::{Loss, Model, Regularizer, Strength};
pub use trained::Trained;
pub use trainer::{Advance, Grid, Trainer};
pub use validation::Validation;
