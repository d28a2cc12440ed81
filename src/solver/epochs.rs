//! Epochs of randomly drawn steps over all coordinates.

use crate::problem::Sweepable;
use std::time::Instant;

use rand::distr::weighted::WeightedIndex;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::layout::{Block, Layout};
use super::step::Stepper;
use super::{Budget, Method, Outcome, Sampling, Settings, Strategy, Turn};
use crate::certify::Certificate;
use crate::constants::LIPSCHITZ_EPOCHS;
use crate::error::{Error, Result, check_length};
use crate::partition::{Groups, Partition};
use crate::penalty::Structure;
use crate::problem::{Blockwise, Subproblem};
use crate::tune::Tuner;

/// Coordinates between two polls of the observer within an epoch.
const POLL_EVERY: usize = 4096;
/// A block that has not been drawn for this many epochs is no longer waited for.
const LONGEST_WAIT: f64 = 1e4;
/// Checks without progress after which the blocks count as at rest.
const STUCK: u32 = 2;

/// The blocks of one size.
struct Blocks {
    /// None for single groups, drawn alike whatever the settings say.
    size: Option<usize>,
    all: Vec<Block>,
    weights: Option<WeightedIndex<f64>>,
}

/// The strategy of the reference methods, and of `auto` on a user's f.
pub(crate) struct Epochs<'a> {
    stepper: Stepper<'a>,
    settings: &'a Settings,
    /// The groups that are the user's; a constant feature comes after them, and is a block of its own.
    own_groups: usize,
    /// Each given block's number of groups.
    given: Vec<usize>,
    known: Vec<Blocks>,
    tuner: Tuner,
    random: Xoshiro256PlusPlus,
    order: Vec<usize>,
    /// Which groups' blocks were drawn since the epoch and the step `waiting_since`.
    drawn: Vec<bool>,
    waiting_since: (f64, u64),
}

impl<'a> Epochs<'a> {
    /// Steps under `penalty` on `groups`, the last of which is a constant feature if `has_constant`.
    pub fn new(
        penalty: &'a dyn Structure,
        groups: Groups<'_>,
        has_constant: bool,
        block_size: usize,
        settings: &'a Settings,
    ) -> Result<Self> {
        let own_groups = groups.count() - usize::from(has_constant);
        let parts = match &settings.blocks {
            Some(blocks) => groups_by_block(blocks, groups, own_groups, has_constant)?,
            None => Vec::new(),
        };
        let mut layout = Layout::default();
        let first_loose = if parts.is_empty() { 0 } else { own_groups };
        for group in parts.iter().flatten().copied().chain(first_loose..groups.count()) {
            layout.push(group, groups.members(&group).iter().copied(), 1.0);
        }
        let size = match &settings.blocks {
            Some(blocks) => (0..blocks.count()).map(|k| blocks.part(k).len()).max().unwrap_or(1),
            None => settings.block_size.unwrap_or(block_size),
        };
        Ok(Self {
            stepper: Stepper::new(penalty, layout, vec![0.0; groups.dimension], settings),
            settings,
            own_groups,
            given: parts.iter().map(Vec::len).collect(),
            known: Vec::new(),
            tuner: match settings.may_measure() {
                true => Tuner::measuring(size, LIPSCHITZ_EPOCHS),
                false => Tuner::fixed(size),
            },
            random: Xoshiro256PlusPlus::seed_from_u64(settings.seed.unwrap_or(0)),
            order: Vec::new(),
            drawn: vec![false; groups.count()],
            waiting_since: (0.0, 0),
        })
    }

    /// Has steps multiply θ by each group's own curvature.
    pub fn scale_groups(&mut self, curvatures: &[f64]) {
        self.stepper.layout.groups.iter_mut().for_each(|group| group.scale = curvatures[group.id]);
    }

