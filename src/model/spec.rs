//! What to fit, apart from any data.

use super::Loss;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result, check_length, require, require_non_negative, require_positive};

/// A built-in penalty at the strength λ. With several scores in a row, a group holds all of its
/// features' coefficients, and its size is still the number of features.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "name", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Regularizer {
    /// λ‖x‖₁
    L1,
    /// λ/2 ‖x‖²
    L2,
    /// λ(ρ‖x‖₁ + (1 − ρ)/2 ‖x‖²)
    ElasticNet {
        /// ρ, from 0 to 1.
        l1_ratio: f64,
    },
    /// λ Σ √size_g ‖x_g‖₂
    Group {
        /// A label for each feature; equal labels form a group.
        groups: Vec<usize>,
    },
    /// λ(ρ‖x‖₁ + (1 − ρ) Σ √size_g ‖x_g‖₂)
    SparseGroup {
        /// A label for each feature; equal labels form a group.
        groups: Vec<usize>,
        /// ρ, from 0 to 1.
        l1_ratio: f64,
    },
    /// λ(ρ Σ √size_g ‖x_g‖₂ + (1 − ρ)/2 ‖x‖²)
    GroupElasticNet {
        /// A label for each feature; equal labels form a group.
        groups: Vec<usize>,
        /// ρ, from 0 to 1.
        l1_ratio: f64,
    },
    /// For each t = |x_j|: λt − t²/(2γ) up to γλ, then γλ²/2. Not convex.
    Mcp {
        /// γ, above 0.
        gamma: f64,
    },
    /// For each t = |x_j|: λt up to λ, (2γλt − t² − λ²)/(2γ − 2) up to γλ, then (γ + 1)λ²/2. Not
    /// convex.
    Scad {
        /// γ, above 1.
        gamma: f64,
    },
    /// λ for each nonzero. Not convex.
    L0,
}

impl Regularizer {
    pub(crate) fn groups(&self) -> Option<&[usize]> {
        match self {
            Self::Group { groups }
            | Self::SparseGroup { groups, .. }
            | Self::GroupElasticNet { groups, .. } => Some(groups),
            _ => None,
        }
    }

    /// The features' labels, if the penalty has groups.
    pub fn groups_mut(&mut self) -> Option<&mut Vec<usize>> {
        match self {
            Self::Group { groups }
            | Self::SparseGroup { groups, .. }
            | Self::GroupElasticNet { groups, .. } => Some(groups),
            _ => None,
        }
    }

    /// Whether no strength makes the coefficients exactly zero.
    pub fn is_ridge(&self) -> bool {
        matches!(
            self,
            Self::L2
                | Self::ElasticNet { l1_ratio: 0.0 }
                | Self::GroupElasticNet { l1_ratio: 0.0, .. }
        )
    }
}

/// The penalty's strength, which also sets the units of the reported objective.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Strength {
    /// The sum of the losses plus the penalty at this λ, as in the paper's Lasso; LIBLINEAR's 1/C.
    Lambda(f64),
    /// The mean of the losses plus the penalty at this λ, as in scikit-learn and glmnet.
    Alpha(f64),
    /// [`Strength::Lambda`] at this fraction of the least λ that makes the coefficients zero.
    Ratio(f64),
}

impl Strength {
    /// The number, whatever its spelling.
    pub fn value(self) -> f64 {
        let (Self::Lambda(value) | Self::Alpha(value) | Self::Ratio(value)) = self;
        value
    }
}

/// A linear model: a loss, a penalty, and how the features enter. It is checked when used.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Model {
    /// The loss.
    pub loss: Loss,
    /// The penalty.
    pub regularizer: Regularizer,
    /// See [`Model::strength`].
    pub strength: Strength,
    /// See [`Model::intercept`].
    pub intercept: bool,
    /// See [`Model::standardize`].
    pub standardize: bool,
    /// See [`Model::positive`].
    pub positive: bool,
    /// See [`Model::penalty_factors`].
    pub penalty_factors: Option<Vec<f64>>,
    /// See [`Model::bounds`].
    pub bounds: Option<(Vec<f64>, Vec<f64>)>,
}

impl Model {
    /// A model with an intercept, at a ratio of 0.01 or, for ℓ2, at λ = 1.
    pub fn new(loss: Loss, regularizer: Regularizer) -> Self {
        Self {
            loss,
            strength: if regularizer.is_ridge() {
                Strength::Lambda(1.0)
            } else {
                Strength::Ratio(0.01)
            },
            regularizer,
            intercept: true,
            standardize: false,
            positive: false,
            penalty_factors: None,
            bounds: None,
        }
    }

    /// Least squares with ℓ1.
    pub fn lasso() -> Self {
        Self::new(Loss::Squared, Regularizer::L1)
    }

    /// The penalty's strength.
    pub fn strength(self, strength: Strength) -> Self {
        Self { strength, ..self }
    }

    /// Whether to fit an intercept. It is not penalised, except for a hinge with ℓ2, where it is a
    /// constant feature as in LIBLINEAR. The Cox loss never has one.
    pub fn intercept(self, intercept: bool) -> Self {
        Self { intercept, ..self }
    }

