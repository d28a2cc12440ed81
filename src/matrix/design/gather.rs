//! A copy, on every process, of some sparse columns whose parts lie on several.

use super::Design;
use crate::error::Result;
use crate::kernel::fallible::{require_memory, with_room};
use crate::kernel::prefer_huge_pages;
use crate::matrix::{Compressed, SparseAccumulator};
use crate::parallel::Ranks;

const WHAT: &str = "a copy of the working set";

impl Design<'_> {
    /// The scaled `columns`, whole. The processes either share this matrix's rows, or are the
    /// `owners` of different columns, which then follow each other in the order of their ranks.
    pub fn gathered(&self, columns: &[usize], owners: &Ranks) -> Result<Compressed> {
        let ranks = if owners.count() > 1 { owners } else { &self.ranks };
        let (own_rows, rows) = self.ranks.place(self.rows());
        let entries = columns.iter().map(|&j| self.storage.entries(j)).sum();
        let [all] = ranks.total([entries as f64]);
        ranks.agree(require_memory(WHAT, 36 * all as usize + 64 * rows))?;

        let (mut indices, mut values) = (with_room(WHAT, entries)?, with_room(WHAT, entries)?);
        prefer_huge_pages(&mut indices);
        prefer_huge_pages(&mut values);
        let (mut lengths, mut image) =
            (Vec::with_capacity(columns.len()), SparseAccumulator::default());
        for &column in columns {
            let before = indices.len();
            self.product(&[column], &[1.0], &mut image);
            image.for_each(|row, value| {
                indices.push((own_rows.start + row) as u32);
                values.push(value);
            });
            lengths.push((indices.len() - before) as u32);
        }
        let (starts, firsts) = (ranks.starts(indices.len()), ranks.starts(columns.len()));
        let (indices, values) =
            (ranks.concatenate(&indices, &starts), ranks.concatenate(&values, &starts));
        let lengths = ranks.concatenate(&lengths, &firsts);
        ranks.vouch(Ok(()))?;
        let mut offsets = vec![0_u64];
        lengths
            .into_iter()
            .for_each(|length| offsets.push(offsets[offsets.len() - 1] + u64::from(length)));
        let parts = Compressed { rows, offsets, indices, values };
        Ok(if owners.count() > 1 { parts } else { stacked(&parts, columns.len()) })
    }
}

/// `parts` holds each process's part of so many columns in turn.
fn stacked(parts: &Compressed, cols: usize) -> Compressed {
    let (mut indices, mut values) =
        (Vec::with_capacity(parts.values.len()), Vec::with_capacity(parts.values.len()));
    prefer_huge_pages(&mut indices);
    prefer_huge_pages(&mut values);
    let mut offsets = vec![0];
    for column in 0..cols {
        for ends in parts.offsets.windows(2).skip(column).step_by(cols) {
            let span = ends[0] as usize..ends[1] as usize;
            indices.extend_from_slice(&parts.indices[span.clone()]);
            values.extend_from_slice(&parts.values[span]);
        }
        offsets.push(values.len() as u64);
    }
    Compressed { rows: parts.rows, offsets, indices, values }
}
