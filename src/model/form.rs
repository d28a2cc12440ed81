//! The two forms in which a model reaches the solver: its own, and the SVM's dual.

use super::penalties::Penalties;
use super::target::{self, Encoding};
use super::{Data, Loss, Model};
use crate::error::{Error, Result, require};
use crate::kernel::zeros;
use crate::matrix::{Border, Design, Matrix, Preparation};
use crate::parallel::{Split, Team};
use crate::penalty::{HingeDual, PerFeature};
use crate::solver::{Method, Settings, State};

/// The primal form of a smooth SVM is used while a Gram matrix of all features costs at most this
/// many multiply-adds for each stored entry. Newton steps then do not mind how features are scaled.
const PRIMAL_PRODUCTS_PER_ENTRY: f64 = 2000.0;

pub(super) enum Form {
    Primal(Primal),
    Dual(Dual),
}

/// The coordinates are the features, and then the intercept if it `has_border`.
pub(super) struct Primal {
    pub penalties: Penalties,
    pub has_border: bool,
}

/// The coordinates are the samples, and column i is y_i x_i / √λ. So the residual is √λ w.
pub(super) struct Dual {
    signs: Vec<f64>,
    weights: Vec<f64>,
    lambda: f64,
    has_border: bool,
}

impl Form {
    /// Chooses the form, and makes the pass that prepares the matrix for it.
    pub fn prepare<'a>(
        data: Data<'a>,
        model: &Model,
        settings: &Settings,
        target: Vec<f64>,
    ) -> Result<(Self, State<'a>)> {
        // Every process repeats the steps on x, and only equal teams round them alike.
        let entries = settings.ranks.largest(data.matrix.entries() as f64) as usize;
        let threads = crate::tune::threads(settings.threads, entries) as f64;
        let team = Team::new(-settings.ranks.largest(-threads) as usize);
        if !is_dual(data, model, settings) {
            return Primal::prepare(data, model, settings, target, team);
        } else if data.offset.is_some() {
            return Err(Error::Unsupported(
                "an offset with the hinge loss; the smoothed hinge takes one".into(),
            ));
        }
        let mut samples = target::samples(Loss::Squared);
        let border = (model.intercept && settings.ranks.is_first()).then_some(Border::Row);
        samples.data.weights = settings.ranks.agree(feature_weights(data, model, border))?;
        let may_condense = samples.data.weights.is_none() && settings.method == Method::Auto;
        let design =
            Design::transposed(data.matrix, border, may_condense, team, settings.ranks.clone())?;
        let mut state = State::new(design, samples, false, Preparation::default())?;
        state.is_dual = true;
        state.design.rescale(&target);
        let weights = data.weights.unwrap_or_default().to_vec();
        Ok((
            Self::Dual(Dual { signs: target, weights, lambda: 1.0, has_border: border.is_some() }),
            state,
        ))
    }

    /// The coefficients, the intercept and, for an SVM, the dual variables.
    pub fn read(
        &self,
        state: &mut State<'_>,
        model: &Model,
        encoding: Encoding,
        features: usize,
    ) -> (Vec<f64>, f64, Option<Vec<f64>>) {
        let ((coefficients, intercept), dual) = match self {
            Self::Dual(dual) => (dual.read(state, features), Some(state.x.clone())),
            Self::Primal(primal) => {
                let dual = || state.point.slopes.iter().map(|slope| slope.abs()).collect();
                let dual = model.is_svm().then(dual);
                (primal.read(state, model, encoding), dual)
            }
        };
        (coefficients, intercept, dual)
    }
}

pub(super) fn is_dual(data: Data<'_>, model: &Model, settings: &Settings) -> bool {
    if let Some(split) = settings.ranks.split() {
        return split == Split::Columns;
    }
    let [rows, cols, entries] =
        [data.matrix.rows(), data.matrix.cols(), data.matrix.entries()].map(|n| n as f64);
    let is_narrow = cols <= rows && rows * cols * cols <= PRIMAL_PRODUCTS_PER_ENTRY * entries;
    let prefers_primal = settings.method == Method::Auto && is_narrow;
    let needs_primal = !model.has_dual() || data.offset.is_some() || model.strength.value() == 0.0;
    model.loss == Loss::Hinge || !(needs_primal || prefers_primal)
}

/// Standardising and penalty factors are, in the dual, weights on the rows of its matrix.
fn feature_weights(
    data: Data<'_>,
    model: &Model,
    border: Option<Border>,
) -> Result<Option<Vec<f64>>> {
    if model.penalty_factors.is_none() && !model.standardize {
        return Ok(None);
    }
    let factor = |j: usize| model.penalty_factors.as_ref().map_or(1.0, |factors| factors[j]);
    let mut weights: Vec<f64> = (0..data.matrix.cols()).map(|j| 1.0 / factor(j)).collect();
    if model.standardize {
        let scales = standard_scales(data.matrix, data.weights)?;
        weights.iter_mut().zip(scales).for_each(|(weight, scale)| *weight *= scale * scale);
    }
    weights.extend(border.map(|_| 1.0));
    Ok(Some(weights))
}

/// One over each column's standard deviation, or 1 where that is 0.
fn standard_scales(matrix: Matrix<'_>, weights: Option<&[f64]>) -> Result<Vec<f64>> {
    let mut design = Design::new(matrix, None, Team::new(1), Default::default())?;
    design.survey(
        weights,
        &zeros(matrix.rows()),
        Preparation { centre: false, standardize: true },
    )?;
    Ok((0..matrix.cols()).map(|column| design.scale(column)).collect())
}

