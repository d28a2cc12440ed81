//! Results as dictionaries. NumPy takes over each vector's memory, so none is copied.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pyo3::types::PyTuple;
use rnbpg::Baseline;
use rnbpg::{Criterion, Fit, Progress, Strength};

/// The fields of `rnbpg.Result`, with the trace flat.
pub fn fit(py: Python<'_>, fit: Fit) -> PyResult<Bound<'_, PyDict>> {
    let (fields, report) = (PyDict::new(py), fit.report);
    let is_alpha = matches!(fit.strength, Strength::Alpha(_));
    let criterion = if report.criterion == Criterion::Gap { "gap" } else { "stationarity" };
    let trace: Vec<f64> = report.trace.iter().flat_map(trace_row).collect();
    fields.set_item("coef", fit.coefficients.into_pyarray(py))?;
    match fit.intercepts.len() {
        1 => fields.set_item("intercept", fit.intercept)?,
        _ => fields.set_item("intercept", fit.intercepts.into_pyarray(py))?,
    }
    let steps =
        |own: Baseline| (own.stratum, own.times.into_pyarray(py), own.log_hazards.into_pyarray(py));
    fields.set_item("baselines", Vec::from_iter(fit.baselines.into_iter().map(steps)))?;
    fields.set_item("dual", fit.dual.map(|dual| dual.into_pyarray(py)))?;
    let labels = fit.classes.map_or(fit.labels, Vec::from);
    fields
        .set_item("classes", (!labels.is_empty()).then(|| PyTuple::new(py, labels)).transpose()?)?;
    fields.set_item("lam", (!is_alpha).then_some(fit.strength.value()))?;
    fields.set_item("alpha", is_alpha.then_some(fit.strength.value()))?;
    fields.set_item("status", report.status.name())?;
    fields.set_item("criterion", criterion)?;
    fields.set_item("objective", report.objective)?;
    fields.set_item("gap", report.gap)?;
    fields.set_item("stationarity", report.stationarity)?;
    fields.set_item("iterations", report.iterations)?;
    fields.set_item("epochs", report.epochs)?;
    fields.set_item("block_size", report.block_size)?;
    fields.set_item("threads", report.threads)?;
    fields.set_item("thread_limit", report.thread_limit.name())?;
    fields.set_item("backend", report.backend.name())?;
    fields.set_item("seconds", report.seconds)?;
    fields.set_item("trace", (!trace.is_empty()).then(|| trace.into_pyarray(py)))?;
    Ok(fields)
}

fn trace_row(point: &Progress) -> [f64; 5] {
    let gap = point.gap.unwrap_or(f64::NAN);
    [point.iterations as f64, point.epochs, point.seconds, point.objective, gap]
}

/// The fits of a path, whose coefficients are the columns of a compressed matrix.
#[derive(Default)]
pub struct Path {
    ends: Vec<i64>,
    features: Vec<i64>,
    values: Vec<f64>,
    intercepts: Vec<f64>,
    gaps: Vec<f64>,
    epochs: Vec<f64>,
    statuses: Vec<&'static str>,
}

impl Path {
    pub fn push(&mut self, fit: Fit) {
        for (feature, value) in (0..).zip(fit.coefficients).filter(|&(_, value)| value != 0.0) {
            self.features.push(feature);
            self.values.push(value);
        }
        self.ends.push(self.values.len() as i64);
        self.intercepts.extend(fit.intercepts);
        self.gaps.push(fit.report.gap.unwrap_or(f64::NAN));
        self.epochs.push(fit.report.epochs);
        self.statuses.push(fit.report.status.name());
    }

    pub fn into_dict(self, py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        let fields = PyDict::new(py);
        fields.set_item("offsets", [vec![0], self.ends].concat().into_pyarray(py))?;
        fields.set_item("features", self.features.into_pyarray(py))?;
        fields.set_item("values", self.values.into_pyarray(py))?;
        fields.set_item("intercepts", self.intercepts.into_pyarray(py))?;
        fields.set_item("gaps", self.gaps.into_pyarray(py))?;
        fields.set_item("epochs", self.epochs)?;
        fields.set_item("statuses", self.statuses)?;
        Ok(fields)
    }
}
