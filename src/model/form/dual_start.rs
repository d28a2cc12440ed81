//! A start from the dual, for a quantile or an ε-insensitive regression with ℓ2.
//!
//! Steps on single samples are far cheaper than factors where there are many features. They only
//! steer: the primal form takes their point and their slopes, and proves the gap.

use super::{DualForm, PrimalForm, Request, Solution};
use crate::constants::KEEPING_WIDTH;
use crate::error::Result;
use crate::loss::Envelope;
use crate::model::Loss;
use crate::penalty::{PerFeature, SampleDual};
use crate::solver::{Budget, Status};

/// Solves at most, in the search for a free intercept.
const MOST_SOLVES: usize = 30;

impl<'a> PrimalForm<'a> {
    /// Moves to where steps on the dual get within the time that the primal form would take.
    pub(super) fn start_from_dual(
        &mut self,
        request: Request<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<()> {
        let Some(dual) = self.dual.as_deref_mut().filter(|_| request.lambda > 0.0) else {
            return Ok(());
        };
        let (at, loss) = (&self.problem.model, request.model.loss);
        let (epsilon, range) = match loss {
            Loss::Quantile { quantile } => (0.0, [quantile - 1.0, quantile]),
            _ => (loss.tube(), [-1.0, 1.0]),
        };
        let weights = PerFeature { listed: at.rows.weights().unwrap_or_default(), others: 1.0 };
        let level = at.user_intercept(at.intercept.unwrap_or(0.0)).0 - at.level;
        let targets = PerFeature { listed: &at.rows.target, others: 0.0 };
        let mut penalty = SampleDual { weights, targets, level, epsilon, smoothing: 0.0, range };
        at.design.shortcuts.note("dual start");
        budget.ration(dual.primal_cost(loss, budget.settings));
        let found = search_level(dual, request, &mut penalty, budget);
        budget.ration(f64::INFINITY);
        budget.inner_tolerance = None;
        let Solution { coefficients, intercepts, dual: Some(mut duals), .. } = found? else {
            return Ok(());
        };
        if request.model.intercept {
            balance(&mut duals, &penalty);
        }
        let width = KEEPING_WIDTH.powi(2) * super::primal::unit_of(at, loss);
        let shift =
            |(row, a): (usize, &f64)| if *a == 0.0 { 0.0 } else { -width * a / weights.at(row) };
        let envelope = Envelope { width, shifts: duals.iter().enumerate().map(shift).collect() };
        let (intercept, old, before) =
            (intercepts[0] + penalty.level + at.level, self.read(request), self.objective(request));
        self.write(&coefficients, intercept, None);
        self.problem.model.rows.envelope = Some(envelope);
        self.problem.model.refresh();
        // A limit may have stopped it short of a warm start.
        let is_better = self.objective(request) <= (1.0 + budget.settings.tolerance) * before;
        if !is_better {
            self.write(&old.coefficients, old.intercepts[0], None);
        }
        Ok(())
    }

    fn objective(&mut self, Request { model, lambda, multiplier, .. }: Request<'_>) -> f64 {
        let at = &mut self.problem.model;
        at.make_fresh();
        at.loss()
            + self.penalties.with(&model.regularizer, lambda, multiplier, |own| at.penalty(own))
    }
}

/// The dual penalises the intercept's distance from the `penalty`'s level. So that is moved, by the
/// secant method, until the distance is too small to matter.
fn search_level(
    dual: &mut DualForm<'_>,
    request: Request<'_>,
    penalty: &mut SampleDual<'_>,
    budget: &mut Budget<'_>,
) -> Result<Solution> {
    let margin = if request.model.intercept { 0.5 } else { 0.999 };
    let (enough, lambda) =
        (margin * budget.settings.tolerance, request.lambda * request.multiplier);
    let mut tolerance = if request.model.intercept { enough.max(1e-2) } else { enough };
    let mut last: Option<[f64; 2]> = None;
    let mut solves = 0;
    loop {
        solves += 1;
        budget.inner_tolerance = Some(tolerance);
        let (solution, report) = dual.solve_tube(request, penalty, budget)?;
        budget.resume_trace(&report);
        let distance = solution.intercepts[0];
        // The distance shrinks by less than the level moves, so the step is never shorter than it.
        let gain = last.map_or(1.0, |[level, old]| (penalty.level - level) / (old - distance));
        let gain = if gain >= 1.0 { gain.min(1e3) } else { 1.0 };
        let error = lambda * gain * distance * distance / report.objective;
        if report.status != Status::Converged
            || solves == MOST_SOLVES
            || tolerance == enough && error <= 0.01 * enough
        {
            return Ok(solution);
        }
        last = Some([penalty.level, distance]);
        penalty.level += gain * distance;
        tolerance = (0.01 * error).clamp(0.01 * tolerance, tolerance).max(enough);
    }
}

/// Makes the `duals` add up to 0, as a free intercept demands, with those that are far from a kink.
fn balance(duals: &mut [f64], penalty: &SampleDual<'_>) {
    let room = |sample: usize, a: f64| {
        let [lower, upper] = penalty.term(sample).bounds;
        (a - lower).min(upper - a).min(if penalty.epsilon > 0.0 { a.abs() } else { f64::INFINITY })
    };
    let total: f64 = duals.iter().enumerate().map(|(sample, &a)| room(sample, a)).sum();
    let share = duals.iter().sum::<f64>() / total;
    if share.abs() <= 1.0 {
        duals.iter_mut().enumerate().for_each(|(sample, a)| *a -= share * room(sample, *a));
    }
}
