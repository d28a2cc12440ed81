//! Newton's step for a loss with several outputs, by conjugate gradients through the rows.
//!
//! Each output's own block of the Hessian preconditions them, so nothing has (nK)² entries.

use faer::{Accum, MatMut, MatRef};

use super::{Hessian, Preconditioner};
use crate::backend::inner_products;
use crate::constants::TABLE_TILE;
use crate::kernel::wide::{self, RowHessians};
use crate::kernel::{ColumnStats, add_scaled, dot, zeros};
use crate::matrix::Design;
use crate::tune::{Meter, cost};

/// F's Hessian on some coefficients. Its vectors are tables, with a line for each of `columns` and
/// a last one for the intercepts.
pub(crate) struct JointHessian<'a> {
    pub design: &'a Design<'a>,
    pub columns: &'a [usize],
    pub rows: RowHessians<'a>,
    pub outputs: usize,
    pub width: usize,
    /// Which entries may move, and Ψ's curvature there.
    pub is_moving: &'a [bool],
    pub ridge: &'a [f64],
    /// Sparse vectors v for which the Hessian is less by vvᵀ.
    pub reliefs: &'a [Vec<(usize, f64)>],
}

/// A step in the coefficients, the change of the scores, and the products that it took.
pub(crate) struct JointStep {
    pub x: Vec<f64>,
    pub scores: Vec<f64>,
    pub products: u32,
}

/// One output's moving coefficients, and its rows' curvatures.
#[derive(PartialEq)]
struct Block {
    lines: Vec<usize>,
    columns: Vec<usize>,
    ridge: Vec<f64>,
    weights: Vec<f64>,
}

/// By row, the diagonal of its Hessian.
pub(crate) fn row_diagonals(rows: RowHessians<'_>, width: usize) -> Vec<f64> {
    let mut diagonals = zeros(rows.weights.len() * width);
    for (row, (out, weight)) in diagonals.chunks_mut(width).zip(rows.weights).enumerate() {
        match rows.shares.get(row * width..(row + 1) * width) {
            Some(shares) => out
                .iter_mut()
                .zip(shares)
                .for_each(|(out, p)| *out = weight * p * (1.0 - p).max(f64::EPSILON)),
            None => out.fill(*weight),
        }
    }
    diagonals
}

/// The sum of a table's lines, over all processes.
pub(crate) fn line_sums(design: &Design<'_>, table: &[f64], width: usize) -> Vec<f64> {
    let mut sums = vec![0.0; width];
    wide::add_lines(table, &mut sums);
    design.ranks.sum(&mut sums);
    sums
}

