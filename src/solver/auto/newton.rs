//! A Newton step on the coordinates at which Ψ is smooth, kept only if F falls.

use crate::problem::{Face, Quadratic};
use crate::solver::step::Stepper;

/// Halvings of a step that has passed the face's bounds, before it is cut at the first of them.
const HALVINGS: i32 = 4;

/// A face, with each coordinate's place in the layout and its bounds there.
#[derive(Default)]
pub(super) struct PlacedFace {
    face: Face,
    places: Vec<(usize, [f64; 2])>,
}

/// Decides from the progress of plain epochs when a Newton step is the cheaper way on.
#[derive(Default)]
pub(super) struct Schedule {
    /// The violations of the epochs since the last Newton step.
    violations: Vec<f64>,
    epoch_cost: f64,
    /// Epochs to wait before the next look.
    wait: usize,
    disappointments: u32,
}

impl Schedule {
    /// Takes an epoch's result, and returns the factor by which an epoch now shrinks the violation.
    pub fn observe(&mut self, violation: f64, cost: f64) -> f64 {
        self.violations.push(violation);
        self.epoch_cost = cost;
        self.rate()
    }

    fn rate(&self) -> f64 {
        let span = (self.violations.len() - 1).min(self.violations.len() / 3 + 1);
        let last = self.violations.len() - 1;
        if span == 0 {
            1.0
        } else {
            (self.violations[last] / self.violations[last - span]).powf(1.0 / span as f64)
        }
    }

    /// The face and the step's modelled cost, if the violation is best cut to `reduction` that way.
    pub fn propose<Q: Quadratic>(
        &mut self,
        model: &mut Q,
        stepper: &Stepper<'_>,
        reduction: f64,
    ) -> Option<(PlacedFace, f64)> {
        let done = self.violations.len();
        let epochs = reduction.ln() / self.rate().min(0.9999).ln();
        if done < self.wait.max(2 << self.disappointments) || epochs < 4.0 {
            return None;
        }
        let placed = find_face(model, stepper);
        let cost = model.newton_cost(&placed.face, epochs);
        // The forecast may be wrong, so epochs first get a share of what the step would cost.
        let due = (0.15 * cost / self.epoch_cost) as usize;
        self.wait = due.max(done + 1 + done / 4);
        let pays = done >= due && 1.5 * cost < epochs * self.epoch_cost;
        (pays && !placed.places.is_empty()).then_some((placed, cost))
    }

    /// Takes a Newton step's gain and cost, each as a multiple of the last epoch's.
    pub fn note(&mut self, gain: f64, cost: f64) {
        let has_paid = gain > (0.25 * cost).min(4.0);
        self.disappointments = if has_paid { 0 } else { (self.disappointments + 1).min(8) };
        self.violations.clear();
        self.wait = 0;
    }
}

fn find_face<Q: Quadratic>(model: &Q, stepper: &Stepper<'_>) -> PlacedFace {
    let PlacedFace { mut face, mut places } = PlacedFace::default();
    for group in &stepper.layout.groups {
        stepper.penalty.pieces(group.id, &stepper.x[group.span.clone()], &mut |k, piece| {
            let place = group.span.start + k;
            let (coordinate, x) = (stepper.layout.coordinates[place], stepper.x[place]);
            if model.diagonal(coordinate) > 0.0 {
                places.push((place, [piece.lower, piece.upper]));
                face.coordinates.push(coordinate);
                face.pull.push(-piece.slope);
                face.ridge.push(piece.curvature);
                face.lower.push(piece.lower - x);
                face.upper.push(piece.upper - x);
            }
        });
    }
    PlacedFace { face, places }
}

/// Tries the step, and returns the change of F, which is 0 if it was not taken.
pub(super) fn step<Q: Quadratic>(
    model: &mut Q,
    stepper: &mut Stepper<'_>,
    placed: &mut PlacedFace,
    reduction: f64,
) -> f64 {
    let PlacedFace { face, places } = placed;
    let mut gradient = vec![0.0; places.len()];
    model.gradient(&face.coordinates, &mut gradient);
    face.pull.iter_mut().zip(&gradient).for_each(|(pull, gradient)| *pull -= gradient);
    let direction = model.newton(face, reduction);

    let bound = |k: usize| if direction[k] > 0.0 { face.upper[k] } else { face.lower[k] };
    let first_bound =
        (0..places.len()).map(|k| (bound(k) / direction[k]).abs()).fold(1.0, f64::min);
    let halved = (0..=HALVINGS).map(|k| 0.5_f64.powi(k)).filter(|&length| length > first_bound);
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
