//! Sparse storage by columns.

use crate::kernel::wide::Entries;
use std::borrow::Cow;
use std::ops::Range;

use super::canonical::{self, Compressed};
use super::quantized::Writer;
use super::sparse_rows::SparseRows;
use super::storage::{LaneProducts, SparseAccumulator, Storage};
use super::view::{Integers, Matrix, SparseView, Values, View};
use crate::constants::{SEARCHED_ENTRIES, SHORT_COLUMN, SPARSE_ENTRY_COST};
use crate::error::Result;
use crate::kernel::fallible::require_memory;
use crate::kernel::sparse::{Column, Lanes, Position};
use crate::kernel::{ColumnStats, Element, One, touched, zeros};
use crate::parallel::Team;

/// The storage for `matrix`, whose arrays are `view`.
pub(super) fn open<'a>(
    matrix: Matrix<'a>,
    view: SparseView<'a>,
    team: &Team,
) -> Result<Box<dyn Storage + 'a>> {
    let is_sorted = canonical::check(matrix, view, team)?;
    let offsets = Offsets::Borrowed(view.offsets, view.offset_base);
    let (rows, base) = (matrix.rows(), view.index_base);
    if is_sorted && let Some(indices) = canonical::indices_of_ones(view, team) {
        return Ok(match view.by_columns {
            true => Box::new(Sparse::of_ones(rows, offsets, indices, base)),
            false => own(canonical::transpose_ones(matrix, view, indices, team)?),
        });
    } else if let Some(copy) = Compressed::of_checked(matrix, view, is_sorted, team)? {
        return Ok(own(copy));
    }
    use {Integers::*, Values::*};
    Ok(match (view.indices, view.values) {
        (Narrow(i), Double(v)) => Box::new(Sparse::new(rows, offsets, i.into(), v.into(), base)),
        (Narrow(i), Single(v)) => Box::new(Sparse::new(rows, offsets, i.into(), v.into(), base)),
        (Wide(i), Double(v)) => Box::new(Sparse::new(rows, offsets, i.into(), v.into(), base)),
        (Wide(i), Single(v)) => Box::new(Sparse::new(rows, offsets, i.into(), v.into(), base)),
    })
}

/// The storage for a `matrix` of sorted rows as it lies, if it can have one.
pub(super) fn open_by_rows<'a>(
    matrix: Matrix<'a>,
    team: &Team,
) -> Result<Option<Box<dyn Storage + 'a>>> {
    let View::Sparse(view) = matrix.view else { return Ok(None) };
    if view.by_columns || !canonical::check(matrix, view, team)? {
        return Ok(None);
    }
    let offsets = Offsets::Borrowed(view.offsets, view.offset_base);
    let (length, base) = (matrix.cols(), view.index_base);
    if let Some(indices) = canonical::indices_of_ones(view, team) {
        return Ok(SparseRows::boxed(Sparse::of_ones(length, offsets, indices, base)));
    }
    use {Integers::*, Values::*};
    Ok(match (view.indices, view.values) {
        (Narrow(i), Double(v)) => {
            SparseRows::boxed(Sparse::new(length, offsets, i.into(), v.into(), base))
        }
        (Narrow(i), Single(v)) => {
            SparseRows::boxed(Sparse::new(length, offsets, i.into(), v.into(), base))
        }
        (Wide(i), Double(v)) => {
            SparseRows::boxed(Sparse::new(length, offsets, i.into(), v.into(), base))
        }
        (Wide(i), Single(v)) => {
            SparseRows::boxed(Sparse::new(length, offsets, i.into(), v.into(), base))
        }
    })
}

fn own<T: Element>(
    Compressed { rows, offsets, indices, values }: Compressed<T>,
) -> Box<dyn Storage> {
    Box::new(Sparse::new(rows, Offsets::Owned(offsets), indices.into(), values.into(), 0))
}

enum Offsets<'a> {
    Borrowed(Integers<'a>, usize),
    Owned(Vec<u64>),
}

/// Columns that [`Compressed::if_needed`] has checked or made.
pub(super) struct Sparse<'a, T: Element, I: Position> {
    rows: usize,
    offsets: Offsets<'a>,
    indices: Cow<'a, [I]>,
    values: Cow<'a, [T]>,
    base: usize,
    /// Empty, or nonzero for full columns only. Any other is centred after its products.
    centres: Vec<f64>,
}

impl<'a> Sparse<'a, One, u32> {
    fn of_ones(rows: usize, offsets: Offsets<'a>, indices: &'a [u32], base: usize) -> Self {
        Self::new(rows, offsets, indices.into(), vec![One; indices.len()].into(), base)
    }
}

impl<'a, T: Element, I: Position> Sparse<'a, T, I> {
    fn new(
        rows: usize,
        offsets: Offsets<'a>,
        indices: Cow<'a, [I]>,
        values: Cow<'a, [T]>,
        base: usize,
    ) -> Self {
        Self { rows, offsets, indices, values, base, centres: Vec::new() }
    }

