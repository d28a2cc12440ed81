//! A model in its own coefficients.

use super::{Interim, Request, Solution, reference_epochs, solve_and_read};
use crate::error::Result;
use crate::kernel::zeros;
use crate::loss::{Hessian, Rows};
use crate::matrix::{ConstantFeature, Design, Preparation};
use crate::model::penalties::Penalties;
use crate::model::target::{self, Encoding};
use crate::model::{Data, Model, Regularizer};
use crate::parallel::Team;
use crate::penalty::{Opaque, Structure};
use crate::problem::{LinearModel, LinearProblem, Primal};
use crate::solver::{Budget, Method, ProxNewton, Report, Settings, solve};

/// The coordinates are the features, and then the intercept if it `has_constant`.
pub(in crate::model) struct PrimalForm<'a> {
    pub problem: Primal<'a>,
    pub(super) strategy: ProxNewton,
    pub(super) penalties: Penalties,
    pub has_constant: bool,
}

impl<'a> PrimalForm<'a> {
    pub(super) fn new(
        data: Data<'a>,
        model: &Model,
        settings: &Settings,
        target: Vec<f64>,
        team: Team,
    ) -> Result<Self> {
        let datafit = target::datafit(model.loss);
        let [weights, offset] = [data.weights, data.offset].map(|rows| rows.map(<[f64]>::to_vec));
        // A free intercept is minimised out of every quadratic. Otherwise it is a coordinate.
        let is_free = model.intercept && !model.is_svm();
        let is_eliminated =
            is_free && (datafit.hessian() == Hessian::Constant || settings.method == Method::Auto);
        let has_constant = model.intercept && !is_eliminated;
        let constant = has_constant.then_some(ConstantFeature::Column);
        let design = Design::new(data.matrix, constant, team, settings.ranks.clone())?;
        let how = Preparation { centre: is_free, standardize: model.standardize };
        let rows = Rows { target, weights, offset };
        let problem = Primal::new(LinearModel::new(design, datafit, rows, is_eliminated, how)?);
        let (design, factor) = (&problem.model.design, if is_free { 0.0 } else { 1.0 });
        let factor = has_constant.then_some(factor);
        let penalties = Penalties::new(model, data.matrix.cols(), |j| unit(design, j), factor)?;
        Ok(Self { strategy: ProxNewton::new(&problem.model), problem, penalties, has_constant })
    }

    pub(super) fn solve(
        &mut self,
        request: Request<'_>,
        budget: &mut Budget<'_>,
        interim: Option<Interim<'_>>,
    ) -> Result<(Solution, Report)> {
        let Self { problem, strategy, penalties, has_constant } = self;
        let Request { model: Model { regularizer, .. }, lambda, multiplier, custom, .. } = request;
        let is_auto = budget.settings.method == Method::Auto;
        if is_auto && custom.is_none() {
            for lambda in continuation(regularizer, lambda, &problem.model.x) {
                penalties.with(regularizer, lambda, multiplier, |penalty| {
                    solve::<dyn LinearProblem<'a>>(problem, penalty, strategy, budget, None)
                })?;
            }
        }
        let reader = (|model: &LinearModel<'_>| read(model, request, *has_constant), interim);
        let solve = |penalty: &dyn Structure| match is_auto {
            true => solve_and_read(problem, penalty, strategy, budget, reader),
            false => {
                let model = &mut problem.model;
                let mut epochs = reference_epochs(model, penalty, *has_constant, budget.settings)?;
                solve_and_read(problem, penalty, &mut epochs, budget, reader)
            }
        };
        match custom {
            Some(penalty) => solve(&Opaque(penalty)),
            None => penalties.with(regularizer, lambda, multiplier, solve),
        }
    }

    /// The old target stays if the loss cannot be computed for the new one.
    pub fn set_target(&mut self, target: Vec<f64>) -> Result<()> {
        let model = &mut self.problem.model;
        let old = std::mem::replace(&mut model.rows.target, target);
        model.measure_target().or_else(|error| {
            model.rows.target = old;
            model.measure_target().and(Err(error))
        })
    }

    /// The inverse of [`read`].
    pub fn write(&mut self, coefficients: &[f64], intercept: f64, encoding: Encoding) {
        let LinearModel { design, x, intercept: own, .. } = &mut self.problem.model;
        for (j, coefficient) in coefficients.iter().enumerate() {
            x[j] = coefficient / unit(design, j);
        }
        let centred: f64 = design.centres().iter().zip(coefficients).map(|(c, x)| c * x).sum();
        if let Some(own) = own.as_mut().or(x.get_mut(coefficients.len())) {
            *own = intercept + centred - encoding.level;
        }
    }

    /// A bound on the trace of f's Hessian, in the units of the penalty.
    pub fn hessian_trace(&self) -> f64 {
        let model = &self.problem.model;
        let term = |j: usize| match self.penalties.factor(j) {
            0.0 => model.centred_norm_sq(j),
            factor => model.centred_norm_sq(j) / factor,
        };
        model.curvature_bound() * (0..model.x.len()).map(term).sum::<f64>()
    }
}

fn read(at: &LinearModel<'_>, request: Request<'_>, has_constant: bool) -> Solution {
    let (model, features) = (request.model, at.x.len() - usize::from(has_constant));
    let mut coefficients: Vec<f64> = zeros(features);
    let mut intercept = at.intercept.or(at.x.get(features).copied()).unwrap_or(0.0);
    for &j in at.support.iter().filter(|&&j| j < features) {
        let value = at.x[j] * unit(&at.design, j);
        coefficients[j] =
            model.bounds.as_ref().map_or(value, |(low, high)| value.clamp(low[j], high[j]));
        intercept -= coefficients[j] * at.design.centres().get(j).copied().unwrap_or(0.0);
    }
    let dual = model.is_svm().then(|| at.point.loss_gradient.iter().map(|u| u.abs()).collect());
    Solution { coefficients, intercept: intercept + request.encoding.level, dual }
}

/// A coefficient over its coordinate. A constant column has a scale of 0, and keeps its units.
fn unit(design: &Design<'_>, column: usize) -> f64 {
    Some(design.scale(column)).filter(|&scale| scale != 0.0).unwrap_or(1.0)
}

/// The larger strengths that a solve from `x` passes through on its way to `lambda`.
///
/// From zero at a small λ, a nonconvex penalty keeps whichever coefficients happen to move first.
/// Coming down a short path lets the strongest in first, and usually ends in a lower minimum.
fn continuation(regularizer: &Regularizer, lambda: f64, x: &[f64]) -> Vec<f64> {
    let is_concave =
        matches!(regularizer, Regularizer::Mcp { .. } | Regularizer::Scad { .. } | Regularizer::L0);
    let steps = if is_concave && lambda > 0.0 && x.iter().all(|&x| x == 0.0) { 10 } else { 0 };
    (1..=steps).rev().map(|step| lambda * 1.4_f64.powi(step)).collect()
}
