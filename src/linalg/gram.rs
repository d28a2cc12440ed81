//! The Gram matrix of a working set, kept from round to round and from solve to solve.

use faer::traits::ComplexField;
use faer::{Accum, Mat, MatMut, MatRef};

use super::factor::Factor;
use super::format::Format;
use super::{Curvature, lanes, panel};
use crate::constants::{PANEL_BYTES, PRIVATE_GRAM_BYTES, PRODUCTS_PER_CHARGE};
use crate::kernel::{Buffer, Element, zeros};
use crate::matrix::Design;
use crate::parallel::Team;
use crate::tune::{Meter, cost};

/// Inner products of columns that are centred, weighted and brought to unit length, so that `f32`
/// can hold them whatever the data's units. Each column has a numbered slot.
#[derive(Default)]
pub(crate) struct Gram<T> {
    columns: Vec<usize>,
    /// By column, its slot plus one, or 0.
    slots: Vec<u32>,
    /// By slot, the length that the column was divided by.
    pub lengths: Vec<f64>,
    /// `capacity × capacity`, both triangles.
    products: Buffer<T>,
    capacity: usize,
    /// The first `copied` slots' columns.
    panel: Buffer<T>,
    format: Format,
    copied: usize,
    /// The modelled cost of conjugate gradients since the factor was last used.
    pub spent_iterating: f64,
    pub factor: Factor,
}

impl Gram<f32> {
    /// One whose dense products are formed the fastest way, from rounded columns.
    pub fn rough() -> Self {
        Self { format: Format::rough(), ..Self::default() }
    }
}

impl<T: Element + ComplexField> Gram<T> {
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    pub fn slot(&self, column: usize) -> Option<usize> {
        self.slots.get(column)?.checked_sub(1).map(|slot| slot as usize)
    }

    /// The products of one slot with all.
    #[inline(always)]
    pub fn column(&self, slot: usize) -> &[T] {
        &self.products[slot * self.capacity..][..self.columns.len()]
    }

    /// Forgets all columns, as it must when the weights change.
    pub fn clear(&mut self) {
        self.columns.drain(..).for_each(|column| self.slots[column] = 0);
        self.lengths.clear();
        self.factor.clear();
        self.copied = 0;
    }

    /// The modelled cost of adding those of `wanted` that it lacks.
    pub fn cost(&self, design: &Design<'_>, wanted: &[usize]) -> f64 {
        self.cost_of(design, wanted, |place| self.slot(wanted[place]).is_none()).0
    }

    /// The modelled cost of forming again what it holds.
    pub fn worth(&self, design: &Design<'_>) -> f64 {
        self.cost_of(design, &self.columns, |_| true).0
    }

    /// The cost of the new columns' products, and whether sparse products are the cheaper way.
    fn cost_of(
        &self,
        design: &Design<'_>,
        all: &[usize],
        is_new: impl Fn(usize) -> bool,
    ) -> (f64, bool) {
        let new = (0..all.len()).filter(|&place| is_new(place)).count();
        let is_kept = design.total_rows.saturating_mul(all.len() * size_of::<T>()) <= PANEL_BYTES;
        let copied = if is_kept || new == 0 { new } else { all.len() };
        let dense = cost::gram_products(design, new, all.len(), self.format.weight::<T>())
            + cost::copy(design, copied)
            + cost::gram_memory(design, new, all.len(), is_kept);
        if size_of::<T>() > 4 || design.lane_products().is_none() || new == 0 {
            return (dense, false);
        }
        let sparse = cost::sparse_products(
            design,
            lanes::Plan::new(design, all, is_new).work(),
            new,
            all.len(),
        );
        (dense.min(sparse), sparse < dense)
    }

