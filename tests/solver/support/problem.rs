//! A problem, and its objective written straight from the documented formulas.

use std::collections::BTreeMap;

use rnbpg::faer::Mat;
use rnbpg::{Data, Fit, Loss, Matrix, Model, Regularizer, Settings, Solver, Strength};

use super::Storage;

#[derive(Clone)]
pub struct Problem {
    pub a: Mat<f64>,
    /// Several come end to end.
    pub target: Vec<f64>,
    pub weights: Option<Vec<f64>>,
    pub offset: Option<Vec<f64>>,
    pub events: Option<Vec<f64>>,
    pub strata: Option<Vec<usize>>,
    pub model: Model,
}

/// Features that the penalty treats as one.
pub(super) struct Group {
    pub members: Vec<usize>,
    /// On the penalty, when the losses are summed.
    pub factor: f64,
}

impl Problem {
    pub fn new(a: Mat<f64>, target: Vec<f64>, model: Model) -> Self {
        Self { a, target, weights: None, offset: None, events: None, strata: None, model }
    }

    pub fn data<'a>(&'a self, matrix: impl Into<Matrix<'a>>) -> Data<'a> {
        let mut data = Data::new(matrix, &self.target);
        (data.weights, data.offset) = (self.weights.as_deref(), self.offset.as_deref());
        (data.events, data.strata) = (self.events.as_deref(), self.strata.as_deref());
        data.targets(self.targets())
    }

    pub fn targets(&self) -> usize {
        (self.target.len() / self.a.nrows().max(1)).max(1)
    }

    /// Whether a row has several scores.
    pub fn is_joint(&self) -> bool {
        self.targets() > 1 || self.model.loss == Loss::Multinomial
    }

    /// The problem on these of its rows.
    pub fn on_rows(&self, rows: &[usize]) -> Self {
        fn pick<T: Copy>(all: &[T], length: usize, rows: &[usize]) -> Vec<T> {
            all.chunks(length).flat_map(|own| rows.iter().map(|&i| own[i])).collect()
        }
        let length = self.a.nrows();
        Self {
            a: Mat::from_fn(rows.len(), self.a.ncols(), |i, j| self.a[(rows[i], j)]),
            target: pick(&self.target, length, rows),
            weights: Some(rows.iter().map(|&i| self.weight(i)).collect()),
            offset: self.offset.as_ref().map(|all| pick(all, length, rows)),
            events: self.events.as_ref().map(|all| pick(all, length, rows)),
            strata: self.strata.as_ref().map(|all| pick(all, length, rows)),
            model: self.model.clone(),
        }
    }

