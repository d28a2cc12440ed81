//! A model from coefficients that were kept outside the library.

use super::{Classes, Model, Predictor, Rule, Trained};
use crate::error::{Result, check_length};
use crate::loss::Baseline;

impl Trained {
    /// For the Python package, which keeps its own coefficients. There are no reports, so the
    /// status, the objective and the gap mean nothing. It may change in any release.
    #[doc(hidden)]
    pub fn restored(
        model: &Model,
        (width, rules): (usize, Vec<Rule>),
        classes: Option<Classes>,
        baselines: Vec<Baseline>,
    ) -> Result<Self> {
        let loss = model.loss;
        let expected = classes.as_ref().map_or(rules.len().max(1), |all| all.rules_under(loss));
        check_length("the rules", expected, rules.len())?;
        let predictor = Predictor { loss, width, classes, rules, baselines };
        Ok(Self { predictor, strength: model.strength, reports: Vec::new() })
    }
}
