//! Describes the caller's matrix, which stays in the caller's memory.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;

use super::guard::{Failure, Outcome, RNBPG_ERROR_SIZE, guard, rnbpg_code};
use super::pointer::{array, create, free, given, length, optional, output, size};
use crate::error::check_finite;
use crate::kernel::fallible::require_memory;
use crate::{Data, Index, Matrix, Scalar};

/// Column-major if dense, CSC if sparse.
pub const RNBPG_BY_COLUMNS: c_int = 101;
/// Row-major if dense, CSR if sparse.
pub const RNBPG_BY_ROWS: c_int = 102;

/// Values of type double.
pub const RNBPG_F64: c_int = 201;
/// Values of type float.
pub const RNBPG_F32: c_int = 202;
/// Offsets or indices of 32 bits.
pub const RNBPG_I32: c_int = 203;
/// Offsets or indices of 64 bits.
pub const RNBPG_I64: c_int = 204;

/// A borrowed matrix, with a row for each sample and a column for each feature. Its arrays must stay
/// in place and unchanged until the last solver made from it is freed. The handle may go sooner.
pub struct rnbpg_matrix(pub(super) Matrix<'static>);

/// The shape in storage order: lines are columns or rows, whichever lie together.
#[derive(Clone, Copy)]
struct Shape {
    by_columns: bool,
    lines: usize,
    length: usize,
}

impl Shape {
    fn new(order: c_int, rows: i64, cols: i64) -> Outcome<Self> {
        let (rows, cols) = (size("rows", rows)?, size("cols", cols)?);
        // A shape that not even one vector could have is a wrong size.
        require_memory("a vector as long as the matrix", rows.max(cols).saturating_mul(8))
            .map_err(|error| Failure(RNBPG_ERROR_SIZE, format!("{rows} × {cols}: {error}")))?;
        match order {
            RNBPG_BY_COLUMNS => Ok(Self { by_columns: true, lines: cols, length: rows }),
            RNBPG_BY_ROWS => Ok(Self { by_columns: false, lines: rows, length: cols }),
            _ => Err(Failure::unknown("order", "RNBPG_BY_COLUMNS or RNBPG_BY_ROWS", order)),
        }
    }

    /// The user's matrix, from the one whose columns are the lines.
    fn orient(self, stored: Matrix<'static>) -> rnbpg_matrix {
        rnbpg_matrix(if self.by_columns { stored } else { stored.transpose() })
    }
}

enum Values {
    Double(&'static [f64]),
    Single(&'static [f32]),
}

impl Values {
    /// # Safety
    /// As [`array`], for the type that `kind` names.
    unsafe fn new(kind: c_int, start: *const c_void, count: usize) -> Outcome<Self> {
        // SAFETY: the same promise.
        unsafe {
            match kind {
                RNBPG_F64 => array("values", start.cast(), count).map(Self::Double),
                RNBPG_F32 => array("values", start.cast(), count).map(Self::Single),
                _ => Err(Failure::unknown("value_type", "RNBPG_F64 or RNBPG_F32", kind)),
            }
        }
    }
}

enum Integers {
    Narrow(&'static [i32]),
    Wide(&'static [i64]),
}

impl Integers {
    /// # Safety
    /// As [`array`], for the type that `kind` names.
    unsafe fn new(name: &str, kind: c_int, start: *const c_void, count: usize) -> Outcome<Self> {
        let type_name = format!("the type of {name}");
        // SAFETY: the same promise.
        unsafe {
            match kind {
                RNBPG_I32 => array(name, start.cast(), count).map(Self::Narrow),
                RNBPG_I64 => array(name, start.cast(), count).map(Self::Wide),
                _ => Err(Failure::unknown(&type_name, "RNBPG_I32 or RNBPG_I64", kind)),
            }
        }
    }
}

fn compress<T: Scalar>(
    shape: Shape,
    offsets: Integers,
    indices: Integers,
    values: &'static [T],
) -> crate::Result<Matrix<'static>> {
    fn with_offsets<T: Scalar>(
        Shape { lines, length, .. }: Shape,
        offsets: &'static [impl Index],
        indices: Integers,
        values: &'static [T],
    ) -> crate::Result<Matrix<'static>> {
        match indices {
            Integers::Narrow(indices) => Matrix::csc(length, lines, offsets, indices, values),
            Integers::Wide(indices) => Matrix::csc(length, lines, offsets, indices, values),
        }
    }
    match offsets {
        Integers::Narrow(offsets) => with_offsets(shape, offsets, indices, values),
        Integers::Wide(offsets) => with_offsets(shape, offsets, indices, values),
    }
}

/// The samples behind a call's arguments.
///
/// # Safety
/// As [`array`], for the target, weights and offset, with `rows` values each.
pub(super) unsafe fn data<'a>(
    matrix: Option<&rnbpg_matrix>,
    rows: i64,
    [target, weights, offset]: [*const f64; 3],
) -> Outcome<Data<'a>> {
    let matrix = given("matrix", matrix)?.0;
    let rows = length("the target", matrix.rows(), rows)?;
    // SAFETY: the same promise.
    unsafe {
        Ok(Data {
            weights: optional("weights", weights, rows)?,
            offset: optional("offset", offset, rows)?,
            ..Data::new(matrix, array("target", target, rows)?)
        })
    }
}

/// Borrows a dense matrix. Column j (by rows: row j) starts at `values[j * leading_dimension]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_matrix_dense(
    order: c_int,
    rows: i64,
    cols: i64,
    value_type: c_int,
    values: *const c_void,
    leading_dimension: i64,
    matrix: Option<&mut MaybeUninit<*mut rnbpg_matrix>>,
) -> rnbpg_code {
    create(matrix, || {
        let shape @ Shape { lines, length, .. } = Shape::new(order, rows, cols)?;
        let stride = size("leading_dimension", leading_dimension)?;
        let span = match lines.min(length) {
            0 => 0,
            _ => stride.saturating_mul(lines - 1).saturating_add(length),
        };
        // SAFETY: the caller lends this span for as long as the matrix is used.
        Ok(shape.orient(match unsafe { Values::new(value_type, values, span) }? {
            Values::Double(values) => Matrix::column_major(values, length, lines, stride)?,
            Values::Single(values) => Matrix::column_major(values, length, lines, stride)?,
        }))
    })
}

