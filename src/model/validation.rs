//! What cross-validation found.

use super::{Measure, Strength, Trained};
use crate::solver::Status;

/// Held-out errors along a path. If the run was cut short, the lists end early: `errors` then rests
/// on the folds that got furthest.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Validation {
    /// What the errors are means of.
    pub measure: Measure,
    /// The grid.
    pub strengths: Vec<Strength>,
    /// The fit to all rows at each strength, without dual variables.
    pub path: Vec<Trained>,
    /// For each row, the fold that holds it out.
    pub assignment: Vec<usize>,
    /// For each fold, its held-out error at each strength.
    pub fold_errors: Vec<Vec<f64>>,
    /// For each fold, how its fit at each strength ended.
    pub fold_statuses: Vec<Vec<Status>>,
    /// At each strength, the folds' mean error, weighted by their held-out weight.
    pub errors: Vec<f64>,
    /// The standard error of each of those means.
    pub standard_errors: Vec<f64>,
}

impl Validation {
    /// The position of the least error; of equal ones, that of the greatest strength.
    pub fn best(&self) -> Option<usize> {
        self.strongest_within(self.errors.iter().copied().reduce(f64::min)?)
    }

    /// The position of the greatest strength whose error is within one standard error of the best.
    pub fn one_standard_error(&self) -> Option<usize> {
        let best = self.best()?;
        self.strongest_within(self.errors[best] + self.standard_errors[best]).or(Some(best))
    }

    /// [`Status::Converged`] if every fit did. Otherwise what cut the run short or, failing that,
    /// why the first of the others stopped.
    pub fn status(&self) -> Status {
        let whole = self.path.iter().map(Trained::status);
        let all = whole.chain(self.fold_statuses.iter().flatten().copied());
        let urgency = |status: &Status| match status {
            Status::Cancelled => 0,
            Status::TimeLimit => 1,
            Status::Converged => 3,
            _ => 2,
        };
        all.min_by_key(urgency).unwrap_or(Status::Cancelled)
    }

    fn strongest_within(&self, limit: f64) -> Option<usize> {
        let within = (0..self.errors.len()).rev().filter(|&place| self.errors[place] <= limit);
        within.max_by(|&a, &b| self.strengths[a].value().total_cmp(&self.strengths[b].value()))
    }

    /// Fills in the means and their standard errors, given each fold's held-out weight, for `most`
    /// strengths at most.
    pub(super) fn summarise(&mut self, weights: &[f64], most: usize) {
        let reach = self.fold_errors.iter().map(Vec::len).max().unwrap_or(0);
        let folds = self.fold_errors.iter().zip(weights).filter(|(fold, _)| fold.len() == reach);
        let total: f64 = folds.clone().map(|(_, weight)| weight).sum();
        let freedom = folds.clone().count().saturating_sub(1).max(1) as f64;
        for place in 0..reach.min(most) {
            let shares = folds.clone().map(|(errors, weight)| (errors[place], weight / total));
            let mean: f64 = shares.clone().map(|(error, share)| share * error).sum();
            // By `hypot`, since the square of a squared error can overflow.
            let deviations = shares.map(|(error, share)| share.sqrt() * (error - mean));
            self.errors.push(mean);
            self.standard_errors.push(deviations.fold(0.0, f64::hypot) / freedom.sqrt());
        }
    }
}
