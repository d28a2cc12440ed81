//! The strategy for a loss with a kink: interior points on a growing set of columns.

use super::{Budget, Outcome, Strategy, Turn};
use crate::certify::Estimate;
use crate::constants::{FIRST_INTERIOR_SET, INTERIOR_GAPS, KEEPING_WIDTH};
use crate::error::Result;
use crate::penalty::Structure;
use crate::problem::{Interior, LinearModel, Primal};
use crate::tune::{Meter, cost};

/// Steps in a turn at most, and steps in a row that may fail to shrink the gap by a tenth.
const MOST_STEPS: [u32; 2] = [300, 12];

pub(crate) struct InteriorRounds {
    /// The residual up to which the loss is flat, and the residuals' size.
    tube: f64,
    unit: f64,
    /// In order.
    columns: Vec<usize>,
    /// Turns on a set that had no violator beside it.
    final_turns: i32,
}

impl InteriorRounds {
    pub fn new(tube: f64, unit: f64) -> Self {
        Self { tube, unit, columns: Vec::new(), final_turns: 0 }
    }

    /// Adds the active columns and the worst violators, and tells whether the set may be the last.
    fn grow(
        &mut self,
        (model, penalty): (&LinearModel<'_>, &dyn Structure),
        Estimate { active, mut inactive, .. }: Estimate,
    ) -> bool {
        let (count, is_first) = (model.x.len(), self.columns.is_empty());
        // With few columns the rows' own work is most of a step's, and a ridge leaves none at zero.
        let is_selective = (0..count).any(|j| penalty.threshold(j, 0.0).is_normal());
        if count <= 2 * FIRST_INTERIOR_SET || !is_selective {
            self.columns = (0..count).collect();
            return true;
        }
        inactive.retain(|(_, column)| self.columns.binary_search(column).is_err());
        let violators = inactive.iter().filter(|(score, _)| *score > 0.0).count();
        let room = FIRST_INTERIOR_SET.max(self.columns.len() / 2);
        if room < inactive.len() {
            inactive.select_nth_unstable_by(room, |a, b| b.0.total_cmp(&a.0));
            inactive.truncate(room);
        }
        self.columns.extend(inactive.into_iter().map(|(_, column)| column).chain(active));
        self.columns.sort_unstable();
        self.columns.dedup();
        !is_first && violators <= room / 8 || self.columns.len() == count
    }
}

impl Strategy<Primal<'_>> for InteriorRounds {
    fn advance(
        &mut self,
        problem: &mut Primal<'_>,
        Turn { penalty, estimate, .. }: Turn<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Outcome> {
        let (tolerance, first) = (budget.tolerance().relative, estimate.certificate.objective);
        problem.forget_screening();
        let (Primal { model, preconditioner, .. }, before) = (problem, self.columns.len());
        let is_final = self.grow((model, penalty), estimate);
        let aim = match is_final {
            true => (INTERIOR_GAPS[1] * tolerance * 0.01_f64.powi(self.final_turns)).max(1e-15),
            false => INTERIOR_GAPS[0],
        };
        self.final_turns += i32::from(
            is_final && self.columns.len() == before || self.columns.len() == model.x.len(),
        );
        model.design.shortcuts.note("interior points");
        model.design.cache_columns(&self.columns);
        // The barrier's ridge vanishes on the columns in use, and so says nothing of their curvature.
        preconditioner.shun_ridge();

        let mut interior = Interior::new(model, (penalty, self.tube), self.columns.clone(), first);
        let (mut objective, mut least, mut idle) = (first, f64::INFINITY, 0);
        for _ in 0..MOST_STEPS[0] {
            let Some(products) = interior.step(model, preconditioner, budget) else { break };
            budget.count_passes(products.max(1), interior.size());
            objective = interior.objective(model, penalty);
            let error = (interior.gap / objective.max(1e-20 * first)).max(interior.infeasibility);
            idle = if interior.gap < 0.9 * least { 0 } else { idle + 1 };
            least = least.min(interior.gap);
            if budget.charge(cost::loss_round(&model.design)).is_none()
                || error <= aim
                || idle == MOST_STEPS[1]
            {
                break;
            }
        }
        let allowance = objective * if is_final { tolerance } else { 0.0 };
        interior.finish(model, penalty, (objective, allowance), KEEPING_WIDTH * self.unit);
        Ok(Outcome {
            wants_check: is_final,
            is_incomplete: self.columns.len() > before,
            ..Outcome::default()
        })
    }

    fn block_size(&self) -> usize {
        self.columns.len().max(1)
    }
}