    pub fn solver(&self, settings: &Settings) -> Solver<'_> {
        Solver::new(self.data(&self.a), &self.model, settings).unwrap()
    }

    pub fn fit(&self, settings: &Settings) -> Fit {
        self.solver(settings).solve().unwrap()
    }

    pub fn fit_stored(&self, storage: Storage, settings: &Settings) -> Fit {
        storage.lend(&self.a, |matrix| self.model.fit(self.data(matrix), settings).unwrap())
    }

    pub fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    pub fn total_weight(&self) -> f64 {
        (0..self.a.nrows()).map(|i| self.weight(i)).sum()
    }

    pub fn factor(&self, feature: usize) -> f64 {
        self.model.penalty_factors.as_ref().map_or(1.0, |factors| factors[feature])
    }

    pub fn group_labels(&self) -> Option<&[usize]> {
        match &self.model.regularizer {
            Regularizer::Group { groups }
            | Regularizer::SparseGroup { groups, .. }
            | Regularizer::GroupElasticNet { groups, .. } => Some(groups),
            _ => None,
        }
    }

    /// The shares of λ on the ℓ1 norm and on the ℓ2 term, if the penalty is convex.
    pub(super) fn shares(&self) -> Option<(f64, f64)> {
        match self.model.regularizer {
            Regularizer::L1 => Some((1.0, 0.0)),
            Regularizer::L2 | Regularizer::Group { .. } => Some((0.0, 1.0)),
            Regularizer::ElasticNet { l1_ratio } | Regularizer::SparseGroup { l1_ratio, .. } => {
                Some((l1_ratio, 1.0 - l1_ratio))
            }
            _ => None,
        }
    }

    pub fn is_svm(&self) -> bool {
        let is_ridge = self.group_labels().is_none() && self.shares() == Some((0.0, 1.0));
        self.model.loss.is_hinge() && is_ridge
    }

    /// What the sum of the losses is divided by.
    pub(super) fn divisor(&self, fit: &Fit) -> f64 {
        if matches!(fit.strength, Strength::Alpha(_)) { self.total_weight() } else { 1.0 }
    }

    pub(super) fn groups(&self, fit: &Fit) -> Vec<Group> {
        let mut members: BTreeMap<(bool, usize), Vec<usize>> = BTreeMap::new();
        for j in 0..self.a.ncols() {
            let labels = self.group_labels().filter(|_| self.factor(j).is_normal());
            let key = labels.map_or((false, j), |labels| (true, labels[j]));
            members.entry(key).or_default().push(j);
        }
        let divisor = self.divisor(fit);
        let group = |members: Vec<_>| Group { factor: divisor * self.factor(members[0]), members };
        members.into_values().map(group).collect()
    }

    pub(super) fn range(&self, feature: usize) -> (f64, f64) {
        let (lower, upper) = match &self.model.bounds {
            _ if self.factor(feature).is_infinite() => (0.0, 0.0),
            Some((lower, upper)) => (lower[feature], upper[feature]),
            None => (f64::NEG_INFINITY, f64::INFINITY),
        };
        (if self.model.positive { lower.max(0.0) } else { lower }, upper)
    }

    /// A column's weighted mean, and its sum of squares about that.
    pub(super) fn moments(&self, feature: usize) -> (f64, f64) {
        let column = self.a.col_as_slice(feature);
        let counted =
            || (0..column.len()).map(|i| (self.weight(i), column[i])).filter(|r| r.0 > 0.0);
        let first = counted().next().unwrap().1;
        let mean = counted().map(|(w, a)| w * (a - first)).sum::<f64>() / self.total_weight();
        (first + mean, counted().map(|(w, a)| w * (a - first - mean).powi(2)).sum())
    }

    /// What the penalty multiplies each coefficient by.
    pub(super) fn units(&self) -> Vec<f64> {
        let deviation = |j: usize| (self.moments(j).1 / self.total_weight()).sqrt();
        let unit = |j| self.model.standardize.then(|| deviation(j)).filter(|&d| d > 0.0);
        (0..self.a.ncols()).map(|j| unit(j).unwrap_or(1.0)).collect()
    }

    /// The target, with classes as ±1.
    pub fn responses(&self) -> Vec<f64> {
        let larger = self.target.iter().copied().fold(f64::MIN, f64::max);
        let sign = |&y: &f64| if y == larger { 1.0 } else { -1.0 };
        match self.model.loss.is_classification() {
            true => self.target.iter().map(sign).collect(),
            false => self.target.clone(),
        }
    }

    pub fn scores(&self, fit: &Fit) -> Vec<f64> {
        self.scores_of(&fit.coefficients, fit.intercept)
    }

    pub(super) fn scores_of(&self, coefficients: &[f64], intercept: f64) -> Vec<f64> {
        let mut scores = self.offset.clone().unwrap_or(vec![0.0; self.a.nrows()]);
        scores.iter_mut().for_each(|score| *score += intercept);
        for (j, x) in coefficients.iter().enumerate().filter(|(_, x)| **x != 0.0) {
            scores.iter_mut().zip(self.a.col_as_slice(j)).for_each(|(score, a)| *score += a * x);
        }
        scores
    }

    /// Each row's weighted loss, and its derivative in the score.
    pub(super) fn losses(&self, fit: &Fit) -> Vec<(f64, f64)> {
        let row = |(i, (z, y))| match self.weight(i) {
            0.0 => (0.0, 0.0),
            weight => {
                let (value, slope) = loss(self.model.loss, z, y);
                (weight * value, weight * slope)
            }
        };
        self.scores(fit).into_iter().zip(self.responses()).enumerate().map(row).collect()
    }

    /// The penalty on one group's standardised coefficients, of so many `features`.
    pub(super) fn penalty(&self, factor: f64, lambda: f64, x: &[f64], features: usize) -> f64 {
        let t: f64 = x.iter().map(|x| x.abs()).sum();
        if t == 0.0 {
            return 0.0;
        }
        let (squares, root) = (x.iter().map(|x| x * x).sum::<f64>(), (features as f64).sqrt());
        let value = match (&self.model.regularizer, self.shares()) {
            (&Regularizer::GroupElasticNet { l1_ratio, .. }, _) => {
                lambda * (l1_ratio * root * squares.sqrt() + (1.0 - l1_ratio) * squares / 2.0)
            }
            (_, Some((l1, l2))) if self.group_labels().is_some() => {
                lambda * (l1 * t + l2 * root * squares.sqrt())
            }
            (_, Some((l1, l2))) => {
                x.iter().map(|x| lambda * (l1 + l2 * x.abs() / 2.0) * x.abs()).sum()
            }
            (&Regularizer::Mcp { gamma }, _) => {
                let t = t.min(gamma * lambda);
                lambda * t - t * t / (2.0 * gamma)
            }
            (Regularizer::Scad { .. }, _) if t <= lambda => lambda * t,
            (&Regularizer::Scad { gamma }, _) => {
                let t = t.min(gamma * lambda);
                (2.0 * gamma * lambda * t - t * t - lambda * lambda) / (2.0 * gamma - 2.0)
            }
            _ => lambda,
        };
        factor * value
    }

    /// F at the fit's coefficients and intercept, in the spelling of its strength.
    pub fn objective(&self, fit: &Fit) -> f64 {
        let (units, lambda) = (self.units(), fit.strength.value());
        let mut sum = self.total_loss(fit);
        for Group { members, factor } in self.groups(fit) {
            let scaled = |own: &[f64]| Vec::from_iter(members.iter().map(|&j| own[j] * units[j]));
            let x = Vec::from_iter(fit.coefficients.chunks(units.len()).flat_map(scaled));
            sum += self.penalty(factor, lambda, &x, members.len());
        }
        let on_intercept = if self.is_svm() { 0.5 * lambda * fit.intercept.powi(2) } else { 0.0 };
        sum / self.divisor(fit) + on_intercept
    }
}

