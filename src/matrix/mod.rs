//! Borrowed dense and sparse matrices, behind a few column products.
//!
//! [`Matrix`] is what the user lends. [`Design`] is what the solver sees: the same memory, centred,
//! scaled and given a constant feature without a copy.

mod canonical;
mod condense;
mod constant;
mod dense;
mod design;
mod operator;
mod quantized;
mod replace;
mod selection;
mod sparse;
mod sparse_rows;
mod storage;
#[cfg(test)]
mod tests;
mod view;

pub(crate) use canonical::Compressed;
pub(crate) use constant::ConstantFeature;
pub(crate) use design::{Design, Preparation, Quantizing};
pub(crate) use operator::Checked;
pub use operator::{Operator, OperatorError};
pub(crate) use selection::Selection;
pub(crate) use storage::SparseAccumulator;
pub use view::{Index, Matrix, Scalar};
