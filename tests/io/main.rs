//! Reading and writing data files.
#![cfg(feature = "io")]

mod columnar;
mod containers;
mod fuzz;
mod gaps;
mod libsvm;
mod limits;
mod market;
mod memory;
mod numpy;
mod prediction;
mod problems;
mod shares;
mod support;
mod tables;
mod typed;
mod vectors;
mod workbooks;
mod writing;
