//! Tall least squares on the few rows that have its moments.

use super::{Interim, PrimalForm, Request, Solution};
use crate::constants::{PASSES_PER_SOLVE, ROUGH_SHARE, SURROGATE_SET_UP, TALL};
use crate::error::Result;
use crate::linalg::{Moments, Perturbation, Surrogate};
use crate::matrix::Matrix;
use crate::parallel::Team;
use crate::penalty::Structure;
use crate::problem::LinearModel;
use crate::solver::{Budget, Method, Report, Settings, Status};
use crate::tune::{Meter, cost};

/// Whether a [`PrimalForm`] has a stand-in.
pub(super) enum StandIn {
    /// After so many solves without one.
    NotYet(usize),
    /// The form borrows the rows, and is dropped first.
    Ready(Box<PrimalForm<'static>>, #[expect(dead_code)] Box<Surrogate>),
    Never,
}

impl PrimalForm<'_> {
    /// Whether so many solves cost more on the rows than their moments do.
    pub(super) fn pays_for_moments(&self, solves: usize, settings: &Settings) -> bool {
        let model = &self.problem.model;
        let (design, size) = (&model.design, model.design.cols() + 2);
        if !model.has_constant_hessian()
            || settings.method != Method::Auto
            || design.total_rows < TALL * size
        {
            return false;
        }
        let pass = cost::shared_pass(design, (0..design.cols()).map(|j| design.entries(j)).sum());
        let pass = pass + cost::row_vectors(design);
        let fits = self.problem.preconditioner.cost(design, 2 * size, 0).is_finite();
        let moments = cost::factored_products(design, size, design.total_rows)
            + cost::factored_products(design, size, size);
        // The rows need a rough Gram matrix of their own, unless they are sparse.
        let own_products = if design.is_sparse { 0.0 } else { ROUGH_SHARE * moments };
        fits && moments + SURROGATE_SET_UP < solves as f64 * PASSES_PER_SOLVE * pass + own_products
    }

    /// Solves on the stand-in if there is to be one, and leaves the point here. Gives the answer only
    /// if it has converged: the rows must have the last word on any other.
    pub(super) fn solve_on_moments(
        &mut self,
        request: Request<'_>,
        budget: &mut Budget<'_>,
        interim: Option<Interim<'_>>,
    ) -> Result<Option<(Solution, Report)>> {
        if let StandIn::NotYet(done) = self.stand_in {
            self.stand_in = StandIn::NotYet(done + 1);
            if budget.stop.is_none()
                && self.pays_for_moments(done + request.solves_to_come, budget.settings)
            {
                self.find_stand_in(request, budget);
            }
        }
        let start = matches!(self.stand_in, StandIn::Ready(..)).then(|| self.read(request));
        let (StandIn::Ready(form, _), Some(start)) = (&mut self.stand_in, start) else {
            return Ok(None);
        };
        form.problem.model.design.team.survive_fork();
        form.write(&start.coefficients, start.intercepts[0], None);
        let (solution, report) = form.solve(request, budget, interim)?;
        if report.objective.is_finite() {
            self.write(&solution.coefficients, solution.intercepts[0], None);
        }
        if report.status != Status::Converged {
            budget.resume_trace(&report);
            return Ok(None);
        }
        let design = &self.problem.model.design;
        design.shortcuts.note("moments");
        Ok(Some((solution, Report { threads: design.team.size(), ..report })))
    }

    fn find_stand_in(&mut self, request: Request<'_>, budget: &mut Budget<'_>) {
        let (model, design) = (&self.problem.model, &self.problem.model.design);
        let rows = self.moments(|_| true, budget).and_then(|moments| {
            moments.surrogate(model.total_weight, (&design.team, &design.ranks), budget)
        });
        let Some(rows) = rows.map(Box::new) else {
            if budget.stop.is_none() {
                self.stand_in = StandIn::Never;
            }
            return;
        };
        // SAFETY: the rows are on the heap, are never changed, and outlive the form in `StandIn`.
        let matrix = Matrix::from(unsafe { &*std::ptr::from_ref(&rows.matrix) });
        let entries = design.cols() * design.cols();
        let team = Team::new(crate::tune::threads(Some(design.team.size()), entries))
            .with_backend(design.team.backend);
        let given = (rows.target.clone(), Some(&rows.weights[..]), None);
        // Rows that the form refuses, as too large or small, leave the real ones to be used.
        self.stand_in = match PrimalForm::new(
            matrix,
            given,
            request.model.loss.datafit(),
            request.model,
            budget.settings,
            team,
        ) {
            Ok(form) => StandIn::Ready(Box::new(form.perturbed(Some(rows.perturbation))), rows),
            Err(_) => StandIn::Never,
        };
    }

