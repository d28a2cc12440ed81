//! What to fit.

use crate::Ties;
use std::ffi::c_int;
use std::mem::MaybeUninit;

use super::guard::{Failure, Outcome, guard, rnbpg_code};
use super::pointer::{array, create, free, given, labels, size};
use crate::kernel::fallible;
use crate::{Error, Loss, Model, Regularizer, Strength};

/// (z - y)^2 / 2, for the score z and the target y.
pub const RNBPG_LOSS_SQUARED: c_int = 301;
/// ln(1 + exp(-yz)). In a classifier, y is +1 for the larger of two labels and -1 for the other.
pub const RNBPG_LOSS_LOGISTIC: c_int = 302;
/// Squared within delta of y, and linear beyond. Its parameter is delta, 1.35 at first.
pub const RNBPG_LOSS_HUBER: c_int = 303;
/// exp(z) - yz
pub const RNBPG_LOSS_POISSON: c_int = 304;
/// max(0, 1 - yz)
pub const RNBPG_LOSS_HINGE: c_int = 305;
/// The hinge with a rounded corner. Its parameter is the corner's width, 1 at first.
pub const RNBPG_LOSS_SMOOTHED_HINGE: c_int = 306;
/// max(0, 1 - yz)^2
pub const RNBPG_LOSS_SQUARED_HINGE: c_int = 307;
/// c^2/2 ln(1 + (z - y)^2 / c^2), which is not convex. Its parameter is c, 1 at first.
pub const RNBPG_LOSS_CAUCHY: c_int = 308;
/// ln(sum of exp z_k) - z_y, with a score for each class, in the order of their labels.
pub const RNBPG_LOSS_MULTINOMIAL: c_int = 309;
/// Cox's negative log partial likelihood, with Efron's rule for ties. See `rnbpg_solver_new_survival`.
pub const RNBPG_LOSS_COX: c_int = 310;
/// The same with Breslow's rule.
pub const RNBPG_LOSS_COX_BRESLOW: c_int = 311;
/// Half of the gamma deviance, with the log link.
pub const RNBPG_LOSS_GAMMA: c_int = 312;
/// Half of Tweedie's deviance, with the log link. Its parameter is the power, 1.5 at first.
pub const RNBPG_LOSS_TWEEDIE: c_int = 313;
/// q(y - z) below y, and (1 - q)(z - y) above. Its parameter is q, 0.5 at first.
pub const RNBPG_LOSS_QUANTILE: c_int = 314;
/// max(0, |y - z| - epsilon). Its parameter is epsilon, 0 at first.
pub const RNBPG_LOSS_EPSILON_INSENSITIVE: c_int = 315;
/// The square of that, with the same parameter.
pub const RNBPG_LOSS_SQUARED_EPSILON_INSENSITIVE: c_int = 316;

/// lambda |x|_1
pub const RNBPG_PENALTY_L1: c_int = 401;
/// lambda/2 |x|^2
pub const RNBPG_PENALTY_L2: c_int = 402;
/// rho times L1, plus 1 - rho times L2. Its parameter is rho, 0.5 at first.
pub const RNBPG_PENALTY_ELASTIC_NET: c_int = 403;
/// lambda times the sum over groups of sqrt(size) |x_g|_2. It needs `rnbpg_model_set_groups`. With
/// several scores in a row, a group holds all coefficients of its features.
pub const RNBPG_PENALTY_GROUP: c_int = 404;
/// rho times L1, plus 1 - rho times GROUP. Its parameter is rho, 0.5 at first.
pub const RNBPG_PENALTY_SPARSE_GROUP: c_int = 405;
/// The minimax concave penalty. Its parameter is gamma, 3 at first.
pub const RNBPG_PENALTY_MCP: c_int = 406;
/// The smoothly clipped absolute deviation. Its parameter is gamma, 3.7 at first.
pub const RNBPG_PENALTY_SCAD: c_int = 407;
/// lambda for each nonzero.
pub const RNBPG_PENALTY_L0: c_int = 408;
/// rho times GROUP, plus 1 - rho times L2. Its parameter is rho, 0.5 at first.
pub const RNBPG_PENALTY_GROUP_ELASTIC_NET: c_int = 409;

/// The objective is the sum of the losses, plus the penalty at this strength.
pub const RNBPG_LAMBDA: c_int = 501;
/// The objective is the mean of the losses, plus the penalty at this strength.
pub const RNBPG_ALPHA: c_int = 502;
/// `RNBPG_LAMBDA`, at this fraction of the least lambda that makes the coefficients zero.
pub const RNBPG_LAMBDA_RATIO: c_int = 503;

