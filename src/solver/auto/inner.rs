//! Epochs of steps on a quadratic model, with Newton steps where they promise to be cheaper.

use std::time::Instant;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::newton;
use crate::problem::Quadratic;
use crate::solver::certificate::{Assessment, BALANCED};
use crate::solver::layout::Block;
use crate::solver::step::Stepper;
use crate::solver::{Monitor, State};
use crate::tune::{Tuner, cost};

/// Modelled nanoseconds between two polls of the observer.
const POLL_EVERY: f64 = 2e6;

/// When a round's minimisation ends. Violations are √(Σ L d²) over an epoch's steps d.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// The violation that is expected to meet the tolerance.
    tight: f64,
    /// The violation below which the working set is more likely the limit than the steps are.
    loose: f64,
    /// The modelled cost of another round. Up to that much is spent on going from loose to tight.
    budget: f64,
    /// After this many epochs the choice of model is made again.
    epochs: usize,
}

impl Goal {
    pub fn new(
        found: &Assessment,
        state: &State<'_>,
        monitor: &Monitor<'_>,
        epochs_seen: f64,
    ) -> Self {
        let certificate = &found.certificate;
        let violation = (found.active_violation + found.waiting_violation).sqrt();
        let mut needed = monitor.settings.tolerance / monitor.error(certificate);
        if certificate.gap.is_some() && !certificate.is_gap_linear {
            needed = needed.sqrt();
        }
        let needed = needed.min(BALANCED / certificate.imbalance).min(1.0);
        let size: f64 =
            state.support.iter().map(|&j| state.spread(j) * state.x[j] * state.x[j]).sum();
        let rounding = f64::EPSILON * (state.curvature_bound() * size).sqrt();
        let tight = (0.3 * needed * violation).max(rounding);
        let loose = (0.1 * found.waiting_violation.sqrt()).max(0.01 * violation);
        let entries =
            found.entries + state.support.iter().map(|&j| state.design.entries(j)).sum::<usize>();
        let first_pass = if found.entries == 0 {
            state.design.entries(0) * state.x.len() * usize::from(!state.design.is_sparse)
        } else {
            0
        };
        Self {
            tight,
            loose: tight.max(loose),
            budget: cost::pass(&state.design, entries + first_pass)
                * f64::from(state.samples.is_quadratic),
            epochs: (epochs_seen as usize).clamp(20, 1000),
        }
    }
}

/// What an epoch did, and its modelled cost.
#[derive(Clone, Copy, Default)]
struct Epoch {
    change: f64,
    violation: f64,
    cost: f64,
}

pub(super) struct Inner<'a, 'p> {
    pub stepper: Stepper<'p>,
    pub goal: Goal,
    pub tuner: &'a mut Tuner,
    pub random: &'a mut Xoshiro256PlusPlus,
}

impl Inner<'_, '_> {
    /// Minimises the model plus Ψ, and returns the violation that it got down to.
    pub fn minimise<Q: Quadratic>(&mut self, model: &mut Q, monitor: &mut Monitor<'_>) -> f64 {
        let (mut blocks, mut block_size, mut awake) = (Vec::new(), 0, 0);
        let (mut spent, mut polled_at, mut violation) = (0.0, 0.0, f64::INFINITY);
        let mut schedule = newton::Schedule::default();
        for done in 0..self.goal.epochs {
            if block_size != self.tuner.next() {
                block_size = self.tuner.next();
                blocks = self.blocks(block_size);
                awake = blocks.len();
            }
            if done % 4 == 0 && done > 0 {
                awake = blocks.len();
            }
            let started = Instant::now();
            let epoch = self.epoch(model, &mut blocks, &mut awake, monitor);
            self.tuner.record(-epoch.change, started.elapsed().as_secs_f64());
            (spent, violation) = (spent + epoch.cost, epoch.violation.sqrt());
            let is_due = spent > polled_at + POLL_EVERY;
            polled_at = if is_due { spent } else { polled_at };
            let aim = if spent < self.goal.budget { self.goal.tight } else { self.goal.loose };
            // An epoch measures the violation as it goes, so what is left after it is less.
            let left = violation * schedule.observe(violation, epoch.cost).min(1.0).sqrt();
            if left <= aim || if is_due { monitor.poll() } else { monitor.is_stopped() } {
                return left;
            }
            if let Some((mut face, cost)) = schedule.propose(model, &self.stepper, aim / violation)
            {
                let change = newton::step(model, &mut self.stepper, &mut face, aim / violation);
                schedule.note(change / epoch.change, cost / epoch.cost);
                self.tuner.interrupt();
                (spent, awake) = (spent + cost, blocks.len());
            }
        }
        violation
    }

    fn blocks(&self, size: usize) -> Vec<Block> {
        let layout = &self.stepper.layout;
        let mut blocks = layout.blocks(0..layout.groups.len(), size);
        for block in &mut blocks {
            // The scaled Hessian has at most 1 on its diagonal, so its trace bounds it.
            (block.lipschitz, block.last_curvature) = (Some(block.span.len() as f64), Some(1.0));
        }
        blocks
    }

    /// Steps on the first `awake` blocks in a new order. Those at rest fall asleep if that saves time.
    fn epoch<Q: Quadratic>(
        &mut self,
        model: &mut Q,
        blocks: &mut [Block],
        awake: &mut usize,
        monitor: &mut Monitor<'_>,
    ) -> Epoch {
        let (blocks, stepper, mut epoch) =
            (&mut blocks[..*awake], &mut self.stepper, Epoch::default());
        blocks.shuffle(self.random);
        *awake = 0;
        for place in 0..blocks.len() {
            if let Some(soon) = blocks.get(place + 2).filter(|_| Q::IS_COSTLY_AT_REST) {
                model.prefetch(stepper.layout.coordinates[soon.span.start]);
            }
            let block = &mut blocks[place];
            let step = stepper.step(model, block);
            let has_moved = step.violation > 0.0;
            let [read, write] = model.step_cost(stepper.layout.coordinates[block.span.start]);
            epoch.cost += block.span.len() as f64 * if has_moved { read + write } else { read };
            monitor.visits += block.span.len() as u64;
            epoch.change += step.change;
            epoch.violation += step.violation;
            if has_moved || !Q::IS_COSTLY_AT_REST {
                blocks.swap(place, *awake);
                *awake += 1;
            }
        }
        monitor.iterations += blocks.len() as u64;
        monitor.epochs += 1.0;
        epoch
    }
}
