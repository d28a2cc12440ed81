//! Sums over all rows, in the storage's own order.

use std::ops::Range;

use super::Dense;
use crate::constants::{ROW_BAND, ROW_STRIP};
use crate::kernel::{ColumnStats, Element, Line, add_scaled, touched, zeros};
use crate::matrix::quantized::Writer;
use crate::matrix::storage::Storage;
use crate::parallel::Team;

impl<T: Element> Dense<'_, T> {
    /// Has `job` add the terms of some rows and a strip of columns to `width` sums a column. Returns
    /// the sums, strip after strip, and the columns in a strip.
    ///
    /// Members share the rows while there is room for sums of their own, and then the columns too.
    pub(super) fn sum_by_rows(
        &self,
        team: &Team,
        width: usize,
        job: impl Fn(Range<usize>, Range<usize>, &mut [f64]) + Sync,
    ) -> (Vec<f64>, usize) {
        let (rows, cols) = self.matrix.shape();
        let members = team.members_for(rows * cols);
        let down = Team::with_room(members, 8 * width * cols, rows * cols);
        let span = cols.div_ceil(members.div_ceil(down)).next_multiple_of(64);
        let strip = span.div_ceil(span.div_ceil(ROW_STRIP)).next_multiple_of(64);
        let span = span.next_multiple_of(strip);
        let down = team.parts_for(down, 8 * width * cols, rows * cols);
        let (mut sums, mut parts) =
            (Vec::from_iter((0..down).map(|_| touched(zeros(width * cols)))), Vec::new());
        for (k, sums) in sums.iter_mut().enumerate() {
            let own = k * rows / down..(k + 1) * rows / down;
            let spans = (0..).step_by(span).zip(sums.chunks_mut(width * span));
            parts.extend(spans.map(|(left, sums)| (own.clone(), left, sums)));
        }
        team.for_chunks(&mut parts, 1, |_, parts| {
            for (rows, left, sums) in parts {
                for top in rows.clone().step_by(ROW_BAND) {
                    for (left, sums) in (*left..).step_by(strip).zip(sums.chunks_mut(width * strip))
                    {
                        job(top..rows.end.min(top + ROW_BAND), left..cols.min(left + strip), sums);
                    }
                }
            }
        });
        let mut total = sums.swap_remove(0);
        team.for_chunks(
            &mut total,
            team.chunk_for(width * cols, down * width * cols),
            |place, total| {
                sums.iter().for_each(|own| add_scaled(total, 1.0, &own[place.clone()]));
            },
        );
        (total, strip)
    }

    pub(super) fn stats_by_rows(
        &self,
        team: &Team,
        (weights, v): (Option<&[f64]>, &[f64]),
        quantized: Option<&Writer<'_>>,
    ) -> Vec<ColumnStats> {
        let (totals, strip) = self.sum_by_rows(team, 3, |rows, strip, sums| {
            let (sums, rest) = sums.split_at_mut(strip.len());
            let (squares, dots) = rest.split_at_mut(strip.len());
            let centres = &self.centres[strip.clone()];
            let row = |i: usize| (&self.row(i)[strip.clone()], weights.map_or(1.0, |w| w[i]), v[i]);
            for first in rows.clone().step_by(4) {
                let bundle = first..rows.end.min(first + 4);
                if bundle.len() == 4 {
                    let bundle = std::array::from_fn::<_, 4, _>(|k| row(first + k));
                    self.kernels.add_row_stats(bundle, centres, [sums, squares, dots]);
                } else {
                    bundle.clone().for_each(|i| {
                        self.kernels.add_row_stats([row(i)], centres, [sums, squares, dots])
                    });
                }
                if let Some(quantized) = quantized {
                    bundle.for_each(|i| {
                        quantized.write(i, strip.start, Line::plain(row(i).0), Some(centres))
                    });
                }
            }
        });
        let strips = totals.chunks(3 * strip).map(|sums| (sums, sums.len() / 3));
        strips
            .flat_map(|(s, n)| {
                (0..n).map(move |j| ColumnStats { sum: s[j], squares: s[n + j], dot: s[2 * n + j] })
            })
            .collect()
    }

    pub(super) fn stats_by_columns(
        &self,
        team: &Team,
        column: impl Fn(usize) -> usize + Sync,
        (weights, vector): (Option<&[f64]>, &[f64]),
        quantized: Option<&Writer<'_>>,
        out: &mut [ColumnStats],
    ) {
        let rows = self.rows();
        team.for_chunks(out, team.chunk_for(out.len(), rows * out.len()), |place, out| {
            // Four at a time, so that the quantized copy is written from the cache.
            for (first, out) in place.step_by(4).zip(out.chunks_mut(4)) {
                let line = |k| self.column(column(first + k), 0..rows);
                self.kernels.column_stats(line, weights, vector, out);
                if let Some(quantized) = quantized {
                    (0..out.len())
                        .for_each(|k| quantized.write(column(first + k), 0, line(k), None));
                }
            }
        });
    }
}
