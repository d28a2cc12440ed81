//! Epochs of steps on a quadratic model, with Newton steps where they promise to be cheaper.

use std::time::Instant;

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::newton;
use super::tolerance::InnerTolerance;
use crate::constants::{MOST_EPOCHS, UNSHRINK_EVERY};
use crate::problem::Quadratic;
use crate::shortcuts::Shortcuts;
use crate::solver::Budget;
use crate::solver::layout::Block;
use crate::solver::order::shuffle_runs;
use crate::solver::step::Stepper;
use crate::tune::{Meter, Tuner};

/// Steps that rounding sends back and forth are up to this share of ‖x‖ + √F long.
const NOISE: f64 = 64.0 * f64::EPSILON;

/// What an epoch did, and its modelled cost.
#[derive(Clone, Copy, Default)]
struct Epoch {
    change: f64,
    violation: f64,
    cost: f64,
}

pub(super) struct Inner<'a, 'p> {
    pub stepper: Stepper<'p>,
    pub tolerance: InnerTolerance,

    /// The factor by which an epoch shrinks the violation, as last seen in this or an earlier round.
    pub rate: &'a mut f64,
    pub tuner: &'a mut Tuner,
    pub random: &'a mut Xoshiro256PlusPlus,
    pub shortcuts: &'a Shortcuts,
}