    /// Steps from `x` until a check is due or the budget is spent. The turn is complete if every
    /// block has been drawn, and the window has turned over, since the last time that this was so.
    fn run<F: Blockwise + ?Sized>(
        &mut self,
        f: &mut F,
        x: &mut [f64],
        is_stuck: bool,
        budget: &mut Budget<'_>,
    ) -> Result<Outcome> {
        let Stepper { layout, x: ordered, .. } = &mut self.stepper;
        ordered.iter_mut().zip(&layout.coordinates).for_each(|(ordered, &j)| *ordered = x[j]);
        // A check costs an epoch or two, so they are spaced to cost and to overshoot little.
        let due = budget.epochs + (2.0 * budget.epochs).sqrt().max(1.0);
        while budget.epochs < due && budget.poll().is_none() {
            let Some(blocks) = self.blocks(f, is_stuck, budget)? else { break };
            let (started, before) = (Instant::now(), budget.objective);
            self.epoch(f, blocks, budget);
            self.tuner.record(before - budget.objective, started.elapsed().as_secs_f64());
        }
        let Stepper { layout, x: ordered, .. } = &self.stepper;
        ordered.iter().zip(&layout.coordinates).for_each(|(&ordered, &j)| x[j] = ordered);
        let (window, (epoch, step)) = (&self.stepper.window, self.waiting_since);
        let is_complete = budget.iterations - step > window.memory() as u64
            && (!self.drawn.contains(&false) || budget.epochs > epoch + LONGEST_WAIT);
        if is_complete {
            self.drawn.fill(false);
            self.waiting_since = (budget.epochs, budget.iterations);
        }
        Ok(Outcome { is_incomplete: !is_complete, headroom: window.headroom(), wants_check: false })
    }

    fn epoch<F: Blockwise + ?Sized>(&mut self, f: &mut F, blocks: usize, budget: &mut Budget<'_>) {
        let Blocks { all: blocks, weights, .. } = &mut self.known[blocks];
        let count = blocks.len();
        self.order.clear();
        if self.settings.sampling == Sampling::Permutation || self.settings.method == Method::Auto {
            self.order.extend(0..count);
            self.order.shuffle(&mut self.random);
        } else if let Some(weights) = weights {
            self.order.extend((0..count).map(|_| self.random.sample(&*weights)));
        } else {
            self.order.extend((0..count).map(|_| self.random.random_range(0..count)));
        }
        let (start, mut unpolled) = (budget.epochs, 0);
        for (done, &drawn) in (1..).zip(&self.order) {
            if let Some(&next) = self.order.get(done) {
                f.prefetch(self.stepper.layout.coordinates[blocks[next].span.start]);
            }
            let block = &mut blocks[drawn];
            budget.objective += self.stepper.step(f, block).change;
            budget.iterations += 1;
            budget.visits += block.span.len() as u64;
            budget.epochs = start + done as f64 / count as f64;
            self.drawn[block.groups.clone()].fill(true);
            if self
                .settings
                .trace_every
                .is_some_and(|every| budget.iterations.is_multiple_of(every))
            {
                budget.record();
            }
            unpolled = (unpolled + block.span.len()).min(POLL_EVERY) % POLL_EVERY;
            if if unpolled == 0 { budget.poll().is_some() } else { budget.is_spent() } {
                return;
            }
        }
    }

    /// The place in `known` of the blocks for the next epoch; none if stopped while making them.
    fn blocks<F: Blockwise + ?Sized>(
        &mut self,
        f: &mut F,
        is_stuck: bool,
        budget: &mut Budget<'_>,
    ) -> Result<Option<usize>> {
        let size = (!is_stuck).then(|| self.tuner.next());
        if let Some(place) = self.known.iter().position(|blocks| blocks.size == size) {
            return Ok(Some(place));
        }
        let layout = &self.stepper.layout;
        let mut all = match (size, self.given.as_slice()) {
            (None, _) | (_, []) => layout.blocks(0..self.own_groups, size.unwrap_or(1)),
            (_, given) => {
                let run = |end: &mut usize, count| Some(std::mem::replace(end, *end + count)..*end);
                given.iter().copied().scan(0, run).map(|groups| layout.block(groups)).collect()
            }
        };
        let own_blocks = all.len();
        all.extend(layout.blocks(self.own_groups..layout.groups.len(), 1));
        if self.settings.method != Method::Auto {
            for block in &mut all {
                let constant = f.lipschitz(&layout.coordinates[block.span.clone()]);
                block.lipschitz = constant.filter(|constant| (0.0..=f64::MAX).contains(constant));
                if block.span.len() > 1 && budget.poll().is_some() {
                    return Ok(None);
                }
            }
        }
        let weights = if is_stuck { None } else { self.weights(&all, own_blocks)? };
        self.known.push(Blocks { size, all, weights });
        Ok(Some(self.known.len() - 1))
    }

