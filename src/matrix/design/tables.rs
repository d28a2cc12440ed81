//! Products with several vectors at once. A table holds `width` numbers for each row or column.

use std::ops::Range;

use faer::{Accum, Mat, MatMut, MatRef};

use super::Design;
use crate::backend::inner_products;
use crate::constants::{SPARSE_ENTRY_COST, TABLE_TILE};
use crate::kernel::wide::Entries;
use crate::kernel::{touched, zeros};
use crate::parallel::Team;

/// `range` in pieces of a tile's side.
fn pieces(range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(TABLE_TILE).map(move |start| start..range.end.min(start + TABLE_TILE))
}

/// Some lines of a table, as the columns of a matrix.
fn lines(table: &[f64], width: usize, some: Range<usize>) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(&table[some.start * width..some.end * width], width, some.len())
}

impl Design<'_> {
    /// A function, for any thread, that copies the scaled entries of a column in some rows.
    pub fn entry_copier(&self) -> impl Fn(usize, Range<usize>, &mut Entries) + Sync {
        let (storage, scales) = (&*self.storage, &self.scales);
        move |column, rows, out| {
            storage.copy_entries(column, rows, out);
            scales
                .get(column)
                .into_iter()
                .for_each(|scale| out.values.iter_mut().for_each(|a| *a *= scale));
        }
    }

    /// The work of a product with a table, in matrix entries.
    pub fn table_work(&self, columns: &[usize], width: usize) -> usize {
        let entries: usize = self.entries_of(columns);
        entries * if self.is_sparse { SPARSE_ENTRY_COST + width } else { 1 + width / 4 }
    }

    /// `A[:, columns]ᵀ table`, or the same with each entry of A squared.
    pub fn dot_table(
        &self,
        columns: &[usize],
        (table, width): (&[f64], usize),
        is_squared: bool,
    ) -> Vec<f64> {
        let (storage, team, rows, backend) =
            (&*self.storage, &self.team, self.rows(), self.team.backend);
        let (mut out, work, is_sparse) = (
            touched(zeros(columns.len() * width)),
            self.table_work(columns, width),
            self.is_sparse,
        );
        self.count(columns.iter().copied());
        let add = |columns: &[usize], rows: Range<usize>, out: &mut [f64]| {
            let (mut entries, mut buffer) = (Entries::default(), Vec::new());
            if is_sparse {
                for (&column, out) in columns.iter().zip(out.chunks_mut(width)) {
                    storage.copy_entries(column, rows.clone(), &mut entries);
                    entries.values.iter_mut().filter(|_| is_squared).for_each(|a| *a *= *a);
                    entries.dot(&table[rows.start * width..], out);
                }
                return;
            }
            for band in pieces(rows) {
                for (columns, out) in
                    columns.chunks(TABLE_TILE).zip(out.chunks_mut(TABLE_TILE * width))
                {
                    let tile = storage.tile(band.clone(), columns, &mut buffer);
                    let squares = is_squared.then(|| {
                        Mat::from_fn(band.len(), columns.len(), |i, j| tile[(i, j)].powi(2))
                    });
                    let sides = [
                        lines(table, width, band.clone()).transpose(),
                        squares.as_ref().map_or(tile, Mat::as_ref),
                    ];
                    let out = MatMut::from_column_major_slice_mut(out, width, columns.len());
                    inner_products(backend, out, Accum::Add, sides, false);
                }
            }
        };
        if is_sparse || columns.len() > rows {
            let chunk =
                team.chunk_for(columns.len(), work).max(if is_sparse { 1 } else { TABLE_TILE });
            team.for_chunks(&mut out, chunk * width, |place, out| {
                add(&columns[place.start / width..place.end / width], 0..rows, out)
            });
        } else {
            let members = Team::with_room(team.members_for(work), size_of_val(&out[..]), work);
            team.add_up(members, rows, &mut out, |rows, sums| add(columns, rows, sums));
        }
        self.ranks.sum(&mut out);
        for (out, &column) in out.chunks_mut(width).zip(columns).filter(|_| !self.scales.is_empty())
        {
            let scale = self.scale(column).powi(1 + i32::from(is_squared));
            out.iter_mut().for_each(|out| *out *= scale);
        }
        out
    }

    /// `table = A[:, columns] factors`, plus the `intercepts` in each line.
    pub fn write_table(
        &self,
        columns: &[usize],
        (factors, intercepts): (&[f64], &[f64]),
        table: &mut [f64],
    ) {
        let width = intercepts.len();
        let fill = |table: &mut [f64]| {
            table.chunks_exact_mut(width).for_each(|line| line.copy_from_slice(intercepts))
        };
        let (storage, backend, is_sparse) = (&*self.storage, self.team.backend, self.is_sparse);
        let scaled = factors
            .chunks(width)
            .zip(columns)
            .flat_map(|(own, &j)| own.iter().map(move |x| x * self.scale(j)));
        let (factors, members) =
            (Vec::from_iter(scaled), self.team.members_for(self.table_work(columns, width)));
        self.count(columns.iter().copied());
        self.team.for_chunks(
            table,
            self.rows().div_ceil(members).max(1) * width,
            |place, table| {
                let (rows, mut entries, mut buffer) =
                    (place.start / width..place.end / width, Entries::default(), Vec::new());
                if is_sparse {
                    fill(table);
                    for (&column, factors) in columns.iter().zip(factors.chunks(width)) {
                        storage.copy_entries(column, rows.clone(), &mut entries);
                        entries.add(factors, None, table);
                    }
                    return;
                }
                for (band, out) in pieces(rows).zip(table.chunks_mut(TABLE_TILE * width)) {
                    fill(out);
                    for strip in pieces(0..columns.len()) {
                        let tile = storage.tile(band.clone(), &columns[strip.clone()], &mut buffer);
                        let out = MatMut::from_column_major_slice_mut(out, width, band.len());
                        inner_products(
                            backend,
                            out,
                            Accum::Add,
                            [lines(&factors, width, strip).transpose(), tile.transpose()],
                            false,
                        );
                    }
                }
            },
        );
    }
}
