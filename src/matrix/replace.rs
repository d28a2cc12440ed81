//! A copy of a matrix in which some columns are others.

use super::canonical::Compressed;
use super::selection::Selection;
use super::view::{DenseView, Matrix, Values, View};
use crate::error::Result;
use crate::kernel::{Buffer, fallible};

const COPY: &str = "a copy of the matrix";

impl Matrix<'_> {
    /// Visits the row and the value of each stored entry of a column. A sparse matrix must be
    /// checked, and lie by columns.
    pub(crate) fn for_each_in_column(&self, column: usize, mut visit: impl FnMut(usize, f64)) {
        match self.view {
            View::Dense(DenseView::Double(view)) => {
                (0..view.nrows()).for_each(|row| visit(row, view[(row, column)]));
            }
            View::Dense(DenseView::Single(view)) => {
                (0..view.nrows()).for_each(|row| visit(row, view[(row, column)].into()));
            }
            View::Sparse(view) => {
                let start = |column: usize| view.offsets.at(column) - view.offset_base;
                for at in start(column)..start(column + 1) {
                    let value = match view.values {
                        Values::Double(values) => values[at],
                        Values::Single(values) => values[at].into(),
                    };
                    visit(view.indices.at(at) - view.index_base, value);
                }
            }
        }
    }
}

impl Selection {
    /// All rows of a matrix that suits [`Matrix::for_each_in_column`], with the `other` values for
    /// each column that has some.
    pub fn with_columns(
        matrix: Matrix<'_>,
        other: impl Fn(usize) -> Option<Vec<f64>>,
    ) -> Result<Self> {
        let shape @ (rows, columns) = (matrix.rows(), matrix.cols());
        fallible::require_memory(COPY, 2 * Self::bytes(matrix, rows))?;
        let read = |column, visit: &mut dyn FnMut(usize, f64)| match other(column) {
            Some(values) => (0..rows).for_each(|row| visit(row, values[row])),
            None => matrix.for_each_in_column(column, visit),
        };
        if !matrix.is_sparse() {
            let mut entries: Buffer<f64> = Buffer::zeros(rows * columns);
            for (column, out) in entries.chunks_mut(rows.max(1)).enumerate() {
                read(column, &mut |row, value| out[row] = value);
            }
            return Ok(Self::Dense { entries, shape });
        }
        let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for column in 0..columns {
            fallible::reserve(COPY, &mut indices, rows)?;
            fallible::reserve(COPY, &mut values, rows)?;
            read(column, &mut |row, value| {
                if value != 0.0 {
                    indices.push(row as u32);
                    values.push(value);
                }
            });
            offsets.push(values.len() as u64);
        }
        Ok(Self::Sparse(Compressed { rows, offsets, indices, values }))
    }
}
