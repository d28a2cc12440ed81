//! A model's penalty on the solver's coordinates.

use super::{Model, Regularizer};
use crate::error::{Error, Result};
use crate::partition::Partition;
use crate::penalty::{ElasticNet, L0, Mcp, PerFeature, Scad, Separable, SparseGroup, Structure};

/// The factors, bounds and groups of a model, in the solver's units.
#[derive(Clone)]
pub(super) struct Penalties {
    /// By group if there is a partition, and otherwise by coordinate or empty.
    factors: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    partition: Option<Partition>,
    positive: bool,
}

impl Penalties {
    /// `unit(j)` is a coefficient over its coordinate. `constant` is the factor of a last coordinate
    /// that is the intercept.
    pub fn new(
        model: &Model,
        features: usize,
        unit: impl Fn(usize) -> f64,
        constant: Option<f64>,
    ) -> Result<Self> {
        let mut factors = model.penalty_factors.clone().unwrap_or_default();
        let (mut lower, mut upper) = model.bounds.clone().unwrap_or_default();
        let floor = if model.positive { 0.0 } else { f64::NEG_INFINITY };
        for (j, (lower, upper)) in lower.iter_mut().zip(&mut upper).enumerate() {
            (*lower, *upper) = (lower.max(floor) / unit(j), *upper / unit(j));
        }
        if let Some(factor) = constant {
            factors.resize(features, 1.0);
            factors.push(factor);
            lower.resize(features, floor);
            lower.push(f64::NEG_INFINITY);
        }
        let mut partition = None;
        if let Some(labels) = model.regularizer.groups().filter(|_| !model.regularizer.is_ridge()) {
            factors.resize(features + usize::from(constant.is_some()), 1.0);
            let is_alone = |j: usize| factors[j] == 0.0 || factors[j].is_infinite();
            let label = |j: usize| if is_alone(j) { (true, j) } else { (false, labels[j]) };
            let groups = Partition::from_labels((0..factors.len()).map(label));
            let factor = |members: &[usize]| match members
                .iter()
                .find(|&&j| factors[j] != factors[members[0]])
            {
                Some(&j) => Err(Error::Unsupported(format!(
                    "unequal penalty factors within group {}",
                    labels[j]
                ))),
                None => Ok(factors[members[0]]),
            };
            factors = (0..groups.count())
                .map(|group| factor(groups.part(group)))
                .collect::<Result<_>>()?;
            partition = Some(groups);
        }
        Ok(Self { factors, lower, upper, partition, positive: model.positive })
    }

    pub fn has_free_coordinates(&self) -> bool {
        self.factors.contains(&0.0)
    }

    /// The factor of one group.
    pub fn factor(&self, group: usize) -> f64 {
        self.factors.get(group).copied().unwrap_or(1.0)
    }

    /// The same, with everything that is penalised held at zero.
    pub fn only_free(&self, coordinates: usize) -> Self {
        let groups = 0..self.partition.as_ref().map_or(coordinates, Partition::count);
        let factors = groups
            .map(|group| if self.factor(group) == 0.0 { 0.0 } else { f64::INFINITY })
            .collect();
        Self { factors, ..self.clone() }
    }

    /// Calls `action` with `multiplier` times the regularizer at `lambda`.
    pub fn with<R>(
        &self,
        regularizer: &Regularizer,
        lambda: f64,
        multiplier: f64,
        action: impl FnOnce(&dyn Structure) -> R,
    ) -> R {
        let l1_ratio = match *regularizer {
            Regularizer::Mcp { gamma } => {
                return action(&self.separable(Mcp { lambda, gamma }, multiplier));
            }
            Regularizer::Scad { gamma } => {
                return action(&self.separable(Scad { lambda, gamma }, multiplier));
            }
            Regularizer::L0 => return action(&self.separable(L0 { lambda }, multiplier)),
            Regularizer::L1 => 1.0,
            Regularizer::L2 | Regularizer::Group { .. } => 0.0,
            Regularizer::ElasticNet { l1_ratio }
            | Regularizer::SparseGroup { l1_ratio, .. }
            | Regularizer::GroupElasticNet { l1_ratio, .. } => l1_ratio,
        };
        let (l1, l2) = (lambda * l1_ratio, lambda * (1.0 - l1_ratio));
        let Some(partition) = &self.partition else {
            return action(&self.separable(ElasticNet { l1, l2 }, multiplier));
        };
        // A constant feature is the last group, and the only one that `lower` frees.
        let has_constant = self.lower.last() == Some(&f64::NEG_INFINITY);
        let positive_groups =
            if self.positive { partition.count() - usize::from(has_constant) } else { 0 };
        let [l1, l2, ridge] = match regularizer {
            Regularizer::GroupElasticNet { .. } => [0.0, l1, l2],
            _ => [l1, l2, 0.0],
        }
        .map(|weight| multiplier * weight);
        action(&SparseGroup { partition, factors: &self.factors, l1, l2, ridge, positive_groups })
    }

    fn separable<S>(&self, shape: S, multiplier: f64) -> Separable<'_, S> {
        let floor = if self.positive { 0.0 } else { f64::NEG_INFINITY };
        Separable {
            shape,
            multiplier,
            factors: PerFeature { listed: &self.factors, others: 1.0 },
            lower: PerFeature { listed: &self.lower, others: floor },
            upper: PerFeature { listed: &self.upper, others: f64::INFINITY },
        }
    }
}
