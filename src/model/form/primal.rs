//! A model in its own coefficients.

use super::continuation::continuation;
use super::forecast::Forecast;
use super::surrogate::{self, StandIn};
use super::{DualForm, Interim, Request, Solution, reference_epochs, solve_and_read};
use crate::constants::{GRAM_BYTES, SURROGATE_SHARE};
use crate::error::Result;
use crate::kernel::zeros;
use crate::linalg::{Perturbation, Preconditioner};
use crate::loss::Datafit;
use crate::loss::{Envelope, Hessian, Rows};
use crate::matrix::{ConstantFeature, Design, Matrix, Preparation, Quantizing};
use crate::model::penalties::Penalties;
use crate::model::{Loss, Model, target};
use crate::parallel::Ranks;
use crate::parallel::Team;
use crate::penalty::{Opaque, Structure};
use crate::problem::{LinearModel, LinearProblem, Primal};
use crate::solver::{
    Budget, InteriorRounds, Method, Multipliers, Newton, ProxNewton, Report, Settings, solve,
};

/// The coordinates are the features, and then the intercept if it `has_constant`.
pub(in crate::model) struct PrimalForm<'a> {
    pub problem: Primal<'a>,
    pub(super) strategy: ProxNewton,
    pub(super) penalties: Penalties,
    pub has_constant: bool,
    /// The user's offset.
    offset: Option<Vec<f64>>,
    pub(super) stand_in: StandIn,
    forecast: Forecast,
    /// If these rows only stand for others, how well.
    perturbation: Option<Perturbation>,
    /// What a regression with a kink and a ridge starts from.
    pub(super) dual: Option<Box<DualForm<'a>>>,
}

impl<'a> PrimalForm<'a> {
    pub(super) fn new(
        matrix: Matrix<'a>,
        (target, weights, given_offset): (Vec<f64>, Option<&[f64]>, Option<&[f64]>),
        datafit: Box<dyn Datafit>,
        model: &Model,
        settings: &Settings,
        team: Team,
    ) -> Result<Self> {
        // A free intercept is minimised out of every quadratic. Otherwise it is a coordinate.
        let is_free = model.has_free_intercept();
        let is_eliminated =
            is_free && (datafit.hessian() != Hessian::Diagonal || settings.method == Method::Auto);
        let has_constant = model.intercept && !is_eliminated;
        let constant = has_constant.then_some(ConstantFeature::Column);
        // Newton's method needs single columns only for their products, and these would not fit.
        let is_wide =
            matrix.cols().saturating_pow(2) > settings.gram_limit.unwrap_or(GRAM_BYTES) / 16;
        let is_whole = is_wide || super::starts_in_dual(matrix, model, settings);
        let is_whole = is_whole && model.regularizer.is_ridge() && settings.method == Method::Auto;
        let open = if is_whole { Design::for_whole_products } else { Design::new };
        let mut design = open(matrix, constant, team, settings.ranks.clone())?;
        design.quantizing = match model.regularizer.groups() {
            _ if model.regularizer.is_ridge() => Quantizing::Never,
            // The norms of idle groups crowd just under their threshold, closer than its error.
            Some(_) => Quantizing::OnceProven,
            None => Quantizing::AtOnce,
        };
        let how = Preparation { centre: is_free, standardize: model.standardize };
        let given = (target, given_offset);
        let (target, offset, level) =
            target::shift(model.loss, is_free, given, (weights, &settings.ranks));
        let envelope = model.loss.has_kink().then(|| Envelope {
            width: residual_unit(model.loss, &target, weights, &settings.ranks),
            shifts: zeros(target.len()),
        });
        let rows = Rows { target, weights: weights.map(<[f64]>::to_vec), offset, envelope };
        let mut problem = Primal::new(LinearModel::new(design, datafit, rows, is_eliminated, how)?);
        (problem.model.level, problem.preconditioner) =
            (level, Preconditioner::new(settings.gram_limit));
        let (design, factor) = (&problem.model.design, if is_free { 0.0 } else { 1.0 });
        let factor = has_constant.then_some(factor);
        let penalties = Penalties::new(model, matrix.cols(), |j| design.unit(j), factor)?;
        let (strategy, offset) =
            (ProxNewton::new(&problem.model), given_offset.map(<[f64]>::to_vec));
        let (stand_in, perturbation) = (StandIn::NotYet(0), None);
        let forecast = Forecast::default();
        Ok(Self {
            problem,
            strategy,
            penalties,
            has_constant,
            offset,
            stand_in,
            forecast,
            perturbation,
            dual: None,
        })
    }

