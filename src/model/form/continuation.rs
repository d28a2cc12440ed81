//! The short path by which a solve from zero comes down to its strength.

use crate::constants::{APPROACH_PULL, APPROACH_RATIO, APPROACH_START, APPROACH_TOLERANCE};
use crate::penalty::Structure;
use crate::problem::Primal;

/// The larger strengths that a solve passes through on its way to `lambda`, whose `penalty` this is,
/// and how roughly they may be solved.
///
/// From zero at a small λ, whichever coefficients happen to move first fit the target. A nonconvex
/// penalty keeps them, and a convex one takes thousands of epochs to drive them out again. Coming down
/// a short path lets the strongest in first.
pub(super) fn continuation(
    problem: &mut Primal<'_>,
    penalty: &dyn Structure,
    lambda: f64,
) -> (Vec<f64>, f64) {
    let (design, is_cold) = (&problem.model.design, problem.model.x.iter().all(|&x| x == 0.0));
    let path =
        |steps: i32, ratio: f64| (1..=steps).rev().map(|step| lambda * ratio.powi(step)).collect();
    if !is_cold || lambda == 0.0 || penalty.is_convex() && design.cols() <= 2 * design.total_rows {
        return (Vec::new(), 0.0);
    } else if !penalty.is_convex() {
        return (path(10, 1.4), 0.0);
    }
    let (rows, common) = (design.total_rows, penalty.common_threshold());
    let gradient = problem.full_gradient();
    let (groups, mut pulled, mut excess) = (penalty.groups_of(gradient.len()), 0, 0.0_f64);
    for group in 0..groups.count() {
        let members = groups.members(&group);
        let size = members.iter().map(|&j| gradient[j] * gradient[j]).sum::<f64>();
        let threshold = common.unwrap_or_else(|| penalty.threshold(group, 0.0));
        if threshold > 0.0 && size.sqrt() > APPROACH_PULL * threshold {
            (pulled, excess) = (pulled + members.len(), excess.max(size.sqrt() / threshold));
        }
    }
    // Fewer columns cannot fit the target between them, and those with a weaker pull soon leave again.
    if pulled <= 2 * rows {
        return (Vec::new(), 0.0);
    }
    let steps = (excess / APPROACH_START).log(APPROACH_RATIO).clamp(0.0, 12.0).ceil();
    problem.model.design.shortcuts.note("short path");
    (path(steps as i32, APPROACH_RATIO), APPROACH_TOLERANCE)
}
