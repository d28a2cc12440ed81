//! The Gram matrix of a working set, kept from round to round and from solve to solve.

use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef};

use super::factor::Factor;
use super::format::{self, Format};
use super::{Coupling, Curvature, coupled, lanes, panel};
use crate::constants::{LONGEST_COPY, PANEL_BYTES, PRODUCTS_PER_CHARGE};
use crate::kernel::sparse::Lanes;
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
    /// Of the first `multiplied` slots: `capacity × capacity`, both triangles.
    products: Buffer<T>,
    multiplied: usize,
    capacity: usize,
    /// The first `copied` slots' columns.
    panel: Buffer<T>,
    format: Format,
    copied: usize,
    /// Zeros, on which sparse columns are spread out.
    lanes: Buffer<Lanes>,
    /// The modelled cost of conjugate gradients since the factor was last used.
    pub spent_iterating: f64,
    pub factor: Factor,
}

impl Gram<f32> {
    /// One whose dense products are formed the fastest way, from rounded columns.
    pub fn rough(design: &Design<'_>) -> Self {
        Self { format: Format::rough(design.team.backend), ..Self::default() }
    }

    /// The modelled cost of [`Self::copy_only`], if it can be done.
    pub fn cost_of_copies(&self, design: &Design<'_>, wanted: &[usize]) -> Option<f64> {
        let is_local = !design.is_sparse && design.ranks.count() == 1;
        let is_possible = is_local && matches!(self.format, Format::Rounded(_));
        let is_new = |&&column: &&usize| self.slot(column).is_none_or(|slot| slot >= self.copied);
        (is_possible && wanted.len() <= self.most_copies(design)).then(|| {
            let new = wanted.iter().filter(is_new).count();
            cost::copy(design, new) + cost::gram_memory(design, 0, new) / 2.0
        })
    }

    /// Brings in rounded copies of all of `columns`, and leaves their products for later.
    pub fn copy_only(&mut self, design: &Design<'_>, how: Curvature<'_>, columns: &[usize]) {
        self.admit(design, how, columns, (self.most_copies(design), false));
        self.copy(design, how, self.len());
    }

    /// The entries of a slot's copy, which has unit length, and their step.
    pub fn rounded_column(&self, rows: usize, slot: usize) -> (&[i16], f64) {
        format::rounded_column(&self.panel[slot * self.stride(rows)..][..self.format.height(rows)])
    }
}

