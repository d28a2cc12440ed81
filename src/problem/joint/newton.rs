//! Newton's step on F itself, over the coefficients at which Ψ is smooth.

use super::{Joint, atom};
use crate::kernel::add_scaled;
use crate::linalg::joint::{JointHessian, line_sums};
use crate::penalty::Structure;
use crate::tune::Meter;

/// Halvings of a step before it is given up.
const HALVINGS: i32 = 30;

/// Those coefficients and the intercepts, as tables with a line for each feature and a last one.
#[derive(Default)]
pub(super) struct Face {
    pub features: Vec<usize>,
    pub is_moving: Vec<bool>,
    /// Ψ's derivatives, and the values between which they hold.
    pub slopes: Vec<f64>,
    ridge: Vec<f64>,
    pub bounds: Vec<[f64; 2]>,
    reliefs: Vec<Vec<(usize, f64)>>,
}

impl Joint<'_> {
    /// The face within `groups`, or only its part that `is_free` of the penalty.
    pub(super) fn face(&self, penalty: &dyn Structure, groups: &[usize], is_free: bool) -> Face {
        let (all, outputs, width) =
            (penalty.groups_of(self.design.cols()), self.outputs(), self.width);
        let (mut x, mut found, mut reliefs) = (Vec::new(), Vec::new(), Vec::new());
        for group in groups {
            let (members, first) = (all.members(group), found.len());
            self.read(&self.x, members, 1.0, &mut x);
            let size = atom(penalty, x.len());
            for (start, x) in (0..).step_by(size).zip(x.chunks(size)) {
                penalty.pieces(*group, x, &mut |k, piece| {
                    let feature = members[(start + k) / outputs];
                    if self.curvature(&[feature]) > 0.0
                        && (!is_free || piece.slope == 0.0 && piece.curvature == 0.0)
                    {
                        found.push((feature, (start + k) % outputs, piece));
                    }
                });
            }
            let root = penalty.radial_relief(*group, &x).sqrt();
            if root.is_normal() && !is_free {
                reliefs.push((first..found.len(), root));
            }
        }
        let mut features = Vec::from_iter(found.iter().map(|entry| entry.0));
        features.dedup();
        features.sort_unstable();
        let length = (features.len() + 1) * width;
        let place =
            |feature: usize, k: usize| features.partition_point(|&j| j < feature) * width + k;
        let (mut is_moving, mut bounds) =
            (vec![false; length], vec![[f64::NEG_INFINITY, f64::INFINITY]; length]);
        let [mut slopes, mut ridge] = [(); 2].map(|()| vec![0.0; length]);
        is_moving[length - width..][..outputs].fill(self.has_intercept);
        for line in found.chunk_by(|a, b| a.0 == b.0) {
            let first = place(line[0].0, 0);
            for &(_, k, piece) in line {
                (is_moving[first + k], bounds[first + k]) = (true, [piece.lower, piece.upper]);
                (slopes[first + k], ridge[first + k]) = (piece.slope, piece.curvature);
            }
        }
        let relief = |(span, root): (std::ops::Range<usize>, f64)| {
            found[span]
                .iter()
                .map(|&(j, k, _)| (place(j, k), root * self.x[j * width + k]))
                .collect()
        };
        Face {
            reliefs: reliefs.into_iter().map(relief).collect(),
            features,
            is_moving,
            slopes,
            ridge,
            bounds,
        }
    }

    pub(super) fn hessian<'h>(&'h self, face: &'h Face) -> JointHessian<'h> {
        let Face { features, is_moving, ridge, reliefs, .. } = face;
        let (design, outputs, width) = (&self.design, self.outputs(), self.width);
        JointHessian {
            design,
            columns: features,
            rows: self.hessians(),
            outputs,
            width,
            is_moving,
            ridge,
            reliefs,
        }
    }

    /// Minus F's gradient on the face's lines.
    pub(super) fn descent(&self, face: &Face) -> Vec<f64> {
        let mut descent = match &self.gradient {
            Some(gradient) => self.lines(gradient, &face.features),
            None => self.hessian(face).adjoint(&self.point.loss_gradient),
        };
        descent.iter_mut().zip(&face.slopes).for_each(|(own, slope)| *own = -*own - slope);
        descent
    }

    /// Takes the step on the face within `groups`, meant to shrink the gradient by `reduction`.
    /// Returns the share that was taken and its products; none if the meter stops it.
    pub fn descend(
        &mut self,
        penalty: &dyn Structure,
        groups: &[usize],
        reduction: f64,
        meter: &mut dyn Meter,
    ) -> Option<(f64, u32)> {
        let face = self.face(penalty, groups, false);
        self.design.cache_columns(&face.features);
        let mut preconditioners = std::mem::take(&mut self.preconditioners);
        let step = self.hessian(&face).solve(
            self.descent(&face),
            (reduction, &[]),
            &mut preconditioners,
            meter,
        );
        self.preconditioners = preconditioners;
        let (step, start) = (step?, self.lines(&self.x, &face.features));
        let reach = |k: usize| {
            ((face.bounds[k][usize::from(step.x[k] > 0.0)] - start[k]) / step.x[k]).abs()
        };
        let first_bound = (0..start.len()).map(reach).fold(1.0, f64::min);
        let at = |length: f64| {
            let mut lines = start.clone();
            add_scaled(&mut lines, length, &step.x);
            let mut is_linear = length < first_bound || first_bound == 1.0;
            for (k, x) in
                lines.iter_mut().enumerate().filter(|&(k, _)| !is_linear && reach(k) <= length)
            {
                *x = face.bounds[k][usize::from(step.x[k] > 0.0)];
            }
            // A group that would pass by its kink stops there.
            for relief in &face.reliefs {
                if relief.iter().map(|&(k, v)| lines[k] * v).sum::<f64>() < 0.0 {
                    relief.iter().for_each(|&(k, _)| lines[k] = 0.0);
                    is_linear = false;
                }
            }
            (lines, is_linear)
        };
        let halved = |first: f64, count| (0..count).map(move |k| first * 0.5_f64.powi(k));
        let beyond = halved(1.0, 6).filter(|&length| length > first_bound);
        let lengths = beyond.chain(halved(first_bound, HALVINGS));
        let length = self.search(penalty, (groups, &face.features), lengths, at, &step.scores);
        Some((length.unwrap_or(0.0), step.products))
    }

    /// Brings the intercepts near their best, by steps on each alone. For least squares one is exact.
    pub(super) fn fit_intercepts(&mut self) {
        let first = self.design.cols() * self.width;
        for _ in 0..if self.has_intercept { 50 } else { 0 } {
            let mut step = line_sums(&self.design, &self.point.loss_gradient, self.width);
            if self.loss.is_quadratic() {
                step.iter_mut().for_each(|pull| *pull /= -self.total_weight);
            } else {
                // Iterative scaling: each class gets the total weight that it has in the target.
                let mut expected = self.point.shares.clone();
                (expected.chunks_mut(self.width).zip(&self.weights))
                    .for_each(|(line, w)| line.iter_mut().for_each(|p| *p *= w));
                for (pull, expected) in
                    step.iter_mut().zip(line_sums(&self.design, &expected, self.width))
                {
                    *pull = if expected > 0.0 {
                        (-*pull / expected).max(-1.0 + 1e-15).ln_1p()
                    } else {
                        0.0
                    };
                }
            }
            add_scaled(&mut self.x[first..], 1.0, &step);
            self.point
                .scores
                .chunks_mut(self.width)
                .for_each(|line| line.iter_mut().zip(&step).for_each(|(z, d)| *z += d));
            self.evaluate();
            if self.loss.is_quadratic() || step.iter().all(|step| step.abs() < 1e-9) {
                break;
            }
        }
    }
}
