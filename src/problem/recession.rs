//! Finds out that F has no minimum, because it falls for ever along unpenalised coordinates.
//!
//! That takes rows whose loss only tends to its least value: any row of a logistic regression, and
//! a count of zero. By the time that a solve seems to be over, their loss is next to nothing.

use super::LinearModel;
use crate::linalg::{Accuracy, Face, Hessian, Preconditioner};
use crate::tune::Meter;

/// The slope of a row's loss below which it may be on its way to infinity.
const VANISHING: f64 = 1e-6;
/// The share of a direction's largest change of score that counts as none.
const NO_CHANGE: f64 = 1e-9;

impl LinearModel<'_> {
    /// Whether x, less its part that the other rows see, is a direction in which the rows that have
    /// all but vanished from the dual point `u` go on falling. None if the meter stops it.
    pub(super) fn recedes(
        &self,
        free: &Face,
        u: &[f64],
        preconditioner: &mut Preconditioner,
        meter: &mut dyn Meter,
    ) -> Option<bool> {
        let (rows, ranks, columns) = (0..u.len(), &self.design.ranks, &free.coordinates);
        let tail = |row: usize| self.datafit.tail(&self.rows, row);
        let has_vanished = |row: usize| {
            tail(row) != 0.0 && -tail(row) * u[row] <= VANISHING * self.rows.weight(row)
        };
        let counted = rows.clone().filter(|&row| self.rows.weight(row) > 0.0);
        if columns.is_empty() || !ranks.any(counted.clone().any(has_vanished)) {
            return Some(false);
        }
        let is_seen = |row: usize| self.rows.weight(row) > 0.0 && !has_vanished(row);
        let weights: Vec<f64> = rows.map(|row| f64::from(is_seen(row))).collect();
        let mut direction: Vec<f64> = columns.iter().map(|&j| self.x[j]).collect();
        let mut change = vec![self.intercept.unwrap_or(0.0); u.len()];
        self.design.add(columns, &direction, None, &mut change);

        // Least squares takes out what the other rows see.
        let weighted =
            |change: &[f64]| Vec::from_iter(change.iter().zip(&weights).map(|(z, w)| z * w));
        let [sum, count] = ranks.total([weighted(&change).iter().sum(), weights.iter().sum()]);
        if self.intercept.is_some() && count > 0.0 {
            change.iter_mut().for_each(|change| *change -= sum / count);
        }
        let (seen, zeros) = (weighted(&change), vec![0.0; columns.len()]);
        let hessian =
            Hessian::new(&self.design, (columns, &zeros), &weights, self.intercept.is_some());
        let accuracy = Accuracy {
            reduction: 0.0,
            floors: &self.product_errors(columns, &hessian.leaks, &seen),
        };
        let step = hessian.solve((&seen, &zeros), None, accuracy, preconditioner, meter)?;
        direction.iter_mut().zip(step.x).for_each(|(d, step)| *d += step);
        change.iter_mut().zip(step.scores).for_each(|(change, step)| *change += step);

        let [fall, rise] =
            counted.fold([0.0_f64; 2], |[fall, rise], row| match tail(row) * change[row] {
                onwards if onwards > 0.0 => [fall.max(onwards), rise],
                _ => [fall, rise.max(change[row].abs())],
            });
        let (fall, rise) = (ranks.largest(fall), ranks.largest(rise));
        let is_blocked = |(k, &d): (usize, &f64)| {
            (if d > 0.0 { free.upper[k] } else { free.lower[k] }).is_finite()
                && d.abs() * self.centred_norm_sq(columns[k]).sqrt() > NO_CHANGE * fall
        };
        // A score has come a long way if its loss has vanished for that reason.
        Some(
            fall > 1.0 && rise <= NO_CHANGE * fall && !direction.iter().enumerate().any(is_blocked),
        )
    }
}