    /// Brings in all of `columns`, with `most` slots at most, unless the meter stops it first.
    pub fn extend(
        &mut self,
        design: &Design<'_>,
        how: Curvature<'_>,
        columns: &[usize],
        most: usize,
        meter: &mut dyn Meter,
    ) -> Option<()> {
        self.reserve(design, columns, most);
        let new: Vec<usize> = columns.iter().copied().filter(|&j| self.slot(j).is_none()).collect();
        let each = self.cost(design, columns) / new.len() as f64;
        for batch in new.chunks(((PRODUCTS_PER_CHARGE / each) as usize).max(64)) {
            meter.charge(each * batch.len() as f64)?;
            self.add(design, how, batch);
        }
        Some(())
    }

    /// Makes room for all of `wanted`, with `most` slots at most. Other columns may be dropped.
    pub fn reserve(&mut self, design: &Design<'_>, wanted: &[usize], most: usize) {
        if self.slots.is_empty() {
            self.slots = zeros(design.cols());
        }
        let needed = self.len() + wanted.iter().filter(|&&j| self.slot(j).is_none()).count();
        // Every step pays for the idle slots too.
        if needed > most || 4 * needed > 5 * wanted.len() + 128 {
            self.drop_others(wanted, self.format.height(design.rows()).next_multiple_of(16));
        }
        let needed = self.len() + wanted.iter().filter(|&&j| self.slot(j).is_none()).count();
        if needed > self.capacity {
            let room = (needed * 5 / 4 + 32).min(design.cols()).min(most).max(needed);
            // An odd number of cache lines, so that a row does not fall into few cache sets.
            let (old, new, count) = (self.capacity, (room.div_ceil(16) | 1) * 16, self.len());
            self.products.grow(new * needed);
            (1..count)
                .rev()
                .for_each(|j| self.products.copy_within(j * old..j * old + count, j * new));
            self.capacity = new;
        }
        self.products.grow(self.capacity * needed);
    }

    /// Adds some columns that room was reserved for.
    pub fn add(&mut self, design: &Design<'_>, how: Curvature<'_>, new: &[usize]) {
        let first_new = self.len();
        for &column in new {
            self.columns.push(column);
            self.slots[column] = self.columns.len() as u32;
            self.lengths.push(how.diagonal[column].sqrt());
        }
        if self.cost_of(design, &self.columns, |slot| slot >= first_new).1 {
            let (products, capacity) = (&mut *self.products, self.capacity);
            let store = |i: usize, j: usize, product| products[j * capacity + i] = product;
            lanes::multiply(design, how, (&self.columns, &self.lengths), first_new, store);
        } else {
            self.multiply(design, how, first_new);
        }
        self.complete(design, first_new);
    }

    /// Closes up the slots of the wanted columns, in place: new memory costs more than the move.
    fn drop_others(&mut self, wanted: &[usize], stride: usize) {
        let mut kept: Vec<usize> = wanted.iter().filter_map(|&column| self.slot(column)).collect();
        kept.sort_unstable();
        let (capacity, mut column) = (self.capacity, vec![T::narrow(0.0); kept.len()]);
        for (new, &old) in kept.iter().enumerate() {
            let products = self.column(old);
            column.iter_mut().zip(&kept).for_each(|(out, &row)| *out = products[row]);
            self.products[new * capacity..][..kept.len()].copy_from_slice(&column);
            if old < self.copied && old != new {
                self.panel.copy_within(old * stride..(old + 1) * stride, new * stride);
            }
        }
        self.copied = kept.partition_point(|&slot| slot < self.copied);
        self.factor.rename(|slot| kept.binary_search(&slot).ok());
        self.columns.iter().for_each(|&column| self.slots[column] = 0);
        self.columns = kept.iter().map(|&slot| self.columns[slot]).collect();
        self.lengths = kept.iter().map(|&slot| self.lengths[slot]).collect();
        self.columns.iter().zip(1..).for_each(|(&column, slot)| self.slots[column] = slot);
    }