    #[inline(always)]
    fn span(&self, column: usize) -> Range<usize> {
        match &self.offsets {
            Offsets::Borrowed(all, base) => all.at(column) - base..all.at(column + 1) - base,
            Offsets::Owned(all) => all[column].get()..all[column + 1].get(),
        }
    }

    #[inline(always)]
    pub fn column(&self, column: usize) -> Column<'_, T, I> {
        let span = self.span(column);
        let (indices, values) = (&self.indices[span.clone()], &self.values[span]);
        let centre = self.centres.get(column).copied().unwrap_or(0.0);
        // SAFETY: `open` has checked every borrowed index, and a `Compressed` is valid as made.
        unsafe { Column::new(indices, values, self.base, centre, self.rows) }
    }

    /// Roughly the cost of reading `columns`, from a sample of them.
    fn cost(&self, columns: &[usize]) -> usize {
        let stride = columns.len().div_ceil(64).max(1);
        SPARSE_ENTRY_COST
            * stride
            * columns.iter().step_by(stride).map(|&j| self.entries(j)).sum::<usize>()
    }

    /// `out[k] = value(column k of columns)`
    fn map<V: Send>(
        &self,
        team: &Team,
        columns: &[usize],
        out: &mut [V],
        value: impl Fn(Column<'_, T, I>) -> V + Sync,
    ) {
        team.for_chunks(out, team.chunk_for(columns.len(), self.cost(columns)), |place, out| {
            let columns = &columns[place];
            for (k, out) in out.iter_mut().enumerate() {
                if let Some(&ahead) = columns.get(k + 2) {
                    self.column(ahead).prefetch();
                }
                *out = value(self.column(columns[k]));
            }
        });
    }
}

