//! The two normal matrices, BᵀB and BBᵀ, of a Hessian's scaled columns on some of its rows.

use std::ops::Range;

use faer::traits::ComplexField;
use faer::{Accum, Mat, MatRef};

use super::format::Format;
use super::{Curvature, Gram, Hessian, householder, panel};
use crate::constants::{BAND, PRODUCTS_PER_CHARGE, REFLECTED_ENTRIES};
use crate::kernel::{Element, Float, Kernels, Strips, Vectors, touched};
use crate::matrix::Design;
use crate::parallel::Team;
use crate::tune::{Meter, cost};

/// B = diag(roots) · the centred `A[rows, columns]` · diag(units)
pub(super) struct Scaled<'a> {
    pub hessian: &'a Hessian<'a>,
    pub rows: &'a [usize],
    pub roots: &'a [f64],
    pub units: &'a [f64],
}

/// The rows that have weight, their roots, and the units in which a positive ridge is 1.
pub(super) fn ridge_scales(hessian: &Hessian<'_>) -> (Vec<usize>, Vec<f64>, Vec<f64>) {
    let weights = hessian.weights;
    let rows = Vec::from_iter((0..weights.len()).filter(|&row| weights[row] > 0.0));
    let roots = Vec::from_iter(rows.iter().map(|&row| weights[row].sqrt()));
    (rows, roots, hessian.ridge.iter().map(|ridge| 1.0 / ridge.sqrt()).collect())
}

