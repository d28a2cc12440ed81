//! Where a matrix's values live.

use std::ops::Deref;

use bytemuck::Pod;
use faer::MatRef;
use memmap2::Mmap;
use sprs::{CsMatI, CsMatViewI};

use super::error::{Result, fault};
use super::options::Limits;
use super::share::Window;
use crate::kernel::fallible;
use crate::matrix::Matrix;

/// What a refusal of memory calls the values and their indices.
pub(super) const MATRIX: &str = "the matrix";

/// A borrowed matrix.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Features<'a> {
    /// Dense, contiguous by rows or by columns.
    Dense(MatRef<'a, f64>),
    /// The same in single precision.
    DenseF32(MatRef<'a, f32>),
    /// CSR or CSC, with sorted and distinct indices.
    Sparse(CsMatViewI<'a, f64, u32, usize>),
}

impl<'a> From<Features<'a>> for Matrix<'a> {
    fn from(features: Features<'a>) -> Self {
        match features {
            Features::Dense(matrix) => matrix.into(),
            Features::DenseF32(matrix) => matrix.into(),
            Features::Sparse(matrix) => matrix.into(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Order {
    ByRows,
    ByColumns,
}

impl Order {
    /// Turns a pair (row, column) into (slow, fast) in storage order, and back.
    pub fn arrange<T>(self, (row, column): (T, T)) -> (T, T) {
        match self {
            Self::ByRows => (row, column),
            Self::ByColumns => (column, row),
        }
    }

    fn view<T>(self, values: &[T], (rows, columns): (usize, usize)) -> MatRef<'_, T> {
        match self {
            Self::ByRows => MatRef::from_row_major_slice(values, rows, columns),
            Self::ByColumns => MatRef::from_column_major_slice(values, rows, columns),
        }
    }
}

#[derive(Debug)]
pub(super) enum Values<T> {
    Owned(Vec<T>),
    /// Aligned for `T`, and a whole number of them long.
    Mapped(Mmap),
}

impl<T: Pod> Deref for Values<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match self {
            Self::Owned(values) => values,
            Self::Mapped(bytes) => bytemuck::cast_slice(bytes),
        }
    }
}

#[derive(Debug)]
pub(super) enum Storage {
    Dense(Values<f64>, Order),
    DenseF32(Values<f32>, Order),
    Sparse(CsMatI<f64, u32, usize>),
}

impl Storage {
    pub fn view(&self, shape: (usize, usize)) -> Features<'_> {
        match self {
            Self::Dense(values, order) => Features::Dense(order.view(values, shape)),
            Self::DenseF32(values, order) => Features::DenseF32(order.view(values, shape)),
            Self::Sparse(matrix) => Features::Sparse(matrix.view()),
        }
    }
}

/// The three arrays of a CSR or CSC matrix.
#[derive(Default)]
pub(super) struct Compressed {
    pub pointers: Vec<usize>,
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
}

impl Compressed {
    pub fn finish(self, shape: (usize, usize), order: Order) -> Result<Storage> {
        let Self { pointers, indices, values } = self;
        let matrix = match order {
            Order::ByRows => CsMatI::try_new(shape, pointers, indices, values),
            Order::ByColumns => CsMatI::try_new_csc(shape, pointers, indices, values),
        };
        matrix.map(Storage::Sparse).map_err(|(.., why)| fault!(Malformed, "bad matrix: {why}"))
    }
}

/// Refuses the declared shape of a sparse matrix before anything is sized by it.
pub(super) fn check_sparse_shape(rows: usize, columns: usize, limits: &Limits) -> Result<()> {
    let limit = limits.largest_index();
    if rows.max(columns) as u64 > limit {
        return Err(fault!(
            TooLarge,
            "a {rows} x {columns} matrix is past the index limit of {limit}; see --max-index"
        ));
    }
    Ok(())
}

/// Entries of a sparse matrix in any order, of which those inside a window are kept.
pub(super) struct Entries {
    window: Window,
    entries: Vec<(u32, u32, f64)>,
}

impl Entries {
    pub fn new(window: &Window) -> Self {
        Self { window: window.clone(), entries: Vec::new() }
    }

    pub fn push(&mut self, row: usize, column: usize, value: f64) -> Result<()> {
        match self.window.locate(row, column) {
            Some((row, column)) => {
                Ok(fallible::push(MATRIX, &mut self.entries, (row as u32, column as u32, value))?)
            }
            None => Ok(()),
        }
    }

    /// The matrix, and how many entries were added to an earlier one at the same place.
    pub fn finish(mut self) -> Result<(Storage, usize)> {
        let given = self.entries.len();
        // Columns suit the solver, unless their pointers would outweigh everything else.
        let (rows, columns) = self.window.shape();
        let order = if columns > rows.max(given) { Order::ByRows } else { Order::ByColumns };
        self.entries.sort_unstable_by_key(|&(row, column, _)| order.arrange((row, column)));
        self.entries.dedup_by(|next, kept| {
            let repeated = (next.0, next.1) == (kept.0, kept.1);
            if repeated {
                kept.2 += next.2;
            }
            repeated
        });
        let count = self.entries.len();
        let (lanes, _) = order.arrange(self.window.shape());
        let mut matrix = Compressed {
            pointers: fallible::zeros(MATRIX, lanes + 1)?,
            indices: fallible::zeros(MATRIX, count)?,
            values: fallible::zeros(MATRIX, count)?,
        };
        for (position, &(row, column, value)) in self.entries.iter().enumerate() {
            let (lane, index) = order.arrange((row, column));
            matrix.pointers[lane as usize + 1] += 1;
            (matrix.indices[position], matrix.values[position]) = (index, value);
        }
        for lane in 0..lanes {
            matrix.pointers[lane + 1] += matrix.pointers[lane];
        }
        Ok((matrix.finish(self.window.shape(), order)?, given - count))
    }
}
