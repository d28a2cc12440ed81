//! Ridge regression by a decomposition.

use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rnbpg::DirectRidge;

use crate::arrays::{Samples, Vector};
use crate::signals::detached;

/// For each lambda and target, end to end: the coefficients, the intercept and, if asked for, each
/// row's prediction from the other rows.
#[pyfunction]
pub fn direct_ridge<'py>(
    samples: Samples<'py>,
    target: Vector<'py>,
    lambdas: Vec<f64>,
    leave_one_out: bool,
    options: &Bound<'py, PyDict>,
) -> PyResult<[Bound<'py, PyArray1<f64>>; 3]> {
    let data = samples.with_target(target.as_slice()?)?;
    let parts = detached(options, 0, |model, settings, _| {
        let ridge = DirectRidge::new(data, model.intercept, &lambdas, settings)?;
        let predictions = if leave_one_out { ridge.leave_one_out()? } else { Vec::new() };
        let (mut coefficients, mut intercepts) = (Vec::new(), Vec::new());
        for rule in ridge.rules() {
            coefficients.extend(rule.dense(data.matrix.cols())?);
            intercepts.push(rule.intercept);
        }
        Ok([coefficients, intercepts, predictions])
    })?;
    Ok(parts.map(|part| part.into_pyarray(options.py())))
}
