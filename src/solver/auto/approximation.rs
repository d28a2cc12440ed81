//! The quadratic that stands for f in a round, and how far it is trusted.

use super::working_set::WorkingSet;
use crate::kernel::zeros;
use crate::penalty::Structure;
use crate::problem::Curvature;
use crate::solver::State;

/// The share of the loss's largest curvature that the model gives every sample at first.
const FIRST_DAMPING: f64 = 1e-3;
/// The least such share after a step that had to be given up.
const HEAVY_DAMPING: f64 = 0.02;
/// Halvings of a round's step before it is given up.
const HALVINGS: u32 = 30;

pub(super) struct Approximation {
    /// By column, the diagonal and the means. Only the working set's are up to date.
    diagonal: Vec<f64>,
    means: Vec<f64>,
    /// The rows' weights, unless they are the samples' own, and their sum.
    weights: Option<Vec<f64>>,
    total: f64,
    /// The least curvature of a sample, as a share of the loss's largest.
    damping: f64,
    /// Whether a nonconvex penalty has jumped where the model was too flat to be trusted.
    pub is_wary: bool,
    /// Steps that were given up in this solve.
    failures: u32,
}

impl Approximation {
    pub fn new(state: &State<'_>) -> Self {
        Self {
            diagonal: zeros(state.x.len()),
            means: zeros(if state.intercept.is_some() { state.x.len() } else { 0 }),
            weights: None,
            total: state.total_weight,
            damping: FIRST_DAMPING,
            is_wary: false,
            failures: 0,
        }
    }

    pub fn trust_afresh(&mut self) {
        (self.damping, self.is_wary, self.failures) = (FIRST_DAMPING, false, 0);
    }

    /// Fits the model to the current point, on `columns`.
    pub fn update(&mut self, state: &State<'_>, columns: &[usize]) {
        let has_intercept = state.intercept.is_some();
        if state.samples.is_quadratic {
            columns.iter().for_each(|&j| self.diagonal[j] = state.spread(j));
            if has_intercept {
                columns.iter().for_each(|&j| self.means[j] = state.design.means[j]);
            }
            return;
        }
        let least = self.damping * state.curvature_bound();
        let damped = |(row, own): (usize, &f64)| own.max(least * state.samples.data.weight(row));
        let weights =
            self.weights.insert(state.point.curvatures.iter().enumerate().map(damped).collect());
        [self.total] = state.design.ranks.total([weights.iter().sum()]);
        for (&j, moments) in columns.iter().zip(state.design.moments(columns, weights)) {
            let mean = if has_intercept { moments.sum / self.total } else { 0.0 };
            self.diagonal[j] = (moments.squares - mean * moments.sum).max(least * state.spread(j));
            if has_intercept {
                self.means[j] = mean;
            }
        }
    }

    pub fn curvature<'a>(&'a self, sample_weights: Option<&'a [f64]>) -> Curvature<'a> {
        let weights = self.weights.as_deref().or(sample_weights);
        Curvature { weights, total: self.total, diagonal: &self.diagonal, means: &self.means }
    }

    /// By column, the least curvature of a step; empty if the model's own will do. At L_j a jump is
    /// safe for f too, and Newton steps still see the model as it is.
    pub fn floors(&self, state: &State<'_>) -> Vec<f64> {
        if !self.is_wary {
            return Vec::new();
        }
        let bound = state.curvature_bound();
        (0..state.x.len()).map(|column| bound * state.spread(column)).collect()
    }

    /// Moves the working set's x to `new`, with the intercept that is best for the model there.
    pub fn move_to(&self, state: &mut State<'_>, columns: &[usize], new: impl Fn(usize) -> f64) {
        for (k, &j) in columns.iter().enumerate() {
            let step = new(k) - std::mem::replace(&mut state.x[j], new(k));
            state.intercept = state.intercept.map(|intercept| intercept - self.means[j] * step);
        }
        state.support.extend(columns);
        state.support.sort();
        state.support.dedup();
        state.support.retain(|&j| state.x[j] != 0.0);
    }

    /// Moves as far towards `new` as lowers F, and learns from that how much to damp the model.
    pub fn search(
        &mut self,
        state: &mut State<'_>,
        penalty: &dyn Structure,
        set: &WorkingSet,
        new: &[f64],
    ) {
        let objective = |state: &State<'_>| state.point.total.value + set.penalty(state, penalty);
        let (before, intercept) = (objective(state), state.intercept);
        let noise = 1e-14 * (before.abs() + before.abs().sqrt() * state.first_objective.sqrt());
        let old: Vec<f64> = set.columns.iter().map(|&j| state.x[j]).collect();
        // Between two points a nonconvex penalty can be higher than at both, so it gets one try.
        for halvings in 0..if penalty.is_convex() { HALVINGS } else { 1 } {
            let share = 0.5_f64.powi(halvings as i32);
            let between =
                |k: usize| if halvings == 0 { new[k] } else { old[k] + share * (new[k] - old[k]) };
            self.move_to(state, &set.columns, between);
            state.score();
            if objective(state) <= before + noise {
                let change = if halvings == 0 { 0.25 } else { f64::from(4 << halvings.min(3)) };
                self.damping = (self.damping * change).max(1e-14);
                return state.balance();
            }
            self.move_to(state, &set.columns, |k| old[k]);
            state.intercept = intercept;
        }
        // The model is made more cautious, until it lies above f.
        self.failures += 1;
        self.is_wary |= !penalty.is_convex() && (self.damping < FIRST_DAMPING || self.failures > 3);
        self.damping = 8.0 * self.damping.max(HEAVY_DAMPING);
        state.refresh();
    }
}
