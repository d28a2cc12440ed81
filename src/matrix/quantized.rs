//! A 16-bit copy of a dense matrix, which shows for most columns that they need not be read.

use std::ops::Range;
use std::sync::Mutex;

use crate::constants::LEAST_QUANTIZED_ENTRIES;
use crate::kernel::{Aligned, Bf16, Buffer, ColumnStats, Element, Kernels, Line};
use crate::parallel::Team;

/// Beyond this the bound on single-precision sums grows past that on the entries.
const MOST_ROWS: usize = 1 << 15;
/// Columns of a length outside this range may overflow or underflow in single precision.
const LENGTHS: Range<f64> = 1e-25..1e25;

/// Whether a dense matrix of this shape is passed over often enough to repay a quantized copy. The working
/// set of a tall one soon holds every column.
pub(super) fn is_worthwhile(rows: usize, cols: usize) -> bool {
    rows <= MOST_ROWS && rows * cols >= LEAST_QUANTIZED_ENTRIES && cols >= rows
}

/// The lines (columns or rows) of a matrix, as they were centred during its first pass.
pub(super) struct Quantized {
    entries: Buffer<Bf16>,
    rows: usize,
    cols: usize,
    by_columns: bool,
    /// The distance between lines: whole vectors, padded with zeros.
    stride: usize,
    /// By column, the most that an estimate is off for a vector of unit length.
    pub errors: Vec<f64>,
}

/// Lets threads write different lines of a [`Quantized`].
pub(super) struct Writer<'a>(Vec<Mutex<&'a mut [Bf16]>>);

impl Writer<'_> {
    /// Writes the part of a line that starts at `offset`.
    pub fn write<T: Element>(
        &self,
        line: usize,
        offset: usize,
        part: Line<'_, T>,
        centres: Option<&[f64]>,
    ) {
        let mut out = self.0[line].lock().expect("no writer panics");
        Kernels::detect().quantize(part, centres, &mut out[offset..]);
    }
}

impl Quantized {
    pub fn new(rows: usize, cols: usize, by_columns: bool) -> Self {
        let (lines, length) = if by_columns { (cols, rows) } else { (rows, cols) };
        let stride = length.next_multiple_of(16);
        Self {
            entries: Buffer::zeros(lines * stride),
            rows,
            cols,
            by_columns,
            stride,
            errors: Vec::new(),
        }
    }

    pub fn writer(&mut self) -> Writer<'_> {
        Writer(self.entries.chunks_mut(self.stride).map(Mutex::new).collect())
    }

    /// Takes the statistics of the columns that were written.
    pub fn set_errors(&mut self, stats: &[ColumnStats]) {
        let relative = Bf16::ERROR + (self.rows + 4) as f64 * f64::from(f32::EPSILON) / 2.0;
        let error =
            |length| if LENGTHS.contains(&length) { relative * length } else { f64::INFINITY };
        self.errors = stats.iter().map(|stats| error(stats.squares.sqrt())).collect();
    }

    fn line(&self, line: usize) -> &[Bf16] {
        &self.entries[line * self.stride..][..self.stride]
    }

    /// `out ≈ A[:, columns]ᵀ vector`
    pub fn dot(&self, team: &Team, columns: &[usize], vector: &[f64], out: &mut [f64]) {
        let unit = vector.iter().fold(f64::MIN_POSITIVE, |most, entry| most.max(entry.abs()));
        let mut short: Vec<f32> = vector.iter().map(|entry| (entry / unit) as f32).collect();
        short.resize(self.rows.next_multiple_of(16), 0.0);
        let kernels = Kernels::detect();
        if self.by_columns {
            let chunk = team.chunk_for(columns.len(), self.rows * columns.len() / 4);
            return team.for_chunks(out, chunk, |place, out| {
                for (out, columns) in out.chunks_mut(4).zip(columns[place].chunks(4)) {
                    let lines =
                        std::array::from_fn(|k| self.line(columns[k.min(columns.len() - 1)]));
                    let dots = kernels.bf16_dots(lines, &short);
                    out.iter_mut().zip(dots).for_each(|(out, dot)| *out = unit * f64::from(dot));
                }
            });
        }
        let mut all = Aligned::zeros(self.cols);
        let strips = self.cols.div_ceil(4096).next_multiple_of(team.size());
        team.for_chunks(
            &mut all,
            self.cols.div_ceil(strips).next_multiple_of(32),
            |strip, sums| {
                for first in (0..self.rows).step_by(8) {
                    let term = |row: usize| {
                        (&self.line(row.min(self.rows - 1))[strip.clone()], short[row])
                    };
                    kernels.add_bf16(std::array::from_fn(|k| term(first + k)), sums);
                }
            },
        );
        out.iter_mut().zip(columns).for_each(|(out, &column)| *out = unit * f64::from(all[column]));
    }
}