    fn weights(&self, blocks: &[Block], own_blocks: usize) -> Result<Option<WeightedIndex<f64>>> {
        let constants: Option<Vec<f64>> = blocks.iter().map(|block| block.lipschitz).collect();
        let mut weights = match (&self.settings.sampling, constants) {
            (Sampling::Lipschitz, Some(constants)) => constants,
            (sampling, None)
                if *sampling == Sampling::Lipschitz || self.settings.method == Method::Rbcd =>
            {
                let cause =
                    "rbcd and sampling by L_i need a Lipschitz constant, and this f has none";
                return Err(Error::Unsupported(cause.into()));
            }
            (Sampling::Probabilities(given), _) => {
                check_length("the blocks' probabilities", own_blocks, given.len())?;
                given.clone()
            }
            _ => return Ok(None),
        };
        // An intercept, and a block on which f is linear, are drawn as often as the average block.
        let largest = weights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        weights.iter_mut().for_each(|weight| *weight /= largest);
        let mean = weights.iter().sum::<f64>().max(1.0) / weights.len() as f64;
        weights.resize(blocks.len(), 0.0);
        let weights = weights.into_iter().map(|weight| if weight > 0.0 { weight } else { mean });
        let reason = |cause: rand::distr::weighted::Error| format!("cannot be drawn from: {cause}");
        WeightedIndex::new(weights)
            .map(Some)
            .map_err(|cause| Error::Setting { name: "the blocks' weights", reason: reason(cause) })
    }
}

impl<P: Sweepable + ?Sized> Strategy<P> for Epochs<'_> {
    fn advance(
        &mut self,
        problem: &mut P,
        turn: Turn<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Outcome> {
        // Under a nonconvex Ψ a block can be stationary while one of its groups, whose L_i is
        // smaller, would still jump. The certificate asks about each group.
        let is_stuck = turn.idle_checks >= STUCK && !turn.penalty.is_convex();
        let mut outcome = Ok(Outcome::default());
        problem.sweep(&mut |f, x| {
            outcome = match f {
                Subproblem::LeastSquares(mut f) => self.run(&mut f, x, is_stuck, budget),
                Subproblem::SvmDual(mut f) => self.run(&mut f, x, is_stuck, budget),
                Subproblem::Loss(mut f) => self.run(&mut f, x, is_stuck, budget),
                Subproblem::Custom(f) => self.run(f, x, is_stuck, budget),
            }
        });
        outcome
    }

    fn block_size(&self) -> usize {
        self.tuner.chosen()
    }

    /// What the steps lower, and keep track of.
    fn progress(&self, certificate: &Certificate) -> f64 {
        certificate.minimised
    }
}

/// The groups in each of the user's blocks.
fn groups_by_block(
    blocks: &Partition,
    groups: Groups<'_>,
    own_groups: usize,
    has_constant: bool,
) -> Result<Vec<Vec<usize>>> {
    let dimension = groups.dimension - usize::from(has_constant);
    check_length("the partition into blocks", dimension, blocks.dimension())?;
    let mut block_of = vec![0; dimension];
    (0..blocks.count()).for_each(|k| blocks.part(k).iter().for_each(|&j| block_of[j] = k));
    let mut parts = vec![Vec::new(); blocks.count()];
    for group in 0..own_groups {
        let members = groups.members(&group);
        if members.iter().any(|&j| block_of[j] != block_of[members[0]]) {
            return Err(Error::Unsupported(format!(
                "the blocks split the penalty's group {group}"
            )));
        }
        parts[block_of[members[0]]].push(group);
    }
    Ok(parts)
}
