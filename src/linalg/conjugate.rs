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
    let (diagonal, mut neg_gradient): (Vec<f64>, _) =
        (diagonal.collect(), face.neg_gradient.clone());
    let [mut step, mut direction, mut bent] = [(); 3].map(|()| vec![0.0; neg_gradient.len()]);
    let size_of = |neg_gradient: &[f64]| {
        neg_gradient.iter().zip(&diagonal).map(|(p, d)| p / d * p).sum::<f64>()
    };
    let (mut size, mut carried) = (size_of(&neg_gradient), 0.0);
    let goal = size * reduction * reduction;
    for _ in 0..steps as usize {
        for ((direction, neg_gradient), diagonal) in
            direction.iter_mut().zip(&neg_gradient).zip(&diagonal)
        {
            *direction = neg_gradient / diagonal + carried * *direction;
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
        let before = std::mem::replace(&mut size, size_of(&neg_gradient));
        carried = size / before;

        let is_out = |k: &usize| !(face.lower[*k]..=face.upper[*k]).contains(&step[*k]);
        if size <= goal || CG_STRAYS * (0..step.len()).filter(is_out).count() > step.len() {
            break;
        }
    }
    step
}