/// A loss, a penalty, and how the features enter. Its values are checked by `rnbpg_solver_new`.
pub struct rnbpg_model(pub(super) Model);

pub(super) fn strength(spelling: c_int, value: f64) -> Outcome<Strength> {
    let wanted = "RNBPG_LAMBDA, RNBPG_ALPHA or RNBPG_LAMBDA_RATIO";
    match spelling {
        RNBPG_LAMBDA => Ok(Strength::Lambda(value)),
        RNBPG_ALPHA => Ok(Strength::Alpha(value)),
        RNBPG_LAMBDA_RATIO => Ok(Strength::Ratio(value)),
        _ => Err(Failure::unknown("spelling", wanted, spelling)),
    }
}

fn change(model: Option<&mut rnbpg_model>, edit: impl FnOnce(&mut Model) -> Outcome) -> rnbpg_code {
    guard(|| edit(&mut given("model", model)?.0))
}

fn switch(
    model: Option<&mut rnbpg_model>,
    field: fn(&mut Model) -> &mut bool,
    value: c_int,
) -> rnbpg_code {
    change(model, |model| {
        *field(model) = value != 0;
        Ok(())
    })
}

fn unsupported(cause: &str) -> Failure {
    Error::Unsupported(cause.into()).into()
}

/// Makes a model with an intercept, at a lambda ratio of 0.01 or, for L2, at lambda = 1.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_model_new(
    loss: c_int,
    penalty: c_int,
    model: Option<&mut MaybeUninit<*mut rnbpg_model>>,
) -> rnbpg_code {
    create(model, || {
        let loss = match loss {
            RNBPG_LOSS_SQUARED => Loss::Squared,
            RNBPG_LOSS_LOGISTIC => Loss::Logistic,
            RNBPG_LOSS_HUBER => Loss::Huber { delta: 1.35 },
            RNBPG_LOSS_POISSON => Loss::Poisson,
            RNBPG_LOSS_HINGE => Loss::Hinge,
            RNBPG_LOSS_SMOOTHED_HINGE => Loss::SmoothedHinge { smoothing: 1.0 },
            RNBPG_LOSS_SQUARED_HINGE => Loss::SquaredHinge,
            RNBPG_LOSS_CAUCHY => Loss::Cauchy { scale: 1.0 },
            RNBPG_LOSS_MULTINOMIAL => Loss::Multinomial,
            RNBPG_LOSS_COX => Loss::Cox { ties: Ties::Efron },
            RNBPG_LOSS_COX_BRESLOW => Loss::Cox { ties: Ties::Breslow },
            RNBPG_LOSS_GAMMA => Loss::Gamma,
            RNBPG_LOSS_TWEEDIE => Loss::Tweedie { power: 1.5 },
            RNBPG_LOSS_QUANTILE => Loss::Quantile { quantile: 0.5 },
            RNBPG_LOSS_EPSILON_INSENSITIVE => Loss::EpsilonInsensitive { epsilon: 0.0 },
            RNBPG_LOSS_SQUARED_EPSILON_INSENSITIVE => {
                Loss::SquaredEpsilonInsensitive { epsilon: 0.0 }
            }
            _ => return Err(Failure::unknown("loss", "an RNBPG_LOSS_ constant", loss)),
        };
        let (groups, l1_ratio) = (Vec::new(), 0.5);
        let regularizer = match penalty {
            RNBPG_PENALTY_L1 => Regularizer::L1,
            RNBPG_PENALTY_L2 => Regularizer::L2,
            RNBPG_PENALTY_ELASTIC_NET => Regularizer::ElasticNet { l1_ratio },
            RNBPG_PENALTY_GROUP => Regularizer::Group { groups },
            RNBPG_PENALTY_SPARSE_GROUP => Regularizer::SparseGroup { groups, l1_ratio },
            RNBPG_PENALTY_MCP => Regularizer::Mcp { gamma: 3.0 },
            RNBPG_PENALTY_SCAD => Regularizer::Scad { gamma: 3.7 },
            RNBPG_PENALTY_L0 => Regularizer::L0,
            RNBPG_PENALTY_GROUP_ELASTIC_NET => Regularizer::GroupElasticNet { groups, l1_ratio },
            _ => return Err(Failure::unknown("penalty", "an RNBPG_PENALTY_ constant", penalty)),
        };
        Ok(rnbpg_model(Model::new(loss, regularizer)))
    })
}