impl Scaled<'_> {
    /// The lower triangle of BᵀB, over the rows of all processes.
    pub fn column_products(&self, meter: &mut dyn Meter) -> Option<Mat<f64>> {
        let (design, size, copy) = (self.hessian.design, self.units.len(), self.copier());
        let copy = |rows: Range<usize>, out: &mut [f64]| copy(rows, 0..size, out);
        let mut products = add_up::<f64>(design, (size, self.rows.len()), true, copy, meter)?;
        if design.ranks.count() > 1 {
            let mut sums =
                Vec::from_iter((0..size).flat_map(|j| &products.col_as_slice(j)[j..]).copied());
            design.ranks.sum(&mut sums);
            let places = (0..size).flat_map(|j| (j..size).map(move |i| (i, j)));
            places.zip(sums).for_each(|(place, sum)| products[place] = sum);
        }
        Some(products)
    }

    /// The Cholesky factor of BᵀB + diag(`own`), without forming that. `own` must be positive.
    pub fn reflected(&self, own: &[f64], meter: &mut dyn Meter) -> Option<Mat<f64>> {
        let (design, size, copy) = (self.hessian.design, self.units.len(), self.copier());
        let mut lower = Mat::zeros(size, size);
        let share = 1.0 / design.ranks.count() as f64;
        own.iter().enumerate().for_each(|(j, own)| lower[(j, j)] = (share * own).sqrt());
        let (depth, height) = (self.rows.len(), (REFLECTED_ENTRIES / size).max(32));
        for top in (0..design.ranks.largest(depth as f64) as usize).step_by(height) {
            meter.charge(cost::reflections(size, height))?;
            let rows = top.min(depth)..depth.min(top + height);
            let mut band = vec![0.0; rows.len() * size];
            copy(rows, 0..size, &mut band);
            householder::add_rows(&mut lower, &mut band);
        }
        // The rows of the other processes' factors stand for their rows of B.
        if design.ranks.count() > 1 {
            let own = Vec::from_iter((0..size).flat_map(|j| lower.col_as_slice(j)).copied());
            let (mut all, _) = design.ranks.gather(&own);
            let (first, others) = all.split_at_mut(own.len());
            lower.copy_from(MatRef::from_column_major_slice(first, size, size));
            householder::add_rows(&mut lower, others);
        }
        Some(lower)
    }

    /// [`Self::column_products`] of all rows to about five digits, the fastest way.
    pub fn rough_products(&self, meter: &mut dyn Meter) -> Option<Mat<f64>> {
        let Hessian { design, columns, weights, .. } = self.hessian;
        let by_column = |values: &[f64]| {
            let mut all = vec![0.0; design.cols()];
            columns.iter().zip(values).for_each(|(&j, &value)| all[j] = value);
            all
        };
        let [diagonal, means] =
            [&self.hessian.diagonal, &self.hessian.means].map(|own| by_column(own));
        let [total] = design.ranks.total([weights.iter().sum()]);
        let how = Curvature { weights: Some(weights), total, diagonal: &diagonal, means: &means };
        let (mut gram, size) = (Gram::rough(design), columns.len());
        gram.extend(design, how, columns, size, meter)?;
        Some(Mat::from_fn(size, size, |i, j| gram.column(j)[i].widen()))
    }

    /// The lower triangle of BBᵀ.
    pub fn row_products<T: Float + ComplexField>(&self, meter: &mut dyn Meter) -> Option<Mat<T>> {
        let (size, copy) = (self.rows.len(), self.copier());
        let copy = |columns: Range<usize>, out: &mut [f64]| copy(0..size, columns, out);
        add_up(self.hessian.design, (size, self.units.len()), false, copy, meter)
    }

    /// [`Self::row_products`] to about five digits, the fastest way.
    pub fn rough_row_products(&self, meter: &mut dyn Meter) -> Option<Mat<f64>> {
        let (design, size, depth) = (self.hessian.design, self.rows.len(), self.units.len());
        let (format, copy) = (Format::rough(design.team.backend), self.copier());
        let fill = |team: &Team, band: Range<usize>, panel: &mut [f32], stride: usize| {
            let chunk = team.chunk_for(size, 2 * size * band.len());
            team.for_chunks(panel, chunk * stride, |place, panel| {
                let mut raw = vec![0.0; panel::BUNDLE * band.len()];
                let bundles = panel.chunks_mut(panel::BUNDLE * stride);
                for (first, panel) in (place.start / stride..).step_by(panel::BUNDLE).zip(bundles) {
                    let count = panel.len() / stride;
                    copy(first..first + count, band.clone(), &mut raw[..count * band.len()]);
                    for (raw, out) in raw.chunks(band.len()).zip(panel.chunks_mut(stride)) {
                        format.store(raw, out);
                    }
                }
            });
        };
        let work = cost::rough_products(design, size, depth);
        let (turns, mut upper) =
            ((work / PRODUCTS_PER_CHARGE).ceil() as usize, Mat::zeros(size, size));
        for turn in 0..turns {
            meter.charge(work / turns as f64)?;
            let columns = turn * depth / turns..(turn + 1) * depth / turns;
            panel::add_bands(design, (format, columns), upper.as_mut(), fill);
        }
        Some(Mat::from_fn(size, size, |i, j| if i < j { 0.0 } else { upper[(j, i)].into() }))
    }

    /// A function, for any thread, that copies a part of B row after row.
    fn copier(&self) -> impl Fn(Range<usize>, Range<usize>, &mut [f64]) + Sync {
        let Hessian { design, columns, means, .. } = self.hessian;
        let times_units = |values: Vec<f64>| -> Vec<f64> {
            values.into_iter().zip(self.units).map(|(value, unit)| value * unit).collect()
        };
        let factors = times_units(columns.iter().map(|&j| design.scale(j)).collect());
        let (means, gather) = (times_units(means.clone()), design.gatherer());
        let (columns, rows, roots) = (*columns, self.rows, self.roots);
        move |band: Range<usize>, strip: Range<usize>, out: &mut [f64]| {
            gather(&rows[band.clone()], &columns[strip.clone()], out, strip.len());
            let (factors, means) = (&factors[strip.clone()], &means[strip.clone()]);
            Kernels::detect().vectorise(
                #[inline(always)]
                || {
                    for (out, root) in out.chunks_mut(strip.len()).zip(&roots[band]) {
                        for ((out, factor), mean) in out.iter_mut().zip(factors).zip(means) {
                            *out = (*out * factor - mean) * root;
                        }
                    }
                },
            );
        }
    }
}

/// The most roundings that a term goes through in [`add_up`].
pub(super) fn longest_sum(team: &Team, depth: usize) -> usize {
    shared_band(team).min(depth) + 2 * depth / BAND + 8 + 8 * team.size()
}

