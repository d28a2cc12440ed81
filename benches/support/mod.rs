//! Generated problems for the benchmarks.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use sprs::{CsMat, TriMat};

/// A matrix with `per_column` random entries in each column, and labels that it explains.
pub fn sparse(rows: usize, cols: usize, per_column: usize) -> (CsMat<f64>, Vec<f64>) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let (mut entries, mut scores) = (TriMat::new((rows, cols)), vec![0.0; rows]);
    for j in 0..cols {
        let coefficient = random.random_range(-1.0..1.0);
        for _ in 0..per_column {
            let (i, value) = (random.random_range(0..rows), random.random::<f64>());
            entries.add_triplet(i, j, value);
            scores[i] += value * coefficient;
        }
    }
    (entries.to_csc(), scores.into_iter().map(f64::signum).collect())
}
