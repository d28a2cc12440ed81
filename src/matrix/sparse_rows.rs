//! Sparse storage by rows, for solves that only ever multiply by the whole matrix.

use std::ops::Range;

use super::quantized::Writer;
use super::sparse::Sparse;
use super::storage::{Storage, in_one_pass, spread};
use crate::constants::SPARSE_ENTRY_COST;
use crate::kernel::sparse::Position;
use crate::kernel::{ColumnStats, Element, zeros};
use crate::parallel::Team;

pub(super) struct SparseRows<'a, T: Element, I: Position> {
    /// The transpose, whose columns are the rows.
    lines: Sparse<'a, T, I>,
    counts: Vec<u32>,
    total: usize,
    /// All zero, since no column is full.
    centres: Vec<f64>,
}

impl<'a, T: Element, I: Position> SparseRows<'a, T, I> {
    /// None if a column is full, and so may need centring.
    pub fn boxed(lines: Sparse<'a, T, I>) -> Option<Box<dyn Storage + 'a>> {
        let (rows, mut counts) = (u32::try_from(lines.cols()).ok()?, zeros::<u32>(lines.rows()));
        for row in 0..lines.cols() {
            lines.column(row).entries().for_each(|(column, _)| counts[column] += 1);
        }
        let total = counts.iter().map(|&count| count as usize).sum();
        (!counts.contains(&rows))
            .then(|| Box::new(Self { lines, counts, total, centres: Vec::new() }) as _)
    }

    /// Each thread needs `width` sums of its own for a column, which must be small beside its work.
    fn members(&self, team: &Team, width: usize) -> usize {
        let members = team.members_for(SPARSE_ENTRY_COST * self.total);
        Team::with_room(members, 8 * width * self.cols(), 2 * self.total)
            .min(self.total / (4 * self.cols()))
            .max(1)
    }

    /// Has `job` add a row's terms to `width` sums for each column.
    fn sum_by_rows(
        &self,
        team: &Team,
        width: usize,
        job: impl Fn(usize, &mut [f64]) + Sync,
    ) -> Vec<f64> {
        let mut sums = zeros(width * self.cols());
        match self.members(team, width) {
            1 => (0..self.rows()).for_each(|row| job(row, &mut sums)),
            members => team.add_up(members, self.rows(), &mut sums, |rows, sums| {
                rows.for_each(|row| job(row, sums))
            }),
        }
        sums
    }
}

impl<T: Element, I: Position> Storage for SparseRows<'_, T, I> {
    fn rows(&self) -> usize {
        self.lines.cols()
    }

    fn cols(&self) -> usize {
        self.lines.rows()
    }

    fn entries(&self, column: usize) -> usize {
        self.counts[column] as usize
    }

    fn centring_row(&self, _row: usize) -> Vec<f64> {
        vec![f64::INFINITY; self.cols()]
    }

    fn centres(&self) -> &[f64] {
        &self.centres
    }

    fn centres_mut(&mut self) -> &mut Vec<f64> {
        &mut self.centres
    }

    fn all_stats(
        &self,
        team: &Team,
        weights: Option<&[f64]>,
        vector: &[f64],
        _: Option<&Writer<'_>>,
    ) -> Vec<ColumnStats> {
        let sums = self.sum_by_rows(team, 3, |row, sums| {
            let stats: &mut [ColumnStats] = bytemuck::cast_slice_mut(sums);
            let (weight, factor) = (weights.map_or(1.0, |weights| weights[row]), vector[row]);
            self.lines
                .column(row)
                .entries()
                .for_each(|(j, entry)| stats[j].include(entry, weight, factor));
        });
        bytemuck::cast_slice(&sums).to_vec()
    }

    fn column_stats(
        &self,
        team: &Team,
        columns: &[usize],
        weights: &[f64],
        out: &mut [ColumnStats],
    ) {
        let all = self.all_stats(team, Some(weights), weights, None);
        out.iter_mut().zip(columns).for_each(|(out, &column)| *out = all[column]);
    }

    fn dot(&self, team: &Team, columns: &[usize], vector: &[f64], out: &mut [f64]) {
        let all = self.sum_by_rows(team, 1, |row, sums| {
            if vector[row] != 0.0 {
                self.lines.column(row).add_to(vector[row], None, sums);
            }
        });
        out.iter_mut().zip(columns).for_each(|(out, &column)| *out = all[column]);
    }

    fn add(
        &self,
        team: &Team,
        columns: &[usize],
        factors: &[f64],
        weights: Option<&[f64]>,
        target: &mut [f64],
    ) {
        if columns.is_empty() {
            return;
        }
        let spread = spread(self.cols(), columns, factors);
        team.for_chunks(
            target,
            team.chunk_for(self.rows(), SPARSE_ENTRY_COST * self.total),
            |rows, target| {
                for (row, target) in rows.zip(target) {
                    *target += weights.map_or(1.0, |weights| weights[row])
                        * self.lines.column(row).dot(&spread);
                }
            },
        );
    }

    fn add_and_dot(
        &self,
        team: &Team,
        step: (&[usize], &[f64]),
        (weights, image): (&[f64], &mut [f64]),
        out: &mut [f64],
    ) {
        in_one_pass(
            (team, self.members(team, 1), self.cols()),
            step,
            (image, out),
            |first, image, factors, sums| {
                for (row, image) in (first..).zip(image) {
                    let line = self.lines.column(row);
                    *image += line.dot(factors);
                    line.add_to(*image * weights[row], None, sums);
                }
            },
        );
    }

    fn read(&self, column: usize, rows: Range<usize>, out: &mut [f64]) {
        for (row, out) in rows.zip(out) {
            *out = self
                .lines
                .column(row)
                .within(column..column + 1)
                .entries()
                .next()
                .map_or(0.0, |entry| entry.1);
        }
    }

    fn gather(&self, rows: &[usize], columns: &[usize], out: &mut [f64], stride: usize) {
        for (&row, out) in rows.iter().zip(out.chunks_mut(stride)) {
            out[..columns.len()].fill(0.0);
            let (Some(&first), Some(&last)) = (columns.first(), columns.last()) else { return };
            for (column, entry) in self.lines.column(row).within(first..last + 1).entries() {
                if let Ok(place) = columns.binary_search(&column) {
                    out[place] = entry;
                }
            }
        }
    }
}
