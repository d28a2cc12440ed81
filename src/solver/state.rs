//! A linear model g(Ax + intercept + offset) at its current point.

use crate::error::{Error, Result};
use crate::kernel::zeros;
use crate::matrix::{Design, Image, Preparation};
use crate::penalty::Structure;
use crate::problem::{Point, Samples};

use super::screen::Screen;

/// The share of Σ|slopes| below which their sum is removed by projection and not by iteration.
const NEARLY_BALANCED: f64 = 1e-9;

/// The nonzeros of x, and the intercept.
type Scored = (Vec<(usize, f64)>, Option<f64>);

pub(crate) struct State<'a> {
    pub design: Design<'a>,
    pub samples: Samples,
    pub x: Vec<f64>,
    /// An intercept that is not a coordinate of x. It is kept at its best for x.
    pub intercept: Option<f64>,
    pub point: Point,
    /// Whether this is the dual of the user's problem.
    pub is_dual: bool,
    /// The columns at which x may be nonzero, in order.
    pub support: Vec<usize>,
    /// The point that the scores were computed for, unless the target has changed since.
    scored: Option<Scored>,
    /// Whether the scores were carried along by steps, and not computed from x.
    pub(super) is_running: bool,
    pub(super) screen: Screen,
    pub(super) image: Image,
    /// F at x = 0, which sets the level of rounding error.
    pub(super) first_objective: f64,
    /// The sum of the samples' weights.
    pub total_weight: f64,
    /// See [`Self::take_care`].
    caution: f64,
}

impl<'a> State<'a> {
    /// The state at x = 0, after the one pass that checks and prepares the matrix.
    pub fn new(
        design: Design<'a>,
        samples: Samples,
        has_intercept: bool,
        how: Preparation,
    ) -> Result<Self> {
        let weight = samples.weights().map_or(design.rows() as f64, |weights| weights.iter().sum());
        let mut state = Self {
            x: zeros(design.cols()),
            intercept: has_intercept.then_some(0.0),
            point: Point::default(),
            is_dual: false,
            support: Vec::new(),
            scored: None,
            is_running: false,
            screen: Screen::default(),
            image: Image::default(),
            first_objective: 0.0,
            caution: 1.0,
            total_weight: design.ranks.total([weight])[0],
            design,
            samples,
        };
        state.measure_target()?;
        let gradient = state.design.survey(state.samples.weights(), &state.point.slopes, how)?;
        state.screen = Screen::new(gradient, &state.point.slopes);
        Ok(state)
    }

    /// Takes note of a new target. The point is left at x = 0 until the next refresh.
    pub fn measure_target(&mut self) -> Result<()> {
        self.intercept = self.intercept.map(|_| 0.0);
        self.scored = None;
        self.reset_scores();
        self.samples.evaluate(&self.design, &mut self.point);
        self.first_objective = self.point.total.value;
        let is_too_small = self.first_objective < 1e-290 && self.point.slope_size > 0.0;
        if !self.first_objective.is_finite() || is_too_small {
            let size = if is_too_small { "small" } else { "large" };
            return Err(Error::Target(format!(
                "it or the offset is too {size} for the loss to be computed"
            )));
        }
        self.balance();
        self.scored = Some((Vec::new(), self.intercept));
        Ok(())
    }

    /// Moves x to where the penalty is finite, and brings everything up to date with it.
    pub fn start(&mut self, penalty: &dyn Structure) {
        self.caution = 1.0;
        penalty.make_feasible(&mut self.x);
        self.find_support();
        // The dual's columns are rescaled between solves.
        let is_rescaled = self.is_dual && !self.support.is_empty();
        if is_rescaled || self.scored != Some((self.nonzeros(), self.intercept)) {
            self.refresh();
        }
        self.screen.forget_penalty();
    }

    pub fn find_support(&mut self) {
        self.support.clear();
        self.support.extend((0..self.x.len()).filter(|&j| self.x[j] != 0.0));
    }

    fn nonzeros(&self) -> Vec<(usize, f64)> {
        self.support.iter().map(|&j| (j, self.x[j])).collect()
    }

    fn reset_scores(&mut self) {
        let (intercept, scores) = (self.intercept.unwrap_or(0.0), &mut self.point.scores);
        match &self.samples.data.offset {
            Some(offset) => *scores = offset.iter().map(|offset| offset + intercept).collect(),
            None if scores.is_empty() && intercept == 0.0 => *scores = zeros(self.design.rows()),
            None => scores.fill(intercept),
        }
    }

