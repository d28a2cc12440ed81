//! The block size that a solve starts from, by a model of the time of steps on the residual.
//!
//! A block reads its columns together and on several threads, but needs more epochs the more alike
//! they are. The figures are nanoseconds, fitted to `cargo bench --bench tuning`.

use super::{caches, cost};
use crate::constants::{
    BLOCK_ACROSS_PROCESSES, BLOCK_COORDINATE, BLOCK_ENTRY, BLOCK_MARGIN, BLOCK_ROW, BLOCK_SIZES,
    BLOCK_STEP, CORRELATION_SAMPLE, FORKS_AND_JOINS, MOST_CROWDING, ROUNDED_PER_ENTRY,
    SHARED_STEPS, SINGLE_COLUMN, WITH_LIPSCHITZ,
};
use crate::kernel::dot;
use crate::matrix::Design;

/// How blocks are made of the columns, and stepped on.
#[derive(Clone, Copy)]
pub(crate) enum Blocking {
    /// At random, of columns scaled to unit length, most of which move.
    Scaled,
    /// The same, of copies that are rounded to 16 bits.
    Rounded,
    /// Of neighbours as they are, of which few move if the penalty `is_sparse`.
    Reference { is_sparse: bool },
}

/// Whether each step on the residual waits for a sum across processes.
pub(crate) fn steps_send_messages(design: &Design<'_>) -> bool {
    design.ranks.count() > 1
}

/// The size with the least modelled time for steps on `columns`.
pub(crate) fn first_block_size(
    design: &Design<'_>,
    columns: &[usize],
    blocking: Blocking,
) -> usize {
    match step_times(design, columns, blocking) {
        Some(time) => fastest(&time, columns.len()),
        None if steps_send_messages(design) => BLOCK_ACROSS_PROCESSES,
        None => 1,
    }
}

/// The modelled time in which scaled blocks of `size`, or of the first size, do an epoch's work.
pub(crate) fn residual_epoch(design: &Design<'_>, columns: &[usize], size: Option<usize>) -> f64 {
    match step_times(design, columns, Blocking::Scaled) {
        Some(time) => {
            let size = size.unwrap_or_else(|| fastest(&time, columns.len()));
            // Sharing is credited with no more than it is for rounded columns, which this is set against.
            columns.len() as f64 * time(size.min(columns.len())).max(time(1) / SHARED_STEPS)
        }
        None => columns.iter().flat_map(|&j| cost::residual_step(design, j)).sum(),
    }
}

fn fastest(time: &impl Fn(usize) -> f64, columns: usize) -> usize {
    let time = |size: usize| if size == 1 { time(1) } else { BLOCK_MARGIN * time(size) };
    let sizes = BLOCK_SIZES.into_iter().filter(|&size| size <= columns);
    sizes.min_by(|&a, &b| time(a).total_cmp(&time(b))).unwrap_or(1)
}

/// By block size, the time for the progress of one coordinate's step, where the model applies.
fn step_times(
    design: &Design<'_>,
    columns: &[usize],
    blocking: Blocking,
) -> Option<impl Fn(usize) -> f64> {
    // A sparse block must also list the rows that it touches, and no size made up for that.
    if design.is_sparse || steps_send_messages(design) || columns.len() < 2 * CORRELATION_SAMPLE.0 {
        return None;
    }
    let rows = design.rows();
    let (stride, moving) = match blocking {
        Blocking::Scaled | Blocking::Rounded => (columns.len() / CORRELATION_SAMPLE.0, 1.0),
        Blocking::Reference { is_sparse: false } => (1, 1.0),
        Blocking::Reference { is_sparse: true } => {
            (1, (0.5 * rows as f64 / columns.len() as f64).min(1.0))
        }
    };
    // Where more columns move than there are rows, they get in each other's way in any case.
    let crowding = (1.0 + moving * columns.len() as f64 / rows as f64).sqrt().min(MOST_CROWDING);
    let likeness = likeness(design, columns.iter().copied().step_by(stride)) / crowding;
    // A column's length, in entries of `f64`.
    let length =
        if matches!(blocking, Blocking::Rounded) { rows / ROUNDED_PER_ENTRY } else { rows };
    let ([own, shared], bytes) = (caches::sizes(), size_of::<f64>() * length * columns.len());
    let column =
        length as f64 * BLOCK_ENTRY[usize::from(bytes > own) + usize::from(bytes > shared)];
    Some(move |size: usize| {
        if size == 1 {
            return SINGLE_COLUMN * column + BLOCK_COORDINATE + BLOCK_STEP;
        }
        let members = design.team.members_for(size * length);
        let sharing = if members > 1 { FORKS_AND_JOINS } else { 0.0 };
        let step = BLOCK_STEP + BLOCK_ROW * length as f64 + sharing;
        let epochs = (1.0 + likeness * (moving * (size - 1) as f64).sqrt())
            * match blocking {
                Blocking::Scaled | Blocking::Rounded => 1.0,
                Blocking::Reference { .. } => WITH_LIPSCHITZ * unevenness(design, columns, size),
            };
        epochs * (column / members as f64 + BLOCK_COORDINATE + step / size as f64)
    })
}

