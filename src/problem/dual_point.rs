//! The duality gap at a dual point that Newton's step has corrected.
//!
//! The loss gradient at x is a poor dual point if a coordinate is unpenalised, or if a column is so
//! large that rounding x alone pushes its gradient past the penalty's threshold. The gradient after
//! Newton's step, which is never rounded to an x, has neither fault.

use super::LinearModel;
use crate::certify::{Certificate, Tolerance};
use crate::kernel::add_scaled;
use crate::linalg::{Accuracy, Face, Hessian, Preconditioner};
use crate::penalty::Structure;
use crate::tune::Meter;

/// Newton steps on a dual point at most. All but the first make up for rows held at their limits.
const MOST_CORRECTIONS: usize = 8;

/// Takes a figure so far, a group, its x and its entries of another vector, to the next figure.
type Term<'a> = &'a dyn Fn(f64, usize, &[f64], &[f64]) -> f64;

/// A point u of the dual, with minus its products with the columns.
struct DualPoint {
    u: Vec<f64>,
    neg_gradient: Vec<f64>,
    /// The change of scores that led to it.
    shift: Vec<f64>,
}

impl LinearModel<'_> {
    /// Completes the `certificate` of a fresh point of a convex problem: tries better dual points
    /// while the tolerance is not proven, and adds the rounding error of F to the gap.
    pub(super) fn prove_gap(
        &mut self,
        penalty: &dyn Structure,
        certificate: &mut Certificate,
        tolerance: Tolerance,
        (preconditioner, meter): (&mut Preconditioner, &mut dyn Meter),
    ) {
        let objective = certificate.objective;
        let enough = tolerance.relative * tolerance.magnitude(objective);
        let rounding = self.objective_error(objective, 0.1 * enough);
        let with_rounding = |gap: f64| {
            if gap + rounding <= objective { gap.max(0.0) + rounding } else { objective }
        };
        certificate.gap = certificate.gap.map(with_rounding);
        let is_met = |certificate: &Certificate| certificate.proven_gap() <= Some(enough);
        // No dual point will do while one coordinate's step still gains more than that.
        let is_hopeful = certificate.stationarity.powi(2) <= tolerance.relative.max(1e-12);
        if !is_hopeful || !self.is_intercept_fitted() {
            return;
        }
        let has_tails =
            || (0..self.design.rows()).any(|row| self.datafit.tail(&self.rows, row) != 0.0);
        let may_recede = penalty.has_free_coordinates() && self.design.ranks.any(has_tails());
        if (is_met(certificate) || certificate.is_zero) && !may_recede {
            return;
        }

        let mut face = self.face(penalty);
        if self.penalty(penalty) <= 0.25 * enough {
            // The penalty is too weak to matter, and may ask of dependent columns what cannot be.
            face.neg_gradient.fill(0.0);
            face.ridge.fill(0.0);
        }
        let (free, mut best) = (face.unpenalised(), None);
        let is_part = (1..face.coordinates.len()).contains(&free.coordinates.len());
        for face in is_part.then_some(&free).into_iter().chain([&face]) {
            if is_met(certificate) || certificate.is_zero || face.coordinates.is_empty() {
                break;
            }
            let slack = 0.05 * tolerance.relative;
            let Some(point) = self.corrected_dual_point(face, slack, preconditioner, meter) else {
                break;
            };
            let is_unbounded =
                face.lower.iter().chain(&face.upper).all(|bound| bound.is_infinite());
            let is_free = is_unbounded && face.coordinates == free.coordinates;
            certificate.recedes |= is_free && self.datafit.recedes_along(&point.shift);
            let gap = Some(with_rounding(self.gap_at(penalty, &point)));
            if gap < certificate.proven_gap() {
                self.design.shortcuts.note("corrected dual point");
                (certificate.gap, certificate.is_gap_proven, best) = (gap, true, Some(point.u));
                certificate.dual_infeasibility = 0.0;
            }
        }
        if may_recede {
            let (u, free) = (
                best.as_ref().unwrap_or(&self.point.loss_gradient),
                self.face(penalty).unpenalised(),
            );
            match self.recedes(&free, u, preconditioner, meter) {
                Some(recedes) => certificate.recedes = recedes,
                None => (certificate.is_gap_proven, certificate.is_zero) = (false, false),
            }
        }
        // The solve ends here, and an SVM's dual variables are read from the loss gradient.
        if let Some(u) = best.filter(|_| is_met(certificate)) {
            (self.point.loss_gradient, self.scored) = (u, None);
        }
    }

    /// The point at which F is stationary on `face`, but for `slack` times Ψ's gradient. None if the
    /// meter stops it.
    fn corrected_dual_point(
        &self,
        face: &Face,
        slack: f64,
        preconditioner: &mut Preconditioner,
        meter: &mut dyn Meter,
    ) -> Option<DualPoint> {
        let (columns, mut weights) = (&face.coordinates, self.row_curvatures());
        let (mut u, mut descent) = (self.point.loss_gradient.clone(), face.neg_gradient.clone());
        // Half of the error leaves room for its own change with u. If that is more, once again.
        let floors = |leaks: &[f64], u: &[f64]| -> Vec<f64> {
            let errors = self.product_errors(columns, leaks, u).into_iter().zip(&face.neg_gradient);
            errors.map(|(error, own)| (0.5 * error).max(slack * own.abs())).collect()
        };
        let (has_intercept, all) = (self.intercept.is_some(), Vec::from_iter(0..self.x.len()));
        let (mut means, mut leaks) = (vec![0.0; all.len()], vec![0.0; all.len()]);
        let (coupling, mut shift) =
            (self.datafit.hessian_product(&self.point.scores), vec![0.0; u.len()]);
        for _ in 0..MOST_CORRECTIONS {
            let hessian =
                Hessian::new(&self.design, (columns, &face.ridge), &weights, has_intercept)
                    .coupled(coupling.as_deref());
            let before = floors(&hessian.leaks, &u);
            let wanted = Accuracy { reduction: 0.0, floors: &before };
            let step = hessian.solve((&u, &descent), None, wanted, preconditioner, meter)?;
            (0..descent.len()).for_each(|k| descent[k] -= face.ridge[k] * step.x[k]);
            u = step.loss_gradient;
            add_scaled(&mut shift, 1.0, &step.scores);
            for (k, &j) in columns.iter().enumerate() {
                (means[j], leaks[j]) = (hessian.means[k], hessian.leaks[k]);
            }
            let is_accurate =
                before.iter().zip(floors(&hessian.leaks, &u)).all(|(then, now)| *then <= 1.5 * now);
            if !self.hold_in_domain(&mut u, &mut weights) && is_accurate {
                break;
            }
        }
        if self.intercept.is_some() {
            let sums = [u.iter().sum(), u.iter().map(|u| u.abs()).sum()];
            let [sum, size] = self.design.ranks.total(sums);
            // Without rows to take it up, the sum of what was held is left over.
            if sum.abs() > 1e-12 * size.max(self.point.gradient_size) {
                u.fill(0.0);
                shift.fill(f64::NAN);
            }
        }

        // A product is taken to be the nearest to a subgradient of Ψ that its rounding allows.
        let (mut neg_gradient, mut subgradient) = (vec![0.0; all.len()], vec![0.0; all.len()]);
        self.design.dot(&all, &u, &mut neg_gradient);
        add_scaled(&mut neg_gradient, -self.design.ranks.total([u.iter().sum()])[0], &means);
        columns.iter().zip(&face.neg_gradient).for_each(|(&j, own)| subgradient[j] = -own);
        for ((v, error), own) in
            neg_gradient.iter_mut().zip(self.product_errors(&all, &leaks, &u)).zip(subgradient)
        {
            *v = own.max(-*v - error).min(-*v + error);
        }
        Some(DualPoint { u, neg_gradient, shift })
    }

    /// Brings back the entries of `u` that have left the dual's domain, and takes their `weights`, so
    /// that they stay. The other rows make up the sum. Tells whether there were any.
    fn hold_in_domain(&self, u: &mut [f64], weights: &mut [f64]) -> bool {
        let mut sums = [0.0; 3];
        for (row, (u, weight)) in u.iter_mut().zip(&mut *weights).enumerate() {
            let nearest = self.datafit.nearest_dual(&self.rows, row, *u);
            if nearest != *u {
                (sums[0], sums[1]) = (sums[0] + 1.0, sums[1] + nearest - *u);
                (*u, *weight) = (nearest, 0.0);
            }
            sums[2] += *weight;
        }
        let [held, added, total] = self.design.ranks.total(sums);
        if held > 0.0 && total > 0.0 && self.intercept.is_some() {
            add_scaled(u, -added / total, weights);
        }
        held > 0.0
    }

    /// Fenchel and Young's inequality, term by term, with the point scaled into the dual's domain.
    fn gap_at(&self, penalty: &dyn Structure, point: &DualPoint) -> f64 {
        let groups = penalty.groups_of(self.x.len());
        let mut scratch = Vec::new();
        let mut fold = |scale: f64, first: f64, with: Term<'_>| {
            (0..groups.count()).fold(first, |so_far, group| {
                let entry = |j: usize| scale * point.neg_gradient[j];
                let [x, v] = self.read_group(groups.members(&group), entry, &mut scratch);
                with(so_far, group, x, v)
            })
        };
        let scale =
            fold(1.0, 1.0, &|scale, group, x, v| scale.min(penalty.dual_scale(group, x, v)));
        let own = fold(scale, 0.0, &|gap, group, x, v| gap + penalty.fenchel_gap(group, x, v));
        let scores = &self.point.scores;
        let by_rows =
            || self.datafit.fenchel_gap(&self.rows, &self.design, scores, &point.u, scale);
        own + self.datafit.gap_after(scores, &point.shift, scale).unwrap_or_else(by_rows)
    }

    /// A group's coordinates, and its entries of another vector.
    #[inline(always)]
    pub(super) fn read_group<'s>(
        &self,
        members: &[usize],
        entry: impl Fn(usize) -> f64,
        scratch: &'s mut Vec<f64>,
    ) -> [&'s [f64]; 2] {
        scratch.resize(2 * members.len(), 0.0);
        let (x, entries) = scratch.split_at_mut(members.len());
        match *members {
            [j] => (x[0], entries[0]) = (self.x[j], entry(j)),
            _ => (0..members.len())
                .for_each(|k| (x[k], entries[k]) = (self.x[members[k]], entry(members[k]))),
        }
        [x, entries]
    }
}
