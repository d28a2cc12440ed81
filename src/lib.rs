//! Randomised nonmonotone block proximal gradient.

#[cfg(feature = "io")]
pub mod io;
