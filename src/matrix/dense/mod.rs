//! Dense storage in either order.
//!
//! Whole passes follow the storage's own order. Of a row-major matrix, the columns in use are
//! packed into a column-major copy.

mod blocks;
mod packing;
mod passes;

use std::ops::Range;

use faer::MatRef;

use crate::backend::Product;
use crate::constants::{NARROW_BLOCK, WIDE_MATRIX};
use crate::error::Result;
use crate::kernel::fallible::require_memory;
use crate::kernel::{Buffer, ColumnStats, Element, Kernels, Line, prefetch_line, touched, zeros};
use crate::matrix::quantized::{self, Quantized, Writer};
use crate::matrix::storage::{Storage, in_one_pass, in_two_passes, spread};
use crate::parallel::Team;

pub(super) struct Dense<'a, T> {
    matrix: MatRef<'a, T>,
    kernels: Kernels,
    centres: Vec<f64>,
    /// Columns copied from a matrix that is not column-major.
    copies: Buffer<T>,
    /// For each column, where its copy starts.
    packed: Vec<Option<usize>>,
    /// By column, the last announcement that named it, and how many there have been.
    announced: Vec<u32>,
    announcements: u32,
    is_quantized: bool,
}

impl<'a, T: Element> Dense<'a, T> {
    pub fn new(matrix: MatRef<'a, T>, team: &Team) -> Result<Self> {
        require_memory("the matrix's columns", matrix.ncols().saturating_mul(32))?;
        let (kernels, centres) = (Kernels::detect(), zeros(matrix.ncols()));
        let mut dense = Self {
            matrix,
            kernels,
            centres,
            copies: Buffer::default(),
            packed: Vec::new(),
            announced: Vec::new(),
            announcements: 0,
            is_quantized: false,
        };
        if !dense.is_column_major() {
            (dense.packed, dense.announced) = (vec![None; matrix.ncols()], zeros(matrix.ncols()));
            if matrix.col_stride() != 1 {
                dense.pack(team, &Vec::from_iter(0..matrix.ncols()))?;
            }
        }
        Ok(dense)
    }

    fn is_column_major(&self) -> bool {
        self.matrix.row_stride() == 1 || self.matrix.nrows() <= 1
    }

    fn has_columns(&self, columns: impl IntoIterator<Item = usize>) -> bool {
        self.packed.is_empty() || columns.into_iter().all(|column| self.packed[column].is_some())
    }

    /// Part of a column that is stored or packed.
    #[inline(always)]
    fn column(&self, column: usize, rows: Range<usize>) -> Line<'_, T> {
        let length = self.matrix.nrows();
        let entries = match self.packed.get(column) {
            Some(start) => &self.copies[start.expect("a packed column")..][..length],
            // SAFETY: nothing is packed only if a column's entries are adjacent.
            None => unsafe { std::slice::from_raw_parts(self.matrix.col(column).as_ptr(), length) },
        };
        Line { entries: &entries[rows], centre: self.centres[column] }
    }

    /// What rows are less, unless that is all zeros.
    fn row_centres(&self) -> Option<&[f64]> {
        Some(&self.centres[..self.cols()])
            .filter(|centres| centres.iter().any(|&centre| centre != 0.0))
    }

    /// Some of `columns`, whose entries in a row lie in about all the cache lines that theirs do.
    fn cache_lines(columns: &[usize]) -> Vec<usize> {
        let mut lines = columns.to_vec();
        lines.dedup_by_key(|column| *column * size_of::<T>() / 64);
        lines.extend(columns.last());
        lines
    }

    /// Starts to load those `lines` of a row that comes some way after this one. The hardware
    /// foresees no jumps between rows.
    #[inline(always)]
    fn prefetch_across(&self, row: usize, lines: &[usize]) {
        let ahead =
            self.matrix.as_ptr().wrapping_offset((row + 16) as isize * self.matrix.row_stride());
        lines.iter().for_each(|&column| prefetch_line(ahead.wrapping_add(column)));
    }

    /// A row of a row-major matrix.
    #[inline(always)]
    fn row(&self, row: usize) -> &[T] {
        self.matrix.row(row).try_as_row_major().expect("a row-major matrix").as_slice()
    }
}

fn pick<V: Copy>(values: &[V], places: &[usize]) -> Vec<V> {
    places.iter().map(|&place| values[place]).collect()
}

