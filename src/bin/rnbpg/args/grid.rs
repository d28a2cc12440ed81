//! Flags that give the penalty's strength, or a path of strengths.

use std::path::Path;

use clap::Args;
use rnbpg::io::ReadOptions;
use rnbpg::{Grid, Model, Strength};

use super::lists::List;
use super::one_of;
use crate::failure::Outcome;

#[derive(Args)]
#[group(multiple = false)]
#[command(next_help_heading = "Strength (default: --lambda-ratio 0.01; for l2, --lambda 1)")]
pub struct StrengthArgs {
    /// Minimise the sum of the losses plus the penalty at X; LIBLINEAR's 1/C
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    lambda: Option<f64>,
    /// Minimise the mean of the losses plus the penalty at X, as scikit-learn and glmnet do
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    alpha: Option<f64>,
    /// Take this fraction of the least lambda that makes all coefficients zero
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    lambda_ratio: Option<f64>,
}

impl StrengthArgs {
    pub fn given(&self) -> Option<Strength> {
        let ratio = self.lambda_ratio.map(Strength::Ratio);
        self.lambda.map(Strength::Lambda).or(self.alpha.map(Strength::Alpha)).or(ratio)
    }
}

type Spelling = fn(f64) -> Strength;

const SPELLINGS: [(&str, Spelling); 2] = [("lambda", Strength::Lambda), ("alpha", Strength::Alpha)];
const AUTOMATIC: [&str; 3] = ["count", "min_ratio", "spelling"];

#[derive(Args)]
#[command(next_help_heading = "Strengths")]
pub struct GridArgs {
    /// The number of strengths, from the least that makes all coefficients zero
    #[arg(long, value_name = "N", default_value_t = 100)]
    count: usize,
    /// The last strength over the first [default: 1e-3; 1e-2 with more features than rows; 1e-6 for l2]
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    min_ratio: Option<f64>,
    /// Whether the penalty is added to the losses' sum (lambda) or their mean (alpha)
    #[arg(long, default_value = "lambda", value_parser = one_of(SPELLINGS))]
    spelling: Spelling,
    /// Your own lambdas: a list or a file
    #[arg(long, alias = "lambda", value_name = "LIST", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = AUTOMATIC, conflicts_with = "alphas")]
    lambdas: Option<String>,
    /// Your own alphas: a list or a file
    #[arg(long, alias = "alpha", value_name = "LIST", allow_hyphen_values = true)]
    #[arg(conflicts_with_all = AUTOMATIC)]
    alphas: Option<String>,
}

impl GridArgs {
    /// A strength in the spelling of the automatic grid, for the model to hold.
    pub fn spelling(&self) -> Strength {
        (self.spelling)(1.0)
    }

    /// The user's own grid, falling and without repeats.
    pub fn given(&self, reading: &ReadOptions) -> Outcome<Option<Grid>> {
        let (flag, text, spelling): (_, _, Spelling) = match (&self.lambdas, &self.alphas) {
            (Some(text), _) => ("--lambdas", text, Strength::Lambda),
            (_, Some(text)) => ("--alphas", text, Strength::Alpha),
            _ => return Ok(None),
        };
        let mut values = List { flag, text, reading }.numbers()?;
        values.sort_by(|a, b| b.total_cmp(a));
        values.dedup();
        Ok(Some(Grid::Given(values.into_iter().map(spelling).collect())))
    }

    pub fn automatic(&self, model: &Model, (rows, features): (usize, usize)) -> Grid {
        let usual = match model.regularizer.is_ridge() {
            true => 1e-6,
            false if features > rows => 1e-2,
            false => 1e-3,
        };
        Grid::Automatic { count: self.count, last_ratio: self.min_ratio.unwrap_or(usual) }
    }

    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.lambdas.iter().chain(&self.alphas).map(Path::new)
    }
}
