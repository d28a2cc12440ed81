//! The Gram matrix of a working set, kept from round to round and from solve to solve.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};

use super::Curvature;
use super::factor::Factor;
use crate::kernel::{Element, Kernels, zeros};
use crate::matrix::Design;

/// The most memory for the copy of the columns that products are formed from. If all rows fit, the
/// copy is kept, and a later column costs only its own products.
const PANEL_BYTES: usize = 24 << 20;
/// Rows of a panel that is not kept: a tile's columns then fit in the second-level cache.
const PANEL_ROWS: usize = 1024;
/// Columns and rows of the tiles that threads share out.
const TILE: usize = 192;

/// Inner products of columns that are centred, weighted and brought to unit length, so that `f32`
/// can hold them whatever the data's units. Each column has a numbered slot.
#[derive(Default)]
pub(crate) struct Gram<T> {
    columns: Vec<usize>,
    /// By column, its slot plus one, or 0.
    slots: Vec<u32>,
    /// By slot, the length that the column was divided by.
    pub(super) lengths: Vec<f64>,
    /// `capacity × capacity`, both triangles.
    products: Vec<T>,
    capacity: usize,
    /// The columns themselves, if all rows fit.
    panel: Vec<T>,
    pub(super) factor: Factor,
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
    pub(super) fn column(&self, slot: usize) -> &[T] {
        &self.products[slot * self.capacity..][..self.columns.len()]
    }

    /// Forgets all columns, as it must when the weights change.
    pub fn clear(&mut self) {
        self.columns.drain(..).for_each(|column| self.slots[column] = 0);
        self.lengths.clear();
        self.factor = Factor::default();
    }

    /// Makes room for all of `wanted`, with `most` slots at most. Other columns may be dropped.
    pub fn reserve(&mut self, design: &Design<'_>, wanted: &[usize], most: usize) {
        if self.slots.is_empty() {
            self.slots = zeros(design.cols());
        }
        let needed = self.len() + wanted.iter().filter(|&&j| self.slot(j).is_none()).count();
        // Every step pays for the idle slots too.
        if needed > self.capacity || 4 * needed > 5 * wanted.len() + 128 {
            self.rearrange(design, wanted, most);
        }
    }

    /// Adds some columns that room was reserved for.
    pub fn add(&mut self, design: &Design<'_>, how: Curvature<'_>, new: &[usize]) {
        let first_new = self.len();
        for &column in new {
            self.columns.push(column);
            self.slots[column] = self.columns.len() as u32;
            self.lengths.push(how.diagonal[column].sqrt());
        }
        self.multiply(design, how, first_new);
        self.complete(design, first_new);
    }

    /// Moves the wanted columns that it has into new memory of a fitting size.
    fn rearrange(&mut self, design: &Design<'_>, wanted: &[usize], most: usize) {
        let mut kept: Vec<usize> = wanted.iter().filter_map(|&column| self.slot(column)).collect();
        kept.sort_unstable();
        let room = (wanted.len() * 5 / 4 + 32).min(design.cols()).min(most).max(wanted.len());
        // An odd number of cache lines, so that a row does not fall into few cache sets.
        let capacity = (room.div_ceil(16) | 1) * 16;
        let mut products: Vec<T> = zeros(capacity * capacity);
        let chunk = design.team.chunk_for(kept.len(), 4 * kept.len() * kept.len());
        design.team.for_chunks(
            &mut products[..capacity * kept.len()],
            chunk * capacity,
            |at, out| {
                for (out, &slot) in out.chunks_exact_mut(capacity).zip(&kept[at.start / capacity..])
                {
                    let column = self.column(slot);
                    out.iter_mut().zip(&kept).for_each(|(out, &row)| *out = column[row]);
                }
            },
        );
        let stride = design.rows().next_multiple_of(16);
        let fits = stride * capacity * size_of::<T>() <= PANEL_BYTES;
        if fits && (kept.is_empty() || !self.panel.is_empty()) {
            let mut panel: Vec<T> = zeros(stride * capacity);
            design.team.for_chunks(&mut panel[..stride * kept.len()], chunk * stride, |at, out| {
                for (k, &slot) in
                    kept[at.start / stride.max(1)..at.end / stride.max(1)].iter().enumerate()
                {
                    out[k * stride..][..stride]
                        .copy_from_slice(&self.panel[slot * stride..][..stride]);
                }
            });
            self.panel = panel;
        } else {
            self.panel = Vec::new();
        }
        (self.products, self.capacity) = (products, capacity);
        self.factor.rename(|slot| kept.binary_search(&slot).ok());
        self.columns.iter().for_each(|&column| self.slots[column] = 0);
        self.columns = kept.iter().map(|&slot| self.columns[slot]).collect();
        self.lengths = kept.iter().map(|&slot| self.lengths[slot]).collect();
        self.columns.iter().zip(1..).for_each(|(&column, slot)| self.slots[column] = slot);
    }

