//! Signs that the target or the model is not what the user meant.

use std::collections::HashSet;
use std::path::Path;

use rnbpg::io::{ColumnSummary, Inspection, ReadOptions};
use rnbpg::{Classes, Model, Regularizer};

use crate::coefficients::Names;
use crate::failure::Failure;
use crate::problem::Problem;
use crate::{output, scales, text};

/// More classes than this are suspect if they have, on average, fewer rows than this.
const MANY_CLASSES: usize = 20;
const FEW_ROWS: usize = 20;

/// Ranges this many times apart let the features' units decide what the penalty keeps.
const UNEQUAL: f64 = 50.0;
/// A wider matrix without names was made by a program, and is not worth a pass.
const WIDEST_UNNAMED: usize = 200;
/// Reading all rows can take longer than the fit, so it waits for so many of them to raise a doubt.
const SAMPLED_ROWS: usize = 1000;
/// The bytes up to which a file that was refused is read again, for its scales.
const LARGEST_REREAD: u64 = 64 << 20;

/// Warns if the features' scales are so unequal that `--standardize` is probably wanted, and returns
/// the warning. Every process must ask.
pub fn warn_of_scales(problem: &Problem) -> Option<String> {
    let schema = problem.dataset.schema();
    let is_skipped = schema.feature_columns().is_none() && schema.width() > WIDEST_UNNAMED;
    if is_skipped || !needs_equal_scales(&problem.model) {
        return None;
    }
    let (features, names) = (Vec::from_iter(0..schema.width()), Names::of(schema));
    let warning_on = |rows: usize| {
        let spreads = scales::on_rows(problem, &features, rows);
        unequal(spreads.iter().map(scales::Spread::range).enumerate(), |feature| names.get(feature))
    };
    warning_on(SAMPLED_ROWS)
        .and_then(|_| warning_on(usize::MAX))
        .inspect(|warning| output::warn(warning))
}

/// The same warning from a table's columns, less those that the user is told to drop.
pub fn unequal_columns(columns: &[ColumnSummary]) -> Option<String> {
    let features = columns.iter().filter(|own| own.role == "feature" && own.looks_like.is_none());
    let ranges = features.map(|column| match column.min.zip(column.max) {
        Some((least, most)) => (column, most - least),
        None => (column, f64::from(column.levels.is_some_and(|levels| levels > 1))),
    });
    unequal(ranges, |column| column.name.clone())
}

/// Adds that warning to the refusal of a table, so that the next run can be the last.
pub fn add_scales(refusal: Failure, model: &Model, path: &Path, options: &ReadOptions) -> Failure {
    let is_small = path.metadata().is_ok_and(|own| own.is_file() && own.len() <= LARGEST_REREAD);
    let inspection = (is_small && needs_equal_scales(model)).then(|| Inspection::of(path, options));
    match inspection.and_then(|found| unequal_columns(&found.ok()?.columns)) {
        Some(warning) => Failure::Input(format!("{refusal}\nBesides, {warning}")),
        None => refusal,
    }
}

fn needs_equal_scales(model: &Model) -> bool {
    let is_free_of_units = model.regularizer == Regularizer::L0 || model.strength.value() == 0.0;
    !(is_free_of_units || model.standardize || model.penalty_factors.is_some())
}

/// It goes by ranges, since a rare level has a tiny deviation that says nothing of units.
fn unequal<T>(
    ranges: impl Iterator<Item = (T, f64)> + Clone,
    name: impl Fn(T) -> String,
) -> Option<String> {
    let varying = ranges.filter(|(_, range)| range.is_normal());
    let narrowest = varying.clone().min_by(|a, b| a.1.total_cmp(&b.1))?;
    let widest = varying.max_by(|a, b| a.1.total_cmp(&b.1))?;
    (widest.1 >= UNEQUAL * narrowest.1).then(|| {
        let [wide, narrow] = [widest, narrowest].map(|(feature, range)| {
            format!("\"{}\" spans {}", text::plain(&name(feature)), text::number(range, 3))
        });
        format!(
            "the features' scales are very unequal ({wide}, and {narrow}), so their units decide \
             what the penalty keeps; --standardize is probably wanted"
        )
    })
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
