//! Newton's step on F itself, over the coordinates at which Ψ is smooth, with a line search.

use super::LinearModel;
use crate::kernel::{ColumnStats, add_scaled, dot};
use crate::linalg::{Accuracy, Face, Hessian, NewtonStep, Preconditioner};
use crate::loss::Derivatives;
use crate::penalty::Structure;
use crate::tune::Meter;

/// A line search ends where the slope has shrunk by this factor.
const FLATNESS: f64 = 0.01;
/// A step this many times Newton's shows a loss's exponential tail, down which the next goes on.
const TAIL_LENGTH: f64 = 4.0;
/// The share of a loss's largest curvature that its straight parts are given where no ridge helps.
const LEAST_CURVATURE: f64 = 1e-10;

/// What some Newton steps did.
#[derive(Clone, Copy, Default)]
pub(crate) struct Descent {
    /// The fall of F that the last step promised: near the minimum, what was left to gain.
    pub promise: f64,
    /// The share of the last step that was taken.
    pub length: f64,
    pub products: u32,
}

impl LinearModel<'_> {
    /// The coordinates at which f and Ψ are smooth and f is not constant. Its `neg_gradient` is Ψ's.
    pub(super) fn face(&self, penalty: &dyn Structure) -> Face {
        let Some(groups) = penalty.groups() else {
            let mut face = Face::with_capacity(self.support.len());
            for (j, x) in self.x.iter().enumerate().filter(|(j, _)| self.centred_norm_sq(*j) > 0.0)
            {
                penalty.pieces(j, &[*x], &mut |_, piece| face.push(j, *x, piece));
            }
            return face;
        };
        let (mut face, mut x, mut pieces) = (Face::default(), Vec::new(), Vec::new());
        for group in 0..groups.count() {
            let members = groups.part(group);
            x.clear();
            x.extend(members.iter().map(|&j| self.x[j]));
            penalty.pieces(group, &x, &mut |k, piece| pieces.push((members[k], piece)));
        }
        pieces.retain(|&(column, _)| self.centred_norm_sq(column) > 0.0);
        pieces.sort_unstable_by_key(|&(column, _)| column);
        pieces.into_iter().for_each(|(column, piece)| face.push(column, self.x[column], piece));
        face
    }

    /// By row, the diagonal of g's Hessian.
    pub(super) fn row_curvatures(&self) -> Vec<f64> {
        match self.has_constant_hessian() {
            true => (0..self.design.rows()).map(|row| self.rows.weight(row)).collect(),
            false => self.point.curvatures.clone(),
        }
    }

    /// Some columns' statistics under these weights. The sums are only known with an intercept.
    ///
    /// No column is read if they are a multiple of the rows' own, as they are at x = 0.
    pub(super) fn stats_under(&self, columns: &[usize], weights: &[f64]) -> Vec<ColumnStats> {
        let (design, own) = (&self.design, |row: usize| self.rows.weight(row));
        let first = (0..weights.len()).find(|&row| own(row) > 0.0);
        let factor = design.ranks.largest(first.map_or(0.0, |row| weights[row] / own(row)));
        let differs = |(row, weight): (usize, &f64)| {
            (weight - factor * own(row)).abs() > 4.0 * f64::EPSILON * weight
        };
        if design.ranks.any(weights.iter().enumerate().any(differs)) {
            return design.column_stats(columns, weights);
        }
        let stats = |&j: &usize| {
            let sum = design.means.get(j).map_or(0.0, |mean| mean * self.total_weight);
            ColumnStats { sum: factor * sum, squares: factor * design.squares[j], dot: 0.0 }
        };
        columns.iter().map(stats).collect()
    }

    /// What `job` makes of the Hessian of least squares with this `penalty`, if that is a ridge on
    /// every coordinate.
    pub fn with_ridge_hessian<R>(
        &self,
        penalty: &dyn Structure,
        job: impl FnOnce(&Hessian<'_>) -> Option<R>,
    ) -> Option<R> {
        let (face, weights) = (self.face(penalty), self.row_curvatures());
        face.ridge.iter().all(|&ridge| ridge > 0.0).then_some(())?;
        let (columns, has_intercept) = (&face.coordinates, self.intercept.is_some());
        let rows = (&weights[..], self.stats_under(columns, &weights));
        job(&Hessian::with_stats(&self.design, (columns, &face.ridge), rows, has_intercept))
    }

    /// Takes Newton's step, and up to `most` in all while they end at a kink or in a tail. Each shrinks the
    /// gradient by `reduction`. `gradient` is f's by column, and `stats` are under the rows'
    /// curvatures, if known. None if the meter stops it.
    pub(super) fn descend(
        &mut self,
        penalty: &dyn Structure,
        (mut gradient, mut stats): (Option<&[f64]>, Option<&[ColumnStats]>),
        (reduction, most): (f64, usize),
        preconditioner: &mut Preconditioner,
        meter: &mut dyn Meter,
    ) -> Option<Descent> {
        let (mut descent, first_loss) = (Descent::default(), self.point.total.value);
        for _ in 0..most.min(100) {
            let face = self.face(penalty);
            let (columns, u) = (&face.coordinates, &self.point.loss_gradient);
            if columns.is_empty() {
                break;
            }
            // Without a ridge, a step would be without end on a slope where no row has curvature,
            // and on the rounding error along dependent columns.
            let is_definite = face.ridge.iter().all(|&ridge| ridge > 0.0);
            let mut weights = self.row_curvatures();
            if !is_definite {
                let least = LEAST_CURVATURE * self.curvature_bound();
                let is_straight =
                    |row| self.datafit.straight_for(&self.rows, row, self.point.scores[row]) > 0.0;
                let straight = weights
                    .iter_mut()
                    .enumerate()
                    .filter(|(row, own)| **own == 0.0 && is_straight(*row));
                straight.for_each(|(row, own)| *own = least * self.rows.weight(row));
            }
            let has_intercept = self.intercept.is_some();
            let stats = match stats.take() {
                Some(all) if is_definite => columns.iter().map(|&j| all[j]).collect(),
                _ => self.stats_under(columns, &weights),
            };
            let hessian = Hessian::with_stats(
                &self.design,
                (columns, &face.ridge),
                (&weights, stats),
                has_intercept,
            );
            let coupling = self.datafit.hessian_product(&self.point.scores);
            let hessian = hessian.coupled(coupling.as_deref());
            let floors = (!is_definite).then(|| self.product_errors(columns, &hessian.leaks, u));
            let accuracy = Accuracy { reduction, floors: floors.as_deref().unwrap_or_default() };
            let known = gradient.take().map(|all| columns.iter().map(|&j| all[j]).collect());
            let step =
                hessian.solve((u, &face.neg_gradient), known, accuracy, preconditioner, meter)?;

            drop(coupling);
            let [loss_slope] = self.design.ranks.total([dot(u, &step.scores)]);
            let own = Derivatives {
                value: 0.0,
                slope: -dot(&face.neg_gradient, &step.x),
                curvature: step.x.iter().zip(&face.ridge).map(|(d, ridge)| d * ridge * d).sum(),
            };
            let (slope, longest) = (loss_slope + own.slope, face.reach(&step.x));
            (descent.promise, descent.products) = (-0.5 * slope, descent.products + step.products);
            if !(slope < 0.0 && slope.is_finite()) {
                descent.promise = 0.0;
                break;
            }
            let length = self.search_line(&step.scores, own, slope, longest);
            self.advance(penalty, &face, &step, length);
            descent.length = length;
            let is_tail = length >= TAIL_LENGTH && self.point.total.value > 1e-13 * first_loss;
            if length < longest && !is_tail {
                break;
            }
        }
        Some(descent)
    }

    /// The length, up to `longest`, at which F is about least along a step. That moves the scores by
    /// `shift`, Ψ has the derivatives `own` along it, and F starts at `first_slope`.
    fn search_line(&self, shift: &[f64], own: Derivatives, first_slope: f64, longest: f64) -> f64 {
        let (mut short, mut long, mut length) = (0.0, f64::INFINITY, longest.min(1.0));
        for _ in 0..80 {
            let loss =
                self.datafit.along(&self.rows, &self.design, &self.point.scores, shift, length);
            let slope = loss.slope + own.slope + own.curvature * length;
            let value = loss.value + (own.slope + 0.5 * own.curvature * length) * length;
            let has_fallen = slope <= 0.0 || value <= self.point.total.value * (1.0 + 1e-14);
            if has_fallen && slope.abs() <= -FLATNESS * first_slope
                || slope < 0.0 && length == longest
            {
                return length;
            }
            let width = long - short;
            *(if slope < 0.0 { &mut short } else { &mut long }) = length;
            let newton = length - slope / (loss.curvature + own.curvature);
            length = match long - short {
                f64::INFINITY => newton.max(1.2 * length).min(64.0 * length).min(longest),
                left if short < newton && newton < long && left < 0.6 * width => newton,
                _ if short == 0.0 => long / 16.0,
                _ => short.sqrt() * long.sqrt(),
            };
        }
        short
    }

    /// Moves by `length` times the step, and carries the scores along.
    fn advance(&mut self, penalty: &dyn Structure, face: &Face, step: &NewtonStep, length: f64) {
        for (k, (&j, &d)) in face.coordinates.iter().zip(&step.x).enumerate() {
            let bound = if d > 0.0 { face.upper[k] } else { face.lower[k] };
            self.x[j] +=
                if (length * d).abs() >= (1.0 - 1e-14) * bound.abs() { bound } else { length * d };
        }
        penalty.make_feasible(&mut self.x);
        self.intercept = self.intercept.map(|intercept| intercept + length * step.intercept);
        add_scaled(&mut self.point.scores, length, &step.scores);
        self.scored = None;
        self.find_support();
        self.evaluate();
        self.fit_intercept();
    }
}
