//! Fits a model to a matrix that is known only by its products.

use std::ops::ControlFlow;
use std::time::Instant;

use super::data::{check_rows, check_total_weight};
use super::penalties::Penalties;
use super::{Fit, Loss, Model, Strength, target};
use crate::constants::SECANTS;
use crate::error::{Error, Result, check_finite};
use crate::kernel::fallible::require_memory;
use crate::loss::Rows;
use crate::matrix::Operator;
use crate::penalty::Structure;
use crate::problem::MatrixFree;
use crate::solver::{Budget, Method, Progress, QuasiNewton, Report, Settings, Units, solve};

/// A borrowed [`Operator`] with a target for each row, and perhaps weights, offsets and a start.
#[must_use]
pub struct OperatorData<'a> {
    operator: &'a mut dyn Operator,
    target: &'a [f64],
    weights: Option<&'a [f64]>,
    offset: Option<&'a [f64]>,
    start: Option<&'a [f64]>,
}

impl<'a> OperatorData<'a> {
    /// Rows of weight 1, without offsets, to be fitted from zero.
    pub fn new(operator: &'a mut dyn Operator, target: &'a [f64]) -> Self {
        Self { operator, target, weights: None, offset: None, start: None }
    }

    /// A weight for each row: 2 is the row twice, and 0 leaves it out.
    pub fn weights(self, weights: impl Into<Option<&'a [f64]>>) -> Self {
        Self { weights: weights.into(), ..self }
    }

    /// A known part of each row's score.
    pub fn offset(self, offset: impl Into<Option<&'a [f64]>>) -> Self {
        Self { offset: offset.into(), ..self }
    }

    /// The coefficients to start from, such as an earlier [`Fit`]'s.
    pub fn start(self, coefficients: impl Into<Option<&'a [f64]>>) -> Self {
        Self { start: coefficients.into(), ..self }
    }

    fn validate(&self) -> Result<()> {
        let (rows, cols) = (self.operator.rows(), self.operator.cols());
        if rows == 0 || cols == 0 {
            return Err(Error::Operator(format!("it has {rows} rows and {cols} columns")));
        }
        check_rows(rows, self.target, self.weights)?;
        self.offset.map_or(Ok(()), |offset| check_finite("the offset", rows, offset))?;
        self.start.map_or(Ok(()), |x| check_finite("the starting coefficients", cols, x))?;
        // Each secant is two vectors, kept whole and on the face.
        let numbers = cols.saturating_mul(4 * SECANTS + 32).saturating_add(rows.saturating_mul(16));
        require_memory("the solver", numbers.saturating_mul(size_of::<f64>()))
    }
}

impl Model {
    /// Fits a convex model through an operator's products alone, on the calling thread. An epoch is
    /// one step, which takes one product of each kind.
    ///
    /// # Errors
    /// [`Error::Operator`] if a product fails or the adjoint does not match. [`Error::Unsupported`]
    /// for what needs the matrix's columns: see `docs/data.md`. Otherwise as [`Model::fit`].
    pub fn fit_operator(&self, data: OperatorData<'_>, settings: &Settings) -> Result<Fit> {
        self.fit_operator_observed(data, settings, |_| ControlFlow::Continue(()))
    }

