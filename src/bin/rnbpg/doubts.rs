//! Signs that the target or the model is not what the user meant.

use std::collections::HashSet;

use rnbpg::{Classes, Regularizer};

use crate::coefficients::Names;
use crate::problem::Problem;
use crate::{output, scales, text};

/// More classes than this are suspect if they have, on average, fewer rows than this.
const MANY_CLASSES: usize = 20;
const FEW_ROWS: usize = 20;

/// Ranges this many times apart let the features' units decide what the penalty keeps.
const UNEQUAL: f64 = 50.0;
/// A wider matrix without names was made by a program, and is not worth a pass.
const WIDEST_UNNAMED: usize = 200;

/// Warns if the features' scales are so unequal that `--standardize` is probably wanted, and returns
/// the warning. Every process must ask.
///
/// It goes by ranges, since a rare level has a tiny deviation that says nothing of units.
pub fn warn_of_scales(problem: &Problem) -> Option<String> {
    let (model, schema) = (&problem.model, problem.dataset.schema());
    let is_settled = model.standardize
        || model.penalty_factors.is_some()
        || model.regularizer == Regularizer::L0
        || model.strength.value() == 0.0;
    if is_settled || schema.feature_columns().is_none() && schema.width() > WIDEST_UNNAMED {
        return None;
    }
    let spreads = scales::of(problem, &Vec::from_iter(0..schema.width()));
    let ranges = spreads.iter().map(scales::Spread::range).enumerate();
    let varying = ranges.filter(|(_, range)| range.is_normal());
    let narrowest = varying.clone().min_by(|a, b| a.1.total_cmp(&b.1))?;
    let widest = varying.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let warning = (widest.1 >= UNEQUAL * narrowest.1).then(|| {
        let names = Names::of(schema);
        let [wide, narrow] = [widest, narrowest].map(|(feature, range)| {
            format!("\"{}\" spans {}", text::plain(&names.get(feature)), text::number(range, 3))
        });
        format!(
            "the features' scales are very unequal ({wide}, and {narrow}), so their units decide \
             what the penalty keeps; --standardize is probably wanted"
        )
    });
    warning.inspect(|warning| output::warn(warning))
}

/// The number of rows in each class.
pub fn class_sizes(classes: &Classes, target: &[f64]) -> Vec<usize> {
    let mut sizes = vec![0; classes.count()];
    target.iter().filter_map(|&y| classes.position(y)).for_each(|class| sizes[class] += 1);
    sizes
}

/// A warning if the target seems to hold no classes at all.
pub fn too_many_classes(classes: &Classes, sizes: &[usize]) -> Option<String> {
    let (count, rows) = (classes.count(), sizes.iter().sum::<usize>());
    let advice = match classes.names() {
        Some(_) => "it looks like names or identifiers; check which column is the target",
        None => "it looks like a regression, for which give --loss squared, huber or poisson",
    };
    (count > MANY_CLASSES && rows < FEW_ROWS * count).then(|| {
        format!("the target has {count} classes in {rows} rows, and each takes a fit; {advice}")
    })
}

/// Notes on classes that a slip of the pen may have made.
pub fn slips(classes: &Classes, sizes: &[usize]) -> Vec<String> {
    if classes.count() == 2 {
        return Vec::new();
    }
    let lone = (0..classes.count()).filter(|&class| sizes[class] == 1);
    let lone = text::some_of(lone.map(|class| text::plain(&classes.name(class))));
    let mut seen = HashSet::new();
    let twin = classes.names().into_iter().flatten().find(|name| !seen.insert(name.to_lowercase()));
    let doubts = [
        (!lone.is_empty()).then(|| format!("these classes have a single row each: {lone}")),
        twin.map(|name| {
            format!("some classes differ only in letter case, such as {}", text::plain(name))
        }),
    ];
    doubts.into_iter().flatten().collect()
}
