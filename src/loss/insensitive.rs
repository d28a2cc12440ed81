//! The losses of a residual that have a kink, and their smoothed forms.

use super::{Derivatives, RowLoss};

/// With e what the residual z − y has beyond ±ε: e²/(2γ) while that has a slope within `slopes`, and
/// straight on from there. With γ = 0 it is the quantile or the ε-insensitive loss.
#[derive(Clone, Copy)]
pub(crate) struct Insensitive {
    epsilon: f64,
    slopes: [f64; 2],
    smoothing: f64,
}

impl Insensitive {
    pub fn quantile(quantile: f64) -> Self {
        Self { epsilon: 0.0, slopes: [-quantile, 1.0 - quantile], smoothing: 0.0 }
    }

    pub fn absolute(epsilon: f64) -> Self {
        Self { epsilon, slopes: [-1.0, 1.0], smoothing: 0.0 }
    }

    pub fn squared(epsilon: f64) -> Self {
        Self { epsilon, slopes: [f64::NEG_INFINITY, f64::INFINITY], smoothing: 0.5 }
    }

    #[inline(always)]
    fn excess(&self, residual: f64) -> f64 {
        residual - residual.max(-self.epsilon).min(self.epsilon)
    }
}

impl RowLoss for Insensitive {
    #[inline(always)]
    fn at(&self, z: f64, y: f64) -> Derivatives {
        let (excess, [least, most]) = (self.excess(z - y), self.slopes);
        let slope =
            if excess == 0.0 { 0.0 } else { (excess / self.smoothing).max(least).min(most) };
        let is_curved =
            slope > least && slope < most && (z - y).abs() >= self.epsilon && self.smoothing > 0.0;
        Derivatives {
            value: slope * (excess - 0.5 * self.smoothing * slope),
            slope,
            curvature: if is_curved { 1.0 / self.smoothing } else { 0.0 },
        }
    }

    #[inline(always)]
    fn envelope(self, width: f64) -> Self {
        Self { smoothing: self.smoothing + width, ..self }
    }

    fn slopes(&self, _y: f64) -> [f64; 2] {
        self.slopes
    }

    fn straight_for(&self, z: f64, y: f64) -> f64 {
        let (excess, [least, most]) =
            (self.excess(z - y), self.slopes.map(|slope| self.smoothing * slope));
        (self.epsilon - (z - y).abs()).max(excess - most).max(least - excess).max(0.0)
    }

    fn curvature_bound(&self) -> Option<f64> {
        Some(1.0 / self.smoothing)
    }

    /// In two terms that are not negative, so that nothing large cancels.
    #[inline(always)]
    fn fenchel_gap(&self, z: f64, y: f64, slope: f64) -> f64 {
        let (own, excess) = (self.at(z, y).slope, self.excess(z - y));
        let within = (z - y).max(-self.epsilon).min(self.epsilon);
        let gap = (own - slope) * (excess - 0.5 * self.smoothing * (own + slope))
            + (self.epsilon * slope.abs() - slope * within);
        let [least, most] = self.slopes.map(|limit| limit * (1.0 + 4.0 * f64::EPSILON));
        if (least..=most).contains(&slope) { gap } else { f64::INFINITY }
    }
}
