//! One round: build the model in the cheaper form, minimise it, and move to the result.

use faer::traits::ComplexField;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::inner::{Goal, Inner};
use super::working_set::WorkingSet;
use super::{Auto, FIRST_DAMPING, Products};
use crate::kernel::Element;
use crate::matrix::Design;
use crate::penalty::Structure;
use crate::problem::{Curvature, Gram, GramModel, Quadratic, Residual};
use crate::solver::layout::Layout;
use crate::solver::step::Stepper;
use crate::solver::{Monitor, State};
use crate::tune::{Tuner, cost};

/// Epochs that a Gram matrix is expected to serve for, before more are seen: one that later rounds
/// will use too, and one whose weights or columns will soon change.
const SETTLED_FORECAST: f64 = 30.0;
const PASSING_FORECAST: f64 = 6.0;
/// The default for [`Settings::gram_limit`](crate::Settings::gram_limit), at least.
const GRAM_BYTES: usize = 64 << 20;
/// Modelled nanoseconds of Gram products between two polls of the observer.
const PRODUCTS_PER_POLL: f64 = 3e8;
/// Halvings of a round's step before it is given up.
const HALVINGS: usize = 30;

/// Whether Gram products on this matrix take long enough to be worth halving.
pub(super) fn is_worth_single_precision(design: &Design<'_>) -> bool {
    let columns = design.cols().min(2 * design.total_rows);
    cost::gram_products(design, columns, columns, size_of::<f64>()) > 1e6
}

pub(super) struct Round<'a> {
    pub penalty: &'a dyn Structure,
    pub set: WorkingSet,
    pub goal: Goal,
    /// By column, the least curvature of a step; empty if the model's own will do. At L_j a jump is
    /// safe for f too, and Newton steps still see the model as it is.
    pub floors: Vec<f64>,
    /// Whether most of the working set is likely to stay.
    pub is_settled: bool,
    /// See [`Inner::rate`].
    pub rate: f64,
    pub tuner: &'a mut Tuner,
    pub random: &'a mut Xoshiro256PlusPlus,
}