/// The root mean square of the cosines between the first few `columns`.
fn likeness(design: &Design<'_>, columns: impl Iterator<Item = usize>) -> f64 {
    let (rows, read) = (design.rows().min(CORRELATION_SAMPLE.1), design.reader());
    let unit = |column: usize| {
        let mut entries = vec![0.0; rows];
        read(&[column], 0..rows, &mut entries);
        let length = dot(&entries, &entries).sqrt();
        entries.iter_mut().for_each(|entry| *entry /= length);
        length.is_normal().then_some(entries)
    };
    let units: Vec<Vec<f64>> = columns.take(CORRELATION_SAMPLE.0).filter_map(unit).collect();
    let pairs = (0..units.len()).flat_map(|j| (0..j).map(move |k| (j, k)));
    let squares: Vec<f64> = pairs.map(|(j, k)| dot(&units[j], &units[k]).powi(2)).collect();
    if squares.is_empty() {
        1.0
    } else {
        (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
    }
}

/// By how much one θ for a block shortens a column's step, as a geometric mean over the first blocks.
fn unevenness(design: &Design<'_>, columns: &[usize], size: usize) -> f64 {
    let (mut sum, mut count) = (0.0, 0.0_f64);
    for block in columns.chunks(size).take(CORRELATION_SAMPLE.1 / size) {
        let squares = block.iter().map(|&j| design.squares[j]).filter(|&squares| squares > 0.0);
        let largest = squares.clone().fold(0.0, f64::max).ln();
        squares.for_each(|squares| (sum, count) = (sum + largest - squares.ln(), count + 1.0));
    }
    (sum / count.max(1.0)).exp()
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::matrix::Preparation;
    use crate::parallel::{Ranks, Team};
    use crate::testing::numbers;

    /// The choice for 200 columns of 2000 rows, made of independent noise by `entry`.
    fn choice(threads: usize, blocking: Blocking, entry: impl Fn(usize, f64) -> f64) -> usize {
        let noise = numbers(0, 2000 * 200, -1.0, 1.0);
        let matrix = Mat::from_fn(2000, 200, |i, j| entry(j, noise[2000 * j + i]));
        let mut design =
            Design::new((&matrix).into(), None, Team::new(threads), Ranks::default()).unwrap();
        design.prepare(None, &[0.0; 2000], Preparation::default()).unwrap();
        first_block_size(&design, &Vec::from_iter(0..200), blocking)
    }

    #[test]
    fn more_threads_call_for_larger_blocks() {
        let [one, two, sixteen] = [1, 2, 16].map(|n| choice(n, Blocking::Scaled, |_, noise| noise));
        assert!(one < two && two <= sixteen, "{one}, {two}, {sixteen}");
    }

    #[test]
    fn columns_that_are_alike_are_stepped_on_singly() {
        assert_eq!(choice(2, Blocking::Scaled, |_, noise| noise + 1.0), 1);
    }

    #[test]
    fn uneven_columns_make_poor_blocks_only_if_they_are_not_scaled() {
        let uneven = |j: usize, noise: f64| noise * 10_f64.powi(j as i32 % 4);
        let reference = Blocking::Reference { is_sparse: true };
        assert!(choice(4, reference, |_, noise| noise) > 1);
        assert!(choice(4, Blocking::Scaled, uneven) > 1);
        assert_eq!(choice(4, reference, uneven), 1);
    }
}