impl Primal {
    fn prepare<'a>(
        data: Data<'a>,
        model: &Model,
        settings: &Settings,
        target: Vec<f64>,
        team: Team,
    ) -> Result<(Form, State<'a>)> {
        let mut samples = target::samples(model.loss);
        samples.data.target = target;
        samples.data.weights = data.weights.map(<[f64]>::to_vec);
        samples.data.offset = data.offset.map(<[f64]>::to_vec);
        // A free intercept is minimised out of every quadratic. Otherwise it is a coordinate.
        let is_free = model.intercept && !model.is_svm();
        let is_eliminated = is_free && (samples.is_quadratic || settings.method == Method::Auto);
        let has_border = model.intercept && !is_eliminated;
        let design = Design::new(
            data.matrix,
            has_border.then_some(Border::Column),
            team,
            settings.ranks.clone(),
        )?;
        let how = Preparation { centre: is_free, standardize: model.standardize };
        let state = State::new(design, samples, is_eliminated, how)?;
        let border = has_border.then_some(if is_free { 0.0 } else { 1.0 });
        let penalties =
            Penalties::new(model, data.matrix.cols(), |j| unit(&state.design, j), border)?;
        Ok((Form::Primal(Self { penalties, has_border }), state))
    }

    /// The coefficients and the intercept, in the user's units.
    pub fn read(
        &self,
        state: &mut State<'_>,
        model: &Model,
        encoding: Encoding,
    ) -> (Vec<f64>, f64) {
        let features = state.x.len() - usize::from(self.has_border);
        let mut coefficients: Vec<f64> = zeros(features);
        let mut intercept = state.intercept.or(state.x.get(features).copied()).unwrap_or(0.0);
        for &j in state.support.iter().filter(|&&j| j < features) {
            let value = state.x[j] * unit(&state.design, j);
            coefficients[j] =
                model.bounds.as_ref().map_or(value, |(low, high)| value.clamp(low[j], high[j]));
            intercept -= coefficients[j] * state.design.centres().get(j).copied().unwrap_or(0.0);
        }
        (coefficients, intercept + encoding.level)
    }

    /// The inverse of [`Self::read`].
    pub fn write(
        &self,
        state: &mut State<'_>,
        (coefficients, intercept): (&[f64], f64),
        encoding: Encoding,
    ) {
        for (j, coefficient) in coefficients.iter().enumerate() {
            state.x[j] = coefficient / unit(&state.design, j);
        }
        let centred: f64 =
            state.design.centres().iter().zip(coefficients).map(|(c, x)| c * x).sum();
        if let Some(own) = state.intercept.as_mut().or(state.x.get_mut(coefficients.len())) {
            *own = intercept + centred - encoding.level;
        }
    }
}

/// A coefficient over its coordinate. A constant column has a scale of 0, and keeps its units.
fn unit(design: &Design<'_>, column: usize) -> f64 {
    Some(design.scale(column)).filter(|&scale| scale != 0.0).unwrap_or(1.0)
}

impl Dual {
    pub fn penalty(&self, loss: Loss) -> HingeDual<'_> {
        let (smoothing, is_bounded) = target::hinge_terms(loss);
        HingeDual {
            weights: PerFeature { listed: &self.weights, others: 1.0 },
            smoothing,
            is_bounded,
        }
    }

    /// Rescales the columns for a new λ, and tells whether they changed.
    pub fn set_lambda(&mut self, state: &mut State<'_>, lambda: f64) -> Result<bool> {
        require(
            lambda > 0.0 && lambda.is_finite(),
            "the dual SVM's lambda",
            "positive and finite",
            lambda,
        )?;
        let old = std::mem::replace(&mut self.lambda, lambda);
        state.design.rescale(&vec![old.sqrt() / lambda.sqrt(); self.signs.len()]);
        Ok(old != lambda)
    }

    /// Σ w_i ‖x_i‖², which bounds the trace of the primal's Hessian within the loss's curvature.
    pub fn hessian_trace(&self, state: &State<'_>) -> f64 {
        let weight = |sample: usize| self.weights.get(sample).copied().unwrap_or(1.0);
        self.lambda
            * state.design.squares.iter().enumerate().map(|(i, s)| weight(i) * s).sum::<f64>()
    }

    pub fn set_signs(&mut self, state: &mut State<'_>, signs: Vec<f64>) {
        let flips: Vec<f64> = self.signs.iter().zip(&signs).map(|(old, new)| old * new).collect();
        state.design.rescale(&flips);
        state.x.iter_mut().zip(flips).filter(|(_, flip)| *flip < 0.0).for_each(|(a, _)| *a = 0.0);
        self.signs = signs;
    }

    /// The coefficients and the intercept.
    pub fn read(&self, state: &State<'_>, features: usize) -> (Vec<f64>, f64) {
        let (slopes, scale) = (&state.point.slopes, 1.0 / self.lambda.sqrt());
        let factors: Vec<f64> = state.support.iter().map(|&i| state.x[i] * scale).collect();
        let coefficients = (state.design.original_product(&state.support, &factors))
            .unwrap_or_else(|| slopes[..features].iter().map(|slope| slope * scale).collect());
        let border = slopes.last().filter(|_| self.has_border);
        let [intercept] = state.design.ranks.total([border.map_or(0.0, |slope| slope * scale)]);
        (coefficients, intercept)
    }
}