    /// Forms the upper triangle's columns from `first_new` on, over this process's rows.
    fn multiply(&mut self, design: &Design<'_>, how: Curvature<'_>, first_new: usize) {
        let (rows, count, team) = (design.rows(), self.len(), &design.team);
        let format = self.format;
        let copier = panel::copier(design, how, format, &self.columns, &self.lengths);
        let new = &mut self.products[first_new * self.capacity..];
        let mut out = MatMut::from_column_major_slice_with_stride_mut(
            new,
            count,
            count - first_new,
            self.capacity,
        );
        let (height, band) = (format.height(rows), format.band());
        let stride = height.next_multiple_of(16);
        if rows > 0 && rows * count * size_of::<T>() <= PANEL_BYTES {
            self.panel.grow(stride * count);
            copier.copy(
                team,
                0..rows,
                &mut self.panel[self.copied * stride..count * stride],
                stride,
            );
            self.copied = count;
            let panel =
                MatRef::from_column_major_slice_with_stride(&self.panel, height, count, stride);
            return panel::multiply(team, format, panel, out, Accum::Replace);
        }
        let add_bands = |team: &Team, rows: std::ops::Range<usize>, mut out: MatMut<'_, T>| {
            let stride = (format.height(band).div_ceil(16) | 1) * 16;
            let mut copy = Buffer::zeros(stride * count);
            for band in rows.clone().step_by(band).map(|start| start..rows.end.min(start + band)) {
                let height = format.height(band.len());
                copier.copy(team, band, &mut copy, stride);
                let panel =
                    MatRef::from_column_major_slice_with_stride(&copy, height, count, stride);
                panel::multiply(team, format, panel, out.as_mut(), Accum::Add);
            }
        };
        out.fill(T::narrow(0.0));
        if team.size() * count * out.ncols() * size_of::<T>() > PRIVATE_GRAM_BYTES
            || team.size() == 1
        {
            return add_bands(team, 0..rows, out);
        }
        let (mut sums, share) =
            (vec![Mat::zeros(count, out.ncols()); team.size()], rows.div_ceil(team.size()));
        team.for_chunks(&mut sums, 1, |member, sums| {
            add_bands(
                &Team::new(1),
                member.start * share..rows.min(member.end * share),
                sums[0].as_mut(),
            );
        });
        sums.iter().for_each(|sum| out += sum);
    }

    /// Sums the new columns over all processes, and mirrors them into the lower triangle.
    fn complete(&mut self, design: &Design<'_>, first_new: usize) {
        let (count, capacity) = (self.len(), self.capacity);
        if design.ranks.count() > 1 {
            let places = (first_new..count).flat_map(|j| j * capacity..=j * capacity + j);
            let mut sums: Vec<f64> = places.clone().map(|at| self.products[at].widen()).collect();
            design.ranks.sum(&mut sums);
            places.zip(sums).for_each(|(at, sum)| self.products[at] = T::narrow(sum));
        }
        let all = MatMut::from_column_major_slice_with_stride_mut(
            &mut self.products,
            count,
            count,
            capacity,
        );
        mirror(&design.team, all, first_new);
    }
}

/// Copies the upper triangle's columns from `first` on into the lower one.
fn mirror<T: Element>(team: &Team, mut matrix: MatMut<'_, T>, first: usize) {
    let (mut strips, entries) = (Vec::new(), (matrix.ncols() - first) * matrix.nrows());
    for left in (first..matrix.ncols()).step_by(32).rev() {
        let (rest, above, beside, corner) = matrix.split_at_mut(left, left);
        strips.push((above, beside, corner));
        matrix = rest;
    }
    let chunk = if team.members_for(entries) > 1 { 1 } else { usize::MAX };
    team.for_chunks(&mut strips, chunk, |_, strips| {
        for (above, beside, corner) in strips {
            for (from, to) in above.as_ref().row_iter().zip(beside.as_mut().col_iter_mut()) {
                from.iter().zip(to.iter_mut()).for_each(|(from, to)| *to = *from);
            }
            for j in 0..corner.ncols() {
                (0..j).for_each(|i| corner[(j, i)] = corner[(i, j)]);
            }
        }
    });
}
