//! λmax: the least strength at which every penalised coefficient is zero.

use super::primal::interior_rounds;
use std::ops::Range;

use super::PrimalForm;
use crate::error::{Error, Result};
use crate::kernel::zeros;
use crate::model::Model;
use crate::model::penalties::Penalties;
use crate::problem::LinearProblem;
use crate::solver::{Budget, solve};

impl<'a> PrimalForm<'a> {
    /// For a penalty that is `multiplier` times the model's regularizer.
    pub fn zeroing_strength(
        &mut self,
        model: &Model,
        multiplier: f64,
        budget: &mut Budget<'_>,
    ) -> Result<f64> {
        self.penalties.require_zero_within_bounds(model)?;
        let at = &mut self.problem.model;
        let warm = (std::mem::replace(&mut at.x, zeros(at.design.cols())), at.intercept);
        let has_free = self.penalties.has_free_coordinates();
        if model.loss.has_kink() || has_free {
            let Self { problem, strategy, penalties, .. } = self;
            let free = penalties.only_free(problem.model.x.len());
            free.with(&model.regularizer, 0.0, 1.0, |free| match model.loss.has_kink() {
                // The rows at the kink have many slopes, and this finds some that balance.
                true => {
                    let strategy = &mut interior_rounds(&problem.model, model.loss);
                    solve(problem, free, strategy, budget, None)
                }
                false => solve::<dyn LinearProblem<'a>>(problem, free, strategy, budget, None),
            })?;
        } else {
            at.support.clear();
            at.refresh();
        }
        let gradient = self.problem.full_gradient().to_vec();
        let (at, bound) = (&self.problem.model, self.problem.model.curvature_bound());
        let curvature = |members: &[usize]| bound * at.largest_norm_sq(members);
        let lambda =
            self.penalties.least_holding_strength(model, multiplier, (&gradient, 1, 1), curvature);
        // A cold solve starts from here. From zero, a penalised coefficient could move before the
        // free ones have, and stay a trace away from zero or in another local minimum.
        if warm.0.iter().any(|&x| x != 0.0) {
            (self.problem.model.x, self.problem.model.intercept) = warm;
        }
        // The gradient is only as exact as the free ones' fit or as the moments, and a nonconvex
        // penalty jumps at a tie.
        let is_inexact =
            has_free || model.loss.has_kink() || self.pays_for_moments(usize::MAX, budget.settings);
        Ok(if is_inexact { lambda * (1.0 + 1e-10) } else { lambda })
    }
}

impl Penalties {
    /// Refuses a model whose penalised coefficients cannot all be zero.
    pub fn require_zero_within_bounds(&self, model: &Model) -> Result<()> {
        let ranges = model.bounds.iter().flat_map(|(lower, upper)| lower.iter().zip(upper));
        let excludes_zero = |(j, (&low, &high)): (usize, (&f64, &f64))| {
            (low > 0.0 || high < 0.0) && self.factor(j) > 0.0
        };
        if ranges.enumerate().any(excludes_zero) {
            let cause = "a lambda ratio or a grid where a bound rules out zero";
            return Err(Error::Unsupported(cause.into()));
        }
        Ok(())
    }

    /// The least λ at which no proximal step on this `gradient` moves a penalised group from zero.
    /// Each feature has a line of `width` numbers, of which so many `outputs` count.
    pub fn least_holding_strength(
        &self,
        model: &Model,
        multiplier: f64,
        (gradient, outputs, width): (&[f64], usize, usize),
        curvature_of: impl Fn(&[usize]) -> f64,
    ) -> f64 {
        let mut point = Vec::new();
        let mut first_violator = |lambda: f64, among: Range<usize>| {
            self.with(&model.regularizer, lambda, multiplier, |penalty| {
                let groups = penalty.groups_of(gradient.len() / width);
                (among.start..among.end.min(groups.count())).find(|group| {
                    let members = groups.members(group);
                    let curvature = curvature_of(members);
                    point.clear();
                    let pulls = members.iter().flat_map(|&j| &gradient[j * width..][..outputs]);
                    point.extend(pulls.map(|slope| -slope / curvature));
                    curvature > 0.0 && self.factor(*group) > 0.0 && {
                        let together = if groups.partition.is_some() { point.len() } else { 1 };
                        point
                            .chunks_mut(together)
                            .for_each(|own| penalty.prox(*group, curvature, own));
                        point.iter().any(|&x| x != 0.0)
                    }
                })
            })
        };
        let (mut lambda, mut next) = (0.0_f64, 0);
        while let Some(group) = first_violator(lambda, next..usize::MAX) {
            // Positive numbers are ordered as their bits are, so this ends on neighbouring ones.
            let (mut moves, mut holds) = (lambda.to_bits(), f64::MAX.to_bits());
            while holds - moves > 1 {
                let middle = moves.midpoint(holds);
                match first_violator(f64::from_bits(middle), group..group + 1) {
                    Some(_) => moves = middle,
                    None => holds = middle,
                }
            }
            (lambda, next) = (f64::from_bits(holds), group + 1);
        }
        lambda
    }
}
