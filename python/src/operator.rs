//! A `LinearOperator`, as the engine's operator. The solve keeps the interpreter's lock, since most of
//! its time is spent in Python; other threads and signal handlers get their turns there.

use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rnbpg::{Operator, OperatorData, OperatorError};

use crate::arrays::{Vector, optional};
use crate::{options, results, value_error};

/// Mirrors the named tuple in `rnbpg/_operator.py`, whose functions give vectors of the right length.
#[derive(FromPyObject)]
pub struct Products<'py> {
    shape: (usize, usize),
    apply: Bound<'py, PyAny>,
    adjoint: Bound<'py, PyAny>,
}

/// Keeps an exception whole, of which the engine would keep only the message.
struct Caller<'py> {
    products: Products<'py>,
    raised: Option<PyErr>,
}

impl<'py> Caller<'py> {
    fn call(
        &mut self,
        function: Bound<'py, PyAny>,
        vector: &[f64],
        out: &mut [f64],
    ) -> Result<(), OperatorError> {
        // The function gets a copy, which it may keep or change.
        let outcome = function.call1((PyArray1::from_slice(function.py(), vector),));
        let written = outcome.and_then(|product| {
            out.copy_from_slice(product.extract::<Vector<'py>>()?.as_slice()?);
            Ok(())
        });
        written.map_err(|error| self.raised.insert(error).to_string().into())
    }
}

impl Operator for Caller<'_> {
    fn rows(&self) -> usize {
        self.products.shape.0
    }

    fn cols(&self) -> usize {
        self.products.shape.1
    }

    fn apply(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), OperatorError> {
        self.call(self.products.apply.clone(), x, out)
    }

    fn adjoint(&mut self, u: &[f64], out: &mut [f64]) -> Result<(), OperatorError> {
        self.call(self.products.adjoint.clone(), u, out)
    }
}

/// Fits the model through the operator's products.
#[pyfunction]
pub fn fit_operator<'py>(
    products: Products<'py>,
    target: Vector<'py>,
    weights: Option<Vector<'py>>,
    offset: Option<Vector<'py>>,
    start: Option<Vector<'py>>,
    options: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let (model, settings) = options::read(options)?;
    let mut caller = Caller { products, raised: None };
    let data = OperatorData::new(&mut caller, target.as_slice()?).start(optional(&start)?);
    let data = data.weights(optional(&weights)?).offset(optional(&offset)?);
    let fit = model.fit_operator(data, &settings);
    results::fit(options.py(), fit.map_err(|error| caller.raised.unwrap_or(value_error(error)))?)
}
