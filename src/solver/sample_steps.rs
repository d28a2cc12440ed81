//! Steps on the single samples of a large sparse dual.
//!
//! A step takes some tens of nanoseconds, so a working set and a model would cost as much as several
//! epochs. These steps have neither, and leave the solve to [`ProxNewton`] if they crawl.
//!
//! Samples often have much of one direction in common, such as an intercept's. Each step then moves
//! every margin, which costs several times the epochs. So along that direction the steps see a w that
//! follows only a share of each move, and catches up between epochs. That is the method of
//! multipliers on the direction's term of F.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::order::shuffle_runs;
use super::{Budget, Outcome, ProxNewton, Settings, Strategy, Turn};
use crate::constants::{LEAST_EPOCHS, MOST_STIFFNESS, SETTLING_STIFFNESS};
use crate::constants::{MOST_SAMPLE_EPOCHS, SAMPLE_REDUCTION, SAMPLE_SHARE, SHRINKING_SLACK};
use crate::error::Result;
use crate::linalg::common_components;
use crate::penalty::{SampleDual, Structure};
use crate::problem::{LinearModel, LinearProblem, SvmDual};
use crate::tune::{Meter, cost};

/// An epoch is measured on at most about so many of its steps.
const MEASURED_STEPS: usize = 2000;

pub(crate) struct SampleSteps<'s> {
    penalty: SampleDual<'s>,
    rounds: &'s mut ProxNewton,
    has_handed_over: bool,
    random: Xoshiro256PlusPlus,
    /// The samples that an epoch visits, in order and shuffled, and by sample whether it stays one.
    live: Vec<usize>,
    order: Vec<usize>,
    stays: Vec<bool>,
    /// A sample at rest stays if its margin is within this of moving it.
    reach: f64,
    /// By sample, its component along the common direction; empty if there is none.
    common: Vec<f64>,
    /// Along that direction, the residual that the steps see less the true one.
    lag: f64,
    /// The gap at the last turn's start, that turn's epochs, and those of all turns.
    last_turn: (f64, usize),
    epochs: usize,
}

/// Means over the samples that an epoch visits.
struct Typical {
    /// The cost of reading one.
    read: f64,
    /// The common direction's share of its curvature.
    stiffness: f64,
}

