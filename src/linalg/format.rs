//! How a panel holds its columns, and the products of two of its parts.

use std::ops::Range;

use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef};

use crate::kernel::{Element, Kernels, Quad, Rounder};
use crate::parallel::Backend;

/// Numbers before a rounded column's entries: a cache line, which starts with the column's step.
const HEADER: usize = 16;
/// The rounded rows and columns that stay in the first-level cache while other columns pass.
const STRIP: usize = 1024;
const KEPT: usize = 8;

#[derive(Clone, Copy, Default)]
pub(super) enum Format {
    /// As numbers of the Gram matrix's type.
    #[default]
    Plain,
    /// As 16-bit integers, two in the place of an `f32`. A product of unit columns is then off by
    /// about 1e-5, but the Gram matrix is that of nearby columns, and so stays semidefinite.
    Rounded(Rounder),
}

impl Format {
    /// The fastest for an `f32` Gram matrix.
    pub fn rough(backend: Backend) -> Self {
        let rounder = Rounder::new(Kernels::detect()).filter(|_| !backend.is_foreign());
        rounder.map_or(Self::Plain, Self::Rounded)
    }

    /// The numbers that a column of so many rows takes.
    pub fn height(self, rows: usize) -> usize {
        match self {
            Self::Plain => rows,
            Self::Rounded(_) => HEADER + rows.next_multiple_of(Rounder::PADDING) / 2,
        }
    }

    /// The bytes of a plain number type whose products would take as long.
    pub fn weight<T>(self) -> usize {
        match self {
            Self::Plain => size_of::<T>(),
            Self::Rounded(_) => 3,
        }
    }

    /// The rows that are copied at a time, where all are too many.
    pub fn band(self) -> usize {
        match self {
            Self::Plain => STRIP / 2,
            Self::Rounded(_) => STRIP,
        }
    }

    #[inline(always)]
    pub fn store<T: Element>(self, column: &[f64], out: &mut [T]) {
        match self {
            Self::Plain => out.iter_mut().zip(column).for_each(|(out, &a)| *out = T::narrow(a)),
            Self::Rounded(rounder) => {
                let entries = bytemuck::cast_slice_mut(&mut out[HEADER..self.height(column.len())]);
                out[0] = T::narrow(rounder.round(column, entries));
            }
        }
    }

    /// Puts lhsᵀ rhs into `tile` or adds it; at least the upper triangle if it `is_diagonal`.
    pub fn multiply<T: Element + ComplexField>(
        self,
        (backend, mut tile): (Backend, MatMut<'_, T>),
        how: Accum,
        [lhs, rhs]: [MatRef<'_, T>; 2],
        is_diagonal: bool,
    ) {
        if let Self::Rounded(rounder) = self {
            if how == Accum::Replace {
                tile.fill(T::narrow(0.0));
            }
            return add_rounded(rounder, tile, [lhs, rhs], is_diagonal);
        }
        crate::backend::inner_products(backend, tile, how, [lhs, rhs], is_diagonal);
    }
}

/// The entries of a rounded column, and their step.
pub(super) fn rounded_column<T: Element>(column: &[T]) -> (&[i16], f64) {
    let (header, entries) = column.split_at(HEADER);
    (bytemuck::cast_slice(entries), header[0].widen())
}

/// Gives one `step` to all columns of a panel, and returns the room for so many `rows` of them.
pub(super) fn rounded_panel<T: Element>(
    panel: &mut [T],
    (rows, stride): (usize, usize),
    step: f64,
) -> MatMut<'_, Quad> {
    panel.chunks_mut(stride).for_each(|column| column[0] = T::narrow(step));
    let (count, quads) =
        (panel.len() / stride, |numbers| numbers * size_of::<T>() / size_of::<Quad>());
    let entries = bytemuck::cast_slice_mut(&mut panel[HEADER..]);
    let height = rows.next_multiple_of(Rounder::PADDING) / 4;
    MatMut::from_column_major_slice_with_stride_mut(entries, height, count, quads(stride))
}

/// The rows `strip` of a panel's rounded columns, and their steps. The last column is repeated, to
/// make a multiple of four.
fn rounded_columns<T: Element>(
    panel: MatRef<'_, T>,
    strip: Range<usize>,
) -> (Vec<&[i16]>, Vec<f64>) {
    let column = |j: usize| {
        let column = panel.col(j.min(panel.ncols() - 1)).try_as_col_major().expect("a panel");
        let (entries, step) = rounded_column(column.as_slice());
        (&entries[strip.clone()], step)
    };
    (0..panel.ncols().next_multiple_of(4)).map(column).unzip()
}

fn add_rounded<T: Element>(
    rounder: Rounder,
    mut tile: MatMut<'_, T>,
    panels: [MatRef<'_, T>; 2],
    is_diagonal: bool,
) {
    let rows = 2 * (panels[0].nrows() - HEADER);
    let mut products = [(); KEPT].map(|()| vec![[0; 4]; tile.nrows().div_ceil(4)]);
    for strip in (0..rows).step_by(STRIP).map(|start| start..rows.min(start + STRIP)) {
        let [(left, left_steps), (right, right_steps)] =
            panels.map(|panel| rounded_columns(panel, strip.clone()));
        for (first, right) in (0..).step_by(KEPT).zip(right.chunks(KEPT)) {
            let height = if is_diagonal { first + right.len() } else { left.len() };
            for (place, left) in left[..height].as_chunks().0.iter().enumerate() {
                for (right, products) in right.as_chunks().0.iter().zip(products.chunks_mut(4)) {
                    let found = rounder.products(left, right);
                    products.iter_mut().zip(found).for_each(|(out, found)| out[place] = found);
                }
            }
            for (j, products) in (first..tile.ncols()).zip(&products) {
                let out = tile.as_mut().col_mut(j).try_as_col_major_mut().expect("a Gram matrix");
                let (terms, other) =
                    (products.as_flattened()[..height].iter().zip(&left_steps), right_steps[j]);
                Kernels::detect().vectorise(
                    #[inline(always)]
                    || {
                        for (out, (&product, step)) in out.as_slice_mut().iter_mut().zip(terms) {
                            *out = T::narrow(out.widen() + f64::from(product) * step * other);
                        }
                    },
                );
            }
        }
    }
}
