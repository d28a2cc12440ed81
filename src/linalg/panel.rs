//! Inner products of columns, formed from a tidy copy of some of their rows.

use crate::backend::guarded;
use std::ops::Range;

use faer::traits::ComplexField;
use faer::{Accum, Mat, MatMut, MatRef};

use super::Curvature;
use super::format::Format;
use super::rounded_rows::{Recipe, RoundedRows};
use crate::constants::{GRAM_TILE, LEAST_GRAM_TILE, PRIVATE_GRAM_BYTES};
use crate::kernel::{Buffer, Element, Kernels};
use crate::matrix::Design;
use crate::parallel::{Backend, Team};

/// Columns that are read together, since neighbours share the cache lines of a row-major matrix.
pub(super) const BUNDLE: usize = 32;

/// What [`Design::reader`] returns.
pub(super) trait Reader: Fn(&[usize], Range<usize>, &mut [f64]) + Sync {}

impl<R: Fn(&[usize], Range<usize>, &mut [f64]) + Sync> Reader for R {}

/// Copies columns as they are multiplied: centred, weighted, and divided by a length.
pub(super) struct Copier<'a, R> {
    read: R,
    format: Format,
    weights: Option<&'a [f64]>,
    recipes: Vec<Recipe>,
    by_rows: Option<RoundedRows<'a>>,
}

pub(super) fn copier<'a>(
    design: &'a Design<'_>,
    how: Curvature<'a>,
    format: Format,
    columns: &[usize],
    lengths: &[f64],
) -> Copier<'a, impl Reader + 'a> {
    let recipe = |(&column, &length): (&usize, &f64)| {
        let unit = if length > 0.0 { 1.0 / length } else { 0.0 };
        (column, design.scale(column) * unit, how.means.get(column).map_or(0.0, |mean| mean * unit))
    };
    let recipes = columns.iter().zip(lengths).map(recipe).collect();
    let by_rows = match format {
        Format::Rounded(rounder) => RoundedRows::new(design, rounder, columns),
        Format::Plain => None,
    };
    Copier { read: design.reader(), format, weights: how.weights, recipes, by_rows }
}

impl<R: Reader> Copier<'_, R> {
    /// Fills `panel`, whose columns are `stride` apart, with the rows `band` of the last columns.
    pub fn copy<T: Element>(
        &self,
        team: &Team,
        band: Range<usize>,
        panel: &mut [T],
        stride: usize,
    ) {
        let count = panel.len() / stride;
        let recipes = &self.recipes[self.recipes.len() - count..];
        let roots: Vec<f64> =
            band.clone().map(|i| self.weights.map_or(1.0, |w| w[i].sqrt())).collect();
        let rows = || (band.clone(), &roots[..]);
        let by_rows = self.by_rows.as_ref();
        if let Some(left) = by_rows.and_then(|own| own.copy(team, recipes, rows(), (panel, stride)))
        {
            for k in left {
                self.by_columns(&recipes[k..=k], rows(), (&mut panel[k * stride..], stride));
            }
            return;
        }
        let chunk = team.chunk_for(count, 2 * count * band.len());
        team.for_chunks(panel, chunk * stride, |place, panel| {
            let own = &recipes[place.start / stride..place.end / stride];
            self.by_columns(own, rows(), (panel, stride));
        });
    }

    /// Reads the columns of `recipes` a bundle at a time, into the first ones of `panel`.
    fn by_columns<T: Element>(
        &self,
        recipes: &[Recipe],
        (band, roots): (Range<usize>, &[f64]),
        (panel, stride): (&mut [T], usize),
    ) {
        let mut raw = vec![0.0; BUNDLE.min(recipes.len()) * band.len()];
        for (panel, recipes) in panel.chunks_mut(BUNDLE * stride).zip(recipes.chunks(BUNDLE)) {
            let all: [usize; BUNDLE] = std::array::from_fn(|k| recipes[k % recipes.len()].0);
            let columns = &all[..recipes.len()];
            (self.read)(columns, band.clone(), &mut raw[..columns.len() * band.len()]);
            let columns = panel.chunks_mut(stride).zip(raw.chunks_mut(band.len()));
            for ((out, raw), &(_, factor, mean)) in columns.zip(recipes) {
                Kernels::detect().vectorise(
                    #[inline(always)]
                    || {
                        for (raw, root) in raw.iter_mut().zip(roots) {
                            *raw = (*raw * factor - mean) * root;
                        }
                        self.format.store(raw, out);
                    },
                );
            }
        }
    }
}

