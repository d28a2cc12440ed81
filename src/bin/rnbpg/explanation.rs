//! What `fit` and `cv` say of their model: how good it is, and which features matter most.

use rnbpg::{Loss, Quality, Status, Trained};
use serde::Serialize;

use crate::effects::{self, Deviations, Effect};
use crate::output;
use crate::problem::Problem;
use crate::text::Table;

/// A summary and the JSON list so many effects.
const LISTED: usize = 20;

#[derive(Default, Serialize)]
pub struct Explanation {
    quality: Quality,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub held_out_quality: Option<Quality>,
    effects: Vec<Effect>,
}

impl Explanation {
    /// Every process must ask. `status` is that of the whole run.
    pub fn of(trained: &Trained, status: Status, problem: &Problem) -> Self {
        let deviations = Deviations::of(trained.predictor.rules(), problem);
        let effects = effects::largest(&trained.predictor, &deviations, problem, LISTED);
        // A pass for each of many classes would overrun a stop by far.
        let is_hurried =
            matches!(status, Status::Cancelled | Status::TimeLimit) && trained.reports.len() > 1;
        let quality = match is_hurried {
            true => Quality::default(),
            false => or_warn(trained.quality(problem.data(), &problem.settings)),
        };
        Self { quality, held_out_quality: None, effects }
    }

    pub fn add_quality_to(&self, table: &mut Table, loss: Loss) {
        let lines = [
            ("Held out", self.held_out_quality.unwrap_or_default(), ""),
            ("Quality", self.quality, ", on the rows that were fitted"),
        ];
        for (name, quality, rows) in lines {
            describe(quality, loss).into_iter().for_each(|text| table.entry(name, text + rows));
        }
    }

    /// The largest effects, and what they mean.
    pub fn effects_text(&self, trained: &Trained, problem: &Problem) -> String {
        let table = effects::table(&self.effects, &trained.predictor, problem);
        format!("{table}\n\n{}", effects::caption(&self.effects, &trained.predictor, problem))
    }
}

/// A model that cannot be judged is still worth reporting.
pub fn or_warn(quality: rnbpg::Result<Quality>) -> Quality {
    quality.unwrap_or_else(|error| {
        output::warn(format_args!("the model's quality is not given: {error}"));
        Quality::default()
    })
}

/// "accuracy 0.912, deviance explained 0.640"
fn describe(quality: Quality, loss: Loss) -> Option<String> {
    let is_repeated = loss == Loss::Squared && quality.r2.is_some();
    let figures = [
        ("R-squared", quality.r2),
        ("accuracy", quality.accuracy),
        ("concordance", quality.concordance),
        ("deviance explained", quality.deviance_explained.filter(|_| !is_repeated)),
    ];
    // Adding zero turns −0 into 0.
    let rounded = |figure: f64| (figure * 1e3).round() / 1e3 + 0.0;
    let known =
        figures.into_iter().filter_map(|(name, x)| Some(format!("{name} {:.3}", rounded(x?))));
    known.reduce(|all, next| format!("{all}, {next}"))
}
