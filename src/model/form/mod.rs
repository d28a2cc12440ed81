//! Turns a model into the problem that is cheapest to solve, and that problem's x back.

mod continuation;
mod dual;
mod dual_start;
mod forecast;
mod joint;
mod joint_forecast;
mod primal;
mod surrogate;
mod zeroing;

use super::target;
use super::{Data, Loss, Model};
use crate::constants::VERY_TALL;
use crate::constants::{
    HINGE_PRODUCTS_PER_ENTRY, PRIMAL_PRODUCTS_PER_ENTRY, SPARSE_ENTRY_COST, TALL,
};
use crate::error::{Error, Result, require_positive};
use crate::loss::Baseline;
use crate::matrix::Design;
use crate::matrix::Matrix;
use crate::parallel::{Split, Team};
use crate::penalty::{Penalty, Structure};
use crate::problem::{LinearModel, LinearProblem};
use crate::solver::{Budget, Epochs, Method, Report, Sampling, Settings, Status, Strategy, solve};
use crate::tune::{Blocking, first_block_size};
use joint::JointForm;

use dual::DualForm;
use primal::PrimalForm;

#[expect(clippy::large_enum_variant, reason = "a solver has only one")]
pub(super) enum Form<'a> {
    Primal(PrimalForm<'a>),
    Dual(DualForm<'a>),
    Joint(JointForm<'a>),
}

/// One solve of a model.
#[derive(Clone, Copy)]
pub(super) struct Request<'r> {
    pub model: &'r Model,
    /// The penalty is `multiplier` times the regularizer at `lambda`, unless it is `custom`.
    pub lambda: f64,
    pub multiplier: f64,
    pub custom: Option<&'r dyn Penalty>,
    /// The solves that are known to come, with this one.
    pub solves_to_come: usize,
}

/// A point in the user's units.
#[derive(Default)]
pub(super) struct Solution {
    /// Those of each score in turn.
    pub coefficients: Vec<f64>,
    pub intercepts: Vec<f64>,
    pub labels: Vec<f64>,
    pub baselines: Vec<Baseline>,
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
        let is_dual = is_dual(data, model, settings);
        if settings.method != Method::Auto
            && !is_dual
            && (model.loss.has_kink() || is_joint(data, model))
        {
            let cause = "a method other than auto with several scores in a row, or with a loss that \
                has a kink, except for the hinge with l2 and no offset, bound or free feature";
            return Err(Error::Unsupported(cause.into()));
        }
        // Every process repeats the steps on x, and only equal teams round them alike.
        let entries = settings.ranks.largest(pass_work(data, model) as f64) as usize;
        let threads = crate::tune::threads(settings.threads, entries) as f64;
        let team =
            Team::new(-settings.ranks.largest(-threads) as usize).with_backend(settings.backend);
        if is_dual {
            return DualForm::new(data, model, settings, target, team).map(Self::Dual);
        } else if is_joint(data, model) {
            return JointForm::new(data, model, settings, team).map(Self::Joint);
        }
        let datafit = target::datafit(model.loss, data, &settings.ranks)?;
        let rows = (target, data.weights, data.offset);
        let mut form = PrimalForm::new(data.matrix, rows, datafit, model, settings, team)?;
        if starts_in_dual(data.matrix, model, settings) {
            let team = form.problem.model.design.team.twin();
            let signs = vec![1.0; data.matrix.rows()];
            form.dual = Some(Box::new(DualForm::new(data, model, settings, signs, team)?));
        }
        Ok(Self::Primal(form.perturbed(data.perturbation)))
    }

    pub fn design(&self) -> &Design<'a> {
        match self {
            Self::Primal(form) => &form.problem.model.design,
            Self::Dual(form) => &form.problem.model().design,
            Self::Joint(form) => &form.problem.design,
        }
    }

    pub fn survive_fork(&mut self) {
        match self {
            Self::Primal(form) => {
                form.problem.model.design.team.survive_fork();
                form.dual
                    .iter_mut()
                    .for_each(|dual| dual.problem.model_mut().design.team.survive_fork());
            }
            Self::Dual(form) => form.problem.model_mut().design.team.survive_fork(),
            Self::Joint(form) => form.problem.design.team.survive_fork(),
        }
    }

    /// The scores in a row.
    pub fn outputs(&self) -> usize {
        if let Self::Joint(form) = self { form.problem.outputs() } else { 1 }
    }

    /// What the user's loss has beyond the one that is minimised.
    pub fn least_loss(&self) -> f64 {
        if let Self::Primal(form) = self { form.problem.model.datafit.least() } else { 0.0 }
    }

    /// Goes back to zero, from a point at which F overflows.
    pub fn reset(&mut self) -> Result<()> {
        let model = match self {
            Self::Primal(form) => form.problem.model_mut(),
            Self::Dual(form) => form.problem.model_mut(),
            Self::Joint(form) => {
                form.problem.x.fill(0.0);
                form.problem.restart(false);
                return Ok(());
            }
        };
        model.x.fill(0.0);
        model.measure_target()
    }

    pub fn solve(
        &mut self,
        request: Request<'_>,
        budget: &mut Budget<'_>,
        mut interim: Option<Interim<'_>>,
    ) -> Result<(Solution, Report)> {
        let (lambda, settings) = (request.lambda * request.multiplier, budget.settings);
        if request.model.loss == Loss::Hinge && request.model.is_svm()
            || matches!(self, Self::Dual(_))
        {
            require_positive("the dual SVM's lambda", lambda)?;
        }
        let dual = match self {
            Self::Primal(form) => return form.solve(request, budget, interim),
            Self::Joint(form) => return form.solve(request, budget, interim),
            Self::Dual(form) => form,
        };
        // Steps on the dual are the fastest where they work, and crawl where the features differ in
        // scale or λ is small. They get as long as the primal form would take.
        let primal_cost = dual.primal_cost(request.model.loss, settings);
        budget.ration(primal_cost);
        let first = dual.solve(request, budget, interim.as_mut().map(|hook| &mut **hook as _))?;
        budget.ration(f64::INFINITY);
        let has_failed = first.1.status == Status::Stalled || !first.1.objective.is_finite();
        if !(has_failed && primal_cost.is_finite()) {
            return Ok(first);
        }
        budget.resume_trace(&first.1);
        let mut primal = dual.to_primal(request.model, settings)?;
        let second = primal.solve(request, budget, interim)?;
        *self = Self::Primal(primal);
        // A limit may have stopped it above the dual's point.
        let (status, is_worse) = (second.1.status, second.1.objective > first.1.objective);
        Ok(match status != Status::Converged && is_worse {
            true => {
                let Report { objective, gap, stationarity, .. } = first.1;
                (first.0, Report { objective, gap, stationarity, ..second.1 })
            }
            false => second,
        })
    }
}

