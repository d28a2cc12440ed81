//! Flags that say what to fit.

use super::one_of;
use clap::{Args, ValueEnum};
use rnbpg::Ties;
use rnbpg::io::{ReadOptions, Schema};
use rnbpg::{Classes, Data, Loss, Model, Regularizer};

use super::lists::{List, ranks};
use crate::failure::{Failure, Outcome, only_for};

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum LossName {
    Squared,
    Logistic,
    Huber,
    Poisson,
    Cauchy,
    Hinge,
    SmoothedHinge,
    SquaredHinge,
    Multinomial,
    Cox,
    Gamma,
    Tweedie,
    Quantile,
    EpsilonInsensitive,
    SquaredEpsilonInsensitive,
}

const TIES: [(&str, Ties); 2] = [("efron", Ties::Efron), ("breslow", Ties::Breslow)];

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum PenaltyName {
    L1,
    L2,
    ElasticNet,
    Group,
    SparseGroup,
    GroupElasticNet,
    Mcp,
    Scad,
    L0,
}

#[derive(Args)]
#[command(next_help_heading = "Model")]
pub struct ModelArgs {
    /// The loss of each row
    #[arg(long, default_value = "squared")]
    loss: LossName,
    /// [default: l1; l2 for the hinges]
    #[arg(long)]
    penalty: Option<PenaltyName>,
    /// The l1 share of elastic-net and sparse-group, and the groups' of group-elastic-net [default: 0.5]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    l1_ratio: Option<f64>,
    /// The concavity of mcp and scad [default: 3 and 3.7]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    gamma: Option<f64>,
    /// The width of smoothed-hinge's curved part [default: 1]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    smoothing: Option<f64>,
    /// The residual at which huber and cauchy bend, in the target's units [default: 1.35 and 1]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    delta: Option<f64>,
    /// The power of the mean that tweedie's variance grows with [default: 1.5]
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    power: Option<f64>,
    /// The share of targets that lie below the prediction of quantile [default: 0.5]
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    quantile: Option<f64>,
    /// The residual up to which epsilon-insensitive and its square cost nothing [default: 0]
    #[arg(long, value_name = "E", allow_hyphen_values = true)]
    epsilon: Option<f64>,
    /// The rule of cox for events at equal times [default: efron]
    #[arg(long, value_parser = one_of(TIES))]
    ties: Option<Ties>,
    /// Fit no intercept
    #[arg(long)]
    no_intercept: bool,
    /// Penalise each feature as if divided by its standard deviation
    #[arg(long)]
    standardize: bool,
    /// Allow no negative coefficient
    #[arg(long)]
    positive: bool,
    /// Lower bounds: one for all, a list, NAME=X pairs, or a file
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    lower: Option<String>,
    /// Upper bounds, in the same forms
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    upper: Option<String>,
    /// Factors on the penalty, in the same forms: 0 frees a feature and inf excludes it
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    penalty_factors: Option<String>,
    /// A group label for each feature, as a list or a file; "columns" groups a text column's levels
    #[arg(long, value_name = "LIST", conflicts_with = "group_size")]
    groups: Option<String>,
    /// Make groups of so many neighbouring features
    #[arg(long, value_name = "N")]
    group_size: Option<std::num::NonZeroUsize>,
    /// "balanced", or LABEL=X pairs; other classes have weight 1
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    class_weights: Option<String>,
}

impl ModelArgs {
    /// The model but for what depends on the data's features, so that it can be checked before a
    /// long read. It has a single feature, and so many `targets`.
    pub(super) fn outline(&self, targets: usize) -> Outcome<Model> {
        let loss = self.loss()?;
        let class_weights = self.class_weights.is_some();
        only_for("--class-weights", class_weights, loss.is_classification(), "classification")?;
        only_for("a second --target", targets > 1, loss == Loss::Squared, "--loss squared")?;
        Ok(Model::new(loss, self.regularizer(loss, targets)?)
            .intercept(!self.no_intercept && !loss.is_survival())
            .standardize(self.standardize)
            .positive(self.positive))
    }

    fn loss(&self) -> Outcome<Loss> {
        let is_smoothed = self.loss == LossName::SmoothedHinge;
        let is_robust = matches!(self.loss, LossName::Huber | LossName::Cauchy);
        only_for("--smoothing", self.smoothing.is_some(), is_smoothed, "--loss smoothed-hinge")?;
        only_for("--delta", self.delta.is_some(), is_robust, "--loss huber and cauchy")?;
        only_for(
            "--power",
            self.power.is_some(),
            self.loss == LossName::Tweedie,
            "--loss tweedie",
        )?;
        only_for(
            "--quantile",
            self.quantile.is_some(),
            self.loss == LossName::Quantile,
            "--loss quantile",
        )?;
        only_for("--ties", self.ties.is_some(), self.loss == LossName::Cox, "--loss cox")?;
        let has_tube =
            matches!(self.loss, LossName::EpsilonInsensitive | LossName::SquaredEpsilonInsensitive);
        only_for(
            "--epsilon",
            self.epsilon.is_some(),
            has_tube,
            "--loss epsilon-insensitive and its square",
        )?;
        let epsilon = self.epsilon.unwrap_or(0.0);
        Ok(match self.loss {
            LossName::Squared => Loss::Squared,
            LossName::Logistic => Loss::Logistic,
            LossName::Huber => Loss::Huber { delta: self.delta.unwrap_or(1.35) },
            LossName::Poisson => Loss::Poisson,
            LossName::Cauchy => Loss::Cauchy { scale: self.delta.unwrap_or(1.0) },
            LossName::Hinge => Loss::Hinge,
            LossName::SmoothedHinge => {
                Loss::SmoothedHinge { smoothing: self.smoothing.unwrap_or(1.0) }
            }
            LossName::SquaredHinge => Loss::SquaredHinge,
            LossName::Multinomial => Loss::Multinomial,
            LossName::Cox => Loss::Cox { ties: self.ties.unwrap_or_default() },
            LossName::Gamma => Loss::Gamma,
            LossName::Tweedie => Loss::Tweedie { power: self.power.unwrap_or(1.5) },
            LossName::Quantile => Loss::Quantile { quantile: self.quantile.unwrap_or(0.5) },
            LossName::EpsilonInsensitive => Loss::EpsilonInsensitive { epsilon },
            LossName::SquaredEpsilonInsensitive => Loss::SquaredEpsilonInsensitive { epsilon },
        })
    }

