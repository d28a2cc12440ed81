//! Nonconvex penalties that are quadratic in |x| piece by piece.

use super::Piece;
use super::separable::{Shape, Terms};

/// `offset + slope · t + curvature/2 · t²` for t = |x| > 0, from the segment before up to `end`.
#[derive(Clone, Copy)]
pub(crate) struct Segment {
    end: f64,
    offset: f64,
    slope: f64,
    curvature: f64,
}

impl Segment {
    fn constant(offset: f64) -> Self {
        Self { end: f64::INFINITY, offset, slope: 0.0, curvature: 0.0 }
    }
}

/// A penalty given by its segments, the last of which is constant.
pub(crate) trait Concave {
    fn segments(&self) -> impl IntoIterator<Item = Segment>;

    /// Each segment with its start.
    fn spans(&self) -> impl Iterator<Item = (f64, Segment)> {
        let segments = self.segments().into_iter();
        segments.scan(0.0, |start, segment| Some((std::mem::replace(start, segment.end), segment)))
    }
}

/// The minimax concave penalty: λt − t²/(2γ) up to γλ, then γλ²/2.
pub(crate) struct Mcp {
    pub lambda: f64,
    pub gamma: f64,
}

impl Concave for Mcp {
    fn segments(&self) -> impl IntoIterator<Item = Segment> {
        let Self { lambda, gamma } = *self;
        [
            Segment { end: gamma * lambda, offset: 0.0, slope: lambda, curvature: -1.0 / gamma },
            Segment::constant(0.5 * gamma * lambda * lambda),
        ]
    }
}

/// Smoothly clipped absolute deviation: λt up to λ, then (2γλt − t² − λ²)/(2γ − 2) up to γλ, then
/// (γ + 1)λ²/2.
pub(crate) struct Scad {
    pub lambda: f64,
    pub gamma: f64,
}

impl Concave for Scad {
    fn segments(&self) -> impl IntoIterator<Item = Segment> {
        let Self { lambda, gamma } = *self;
        let (end, curvature) = (gamma * lambda, -1.0 / (gamma - 1.0));
        let offset = 0.5 * curvature * lambda * lambda;
        [
            Segment { end: lambda, offset: 0.0, slope: lambda, curvature: 0.0 },
            Segment { end, offset, slope: -curvature * end, curvature },
            Segment::constant(0.5 * (gamma + 1.0) * lambda * lambda),
        ]
    }
}

/// λ for each nonzero.
pub(crate) struct L0 {
    pub lambda: f64,
}

impl Concave for L0 {
    fn segments(&self) -> impl IntoIterator<Item = Segment> {
        [Segment::constant(self.lambda)]
    }
}

impl<C: Concave> Shape for C {
    fn is_void(&self) -> bool {
        self.segments().into_iter().last().is_none_or(|segment| segment.offset == 0.0)
    }

    fn value(&self, x: f64) -> f64 {
        let t = x.abs();
        let segment = self.segments().into_iter().find(|segment| t > 0.0 && t <= segment.end);
        segment.map_or(0.0, |s| s.offset + (s.slope + 0.5 * s.curvature * t) * t)
    }

    /// The best of each segment's own minimiser, so it is exact also where the sum is not convex.
    fn prox(&self, terms: Terms, curvature: f64, point: f64) -> f64 {
        let nearest = terms.clamp(point);
        if terms.weight == 0.0 {
            return nearest;
        }
        let cost =
            |x: f64| 0.5 * curvature * (x - point) * (x - point) + terms.weight * self.value(x);
        // Within the bounds, nothing beyond the point or on the other side of zero can be better.
        let (origin, sign) = (terms.clamp(0.0), 1.0_f64.copysign(nearest));
        let (mut best, mut least) = (origin, cost(origin));
        for (start, segment) in self.spans() {
            let (low, high) = (start.max(origin.abs()), segment.end.min(nearest.abs()));
            let bend = 1.0 + terms.weight * segment.curvature / curvature;
            let vertex = (sign * point - terms.weight * segment.slope / curvature) / bend;
            let candidates = if bend > 0.0 { [vertex.max(low).min(high); 2] } else { [low, high] };
            for x in candidates.map(|t| sign * t) {
                if low <= high && cost(x) < least {
                    (best, least) = (x, cost(x));
                }
            }
        }
        best
    }

    /// The least, over t > 0, of Ψ(t)/t + θt/2.
    fn threshold(&self, weight: f64, curvature: f64) -> f64 {
        let least_of = |(start, segment): (f64, Segment)| {
            let (offset, bend) = (weight * segment.offset, weight * segment.curvature + curvature);
            let at = |t: f64| {
                weight * segment.slope
                    + 0.5 * bend * t
                    + if offset == 0.0 { 0.0 } else { offset / t }
            };
            let vertex = (2.0 * offset.abs()).sqrt() / bend.abs().sqrt();
            at(start).min(at(segment.end)).min(at(vertex.max(start).min(segment.end)))
        };
        if curvature > 0.0 { self.spans().map(least_of).fold(f64::INFINITY, f64::min) } else { 0.0 }
    }

    /// The tangent, which a concave function never rises above.
    fn piece(&self, x: f64) -> Option<Piece> {
        let t = x.abs();
        let segment = self.segments().into_iter().find(|segment| t > 0.0 && t <= segment.end)?;
        let (lower, upper) = if x > 0.0 { (0.0, f64::INFINITY) } else { (f64::NEG_INFINITY, 0.0) };
        let slope = (segment.slope + segment.curvature * t) * x.signum();
        Some(Piece { slope, curvature: 0.0, lower, upper })
    }
}
