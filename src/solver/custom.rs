//! The paper's general problem, for the user's own f and Ψ.

use std::ops::ControlFlow;
use std::time::Instant;

use super::best::Best;
use super::certificate::{Certificate, prox_step_length};
use super::sweep::Sweeper;
use super::{Method, Monitor, Progress, Report, Settings, Units};
use crate::error::{Error, Result, check_finite, check_length, require};
use crate::kernel::norm;
use crate::partition::Groups;
use crate::penalty::{Custom, Penalty, Structure};
use crate::problem::Smooth;

/// The most lengths that [`probe`] tries, and the factor between them: 74 orders of magnitude.
const PROBES: usize = 50;
const PROBE_GROWTH: f64 = 30.0;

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
    let mut found = examine(f, penalty, groups, &constants, &x)?;
    if settings.method == Method::Auto {
        sweeper.layout_mut().groups.iter_mut().for_each(|g| g.scale = found.curvatures[g.id]);
    }
    let (first, mut best, mut was_fair_try) = (found.objective, Best::default(), true);
    let status = loop {
        monitor.objective = found.objective;
        if let Some(status) = monitor.verdict(&found.certificate(first), was_fair_try) {
            break status;
        }
        best.offer(found.objective, || x.clone());
        was_fair_try = sweeper.run(f, &mut x, monitor)?;
        found = examine(f, penalty, groups, &constants, &x)?;
    };
    if let Some(point) = best.instead_of(found.objective, status) {
        x = point;
        found = examine(f, penalty, groups, &constants, &x)?;
    }
    let report = monitor.report(status, &found.certificate(first), sweeper.tuner.chosen(), 1);
    Ok(Minimum { x, report })
}

struct Examination {
    objective: f64,
    /// The sum of the groups' squared proximal steps.
    violation: f64,
    /// By group, the θ of that step.
    curvatures: Vec<f64>,
}

impl Examination {
    /// F has no known least value, and may be near zero anywhere, so its fall from `first` counts too.
    fn certificate(&self, first: f64) -> Certificate {
        let magnitude = self.objective.abs().max(1e-6 * (first - self.objective).abs());
        Certificate::of_stationarity(self.objective, self.violation, magnitude)
    }
}

/// Resets f to x, and judges that point.
fn examine(
    f: &mut dyn Smooth,
    penalty: &dyn Structure,
    groups: Groups<'_>,
    constants: &[Option<f64>],
    x: &[f64],
) -> Result<Examination> {
    let value = f.reset(x);
    let mut found = Examination { objective: value, violation: 0.0, curvatures: Vec::new() };
    let (mut own, mut gradient, mut point) = (Vec::new(), Vec::new(), Vec::new());
    for (group, constant) in constants.iter().enumerate() {
        let members = groups.members(&group);
        own.clear();
        own.extend(members.iter().map(|&j| x[j]));
        gradient.resize(members.len(), 0.0);
        f.gradient(members, &mut gradient);
        check_finite("f's gradient", members.len(), &gradient)?;
        found.objective += penalty.value(group, &own);
        let bend =
            constant.map_or_else(|| probe(f, value.abs(), members, &own, &gradient), Bend::Curved);
        let (Bend::Curved(curvature) | Bend::Flat(curvature)) = bend;
        gradient.iter_mut().for_each(|gradient| *gradient = -*gradient);
        let mut length = prox_step_length(penalty, group, curvature, &own, &gradient, &mut point);
        if let Bend::Flat(_) = bend {
            // θ means nothing here, but what the step gains does.
            let steps = point.iter().zip(&own).zip(&gradient);
            let gain: f64 = steps.map(|((to, from), pull)| pull * (to - from)).sum();
            length = length.max(gain - penalty.change(group, &own, &point));
        }
        found.violation += length;
        found.curvatures.push(curvature);
    }
    if found.objective.is_finite() && !found.violation.is_nan() {
        return Ok(found);
    }
    Err(Error::NotFinite("the objective or a proximal step".into()))
}

#[derive(Clone, Copy)]
enum Bend {
    Curved(f64),
    /// None shows above rounding error. This θ gives a step as long as the longest tried.
    Flat(f64),
}

/// Stands in for an unknown L_i: f's curvature along a step down the gradient, which is short but
/// shows beside f's `size`. The units of x are unknown, so its length is searched for.
fn probe(f: &mut dyn Smooth, size: f64, members: &[usize], x: &[f64], gradient: &[f64]) -> Bend {
    let [distance, slope] = [x, gradient].map(|values| norm(values.iter().copied()));
    let mut step = vec![0.0; x.len()];
    let mut bend_at = |length: f64| {
        let along = |g: &f64| if slope > 0.0 { -length * (g / slope) } else { length };
        step.iter_mut().zip(gradient).for_each(|(step, g)| *step = along(g));
        (f.trial(members, gradient, &step) + length * slope).abs()
    };
    let shows = |bend: f64, length: f64| bend > 1e-11 * (size + length * slope);
    let is_short = |bend: f64, length: f64| bend <= (1e-4 * size).max(length * slope);
    let first = 1e-4 * if distance > 0.0 { distance } else { 1.0 };
    let (mut length, mut bend) = (first, bend_at(first));
    for _ in 0..PROBES {
        if !is_short(bend, length) {
            length /= PROBE_GROWTH;
            bend = bend_at(length);
        } else if shows(bend, length) || length * slope >= size {
            break;
        } else {
            match bend_at(PROBE_GROWTH * length) {
                longer if longer.is_finite() => (length, bend) = (PROBE_GROWTH * length, longer),
                _ => break,
            }
        }
    }
    match 2.0 * bend / length / length {
        curvature if shows(bend, length) && curvature.is_normal() => Bend::Curved(curvature),
        // Where f ends in an overflow or a NaN just ahead, a short step would pass for none.
        _ => Bend::Flat((slope / length.max(first)).max(1e-150)),
    }
}
