//! Models with more to a row's outcome than one number: several targets, classes, or a censored time.

use std::mem::MaybeUninit;

use super::guard::{Outcome, rnbpg_code};
use super::matrix::{data, rnbpg_matrix};
use super::model::rnbpg_model;
use super::mpi::together;
use super::pointer::{array, create, given, labels, length, optional, output, size};
use super::settings::{or_default, rnbpg_settings};
use super::solver::{rnbpg_solver, with};
use crate::error::check_finite;
use crate::{Data, Error, Settings, Solver};

fn bind(data: Data<'_>, model: Option<&rnbpg_model>, settings: &Settings) -> Outcome<rnbpg_solver> {
    let model = &given("model", model)?.0;
    // SAFETY: a `Solver` copies what it needs of the rows' vectors, and keeps only the matrix, which
    // the caller lends for the solver's life.
    let data = unsafe { std::mem::transmute::<Data<'_>, Data<'static>>(data) };
    Ok(rnbpg_solver::new(Solver::new(data, model, settings)?, data.matrix, model, settings))
}

/// As `rnbpg_solver_new`, for `count` targets at once under the squared loss. Target k starts at
/// `targets[k * rows]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solver_new_targets(
    matrix: Option<&rnbpg_matrix>,
    rows: i64,
    count: i64,
    targets: *const f64,
    weights: *const f64,
    model: Option<&rnbpg_model>,
    settings: Option<&rnbpg_settings>,
    solver: Option<&mut MaybeUninit<*mut rnbpg_solver>>,
) -> rnbpg_code {
    let settings = or_default(settings);
    let make = || {
        let (count, own) = (size("count", count)?, given("matrix", matrix)?.0);
        let rows = length("each target", own.rows(), rows)?;
        // SAFETY: the caller states these lengths.
        let (targets, weights) = unsafe {
            (
                array("targets", targets, rows.saturating_mul(count))?,
                optional("weights", weights, rows)?,
            )
        };
        bind(Data { weights, ..Data::new(own, targets).targets(count) }, model, &settings)
    };
    create(solver, || together(&settings.ranks, make))
}

/// As `rnbpg_solver_new`, for the Cox loss. `events` is 1 where a time ends in one and 0 where it is
/// censored, and `strata` has labels of 0 or more. Either may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solver_new_survival(
    matrix: Option<&rnbpg_matrix>,
    rows: i64,
    times: *const f64,
    events: *const f64,
    strata: *const i64,
    weights: *const f64,
    offset: *const f64,
    model: Option<&rnbpg_model>,
    settings: Option<&rnbpg_settings>,
    solver: Option<&mut MaybeUninit<*mut rnbpg_solver>>,
) -> rnbpg_code {
    let settings = or_default(settings);
    // SAFETY: the caller states this length.
    let make = || unsafe {
        let data = data(matrix, rows, [times, weights, offset])?;
        let events = optional("events", events, data.target.len())?;
        let strata = (!strata.is_null()).then(|| labels(strata, rows)).transpose()?;
        bind(Data { events, strata: strata.as_deref(), ..data }, model, &settings)
    };
    create(solver, || together(&settings.ranks, make))
}

/// Writes the number of scores in a row: of targets, of classes under the multinomial loss, or else 1.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_solver_outputs(
    solver: Option<&rnbpg_solver>,
    count: Option<&mut MaybeUninit<i64>>,
) -> rnbpg_code {
    with(solver, |bound| {
        given("count", count)?.write(bound.solver.outputs() as i64);
        Ok(())
    })
}

/// Writes the intercept of each score of the last solve or, after a path, of each solution in turn.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solver_intercepts(
    solver: Option<&rnbpg_solver>,
    count: i64,
    intercepts: *mut f64,
) -> rnbpg_code {
    with(solver, |bound| {
        let count = length("the intercepts", bound.intercepts.len(), count)?;
        // SAFETY: the caller states this length.
        unsafe { output("intercepts", intercepts, count) }?.write_copy_of_slice(&bound.intercepts);
        Ok(())
    })
}

/// After a solve under the Cox loss, writes the probability that a row with this score has no event
/// up to each of `times`. Without strata, `stratum` is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_solver_survival(
    solver: Option<&rnbpg_solver>,
    stratum: i64,
    score: f64,
    count: i64,
    times: *const f64,
    probabilities: *mut f64,
) -> rnbpg_code {
    with(solver, |bound| {
        let (stratum, count) = (size("stratum", stratum)?, size("count", count)?);
        let cause =
            "a survival curve before a solve under the Cox loss, or of a stratum without events";
        let baseline = bound.baselines.iter().find(|own| own.stratum == stratum);
        let baseline = baseline.ok_or_else(|| Error::Unsupported(cause.into()))?;
        // SAFETY: the caller states this length.
        let times = unsafe { array("times", times, count) }?;
        check_finite("the times", count, times).and(check_finite("the score", 1, &[score]))?;
        let curve = Vec::from_iter(times.iter().map(|&time| baseline.survival(score, time)));
        // SAFETY: likewise.
        unsafe { output("probabilities", probabilities, count) }?.write_copy_of_slice(&curve);
        Ok(())
    })
}
