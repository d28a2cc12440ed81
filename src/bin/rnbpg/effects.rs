//! Coefficients in comparable units: each times its feature's standard deviation.

use rnbpg::{Predictor, Rule};
use serde::Serialize;

use crate::coefficients::{self, Names};
use crate::problem::Problem;
use crate::scales;
use crate::text::{Table, number, plain};

/// A summary shows the intercepts of so many rules.
const INTERCEPTS: usize = 8;

/// The standard deviations of the features that some rules use.
pub struct Deviations {
    features: Vec<usize>,
    values: Vec<f64>,
}

impl Deviations {
    /// Every process must ask.
    pub fn of<'r>(rules: impl IntoIterator<Item = &'r Rule>, problem: &Problem) -> Self {
        let features = coefficients::used(rules);
        let values = scales::of(problem, &features).iter().map(scales::Spread::deviation).collect();
        Self { features, values }
    }

    /// The change of the score when `feature` grows by one standard deviation.
    pub fn effect(&self, feature: usize, coefficient: f64) -> f64 {
        self.features.binary_search(&feature).map_or(0.0, |place| coefficient * self.values[place])
    }
}

#[derive(Serialize)]
pub struct Effect {
    feature: String,
    /// The class or the target, if there are several rules.
    #[serde(rename = "for", skip_serializing_if = "Option::is_none")]
    rule: Option<String>,
    coefficient: f64,
    effect: f64,
}

/// The `count` largest effects in any rule, largest first.
pub fn largest(
    predictor: &Predictor,
    deviations: &Deviations,
    problem: &Problem,
    count: usize,
) -> Vec<Effect> {
    let entries = predictor.rules().iter().enumerate().flat_map(|(place, rule)| {
        rule.coefficients.iter().map(move |&(j, x)| (deviations.effect(j, x), place, j, x))
    });
    let mut ranked = Vec::from_iter(entries);
    let order = |a: &(f64, usize, usize, f64), b: &(f64, usize, usize, f64)| {
        b.0.abs().total_cmp(&a.0.abs()).then((a.1, a.2).cmp(&(b.1, b.2)))
    };
    if count < ranked.len() {
        ranked.select_nth_unstable_by(count, order);
        ranked.truncate(count);
    }
    ranked.sort_by(order);
    let (names, rules) = (Names::of(problem.dataset.schema()), problem.rule_names(predictor));
    let named = ranked.into_iter().map(|(effect, place, feature, coefficient)| Effect {
        feature: names.get(feature),
        rule: rules.as_ref().map(|rules| rules[place].clone()),
        coefficient,
        effect,
    });
    named.collect()
}

/// A row of headings, the `effects`, and the intercepts.
pub fn table(effects: &[Effect], predictor: &Predictor, problem: &Problem) -> Table {
    let (rules, mut table) = (problem.rule_names(predictor), Table::default());
    let mut add = |feature: &str, rule: Option<&str>, figures: [String; 2]| {
        table.row([plain(feature)].into_iter().chain(rule.map(plain)).chain(figures));
    };
    let kind = if problem.classes.is_some() { "Class" } else { "Target" };
    add("Feature", rules.as_ref().map(|_| kind), ["Effect", "Coefficient"].map(String::from));
    for Effect { feature, rule, coefficient, effect } in effects {
        add(feature, rule.as_deref(), [number(*effect, 4), number(*coefficient, 6)]);
    }
    let with_intercept = predictor.rules().iter().filter(|_| problem.model.intercept);
    for (place, rule) in with_intercept.take(INTERCEPTS).enumerate() {
        let name = rules.as_ref().map(|rules| &*rules[place]);
        add("(intercept)", name, [String::new(), number(rule.intercept, 6)]);
    }
    table
}

/// What a [`table`] of these `effects` means, and whether it leaves anything out.
pub fn caption(effects: &[Effect], predictor: &Predictor, problem: &Problem) -> String {
    let is_whole = effects.len() == predictor.nonzeros()
        && (predictor.rules().len() <= INTERCEPTS || !problem.model.intercept);
    let rest = if is_whole { "" } else { "\nThere are more; --coefficients FILE writes them all." };
    format!("An effect is the coefficient times the feature's standard deviation.{rest}")
}
