//! The model file's JSON. A change here that an older reader would misread needs a new version.

use super::Outcomes;
use crate::Baseline;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{ModelFile, Offset, damaged};
use crate::io::error::Result;
use crate::io::schema::Schema;
use crate::{
    Classes, FirstCurvature, Loss, Method, Model, Predictor, Regularizer, Rule, Sampling, Settings,
    Status, Strength,
};

pub(super) const FORMAT: &str = "rnbpg-model";
pub(super) const VERSION: u64 = 2;

/// What every version has.
#[derive(Deserialize)]
pub(super) struct Header {
    #[serde(default)]
    pub format: Value,
    #[serde(default)]
    pub version: Value,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Stored {
    format: String,
    version: u64,
    status: Status,
    objective: Real,
    gap: Option<Real>,
    model: StoredModel,
    settings: StoredSettings,
    schema: Schema,
    offset: Offset,
    classes: Option<Labels>,
    rules: Vec<StoredRule>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    outcomes: Option<Outcomes>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    baselines: Vec<Baseline>,
}

#[derive(Serialize, Deserialize)]
struct StoredModel {
    loss: Loss,
    penalty: Regularizer,
    strength: Strength,
    intercept: bool,
    standardize: bool,
    positive: bool,
    penalty_factors: Option<Vec<Real>>,
    bounds: Option<Bounds>,
}

#[derive(Serialize, Deserialize)]
struct Bounds {
    lower: Vec<Real>,
    upper: Vec<Real>,
}

/// A record for people. Nothing that is read from it changes a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct StoredSettings {
    method: Method,
    tolerance: f64,
    max_epochs: Option<u64>,
    time_limit: Option<f64>,
    block_size: Option<usize>,
    threads: Option<usize>,
    seed: Option<u64>,
    sampling: String,
    memory: usize,
    growth: f64,
    sufficient_decrease: f64,
    curvature_clip: [Real; 2],
    first_curvature: FirstCurvature,
}

#[derive(Serialize, Deserialize)]
#[serde(untagged, expecting = "the classes must be all numbers or all text")]
enum Labels {
    Numbers(Vec<f64>),
    Text(Vec<String>),
}

#[derive(Serialize, Deserialize)]
struct StoredRule {
    intercept: f64,
    indices: Vec<usize>,
    values: Vec<f64>,
    dual: Option<Vec<f64>>,
}

/// A number that may be infinite, which JSON's own cannot.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(expecting = "expected a number, \"inf\" or \"-inf\"")]
enum Real {
    #[serde(rename = "inf")]
    Above,
    #[serde(rename = "-inf")]
    Below,
    #[serde(untagged)]
    Finite(f64),
}

impl From<f64> for Real {
    fn from(value: f64) -> Self {
        match value {
            f64::NEG_INFINITY => Self::Below,
            _ if value.is_finite() => Self::Finite(value),
            _ => Self::Above,
        }
    }
}

impl From<Real> for f64 {
    fn from(real: Real) -> Self {
        match real {
            Real::Above => Self::INFINITY,
            Real::Below => Self::NEG_INFINITY,
            Real::Finite(value) => value,
        }
    }
}

fn convert<A: Copy + Into<B>, B>(values: &[A]) -> Vec<B> {
    values.iter().map(|&value| value.into()).collect()
}

impl StoredSettings {
    pub fn of(settings: &Settings) -> Self {
        let sampling = match settings.sampling {
            _ if settings.method == Method::Auto => "permutation",
            Sampling::Uniform => "uniform",
            Sampling::Probabilities(_) => "probabilities",
            Sampling::Lipschitz => "lipschitz",
            Sampling::Permutation => "permutation",
        };
        Self {
            method: settings.method,
            tolerance: settings.tolerance,
            max_epochs: settings.max_epochs,
            time_limit: settings.time_limit.map(|limit| limit.as_secs_f64()),
            block_size: settings.block_size,
            threads: settings.threads,
            seed: settings.seed,
            sampling: sampling.into(),
            memory: settings.memory,
            growth: settings.growth,
            sufficient_decrease: settings.sufficient_decrease,
            curvature_clip: <[f64; 2]>::from(settings.curvature_clip).map(Real::from),
            first_curvature: settings.first_curvature,
        }
    }
}

