//! The default strategy: rounds of RNBPG steps on a quadratic model over a working set.
//!
//! A round chooses the working set from the estimate, minimises the model there only as far as
//! pays, and moves to the result. For least squares the model is f itself; for another loss a round
//! is a proximal Newton step.

mod block_sizes;
mod gram_cache;
mod inner;
mod newton;
mod round;
mod tolerance;
pub(super) mod working_set;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::{Budget, Outcome, Settings, Strategy, Turn};
use crate::constants::{CRAWL_PATIENCE, DRIFT, LOOSE, RADIAL_GAP};
use crate::constants::{PASSING_FORECAST, RECURRING, SETTLED_FORECAST};
use crate::error::Result;
use crate::penalty::Structure;
use crate::problem::{LinearModel, LinearProblem, QuadraticModel};
use crate::tune::{Meter, cost};

use block_sizes::BlockSizes;
use gram_cache::{GramCache, Kept};
use round::Round;
use tolerance::InnerTolerance;
use working_set::WorkingSet;

/// It is kept from solve to solve on one matrix, with its Gram matrix and factor.
pub(crate) struct ProxNewton {
    quadratic: QuadraticModel,
    gram: GramCache,
    sizes: BlockSizes,
    random: Xoshiro256PlusPlus,
    /// Epochs that earlier rounds took, as a forecast of those to come.
    epochs_seen: f64,
    /// The factor by which an epoch last shrank the violation.
    rate: f64,
    /// A violation that the last round must have gone below, or single precision has misled it.
    promised: Option<f64>,
    /// The error for each unit of violation, as last seen after a round, or 0. The first estimate of
    /// a warm solve suggests far less, because its violation is all in one direction.
    error_per_violation: f64,
    is_first_round: bool,
    was_radial: bool,
    /// Whether the last round had the true Hessian of a loss that couples the rows.
    is_coupled: bool,
    last_violation: Option<f64>,
    /// The error, the violation and F when each last halved, and the work done when the last did.
    last_progress: ([f64; 3], f64),
}

impl ProxNewton {
    pub fn new(model: &LinearModel<'_>) -> Self {
        Self {
            quadratic: QuadraticModel::new(model),
            gram: GramCache::new(&model.design),
            sizes: BlockSizes::default(),
            random: Xoshiro256PlusPlus::seed_from_u64(0),
            epochs_seen: 0.0,
            rate: 0.0,
            promised: None,
            error_per_violation: 0.0,
            is_first_round: true,
            was_radial: false,
            is_coupled: false,
            last_violation: None,
            last_progress: ([f64::INFINITY; 3], 0.0),
        }
    }

    /// Whether a Gram matrix of all columns would be too costly to form as a matter of course.
    pub fn is_large(&self) -> bool {
        self.gram.is_single()
    }

    /// Compares the estimate with what the last round was expected to bring.
    fn review(&mut self, Turn { estimate, idle_checks, .. }: &Turn<'_>, budget: &Budget<'_>) {
        if !std::mem::take(&mut self.is_first_round) {
            let error = budget.tolerance().error(&estimate.certificate);
            let is_telling = estimate.certificate.is_gap_linear && error < 0.1;
            self.error_per_violation = if is_telling { error / estimate.violation() } else { 0.0 };
        }
        let violation = estimate.active_violation.sqrt();
        if self.promised.take().is_some_and(|most| violation > most) || *idle_checks > 1 {
            self.gram.use_double_precision();
        }
        self.sizes.review(self.quadratic.is_distrusted, *idle_checks);
    }

    /// The epochs to come, if the violation is still to shrink by the factor `reduction`.
    fn forecast(&self, is_settled: bool, reduction: f64) -> f64 {
        let expected = match self.rate {
            _ if !is_settled => PASSING_FORECAST,
            0.0 => SETTLED_FORECAST[0],
            rate => (reduction.ln() / rate.min(0.99).ln()).min(SETTLED_FORECAST[1]),
        };
        expected.max(RECURRING * self.epochs_seen)
    }

    /// The drift up to which the old Hessian is kept, if a new one costs so many `rounds`. The
    /// violation is to shrink by the factor `reduction`, and the last round shrank it by `gain`.
    fn slack(&self, rounds: f64, reduction: f64, gain: Option<f64>) -> f64 {
        // With an old Hessian each round shrinks the violation by a fixed factor.
        let fresh_rounds = (reduction.ln() / LOOSE[1].ln()).ceil().max(1.0);
        let rate = reduction.min(0.5).powf(1.0 / (fresh_rounds + rounds));
        match gain {
            Some(gain) if gain > if self.quadratic.is_kept { rate } else { 0.5 } => 0.0,
            _ => (rate * 0.4).min(DRIFT),
        }
    }

