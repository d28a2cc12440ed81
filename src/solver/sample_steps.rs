//! Steps on the single samples of a large sparse dual.
//!
//! A step takes some tens of nanoseconds, so a working set and a model would cost as much as several
//! epochs. These steps have neither, and leave the solve to [`ProxNewton`] if they crawl.

use super::sample_epochs::SampleEpochs;
use super::{Budget, Outcome, ProxNewton, Settings, Strategy, Turn};
use crate::constants::{LEAST_EPOCHS, MOST_SAMPLE_EPOCHS, SAMPLE_REDUCTION, SAMPLE_SHARE};
use crate::error::Result;
use crate::penalty::{SampleDual, Structure};
use crate::problem::{LinearProblem, SvmDual};
use crate::tune::{Meter, cost};

pub(crate) struct SampleSteps<'s> {
    penalty: SampleDual<'s>,
    rounds: &'s mut ProxNewton,
    has_handed_over: bool,
    /// Made by the first turn.
    steps: Option<SampleEpochs<'s>>,
    /// The gap at the last turn's start, that turn's epochs, and those of all turns.
    last_turn: (f64, usize),
    epochs: usize,
}

impl<'s> SampleSteps<'s> {
    pub fn new(
        penalty: SampleDual<'s>,
        rounds: &'s mut ProxNewton,
        problem: &SvmDual<'_>,
        settings: &Settings,
    ) -> Self {
        let design = &problem.model().design;
        let is_plain = design.steps_in_turn() && rounds.is_large();
        Self {
            penalty,
            rounds,
            has_handed_over: !is_plain || settings.block_size.is_some_and(|size| size > 1),
            steps: None,
            last_turn: (f64::INFINITY, 0),
            epochs: 0,
        }
    }

    /// Whether, at the last turn's rate, too many epochs are left between this `gap` and `enough`.
    fn crawls(&self, gap: f64, enough: f64) -> bool {
        let ((before, epochs), most) = (self.last_turn, MOST_SAMPLE_EPOCHS);
        // The hinge's gap is too unsteady to be judged sooner.
        self.epochs > 2 * LEAST_EPOCHS
            && (gap / before).min(1.0).ln() * most > (enough / gap).ln() * epochs as f64
    }
}

impl<'a> Strategy<SvmDual<'a>> for SampleSteps<'_> {
    fn begin(&mut self, penalty: &dyn Structure, settings: &Settings) {
        self.rounds.begin(penalty, settings);
    }

    fn advance(
        &mut self,
        problem: &mut SvmDual<'a>,
        mut turn: Turn<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Outcome> {
        let (certificate, tolerance) = (turn.estimate.certificate, budget.tolerance().relative);
        let first_gap = certificate.gap.unwrap_or(f64::INFINITY);
        self.has_handed_over |=
            turn.idle_checks > 0 || self.crawls(first_gap, tolerance * certificate.objective);
        if self.has_handed_over {
            problem.list_samples(&self.penalty, &mut turn.estimate);
            return self.rounds.advance(problem, turn, budget);
        }
        let steps = self
            .steps
            .get_or_insert_with(|| SampleEpochs::new(self.penalty, problem, budget.settings));
        budget.charge(cost::pass(&problem.model().design, turn.estimate.entries));
        let (mut gaps, mut least, mut may_be_last) = (Vec::new(), -certificate.minimised, true);
        steps.run(problem, budget, |epoch| {
            // An epoch measures the gap as it goes, so what is left after it is less.
            let rate = gaps.last().map_or(1.0, |last: &f64| (epoch.gap / last).min(1.0));
            let left = epoch.gap * rate.sqrt();
            gaps.push(epoch.gap);
            least -= epoch.change;
            may_be_last = left <= SAMPLE_SHARE * tolerance * least;
            may_be_last
                || left <= SAMPLE_REDUCTION * gaps[0]
                || gaps.len() >= self.epochs.max(LEAST_EPOCHS)
        });
        (self.last_turn, self.epochs) = ((first_gap, gaps.len()), self.epochs + gaps.len());
        if may_be_last {
            problem.refresh()
        } else {
            problem.carry_residual()
        }
        Ok(Outcome::default())
    }

    fn block_size(&self) -> usize {
        if self.has_handed_over { self.rounds.block_size() } else { 1 }
    }
}
