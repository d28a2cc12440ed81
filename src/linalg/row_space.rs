//! One ridge regression on more columns than rows, solved for a multiplier of each row.
//!
//! With B as in [`normal::Scaled`], the minimiser of ‖Bs − t‖² + ‖s‖² is Bᵀα, where (BBᵀ + I)α = t.
//! Newton's step by Woodbury's identity subtracts numbers that agree in many digits. This form does
//! not, so products of rounded rows serve it as a preconditioner.

use faer::Mat;

use super::{Hessian, cholesky, has_room_for_products, normal};
use crate::constants::WORTH_SINGLE_PRECISION;
use crate::constants::{LEAST_ROW_STIFFNESS, ROW_SPACE_CONTRACTION, ROW_SPACE_PRODUCTS};
use crate::kernel::{add_scaled, dot};
use crate::matrix::Design;
use crate::tune::{Meter, cost};

/// The share of a diagonal entry that is added to it, for the rounding of sums in `f32`.
const SHIFT: f64 = 1e-6;

/// Whether this is the fastest way for a matrix of that shape, with at most `limit` bytes for products.
pub(crate) fn suits(design: &Design<'_>, limit: Option<usize>) -> bool {
    let (rows, cols) = (design.total_rows, design.cols());
    let price = cost::rough_products(design, rows, cols) + cost::factor_afresh(rows);
    let most = ROW_SPACE_PRODUCTS * 2.0 * cost::shared_pass(design, rows * cols);
    let bytes = 2 * size_of::<f64>() * rows * rows;
    !design.is_sparse
        && design.ranks.count() == 1
        && rows < cols
        && (WORTH_SINGLE_PRECISION..most).contains(&price)
        && bytes <= cost::gram_limit(design, limit)
        && has_room_for_products(design, bytes)
}

/// A point on the Hessian's columns, whose ridge must be positive, at which the relative gap is
/// expected to be within `tolerance`. The loss gradient is that at zero. None if the products would
/// not pay or cannot be factored, or if the meter stops it.
pub(crate) fn minimise(
    hessian: &Hessian<'_>,
    loss_gradient: &[f64],
    tolerance: f64,
    meter: &mut dyn Meter,
) -> Option<Vec<f64>> {
    let (rows, roots, units) = normal::ridge_scales(hessian);
    let shares = hessian.diagonal.iter().zip(hessian.ridge).map(|(own, ridge)| own / ridge - 1.0);
    // The mean eigenvalue of BBᵀ.
    let stiffness = shares.sum::<f64>() / rows.len() as f64;
    (stiffness > LEAST_ROW_STIFFNESS).then_some(())?;
    let scaled = normal::Scaled { hessian, rows: &rows, roots: &roots, units: &units };
    let lower = factor(&scaled, stiffness, meter)?;

    let at_zero = rows.iter().zip(&roots).map(|(&row, root)| -loss_gradient[row] / root);
    let (mut residual, mut direction) = (Vec::from_iter(at_zero), vec![0.0; rows.len()]);
    let ([mut x, mut step], mut scores) =
        ([(); 2].map(|()| vec![0.0; units.len()]), vec![0.0; loss_gradient.len()]);
    // F's minimum is ½ tᵀα, and the gap is ½ ‖Bᵀ residual‖².
    let (mut minimum, mut last_gap, mut last_size) = (0.0, f64::NAN, f64::INFINITY);
    loop {
        let mut solved = residual.clone();
        cholesky::solve(lower.as_ref(), &mut solved, &mut []);
        let (size, gap) = (dot(&solved, &residual), 0.5 * stiffness * dot(&residual, &residual));
        let is_shrinking = size > 0.0 && size < ROW_SPACE_CONTRACTION * last_size;
        if gap <= tolerance * minimum || !is_shrinking {
            return Some(x);
        }
        meter.charge(hessian.product_cost)?;
        direction.iter_mut().zip(solved).for_each(|(p, own)| *p = own + size / last_size * *p);
        scores.fill(0.0);
        (0..rows.len()).for_each(|k| scores[rows[k]] = roots[k] * direction[k]);
        hessian.adjoint(&scores, &mut step);
        step.iter_mut().zip(hessian.ridge).for_each(|(step, ridge)| *step /= ridge);
        // A step that is expected to suffice is not worth measuring.
        if gap * (gap / last_gap) <= tolerance * minimum {
            add_scaled(&mut x, 1.0, &step);
            return Some(x);
        }
        hessian.apply(&step, &mut scores);
        let image =
            Vec::from_iter((0..rows.len()).map(|k| direction[k] + roots[k] * scores[rows[k]]));
        let length = size / dot(&direction, &image);
        add_scaled(&mut x, length, &step);
        add_scaled(&mut residual, -length, &image);
        (minimum, last_gap, last_size) = (minimum + 0.5 * length * size, gap, size);
    }
}

/// The Cholesky factor of about BBᵀ + I.
fn factor(scaled: &normal::Scaled<'_>, stiffness: f64, meter: &mut dyn Meter) -> Option<Mat<f64>> {
    let (hessian, roots) = (scaled.hessian, scaled.roots);
    let mut lower = scaled.rough_row_products(meter)?;
    // Centring makes BBᵀ singular along the roots. No residual lies there, so it is stiffened.
    let is_centred = hessian.means.iter().any(|&mean| mean != 0.0);
    let along_roots = if is_centred { stiffness / dot(roots, roots) } else { 0.0 };
    for j in 0..roots.len() {
        let column = &mut lower.col_as_slice_mut(j)[j..];
        column[0] += 1.0 + SHIFT * column[0];
        add_scaled(column, along_roots * roots[j], &roots[j..]);
    }
    cholesky::factorise(&hessian.design.team, lower.as_mut(), meter)?.then_some(lower)
}
