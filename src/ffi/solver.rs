//! Set up once, solve many times.

use crate::Baseline;
use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::sync::{Mutex, TryLockError};

use super::custom::rnbpg_penalty;
use super::guard::{Failure, Outcome, RNBPG_ERROR_BUSY, RNBPG_ERROR_INTERNAL, guard, rnbpg_code};
use super::matrix::{data, rnbpg_matrix};
use super::model::{rnbpg_model, strength};
use super::mpi::together;
use super::pointer::{array, create, given, length, optional, output, size};
use super::report::{Observer, Reports, rnbpg_progress_fn, rnbpg_report};
use super::settings::{or_default, rnbpg_settings};
use crate::kernel::fallible;
use crate::parallel::Ranks;
use crate::{Error, Fit, GramData, Matrix, Model, Settings, Solver, Strength};

/// A model bound to a borrowed matrix. It keeps the columns' norms, the Gram matrix, its threads and
/// the last solution. It may pass from thread to thread, and serves one call at a time.
pub struct rnbpg_solver(Mutex<Bound>);

pub(super) struct Bound {
    pub solver: Solver<'static>,
    ranks: Ranks,
    rows: usize,
    /// The number of coefficients in a solution, over all scores.
    cols: usize,
    /// The number of dual variables in a solution.
    dual_length: usize,
    /// Whether a grid and a path are in alphas.
    is_alpha: bool,
    observer: Observer,
    /// The dual variables of the last solve, if it had any.
    dual: Option<Vec<f64>>,
    /// Those of each score in each solution of the last call.
    pub intercepts: Vec<f64>,
    /// Those of the last solve.
    pub baselines: Vec<Baseline>,
}

impl rnbpg_solver {
    pub(super) fn new(
        solver: Solver<'static>,
        matrix: Matrix<'_>,
        model: &Model,
        settings: &Settings,
    ) -> Self {
        Self(Mutex::new(Bound {
            cols: matrix.cols() * solver.outputs(),
            solver,
            ranks: settings.ranks.clone(),
            rows: matrix.rows(),
            intercepts: Vec::new(),
            baselines: Vec::new(),
            dual_length: if model.is_svm() { matrix.rows() } else { 0 },
            is_alpha: matches!(model.strength, Strength::Alpha(_)),
            observer: Observer(None, std::ptr::null_mut()),
            dual: None,
        }))
    }
}

impl Bound {
    /// Checks the room for `count` solutions, and only then has `solve` find them.
    ///
    /// # Safety
    /// As [`output`], for `count` times `cols` coefficients and `count` reports.
    unsafe fn deliver(
        &mut self,
        count: usize,
        (cols, coefficients): (i64, *mut f64),
        (reports, report_size): (*mut rnbpg_report, usize),
        solve: impl FnOnce(&mut Solver<'static>, Observer) -> crate::Result<Vec<Fit>>,
    ) -> Outcome {
        let cols = length("the coefficients", self.cols, cols)?;
        // SAFETY: the same promise.
        let (room, reports) = unsafe {
            (
                output("coefficients", coefficients, cols.saturating_mul(count))?,
                Reports::new(reports, report_size, count)?,
            )
        };
        // All solutions are held until the last is found.
        let fit_bytes = size_of::<Fit>() + 8 * (cols + self.dual_length);
        fallible::require_memory("the solutions", fit_bytes.saturating_mul(count))?;
        let mut fits = solve(&mut self.solver, self.observer)?;
        for (room, fit) in room.chunks_exact_mut(cols.max(1)).zip(&fits) {
            room.write_copy_of_slice(&fit.coefficients);
        }
        reports.write(fits.iter().map(rnbpg_report::of_fit));
        self.intercepts = fits.iter().flat_map(|fit| &fit.intercepts).copied().collect();
        if let Some(fit) = fits.pop() {
            (self.dual, self.baselines) = (fit.dual, fit.baselines);
        }
        Ok(())
    }
}

fn busy() -> Failure {
    Failure(RNBPG_ERROR_BUSY, "the solver is in use by another call".into())
}

pub(super) fn with(
    solver: Option<&rnbpg_solver>,
    body: impl FnOnce(&mut Bound) -> Outcome,
) -> rnbpg_code {
    guard(|| match given("solver", solver)?.0.try_lock() {
        Ok(mut bound) => body(&mut bound),
        Err(TryLockError::WouldBlock) => Err(busy()),
        Err(TryLockError::Poisoned(_)) => {
            Err(Failure(RNBPG_ERROR_INTERNAL, "the solver had a fault in an earlier call".into()))
        }
    })
}

/// [`with`], for a call that all MPI ranks make.
fn with_all(solver: Option<&rnbpg_solver>, body: impl FnOnce(&mut Bound) -> Outcome) -> rnbpg_code {
    with(solver, |bound| together(&bound.ranks.clone(), || body(bound)))
}

/// Checks the input, and reads the matrix once. `target` has a number or a class label for each row.
/// `weights` (2 counts a row twice) and `offset` (a known part of each score) may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solver_new(
    matrix: Option<&rnbpg_matrix>,
    rows: i64,
    target: *const f64,
    weights: *const f64,
    offset: *const f64,
    model: Option<&rnbpg_model>,
    settings: Option<&rnbpg_settings>,
    solver: Option<&mut MaybeUninit<*mut rnbpg_solver>>,
) -> rnbpg_code {
    let settings = or_default(settings);
    let bind = || {
        // SAFETY: the caller states this length. A `Solver` copies the three vectors, and keeps only
        // the matrix, which the caller lends for the solver's life.
        let data = unsafe { data(matrix, rows, [target, weights, offset]) }?;
        let model = &given("model", model)?.0;
        Ok(rnbpg_solver::new(Solver::new(data, model, &settings)?, data.matrix, model, &settings))
    };
    create(solver, || together(&settings.ranks, bind))
}

