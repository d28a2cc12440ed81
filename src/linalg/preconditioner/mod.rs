//! An approximate inverse of a [`Hessian`], improved only when that is the cheaper way on.
//!
//! Conjugate gradients go on with the one in hand, which may be an earlier Hessian's, until they
//! have cost as much as the next better one would.

mod factored;

use super::{Gram, Hessian, has_room_for_products};
use crate::constants::{LEAST_SAMPLE, ROUGH_SHARE, WIDE_SPARSE, WORTH_SINGLE_PRECISION};
use crate::matrix::Design;
use crate::tune::{Meter, cost};
use factored::{Factored, Failure, Side};

/// The least and most steps with a fresh factor, which only its shift keeps from being exact.
const FRESH_STEPS: [usize; 2] = [6, 30];

#[derive(Default)]
pub(crate) struct Preconditioner {
    /// Without one, a diagonal serves.
    factor: Option<Factored>,
    /// Whether that is the ridge alone. Steps then stay in the span of the rows, and where those are
    /// few, the Hessian is far better conditioned there than its own diagonal would leave it.
    keeps_to_rows: bool,
    /// The most bytes for a factor, if the user has said.
    limit: Option<usize>,
    /// The sides that are still to be tried for this Hessian, the next last, with their costs.
    untried: Vec<(Side, f64)>,
    /// Whether the factor before it did not do for the last Hessian.
    was_outdated: bool,
    /// Whether rounding has spoilt a factor of the rows, as it does if columns differ much in scale.
    shuns_rows: bool,
    /// Whether the columns' products have proved too ill-conditioned.
    shuns_products: bool,
    /// Whether a factor that saves on digits has proved too poor.
    shuns_rough: bool,
    /// Whether the ridge alone has proved too poor, or is known to be.
    shuns_ridge: bool,
    /// The factor that a step is expected to shrink the residual by, if this Hessian has been factored.
    pub(super) contraction: Option<f64>,
}

impl Preconditioner {
    pub fn new(limit: Option<usize>) -> Self {
        Self { limit, ..Self::default() }
    }

    /// Never lets the ridge stand in for the diagonal.
    pub fn shun_ridge(&mut self) {
        (self.shuns_ridge, self.keeps_to_rows) = (true, false);
    }

    /// The modelled cost of a factor of so many vectors of that length; infinite if it does not fit.
    pub fn cost(&self, design: &Design<'_>, columns: usize, rows: usize) -> f64 {
        let fits = 2 * size_of::<f64>() * columns * columns <= cost::gram_limit(design, self.limit);
        if fits { cost::factored_products(design, columns, rows) } else { f64::INFINITY }
    }

    /// Turns to a new Hessian. Returns the steps to take before [`Self::improve`].
    pub(super) fn first_allowance(
        &mut self,
        hessian: &Hessian<'_>,
        meter: &mut dyn Meter,
    ) -> Option<usize> {
        let (design, size) = (hessian.design, hessian.columns.len());
        self.factor.take_if(|factor| factor.columns != hessian.columns);
        let curved = hessian.weights.iter().filter(|&&weight| weight > 0.0).count();
        let curved = design.ranks.total([curved as f64])[0] as usize;
        let by_products = self.cost(design, size, curved);
        self.untried = vec![(Side::Reflected, by_products + cost::reflections(size, curved))];
        if !self.shuns_products {
            self.untried.push((Side::Columns, by_products));
        }
        let may_be_rough =
            |cost: f64| !self.shuns_rough && cost.is_finite() && cost > WORTH_SINGLE_PRECISION;
        // A factor that is inexact in any case loses little by a sample, however small the problem.
        let is_inexact = hessian.is_coupled && !self.shuns_rough && by_products.is_finite();
        if (may_be_rough(by_products) || is_inexact) && !self.shuns_products {
            // A sample that costs about as much as a product.
            let every = ((by_products / hessian.product_cost) as usize)
                .min(curved / (LEAST_SAMPLE * size))
                .max(1);
            let sampled = (Side::Sampled(every), self.cost(design, size, curved / every));
            let rough = match design.is_sparse {
                true => Gram::rough(design).cost(design, hessian.columns),
                false => ROUGH_SHARE * self.cost(design, size, design.total_rows),
            } + self.cost(design, size, 0);
            let cheaper = if sampled.1 < rough || !may_be_rough(by_products) {
                sampled
            } else {
                (Side::Rough, rough)
            };
            self.untried.extend((cheaper.1 < 0.7 * by_products).then_some(cheaper));
        }
        let has_inverse = hessian.ridge.iter().all(|&ridge| ridge > 0.0);
        let is_wide = curved * if design.is_sparse { WIDE_SPARSE } else { 1 } < size;
        self.keeps_to_rows = has_inverse && is_wide && !self.shuns_ridge;
        if has_inverse && curved < size && design.ranks.count() == 1 && !self.shuns_rows {
            let by_rows = self.cost(design, curved, size);
            self.untried.retain(|&(side, _)| matches!(side, Side::Columns | Side::Reflected));
            self.untried.push((Side::Rows, by_rows));
            self.untried.extend(may_be_rough(by_rows).then_some((Side::RoughRows, 0.6 * by_rows)));
        }
        self.contraction = None;
        self.untried.retain(|(_, cost)| cost.is_finite());
        let allowance = self.allowance(hessian);
        // A few steps prove little, and what has just failed is likely to fail again.
        let least = if self.factor.is_some() { 1 } else { 3 };
        let least = if std::mem::take(&mut self.was_outdated) { FRESH_STEPS[1] } else { least };
        if !self.untried.is_empty() && allowance < least {
            let more = self.improve(hessian, meter)?;
            self.was_outdated = false;
            return more.or(Some(allowance));
        }
        Some(allowance)
    }

