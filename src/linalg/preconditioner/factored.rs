//! The ways to factor a [`Hessian`], and to solve with the result.

use faer::Mat;

use crate::linalg::{Hessian, cholesky, normal};
use crate::tune::Meter;

/// What is added to a matrix's unit diagonal, so that a singular one can be factored.
const SHIFT: f64 = 1e-14;
const ROUGH_SHIFT: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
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
    pub fn is_of_rows(self) -> bool {
        matches!(self, Self::Rows | Self::RoughRows)
    }
}

pub(super) struct Factored {
    side: Side,
    lower: Mat<f64>,
    pub columns: Vec<usize>,
    /// By column, what it was multiplied by.
    units: Vec<f64>,
    /// The rows that have curvature, and what they were multiplied by.
    rows: Vec<usize>,
    roots: Vec<f64>,
    /// The factor that a step is expected to shrink the residual of its own Hessian by.
    pub contraction: f64,
}

/// Why there is no factor.
pub(super) enum Failure {
    Stopped,
    /// Woodbury's identity would subtract numbers that agree in all of their digits.
    TooFewDigits,
    Indefinite,
}

impl Factored {
    /// A factor of the rows that would keep few digits is made only if it `is_last_resort`.
    pub fn new(
        hessian: &Hessian<'_>,
        side: Side,
        is_last_resort: bool,
        meter: &mut dyn Meter,
    ) -> Result<Self, Failure> {
        let (rows, roots) =
            sample(hessian.weights, if let Side::Sampled(every) = side { every } else { 1 });
        let squares = if side.is_of_rows() { hessian.ridge } else { &hessian.diagonal };
        let units: Vec<f64> = squares.iter().map(|square| 1.0 / square.sqrt()).collect();
        let scaled = normal::Scaled { hessian, rows: &rows, roots: &roots, units: &units };
        let mut own: Vec<f64> = match side.is_of_rows() {
            true => vec![1.0; rows.len()],
            false => hessian.ridge.iter().zip(&hessian.diagonal).map(|(r, d)| r / d).collect(),
        };
        let size = own.len();
        let widen = |products: Mat<f32>| Mat::from_fn(size, size, |i, j| products[(i, j)].into());
        let (name, products) = match side {
            Side::Sampled(_) => ("factor of a sample", scaled.column_products(meter)),
            Side::Rough => ("rough factor of the columns", scaled.rough_products(meter)),
            Side::Columns => ("factor of the columns", scaled.column_products(meter)),
            Side::RoughRows => ("rough factor of the rows", scaled.row_products(meter).map(widen)),
            Side::Rows => ("factor of the rows", scaled.row_products(meter)),
            Side::Reflected => {
                own.iter_mut().for_each(|own| *own += SHIFT * SHIFT);
                ("factor by reflections", scaled.reflected(&own, meter))
            }
        };
        let products = products.ok_or(Failure::Stopped)?;
        let is_below = |most: f64| (0..size).all(|k| products[(k, k)] < most);
        let mut contraction = 0.01;
        match side {
            Side::RoughRows if !is_below(1e5) => return Err(Failure::TooFewDigits),
            Side::Rows if !(is_below(1e12 / size as f64) || is_last_resort) => {
                return Err(Failure::TooFewDigits);
            }
            Side::RoughRows => contraction = 0.05,
            Side::Sampled(_) => {
                // A rare column may be missing from the sample, and then has only its diagonal.
                (0..size).for_each(|k| own[k] = own[k].max(0.5 - products[(k, k)]));
                contraction =
                    (size as f64 / hessian.design.ranks.total([rows.len() as f64])[0]).sqrt();
            }
            _ => {}
        }
        let shift = if side == Side::Rough { ROUGH_SHIFT } else { SHIFT };
        let lower = match side {
            Side::Reflected => products,
            _ => shifted_factor(hessian, products, (&own, shift), meter)?,
        };
        hessian.design.shortcuts.note(name);
        Ok(Self { side, lower, columns: hessian.columns.to_vec(), units, rows, roots, contraction })
    }

    /// As `Preconditioner::apply`.
    pub fn solve(&self, hessian: &Hessian<'_>, vector: &mut [f64], floors: &[f64]) -> Vec<f64> {
        let Self { side, lower, units, rows, roots, .. } = self;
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

/// The factor of `products` + diag(`own`), shifted as little as will do.
fn shifted_factor(
    hessian: &Hessian<'_>,
    products: Mat<f64>,
    (own, least): (&[f64], f64),
    meter: &mut dyn Meter,
) -> Result<Mat<f64>, Failure> {
    for shift in (0..9).map(|tries| least * 30_f64.powi(tries)) {
        let mut lower = products.clone();
        for (k, own) in own.iter().enumerate() {
            lower[(k, k)] += own + shift * (lower[(k, k)] + own).max(1.0);
        }
        if cholesky::factorise(&hessian.design.team, lower.as_mut(), meter)
            .ok_or(Failure::Stopped)?
        {
            return Ok(lower);
        }
    }
    Err(Failure::Indefinite)
}
