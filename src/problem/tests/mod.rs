//! The smooth functions and the linear algebra under them, against plain loops.

mod algebra;
mod functions;
mod losses;

use faer::Mat;

use crate::matrix::{Design, Matrix, Preparation};
use crate::parallel::{Ranks, Team};
use crate::testing::{numbers, sum};

/// A weighted matrix with unequal columns, which are not centred.
struct Sample {
    a: Mat<f64>,
    weights: Vec<f64>,
    total: f64,
    means: Vec<f64>,
    /// The centred columns' weighted squares.
    diagonal: Vec<f64>,
}

impl Sample {
    fn new(rows: usize, cols: usize) -> Self {
        let (values, weights) = (numbers(0, rows * cols, -1.0, 2.0), numbers(1, rows, 0.1, 2.0));
        let a = Mat::from_fn(rows, cols, |i, j| values[i * cols + j] * (1 + j % 3) as f64);
        let total = sum(rows, |i| weights[i]);
        let means = (0..cols).map(|j| sum(rows, |i| weights[i] * a[(i, j)]) / total).collect();
        let mut sample = Self { a, weights, total, means, diagonal: Vec::new() };
        sample.diagonal = (0..cols).map(|j| sample.product(j, j)).collect();
        sample
    }

    /// An entry of the Hessian.
    fn product(&self, j: usize, k: usize) -> f64 {
        let centred = |i: usize, j: usize| self.a[(i, j)] - self.means[j];
        sum(self.a.nrows(), |i| self.weights[i] * centred(i, j) * centred(i, k))
    }

    fn curvature(&self) -> super::Curvature<'_> {
        let Self { weights, total, diagonal, means, .. } = self;
        super::Curvature { weights: Some(weights), total: *total, diagonal, means }
    }

    fn design(&self, threads: usize) -> Design<'_> {
        let (matrix, team) = (Matrix::from(&self.a), Team::new(threads));
        let mut design = Design::new(matrix, None, team, Ranks::default()).unwrap();
        design.survey(Some(&self.weights), &self.weights, Preparation::default()).unwrap();
        design
    }
}