    fn round(
        &mut self,
        problem: &mut dyn LinearProblem<'_>,
        Turn { penalty, mut estimate, .. }: Turn<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<()> {
        let (pacing, model) = (problem.pacing(), problem.model_mut());
        let (is_exact, violation) = (model.has_constant_hessian(), estimate.violation());
        let is_radial = !estimate.is_partial && model.radial_groups(penalty).is_some();
        let mut history = (self.epochs_seen, self.error_per_violation);
        if is_radial {
            // The gap will be about the square of the violation, however large it is now.
            let certificate = &mut estimate.certificate;
            let expected = RADIAL_GAP * violation * violation;
            certificate.gap = certificate
                .gap
                .map(|gap| if self.was_radial { gap.min(10.0 * expected) } else { expected });
            (certificate.is_gap_linear, history.1) = (false, 0.0);
        }
        self.was_radial = is_radial;
        let mut tolerance = InnerTolerance::new(&estimate, model, pacing, budget, history);
        let (is_partial, objective) = (estimate.is_partial, estimate.certificate.objective);
        let (read, before) = (estimate.entries, self.last_violation.replace(violation));
        let gain = before.map(|before| violation / before);
        let set = WorkingSet::choose(estimate, model, penalty, pacing);
        if set.columns.is_empty() {
            return Ok(());
        }
        model.design.cache_columns(&set.columns);
        let slack = if is_exact {
            0.0
        } else {
            let entries = read + model.design.entries_of(&set.columns);
            let round = cost::shared_pass(&model.design, entries) + cost::loss_round(&model.design);
            self.slack(self.gram.worth(&model.design) / round, tolerance.tight / violation, gain)
        };
        if !self.quadratic.update(model, &set.columns, objective, slack) {
            self.gram.clear();
        } else if !is_exact {
            model.design.shortcuts.note("kept Hessian");
        } else if set.is_whole {
            tolerance.tighten(violation * f64::from(f32::EPSILON));
        }
        let is_lasting =
            is_exact || self.quadratic.drift < DRIFT && gain.is_none_or(|gain| gain < 0.5);
        let is_settled = is_lasting && (set.is_whole || !is_partial && !set.is_cut);
        let forecast = self.forecast(is_settled, tolerance.tight / violation);
        // Among groups the Newton step on the rows that follows a round does better.
        let is_coupled = penalty.is_convex()
            && penalty.groups().is_none()
            && self.gram.couple(model, &self.quadratic, &set.columns, budget);
        if std::mem::replace(&mut self.is_coupled, is_coupled) && !is_coupled {
            self.gram = GramCache::new(&model.design);
        }
        let (design, columns) = (&mut model.design, &set.columns);
        let work = (forecast, tolerance.cost_of_cuts(forecast), self.sizes.given(design));
        let kept = match is_coupled {
            true if budget.stop.is_some() => return Ok(()),
            true => Kept::Gradient,
            false => self.gram.choose(design, columns, work, penalty, budget.settings),
        };
        let is_on_the_rows = kept == Kept::Residual;
        if is_on_the_rows {
            design.require_columns(columns)?;
        }

        let (tuner, epochs) = (self.sizes.tuner(design, columns, kept), budget.epochs);
        let (rate, random) = (&mut self.rate, &mut self.random);
        let round = Round { penalty, set: &set, tolerance, rate, tuner, random };
        let gram = (kept, &mut self.gram);
        let Some(end) = round.run(problem, &self.quadratic, gram, budget) else { return Ok(()) };
        self.epochs_seen *= if is_exact { 1.0 } else { 0.5 };
        self.epochs_seen += budget.epochs - epochs;

        let model = problem.model_mut();
        if !is_exact || !is_on_the_rows && self.gram.is_single() {
            self.promised = is_exact.then_some((0.1 * violation).max(3.0 * end.violation));
            self.quadratic.search(model, penalty, (&set.groups, columns), &end.x);
        } else {
            self.quadratic.move_to(model, columns, |k| end.x[k]);
            match is_on_the_rows && end.violation > tolerance.tight {
                true => problem.carry_residual(),
                false => model.refresh(),
            }
        }
        if is_radial && end.violation < 4.0 * tolerance.tight {
            problem.model_mut().step_radially(penalty);
        }
        Ok(())
    }
}

impl<'a> Strategy<dyn LinearProblem<'a> + 'a> for ProxNewton {
    fn begin(&mut self, penalty: &dyn Structure, settings: &Settings) {
        self.sizes = BlockSizes::new(settings, penalty.is_convex());
        self.random = Xoshiro256PlusPlus::seed_from_u64(settings.seed.unwrap_or(0));
        self.quadratic.trust_afresh();
        self.last_violation = None;
        (self.promised, self.is_first_round, self.last_progress) =
            (None, true, ([f64::INFINITY; 3], 0.0));
    }

    fn advance(
        &mut self,
        problem: &mut (dyn LinearProblem<'a> + 'a),
        turn: Turn<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Outcome> {
        self.review(&turn, budget);
        let (penalty, certificate) = (turn.penalty, &turn.estimate.certificate);
        let now = [
            budget.tolerance().error(certificate),
            turn.estimate.violation(),
            certificate.objective,
        ];
        for (least, now) in self.last_progress.0.iter_mut().zip(now) {
            if now < 0.5 * *least {
                (*least, self.last_progress.1) = (now, budget.work);
            }
        }
        // The rounds since then are known to have crawled.
        let crawled = budget.work - self.last_progress.1;
        let allowance = if turn.idle_checks > 1 { f64::MAX } else { crawled / CRAWL_PATIENCE };
        budget.charge(cost::pass(&problem.model().design, turn.estimate.entries));
        self.round(problem, turn, budget)?;
        if !budget.is_spent() && !self.is_coupled && problem.rescue(penalty, allowance, budget) {
            self.last_progress.1 = budget.work;
        }
        Ok(Outcome::default())
    }

    fn block_size(&self) -> usize {
        self.sizes.chosen()
    }
}
