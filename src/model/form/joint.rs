//! A model with several scores in each row: several targets, or the multinomial loss.

use super::joint_forecast::JointForecast;
use super::{Interim, Request, Solution};
use crate::error::{Error, Result};
use crate::kernel::fallible::require_memory;
use crate::kernel::{wide, zeros};
use crate::loss::{JointLoss, Multinomial, SeveralTargets};
use crate::matrix::{Design, Preparation};
use crate::model::penalties::Penalties;
use crate::model::{Data, Loss, Model, parts, target};
use crate::parallel::{Ranks, Team};
use crate::problem::joint::Joint;
use crate::solver::{Budget, JointRounds, Report, Settings, solve};

/// The tables that a solve holds at most, with a line for each row and for each feature.
const TABLES: [usize; 2] = [10, 16];

pub(in crate::model) struct JointForm<'a> {
    pub problem: Joint<'a>,
    strategy: JointRounds,
    penalties: Penalties,
    outputs: Outputs,
    forecast: JointForecast,
}

/// What the scores stand for.
#[derive(Default)]
struct Outputs {
    /// The classes, if there are any.
    labels: Vec<f64>,
    /// What was taken from each of several targets.
    levels: Vec<f64>,
}

impl<'a> JointForm<'a> {
    pub(super) fn new(
        data: Data<'a>,
        model: &Model,
        settings: &Settings,
        team: Team,
    ) -> Result<Self> {
        let ranks = &settings.ranks;
        if ranks.any(data.offset.is_some()) || !model.is_convex() {
            let cause =
                "an offset or a nonconvex penalty with several targets or the multinomial loss";
            return Err(Error::Unsupported(cause.into()));
        }
        let (loss, outputs) = match model.loss {
            Loss::Multinomial => multinomial(data, ranks)?,
            _ => several_targets(data, model, ranks)?,
        };
        let design = Design::new(data.matrix, None, team, ranks.clone())?;
        let how = Preparation { centre: model.intercept, standardize: model.standardize };
        let problem = Joint::new(design, loss, data.weights, how, settings.gram_limit)?;
        let penalties =
            Penalties::new(model, data.matrix.cols(), |j| problem.design.unit(j), None)?;
        let (strategy, forecast) = (JointRounds::new(problem.outputs()), JointForecast::default());
        Ok(Self { problem, strategy, penalties, outputs, forecast })
    }

