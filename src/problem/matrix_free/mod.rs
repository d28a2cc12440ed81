//! A convex linear model whose matrix is known only by its products.

mod gap;
mod probes;

use super::{Iterate, LinearModel, Problem};
use crate::certify::{Estimate, Exact, Tolerance};
use crate::error::{Error, Result};
use crate::kernel::{add_scaled, dot, zeros};
use crate::loss::{Datafit, Rows};
use crate::matrix::{Checked, Design, Matrix, Operator, Preparation};
use crate::parallel::{Ranks, Team};
use crate::penalty::Structure;
use crate::tune::Meter;
use probes::Probes;

/// The share of its promise that a step must gain.
const SUFFICIENT_GAIN: f64 = 0.1;

pub(crate) struct MatrixFree<'a> {
    operator: Checked<'a>,
    probes: Probes,
    /// A model without columns, which keeps the scores, the loss and the intercept.
    pub rest: LinearModel<'static>,
    pub x: Vec<f64>,
    /// f's gradient at x.
    pub gradient: Vec<f64>,
    /// The groups that are not zero, or whose gradient is past their threshold.
    pub examined: Vec<usize>,
    thresholds: Vec<f64>,
    /// The last product with A: of x itself, if the scores are fresh.
    image: Vec<f64>,
    scores: Scores,
    /// What the last check added to the gap for the operator's errors and for rounding.
    allowance: f64,
}

/// How the scores and the gradient came about.
#[derive(PartialEq)]
enum Scores {
    OfAnotherPoint,
    Carried,
    Fresh,
}

impl<'a> MatrixFree<'a> {
    /// The problem at x = 0, unless the operator fails its tests.
    pub fn new(
        operator: &'a mut dyn Operator,
        datafit: Box<dyn Datafit>,
        rows: Rows,
        has_intercept: bool,
    ) -> Result<Self> {
        let (count, cols) = (operator.rows(), operator.cols());
        let weights = Vec::from_iter((0..count).map(|row| rows.weight(row)));
        // The cores are the operator's.
        let nothing = Matrix::column_major::<f64>(&[], count, 0, count)?;
        let design = Design::new(nothing, None, Team::new(1), Ranks::default())?;
        let (rest, _) =
            LinearModel::new(design, datafit, rows, has_intercept, Preparation::default())?;
        let mut operator = Checked(operator);
        Ok(Self {
            probes: Probes::new(&mut operator, &weights, has_intercept)?,
            operator,
            rest,
            x: zeros(cols),
            gradient: zeros(cols),
            examined: Vec::new(),
            thresholds: Vec::new(),
            image: zeros(count),
            scores: Scores::OfAnotherPoint,
            allowance: 0.0,
        })
    }

    /// An estimate of the largest squared length of these columns, which is never zero.
    pub fn metric(&self, columns: &[usize]) -> f64 {
        columns.iter().fold(0.0, |most, &j| most.max(self.probes.metric[j]))
    }

    /// Whether some row's loss only tends to its least value.
    pub fn has_tails(&self) -> bool {
        let LinearModel { datafit, rows, .. } = &self.rest;
        (0..self.image.len()).any(|row| rows.weight(row) > 0.0 && datafit.tail(rows, row) != 0.0)
    }

    /// Goes to `x`, at no cost until the next estimate.
    pub fn move_to(&mut self, x: Vec<f64>) {
        (self.x, self.scores) = (x, Scores::OfAnotherPoint);
    }

    /// Computes the scores and the gradient from x, unless that is how they came about.
    pub fn make_fresh(&mut self) -> Result<()> {
        if self.scores == Scores::Fresh {
            return Ok(());
        }
        match self.x.iter().all(|&x| x == 0.0) {
            true => self.image.fill(0.0),
            false => self.operator.apply(&self.x, &mut self.image)?,
        }
        let LinearModel { point, rows, intercept, .. } = &mut self.rest;
        point.scores.fill(intercept.unwrap_or(0.0));
        for term in rows.offset.iter().chain([&self.image]) {
            add_scaled(&mut point.scores, 1.0, term);
        }
        self.follow_scores(Scores::Fresh)
    }

