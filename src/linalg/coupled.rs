//! The products of columns under a Hessian that couples the rows, and is known only by its action.

use faer::{Accum, Mat, MatMut};

use super::Curvature;
use crate::backend::inner_products;
use crate::matrix::Design;
use crate::tune::{Meter, cost};

/// The columns to which the Hessian is applied at a time.
const BATCH: usize = 64;

/// Puts the rows' Hessian times a vector into the second argument.
pub(crate) type Coupling<'a> = dyn Fn(&[f64], &mut [f64]) + 'a;

/// Puts the upper triangle of Aᵀ(`coupling` + `damping` · H)A over this process's rows into `out`,
/// where A is `columns`, centred and of unit length under `how`. None if the meter stops it.
pub(super) fn multiply(
    design: &Design<'_>,
    (how, columns): (Curvature<'_>, &[usize]),
    (coupling, damping): (&Coupling<'_>, f64),
    mut out: MatMut<'_, f64>,
    meter: &mut dyn Meter,
) -> Option<()> {
    let mut copies = Mat::zeros(design.rows(), columns.len());
    let mut images = Mat::zeros(design.rows(), BATCH);
    for first in (0..columns.len()).step_by(BATCH) {
        let end = columns.len().min(first + BATCH);
        meter.charge(cost::coupled_products(design, end - first, end))?;
        for (place, &j) in (first..end).zip(&columns[first..end]) {
            let scale = if how.diagonal[j] > 0.0 { how.diagonal[j].sqrt().recip() } else { 0.0 };
            let (copy, image) =
                (copies.col_as_slice_mut(place), images.col_as_slice_mut(place - first));
            copy.fill(-scale * how.means.get(j).unwrap_or(&0.0));
            design.add(&[j], &[scale], None, copy);
            coupling(copy, image);
            for (row, (image, entry)) in image.iter_mut().zip(copy).enumerate() {
                *image += damping * how.weights.map_or(1.0, |weights| weights[row]) * *entry;
            }
        }
        let strip = out.as_mut().submatrix_mut(0, first, end, end - first);
        let (team, backend) = (&design.team, design.team.backend);
        let band = end.div_ceil(team.members_for(end * design.rows()));
        team.for_bands(strip, band, |top, tile| {
            let sides = [copies.subcols(top, tile.nrows()), images.subcols(0, end - first)];
            inner_products(backend, tile, Accum::Replace, sides, false);
        });
    }
    Some(())
}
