//! NumPy's memory, borrowed. Each structure mirrors a named tuple in `rnbpg/_arrays.py`.

use numpy::{Element, PyReadonlyArray1};
use pyo3::prelude::*;
use rnbpg::{Data, Index, Matrix, Scalar};

use crate::value_error;

pub type Vector<'py> = PyReadonlyArray1<'py, f64>;

pub fn optional<'a>(vector: &'a Option<Vector<'_>>) -> PyResult<Option<&'a [f64]>> {
    Ok(vector.as_ref().map(Vector::as_slice).transpose()?)
}

#[derive(FromPyObject)]
enum Values<'py> {
    Double(PyReadonlyArray1<'py, f64>),
    Single(PyReadonlyArray1<'py, f32>),
}

/// A compressed matrix's offsets and indices.
#[derive(FromPyObject)]
enum Pattern<'py> {
    Narrow(PyReadonlyArray1<'py, i32>, PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>, PyReadonlyArray1<'py, i64>),
}

/// A matrix, dense if it has no pattern, and what belongs to its rows apart from the target.
#[derive(FromPyObject)]
pub struct Samples<'py> {
    pub shape: (usize, usize),
    by_columns: bool,
    values: Values<'py>,
    pattern: Option<Pattern<'py>>,
    weights: Option<Vector<'py>>,
    offset: Option<Vector<'py>>,
    targets: usize,
    events: Option<Vector<'py>>,
    strata: Option<PyReadonlyArray1<'py, usize>>,
    /// If the matrix is AᵀA and the target Aᵀb: ‖b‖² and the number of rows, where known.
    pub gram: Option<(Option<f64>, Option<f64>)>,
}

impl Samples<'_> {
    pub fn with_target<'a>(&'a self, target: &'a [f64]) -> PyResult<Data<'a>> {
        let matrix = match &self.values {
            Values::Double(values) => self.matrix(values.as_slice()?),
            Values::Single(values) => self.matrix(values.as_slice()?),
        };
        let mut data = Data::new(matrix?, target).targets(self.targets);
        data.events = optional(&self.events)?;
        data.strata = self.strata.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
        (data.weights, data.offset) = (optional(&self.weights)?, optional(&self.offset)?);
        Ok(data)
    }

    fn matrix<'a>(&'a self, values: &'a [impl Scalar]) -> PyResult<Matrix<'a>> {
        let (rows, cols) = self.shape;
        match &self.pattern {
            Some(Pattern::Narrow(offsets, indices)) => self.sparse(offsets, indices, values),
            Some(Pattern::Wide(offsets, indices)) => self.sparse(offsets, indices, values),
            None if self.by_columns => {
                Matrix::column_major(values, rows, cols, rows).map_err(value_error)
            }
            None => Matrix::row_major(values, rows, cols, cols).map_err(value_error),
        }
    }

    fn sparse<'a, I: Index + Element>(
        &self,
        offsets: &'a PyReadonlyArray1<'_, I>,
        indices: &'a PyReadonlyArray1<'_, I>,
        values: &'a [impl Scalar],
    ) -> PyResult<Matrix<'a>> {
        let compressed = if self.by_columns { Matrix::csc } else { Matrix::csr };
        compressed(self.shape.0, self.shape.1, offsets.as_slice()?, indices.as_slice()?, values)
            .map_err(value_error)
    }
}

/// The arguments of [`rnbpg::Solver::warm_start`].
#[derive(FromPyObject)]
pub struct Start<'py> {
    coef: Vector<'py>,
    intercept: f64,
    dual: Option<Vector<'py>>,
}

type StartSlices<'a> = (&'a [f64], f64, Option<&'a [f64]>);

impl Start<'_> {
    pub fn slices(&self) -> PyResult<StartSlices<'_>> {
        Ok((self.coef.as_slice()?, self.intercept, optional(&self.dual)?))
    }
}
