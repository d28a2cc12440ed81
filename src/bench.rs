//! The block products, for this crate's benchmarks. Not part of the stable interface.

use faer::{Mat, MatMut};

use crate::backend::SerialBlas;
use crate::linalg::{Curvature, Gram, Moments, cholesky};
use crate::matrix::{Design, Matrix};
pub use crate::parallel::Rehearsal;
use crate::parallel::{Backend, Ranks, Team};
use crate::tune::Unmetered;

/// A matrix and a team of threads.
pub struct Products<'a> {
    design: Design<'a>,
    _blas: SerialBlas,
}

impl<'a> Products<'a> {
    /// # Panics
    /// If the matrix is malformed.
    pub fn new(matrix: Matrix<'a>, threads: usize) -> Self {
        Self::on(matrix, threads, Backend::Auto)
    }

    /// # Panics
    /// If the matrix is malformed.
    pub fn on(matrix: Matrix<'a>, threads: usize, backend: Backend) -> Self {
        let design =
            Design::new(matrix, None, Team::new(threads).with_backend(backend), Ranks::default());
        Self { design: design.expect("a valid matrix"), _blas: SerialBlas::hold(backend) }
    }

    /// `out = A[:, block]ᵀ residual`
    pub fn gradient(&self, block: &[usize], residual: &[f64], out: &mut [f64]) {
        self.design.dot(block, residual, out);
    }

    /// `residual += A[:, block] step`
    pub fn update(&self, block: &[usize], step: &[f64], residual: &mut [f64]) {
        self.design.add(block, step, None, residual);
    }

    /// AᵀA in the low precision that steers, for columns whose squared lengths are about `diagonal`.
    pub fn rough_gram(&self, diagonal: &[f64]) -> Mat<f64> {
        let how =
            Curvature { weights: None, total: self.design.rows() as f64, diagonal, means: &[] };
        let (mut gram, size) = (Gram::rough(&self.design), diagonal.len());
        gram.extend(&self.design, how, &Vec::from_iter(0..size), size, &mut Unmetered);
        Mat::from_fn(size, size, |i, j| {
            f64::from(gram.column(j)[i]) * gram.lengths[i] * gram.lengths[j]
        })
    }

    /// Forms the covariances of the columns and a target, in `f64`.
    pub fn moments(&self, target: &[f64]) {
        let rows = Vec::from_iter(0..target.len());
        std::hint::black_box(Moments::of(
            &self.design,
            (target, 0.0),
            (&rows, None),
            &mut Unmetered,
        ));
    }

    /// Replaces the lower triangle of `matrix` by its Cholesky factor, if it has one.
    pub fn factorise(&self, matrix: MatMut<'_, f64>) -> bool {
        cholesky::factorise(&self.design.team, matrix, &mut Unmetered) == Some(true)
    }
}
