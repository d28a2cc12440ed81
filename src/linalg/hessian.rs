//! The Hessian of F on some columns, and conjugate gradients for Newton's step with it.
//!
//! Products go through the rows, so they resolve directions that a Gram matrix, which squares the
//! condition number, has lost. A factor only preconditions them.

use super::{Coupling, Preconditioner};
use crate::kernel::{ColumnStats, add_scaled, dot};
use crate::matrix::Design;
use crate::tune::{Meter, cost};

/// AᵀWA + diag(ridge) on `columns`. With an intercept, the columns are centred under W.
pub(crate) struct Hessian<'a> {
    pub design: &'a Design<'a>,
    pub columns: &'a [usize],
    /// By row, the diagonal of W.
    pub weights: &'a [f64],
    /// By place in `columns`, like the three after it.
    pub ridge: &'a [f64],
    pub means: Vec<f64>,
    pub diagonal: Vec<f64>,
    /// The rounding error of a product for each unit of the vector's ‖·‖₁, beyond that of its own
    /// terms: from centring, and from the steps that bring an entry of the vector to zero.
    pub leaks: Vec<f64>,
    /// The modelled cost of a product.
    pub(super) product_cost: f64,
    /// The rows' true Hessian, if W only stands in for it.
    coupling: Option<&'a Coupling<'a>>,
    /// Whether a factor is only near the Hessian that it serves, however exact it is.
    pub(super) is_coupled: bool,
}

/// A step d in x, and what follows from it.
pub(crate) struct NewtonStep {
    pub x: Vec<f64>,
    pub intercept: f64,
    pub scores: Vec<f64>,
    /// The loss gradient after the step, to first order.
    pub loss_gradient: Vec<f64>,
    /// Minus F's gradient, to first order, after the last product that another may follow.
    residual: Vec<f64>,
    /// The products that it took.
    pub products: u32,
}

/// When conjugate gradients end: at the first of these.
#[derive(Clone, Copy)]
pub(crate) struct Accuracy<'a> {
    /// The factor by which the residual is to shrink, in the preconditioner's norm.
    pub reduction: f64,
    /// By coordinate, a residual that is as good as none; empty if unknown.
    pub floors: &'a [f64],
}

impl<'a> Hessian<'a> {
    pub fn new(
        design: &'a Design<'a>,
        (columns, ridge): (&'a [usize], &'a [f64]),
        weights: &'a [f64],
        has_intercept: bool,
    ) -> Self {
        let stats = design.column_stats(columns, weights);
        Self::with_stats(design, (columns, ridge), (weights, stats), has_intercept)
    }

