//! What was written against each release, and stored with it. See README.md.
#![cfg(feature = "cli")]
// A name may be deprecated, as long as it keeps working.
#![allow(deprecated)]

#[path = "0.1.0/rust/mod.rs"]
mod release_0_1_0;