impl<T: Element, I: Position> Storage for Sparse<'_, T, I> {
    fn rows(&self) -> usize {
        self.rows
    }

    fn cols(&self) -> usize {
        match &self.offsets {
            Offsets::Borrowed(offsets, _) => offsets.len() - 1,
            Offsets::Owned(offsets) => offsets.len() - 1,
        }
    }

    fn entries(&self, column: usize) -> usize {
        self.span(column).len()
    }

    fn centring_row(&self, row: usize) -> Vec<f64> {
        let entry = |span: Range<usize>| match span.len() == self.rows {
            true => self.values[span.start + row].widen(),
            false => f64::INFINITY,
        };
        (0..self.cols()).map(|column| entry(self.span(column))).collect()
    }

    fn centres(&self) -> &[f64] {
        &self.centres
    }

    fn centres_mut(&mut self) -> &mut Vec<f64> {
        &mut self.centres
    }

    fn condensed(&self, team: &Team) -> Option<Box<dyn Storage>> {
        let bytes = 12 * self.values.len() + 16 * self.rows + 600 * self.cols();
        require_memory("a condensed copy", bytes).ok()?;
        super::condense::condense((self.rows, self.cols()), |j| self.column(j), team).map(own)
    }

    fn all_stats(
        &self,
        team: &Team,
        weights: Option<&[f64]>,
        vector: &[f64],
        _: Option<&Writer<'_>>,
    ) -> Vec<ColumnStats> {
        // The dual SVM starts from zero, and its vector is too long to be read for nothing.
        let vector = vector.iter().any(|&entry| entry != 0.0).then_some(vector);
        let mut out: Vec<ColumnStats> = touched(zeros(self.cols()));
        let chunk = team.chunk_for(out.len(), SPARSE_ENTRY_COST * self.values.len());
        team.for_chunks(&mut out, chunk, |columns, out| {
            columns
                .zip(out)
                .for_each(|(j, out)| *out = self.column(j).column_stats(weights, vector));
        });
        out
    }

    fn column_stats(
        &self,
        team: &Team,
        columns: &[usize],
        weights: &[f64],
        out: &mut [ColumnStats],
    ) {
        self.map(team, columns, out, |column| column.column_stats(Some(weights), None));
    }

    fn lane_products(&self) -> Option<&dyn LaneProducts> {
        Some(self)
    }

    fn prefetch(&self, column: usize) {
        self.column(column).prefetch();
    }

    fn steps_in_turn(&self) -> bool {
        true
    }

    fn step_in_turn(
        &self,
        columns: &[usize],
        (weights, vector): (Option<&[f64]>, &mut [f64]),
        factor: &mut dyn FnMut(usize, f64) -> f64,
    ) {
        for (place, &column) in columns.iter().enumerate() {
            // A neighbour is on its way already.
            if let Some(&[before, soon]) = columns.get(place + 2..place + 4)
                && soon != before + 1
            {
                self.column(soon).prefetch();
            }
            let column = self.column(column);
            let factor = factor(place, column.dot(vector));
            if column.len() <= SHORT_COLUMN || factor != 0.0 {
                column.add_to(factor, weights, vector);
            }
        }
    }

    fn dot(&self, team: &Team, columns: &[usize], vector: &[f64], out: &mut [f64]) {
        match *columns {
            [column] => out[0] = self.column(column).dot(vector),
            _ => self.map(team, columns, out, |column| column.dot(vector)),
        }
    }

    fn add(
        &self,
        team: &Team,
        columns: &[usize],
        factors: &[f64],
        weights: Option<&[f64]>,
        target: &mut [f64],
    ) {
        if let [column] = *columns {
            return self.column(column).add_to(factors[0], weights, target);
        }
        let add = |place: Range<usize>, target: &mut [f64]| {
            for k in place.filter(|&k| factors[k] != 0.0) {
                self.column(columns[k]).add_to(factors[k], weights, target);
            }
        };
        // Each thread needs a target of its own, which must be no longer than its work.
        let entries = self.cost(columns) / SPARSE_ENTRY_COST;
        let wanted = team.members_for(SPARSE_ENTRY_COST * entries);
        let apart = Team::with_room(wanted, 8 * self.rows, entries).min(entries / self.rows.max(1));
        // Or it takes some rows of each column, and has to find those.
        let strips = wanted.min(entries / SEARCHED_ENTRIES / columns.len().max(1));
        if strips > apart.max(2) {
            team.for_chunks(target, self.rows.div_ceil(strips), |rows, target| {
                for (&column, &factor) in columns.iter().zip(factors).filter(|(_, f)| **f != 0.0) {
                    let weights = weights.map(|weights| &weights[rows.clone()]);
                    self.column(column).strip(rows.clone()).add_to(factor, weights, target);
                }
            });
        } else if apart > 1 {
            team.add_up(apart, columns.len(), target, add);
        } else {
            add(0..columns.len(), target);
        }
    }

    fn accumulate(
        &self,
        _team: &Team,
        columns: &[usize],
        factors: &[f64],
        image: &mut SparseAccumulator,
    ) {
        for (&column, &factor) in columns.iter().zip(factors).filter(|(_, f)| **f != 0.0) {
            self.column(column).entries().for_each(|(row, entry)| image.add(row, factor * entry));
        }
    }

    fn read(&self, column: usize, rows: Range<usize>, out: &mut [f64]) {
        out.fill(0.0);
        let entries = self.column(column).within(rows.clone()).entries();
        entries.for_each(|(row, entry)| out[row - rows.start] = entry);
    }

    fn copy_entries(&self, column: usize, rows: Range<usize>, out: &mut Entries) {
        let whole = self.column(column);
        let own = if rows.len() == self.rows { whole } else { whole.within(rows.clone()) };
        out.rows.clear();
        out.rows.extend(own.entries().map(|(row, _)| (row - rows.start) as u32));
        out.values.clear();
        out.values.extend(own.entries().map(|(_, value)| value));
    }

    fn gather(&self, rows: &[usize], columns: &[usize], out: &mut [f64], stride: usize) {
        let (Some(&first), Some(&last)) = (rows.first(), rows.last()) else { return };
        let mut places = vec![None; last + 1 - first];
        for (place, (&row, out)) in rows.iter().zip(out.chunks_mut(stride)).enumerate() {
            places[row - first] = Some(place as u32);
            out[..columns.len()].fill(0.0);
        }
        for (k, &column) in columns.iter().enumerate() {
            for (row, entry) in self.column(column).within(first..last + 1).entries() {
                if let Some(place) = places[row - first] {
                    out[place as usize * stride + k] = entry;
                }
            }
        }
    }

    fn filled(&self, columns: &[usize]) -> Result<Option<Box<dyn Storage>>> {
        let length = self.values.len() + columns.len() * self.rows;
        require_memory("a copy of the sparse matrix", length.saturating_mul(8 + size_of::<I>()))?;
        let (mut offsets, mut indices, mut values) =
            (vec![0], Vec::with_capacity(length), Vec::with_capacity(length));
        for column in 0..self.cols() {
            let (span, start) = (self.span(column), values.len());
            let own = self.indices[span.clone()].iter().zip(&self.values[span]);
            if columns.binary_search(&column).is_ok() {
                indices.extend((0..self.rows).map(|row| I::new(row + self.base)));
                values.resize(start + self.rows, 0.0);
                own.for_each(|(i, value)| values[start + i.get() - self.base] = value.widen());
            } else {
                indices.extend(own.clone().map(|entry| *entry.0));
                values.extend(own.map(|entry| entry.1.widen()));
            }
            offsets.push(values.len() as u64);
        }
        let offsets = Offsets::Owned(offsets);
        Ok(Some(Box::new(Sparse::new(
            self.rows,
            offsets,
            indices.into(),
            values.into(),
            self.base,
        ))))
    }
}

impl<T: Element, I: Position> LaneProducts for Sparse<'_, T, I> {
    fn scatter(
        &self,
        column: usize,
        factor: f64,
        weights: Option<&[f64]>,
        lane: usize,
        panel: &mut [Lanes],
    ) {
        for (row, entry) in self.column(column).entries() {
            panel[row].0[lane] =
                (factor * entry * weights.map_or(1.0, |weights| weights[row])) as f32;
        }
    }

    fn clear(&self, column: usize, panel: &mut [Lanes]) {
        self.column(column).entries().for_each(|(row, _)| panel[row] = Lanes::default());
    }

    fn dot_lanes(&self, column: usize, factor: f64, panel: &[Lanes]) -> Lanes {
        self.column(column).dot_lanes(factor, panel)
    }
}
