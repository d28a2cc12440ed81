//! What is said of the classes that a stopped run has no time left to look at.

use std::time::Duration;

use super::{Loss, Model, Rule, Strength};
use crate::solver::{Criterion, Report, Status};

/// For this long after a stop, each remaining class is still judged at its starting point.
pub(super) const GRACE: Duration = Duration::from_millis(50);

/// Reports on `rule` without reading the data, where its class has the weight `own` of `total`.
///
/// If its scores are only an intercept (it `is_zero`), it gets one that speaks against its class, and
/// its objective follows from the two weights. Of any other, nothing is known.
pub(super) fn report(
    rule: &mut Rule,
    is_zero: bool,
    model: &Model,
    [own, total]: [f64; 2],
    last: &Report,
    status: Status,
) -> Report {
    let mut objective = f64::INFINITY;
    if is_zero && model.bounds.is_none() {
        let odds = if model.loss == Loss::Logistic { (own / (total - own)).ln() } else { -1.0 };
        let b = if model.intercept { odds } else { 0.0 };
        let losses = own * model.loss.value(b, 1.0) + (total - own) * model.loss.value(b, -1.0);
        let divisor = if matches!(model.strength, Strength::Alpha(_)) { total } else { 1.0 };
        let penalty = if model.is_svm() { 0.5 * model.strength.value() * b * b } else { 0.0 };
        (*rule, objective) = (Rule { intercept: b, ..Rule::default() }, losses / divisor + penalty);
    }
    Report {
        status,
        objective,
        // No loss or penalty is negative.
        gap: (last.criterion == Criterion::Gap).then_some(objective),
        stationarity: f64::NAN,
        iterations: 0,
        epochs: 0.0,
        seconds: 0.0,
        trace: Vec::new(),
        visits: 0,
        ..*last
    }
}
