//! The pictures of a path and of a cross-validation.

use std::collections::BTreeMap;

use rnbpg::plot::{Axis, Chart, Series};
use rnbpg::{Strength, Trained, Validation};

use crate::coefficients::{Names, coefficient};
use crate::effects::Deviations;
use crate::problem::Problem;
use crate::text;

/// A panel draws the curves of so many features, and names so many.
const DRAWN: usize = 200;
const NAMED: usize = 10;
/// So many classes or targets get a panel.
const PANELS: usize = 30;
const COUNTS: &str = "nonzero coefficients";

/// The axis of a path's strengths, which fall to the right.
fn strength_axis(strength: Strength) -> Axis {
    Axis::log(text::spelling(strength)).reversed()
}

/// The deviations that [`path`] needs. Every process must ask.
pub fn deviations(path: &[Trained], problem: &Problem) -> Deviations {
    Deviations::of(path.iter().flat_map(|trained| trained.predictor.rules()), problem)
}

/// The effects against the strength, in a panel for each class or target.
pub fn path(path: &[Trained], deviations: &Deviations, problem: &Problem) -> Vec<Chart> {
    let names = Names::of(problem.dataset.schema());
    let Some(rules) = problem.rule_names(&path[0].predictor) else {
        return vec![panel("Coefficients along the path".into(), path, 0, deviations, &names)];
    };
    let kind = if problem.classes.is_some() { "Class" } else { "Target" };
    let panels = rules.iter().take(PANELS).enumerate().map(|(rule, name)| {
        let title = match rules.len() {
            ..=PANELS => format!("{kind} {name}"),
            all => format!("{kind} {name} ({} of {all})", rule + 1),
        };
        panel(title, path, rule, deviations, &names).size(420, 380)
    });
    panels.collect()
}

fn panel(
    mut title: String,
    path: &[Trained],
    rule: usize,
    deviations: &Deviations,
    names: &Names<'_>,
) -> Chart {
    let rules = path.iter().map(|at| (at.strength.value(), &at.predictor.rules()[rule]));
    let mut peaks = BTreeMap::new();
    for &(feature, value) in rules.clone().flat_map(|(_, rule)| &rule.coefficients) {
        let peak = peaks.entry(feature).or_insert(0.0);
        *peak = deviations.effect(feature, value).abs().max(*peak);
    }
    let mut ranked = Vec::from_iter(peaks);
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    if ranked.len() > DRAWN {
        title += &format!(": the largest {DRAWN} of {}", ranked.len());
    }
    let counts = rules.clone().map(|(strength, rule)| (strength, rule.coefficients.len()));
    let y = Axis::linear("standardised coefficient");
    let mut chart =
        Chart::new(title, strength_axis(path[0].strength), y).upper_scale(COUNTS, counts);
    // The largest come last, and so lie on top.
    for (place, &(feature, _)) in ranked.iter().enumerate().take(DRAWN).rev() {
        let effect = |rule| deviations.effect(feature, coefficient(rule, feature));
        let points = rules.clone().map(|(strength, rule)| (strength, effect(rule)));
        chart = chart.series(match place {
            ..NAMED => Series::new(names.get(feature), points).colour(place).named_at_end(),
            _ => Series::new("", points).faint(),
        });
    }
    chart
}

/// The held-out error against the strength, with the two choices marked.
pub fn validation(validation: &Validation) -> Chart {
    let Validation { strengths, errors, standard_errors, measure, path, .. } = validation;
    let points = strengths.iter().zip(errors).map(|(strength, &error)| (strength.value(), error));
    let title = format!("Cross-validation in {} folds", validation.fold_errors.len());
    let counts = path.iter().map(|at| (at.strength.value(), at.predictor.nonzeros()));
    let chart = Chart::new(title, strength_axis(strengths[0]), Axis::linear(measure.name()))
        .upper_scale(COUNTS, counts)
        .series(Series::new("mean ± standard error", points).error_bars(standard_errors.clone()));
    with_choices(chart, validation)
}

pub fn with_choices(chart: Chart, validation: &Validation) -> Chart {
    let choices = [("best", validation.best()), ("one s.e.", validation.one_standard_error())];
    let known = choices.into_iter().filter_map(|(name, place)| Some((name, place?)));
    known.fold(chart, |chart, (name, at)| chart.vertical(name, validation.strengths[at].value()))
}