/// How many members should each add up a whole matrix of products apart, from their own rows and in
/// their own caches. Each then holds `bytes`, of which `sums` are that matrix. None if sharing the
/// tiles of one matrix, which has so many `products`, keeps more of them busy.
pub(super) fn members_apart(
    design: &Design<'_>,
    members: usize,
    [sums, bytes]: [usize; 2],
    products: usize,
) -> Option<usize> {
    let apart = Team::with_room(members, bytes, design.rows() * design.cols());
    let tiles = products / (8 * LEAST_GRAM_TILE * LEAST_GRAM_TILE);
    let is_better = apart >= members.min(tiles) && design.team.backend != Backend::Faer;
    (is_better && sums <= PRIVATE_GRAM_BYTES).then_some(apart)
}

/// Adds to `out` what [`multiply`] would of a panel with these `rows`, which is too long to be held.
/// `copy` writes a band of them into columns that are so many numbers apart.
pub(super) fn add_bands<T: Element + ComplexField>(
    design: &Design<'_>,
    (format, rows): (Format, Range<usize>),
    mut out: MatMut<'_, T>,
    copy: impl Fn(&Team, Range<usize>, &mut [T], usize) + Sync,
) {
    let (team, band, count) = (&design.team, format.band(), out.nrows());
    let stride = (format.height(band).div_ceil(16) | 1) * 16;
    let add = |team: &Team, rows: Range<usize>, mut out: MatMut<'_, T>, panel: &mut [T]| {
        for band in rows.clone().step_by(band).map(|start| start..rows.end.min(start + band)) {
            let height = format.height(band.len());
            copy(team, band, panel, stride);
            let panel = MatRef::from_column_major_slice_with_stride(panel, height, count, stride);
            multiply(team, format, panel, out.as_mut(), Accum::Add);
        }
    };
    let (products, backend) = (count * out.ncols(), team.backend);
    let bytes = [products, products + count * format.height(band)].map(|own| own * size_of::<T>());
    let Some(members @ 2..) = members_apart(design, team.size(), bytes, products) else {
        return add(team, rows, out, &mut Buffer::zeros(stride * count));
    };
    let parts = team.parts_for(members, bytes[0], rows.len() * count);
    let (mut sums, share) =
        (vec![Mat::zeros(count, out.ncols()); parts], rows.len().div_ceil(parts));
    let mut panels = Buffer::zeros(members * stride * count);
    let mut panels = Vec::from_iter(panels.chunks_mut(stride * count));
    team.for_each_with(&mut sums, &mut panels, |part, sum, panel| {
        let first = rows.start + part * share;
        let alone = Team::new(1).with_backend(backend);
        add(&alone, first..rows.end.min(first + share), sum.as_mut(), panel);
    });
    sums.iter().for_each(|sum| out += sum);
}

/// Puts the upper triangle of columnsᵀ columns into `out`.
pub(crate) fn upper_products(team: &Team, columns: MatRef<'_, f64>, out: MatMut<'_, f64>) {
    multiply(team, Format::Plain, columns, out, Accum::Replace);
}

/// Puts the upper triangle's last columns of panelᵀ panel into `out`, or adds them to it.
pub(super) fn multiply<T: Element + ComplexField>(
    team: &Team,
    format: Format,
    panel: MatRef<'_, T>,
    out: MatMut<'_, T>,
    how: Accum,
) {
    let (count, new) = (out.nrows(), out.ncols());
    let backend = team.backend;
    if backend == Backend::Faer {
        let ((old, fresh), (above, corner)) =
            (panel.split_at_col(count - new), out.split_at_row_mut(count - new));
        return team.on_pool(|par| {
            guarded::matmul(above, how, old.transpose(), fresh, T::narrow(1.0), par);
            guarded::upper_matmul(corner, how, [fresh.transpose(), fresh], par);
        });
    }
    let side = match team.size() {
        ..=2 => GRAM_TILE,
        members => (count * new / (6 * members))
            .isqrt()
            .next_multiple_of(16)
            .clamp(LEAST_GRAM_TILE, GRAM_TILE),
    };
    let width = new.div_ceil(new.div_ceil(side)).next_multiple_of(16);
    let (mut tiles, mut rest) = (Vec::new(), out);
    for left in (count - new..count).step_by(width) {
        let (mut strip, width) = (rest, width.min(count - left));
        (strip, rest) = strip.split_at_col_mut(width);
        for top in (0..left).step_by(side).chain([left]) {
            let tile;
            (tile, strip) =
                strip.split_at_row_mut(if top < left { side.min(left - top) } else { width });
            tiles.push((top, left, tile));
        }
    }
    team.for_chunks(&mut tiles, 1, |_, tiles| {
        for (top, left, tile) in tiles {
            let (lhs, rhs) =
                (panel.subcols(*top, tile.nrows()), panel.subcols(*left, tile.ncols()));
            format.multiply((backend, tile.as_mut()), how, [lhs, rhs], top == left);
        }
    });
}
