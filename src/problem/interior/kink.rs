//! One kink of F, as an interior point method sees it.

/// The term max u·r over the slopes u of a range, where r is linear in x.
///
/// Each finite end of the range has a slack and a multiplier, whose product goes to zero. The upper
/// multiplier tends to r's positive part, and the lower one to its negative part.
#[derive(Clone, Copy)]
pub(super) struct Kink {
    /// Its row, or its place among the columns.
    pub owner: usize,
    /// r is that row's score, or that coordinate, less this.
    pub at: f64,
    pub slope: f64,
    /// From the lower and the upper end. That of an open end is infinite, and its multiplier 0.
    slacks: [f64; 2],
    parts: [f64; 2],
    /// What the step aims at for each end's product.
    aims: [f64; 2],
    slope_step: f64,
    part_steps: [f64; 2],
}

/// How each slack changes with the slope.
const SIGNS: [f64; 2] = [1.0, -1.0];

impl Kink {
    /// Starts at `value`, with products of about `barrier`. A range that is open takes a slope of
    /// at most `size`.
    pub fn new(
        (owner, at): (usize, f64),
        [least, most]: [f64; 2],
        value: f64,
        (barrier, size): (f64, f64),
    ) -> Self {
        let r = value - at;
        let slope = match [least, most] {
            [0.0, f64::INFINITY] => size.min(barrier / r.abs()),
            [f64::NEG_INFINITY, 0.0] => -size.min(barrier / r.abs()),
            _ if least < 0.0 && most > 0.0 => 0.0,
            _ => least.midpoint(most),
        };
        let slacks = [slope - least, most - slope];
        let part = |end: usize| match slacks[end] {
            f64::INFINITY => 0.0,
            slack => (-SIGNS[end] * r).max(0.0) + barrier / slack,
        };
        let [aims, part_steps] = [[0.0; 2]; 2];
        Self {
            owner,
            at,
            slope,
            slacks,
            parts: [part(0), part(1)],
            aims,
            slope_step: 0.0,
            part_steps,
        }
    }

    pub fn ends(&self) -> usize {
        self.slacks.iter().filter(|slack| slack.is_finite()).count()
    }

    /// The slope's change for each unit of r.
    #[inline]
    pub fn curvature(&self) -> f64 {
        1.0 / (self.parts[0] / self.slacks[0] + self.parts[1] / self.slacks[1])
    }

    /// The slope's step if the row's score or the coordinate comes to be `value`.
    #[inline]
    pub fn slope_step_at(&self, value: f64) -> f64 {
        self.curvature()
            * (value - self.at + self.aims[0] / self.slacks[0] - self.aims[1] / self.slacks[1])
    }

    /// Plans the step to `value`. Returns the inverses of the longest shares of it that keep the
    /// multipliers, and the slacks, positive.
    #[inline]
    pub fn plan(&mut self, value: f64) -> [f64; 2] {
        self.slope_step = self.slope_step_at(value);
        let mut haste = [0.0_f64; 2];
        for end in (0..2).filter(|&end| self.slacks[end].is_finite()) {
            let (part, shrinking) =
                (self.parts[end], -SIGNS[end] * self.slope_step / self.slacks[end]);
            self.part_steps[end] = self.aims[end] / self.slacks[end] - part + part * shrinking;
            haste = [haste[0].max(-self.part_steps[end] / part), haste[1].max(shrinking)];
        }
        haste
    }

    /// The sum of the products after these shares of the planned step.
    #[inline]
    pub fn products_after(&self, [primal, dual]: [f64; 2]) -> f64 {
        let product = |end: usize| {
            (self.slacks[end] + dual * SIGNS[end] * self.slope_step)
                * (self.parts[end] + primal * self.part_steps[end])
        };
        (0..2).filter(|&end| self.slacks[end].is_finite()).map(product).sum()
    }

    /// Aims at products of `barrier`, and makes up for the second order of the planned step.
    #[inline]
    pub fn correct(&mut self, barrier: f64) {
        self.aims = [0, 1].map(|end| barrier - SIGNS[end] * self.slope_step * self.part_steps[end]);
    }

    #[inline]
    pub fn advance(&mut self, [primal, dual]: [f64; 2]) {
        self.slope += dual * self.slope_step;
        for (end, sign) in SIGNS.into_iter().enumerate() {
            self.slacks[end] += dual * sign * self.slope_step;
            self.parts[end] += primal * self.part_steps[end];
        }
        self.aims = [0.0; 2];
    }

    /// How far the slope is from the nearer end, beside the range or, if that is open, beside `size`.
    pub fn depth(&self, size: f64) -> f64 {
        let [one, other] = self.slacks;
        one.min(other) / if self.ends() == 2 { one + other } else { size }
    }
}
