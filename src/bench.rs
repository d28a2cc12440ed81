//! The block products, for this crate's benchmarks. Not part of the stable interface.

use crate::matrix::{Design, Matrix};
use crate::parallel::{Ranks, Team};

/// A matrix and a team of threads.
pub struct Products<'a>(Design<'a>);

impl<'a> Products<'a> {
    /// # Panics
    /// If the matrix is malformed.
    pub fn new(matrix: Matrix<'a>, threads: usize) -> Self {
        Self(
            Design::new(matrix, None, Team::new(threads), Ranks::default())
                .expect("a valid matrix"),
        )
    }

    /// `out = A[:, block]ᵀ residual`
    pub fn gradient(&self, block: &[usize], residual: &[f64], out: &mut [f64]) {
        self.0.dot(block, residual, out);
    }

    /// `residual += A[:, block] step`
    pub fn update(&self, block: &[usize], step: &[f64], residual: &mut [f64]) {
        self.0.add(block, step, None, residual);
    }
}