    /// Whether steps may be given up as soon as they look slow, for a factor that is yet to be made.
    pub(super) fn is_on_trial(&self) -> bool {
        self.contraction.is_none() && !self.untried.is_empty()
    }

    /// Steps that cost as much as the next factor; without one, as many as exact arithmetic needs.
    fn allowance(&self, hessian: &Hessian<'_>) -> usize {
        let steps = |&(_, cost): &(Side, f64)| (cost / hessian.product_cost) as usize;
        self.untried.last().map_or(2 * hessian.columns.len() + FRESH_STEPS[1], steps)
    }

    /// Factors the Hessian, and returns the steps to take with that; none if nothing is left to
    /// try. The outer none is the meter's.
    pub(super) fn improve(
        &mut self,
        hessian: &Hessian<'_>,
        meter: &mut dyn Meter,
    ) -> Option<Option<usize>> {
        if self.untried.is_empty() && self.factor.is_none() && self.keeps_to_rows {
            self.shun_ridge();
            return Some(Some(self.allowance(hessian)));
        }
        let Some((side, _)) = self.untried.pop() else { return Some(None) };
        self.shuns_rough |= self.contraction.is_some();
        let curved = || hessian.weights.iter().filter(|&&weight| weight > 0.0).count();
        let size = if side.is_of_rows() { curved() } else { hessian.columns.len() };
        if !has_room_for_products(hessian.design, 2 * size * size * size_of::<f64>()) {
            self.untried.clear();
            return Some(Some(self.allowance(hessian)));
        }
        self.was_outdated = self.factor.is_some() && self.contraction.is_none();
        self.shuns_products |= side == Side::Reflected;
        self.factor = None;
        match Factored::new(hessian, side, self.untried.is_empty(), meter) {
            Ok(factor) => {
                (self.contraction, self.factor) = (Some(factor.contraction), Some(factor))
            }
            Err(Failure::Stopped) => return None,
            Err(Failure::Indefinite) => {}
            Err(Failure::TooFewDigits) => {
                *(if side == Side::Rows { &mut self.shuns_rows } else { &mut self.shuns_rough }) =
                    true;
                return self.improve(hessian, meter);
            }
        }
        let steps = self.allowance(hessian);
        Some(Some(if hessian.is_coupled {
            steps.max(2 * FRESH_STEPS[1])
        } else {
            steps.clamp(FRESH_STEPS[0], FRESH_STEPS[1])
        }))
    }

    /// Roughly the Hessian's inverse times `vector`. That may first lose half of its `floors`.
    pub(super) fn apply(
        &self,
        hessian: &Hessian<'_>,
        vector: &mut [f64],
        floors: &[f64],
    ) -> Vec<f64> {
        match &self.factor {
            Some(factor) => factor.solve(hessian, vector, floors),
            None => {
                let diagonal = if self.keeps_to_rows { hessian.ridge } else { &hessian.diagonal };
                vector.iter().zip(diagonal).map(|(v, diagonal)| v / diagonal).collect()
            }
        }
    }
}
