//! The strategy for several outputs: epochs on a working set, and Newton's step where they crawl.

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::{Budget, Outcome, Settings, Strategy, Turn};
use crate::certify::Estimate;
use crate::constants::{
    FIRST_DENSE_SET, FIRST_JOINT_SET, JOINT_EPOCHS, LOOSE, MOST_EPOCHS, PRIMAL_MARGIN,
    SETTLED_FACE, SETTLED_FORECAST, WIDE_PATIENCE,
};
use crate::error::Result;
use crate::linalg::{Gram, conjugate};
use crate::penalty::Structure;
use crate::problem::joint::{Joint, Sweeps};
use crate::tune::{Meter, cost};

/// It is kept from solve to solve, with its Gram matrix.
pub(crate) struct JointRounds {
    /// Whether Ψ has no kink, so that Newton's steps are all that is needed.
    pub is_smooth: bool,
    gram: Gram<f64>,
    random: Xoshiro256PlusPlus,
    outputs: usize,
    /// The epochs to take before Newton's step, which grow while that is cut short.
    patience: usize,
}

impl JointRounds {
    pub fn new(outputs: usize) -> Self {
        let random = Xoshiro256PlusPlus::seed_from_u64(0);
        Self { is_smooth: false, gram: Gram::default(), random, outputs, patience: JOINT_EPOCHS[0] }
    }

    /// The active groups, as many of the worst violators, and a few that nearly are.
    fn working_set(
        &self,
        Estimate { mut active, mut inactive, .. }: Estimate,
        first: usize,
    ) -> Vec<usize> {
        let violators = inactive.iter().filter(|(score, _)| *score > 0.0).count();
        let room = active.len().max(first).min(violators + violators / 2 + active.len() / 4);
        if room < inactive.len() && !self.is_smooth {
            inactive.select_nth_unstable_by(room, |a, b| b.0.total_cmp(&a.0));
            inactive.truncate(room);
        }
        active.extend(inactive.into_iter().map(|(_, group)| group));
        active
    }

    /// Epochs until the violation is down to its aim, or `most` are done. Returns the factor that is left
    /// to Newton's step, if they crawl; the outer none is the budget's.
    fn sweep(
        &mut self,
        problem: &mut Joint<'_>,
        (penalty, groups): (&dyn Structure, &mut [usize]),
        features: Vec<usize>,
        ([fine, loose], most): ([f64; 2], usize),
        budget: &mut Budget<'_>,
    ) -> Option<Option<f64>> {
        let product = cost::table_product(&problem.design, &features, problem.width);
        let is_wide = features.len() > problem.design.total_rows;
        let gram = (&mut self.gram, budget.settings.gram_limit);
        let mut model = Sweeps::new(problem, features, gram, SETTLED_FORECAST[0], budget)?;
        // Epochs that are cheap beside another round's pass go on to the finer aim.
        let pass = 0.5
            * cost::table_product(
                &problem.design,
                &Vec::from_iter(0..problem.design.cols()),
                problem.width,
            );
        let (cheap, mut violations, mut left) =
            ((pass / model.cost) as usize / 4, Vec::new(), None);
        let mut nonzeros = Vec::new();
        for done in 1..=most.max(cheap).min(MOST_EPOCHS) {
            let aim = if done < cheap { fine } else { loose };
            groups.shuffle(&mut self.random);
            let violation = model.epoch(problem, penalty, groups);
            violations.push(violation);
            nonzeros.push(model.nonzeros() as f64);
            (budget.iterations, budget.epochs) =
                (budget.iterations + groups.len() as u64, budget.epochs + 1.0);
            budget.visits += (groups.len() * self.outputs) as u64;
            if budget.charge(model.cost).is_none() || violation <= aim || violation.is_nan() {
                break;
            } else if done >= self.patience.max(cheap.min(most)) && most == MOST_EPOCHS {
                let span = done.div_ceil(3);
                let rate =
                    (violation / violations[done - 1 - span]).powf(1.0 / span as f64).min(0.9999);
                let epochs = (aim / violation).ln() / rate.ln();
                // While coefficients still leave, Newton's step would end at the first of them.
                let is_settled =
                    nonzeros[done - 1 - span] <= (1.0 + SETTLED_FACE) * nonzeros[done - 1];
                let newton = (5.0 + conjugate::steps_for(epochs)) * product;
                let is_due = !is_wide || done as f64 * model.cost >= WIDE_PATIENCE * newton;
                if is_settled && is_due && epochs * model.cost > newton || done == most {
                    left = Some(aim / violation);
                    break;
                }
            }
        }
        model.finish(problem, penalty, groups);
        (!budget.is_spent()).then_some(left)
    }
}

