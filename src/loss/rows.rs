//! The loss of one sample, as a function of its score z and its target y. Each has 0 as its least
//! value, and classes are ±1. They are inlined into vector loops, and so choose rather than branch.

use crate::kernel::elementary::{exp, exp_tail, ln, ln_1p};

/// A loss and its derivatives at one score.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Derivatives {
    pub value: f64,
    pub slope: f64,
    /// The second derivative or, for a nonconvex loss, that of a parabola above it.
    pub curvature: f64,
}

pub(crate) trait RowLoss: Copy + Send + Sync + 'static {
    const IS_QUADRATIC: bool = false;

    fn is_convex(&self) -> bool {
        true
    }

    fn at(&self, z: f64, y: f64) -> Derivatives;

    /// The Moreau envelope of this `width`. A loss that needs none is its own.
    #[inline(always)]
    fn envelope(self, _width: f64) -> Self {
        self
    }

    /// The sign of the scores towards which the loss falls without end, or 0.
    fn tail(&self, _y: f64) -> f64 {
        0.0
    }

    /// How far a score with no curvature is from one that has some; 0 if the loss is never straight.
    fn straight_for(&self, _z: f64, _y: f64) -> f64 {
        0.0
    }

    /// The one score that best fits targets with this mean, if the mean tells.
    fn link(&self, _mean: f64) -> f64 {
        0.0
    }

    /// The largest curvature, if there is one.
    fn curvature_bound(&self) -> Option<f64>;

    /// The least and the greatest slope.
    fn slopes(&self, _y: f64) -> [f64; 2] {
        [f64::NEG_INFINITY, f64::INFINITY]
    }

    /// The conjugate in z. Only a convex loss needs it.
    fn conjugate(&self, _slope: f64, _y: f64) -> f64 {
        f64::INFINITY
    }

    /// loss(z) + conjugate(slope) − slope · z: the sample's share of a duality gap.
    #[inline(always)]
    fn fenchel_gap(&self, z: f64, y: f64, slope: f64) -> f64 {
        self.at(z, y).value + self.conjugate(slope, y) - slope * z
    }
}

/// Whether a slope is within its limits, but for the rounding of weights and centring.
#[inline(always)]
fn is_within(value: f64, lower: f64, upper: f64) -> bool {
    (lower - 1e-13..=upper + 1e-13).contains(&value)
}

#[inline(always)]
fn x_ln_x(x: f64) -> f64 {
    x.max(0.0) * ln(x)
}

/// ½(z − y)²
#[derive(Clone, Copy)]
pub(crate) struct Squared;

impl RowLoss for Squared {
    const IS_QUADRATIC: bool = true;

    #[inline(always)]
    fn at(&self, z: f64, y: f64) -> Derivatives {
        Derivatives { value: 0.5 * (z - y) * (z - y), slope: z - y, curvature: 1.0 }
    }

    fn curvature_bound(&self) -> Option<f64> {
        Some(1.0)
    }

    fn fenchel_gap(&self, z: f64, y: f64, slope: f64) -> f64 {
        0.5 * (z - y - slope).powi(2)
    }
}

/// ln(1 + exp(−yz))
#[derive(Clone, Copy)]
pub(crate) struct Logistic;

impl RowLoss for Logistic {
    #[inline(always)]
    fn at(&self, z: f64, y: f64) -> Derivatives {
        let odds = exp(-z.abs());
        let likelier = 1.0 / (1.0 + odds);
        let wrong = if y * z > 0.0 { odds * likelier } else { likelier };
        let value = ln_1p(odds) + (-y * z).max(0.0);
        Derivatives { value, slope: -y * wrong, curvature: odds * likelier * likelier }
    }

    fn curvature_bound(&self) -> Option<f64> {
        Some(0.25)
    }

    fn link(&self, mean: f64) -> f64 {
        2.0 * mean.atanh()
    }

    fn tail(&self, y: f64) -> f64 {
        y
    }

    fn slopes(&self, y: f64) -> [f64; 2] {
        if y > 0.0 { [-1.0, 0.0] } else { [0.0, 1.0] }
    }

    #[inline(always)]
    fn conjugate(&self, slope: f64, y: f64) -> f64 {
        let wrong = -y * slope;
        let entropy = x_ln_x(wrong) + (1.0 - wrong) * ln_1p(-wrong);
        let entropy = if wrong >= 1.0 { 0.0 } else { entropy };
        if is_within(wrong, 0.0, 1.0) { entropy } else { f64::INFINITY }
    }
}

/// ½r² for r = z − y up to δ in size, then δ|r| − ½δ².
#[derive(Clone, Copy)]
pub(crate) struct Huber {
    pub delta: f64,
}

impl RowLoss for Huber {
    #[inline(always)]
    fn at(&self, z: f64, y: f64) -> Derivatives {
        let slope = (z - y).clamp(-self.delta, self.delta);
        let curvature = if slope == z - y { 1.0 } else { 0.0 };
        Derivatives { value: slope * (z - y - 0.5 * slope), slope, curvature }
    }

