//! The user's matrix, as it lies in the user's memory.

use faer::MatRef;

use crate::error::{Error, Result, check_length};

/// The number types of a matrix: `f64` and `f32`.
pub trait Scalar: sealed::Scalar {}
/// The index types of a sparse matrix: `u32`, `i32`, `u64`, `i64`, `usize` and `isize`.
pub trait Index: sealed::Index {}

pub(super) use sealed::{DenseView, Integers, Values};

mod sealed {
    use faer::MatRef;

    #[derive(Clone, Copy, Debug)]
    pub enum DenseView<'a> {
        Double(MatRef<'a, f64>),
        Single(MatRef<'a, f32>),
    }

    #[derive(Clone, Copy, Debug)]
    pub enum Values<'a> {
        Double(&'a [f64]),
        Single(&'a [f32]),
    }

    /// Signed integers are read as unsigned, which puts negative ones out of range.
    #[derive(Clone, Copy, Debug)]
    pub enum Integers<'a> {
        Narrow(&'a [u32]),
        Wide(&'a [u64]),
    }

    pub trait Scalar: Copy {
        fn dense(view: MatRef<'_, Self>) -> DenseView<'_>;
        fn values(values: &[Self]) -> Values<'_>;
    }

    pub trait Index: bytemuck::Pod {
        fn integers(values: &[Self]) -> Integers<'_> {
            match size_of::<Self>() {
                4 => Integers::Narrow(bytemuck::cast_slice(values)),
                _ => Integers::Wide(bytemuck::cast_slice(values)),
            }
        }
    }
}

macro_rules! scalars {
    ($($type:ty => $variant:ident),*) => {$(
        impl Scalar for $type {}
        impl sealed::Scalar for $type {
            fn dense(view: MatRef<'_, Self>) -> DenseView<'_> {
                DenseView::$variant(view)
            }
            fn values(values: &[Self]) -> Values<'_> {
                Values::$variant(values)
            }
        }
    )*};
}
scalars!(f64 => Double, f32 => Single);

macro_rules! indices {
    ($($type:ty),*) => {$(
        impl Index for $type {}
        impl sealed::Index for $type {}
    )*};
}
indices!(u32, i32, u64, i64, usize, isize);

impl Integers<'_> {
    pub(super) fn len(self) -> usize {
        match self {
            Self::Narrow(values) => values.len(),
            Self::Wide(values) => values.len(),
        }
    }

    #[inline(always)]
    pub(super) fn at(self, position: usize) -> usize {
        use crate::kernel::sparse::Position;
        match self {
            Self::Narrow(values) => values[position].get(),
            Self::Wide(values) => values[position].get(),
        }
    }
}

/// The three arrays of a compressed matrix, not yet checked.
#[derive(Clone, Copy, Debug)]
pub(super) struct SparseView<'a> {
    pub by_columns: bool,
    pub offsets: Integers<'a>,
    pub indices: Integers<'a>,
    pub values: Values<'a>,
    /// The first offset and the first index: what stands for 0 in each array.
    pub offset_base: usize,
    pub index_base: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum View<'a> {
    Dense(DenseView<'a>),
    Sparse(SparseView<'a>),
}

/// A borrowed matrix with a row for each sample and a column for each feature.
///
/// Make one from a faer or sprs matrix with `From`, or from slices. Its entries and indices are
/// checked when a solver first reads them. Sparse indices may be unsorted, and repeated ones add up.
#[derive(Clone, Copy, Debug)]
pub struct Matrix<'a> {
    rows: usize,
    cols: usize,
    pub(super) view: View<'a>,
}

impl<'a> Matrix<'a> {
    /// A dense matrix whose column `j` starts at `values[j * stride]`.
    ///
    /// # Errors
    /// If the stride is shorter than a column, or the slice too short.
    pub fn column_major<T: Scalar>(
        values: &'a [T],
        rows: usize,
        cols: usize,
        stride: usize,
    ) -> Result<Self> {
        if stride < rows || stride > isize::MAX as usize {
            let cause = format!("a leading dimension of {stride} cannot hold {rows} entries");
            return Err(Error::Matrix(cause));
        }
        if rows == 0 || cols == 0 {
            return Ok(MatRef::from_column_major_slice(&values[..0], rows, cols).into());
        }
        let needed = stride.saturating_mul(cols - 1).saturating_add(rows);
        check_length("the matrix", needed, values.len().min(needed))?;
        Ok(MatRef::from_column_major_slice_with_stride(values, rows, cols, stride).into())
    }

    /// A dense matrix whose row `i` starts at `values[i * stride]`.
    ///
    /// # Errors
    /// If the stride is shorter than a row, or the slice too short.
    pub fn row_major<T: Scalar>(
        values: &'a [T],
        rows: usize,
        cols: usize,
        stride: usize,
    ) -> Result<Self> {
        Self::column_major(values, cols, rows, stride).map(Self::transpose)
    }

    /// A compressed sparse column matrix: column `j` is at `offsets[j]..offsets[j + 1]` of the
    /// row `indices` and the `values`.
    ///
    /// # Errors
    /// If the arrays' lengths disagree.
    pub fn csc<T: Scalar>(
        rows: usize,
        cols: usize,
        offsets: &'a [impl Index],
        indices: &'a [impl Index],
        values: &'a [T],
    ) -> Result<Self> {
        check_length("the matrix's offsets", cols.saturating_add(1), offsets.len())?;
        check_length("the matrix's values", indices.len(), values.len())?;
        let view = SparseView {
            by_columns: true,
            offsets: sealed::Index::integers(offsets),
            indices: sealed::Index::integers(indices),
            values: T::values(values),
            offset_base: 0,
            index_base: 0,
        };
        Ok(Self { rows, cols, view: View::Sparse(view) })
    }

    /// A compressed sparse row matrix: the transpose of [`Matrix::csc`].
    ///
    /// # Errors
    /// If the arrays' lengths disagree.
    pub fn csr<T: Scalar>(
        rows: usize,
        cols: usize,
        offsets: &'a [impl Index],
        indices: &'a [impl Index],
        values: &'a [T],
    ) -> Result<Self> {
        Self::csc(cols, rows, offsets, indices, values).map(Self::transpose)
    }

    /// Reads a sparse matrix's offsets and indices as counted from one, as in Fortran.
    #[must_use]
    pub fn one_based(mut self) -> Self {
        if let View::Sparse(view) = &mut self.view {
            (view.offset_base, view.index_base) = (1, 1);
        }
        self
    }

    /// The transpose, in the same memory.
    #[must_use]
    pub fn transpose(self) -> Self {
        let view = match self.view {
            View::Dense(DenseView::Double(view)) => return view.transpose().into(),
            View::Dense(DenseView::Single(view)) => return view.transpose().into(),
            View::Sparse(view) => SparseView { by_columns: !view.by_columns, ..view },
        };
        Self { rows: self.cols, cols: self.rows, view: View::Sparse(view) }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// The number of stored entries.
    pub fn entries(&self) -> usize {
        match self.view {
            View::Dense(_) => self.rows.saturating_mul(self.cols),
            View::Sparse(view) => view.indices.len(),
        }
    }

    /// The bytes of an entry's value and of its index.
    pub(crate) fn entry_bytes(&self) -> (usize, usize) {
        match self.view {
            View::Dense(DenseView::Double(_)) => (8, 0),
            View::Dense(DenseView::Single(_)) => (4, 0),
            View::Sparse(view) => (
                if matches!(view.values, Values::Double(_)) { 8 } else { 4 },
                if matches!(view.indices, Integers::Wide(_)) { 8 } else { 4 },
            ),
        }
    }

    /// Each row's product with the coefficients, plus the intercept.
    pub(crate) fn scores(&self, coefficients: &[f64], intercept: f64) -> Result<Vec<f64>> {
        let mut scores = self.times(coefficients)?;
        scores.iter_mut().for_each(|score| *score += intercept);
        Ok(scores)
    }

    /// Whether only some entries are stored.
    pub fn is_sparse(&self) -> bool {
        matches!(self.view, View::Sparse(_))
    }

    /// Whether the entries of a column lie together in memory.
    pub fn is_by_columns(&self) -> bool {
        match self.view {
            View::Dense(DenseView::Double(view)) => view.row_stride() == 1,
            View::Dense(DenseView::Single(view)) => view.row_stride() == 1,
            View::Sparse(view) => view.by_columns,
        }
    }
}

impl<'a, T: Scalar> From<MatRef<'a, T>> for Matrix<'a> {
    fn from(view: MatRef<'a, T>) -> Self {
        Self { rows: view.nrows(), cols: view.ncols(), view: View::Dense(T::dense(view)) }
    }
}

impl<'a, T: Scalar> From<&'a faer::Mat<T>> for Matrix<'a> {
    fn from(matrix: &'a faer::Mat<T>) -> Self {
        matrix.as_ref().into()
    }
}

impl<'a, T, I, P> From<sprs::CsMatViewI<'a, T, I, P>> for Matrix<'a>
where
    T: Scalar,
    I: Index + sprs::SpIndex,
    P: Index + sprs::SpIndex,
{
    fn from(matrix: sprs::CsMatViewI<'a, T, I, P>) -> Self {
        let ((rows, cols), by_columns) = (matrix.shape(), matrix.is_csc());
        let (offsets, indices, values) = matrix.into_raw_storage();
        let view = SparseView {
            by_columns,
            offsets: P::integers(offsets),
            indices: I::integers(indices),
            values: T::values(values),
            // A slice of a sprs matrix keeps the offsets of the whole.
            offset_base: offsets.first().map_or(0, |offset| offset.index()),
            index_base: 0,
        };
        Self { rows, cols, view: View::Sparse(view) }
    }
}

impl<'a, T, I, P> From<&'a sprs::CsMatI<T, I, P>> for Matrix<'a>
where
    T: Scalar,
    I: Index + sprs::SpIndex,
    P: Index + sprs::SpIndex,
{
    fn from(matrix: &'a sprs::CsMatI<T, I, P>) -> Self {
        matrix.view().into()
    }
}
