//! `rnbpg._native`: the calls that the Python package makes into the engine.
//!
//! Python hands over contiguous arrays and one dictionary of options, named as in `rnbpg.solve`.
//! Nothing here is public, and `rnbpg/_native.pyi` states the signatures.

mod arrays;
mod folds;
mod model_file;
mod operator;
mod options;
mod results;
mod ridge;
mod signals;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rnbpg::{Data, GramData, Solver, Strength};

use arrays::{Samples, Start, Vector};
use results::Path;
use signals::{Signals, detached};

/// Fits the model to each target, from that target's start or else from zero.
#[pyfunction]
fn fit<'py>(
    samples: Samples<'py>,
    targets: Vec<(Vector<'py>, Option<Start<'py>>)>,
    options: &Bound<'py, PyDict>,
) -> PyResult<Vec<Bound<'py, PyDict>>> {
    let jobs = targets
        .iter()
        .map(|(y, start)| Ok((y.as_slice()?, start.as_ref().map(Start::slices).transpose()?)))
        .collect::<PyResult<Vec<_>>>()?;
    let (first, _) = jobs.first().ok_or_else(|| PyValueError::new_err("y has no columns"))?;
    let features = samples.shape.1;
    let fits = with_solver((&samples, first), options, jobs.len(), |solver, signals| {
        let mut fits = Vec::new();
        for &(target, start) in &jobs {
            if signals.poll(fits.len(), None).is_break() {
                break;
            } else if !fits.is_empty() {
                solver.set_target(target)?;
                solver.warm_start(&vec![0.0; features], 0.0, None)?;
            }
            if let Some((coefficients, intercept, dual)) = start {
                solver.warm_start(coefficients, intercept, dual)?;
            }
            fits.push(solver.solve_observed(|now| signals.poll(fits.len(), Some(now)))?);
        }
        Ok(fits)
    })?;
    fits.into_iter().map(|fit| results::fit(options.py(), fit)).collect()
}

/// Alphas from the least that makes the coefficients zero down to `last_ratio` times that.
#[pyfunction]
fn grid(
    samples: Samples<'_>,
    target: Vector<'_>,
    count: usize,
    last_ratio: f64,
    options: &Bound<'_, PyDict>,
) -> PyResult<Vec<f64>> {
    let given = (&samples, target.as_slice()?);
    let grid = with_solver(given, options, 0, |solver, _| solver.grid(count, last_ratio))?;
    Ok(grid.into_iter().map(Strength::value).collect())
}

/// Fits the model at each alpha in turn, each from the solution before.
#[pyfunction]
fn path<'py>(
    samples: Samples<'py>,
    target: Vector<'py>,
    alphas: Vec<f64>,
    start: Option<Vector<'py>>,
    options: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let (given, start) = ((&samples, target.as_slice()?), arrays::optional(&start)?);
    let path = with_solver(given, options, alphas.len(), |solver, signals| {
        start.map_or(Ok(()), |coefficients| solver.warm_start(coefficients, 0.0, None))?;
        let strengths: Vec<Strength> = alphas.into_iter().map(Strength::Alpha).collect();
        let mut path = Path::default();
        solver.path_each(
            &strengths,
            |place, now| signals.poll(place, Some(now)),
            |fit| path.push(fit),
        )?;
        Ok(path)
    })?;
    path.into_dict(options.py())
}

/// The number of threads that a solve may use by default.
#[pyfunction]
fn available_threads() -> usize {
    rnbpg::available_threads()
}

/// The symbol by which threadpoolctl tells this file from other packages' `_native`.
#[unsafe(no_mangle)]
extern "C" fn rnbpg_python_module() {}

/// Sets up a solver for some samples and their target, and does `work` with it.
fn with_solver<T: Send>(
    (samples, target): (&Samples<'_>, &[f64]),
    options: &Bound<'_, PyDict>,
    solves: usize,
    work: impl FnOnce(&mut Solver<'_>, &mut Signals) -> rnbpg::Result<T> + Send,
) -> PyResult<T> {
    let (data @ Data { matrix, .. }, gram) = (samples.with_target(target)?, samples.gram);
    detached(options, solves, |model, settings, signals| match gram {
        Some((norm_sq, rows)) => {
            let data = GramData::new(matrix, target).target_norm_sq(norm_sq).samples(rows);
            work(&mut Solver::from_gram(data, model, settings)?, signals)
        }
        None => work(&mut Solver::new(data, model, settings)?, signals),
    })
}

fn value_error(error: rnbpg::Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{available_threads, fit, grid, path};

    #[pymodule_export]
    use super::folds::{concordance, cross_validate, validate};

    #[pymodule_export]
    use super::model_file::{read_model, write_model};

    #[pymodule_export]
    use super::{operator::fit_operator, ridge::direct_ridge};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