    /// [`Self::fit_operator`], calling `observer` after each step. It cancels by returning `Break`.
    ///
    /// # Errors
    /// As [`Self::fit_operator`].
    pub fn fit_operator_observed(
        &self,
        data: OperatorData<'_>,
        settings: &Settings,
        mut observer: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Fit> {
        let started = Instant::now();
        settings.validate()?;
        settings.require_alone("an operator")?;
        data.validate()?;
        self.validate(data.operator.cols())?;
        refuse_what_needs_columns(self, settings)?;
        let OperatorData { operator, target, weights, offset, start } = data;
        let total_weight = weights.map_or(target.len() as f64, |weights| weights.iter().sum());
        check_total_weight(total_weight, weights)?;
        let penalties = Penalties::new(self, operator.cols(), |_| 1.0, None)?;
        let (target, encoding) = target::encode(self, target, weights, &settings.ranks)?;
        let (target, offset, level) =
            target::shift(self.loss, self.intercept, (target, offset), (weights, &settings.ranks));
        let rows = Rows { target, weights: weights.map(<[f64]>::to_vec), offset, envelope: None };
        let mut problem = MatrixFree::new(operator, self.loss.datafit(), rows, self.intercept)?;

        let divisor = if matches!(self.strength, Strength::Alpha(_)) { total_weight } else { 1.0 };
        let units = Units { divisor, shift: encoding.constant };
        let budget = &mut Budget::new(settings, &mut observer, units, started);
        let strength = match self.strength {
            Strength::Ratio(ratio) => {
                Strength::Lambda(ratio * zeroing_strength(&mut problem, self, &penalties, budget)?)
            }
            given => given,
        };
        let interruption = budget.stop;
        start.into_iter().for_each(|start| problem.move_to(start.to_vec()));
        let mut report =
            penalties.with(&self.regularizer, strength.value(), divisor, |penalty| {
                minimise(&mut problem, penalty, budget)
            })?;
        report.status = interruption.unwrap_or(report.status);

        let multipliers = problem.rest.point.loss_gradient.iter().map(|u| u.abs());
        let intercept = problem.rest.intercept.map_or(0.0, |own| own + level);
        Ok(Fit {
            dual: self.is_svm().then(|| multipliers.collect()),
            intercept,
            intercepts: vec![intercept],
            labels: Vec::new(),
            baselines: Vec::new(),
            coefficients: problem.x,
            classes: encoding.classes,
            strength,
            report,
        })
    }
}

fn refuse_what_needs_columns(model: &Model, settings: &Settings) -> Result<()> {
    let refusals = [
        (!model.is_convex(), "a nonconvex model (MCP, SCAD, l0 or the Cauchy loss)"),
        (model.loss == Loss::Hinge, "the plain hinge loss"),
        (model.loss.has_kink(), "a loss that has a kink"),
        (
            model.loss.is_survival() || model.loss == Loss::Multinomial,
            "the Cox or multinomial loss",
        ),
        (model.is_svm() && model.intercept, "the penalised intercept of a hinge with l2"),
        (model.standardize, "standardizing"),
        (settings.method != Method::Auto, "a method other than auto"),
        (settings.block_size.is_some(), "a block size"),
    ];
    match refusals.into_iter().find(|&(is_asked, _)| is_asked) {
        Some((_, what)) => Err(Error::Unsupported(format!("{what} with an operator"))),
        None => Ok(()),
    }
}

fn minimise(
    problem: &mut MatrixFree<'_>,
    penalty: &dyn Structure,
    budget: &mut Budget<'_>,
) -> Result<Report> {
    if penalty.has_free_coordinates() && problem.has_tails() {
        let cause = "unpenalised coefficients with an operator, under the logistic loss or with \
                     counts of zero: there may be no minimum, and products cannot tell";
        return Err(Error::Unsupported(cause.into()));
    }
    let mut strategy = QuasiNewton::new(problem);
    solve(problem, penalty, &mut strategy, budget, None)
}

/// The least λ at which every penalised coefficient is zero. It is rough if the budget runs out.
fn zeroing_strength(
    problem: &mut MatrixFree<'_>,
    model: &Model,
    penalties: &Penalties,
    budget: &mut Budget<'_>,
) -> Result<f64> {
    penalties.require_zero_within_bounds(model)?;
    let mut margin = 1.0;
    if penalties.has_free_coordinates() {
        budget.inner_tolerance = Some(budget.settings.tolerance);
        let free = penalties.only_free(problem.x.len());
        free.with(&model.regularizer, 0.0, 1.0, |free| minimise(problem, free, budget))?;
        budget.ration(f64::INFINITY);
        (budget.inner_tolerance, margin) = (None, 1.0 + 1e-10);
    }
    problem.make_fresh()?;
    Ok(margin * penalties.least_holding_strength(model, 1.0, (&problem.gradient, 1, 1), |_| 1.0))
}
