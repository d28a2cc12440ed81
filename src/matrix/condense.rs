//! A smaller sparse matrix with the same inner products between its columns.
//!
//! In the dual SVM on text, most rows (features) have one entry or none. Those of one column can be
//! merged into a single row, which leaves AᵀA as it is and a residual that fits in the cache.

use super::canonical::Compressed;
use crate::constants::{FREQUENT_ROW, LEAST_CONDENSED_ROWS};
use crate::kernel::sparse::{Column, Position};
use crate::kernel::{Element, touched, zeros};
use crate::parallel::Team;

/// The condensed matrix of `cols` columns, if it has at most half as many rows.
pub(super) fn condense<'a, T: Element, I: Position>(
    (rows, cols): (usize, usize),
    column: impl Fn(usize) -> Column<'a, T, I> + Sync,
    team: &Team,
) -> Option<Compressed> {
    if rows < LEAST_CONDENSED_ROWS || u32::try_from(rows + cols).is_err() {
        return None;
    }
    let counts = count_entries((rows, cols), &column, team);
    let frequent = counts.iter().filter(|&&count| count >= FREQUENT_ROW).count();
    let shared = counts.iter().filter(|&&count| count > 1).count();
    if 2 * (shared + cols) > rows {
        return None;
    }
    // Rows keep their order within each of three kinds: frequent, other shared, and lone.
    let (mut new_rows, mut next): (Vec<u32>, _) =
        (zeros(rows), [shared as u32, frequent as u32, 0]);
    for (new_row, &count) in new_rows.iter_mut().zip(&counts) {
        let kind = usize::from(count > 1) + usize::from(count >= FREQUENT_ROW);
        *new_row = next[kind];
        next[kind] += u32::from(kind > 0);
    }

    let (mut offsets, chunk) = (vec![0_u64; cols + 1], team.chunk_for(cols, rows * team.size()));
    team.for_chunks(&mut offsets[1..], chunk, |columns, lengths| {
        for (j, length) in columns.zip(lengths) {
            *length =
                1 + column(j).entries().map(|(row, _)| u64::from(counts[row] > 1)).sum::<u64>();
        }
    });
    (0..cols).for_each(|j| offsets[j + 1] += offsets[j]);
    let (mut indices, mut values) =
        (touched(zeros(offsets[cols].get())), touched(zeros(offsets[cols].get())));
    let (mut free_indices, mut free_values) = (&mut indices[..], &mut values[..]);
    let mut outputs: Vec<(&mut [u32], &mut [f64])> = (offsets.windows(2))
        .map(|ends| ..(ends[1] - ends[0]).get())
        .filter_map(|own| free_indices.split_off_mut(own).zip(free_values.split_off_mut(own)))
        .collect();
    team.for_chunks(&mut outputs, chunk, |columns, outputs| {
        let (mut renamed, mut rare) = (Vec::new(), Vec::new());
        for (j, (indices, values)) in columns.zip(outputs) {
            renamed.clear();
            renamed.extend(column(j).entries().map(|(row, value)| (new_rows[row], value)));
            rare.resize(rare.len().max(indices.len()), (0, 0.0));
            // Written always and counted only by kind, because branches here are unpredictable.
            let (mut first, mut second, mut lone) = (0, 0, 0.0);
            for &(row, value) in &renamed {
                (indices[first], values[first], rare[second]) = (row, value, (row, value));
                first += usize::from(row.get() < frequent);
                second += usize::from((frequent..shared).contains(&row.get()));
                lone += std::hint::select_unpredictable(row.get() == shared, value * value, 0.0);
            }
            rare[second] = ((shared + j) as u32, f64::sqrt(lone));
            for (k, &(row, value)) in (first..).zip(&rare[..=second]) {
                (indices[k], values[k]) = (row, value);
            }
        }
    });
    Some(Compressed { rows: shared + cols, offsets, indices, values })
}

/// Each row's number of entries, up to 255.
fn count_entries<'a, T: Element, I: Position>(
    (rows, cols): (usize, usize),
    column: impl Fn(usize) -> Column<'a, T, I> + Sync,
    team: &Team,
) -> Vec<u8> {
    let members = team.size().min(8);
    let mut counts: Vec<u8> = touched(zeros(members * rows));
    team.for_chunks(&mut counts, rows, |place, counts| {
        let member = place.start / rows;
        for j in member * cols / members..(member + 1) * cols / members {
            column(j).entries().for_each(|(row, _)| counts[row] = counts[row].saturating_add(1));
        }
    });
    let (total, others) = counts.split_at_mut(rows);
    for other in others.chunks(rows) {
        total
            .iter_mut()
            .zip(other)
            .for_each(|(total, count)| *total = total.saturating_add(*count));
    }
    counts.truncate(rows);
    counts
}
