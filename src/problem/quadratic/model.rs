//! The quadratic that stands for f in a round, and how far it is trusted.

use crate::constants::{FIRST_DAMPING, HEAVY_DAMPING};
use crate::kernel::zeros;
use crate::linalg::Curvature;
use crate::penalty::Structure;
use crate::problem::LinearModel;

/// Halvings of a round's step before it is given up.
const HALVINGS: u32 = 30;

pub(crate) struct QuadraticModel {
    /// By column, the diagonal and the means. Only the working set's are up to date.
    diagonal: Vec<f64>,
    means: Vec<f64>,
    /// The rows' weights, unless they are the samples' own, and their sum.
    weights: Option<Vec<f64>>,
    total: f64,
    /// The columns whose diagonal is under those weights. The others' is 0.
    fitted: Vec<usize>,
    /// The share by which the rows' curvatures had changed at the last update.
    pub drift: f64,
    /// Whether that update left them as they were.
    pub is_kept: bool,
    was_step_whole: bool,
    /// The least curvature of a sample, as a share of the loss's largest.
    pub damping: f64,
    /// Whether a nonconvex penalty has jumped where the model was too flat to be trusted.
    pub is_distrusted: bool,
    /// Steps that were given up in this solve.
    failures: u32,
}

impl QuadraticModel {
    pub fn new(model: &LinearModel<'_>) -> Self {
        Self {
            diagonal: zeros(model.x.len()),
            means: zeros(if model.intercept.is_some() { model.x.len() } else { 0 }),
            weights: None,
            total: model.total_weight,
            fitted: Vec::new(),
            drift: f64::INFINITY,
            is_kept: false,
            was_step_whole: false,
            damping: FIRST_DAMPING,
            is_distrusted: false,
            failures: 0,
        }
    }

    pub fn trust_afresh(&mut self) {
        (self.damping, self.is_distrusted, self.failures) = (FIRST_DAMPING, false, 0);
    }

    /// Fits the model to the current point, on `columns`. The rows' curvatures stay as they were if
    /// they have drifted by less than `slack`, and the last step was taken whole. Tells whether they did.
    pub fn update(
        &mut self,
        model: &LinearModel<'_>,
        columns: &[usize],
        objective: f64,
        slack: f64,
    ) -> bool {
        let has_intercept = model.intercept.is_some();
        if model.has_constant_hessian() {
            columns.iter().for_each(|&j| self.diagonal[j] = model.centred_norm_sq(j));
            if has_intercept {
                columns.iter().for_each(|&j| self.means[j] = model.design.means[j]);
            }
            return true;
        }
        let bound = model.curvature_bound();
        let barrier = self.damping * objective / model.design.total_rows as f64;
        let least = 1e-14 * bound;
        // A row on a straight part of its loss is held as a barrier at the end of that part would
        // hold it, so that a step carries few rows past theirs.
        let damped = |(row, own): (usize, &f64)| {
            let weight = model.rows.weight(row);
            let room = if *own > 0.0 {
                0.0
            } else {
                model.datafit.straight_for(&model.rows, row, model.point.scores[row])
            };
            own.max(match room == 0.0 || self.damping >= 1.0 {
                true => self.damping * bound * weight,
                false => (barrier / room / room).max(least * weight).min(bound * weight),
            })
        };
        let new: Vec<f64> = model.point.curvatures.iter().enumerate().map(damped).collect();
        let old = self.weights.as_deref().unwrap_or_default();
        let change = new.iter().zip(old).map(|(new, old)| (new - old).abs()).sum();
        let [total, change] = model.design.ranks.total([new.iter().sum(), change]);
        self.drift = if self.weights.is_some() { change / self.total } else { f64::INFINITY };
        let is_kept = self.drift < slack && self.was_step_whole;
        self.is_kept = is_kept;
        if !is_kept {
            (self.weights, self.total) = (Some(new), total);
            self.fitted.drain(..).for_each(|j| self.diagonal[j] = 0.0);
        }
        let columns = Vec::from_iter(columns.iter().copied().filter(|&j| self.diagonal[j] == 0.0));
        if columns.is_empty() {
            return is_kept;
        }
        self.fitted.extend(&columns);
        let weights = self.weights.as_deref().unwrap_or_default();
        for (&j, stats) in columns.iter().zip(model.stats_under(&columns, weights)) {
            let mean = if has_intercept { stats.sum / self.total } else { 0.0 };
            self.diagonal[j] =
                (stats.squares - mean * stats.sum).max(least * model.centred_norm_sq(j));
            if has_intercept {
                self.means[j] = mean;
            }
        }
        is_kept
    }

