//! Column-major copies of some columns of a matrix that is stored otherwise.

use faer::MatMut;

use super::Dense;
use crate::constants::{COPY_BYTES, STRIDED_ENTRY_COST};
use crate::error::Result;
use crate::kernel::fallible::require_memory;
use crate::kernel::{Element, prefetch_line};
use crate::matrix::storage::Storage;
use crate::parallel::Team;

/// Rows that are copied at a time: whole cache lines are written, and few pages are read.
const BAND: usize = 16;
/// A round announces its doubtful columns, its working set and its support.
const RECENT: u32 = 2;

impl<T: Element> Dense<'_, T> {
    /// As `Storage::cache_columns`.
    pub(super) fn keep_packed(
        &mut self,
        team: &Team,
        columns: &[usize],
        singly: bool,
    ) -> Result<()> {
        if self.packed.is_empty() {
            return Ok(());
        }
        self.announcements = self.announcements.saturating_add(1);
        columns.iter().for_each(|&column| self.announced[column] = self.announcements);
        let mut missing =
            Vec::from_iter(columns.iter().copied().filter(|&j| self.packed[j].is_none()));
        // Most of the columns at once are read as fast by rows.
        let is_most = 2 * columns.len() > self.cols() && self.cols() >= 32;
        if missing.is_empty() || is_most && !singly {
            return Ok(());
        }
        let excess =
            (self.copies.len() / self.rows() + missing.len()).saturating_sub(self.most_packed());
        if excess > 0 {
            if !singly && (0..self.cols()).filter(|&j| self.is_idle(j)).count() < excess {
                return Ok(());
            }
            self.drop_idle();
        }
        missing.sort_unstable();
        self.pack(team, &missing)
    }

    /// The bytes of copies that leave room for a Gram matrix within half of the input: a quarter of it,
    /// or a third together with a quantized copy, which goes with small working sets. None if that
    /// alone takes more.
    pub(super) fn room(&self, with_quantized: bool) -> Option<usize> {
        let stored = self.rows() * self.cols();
        let (share, taken) = if with_quantized { (3, 2 * stored) } else { (4, 0) };
        (stored * size_of::<T>() / share).max(COPY_BYTES).checked_sub(taken)
    }

    /// The columns that fit in that room.
    pub(super) fn most_packed(&self) -> usize {
        self.room(self.is_quantized).unwrap_or(0) / size_of::<T>() / self.rows().max(1)
    }

    /// Whether a column has a copy that has not been asked for lately.
    fn is_idle(&self, column: usize) -> bool {
        self.packed[column].is_some() && self.announcements - self.announced[column] >= RECENT
    }

    fn drop_idle(&mut self) {
        let held = (0..self.cols()).filter_map(|j| Some((self.packed[j]?, j)));
        let (idle, mut kept): (Vec<_>, Vec<_>) = held.partition(|&(_, j)| self.is_idle(j));
        let (rows, mut holes) = (self.rows(), Vec::from_iter(idle.iter().map(|own| own.0)));
        let end = kept.len() * rows;
        holes.retain(|&start| start < end);
        kept.retain(|&(start, _)| start >= end);
        idle.into_iter().for_each(|(_, j)| self.packed[j] = None);
        for ((start, j), hole) in kept.into_iter().zip(holes) {
            self.copies.copy_within(start..start + rows, hole);
            self.packed[j] = Some(hole);
        }
        self.copies.truncate(end);
    }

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

#[cfg(test)]
mod tests {
    use faer::{Mat, MatRef};

    use super::*;

    #[test]
    fn idle_copies_make_room_and_the_others_stay_right() {
        let (transposed, team) = (Mat::from_fn(12, 5, |j, i| (10 * j + i) as f64), Team::new(1));
        let mut dense = Dense::new(transposed.transpose(), &team).unwrap();
        for columns in [&[0, 3, 5][..], &[7, 1], &[3, 9]] {
            dense.keep_packed(&team, columns, true).unwrap();
        }
        assert_eq!(Vec::from_iter((0..12).filter(|&j| dense.is_idle(j))), [0, 5]);
        dense.drop_idle();
        dense.keep_packed(&team, &[11, 0], true).unwrap();
        let packed = Vec::from_iter((0..12).filter(|&j| dense.has_columns([j])));
        assert_eq!((&packed[..], dense.copies.len()), (&[0, 1, 3, 7, 9, 11][..], 30));
        for j in packed {
            assert!(dense.column(j, 0..5).entries.iter().eq(transposed.row(j).iter()));
        }
    }

    #[test]
    fn copies_of_a_large_matrix_keep_to_their_share_of_it() {
        // Zeros take no memory while they are only read.
        let (double, single, team) =
            (vec![0.0_f64; 30_000_000], vec![0.0_f32; 30_000_000], Team::new(1));
        let first = |count: usize| Vec::from_iter(0..count);
        let mut dense =
            Dense::new(MatRef::from_row_major_slice(&double, 5000, 6000), &team).unwrap();
        assert!(!dense.would_overfill(&first(1500)) && dense.would_overfill(&first(1501)));
        assert!(dense.quantized(true).is_some());
        assert!(!dense.would_overfill(&first(500)) && dense.would_overfill(&first(501)));
        dense.keep_packed(&team, &first(501), true).unwrap();
        assert!(dense.quantized(true).is_none());

        let by_columns = MatRef::from_column_major_slice(&single, 1000, 30_000);
        let mut dense = Dense::new(by_columns, &team).unwrap();
        assert!(dense.quantized(true).is_none() && !dense.would_overfill(&first(30_000)));
    }
}
