//! What the unit tests share.

use faer::Mat;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::linalg::Curvature;
use crate::matrix::{Design, Matrix, Preparation};
use crate::parallel::{Ranks, Team};

/// Seeded numbers from `low` to `high`, each of which `f32` holds exactly.
pub(crate) fn numbers(seed: usize, count: usize, low: f32, high: f32) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed as u64);
    (0..count).map(|_| random.random_range(low..high).into()).collect()
}

/// Σ term(i) for i below `count`, one by one.
pub(crate) fn sum(count: usize, term: impl Fn(usize) -> f64) -> f64 {
    (0..count).map(term).sum()
}

/// Asserts that `found` is within `tolerance` of `expected`, relative to it where it is above 1.
#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, tolerance: f64) {
    let is_near = (found - expected).abs() <= tolerance * expected.abs().max(1.0);
    assert!(is_near, "{found} is not {expected}");
}

/// [`assert_near`] for each entry.
#[track_caller]
pub(crate) fn assert_each(found: &[f64], tolerance: f64, expected: impl Fn(usize) -> f64) {
    for (k, &found) in found.iter().enumerate() {
        assert_near(found, expected(k), tolerance);
    }
}

/// A weighted matrix with unequal columns, which are not centred.
pub(crate) struct Sample {
    pub a: Mat<f64>,
    pub weights: Vec<f64>,
    pub total: f64,
    pub means: Vec<f64>,
    /// The centred columns' weighted squares.
    pub diagonal: Vec<f64>,
}

impl Sample {
    pub fn new(rows: usize, cols: usize) -> Self {
        let (values, weights) = (numbers(0, rows * cols, -1.0, 2.0), numbers(1, rows, 0.1, 2.0));
        let a = Mat::from_fn(rows, cols, |i, j| values[i * cols + j] * (1 + j % 3) as f64);
        Self::of(a, weights)
    }

    pub fn of(a: Mat<f64>, weights: Vec<f64>) -> Self {
        let (rows, cols) = a.shape();
        let total = sum(rows, |i| weights[i]);
        let means = (0..cols).map(|j| sum(rows, |i| weights[i] * a[(i, j)]) / total).collect();
        let mut sample = Self { a, weights, total, means, diagonal: Vec::new() };
        sample.diagonal = (0..cols).map(|j| sample.product(j, j)).collect();
        sample
    }

    /// An entry of the Hessian.
    pub fn product(&self, j: usize, k: usize) -> f64 {
        let centred = |i: usize, j: usize| self.a[(i, j)] - self.means[j];
        sum(self.a.nrows(), |i| self.weights[i] * centred(i, j) * centred(i, k))
    }

    pub fn curvature(&self) -> Curvature<'_> {
        let Self { weights, total, diagonal, means, .. } = self;
        Curvature { weights: Some(weights), total: *total, diagonal, means }
    }

    pub fn design(&self, threads: usize) -> Design<'_> {
        self.design_on(Matrix::from(&self.a), threads)
    }

    /// [`Self::design`] of another storage of the same matrix.
    pub fn design_on<'a>(&self, matrix: Matrix<'a>, threads: usize) -> Design<'a> {
        let mut design = Design::new(matrix, None, Team::new(threads), Ranks::default()).unwrap();
        design.prepare(Some(&self.weights), &self.weights, Preparation::default()).unwrap();
        design
    }
}
