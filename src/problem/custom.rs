//! The paper's general problem, for the user's own f. It has no gap, and is judged by stationarity.

use super::Sweepable;
use super::{Iterate, Problem, Smooth, Subproblem};
use crate::certify::{Certificate, Estimate, Exact, Tolerance};
use crate::error::{Error, Result, check_finite};
use crate::kernel::norm;
use crate::penalty::Structure;
use crate::tune::Meter;

/// The most lengths that [`probe`] tries, and the factor between them: 74 orders of magnitude.
const PROBES: usize = 50;
const PROBE_GROWTH: f64 = 30.0;

pub(crate) struct Custom<'f> {
    f: &'f mut dyn Smooth,
    pub x: Vec<f64>,
    /// By group, L_i where f knows it.
    constants: Vec<Option<f64>>,
    /// By group, the θ that the last check used.
    pub curvatures: Vec<f64>,
    /// F at the first check.
    first: Option<f64>,
}

impl<'f> Custom<'f> {
    pub fn new(f: &'f mut dyn Smooth, penalty: &dyn Structure, mut x: Vec<f64>) -> Self {
        penalty.make_feasible(&mut x);
        f.reset(&x);
        let groups = penalty.groups_of(x.len());
        let constants = (0..groups.count())
            .map(|group| f.lipschitz(groups.members(&group)).filter(|l| *l > 0.0 && l.is_finite()))
            .collect();
        Self { f, x, constants, curvatures: Vec::new(), first: None }
    }
}

impl Problem for Custom<'_> {
    fn start(&mut self, _penalty: &dyn Structure, point: Option<Iterate>) {
        point.into_iter().flat_map(|point| point.nonzeros).for_each(|(j, x)| self.x[j] = x);
    }

    fn iterate(&self) -> Iterate {
        Iterate { nonzeros: self.x.iter().copied().enumerate().collect(), intercept: None }
    }

    fn check(&mut self, penalty: &dyn Structure, _: Tolerance, _: &mut dyn Meter) -> Result<Exact> {
        self.estimate(penalty).map(Exact::afresh)
    }

    /// There is no shortcut to take.
    fn estimate(&mut self, penalty: &dyn Structure) -> Result<Estimate> {
        let (f, groups) = (&mut *self.f, penalty.groups_of(self.x.len()));
        let value = f.reset(&self.x);
        let (mut objective, mut violation) = (value, 0.0);
        let (mut x, mut gradient, mut point) = (Vec::new(), Vec::new(), Vec::new());
        self.curvatures.clear();
        for (group, constant) in self.constants.iter().enumerate() {
            let members = groups.members(&group);
            x.clear();
            x.extend(members.iter().map(|&j| self.x[j]));
            gradient.resize(members.len(), 0.0);
            f.gradient(members, &mut gradient);
            check_finite("f's gradient", members.len(), &gradient)?;
            objective += penalty.value(group, &x);
            let probed = constant
                .map_or_else(|| probe(f, value.abs(), members, &x, &gradient), Probed::Curved);
            let (Probed::Curved(curvature) | Probed::Flat(curvature)) = probed;
            gradient.iter_mut().for_each(|gradient| *gradient = -*gradient);
            let mut length = penalty.step_length(group, curvature, &x, &gradient, &mut point);
            if let Probed::Flat(_) = probed {
                // θ means nothing here, but what the step gains does.
                let steps = point.iter().zip(&x).zip(&gradient);
                let gain: f64 = steps.map(|((to, from), descent)| descent * (to - from)).sum();
                length = length.max(gain - penalty.change(group, &x, &point));
            }
            violation += length;
            self.curvatures.push(curvature);
        }
        if !objective.is_finite() || violation.is_nan() {
            return Err(Error::NotFinite("the objective or a proximal step".into()));
        }
        // F has no known least value, and may be near zero anywhere, so its fall counts too.
        let fall = *self.first.get_or_insert(objective) - objective;
        let magnitude = objective.abs().max(1e-6 * fall.abs());
        let certificate = Certificate::of_stationarity(objective, violation, magnitude);
        Ok(Estimate { certificate, ..Estimate::default() })
    }
}

impl Sweepable for Custom<'_> {
    fn sweep(&mut self, steps: &mut dyn FnMut(Subproblem<'_>, &mut [f64])) {
        steps(Subproblem::Custom(self.f), &mut self.x);
    }
}

#[derive(Clone, Copy)]
enum Probed {
    Curved(f64),
    /// None shows above rounding error. This θ gives a step as long as the longest tried.
    Flat(f64),
}

/// Stands in for an unknown L_i: f's curvature along a step down the gradient, which is short but
/// shows beside f's `size`. The units of x are unknown, so its length is searched for.
fn probe(f: &mut dyn Smooth, size: f64, members: &[usize], x: &[f64], gradient: &[f64]) -> Probed {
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
        curvature if shows(bend, length) && curvature.is_normal() => Probed::Curved(curvature),
        // Where f ends in an overflow or a NaN just ahead, a short step would pass for none.
        _ => Probed::Flat((slope / length.max(first)).max(1e-150)),
    }
}
