//! The duality gap of a matrix-free problem, at the loss gradient scaled until it is feasible.
//!
//! No scaling helps an unpenalised coordinate. Its gradient must fall to its own rounding error,
//! which then counts as zero.

use super::MatrixFree;
use crate::certify::Certificate;
use crate::error::{Error, Result};
use crate::kernel::{dot, norm};
use crate::penalty::Structure;
use crate::problem::LinearModel;

/// The rounding error of a gradient, over the lengths of its column and of the scores.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// The largest cosine of a column and the dual point that may pass for rounding error.
const NEARLY_ORTHOGONAL: f64 = 1e-10;

impl MatrixFree<'_> {
    /// Judges the point by its scores and gradient as they are, and lists the groups that may move.
    pub(super) fn assess(&mut self, penalty: &dyn Structure) -> Result<Certificate> {
        let groups = penalty.groups_of(self.x.len());
        let is_settled = |group: usize| match *groups.members(&group) {
            [j] => self.x[j] == 0.0 && self.gradient[j].abs() <= self.thresholds[group],
            ref members => {
                members.iter().all(|&j| self.x[j] == 0.0)
                    && norm(members.iter().map(|&j| self.gradient[j])) <= self.thresholds[group]
            }
        };
        self.examined = (0..groups.count()).filter(|&group| !is_settled(group)).collect();

        let (bound, mut floor) = (self.rest.curvature_bound(), None);
        let (mut x, mut v, mut point) = (Vec::new(), Vec::new(), Vec::new());
        let (mut objective, mut violation, mut infeasible) = (self.rest.loss(), 0.0, 0.0);
        let (mut scale, mut is_gap_proven) = (1.0_f64, self.rest.is_intercept_fitted());
        let mut penalised = Vec::with_capacity(self.examined.len());
        for group in &self.examined {
            let members = groups.members(group);
            self.read(members, 1.0, &mut x, &mut v);
            let curvature = (bound * self.metric(members)).max(f64::MIN_POSITIVE);
            let length = penalty.step_length(*group, curvature, &x, &v, &mut point);
            (objective, violation) = (objective + penalty.value(*group, &x), violation + length);
            let own = penalty.dual_scale(*group, &x, &v);
            if own > 0.0 {
                scale = scale.min(own);
                penalised.push(group);
                continue;
            }
            let floor = *floor.get_or_insert_with(|| self.gradient_floor());
            let is_noise =
                |&j: &usize| self.gradient[j].abs() <= floor * self.probes.squares[j].sqrt();
            is_gap_proven &= members.iter().all(is_noise);
            infeasible += length;
        }
        if !objective.is_finite() {
            return Err(Error::NotFinite(
                "the objective, at this starting point or strength,".into(),
            ));
        }
        let term = |group: &usize| {
            self.read(groups.members(group), scale, &mut x, &mut v);
            penalty.fenchel_gap(*group, &x, &v)
        };
        let gap = self.rest.fenchel_gap(scale) + penalised.into_iter().map(term).sum::<f64>();

        let is_zero = self.is_exact_fit(objective);
        let stationarity = |violation: f64| match is_zero {
            true => 0.0,
            false => Certificate::of_stationarity(0.0, violation, objective).stationarity,
        };
        // The dual point 0 gives the objective itself.
        let is_better = gap + self.allowance <= objective;
        Ok(Certificate {
            objective,
            minimised: objective,
            gap: Some(if is_better { gap.max(0.0) + self.allowance } else { objective }),
            is_gap_proven,
            is_gap_linear: scale < 1.0,
            stationarity: stationarity(violation),
            dual_infeasibility: if is_gap_proven { 0.0 } else { stationarity(infeasible) },
            is_zero,
            recedes: false,
        })
    }

    /// What the gap of a fresh point must allow for the operator's errors and for rounding.
    pub(super) fn measure_errors(&self) -> Result<f64> {
        let (u, loss) = (&self.rest.point.loss_gradient, self.rest.loss());
        let reach = (2.0 * loss / self.rest.curvature_bound().max(f64::MIN_POSITIVE)).sqrt();
        let own = self.probes.gap_error((&self.x, &self.image), (u, &self.gradient), reach)?;
        let scores = norm(u.iter().zip(&self.image).map(|(u, z)| u * z));
        Ok(own + f64::EPSILON * (4.0 * loss + scores))
    }

    /// The gradient of a column of length 1 that is only rounding error.
    fn gradient_floor(&self) -> f64 {
        let LinearModel { point, rows, .. } = &self.rest;
        let counted = (0..point.scores.len()).filter(|&row| rows.weight(row) > 0.0);
        let curvature = |row: usize| point.curvatures.get(row).copied().unwrap_or(rows.weight(row));
        let length = |entry: &dyn Fn(usize) -> f64| {
            norm(counted.clone().map(|row| entry(row) / rows.weight(row).sqrt()))
        };
        let dual = length(&|row| point.loss_gradient[row]);
        let scores = length(&|row| curvature(row) * point.scores[row]);
        (ROUNDING * (dual + scores)).min(NEARLY_ORTHOGONAL * dual)
    }

    /// Whether F, which cannot be negative, is only the rounding error of the scores.
    fn is_exact_fit(&self, objective: f64) -> bool {
        let LinearModel { point, rows, first_objective, .. } = &self.rest;
        let squares = || match rows.weights() {
            Some(weights) => weights.iter().zip(&point.scores).map(|(w, z)| w * z * z).sum(),
            None => dot(&point.scores, &point.scores),
        };
        objective <= 1e-20 * first_objective
            && objective <= self.rest.curvature_bound() * (64.0 * f64::EPSILON).powi(2) * squares()
    }

    /// A group's coordinates, and `scale` times minus its gradient.
    #[inline]
    pub fn read(&self, members: &[usize], scale: f64, x: &mut Vec<f64>, descent: &mut Vec<f64>) {
        x.clear();
        x.extend(members.iter().map(|&j| self.x[j]));
        descent.clear();
        descent.extend(members.iter().map(|&j| -scale * self.gradient[j]));
    }
}
