//! The losses that a model can have, and the targets that each takes.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, require, require_non_negative, require_positive};
use crate::loss::{self, Datafit, Insensitive, RowLoss, SeparableDatafit, Ties, Tweedie};

/// The loss of a sample with score z and target y. For a classifier, y is +1 for the larger of the
/// two labels and −1 for the other.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Loss {
    /// ½(z − y)²
    Squared,
    /// ln(1 + exp(−yz))
    Logistic,
    /// ½(z − y)² while |z − y| ≤ δ, then δ|z − y| − ½δ².
    Huber {
        /// δ, in the target's units.
        delta: f64,
    },
    /// exp(z) − yz
    Poisson,
    /// max(0, 1 − yz)
    Hinge,
    /// With s = 1 − yz: 0 for s ≤ 0, s²/(2γ) up to γ, then s − γ/2.
    SmoothedHinge {
        /// γ
        smoothing: f64,
    },
    /// max(0, 1 − yz)²
    SquaredHinge,
    /// c²/2 · ln(1 + (z − y)²/c²), which is not convex.
    Cauchy {
        /// c, in the target's units.
        scale: f64,
    },
    /// ln Σ_k exp z_k − z_y, with a score for each class. The intercepts add up to 0.
    Multinomial,
    /// Cox's negative log partial likelihood, of times and their [events](super::Data::events). It
    /// has no intercept.
    Cox {
        /// The rule for events at equal times.
        ties: Ties,
    },
    /// y exp(−z) + z − ln y − 1: half of the gamma deviance, with the log link.
    Gamma,
    /// Half of Tweedie's unit deviance, with the log link. It is convex for powers from 1 to 2.
    Tweedie {
        /// The power of the mean that the variance grows with: not between 0 and 1.
        power: f64,
    },
    /// With r = y − z: q·r above 0, and (q − 1)·r below.
    Quantile {
        /// q, between 0 and 1.
        quantile: f64,
    },
    /// max(0, |y − z| − ε)
    EpsilonInsensitive {
        /// ε, in the target's units.
        epsilon: f64,
    },
    /// max(0, |y − z| − ε)²
    SquaredEpsilonInsensitive {
        /// ε, in the target's units.
        epsilon: f64,
    },
}

/// Evaluates `$body` with `$own` as the [`RowLoss`] of `$loss`, whose type differs from loss to loss.
macro_rules! with_row_loss {
    ($loss:expr, |$own:ident| $body:expr) => {
        with_row_loss!($loss, $own, $body,
            Loss::Squared => loss::Squared,
            Loss::Logistic => loss::Logistic,
            Loss::Huber { delta } => loss::Huber { delta },
            Loss::Poisson => loss::Poisson,
            Loss::Cauchy { scale } => loss::Cauchy { scale },
            Loss::Hinge | Loss::SmoothedHinge { .. } | Loss::SquaredHinge => $loss.as_hinge(),
            Loss::Gamma => Tweedie::new(2.0),
            Loss::Tweedie { power } => Tweedie::new(power),
            Loss::Quantile { quantile } => Insensitive::quantile(quantile),
            Loss::EpsilonInsensitive { epsilon } => Insensitive::absolute(epsilon),
            Loss::SquaredEpsilonInsensitive { epsilon } => Insensitive::squared(epsilon))
    };
    ($loss:expr, $own:ident, $body:expr, $($pattern:pat => $row_loss:expr),*) => {
        match $loss {
            $($pattern => {
                let $own = $row_loss;
                $body
            })*
            Loss::Multinomial | Loss::Cox { .. } => unreachable!("not the loss of a single score"),
        }
    };
}

impl Loss {
    /// Whether the target is a class.
    pub fn is_classification(self) -> bool {
        matches!(self, Self::Logistic | Self::Multinomial) || self.is_hinge()
    }

    /// Whether this is one of the three hinges.
    pub fn is_hinge(self) -> bool {
        matches!(self, Self::Hinge | Self::SmoothedHinge { .. } | Self::SquaredHinge)
    }

