//! The dual of a sparse SVM on several processes, with a few rounds of messages for many epochs.
//!
//! Its steps are on single samples, and each needs the one before. So a turn copies a working set to
//! every process, where all take the same steps on it. They share the passes that choose the set.
//! If they own different samples, they first step apart, which rules many out of the set.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::sample_epochs::SampleEpochs;
use super::{Budget, Outcome, ProxNewton, SampleSteps, Settings, Strategy, Turn, solve};
use crate::constants::{GATHERED_REACH, GATHERED_REDUCTION, GRAM_BYTES, LOCAL_EPOCHS};
use crate::error::Result;
use crate::penalty::{Penalty, PerFeature, SampleDual};
use crate::problem::{LinearModel, LinearProblem, SvmDual};

/// The bytes of a stored entry, and the most that one message can hold.
const ENTRY_BYTES: usize = 12;
const MOST_BYTES: usize = 4 << 30;

pub(crate) struct Gathered<'p> {
    penalty: SampleDual<'p>,
    random: Xoshiro256PlusPlus,
    /// How often each sample has had its chance, on average, since a turn last counted as complete.
    coverage: f64,
    has_begun: bool,
}

impl<'p> Gathered<'p> {
    pub fn new(penalty: SampleDual<'p>, settings: &Settings) -> Self {
        Self {
            penalty,
            coverage: 0.0,
            has_begun: false,
            random: Xoshiro256PlusPlus::seed_from_u64(settings.seed.unwrap_or(0)),
        }
    }

    fn step_apart(&self, problem: &mut SvmDual<'_>, budget: &mut Budget<'_>) {
        let mut epochs = 0;
        SampleEpochs::new(self.penalty, problem, budget.settings).run(problem, budget, |_| {
            epochs += 1;
            epochs == LOCAL_EPOCHS
        });
        problem.carry_residual();
    }

    /// This process's samples that move or nearly do.
    fn candidates(&self, problem: &SvmDual<'_>) -> Vec<usize> {
        let LinearModel { design, x, .. } = problem.model();
        let slack = |i: usize| self.penalty.term(i).slack(x[i], problem.margins()[i]);
        let samples = (0..x.len()).filter(|&i| design.squares[i] > 0.0);
        let errors = samples.clone().map(slack).filter(|&slack| slack < 0.0);
        let own = errors.fold([0.0; 2], |[sum, count], error| [sum + error * error, count + 1.0]);
        let [squares, count] = problem.owners.total(own);
        let reach = GATHERED_REACH * (squares / count.max(1.0)).sqrt();
        samples.filter(|&i| slack(i) <= reach).collect()
    }

    /// As many of those as fit, and their share of them.
    fn choose(&mut self, problem: &SvmDual<'_>, settings: &Settings) -> (Vec<usize>, f64) {
        let (design, owners) = (&problem.model().design, &problem.owners);
        let mut samples = self.candidates(problem);
        let entries = |samples: &[usize]| design.entries_of(samples) as f64;
        let [wanted, all] =
            owners.total([entries(&samples), entries(&Vec::from_iter(0..design.cols()))]);
        // By default the copy is no larger than a process's own part.
        let own_part = ENTRY_BYTES * all as usize / settings.ranks.count();
        let bytes = settings.gram_limit.unwrap_or(own_part.max(GRAM_BYTES)).min(MOST_BYTES);
        let share = ((bytes / ENTRY_BYTES) as f64 / wanted).clamp(0.01, 1.0);
        if share < 1.0 {
            samples.shuffle(&mut self.random);
            samples.truncate((share * samples.len() as f64).ceil() as usize);
        }
        samples.sort_unstable();
        (samples, share)
    }
}

impl Strategy<SvmDual<'_>> for Gathered<'_> {
    fn advance(
        &mut self,
        problem: &mut SvmDual<'_>,
        turn: Turn<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Outcome> {
        let (certificate, owners) = (turn.estimate.certificate, problem.owners.clone());
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        if is_first && owners.count() > 1 && !owners.any(!problem.model().design.steps_in_turn()) {
            self.step_apart(problem, budget);
            return Ok(Outcome { is_incomplete: true, ..Outcome::default() });
        }
        let (samples, share) = self.choose(problem, budget.settings);
        let model = problem.model();
        model.design.shortcuts.note("gathered working set");
        let gather = |entry: &dyn Fn(usize) -> f64| {
            owners.gather(&Vec::from_iter(samples.iter().map(|&i| entry(i))))
        };
        let ((x, own), (weights, _)) =
            (gather(&|i| model.x[i]), gather(&|i| self.penalty.weights.at(i)));
        let is_whole = !owners.any(samples.len() < model.x.len());
        if owners.vouch(Ok(x.is_empty()))? {
            return Ok(Outcome::default());
        }
        let matrix = model.design.gathered(&samples, &owners)?;
        let penalty =
            SampleDual { weights: PerFeature { listed: &weights, others: 1.0 }, ..self.penalty };
        let inside: f64 = x.iter().enumerate().map(|(i, &a)| penalty.value(i, &[a])).sum();
        let (squares, _) = gather(&|i| model.design.squares[i]);
        let outside = certificate.minimised - inside;
        let mut part = problem.restricted(matrix.view(), [x, squares], outside)?;

        // Only samples that are left out can make it a waste to solve the part exactly.
        let tolerance = budget.tolerance();
        let reduction = GATHERED_REDUCTION[usize::from(share < 1.0)];
        let rough = if is_whole { 0.0 } else { reduction * tolerance.error(&certificate) };
        budget.inner_tolerance = Some(share * rough.max(0.9 * tolerance.relative));
        let mut rounds = ProxNewton::new(part.model());
        let mut strategy = SampleSteps::new(penalty, &mut rounds, &part, budget.settings);
        let report = solve(&mut part, &penalty, &mut strategy, budget, None);
        budget.inner_tolerance = None;
        budget.resume_trace(&report?);
        problem.move_to(&samples, &part.model().x[own]);
        self.coverage += share;
        let is_incomplete = share < 1.0 && self.coverage < 2.0;
        self.coverage *= f64::from(is_incomplete);
        Ok(Outcome { is_incomplete, ..Outcome::default() })
    }

    fn block_size(&self) -> usize {
        1
    }
}
