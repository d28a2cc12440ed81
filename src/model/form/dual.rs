//! An SVM in its dual.

use super::{Interim, PrimalForm, Request, Solution, reference_epochs, solve_and_read};
use crate::constants::{
    PRIMAL_SVM_FACTORISATIONS, PRIMAL_SVM_PASSES, ROUGH_SHARE, UNFACTORED_SVM_PASSES,
};
use crate::error::Result;
use crate::kernel::fallible::require_memory;
use crate::kernel::zeros;
use crate::linalg::Preconditioner;
use crate::loss::Rows;
use crate::matrix::{ConstantFeature, Design, Matrix, Preparation};
use crate::model::{Data, Loss, Model};
use crate::parallel::Team;
use crate::parallel::{Ranks, Split};
use crate::penalty::{ElasticNet, PerFeature, SampleDual, Separable};
use crate::problem::{LinearModel, LinearProblem, SvmDual};
use crate::solver::Gathered;
use crate::solver::{Budget, Method, ProxNewton, Report, SampleSteps, Settings};
use crate::tune::cost;

/// The coordinates are the samples, and column i is y_i x_i / √λ. So the residual is √λ w.
pub(in crate::model) struct DualForm<'a> {
    pub problem: SvmDual<'a>,
    matrix: Matrix<'a>,
    strategy: ProxNewton,
    signs: Vec<f64>,
    /// The samples' weights; empty if all are 1.
    weights: Vec<f64>,
    lambda: f64,
    has_constant: bool,
}

impl<'a> DualForm<'a> {
    pub(super) fn new(
        data: Data<'a>,
        model: &Model,
        settings: &Settings,
        signs: Vec<f64>,
        team: Team,
    ) -> Result<Self> {
        let (all, ranks) = (&settings.ranks, settings.ranks.along(Split::Columns));
        let (owners, has_constant) = (all.along(Split::Rows), model.intercept && ranks.is_first());
        let weights = all.agree(feature_weights(data, model, has_constant, &owners))?;
        let may_condense =
            weights.is_none() && settings.method == Method::Auto && owners.count() == 1;
        let constant = has_constant.then_some(ConstantFeature::Row);
        let design =
            owners.agree(Design::transposed(data.matrix, constant, may_condense, team, ranks))?;
        let (datafit, rows) = (Loss::Squared.datafit(), Rows { weights, ..Rows::default() });
        let start =
            owners.agree(LinearModel::new(design, datafit, rows, false, Preparation::default()))?;
        let weights = data.weights.unwrap_or_default().to_vec();
        let ridge =
            (0..signs.len()).map(|i| penalty(&weights, model.loss).term(i).curvature).collect();
        let mut problem = SvmDual::new(start, ridge);
        problem.owners = owners;
        problem.rescale(&signs);
        let (strategy, matrix) = (ProxNewton::new(problem.model()), data.matrix);
        Ok(Self { problem, matrix, strategy, signs, weights, lambda: 1.0, has_constant })
    }

    pub(super) fn solve(
        &mut self,
        request: Request<'_>,
        budget: &mut Budget<'_>,
        interim: Option<Interim<'_>>,
    ) -> Result<(Solution, Report)> {
        let lambda = self.set_strength(request);
        let (problem, penalty) = (&mut self.problem, penalty(&self.weights, request.model.loss));
        let reader = |at: &LinearModel<'_>| read(at, lambda, self.matrix.cols(), self.has_constant);
        let (settings, design) = (budget.settings, &problem.model().design);
        let is_gathered =
            settings.ranks.count() > 1 && design.is_sparse && settings.block_size.is_none();
        if settings.method == Method::Auto && is_gathered {
            let strategy = &mut Gathered::new(penalty, settings);
            return solve_and_read(problem, &penalty, strategy, budget, (reader, interim));
        } else if settings.method == Method::Auto {
            let strategy = &mut SampleSteps::new(penalty, &mut self.strategy, problem, settings);
            return solve_and_read(problem, &penalty, strategy, budget, (reader, interim));
        }
        // In the paper all that is smooth belongs to f, and Ψ is the box alone.
        let upper: Vec<f64> = (0..self.signs.len()).map(|i| penalty.term(i).bounds[1]).collect();
        let bounds = Separable {
            shape: ElasticNet { l1: 0.0, l2: 0.0 },
            multiplier: 1.0,
            factors: PerFeature::all(1.0),
            lower: PerFeature::all(0.0),
            upper: PerFeature { listed: &upper, others: 0.0 },
        };
        let mut epochs = reference_epochs(problem.model_mut(), &bounds, false, budget.settings)?;
        solve_and_read(problem, &penalty, &mut epochs, budget, (reader, interim))
    }

