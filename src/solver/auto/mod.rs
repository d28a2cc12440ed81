//! The default method: rounds of RNBPG steps on a quadratic model over a working set.
//!
//! A round takes a certificate, chooses the working set from what it found, minimises the model
//! there only as far as pays, and moves to the result. For least squares the model is f itself; for
//! another loss a round is a proximal Newton step.

mod approximation;
mod inner;
mod newton;
mod products;
mod round;
mod sizes;
mod working_set;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;

use super::assessment::Assessment;
use super::{Monitor, Report, State};
use crate::penalty::Structure;
use crate::tune::Tuner;

use approximation::Approximation;
use inner::Goal;
use products::Products;
use round::Round;
use sizes::Sizes;
use working_set::WorkingSet;

/// Epochs that a Gram matrix is expected to serve for: one whose weights or columns will soon change,
/// and one that later rounds will use too, before any epoch is seen and at most.
const PASSING_FORECAST: f64 = 6.0;
const SETTLED_FORECAST: [f64; 2] = [30.0, 60.0];
/// Epochs get slower as a solve goes on, so this many times as many are needed as their rate says.
const SLOWING: f64 = 1.2;
/// The share of past epochs that is expected again. Their working sets were smaller.
const RECURRING: f64 = 0.5;

/// What `auto` keeps from solve to solve on one matrix.
pub(crate) struct Auto {
    approximation: Approximation,
    products: Products,
    /// Epochs that earlier rounds took, as a forecast of those to come.
    epochs_seen: f64,
    /// The factor by which an epoch last shrank the violation.
    rate: f64,
    /// A violation that the last round must have gone below, or single precision has misled it.
    promised: Option<f64>,
    /// The error for each unit of violation, as last seen after a round, or 0. The first look of a
    /// warm solve suggests far less, because its violation is all in one direction.
    slope: f64,
}

impl Auto {
    pub fn new(state: &State<'_>) -> Self {
        let (approximation, products) = (Approximation::new(state), Products::new(&state.design));
        Self { approximation, products, epochs_seen: 0.0, rate: 0.0, promised: None, slope: 0.0 }
    }

    pub fn solve(
        &mut self,
        state: &mut State<'_>,
        penalty: &dyn Structure,
        monitor: &mut Monitor<'_>,
    ) -> Report {
        let settings = monitor.settings;
        let mut sizes = Sizes::new(settings, penalty.is_convex());
        let mut random = Xoshiro256PlusPlus::seed_from_u64(settings.seed.unwrap_or(0));
        self.approximation.trust_afresh();
        self.promised = None;
        state.start(penalty);
        let mut is_first = true;
        loop {
            let found = look(state, penalty, monitor);
            let certificate = found.certificate;
            monitor.objective = certificate.objective;
            if !std::mem::take(&mut is_first) {
                let error = monitor.error(&certificate);
                let is_telling = certificate.is_gap_linear && error < 0.1;
                self.slope = if is_telling { error / found.violation() } else { 0.0 };
            }
            match monitor.verdict(&certificate, true) {
                // Told to stop since the look, which will now be exact.
                Some(_) if certificate.is_rough => continue,
                Some(status) => {
                    let threads = state.design.team.size();
                    return monitor.report(status, &certificate, sizes.chosen(), threads);
                }
                None => {}
            }
            monitor.offer(state, &certificate);
            let is_misled =
                self.promised.take().is_some_and(|most| found.active_violation.sqrt() > most);
            if is_misled || monitor.idle_checks > 1 {
                self.products.use_double_precision();
            }
            if self.approximation.is_wary {
                sizes.keep_to_single_coordinates();
            }
            self.round(found, state, penalty, (&mut sizes, &mut random), monitor);
        }
    }

    /// The epochs to come, if the violation is still to shrink by the factor `reduction`.
    fn forecast(&self, is_settled: bool, reduction: f64) -> f64 {
        let expected = match self.rate {
            _ if !is_settled => PASSING_FORECAST,
            0.0 => SETTLED_FORECAST[0],
            rate => (SLOWING * reduction.ln() / rate.min(0.99).ln()).min(SETTLED_FORECAST[1]),
        };
        expected.max(RECURRING * self.epochs_seen)
    }

    fn round(
        &mut self,
        mut found: Assessment,
        state: &mut State<'_>,
        penalty: &dyn Structure,
        (sizes, random): (&mut Sizes<'_>, &mut Xoshiro256PlusPlus),
        monitor: &mut Monitor<'_>,
    ) {
        let (is_quadratic, violation) = (state.samples.is_quadratic, found.violation());
        let mut goal = Goal::new(&found, state, monitor, self.epochs_seen, self.slope);
        let set = WorkingSet::choose(&mut found, state, penalty);
        if set.columns.is_empty() {
            return;
        } else if set.is_whole && is_quadratic {
            goal.tighten(violation * f64::from(f32::EPSILON));
        }
        state.design.focus(&set.columns, false);
        self.approximation.update(state, &set.columns);
        if !is_quadratic {
            self.products.clear();
        }
        let is_settled =
            is_quadratic && (set.is_whole || state.is_dual || !found.certificate.is_rough);
        let forecast = self.forecast(is_settled, goal.tight / violation);
        let has_products = self.products.pay(
            &state.design,
            &set.columns,
            (forecast, sizes.given(&state.design)),
            monitor.settings,
        );
        let is_rounded = has_products && self.products.is_single();

        // Stationarity is judged by single coordinates, which make jumps that a block's steps do not.
        let tuner = match monitor.idle_checks > 0 && !penalty.is_convex() {
            true => &mut Tuner::fixed(1),
            false => sizes.tuner(&state.design, &set.columns, has_products),
        };
        let (round, epochs) = (
            Round { penalty, set: &set, goal, rate: &mut self.rate, tuner, random },
            monitor.epochs,
        );
        let products = has_products.then_some(&mut self.products);
        let Some(outcome) = round.run(&self.approximation, products, state, monitor) else {
            return;
        };
        self.epochs_seen =
            self.epochs_seen * if is_quadratic { 1.0 } else { 0.5 } + monitor.epochs - epochs;

        if is_rounded || !is_quadratic {
            self.promised = is_quadratic.then_some((0.1 * violation).max(3.0 * outcome.violation));
            return self.approximation.search(state, penalty, &set, &outcome.x);
        }
        self.approximation.move_to(state, &set.columns, |k| outcome.x[k]);
        let has_residual = state.is_dual && state.samples.weights().is_none() && !has_products;
        if has_residual && outcome.violation > goal.tight {
            state.trust_residual()
        } else {
            state.refresh()
        }
    }
}

/// A rough assessment while that will do, and an exact one if it may be the last.
fn look(state: &mut State<'_>, penalty: &dyn Structure, monitor: &mut Monitor<'_>) -> Assessment {
    state.take_care(penalty, monitor.idle_checks);
    let found = state.look(penalty, monitor.idle_checks == 0);
    if !(found.certificate.is_rough && monitor.might_end(&found.certificate)) {
        return found;
    }
    if state.is_running {
        state.refresh();
    }
    state.assess(penalty)
}
