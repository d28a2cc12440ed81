//! Checks a sparse matrix, and brings it to sorted columns without repeats if it is not so already.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering::Relaxed};

use super::view::{Integers, Matrix, SparseView, Values, View};
use crate::error::{Error, Result};
use crate::kernel::sparse::Position;
use crate::kernel::{Element, Kernels, One, fallible, prefetch_line, touched};
use crate::parallel::Team;

/// An owned matrix of sorted columns without repeats.
pub(crate) struct Compressed<T = f64> {
    pub(super) rows: usize,
    pub(super) offsets: Vec<u64>,
    pub(super) indices: Vec<u32>,
    pub(super) values: Vec<T>,
}

impl Compressed {
    /// Checks a sparse `matrix`, and returns a copy if the solver cannot use it as it lies.
    pub fn if_needed(matrix: Matrix<'_>, team: &Team) -> Result<Option<Self>> {
        let View::Sparse(view) = matrix.view else { return Ok(None) };
        Self::of_checked(matrix, view, check(matrix, view, team)?, team)
    }

    /// [`Self::if_needed`], with the result of [`check`].
    pub(super) fn of_checked(
        matrix: Matrix<'_>,
        view: SparseView<'_>,
        is_sorted: bool,
        team: &Team,
    ) -> Result<Option<Self>> {
        if view.by_columns && is_sorted {
            return Ok(None);
        }
        // Transposing sorts, so unsorted columns are transposed twice.
        let mut copy = transpose(matrix, view, team)?;
        if view.by_columns {
            let by_rows = copy.view().transpose();
            let View::Sparse(view) = by_rows.view else { unreachable!("a compressed matrix") };
            copy = transpose(by_rows, view, team)?;
        }
        if !is_sorted {
            copy.merge_repeats();
        }
        Ok(Some(copy))
    }

    pub fn view(&self) -> Matrix<'_> {
        Matrix::csc(self.rows, self.offsets.len() - 1, &self.offsets, &self.indices, &self.values)
            .expect("arrays of matching lengths")
    }

    fn merge_repeats(&mut self) {
        let (mut start, mut kept) = (0, 0);
        for offset in &mut self.offsets[1..] {
            let first = kept;
            for at in std::mem::replace(&mut start, offset.get())..offset.get() {
                if kept > first && self.indices[kept - 1] == self.indices[at] {
                    self.values[kept - 1] += self.values[at];
                } else {
                    (self.indices[kept], self.values[kept]) = (self.indices[at], self.values[at]);
                    kept += 1;
                }
            }
            *offset = kept as u64;
        }
        self.indices.truncate(kept);
        self.values.truncate(kept);
    }
}

/// The indices of a checked matrix, if they are narrow and all of its entries are 1.
pub(super) fn indices_of_ones<'a>(view: SparseView<'a>, team: &Team) -> Option<&'a [u32]> {
    fn are_ones<T: Element>(values: &[T], team: &Team) -> bool {
        let are_ones = |run: &[T]| run.iter().fold(true, |all, value| all & (value.widen() == 1.0));
        let parts = |part: Range<usize>| values[part].chunks(512).all(are_ones);
        parts(0..values.len().min(512))
            && !team.map(values.len(), values.len(), parts).contains(&false)
    }
    match (view.indices, view.values) {
        (Integers::Narrow(i), Values::Double(values)) => are_ones(values, team).then_some(i),
        (Integers::Narrow(i), Values::Single(values)) => are_ones(values, team).then_some(i),
        (Integers::Wide(_), _) => None,
    }
}

/// The columns of a checked matrix of ones, whose sorted rows have these `indices`.
pub(super) fn transpose_ones(
    matrix: Matrix<'_>,
    view: SparseView<'_>,
    indices: &[u32],
    team: &Team,
) -> Result<Compressed<One>> {
    transpose_arrays(matrix, view, (indices, &vec![One; indices.len()]), team)
}

/// The number of stored lines, and the length of each.
fn lines_and_length(matrix: Matrix<'_>) -> (usize, usize) {
    let (rows, cols) = (matrix.rows(), matrix.cols());
    if matrix.is_by_columns() { (cols, rows) } else { (rows, cols) }
}

/// Checks offsets and indices, and tells whether the indices of every line strictly increase.
pub(super) fn check(matrix: Matrix<'_>, view: SparseView<'_>, team: &Team) -> Result<bool> {
    let (lines, length) = lines_and_length(matrix);
    let (first, last) = (view.offsets.at(0), view.offsets.at(lines));
    if first != view.offset_base || last.wrapping_sub(first) != view.indices.len() {
        return Err(Error::Matrix(format!(
            "the offsets run from {first} to {last}, but must run from {} over {} entries",
            view.offset_base,
            view.indices.len()
        )));
    }
    if let Some(line) = (0..lines).find(|&line| view.offsets.at(line) > view.offsets.at(line + 1)) {
        return Err(Error::Matrix(format!("the offsets decrease after position {line}")));
    }
    match view.indices {
        Integers::Narrow(indices) => check_indices(view, indices, length, team),
        Integers::Wide(indices) => check_indices(view, indices, length, team),
    }
}

