//! Proximal steps on a quadratic model, with all of a feature's coefficients as the block.

use faer::Mat;

use super::{Joint, atom};
use crate::kernel::wide::{self, Entries};
use crate::kernel::{add_scaled, dot};
use crate::linalg::joint::{line_sums, row_diagonals};
use crate::linalg::{Curvature, Gram, has_room_for_products};
use crate::penalty::Structure;
use crate::tune::{Meter, cost};

/// The share of its bound below which a step's curvature is not trusted.
const LEAST_CURVATURE: f64 = 1e-7;

/// What the model keeps up to date.
enum Kept {
    /// The loss gradient, by row.
    Residual(Vec<f64>),
    /// The gradient by feature, under a constant Hessian of centred columns.
    Gradient(Vec<f64>, Mat<f64>),
}

/// The model on a working set. Its tables have a line for each feature, and one for the intercepts.
pub(crate) struct Sweeps {
    features: Vec<usize>,
    x: Vec<f64>,
    /// The curvature that each entry's step takes.
    curvatures: Vec<f64>,
    /// By line, what is taken from a column. The intercepts make up for it.
    means: Vec<f64>,
    kept: Kept,
    /// The modelled cost of an epoch.
    pub cost: f64,
}

impl Sweeps {
    /// The model at the problem's point. `gram` is used if it pays within so many `epochs`. None if
    /// the meter stops that.
    pub fn new(
        problem: &Joint<'_>,
        features: Vec<usize>,
        (gram, limit): (&mut Gram<f64>, Option<usize>),
        epochs: f64,
        meter: &mut dyn Meter,
    ) -> Option<Self> {
        let Joint { design, width, total_weight, .. } = problem;
        let (count, is_quadratic) = (features.len(), problem.loss.is_quadratic());
        let (on_rows, on_gram) = (
            2.0 * cost::table_product(design, &features, *width),
            0.15 * (count * count * width) as f64,
        );
        let most = (cost::gram_limit(design, limit) / 16).isqrt();
        let is_on_gram = is_quadratic
            && count <= most
            && gram.cost(design, &features) + epochs * on_gram < epochs * on_rows
            && has_room_for_products(design, 24 * count * count);
        let is_centred = problem.has_intercept && (is_on_gram || !design.is_sparse);
        let mut means = Vec::from_iter(
            features.iter().map(|&j| if is_centred { design.means[j] } else { 0.0 }),
        );
        let centred =
            |line: usize| design.squares[features[line]] - total_weight * means[line] * means[line];
        let mut curvatures = Vec::from_iter(
            (0..count).map(centred).chain([*total_weight]).flat_map(|own| vec![own; *width]),
        );
        if !is_quadratic {
            let diagonals = row_diagonals(problem.hessians(), *width);
            let totals = line_sums(design, &diagonals, *width);
            let squares = design.dot_table(&features, (&diagonals, *width), true);
            let sums = is_centred.then(|| design.dot_table(&features, (&diagonals, *width), false));
            // A line's Hessian is at most twice its diagonal, so a step at more than that diagonal gains.
            let caution = 1.0 + 1.0 / problem.outputs() as f64;
            for (at, curvature) in curvatures.iter_mut().enumerate() {
                let (mean, total) =
                    (means.get(at / width).copied().unwrap_or(0.0), totals[at % width]);
                let sum = sums.as_ref().and_then(|sums| sums.get(at)).copied().unwrap_or(0.0);
                let own = squares
                    .get(at)
                    .map_or(total, |squares| squares - mean * (2.0 * sum - mean * total));
                *curvature = (caution * own).max(LEAST_CURVATURE * *curvature);
            }
        }
        let kept = if is_on_gram {
            design.shortcuts.note("Gram matrix");
            let diagonal = Vec::from_iter((0..design.cols()).map(|j| problem.curvature(&[j])));
            let how = Curvature {
                weights: Some(&problem.weights),
                total: *total_weight,
                diagonal: &diagonal,
                means: &design.means,
            };
            gram.extend(design, how, &features, most, meter)?;
            let slots = Vec::from_iter(features.iter().filter_map(|&j| gram.slot(j)));
            let product =
                |j: usize, k: usize| gram.column(k)[j] * gram.lengths[j] * gram.lengths[k];
            let mut gradient = problem.lines(problem.gradient.as_deref()?, &features);
            let (lines, pull) = gradient.split_at_mut(count * width);
            lines
                .chunks_mut(*width)
                .zip(&means)
                .for_each(|(line, mean)| add_scaled(line, -mean, pull));
            Kept::Gradient(gradient, Mat::from_fn(count, count, |j, k| product(slots[j], slots[k])))
        } else {
            Kept::Residual(problem.point.loss_gradient.clone())
        };
        means.push(0.0);
        let (x, cost) =
            (problem.lines(&problem.x, &features), if is_on_gram { on_gram } else { on_rows });
        Some(Self { features, x, curvatures, means, kept, cost })
    }