impl Stored {
    pub fn of(file: &ModelFile) -> Self {
        let (model, predictor) = (&file.model, &file.predictor);
        let labels = |classes: &Classes| match classes.names() {
            Some(names) => Labels::Text(names.to_vec()),
            None => Labels::Numbers(classes.values().to_vec()),
        };
        let rule = |rule: &Rule| {
            let (indices, values) = rule.coefficients.iter().copied().unzip();
            StoredRule { intercept: rule.intercept, indices, values, dual: rule.dual.clone() }
        };
        let bounds = model.bounds.as_ref();
        Self {
            format: FORMAT.into(),
            version: version_for(file),
            status: file.status,
            objective: file.objective.into(),
            gap: file.gap.map(Real::from),
            model: StoredModel {
                loss: model.loss,
                penalty: model.regularizer.clone(),
                strength: model.strength,
                intercept: model.intercept,
                standardize: model.standardize,
                positive: model.positive,
                penalty_factors: model.penalty_factors.as_deref().map(convert),
                bounds: bounds
                    .map(|(low, high)| Bounds { lower: convert(low), upper: convert(high) }),
            },
            settings: file.settings.clone(),
            schema: file.schema.clone(),
            offset: file.offset.clone(),
            classes: predictor.classes().map(labels),
            rules: predictor.rules().iter().map(rule).collect(),
            outcomes: (file.outcomes != Outcomes::default()).then(|| file.outcomes.clone()),
            baselines: predictor.baselines.clone(),
        }
    }

    /// The file, not yet checked.
    pub fn into_file(self) -> Result<ModelFile> {
        let classes = self.classes.map(|labels| match labels {
            // Adding zero turns −0 into 0.
            Labels::Numbers(values) => {
                Classes { values: values.iter().map(|value| value + 0.0).collect(), names: None }
            }
            Labels::Text(names) => {
                Classes { values: (0..names.len()).map(|k| k as f64).collect(), names: Some(names) }
            }
        });
        let rule = |StoredRule { intercept, indices, values, dual }| {
            if indices.len() != values.len() {
                return Err(damaged("a rule's indices and values differ in number"));
            }
            Ok(Rule { coefficients: indices.into_iter().zip(values).collect(), intercept, dual })
        };
        let (model, rules) = (self.model, self.rules.into_iter().map(rule).collect::<Result<_>>()?);
        Ok(ModelFile {
            predictor: Predictor {
                loss: model.loss,
                width: self.schema.width,
                classes,
                rules,
                baselines: self.baselines,
            },
            outcomes: self.outcomes.unwrap_or_default(),
            model: Model {
                strength: model.strength,
                intercept: model.intercept,
                standardize: model.standardize,
                positive: model.positive,
                penalty_factors: model.penalty_factors.as_deref().map(convert),
                bounds: model.bounds.map(|both| (convert(&both.lower), convert(&both.upper))),
                ..Model::new(model.loss, model.penalty)
            },
            schema: self.schema,
            offset: self.offset,
            status: self.status,
            objective: self.objective.into(),
            gap: self.gap.map(f64::from),
            settings: self.settings,
        })
    }
}

/// The earliest version that can hold the model, so that as many releases as possible open it.
pub(super) fn version_for(ModelFile { model, predictor, outcomes, schema, .. }: &ModelFile) -> u64 {
    use Loss::{Cauchy, Huber, Logistic, Poisson, Squared};
    let has_first_loss = model.loss.is_hinge()
        || matches!(model.loss, Squared | Logistic | Huber { .. } | Poisson | Cauchy { .. });
    let has_more = predictor.classes.is_none() && predictor.rules.len() > 1
        || matches!(model.regularizer, Regularizer::GroupElasticNet { .. })
        || *outcomes != Outcomes::default()
        || schema.imputation.is_some();
    let is_new_hinge = model.loss == Loss::Hinge && !model.has_dual();
    if has_first_loss && !has_more && !is_new_hinge { 1 } else { 2 }
}