    pub(super) fn perturbed(self, perturbation: Option<Perturbation>) -> Self {
        Self { perturbation, ..self }
    }

    /// The current point.
    pub(super) fn read(&self, request: Request<'_>) -> Solution {
        read(&self.problem.model, request, self.has_constant)
    }

    pub(super) fn solve(
        &mut self,
        request: Request<'_>,
        budget: &mut Budget<'_>,
        mut interim: Option<Interim<'_>>,
    ) -> Result<(Solution, Report)> {
        if request.custom.is_none()
            && let Some(answer) = self.solve_on_moments(
                request,
                budget,
                interim.as_mut().map(|hook| &mut **hook as _),
            )?
        {
            return Ok(answer);
        }
        if request.custom.is_none() {
            self.start_from_dual(request, budget)?;
        }
        let takes_newton = Self::takes_newton(request, budget.settings);
        let Self { problem, strategy, penalties, has_constant, forecast, .. } = self;
        let Request { model: Model { regularizer, .. }, lambda, multiplier, custom, .. } = request;
        let is_auto = budget.settings.method == Method::Auto;
        if !takes_newton {
            budget.settings.ranks.agree(problem.model.design.store_by_columns())?;
        }
        let loss = request.model.loss;
        if is_auto && custom.is_none() && !loss.has_kink() {
            let (approach, roughness) =
                penalties.with(regularizer, lambda, multiplier, |penalty| {
                    forecast.advance(problem, (request, penalty), takes_newton, budget);
                    continuation(problem, penalty, lambda)
                });
            budget.inner_tolerance = Some(budget.settings.tolerance.max(roughness));
            for lambda in approach {
                if budget.stop.is_some() {
                    break;
                }
                penalties.with(regularizer, lambda, multiplier, |penalty| {
                    solve::<dyn LinearProblem<'a>>(problem, penalty, strategy, budget, None)
                })?;
            }
            budget.inner_tolerance = None;
        }
        budget.share = if self.perturbation.is_some() { SURROGATE_SHARE } else { 1.0 };
        let reader = (|model: &LinearModel<'_>| read(model, request, *has_constant), interim);
        let solve = |penalty: &dyn Structure| match is_auto {
            true if takes_newton && request.model.is_svm() => {
                solve_and_read(problem, penalty, &mut Multipliers::default(), budget, reader)
            }
            true if loss.has_kink() => {
                let strategy = &mut interior_rounds(&problem.model, loss);
                solve_and_read(problem, penalty, strategy, budget, reader)
            }
            true if takes_newton => {
                solve_and_read(problem, penalty, &mut Newton::default(), budget, reader)
            }
            true => {
                solve_and_read::<dyn LinearProblem<'a>>(problem, penalty, strategy, budget, reader)
            }
            false => {
                let model = &mut problem.model;
                let mut epochs = reference_epochs(model, penalty, *has_constant, budget.settings)?;
                solve_and_read(problem, penalty, &mut epochs, budget, reader)
            }
        };
        let solved = match custom {
            Some(penalty) => solve(&Opaque(penalty)),
            None => penalties.with(regularizer, lambda, multiplier, solve),
        };
        budget.share = 1.0;
        let (solution, mut report) = solved?;
        forecast.note(problem, request);
        if let Some(perturbation) = self.perturbation {
            penalties.with(regularizer, lambda, multiplier, |penalty| {
                let scales = (multiplier, budget.settings.tolerance);
                surrogate::widen(&mut report, perturbation, (&problem.model, penalty), scales);
            });
        }
        Ok((solution, report))
    }

    /// Whether Ψ has no kink, so that Newton steps can move all coordinates at once.
    fn takes_newton(request: Request<'_>, settings: &Settings) -> bool {
        let model = request.model;
        let is_unpenalised = request.lambda == 0.0;
        let is_smooth =
            if is_unpenalised { !model.loss.has_kink() } else { model.regularizer.is_ridge() };
        let is_bounded = model.positive || model.bounds.is_some();
        let is_smooth = is_smooth && model.is_convex() && !is_bounded && request.custom.is_none();
        is_smooth && (settings.block_size.is_none() || model.loss.has_kink())
    }

    /// The old target stays if the loss cannot be computed for the new one.
    pub fn set_target(&mut self, model: &Model, target: Vec<f64>) -> Result<()> {
        let (at, is_free) = (&mut self.problem.model, model.has_free_intercept());
        let (given, rows) =
            ((target, self.offset.as_deref()), (at.rows.weights(), &at.design.ranks));
        let (target, _, level) = target::shift(model.loss, is_free, given, rows);
        at.rows.envelope.iter_mut().for_each(|envelope| envelope.shifts.fill(0.0));
        let old = std::mem::replace(&mut at.rows.target, target);
        if let Err(error) = at.measure_target() {
            at.rows.target = old;
            return at.measure_target().and(Err(error));
        }
        (at.level, self.stand_in, self.forecast) = (level, StandIn::NotYet(0), Forecast::default());
        Ok(())
    }

    /// The inverse of [`read`].
    pub fn write(&mut self, coefficients: &[f64], intercept: f64, dual: Option<&[f64]>) {
        if let Some(Envelope { width, .. }) = self.problem.model.rows.envelope {
            let (rows, mut shifts) =
                (&self.problem.model.rows, zeros(self.problem.model.design.rows()));
            for (row, (shift, a)) in shifts.iter_mut().zip(dual.unwrap_or_default()).enumerate() {
                let multiplier = if *a > 0.0 { (a / rows.weight(row)).min(1e100) } else { 0.0 };
                *shift = -width * rows.target[row] * multiplier;
            }
            self.problem.model.set_envelope(Some(Envelope { width, shifts }));
        }
        let LinearModel { design, datafit, x, intercept: own, level, .. } = &mut self.problem.model;
        for (j, coefficient) in coefficients.iter().enumerate() {
            x[j] = coefficient / design.unit(j);
        }
        let centred: f64 = design.centres().iter().zip(coefficients).map(|(c, x)| c * x).sum();
        if let Some(own) = own.as_mut().or(x.get_mut(coefficients.len())) {
            // Without an intercept, as under the Cox loss, the centred scores are the safest to start from.
            *own = if datafit.hessian() == Hessian::Coupled {
                0.0
            } else {
                intercept + centred - *level
            };
        }
        self.problem.model.find_support();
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
    let (intercept, _) =
        at.user_intercept(at.intercept.or(at.x.get(features).copied()).unwrap_or(0.0));
    for &j in at.support.iter().filter(|&&j| j < features) {
        let value = at.x[j] * at.design.unit(j);
        coefficients[j] =
            model.bounds.as_ref().map_or(value, |(low, high)| value.clamp(low[j], high[j]));
    }
    let cap = model.loss.as_hinge().cap.min(f64::MAX);
    let multiplier = |(row, u): (usize, &f64)| u.abs().min(cap * at.rows.weight(row));
    let dual =
        model.is_svm().then(|| at.point.loss_gradient.iter().enumerate().map(multiplier).collect());
    let baselines = at.datafit.baselines(&at.point.scores, intercept);
    let intercepts = vec![if model.loss.is_survival() { 0.0 } else { intercept }];
    Solution { coefficients, intercepts, dual, baselines, ..Solution::default() }
}

pub(super) fn interior_rounds(at: &LinearModel<'_>, loss: Loss) -> InteriorRounds {
    InteriorRounds::new(loss.tube(), unit_of(at, loss))
}

pub(super) fn unit_of(at: &LinearModel<'_>, loss: Loss) -> f64 {
    residual_unit(loss, &at.rows.target, at.rows.weights(), &at.design.ranks)
}

/// The mean size of the residuals at zero. A classifier's margins have no units.
fn residual_unit(loss: Loss, target: &[f64], weights: Option<&[f64]>, ranks: &Ranks) -> f64 {
    let weight = |row: usize| weights.map_or(1.0, |weights| weights[row]);
    let add = |[sum, all]: [f64; 2], (row, y): (usize, &f64)| {
        [sum + weight(row) * y.abs(), all + weight(row)]
    };
    let [sum, all] = ranks.total(target.iter().enumerate().fold([0.0; 2], add));
    if (sum / all).is_normal() && !loss.is_classification() { sum / all } else { 1.0 }
}