/// Makes a solver for the squared loss without an intercept from both triangles of A'A and from A'b,
/// which are not borrowed. `target_norm_sq` points to b'b. If it is null, objectives lack the constant
/// b'b / 2. `samples` is the number of A's rows, which only `RNBPG_ALPHA` needs, or 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solver_from_gram(
    gram: Option<&rnbpg_matrix>,
    cols: i64,
    correlations: *const f64,
    target_norm_sq: *const f64,
    samples: f64,
    model: Option<&rnbpg_model>,
    settings: Option<&rnbpg_settings>,
    solver: Option<&mut MaybeUninit<*mut rnbpg_solver>>,
) -> rnbpg_code {
    create(solver, || {
        let (gram, model) = (given("gram", gram)?.0, &given("model", model)?.0);
        let (cols, settings) = (length("A'b", gram.cols(), cols)?, or_default(settings));
        // SAFETY: the caller states these lengths.
        let (correlations, norm_sq) = unsafe {
            (
                array("correlations", correlations, cols)?,
                optional("target_norm_sq", target_norm_sq, 1)?,
            )
        };
        let data = GramData::new(gram, correlations)
            .target_norm_sq(norm_sq.map(|value| value[0]))
            .samples((samples != 0.0).then_some(samples));
        Ok(rnbpg_solver::new(Solver::from_gram(data, model, &settings)?, gram, model, &settings))
    })
}

/// Changes the penalty's strength, as `RNBPG_LAMBDA`, `RNBPG_ALPHA` or `RNBPG_LAMBDA_RATIO`.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_solver_set_strength(
    solver: Option<&rnbpg_solver>,
    spelling: c_int,
    value: f64,
) -> rnbpg_code {
    with_all(solver, |bound| {
        let strength = strength(spelling, value)?;
        bound.solver.set_strength(strength)?;
        bound.is_alpha = matches!(strength, Strength::Alpha(_));
        Ok(())
    })
}

/// Changes the target.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solver_set_target(
    solver: Option<&rnbpg_solver>,
    rows: i64,
    target: *const f64,
) -> rnbpg_code {
    with_all(solver, |bound| {
        // SAFETY: the caller states this length.
        let target = unsafe { array("target", target, length("the target", bound.rows, rows)?) }?;
        Ok(bound.solver.set_target(target)?)
    })
}

/// Sets the point that the next solve starts from. An SVM that is solved in its dual starts from
/// `dual` instead, or from zero if that is null; `rows` is ignored then.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solver_set_start(
    solver: Option<&rnbpg_solver>,
    cols: i64,
    coefficients: *const f64,
    intercept: f64,
    rows: i64,
    dual: *const f64,
) -> rnbpg_code {
    with_all(solver, |bound| {
        let cols = length("the starting coefficients", bound.cols, cols)?;
        let rows = if dual.is_null() { 0 } else { length("the dual variables", bound.rows, rows)? };
        // SAFETY: the caller states these lengths.
        let (coefficients, dual) =
            unsafe { (array("coefficients", coefficients, cols)?, optional("dual", dual, rows)?) };
        Ok(bound.solver.warm_start(coefficients, intercept, dual)?)
    })
}

/// Has every later solve call `progress` with `context`. A null function turns that off.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solver_set_progress(
    solver: Option<&rnbpg_solver>,
    progress: rnbpg_progress_fn,
    context: *mut c_void,
) -> rnbpg_code {
    with(solver, |bound| {
        bound.observer = Observer(progress, context);
        Ok(())
    })
}