    pub(super) fn solve(
        &mut self,
        request: Request<'_>,
        budget: &mut Budget<'_>,
        mut interim: Option<Interim<'_>>,
    ) -> Result<(Solution, Report)> {
        let Request { model, lambda, multiplier, .. } = request;
        let Self { problem, strategy, penalties, outputs, forecast } = self;
        let is_bounded = model.positive || model.bounds.is_some();
        strategy.is_smooth = (model.regularizer.is_ridge() || lambda == 0.0) && !is_bounded;
        let mut hook = interim
            .as_mut()
            .map(|interim| |at: &Joint<'a>, report| interim(&|| outputs.read(at, model), report));
        let report = penalties.with(&model.regularizer, lambda, multiplier, |penalty| {
            forecast.advance(problem, lambda, penalty);
            solve(problem, penalty, strategy, budget, hook.as_mut().map(|hook| hook as _))
        })?;
        forecast.note(problem, request);
        Ok((outputs.read(problem, model), report))
    }

    /// Goes to the user's `coefficients`, those of each score in turn. Without `intercepts` it finds the best.
    pub fn write(&mut self, coefficients: &[f64], intercepts: Option<&[f64]>) {
        let Joint { design, x, width, has_intercept, .. } = &mut self.problem;
        let (features, intercepts) = (design.cols(), intercepts.filter(|_| *has_intercept));
        for (k, own) in coefficients.chunks(features).enumerate() {
            (0..features).for_each(|j| x[j * *width + k] = own[j] / design.unit(j));
            let centred: f64 = design.centres().iter().zip(own).map(|(centre, x)| centre * x).sum();
            x[features * *width + k] = intercepts.map_or(0.0, |all| all[k] + centred);
        }
        // Those of least squares follow from one pass, and with all of their digits.
        self.problem.restart(intercepts.is_some() && self.outputs.levels.is_empty());
    }

    /// As `PrimalForm::zeroing_strength`.
    pub fn zeroing_strength(
        &mut self,
        model: &Model,
        multiplier: f64,
        budget: &mut Budget<'_>,
    ) -> Result<f64> {
        let Self { problem, strategy, penalties, .. } = self;
        penalties.require_zero_within_bounds(model)?;
        let (features, warm) =
            (problem.design.cols(), (!problem.support().is_empty()).then(|| problem.x.clone()));
        if warm.is_some() {
            problem.x.fill(0.0);
            problem.restart(false);
        }
        if penalties.has_free_coordinates() {
            strategy.is_smooth = false;
            let free = penalties.only_free(features);
            free.with(&model.regularizer, 0.0, 1.0, |free| {
                solve(problem, free, strategy, budget, None)
            })?;
        }
        let (outputs, width) = (problem.outputs(), problem.width);
        let gradient = problem.full_gradient()[..features * width].to_vec();
        let lambda = penalties.least_holding_strength(
            model,
            multiplier,
            (&gradient, outputs, width),
            |members| problem.curvature(members),
        );
        if let Some(x) = warm {
            problem.x = x;
            problem.restart(true);
        }
        // The gradient is only as exact as the intercepts.
        Ok(lambda * (1.0 + 1e-10))
    }

    /// A bound on the trace of one score's Hessian, in the units of the penalty.
    pub fn hessian_trace(&self) -> f64 {
        let factor = |j: usize| Some(self.penalties.factor(j)).filter(|&factor| factor > 0.0);
        let term = |j: usize| self.problem.curvature(&[j]) / factor(j).unwrap_or(1.0);
        (0..self.problem.design.cols()).map(term).sum()
    }
}

impl Outputs {
    fn read(&self, at: &Joint<'_>, model: &Model) -> Solution {
        let (design, features) = (&at.design, at.design.cols());
        let mut coefficients = zeros(features * at.outputs());
        let mut intercepts = at.x[features * at.width..][..at.outputs()].to_vec();
        for j in at.support() {
            let (low, high) =
                model.bounds.as_ref().map_or((f64::MIN, f64::MAX), |(low, high)| (low[j], high[j]));
            for (k, intercept) in intercepts.iter_mut().enumerate() {
                let value = at.x[j * at.width + k] * design.unit(j);
                coefficients[k * features + j] = value.max(low).min(high);
                *intercept -= design.centres().get(j).map_or(0.0, |centre| centre * value);
            }
        }
        let mean = intercepts.iter().sum::<f64>() / intercepts.len() as f64;
        for (k, intercept) in intercepts.iter_mut().enumerate() {
            *intercept += self.levels.get(k).copied().unwrap_or(-mean);
        }
        Solution { coefficients, intercepts, labels: self.labels.clone(), ..Solution::default() }
    }
}

fn multinomial(data: Data<'_>, ranks: &Ranks) -> Result<(Box<dyn JointLoss>, Outputs)> {
    let classes = parts::classes(data, ranks)?;
    require_room(data, classes.count(), ranks)?;
    // A row without weight may have any label.
    let labels = data.target.iter().map(|&y| classes.position(y).unwrap_or(0) as u32).collect();
    let loss = Multinomial { classes: classes.count(), labels };
    Ok((Box::new(loss), Outputs { labels: classes.values, ..Outputs::default() }))
}

fn several_targets(
    data: Data<'_>,
    model: &Model,
    ranks: &Ranks,
) -> Result<(Box<dyn JointLoss>, Outputs)> {
    require_room(data, data.targets, ranks)?;
    let (rows, width) = (data.matrix.rows(), wide::padded(data.targets));
    let (mut targets, mut levels) = (zeros(rows * width), Vec::new());
    for k in 0..data.targets {
        let own = (data.target[k * rows..][..rows].to_vec(), None);
        let (own, _, level) =
            target::shift(model.loss, model.intercept, own, (data.weights, ranks));
        own.into_iter().enumerate().for_each(|(row, y)| targets[row * width + k] = y);
        levels.push(level);
    }
    let loss = SeveralTargets { outputs: data.targets, targets };
    Ok((Box::new(loss), Outputs { levels, ..Outputs::default() }))
}

fn require_room(data: Data<'_>, outputs: usize, ranks: &Ranks) -> Result<()> {
    let lines = TABLES[0] * data.matrix.rows() + TABLES[1] * data.matrix.cols();
    let bytes = lines.saturating_mul(wide::padded(outputs) * size_of::<f64>());
    ranks.agree(require_memory("the scores and coefficients of all outputs", bytes))
}