    fn regularizer(&self, loss: Loss, targets: usize) -> Outcome<Regularizer> {
        use PenaltyName::*;
        let name = self.penalty.unwrap_or(if loss.is_hinge() { L2 } else { L1 });
        let is_mixed = matches!(name, ElasticNet | SparseGroup | GroupElasticNet);
        let home = "--penalty elastic-net, sparse-group and group-elastic-net";
        only_for("--l1-ratio", self.l1_ratio.is_some(), is_mixed, home)?;
        let home = "--penalty mcp and scad (the smoothed hinge has --smoothing)";
        only_for("--gamma", self.gamma.is_some(), matches!(name, Mcp | Scad), home)?;
        let (is_grouped, home) = (
            matches!(name, Group | SparseGroup | GroupElasticNet),
            "--penalty group, sparse-group and group-elastic-net",
        );
        only_for("--groups", self.groups.is_some(), is_grouped, home)?;
        only_for("--group-size", self.group_size.is_some(), is_grouped, home)?;
        // With several scores, each feature's coefficients are a group already.
        let is_single = targets == 1 && loss != Loss::Multinomial;
        if is_grouped && is_single && self.groups.is_none() && self.group_size.is_none() {
            return Err(Failure::Usage("a group penalty needs --groups or --group-size".into()));
        }
        let l1_ratio = self.l1_ratio.unwrap_or(0.5);
        Ok(match name {
            L1 => Regularizer::L1,
            L2 => Regularizer::L2,
            ElasticNet => Regularizer::ElasticNet { l1_ratio },
            Group => Regularizer::Group { groups: vec![0] },
            SparseGroup => Regularizer::SparseGroup { groups: vec![0], l1_ratio },
            GroupElasticNet => Regularizer::GroupElasticNet { groups: vec![0], l1_ratio },
            Mcp => Regularizer::Mcp { gamma: self.gamma.unwrap_or(3.0) },
            Scad => Regularizer::Scad { gamma: self.gamma.unwrap_or(3.7) },
            L0 => Regularizer::L0,
        })
    }

    /// Gives an [outline](Self::outline) its groups, factors and bounds.
    pub fn complete(&self, model: &mut Model, schema: &Schema, reading: &ReadOptions) -> Outcome {
        if let Some(groups) = model.regularizer.groups_mut() {
            *groups = self.groups(schema, reading)?;
        }
        let read = |flag, text: &Option<String>, others| {
            text.as_ref().map(|text| List { flag, text, reading }.per_feature(schema, others))
        };
        model.penalty_factors =
            read("--penalty-factors", &self.penalty_factors, 1.0).transpose()?;
        if self.lower.is_some() || self.upper.is_some() {
            let side = |flag, text, open| {
                read(flag, text, open).unwrap_or_else(|| Ok(vec![open; schema.width()]))
            };
            let lower = side("--lower", &self.lower, f64::NEG_INFINITY)?;
            model.bounds = Some((lower, side("--upper", &self.upper, f64::INFINITY)?));
        }
        Ok(model.validate(schema.width())?)
    }

    fn groups(&self, schema: &Schema, reading: &ReadOptions) -> Outcome<Vec<usize>> {
        let Some(text) = &self.groups else {
            let size = self.group_size.map_or(1, usize::from);
            return Ok((0..schema.width()).map(|feature| feature / size).collect());
        };
        let list = List { flag: "--groups", text, reading };
        if list.text == "columns" {
            let columns = schema.feature_columns();
            return Ok(ranks(&columns.ok_or_else(|| list.refuse("only a table has columns"))?));
        }
        list.of_width(list.labels(Some(schema.width()))?, schema.width())
    }

    /// A weight for each class, if any were asked for.
    pub fn class_weights(&self, classes: &Classes, data: Data<'_>) -> Outcome<Option<Vec<f64>>> {
        let Some(text) = &self.class_weights else { return Ok(None) };
        if text == "balanced" {
            return Ok(Some(classes.balanced(data)?));
        }
        let list = List { flag: "--class-weights", text, reading: &ReadOptions::new() };
        let mut weights = vec![1.0; classes.count()];
        for (label, weight) in list.pairs()? {
            let absent = || list.refuse(format!("the target has no class {label:?}"));
            weights[classes.find(label).ok_or_else(absent)?] = weight;
        }
        Ok(Some(weights))
    }

    pub(super) fn lists(&self) -> [Option<&str>; 4] {
        [&self.lower, &self.upper, &self.penalty_factors, &self.groups].map(Option::as_deref)
    }
}
