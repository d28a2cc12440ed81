//! A matrix less its columns' means, behind the products that a direct solve needs.

use std::ops::Range;

use faer::{Accum, Mat, MatRef};

use super::normal;
use crate::backend::guarded::matmul;
use crate::constants::{DENSE_TILE_ROWS, SPARSE_TILE_COLUMNS};
use crate::error::Result;
use crate::kernel::dot;
use crate::matrix::{Design, Matrix, Preparation, Quantizing};
use crate::parallel::{Ranks, Team};
use crate::tune::Unmetered;

/// C = A − 1·meansᵀ, and B = diag(roots) · the `rows` of C.
pub(crate) struct Centred<'a> {
    design: Design<'a>,
    /// The rows that have weight, and the roots of their weights.
    pub rows: Vec<usize>,
    pub roots: Vec<f64>,
    columns: Vec<usize>,
    /// What the design's own centring has left.
    means: Vec<f64>,
}

impl<'a> Centred<'a> {
    /// Checks the matrix's entries. The means are weighted, and 0 unless it is to `centre`.
    pub fn new(
        matrix: Matrix<'a>,
        weights: Option<&[f64]>,
        centre: bool,
        team: Team,
    ) -> Result<Self> {
        let mut design = Design::new(matrix, None, team, Ranks::default())?;
        design.quantizing = Quantizing::Never;
        let how = Preparation { centre, standardize: false };
        design.prepare(weights, &vec![0.0; matrix.rows()], how)?;
        let weight = |row: usize| weights.map_or(1.0, |weights| weights[row]);
        let rows = Vec::from_iter((0..matrix.rows()).filter(|&row| weight(row) > 0.0));
        let roots = rows.iter().map(|&row| weight(row).sqrt()).collect();
        let means = if centre { design.means.clone() } else { vec![0.0; matrix.cols()] };
        Ok(Self { design, rows, roots, columns: (0..matrix.cols()).collect(), means })
    }

    /// The product of the means with `x`.
    pub fn mean_score(&self, x: &[f64]) -> f64 {
        let centres = self.design.centres();
        dot(&self.means, x) + dot(centres, &x[..centres.len()])
    }

    /// Cx
    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut scores = vec![-dot(&self.means, x); self.design.rows()];
        self.design.add(&self.columns, x, None, &mut scores);
        scores
    }

    /// Bᵀu
    pub fn adjoint(&self, u: &[f64]) -> Vec<f64> {
        let (mut spread, mut out) = (vec![0.0; self.design.rows()], vec![0.0; self.columns.len()]);
        self.rows.iter().enumerate().for_each(|(k, &row)| spread[row] = self.roots[k] * u[k]);
        self.design.dot(&self.columns, &spread, &mut out);
        let sum = dot(&self.roots, u);
        out.iter_mut().zip(&self.means).for_each(|(out, mean)| *out -= sum * mean);
        out
    }

    /// The lower triangle of BBᵀ if it is `of_rows`, and otherwise of BᵀB.
    pub fn normal(&self, of_rows: bool) -> Mat<f64> {
        let (height, width) = (self.rows.len(), self.columns.len());
        let (size, depth) = if of_rows { (height, width) } else { (width, height) };
        if self.design.is_sparse {
            return self.sparse_normal(size, of_rows);
        }
        let (copier, rows, roots) = (self.copier(), &self.rows, &self.roots);
        let copy = |part: Range<usize>, out: &mut [f64]| {
            let (band, strip) = if of_rows { (0..height, part) } else { (part, 0..width) };
            copier(&rows[band.clone()], &roots[band], strip, out);
        };
        normal::add_up(&self.design, (size, depth), !of_rows, copy, &mut Unmetered)
            .expect("nothing stops unmetered work")
    }

    /// A column at a time, which costs the entries and not their rows' length.
    fn sparse_normal(&self, size: usize, of_rows: bool) -> Mat<f64> {
        let weigh = |scores: Vec<f64>| -> Vec<f64> {
            self.rows.iter().zip(&self.roots).map(|(&row, root)| root * scores[row]).collect()
        };
        let (mut products, mut unit) = (Mat::zeros(size, size), vec![0.0; size]);
        for k in 0..size {
            unit[k] = 1.0;
            products.col_as_slice_mut(k).copy_from_slice(&match of_rows {
                true => weigh(self.times(&self.adjoint(&unit))),
                false => self.adjoint(&weigh(self.times(&unit))),
            });
            unit[k] = 0.0;
        }
        products
    }

    /// Visits C · `basis` a tile at a time, with the tile's first row and first column.
    pub fn for_each_tile(&self, basis: &Mat<f64>, mut visit: impl FnMut([usize; 2], Mat<f64>)) {
        let (height, width) = (self.design.rows(), basis.ncols());
        if self.design.is_sparse {
            for left in (0..width).step_by(SPARSE_TILE_COLUMNS) {
                let mut tile = Mat::zeros(height, SPARSE_TILE_COLUMNS.min(width - left));
                for k in 0..tile.ncols() {
                    let scores = self.times(basis.col_as_slice(left + k));
                    tile.col_as_slice_mut(k).copy_from_slice(&scores);
                }
                visit([0, left], tile);
            }
            return;
        }
        let (copier, mut entries) = (self.copier(), Vec::new());
        for top in (0..height).step_by(DENSE_TILE_ROWS) {
            let rows = Vec::from_iter(top..height.min(top + DENSE_TILE_ROWS));
            entries.resize(rows.len() * width, 0.0);
            copier(&rows, &[], 0..width, &mut entries);
            let band = MatRef::from_row_major_slice(&entries, rows.len(), width);
            let mut tile = Mat::zeros(rows.len(), width);
            self.design.team.on_pool(|par| {
                matmul(tile.as_mut(), Accum::Replace, band, basis.as_ref(), 1.0, par);
            });
            visit([top, 0], tile);
        }
    }

    /// A function, for any thread, that copies a strip of some rows of C, each times its factor if
    /// there are any.
    fn copier(&self) -> impl Fn(&[usize], &[f64], Range<usize>, &mut [f64]) + Sync {
        let scales = Vec::from_iter(self.columns.iter().map(|&j| self.design.scale(j)));
        let (gather, columns, means) = (self.design.gatherer(), &self.columns, &self.means);
        move |rows, factors, strip, out| {
            gather(rows, &columns[strip.clone()], out, strip.len());
            let (scales, means) = (&scales[strip.clone()], &means[strip.clone()]);
            for (k, row) in out.chunks_mut(strip.len()).take(rows.len()).enumerate() {
                let factor = factors.get(k).unwrap_or(&1.0);
                for (entry, (scale, mean)) in row.iter_mut().zip(scales.iter().zip(means)) {
                    *entry = factor * (*entry * scale - mean);
                }
            }
        }
    }
}