    /// Moves to `goal`, or as far towards it as F falls well, for two products. `step` is the whole
    /// way, and `promise` is F's change over it if f were linear. Returns the share gone, if any.
    pub fn approach(&mut self, goal: &[f64], step: &[f64], promise: f64) -> Result<Option<f64>> {
        self.operator.apply(step, &mut self.image)?;
        self.scores = Scores::Carried;
        let drift = self.centre_image();
        let Some(length) = self.search_line(promise) else { return Ok(None) };
        match length {
            1.0 => self.x.copy_from_slice(goal),
            _ => add_scaled(&mut self.x, length, step),
        }
        self.rest.intercept = self.rest.intercept.map(|intercept| intercept - length * drift);
        add_scaled(&mut self.rest.point.scores, length, &self.image);
        self.follow_scores(Scores::Carried).map(|()| Some(length))
    }

    /// Takes from the image what the intercept will take up, and returns that.
    fn centre_image(&mut self) -> f64 {
        let LinearModel { point, rows, intercept, .. } = &self.rest;
        if intercept.is_none() || point.total.curvature <= 0.0 {
            return 0.0;
        }
        let weights = if self.rest.has_constant_hessian() {
            rows.weights()
        } else {
            Some(&point.curvatures[..])
        };
        let sum = weights.map_or_else(|| self.image.iter().sum(), |own| dot(own, &self.image));
        let mean = sum / point.total.curvature;
        self.image.iter_mut().for_each(|entry| *entry -= mean);
        mean
    }

    /// A share of the image by which F falls enough. Ψ is convex, and so below its chord.
    fn search_line(&self, promise: f64) -> Option<f64> {
        let LinearModel { datafit, rows, design, point, .. } = &self.rest;
        let (first_slope, mut length) = (dot(&point.loss_gradient, &self.image), 1.0);
        for _ in 0..200 {
            let end = datafit.along(rows, design, &point.scores, &self.image, length);
            let direct = end.value - point.total.value - length * first_slope;
            let remainder = if self.rest.has_constant_hessian() {
                0.5 * end.curvature * length * length
            } else if direct.abs() <= 1e-9 * point.total.value {
                // The values nearly cancel, and the trapezoid rule on the slopes is the more exact.
                0.5 * length * (end.slope - first_slope)
            } else {
                direct
            };
            if remainder <= -(1.0 - SUFFICIENT_GAIN) * length * promise {
                return Some(length);
            }
            length *= (-0.5 * length * promise / remainder).max(0.1);
        }
        None
    }

    /// Brings the loss, the intercept and the gradient up to date with new scores.
    fn follow_scores(&mut self, origin: Scores) -> Result<()> {
        self.rest.evaluate();
        self.rest.fit_intercept();
        let point = &self.rest.point;
        if !(point.total.value + point.gradient_size).is_finite() {
            return Err(Error::NotFinite("the objective, at this starting point,".into()));
        }
        self.scores = origin;
        self.operator.adjoint(&point.loss_gradient, &mut self.gradient)
    }
}

impl Problem for MatrixFree<'_> {
    fn start(&mut self, penalty: &dyn Structure, point: Option<Iterate>) {
        let mut x = point.as_ref().map_or_else(|| self.x.clone(), |_| zeros(self.x.len()));
        point.into_iter().flat_map(|point| point.nonzeros).for_each(|(j, value)| x[j] = value);
        penalty.make_feasible(&mut x);
        if x != self.x {
            self.move_to(x);
        }
        let groups = 0..penalty.groups_of(self.x.len()).count();
        self.thresholds = groups.map(|group| penalty.threshold(group, 0.0)).collect();
        self.allowance = 0.0;
    }

    fn iterate(&self) -> Iterate {
        let nonzeros = self.x.iter().copied().enumerate().filter(|&(_, x)| x != 0.0).collect();
        Iterate { nonzeros, intercept: self.rest.intercept }
    }

    fn estimate(&mut self, penalty: &dyn Structure) -> Result<Estimate> {
        if self.scores == Scores::OfAnotherPoint {
            self.make_fresh()?;
        }
        Ok(Estimate { certificate: self.assess(penalty)?, ..Estimate::default() })
    }

    fn check(&mut self, penalty: &dyn Structure, _: Tolerance, _: &mut dyn Meter) -> Result<Exact> {
        self.make_fresh()?;
        self.allowance = self.measure_errors()?;
        self.estimate(penalty).map(Exact::afresh)
    }
}
