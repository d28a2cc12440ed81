//! The `rnbpg` command, run as a user runs it, and the model layer beneath it.
#![cfg(feature = "cli")]

mod answers;
mod classes;
mod explanation;
mod faults;
mod instances;
mod liblinear;
mod manual;
mod model_file;
mod options;
mod outcomes;
mod paths;
mod pictures;
mod prediction;
mod refusals;
mod support;
mod survival;
mod tables;
mod threads;
mod validation;