    /// Whether the penalty sees each feature divided by its population standard deviation.
    /// Coefficients come back in the original units.
    pub fn standardize(self, standardize: bool) -> Self {
        Self { standardize, ..self }
    }

    /// Whether no coefficient may be negative.
    pub fn positive(self, positive: bool) -> Self {
        Self { positive, ..self }
    }

    /// A factor on each feature's whole penalty: 0 leaves the feature free, and infinity excludes
    /// it. Either takes a feature out of its group; the rest of a group must share one factor.
    pub fn penalty_factors(self, factors: Vec<f64>) -> Self {
        Self { penalty_factors: Some(factors), ..self }
    }

    /// A lower and an upper bound for each coefficient, in the original units. They may be infinite.
    pub fn bounds(self, lower: Vec<f64>, upper: Vec<f64>) -> Self {
        Self { bounds: Some((lower, upper)), ..self }
    }

    /// Whether the loss and the penalty are convex. Otherwise a solution is only a local one.
    pub fn is_convex(&self) -> bool {
        use Regularizer::{L0, Mcp, Scad};
        self.loss.is_convex() && !matches!(self.regularizer, Mcp { .. } | Scad { .. } | L0)
    }

    /// Whether the intercept is a penalised constant feature, and the problem has the SVM's dual.
    pub(crate) fn is_svm(&self) -> bool {
        self.loss.is_hinge() && self.regularizer.is_ridge()
    }

    /// Whether a shift of all scores costs no penalty, so that the columns may be centred.
    pub(crate) fn has_free_intercept(&self) -> bool {
        self.intercept && !self.is_svm() || self.loss.is_survival()
    }

    /// Checks the model for data with this many features.
    ///
    /// # Errors
    /// Names a parameter that is out of range, or a combination that is not supported.
    pub fn validate(&self, features: usize) -> Result<()> {
        self.check_strength(self.strength)?;
        self.loss.validate()?;
        match self.regularizer {
            Regularizer::ElasticNet { l1_ratio }
            | Regularizer::SparseGroup { l1_ratio, .. }
            | Regularizer::GroupElasticNet { l1_ratio, .. } => {
                require((0.0..=1.0).contains(&l1_ratio), "the l1 ratio", "from 0 to 1", l1_ratio)?;
            }
            Regularizer::Mcp { gamma } => require_positive("MCP's gamma", gamma)?,
            Regularizer::Scad { gamma } => {
                require(
                    gamma > 1.0 && gamma.is_finite(),
                    "SCAD's gamma",
                    "finite and above 1",
                    gamma,
                )?;
            }
            _ => {}
        }
        if let Some(groups) = self.regularizer.groups() {
            check_length("the groups", features, groups.len())?;
            if self.bounds.is_some() {
                return Err(Error::Unsupported(
                    "a group penalty with bounds other than positivity".into(),
                ));
            }
        }
        if let Some(factors) = &self.penalty_factors {
            check_length("the penalty factors", features, factors.len())?;
            factors
                .iter()
                .try_for_each(|&f| require(f >= 0.0, "each penalty factor", "0 or more", f))?;
        }
        let has_groups = self.regularizer.groups().is_some();
        if self.loss.has_kink() && (has_groups || !self.is_convex()) {
            let cause = "a group or nonconvex penalty with a loss that has a kink (the plain hinge, \
                quantile or epsilon-insensitive); the smoothed and squared ones, and huber, take these";
            return Err(Error::Unsupported(cause.into()));
        }
        self.check_bounds(features)
    }

    /// Whether the model can be solved through the SVM's dual.
    pub(crate) fn has_dual(&self) -> bool {
        self.loss.is_hinge() && self.is_plain_ridge()
    }

    /// Whether every coefficient has a ridge, and nothing else.
    pub(crate) fn is_plain_ridge(&self) -> bool {
        let is_free = self.penalty_factors.iter().flatten().any(|&factor| factor == 0.0);
        self.regularizer.is_ridge() && !self.positive && self.bounds.is_none() && !is_free
    }

    pub(crate) fn check_strength(&self, strength: Strength) -> Result<()> {
        let name = match strength {
            Strength::Lambda(_) => "lambda",
            Strength::Alpha(_) => "alpha",
            Strength::Ratio(_) if self.regularizer.is_ridge() => {
                let cause =
                    "a lambda ratio with the l2 penalty, where no lambda gives zero coefficients";
                return Err(Error::Unsupported(cause.into()));
            }
            Strength::Ratio(_) => "the lambda ratio",
        };
        require_non_negative(name, strength.value())
    }

    fn check_bounds(&self, features: usize) -> Result<()> {
        let Some((lower, upper)) = &self.bounds else { return Ok(()) };
        check_length("the lower bounds", features, lower.len())?;
        check_length("the upper bounds", features, upper.len())?;
        for (j, (&lower, &upper)) in lower.iter().zip(upper).enumerate() {
            let is_excluded = self.penalty_factors.as_ref().is_some_and(|f| f[j] == f64::INFINITY);
            let is_range = lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY;
            let fits =
                (upper >= 0.0 || !(self.positive || is_excluded)) && (lower <= 0.0 || !is_excluded);
            require(
                is_range && fits,
                "each pair of bounds",
                "a range that allows some value",
                (lower, upper),
            )?;
        }
        Ok(())
    }
}