/// Solves from the last solution, or from zero at first. Stopping early is no error: see the report.
/// With several scores in a row, `cols` counts the coefficients of all, which come score by score.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solve(
    solver: Option<&rnbpg_solver>,
    cols: i64,
    coefficients: *mut f64,
    report: *mut rnbpg_report,
    report_size: usize,
) -> rnbpg_code {
    // SAFETY: the caller states these sizes.
    with_all(solver, |bound| unsafe {
        bound.deliver(1, (cols, coefficients), (report, report_size), |solver, observer| {
            Ok(vec![solver.solve_observed(|progress| observer.tell(0, progress))?])
        })
    })
}

/// Minimises the sum of the model's losses plus the caller's `penalty`, in place of the model's own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solve_with_penalty(
    solver: Option<&rnbpg_solver>,
    penalty: Option<&rnbpg_penalty>,
    cols: i64,
    coefficients: *mut f64,
    report: *mut rnbpg_report,
    report_size: usize,
) -> rnbpg_code {
    with_all(solver, |bound| {
        let penalty = given("penalty", penalty)?;
        let solve = |solver: &mut Solver<'_>, observer: Observer| {
            Ok(vec![solver.solve_with_penalty(penalty, |progress| observer.tell(0, progress))?])
        };
        // SAFETY: the caller states these sizes.
        unsafe { bound.deliver(1, (cols, coefficients), (report, report_size), solve) }
    })
}

/// Writes `count` strengths, evenly spaced in the logarithm, from the least that makes the
/// coefficients zero down to `last_ratio` times that. They are alphas if the solver's strength is
/// one, and otherwise lambdas.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solver_grid(
    solver: Option<&rnbpg_solver>,
    last_ratio: f64,
    count: i64,
    strengths: *mut f64,
) -> rnbpg_code {
    with_all(solver, |bound| {
        // SAFETY: the caller states this length.
        let room = unsafe { output("strengths", strengths, size("count", count)?) }?;
        let grid = bound.solver.grid(room.len(), last_ratio)?;
        room.write_copy_of_slice(&Vec::from_iter(grid.into_iter().map(Strength::value)));
        Ok(())
    })
}

/// Solves at `count` strengths, spelled as in `rnbpg_solver_grid`, each from the solution before.
/// Solution k starts at `coefficients[k * cols]`, and `report_size` is the size of one report. After
/// a cancelled solve, the remaining reports are zero and their coefficients are not written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solve_path(
    solver: Option<&rnbpg_solver>,
    count: i64,
    strengths: *const f64,
    cols: i64,
    coefficients: *mut f64,
    reports: *mut rnbpg_report,
    report_size: usize,
) -> rnbpg_code {
    with_all(solver, |bound| {
        let spelling = if bound.is_alpha { Strength::Alpha } else { Strength::Lambda };
        // SAFETY: the caller states this length.
        let values = unsafe { array("strengths", strengths, size("count", count)?) }?;
        let strengths = fallible::collect("the strengths", values.iter().copied().map(spelling))?;
        let solve = |solver: &mut Solver<'_>, observer: Observer| {
            solver.path_observed(&strengths, |position, progress| observer.tell(position, progress))
        };
        // SAFETY: the caller states these sizes.
        unsafe {
            bound.deliver(strengths.len(), (cols, coefficients), (reports, report_size), solve)
        }
    })
}

/// After a solve of a hinge with L2, writes each sample's dual variable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solver_dual(
    solver: Option<&rnbpg_solver>,
    rows: i64,
    dual: *mut f64,
) -> rnbpg_code {
    with(solver, |bound| {
        let cause = "dual variables before a solve, or for a model other than a hinge with l2";
        let values = bound.dual.as_ref().ok_or_else(|| Error::Unsupported(cause.into()))?;
        let rows = length("the dual variables", values.len(), rows)?;
        // SAFETY: the caller states this length.
        unsafe { output("dual", dual, rows) }?.write_copy_of_slice(values);
        Ok(())
    })
}

/// Frees a solver, and has its threads end.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solver_free(solver: *mut rnbpg_solver) -> rnbpg_code {
    guard(|| {
        // SAFETY: the pointer is null or comes from `rnbpg_solver_new`.
        match unsafe { solver.as_ref() }.map(|solver| solver.0.try_lock().err()) {
            None => return Ok(()),
            Some(Some(TryLockError::WouldBlock)) => return Err(busy()),
            Some(_) => {}
        }
        // SAFETY: no call is using the solver, and the caller gives it up.
        drop(unsafe { Box::from_raw(solver) });
        Ok(())
    })
}