    /// Steps on each of `groups` in turn, and then on the intercepts. Returns the violation that it met.
    pub fn epoch(&mut self, problem: &Joint<'_>, penalty: &dyn Structure, groups: &[usize]) -> f64 {
        let (all, outputs, width) =
            (penalty.groups_of(problem.design.cols()), problem.outputs(), problem.width);
        let (mut violation, mut step, mut gradient) = (0.0, vec![0.0; width], vec![0.0; width]);
        let (mut lines, mut point, mut copies) = (Vec::new(), Vec::new(), Vec::new());
        for group in groups.iter().map(Some).chain(problem.has_intercept.then_some(None)) {
            lines.clear();
            match group {
                Some(group) => lines.extend(
                    all.members(group).iter().filter_map(|j| self.features.binary_search(j).ok()),
                ),
                None => lines.push(self.features.len()),
            }
            let largest = |line: &usize| {
                self.curvatures[line * width..][..outputs]
                    .iter()
                    .copied()
                    .fold(f64::MIN_POSITIVE, f64::max)
            };
            let common = (group.is_some() && all.partition.is_some())
                .then(|| lines.iter().map(largest).sum());
            point.clear();
            for &line in &lines {
                self.gradient(problem, line, &mut copies, &mut gradient);
                let curvature = |k: usize| common.unwrap_or(self.curvatures[line * width + k]);
                point.extend(
                    (0..outputs).map(|k| self.x[line * width + k] - gradient[k] / curvature(k)),
                );
            }
            let size = atom(penalty, point.len());
            for (k, point) in point.chunks_mut(size).enumerate() {
                group.iter().for_each(|&&group| {
                    penalty.prox(
                        group,
                        common.unwrap_or(self.curvatures[lines[0] * width + k]),
                        point,
                    )
                });
            }
            for (&line, point) in lines.iter().zip(point.chunks(outputs)) {
                for (k, &new) in point.iter().enumerate() {
                    step[k] = new - std::mem::replace(&mut self.x[line * width + k], new);
                    violation +=
                        common.unwrap_or(self.curvatures[line * width + k]) * step[k] * step[k];
                }
                if dot(&step, &step) != 0.0 {
                    self.accept(problem, line, &step, (&mut copies, lines.len() == 1));
                }
            }
        }
        violation.sqrt()
    }

    pub fn nonzeros(&self) -> usize {
        self.x.iter().filter(|&&x| x != 0.0).count()
    }

