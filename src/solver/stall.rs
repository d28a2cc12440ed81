//! What the loop remembers of earlier turns: whether they still gain, and the best point so far.

use super::Outcome;
use crate::certify::{Certificate, Status, Tolerance};
use crate::problem::Iterate;

/// Checks in a row without progress that make a stall.
const PATIENCE: u32 = 6;

pub(super) struct Stall {
    least_error: f64,
    least_value: f64,
    /// Checks since either fell.
    pub idle_checks: u32,
}

impl Stall {
    pub fn new() -> Self {
        Self { least_error: f64::INFINITY, least_value: f64::INFINITY, idle_checks: 0 }
    }

    pub fn is_suspected(&self) -> bool {
        self.idle_checks > 0
    }

    /// Takes the figures after a turn with this `outcome`, and says if it is time to give up.
    pub fn observe(
        &mut self,
        certificate: &Certificate,
        tolerance: Tolerance,
        outcome: Outcome,
    ) -> Option<Status> {
        let error = tolerance.error(certificate);
        let value = certificate.minimised + outcome.headroom;
        if error < 0.9 * self.least_error
            || value < self.least_value - 8.0 * f64::EPSILON * value.abs()
        {
            let (least_error, least_value) =
                (self.least_error.min(error), self.least_value.min(value));
            *self = Self { least_error, least_value, idle_checks: 0 };
        } else if !outcome.is_incomplete {
            self.idle_checks += 1;
        }
        (self.idle_checks >= PATIENCE).then_some(Status::Stalled)
    }
}

/// The lowest point seen. A nonmonotone method may be stopped above it.
#[derive(Default)]
pub(super) struct Best(Option<(f64, Iterate)>);

impl Best {
    pub fn offer(&mut self, value: f64, point: impl FnOnce() -> Iterate) {
        if self.0.as_ref().is_none_or(|(best, _)| value < *best) {
            self.0 = Some((value, point()));
        }
    }

    /// The point to go back to, if the solve is cut short at a `value` that is higher by more than
    /// rounding.
    pub fn instead_of(self, value: f64, status: Status) -> Option<Iterate> {
        let (best, point) = self.0?;
        let is_cut_short =
            !matches!(status, Status::Converged | Status::TargetReached | Status::NoMinimum);
        (is_cut_short && best < value - 1e-13 * value.abs()).then_some(point)
    }
}