fn loss(loss: Loss, z: f64, y: f64) -> (f64, f64) {
    let (r, s) = (z - y, 1.0 - y * z);
    match loss {
        Loss::Squared => (r * r / 2.0, r),
        Loss::Logistic if y * z < -50.0 => (-y * z, -y),
        Loss::Logistic => ((-y * z).exp().ln_1p(), -y / (1.0 + (y * z).exp())),
        Loss::Huber { delta } if r.abs() <= delta => (r * r / 2.0, r),
        Loss::Huber { delta } => (delta * (r.abs() - delta / 2.0), delta * r.signum()),
        Loss::Poisson => (z.exp() - y * z, z.exp() - y),
        Loss::Cauchy { scale: c } => {
            (c * c / 2.0 * (r / c).powi(2).ln_1p(), r / (1.0 + (r / c).powi(2)))
        }
        Loss::Gamma => (y / z.exp() + z - y.ln() - 1.0, 1.0 - y / z.exp()),
        Loss::Tweedie { power } => {
            let (mean, p, q) = (z.exp(), 1.0 - power, 2.0 - power);
            let value = y.powf(q) / (p * q) - y * mean.powf(p) / p + mean.powf(q) / q;
            (value, (mean - y) * mean.powf(p))
        }
        Loss::Quantile { quantile } if r < 0.0 => (-quantile * r, -quantile),
        Loss::Quantile { quantile } => ((1.0 - quantile) * r, 1.0 - quantile),
        Loss::EpsilonInsensitive { epsilon } | Loss::SquaredEpsilonInsensitive { epsilon }
            if r.abs() <= epsilon =>
        {
            (0.0, 0.0)
        }
        Loss::EpsilonInsensitive { epsilon } => (r.abs() - epsilon, r.signum()),
        Loss::SquaredEpsilonInsensitive { epsilon } => {
            ((r.abs() - epsilon).powi(2), 2.0 * (r - epsilon.copysign(r)))
        }
        _ if s <= 0.0 => (0.0, 0.0),
        Loss::Hinge => (s, -y),
        Loss::SquaredHinge => (s * s, -2.0 * y * s),
        Loss::SmoothedHinge { smoothing: g } if s <= g => (s * s / (2.0 * g), -y * s / g),
        Loss::SmoothedHinge { smoothing: g } => (s - g / 2.0, -y),
        _ => unimplemented!("{loss:?}"),
    }
}

impl std::fmt::Display for Problem {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Model { loss, regularizer, strength, .. } = &self.model;
        let regularizer = format!("{regularizer:?}");
        write!(out, "{:?} {loss:?} {regularizer:.30} {strength:?}", self.a.shape())?;
        let options = [
            (self.model.intercept, "intercept"),
            (self.model.standardize, "standardize"),
            (self.model.positive, "positive"),
            (self.model.penalty_factors.is_some(), "factors"),
            (self.model.bounds.is_some(), "bounds"),
            (self.weights.is_some(), "weights"),
            (self.offset.is_some(), "offset"),
            (self.strata.is_some(), "strata"),
            (self.targets() > 1, "several targets"),
        ];
        options.iter().filter(|option| option.0).try_for_each(|(_, name)| write!(out, ", {name}"))
    }
}
