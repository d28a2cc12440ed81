//! faer's routines, with plain loops for the processors on which they would panic.
//!
//! faer leaves products to the `gemm` crate where AVX2 is missing. That takes FMA as proof of AVX2,
//! which AMD's Piledriver and some virtual machines disprove.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::{triangular_inverse, triangular_solve};
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};

use crate::kernel::Element;

#[cfg(target_arch = "x86_64")]
pub(crate) fn faer_would_panic() -> bool {
    is_x86_feature_detected!("fma") && !is_x86_feature_detected!("avx2")
}

#[cfg(not(target_arch = "x86_64"))]
pub(crate) fn faer_would_panic() -> bool {
    false
}

/// Puts `factor · lhs · rhs` into `out`, or adds it.
pub(crate) fn matmul<T: Element + ComplexField>(
    out: MatMut<'_, T>,
    how: Accum,
    lhs: MatRef<'_, T>,
    rhs: MatRef<'_, T>,
    factor: T,
    par: Par,
) {
    match faer_would_panic() {
        true => plain_product(out, how, [lhs, rhs], factor),
        false => faer::linalg::matmul::matmul(out, how, lhs, rhs, factor, par),
    }
}

/// [`matmul`] with the factor 1, for at least the upper triangle of `out`.
pub(crate) fn upper_matmul<T: Element + ComplexField>(
    out: MatMut<'_, T>,
    how: Accum,
    [lhs, rhs]: [MatRef<'_, T>; 2],
    par: Par,
) {
    let (upper, full) = (BlockStructure::TriangularUpper, BlockStructure::Rectangular);
    match faer_would_panic() {
        true => plain_product(out, how, [lhs, rhs], T::narrow(1.0)),
        false => triangular::matmul(out, upper, how, lhs, full, rhs, full, T::narrow(1.0), par),
    }
}

/// Replaces `rhs` by L⁻¹ times it.
pub(crate) fn solve_lower_triangular_in_place(
    lower: MatRef<'_, f64>,
    rhs: MatMut<'_, f64>,
    par: Par,
) {
    if !faer_would_panic() {
        return triangular_solve::solve_lower_triangular_in_place(lower, rhs, par);
    }
    for mut x in rhs.col_iter_mut() {
        for i in 0..lower.nrows() {
            let known: f64 = (0..i).map(|k| lower[(i, k)] * x[k]).sum();
            x[i] = (x[i] - known) / lower[(i, i)];
        }
    }
}

/// Puts L⁻¹ into `out`, whose upper triangle must be zero.
pub(crate) fn invert_lower_triangular(mut out: MatMut<'_, f64>, lower: MatRef<'_, f64>, par: Par) {
    if !faer_would_panic() {
        return triangular_inverse::invert_lower_triangular(out, lower, par);
    }
    out.fill(0.0);
    out.as_mut().diagonal_mut().fill(1.0);
    solve_lower_triangular_in_place(lower, out, par);
}

/// Replaces the lower triangle of `matrix` by its Cholesky factor, or returns false if it has none.
pub(crate) fn cholesky(mut matrix: MatMut<'_, f64>, par: Par) -> bool {
    let size = matrix.nrows();
    if !faer_would_panic() {
        let scratch = cholesky_in_place_scratch::<f64>(size, par, Default::default());
        let mut scratch = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut scratch);
        return cholesky_in_place(matrix, Default::default(), par, stack, Default::default())
            .is_ok();
    }
    for (i, j) in (0..size).flat_map(|j| (j..size).map(move |i| (i, j))) {
        let rest = matrix[(i, j)] - (0..j).map(|k| matrix[(i, k)] * matrix[(j, k)]).sum::<f64>();
        if i == j && !(rest > 0.0 && rest.is_finite()) {
            return false;
        }
        matrix[(i, j)] = if i == j { rest.sqrt() } else { rest / matrix[(j, j)] };
    }
    true
}

fn plain_product<T: Element>(
    mut out: MatMut<'_, T>,
    how: Accum,
    [lhs, rhs]: [MatRef<'_, T>; 2],
    factor: T,
) {
    for (j, column) in rhs.col_iter().enumerate() {
        for (i, row) in lhs.row_iter().enumerate() {
            let sum: f64 = row.iter().zip(column.iter()).map(|(a, b)| a.widen() * b.widen()).sum();
            let old = if how == Accum::Add { out[(i, j)].widen() } else { 0.0 };
            out[(i, j)] = T::narrow(old + factor.widen() * sum);
        }
    }
}
