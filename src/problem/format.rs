//! How a panel holds its columns, and the products of two of its parts.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};

use crate::kernel::{Element, Kernels, Rounder};

/// Numbers before a rounded column's entries: a cache line, which starts with the column's step.
const HEADER: usize = 16;
/// Rounded rows that are multiplied at a time, so that eight columns stay in the first-level cache.
const STRIP: usize = 1024;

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
    pub fn rough() -> Self {
        let rounder = Rounder::new(Kernels::detect()).filter(|_| !cfg!(feature = "blas"));
        rounder.map_or(Self::Plain, Self::Rounded)
    }

    /// The numbers that a column of so many rows takes.
    pub fn height(self, rows: usize) -> usize {
        match self {
            Self::Plain => rows,
            Self::Rounded(_) => HEADER + rows.next_multiple_of(Rounder::PADDING) / 2,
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
        mut tile: MatMut<'_, T>,
        how: Accum,
        [lhs, rhs]: [MatRef<'_, T>; 2],
        is_diagonal: bool,
    ) {
        if let Self::Rounded(rounder) = self {
            if how == Accum::Replace {
                tile.fill(T::narrow(0.0));
            }
            return add_rounded(rounder, tile, [lhs, rhs].map(rounded_columns), is_diagonal);
        }
        #[cfg(feature = "blas")]
        if crate::kernel::blas::inner_products(tile.as_mut(), how, lhs, rhs) {
            return;
        }
        let (lhs, one) = (lhs.transpose(), T::narrow(1.0));
        if is_diagonal {
            let (upper, full) = (BlockStructure::TriangularUpper, BlockStructure::Rectangular);
            triangular::matmul(tile, upper, how, lhs, full, rhs, full, one, Par::Seq);
        } else {
            matmul(tile, how, lhs, rhs, one, Par::Seq);
        }
    }
}

/// Each column's step and entries.
fn rounded_columns<T: Element>(panel: MatRef<'_, T>) -> Vec<(f64, &[i16])> {
    let columns = panel.col_iter().map(|column| column.try_as_col_major().expect("a panel"));
    let columns = columns.map(|column| column.as_slice());
    columns.map(|column| (column[0].widen(), bytemuck::cast_slice(&column[HEADER..]))).collect()
}

fn add_rounded<T: Element>(
    rounder: Rounder,
    mut tile: MatMut<'_, T>,
    [lhs, rhs]: [Vec<(f64, &[i16])>; 2],
    is_diagonal: bool,
) {
    let rows = lhs.first().map_or(0, |(_, entries)| entries.len());
    for strip in (0..rows).step_by(STRIP).map(|start| start..rows.min(start + STRIP)) {
        let mut add = |i: usize, j: usize| {
            // At an edge the last column is repeated, and its extra products are dropped.
            let left = std::array::from_fn(|k| &lhs[(i + k).min(lhs.len() - 1)].1[strip.clone()]);
            let right = std::array::from_fn(|k| &rhs[(j + k).min(rhs.len() - 1)].1[strip.clone()]);
            for (j, products) in (j..rhs.len()).zip(rounder.products(left, right)) {
                for (i, product) in (i..lhs.len()).zip(products) {
                    let product = f64::from(product) * lhs[i].0 * rhs[j].0;
                    tile[(i, j)] = T::narrow(tile[(i, j)].widen() + product);
                }
            }
        };
        for first in (0..rhs.len()).step_by(8) {
            let end = rhs.len().min(first + 8);
            for i in (0..if is_diagonal { end } else { lhs.len() }).step_by(2) {
                (first..end).step_by(4).for_each(|j| add(i, j));
            }
        }
    }
}
