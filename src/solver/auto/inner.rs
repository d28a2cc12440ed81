//! Epochs of steps on a quadratic model, with Newton steps where they promise to be cheaper.

use std::time::Instant;

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::newton;
use crate::problem::Quadratic;
use crate::solver::assessment::Assessment;
use crate::solver::certificate::BALANCED;
use crate::solver::layout::Block;
use crate::solver::step::Stepper;
use crate::solver::{Monitor, State};
use crate::tune::{Tuner, cost};

/// Modelled nanoseconds between two polls of the observer.
const POLL_EVERY: f64 = 2e6;
/// The range of a round's limit on epochs.
const LEAST_EPOCHS: usize = 12;
const MOST_EPOCHS: usize = 1000;
/// The tight goal over its forecast: for a primal problem, and for a dual, whose gap is steadier.
const MARGIN: [f64; 2] = [0.3, 0.6];
/// The loose goal over the violation of the groups at rest, and at least over that of all.
const LOOSE: [f64; 2] = [0.2, 0.01];
/// What another round costs, in passes over the entries that the last look read.
const PASSES_PER_ROUND: f64 = 3.0;
/// Modelled nanoseconds that a round may spend beyond any goal. A gap bounds only the square of the
/// error in x, and a small problem gets the other half of its digits for this little.
const GIFT: f64 = 3e4;
/// Steps that rounding sends back and forth are up to this share of ‖x‖ + √F long.
const NOISE: f64 = 64.0 * f64::EPSILON;
/// Epochs after which sleeping blocks are woken.
const WAKE_EVERY: usize = 6;
/// Short columns are visited in runs of neighbours that take this long to read, so that they stream
/// from memory and do not each wait for it.
const RUN_COST: f64 = 2000.0;
/// Runs in an epoch at least. With fewer, its order is too little random.
const LEAST_RUNS: usize = 512;

/// When a round's minimisation ends. Violations are √(Σ L d²) over an epoch's steps d.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// The violation that is expected to meet the tolerance.
    pub tight: f64,
    /// The violation below which the working set is more likely the limit than the steps are.
    loose: f64,
    /// The violation that rounding leaves.
    rounding: f64,
    /// The modelled cost of another round. Up to that much is spent on going from loose to tight.
    budget: f64,
    /// See [`GIFT`].
    gift: f64,
    /// After this many epochs the choice of model is made again.
    epochs: usize,
}

impl Goal {
    /// `slope` is the error to expect for each unit of violation, or 0.
    pub fn new(
        found: &Assessment,
        state: &State<'_>,
        monitor: &Monitor<'_>,
        epochs_seen: f64,
        slope: f64,
    ) -> Self {
        let certificate = &found.certificate;
        let violation = found.violation();
        let mut needed = monitor.settings.tolerance / monitor.error(certificate);
        if certificate.gap.is_some() && !certificate.is_gap_linear {
            needed = needed.sqrt();
        }
        let needed = needed.min(BALANCED / certificate.imbalance).min(1.0);
        let size: f64 =
            state.support.iter().map(|&j| state.spread(j) * state.x[j] * state.x[j]).sum();
        let rounding = f64::EPSILON * (state.curvature_bound() * size).sqrt();
        let target = (needed * violation).min(monitor.settings.tolerance / slope);
        let tight = (MARGIN[usize::from(state.is_dual)] * target).max(rounding);
        let loose = (LOOSE[0] * found.waiting_violation.sqrt()).max(LOOSE[1] * violation);
        let design = &state.design;
        let support: usize = state.support.iter().map(|&j| design.entries(j)).sum();
        // The first look reads nothing, since the survey has left the gradient.
        let is_first = found.entries == 0 && !design.is_sparse;
        let entries =
            support + if is_first { design.total_rows * design.cols() } else { found.entries };
        let is_patient = state.samples.is_quadratic && !state.is_dual;
        Self {
            tight,
            rounding,
            loose: tight.max(loose),
            budget: if is_patient { PASSES_PER_ROUND * cost::pass(design, entries) } else { 0.0 },
            gift: if state.samples.is_quadratic { GIFT } else { 0.0 },
            epochs: (epochs_seen as usize).clamp(LEAST_EPOCHS, MOST_EPOCHS),
        }
    }

    /// For a round that can be the last: aims at least as low as `violation`, and never loosely.
    pub fn tighten(&mut self, violation: f64) {
        self.loose = self.tight;
        self.tight = self.tight.min(violation).max(self.rounding);
    }