    /// Forms the upper triangle's columns from `first_new` on, over this process's rows.
    fn multiply(&mut self, design: &Design<'_>, how: Curvature<'_>, first_new: usize) {
        let (rows, count) = (design.rows(), self.len());
        let mut panel = std::mem::take(&mut self.panel);
        let is_kept = !panel.is_empty();
        let (height, stride) = match is_kept {
            true => (rows, rows.next_multiple_of(16)),
            false => (PANEL_ROWS, PANEL_ROWS + 16),
        };
        if !is_kept {
            panel = zeros(stride * count);
        }
        for start in (0..rows.max(1)).step_by(height) {
            let (band, first) =
                (start..rows.min(start + height), if is_kept { first_new } else { 0 });
            self.gather(
                design,
                how,
                band.clone(),
                first,
                &mut panel[first * stride..count * stride],
            );
            let panel =
                MatRef::from_column_major_slice_with_stride(&panel, band.len(), count, stride);
            let accumulate = if start == 0 { Accum::Replace } else { Accum::Add };
            self.add_products(design, panel, first_new, accumulate);
        }
        if is_kept {
            self.panel = panel;
        }
    }

    /// Copies some rows of the columns from slot `first` on, ready to be multiplied.
    fn gather(
        &self,
        design: &Design<'_>,
        how: Curvature<'_>,
        band: Range<usize>,
        first: usize,
        out: &mut [T],
    ) {
        let (count, read) = (self.len() - first, design.reader());
        let stride = out.len() / count;
        let roots: Vec<f64> =
            band.clone().map(|i| how.weights.map_or(1.0, |w| w[i].sqrt())).collect();
        let recipe = |slot: usize| {
            let (column, length) = (self.columns[slot], self.lengths[slot]);
            let unit = if length > 0.0 { 1.0 / length } else { 0.0 };
            (column, design.scale(column) * unit, how.means.get(column).map_or(0.0, |m| m * unit))
        };
        let recipes: Vec<_> = (first..self.len()).map(recipe).collect();
        let chunk = design.team.chunk_for(count, 2 * out.len());
        design.team.for_chunks(out, chunk * stride, |at, out| {
            let mut raw = vec![0.0; band.len()];
            for (out, &(column, scale, mean)) in
                out.chunks_mut(stride).zip(&recipes[at.start / stride..])
            {
                read(column, band.clone(), &mut raw);
                Kernels::detect().vectorise(
                    #[inline(always)]
                    || {
                        for ((out, raw), root) in out.iter_mut().zip(&raw).zip(&roots) {
                            *out = T::narrow((raw * scale - mean) * root);
                        }
                    },
                );
            }
        });
    }

    fn add_products(
        &mut self,
        design: &Design<'_>,
        panel: MatRef<'_, T>,
        first_new: usize,
        how: Accum,
    ) {
        let (count, capacity) = (self.len(), self.capacity);
        let all = MatMut::from_column_major_slice_with_stride_mut(
            &mut self.products,
            count,
            count,
            capacity,
        );
        let (mut tiles, mut rest) = (Vec::new(), all.subcols_mut(first_new, count - first_new));
        let width =
            (count - first_new).div_ceil((count - first_new).div_ceil(TILE)).next_multiple_of(16);
        for left in (first_new..count).step_by(width) {
            let (mut strip, width) = (rest, width.min(count - left));
            (strip, rest) = strip.split_at_col_mut(width);
            for top in (0..left).step_by(TILE).chain([left]) {
                let tile;
                (tile, strip) =
                    strip.split_at_row_mut(if top < left { TILE.min(left - top) } else { width });
                tiles.push((top, left, tile));
            }
        }
        design.team.for_chunks(&mut tiles, 1, |_, tiles| {
            for (top, left, tile) in tiles {
                let lhs = panel.subcols(*top, tile.nrows()).transpose();
                let (rhs, one) = (panel.subcols(*left, tile.ncols()), T::narrow(1.0));
                if top < left {
                    matmul(tile.as_mut(), how, lhs, rhs, one, Par::Seq);
                } else {
                    let (upper, full) =
                        (BlockStructure::TriangularUpper, BlockStructure::Rectangular);
                    triangular::matmul(
                        tile.as_mut(),
                        upper,
                        how,
                        lhs,
                        full,
                        rhs,
                        full,
                        one,
                        Par::Seq,
                    );
                }
            }
        });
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
        let products = &mut self.products;
        for left in (first_new..count).step_by(32) {
            for i in 0..count.min(left + 32) {
                for j in left.max(i + 1)..count.min(left + 32) {
                    products[i * capacity + j] = products[j * capacity + i];
                }
            }
        }
    }
}
