//! A linear model in its own coefficients: its duality gap, and the coordinates that would move.

use super::Sweepable;
use super::screen::{Candidate, Scan, Screen, Thresholds};
use super::{Descent, Iterate, LinearModel, LinearProblem, Pacing, Problem, Subproblem};
use crate::certify::{Certificate, Estimate, Exact, Tolerance};
use crate::constants::COUPLED_REDUCTION;
use crate::constants::{MANY_VIOLATORS, NEAR_THRESHOLD, PRIMAL_MARGIN};
use crate::error::Result;
use crate::kernel::ColumnStats;
use crate::linalg::Preconditioner;
use crate::matrix::Design;
use crate::penalty::Structure;
use crate::tune::Meter;

pub(crate) struct Primal<'a> {
    pub model: LinearModel<'a>,
    screen: Screen,
    /// What [`Self::take_gradient_and_stats`] found of each column, until the next step.
    stats: Option<Vec<ColumnStats>>,
    pub preconditioner: Preconditioner,
}

impl<'a> Primal<'a> {
    /// Takes the result of [`LinearModel::new`].
    pub fn new((model, gradient): (LinearModel<'a>, Vec<f64>)) -> Self {
        let screen = Screen::new(gradient, &model.point.loss_gradient);
        Self { model, screen, stats: None, preconditioner: Preconditioner::default() }
    }

    /// Before steps that may move a coordinate that the screen has stopped watching.
    pub fn forget_screening(&mut self) {
        self.screen.forget_penalty();
    }

    /// The gradient at the current point, on all columns.
    pub fn full_gradient(&mut self) -> &[f64] {
        self.screen.scan_all(&mut self.model.design, &self.model.point.loss_gradient);
        &self.screen.gradient
    }

    /// Takes the gradient in a pass that also finds the Hessian's diagonal for the next Newton step.
    pub fn take_gradient_and_stats(&mut self) {
        let (design, point) = (&self.model.design, &self.model.point);
        if !self.model.has_constant_hessian() {
            let stats =
                self.stats.insert(design.all_stats(&point.curvatures, &point.loss_gradient));
            self.screen
                .replace(stats.iter().map(|stats| stats.dot).collect(), &point.loss_gradient);
        }
    }

    /// Newton steps on F itself; see `LinearModel::descend`.
    pub fn descend(
        &mut self,
        penalty: &dyn Structure,
        aim: (f64, usize),
        meter: &mut dyn Meter,
    ) -> Option<Descent> {
        let gradient = self.screen.exact_gradient(&self.model.point.loss_gradient);
        let is_unknown = self.model.design.ranks.any(gradient.is_none());
        let gradient = gradient.filter(|_| !is_unknown);
        let stats = self.stats.take().filter(|_| !is_unknown);
        self.model.descend(
            penalty,
            (gradient, stats.as_deref()),
            aim,
            &mut self.preconditioner,
            meter,
        )
    }

    /// Judges the point. If it `may_be_partial` and is far from optimal, only as exactly as the
    /// choice of a working set needs.
    fn assess(&mut self, penalty: &dyn Structure, may_be_partial: bool) -> Estimate {
        let (groups, bound) = (penalty.groups_of(self.model.x.len()), self.model.curvature_bound());
        let mut found = Estimate::default();
        let examined = self.scan(penalty, may_be_partial, &mut found);
        let has_gap = self.model.datafit.is_convex() && penalty.is_convex();
        let (mut objective, mut scale, mut infeasible) = (self.model.loss(), 1.0, 0.0);
        let (mut scratch, mut point) = (Vec::new(), Vec::new());
        let mut is_free = vec![false; examined.len()];
        for (&group, is_free) in examined.iter().zip(&mut is_free) {
            let members = groups.members(&group);
            let norm_sq = self.model.largest_norm_sq(members);
            let curvature = (bound * norm_sq).max(f64::MIN_POSITIVE);
            if norm_sq == 0.0 {
                // f does not depend on this group, so it goes straight to Ψ's minimiser.
                let mut x = self.read(members, 1.0, &mut scratch)[0].to_vec();
                penalty.prox(group, f64::MIN_POSITIVE, &mut x);
                members.iter().zip(x).for_each(|(&j, value)| self.model.x[j] = value);
            }
            let [x, neg_gradient] = self.read(members, 1.0, &mut scratch);
            let verdict = penalty.judge(group, curvature, [x, neg_gradient], &mut point);
            let length = if norm_sq > 0.0 { verdict.length } else { 0.0 };
            if norm_sq > 0.0 {
                found.add(group, length, verdict.is_at_kink);
                if verdict.is_at_kink && length == 0.0 && members.len() == 1 {
                    let threshold = penalty.threshold(group, curvature);
                    found.inactive.extend(near(group, neg_gradient[0], threshold, curvature));
                }
            }
            objective += verdict.value;
            match if has_gap { verdict.dual_scale } else { 1.0 } {
                0.0 => (*is_free, infeasible) = (true, infeasible + length),
                own => scale = own.min(scale),
            }
        }

        let is_gap_proven = !is_free.contains(&true) && self.model.is_intercept_fitted();
        let gap = match has_gap && !found.is_partial {
            true => {
                // At the loss gradient itself, g's share is only what fitting the intercept has left.
                let is_slight =
                    may_be_partial && scale == 1.0 && self.model.rows.envelope.is_none();
                let own = if is_slight { 0.0 } else { self.model.fenchel_gap(scale) };
                own + self.penalty_gap(penalty, examined.iter().zip(is_free), scale)
            }
            false => f64::INFINITY,
        };
        let is_zero = (0.0..=self.model.exact_fit_level()).contains(&objective);
        // At an exact fit the steps are rounding error, and so is the F that they are set against.
        let stationarity = |violation: f64| match is_zero {
            true => 0.0,
            false => Certificate::of_stationarity(0.0, violation, objective.abs()).stationarity,
        };
        found.certificate = Certificate {
            objective,
            minimised: objective,
            // The dual point 0 gives the objective itself.
            gap: has_gap.then_some(if gap <= objective { gap.max(0.0) } else { objective }),
            is_gap_proven,
            is_gap_linear: scale < 1.0 || found.is_partial,
            stationarity: stationarity(found.active_violation + found.inactive_violation),
            dual_infeasibility: stationarity(infeasible),
            is_zero,
            recedes: false,
        };
        found
    }

    /// Ψ's share of the gap, term by term, at the dual point `scale` · ∇g. The `examined`
    /// groups that are marked as unpenalised are left out; the terms of all others are zero.
    fn penalty_gap<'g>(
        &self,
        penalty: &dyn Structure,
        examined: impl Iterator<Item = (&'g usize, bool)>,
        scale: f64,
    ) -> f64 {
        let (groups, mut scratch) = (penalty.groups_of(self.model.x.len()), Vec::new());
        let term = |(group, _): (&usize, bool)| {
            let [x, v] = self.read(groups.members(group), scale, &mut scratch);
            penalty.fenchel_gap(*group, x, v)
        };
        examined.filter(|(_, is_free)| !is_free).map(term).sum::<f64>()
    }

    /// Updates the gradient, and returns the groups that screening could not settle.
    fn scan(
        &mut self,
        penalty: &dyn Structure,
        may_be_partial: bool,
        found: &mut Estimate,
    ) -> Vec<usize> {
        let Self { model, screen, .. } = self;
        if let Some(groups) = penalty.groups() {
            let vector = (&model.point.loss_gradient[..], model.rows.weights());
            let threshold = |group: usize| penalty.threshold(group, 0.0);
            let examined;
            (examined, found.entries) =
                screen.scan_groups(&mut model.design, vector, (&model.x, groups), threshold);
            return examined;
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
    fn read<'s>(&self, members: &[usize], scale: f64, scratch: &'s mut Vec<f64>) -> [&'s [f64]; 2] {
        self.model.read_group(members, |j| -scale * self.screen.gradient[j], scratch)
    }
}

/// The entry in [`Estimate::inactive`] of a group that stays at zero, if it nearly does not.
#[inline]
pub(super) fn near(
    group: usize,
    gradient: f64,
    threshold: f64,
    curvature: f64,
) -> Option<(f64, usize)> {
    (gradient.abs() > NEAR_THRESHOLD * threshold && gradient.abs() <= threshold && curvature > 0.0)
        .then(|| ((gradient.abs() - threshold) / curvature.sqrt(), group))
}

impl Problem for Primal<'_> {
    fn start(&mut self, penalty: &dyn Structure, point: Option<Iterate>) {
        self.model.start(penalty, point);
        self.stats = None;
        self.screen.forget_penalty();
    }

    fn iterate(&self) -> Iterate {
        self.model.iterate()
    }

    fn estimate(&mut self, penalty: &dyn Structure) -> Result<Estimate> {
        Ok(self.assess(penalty, true))
    }

    fn check(
        &mut self,
        penalty: &dyn Structure,
        tolerance: Tolerance,
        meter: &mut dyn Meter,
    ) -> Result<Exact> {
        self.model.sweep_dust(penalty);
        self.model.make_fresh();
        let mut found = self.assess(penalty, false);
        if found.certificate.gap.is_some() && found.certificate.objective.is_finite() {
            let means = (&mut self.preconditioner, meter);
            self.model.prove_gap(penalty, &mut found.certificate, tolerance, means);
        }
        Ok(Exact::afresh(found))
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

impl Sweepable for Primal<'_> {
    fn sweep(&mut self, steps: &mut dyn FnMut(Subproblem<'_>, &mut [f64])) {
        self.model.sweep(steps);
        // These steps move any coordinate, also one that the screen had stopped watching.
        self.screen.forget_penalty();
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

    fn rescue(&mut self, penalty: &dyn Structure, allowance: f64, meter: &mut dyn Meter) -> bool {
        let LinearModel { design, datafit, support, .. } = &self.model;
        let cost = self.preconditioner.cost(design, support.len(), design.total_rows);
        // A round's model is too curved along the scores that spread the risks, and so falls short.
        if datafit.hessian() == crate::loss::Hessian::Coupled
            && penalty.is_convex()
            && allowance < cost
        {
            // Newton's step has no end on more coordinates than rows, unless Ψ is curved.
            let is_flat = |&j: &usize| penalty.as_elastic_net(j).0.l2 == 0.0;
            let beyond_rank = support.get(design.total_rows).filter(|_| penalty.groups().is_none());
            if !beyond_rank.is_some_and(is_flat) {
                self.descend(penalty, (COUPLED_REDUCTION, 1), meter);
                self.model.make_fresh();
            }
            return false;
        }
        let is_due = datafit.is_convex() && penalty.is_convex() && cost < allowance;
        if is_due {
            design.shortcuts.note("Newton step on the rows");
            self.descend(penalty, (1e-6, (allowance / cost) as usize), meter);
            self.model.make_fresh();
        }
        is_due
    }

    fn with_gradient(&mut self, columns: &[usize]) -> (&mut LinearModel<'a>, &[f64]) {
        self.screen.make_exact(&mut self.model.design, &self.model.point.loss_gradient, columns);
        (&mut self.model, &self.screen.gradient)
    }
}
