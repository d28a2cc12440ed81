//! Borrowed dense and sparse matrices, behind a few column products.
//!
//! [`Matrix`] is what the user lends. [`Design`] is what the solver sees: the same memory, centred,
//! scaled and bordered without a copy.

mod border;
mod canonical;
mod condense;
mod dense;
mod design;
mod sketch;
mod sparse;
mod storage;
#[cfg(test)]
mod tests;
mod view;

pub(crate) use border::Border;
pub(crate) use canonical::Compressed;
pub(crate) use design::{Design, Preparation};
pub(crate) use storage::Image;
pub use view::{Index, Matrix, Scalar};
