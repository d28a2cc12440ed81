//! Losses with several scores in each row. Their tables have a padded row of numbers for each sample.

use crate::kernel::elementary::{exp, ln_1p};
use crate::kernel::wide;

/// The scores of some rows, and the weighted loss's derivatives there.
#[derive(Default)]
pub(crate) struct JointPoint {
    pub scores: Vec<f64>,
    pub loss_gradient: Vec<f64>,
    /// Probabilities p, if a row's Hessian is its weight times diag(p) − ppᵀ. Empty if it is its
    /// weight times the identity.
    pub shares: Vec<f64>,
    /// The sum over all processes.
    pub value: f64,
}

/// Each method takes the tables from the row `first` on, and sums over those rows alone.
pub(crate) trait JointLoss: Send + Sync {
    fn outputs(&self) -> usize;

    /// Whether the Hessian is constant. If not, adding one number to all of a row's scores is free.
    fn is_quadratic(&self) -> bool;

    /// Returns the loss, and writes its gradient and the shares.
    fn evaluate(&self, first: usize, weights: &[f64], scores: &[f64], out: [&mut [f64]; 2]) -> f64;

    /// g's share of the gap at `scale` times the loss gradient after a `shift`, to first order.
    fn fenchel_gap(
        &self,
        weights: &[f64],
        point: &JointPoint,
        shift: Option<&[f64]>,
        scale: f64,
    ) -> f64;

    /// How far `shift` widens a margin at most, and how far it narrows one.
    fn margins(&self, _weights: &[f64], _shift: &[f64]) -> [f64; 2] {
        [0.0; 2]
    }
}

impl dyn JointLoss {
    /// Whether a step with these [`JointLoss::margins`] is a way down for ever.
    pub fn recedes(&self, [fall, rise]: [f64; 2]) -> bool {
        super::is_recession(fall, rise)
    }
}

/// ½ Σ_k (z_k − y_k)²
pub(crate) struct SeveralTargets {
    pub outputs: usize,
    /// Padded, as the scores are.
    pub targets: Vec<f64>,
}

impl JointLoss for SeveralTargets {
    fn outputs(&self) -> usize {
        self.outputs
    }

    fn is_quadratic(&self) -> bool {
        true
    }

    fn evaluate(
        &self,
        first: usize,
        weights: &[f64],
        scores: &[f64],
        [gradient, _]: [&mut [f64]; 2],
    ) -> f64 {
        let (width, mut sum) = (wide::padded(self.outputs), 0.0);
        let rows = scores.chunks(width).zip(self.targets[first * width..].chunks(width));
        for (((z, y), out), &weight) in rows.zip(gradient.chunks_mut(width)).zip(weights) {
            for ((z, y), out) in z.iter().zip(y).zip(out).filter(|_| weight > 0.0) {
                *out = weight * (z - y);
                sum += *out * (z - y);
            }
        }
        0.5 * sum
    }

    fn fenchel_gap(
        &self,
        weights: &[f64],
        point: &JointPoint,
        shift: Option<&[f64]>,
        scale: f64,
    ) -> f64 {
        let Some(shift) = shift else {
            let squares = point.loss_gradient.chunks(wide::padded(self.outputs)).zip(weights);
            let own = squares
                .filter(|row| *row.1 > 0.0)
                .map(|(u, w)| u.iter().map(|u| u / w * u).sum::<f64>());
            return 0.5 * (1.0 - scale).powi(2) * own.sum::<f64>();
        };
        let term =
            |(at, (u, d)): (usize, (&f64, &f64))| match weights[at / wide::padded(self.outputs)] {
                0.0 => 0.0,
                weight => 0.5 * weight * ((1.0 - scale) * u / weight - scale * d).powi(2),
            };
        point.loss_gradient.iter().zip(shift).enumerate().map(term).sum()
    }
}

/// ln Σ_k exp z_k − z_y
pub(crate) struct Multinomial {
    pub classes: usize,
    pub labels: Vec<u32>,
}

impl Multinomial {
    /// Rows whose exponentials are taken in one vector loop.
    const BATCH: usize = 64;

    /// The loss of one row.
    pub fn loss(scores: &[f64], label: usize) -> f64 {
        let top = (0..scores.len()).fold(0, |top, k| if scores[k] > scores[top] { k } else { top });
        let others =
            (0..scores.len()).filter(|&k| k != top).map(|k| (scores[k] - scores[top]).exp());
        others.sum::<f64>().ln_1p() + (scores[top] - scores[label])
    }