    /// The violation to stop at, with this much spent. The tight one is only a forecast, so while
    /// steps are cheap they go beyond it.
    fn aim(&self, spent: f64) -> f64 {
        match spent / self.budget {
            _ if spent < self.gift => self.rounding,
            ..0.2 => self.rounding.max(0.01 * self.tight),
            ..1.0 => self.tight,
            _ => self.loose,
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
    /// The factor by which an epoch shrinks the violation, as last seen in this or an earlier round.
    pub rate: &'a mut f64,
    pub tuner: &'a mut Tuner,
    pub random: &'a mut Xoshiro256PlusPlus,
}

impl Inner<'_, '_> {
    /// Minimises the model plus Ψ, and returns the violation that it got down to.
    pub fn minimise<Q: Quadratic>(&mut self, model: &mut Q, monitor: &mut Monitor<'_>) -> f64 {
        let (mut blocks, mut block_size, mut awake) = (Vec::new(), 0, Vec::new());
        let (mut spent, mut polled_at, mut violation) = (0.0, 0.0, f64::INFINITY);
        let epochs = if Q::IS_COSTLY_AT_REST { self.goal.epochs } else { MOST_EPOCHS };
        let mut schedule = newton::Schedule::new(*self.rate);
        if let Some(mut proposal) = schedule.opening(model, &self.stepper) {
            newton::step(model, &mut self.stepper, &mut proposal);
        }
        for done in 0..epochs {
            let is_new_size = std::mem::replace(&mut block_size, self.tuner.next()) != block_size;
            if is_new_size {
                blocks = self.blocks(block_size);
            }
            if is_new_size || done % WAKE_EVERY == 0 || awake.is_empty() {
                awake = Vec::from_iter(0..blocks.len());
            }
            let started = Instant::now();
            let epoch = self.epoch(model, &mut blocks, &mut awake, monitor);
            self.tuner.record(-epoch.change, started.elapsed().as_secs_f64());
            let previous = std::mem::replace(&mut violation, epoch.violation.sqrt());
            let noise = || NOISE * (self.stepper.size() + monitor.objective.abs().sqrt());
            if violation >= previous && violation <= noise() {
                break;
            }
            spent += epoch.cost;
            let is_due = spent > polled_at + POLL_EVERY;
            polled_at = if is_due { spent } else { polled_at };
            let aim = self.goal.aim(spent);
            // An epoch measures the violation as it goes, so what is left after it is less.
            let left = violation * schedule.observe(violation, epoch.cost).min(1.0).sqrt();
            *self.rate = schedule.rate;
            if left <= aim || if is_due { monitor.poll() } else { monitor.is_stopped() } {
                return left;
            }
            if let Some(mut proposal) = schedule.propose(model, &self.stepper, aim / violation) {
                let change = newton::step(model, &mut self.stepper, &mut proposal);
                schedule.note(change / epoch.change, proposal.cost / epoch.cost);
                self.tuner.interrupt();
                spent += proposal.cost;
                awake.clear();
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

    /// The modelled cost of reading and of moving a coordinate, from a sample of those awake.
    fn mean_cost<Q: Quadratic>(&self, model: &Q, blocks: &[Block], awake: &[usize]) -> [f64; 2] {
        let sample = awake.iter().step_by(awake.len() / 128 + 1);
        let share = 1.0 / sample.len() as f64;
        let costs =
            sample.map(|&k| model.step_cost(self.stepper.layout.coordinates[blocks[k].span.start]));
        costs.fold([0.0; 2], |mean, cost| [mean[0] + share * cost[0], mean[1] + share * cost[1]])
    }

    /// A random order of the blocks that are awake, in which neighbours tend to follow each other.
    fn order<Q: Quadratic>(&mut self, blocks: &[Block], awake: &[usize], read: f64) -> Vec<usize> {
        let first = |k: &usize| self.stepper.layout.coordinates[blocks[*k].span.start];
        if Q::NEIGHBOURS > 1 {
            let mut order = awake.to_vec();
            let together =
                |a: &usize, b: &usize| first(a) / Q::NEIGHBOURS == first(b) / Q::NEIGHBOURS;
            let mut runs: Vec<&mut [usize]> = order.chunk_by_mut(together).collect();
            runs.iter_mut().for_each(|run| run.shuffle(self.random));
            runs.shuffle(self.random);
            return runs.iter().flat_map(|run| run.iter().copied()).collect();
        }
        let run = RUN_COST / (read * blocks[0].span.len() as f64);
        shuffled_runs(awake, (run as usize).min(awake.len() / LEAST_RUNS).max(1), self.random)
    }

    /// Steps on the blocks that are awake. Those at rest fall asleep if that saves time.
    fn epoch<Q: Quadratic>(
        &mut self,
        model: &mut Q,
        blocks: &mut [Block],
        awake: &mut Vec<usize>,
        monitor: &mut Monitor<'_>,
    ) -> Epoch {
        let first =
            |stepper: &Stepper<'_>, block: &Block| stepper.layout.coordinates[block.span.start];
        let [read, write] = self.mean_cost(model, blocks, awake);
        let order = self.order::<Q>(blocks, awake, read);
        let (mut visited, mut moved) = (0, 0);
        let (stepper, mut epoch, mut has_moved) =
            (&mut self.stepper, Epoch::default(), vec![false; blocks.len()]);
        for (place, &k) in order.iter().enumerate() {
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
        awake.retain(|&k| has_moved[k] || !Q::IS_COSTLY_AT_REST);
        monitor.iterations += order.len() as u64;
        monitor.epochs += 1.0;
        epoch
    }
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