    pub fn curvature<'a>(&'a self, sample_weights: Option<&'a [f64]>) -> Curvature<'a> {
        let weights = self.weights.as_deref().or(sample_weights);
        Curvature { weights, total: self.total, diagonal: &self.diagonal, means: &self.means }
    }

    /// By column, the least curvature of a step; empty if the model's own will do. At L_j a jump is
    /// safe for f too, and Newton steps still see the model as it is.
    pub fn floors(&self, model: &LinearModel<'_>) -> Vec<f64> {
        if !self.is_distrusted {
            return Vec::new();
        }
        let bound = model.curvature_bound();
        (0..model.x.len()).map(|column| bound * model.centred_norm_sq(column)).collect()
    }

    /// Moves the working set's x to `new`, with the intercept that is best for the model there.
    pub fn move_to(
        &self,
        model: &mut LinearModel<'_>,
        columns: &[usize],
        new: impl Fn(usize) -> f64,
    ) {
        for (k, &j) in columns.iter().enumerate() {
            let step = new(k) - std::mem::replace(&mut model.x[j], new(k));
            model.intercept = model.intercept.map(|intercept| intercept - self.means[j] * step);
        }
        model.support.extend(columns);
        model.support.sort();
        model.support.dedup();
        model.support.retain(|&j| model.x[j] != 0.0);
    }

    /// Moves the working set as far towards `new` as lowers F, and learns from that how much to damp the model.
    pub fn search(
        &mut self,
        model: &mut LinearModel<'_>,
        penalty: &dyn Structure,
        (groups, columns): (&[usize], &[usize]),
        new: &[f64],
    ) {
        let (all, mut x) = (penalty.groups_of(model.x.len()), Vec::new());
        let mut objective = |model: &LinearModel<'_>| {
            let value = |group: &usize| {
                x.clear();
                x.extend(all.members(group).iter().map(|&column| model.x[column]));
                penalty.value(*group, &x)
            };
            model.point.total.value + groups.iter().map(value).sum::<f64>()
        };
        let (before, intercept) = (objective(model), model.intercept);
        let noise = 1e-14 * (before.abs() + before.abs().sqrt() * model.first_objective.sqrt());
        let old: Vec<f64> = columns.iter().map(|&j| model.x[j]).collect();
        // Between two points a nonconvex penalty can be higher than at both, so it gets one try.
        for halvings in 0..if penalty.is_convex() { HALVINGS } else { 1 } {
            let share = 0.5_f64.powi(halvings as i32);
            let between =
                |k: usize| if halvings == 0 { new[k] } else { old[k] + share * (new[k] - old[k]) };
            self.was_step_whole = halvings == 0 && penalty.is_convex();
            self.move_to(model, columns, between);
            model.score();
            if objective(model) <= before + noise {
                let change = if halvings == 0 { 0.25 } else { f64::from(4 << halvings.min(3)) };
                self.damping = (self.damping * change).max(1e-14);
                return model.fit_intercept();
            }
            self.move_to(model, columns, |k| old[k]);
            model.intercept = intercept;
        }
        // The model is made more cautious, until it lies above f.
        (self.failures, self.was_step_whole) = (self.failures + 1, false);
        self.is_distrusted |=
            !penalty.is_convex() && (self.damping < FIRST_DAMPING || self.failures > 3);
        self.damping = 8.0 * self.damping.max(HEAVY_DAMPING);
        model.refresh();
    }
}