impl Strategy<Joint<'_>> for JointRounds {
    fn begin(&mut self, _penalty: &dyn Structure, settings: &Settings) {
        self.random = Xoshiro256PlusPlus::seed_from_u64(settings.seed.unwrap_or(0));
        self.patience = JOINT_EPOCHS[0];
    }

    fn advance(
        &mut self,
        problem: &mut Joint<'_>,
        Turn { penalty, estimate, idle_checks }: Turn<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Outcome> {
        let (certificate, tolerance, violation) =
            (estimate.certificate, budget.tolerance(), estimate.violation());
        let needed = tolerance.relative * tolerance.magnitude(certificate.objective)
            / certificate.gap.unwrap_or(0.0);
        let needed = if certificate.is_gap_linear { needed } else { needed.sqrt() };
        let needed = PRIMAL_MARGIN
            * needed.min(tolerance.relative / certificate.dual_infeasibility).min(1.0);
        // A model that is only near f is solved about as exactly as it holds.
        let held = if problem.loss.is_quadratic() {
            0.0
        } else {
            certificate.stationarity.sqrt().min(0.2)
        };
        let mut reduction = Some(needed.max(held).clamp(1e-12, 0.3));
        let outside = estimate.inactive_violation.sqrt();
        let is_growing = outside > estimate.active_violation.sqrt() && idle_checks == 0;
        let design = &problem.design;
        let may_keep_products = problem.loss.is_quadratic() && !design.is_sparse;
        let first = f64::from(may_keep_products) * FIRST_DENSE_SET * (design.cols() as f64).sqrt();
        let mut groups = self.working_set(estimate, FIRST_JOINT_SET.max(first as usize));
        if !self.is_smooth {
            let all = penalty.groups_of(problem.design.cols());
            let mut features =
                Vec::from_iter(groups.iter().flat_map(|group| all.members(group)).copied());
            features.sort_unstable();
            problem.design.require_columns(&features)?;
            let fine = reduction.unwrap_or(0.0) * violation;
            let aim = [fine, fine.max(LOOSE[0] * LOOSE[0] * outside)];
            let most = if is_growing { JOINT_EPOCHS[1].max(self.patience) } else { MOST_EPOCHS };
            let Some(left) =
                self.sweep(problem, (penalty, &mut groups), features, (aim, most), budget)
            else {
                return Ok(Outcome::default());
            };
            reduction = left;
        }
        problem.centre_lines(penalty, &groups);
        if let Some((length, products)) =
            reduction.and_then(|by| problem.descend(penalty, &groups, by.min(0.3), budget))
        {
            problem.design.shortcuts.note("Newton step on the rows");
            budget.count_passes(products.max(1), groups.len() * self.outputs);
            self.patience = if length < 0.1 { 2 * self.patience } else { self.patience / 2 }
                .clamp(JOINT_EPOCHS[0], MOST_EPOCHS / 2);
        }
        // Where what is unpenalised is all that is left, a corrected dual point may prove the rest.
        let is_near = certificate.stationarity.powi(2) <= tolerance.relative;
        let wants_check = is_near
            && (certificate.dual_infeasibility > tolerance.relative && !certificate.is_gap_linear)
            || certificate.objective < 1e-3 * problem.first_objective
                && penalty.has_free_coordinates();
        Ok(Outcome { wants_check, ..Outcome::default() })
    }

    fn block_size(&self) -> usize {
        self.outputs
    }
}