/// Borrows a CSC or CSR matrix. `offsets` has one value more than there are columns (by rows: rows),
/// `indices` and `values` have `entries` each, and offsets and indices count from `base`, 0 or 1.
/// Indices may be unsorted, and repeated ones add up. They are checked when the matrix is used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_matrix_sparse(
    order: c_int,
    rows: i64,
    cols: i64,
    entries: i64,
    base: c_int,
    offset_type: c_int,
    offsets: *const c_void,
    index_type: c_int,
    indices: *const c_void,
    value_type: c_int,
    values: *const c_void,
    matrix: Option<&mut MaybeUninit<*mut rnbpg_matrix>>,
) -> rnbpg_code {
    create(matrix, || {
        let (shape, entries) = (Shape::new(order, rows, cols)?, size("entries", entries)?);
        // SAFETY: the caller lends the three arrays for as long as the matrix is used.
        let (offsets, indices, values) = unsafe {
            (
                Integers::new("offsets", offset_type, offsets, shape.lines + 1)?,
                Integers::new("indices", index_type, indices, entries)?,
                Values::new(value_type, values, entries)?,
            )
        };
        let stored = match values {
            Values::Double(values) => compress(shape, offsets, indices, values)?,
            Values::Single(values) => compress(shape, offsets, indices, values)?,
        };
        match base {
            0 => Ok(shape.orient(stored)),
            1 => Ok(shape.orient(stored.one_based())),
            _ => Err(Failure::unknown("base", "0 or 1", base)),
        }
    })
}

/// Writes each row's score: its product with `coefficients`, plus `intercept`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_matrix_scores(
    matrix: Option<&rnbpg_matrix>,
    cols: i64,
    coefficients: *const f64,
    intercept: f64,
    rows: i64,
    scores: *mut f64,
) -> rnbpg_code {
    guard(|| {
        let matrix = given("matrix", matrix)?.0;
        let cols = length("the coefficients", matrix.cols(), cols)?;
        let rows = length("the scores", matrix.rows(), rows)?;
        check_finite("the intercept", 1, &[intercept])?;
        // SAFETY: the caller states this length.
        let coefficients = unsafe { array("coefficients", coefficients, cols) }?;
        let product = matrix.scores(coefficients, intercept)?;
        // SAFETY: likewise.
        unsafe { output("scores", scores, rows) }?.write_copy_of_slice(&product);
        Ok(())
    })
}

/// Frees the handle, and none of the caller's arrays.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_matrix_free(matrix: Option<Box<rnbpg_matrix>>) -> rnbpg_code {
    free(matrix)
}