impl Round<'_> {
    /// Returns the violation reached, if the model was exact but for single-precision products.
    pub fn run(
        mut self,
        auto: &mut Auto,
        state: &mut State<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Option<f64> {
        let columns = &self.set.columns;
        if columns.is_empty() {
            return None;
        }
        let is_quadratic = state.samples.is_quadratic;
        state.design.focus(columns, false);
        let (damped, total) = describe(auto, state, columns);
        let Auto { products, diagonal, means, epochs_seen, .. } = auto;
        let forecast = epochs_seen.max(if is_quadratic && self.is_settled {
            SETTLED_FORECAST
        } else {
            PASSING_FORECAST
        });
        let room = match products {
            Products::Single(gram) => self.gram_room(gram, state, forecast, monitor),
            Products::Double(gram) => self.gram_room(gram, state, forecast, monitor),
        };
        match room {
            None => state.design.focus(columns, true),
            Some(_) if state.is_dual || self.penalty.groups().is_some() => {}
            Some(_) => _ = state.screen.make_exact(&mut state.design, &state.point.slopes, columns),
        }
        let weights = if is_quadratic { state.samples.weights() } else { Some(&damped[..]) };
        let curvature = Curvature { weights, total, diagonal, means };
        let (old, epochs) =
            (columns.iter().map(|&j| state.x[j]).collect::<Vec<_>>(), monitor.epochs);
        let State { design, x, screen, point, image, .. } = state;
        let reached = match (room, &mut *products) {
            (Some(room), Products::Single(gram)) => {
                self.on_gram(gram, room, (design, curvature), &screen.gradient, x, monitor)?
            }
            (Some(room), Products::Double(gram)) => {
                self.on_gram(gram, room, (design, curvature), &screen.gradient, x, monitor)?
            }
            (None, _) => self.minimise(
                &mut Residual::new(design, curvature, &mut point.slopes, image),
                x,
                monitor,
            ),
        };
        let epochs = monitor.epochs - epochs;
        *epochs_seen =
            if is_quadratic { *epochs_seen + epochs } else { 0.5 * *epochs_seen + epochs };
        let is_single = room.is_some() && matches!(products, Products::Single(_));
        auto.rate = self.rate;
        let is_plain_dual = state.is_dual && state.samples.weights().is_none();
        if is_plain_dual && room.is_none() && reached > self.goal.tight {
            state.find_support();
            state.trust_residual();
        } else {
            self.arrive(auto, state, &old, is_quadratic && !is_single);
        }
        (is_quadratic && is_single).then_some(reached)
    }

    /// The most slots that the Gram matrix may have, if it is the cheaper model for this round.
    fn gram_room<T: Element + ComplexField>(
        &self,
        gram: &mut Gram<T>,
        state: &State<'_>,
        epochs: f64,
        monitor: &Monitor<'_>,
    ) -> Option<usize> {
        if !state.samples.is_quadratic {
            gram.clear();
        }
        let (design, columns, bytes) = (&state.design, &self.set.columns, size_of::<T>());
        let entries =
            if design.is_sparse { 0 } else { design.total_rows.saturating_mul(design.cols()) };
        let limit = monitor
            .settings
            .gram_limit
            .unwrap_or(GRAM_BYTES.max(2 * entries / design.ranks.count()));
        let room = (limit / (bytes + size_of::<f64>())).isqrt();
        let on_residual: f64 = columns.iter().flat_map(|&j| cost::residual_step(design, j)).sum();
        let on_gram =
            columns.len() as f64 * cost::gram_step(columns.len(), bytes).iter().sum::<f64>();
        let building = gram.cost(design, columns);
        // Even where its epochs are slower, it allows the factorisation that ends a long crawl.
        let is_cheaper = building + epochs * on_gram < epochs * on_residual
            || building + 3.0 * cost::factor_afresh(columns.len()) + 20.0 * on_gram
                < epochs * on_residual;
        (columns.len() <= room && is_cheaper).then_some(room)
    }

    /// [`Self::minimise`] on the Gram matrix; none if stopped while that was being built.
    fn on_gram<T: Element + ComplexField>(
        &mut self,
        gram: &mut Gram<T>,
        room: usize,
        (design, curvature): (&Design<'_>, Curvature<'_>),
        gradient: &[f64],
        x: &mut [f64],
        monitor: &mut Monitor<'_>,
    ) -> Option<f64> {
        let columns = &self.set.columns;
        gram.reserve(design, columns, room);
        let new: Vec<usize> = columns.iter().copied().filter(|&j| gram.slot(j).is_none()).collect();
        let batch = new.len() as f64 * PRODUCTS_PER_POLL / gram.cost(design, columns);
        for (done, batch) in new.chunks((batch as usize).max(192)).enumerate() {
            if done > 0 && monitor.poll() {
                return None;
            }
            gram.add(design, curvature, batch);
        }
        Some(self.minimise(&mut GramModel::new(gram, &design.team, columns, gradient), x, monitor))
    }

    fn minimise<Q: Quadratic>(
        &mut self,
        model: &mut Q,
        x: &mut [f64],
        monitor: &mut Monitor<'_>,
    ) -> f64 {
        let all = crate::partition::Groups { partition: self.penalty.groups(), dimension: x.len() };
        let groups = &mut self.set.groups;
        if let (true, [others @ .., _]) = (self.tuner.chosen() > 1, groups.as_mut_slice()) {
            // Neighbours tend to be alike, and so make poor blocks. A constant column stays last.
            others.shuffle(self.random);
        }
        let (mut layout, mut start) =
            (Layout::default(), Vec::with_capacity(self.set.columns.len()));
        for group in groups.iter() {
            let coordinates = all.members(group).iter().map(|&column| model.coordinate(column));
            let floors = all.members(group).iter().filter_map(|&j| self.floors.get(j).copied());
            let diagonal = coordinates.clone().map(|j| model.diagonal(j));
            let scale = diagonal.chain(floors).fold(f64::MIN_POSITIVE, f64::max);
            layout.push(*group, coordinates, scale);
            start.extend(all.members(group).iter().map(|&column| x[column]));
        }
        let stepper = Stepper::new(self.penalty, layout, start, monitor.settings);
        let mut inner = Inner {
            stepper,
            goal: self.goal,
            rate: self.rate,
            tuner: self.tuner,
            random: self.random,
        };
        let reached = inner.minimise(model, monitor);
        self.rate = inner.rate;
        let columns = groups.iter().flat_map(|group| all.members(group));
        columns.zip(&inner.stepper.x).for_each(|(&column, &value)| x[column] = value);
        reached
    }

    /// Brings the state up to date with the new x, and backs off towards `old` if F has not fallen.
    fn arrive(&self, auto: &mut Auto, state: &mut State<'_>, old: &[f64], is_exact: bool) {
        let (columns, before) = (&self.set.columns, state.point.total.value);
        let penalty_before = |state: &mut State<'_>| {
            let new: Vec<f64> = columns
                .iter()
                .zip(old)
                .map(|(&j, &old)| std::mem::replace(&mut state.x[j], old))
                .collect();
            let value = self.penalty_value(state);
            columns.iter().zip(new).for_each(|(&j, new)| state.x[j] = new);
            value
        };
        let before = if is_exact { 0.0 } else { before + penalty_before(state) };
        let first_intercept = state.intercept;
        let is_convex = self.penalty.is_convex();
        for halvings in 0..=HALVINGS {
            let shift = |(&j, old): (&usize, &f64)| auto.means[j] * (state.x[j] - old);
            state.intercept = first_intercept
                .map(|first| first - columns.iter().zip(old).map(shift).sum::<f64>());
            state.support.extend(columns);
            state.support.sort();
            state.support.dedup();
            state.support.retain(|&j| state.x[j] != 0.0);
            state.score();
            let noise = 1e-14 * (before.abs() + before.abs().sqrt() * state.first_objective.sqrt());
            if is_exact || state.point.total.value + self.penalty_value(state) <= before + noise {
                auto.damping = (auto.damping
                    * if halvings == 0 { 0.25 } else { 4.0 * f64::from(1 << halvings.min(3)) })
                .max(1e-14);
                break;
            }
            // Between two points a nonconvex penalty can be higher than at both. The model is then
            // made more cautious instead, until it lies above f.
            let kept = if is_convex && halvings + 1 < HALVINGS { 0.5 } else { 0.0 };
            columns
                .iter()
                .zip(old)
                .for_each(|(&j, old)| state.x[j] = old + kept * (state.x[j] - old));
            if kept == 0.0 {
                auto.is_wary |= !is_convex && auto.damping < FIRST_DAMPING;
                auto.damping = auto.damping.max(0.02);
            }
        }
        state.balance();
    }

    /// Ψ on the working set.
    fn penalty_value(&self, state: &State<'_>) -> f64 {
        let (all, mut x) = (state.groups(self.penalty), Vec::new());
        let value = |group: &usize| {
            x.clear();
            x.extend(all.members(group).iter().map(|&column| state.x[column]));
            self.penalty.value(*group, &x)
        };
        self.set.groups.iter().map(value).sum()
    }
}

/// Sets the model's diagonal and means on `columns`. Returns the sum of its row weights, and those
/// weights unless they are the samples' own.
fn describe(auto: &mut Auto, state: &State<'_>, columns: &[usize]) -> (Vec<f64>, f64) {
    let has_intercept = state.intercept.is_some();
    if state.samples.is_quadratic {
        for &column in columns {
            auto.diagonal[column] = state.spread(column);
            if has_intercept {
                auto.means[column] = state.design.means[column];
            }
        }
        return (Vec::new(), state.total_weight);
    }
    let least = auto.damping * state.curvature_bound();
    let rows = state.point.curvatures.iter().enumerate();
    let weights: Vec<f64> =
        rows.map(|(i, own)| own.max(least * state.samples.data.weight(i))).collect();
    let [total] = state.design.ranks.total([weights.iter().sum()]);
    for (&column, moments) in columns.iter().zip(state.design.moments(columns, &weights)) {
        let mean = if has_intercept { moments.sum / total } else { 0.0 };
        auto.diagonal[column] =
            (moments.squares - mean * moments.sum).max(least * state.spread(column));
        if has_intercept {
            auto.means[column] = mean;
        }
    }
    (weights, total)
}
