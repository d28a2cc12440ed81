//! What rounding error leaves of a linear model's objective and coefficients.

use super::LinearModel;
use crate::kernel::dot;
use crate::penalty::Structure;

/// A coefficient that adds less than this share to the scores is what rounding left of a zero.
const DUST: f64 = 256.0 * f64::EPSILON;

impl LinearModel<'_> {
    /// Σ w z², if the terms of each score z did not cancel.
    fn terms_squared(&self) -> f64 {
        let term = |&j: &usize| self.design.squares[j] * self.x[j] * self.x[j];
        let intercept = self.intercept.unwrap_or(0.0);
        self.support.iter().map(term).sum::<f64>() + self.total_weight * intercept * intercept
    }

    /// The most that F can be where every row is fitted exactly.
    pub(super) fn exact_fit_level(&self) -> f64 {
        let level = self.curvature_bound() * (64.0 * f64::EPSILON).powi(2) * self.terms_squared();
        // Terms can also be large because they cancel, and so be no measure of a good fit.
        level.min(1e-20 * self.first_objective)
    }

    /// About how far the computed F is from that of the returned coefficients. A pass over the
    /// support is spared if a rough figure is below `negligible`.
    pub(super) fn objective_error(&self, objective: f64, negligible: f64) -> f64 {
        // The errors of the scores are independent, so theirs in F add up as squares.
        let u = &self.point.loss_gradient;
        let [squares] = self.design.ranks.total([dot(u, u)]);
        let mut scores =
            f64::EPSILON * (self.terms_squared() / self.total_weight).sqrt() * squares.sqrt();
        if scores > negligible || scores.is_nan() {
            let terms = self.term_norms(&self.support, u).into_iter().zip(&self.support);
            scores = f64::EPSILON * crate::kernel::norm(terms.map(|(norm, &j)| norm * self.x[j]));
        }
        let (_, shift) = self.user_intercept(self.intercept.unwrap_or(0.0));
        4.0 * f64::EPSILON * objective + scores + 0.5 * self.point.total.curvature * shift * shift
    }

    /// For each of `columns`, the norm of the terms of its product with `vector`.
    pub(super) fn term_norms(&self, columns: &[usize], vector: &[f64]) -> Vec<f64> {
        let largest = vector.iter().fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.abs()));
        let largest = self.design.ranks.largest(largest);
        let squares: Vec<f64> = vector.iter().map(|entry| (entry / largest).powi(2)).collect();
        let stats = self.design.column_stats(columns, &squares);
        stats.into_iter().map(|stats| largest * stats.squares.sqrt()).collect()
    }

    /// A bound on the rounding error in the product of each of `columns` with `vector`, with a
    /// Hessian's `leaks` for them.
    pub(super) fn product_errors(
        &self,
        columns: &[usize],
        leaks: &[f64],
        vector: &[f64],
    ) -> Vec<f64> {
        let norms = self.term_norms(columns, vector).into_iter().zip(columns);
        let sums = norms.map(|(norm, &j)| norm * (self.design.entries(j) as f64).sqrt());
        let [size] = self.design.ranks.total([vector.iter().map(|entry| entry.abs()).sum()]);
        sums.zip(leaks).map(|(sum, leak)| 16.0 * f64::EPSILON * sum + leak * size).collect()
    }

    /// The intercept for the user's own target and columns, and what rounding it has lost.
    pub fn user_intercept(&self, own: f64) -> (f64, f64) {
        let centres = self.design.centres();
        let products = self.support.iter().filter_map(|&j| {
            Some((
                -centres.get(j).filter(|&&centre| centre != 0.0)?,
                self.x[j] * self.design.unit(j),
            ))
        });
        // Knuth's exact sum and a fused product keep what each operation loses.
        let add = |(sum, lost): (f64, f64), (a, b): (f64, f64)| {
            let (term, next) = (a * b, sum + a * b);
            let taken = next - sum;
            (next, lost + (sum - (next - taken)) + (term - taken) + a.mul_add(b, -term))
        };
        let (sum, lost) = products.chain([(self.level, 1.0)]).fold((own, 0.0), add);
        add((sum, 0.0), (lost, 1.0))
    }

    /// Sets to zero what is dust beside the other coefficients, where Ψ has a kink there. That is
    /// left where a column ties with another, as the two levels of a category do.
    pub(super) fn sweep_dust(&mut self, penalty: &dyn Structure) {
        let size = self.terms_squared().min(self.first_objective / self.curvature_bound());
        let is_dust =
            |&j: &usize| self.centred_norm_sq(j) * self.x[j] * self.x[j] <= DUST * DUST * size;
        if !self.support.iter().any(is_dust) {
            return;
        }
        let (face, mut x) = (self.face(penalty), self.x.clone());
        for (k, j) in face.coordinates.iter().enumerate().filter(|(_, j)| is_dust(j)) {
            if face.lower[k] == -x[*j] || face.upper[k] == -x[*j] {
                x[*j] = 0.0;
            }
        }
        let groups =
            penalty.groups().into_iter().flat_map(|all| (0..all.count()).map(|k| all.part(k)));
        groups.filter(|members| members.iter().all(is_dust)).flatten().for_each(|&j| x[j] = 0.0);
        self.x = x;
        penalty.make_feasible(&mut self.x);
        self.find_support();
    }
}