impl JointHessian<'_> {
    /// Puts the change of the scores under `step` into `image`.
    fn write_image(&self, step: &[f64], image: &mut [f64]) {
        let (factors, intercepts) = step.split_at(self.columns.len() * self.width);
        self.design.write_table(self.columns, (factors, intercepts), image);
    }

    /// Puts the change of the loss gradient under a change of the scores into `curved`.
    pub fn curve(&self, image: &[f64], curved: &mut [f64]) {
        let (team, rows, width) = (&self.design.team, self.rows, self.width);
        let chunk = team.chunk_for(self.design.rows(), image.len()) * width;
        team.for_chunks(curved, chunk, |place, out| {
            rows.from(place.start / width, width).multiply(width, &image[place], out);
        });
    }

    /// The intercepts' own Hessian under a softmax, Σ w (diag p − ppᵀ), a line for each.
    fn of_intercepts(&self) -> Vec<f64> {
        let (RowHessians { weights, shares }, width) = (self.rows, self.width);
        let (mut products, mut weighted) = (vec![0.0; width * width], Vec::new());
        for (shares, weights) in shares.chunks(TABLE_TILE * width).zip(weights.chunks(TABLE_TILE)) {
            weighted.clear();
            for (line, weight) in shares.chunks(width).zip(weights) {
                weighted.extend(line.iter().map(|p| -weight * p));
            }
            let sides = [shares, &weighted]
                .map(|own| MatRef::from_row_major_slice(own, weights.len(), width));
            let out = MatMut::from_row_major_slice_mut(&mut products, width, width);
            inner_products(self.design.team.backend, out, Accum::Add, sides, false);
        }
        self.design.ranks.sum(&mut products);
        // Each line adds up to 0, and this way to its diagonal loses no digits.
        for (k, line) in products.chunks_mut(width).enumerate() {
            line[k] = 0.0;
            line[k] = -wide::sum(line);
        }
        products
    }

    /// The products of the columns, and of a column of ones, with `table`.
    pub fn adjoint(&self, table: &[f64]) -> Vec<f64> {
        let mut products = self.design.dot_table(self.columns, (table, self.width), false);
        products.extend(line_sums(self.design, table, self.width));
        products
    }

    fn hold_still(&self, vector: &mut [f64]) {
        vector
            .iter_mut()
            .zip(self.is_moving)
            .for_each(|(entry, &moves)| *entry = if moves { *entry } else { 0.0 });
    }

    /// The distinct blocks, and which of them is each output's.
    fn blocks(&self, diagonals: &[f64]) -> (Vec<Block>, Vec<usize>) {
        let (mut blocks, mut owners) = (Vec::new(), Vec::new());
        for k in 0..self.outputs {
            let lines = Vec::from_iter(
                (0..self.columns.len()).filter(|line| self.is_moving[line * self.width + k]),
            );
            let block = Block {
                columns: lines.iter().map(|&line| self.columns[line]).collect(),
                ridge: lines.iter().map(|line| self.ridge[line * self.width + k]).collect(),
                weights: diagonals.iter().skip(k).step_by(self.width).copied().collect(),
                lines,
            };
            if self.design.ranks.any(!self.rows.shares.is_empty()) || blocks.last() != Some(&block)
            {
                blocks.push(block);
            }
            owners.push(blocks.len() - 1);
        }
        (blocks, owners)
    }

    /// Solves for the step whose product is `descent`, until the residual has shrunk by `reduction`
    /// or is within its `floors`. There is a preconditioner for each output. None if the meter stops it.
    pub fn solve(
        &self,
        mut descent: Vec<f64>,
        (reduction, floors): (f64, &[f64]),
        preconditioners: &mut [Preconditioner],
        meter: &mut dyn Meter,
    ) -> Option<JointStep> {
        let (design, width) = (self.design, self.width);
        self.hold_still(&mut descent);
        let diagonals = row_diagonals(self.rows, width);
        let (sums, squares) =
            (self.adjoint(&diagonals), design.dot_table(self.columns, (&diagonals, width), true));
        let ((blocks, owners), last) = (self.blocks(&diagonals), self.columns.len() * width);
        let is_softmax = design.ranks.any(!self.rows.shares.is_empty());
        let hessians = Vec::from_iter(blocks.iter().enumerate().map(|(place, block)| {
            let k = owners.iter().position(|&owner| owner == place).unwrap_or(0);
            let stats = |line: &usize| ColumnStats {
                sum: sums[line * width + k],
                squares: squares[line * width + k],
                dot: 0.0,
            };
            let rows = (&block.weights[..], block.lines.iter().map(stats).collect());
            let mut hessian = Hessian::with_stats(
                design,
                (&block.columns, &block.ridge),
                rows,
                self.is_moving[last + k],
            );
            hessian.is_coupled = is_softmax || !self.reliefs.is_empty();
            hessian
        }));
        let product_cost = cost::table_product(design, self.columns, width);
        let used = || (0..blocks.len()).filter(|&place| !blocks[place].lines.is_empty());
        // An output's steps cost a part of a product with all, and a shared factor serves them all.
        let steps_for =
            |place: usize, steps: usize| steps as f64 * hessians[place].product_cost / product_cost;
        let mut allowance = 0.0;
        for place in used() {
            allowance +=
                steps_for(place, preconditioners[place].first_allowance(&hessians[place], meter)?);
        }

        let precondition = |residual: &[f64], preconditioners: &[Preconditioner]| {
            let mut residual = residual.to_vec();
            let means = self.take_means(&mut residual, is_softmax);
            let mut out = vec![0.0; residual.len()];
            for (k, &place) in owners.iter().enumerate() {
                let (lines, hessian, pull) =
                    (&blocks[place].lines, &hessians[place], residual[last + k]);
                let own = lines
                    .iter()
                    .zip(&hessian.means)
                    .map(|(line, mean)| residual[line * width + k] - mean * pull);
                let own = if lines.is_empty() {
                    Vec::new()
                } else {
                    preconditioners[place].apply(hessian, &mut Vec::from_iter(own), &[])
                };
                lines.iter().zip(&own).for_each(|(line, step)| out[line * width + k] = *step);
                out[last + k] =
                    pull / sums[last + k].max(f64::MIN_POSITIVE) - dot(&own, &hessian.means);
            }
            self.take_means(&mut out, is_softmax);
            for (first, mean) in means.into_iter().filter(|&(first, _)| self.ridge[first] > 0.0) {
                out[first..][..self.outputs]
                    .iter_mut()
                    .for_each(|step| *step += mean / self.ridge[first]);
            }
            out
        };

        let mut step = JointStep { x: vec![0.0; descent.len()], scores: Vec::new(), products: 0 };
        let (mut image, mut curved) = (zeros(diagonals.len()), diagonals);
        let small = (self.columns.is_empty() && is_softmax).then(|| self.of_intercepts());
        let allowance = if small.is_some() { 3.0 * width as f64 } else { allowance };
        let (mut residual, mut direction) = (descent.clone(), vec![0.0; descent.len()]);
        let (mut goal, mut last_size, mut left) = (None, f64::INFINITY, allowance.max(3.0));
        loop {
            if !floors.is_empty() && residual.iter().zip(floors).all(|(r, floor)| r.abs() <= *floor)
            {
                break;
            } else if left < 1.0 {
                for place in used() {
                    left = left
                        .max(preconditioners[place].improve(&hessians[place], meter)?.unwrap_or(0)
                            as f64);
                }
                (goal, last_size) = (None, f64::INFINITY);
            }
            let scaled = precondition(&residual, preconditioners);
            let size = dot(&scaled, &residual);
            let first = || {
                if step.products == 0 {
                    size
                } else {
                    dot(&precondition(&descent, preconditioners), &descent)
                }
            };
            let goal = *goal.get_or_insert_with(|| reduction * reduction * first());
            if left < 1.0 || (0.0..=goal).contains(&size) {
                break;
            } else if !(size > 0.0 && size.is_finite()) {
                // Rounding has spoilt a factor.
                left = 0.0;
                continue;
            }
            // A check must be able to settle the intercepts after any limit.
            if !self.columns.is_empty() {
                meter.charge(product_cost)?;
            }
            direction.iter_mut().zip(scaled).for_each(|(p, s)| *p = s + size / last_size * *p);
            let bent = match &small {
                Some(lines) => lines.chunks(width).map(|line| dot(line, &direction)).collect(),
                None => {
                    self.write_image(&direction, &mut image);
                    self.bend(&direction, &image, &mut curved)
                }
            };
            let length = size / dot(&direction, &bent);
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            add_scaled(&mut step.x, length, &direction);
            add_scaled(&mut residual, -length, &bent);
            (last_size, left, step.products) = (size, left - 1.0, step.products + 1);
        }
        self.write_image(&step.x, &mut image);
        Some(JointStep { scores: image, ..step })
    }

    /// The Hessian's product with `direction`, which has this `image`. `curved` is overwritten.
    pub fn bend(&self, direction: &[f64], image: &[f64], curved: &mut [f64]) -> Vec<f64> {
        self.curve(image, curved);
        let mut bent = self.adjoint(curved);
        bent.iter_mut()
            .zip(self.ridge)
            .zip(direction)
            .for_each(|((bent, ridge), p)| *bent += ridge * p);
        for relief in self.reliefs {
            let along: f64 = relief.iter().map(|&(at, v)| v * direction[at]).sum();
            relief.iter().for_each(|&(at, v)| bent[at] -= along * v);
        }
        self.hold_still(&mut bent);
        bent
    }

    /// A softmax has no curvature along a line that moves as a whole, whatever its blocks say. Takes
    /// the mean out of each such line, and returns those with their first entries' places.
    fn take_means(&self, vector: &mut [f64], is_softmax: bool) -> Vec<(usize, f64)> {
        let firsts = (0..vector.len()).step_by(self.width);
        let whole = firsts.filter(|&first| {
            is_softmax && !self.is_moving[first..][..self.outputs].contains(&false)
        });
        let take = |first: usize| {
            let line = &mut vector[first..][..self.outputs];
            let mean = line.iter().sum::<f64>() / line.len() as f64;
            line.iter_mut().for_each(|entry| *entry -= mean);
            (first, mean)
        };
        whole.map(take).collect()
    }
}
