//! The paper's general problem, for the user's own f and Ψ.

use std::ops::ControlFlow;
use std::time::Instant;

use super::certificate::{Certificate, prox_step_length};
use super::sweep::Sweeper;
use super::{Method, Monitor, Progress, Report, Settings, Units};
use crate::error::{Error, Result, check_finite, check_length, require};
use crate::partition::Groups;
use crate::penalty::{Custom, Penalty, Structure};
use crate::problem::Smooth;

/// The result of [`minimize`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Minimum {
    /// The last point.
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
    let units = Units { divisor: 1.0, shift: 0.0 };
    let mut monitor = Monitor::new(settings, &mut observer, units, Instant::now());
    solve(f, &Custom(penalty), start.to_vec(), &mut monitor)
}

fn solve(
    f: &mut dyn Smooth,
    penalty: &dyn Structure,
    mut x: Vec<f64>,
    monitor: &mut Monitor<'_>,
) -> Result<Minimum> {
    let (settings, dimension) = (monitor.settings, f.dimension());
    settings.validate()?;
    settings.require_alone("your own smooth function")?;
    require(dimension > 0, "the dimension", "at least 1", 0)?;
    check_finite("the starting point", dimension, &x)?;
    let groups = Groups { partition: penalty.groups(), dimension };
    check_length(
        "the penalty's groups",
        dimension,
        groups.partition.map_or(dimension, |p| p.dimension()),
    )?;
    penalty.make_feasible(&mut x);
    f.reset(&x);
    let mut sweeper = Sweeper::new(penalty, groups, false, 1, settings)?;
    let constants: Vec<Option<f64>> = (0..groups.count())
        .map(|group| f.lipschitz(groups.members(&group)).filter(|l| *l > 0.0 && l.is_finite()))
        .collect();
    if settings.method == Method::Auto {
        sweeper
            .layout_mut()
            .groups
            .iter_mut()
            .for_each(|g| g.scale = constants[g.id].unwrap_or(1.0));
    }
    let (mut first_objective, mut was_fair_try) = (None, true);
    loop {
        let (objective, violation) = examine(f, penalty, groups, &constants, &x)?;
        let first = *first_objective.get_or_insert(objective);
        // F has no known least value, so it may be near zero at any point.
        let magnitude = objective.abs().max(1e-6 * (first - objective).abs());
        let certificate = Certificate::of_stationarity(objective, violation, magnitude);
        monitor.objective = objective;
        if let Some(status) = monitor.verdict(&certificate, was_fair_try) {
            let report = monitor.report(status, &certificate, sweeper.tuner.chosen(), 1);
            return Ok(Minimum { x, report });
        }
        was_fair_try = sweeper.run(f, &mut x, monitor)?;
    }
}

/// Resets f to x, and returns F and the sum of the groups' squared proximal steps.
fn examine(
    f: &mut dyn Smooth,
    penalty: &dyn Structure,
    groups: Groups<'_>,
    constants: &[Option<f64>],
    x: &[f64],
) -> Result<(f64, f64)> {
    let (mut objective, mut violation) = (f.reset(x), 0.0);
    let (mut own, mut gradient, mut point) = (Vec::new(), Vec::new(), Vec::new());
    for (group, constant) in constants.iter().enumerate() {
        let members = groups.members(&group);
        own.clear();
        own.extend(members.iter().map(|&j| x[j]));
        gradient.resize(members.len(), 0.0);
        f.gradient(members, &mut gradient);
        check_finite("f's gradient", members.len(), &gradient)?;
        objective += penalty.value(group, &own);
        let curvature = constant.unwrap_or_else(|| local_curvature(f, members, &own, &gradient));
        gradient.iter_mut().for_each(|gradient| *gradient = -*gradient);
        violation += prox_step_length(penalty, group, curvature, &own, &gradient, &mut point);
    }
    if objective.is_finite() && !violation.is_nan() {
        return Ok((objective, violation));
    }
    Err(Error::NotFinite("the objective or a proximal step".into()))
}

/// Stands in for an unknown L_i: f's curvature along a short step down the gradient.
fn local_curvature(f: &mut dyn Smooth, members: &[usize], x: &[f64], gradient: &[f64]) -> f64 {
    let [size, slope] = [x, gradient].map(|values| crate::kernel::norm(values.iter().copied()));
    let length = 1e-4 * if size > 0.0 { size } else { 1.0 };
    let along = |g: &f64| if slope > 0.0 { -length * (g / slope) } else { length };
    let step: Vec<f64> = gradient.iter().map(along).collect();
    let curvature = 2.0 * (f.trial(members, gradient, &step) + length * slope) / length / length;
    if curvature.is_normal() { curvature.abs() } else { (slope / length).max(1e-150) }
}
