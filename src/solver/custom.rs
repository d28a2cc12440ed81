//! The entry point for the user's own f and Ψ.

use std::ops::ControlFlow;
use std::time::Instant;

use super::{Budget, Epochs, Method, Progress, Report, Settings, Units, solve};
use crate::error::{Result, check_finite, check_length, require};
use crate::kernel::fallible::require_memory;
use crate::parallel::ThreadLimit;
use crate::penalty::{Opaque, Penalty, Structure};
use crate::problem::{Custom, Problem, Smooth};

/// The result of [`minimize`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Minimum {
    /// The solution or, after an early stop, the best point that was checked.
    pub x: Vec<f64>,
    /// How the solve went. There is no gap: it stops on stationarity, a local answer.
    pub report: Report,
}

/// Minimises f(x) + Ψ(x) from the point `start`, on the calling thread.
///
/// # Errors
/// If a setting is out of range, the sizes disagree, or F or f's gradient is not finite.
pub fn minimize(
    f: &mut dyn Smooth,
    penalty: &dyn Penalty,
    start: &[f64],
    settings: &Settings,
) -> Result<Minimum> {
    minimize_observed(f, penalty, start, settings, |_| ControlFlow::Continue(()))
}

/// [`minimize`], calling `observer` at least once an epoch. It cancels by returning `Break`.
///
/// # Errors
/// As [`minimize`].
pub fn minimize_observed(
    f: &mut dyn Smooth,
    penalty: &dyn Penalty,
    start: &[f64],
    settings: &Settings,
    mut observer: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Minimum> {
    let mut budget = Budget::new(settings, &mut observer, Units::PLAIN, Instant::now());
    let (penalty, dimension) = (&Opaque(penalty), f.dimension());
    settings.validate()?;
    settings.require_alone("your own smooth function")?;
    require(dimension > 0, "the dimension", "at least 1", 0)?;
    check_finite("the starting point", dimension, start)?;
    let grouped = penalty.groups().map_or(dimension, |groups| groups.dimension());
    check_length("the penalty's groups", dimension, grouped)?;
    require_memory("the solver", dimension.saturating_mul(320))?;
    let mut problem = Custom::new(f, penalty, start.to_vec());
    let mut epochs = Epochs::new(penalty, penalty.groups_of(dimension), false, 1, settings)?;
    if settings.method == Method::Auto {
        problem.estimate(penalty)?;
        epochs.scale_groups(&problem.curvatures);
    }
    let report = solve(&mut problem, penalty, &mut epochs, &mut budget, None)?;
    Ok(Minimum { x: problem.x, report: Report { thread_limit: ThreadLimit::Problem, ..report } })
}
