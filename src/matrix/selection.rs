//! A copy of some of a matrix's rows.

use faer::MatRef;

use super::canonical::Compressed;
use super::view::{DenseView, Matrix, SparseView, Values, View};
use crate::kernel::fallible::require_memory;
use crate::kernel::{Buffer, Element};

/// Rows that are copied at a time, so that either order of storage is read by whole cache lines.
const BAND: usize = 64;

/// Stored by columns.
pub(crate) enum Selection {
    Dense { entries: Buffer<f64>, shape: (usize, usize) },
    Sparse(Compressed),
}

impl Selection {
    /// The bytes that so many of its rows take, about.
    pub fn bytes(matrix: Matrix<'_>, rows: usize) -> usize {
        let entries = (matrix.entries() as f64 * rows as f64 / matrix.rows() as f64) as usize;
        if matrix.is_sparse() { 12 * entries + 8 * matrix.cols() } else { 8 * entries }
    }

    /// The `rows`, which are in order, of a checked matrix. None if that is sparse by rows, or
    /// there is no memory.
    pub fn new(matrix: Matrix<'_>, rows: &[usize]) -> Option<Self> {
        require_memory("a copy of some rows", 2 * Self::bytes(matrix, rows.len())).ok()?;
        match matrix.view {
            View::Dense(DenseView::Double(view)) => Some(dense(view, rows)),
            View::Dense(DenseView::Single(view)) => Some(dense(view, rows)),
            View::Sparse(view) => {
                let is_possible = view.by_columns && matrix.rows() < u32::MAX as usize;
                is_possible.then(|| sparse(view, matrix.rows(), rows))
            }
        }
    }

    pub fn view(&self) -> Matrix<'_> {
        match self {
            Self::Dense { entries, shape } => {
                MatRef::from_column_major_slice(&entries[..], shape.0, shape.1).into()
            }
            Self::Sparse(matrix) => matrix.view(),
        }
    }
}

fn dense<T: Element>(matrix: MatRef<'_, T>, rows: &[usize]) -> Selection {
    let shape = (rows.len(), matrix.ncols());
    let mut entries: Buffer<f64> = Buffer::zeros(shape.0 * shape.1);
    for (first, band) in (0..).step_by(BAND).zip(rows.chunks(BAND)) {
        for (column, out) in matrix.col_iter().zip(entries.chunks_mut(shape.0)) {
            out[first..].iter_mut().zip(band).for_each(|(out, &row)| *out = column[row].widen());
        }
    }
    Selection::Dense { entries, shape }
}

fn sparse(view: SparseView<'_>, height: usize, rows: &[usize]) -> Selection {
    let mut places = vec![None; height];
    rows.iter().zip(0_u32..).for_each(|(&row, place)| places[row] = Some(place));
    let mut copy =
        Compressed { rows: rows.len(), offsets: vec![0], indices: Vec::new(), values: Vec::new() };
    let start = |column: usize| view.offsets.at(column) - view.offset_base;
    for column in 0..view.offsets.len() - 1 {
        for at in start(column)..start(column + 1) {
            let Some(place) = places[view.indices.at(at) - view.index_base] else { continue };
            copy.indices.push(place);
            copy.values.push(match view.values {
                Values::Double(values) => values[at],
                Values::Single(values) => values[at].widen(),
            });
        }
        copy.offsets.push(copy.values.len() as u64);
    }
    Selection::Sparse(copy)
}
