//! An approximate inverse of a [`Hessian`], improved only when that is the cheaper way on.
//!
//! Conjugate gradients go on with the one in hand, which may be an earlier Hessian's, until they
//! have cost as much as the next better one would.

use faer::Mat;

use super::{Gram, Hessian, cholesky, has_room_for_products, normal};
use crate::constants::{LEAST_SAMPLE, ROUGH_SHARE, WORTH_SINGLE_PRECISION};
use crate::matrix::Design;
use crate::tune::{Meter, cost};

/// The least and most steps with a fresh factor, which only its shift keeps from being exact.
const FRESH_STEPS: [usize; 2] = [6, 30];
/// What is added to a matrix's unit diagonal, so that a singular one can be factored.
const SHIFT: f64 = 1e-14;
const ROUGH_SHIFT: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    /// As `Columns`, from one row in so many.
    Sampled(usize),
    /// As `Columns`, to about five digits.
    Rough,
    /// As `Rows`, in single precision.
    RoughRows,
    /// The columns' products with each other.
    Columns,
    /// The products of the rows that have curvature, by Woodbury's identity.
    Rows,
    /// As `Columns`, by reflections: slow, and good for twice as many digits.
    Reflected,
}

impl Side {
    fn is_of_rows(self) -> bool {
        matches!(self, Self::Rows | Self::RoughRows)
    }
}

struct Factored {
    side: Side,
    lower: Mat<f64>,
    columns: Vec<usize>,
    /// By column, what it was multiplied by.
    units: Vec<f64>,
    /// The rows that have curvature, and what they were multiplied by.
    rows: Vec<usize>,
    roots: Vec<f64>,
}

#[derive(Default)]
pub(crate) struct Preconditioner {
    /// Without one, the diagonal serves.
    factor: Option<Factored>,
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
    /// The factor that a step is expected to shrink the residual by, if this Hessian has been factored.
    pub(super) contraction: Option<f64>,
}

impl Preconditioner {
    pub fn new(limit: Option<usize>) -> Self {
        Self { limit, ..Self::default() }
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
        if may_be_rough(by_products) && !self.shuns_products {
            // A sample that costs about as much as a product.
            let every = ((by_products / hessian.product_cost) as usize)
                .min(curved / (LEAST_SAMPLE * size))
                .max(1);
            let sampled = (Side::Sampled(every), self.cost(design, size, curved / every));
            let rough = match design.is_sparse {
                true => Gram::rough().cost(design, hessian.columns),
                false => ROUGH_SHARE * self.cost(design, size, design.total_rows),
            } + self.cost(design, size, 0);
            let cheaper = if sampled.1 < rough { sampled } else { (Side::Rough, rough) };
            self.untried.extend((cheaper.1 < 0.7 * by_products).then_some(cheaper));
        }
        let has_inverse = hessian.ridge.iter().all(|&ridge| ridge > 0.0);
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
        let Some((side, _)) = self.untried.pop() else { return Some(None) };
        self.shuns_rough |= self.contraction.is_some();
        let every = if let Side::Sampled(every) = side { every } else { 1 };
        let (rows, roots) = sample(hessian.weights, every);
        let size = if side.is_of_rows() { rows.len() } else { hessian.columns.len() };
        if !has_room_for_products(hessian.design, 2 * size * size * size_of::<f64>()) {
            self.untried.clear();
            return Some(Some(self.allowance(hessian)));
        }
        self.was_outdated = self.factor.is_some() && self.contraction.is_none();
        let squares = if side.is_of_rows() { hessian.ridge } else { &hessian.diagonal };
        let units: Vec<f64> = squares.iter().map(|square| 1.0 / square.sqrt()).collect();
        let scaled = normal::Scaled { hessian, rows: &rows, roots: &roots, units: &units };
        self.factor = None;
        let own: Vec<f64> = match side {
            Side::Rows | Side::RoughRows => vec![1.0; rows.len()],
            _ => hessian.ridge.iter().zip(&hessian.diagonal).map(|(r, d)| r / d).collect(),
        };
        let lower = match side {
            Side::Columns => {
                shifted_factor(hessian, scaled.column_products(meter)?, (&own, SHIFT), meter)?
            }
            Side::Sampled(_) => {
                // A rare column may be missing from the sample, and then has only its diagonal.
                let products = scaled.column_products(meter)?;
                let lacking = |k: usize| (0.5 - products[(k, k)]).max(own[k]);
                let own = Vec::from_iter((0..size).map(lacking));
                shifted_factor(hessian, products, (&own, SHIFT), meter)?
            }
            Side::Rough => {
                shifted_factor(hessian, scaled.rough_products(meter)?, (&own, ROUGH_SHIFT), meter)?
            }
            Side::RoughRows => {
                let products = scaled.row_products::<f32>(meter)?;
                if !(0..size).all(|k| products[(k, k)] < 1e5) {
                    self.shuns_rough = true;
                    return self.improve(hessian, meter);
                }
                let products = Mat::from_fn(size, size, |i, j| products[(i, j)].into());
                shifted_factor(hessian, products, (&own, SHIFT), meter)?
            }
            Side::Rows => {
                // Woodbury's identity subtracts numbers that agree in as many digits as these are large.
                let products = scaled.row_products::<f64>(meter)?;
                let largest = (0..size).map(|k| products[(k, k)]).fold(0.0, f64::max);
                if largest * size as f64 > 1e12 && !self.untried.is_empty() {
                    self.shuns_rows = true;
                    return self.improve(hessian, meter);
                }
                shifted_factor(hessian, products, (&own, SHIFT), meter)?
            }
            Side::Reflected => {
                self.shuns_products = true;
                let own: Vec<f64> = own.iter().map(|own| own + SHIFT * SHIFT).collect();
                Some(scaled.reflected(&own, meter)?)
            }
        };
        let (name, contraction) = match side {
            Side::Sampled(_) => {
                let [rows] = hessian.design.ranks.total([rows.len() as f64]);
                ("factor of a sample", (size as f64 / rows).sqrt())
            }
            Side::Rough => ("rough factor of the columns", 0.01),
            Side::RoughRows => ("rough factor of the rows", 0.05),
            Side::Columns => ("factor of the columns", 0.01),
            Side::Rows => ("factor of the rows", 0.01),
            Side::Reflected => ("factor by reflections", 0.01),
        };
        hessian.design.shortcuts.note(name);
        self.contraction = Some(contraction);
        let columns = hessian.columns.to_vec();
        self.factor = lower.map(|lower| Factored { side, lower, columns, units, rows, roots });
        Some(Some(self.allowance(hessian).clamp(FRESH_STEPS[0], FRESH_STEPS[1])))
    }

