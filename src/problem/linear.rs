//! A linear model g(Ax + intercept + offset) at its current point.

use super::blockwise::LinearLoss;
use super::{Iterate, Residual, Subproblem};
use crate::error::{Error, Result};
use crate::kernel::{Kernels, zeros};
use crate::linalg::Curvature;
use crate::loss::{Datafit, Envelope, Hessian, Point, Rows};
use crate::matrix::{Design, Preparation, SparseAccumulator};
use crate::penalty::Structure;

pub(crate) struct LinearModel<'a> {
    pub design: Design<'a>,
    pub datafit: Box<dyn Datafit>,
    pub rows: Rows,
    /// The sum of the rows' weights.
    pub total_weight: f64,
    pub x: Vec<f64>,
    /// An intercept that is not a coordinate of x. It is kept at its best for x.
    pub intercept: Option<f64>,
    /// The columns at which x may be nonzero, in order.
    pub support: Vec<usize>,
    pub point: Point,
    pub accumulator: SparseAccumulator,
    /// The point that the scores were computed for, unless anything has changed since.
    pub(super) scored: Option<Iterate>,
    /// What the user's intercept has beyond this one, because the target or the offset was shifted.
    pub level: f64,
    /// F at x = 0, with the best intercept there.
    pub first_objective: f64,
    /// A factor on the curvature of a loss that has no bound on it.
    pub(super) caution: f64,
}

impl<'a> LinearModel<'a> {
    /// The model at x = 0 and f's gradient there, from the one pass that prepares the matrix.
    pub fn new(
        design: Design<'a>,
        datafit: Box<dyn Datafit>,
        rows: Rows,
        has_intercept: bool,
        how: Preparation,
    ) -> Result<(Self, Vec<f64>)> {
        let mut model = Self::at_zero(design, datafit, rows, has_intercept)?;
        let gradient =
            model.design.prepare(model.rows.weights(), &model.point.loss_gradient, how)?;
        Ok((model, gradient))
    }

    /// [`Self::new`] without that pass.
    pub(super) fn at_zero(
        design: Design<'a>,
        datafit: Box<dyn Datafit>,
        rows: Rows,
        has_intercept: bool,
    ) -> Result<Self> {
        let weight = rows.weights().map_or(design.rows() as f64, |weights| weights.iter().sum());
        let mut model = Self {
            total_weight: design.ranks.total([weight])[0],
            x: zeros(design.cols()),
            intercept: has_intercept.then_some(0.0),
            support: Vec::new(),
            point: Point::default(),
            accumulator: SparseAccumulator::default(),
            scored: None,
            level: 0.0,
            first_objective: 0.0,
            caution: 1.0,
            design,
            datafit,
            rows,
        };
        model.measure_target()?;
        Ok(model)
    }

    /// Whether a quadratic model of f is f itself.
    pub fn has_constant_hessian(&self) -> bool {
        self.datafit.hessian() == Hessian::Constant
    }

    /// Takes note of a new target. The point is left at x = 0 until the next refresh.
    pub fn measure_target(&mut self) -> Result<()> {
        let guess = |_| self.datafit.first_intercept(&self.rows, &self.design, self.total_weight);
        self.intercept = self.intercept.map(guess);
        self.scored = None;
        self.reset_scores();
        self.evaluate();
        self.first_objective = self.point.total.value;
        let is_too_small = self.first_objective < 1e-290 && self.point.gradient_size > 0.0;
        if !self.first_objective.is_finite() || is_too_small {
            let size = if is_too_small { "small" } else { "large" };
            return Err(Error::Target(format!(
                "it or the offset is too {size} for the loss to be computed"
            )));
        }
        self.fit_intercept();
        self.first_objective = self.point.total.value;
        self.scored = Some(Iterate { nonzeros: Vec::new(), intercept: self.intercept });
        Ok(())
    }

    /// As `Problem::start`.
    pub(super) fn start(&mut self, penalty: &dyn Structure, point: Option<Iterate>) {
        if let Some(Iterate { nonzeros, intercept }) = point {
            self.x.fill(0.0);
            nonzeros.into_iter().for_each(|(j, value)| self.x[j] = value);
            self.intercept = intercept;
        }
        self.caution = 1.0;
        penalty.make_feasible(&mut self.x);
        self.find_support();
        self.make_fresh();
    }

    pub fn find_support(&mut self) {
        self.support.clear();
        self.support.extend((0..self.x.len()).filter(|&j| self.x[j] != 0.0));
    }

    pub(super) fn iterate(&self) -> Iterate {
        let nonzeros = self.support.iter().map(|&j| (j, self.x[j])).collect();
        Iterate { nonzeros, intercept: self.intercept }
    }

    /// Refreshes unless the scores were computed from this very x, and tells whether it did.
    pub fn make_fresh(&mut self) -> bool {
        let is_stale = self.scored != Some(self.iterate());
        if is_stale {
            self.refresh();
        }
        is_stale
    }