/// The rows of a band that the whole team works on. It meets twice for each.
fn shared_band(team: &Team) -> usize {
    BAND * (team.size() / 4).clamp(1, 4)
}

/// The products of `size` vectors of `depth` entries, of which `copy` gives a range at a time: with
/// the vectors' entries side by side if they are `interleaved`, and otherwise one after another.
pub(super) fn add_up<T: Float + ComplexField>(
    design: &Design<'_>,
    (size, depth): (usize, usize),
    interleaved: bool,
    copy: impl Fn(Range<usize>, &mut [f64]) + Sync,
    meter: &mut dyn Meter,
) -> Option<Mat<T>> {
    let (members, backend) =
        (design.team.members_for(size * size * depth / 32), design.team.backend);
    let bytes = [size * size * 8, size * (size * size_of::<T>() + BAND * (8 + size_of::<T>()))];
    let apart = panel::members_apart(design, members, bytes, size * size);
    let (side, members) = (size.next_multiple_of(Strips::<T>::PADDING), apart.unwrap_or(1));
    let mut sums =
        vec![Mat::zeros(side, side); design.team.parts_for(members, bytes[0], size * depth)];
    let is_own = apart.is_some() && !backend.is_foreign();
    let band = if is_own { BAND.min(depth).max(1) } else { 0 };
    let mut scratch = Vec::from_iter(
        (0..members).map(|_| (touched(vec![0.0; size * band]), Strips::new(size, band))),
    );
    let add = |team: &Team,
               range: Range<usize>,
               sum: &mut Mat<T>,
               scratch: &mut (Vec<f64>, Strips<T>)| {
        let height = if is_own { band } else { shared_band(team).min(range.len()).max(1) };
        let bands = range.clone().step_by(height).map(|start| start..range.end.min(start + height));
        if is_own {
            for band in bands {
                let entries = &mut scratch.0[..size * band.len()];
                copy(band, entries);
                let vectors = Vectors { entries, size, interleaved };
                scratch.1.add_products(Kernels::detect(), vectors, sum.as_mut());
            }
            return;
        }
        let mut panel = Mat::zeros(height, size);
        for band in bands {
            let share = band.len().div_ceil(team.size()).next_multiple_of(16);
            team.for_bands(panel.subrows_mut(0, band.len()), share, |top, mut out| {
                let (rows, mut entries) = (out.nrows(), vec![0.0; size * out.nrows()]);
                copy(band.start + top..band.start + top + rows, &mut entries);
                let [down, across] = if interleaved { [size, 1] } else { [1, rows] };
                for (j, column) in out.as_mut().col_iter_mut().enumerate() {
                    column
                        .iter_mut()
                        .enumerate()
                        .for_each(|(i, out)| *out = T::narrow(entries[i * down + j * across]));
                }
            });
            let out = sum.submatrix_mut(0, 0, size, size);
            panel::multiply(team, Format::Plain, panel.subrows(0, band.len()), out, Accum::Add);
        }
    };
    // Processes differ in depth, and must call the meter equally often.
    let deepest = design.ranks.largest(depth as f64) as usize;
    let work =
        cost::factored_products(design, size, deepest) - cost::factored_products(design, size, 0);
    let turns = (work / PRODUCTS_PER_CHARGE).ceil() as usize;
    for turn in 0..turns {
        meter.charge(work / turns as f64)?;
        let (count, parts) = (sums.len(), turns * sums.len());
        let part = |k: usize| k * depth / parts..(k + 1) * depth / parts;
        match sums.as_mut_slice() {
            [sum] => add(&design.team, part(turn), sum, &mut scratch[0]),
            sums => design.team.for_each_with(sums, &mut scratch, |k, sum, scratch| {
                add(&Team::new(1).with_backend(backend), part(turn * count + k), sum, scratch);
            }),
        }
    }
    let mut total = sums.swap_remove(0);
    sums.iter().for_each(|sum| total += sum);
    total.truncate(size, size);
    // The tiles of a panel are those of the upper triangle.
    if !is_own {
        total = total.transpose().to_owned();
    }
    Some(total)
}
