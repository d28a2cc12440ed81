//! The default method: rounds of RNBPG steps on a quadratic model over a working set.
//!
//! A round takes a certificate, chooses the working set from what it found, minimises the model
//! there only as far as pays, and moves to the result. For least squares the model is f itself; for
//! another loss a round is a proximal Newton step.

mod inner;
mod newton;
mod round;
mod working_set;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::{Monitor, Report, State};
use crate::penalty::Structure;
use crate::problem::Gram;
use crate::tune::{Tuner, modelled_block_size};
use inner::Goal;
use round::Round;
use working_set::WorkingSet;

/// The share of the loss's largest curvature that the model gives every sample at first.
const FIRST_DAMPING: f64 = 1e-3;

/// A Gram matrix only steers, so single precision serves until it is seen to mislead.
enum Products {
    Single(Gram<f32>),
    Double(Gram<f64>),
}

/// What `auto` keeps from solve to solve on one matrix.
pub(crate) struct Auto {
    products: Products,
    /// By column, the model's diagonal and means. Only the working set's are up to date.
    diagonal: Vec<f64>,
    means: Vec<f64>,
    /// Epochs that earlier rounds took, as a forecast of those to come.
    epochs_seen: f64,
    /// The factor by which an epoch last shrank the violation.
    rate: f64,
    /// The least curvature of a sample in the model, as a share of the loss's largest.
    damping: f64,
    /// Whether a nonconvex penalty has jumped where the model was too flat to be trusted.
    is_wary: bool,
}

impl Auto {
    pub fn new(state: &State<'_>) -> Self {
        let columns = state.x.len();
        Self {
            products: match round::is_worth_single_precision(&state.design) {
                true => Products::Single(Gram::default()),
                false => Products::Double(Gram::default()),
            },
            diagonal: crate::kernel::zeros(columns),
            means: crate::kernel::zeros(if state.intercept.is_some() { columns } else { 0 }),
            epochs_seen: 0.0,
            rate: 0.0,
            damping: FIRST_DAMPING,
            is_wary: false,
        }
    }

    pub fn solve(
        &mut self,
        state: &mut State<'_>,
        penalty: &dyn Structure,
        monitor: &mut Monitor<'_>,
    ) -> Report {
        let settings = monitor.settings;
        let block_size =
            settings.block_size.unwrap_or_else(|| modelled_block_size(&state.design, true));
        let mut tuner = match settings.may_measure() {
            true => Tuner::measuring(block_size, 0.0),
            false => Tuner::fixed(block_size),
        };
        let mut random = Xoshiro256PlusPlus::seed_from_u64(settings.seed.unwrap_or(0));
        (self.damping, self.is_wary) = (FIRST_DAMPING, false);
        state.start(penalty);
        // For a round on single-precision products: the violation before it, and that promised after.
        let mut promise: Option<[f64; 2]> = None;
        loop {
            state.take_care(penalty, monitor.idle_checks);
            let mut found = state.look(penalty, monitor.idle_checks == 0);
            if found.certificate.is_rough && monitor.might_end(&found.certificate) {
                if state.is_running {
                    state.refresh();
                }
                found = state.assess(penalty);
            }
            monitor.objective = found.certificate.objective;
            if let Some(status) =
                monitor.verdict(&found.certificate, true).filter(|_| !found.certificate.is_rough)
            {
                return monitor.report(
                    status,
                    &found.certificate,
                    tuner.chosen(),
                    state.design.team.size(),
                );
            }
            monitor.offer(state, &found.certificate);
            let left = found.active_violation.sqrt();
            let is_misled =
                promise.is_some_and(|[before, promised]| left > (0.1 * before).max(3.0 * promised));
            if (is_misled || monitor.idle_checks > 1)
                && matches!(self.products, Products::Single(_))
            {
                self.products = Products::Double(Gram::default());
            }
            let mut goal = Goal::new(&found, state, monitor, self.epochs_seen);
            let before = (found.active_violation + found.waiting_violation).sqrt();
            let is_growing = found.certificate.is_rough && !state.is_dual;
            let set = WorkingSet::choose(&mut found, state, penalty);
            let mut floors = Vec::new();
            if self.is_wary {
                let bound = state.curvature_bound();
                floors.extend((0..state.x.len()).map(|column| bound * state.spread(column)));
                tuner = Tuner::fixed(1);
            }
            if set.is_whole && state.samples.is_quadratic {
                goal.tighten(before * f64::from(f32::EPSILON));
            }
            let round = Round {
                penalty,
                is_settled: set.is_whole || !is_growing,
                set,
                goal,
                floors,
                rate: self.rate,
                tuner: &mut tuner,
                random: &mut random,
            };
            promise = round.run(self, state, monitor).map(|promised| [before, promised]);
        }
    }
}