    /// A function, for any thread, that copies some rows of a line's column.
    fn copier<'c>(
        features: &[usize],
        means: &[f64],
        problem: &'c Joint<'_>,
        line: usize,
    ) -> impl Fn(std::ops::Range<usize>, &mut Entries) + Sync + use<'c> {
        let (copy, feature, mean) =
            (problem.design.entry_copier(), features.get(line).copied(), means[line]);
        move |rows, out| {
            let Some(feature) = feature else {
                return *out = Entries {
                    rows: (0..rows.len() as u32).collect(),
                    values: vec![1.0; rows.len()],
                };
            };
            copy(feature, rows, out);
            out.values.iter_mut().for_each(|a| *a -= mean);
        }
    }

    /// The rows of each member, in a step on a line.
    fn share(&self, problem: &Joint<'_>, line: usize) -> usize {
        let Joint { design, width, .. } = problem;
        let entries = self.features.get(line).map_or(design.rows(), |&j| design.entries(j));
        design.rows().div_ceil(design.team.members_for(entries * width / 2)).max(1)
    }

    /// Leaves each member's part of the column in `copies`, with its part of the gradient.
    fn gradient(
        &self,
        problem: &Joint<'_>,
        line: usize,
        copies: &mut Vec<(Entries, Vec<f64>)>,
        out: &mut [f64],
    ) {
        let Joint { design, width, .. } = problem;
        let residual = match &self.kept {
            Kept::Gradient(gradient, _) => {
                return out.copy_from_slice(&gradient[line * width..][..*width]);
            }
            Kept::Residual(residual) => residual,
        };
        let (share, rows, width) = (self.share(problem, line), design.rows(), *width);
        let (copy, members) =
            (Self::copier(&self.features, &self.means, problem, line), rows.div_ceil(share));
        copies.resize_with(copies.len().max(members), || (Entries::default(), vec![0.0; width]));
        design.team.for_chunks(&mut copies[..members], 1, |place, own| {
            for (entries, sums) in own {
                let first = place.start * share;
                copy(first..rows.min(first + share), entries);
                sums.fill(0.0);
                entries.dot(&residual[first * width..], sums);
            }
        });
        (0..width).for_each(|k| out[k] = copies[..members].iter().map(|own| own.1[k]).sum());
        design.ranks.sum(out);
    }

    /// `copies` may still hold the line's column.
    fn accept(
        &mut self,
        problem: &Joint<'_>,
        line: usize,
        step: &[f64],
        (copies, are_current): (&mut [(Entries, Vec<f64>)], bool),
    ) {
        let (width, last, share) = (problem.width, self.features.len(), self.share(problem, line));
        let mean = self.means[line];
        self.x[last * width..]
            .iter_mut()
            .zip(step)
            .for_each(|(intercept, step)| *intercept -= mean * step);
        match &mut self.kept {
            Kept::Gradient(gradient, _) if line == last => gradient[last * width..].fill(0.0),
            Kept::Gradient(gradient, products) => {
                wide::add_outer(products.col_as_slice(line), step, gradient)
            }
            Kept::Residual(residual) => {
                let (copy, hessians) =
                    (Self::copier(&self.features, &self.means, problem, line), problem.hessians());
                problem.design.team.for_chunks(residual, share * width, |place, residual| {
                    let (rows, mut fresh) =
                        (place.start / width..place.end / width, Entries::default());
                    let held = copies.get(rows.start / share).filter(|_| are_current);
                    if held.is_none() {
                        copy(rows.clone(), &mut fresh);
                    }
                    held.map_or(&fresh, |own| &own.0).add(
                        step,
                        Some(hessians.from(rows.start, width)),
                        residual,
                    );
                });
            }
        }
    }

    /// Moves the problem as far towards the model's point as lowers F, and returns that share.
    pub fn finish(
        self,
        problem: &mut Joint<'_>,
        penalty: &dyn Structure,
        groups: &[usize],
    ) -> Option<f64> {
        let start = problem.lines(&problem.x, &self.features);
        let between = |share: f64| {
            start.iter().zip(&self.x).map(|(old, new)| old + share * (new - old)).collect()
        };
        let at = |share: f64| (if share == 1.0 { self.x.clone() } else { between(share) }, false);
        problem.search(penalty, (groups, &self.features), (0..30).map(|k| 0.5_f64.powi(k)), at, &[])
    }
}
