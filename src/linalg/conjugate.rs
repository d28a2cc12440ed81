//! Newton's step by conjugate gradients, where a factorisation would cost too much.

use super::Face;
use crate::constants::{CG_STRAYS, MOST_CG_STEPS};
use crate::kernel::{add_scaled, dot};

/// The steps that do the work of so many epochs: about the square root.
pub(crate) fn steps_for(epochs: f64) -> f64 {
    (3.0 + 2.0 * epochs.sqrt()).min(MOST_CG_STEPS)
}

/// Minimises over the face, but for its bounds, until the gradient has shrunk by `reduction`.
/// `product` multiplies by the Hessian, whose `diagonal` scales the steps, or says to stop.
pub(crate) fn minimise(
    face: &Face,
    diagonal: impl Fn(usize) -> f64,
    mut product: impl FnMut(&[f64], &mut [f64]) -> Option<()>,
    (steps, reduction): (f64, f64),
) -> Vec<f64> {
    let diagonal = face.coordinates.iter().zip(&face.ridge).map(|(&j, ridge)| diagonal(j) + ridge);
    let (inverse, mut neg_gradient) =
        (Vec::from_iter(diagonal.map(f64::recip)), face.neg_gradient.clone());
    let [mut step, mut direction, mut bent, mut scaled] =
        [(); 4].map(|()| vec![0.0; inverse.len()]);
    let precondition = |neg_gradient: &[f64], scaled: &mut [f64]| {
        let terms = neg_gradient.iter().zip(&inverse);
        scaled
            .iter_mut()
            .zip(terms)
            .for_each(|(scaled, (entry, inverse))| *scaled = entry * inverse);
        dot(scaled, neg_gradient)
    };
    let (mut size, mut carried) = (precondition(&neg_gradient, &mut scaled), 0.0);
    let goal = size * reduction * reduction;
    for _ in 0..steps as usize {
        for (direction, scaled) in direction.iter_mut().zip(&scaled) {
            *direction = scaled + carried * *direction;
        }
        let Some(()) = product(&direction, &mut bent) else { break };
        for ((bent, ridge), direction) in bent.iter_mut().zip(&face.ridge).zip(&direction) {
            *bent += ridge * direction;
        }
        for (first, vector) in &face.reliefs {
            let span = *first..first + vector.len();
            add_scaled(&mut bent[span.clone()], -dot(vector, &direction[span]), vector);
        }
        let length = size / dot(&direction, &bent);
        if !(length > 0.0 && length.is_finite()) {
            break;
        }
        add_scaled(&mut step, length, &direction);
        add_scaled(&mut neg_gradient, -length, &bent);
        let before = std::mem::replace(&mut size, precondition(&neg_gradient, &mut scaled));
        carried = size / before;

        let bounded = step.iter().zip(face.lower.iter().zip(&face.upper));
        let strays =
            bounded.map(|(step, (lower, upper))| usize::from((step < lower) | (step > upper)));
        if size <= goal || CG_STRAYS * strays.sum::<usize>() > step.len() {
            break;
        }
    }
    step
}
