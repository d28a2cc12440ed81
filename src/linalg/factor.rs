//! A Cholesky factor that follows a changing set of coordinates at O(n²) a change.

use faer::{Mat, MatMut, MatRef, Par};

use super::cholesky;
use crate::backend::guarded::solve_lower_triangular_in_place;
use crate::kernel::{Buffer, Element, Kernels, dot};
use crate::parallel::Team;
use crate::tune::Meter;

/// A row of the factor: a slot of the Gram matrix, with what is added to its diagonal.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Member {
    pub slot: usize,
    pub ridge: f64,
}

/// L with LLᵀ = Gram + ridge + shift on the members.
///
/// The small shift keeps a singular matrix factorable. Its null space then gives very long steps,
/// which the caller cuts short at the first bound.
#[derive(Default)]
pub(crate) struct Factor {
    /// A removed member leaves a row and a column of the identity, so that nothing has to move.
    rows: Vec<Option<Member>>,
    lower: Buffer<f64>,
    capacity: usize,
    shift: f64,
}

impl Factor {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn clear(&mut self) {
        self.rows.clear();
    }

    /// The row of each of `wanted`, if it has one. All slots are below `slots`.
    pub fn find(&self, wanted: &[Member], slots: usize) -> Vec<Option<usize>> {
        let mut by_slot = vec![None; slots];
        for (row, member) in self.rows.iter().enumerate() {
            if let Some(place) = member.and_then(|member| by_slot.get_mut(member.slot)) {
                *place = Some(row);
            }
        }
        wanted.iter().map(|&m| by_slot[m.slot].filter(|&row| self.rows[row] == Some(m))).collect()
    }

    /// How many rows must be removed or added, where `found` is from [`Self::find`].
    pub fn changes(&self, found: &[Option<usize>]) -> usize {
        self.rows.iter().flatten().count() + found.len() - 2 * found.iter().flatten().count()
    }

    /// Follows a renumbering of the slots. A member without a slot goes at the next update.
    pub fn rename(&mut self, new_slot: impl Fn(usize) -> Option<usize>) {
        for member in self.rows.iter_mut().flatten() {
            member.slot = new_slot(member.slot).unwrap_or(usize::MAX);
        }
    }

    /// Factors afresh, with `wanted` as the rows. Fails only if stopped, or if the products are not
    /// finite.
    pub fn rebuild<'a, T: Element>(
        &mut self,
        wanted: &[Member],
        column: impl Fn(usize) -> &'a [T],
        team: &Team,
        meter: &mut dyn Meter,
    ) -> bool {
        let size = wanted.len();
        if self.capacity < size + size / 8 {
            self.capacity = ((size * 5 / 4 + 32).div_ceil(8) | 1) * 8;
            self.lower.grow(self.capacity * self.capacity);
        }
        self.shift = if size_of::<T>() == 4 { 2e-6 } else { 1e-13 };
        self.rows.clear();
        while self.shift < 1.0 {
            for (j, (member, out)) in
                wanted.iter().zip(self.lower.chunks_mut(self.capacity)).enumerate()
            {
                let products = column(member.slot);
                out[j..]
                    .iter_mut()
                    .zip(&wanted[j..])
                    .for_each(|(out, m)| *out = products[m.slot].widen());
                out[j] += member.ridge + self.shift;
            }
            let matrix = MatMut::from_column_major_slice_with_stride_mut(
                &mut self.lower,
                size,
                size,
                self.capacity,
            );
            let Some(is_definite) = cholesky::factorise(team, matrix, meter) else { break };
            if is_definite {
                self.rows.extend(wanted.iter().copied().map(Some));
                return true;
            }
            self.shift *= 30.0;
        }
        false
    }

    /// Makes `wanted` the members and fills in `found`, unless it has to be rebuilt for that.
    pub fn update<'a, T: Element>(
        &mut self,
        wanted: &[Member],
        found: &mut [Option<usize>],
        column: impl Fn(usize) -> &'a [T],
    ) -> bool {
        let new: Vec<usize> = (0..wanted.len()).filter(|&k| found[k].is_none()).collect();
        let (size, capacity) = (self.len(), self.capacity);
        if size + new.len() > capacity.min(wanted.len() * 3 / 2 + 16) {
            return false;
        }
        let mut is_wanted = vec![false; size];
        found.iter().flatten().for_each(|&row| is_wanted[row] = true);
        (0..size).rev().filter(|&row| !is_wanted[row]).for_each(|row| self.remove(row));

        // The new rows against the old all at once, and then against each other.
        let mut solved = Mat::from_fn(size, new.len(), |row, k| {
            self.rows[row].map_or(0.0, |member| column(wanted[new[k]].slot)[member.slot].widen())
        });
        let old = MatRef::from_column_major_slice_with_stride(&self.lower, size, size, capacity);
        solve_lower_triangular_in_place(old, solved.as_mut(), Par::Seq);
        for (row, out) in self.lower.chunks_mut(capacity).take(size).enumerate() {
            (0..new.len()).for_each(|k| out[size + k] = solved[(row, k)]);
        }
        for (k, &index) in new.iter().enumerate() {
            let (member, at) = (wanted[index], |l: usize| (size + l) * capacity + size);
            for l in 0..=k {
                let mut rest = column(member.slot)[wanted[new[l]].slot].widen()
                    - dot(solved.col_as_slice(k), solved.col_as_slice(l))
                    - (0..l).map(|p| self.lower[at(p) + k] * self.lower[at(p) + l]).sum::<f64>();
                if l == k {
                    rest += member.ridge + self.shift;
                    if rest.is_nan() || rest < 0.25 * self.shift {
                        return false;
                    }
                }
                self.lower[at(l) + k] =
                    if l == k { rest.sqrt() } else { rest / self.lower[at(l) + l] };
            }
            found[index] = Some(self.rows.len());
            self.rows.push(Some(member));
        }
        true
    }

    /// Removes a member by rotating its column into those after it.
    pub fn remove(&mut self, row: usize) {
        let (size, capacity) = (self.len(), self.capacity);
        if self.rows[row].take().is_none() {
            return;
        }
        (0..row).for_each(|j| self.lower[j * capacity + row] = 0.0);
        let (removed, later) = self.lower[row * capacity..].split_at_mut(capacity);
        Kernels::detect().vectorise(
            #[inline(always)]
            || {
                for (j, column) in (row + 1..size).zip(later.chunks_mut(capacity)) {
                    let length = (column[j] * column[j] + removed[j] * removed[j]).sqrt();
                    let (cos, sin) = (column[j] / length, removed[j] / length);
                    for (a, b) in column[j..size].iter_mut().zip(&mut removed[j..size]) {
                        (*a, *b) = (cos * *a + sin * *b, cos * *b - sin * *a);
                    }
                }
            },
        );
        removed[row] = 1.0;
        removed[row + 1..size].fill(0.0);
    }

    /// Replaces `values`, one for each row, by (LLᵀ)⁻¹ times them.
    pub fn solve(&self, values: &mut [f64]) {
        let (size, stride) = (self.len(), self.capacity);
        let lower = MatRef::from_column_major_slice_with_stride(&self.lower, size, size, stride);
        cholesky::solve(lower, values, &mut []);
    }
}