/// The work of a pass, in matrix entries. Classes are not counted yet, and are taken to be eight.
pub(super) fn pass_work(data: Data<'_>, model: &Model) -> usize {
    let scores = if model.loss == Loss::Multinomial { 8 } else { data.targets };
    data.matrix.entries().saturating_mul(1 + scores / 4)
}

/// The most bytes for the vectors of a solve. Whatever is larger asks for its own memory.
pub(super) fn memory_needed(data: Data<'_>, model: &Model, settings: &Settings) -> usize {
    let both = starts_in_dual(data.matrix, model, settings).then(|| bytes_for(data.matrix, true));
    bytes_for(data.matrix, is_dual(data, model, settings)).saturating_add(both.unwrap_or(0))
}

fn bytes_for(matrix: Matrix<'_>, is_dual: bool) -> usize {
    // By row, by column, and by column that is not empty and so may be in a working set.
    let bytes = if is_dual { [480, 56, 0] } else { [200, 128, 400] };
    let counts = [matrix.rows(), matrix.cols(), matrix.cols().min(matrix.entries())];
    counts
        .into_iter()
        .zip(bytes)
        .fold(0, |sum, (count, each)| count.saturating_mul(each).saturating_add(sum))
}

/// Whether a row has several scores.
fn is_joint(data: Data<'_>, model: &Model) -> bool {
    data.targets > 1 || model.loss == Loss::Multinomial
}