impl Inner<'_, '_> {
    /// Minimises the model plus Ψ, and returns the violation that it got down to.
    pub fn minimise<Q: Quadratic>(&mut self, model: &mut Q, budget: &mut Budget<'_>) -> f64 {
        let (mut blocks, mut block_size, mut live) = (Vec::new(), 0, Vec::new());
        let (mut spent, mut violation) = (0.0, f64::INFINITY);
        let epochs = if Q::IS_COSTLY_AT_REST { self.tolerance.epochs } else { MOST_EPOCHS };
        let mut schedule = newton::Schedule::new(*self.rate);
        if let Some(mut proposal) = schedule.opening(model, &self.stepper) {
            newton::step(model, &mut self.stepper, &mut proposal, budget);
        }
        for done in 0..epochs {
            let is_new_size = std::mem::replace(&mut block_size, self.tuner.next()) != block_size;
            if is_new_size {
                blocks = self.blocks(block_size);
            }
            if is_new_size || done % UNSHRINK_EVERY == 0 || live.is_empty() {
                live = Vec::from_iter(0..blocks.len());
            }
            let started = Instant::now();
            let epoch = self.epoch(model, &mut blocks, &mut live, budget);
            self.tuner.record(-epoch.change, started.elapsed().as_secs_f64());
            let previous = std::mem::replace(&mut violation, epoch.violation.sqrt());
            let noise = || NOISE * (self.stepper.size() + budget.objective.abs().sqrt());
            if violation >= previous && violation <= noise() {
                break;
            }
            spent += epoch.cost;

            let aim = self.tolerance.aim(spent);
            // An epoch measures the violation as it goes, so what is left after it is less.
            let left = violation * schedule.observe(violation, epoch.cost).min(1.0).sqrt();
            *self.rate = schedule.rate;
            if budget.charge(epoch.cost).is_none() || left <= aim {
                return left;
            }
            if let Some(mut proposal) = schedule.propose(model, &self.stepper, aim / violation) {
                let change = newton::step(model, &mut self.stepper, &mut proposal, budget);
                schedule.note(change / epoch.change, proposal.cost / epoch.cost);
                if change < 0.0 {
                    self.shortcuts.note("Newton step on the support");
                }
                self.tuner.interrupt();
                spent += proposal.cost;
                live.clear();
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

    /// The modelled cost of reading and of moving a coordinate, from a sample of the live ones.
    fn mean_cost<Q: Quadratic>(&self, model: &Q, blocks: &[Block], live: &[usize]) -> [f64; 2] {
        let sample = live.iter().step_by(live.len() / 128 + 1);
        let share = 1.0 / sample.len() as f64;
        let costs =
            sample.map(|&k| model.step_cost(self.stepper.layout.coordinates[blocks[k].span.start]));
        costs.fold([0.0; 2], |mean, cost| [mean[0] + share * cost[0], mean[1] + share * cost[1]])
    }

    /// A random order of the live blocks, in which neighbours tend to follow each other.
    fn order<Q: Quadratic>(&mut self, blocks: &[Block], live: &[usize], read: f64) -> Vec<usize> {
        let first = |k: &usize| self.stepper.layout.coordinates[blocks[*k].span.start];
        if Q::NEIGHBOURS > 1 {
            let mut order = live.to_vec();
            let together =
                |a: &usize, b: &usize| first(a) / Q::NEIGHBOURS == first(b) / Q::NEIGHBOURS;
            let mut runs: Vec<&mut [usize]> = order.chunk_by_mut(together).collect();
            runs.iter_mut().for_each(|run| run.shuffle(self.random));
            runs.shuffle(self.random);
            return runs.iter().flat_map(|run| run.iter().copied()).collect();
        }
        let mut order = Vec::new();
        shuffle_runs(live, read * blocks[0].span.len() as f64, self.random, &mut order);
        order
    }

    /// Steps on the live blocks. Shrinking drops those that stay put, if that saves time.
    fn epoch<Q: Quadratic>(
        &mut self,
        model: &mut Q,
        blocks: &mut [Block],
        live: &mut Vec<usize>,
        budget: &mut Budget<'_>,
    ) -> Epoch {
        let [read, write] = self.mean_cost(model, blocks, live);
        let order = self.order::<Q>(blocks, live, read);
        let (stepper, mut has_moved) = (&mut self.stepper, vec![false; blocks.len()]);
        let is_single = blocks.len() == stepper.x.len();
        let mut epoch = match is_single && model.steps_in_turn() && stepper.penalty.is_convex() {
            true => plain_steps(stepper, model, &order, &mut has_moved),
            false => tried_steps(stepper, model, (blocks, &order), &mut has_moved),
        };
        let (mut visited, mut moved) = (0, 0);
        for &k in &order {
            let size = if is_single { 1 } else { blocks[k].span.len() };
            (visited, moved) = (visited + size, moved + size * usize::from(has_moved[k]));
        }
        epoch.cost = visited as f64 * read + moved as f64 * write;
        live.retain(|&k| has_moved[k] || !Q::IS_COSTLY_AT_REST);
        budget.iterations += order.len() as u64;
        budget.epochs += 1.0;
        budget.visits += visited as u64;
        epoch
    }
}

/// The paper's step on each block in turn.
fn tried_steps<Q: Quadratic>(
    stepper: &mut Stepper<'_>,
    model: &mut Q,
    (blocks, order): (&mut [Block], &[usize]),
    has_moved: &mut [bool],
) -> Epoch {
    let mut epoch = Epoch::default();
    for (place, &k) in order.iter().enumerate() {
        if let Some(&soon) = order.get(place + 2).filter(|_| Q::IS_COSTLY_AT_REST) {
            model.prefetch(stepper.layout.coordinates[blocks[soon].span.start]);
        }
        let step = stepper.step(model, &mut blocks[k]);
        has_moved[k] = step.violation > 0.0;
        epoch.change += step.change;
        epoch.violation += step.violation;
    }
    epoch
}

/// Steps on single coordinates at θ = L, which are never refused, and so need no trial.
fn plain_steps(
    Stepper { penalty, layout, x, .. }: &mut Stepper<'_>,
    model: &mut impl Quadratic,
    order: &[usize],
    has_moved: &mut [bool],
) -> Epoch {
    let (coordinates, mut violation) =
        (Vec::from_iter(order.iter().map(|&k| layout.coordinates[k])), 0.0);
    model.step_in_turn(&coordinates, |place, gradient| {
        let (k, group) = (order[place], &layout.groups[order[place]]);
        // Each step waits for the last, but need not for a division.
        let mut point = [x[k] - gradient * group.scale.recip()];
        penalty.prox(group.id, group.scale, &mut point);
        if !point[0].is_finite() {
            return 0.0;
        }
        let step = point[0] - std::mem::replace(&mut x[k], point[0]);
        violation += group.scale * step * step;
        has_moved[k] = step != 0.0;
        step
    });
    Epoch { change: -0.5 * violation, violation, cost: 0.0 }
}
