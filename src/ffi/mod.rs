//! The C interface. `build.rs` turns these files into `rnbpg.h`, doc comments included, so those
//! speak to a C programmer. The rules that every call shares are in `capi/cbindgen.toml`.
//!
//! Handles arrive as optional references, whose `None` is the null pointer. Choices arrive as plain
//! integers, because a Rust enum that holds an unknown value is undefined behaviour. Each family of
//! constants has a range of its own, so that swapped arguments are refused.

#![allow(non_camel_case_types, reason = "types carry their names in C")]

mod custom;
/// cbindgen:ignore
mod floats;
mod guard;
mod matrix;
mod model;
mod mpi;
mod operator;
mod outcomes;
mod pointer;
mod profile;
mod report;
mod settings;
mod solver;
mod threads;

use std::ffi::c_char;

/// The version of the library that is loaded, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
