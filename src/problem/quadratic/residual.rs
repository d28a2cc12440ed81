//! A quadratic model that keeps the residual.

use super::{Blockwise, Quadratic};
use crate::kernel::{dot, prefetch_line};
use crate::linalg::{Curvature, Face, conjugate, largest_eigenvalue};
use crate::matrix::{Design, SparseAccumulator};
use crate::tune::{Meter, cost};

/// ½‖Ax − b‖² under the weights H, up to a constant, keeping H(Ax − b).
pub(crate) struct Residual<'a> {
    design: &'a Design<'a>,
    curvature: Curvature<'a>,
    residual: &'a mut [f64],
    /// Σ residual. Centring is applied through this number, so that sparse columns stay sparse.
    residual_sum: f64,
    /// The last trial of more than one column.
    image: &'a mut SparseAccumulator,
}

impl<'a> Residual<'a> {
    /// With an intercept, `residual` must sum to zero.
    pub fn new(
        design: &'a Design<'a>,
        curvature: Curvature<'a>,
        residual: &'a mut [f64],
        image: &'a mut SparseAccumulator,
    ) -> Self {
        Self { design, curvature, residual, residual_sum: 0.0, image }
    }

    /// The mean of `A[:, block] step`.
    #[inline(always)]
    fn mean(&self, block: &[usize], step: &[f64]) -> f64 {
        match self.curvature.means {
            [] => 0.0,
            means => block.iter().zip(step).map(|(&j, step)| means[j] * step).sum(),
        }
    }

    /// `out` = the centred columns times `vector`, whose entries add up to `sum`.
    #[inline(always)]
    fn correlate(&self, block: &[usize], vector: &[f64], sum: f64, out: &mut [f64]) {
        self.design.dot(block, vector, out);
        if sum != 0.0 {
            out.iter_mut().zip(block).for_each(|(out, &j)| *out -= self.curvature.means[j] * sum);
        }
    }

    /// `out` = Hessian · vector, on `block`.
    fn product(&self, block: &[usize], vector: &[f64], image: &mut [f64], out: &mut [f64]) {
        image.fill(0.0);
        self.design.add(block, vector, self.curvature.weights, image);
        self.correlate(block, image, self.curvature.total * self.mean(block, vector), out);
    }
}

impl Blockwise for Residual<'_> {
    #[inline(always)]
    fn gradient(&mut self, block: &[usize], out: &mut [f64]) {
        self.correlate(block, self.residual, self.residual_sum, out);
    }

    #[inline(always)]
    fn trial(&mut self, block: &[usize], gradient: &[f64], step: &[f64]) -> f64 {
        if let [column] = *block {
            return (gradient[0] + 0.5 * self.curvature.diagonal[column] * step[0]) * step[0];
        }
        self.design.product(block, step, self.image);
        let [squares] = self.design.ranks.total([self.image.squares(self.curvature.weights)]);
        let mean = self.mean(block, step);
        dot(gradient, step) + 0.5 * (squares - self.curvature.total * mean * mean).max(0.0)
    }

    #[inline(always)]
    fn accept(&mut self, block: &[usize], step: &[f64]) {
        match block {
            [_] => self.design.add(block, step, self.curvature.weights, self.residual),
            _ => self.image.add_to(self.curvature.weights, self.residual),
        }
        self.residual_sum += self.curvature.total * self.mean(block, step);
    }

    fn lipschitz(&mut self, block: &[usize]) -> Option<f64> {
        if let [column] = *block {
            return Some(self.curvature.diagonal[column]);
        }
        let mut image = vec![0.0; self.residual.len()];
        Some(largest_eigenvalue(block.len(), |v, out| self.product(block, v, &mut image, out)))
    }

    #[inline(always)]
    fn prefetch(&self, column: usize) {
        self.design.prefetch(column);
        prefetch_line(&self.curvature.diagonal[column]);
    }
}

impl Quadratic for Residual<'_> {
    const IS_COSTLY_AT_REST: bool = true;

    fn coordinate(&self, column: usize) -> usize {
        column
    }

    fn diagonal(&self, column: usize) -> f64 {
        self.curvature.diagonal[column]
    }

    #[inline]
    fn step_cost(&self, column: usize) -> [f64; 2] {
        cost::residual_step(self.design, column)
    }

    fn steps_in_turn(&self) -> bool {
        self.design.steps_in_turn()
    }

    fn step_in_turn(&mut self, columns: &[usize], mut step: impl FnMut(usize, f64) -> f64) {
        let (Curvature { weights, means, total, .. }, sum) =
            (self.curvature, &mut self.residual_sum);
        if means.is_empty() {
            return self.design.step_in_turn(columns, (weights, self.residual), step);
        }
        self.design.step_in_turn(columns, (weights, self.residual), |place, product| {
            let mean = means[columns[place]];
            let step = step(place, product - mean * *sum);
            *sum += total * mean * step;
            step
        });
    }

    fn newton(
        &mut self,
        face: &Face,
        epochs: f64,
        reduction: f64,
        meter: &mut dyn Meter,
    ) -> Vec<f64> {
        let mut image = vec![0.0; self.residual.len()];
        let cost = face.coordinates.iter().flat_map(|&j| self.step_cost(j)).sum();
        let product = |v: &[f64], out: &mut [f64]| {
            self.product(&face.coordinates, v, &mut image, out);
            meter.charge(cost)
        };
        conjugate::minimise(
            face,
            |j| self.diagonal(j),
            product,
            (conjugate::steps_for(epochs), reduction),
        )
    }
}
