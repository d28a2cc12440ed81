//! A Newton step on the coordinates at which Ψ is smooth, kept only if F falls.

use crate::constants::{NEWTON_HALVINGS, OPENING_EPOCHS};
use crate::linalg::Face;
use crate::problem::Quadratic;
use crate::solver::step::Stepper;
use crate::tune::Meter;

/// A Newton step that may be taken.
#[derive(Default)]
pub(super) struct Proposal {
    face: Face,
    /// Each coordinate's place in the layout, and its bounds there.
    places: Vec<(usize, [f64; 2])>,
    /// The factor by which the violation is to shrink, and the plain epochs that would take.
    reduction: f64,
    epochs: f64,
    pub cost: f64,
}

/// Decides from the progress of plain epochs when a Newton step is the cheaper way on.
#[derive(Default)]
pub(super) struct Schedule {
    /// The violations of the epochs since the last Newton step.
    violations: Vec<f64>,
    /// The factor by which an epoch shrinks the violation.
    pub rate: f64,
    epoch_cost: f64,
    /// Epochs to wait before the next proposal.
    wait: usize,
    failures: u32,
}

impl Schedule {
    pub fn new(rate: f64) -> Self {
        Self { rate, ..Self::default() }
    }

    /// Takes an epoch's result. Returns the rate, or 1 if there is no fresh evidence for it.
    pub fn observe(&mut self, violation: f64, cost: f64) -> f64 {
        self.violations.push(violation);
        self.epoch_cost = cost;
        let last = self.violations.len() - 1;
        if last == 0 {
            return 1.0;
        }
        let span = last / 3 + 1;
        let recent = (violation / self.violations[last - span]).powf(1.0 / span as f64);
        // The first epochs after a Newton step are quick even where the rest will crawl.
        self.rate = if last < 4 { recent.max(self.rate) } else { recent };
        recent
    }

    /// A step before any epoch, if it is cheap: along a path, the old face
    /// and its factor give the next point but for a few coordinates.
    pub fn opening<Q: Quadratic>(&self, model: &Q, stepper: &Stepper<'_>) -> Option<Proposal> {
        if Q::IS_COSTLY_AT_REST {
            return None;
        }
        let proposal = Proposal::new(model, stepper, 1e-3, 1e3)?;
        let epoch: f64 = proposal.face.coordinates.iter().flat_map(|&j| model.step_cost(j)).sum();
        (proposal.cost < OPENING_EPOCHS * epoch).then_some(proposal)
    }

    /// A step, if the violation is best shrunk by the factor `reduction` that way.
    pub fn propose<Q: Quadratic>(
        &mut self,
        model: &Q,
        stepper: &Stepper<'_>,
        reduction: f64,
    ) -> Option<Proposal> {
        let (done, epochs) = (self.violations.len(), reduction.ln() / self.rate.min(0.9999).ln());
        let least = if Q::IS_COSTLY_AT_REST { 6 } else { 1 };
        if done < self.wait.max(least << self.failures) || epochs < 4.0 {
            return None;
        }
        self.wait = done + 1 + done / 4;
        let mut proposal = Proposal::new(model, stepper, reduction, epochs)?;
        // Far from the minimum, a step with no curvature along x carries groups through zero.
        if self.failures > 0 {
            proposal.face.reliefs.clear();
        }
        (1.5 * proposal.cost < epochs * self.epoch_cost).then_some(proposal)
    }

    /// Takes a Newton step's gain and cost, each as a multiple of the last epoch's.
    pub fn note(&mut self, gain: f64, cost: f64) {
        let has_paid = gain > (0.25 * cost).min(4.0);
        self.failures = if has_paid { 0 } else { (self.failures + 1).min(8) };
        self.violations.clear();
        self.wait = 0;
    }
}

impl Proposal {
    fn new<Q: Quadratic>(
        model: &Q,
        stepper: &Stepper<'_>,
        reduction: f64,
        epochs: f64,
    ) -> Option<Self> {
        let most = stepper.x.len();
        let (mut face, mut places) = (Face::with_capacity(most), Vec::with_capacity(most));
        for group in &stepper.layout.groups {
            let first = places.len();
            stepper.penalty.pieces(group.id, &stepper.x[group.span.clone()], &mut |k, piece| {
                let place = group.span.start + k;
                let (coordinate, x) = (stepper.layout.coordinates[place], stepper.x[place]);
                if model.diagonal(coordinate) > 0.0 {
                    places.push((place, [piece.lower, piece.upper]));
                    face.push(coordinate, x, piece);
                }
            });
            let root =
                stepper.penalty.radial_relief(group.id, &stepper.x[group.span.clone()]).sqrt();
            if root.is_normal() {
                let own = places[first..].iter().map(|&(place, _)| root * stepper.x[place]);
                face.reliefs.push((first, own.collect()));
            }
        }
        (!places.is_empty()).then(|| Self {
            cost: model.newton_cost(&face, epochs),
            face,
            places,
            reduction,
            epochs,
        })
    }
}

/// Tries the step, and returns the change of F, which is 0 if it was not taken.
pub(super) fn step<Q: Quadratic>(
    model: &mut Q,
    stepper: &mut Stepper<'_>,
    proposal: &mut Proposal,
    meter: &mut dyn Meter,
) -> f64 {
    let Proposal { face, places, reduction, epochs, .. } = proposal;
    let mut gradient = vec![0.0; places.len()];
    model.gradient(&face.coordinates, &mut gradient);
    face.neg_gradient
        .iter_mut()
        .zip(&gradient)
        .for_each(|(neg_gradient, gradient)| *neg_gradient -= gradient);
    let direction = model.newton(face, *epochs, *reduction, meter);

    let first_bound = face.reach(&direction).min(1.0);
    let halved =
        (0..=NEWTON_HALVINGS).map(|k| 0.5_f64.powi(k)).filter(|&length| length > first_bound);
    let (mut x, mut step) = (stepper.x.clone(), vec![0.0; places.len()]);
    for length in halved.chain([first_bound]) {
        for (k, &(place, [lower, upper])) in places.iter().enumerate() {
            x[place] = match length * direction[k] {
                far if far <= face.lower[k] * (1.0 - 1e-14) => lower,
                far if far >= face.upper[k] * (1.0 - 1e-14) => upper,
                within => stepper.x[place] + within,
            };
            step[k] = x[place] - stepper.x[place];
        }
        let groups = stepper.layout.groups.iter();
        let penalty = groups
            .map(|g| stepper.penalty.change(g.id, &stepper.x[g.span.clone()], &x[g.span.clone()]));
        let change = model.trial(&face.coordinates, &gradient, &step) + penalty.sum::<f64>();
        if change < 0.0 && change.is_finite() {
            model.accept(&face.coordinates, &step);
            stepper.x = x;
            stepper.window.clear();
            return change;
        }
    }
    0.0
}