/// Sums over an epoch's steps.
#[derive(Default)]
struct Epoch {
    gap: f64,
    /// The change of F.
    change: f64,
    /// The steps that moved, and the squares of the margins' errors that they put right.
    moved: f64,
    squares: f64,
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
            random: Xoshiro256PlusPlus::seed_from_u64(settings.seed.unwrap_or(0)),
            live: Vec::new(),
            order: Vec::new(),
            stays: vec![false; design.cols()],
            reach: 0.0,
            common: Vec::new(),
            lag: 0.0,
            last_turn: (f64::INFINITY, 0),
            epochs: 0,
        }
    }

    /// Lists the samples that move or nearly do.
    fn choose(&mut self, problem: &SvmDual<'_>) -> Typical {
        let LinearModel { design, x, .. } = problem.model();
        for (sample, (stays, &margin)) in self.stays.iter_mut().zip(problem.margins()).enumerate() {
            let slack = self.penalty.term(sample).slack(x[sample], margin);
            *stays = (slack <= self.reach) & (design.squares[sample] > 0.0);
        }
        self.live.clear();
        self.live.extend(0..x.len());
        self.shrink();
        let some = self.live.iter().step_by(self.live.len() / 128 + 1);
        let mean = |of: &dyn Fn(usize) -> f64| {
            some.clone().map(|&i| of(i)).sum::<f64>() / some.len() as f64
        };
        let common = |i: usize| self.common.get(i).map_or(0.0, |entry| entry * entry);
        Typical {
            read: mean(&|i| cost::residual_step(design, i)[0]),
            stiffness: mean(&|i| common(i) / (design.squares[i] + self.penalty.term(i).curvature)),
        }
    }

    /// Written always and counted only if it stays, because a branch here is unpredictable.
    fn shrink(&mut self) {
        let mut kept = 0;
        for place in 0..self.live.len() {
            let sample = self.live[place];
            self.live[kept] = sample;
            kept += usize::from(self.stays[sample]);
        }
        self.live.truncate(kept);
    }

    /// Steps in `self.order`, while the lag grows by the share `slip` of each move.
    fn epoch(&mut self, model: &mut LinearModel<'_>, slip: f64) -> Epoch {
        let LinearModel { design, rows, x, point, .. } = model;
        let (common, mut lag) = (&self.common[..], slip * self.lag);
        let (order, squares, stays) = (&self.order[..], &design.squares[..], &mut self.stays[..]);
        let (penalty, reach, x, mut sums) =
            (self.penalty, self.reach, &mut x[..], Epoch::default());
        // These sums cost as much as a short step, and a sample of them is as good.
        let skipped = (order.len() / MEASURED_STEPS).next_power_of_two() - 1;
        design.step_in_turn(order, (rows.weights(), &mut point.loss_gradient), |place, margin| {
            let sample = order[place];
            let (term, old) = (penalty.term(sample), x[sample]);
            let component = common.get(sample).copied().unwrap_or(0.0);
            let margin = margin + component * lag;
            let curvature = squares[sample] - slip * component * component;
            let new = term.step(old, margin, curvature);
            if !(new + margin).is_finite() {
                return 0.0;
            }
            let step = new - old;
            lag -= slip * component * step;
            (x[sample], stays[sample]) = (new, term.slack(old, margin) <= reach);
            if place & skipped == 0 {
                sums.gap += term.gap(old, margin);
                sums.change += (margin + 0.5 * curvature * step) * step + term.change(old, new);
                sums.moved += f64::from(step != 0.0);
                sums.squares += ((curvature + term.curvature) * step).powi(2);
            }
            step
        });
        self.lag = lag;
        let Epoch { gap, change, moved, squares } = sums;
        let [gap, change, moved, squares] =
            [gap, change, moved, squares].map(|sum| sum * (skipped + 1) as f64);
        Epoch { gap, change, moved, squares }
    }

    /// Ends the lag by plain steps on a few samples. The last epoch's moves had this `stiffness`.
    fn settle(&mut self, model: &mut LinearModel<'_>, stiffness: f64) {
        if self.lag != 0.0 {
            model.design.shortcuts.note("lag along a common direction");
            let share = SETTLING_STIFFNESS / stiffness;
            self.order.truncate((share * self.order.len() as f64).ceil() as usize);
            self.epoch(model, 0.0);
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
        if self.epochs == 0 {
            self.common =
                common_components(&problem.model().design, problem.model().rows.weights());
        }
        let Typical { read, stiffness } = self.choose(problem);
        let (model, mut least) = (problem.model_mut(), -certificate.minimised);
        model.design.shortcuts.note("steps on samples");
        budget.charge(cost::pass(&model.design, turn.estimate.entries));
        let (mut gaps, mut may_be_last, mut moving) = (Vec::new(), true, self.live.len() as f64);
        while !self.live.is_empty() && gaps.len() < self.epochs.max(LEAST_EPOCHS) {
            shuffle_runs(&self.live, read, &mut self.random, &mut self.order);
            let slip = (1.0 - MOST_STIFFNESS / (stiffness * moving)).max(0.0);
            let Epoch { gap, change, moved, squares } = self.epoch(model, slip);
            moving = moved;
            budget.count_steps(self.live.len());
            let is_spent = budget.charge(read * (self.live.len() as f64 + moved)).is_none();
            self.shrink();
            self.reach = SHRINKING_SLACK * (squares / moved.max(1.0)).sqrt();
            // An epoch measures the gap as it goes, so what is left after it is less.
            let left = gap * gaps.last().map_or(1.0, |last: &f64| (gap / last).min(1.0).sqrt());
            gaps.push(gap);
            least -= change;
            may_be_last = left <= SAMPLE_SHARE * tolerance * least;
            if is_spent || may_be_last || left <= SAMPLE_REDUCTION * gaps[0] {
                break;
            }
        }
        (self.last_turn, self.epochs) = ((first_gap, gaps.len()), self.epochs + gaps.len());
        self.settle(model, stiffness * moving);
        model.find_support();
        if may_be_last {
            model.refresh()
        } else {
            problem.carry_residual()
        }
        Ok(Outcome::default())
    }

    fn block_size(&self) -> usize {
        if self.has_handed_over { self.rounds.block_size() } else { 1 }
    }
}
