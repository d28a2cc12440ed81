//! A matrix that the caller gives only as two products.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;

use super::guard::{guard, rnbpg_code};
use super::model::rnbpg_model;
use super::pointer::{array, create, free, given, length, optional, output, size};
use super::report::{Observer, Reports, rnbpg_progress_fn, rnbpg_report};
use super::settings::{copy_of, or_default, rnbpg_settings};
use crate::kernel::fallible;
use crate::{Operator, OperatorData, OperatorError};

/// Writes the product with `vector` to `product`, which arrives as zeros. Returns 0, or anything else
/// to end the solve with `RNBPG_ERROR_OPERATOR`, whose message has that number.
pub type rnbpg_product_fn = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        vector_length: i64,
        vector: *const f64,
        product_length: i64,
        product: *mut f64,
    ) -> c_int,
>;

/// A real linear map A that is never stored, such as a convolution.
#[derive(Clone, Copy)]
pub struct rnbpg_operator {
    rows: usize,
    cols: usize,
    apply: rnbpg_product_fn,
    adjoint: rnbpg_product_fn,
    context: *mut c_void,
}

impl rnbpg_operator {
    fn call(
        self,
        callback: rnbpg_product_fn,
        vector: &[f64],
        out: &mut [f64],
    ) -> Result<(), OperatorError> {
        let callback = callback.expect("a callback that was checked when its handle was made");
        let (from, to) = (vector.len() as i64, out.len() as i64);
        // SAFETY: the callback gets its own context, and arrays of the lengths that it is told.
        match unsafe { callback(self.context, from, vector.as_ptr(), to, out.as_mut_ptr()) } {
            0 => Ok(()),
            code => Err(format!("its callback returned {code}").into()),
        }
    }
}

impl Operator for rnbpg_operator {
    fn rows(&self) -> usize {
        self.rows
    }

    fn cols(&self) -> usize {
        self.cols
    }

    fn apply(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), OperatorError> {
        self.call(self.apply, x, out)
    }

    fn adjoint(&mut self, u: &[f64], out: &mut [f64]) -> Result<(), OperatorError> {
        self.call(self.adjoint, u, out)
    }
}

/// Describes A by `apply`, which forms Ax, and `adjoint`, which forms A'u for the exact transpose.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_operator_new(
    rows: i64,
    cols: i64,
    apply: rnbpg_product_fn,
    adjoint: rnbpg_product_fn,
    context: *mut c_void,
    map: Option<&mut MaybeUninit<*mut rnbpg_operator>>,
) -> rnbpg_code {
    create(map, || {
        given("apply", apply)?;
        given("adjoint", adjoint)?;
        let (rows, cols) = (size("rows", rows)?, size("cols", cols)?);
        Ok(rnbpg_operator { rows, cols, apply, adjoint, context })
    })
}

/// Frees the handle, and not its context.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_operator_free(map: Option<Box<rnbpg_operator>>) -> rnbpg_code {
    free(map)
}

/// Fits a convex model through an operator's products, on the calling thread. `coefficients` holds the
/// start, usually zeros, and then the answer. `weights`, `offset`, `settings` and `progress` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_fit_operator(
    map: Option<&rnbpg_operator>,
    rows: i64,
    target: *const f64,
    weights: *const f64,
    offset: *const f64,
    model: Option<&rnbpg_model>,
    settings: Option<&rnbpg_settings>,
    progress: rnbpg_progress_fn,
    context: *mut c_void,
    cols: i64,
    coefficients: *mut f64,
    report: *mut rnbpg_report,
    report_size: usize,
) -> rnbpg_code {
    guard(|| {
        let (mut map, model) = (*given("map", map)?, &given("model", model)?.0);
        let rows = length("the target", map.rows, rows)?;
        let cols = length("the coefficients", map.cols, cols)?;
        // Callbacks may use any of the caller's arrays as scratch, so none is borrowed while they run.
        let copy = |values: &[f64]| fallible::copy("the caller's vectors", values);
        // SAFETY: the caller states these sizes.
        let (target, weights, offset, start, room) = unsafe {
            (
                copy(array("target", target, rows)?)?,
                optional("weights", weights, rows)?.map(copy).transpose()?,
                optional("offset", offset, rows)?.map(copy).transpose()?,
                copy(array("coefficients", coefficients, cols)?)?,
                Reports::new(report, report_size, 1)?,
            )
        };
        let data = OperatorData::new(&mut map, &target).start(&start[..]);
        let data = data.weights(weights.as_deref()).offset(offset.as_deref());
        let (settings, observer) = (copy_of(&or_default(settings))?, Observer(progress, context));
        let fit = model.fit_operator_observed(data, &settings, |now| observer.tell(0, now))?;
        // SAFETY: as above.
        unsafe { output("coefficients", coefficients, cols) }?
            .write_copy_of_slice(&fit.coefficients);
        room.write([rnbpg_report::of_fit(&fit)]);
        Ok(())
    })
}