    #[inline(always)]
    fn batch(
        &self,
        (labels, weights): (&[u32], &[f64]),
        (scores, width): (&[f64], usize),
        [gradient, shares]: [&mut [f64]; 2],
    ) -> f64 {
        // The padding never is the peak.
        let mut mask = [0.0; wide::RUN];
        mask[self.classes + wide::RUN - width..].fill(f64::NEG_INFINITY);
        let [mut behind, mut rests] = [[0.0; Self::BATCH]; 2];
        for (row, (z, p)) in
            scores.chunks_exact(width).zip(shares.chunks_exact_mut(width)).enumerate()
        {
            let peak = wide::largest(z, mask);
            behind[row] = peak - z[labels[row] as usize];
            p.iter_mut().zip(z).for_each(|(p, z)| *p = z - peak);
        }
        shares.iter_mut().for_each(|p| *p = exp(p.max(-700.0)));
        for (row, p) in shares.chunks_exact_mut(width).enumerate() {
            p[self.classes..].fill(0.0);
            // The other classes are summed apart, since all the digits may be theirs.
            rests[row] = std::mem::take(&mut p[labels[row] as usize]);
        }
        for (row, (p, u)) in
            shares.chunks_exact_mut(width).zip(gradient.chunks_exact_mut(width)).enumerate()
        {
            let (label, weight, own, others) =
                (labels[row] as usize, weights[row], rests[row], wide::sum(p));
            let unit = 1.0 / (own + others);
            p.iter_mut().zip(&mut *u).for_each(|(p, u)| (*p, *u) = (*p * unit, *p * unit * weight));
            (p[label], u[label]) = (own * unit, -others * unit * weight);
            rests[row] = if behind[row] == 0.0 { others } else { own + others - 1.0 };
        }
        rests.iter_mut().zip(behind).for_each(|(rest, behind)| *rest = behind + ln_1p(*rest));
        let rows = rests.iter().zip(&weights[..scores.len() / width]);
        rows.filter(|(_, weight)| **weight > 0.0).map(|(loss, weight)| weight * loss).sum()
    }
}

impl JointLoss for Multinomial {
    fn outputs(&self) -> usize {
        self.classes
    }

    fn is_quadratic(&self) -> bool {
        false
    }

    fn evaluate(
        &self,
        first: usize,
        weights: &[f64],
        scores: &[f64],
        [gradient, shares]: [&mut [f64]; 2],
    ) -> f64 {
        let length = Self::BATCH * wide::padded(self.classes);
        let batches =
            scores.chunks(length).zip(gradient.chunks_mut(length)).zip(shares.chunks_mut(length));
        let batch = |(k, ((scores, gradient), shares)): (usize, ((_, &mut [f64]), &mut [f64]))| {
            let (labels, weights) =
                (&self.labels[first + k * Self::BATCH..], &weights[k * Self::BATCH..]);
            wide::with_width(
                wide::padded(self.classes),
                #[inline(always)]
                |width| {
                    self.batch((labels, weights), (scores, width), [&mut *gradient, &mut *shares])
                },
            )
        };
        batches.enumerate().map(batch).sum()
    }

    /// The Kullback-Leibler divergence of the dual point's probabilities q from p, summed as
    /// q ln(q/p) − q + p, of which no term is negative.
    fn fenchel_gap(
        &self,
        weights: &[f64],
        point: &JointPoint,
        shift: Option<&[f64]>,
        scale: f64,
    ) -> f64 {
        let width = wide::padded(self.classes);
        let term = |p: f64, change: f64| match change {
            -1.0 => p,
            _ if change > -1.0 => p * ((1.0 + change) * change.ln_1p() - change),
            _ => f64::INFINITY,
        };
        let row_gap = |(row, &weight): (usize, &f64)| {
            let (p, label) =
                (&point.shares[row * width..][..self.classes], self.labels[row] as usize);
            let others = -point.loss_gradient[row * width + label] / weight;
            let (mut gap, mut gained) = (term(others, scale - 1.0), (1.0 - scale) * others);
            if let Some(shift) = shift.map(|all| &all[row * width..][..self.classes]) {
                let mean: f64 = p.iter().zip(shift).map(|(p, d)| p * (d - shift[label])).sum();
                (gap, gained) = (0.0, 0.0);
                for k in (0..self.classes).filter(|&k| k != label) {
                    let change = (scale - 1.0) + scale * (shift[k] - shift[label] - mean);
                    (gap, gained) = (gap + term(p[k], change), gained - p[k] * change);
                }
            }
            // A share at the floor of the exponential is smaller than it seems.
            let own = match p[label] > 1e-290 || gained <= 0.0 {
                true => term(p[label], gained / p[label]),
                false => gained * Self::loss(&point.scores[row * width..][..self.classes], label),
            };
            weight * (gap + own)
        };
        weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0).map(row_gap).sum()
    }

    fn margins(&self, weights: &[f64], shift: &[f64]) -> [f64; 2] {
        let rows = shift.chunks(wide::padded(self.classes)).zip(&self.labels).zip(weights);
        let margins = rows.filter(|(_, weight)| **weight > 0.0).flat_map(|((shift, &label), _)| {
            shift[..self.classes].iter().map(move |other| shift[label as usize] - other)
        });
        margins.fold([0.0_f64; 2], |[fall, rise], margin| [fall.max(margin), rise.max(-margin)])
    }
}
