//! Minimises f(x) + Σ Ψ_i(x_i) by Lu and Xiao's randomised nonmonotone block proximal gradient
//! method: the Lasso, linear SVMs and their relatives, convex or not.
//!
//! ```
//! use rnbpg::{Data, Model, Settings, Status, Strength};
//!
//! let a = rnbpg::faer::mat![[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]];
//! let b = [15.0, 11.0, 7.0, 7.0];
//! let model = Model::lasso().strength(Strength::Alpha(0.5));
//! let fit = model.fit(Data::new(&a, &b), &Settings::default())?;
//! assert_eq!(fit.report.status, Status::Converged);
//! assert!((fit.coefficients[0] - 2.5).abs() < 1e-9);
//! # Ok::<(), rnbpg::Error>(())
//! ```
//!
//! - [`Model`] says what to fit, [`Data`] to what, and [`Settings`] how.
//! - [`Solver`] sets up once and solves many times, with warm starts, paths and an observer.
//! - [`Trainer`] handles any number of classes, and [`CrossValidation`] chooses the strength.
//! - [`Model::fit_operator`] needs only products with A, and [`Solver::from_gram`] only AᵀA and Aᵀb.
//! - [`minimize`] takes your own [`Smooth`] function and [`Penalty`].
//! - [`Sweep`] times block sizes and thread counts, and a [`Profile`] keeps the best for later.
//!
//! The library prints nothing, handles no signal, and never uses rayon's global pool.

mod backend;
#[doc(hidden)]
pub mod bench;
mod certify;
mod constants;
mod error;
#[cfg(feature = "capi")]
mod ffi;
mod instance;
#[cfg(feature = "io")]
pub mod io;
mod kernel;
mod linalg;
mod loss;
mod matrix;
mod model;
mod parallel;
mod partition;
mod penalty;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod plot;
mod problem;
mod profile;
mod shortcuts;
mod solver;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod study;
#[cfg(test)]
mod testing;
mod tune;

pub use error::{Error, Result};
pub use instance::Instance;
pub use loss::{Baseline, Ties};
pub use matrix::{Index, Matrix, Operator, OperatorError, Scalar};
pub use model::{
    Advance, Checkpoints, Classes, CrossValidation, Data, DirectRidge, Fit, GramData, Grid,
    Imputation, Loss, Measure, Model, OperatorData, Predictions, Predictor, Quality, Regularizer,
    Rule, Solver, Stage, Strength, Trained, Trainer, Validation,
};
#[cfg(feature = "mpi")]
pub use mpi;
#[cfg(feature = "mpi")]
pub use parallel::mpi::{Processes, Traffic};
pub use parallel::{Backend, Split, ThreadLimit};
pub use partition::Partition;
pub use penalty::Penalty;
pub use problem::Smooth;
pub use profile::{Mismatch, Profile, ProfileError, Sweep, Trial, Tuning};
pub use solver::{
    Criterion, FirstCurvature, Method, Minimum, Progress, Report, Sampling, Settings, Status,
    minimize, minimize_observed,
};
pub use tune::available_threads;
pub use {faer, sprs};

#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryTour;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