impl<T: Element> Storage for Dense<'_, T> {
    fn rows(&self) -> usize {
        self.matrix.nrows()
    }

    fn cols(&self) -> usize {
        self.matrix.ncols()
    }

    fn entries(&self, _column: usize) -> usize {
        self.rows()
    }

    fn centring_row(&self, row: usize) -> Vec<f64> {
        self.matrix.row(row).iter().map(|entry| entry.widen()).collect()
    }

    fn centres(&self) -> &[f64] {
        &self.centres
    }

    fn centres_mut(&mut self) -> &mut Vec<f64> {
        &mut self.centres
    }

    fn quantized(&mut self, is_proven: bool) -> Option<Quantized> {
        let (rows, cols) = self.matrix.shape();
        // It must leave room for what cannot be done without.
        let fits = || require_memory("a 16-bit copy", 4 * rows * cols + 600 * cols).is_ok();
        // It saves less beside `f32`, and beside rows, from which the doubtful columns must be copied.
        let merits = [size_of::<T>() > 4, self.is_column_major(), cols >= WIDE_MATRIX * rows];
        let is_due = is_proven || merits.iter().filter(|&&merit| merit).count() >= 2;
        let has_room = self.room(true) >= Some(size_of_val(&self.copies[..]));
        self.is_quantized = is_due && has_room && quantized::is_worthwhile(rows, cols) && fits();
        self.is_quantized.then(|| Quantized::new(rows, cols, self.has_columns(0..cols)))
    }

    fn all_stats(
        &self,
        team: &Team,
        weights: Option<&[f64]>,
        vector: &[f64],
        quantized: Option<&Writer<'_>>,
    ) -> Vec<ColumnStats> {
        if !self.has_columns(0..self.cols()) {
            return self.stats_by_rows(team, (weights, vector), quantized);
        }
        let mut out = touched(zeros(self.cols()));
        self.stats_by_columns(team, |k| k, (weights, vector), quantized, &mut out);
        out
    }

    fn column_stats(
        &self,
        team: &Team,
        columns: &[usize],
        weights: &[f64],
        out: &mut [ColumnStats],
    ) {
        if self.has_columns(columns.iter().copied()) {
            return self.stats_by_columns(
                team,
                |k| columns[k],
                (Some(weights), weights),
                None,
                out,
            );
        }
        let all = self.stats_by_rows(team, (Some(weights), weights), None);
        out.iter_mut().zip(columns).for_each(|(out, &column)| *out = all[column]);
    }

    fn cache_columns(&mut self, team: &Team, columns: &[usize], singly: bool) -> Result<()> {
        self.keep_packed(team, columns, singly)
    }

    fn would_overfill(&self, columns: &[usize]) -> bool {
        columns.len() > self.most_packed() && self.lies_across_rows(columns)
    }

    fn lies_across_rows(&self, columns: &[usize]) -> bool {
        !self.has_columns(columns.iter().copied())
    }

    fn prefetch(&self, column: usize) {
        if self.has_columns([column]) {
            let entries = self.column(column, 0..self.rows()).entries;
            entries.iter().step_by(8).take(16).for_each(|entry| prefetch_line(entry));
        }
    }

    fn dot(&self, team: &Team, columns: &[usize], vector: &[f64], out: &mut [f64]) {
        let (rows, count, backend) = (self.rows(), columns.len(), team.backend);
        if !self.has_columns(columns.iter().copied()) {
            if let Some((packed, others)) = self.split(columns) {
                let mut dots = vec![0.0; count];
                let (near, far) = dots.split_at_mut(packed.len());
                self.dot(team, &pick(columns, &packed), vector, near);
                let columns = pick(columns, &others);
                let lines = Self::cache_lines(&columns);
                team.add_up(team.members_for(8 * rows * far.len()), rows, far, |rows, sums| {
                    for i in rows {
                        self.prefetch_across(i, &lines);
                        let (row, factor) = (self.row(i), vector[i]);
                        let terms =
                            columns.iter().map(|&j| (row[j].widen() - self.centres[j]) * factor);
                        sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
                    }
                });
                return packed
                    .into_iter()
                    .chain(others)
                    .zip(dots)
                    .for_each(|(k, dot)| out[k] = dot);
            }
            let centres = self.row_centres();
            let (all, _) = self.sum_by_rows(team, 1, |rows, strip, sums| {
                if self.multiply_rows(
                    backend,
                    [&rows, &strip],
                    Product::Added,
                    &vector[rows.clone()],
                    sums,
                ) {
                    return;
                }
                let line = |k| Line::plain(&self.row(rows.start + k)[strip.clone()]);
                let centres = centres.map(|all| &all[strip.clone()]);
                self.kernels.add(line, centres, &vector[rows.clone()], None, sums);
            });
            return out.iter_mut().zip(columns).for_each(|(out, &column)| *out = all[column]);
        }
        if self.multiply_on_pool(team, columns, Product::Transposed, vector, out) {
            return;
        }
        let dots = |columns: &[usize], rows: Range<usize>, out: &mut [f64]| {
            if self.multiply_runs(
                backend,
                (columns, &rows),
                Product::Transposed,
                &vector[rows.clone()],
                out,
            ) {
                return;
            }
            let line = |k: usize| self.column(columns[k], rows.clone());
            self.kernels.dots(line, None, &vector[rows.clone()], out);
        };
        match team.members_for(rows * count) {
            1 => dots(columns, 0..rows, out),
            members if count <= NARROW_BLOCK && rows >= NARROW_BLOCK * members => {
                out.fill(0.0);
                team.add_up(members, rows, out, |rows, sums| dots(columns, rows, sums));
            }
            _ => team.for_chunks(out, team.chunk_for(count, rows * count), |place, out| {
                dots(&columns[place], 0..rows, out);
            }),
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
        let (rows, backend) = (self.rows(), team.backend);
        if !self.has_columns(columns.iter().copied()) {
            if let Some((packed, others)) = self.split(columns) {
                self.add(team, &pick(columns, &packed), &pick(factors, &packed), weights, target);
                let chunk = team.chunk_for(rows, 8 * rows * others.len());
                let (columns, factors) = (pick(columns, &others), pick(factors, &others));
                let (lines, centres) = (Self::cache_lines(&columns), pick(&self.centres, &columns));
                return team.for_chunks(target, chunk, |rows, target| {
                    for (i, target) in rows.zip(target) {
                        self.prefetch_across(i, &lines);
                        let (row, terms) =
                            (self.row(i), columns.iter().zip(&centres).zip(&factors));
                        let terms =
                            terms.map(|((&j, centre), factor)| (row[j].widen() - centre) * factor);
                        *target += weights.map_or(1.0, |w| w[i]) * terms.sum::<f64>();
                    }
                });
            }
            let (spread, centres) = (spread(self.cols(), columns, factors), self.row_centres());
            let chunk = team.chunk_for(rows, rows * self.cols());
            return team.for_chunks(target, chunk, |rows, target| {
                let mut sums = vec![0.0; rows.len()];
                let line = |k| Line::plain(self.row(rows.start + k));
                if !self.multiply_rows(
                    backend,
                    [&rows, &(0..spread.len())],
                    Product::Transposed,
                    &spread,
                    &mut sums,
                ) {
                    self.kernels.dots(line, centres, &spread, &mut sums);
                }
                self.kernels.add_one(Line::plain(&sums), 1.0, weights.map(|w| &w[rows]), target);
            });
        }
        let moving = factors.iter().filter(|&&factor| factor != 0.0).count();
        // The others would read the columns that do not move too.
        let is_plain = weights.is_none() && 2 * moving > columns.len();
        if is_plain && self.multiply_on_pool(team, columns, Product::Added, factors, target) {
            return;
        }
        let share = rows.div_ceil(team.members_for(rows * moving)).next_multiple_of(8);
        team.for_chunks(target, share, |rows, target| {
            if is_plain
                && self.multiply_runs(backend, (columns, &rows), Product::Added, factors, target)
            {
                return;
            }
            let line = |k: usize| self.column(columns[k], rows.clone());
            self.kernels.add(line, None, factors, weights.map(|w| &w[rows.clone()]), target);
        });
    }

    fn add_and_dot(
        &self,
        team: &Team,
        step: (&[usize], &[f64]),
        (weights, image): (&[f64], &mut [f64]),
        out: &mut [f64],
    ) {
        let (cols, centres) = (self.cols(), self.row_centres());
        let (members, band) = (team.members_for(self.rows() * cols), 8);
        let has_room = Team::with_room(members, 8 * cols, self.rows() * cols) == members;
        if self.has_columns(step.0.iter().copied()) || team.backend.is_foreign() || !has_room {
            return in_two_passes(self, team, step, (weights, image), out);
        }
        let parts = team.parts_for(members, 8 * cols, self.rows() * cols);
        in_one_pass((team, parts, cols), step, (image, out), |first, image, factors, sums| {
            for (first, image) in (first..).step_by(band).zip(image.chunks_mut(band)) {
                let (line, own) =
                    (|k| Line::plain(self.row(first + k)), &mut [0.0; 8][..image.len()]);
                self.kernels.dots(line, centres, factors, own);
                for ((image, own), weight) in image.iter_mut().zip(&mut *own).zip(&weights[first..])
                {
                    *image += *own;
                    *own = *image * weight;
                }
                self.kernels.add(line, centres, own, None, sums);
            }
        });
    }

    fn read(&self, column: usize, rows: Range<usize>, out: &mut [f64]) {
        // Bands are read column after column, in pieces too short for the hardware to foresee.
        if self.has_columns([column]) {
            let Line { entries, centre } = self.column(column, rows);
            let ahead = self.matrix.col_stride();
            return self.kernels.vectorise(
                #[inline(always)]
                || {
                    for (out, entries) in out.chunks_mut(64).zip(entries.chunks(64)) {
                        let next = entries.as_ptr().wrapping_offset(ahead);
                        (0..8).for_each(|line| prefetch_line(next.wrapping_add(8 * line)));
                        out.iter_mut()
                            .zip(entries)
                            .for_each(|(out, entry)| *out = entry.widen() - centre);
                    }
                },
            );
        }
        let (source, centre) = (self.matrix.col(column), self.centres[column]);
        let entries = source.subrows(rows.start, rows.len()).iter();
        out.iter_mut().zip(entries).for_each(|(out, entry)| *out = entry.widen() - centre);
    }

    fn read_several(&self, columns: &[usize], rows: Range<usize>, out: &mut [f64]) {
        let (length, mut done) = (rows.len(), 0);
        // Eight rows at a time, so that whole cache lines are both read and written.
        if !self.has_columns(columns.iter().copied()) {
            done = length - length % 8;
            let (step, lines) = (self.matrix.row_stride(), Self::cache_lines(columns));
            assert!(columns.iter().all(|&j| j < self.cols()) && rows.end <= self.rows());
            self.kernels.vectorise(
                #[inline(always)]
                || {
                    for first in (0..done).step_by(8) {
                        let top = self.row(rows.start + first).as_ptr();
                        let at = |row: usize, j| {
                            top.wrapping_offset(row as isize * step).wrapping_add(j)
                        };
                        (0..8)
                            .for_each(|row| self.prefetch_across(rows.start + first + row, &lines));
                        for (k, &j) in columns.iter().enumerate() {
                            // SAFETY: the rows and the column were checked above.
                            let entries: [T; 8] = std::array::from_fn(|row| unsafe { *at(row, j) });
                            let centre = self.centres[j];
                            out[k * length + first..][..8]
                                .copy_from_slice(&entries.map(|entry| entry.widen() - centre));
                        }
                    }
                },
            );
        }
        for (&column, out) in columns.iter().zip(out.chunks_mut(length.max(1))) {
            self.read(column, rows.start + done..rows.end, &mut out[done..]);
        }
    }

    fn tile<'t>(
        &'t self,
        rows: Range<usize>,
        columns: &[usize],
        buffer: &'t mut Vec<f64>,
    ) -> MatRef<'t, f64> {
        if let Some(view) = self.plain_view(&rows, columns) {
            return view;
        }
        buffer.resize(rows.len() * columns.len(), 0.0);
        if self.has_columns(columns.iter().copied()) {
            self.read_several(columns, rows.clone(), buffer);
            return MatRef::from_column_major_slice(buffer, rows.len(), columns.len());
        }
        self.gather(&Vec::from_iter(rows.clone()), columns, buffer, columns.len());
        MatRef::from_row_major_slice(buffer, rows.len(), columns.len())
    }

    fn gather(&self, rows: &[usize], columns: &[usize], out: &mut [f64], stride: usize) {
        if !self.is_column_major() && self.matrix.col_stride() == 1 {
            let run = columns.first().map(|&first| first..first + columns.len());
            let run = run.filter(|run| run.clone().eq(columns.iter().copied()));
            return self.kernels.vectorise(
                #[inline(always)]
                || {
                    for (k, (&row, out)) in rows.iter().zip(out.chunks_mut(stride)).enumerate() {
                        // The hardware foresees neither a jump between rows nor a new page.
                        if let (Some(&ahead), Some(run)) = (rows.get(k + 4), run.clone()) {
                            let entries = self.row(ahead)[run].iter().step_by(64 / size_of::<T>());
                            entries.take(32).for_each(|entry| prefetch_line(entry));
                        }
                        let (row, centres) = (self.row(row), &self.centres);
                        match run.clone() {
                            Some(run) => (out.iter_mut().zip(&row[run.clone()]).zip(&centres[run]))
                                .for_each(|((out, entry), centre)| *out = entry.widen() - centre),
                            None => (out.iter_mut().zip(columns))
                                .for_each(|(out, &j)| *out = row[j].widen() - centres[j]),
                        }
                    }
                },
            );
        }
        for (place, &column) in columns.iter().enumerate() {
            let Line { entries, centre } = self.column(column, 0..self.rows());
            for (out, &row) in out.chunks_mut(stride).zip(rows) {
                out[place] = entries[row].widen() - centre;
            }
        }
    }
}
