//! Limited-memory BFGS on a face that changes from step to step.
//!
//! Steps and the changes of f's gradient are kept whole, and cut down to the face at each use, so
//! none is lost when a coordinate joins or leaves. Ψ's Hessian is known, and is added as it is now.

use std::collections::VecDeque;

use crate::constants::SECANTS;
use crate::kernel::{add_scaled, dot};
use crate::linalg::Face;

/// A step whose gradient changed at a smaller cosine to it than this tells nothing of the face.
const LEAST_COSINE: f64 = 1e-8;

/// A step, and the change of the gradient over it.
#[derive(Default)]
pub(super) struct Secant {
    pub step: Vec<f64>,
    pub change: Vec<f64>,
}

impl Secant {
    /// stepᵀchange and the change's squared length, if they show a curvature under the `metric`.
    fn curvature(&self, metric: &[f64]) -> Option<(f64, f64)> {
        let terms = self.step.iter().zip(&self.change).zip(metric);
        let [step, change] = terms.fold([0.0; 2], |[step, change], ((s, y), metric)| {
            [step + s * s * metric, change + y * y / metric]
        });
        let product = dot(&self.step, &self.change);
        (product > LEAST_COSINE * step.sqrt() * change.sqrt() && (change / product).is_normal())
            .then_some((product, change))
    }
}

#[derive(Default)]
pub(super) struct Secants {
    /// The newest is first.
    whole: VecDeque<Secant>,
    on_face: Vec<Secant>,
}

impl Secants {
    pub fn clear(&mut self) {
        self.whole.clear();
    }

    /// Room for the next secant: the oldest, once there are enough.
    pub fn recycle(&mut self) -> Secant {
        let is_full = self.whole.len() == SECANTS;
        self.whole.pop_back_if(|_| is_full).unwrap_or_default()
    }

    pub fn push(&mut self, secant: Secant) {
        self.whole.push_front(secant);
    }

    /// Cuts the secants down to the `face`, and returns f's curvature there as the newest shows it,
    /// in units of the `metric`.
    pub fn restrict(&mut self, face: &Face, metric: &[f64]) -> Option<f64> {
        self.on_face.resize_with(self.whole.len(), Secant::default);
        for (part, whole) in self.on_face.iter_mut().zip(&self.whole) {
            for (part, whole) in [(&mut part.step, &whole.step), (&mut part.change, &whole.change)]
            {
                part.clear();
                part.extend(face.coordinates.iter().map(|&j| whole[j]));
            }
        }
        let newest = self.on_face.first().and_then(|secant| secant.curvature(metric));
        for Secant { step, change } in &mut self.on_face {
            add_penalty_product(face, step, change);
        }
        newest.map(|(product, change)| change / product)
    }

    /// Multiplies `vector` by the inverse of the model's Hessian on the face of the last
    /// [`Self::restrict`]. Before any secant, f's part of that Hessian is `diagonal`.
    pub fn solve(&self, face: &Face, diagonal: &[f64], vector: &mut [f64]) {
        let mut used = Vec::with_capacity(SECANTS);
        for secant in &self.on_face {
            let product = dot(&secant.step, &secant.change);
            if product > 0.0 && product.is_normal() {
                let weight = dot(&secant.step, vector) / product;
                add_scaled(vector, -weight, &secant.change);
                used.push((secant, product, weight));
            }
        }
        for ((entry, diagonal), ridge) in vector.iter_mut().zip(diagonal).zip(&face.ridge) {
            *entry /= diagonal + ridge;
        }
        // Sherman and Morrison's formula. A group's coordinates share their diagonal.
        for (first, relief) in &face.reliefs {
            let part = &mut vector[*first..][..relief.len()];
            let radial = diagonal[*first] + (face.ridge[*first] - dot(relief, relief)).max(0.0);
            add_scaled(part, dot(relief, part) / radial, relief);
        }
        for (secant, product, weight) in used.into_iter().rev() {
            add_scaled(vector, weight - dot(&secant.change, vector) / product, &secant.step);
        }
    }
}

/// Adds Ψ's Hessian on the `face` times `vector` to `out`.
pub(super) fn add_penalty_product(face: &Face, vector: &[f64], out: &mut [f64]) {
    for ((out, ridge), entry) in out.iter_mut().zip(&face.ridge).zip(vector) {
        *out += ridge * entry;
    }
    for (first, relief) in &face.reliefs {
        let span = *first..first + relief.len();
        add_scaled(&mut out[span.clone()], -dot(relief, &vector[span]), relief);
    }
}