    /// Computes the scores afresh from x, and all that follows from them.
    pub fn refresh(&mut self) {
        self.score();
        self.balance();
    }

    /// [`Self::refresh`], with the intercept as it is.
    pub(super) fn score(&mut self) {
        self.reset_scores();
        let values: Vec<f64> = self.support.iter().map(|&j| self.x[j]).collect();
        self.scored = Some((self.nonzeros(), self.intercept));
        self.is_running = false;
        self.design.focus(&self.support, false);
        self.design.add(&self.support, &values, None, &mut self.point.scores);
        self.samples.evaluate(&self.design, &mut self.point);
    }

    /// Takes the residual that steps have kept as the scores of an unweighted dual.
    pub(super) fn trust_residual(&mut self) {
        self.point.scores.copy_from_slice(&self.point.slopes);
        self.point.total.value = 0.5
            * self.design.ranks.total([crate::kernel::dot(&self.point.slopes, &self.point.slopes)])
                [0];
        (self.scored, self.is_running) = (None, true);
    }

    /// Minimises over the intercept, and leaves slopes that sum to zero, as a dual point must.
    pub(super) fn balance(&mut self) {
        let Some(mut intercept) = self.intercept else { return };
        let (mut below, mut above) = (f64::NEG_INFINITY, f64::INFINITY);
        let bound = self.samples.curvature_bound.map(|bound| bound * self.total_weight);
        let mut reach = bound.map_or(1.0, |bound| 16.0 * self.point.total.slope.abs() / bound);
        for _ in 0..200 {
            let total = self.point.total;
            if total.slope.abs() <= NEARLY_BALANCED * self.point.slope_size || total.slope.is_nan()
            {
                break;
            }
            *(if total.slope > 0.0 { &mut above } else { &mut below }) = intercept;
            // Newton's step, within a reach that doubles and a bracket that shrinks.
            let newton = intercept - (total.slope / total.curvature).max(-reach).min(reach);
            let next =
                if below < newton && newton < above { newton } else { 0.5 * (below + above) };
            if !(below < next && next < above) {
                break;
            }
            self.point.scores.iter_mut().for_each(|score| *score += next - intercept);
            self.samples.evaluate(&self.design, &mut self.point);
            (intercept, reach) = (next, 2.0 * reach);
        }
        self.intercept = Some(intercept);
        if let Some((_, scored)) = &mut self.scored {
            *scored = self.intercept;
        }
        let Point { slopes, curvatures, total, .. } = &mut self.point;
        if total.curvature > 0.0 {
            let shift = total.slope / total.curvature;
            for (row, slope) in slopes.iter_mut().enumerate() {
                *slope -= shift
                    * curvatures.get(row).copied().unwrap_or_else(|| self.samples.data.weight(row));
            }
        }
    }

    /// A bound on the loss's curvature. Where it has none, its largest at this point.
    pub fn curvature_bound(&self) -> f64 {
        self.samples.curvature_bound.unwrap_or_else(|| {
            let rows = self.point.curvatures.iter().enumerate();
            let curvatures = rows.map(|(row, curvature)| curvature / self.samples.data.weight(row));
            self.caution * self.design.ranks.largest(curvatures.fold(0.0, f64::max))
        })
    }

    /// Where the loss's curvature has no bound, that at this point can promise a gain from a jump
    /// of a nonconvex penalty that F does not have. So it is raised while checks see no progress.
    pub(super) fn take_care(&mut self, penalty: &dyn Structure, idle_checks: u32) {
        if !penalty.is_convex() {
            self.caution = self.caution.max(4_f64.powi(idle_checks as i32 - 2));
        }
    }

    /// A column's weighted sum of squares, about its mean if an intercept takes that up.
    #[inline]
    pub fn spread(&self, column: usize) -> f64 {
        let mean = if self.intercept.is_some() { self.design.means[column] } else { 0.0 };
        (self.design.squares[column] - self.total_weight * mean * mean).max(0.0)
    }

    /// The gradient at the current point, on all columns.
    pub fn full_gradient(&mut self) -> &[f64] {
        self.screen.scan_all(&mut self.design, &self.point.slopes);
        &self.screen.gradient
    }
}
