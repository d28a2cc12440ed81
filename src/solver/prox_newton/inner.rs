//! Epochs of steps on a quadratic model, with Newton steps where they promise to be cheaper.

use std::time::Instant;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::newton;
use super::tolerance::InnerTolerance;
use crate::constants::{LEAST_RUNS, MOST_EPOCHS, RUN_COST, UNSHRINK_EVERY};
use crate::problem::Quadratic;
use crate::shortcuts::Shortcuts;
use crate::solver::Budget;
use crate::solver::layout::Block;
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
        let run = RUN_COST / (read * blocks[0].span.len() as f64);
        shuffled_runs(live, (run as usize).min(live.len() / LEAST_RUNS).max(1), self.random)
    }

    /// Steps on the live blocks. Shrinking drops those that stay put, if that saves time.
    fn epoch<Q: Quadratic>(
        &mut self,
        model: &mut Q,
        blocks: &mut [Block],
        live: &mut Vec<usize>,
        budget: &mut Budget<'_>,
    ) -> Epoch {
        let first =
            |stepper: &Stepper<'_>, block: &Block| stepper.layout.coordinates[block.span.start];
        let [read, write] = self.mean_cost(model, blocks, live);
        let order = self.order::<Q>(blocks, live, read);
        let (mut visited, mut moved) = (0, 0);
        let (stepper, mut epoch, mut has_moved) =
            (&mut self.stepper, Epoch::default(), vec![false; blocks.len()]);
        let is_plain =
            Q::IS_COSTLY_AT_REST && blocks.len() == stepper.x.len() && stepper.penalty.is_convex();
        let plain = is_plain.then(|| plain_steps(stepper, model, &order, &mut has_moved)).flatten();
        if let Some(violation) = plain {
            (visited, moved) = (order.len(), order.iter().filter(|&&k| has_moved[k]).count());
            (epoch.change, epoch.violation) = (-0.5 * violation, violation);
        }
        for (place, &k) in order.iter().enumerate().take_while(|_| plain.is_none()) {
            if let Some(&soon) = order.get(place + 2).filter(|_| Q::IS_COSTLY_AT_REST) {
                model.prefetch(first(stepper, &blocks[soon]));
            }
            let step = stepper.step(model, &mut blocks[k]);
            has_moved[k] = step.violation > 0.0;
            moved += if has_moved[k] { blocks[k].span.len() } else { 0 };
            visited += blocks[k].span.len();
            epoch.change += step.change;
            epoch.violation += step.violation;
        }
        epoch.cost = visited as f64 * read + moved as f64 * write;
        live.retain(|&k| has_moved[k] || !Q::IS_COSTLY_AT_REST);
        budget.iterations += order.len() as u64;
        budget.epochs += 1.0;
        epoch
    }
}

/// Steps on single coordinates at θ = L, which are never refused, and so need no trial. Returns
/// Σ L d², or none if the model has no quicker way for them.
fn plain_steps(
    Stepper { penalty, layout, x, .. }: &mut Stepper<'_>,
    model: &mut impl Quadratic,
    order: &[usize],
    has_moved: &mut [bool],
) -> Option<f64> {
    let (coordinates, mut violation) =
        (Vec::from_iter(order.iter().map(|&k| layout.coordinates[k])), 0.0);
    let has_stepped = model.step_in_turn(&coordinates, |place, gradient| {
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
    has_stepped.then_some(violation)
}

/// `items` cut into runs of `length` from a random place on, and the runs shuffled.
fn shuffled_runs(items: &[usize], length: usize, random: &mut Xoshiro256PlusPlus) -> Vec<usize> {
    let (head, rest) = items.split_at(random.random_range(0..length));
    let mut runs: Vec<&[usize]> = rest.chunks(length).chain([head]).collect();
    runs.shuffle(random);
    let mut order = Vec::with_capacity(items.len());
    order.extend(runs.into_iter().flatten());
    order
}
