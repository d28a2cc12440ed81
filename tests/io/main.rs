//! Reading and writing data files.
#![cfg(feature = "io")]

mod containers;
mod fuzz;
mod libsvm;
mod limits;
mod market;
mod memory;
mod numpy;
mod prediction;
mod shares;
mod support;
mod tables;
mod vectors;
mod writing;
