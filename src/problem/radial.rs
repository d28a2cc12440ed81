//! Newton's step on the lengths of the groups, whose directions stay.
//!
//! A group's gradient must lie in a ball. Once its part along x is right, what is left runs along
//! the ball's edge, and costs the gap only its square. So half of the digits are enough.

use faer::Mat;

use super::LinearModel;
use crate::constants::RADIAL_PASSES;
use crate::kernel::{add_scaled, dot};
use crate::linalg::{cholesky, has_room_for_products, upper_products};
use crate::penalty::Structure;
use crate::tune::{Unmetered, cost};

impl LinearModel<'_> {
    /// The nonzero groups, if Ψ is a sum of their norms and a step on their lengths is cheap.
    pub fn radial_groups(&self, penalty: &dyn Structure) -> Option<Vec<usize>> {
        let all = penalty.groups().filter(|_| {
            penalty.is_sum_of_norms() && self.datafit.is_convex() && self.rows.envelope.is_none()
        })?;
        let is_active = |&group: &usize| all.part(group).iter().any(|&j| self.x[j] != 0.0);
        let (groups, design) = (Vec::from_iter((0..all.count()).filter(is_active)), &self.design);
        let pass = cost::shared_pass(design, design.entries_of(&self.support));
        let bytes = design.total_rows * groups.len() * size_of::<f64>();
        let is_cheap =
            cost::factored_products(design, groups.len(), design.total_rows) < RADIAL_PASSES * pass;
        let fits = || {
            4 * bytes <= cost::gram_limit(design, None) && has_room_for_products(design, 2 * bytes)
        };
        (is_cheap && fits()).then_some(groups)
    }

    /// Takes that step from a fresh point, if it lowers F. The point is left fresh.
    pub fn step_radially(&mut self, penalty: &dyn Structure) {
        let (Some(groups), Some(all)) = (self.radial_groups(penalty), penalty.groups()) else {
            return;
        };
        let (design, weights, count) = (&self.design, self.row_curvatures(), groups.len());
        let [total] = design.ranks.total([weights.iter().sum()]);
        // By group: the scores that it adds, and then F's slope, Ψ and the mean along it.
        let mut scores = Mat::zeros(design.rows(), count);
        let (mut sums, mut values) = (vec![0.0; 2 * count], Vec::new());
        for (k, &group) in groups.iter().enumerate() {
            let (x, own) = (
                Vec::from_iter(all.part(group).iter().map(|&j| self.x[j])),
                scores.col_as_slice_mut(k),
            );
            design.add(all.part(group), &x, None, own);
            (sums[k], sums[count + k]) =
                (dot(own, &self.point.loss_gradient), dot(own, &weights) / total);
            values.push(penalty.value(group, &x));
        }
        design.ranks.sum(&mut sums);
        let (slopes, means) = sums.split_at_mut(count);
        add_scaled(slopes, 1.0, &values);
        if self.intercept.is_none() {
            means.fill(0.0);
        }
        let roots = Vec::from_iter(weights.iter().map(|weight| weight.sqrt()));
        for (k, mean) in means.iter().enumerate() {
            scores
                .col_as_slice_mut(k)
                .iter_mut()
                .zip(&roots)
                .for_each(|(z, root)| *z = (*z - mean) * root);
        }
        let mut products = vec![0.0; count * count];
        let upper = faer::MatMut::from_column_major_slice_mut(&mut products, count, count);
        upper_products(&design.team, scores.as_ref(), upper);
        design.ranks.sum(&mut products);
        let entry = |k: usize, l: usize| {
            products[k.max(l) * count + k.min(l)] * (1.0 + 1e-10 * f64::from(k == l))
        };
        let (mut lower, step) = (Mat::from_fn(count, count, entry), slopes);
        if count == 0
            || cholesky::factorise(&design.team, lower.as_mut(), &mut Unmetered) != Some(true)
        {
            return;
        }
        step.iter_mut().for_each(|slope| *slope = -*slope);
        cholesky::solve(lower.as_ref(), step, &mut []);
        // A group that would pass through zero has to leave first.
        if !step.iter().all(|&change| change > -1.0) {
            return;
        }

        let (before, old) = (self.point.total.value, (self.x.clone(), self.intercept));
        for (&group, change) in groups.iter().zip(&*step) {
            all.part(group).iter().for_each(|&j| self.x[j] *= 1.0 + change);
        }
        self.intercept = self.intercept.map(|intercept| intercept - dot(means, step));
        self.refresh();
        if self.point.total.value + dot(&values, step) <= before * (1.0 + 1e-14) {
            return self.design.shortcuts.note("step on the groups' lengths");
        }
        (self.x, self.intercept) = old;
        self.refresh();
    }
}
