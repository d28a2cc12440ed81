//! Turns a model into the problem that is cheapest to solve, and that problem's x back.

mod dual;
mod primal;
mod zeroing;

use super::target::Encoding;
use super::{Data, Loss, Model};
use crate::constants::PRIMAL_PRODUCTS_PER_ENTRY;
use crate::error::Result;
use crate::parallel::{Split, Team};
use crate::penalty::{Penalty, Structure};
use crate::problem::{LinearModel, LinearProblem};
use crate::solver::{Budget, Epochs, Method, Report, Sampling, Settings, Strategy, solve};
use crate::tune::{Blocking, first_block_size};

use dual::DualForm;
use primal::PrimalForm;

pub(super) enum Form<'a> {
    Primal(PrimalForm<'a>),
    Dual(DualForm<'a>),
}

/// One solve of a model.
#[derive(Clone, Copy)]
pub(super) struct Request<'r> {
    pub model: &'r Model,
    pub encoding: Encoding,
    /// The penalty is `multiplier` times the regularizer at `lambda`, unless it is `custom`.
    pub lambda: f64,
    pub multiplier: f64,
    pub custom: Option<&'r dyn Penalty>,
}

/// A point in the user's units.
pub(super) struct Solution {
    pub coefficients: Vec<f64>,
    pub intercept: f64,
    /// An SVM's dual variables.
    pub dual: Option<Vec<f64>>,
}

/// Is called between turns, with a function that reads the point so far.
pub(super) type Interim<'a> = &'a mut dyn FnMut(&dyn Fn() -> Solution, Report);

impl<'a> Form<'a> {
    /// Chooses the form, and makes the pass that prepares the matrix for it.
    pub fn new(
        data: Data<'a>,
        model: &Model,
        settings: &Settings,
        target: Vec<f64>,
    ) -> Result<Self> {
        // Every process repeats the steps on x, and only equal teams round them alike.
        let entries = settings.ranks.largest(data.matrix.entries() as f64) as usize;
        let threads = crate::tune::threads(settings.threads, entries) as f64;
        let team = Team::new(-settings.ranks.largest(-threads) as usize);
        Ok(match is_dual(data, model, settings) {
            true => Self::Dual(DualForm::new(data, model, settings, target, team)?),
            false => Self::Primal(PrimalForm::new(data, model, settings, target, team)?),
        })
    }

    pub fn model(&self) -> &LinearModel<'a> {
        match self {
            Self::Primal(form) => form.problem.model(),
            Self::Dual(form) => form.problem.model(),
        }
    }

    pub fn model_mut(&mut self) -> &mut LinearModel<'a> {
        match self {
            Self::Primal(form) => form.problem.model_mut(),
            Self::Dual(form) => form.problem.model_mut(),
        }
    }

    pub fn solve(
        &mut self,
        request: Request<'_>,
        budget: &mut Budget<'_>,
        interim: Option<Interim<'_>>,
    ) -> Result<(Solution, Report)> {
        match self {
            Self::Primal(form) => form.solve(request, budget, interim),
            Self::Dual(form) => form.solve(request, budget, interim),
        }
    }
}

pub(super) fn is_dual(data: Data<'_>, model: &Model, settings: &Settings) -> bool {
    if let Some(split) = settings.ranks.split() {
        return split == Split::Columns;
    }
    let [rows, cols, entries] =
        [data.matrix.rows(), data.matrix.cols(), data.matrix.entries()].map(|n| n as f64);
    let is_narrow = cols <= rows && rows * cols * cols <= PRIMAL_PRODUCTS_PER_ENTRY * entries;
    let prefers_primal = settings.method == Method::Auto && is_narrow;
    let needs_primal = !model.has_dual() || data.offset.is_some() || model.strength.value() == 0.0;
    model.loss == Loss::Hinge || !(needs_primal || prefers_primal)
}

/// The paper's methods, on all of the model's columns.
fn reference_epochs<'p>(
    model: &mut LinearModel<'_>,
    penalty: &'p dyn Structure,
    has_constant: bool,
    settings: &'p Settings,
) -> Result<Epochs<'p>> {
    let columns = Vec::from_iter(0..model.x.len());
    model.design.cache_columns(&columns, true);
    let blocking = Blocking::Reference { is_sparse: penalty.threshold(0, 1.0) > 0.0 };
    let block_size = match settings.sampling {
        // Given probabilities are those of single groups, unless the blocks are given too.
        Sampling::Probabilities(_) => 1,
        _ => first_block_size(&model.design, &columns, blocking),
    };
    Epochs::new(penalty, penalty.groups_of(columns.len()), has_constant, block_size, settings)
}

/// Solves, and has `read` turn the model's point into the user's, on the way and at the end.
fn solve_and_read<'a>(
    problem: &mut (dyn LinearProblem<'a> + 'a),
    penalty: &dyn Structure,
    strategy: &mut dyn Strategy<dyn LinearProblem<'a> + 'a>,
    budget: &mut Budget<'_>,
    (read, mut interim): (impl Fn(&LinearModel<'_>) -> Solution, Option<Interim<'_>>),
) -> Result<(Solution, Report)> {
    let mut hook = interim.as_mut().map(|interim| {
        |problem: &(dyn LinearProblem<'a> + 'a), report| interim(&|| read(problem.model()), report)
    });
    let report = solve(problem, penalty, strategy, budget, hook.as_mut().map(|hook| hook as _))?;
    Ok((read(problem.model()), report))
}
