//! How a solve can end.

use serde::{Deserialize, Serialize};

/// Why a solve stopped. A model that stops early is still returned, at its best point so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The certificate meets the tolerance.
    Converged,
    /// Rounding error leaves no further progress, and the tolerance is not met.
    Stalled,
    /// The limit on epochs was reached.
    MaxEpochs,
    /// The limit on time was reached.
    TimeLimit,
    /// The observer asked to stop.
    Cancelled,
    /// The objective fell to its target.
    TargetReached,
    /// There is no minimum: the objective falls for ever as unpenalised coefficients grow. The
    /// classes are separable, or a feature occurs only in rows whose count is zero.
    NoMinimum,
}

impl Status {
    /// The name in JSON and in messages, such as `"max_epochs"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::Stalled => "stalled",
            Self::MaxEpochs => "max_epochs",
            Self::TimeLimit => "time_limit",
            Self::Cancelled => "cancelled",
            Self::TargetReached => "target_reached",
            Self::NoMinimum => "no_minimum",
        }
    }
}

impl std::fmt::Display for Status {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(self.name())
    }
}
