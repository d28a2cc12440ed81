//! `rnbpg._native`: the calls that the Python package makes into the engine.
//!
//! Python hands over contiguous arrays and one dictionary of options, named as in `rnbpg.solve`.
//! Nothing here is public, and `rnbpg/_native.pyi` states the signatures.

mod arrays;
mod operator;
mod options;
mod results;
mod signals;

use numpy::{PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rnbpg::{CrossValidation, Data, GramData, Grid, Solver, Strength};

use arrays::{Samples, Start, Vector};
use results::Path;
use signals::Signals;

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
    let data = samples.with_target(first)?;
    let fits = with_solver(data, options, |solver, signals| {
        let mut fits = Vec::new();
        for &(target, start) in &jobs {
            if signals.poll().is_break() {
                break;
            } else if !fits.is_empty() {
                solver.set_target(target)?;
                solver.warm_start(&vec![0.0; data.matrix.cols()], 0.0, None)?;
            }
            if let Some((coefficients, intercept, dual)) = start {
                solver.warm_start(coefficients, intercept, dual)?;
            }
            fits.push(solver.solve_observed(|_| signals.poll())?);
        }
        Ok(fits)
    })?;
    fits.into_iter().map(|fit| results::fit(options.py(), fit)).collect()
}

/// Fits the model to a Gram matrix and `correlations`, which are Aᵀb.
#[pyfunction]
fn fit_gram<'py>(
    gram: Samples<'py>,
    correlations: Vector<'py>,
    y_norm_sq: Option<f64>,
    n_samples: Option<f64>,
    start: Option<Vector<'py>>,
    options: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let Data { matrix, target, .. } = gram.with_target(correlations.as_slice()?)?;
    let data = GramData::new(matrix, target).target_norm_sq(y_norm_sq).samples(n_samples);
    let (start, (model, settings)) = (arrays::optional(&start)?, options::read(options)?);
    let mut signals = Signals::new();
    let fit = options.py().detach(|| {
        let mut solver = Solver::from_gram(data, &model, &settings)?;
        start.map_or(Ok(()), |coefficients| solver.warm_start(coefficients, 0.0, None))?;
        solver.solve_observed(|_| signals.poll())
    });
    signals.finish()?;
    results::fit(options.py(), fit.map_err(value_error)?)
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
    let data = samples.with_target(target.as_slice()?)?;
    let grid = with_solver(data, options, |solver, _| solver.grid(count, last_ratio))?;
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
    let data = samples.with_target(target.as_slice()?)?;
    let start = arrays::optional(&start)?;
    let path = with_solver(data, options, |solver, signals| {
        start.map_or(Ok(()), |coefficients| solver.warm_start(coefficients, 0.0, None))?;
        let strengths: Vec<Strength> = alphas.into_iter().map(Strength::Alpha).collect();
        let mut path = Path::default();
        solver.path_each(&strengths, |_, _| signals.poll(), |fit| path.push(fit))?;
        Ok(path)
    })?;
    path.into_dict(options.py())
}

/// For each fold, which `assignment` gives by row: the held-out error and the status at each alpha.
#[pyfunction]
fn cross_validate(
    samples: Samples<'_>,
    target: Vector<'_>,
    assignment: PyReadonlyArray1<'_, usize>,
    alphas: Vec<f64>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Vec<(Vec<f64>, Vec<&'static str>)>> {
    let (data, (model, settings)) =
        (samples.with_target(target.as_slice()?)?, options::read(options)?);
    let folds = CrossValidation::assigned(assignment.to_vec()?).errors_only();
    let (grid, mut signals) =
        (Grid::Given(alphas.into_iter().map(Strength::Alpha).collect()), Signals::new());
    let found =
        options.py().detach(|| folds.run(data, None, &model, &settings, &grid, |_| signals.poll()));
    signals.finish()?;
    let found = found.map_err(value_error)?;
    let names = found.fold_statuses.iter().map(|all| all.iter().map(|own| own.name()).collect());
    Ok(found.fold_errors.into_iter().zip(names).collect())
}

/// The number of threads that a solve may use by default.
#[pyfunction]
fn available_threads() -> usize {
    rnbpg::available_threads()
}

/// The symbol by which threadpoolctl tells this file from other packages' `_native`.
#[unsafe(no_mangle)]
extern "C" fn rnbpg_python_module() {}

/// Sets up a solver and does `work` with it, while other Python threads run.
fn with_solver<T: Send>(
    data: Data<'_>,
    options: &Bound<'_, PyDict>,
    work: impl FnOnce(&mut Solver<'_>, &mut Signals) -> rnbpg::Result<T> + Send,
) -> PyResult<T> {
    let (model, settings) = options::read(options)?;
    let mut signals = Signals::new();
    let outcome =
        options.py().detach(|| work(&mut Solver::new(data, &model, &settings)?, &mut signals));
    signals.finish()?;
    outcome.map_err(value_error)
}

fn value_error(error: rnbpg::Error) -> PyErr {
    PyValueError::new_err(error.to_string())
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{available_threads, cross_validate, fit, grid, path};

    #[pymodule_export]
    use super::{fit_gram, operator::fit_operator};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
