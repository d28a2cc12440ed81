//! Where a path's next solve starts. A forecast only steers, and is dropped unless F falls.

use super::Request;
use crate::constants::{LONGEST_SECANT, PASSES_PER_SOLVE, PRIMAL_MARGIN};
use crate::kernel::dot;
use crate::linalg::{RidgeSpectrum, row_space};
use crate::model::Loss;
use crate::penalty::Structure;
use crate::problem::{Iterate, LinearModel, Primal, Problem};
use crate::solver::Budget;
use crate::tune::cost;

#[derive(Default)]
pub(super) struct Forecast {
    /// The last two solutions with their strengths, the latest last.
    solutions: Vec<(f64, Iterate)>,
    /// A ridge's spectrum once that has been tried for, and the strength that it was taken at.
    spectrum: Option<(Option<RidgeSpectrum>, f64)>,
}

impl Forecast {
    /// Takes note of the solution to a request.
    pub fn note(&mut self, problem: &Primal<'_>, request: Request<'_>) {
        // Least squares lands on the secant by its first Newton step. At a kink a point is more than x.
        if request.solves_to_come > 1
            && request.model.loss != Loss::Squared
            && !request.model.loss.has_kink()
        {
            self.solutions.drain(..self.solutions.len().saturating_sub(1));
            self.solutions.push((request.lambda, problem.iterate()));
        }
    }

    /// Moves towards the solution to a request, whose `penalty` this is.
    pub fn advance(
        &mut self,
        problem: &mut Primal<'_>,
        (request, penalty): (Request<'_>, &dyn Structure),
        is_ridge: bool,
        budget: &mut Budget<'_>,
    ) {
        let is_ridge = is_ridge && problem.model.has_constant_hessian();
        let is_wide = is_ridge
            && problem.model.x.iter().all(|&x| x == 0.0)
            && row_space::suits(&problem.model.design, budget.settings.gram_limit);
        if is_wide || is_ridge && request.solves_to_come > 1 || !self.solutions.is_empty() {
            problem.start(penalty, None);
        }
        let (name, point) = match is_ridge {
            true => match self.by_spectrum(&problem.model, request, penalty, budget) {
                None if is_wide => ("ridge by its rows", by_rows(&problem.model, penalty, budget)),
                point => ("ridge's spectrum", point),
            },
            false => ("secant start", self.by_secant(problem, request.lambda, penalty)),
        };
        let Some(point) = point else { return };
        let objective = |model: &LinearModel<'_>| model.point.total.value + model.penalty(penalty);
        let (before, old) = (objective(&problem.model), problem.iterate());
        problem.start(penalty, Some(point));
        match objective(&problem.model) < before {
            true => problem.model.design.shortcuts.note(name),
            false => problem.start(penalty, Some(old)),
        }
    }

    /// The point on the line through the last two solutions, over the logarithm of the strength.
    fn by_secant(
        &self,
        problem: &Primal<'_>,
        lambda: f64,
        penalty: &dyn Structure,
    ) -> Option<Iterate> {
        let [(first, older), (second, last)] = &self.solutions[..] else { return None };
        let share = (lambda / second).ln() / (second / first).ln();
        let is_near = share > 0.0 && share < LONGEST_SECANT && problem.iterate() == *last;
        let beyond = |older: f64, last: f64| last + share * (last - older);
        let next = |&(column, value): &(usize, f64)| {
            let found = older.nonzeros.binary_search_by_key(&column, |entry| entry.0);
            let next = beyond(found.map_or(0.0, |at| older.nonzeros[at].1), value);
            let stops_at_zero = penalty.groups().is_none() && penalty.threshold(column, 0.0) > 0.0;
            (column, if stops_at_zero && (next > 0.0) != (value > 0.0) { 0.0 } else { next })
        };
        (is_near && penalty.is_convex() && problem.model.datafit.is_convex()).then(|| Iterate {
            nonzeros: last.nonzeros.iter().map(next).collect(),
            intercept: older.intercept.zip(last.intercept).map(|(older, last)| beyond(older, last)),
        })
    }

    /// The ridge's minimiser, once enough solves are in sight to repay its spectrum.
    fn by_spectrum(
        &mut self,
        model: &LinearModel<'_>,
        request: Request<'_>,
        penalty: &dyn Structure,
        budget: &mut Budget<'_>,
    ) -> Option<Iterate> {
        let (design, strength) = (&model.design, request.lambda * request.multiplier);
        if self.spectrum.is_none() && request.solves_to_come > 1 && strength > 0.0 {
            let entries = (0..design.cols()).map(|j| design.entries(j)).sum();
            let side = design.cols().min(design.total_rows);
            let price = RidgeSpectrum::cost(design, budget.settings.gram_limit);
            let saving = PASSES_PER_SOLVE * cost::shared_pass(design, entries)
                + if design.is_sparse { 0.0 } else { cost::factor_afresh(side) };
            if price < request.solves_to_come as f64 * saving {
                let spectrum = model.with_ridge_hessian(penalty, |hessian| {
                    let x = Vec::from_iter(hessian.columns.iter().map(|&j| model.x[j]));
                    RidgeSpectrum::new(hessian, (&x, &model.point.loss_gradient), budget)
                });
                self.spectrum = Some((spectrum, strength));
            }
        }
        let (Some(spectrum), first) = self.spectrum.as_ref()? else { return None };
        let x = spectrum.minimiser(design, strength / first);
        let nonzeros = spectrum.columns.iter().copied().zip(x).collect();
        Some(Iterate { nonzeros, intercept: model.intercept })
    }
}

/// A wide ridge's minimiser, from zero.
fn by_rows(
    model: &LinearModel<'_>,
    penalty: &dyn Structure,
    budget: &mut Budget<'_>,
) -> Option<Iterate> {
    let tolerance = PRIMAL_MARGIN * budget.tolerance().relative;
    model.with_ridge_hessian(penalty, |hessian| {
        let x = row_space::minimise(hessian, &model.point.loss_gradient, tolerance, budget)?;
        let intercept = model.intercept.map(|intercept| intercept - dot(&hessian.means, &x));
        Some(Iterate { nonzeros: hessian.columns.iter().copied().zip(x).collect(), intercept })
    })
}