/// Sets the penalty's strength, as `RNBPG_LAMBDA`, `RNBPG_ALPHA` or `RNBPG_LAMBDA_RATIO`.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_model_set_strength(
    model: Option<&mut rnbpg_model>,
    spelling: c_int,
    value: f64,
) -> rnbpg_code {
    change(model, |model| strength(spelling, value).map(|strength| model.strength = strength))
}

/// Sets the parameter that the loss's constant describes.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_model_set_loss_parameter(
    model: Option<&mut rnbpg_model>,
    value: f64,
) -> rnbpg_code {
    change(model, |model| match &mut model.loss {
        Loss::Huber { delta: parameter }
        | Loss::SmoothedHinge { smoothing: parameter }
        | Loss::Cauchy { scale: parameter }
        | Loss::Tweedie { power: parameter }
        | Loss::Quantile { quantile: parameter }
        | Loss::EpsilonInsensitive { epsilon: parameter }
        | Loss::SquaredEpsilonInsensitive { epsilon: parameter } => {
            *parameter = value;
            Ok(())
        }
        _ => Err(unsupported("a parameter for a loss that has none")),
    })
}

/// Sets the parameter that the penalty's constant describes.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_model_set_penalty_parameter(
    model: Option<&mut rnbpg_model>,
    value: f64,
) -> rnbpg_code {
    change(model, |model| match &mut model.regularizer {
        Regularizer::ElasticNet { l1_ratio: parameter }
        | Regularizer::SparseGroup { l1_ratio: parameter, .. }
        | Regularizer::GroupElasticNet { l1_ratio: parameter, .. }
        | Regularizer::Mcp { gamma: parameter }
        | Regularizer::Scad { gamma: parameter } => {
            *parameter = value;
            Ok(())
        }
        _ => Err(unsupported("a parameter for a penalty that has none")),
    })
}

/// Gives each feature a label of 0 or more. Equal labels form a group.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_model_set_groups(
    model: Option<&mut rnbpg_model>,
    count: i64,
    groups: *const i64,
) -> rnbpg_code {
    change(model, |model| match model.regularizer.groups_mut() {
        Some(own) => {
            // SAFETY: the caller states this length.
            *own = unsafe { labels(groups, count) }?;
            Ok(())
        }
        None => Err(unsupported("groups for a penalty that has none")),
    })
}

/// Whether to fit an intercept. It is not penalised, except for a hinge with L2. Default: 1.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_model_set_intercept(
    model: Option<&mut rnbpg_model>,
    intercept: c_int,
) -> rnbpg_code {
    switch(model, |model| &mut model.intercept, intercept)
}

/// Whether the penalty sees each feature divided by its population standard deviation. Coefficients
/// come back in the original units. Default: 0.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_model_set_standardize(
    model: Option<&mut rnbpg_model>,
    standardize: c_int,
) -> rnbpg_code {
    switch(model, |model| &mut model.standardize, standardize)
}

/// Whether no coefficient may be negative. Default: 0.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_model_set_positive(
    model: Option<&mut rnbpg_model>,
    positive: c_int,
) -> rnbpg_code {
    switch(model, |model| &mut model.positive, positive)
}

/// Sets a factor on each feature's penalty: 0 leaves the feature free, and infinity excludes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_model_set_penalty_factors(
    model: Option<&mut rnbpg_model>,
    count: i64,
    factors: *const f64,
) -> rnbpg_code {
    change(model, |model| {
        // SAFETY: the caller states this length.
        let factors = unsafe { array("factors", factors, size("count", count)?) }?;
        model.penalty_factors = Some(fallible::copy("the penalty factors", factors)?);
        Ok(())
    })
}

/// Bounds each coefficient, in the original units. A bound may be infinite.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_model_set_bounds(
    model: Option<&mut rnbpg_model>,
    count: i64,
    lower: *const f64,
    upper: *const f64,
) -> rnbpg_code {
    change(model, |model| {
        let count = size("count", count)?;
        // SAFETY: the caller states this length.
        let read = |name, start| unsafe { array(name, start, count) };
        let copy = |side| fallible::copy("the bounds", side);
        model.bounds = Some((copy(read("lower", lower)?)?, copy(read("upper", upper)?)?));
        Ok(())
    })
}

/// Frees a model. Solvers that were made from it have their own copy.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_model_free(model: Option<Box<rnbpg_model>>) -> rnbpg_code {
    free(model)
}
