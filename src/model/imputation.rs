//! What takes the place of a missing number.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// The statistic of a feature's known values that fills its gaps. Each row counts once, whatever
/// its weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Imputation {
    /// Their mean.
    Mean,
    /// The middle one, or the mean of the middle two.
    Median,
}

impl Imputation {
    /// The statistic of the `known` values, which it may reorder. It is 0 if there are none.
    pub(crate) fn of(self, known: &mut [f64]) -> f64 {
        let count = known.len();
        let largest = |values: &[f64]| values.iter().copied().fold(f64::MIN, f64::max);
        match self {
            _ if count == 0 => 0.0,
            Self::Mean => {
                let mean: f64 = known.iter().map(|value| value / count as f64).sum();
                // A constant feature must stay one, or standardising would magnify the rounding.
                mean.min(largest(known)).max(known.iter().copied().fold(f64::MAX, f64::min))
            }
            Self::Median => match known.select_nth_unstable_by(count / 2, f64::total_cmp) {
                (_, middle, _) if count % 2 == 1 => *middle,
                (lower, middle, _) => middle.midpoint(largest(lower)),
            },
        }
    }
}

impl FromStr for Imputation {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "mean" => Ok(Self::Mean),
            "median" => Ok(Self::Median),
            _ => Err("expected mean or median"),
        }
    }
}
