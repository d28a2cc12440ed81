//! The squared spectral norm of a block of columns.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::kernel::{add_scaled, dot, norm};

/// Enough for six digits on random blocks of thousands of columns.
const LANCZOS_STEPS: usize = 80;

/// The largest eigenvalue of a positive semidefinite operator, by the Lanczos method, which needs
/// only products and so no copy of the block.
pub(crate) fn largest_eigenvalue(size: usize, mut product: impl FnMut(&[f64], &mut [f64])) -> f64 {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut next: Vec<f64> = (0..size).map(|_| random.random_range(-1.0..1.0)).collect();
    let (mut previous, mut current) = (vec![0.0; size], vec![0.0; size]);
    let (mut tridiagonal, mut estimate) = (Vec::new(), 0.0);
    for _ in 0..LANCZOS_STEPS.min(2 * size) {
        let length = norm(next.iter().copied());
        if length <= 1e-12 * estimate {
            break;
        }
        std::mem::swap(&mut previous, &mut current);
        current.iter_mut().zip(&next).for_each(|(current, next)| *current = next / length);
        product(&current, &mut next);
        let diagonal = dot(&next, &current);
        add_scaled(&mut next, -diagonal, &current);
        add_scaled(&mut next, -length, &previous);
        tridiagonal.push((diagonal, if tridiagonal.is_empty() { 0.0 } else { length }));
        let before = std::mem::replace(&mut estimate, top_of_tridiagonal(&tridiagonal));
        if estimate - before <= 1e-10 * estimate {
            break;
        }
    }
    estimate
}

/// By bisection: a number is above all eigenvalues if it leaves only positive pivots.
fn top_of_tridiagonal(rows: &[(f64, f64)]) -> f64 {
    let is_above = |shift: f64| {
        let next = |pivot: f64, &(diagonal, beside): &(f64, f64)| {
            Some(shift - diagonal - beside / pivot * beside).filter(|&pivot| pivot > 0.0)
        };
        rows.iter().try_fold(1.0, next).is_some()
    };
    let largest = rows.iter().fold(0.0, |largest: f64, row| largest.max(row.0).max(row.1));
    let (mut below, mut above) = (0.0, 3.0 * largest);
    for _ in 0..50 {
        let middle = 0.5 * (below + above);
        *(if is_above(middle) { &mut above } else { &mut below }) = middle;
    }
    above
}
