//! A linear model in its own coefficients: its duality gap, and the coordinates that would move.

use super::screen::{Candidate, Scan, Screen, Thresholds};
use super::{Iterate, LinearModel, LinearProblem, Pacing, Problem, Subproblem};
use crate::certify::{Certificate, Estimate, Exact};
use crate::constants::{MANY_VIOLATORS, NEAR_THRESHOLD, PRIMAL_MARGIN};
use crate::error::Result;
use crate::kernel::dot;
use crate::matrix::Design;
use crate::penalty::Structure;

pub(crate) struct Primal<'a> {
    pub model: LinearModel<'a>,
    screen: Screen,
}

impl<'a> Primal<'a> {
    /// Takes the result of [`LinearModel::new`].
    pub fn new((model, gradient): (LinearModel<'a>, Vec<f64>)) -> Self {
        Self { screen: Screen::new(gradient, &model.point.loss_gradient), model }
    }

    /// The gradient at the current point, on all columns.
    pub fn full_gradient(&mut self) -> &[f64] {
        self.screen.scan_all(&mut self.model.design, &self.model.point.loss_gradient);
        &self.screen.gradient
    }

    /// Judges the point. If it `may_be_partial` and is far from optimal, only as exactly as the
    /// choice of a working set needs.
    fn assess(&mut self, penalty: &dyn Structure, may_be_partial: bool) -> Estimate {
        let (groups, bound) = (penalty.groups_of(self.model.x.len()), self.model.curvature_bound());
        let mut found = Estimate::default();
        let examined = self.scan(penalty, may_be_partial, &mut found);
        let has_gap = self.model.datafit.is_convex() && penalty.is_convex() && !penalty.is_void();
        let (mut objective, mut scale, mut infeasible) = (self.model.point.total.value, 1.0, 0.0);
        let (mut x, mut neg_gradient, mut point) = (Vec::new(), Vec::new(), Vec::new());
        let mut is_free = vec![false; examined.len()];
        for (&group, is_free) in examined.iter().zip(&mut is_free) {
            let members = groups.members(&group);
            self.read(members, 1.0, &mut x, &mut neg_gradient);
            let (curvature, mut length) = (bound * self.model.largest_norm_sq(members), 0.0);
            if curvature > 0.0 {
                length = penalty.step_length(group, curvature, &x, &neg_gradient, &mut point);
                let is_at_kink = penalty.is_at_kink(group, &x);
                found.add(group, length, is_at_kink);
                if is_at_kink && length == 0.0 {
                    let threshold = penalty.threshold(members[0], curvature);
                    found.inactive.extend(near(group, neg_gradient[0], threshold, curvature));
                }
            } else {
                // f does not depend on this group, so it goes straight to Ψ's minimiser.
                penalty.prox(group, f64::MIN_POSITIVE, &mut x);
                members.iter().zip(&x).for_each(|(&j, &value)| self.model.x[j] = value);
            }
            objective += penalty.value(group, &x);
            match if has_gap { penalty.dual_scale(group, &x, &neg_gradient) } else { 1.0 } {
                0.0 => (*is_free, infeasible) = (true, infeasible + length),
                own => scale = own.min(scale),
            }
        }

        let gap = match has_gap && !found.is_partial {
            true => self.gap(penalty, examined.iter().zip(is_free), scale),
            false => f64::INFINITY,
        };
        let violation = found.active_violation + found.inactive_violation;
        let noise = 1e-28 * self.model.first_objective;
        let zero = if has_gap { noise } else { f64::EPSILON * self.model.first_objective };
        // No gap is claimed below the rounding of its own sum, or above the trivial one.
        let gap =
            if gap <= objective { gap.max(4.0 * f64::EPSILON * objective) } else { objective };
        let infeasible = f64::max(infeasible - noise, 0.0);
        found.certificate = Certificate {
            gap: has_gap.then_some(gap),
            is_gap_linear: scale < 1.0 || found.is_partial,
            dual_infeasibility: Certificate::of_stationarity(0.0, infeasible, objective)
                .stationarity,
            is_zero: (0.0..=zero).contains(&objective),
            ..Certificate::of_stationarity(objective, violation, objective.abs())
        };
        found
    }

    /// Fenchel and Young's inequality, term by term, at the dual point `scale` · ∇g. Each of the
    /// `examined` groups comes with whether it is unpenalised; the terms of all others are zero.
    fn gap<'g>(
        &self,
        penalty: &dyn Structure,
        examined: impl Iterator<Item = (&'g usize, bool)>,
        scale: f64,
    ) -> f64 {
        let LinearModel { design, datafit, rows, point, intercept, .. } = &self.model;
        let is_own = scale == 1.0 && intercept.is_none();
        let mut gap = if is_own { 0.0 } else { datafit.fenchel_gap(rows, design, point, scale) };
        let (groups, mut x, mut v) = (penalty.groups_of(design.cols()), Vec::new(), Vec::new());
        for (group, is_free) in examined {
            self.read(groups.members(group), scale, &mut x, &mut v);
            gap += match is_free {
                true => dot(&x, &v).abs(),
                false => penalty.value(*group, &x) + penalty.conjugate(*group, &v) - dot(&x, &v),
            };
        }
        gap
    }

    /// Updates the gradient, and returns the groups that screening could not settle.
    fn scan(
        &mut self,
        penalty: &dyn Structure,
        may_be_partial: bool,
        found: &mut Estimate,
    ) -> Vec<usize> {
        let Self { model, screen } = self;
        if let Some(groups) = penalty.groups() {
            found.entries = screen.scan_all(&mut model.design, &model.point.loss_gradient);
            return (0..groups.count()).collect();
        }
        let bound = model.datafit.curvature_bound().unwrap_or(0.0);
        let weight = if model.intercept.is_some() { model.total_weight } else { 0.0 };
        let thresholds = |design: &Design<'_>| {
            let centring = |j: usize| design.means.get(j).map_or(0.0, |mean| weight * mean * mean);
            let own = |j: usize| penalty.threshold(j, bound * (design.squares[j] - centring(j)));
            let each = || Thresholds::Each((0..design.cols()).map(own).collect());
            penalty.common_threshold().map_or_else(each, Thresholds::Common)
        };
        let vector = (&model.point.loss_gradient[..], model.rows.weights());
        let Scan { mut doubtful, near: mut ranked, entries } =
            screen.scan(&mut model.design, vector, &model.x, thresholds);

        let bound = model.curvature_bound();
        let step_from_zero = |j: usize, gradient: f64, curvature: f64| {
            if curvature <= 0.0 {
                return 0.0;
            }
            let mut point = [-gradient / curvature];
            penalty.prox(j, curvature, &mut point);
            curvature * point[0] * point[0]
        };
        let is_zero = |c: &Candidate| model.x[c.column] == 0.0 && c.threshold > 0.0;
        let is_violator = |c: &&Candidate| {
            let (j, gradient) = (c.column, screen.gradient[c.column]);
            gradient.abs() - screen.error_bound(j) > c.threshold
                && is_zero(c)
                && step_from_zero(j, gradient, bound * model.centred_norm_sq(j)) > 0.0
        };
        let many = MANY_VIOLATORS + model.support.len() / 4;
        found.is_partial =
            may_be_partial && doubtful.iter().filter(is_violator).nth(many).is_some();
        if found.is_partial {
            ranked.extend(doubtful.extract_if(.., |c| is_zero(c)));
        }
        let examined: Vec<usize> = doubtful.iter().map(|candidate| candidate.column).collect();
        found.entries =
            entries + screen.make_exact(&mut model.design, &model.point.loss_gradient, &examined);
        for Candidate { column, threshold, .. } in ranked {
            let (gradient, curvature) =
                (screen.gradient[column], bound * model.centred_norm_sq(column));
            match gradient.abs() > threshold {
                true => found.add(column, step_from_zero(column, gradient, curvature), true),
                false => found.inactive.extend(near(column, gradient, threshold, curvature)),
            }
        }
        examined
    }

