//! The Cholesky factorisation by blocks, which the team shares and a meter can stop.

use faer::{Accum, MatMut, MatRef, Par};

use crate::backend::guarded::{cholesky, matmul, solve_lower_triangular_in_place};
use crate::constants::CHOLESKY_BLOCK;
use crate::kernel::{Kernels, Line};
use crate::parallel::Team;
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
    let width = if size <= 3 * CHOLESKY_BLOCK { size.max(1) } else { CHOLESKY_BLOCK };
    for first in (0..size).step_by(width) {
        let width = width.min(size - first);
        meter.charge(cost::factor_afresh(size) * width as f64 / size as f64)?;
        let (done, rest) = matrix.as_mut().subrows_mut(first, size - first).split_at_col_mut(first);
        let (done, mut panel) = (done.as_ref(), rest.subcols_mut(0, width));
        for_bands(team, panel.as_mut(), |top, band| {
            let (lhs, rhs) = (done.subrows(top, band.nrows()), done.subrows(0, width).transpose());
            matmul(band, Accum::Add, lhs, rhs, -1.0, Par::Seq);
        });
        let (mut corner, below) = panel.split_at_row_mut(width);
        if !cholesky(corner.as_mut(), Par::Seq) {
            return Some(false);
        }
        let corner = corner.as_ref();
        for_bands(team, below, |_, band| {
            solve_lower_triangular_in_place(corner, band.transpose_mut(), Par::Seq);
        });
    }
    Some(true)
}

/// Calls `job` on a band of rows for each member, with the band's first row.
fn for_bands(team: &Team, mut rest: MatMut<'_, f64>, job: impl Fn(usize, MatMut<'_, f64>) + Sync) {
    let (rows, mut bands) = (rest.nrows(), Vec::new());
    let height = rows.div_ceil(team.size()).next_multiple_of(32).max(32);
    for top in (0..rows).step_by(height) {
        let band;
        (band, rest) = rest.split_at_row_mut(height.min(rows - top));
        bands.push((top, band));
    }
    team.for_chunks(&mut bands, 1, |_, bands| {
        bands.iter_mut().for_each(|(top, band)| job(*top, band.as_mut()));
    });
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
