//! The system's CBLAS, which `build.rs` links. Each member of the team calls it on its own part.
//!
//! Every function returns whether it did the work: CBLAS wants column-major views of 32-bit sizes.

use std::any::TypeId;

use cblas_sys::CBLAS_LAYOUT::CblasColMajor;
use cblas_sys::CBLAS_TRANSPOSE::{CblasNoTrans, CblasTrans};
use cblas_sys::CBLAS_UPLO::CblasUpper;
use cblas_sys::{cblas_dgemm, cblas_dgemv, cblas_dsyrk, cblas_sgemm, cblas_ssyrk};
use faer::{Accum, MatMut, MatRef};

use crate::kernel::Element;

/// Rows, columns and leading dimension.
fn sizes<T>(matrix: MatRef<'_, T>) -> Option<[i32; 3]> {
    let [rows, cols] = [matrix.nrows(), matrix.ncols()].map(|size| i32::try_from(size).ok());
    let stride = if matrix.ncols() == 1 { rows } else { i32::try_from(matrix.col_stride()).ok() };
    (matrix.row_stride() == 1 && rows > Some(0) && stride >= rows)
        .then_some([rows?, cols?, stride?])
}

/// `out = matrixᵀ vector` if `is_transposed`, and otherwise `out += matrix · vector`.
pub(super) fn times_vector(
    matrix: MatRef<'_, f64>,
    is_transposed: bool,
    vector: &[f64],
    out: &mut [f64],
) -> bool {
    let shape = if is_transposed { (vector.len(), out.len()) } else { (out.len(), vector.len()) };

    let Some([rows, cols, stride]) = sizes(matrix).filter(|_| shape == matrix.shape()) else {
        return false;
    };
    let (form, kept) = if is_transposed { (CblasTrans, 0.0) } else { (CblasNoTrans, 1.0) };
    let (a, x, y) = (matrix.as_ptr(), vector.as_ptr(), out.as_mut_ptr());
    // SAFETY: the sizes are those of the view and the slices.
    unsafe { cblas_dgemv(CblasColMajor, form, rows, cols, 1.0, a, stride, x, 1, kept, y, 1) };
    true
}

/// Puts `lhsᵀ rhs` into `out` or adds it; only the upper triangle if the two are one matrix.
pub(super) fn inner_products<T: Element>(
    out: MatMut<'_, T>,
    how: Accum,
    lhs: MatRef<'_, T>,
    rhs: MatRef<'_, T>,
) -> bool {
    let (Some([m, n, ldc]), Some([k, _, lda]), Some([.., ldb])) =
        (sizes(out.as_ref()), sizes(lhs), sizes(rhs))
    else {
        return false;
    };
    assert!(out.shape() == (lhs.ncols(), rhs.ncols()) && lhs.nrows() == rhs.nrows());
    let (a, b, c) = (lhs.as_ptr(), rhs.as_ptr(), out.as_ptr_mut());
    let (kept, is_square) = (u8::from(how == Accum::Add), a == b && m == n);
    // SAFETY: each call has the entries' own type, and the sizes are those of the views.
    unsafe {
        match (TypeId::of::<T>() == TypeId::of::<f64>(), is_square) {
            (true, true) => cblas_dsyrk(
                CblasColMajor,
                CblasUpper,
                CblasTrans,
                n,
                k,
                1.0,
                a.cast(),
                lda,
                kept.into(),
                c.cast(),
                ldc,
            ),
            (false, true) => cblas_ssyrk(
                CblasColMajor,
                CblasUpper,
                CblasTrans,
                n,
                k,
                1.0,
                a.cast(),
                lda,
                kept.into(),
                c.cast(),
                ldc,
            ),
            (true, false) => cblas_dgemm(
                CblasColMajor,
                CblasTrans,
                CblasNoTrans,
                m,
                n,
                k,
                1.0,
                a.cast(),
                lda,
                b.cast(),
                ldb,
                kept.into(),
                c.cast(),
                ldc,
            ),
            (false, false) => cblas_sgemm(
                CblasColMajor,
                CblasTrans,
                CblasNoTrans,
                m,
                n,
                k,
                1.0,
                a.cast(),
                lda,
                b.cast(),
                ldb,
                kept.into(),
                c.cast(),
                ldc,
            ),
        }
    }
    true
}

/// `out −= lhs rhsᵀ`
pub(super) fn subtract_outer(
    out: MatMut<'_, f64>,
    lhs: MatRef<'_, f64>,
    rhs: MatRef<'_, f64>,
) -> bool {
    let (Some([m, n, ldc]), Some([_, k, lda]), Some([.., ldb])) =
        (sizes(out.as_ref()), sizes(lhs), sizes(rhs))
    else {
        return false;
    };
    assert!(out.shape() == (lhs.nrows(), rhs.nrows()) && lhs.ncols() == rhs.ncols());
    let (a, b, c) = (lhs.as_ptr(), rhs.as_ptr(), out.as_ptr_mut());
    // SAFETY: the sizes are those of the views.
    unsafe {
        cblas_sys::cblas_dgemm(
            CblasColMajor,
            CblasNoTrans,
            CblasTrans,
            m,
            n,
            k,
            -1.0,
            a,
            lda,
            b,
            ldb,
            1.0,
            c,
            ldc,
        )
    };
    true
}

/// Replaces `rows` by them times L⁻ᵀ.
pub(super) fn divide_rows(rows: MatMut<'_, f64>, lower: MatRef<'_, f64>) -> bool {
    use cblas_sys::{CblasLower, CblasNonUnit, CblasRight, cblas_dtrsm};
    let (Some([m, n, ldb]), Some([.., lda])) = (sizes(rows.as_ref()), sizes(lower)) else {
        return false;
    };
    assert!(lower.shape() == (rows.ncols(), rows.ncols()));
    let (a, b) = (lower.as_ptr(), rows.as_ptr_mut());
    // SAFETY: the sizes are those of the views.
    unsafe {
        cblas_dtrsm(
            CblasColMajor,
            CblasRight,
            CblasLower,
            CblasTrans,
            CblasNonUnit,
            m,
            n,
            1.0,
            a,
            lda,
            b,
            ldb,
        )
    };
    true
}