    /// A group's coordinates, and `scale` times minus its gradient.
    #[inline(always)]
    fn read(&self, members: &[usize], scale: f64, x: &mut Vec<f64>, neg_gradient: &mut Vec<f64>) {
        x.clear();
        neg_gradient.clear();
        for &j in members {
            x.push(self.model.x[j]);
            neg_gradient.push(-scale * self.screen.gradient[j]);
        }
    }
}

/// The entry in [`Estimate::inactive`] of a group that stays at zero, if it nearly does not.
#[inline]
fn near(group: usize, gradient: f64, threshold: f64, curvature: f64) -> Option<(f64, usize)> {
    (gradient.abs() > NEAR_THRESHOLD * threshold && gradient.abs() <= threshold && curvature > 0.0)
        .then(|| ((gradient.abs() - threshold) / curvature.sqrt(), group))
}

impl Problem for Primal<'_> {
    fn start(&mut self, penalty: &dyn Structure, point: Option<Iterate>) {
        self.model.start(penalty, point);
        self.screen.forget_penalty();
    }

    fn iterate(&self) -> Iterate {
        self.model.iterate()
    }

    fn estimate(&mut self, penalty: &dyn Structure) -> Result<Estimate> {
        Ok(self.assess(penalty, true))
    }

    fn check(&mut self, penalty: &dyn Structure) -> Result<Exact> {
        self.model.make_fresh();
        Ok(Exact::afresh(self.assess(penalty, false)))
    }

    fn sweep(&mut self, steps: &mut dyn FnMut(Subproblem<'_>, &mut [f64])) {
        self.model.sweep(steps);
        // These steps move any coordinate, also one that the screen had stopped watching.
        self.screen.forget_penalty();
    }

    /// Where the loss's curvature has no bound, that at this point can promise a gain from a jump
    /// of a nonconvex penalty that F does not have. So it is raised while checks see no progress.
    fn distrust(&mut self, penalty: &dyn Structure, idle_checks: u32) {
        if !penalty.is_convex() {
            self.model.caution = self.model.caution.max(4_f64.powi(idle_checks as i32 - 2));
        }
    }

    fn threads(&self) -> usize {
        self.model.design.team.size()
    }
}

impl<'a> LinearProblem<'a> for Primal<'a> {
    fn model(&self) -> &LinearModel<'a> {
        &self.model
    }

    fn model_mut(&mut self) -> &mut LinearModel<'a> {
        &mut self.model
    }

    fn pacing(&self) -> Pacing {
        Pacing { margin: PRIMAL_MARGIN, is_selective: true }
    }

    fn with_gradient(&mut self, columns: &[usize]) -> (&mut LinearModel<'a>, &[f64]) {
        self.screen.make_exact(&mut self.model.design, &self.model.point.loss_gradient, columns);
        (&mut self.model, &self.screen.gradient)
    }
}
