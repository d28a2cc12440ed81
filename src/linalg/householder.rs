//! A Cholesky factor of BᵀB from reflections of B's rows, which do not square its condition number.
//!
//! faer's QR skips the nearly dependent columns that this is for, and needs all rows at once.

use faer::Mat;

use crate::kernel::{add_scaled, norm};

/// Turns L, whose diagonal is positive, into the factor of LLᵀ + BᵀB. `band` holds B row after row,
/// and is used up.
pub(super) fn add_rows(lower: &mut Mat<f64>, band: &mut [f64]) {
    let size = lower.nrows();
    for j in 0..size {
        let (&mut old, rest) = lower.col_as_slice_mut(j)[j..].split_first_mut().expect("j < size");
        let new = norm(band.chunks(size).map(|row| row[j]).chain([old]));
        // Each later column's product with the mirror's normal, which is (old + new, column j).
        let mut products: Vec<f64> = rest.iter().map(|entry| (old + new) * entry).collect();
        band.chunks(size).for_each(|row| add_scaled(&mut products, row[j], &row[j + 1..]));
        for row in band.chunks_mut(size) {
            let factor = -row[j] / (old + new) / new;
            add_scaled(&mut row[j + 1..], factor, &products);
        }
        rest.iter_mut().zip(products).for_each(|(entry, product)| *entry = product / new - *entry);
        lower[(j, j)] = new;
    }
}
