//! Column-major copies of some columns of a matrix that is stored otherwise.

use faer::MatMut;

use super::Dense;
use crate::constants::STRIDED_ENTRY_COST;
use crate::error::Result;
use crate::kernel::fallible::require_memory;
use crate::kernel::{Element, prefetch_line};
use crate::matrix::storage::Storage;
use crate::parallel::Team;

/// Rows that are copied at a time: whole cache lines are written, and few pages are read.
const BAND: usize = 16;

impl<T: Element> Dense<'_, T> {
    pub(super) fn pack(&mut self, team: &Team, columns: &[usize]) -> Result<()> {
        let (matrix, rows) = (self.matrix, self.rows());
        let (held, added) = (self.copies.len(), rows * columns.len());
        let bytes = (held + added).saturating_mul(size_of::<T>());
        require_memory("a copy of the matrix's columns", bytes)?;
        self.copies.grow(held + added);
        let copies =
            MatMut::from_column_major_slice_mut(&mut self.copies[held..], rows, columns.len());
        let height = team.chunk_for(rows, 8 * added).next_multiple_of(BAND);
        team.for_bands(copies, height, |top, mut copies| {
            for start in (0..copies.nrows()).step_by(BAND) {
                let band = matrix.subrows(top + start, BAND.min(copies.nrows() - start));
                for (place, &column) in columns.iter().enumerate() {
                    let out =
                        copies.as_mut().col_mut(place).try_as_col_major_mut().expect("a copy");
                    let (source, out) =
                        (band.col(column), &mut out.as_slice_mut()[start..][..band.nrows()]);
                    prefetch_line(out.as_ptr().wrapping_add(4 * rows));
                    prefetch_line(out.as_ptr().wrapping_add(4 * rows + BAND / 2));
                    match out.first_chunk_mut::<BAND>() {
                        // Unrolled, so that the loads of several columns wait for memory together.
                        Some(out) => *out = std::array::from_fn(|row| source[row]),
                        None => {
                            out.iter_mut().zip(source.iter()).for_each(|(to, from)| *to = *from)
                        }
                    }
                }
            }
        });
        for (place, &column) in columns.iter().enumerate() {
            self.packed[column] = Some(held + place * rows);
        }
        Ok(())
    }

    /// The places in `columns` that are packed and those that are not, if the latter are few enough
    /// to be read across the rows sooner than all rows would be.
    pub(super) fn split(&self, columns: &[usize]) -> Option<(Vec<usize>, Vec<usize>)> {
        let (packed, others): (Vec<_>, Vec<_>) =
            (0..columns.len()).partition(|&k| self.has_columns([columns[k]]));
        (packed.len() + STRIDED_ENTRY_COST * others.len() < self.cols()).then_some((packed, others))
    }
}