    /// [`Self::new`], where the columns' statistics under the weights are known.
    pub fn with_stats(
        design: &'a Design<'a>,
        (columns, ridge): (&'a [usize], &'a [f64]),
        (weights, stats): (&'a [f64], Vec<ColumnStats>),
        has_intercept: bool,
    ) -> Self {
        let [total] = design.ranks.total([weights.iter().sum()]);
        let (mut means, mut diagonal, mut leaks) = (Vec::new(), Vec::new(), Vec::new());
        for ((stats, ridge), &column) in stats.into_iter().zip(ridge).zip(columns) {
            let mean = if has_intercept && total > 0.0 { stats.sum / total } else { 0.0 };
            let own = (stats.squares - mean * stats.sum).max(f64::EPSILON * stats.squares) + ridge;
            let typical = if total > 0.0 { (stats.squares / total).sqrt() } else { 0.0 };
            means.push(mean);
            leaks.push(f64::EPSILON * (4.0 * mean.abs() + f64::EPSILON.sqrt() * typical));
            // Any positive number scales a column on which F is linear.
            diagonal.push(if own > 1e-290 { own } else { design.squares[column].max(1e-290) });
        }
        let entries = design.entries_of(columns);
        let vectors = cost::row_vectors(design) + 4.0 * columns.len() as f64;
        let product_cost = 2.0 * cost::shared_pass(design, entries) + vectors + 500.0;
        Self {
            design,
            columns,
            weights,
            ridge,
            means,
            diagonal,
            leaks,
            product_cost,
            coupling: None,
            is_coupled: false,
        }
    }

    pub fn coupled(self, coupling: Option<&'a Coupling<'a>>) -> Self {
        Self { coupling, is_coupled: coupling.is_some(), ..self }
    }

    /// `out` = the centred columns times `vector`.
    pub(super) fn apply(&self, vector: &[f64], out: &mut [f64]) {
        out.fill(-dot(&self.means, vector));
        self.design.add(self.columns, vector, None, out);
    }

    /// `out` = the centred columns' products with `vector`.
    pub(super) fn adjoint(&self, vector: &[f64], out: &mut [f64]) {
        self.design.dot(self.columns, vector, out);
        if self.means.iter().any(|&mean| mean != 0.0) {
            let [sum] = self.design.ranks.total([vector.iter().sum()]);
            add_scaled(out, -sum, &self.means);
        }
    }

    /// Newton's step from a point with this loss gradient, where Ψ's gradient is minus `descent`.
    /// `gradient` is f's, if it is known. None if the meter stops it.
    pub fn solve(
        &self,
        (loss_gradient, descent): (&[f64], &[f64]),
        gradient: Option<Vec<f64>>,
        accuracy: Accuracy<'_>,
        preconditioner: &mut Preconditioner,
        meter: &mut dyn Meter,
    ) -> Option<NewtonStep> {
        let (size, rows) = (self.columns.len(), loss_gradient.len());
        let is_known = gradient.is_some();
        let mut step = NewtonStep {
            x: vec![0.0; size],
            intercept: 0.0,
            scores: vec![0.0; rows],
            loss_gradient: loss_gradient.to_vec(),
            residual: gradient.unwrap_or_else(|| vec![0.0; size]),
            products: 0,
        };
        if !is_known {
            self.adjoint(loss_gradient, &mut step.residual);
        }
        step.residual.iter_mut().zip(descent).for_each(|(r, descent)| *r = descent - *r);
        let first = step.residual.clone();
        let mut allowance = preconditioner.first_allowance(self, meter)?;
        while !self.iterate(
            &mut step,
            (descent, &first),
            accuracy,
            allowance,
            preconditioner,
            meter,
        )? {
            let Some(more) = preconditioner.improve(self, meter)? else { break };
            allowance = more;
        }
        Some(step)
    }

    /// Up to `allowance` steps of preconditioned conjugate gradients. Tells whether they sufficed.
    fn iterate(
        &self,
        step: &mut NewtonStep,
        (descent, first): (&[f64], &[f64]),
        Accuracy { reduction, floors }: Accuracy<'_>,
        allowance: usize,
        preconditioner: &Preconditioner,
        meter: &mut dyn Meter,
    ) -> Option<bool> {
        let (mut direction, mut image) = (vec![0.0; first.len()], vec![0.0; step.scores.len()]);
        let (mut bent, mut weighted) = (direction.clone(), image.clone());
        let mut residual = first.to_vec();
        let mut scaled = preconditioner.apply(self, &mut residual, floors);
        let goal = reduction * reduction * dot(&scaled, &residual);
        let [mut last, mut before_last] = [f64::INFINITY; 2];
        for done in 0.. {
            let mut residuals = step.residual.iter().zip(floors);
            if !floors.is_empty() && residuals.all(|(r, floor)| r.abs() <= *floor) {
                break;
            } else if step.products > 0 {
                residual.clone_from(&step.residual);
                scaled = preconditioner.apply(self, &mut residual, floors);
            }
            let size = dot(&scaled, &residual);
            if (0.0..=goal).contains(&size)
                && (size > 0.0 || step.residual.iter().all(|&r| r == 0.0))
            {
                break;
            } else if done == allowance || !(size > 0.0 && size.is_finite()) {
                return Some(false);
            }
            // The first steps are the quickest, so the last two tell how the rest will go.
            let rate = (size / std::mem::replace(&mut before_last, last)).min(0.999).sqrt();
            let to_come = (goal / size).max(1e-28).ln() / rate.ln();
            if done >= (allowance / 4).max(3)
                && preconditioner.is_on_trial()
                && to_come > (allowance + 2) as f64
            {
                return Some(false);
            }
            meter.charge(self.product_cost)?;
            direction.iter_mut().zip(&scaled).for_each(|(p, s)| *p = s + size / last * *p);
            last = size;
            // A residual that is expected to be small enough is not worth confirming. One that is
            // far above rounding error can follow by recursion, from the same pass.
            let is_plain = floors.is_empty() && self.coupling.is_none();
            let is_last =
                is_plain && preconditioner.contraction.is_some_and(|by| by * by * size <= goal);
            let is_recursive = is_plain && reduction > 1e-7 && !is_last;
            let intercept = -dot(&self.means, &direction);
            image.fill(intercept);
            match is_recursive {
                true => self.design.add_and_dot(
                    (self.columns, &direction),
                    (self.weights, &mut image),
                    &mut bent,
                ),
                false => self.design.add(self.columns, &direction, None, &mut image),
            }
            match self.coupling {
                Some(product) => product(&image, &mut weighted),
                None => weighted
                    .iter_mut()
                    .zip(&image)
                    .zip(self.weights)
                    .for_each(|((out, q), w)| *out = q * w),
            }
            let own: f64 = direction.iter().zip(self.ridge).map(|(p, ridge)| p * ridge * p).sum();
            let curvature = self.design.ranks.total([dot(&weighted, &image)])[0] + own;
            let length = dot(&residual, &direction) / curvature;
            // Where the model is linear, the direction is all that can be said.
            let is_linear = !(curvature > 0.0 && length.is_finite());
            if is_linear && step.products > 0 {
                return Some(false);
            }
            let length = if is_linear { 1.0 } else { length };
            add_scaled(&mut step.x, length, &direction);
            add_scaled(&mut step.scores, length, &image);
            add_scaled(&mut step.loss_gradient, length, &weighted);
            step.intercept += length * intercept;
            step.products += 1;
            if is_last {
                break;
            } else if is_recursive {
                for (k, residual) in step.residual.iter_mut().enumerate() {
                    *residual -= length * (bent[k] + self.ridge[k] * direction[k]);
                }
                continue;
            }
            // Afresh from the rows: a residual by recursion would drift below its true value.
            self.adjoint(&step.loss_gradient, &mut step.residual);
            for (k, residual) in step.residual.iter_mut().enumerate() {
                *residual = descent[k] - self.ridge[k] * step.x[k] - *residual;
            }
        }
        Some(true)
    }
}