    /// Whether the target is the time to an event.
    pub fn is_survival(self) -> bool {
        matches!(self, Self::Cox { .. })
    }

    /// Whether a score is the logarithm of the predicted mean.
    pub fn has_log_link(self) -> bool {
        matches!(self, Self::Poisson | Self::Gamma | Self::Tweedie { .. })
    }

    /// Checks one value of a target.
    ///
    /// # Errors
    /// Says what this loss needs, such as an amount above 0.
    pub fn check_target(self, value: f64) -> Result<()> {
        self.refusal(value).map_or(Ok(()), |cause| Err(Error::Target(cause)))
    }

    pub(super) fn refusal(self, value: f64) -> Option<String> {
        let need = match self {
            _ if value > 0.0 => return None,
            Self::Gamma => "the gamma loss needs amounts above 0",
            Self::Tweedie { power: 2.0.. } => {
                "the Tweedie loss, from the power 2 on, needs amounts above 0"
            }
            _ if value == 0.0 => return None,
            Self::Tweedie { power: 1.0.. } => "the Tweedie loss needs amounts of 0 or more",
            Self::Poisson => "the Poisson loss needs counts of 0 or more",
            Self::Cox { .. } => "the Cox loss needs times of 0 or more",
            _ => return None,
        };
        Some(format!("{need}, not {value}"))
    }

    pub(super) fn validate(self) -> Result<()> {
        match self {
            Self::Huber { delta } => require_positive("the Huber loss's delta", delta),
            Self::SmoothedHinge { smoothing } => require_positive("the smoothing", smoothing),
            Self::Cauchy { scale } => require_positive("the Cauchy loss's scale", scale),
            Self::Tweedie { power } => {
                let exists = power.is_finite() && (power <= 0.0 || power >= 1.0);
                require(
                    exists,
                    "the Tweedie loss's power",
                    "finite, and not between 0 and 1",
                    power,
                )
            }
            Self::Quantile { quantile } => require(
                quantile > 0.0 && quantile < 1.0,
                "the quantile",
                "between 0 and 1",
                quantile,
            ),
            Self::EpsilonInsensitive { epsilon } | Self::SquaredEpsilonInsensitive { epsilon } => {
                require_non_negative("epsilon", epsilon)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn is_convex(self) -> bool {
        self.is_survival()
            || self == Self::Multinomial
            || with_row_loss!(self, |own| own.is_convex())
    }

    /// Whether steps need a smooth envelope in its place.
    pub(super) fn has_kink(self) -> bool {
        matches!(self, Self::Hinge | Self::Quantile { .. } | Self::EpsilonInsensitive { .. })
    }

    /// The residual up to which it is flat.
    pub(super) fn tube(self) -> f64 {
        if let Self::EpsilonInsensitive { epsilon } = self { epsilon } else { 0.0 }
    }

    /// Whether it depends on the score and the target only through their difference.
    pub(super) fn is_of_residual(self) -> bool {
        !(self.is_classification() || self.has_log_link() || self.is_survival())
    }

    /// A hinge's smoothing, and the upper bound of its dual variables.
    pub(super) fn as_hinge(self) -> loss::SmoothHinge {
        let (smoothing, cap) = match self {
            Self::SmoothedHinge { smoothing } => (smoothing, 1.0),
            Self::SquaredHinge => (0.5, f64::INFINITY),
            _ => (0.0, 1.0),
        };
        loss::SmoothHinge { smoothing, cap }
    }

    /// The loss of the score `z`, above its least for the target `y`. Not for multinomial or Cox.
    pub(super) fn value(self, z: f64, y: f64) -> f64 {
        with_row_loss!(self, |own| own.at(z, y).value)
    }

    /// Not for multinomial or Cox.
    pub(super) fn datafit(self) -> Box<dyn Datafit> {
        with_row_loss!(self, |own| Box::new(SeparableDatafit(own)))
    }
}
