//! The weighted sum g(z) of the samples' losses.

use std::ops::Range;

use super::loss::{Local, Loss};
use crate::kernel::zeros;
use crate::matrix::{Design, Image};

/// A loss costs as much as this many matrix entries; the squared loss, a tenth of it.
const LOSS_COST: usize = 40;

/// A loss with the samples' data.
pub(crate) struct Samples {
    loss: Box<dyn Loops>,
    pub data: Observed,
    pub is_quadratic: bool,
    pub is_convex: bool,
    pub curvature_bound: Option<f64>,
}

#[derive(Default)]
pub(crate) struct Observed {
    /// Empty if all are 0.
    pub target: Vec<f64>,
    pub weights: Option<Vec<f64>>,
    pub offset: Option<Vec<f64>>,
}

impl Observed {
    #[inline(always)]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    #[inline(always)]
    fn target(&self, row: usize) -> f64 {
        self.target.get(row).copied().unwrap_or(0.0)
    }

    /// The weighted loss of a row. One of no weight counts for nothing, even if its loss overflows.
    #[inline(always)]
    fn local(&self, loss: &impl Loss, row: usize, score: f64) -> Local {
        let weight = self.weight(row);
        if weight == 0.0 {
            return Local::default();
        }
        let Local { value, slope, curvature } = loss.at(score, self.target(row));
        Local { value: weight * value, slope: weight * slope, curvature: weight * curvature }
    }
}

/// The scores z of one x, and g's derivatives there.
#[derive(Default)]
pub(crate) struct Point {
    pub scores: Vec<f64>,
    /// For least squares, the weighted residual.
    pub slopes: Vec<f64>,
    /// Empty for least squares, where they are the weights.
    pub curvatures: Vec<f64>,
    /// The sums over all samples.
    pub total: Local,
    /// Σ |slopes|
    pub slope_size: f64,
}

impl Samples {
    pub fn new<L: Loss>(loss: L) -> Self {
        Self {
            is_quadratic: L::IS_QUADRATIC,
            is_convex: L::IS_CONVEX,
            curvature_bound: loss.curvature_bound(),
            loss: Box::new(loss),
            data: Observed::default(),
        }
    }

    pub fn weights(&self) -> Option<&[f64]> {
        self.data.weights.as_deref()
    }

    fn members(&self, design: &Design<'_>) -> usize {
        design.team.members_for(design.rows() * LOSS_COST / if self.is_quadratic { 10 } else { 1 })
    }

    /// Brings `point` up to date with its scores.
    pub fn evaluate(&self, design: &Design<'_>, point: &mut Point) {
        let rows = point.scores.len();
        if point.slopes.len() != rows {
            point.slopes = zeros(rows);
            point.curvatures = zeros(if self.is_quadratic { 0 } else { rows });
        }
        let share = rows.div_ceil(self.members(design)).max(1);
        let mut curvatures = point.curvatures.chunks_mut(share);
        let mut parts: Vec<_> = (point.slopes.chunks_mut(share))
            .map(|slopes| (slopes, curvatures.next().unwrap_or_default(), [0.0; 4]))
            .collect();
        design.team.for_chunks(&mut parts, 1, |place, parts| {
            for (slopes, curvatures, sums) in parts {
                let first = place.start * share;
                *sums = self.loss.evaluate(&self.data, first, &point.scores, slopes, curvatures);
            }
        });
        let sums = std::array::from_fn(|k| parts.iter().map(|part| part.2[k]).sum());
        let [value, slope, curvature, slope_size] = design.ranks.total(sums);
        (point.total, point.slope_size) = (Local { value, slope, curvature }, slope_size);
    }

    /// The loss's share of the duality gap at the dual point `scale · slopes`.
    pub fn slack(&self, design: &Design<'_>, point: &Point, scale: f64) -> f64 {
        let mut slack = [0.0];
        design.team.add_up(self.members(design), design.rows(), &mut slack, |rows, sum| {
            sum[0] = self.loss.slack(&self.data, rows, point, scale);
        });
        design.ranks.total(slack)[0]
    }

    /// This process's part of g(z + image) − g(z) − slopesᵀ image.
    pub fn remainder(&self, scores: &[f64], image: &Image) -> f64 {
        self.loss.remainder(&self.data, scores, image)
    }

    /// Adds `image` to the scores and updates their slopes, and nothing else.
    pub fn advance(&self, point: &mut Point, image: &Image) {
        self.loss.advance(&self.data, point, image);
    }
}

/// The loops over samples, compiled for each loss.
trait Loops: Send + Sync {
    fn evaluate(
        &self,
        data: &Observed,
        first: usize,
        scores: &[f64],
        slopes: &mut [f64],
        curvatures: &mut [f64],
    ) -> [f64; 4];
    fn slack(&self, data: &Observed, rows: Range<usize>, point: &Point, scale: f64) -> f64;
    fn remainder(&self, data: &Observed, scores: &[f64], image: &Image) -> f64;
    fn advance(&self, data: &Observed, point: &mut Point, image: &Image);
}

impl<L: Loss> Loops for L {
    fn evaluate(
        &self,
        data: &Observed,
        first: usize,
        scores: &[f64],
        slopes: &mut [f64],
        curvatures: &mut [f64],
    ) -> [f64; 4] {
        let mut sums = [0.0; 4];
        for (k, (slope, &score)) in slopes.iter_mut().zip(&scores[first..]).enumerate() {
            let local = data.local(self, first + k, score);
            *slope = local.slope;
            if !L::IS_QUADRATIC {
                curvatures[k] = local.curvature;
            }
            let terms = [local.value, local.slope, local.curvature, local.slope.abs()];
            sums = std::array::from_fn(|k| sums[k] + terms[k]);
        }
        sums
    }

    fn slack(&self, data: &Observed, rows: Range<usize>, point: &Point, scale: f64) -> f64 {
        let term = |row: usize| {
            let (weight, slope) = (data.weight(row), scale * point.slopes[row]);
            weight * Loss::slack(self, point.scores[row], data.target(row), slope / weight)
        };
        rows.filter(|&row| data.weight(row) > 0.0).map(term).sum()
    }

    fn remainder(&self, data: &Observed, scores: &[f64], image: &Image) -> f64 {
        let mut sum = 0.0;
        image.for_each(|row, shift| {
            let [before, after] = [0.0, shift].map(|by| data.local(self, row, scores[row] + by));
            let direct = after.value - before.value - before.slope * shift;
            // Where the values nearly cancel, the trapezoid rule on the slopes is the more exact.
            let has_digits = direct.abs() > 1e-9 * before.value;
            sum += if has_digits { direct } else { 0.5 * shift * (after.slope - before.slope) };
        });
        sum
    }

    fn advance(&self, data: &Observed, point: &mut Point, image: &Image) {
        image.for_each(|row, shift| {
            point.scores[row] += shift;
            point.slopes[row] = data.local(self, row, point.scores[row]).slope;
        });
    }
}
