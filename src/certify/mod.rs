//! The only place that can say [`Status::Converged`].
//!
//! Everything else steers by an [`Estimate`], which may rest on low precision, old gradients or a
//! running residual. [`accept`] takes nothing but an [`Exact`].

mod estimate;
mod status;
#[cfg(test)]
mod tests;

pub(crate) use estimate::{Certificate, Estimate};
pub use status::Status;

/// The result of `Problem::check`: every figure is computed afresh from x, in `f64`.
pub(crate) struct Exact(Estimate);

impl Exact {
    /// The caller vouches that nothing carried along by steps went into `figures`.
    pub fn afresh(figures: Estimate) -> Self {
        assert!(!figures.is_partial, "a check reads every coordinate that may move");
        Self(figures)
    }

    pub fn certificate(&self) -> &Certificate {
        &self.0.certificate
    }

    pub fn into_estimate(self) -> Estimate {
        self.0
    }
}

/// How near to optimal is near enough.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance {
    pub relative: f64,
    /// What the user's objective has beyond the solver's.
    pub shift: f64,
}

impl Tolerance {
    /// The size that the tolerance is relative to. A shifted objective can pass through zero.
    pub fn magnitude(self, objective: f64) -> f64 {
        (objective + self.shift).abs().max(1e-3 * objective.abs()).min(objective.abs())
    }

    /// The number that the tolerance bounds.
    pub fn error(self, certificate: &Certificate) -> f64 {
        match certificate.gap {
            _ if !certificate.objective.is_finite() => f64::INFINITY,
            _ if certificate.is_zero => 0.0,
            Some(gap) if gap.is_nan() => f64::INFINITY,
            Some(gap) => {
                (gap / self.magnitude(certificate.objective)).max(certificate.dual_infeasibility)
            }
            None => certificate.stationarity.max(f64::EPSILON),
        }
    }

    /// Whether a check is worth its cost.
    pub fn may_be_met(self, estimate: &Estimate) -> bool {
        self.error(&estimate.certificate) <= self.relative
    }
}

/// [`Status::Converged`] if the check proves it, or [`Status::NoMinimum`] if it proves that.
pub(crate) fn accept(exact: &Exact, tolerance: Tolerance) -> Option<Status> {
    let certificate = Certificate { gap: exact.certificate().proven_gap(), ..*exact.certificate() };
    match tolerance.error(&certificate) <= tolerance.relative {
        _ if certificate.recedes => Some(Status::NoMinimum),
        true => Some(Status::Converged),
        false => None,
    }
}
