//! Signs that a classifier's target is not what the user meant.

use std::collections::HashSet;

use rnbpg::Classes;

use crate::text;

/// More classes than this are suspect if they have, on average, fewer rows than this.
const MANY_CLASSES: usize = 20;
const FEW_ROWS: usize = 20;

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