    /// Returns the request's λ.
    fn set_strength(&mut self, request: Request<'_>) -> f64 {
        let lambda = request.lambda * request.multiplier;
        if lambda != self.lambda {
            let factor = std::mem::replace(&mut self.lambda, lambda).sqrt() / lambda.sqrt();
            self.rescale(&vec![factor; self.signs.len()]);
        }
        lambda
    }

    /// [`Self::solve`] for a regression, whose signs are all 1.
    pub(super) fn solve_tube(
        &mut self,
        request: Request<'_>,
        penalty: &SampleDual<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<(Solution, Report)> {
        let lambda = self.set_strength(request);
        let reader = |at: &LinearModel<'_>| read(at, lambda, self.matrix.cols(), self.has_constant);
        let problem = &mut self.problem;
        let strategy =
            &mut SampleSteps::new(*penalty, &mut self.strategy, problem, budget.settings);
        solve_and_read(problem, penalty, strategy, budget, (reader, None))
    }

    /// The modelled cost of a solve in the primal form; infinite if that form is ruled out.
    pub(super) fn primal_cost(&self, loss: Loss, settings: &Settings) -> f64 {
        if settings.method != Method::Auto || settings.ranks.split() == Some(Split::Columns) {
            return f64::INFINITY;
        }
        let [rows, entries] = self
            .problem
            .owners
            .total([self.matrix.rows(), self.matrix.entries()].map(|count| count as f64));
        let (design, sides) =
            (&self.problem.model().design, [rows as usize, self.matrix.cols() + 1]);
        let (short, long) = (sides[0].min(sides[1]), sides[0].max(sides[1]));
        let factor =
            |depth| Preconditioner::new(settings.gram_limit).cost(design, short, depth) + 1e5;
        // After the first steps, few more rows than features are on the margin.
        let deep = if sides[0] > sides[1] { long.min(4 * short) } else { long };
        let by_factors = factor(long) + PRIMAL_SVM_FACTORISATIONS * factor(deep);
        let pass = cost::pass(design, entries as usize) + cost::row_vectors(design);
        // A smooth hinge can do without factors, the better the more rows hold each feature in place.
        let [least, square, most] = UNFACTORED_SVM_PASSES;
        let passes = (least + square * sides[1] as f64 / rows).min(most);
        let by_passes = if loss.has_kink() { f64::INFINITY } else { passes * pass + 1e6 };
        by_passes.min(ROUGH_SHARE * by_factors + PRIMAL_SVM_PASSES * pass)
    }

    /// The same model in its primal form, at x = 0.
    pub(super) fn to_primal(&self, model: &Model, settings: &Settings) -> Result<PrimalForm<'a>> {
        settings.ranks.agree(require_memory("the solver", super::bytes_for(self.matrix, false)))?;
        let weights = Some(&self.weights[..]).filter(|weights| !weights.is_empty());
        let team = self.problem.model().design.team.twin();
        PrimalForm::new(
            self.matrix,
            (self.signs.clone(), weights, None),
            model.loss.datafit(),
            model,
            settings,
            team,
        )
    }

