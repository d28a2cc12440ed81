//! Half of Tweedie's unit deviance, with the log link. The power 2 is the gamma distribution's.

use super::{Derivatives, RowLoss};
use crate::kernel::elementary::{exp, exp_tail, ln, ln_1p};

/// exp(az)/a − y exp(bz)/b with a = 2 − power and b = 1 − power, less its least value.
#[derive(Clone, Copy)]
pub(crate) struct Tweedie {
    a: f64,
    b: f64,
}

impl Tweedie {
    pub fn new(power: f64) -> Self {
        Self { a: 2.0 - power, b: 1.0 - power }
    }

    /// The two terms of the slope, which is their difference.
    #[inline(always)]
    fn terms(&self, z: f64, y: f64) -> [f64; 2] {
        [exp(self.a * z), if y == 0.0 { 0.0 } else { y * exp(self.b * z) }]
    }
}

/// value / rate, where a value that vanishes with the rate is taken to do so faster.
#[inline(always)]
fn over(value: f64, rate: f64) -> f64 {
    if rate == 0.0 { 0.0 } else { value / rate }
}

impl RowLoss for Tweedie {
    fn is_convex(&self) -> bool {
        self.a >= 0.0 && self.b <= 0.0
    }

    #[inline(always)]
    fn at(&self, z: f64, y: f64) -> Derivatives {
        let (Self { a, b }, [up, down]) = (*self, self.terms(z, y));
        let (miss, size) = (z - ln(y), exp(a * ln(y)));
        // Each term less its tangent at the least value, which keeps the digits near it.
        let tail = |term: f64, x: f64| {
            if x.abs() < 0.34 { size * exp_tail(x) } else { term - size * (1.0 + x) }
        };
        let [first, second] =
            if y > 0.0 { [tail(up, a * miss), tail(down, b * miss)] } else { [up, down] };
        let curvature = a * up - b * down;
        Derivatives {
            value: over(first, a) - over(second, b),
            slope: up - down,
            // Otherwise at least Fisher's information.
            curvature: if self.is_convex() { curvature } else { curvature.max(up) },
        }
    }

    fn link(&self, mean: f64) -> f64 {
        mean.ln()
    }

    fn curvature_bound(&self) -> Option<f64> {
        None
    }

    fn slopes(&self, y: f64) -> [f64; 2] {
        let least = if self.b == 0.0 || y == 0.0 { -y } else { f64::NEG_INFINITY };
        [least, if self.a == 0.0 { 1.0 } else { f64::INFINITY }]
    }

    fn tail(&self, y: f64) -> f64 {
        if y <= 0.0 { -1.0 } else { 0.0 }
    }

    /// The conjugate has no closed form, but that of each term has, and any split of the slope
    /// between the two bounds it. They get their shares of the curvature.
    #[inline(always)]
    fn fenchel_gap(&self, z: f64, y: f64, slope: f64) -> f64 {
        let (Self { a, b }, [up, down]) = (*self, self.terms(z, y));
        let step = over(slope - (up - down), a * up - b * down);
        let [rise, fall] = match [up * (1.0 + a * step), down * (1.0 + b * step)] {
            [rise, _] if rise < 0.0 || up == 0.0 => [0.0, -slope],
            [_, fall] if fall < 0.0 => [slope, 0.0],
            both => both,
        };
        let term = |new: f64, old: f64, rate: f64| match (new - old) / old {
            _ if new == old => 0.0,
            change if rate == 0.0 && change.abs() <= 1e-13 => 0.0,
            _ if rate == 0.0 => f64::INFINITY,
            -1.0 => old / rate,
            change if change > -1.0 && change.is_finite() => {
                old * ((1.0 + change) * ln_1p(change) - change) / rate
            }
            _ => f64::INFINITY,
        };
        term(rise, up, a) + term(fall, down, -b)
    }
}
