//! The best point that a check has seen. A nonmonotone method may be stopped above it.

use super::Status;

pub(super) struct Best<P>(Option<(f64, P)>);

impl<P> Default for Best<P> {
    fn default() -> Self {
        Self(None)
    }
}

impl<P> Best<P> {
    pub fn offer(&mut self, value: f64, point: impl FnOnce() -> P) {
        if self.0.as_ref().is_none_or(|(best, _)| value < *best) {
            self.0 = Some((value, point()));
        }
    }

    /// The point to go back to, if the solve is cut short at a `value` that is higher by more than
    /// rounding.
    pub fn instead_of(self, value: f64, status: Status) -> Option<P> {
        let is_cut_short = !matches!(status, Status::Converged | Status::TargetReached);
        let (best, point) = self.0?;
        (is_cut_short && best < value - 1e-13 * value.abs()).then_some(point)
    }
}