impl Gram<f64> {
    /// Holds `columns` alone, with the products of [`coupled::multiply`]. It cannot be extended then.
    pub fn couple(
        &mut self,
        design: &Design<'_>,
        (how, columns): (Curvature<'_>, &[usize]),
        hessian: (&Coupling<'_>, f64),
        meter: &mut dyn Meter,
    ) -> Option<()> {
        let count = columns.len();
        self.clear();
        self.admit(design, how, columns, (count, true));
        self.make_room(design, count);
        let (products, capacity) = (&mut self.products, self.capacity);
        let out = MatMut::from_column_major_slice_with_stride_mut(products, count, count, capacity);
        coupled::multiply(design, (how, columns), hessian, out, meter)?;
        self.multiplied = count;
        self.complete(design, 0);
        let share = |slot: usize| self.column(slot)[slot].max(f64::EPSILON).sqrt();
        let shares = Vec::from_iter((0..count).map(share));
        for (slot, own) in shares.iter().enumerate() {
            let products = &mut self.products[slot * capacity..][..count];
            products.iter_mut().zip(&shares).for_each(|(product, other)| *product /= own * other);
            (products[slot], self.lengths[slot]) = (1.0, self.lengths[slot] * own);
        }
        Some(())
    }
}

impl<T: Element + ComplexField> Gram<T> {
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    /// The slots whose products it has made room for.
    pub fn capacity(&self) -> usize {
        self.capacity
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
        (self.copied, self.multiplied) = (0, 0);
    }

    /// The modelled cost of adding those of `wanted` that it lacks.
    pub fn cost(&self, design: &Design<'_>, wanted: &[usize]) -> f64 {
        let is_new = |place| self.slot(wanted[place]).is_none_or(|slot| slot >= self.multiplied);
        self.cost_of(design, wanted, is_new).0
    }

    /// The modelled cost of forming again what it holds.
    pub fn worth(&self, design: &Design<'_>) -> f64 {
        self.cost_of(design, &self.columns[..self.multiplied], |_| true).0
            + cost::copy(design, self.copied.saturating_sub(self.multiplied))
    }

    /// The distance between the copies of columns with so many rows.
    fn stride(&self, rows: usize) -> usize {
        self.format.height(rows).next_multiple_of(16)
    }

    /// The columns whose copies may be kept.
    fn most_copies(&self, design: &Design<'_>) -> usize {
        let rows = design.total_rows.div_ceil(design.ranks.count());
        if rows > LONGEST_COPY {
            0
        } else {
            PANEL_BYTES / size_of::<T>() / self.stride(rows).max(1)
        }
    }

    /// The cost of the new columns' products, and whether sparse products are the cheaper way.
    fn cost_of(
        &self,
        design: &Design<'_>,
        all: &[usize],
        is_new: impl Fn(usize) -> bool,
    ) -> (f64, bool) {
        let new = (0..all.len()).filter(|&place| is_new(place)).count();
        let is_kept = all.len() <= self.most_copies(design);
        let is_copied =
            |&&column: &&usize| self.slot(column).is_some_and(|slot| slot < self.copied);
        let held = if is_kept { all.iter().filter(is_copied).count() } else { 0 };
        // Products of sparse columns leave no copies, and those would have to be made first.
        let copied = if new == 0 { 0 } else { new.max(all.len() - held) };
        let dense = cost::gram_products(design, new, all.len(), self.format.weight::<T>())
            + cost::copy(design, copied)
            + cost::gram_memory(design, new * all.len(), if is_kept { copied } else { 0 });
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
        self.admit(design, how, columns, (most, true));
        self.make_room(design, most);
        let each = self.cost(design, &self.columns) / (self.len() - self.multiplied) as f64;
        while self.multiplied < self.len() {
            let (first_new, batch) = (self.multiplied, (PRODUCTS_PER_CHARGE / each) as usize);
            let count = self.len().min(first_new.saturating_add(batch.max(64)));
            meter.charge(each * (count - first_new) as f64)?;
            self.multiplied = count;
            if self.cost_of(design, &self.columns[..count], |slot| slot >= first_new).1 {
                let (products, capacity) = (&mut *self.products, self.capacity);
                let store = |i: usize, j: usize, product| products[j * capacity + i] = product;
                let columns = (&self.columns[..count], &self.lengths[..count]);
                lanes::multiply(design, how, columns, (first_new, &mut self.lanes), store);
            } else {
                self.multiply(design, how, first_new);
            }
            self.complete(design, first_new);
        }
        Some(())
    }

    /// Gives each of `wanted` a slot, of `most` at most. Other columns may be dropped, and those
    /// without products are if all `will_be_multiplied`.
    fn admit(
        &mut self,
        design: &Design<'_>,
        how: Curvature<'_>,
        wanted: &[usize],
        (most, will_be_multiplied): (usize, bool),
    ) {
        if self.slots.is_empty() {
            self.slots = zeros(design.cols());
        }
        let new = Vec::from_iter(wanted.iter().copied().filter(|&j| self.slot(j).is_none()));
        let needed = self.len() + new.len();
        // Every step on the products pays for the idle slots too.
        let is_wasteful = 4 * needed > 5 * wanted.len() + 128 || self.multiplied < self.len();
        if needed > most || will_be_multiplied && is_wasteful {
            self.drop_others(wanted, self.stride(design.rows()));
        }
        for column in new {
            self.columns.push(column);
            self.slots[column] = self.columns.len() as u32;
            self.lengths.push(how.diagonal[column].sqrt());
        }
    }

    /// Makes room for the products of all slots, and for more up to `most`.
    fn make_room(&mut self, design: &Design<'_>, most: usize) {
        let (needed, count) = (self.len(), self.multiplied);
        if needed > self.capacity {
            let room = (needed * 5 / 4 + 32).min(design.cols()).min(most).max(needed);
            // An odd number of cache lines, so that a row does not fall into few cache sets.
            let (old, new) = (self.capacity, (room.div_ceil(16) | 1) * 16);
            self.products.grow(new * needed);
            (1..count)
                .rev()
                .for_each(|j| self.products.copy_within(j * old..j * old + count, j * new));
            self.capacity = new;
        }
        self.products.grow(self.capacity * needed);
    }

    /// Closes up the slots of the wanted columns, in place: new memory costs more than the move.
    fn drop_others(&mut self, wanted: &[usize], stride: usize) {
        let mut kept: Vec<usize> = wanted.iter().filter_map(|&column| self.slot(column)).collect();
        kept.sort_unstable();
        let [multiplied, copied] =
            [self.multiplied, self.copied].map(|end| kept.partition_point(|&slot| slot < end));
        let (capacity, mut column) = (self.capacity, vec![T::narrow(0.0); multiplied]);
        for (new, &old) in kept.iter().enumerate() {
            if new < multiplied {
                let products = &self.products[old * capacity..];
                column.iter_mut().zip(&kept).for_each(|(out, &row)| *out = products[row]);
                self.products[new * capacity..][..multiplied].copy_from_slice(&column);
            }
            if new < copied && old != new {
                self.panel.copy_within(old * stride..(old + 1) * stride, new * stride);
            }
        }
        (self.multiplied, self.copied) = (multiplied, copied);
        self.factor.rename(|slot| kept.binary_search(&slot).ok());
        self.columns.iter().for_each(|&column| self.slots[column] = 0);
        self.columns = kept.iter().map(|&slot| self.columns[slot]).collect();
        self.lengths = kept.iter().map(|&slot| self.lengths[slot]).collect();
        self.columns.iter().zip(1..).for_each(|(&column, slot)| self.slots[column] = slot);
    }

    /// Has the panel hold at least the first `count` slots' columns.
    fn copy(&mut self, design: &Design<'_>, how: Curvature<'_>, count: usize) {
        if count > self.copied {
            let (columns, stride) = (&self.columns[..count], self.stride(design.rows()));
            let copier = panel::copier(design, how, self.format, columns, &self.lengths);
            self.panel.grow(stride * count);
            let new = &mut self.panel[self.copied * stride..count * stride];
            copier.copy(&design.team, 0..design.rows(), new, stride);
            self.copied = count;
        }
    }

    /// Forms the upper triangle's columns from `first_new` on, over this process's rows.
    fn multiply(&mut self, design: &Design<'_>, how: Curvature<'_>, first_new: usize) {
        let (rows, count, team) = (design.rows(), self.multiplied, &design.team);
        let (format, stride) = (self.format, self.stride(rows));
        let is_kept = rows > 0 && count <= self.most_copies(design);
        self.copy(design, how, if is_kept { count } else { 0 });
        let new = &mut self.products[first_new * self.capacity..];
        let mut out = MatMut::from_column_major_slice_with_stride_mut(
            new,
            count,
            count - first_new,
            self.capacity,
        );
        if is_kept {
            let height = format.height(rows);
            let panel =
                MatRef::from_column_major_slice_with_stride(&self.panel, height, count, stride);
            return panel::multiply(team, format, panel, out, Accum::Replace);
        }
        let copier = panel::copier(design, how, format, &self.columns[..count], &self.lengths);
        out.fill(T::narrow(0.0));
        panel::add_bands(design, (format, 0..rows), out, |team, band, panel, stride| {
            copier.copy(team, band, panel, stride);
        });
    }

    /// Sums the new columns over all processes, and mirrors them into the lower triangle.
    fn complete(&mut self, design: &Design<'_>, first_new: usize) {
        let (count, capacity) = (self.multiplied, self.capacity);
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