    pub fn set_target(&mut self, signs: Vec<f64>) {
        let flips: Vec<f64> = self.signs.iter().zip(&signs).map(|(old, new)| old * new).collect();
        self.rescale(&flips);
        let duals = self.problem.model_mut().x.iter_mut();
        duals.zip(flips).filter(|(_, flip)| *flip < 0.0).for_each(|(a, _)| *a = 0.0);
        self.signs = signs;
    }

    /// What the strategy has kept of the old columns is of no further use.
    fn rescale(&mut self, factors: &[f64]) {
        self.problem.rescale(factors);
        self.strategy = ProxNewton::new(self.problem.model());
    }

    pub fn write(&mut self, dual: Option<&[f64]>) {
        let x = &mut self.problem.model_mut().x;
        match dual {
            Some(dual) => x.copy_from_slice(dual),
            None => x.fill(0.0),
        }
    }

    /// The primal form's figure, since processes may force either form: Σ w_i ‖x_i‖² times the
    /// loss's curvature, if it has one.
    pub fn hessian_trace(&self, loss: Loss) -> f64 {
        let SampleDual { weights, smoothing, .. } = penalty(&self.weights, loss);
        let squares = self.problem.model().design.squares.iter().enumerate();
        let own = squares.map(|(i, square)| weights.at(i) * square).sum();
        let trace = self.lambda * self.problem.owners.total([own])[0];
        if smoothing > 0.0 { trace / smoothing } else { trace }
    }
}

fn penalty(weights: &[f64], loss: Loss) -> SampleDual<'_> {
    let (weights, hinge) = (PerFeature { listed: weights, others: 1.0 }, loss.as_hinge());
    SampleDual::of_hinge(weights, hinge.smoothing, hinge.cap)
}

fn read(at: &LinearModel<'_>, lambda: f64, features: usize, has_constant: bool) -> Solution {
    let (residual, scale) = (&at.point.loss_gradient, 1.0 / lambda.sqrt());
    let factors: Vec<f64> = at.support.iter().map(|&i| at.x[i] * scale).collect();
    let coefficients = (at.design.original_product(&at.support, &factors))
        .unwrap_or_else(|| residual[..features].iter().map(|entry| entry * scale).collect());
    let constant = residual.last().filter(|_| has_constant);
    let [intercept] = at.design.ranks.total([constant.map_or(0.0, |entry| entry * scale)]);
    Solution {
        coefficients,
        intercepts: vec![intercept],
        dual: Some(at.x.clone()),
        ..Solution::default()
    }
}

/// Standardising and penalty factors are, in the dual, weights on the rows of its matrix.
fn feature_weights(
    data: Data<'_>,
    model: &Model,
    has_constant: bool,
    owners: &Ranks,
) -> Result<Option<Vec<f64>>> {
    if model.penalty_factors.is_none() && !model.standardize {
        return Ok(None);
    }
    let factor = |j: usize| model.penalty_factors.as_ref().map_or(1.0, |factors| factors[j]);
    let mut weights: Vec<f64> = (0..data.matrix.cols()).map(|j| 1.0 / factor(j)).collect();
    if model.standardize {
        let scales = standard_scales(data.matrix, data.weights, owners)?;
        weights.iter_mut().zip(scales).for_each(|(weight, scale)| *weight *= scale * scale);
    }
    weights.extend(has_constant.then_some(1.0));
    Ok(Some(weights))
}

/// One over each column's standard deviation, or 1 where that is 0.
fn standard_scales(
    matrix: Matrix<'_>,
    weights: Option<&[f64]>,
    owners: &Ranks,
) -> Result<Vec<f64>> {
    let mut design = Design::new(matrix, None, Team::new(1), owners.clone())?;
    design.prepare(
        weights,
        &zeros(matrix.rows()),
        Preparation { centre: false, standardize: true },
    )?;
    Ok((0..matrix.cols()).map(|column| design.scale(column)).collect())
}