    /// Roughly the Hessian's inverse times `vector`. That may first lose half of its `floors`.
    pub(super) fn apply(
        &self,
        hessian: &Hessian<'_>,
        vector: &mut [f64],
        floors: &[f64],
    ) -> Vec<f64> {
        let Some(Factored { side, lower, units, rows, roots, .. }) = &self.factor else {
            return vector
                .iter()
                .zip(&hessian.diagonal)
                .map(|(v, diagonal)| v / diagonal)
                .collect();
        };
        let scale = |v: &mut [f64]| v.iter_mut().zip(units).for_each(|(v, unit)| *v *= unit);
        let mut out = vector.to_vec();
        scale(&mut out);
        if !side.is_of_rows() {
            let mut noise: Vec<f64> =
                floors.iter().zip(units).map(|(f, unit)| 0.5 * f * unit).collect();
            cholesky::solve(lower.as_ref(), &mut out, &mut noise);
            vector
                .iter_mut()
                .zip(noise)
                .zip(units)
                .for_each(|((v, noise), unit)| *v -= noise / unit);
            scale(&mut out);
            return out;
        }
        scale(&mut out);
        let mut image = vec![0.0; hessian.weights.len()];
        hessian.apply(&out, &mut image);
        let mut small: Vec<f64> =
            rows.iter().zip(roots).map(|(&i, root)| image[i] * root).collect();
        cholesky::solve(lower.as_ref(), &mut small, &mut []);
        image.fill(0.0);
        rows.iter().zip(roots).zip(small).for_each(|((&i, root), v)| image[i] = root * v);
        hessian.adjoint(&image, &mut out);
        out.iter_mut().zip(vector).for_each(|(out, v)| *out = *v - *out);
        scale(&mut out);
        scale(&mut out);
        out
    }
}

/// About one in `every` of the rows that have weight, drawn in proportion to it, each with the root
/// of the weight that it stands for.
fn sample(weights: &[f64], every: usize) -> (Vec<usize>, Vec<f64>) {
    let curved = weights.iter().copied().enumerate().filter(|&(_, weight)| weight > 0.0);
    let mean = weights.iter().sum::<f64>() / curved.clone().count() as f64;
    let share = if every > 1 { mean * every as f64 } else { 0.0 };
    // Multiples of the golden ratio fall evenly, and in step with no pattern in the rows.
    let dice = |row: usize| {
        ((row as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 11) as f64 / (1_u64 << 53) as f64
    };
    let drawn = curved.filter(|&(row, weight)| weight > share * dice(row));
    drawn.map(|(row, weight)| (row, weight.max(share).sqrt())).unzip()
}

/// The factor of `products` + diag(`own`), shifted as little as will do. The outer none is the meter's.
fn shifted_factor(
    hessian: &Hessian<'_>,
    products: Mat<f64>,
    (own, least): (&[f64], f64),
    meter: &mut dyn Meter,
) -> Option<Option<Mat<f64>>> {
    for shift in (0..9).map(|tries| least * 30_f64.powi(tries)) {
        let mut lower = products.clone();
        for (k, own) in own.iter().enumerate() {
            lower[(k, k)] += own + shift * (lower[(k, k)] + own).max(1.0);
        }
        if cholesky::factorise(&hessian.design.team, lower.as_mut(), meter)? {
            return Some(Some(lower));
        }
    }
    Some(None)
}
