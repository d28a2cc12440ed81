//! Epochs of steps on the single samples of a sparse dual, in one loop of its storage.
//!
//! Samples often have much of one direction in common, such as an intercept's. Each step then moves
//! every margin, which costs several times the epochs. So along that direction the steps see a w that
//! follows only a share of each move, and catches up between epochs. That is the method of
//! multipliers on the direction's term of F.
//!
//! If processes own different samples, each steps on its own as if all the others moved w alike, and
//! after an epoch they take the mean. That is safe, but soon slows down.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::order::shuffle_runs;
use super::{Budget, Settings};
use crate::constants::{MOST_STIFFNESS, SETTLING_STIFFNESS, SHRINKING_SLACK};
use crate::linalg::common_components;
use crate::parallel::Ranks;
use crate::penalty::SampleDual;
use crate::problem::{LinearModel, LinearProblem, SvmDual};
use crate::tune::{Meter, cost};

/// An epoch is measured on at most about so many of its steps.
const MEASURED_STEPS: usize = 2000;

pub(super) struct SampleEpochs<'s> {
    penalty: SampleDual<'s>,
    owners: Ranks,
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
pub(super) struct Epoch {
    pub gap: f64,
    /// The change of F.
    pub change: f64,
    /// The steps that moved, and the squares of the margins' errors that they put right.
    moved: f64,
    squares: f64,
}

impl<'s> SampleEpochs<'s> {
    pub fn new(penalty: SampleDual<'s>, problem: &SvmDual<'_>, settings: &Settings) -> Self {
        let LinearModel { design, rows, .. } = problem.model();
        Self {
            penalty,
            owners: problem.owners.clone(),
            random: Xoshiro256PlusPlus::seed_from_u64(settings.seed.unwrap_or(0)),
            live: Vec::new(),
            order: Vec::new(),
            stays: vec![false; design.cols()],
            reach: 0.0,
            common: common_components(design, rows.weights(), &problem.owners),
            lag: 0.0,
        }
    }

    /// Runs from the last estimate until an epoch `is_last`. Of all that follows from x, it keeps only
    /// the support and the residual up to date.
    pub fn run(
        &mut self,
        problem: &mut SvmDual<'_>,
        budget: &mut Budget<'_>,
        mut is_last: impl FnMut(&Epoch) -> bool,
    ) {
        let Typical { read, stiffness } = self.choose(problem);
        let model = problem.model_mut();
        model.design.shortcuts.note("steps on samples");
        let [mut live] = self.owners.total([self.live.len() as f64]);
        let mut moving = live;
        while live > 0.0 {
            shuffle_runs(&self.live, read, &mut self.random, &mut self.order);
            let slip = (1.0 - MOST_STIFFNESS / (stiffness * moving)).max(0.0);
            let epoch = self.epoch(model, slip);
            moving = epoch.moved;
            budget.count_steps(live as usize);
            let is_spent = budget.charge(read * (live + moving)).is_none();
            self.shrink();
            [live] = self.owners.total([self.live.len() as f64]);
            self.reach = SHRINKING_SLACK * (epoch.squares / moving.max(1.0)).sqrt();
            if is_last(&epoch) || is_spent {
                break;
            }
        }
        self.settle(model, stiffness * moving);
        model.find_support();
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
            let [sum, count] =
                self.owners.total([some.clone().map(|&i| of(i)).sum(), some.len() as f64]);
            sum / count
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
        let owners = self.owners.count() as f64;
        // These sums cost as much as a short step, and a sample of them is as good.
        let skipped = (order.len() / MEASURED_STEPS).next_power_of_two() - 1;
        design.step_in_turn(order, (rows.weights(), &mut point.loss_gradient), |place, margin| {
            let sample = order[place];
            let (term, old) = (penalty.term(sample), x[sample]);
            let component = common.get(sample).copied().unwrap_or(0.0);
            let margin = margin + component * lag;
            let curvature = owners * (squares[sample] - slip * component * component);
            let new = term.step(old, margin, curvature);
            if !(new + margin).is_finite() {
                return 0.0;
            }
            let step = new - old;
            lag -= slip * component * owners * step;
            (x[sample], stays[sample]) = (new, term.slack(old, margin) <= reach);
            if place & skipped == 0 {
                sums.gap += term.gap(old, margin);
                sums.change += (margin + 0.5 * curvature * step) * step + term.change(old, new);
                sums.moved += f64::from(step != 0.0);
                sums.squares += ((curvature + term.curvature) * step).powi(2);
            }
            owners * step
        });
        if owners > 1.0 {
            self.owners.sum(&mut point.loss_gradient);
            point.loss_gradient.iter_mut().for_each(|entry| *entry /= owners);
        }
        let Epoch { gap, change, moved, squares } = sums;
        let [gap, change, moved, squares] =
            [gap, change, moved, squares].map(|sum| sum * (skipped + 1) as f64);
        let [gap, change, moved, squares, lag] =
            self.owners.total([gap, change, moved, squares, lag]);
        self.lag = lag / owners;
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
}
