//! A model fitted at one strength.

use super::{Predictor, Strength};
use crate::solver::{Report, Status};

/// What a [`Trainer`](super::Trainer) returns.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Trained {
    /// The coefficients and classes.
    pub predictor: Predictor,
    /// The strength that was used, with a ratio turned into its λ.
    pub strength: Strength,
    /// One for each solve. That is one for each rule if classes are fitted against the rest, and
    /// otherwise a single one.
    pub reports: Vec<Report>,
}

impl Trained {
    /// [`Status::Converged`] if every solve did, and otherwise why the last of the others stopped.
    pub fn status(&self) -> Status {
        let mut statuses = self.reports.iter().map(|report| report.status);
        statuses.rfind(|&status| status != Status::Converged).unwrap_or(Status::Converged)
    }

    /// The sum of the solves' objectives.
    pub fn objective(&self) -> f64 {
        self.reports.iter().map(|report| report.objective).sum()
    }

    /// The sum of their gaps, if each has one.
    pub fn gap(&self) -> Option<f64> {
        self.reports.iter().map(|report| report.gap).sum()
    }

    /// Of a path's fits, at most the last keeps its dual variables.
    pub(super) fn drop_dual(&mut self) {
        self.predictor.rules.iter_mut().for_each(|rule| rule.dual = None);
    }

    /// Whether the observer or the clock ended a solve, so that no more should start.
    pub(super) fn is_cut_short(&self) -> bool {
        let is_cut =
            |report: &Report| matches!(report.status, Status::Cancelled | Status::TimeLimit);
        self.reports.iter().any(is_cut)
    }
}