pub(super) fn is_dual(data: Data<'_>, model: &Model, settings: &Settings) -> bool {
    let (ranks, matrix) = (&settings.ranks, data.matrix);
    if ranks.split() == Some(Split::Columns) {
        return true;
    } else if !model.has_dual() {
        return false;
    }
    let own = [
        matrix.rows(),
        matrix.entries(),
        usize::from(!matrix.is_sparse()),
        usize::from(data.offset.is_some()),
    ];
    let ([rows, entries, dense, offsets], cols) =
        (ranks.total(own.map(|n| n as f64)), matrix.cols() as f64);
    // Processes that share the samples can only gather sparse ones.
    if ranks.count() > 1
        && (dense > 0.0 || settings.method != Method::Auto || settings.block_size.is_some())
    {
        return false;
    }
    // With few more rows than columns the classes are separable, and Newton steps then crawl.
    let is_narrow = 3.0 * cols <= rows && rows * cols * cols <= PRIMAL_PRODUCTS_PER_ENTRY * entries;
    let prefers_primal = settings.method == Method::Auto && is_narrow;
    let needs_primal = offsets > 0.0 || model.strength.value() == 0.0;
    if model.loss == Loss::Hinge {
        let is_tall = is_tall(matrix, rows, entries);
        return offsets == 0.0 && !(prefers_primal && is_tall && settings.block_size.is_none());
    }
    // A smooth hinge needs no factor, and its dual is singular but for the smoothing.
    let is_very_tall = settings.method == Method::Auto && VERY_TALL * cols <= rows;
    !(needs_primal || prefers_primal || is_very_tall)
}

/// Whether a loss with a kink is best served by factors, where there are so many rows and entries.
fn is_tall(matrix: Matrix<'_>, rows: f64, entries: f64) -> bool {
    let work = entries * if matrix.is_sparse() { SPARSE_ENTRY_COST as f64 } else { 1.0 };
    let cols = matrix.cols() as f64;
    rows >= TALL as f64 * cols && rows * cols * cols <= HINGE_PRODUCTS_PER_ENTRY * work
}

fn starts_in_dual(matrix: Matrix<'_>, model: &Model, settings: &Settings) -> bool {
    let is_regression = model.loss.has_kink() && model.loss.is_of_residual();
    let is_tall = is_tall(matrix, matrix.rows() as f64, matrix.entries() as f64);
    is_regression && model.is_plain_ridge() && settings.ranks.count() == 1 && !is_tall
}

/// The paper's methods, on all of the model's columns.
fn reference_epochs<'p>(
    model: &mut LinearModel<'_>,
    penalty: &'p dyn Structure,
    has_constant: bool,
    settings: &'p Settings,
) -> Result<Epochs<'p>> {
    let columns = Vec::from_iter(0..model.x.len());
    model.design.require_columns(&columns)?;
    let blocking = Blocking::Reference { is_sparse: penalty.threshold(0, 1.0) > 0.0 };
    let block_size = match settings.sampling {
        // Given probabilities are those of single groups, unless the blocks are given too.
        Sampling::Probabilities(_) => 1,
        _ => first_block_size(&model.design, &columns, blocking),
    };
    Epochs::new(penalty, penalty.groups_of(columns.len()), has_constant, block_size, settings)
}

/// Solves, and has `read` turn the model's point into the user's, on the way and at the end.
fn solve_and_read<'a, P: LinearProblem<'a> + ?Sized>(
    problem: &mut P,
    penalty: &dyn Structure,
    strategy: &mut dyn Strategy<P>,
    budget: &mut Budget<'_>,
    (read, mut interim): (impl Fn(&LinearModel<'_>) -> Solution, Option<Interim<'_>>),
) -> Result<(Solution, Report)> {
    let mut hook = interim
        .as_mut()
        .map(|interim| |problem: &P, report| interim(&|| read(problem.model()), report));
    let report = solve(problem, penalty, strategy, budget, hook.as_mut().map(|hook| hook as _))?;
    Ok((read(problem.model()), report))
}
