//! A random order of steps, in which short columns still stream from memory.

use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use crate::constants::{LEAST_RUNS, RUN_COST};

/// Puts `items` into `order`, cut into runs from a random place on, and the runs shuffled. Reading
/// an item has this modelled `cost`.
pub(super) fn shuffle_runs(
    items: &[usize],
    cost: f64,
    random: &mut Xoshiro256PlusPlus,
    order: &mut Vec<usize>,
) {
    let length = ((RUN_COST / cost) as usize).min(items.len() / LEAST_RUNS).max(1);
    let (head, rest) = items.split_at(random.random_range(0..length));
    let mut runs: Vec<&[usize]> = rest.chunks(length).chain([head]).collect();
    runs.shuffle(random);
    order.clear();
    order.reserve(items.len());
    runs.into_iter().for_each(|run| order.extend(run.iter().copied()));
}
