//! A copy, on every process, of some sparse columns whose parts lie on several.
//!
//! Fresh memory costs more than the messages do. So the parts go in batches through small buffers,
//! and straight to their places.

use std::ops::Range;

use super::Design;
use crate::constants::GATHERED_BATCHES;
use crate::error::Result;
use crate::kernel::fallible::require_memory;
use crate::kernel::wide::Entries;
use crate::kernel::zeros;
use crate::matrix::Compressed;
use crate::parallel::Ranks;

impl Design<'_> {
    /// The scaled `columns`, whole. The processes either share this matrix's rows, or are the
    /// `owners` of different columns, which then follow each other in the order of their ranks.
    pub fn gathered(&self, columns: &[usize], owners: &Ranks) -> Result<Compressed> {
        let ranks = if owners.count() > 1 { owners } else { &self.ranks };
        let (own_rows, rows) = self.ranks.place(self.rows());
        let lengths = Vec::from_iter(columns.iter().map(|&j| self.storage.entries(j) as u32));
        // A part is one process's share of one column. They are numbered process by process.
        let firsts = ranks.starts(columns.len());
        let lengths = ranks.vouch(Ok(ranks.concatenate(&lengths, &firsts)))?;
        let (offsets, places) = lay_out(&lengths, lengths.len() / self.ranks.count());
        let entries = offsets[offsets.len() - 1] as usize;
        ranks.agree(require_memory("a copy of the working set", 24 * entries + 64 * rows))?;

        let mut copy =
            Compressed { rows, offsets, indices: zeros(entries), values: zeros(entries) };
        let (least_entries, most_batches) = GATHERED_BATCHES;
        let batches = entries.div_ceil(least_entries).min(most_batches);
        for batch in 0..batches {
            let of_batch = |count: usize| count * batch / batches..count * (batch + 1) / batches;
            let (mut parts, mut starts) = (Vec::new(), vec![0]);
            for ends in firsts.windows(2) {
                let own = of_batch(ends[1] - ends[0]).map(|k| ends[0] + k);
                let size: usize = own.clone().map(|part| lengths[part] as usize).sum();
                starts.push(starts[starts.len() - 1] + size);
                parts.extend(own.map(|part| &places[part]));
            }
            let own = self.listed(&columns[of_batch(columns.len())], own_rows.start);
            scatter(&ranks.concatenate(&own.rows, &starts), &parts, &mut copy.indices);
            scatter(&ranks.concatenate(&own.values, &starts), &parts, &mut copy.values);
        }
        ranks.vouch(Ok(copy))
    }

    /// `out = Aᵀ vector`. The processes that hold a gathered copy share the pass.
    pub fn dot_all(&self, vector: &[f64], out: &mut [f64]) {
        let (holders, own) = self.share_of(self.cols());
        out.fill(0.0);
        self.dot(&Vec::from_iter(own.clone()), vector, &mut out[own]);
        holders.sum(out);
    }

    /// `to += A[:, columns] factors`, shared in the same way.
    pub fn add_shared(&self, columns: &[usize], factors: &[f64], to: &mut [f64]) {
        let (holders, own) = self.share_of(columns.len());
        if !holders.is_first() {
            to.fill(0.0);
        }
        self.add(&columns[own.clone()], &factors[own], None, to);
        holders.sum(to);
    }

    /// The processes that each have this very matrix, and this one's share of so many columns.
    fn share_of(&self, count: usize) -> (Ranks, Range<usize>) {
        let holders = if self.ranks.count() == 1 { self.peers.clone() } else { Ranks::default() };
        let [start, end] = [0, 1].map(|k| count * (holders.rank() + k) / holders.count());
        (holders, start..end)
    }

    /// This process's scaled entries of `columns`, end to end. Its rows are counted from `first_row`.
    fn listed(&self, columns: &[usize], first_row: usize) -> Entries {
        let (count, mut one) = (self.storage.entries_of(columns), Entries::default());
        let mut all =
            Entries { rows: Vec::with_capacity(count), values: Vec::with_capacity(count) };
        for &column in columns {
            let scale = self.scale(column);
            self.storage.copy_entries(column, 0..self.rows(), &mut one);
            all.rows.extend(one.rows.iter().map(|row| first_row as u32 + row));
            all.values.extend(one.values.iter().map(|value| scale * value));
        }
        all
    }
}

/// The offsets of so many columns, and the place of each part. Part k is of column k modulo `cols`.
fn lay_out(lengths: &[u32], cols: usize) -> (Vec<u64>, Vec<Range<usize>>) {
    let (mut offsets, mut places, mut end) = (vec![0], vec![0..0; lengths.len()], 0);
    for column in 0..cols {
        for part in (column..lengths.len()).step_by(cols) {
            places[part] = end..end + lengths[part] as usize;
            end = places[part].end;
        }
        offsets.push(end as u64);
    }
    (offsets, places)
}

fn scatter<T: Copy>(mut received: &[T], places: &[&Range<usize>], out: &mut [T]) {
    for &place in places {
        let part;
        (part, received) = received.split_at(place.len());
        out[place.clone()].copy_from_slice(part);
    }
}