    /// Computes the scores afresh from x, and all that follows from them.
    pub fn refresh(&mut self) {
        self.score();
        self.fit_intercept();
    }

    /// [`Self::refresh`], with the intercept as it is.
    pub(super) fn score(&mut self) {
        self.reset_scores();
        let values: Vec<f64> = self.support.iter().map(|&j| self.x[j]).collect();
        self.scored = Some(self.iterate());
        self.design.cache_columns(&self.support);
        self.design.add_shared(&self.support, &values, &mut self.point.scores);
        self.evaluate();
    }

    fn reset_scores(&mut self) {
        let (intercept, scores) = (self.intercept.unwrap_or(0.0), &mut self.point.scores);
        match &self.rows.offset {
            Some(offset) => *scores = offset.iter().map(|offset| offset + intercept).collect(),
            None if scores.is_empty() && intercept == 0.0 => *scores = zeros(self.design.rows()),
            None if scores.is_empty() => *scores = vec![intercept; self.design.rows()],
            None => scores.fill(intercept),
        }
    }

    pub(super) fn evaluate(&mut self) {
        self.datafit.evaluate(&self.rows, &self.design, &mut self.point);
    }

    /// Changes the smooth loss that steps see.
    pub fn set_envelope(&mut self, envelope: Option<Envelope>) {
        self.rows.envelope = envelope;
        self.evaluate();
    }

    /// g(z), which is not the point's value if that is an envelope's.
    pub fn loss(&self) -> f64 {
        match self.rows.envelope {
            Some(_) => self.datafit.value(&self.rows, &self.design, &self.point.scores),
            _ => self.point.total.value,
        }
    }

    /// Ψ(x)
    pub fn penalty(&self, penalty: &dyn Structure) -> f64 {
        let (groups, mut x) = (penalty.groups_of(self.x.len()), Vec::new());
        let value = |group: usize| {
            x.clear();
            x.extend(groups.members(&group).iter().map(|&j| self.x[j]));
            penalty.value(group, &x)
        };
        // A convex Ψ that is built in is 0 at 0.
        match groups.partition.is_none() && penalty.is_convex() {
            true => self.support.iter().copied().map(value).sum(),
            false => (0..groups.count()).map(value).sum(),
        }
    }

    /// g's share of the gap at the dual point `scale` · the loss gradient.
    pub fn fenchel_gap(&self, scale: f64) -> f64 {
        if scale == 1.0 && self.intercept.is_none() && self.rows.envelope.is_none() {
            return 0.0;
        }
        let Point { scores, loss_gradient, .. } = &self.point;
        self.datafit.fenchel_gap(&self.rows, &self.design, scores, loss_gradient, scale)
    }

    /// As `Problem::sweep`.
    pub(super) fn sweep(&mut self, steps: impl FnOnce(Subproblem<'_>, &mut [f64])) {
        let diagonal: Vec<f64> = (0..self.x.len()).map(|j| self.centred_norm_sq(j)).collect();
        let Self { design, datafit, rows, x, point, accumulator: image, .. } = self;
        let f = match datafit.hessian() {
            Hessian::Constant => {
                let means: &[f64] = if self.intercept.is_some() { &design.means } else { &[] };
                let (weights, total) = (rows.weights(), self.total_weight);
                let curvature = Curvature { weights, total, diagonal: &diagonal, means };
                let residual = &mut point.loss_gradient;
                Subproblem::LeastSquares(Residual::new(design, curvature, residual, image))
            }
            Hessian::Diagonal | Hessian::Coupled => {
                Subproblem::Loss(LinearLoss { design, datafit: &**datafit, rows, point, image })
            }
        };
        steps(f, x);
        self.find_support();
        self.refresh();
    }

    /// A bound on the loss's curvature. Where it has none, its largest at this point.
    pub fn curvature_bound(&self) -> f64 {
        let bound = self.datafit.curvature_bound().map(|bound| match &self.rows.envelope {
            Some(envelope) => 1.0 / (1.0 / bound + envelope.width),
            None => bound,
        });
        bound.unwrap_or_else(|| {
            let largest = Kernels::detect().largest(&self.point.curvatures, self.rows.weights());
            self.caution * self.design.ranks.largest(largest)
        })
    }

    /// A column's weighted sum of squares, about its mean if an intercept takes that up.
    #[inline]
    pub fn centred_norm_sq(&self, column: usize) -> f64 {
        let mean = if self.intercept.is_some() { self.design.means[column] } else { 0.0 };
        (self.design.squares[column] - self.total_weight * mean * mean).max(0.0)
    }

    /// The largest [`Self::centred_norm_sq`] in a group.
    #[inline]
    pub fn largest_norm_sq(&self, members: &[usize]) -> f64 {
        members.iter().fold(0.0, |most, &j| most.max(self.centred_norm_sq(j)))
    }
}