    fn slopes(&self, _y: f64) -> [f64; 2] {
        [-self.delta, self.delta]
    }

    fn straight_for(&self, z: f64, y: f64) -> f64 {
        ((z - y).abs() - self.delta).max(0.0)
    }

    fn curvature_bound(&self) -> Option<f64> {
        Some(1.0)
    }

    fn fenchel_gap(&self, z: f64, y: f64, slope: f64) -> f64 {
        if !is_within(slope / self.delta, -1.0, 1.0) {
            return f64::INFINITY;
        }
        self.at(z, y).value + slope * (0.5 * slope - (z - y))
    }
}

/// exp(z) − yz, less its least value y − y ln y.
#[derive(Clone, Copy)]
pub(crate) struct Poisson;

impl Poisson {
    pub fn least(y: f64) -> f64 {
        y - x_ln_x(y)
    }
}

impl RowLoss for Poisson {
    #[inline(always)]
    fn at(&self, z: f64, y: f64) -> Derivatives {
        let (mean, miss) = (exp(z), z - ln(y));
        // The first form keeps its digits near the least value.
        let value = if miss.abs() < 0.34 { y * exp_tail(miss) } else { mean - y - y * miss };
        Derivatives { value, slope: mean - y, curvature: mean }
    }

    fn curvature_bound(&self) -> Option<f64> {
        None
    }

    fn link(&self, mean: f64) -> f64 {
        mean.ln()
    }

    fn slopes(&self, y: f64) -> [f64; 2] {
        [-y, f64::INFINITY]
    }

    fn tail(&self, y: f64) -> f64 {
        if y == 0.0 { -1.0 } else { 0.0 }
    }

    #[inline(always)]
    fn fenchel_gap(&self, z: f64, y: f64, slope: f64) -> f64 {
        let gap = self.at(z, (y + slope).max(0.0)).value;
        if y + slope >= -1e-13 * y { gap } else { f64::INFINITY }
    }
}

/// With s = 1 − yz: 0 for s ≤ 0, s²/(2γ) up to s = γ · cap, and straight on from there. A cap of 1
/// is the smoothed hinge, or with γ = 0 the plain one; none, with γ = ½, the squared hinge.
#[derive(Clone, Copy)]
pub(crate) struct SmoothHinge {
    pub smoothing: f64,
    pub cap: f64,
}

impl RowLoss for SmoothHinge {
    #[inline(always)]
    fn at(&self, z: f64, y: f64) -> Derivatives {
        let shortfall = 1.0 - y * z;
        let multiplier =
            if shortfall > 0.0 { (shortfall / self.smoothing).min(self.cap) } else { 0.0 };
        let curvature =
            if multiplier > 0.0 && multiplier < self.cap { 1.0 / self.smoothing } else { 0.0 };
        Derivatives {
            value: multiplier * (shortfall - 0.5 * self.smoothing * multiplier),
            slope: -y * multiplier,
            curvature,
        }
    }

    #[inline(always)]
    fn envelope(self, width: f64) -> Self {
        Self { smoothing: self.smoothing + width, ..self }
    }

    fn slopes(&self, y: f64) -> [f64; 2] {
        if y > 0.0 { [-self.cap, 0.0] } else { [0.0, self.cap] }
    }

    fn straight_for(&self, z: f64, y: f64) -> f64 {
        (y * z - 1.0).max(1.0 - y * z - self.smoothing * self.cap).max(0.0)
    }

    fn curvature_bound(&self) -> Option<f64> {
        Some(1.0 / self.smoothing)
    }

    /// In factors, which keep their digits where the multiplier is tiny beside the margin.
    fn fenchel_gap(&self, z: f64, y: f64, slope: f64) -> f64 {
        let (own, multiplier, shortfall) = (-y * self.at(z, y).slope, -y * slope, 1.0 - y * z);
        if !(0.0..=self.cap * (1.0 + 4.0 * f64::EPSILON)).contains(&multiplier) {
            return f64::INFINITY;
        }
        (own - multiplier) * (shortfall - 0.5 * self.smoothing * (own + multiplier))
    }
}

/// c²/2 · ln(1 + (r/c)²) for r = z − y: a robust loss that is not convex.
#[derive(Clone, Copy)]
pub(crate) struct Cauchy {
    pub scale: f64,
}

impl RowLoss for Cauchy {
    fn is_convex(&self) -> bool {
        false
    }

    fn at(&self, z: f64, y: f64) -> Derivatives {
        let ratio = ((z - y) / self.scale).powi(2);
        let value = 0.5 * self.scale * self.scale * ratio.ln_1p();
        Derivatives { value, slope: (z - y) / (1.0 + ratio), curvature: 1.0 / (1.0 + ratio) }
    }

    fn curvature_bound(&self) -> Option<f64> {
        Some(1.0)
    }
}
