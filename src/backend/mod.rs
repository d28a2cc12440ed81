//! Dense products by faer and by the system's BLAS. Which of them runs is the team's [`Backend`].

#[cfg(feature = "blas")]
mod blas;
#[cfg(feature = "blas")]
mod blas_threads;
pub(crate) mod guarded;

use crate::constants::{BLAS_FACTORS, LEAST_BLAS_BLOCK, LEAST_FAER_FACTOR};
use faer::traits::ComplexField;
use faer::{Accum, ColMut, ColRef, MatMut, MatRef, Par};

use crate::kernel::Element;
use crate::parallel::Backend;

/// A product of a block with a vector.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Product {
    /// `out = blockᵀ vector`
    Transposed,
    /// `out += block · vector`
    Added,
}

impl Backend {
    /// Who multiplies a block of so many columns with a vector.
    #[inline(always)]
    pub(crate) fn for_block(self, columns: usize) -> Self {
        match self {
            Self::Auto if columns >= LEAST_BLAS_BLOCK && SerialBlas::is_possible() => Self::Blas,
            _ => self,
        }
    }

    /// Who factors a matrix of this size.
    pub(crate) fn for_factor(self, size: usize) -> Self {
        match self {
            Self::Auto if BLAS_FACTORS.contains(&size) && SerialBlas::is_possible() => Self::Blas,
            Self::Auto if size >= LEAST_FAER_FACTOR => Self::Faer,
            _ => self,
        }
    }
}

/// Keeps the BLAS from starting threads within ours, until it is dropped.
#[cfg(feature = "blas")]
pub(crate) use blas_threads::SerialBlas;

#[cfg(not(feature = "blas"))]
pub(crate) struct SerialBlas;

#[cfg(not(feature = "blas"))]
impl SerialBlas {
    pub fn hold(_backend: Backend) -> Self {
        Self
    }

    pub fn is_possible() -> bool {
        false
    }
}

pub(crate) fn faer_times_vector(
    block: MatRef<'_, f64>,
    product: Product,
    vector: &[f64],
    out: &mut [f64],
    par: Par,
) {
    let (block, how) = match product {
        Product::Transposed => (block.transpose(), Accum::Replace),
        Product::Added => (block, Accum::Add),
    };
    let (out, vector) =
        (ColMut::from_slice_mut(out).as_mat_mut(), ColRef::from_slice(vector).as_mat());
    guarded::matmul(out, how, block, vector, 1.0, par);
}

// The rest run on the calling thread: by the BLAS if that is chosen and can, and otherwise by faer.

#[cfg_attr(not(feature = "blas"), allow(unused_variables))]
pub(crate) fn times_vector(
    backend: Backend,
    block: MatRef<'_, f64>,
    product: Product,
    vector: &[f64],
    out: &mut [f64],
) {
    #[cfg(feature = "blas")]
    if backend == Backend::Blas
        && blas::times_vector(block, product == Product::Transposed, vector, out)
    {
        return;
    }
    faer_times_vector(block, product, vector, out, Par::Seq);
}

/// Puts lhsᵀ rhs into `out` or adds it; at least the upper triangle if it `is_symmetric`.
#[cfg_attr(not(feature = "blas"), allow(unused_mut, unused_variables))]
pub(crate) fn inner_products<T: Element + ComplexField>(
    backend: Backend,
    mut out: MatMut<'_, T>,
    how: Accum,
    [lhs, rhs]: [MatRef<'_, T>; 2],
    is_symmetric: bool,
) {
    #[cfg(feature = "blas")]
    if backend == Backend::Blas && blas::inner_products(out.as_mut(), how, lhs, rhs) {
        return;
    }
    match is_symmetric {
        true => guarded::upper_matmul(out, how, [lhs.transpose(), rhs], Par::Seq),
        false => guarded::matmul(out, how, lhs.transpose(), rhs, T::narrow(1.0), Par::Seq),
    }
}

/// `out −= lhs rhsᵀ`
#[cfg_attr(not(feature = "blas"), allow(unused_mut, unused_variables))]
pub(crate) fn subtract_outer(
    backend: Backend,
    mut out: MatMut<'_, f64>,
    [lhs, rhs]: [MatRef<'_, f64>; 2],
) {
    #[cfg(feature = "blas")]
    if backend == Backend::Blas && blas::subtract_outer(out.as_mut(), lhs, rhs) {
        return;
    }
    guarded::matmul(out, Accum::Add, lhs, rhs.transpose(), -1.0, Par::Seq);
}

/// Replaces `rows` by them times L⁻ᵀ.
#[cfg_attr(not(feature = "blas"), allow(unused_mut, unused_variables))]
pub(crate) fn divide_rows(backend: Backend, mut rows: MatMut<'_, f64>, lower: MatRef<'_, f64>) {
    #[cfg(feature = "blas")]
    if backend == Backend::Blas && blas::divide_rows(rows.as_mut(), lower) {
        return;
    }
    guarded::solve_lower_triangular_in_place(lower, rows.transpose_mut(), Par::Seq);
}
