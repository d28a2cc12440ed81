//! Parts of the matrix as plain views, which is how faer and a BLAS take them.
//!
//! They multiply only `f64`, and cannot centre an entry on the way. Other columns are left to our kernels.

use std::ops::Range;

use faer::MatRef;

use super::Dense;
use crate::backend::{self, Product};
use crate::kernel::Element;
use crate::parallel::{Backend, Team};

impl<T: Element> Dense<'_, T> {
    /// Some rows of stored or packed columns that are neighbours in memory.
    fn view(&self, columns: &[usize], rows: &Range<usize>) -> MatRef<'_, f64> {
        let first = match self.packed.get(columns[0]) {
            Some(start) => {
                &self.copies[start.expect("a packed column")..]
                    [..self.matrix.nrows() * columns.len()]
            }
            None => {
                return doubles(self.matrix.submatrix(
                    rows.start,
                    columns[0],
                    rows.len(),
                    columns.len(),
                ));
            }
        };
        let whole = MatRef::from_column_major_slice(first, self.matrix.nrows(), columns.len());
        doubles(whole.subrows(rows.start, rows.len()))
    }

    /// Some rows of `columns` in the user's own memory, if those are neighbours that need no change.
    pub(super) fn plain_view(
        &self,
        rows: &Range<usize>,
        columns: &[usize],
    ) -> Option<MatRef<'_, f64>> {
        let is_plain = columns
            .iter()
            .zip(*columns.first()?..)
            .all(|(&j, next)| j == next && self.centres[j] == 0.0);
        let view = || self.matrix.submatrix(rows.start, columns[0], rows.len(), columns.len());
        (is_plain && size_of::<T>() == size_of::<f64>()).then(|| doubles(view()))
    }

    fn are_neighbours(&self, one: usize, next: usize) -> bool {
        match self.packed.get(one) {
            Some(start) => self.packed[next] == start.map(|start| start + self.matrix.nrows()),
            None => next == one + 1,
        }
    }

    #[inline(always)]
    fn are_plain(&self, backend: Backend, mut columns: impl Iterator<Item = usize>) -> bool {
        backend.is_foreign()
            && size_of::<T>() == size_of::<f64>()
            && columns.all(|j| self.centres[j] == 0.0)
    }

    /// Has faer share a product with all rows of `columns` between its threads, if it is chosen and
    /// they form one block.
    #[inline(always)]
    pub(super) fn multiply_on_pool(
        &self,
        team: &Team,
        columns: &[usize],
        product: Product,
        vector: &[f64],
        out: &mut [f64],
    ) -> bool {
        let rows = 0..self.matrix.nrows();
        let is_due = team.backend == Backend::Faer
            && team.members_for(rows.len() * columns.len()) > 1
            && self.are_plain(team.backend, columns.iter().copied())
            && columns.windows(2).all(|pair| self.are_neighbours(pair[0], pair[1]));
        if is_due {
            let block = self.view(columns, &rows);
            team.on_pool(|par| backend::faer_times_vector(block, product, vector, out, par));
        }
        is_due
    }

    /// Has the back end multiply each run of neighbours in `columns`, on this thread. False if that
    /// is left to our kernels.
    #[inline(always)]
    pub(super) fn multiply_runs(
        &self,
        backend: Backend,
        (columns, rows): (&[usize], &Range<usize>),
        product: Product,
        vector: &[f64],
        out: &mut [f64],
    ) -> bool {
        // Left to itself, it keeps scattered columns for our kernels, which take several at once.
        let is_block = || columns.windows(2).all(|pair| self.are_neighbours(pair[0], pair[1]));
        let chosen = backend.for_block(columns.len());
        if !self.are_plain(chosen, columns.iter().copied()) || chosen != backend && !is_block() {
            return false;
        }
        let mut place = 0..0;
        for run in columns.chunk_by(|&one, &next| self.are_neighbours(one, next)) {
            place = place.end..place.end + run.len();
            let (vector, out) = match product {
                Product::Transposed => (vector, &mut out[place.clone()]),
                Product::Added => (&vector[place.clone()], &mut *out),
            };
            backend::times_vector(chosen, self.view(run, rows), product, vector, out);
        }
        true
    }

    /// The same for the transpose of a part of a row-major matrix.
    pub(super) fn multiply_rows(
        &self,
        backend: Backend,
        [rows, strip]: [&Range<usize>; 2],
        product: Product,
        vector: &[f64],
        out: &mut [f64],
    ) -> bool {
        let is_due = self.are_plain(backend, strip.clone());
        if is_due {
            let block = self.matrix.submatrix(rows.start, strip.start, rows.len(), strip.len());
            backend::times_vector(backend, doubles(block).transpose(), product, vector, out);
        }
        is_due
    }
}

fn doubles<T: Element>(view: MatRef<'_, T>) -> MatRef<'_, f64> {
    assert!(std::any::TypeId::of::<T>() == std::any::TypeId::of::<f64>());
    // SAFETY: the two types are one.
    unsafe {
        MatRef::from_raw_parts(
            view.as_ptr().cast(),
            view.nrows(),
            view.ncols(),
            view.row_stride(),
            view.col_stride(),
        )
    }
}
