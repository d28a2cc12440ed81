//! The Cholesky factorisation by blocks, which the team shares and a meter can stop.

use faer::{MatMut, MatRef, Par};

use crate::backend::{self, guarded::cholesky};
use crate::constants::{CHOLESKY_BLOCK, PRODUCTS_PER_CHARGE};
use crate::kernel::{Kernels, Line};
use crate::parallel::{Backend, Team};
use crate::tune::{Meter, cost};

/// Columns that a triangular solve takes at a time.
const CORNER: usize = 8;

/// Replaces the lower triangle of `matrix` by L. False if it is not positive definite, and none if
/// stopped. The upper triangle is overwritten with nothing of use.
pub(crate) fn factorise(
    team: &Team,
    mut matrix: MatMut<'_, f64>,
    meter: &mut dyn Meter,
) -> Option<bool> {
    let size = matrix.nrows();
    let (backend, share) = (team.backend.for_factor(size), |rows: usize| {
        rows.div_ceil(team.size()).next_multiple_of(16).max(16)
    });
    // faer's own factorisation cannot be stopped, so it gets only what takes a moment.
    if backend == Backend::Faer
        && !team.is_rehearsing
        && size > CHOLESKY_BLOCK
        && cost::factor_afresh(size) < 10.0 * PRODUCTS_PER_CHARGE
    {
        meter.charge(cost::factor_afresh(size))?;
        return Some(team.on_pool(|par| cholesky(matrix, par)));
    }
    let whole = if backend == Backend::Blas || team.size() > 2 { 1 } else { 3 };
    let width = if size <= whole * CHOLESKY_BLOCK { size.max(1) } else { CHOLESKY_BLOCK };
    for first in (0..size).step_by(width) {
        let width = width.min(size - first);
        meter.charge(cost::factor_afresh(size) * width as f64 / size as f64)?;
        let (done, rest) = matrix.as_mut().subrows_mut(first, size - first).split_at_col_mut(first);
        let (done, mut panel) = (done.as_ref(), rest.subcols_mut(0, width));
        team.for_bands(panel.as_mut(), share(size - first), |top, band| {
            let sides = [done.subrows(top, band.nrows()), done.subrows(0, width)];
            backend::subtract_outer(backend, band, sides);
        });
        let (mut corner, below) = panel.split_at_row_mut(width);
        if !cholesky(corner.as_mut(), Par::Seq) {
            return Some(false);
        }
        let corner = corner.as_ref();
        team.for_bands(below, share(size - first - width), |_, band| {
            backend::divide_rows(backend, band, corner)
        });
    }
    Some(true)
}

/// Replaces `values` by (LLᵀ)⁻¹ times them, for a column-major L.
///
/// What elimination leaves of a value counts as zero if it is within its `noise`, where that is
/// given: a dependent column's tiny pivot would blow it up. `noise` becomes what was so dropped.
pub(crate) fn solve(lower: MatRef<'_, f64>, values: &mut [f64], noise: &mut [f64]) {
    let (size, kernels) = (lower.nrows(), Kernels::detect());
    let column = |j: usize| lower.col(j).try_as_col_major().expect("a factor").as_slice();
    let corners = (0..size).step_by(CORNER).map(|first| first..size.min(first + CORNER));
    for corner in corners.clone() {
        let mut factors = [0.0; CORNER];
        for j in corner.clone() {
            if let Some(noise) = noise.get_mut(j) {
                *noise = if values[j].abs() <= *noise { values[j] } else { 0.0 };
                values[j] -= *noise;
            }
            values[j] /= column(j)[j];
            factors[j - corner.start] = -values[j];
            (j + 1..corner.end).for_each(|i| values[i] -= values[j] * column(j)[i]);
        }
        let below = |k: usize| Line::plain(&column(corner.start + k)[corner.end..]);
        kernels.add(below, None, &factors[..corner.len()], None, &mut values[corner.end..]);
    }
    for corner in corners.rev() {
        let mut known = [0.0; CORNER];
        let below = |k: usize| Line::plain(&column(corner.start + k)[corner.end..]);
        kernels.dots(below, None, &values[corner.end..], &mut known[..corner.len()]);
        for j in corner.clone().rev() {
            let near: f64 = (j + 1..corner.end).map(|i| values[i] * column(j)[i]).sum();
            values[j] = (values[j] - known[j - corner.start] - near) / column(j)[j];
        }
    }
}