    /// The moments of each fold, if they pay for so many solves in all.
    pub fn fold_moments(
        &self,
        (folds, assignment): (usize, &[usize]),
        solves: usize,
        budget: &mut Budget<'_>,
    ) -> Option<Vec<Moments>> {
        let (design, settings) = (&self.problem.model.design, budget.settings);
        let rows = folds * (design.cols() + 2);
        let fits = rows * design.cols() * size_of::<f64>()
            <= cost::gram_limit(design, settings.gram_limit);
        (fits && rows <= design.total_rows && self.pays_for_moments(solves, settings))
            .then_some(())?;
        (0..folds).map(|fold| self.moments(|row| assignment[row] == fold, budget)).collect()
    }

    /// Of the `chosen` rows. None if there is no room for them, or the meter stops it.
    fn moments(&self, chosen: impl Fn(usize) -> bool, meter: &mut dyn Meter) -> Option<Moments> {
        let LinearModel { design, rows, level, .. } = &self.problem.model;
        let bytes = 8 * size_of::<f64>() * design.cols() * design.cols();
        crate::linalg::has_room_for_products(design, bytes).then_some(())?;
        let counted =
            Vec::from_iter((0..design.rows()).filter(|&row| chosen(row) && rows.weight(row) > 0.0));
        Moments::of(design, (&rows.target, *level), (&counted, rows.weights()), meter)
    }
}

/// Adds to a `report` on surrogate rows what they may hide of the real ones. It stays converged only
/// if the tolerance allows for that.
pub(super) fn widen(
    report: &mut Report,
    Perturbation { of_terms, of_loss }: Perturbation,
    (model, penalty): (&LinearModel<'_>, &dyn Structure),
    (divisor, tolerance): (f64, f64),
) {
    let objective = report.objective * divisor;
    let length = |j: usize| model.centred_norm_sq(j).sqrt();
    let target = (2.0 * model.first_objective).sqrt();
    let is_met = match &mut report.gap {
        Some(gap) => {
            let by_terms = of_terms * (target + longest_terms(model, penalty, objective)).powi(2);
            let by_loss = if of_loss < 0.1 { 3.0 * of_loss * objective } else { f64::INFINITY };
            *gap = (*gap + by_terms.min(by_loss) / divisor).min(report.objective);
            *gap <= tolerance * report.objective
        }
        None => {
            let terms: f64 = model.support.iter().map(|&j| length(j) * model.x[j].abs()).sum();
            report.stationarity +=
                of_terms * (target + terms) * (model.x.len() as f64 / objective).sqrt();
            report.stationarity <= tolerance
        }
    };
    if report.status == Status::Converged && !is_met {
        report.status = Status::Stalled;
    }
}

/// A bound on Σ ‖a_j‖ |x_j| wherever a convex Ψ is at most `objective`, as it is here and at the minimum.
fn longest_terms(model: &LinearModel<'_>, penalty: &dyn Structure, objective: f64) -> f64 {
    let groups = penalty.groups_of(model.x.len());
    let by_norms = (0..groups.count()).map(|group| {
        let lengths = groups.members(&group).iter().map(|&j| model.centred_norm_sq(j).sqrt());
        objective * crate::kernel::norm(lengths) / penalty.threshold(group, 0.0)
    });
    // By Cauchy and Schwarz, since Ψ is at least its ridge.
    let over_ridge = |j: usize| {
        let mut ridge = 0.0;
        penalty.pieces(j, &model.x[j..=j], &mut |_, piece| ridge = piece.curvature);
        if model.centred_norm_sq(j) > 0.0 { model.centred_norm_sq(j) / ridge } else { 0.0 }
    };
    let by_ridge = match groups.partition {
        None => (2.0 * objective * (0..groups.count()).map(over_ridge).sum::<f64>()).sqrt(),
        Some(_) => f64::INFINITY,
    };
    by_norms.fold(0.0, f64::max).min(by_ridge)
}
