//! faer's routines, with plain loops for the processors on which they would panic.
//!
//! faer leaves products to the `gemm` crate where AVX2 is missing. That takes FMA as proof of AVX2,
//! which AMD's Piledriver and some virtual machines disprove.

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};

use crate::kernel::Element;

#[cfg(target_arch = "x86_64")]
fn faer_would_panic() -> bool {
    is_x86_feature_detected!("fma") && !is_x86_feature_detected!("avx2")
}

#[cfg(not(target_arch = "x86_64"))]
fn faer_would_panic() -> bool {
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