fn check_indices<I: Position>(
    view: SparseView<'_>,
    indices: &[I],
    length: usize,
    team: &Team,
) -> Result<bool> {
    let is_outside = |index: &I| index.get().wrapping_sub(view.index_base) >= length;
    let (any_outside, any_unsorted) = (AtomicBool::new(false), AtomicBool::new(false));
    let lines = view.offsets.len() - 1;
    let chunk = team.chunk_for(lines, indices.len());
    team.run(lines.div_ceil(chunk), &|part| {
        let start = |line: usize| view.offsets.at(line) - view.offset_base;
        let lines = part * chunk..lines.min((part + 1) * chunk);
        let own = &indices[start(lines.start)..start(lines.end)];
        // Lines are too short to scan one by one. They are sorted if every fall in the whole run
        // of indices is at the start of a line.
        let (outside, falls) = Kernels::detect().vectorise(
            #[inline(always)]
            || {
                let pairs = own.iter().zip(own.get(1..).unwrap_or_default());
                let falls: usize = pairs.map(|(a, b)| usize::from(a >= b)).sum();
                (own.iter().fold(false, |any, index| any | is_outside(index)), falls)
            },
        );
        let (first, mut falls_at_starts) = (start(lines.start), 0);
        for line in lines {
            let at = start(line);
            if at > first && at < start(line + 1) {
                falls_at_starts += usize::from(indices[at - 1] >= indices[at]);
            }
        }
        any_outside.fetch_or(outside, Relaxed);
        any_unsorted.fetch_or(falls != falls_at_starts, Relaxed);
    });
    if any_outside.into_inner() {
        let at = indices.iter().position(is_outside).unwrap_or_default();
        return Err(Error::Matrix(format!(
            "the index at position {at} is not among the {length} that start at {}",
            view.index_base
        )));
    }
    Ok(!any_unsorted.into_inner())
}

/// The stored lines of a checked matrix become rows. sprs cannot do this: it takes neither indices
/// that are unsorted or count from one, nor a change of index type on the way.
fn transpose(matrix: Matrix<'_>, view: SparseView<'_>, team: &Team) -> Result<Compressed> {
    use {Integers::*, Values::*};
    match (view.indices, view.values) {
        (Narrow(i), Double(v)) => transpose_arrays(matrix, view, (i, v), team),
        (Narrow(i), Single(v)) => transpose_arrays(matrix, view, (i, v), team),
        (Wide(i), Double(v)) => transpose_arrays(matrix, view, (i, v), team),
        (Wide(i), Single(v)) => transpose_arrays(matrix, view, (i, v), team),
    }
}

/// Each member counts a run of lines, and then fills in its own stretch of each column.
fn transpose_arrays<I: Position, T: Element, U: Element>(
    matrix: Matrix<'_>,
    view: SparseView<'_>,
    (old_indices, old_values): (&[I], &[T]),
    team: &Team,
) -> Result<Compressed<U>> {
    const WHAT: &str = "a reordered copy of the matrix";
    if u32::try_from(matrix.rows().max(matrix.cols())).is_err() {
        return Err(Error::Matrix(format!(
            "a matrix of {} × {} is too large to be reordered",
            matrix.rows(),
            matrix.cols()
        )));
    }
    let ((lines, length), entries) = (lines_and_length(matrix), old_indices.len());
    let members = Team::with_room(team.members_for(entries), 8 * length, 4 * entries)
        .min(entries / length.max(1))
        .max(1);
    fallible::require_memory(
        WHAT,
        8 * (members + 1) * (length + 1) + (4 + size_of::<U>()) * entries,
    )?;
    let start = |line: usize| view.offsets.at(line) - view.offset_base;
    let own_lines = |member: usize| member * lines / members..(member + 1) * lines / members;
    let mut places =
        (0..members).map(|_| fallible::zeros(WHAT, length)).collect::<Result<Vec<Vec<u64>>>>()?;
    team.for_chunks(&mut places, 1, |member, counts| {
        let (own, counts) = (own_lines(member.start), &mut counts[0][..]);
        let own = &old_indices[start(own.start)..start(own.end)];
        own.iter().for_each(|index| counts[index.get() - view.index_base] += 1);
    });
    let mut offsets: Vec<u64> = fallible::zeros(WHAT, length + 1)?;
    for column in 0..length {
        let claim =
            |first: u64, own: &mut Vec<u64>| first + std::mem::replace(&mut own[column], first);
        offsets[column + 1] = places.iter_mut().fold(offsets[column], claim);
    }
    let (mut indices, mut values): (Vec<u32>, Vec<U>) =
        (touched(fallible::zeros(WHAT, entries)?), touched(fallible::zeros(WHAT, entries)?));
    let shared = (AtomicPtr::new(indices.as_mut_ptr()), AtomicPtr::new(values.as_mut_ptr()));
    team.for_chunks(&mut places, 1, |member, places| {
        let (indices, values, places) =
            (shared.0.load(Relaxed), shared.1.load(Relaxed), &mut places[0][..]);
        for line in own_lines(member.start) {
            for at in start(line)..start(line + 1) {
                // The writes are scattered too widely for the hardware to foresee.
                if let Some(ahead) = old_indices.get(at + 24) {
                    let place = places[ahead.get() - view.index_base].get();
                    prefetch_line(indices.wrapping_add(place));
                    if size_of::<U>() > 0 {
                        prefetch_line(values.wrapping_add(place));
                    }
                }
                let next = &mut places[old_indices[at].get() - view.index_base];
                // SAFETY: the counts above have given each entry a place of its own, below `entries`.
                unsafe {
                    indices.add(next.get()).write(line as u32);
                    values.add(next.get()).write(U::narrow(old_values[at].widen()));
                }
                *next += 1;
            }
        }
    });
    Ok(Compressed { rows: lines, offsets, indices, values })
}
