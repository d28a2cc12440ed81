//! f on all coordinates, as the reference methods step on it.

use super::{Blockwise, Residual, Smooth};
use crate::kernel::dot;
use crate::linalg::largest_eigenvalue;
use crate::loss::{Datafit, Point, Rows};
use crate::matrix::{Design, SparseAccumulator};

/// The kinds of f. Steps are compiled for each, so the choice is made once for many epochs.
pub(crate) enum Subproblem<'a> {
    LeastSquares(Residual<'a>),
    SvmDual(WithRidge<'a, Residual<'a>>),
    Loss(LinearLoss<'a>),
    Custom(&'a mut dyn Smooth),
}

/// g(Ax), keeping the scores Ax and the loss gradient.
pub(crate) struct LinearLoss<'a> {
    pub design: &'a Design<'a>,
    pub datafit: &'a dyn Datafit,
    pub rows: &'a Rows,
    pub point: &'a mut Point,
    pub image: &'a mut SparseAccumulator,
}

impl Blockwise for LinearLoss<'_> {
    fn gradient(&mut self, block: &[usize], out: &mut [f64]) {
        self.design.dot(block, &self.point.loss_gradient, out);
    }

    fn trial(&mut self, block: &[usize], gradient: &[f64], step: &[f64]) -> f64 {
        self.design.product(block, step, self.image);
        let remainder = self.datafit.remainder(self.rows, &self.point.scores, self.image);
        dot(gradient, step) + self.design.ranks.total([remainder])[0]
    }

    fn accept(&mut self, _block: &[usize], _step: &[f64]) {
        self.datafit.advance(self.rows, self.point, self.image);
    }

    fn lipschitz(&mut self, block: &[usize]) -> Option<f64> {
        let bound = self.datafit.curvature_bound()?;
        if let [column] = *block {
            return Some(bound * self.design.squares[column]);
        }
        let mut image = vec![0.0; self.design.rows()];
        let product = |vector: &[f64], out: &mut [f64]| {
            image.fill(0.0);
            self.design.add(block, vector, self.rows.weights(), &mut image);
            self.design.dot(block, &image, out);
        };
        Some(bound * largest_eigenvalue(block.len(), product))
    }
}

/// f(x) − Σ x_j + ½ Σ ridge_j x_j²: the dual SVM with all that is smooth in f, as in the paper.
pub(crate) struct WithRidge<'a, F> {
    pub inner: F,
    pub ridge: &'a [f64],
    pub x: Vec<f64>,
}

impl<F: Blockwise> Blockwise for WithRidge<'_, F> {
    fn gradient(&mut self, block: &[usize], out: &mut [f64]) {
        self.inner.gradient(block, out);
        out.iter_mut().zip(block).for_each(|(out, &j)| *out += self.ridge[j] * self.x[j] - 1.0);
    }

    /// `inner` takes its linear term from `gradient`, so that part is already whole.
    fn trial(&mut self, block: &[usize], gradient: &[f64], step: &[f64]) -> f64 {
        let squares: f64 = block.iter().zip(step).map(|(&j, d)| self.ridge[j] * d * d).sum();
        self.inner.trial(block, gradient, step) + 0.5 * squares
    }

    fn accept(&mut self, block: &[usize], step: &[f64]) {
        self.inner.accept(block, step);
        block.iter().zip(step).for_each(|(&j, step)| self.x[j] += step);
    }

    fn lipschitz(&mut self, block: &[usize]) -> Option<f64> {
        let ridge = block.iter().fold(0.0, |largest: f64, &j| largest.max(self.ridge[j]));
        Some(self.inner.lipschitz(block)? + ridge)
    }

    fn prefetch(&self, coordinate: usize) {
        self.inner.prefetch(coordinate);
    }
}
