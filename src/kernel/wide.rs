//! Products of one column with a table, which has a padded row of numbers for each sample.

use super::Kernels;

/// Rows are padded with zeros to whole runs of so many.
pub(crate) const RUN: usize = 4;

type Run = [f64; RUN];

/// The numbers that a row with so many outputs takes.
pub(crate) fn padded(outputs: usize) -> usize {
    outputs.next_multiple_of(RUN)
}

/// The widest row that is kept in registers.
const MOST_RUNS: usize = 8;

/// Runs a loop, which must be inlined, on vector instructions and for this padded `width`. Each
/// usual width gets code of its own, in which a row's loops are unrolled.
#[inline(always)]
pub(crate) fn with_width<R>(width: usize, mut plain_loop: impl FnMut(usize) -> R) -> R {
    Kernels::detect().vectorise(
        #[inline(always)]
        || match width {
            4 => plain_loop(4),
            8 => plain_loop(8),
            12 => plain_loop(12),
            16 => plain_loop(16),
            20 => plain_loop(20),
            24 => plain_loop(24),
            28 => plain_loop(28),
            32 => plain_loop(32),
            _ => plain_loop(width),
        },
    )
}

/// A copy of a column's stored entries in some rows, which count from the first of those.
#[derive(Default)]
pub(crate) struct Entries {
    pub rows: Vec<u32>,
    pub values: Vec<f64>,
}

impl Entries {
    #[inline(always)]
    fn iter(&self) -> impl Iterator<Item = (usize, f64)> {
        self.rows.iter().zip(&self.values).map(|(&row, &value)| (row as usize, value))
    }

    /// `out += tableᵀ self`
    pub fn dot(&self, table: &[f64], out: &mut [f64]) {
        let (table, out) = (table.as_chunks::<RUN>().0, out.as_chunks_mut::<RUN>().0);
        let width = out.len();
        if let [out] = out {
            return self.dot_one_run(table, out);
        }
        for (first, out) in (0..).step_by(MOST_RUNS).zip(out.chunks_mut(MOST_RUNS)) {
            with_width(
                RUN * out.len(),
                #[inline(always)]
                |own| {
                    let mut sums = [[0.0; RUN]; MOST_RUNS];
                    for (row, value) in self.iter() {
                        let runs = &table[row * width + first..][..own / RUN];
                        sums.iter_mut().zip(runs).for_each(|(sum, run)| add(sum, value, run));
                    }
                    out.iter_mut()
                        .zip(&sums[..own / RUN])
                        .for_each(|(out, sum)| add(out, 1.0, sum));
                },
            );
        }
    }

    /// With one sum, each addition would wait for the last.
    fn dot_one_run(&self, table: &[Run], out: &mut Run) {
        Kernels::detect().vectorise(
            #[inline(always)]
            || {
                let (rows, values) = (self.rows.as_chunks::<4>(), self.values.as_chunks::<4>());
                let mut sums = [[0.0; RUN]; 4];
                for (rows, values) in rows.0.iter().zip(values.0) {
                    (0..4).for_each(|k| add(&mut sums[k], values[k], &table[rows[k] as usize]));
                }
                let rest = rows.1.iter().zip(values.1);
                rest.for_each(|(&row, &value)| add(out, value, &table[row as usize]));
                sums.iter().for_each(|sum| add(out, 1.0, sum));
            },
        );
    }

    /// Adds to each row of `table` its entry times `step`, and times its Hessian if there is one.
    pub fn add(&self, step: &[f64], hessian: Option<RowHessians<'_>>, table: &mut [f64]) {
        with_width(
            step.len(),
            #[inline(always)]
            |width| {
                let step = &step[..width];
                for (row, value) in self.iter() {
                    let out = &mut table[row * width..][..width];
                    match hessian {
                        Some(hessian) => hessian.add_product(row, value, step, out),
                        None => add_runs(out, value, step),
                    }
                }
            },
        );
    }
}

/// By row: its weight times diag(p) − ppᵀ, or times the identity if there are no `shares` p.
#[derive(Clone, Copy)]
pub(crate) struct RowHessians<'a> {
    pub weights: &'a [f64],
    pub shares: &'a [f64],
}

impl RowHessians<'_> {
    /// Those from the row `first` on.
    pub fn from(self, first: usize, width: usize) -> Self {
        Self {
            weights: &self.weights[first..],
            shares: self.shares.get(first * width..).unwrap_or_default(),
        }
    }

    /// `out += factor · Hessian · vector`
    #[inline(always)]
    fn add_product(self, row: usize, factor: f64, vector: &[f64], out: &mut [f64]) {
        let factor = factor * self.weights[row];
        if self.shares.is_empty() {
            return add_runs(out, factor, vector);
        }
        let shares = &self.shares[row * vector.len()..][..vector.len()];
        let (runs, mut sums) =
            (shares.as_chunks::<RUN>().0.iter().zip(vector.as_chunks::<RUN>().0), [0.0; RUN]);
        runs.clone().for_each(|(p, v)| (0..RUN).for_each(|k| sums[k] += p[k] * v[k]));
        let mean = (sums[0] + sums[2]) + (sums[1] + sums[3]);
        for (out, (p, v)) in out.as_chunks_mut::<RUN>().0.iter_mut().zip(runs) {
            add(out, factor, &std::array::from_fn(|k| p[k] * (v[k] - mean)));
        }
    }

    /// Puts the product of each row of `table` with its Hessian into `out`.
    pub fn multiply(self, width: usize, table: &[f64], out: &mut [f64]) {
        with_width(
            width,
            #[inline(always)]
            |width| {
                for (row, (vector, out)) in
                    table.chunks_exact(width).zip(out.chunks_exact_mut(width)).enumerate()
                {
                    out.as_chunks_mut().0.fill([0.0; RUN]);
                    self.add_product(row, 1.0, vector, out);
                }
            },
        );
    }
}

#[inline(always)]
fn add(out: &mut Run, factor: f64, run: &Run) {
    *out = std::array::from_fn(|k| out[k] + factor * run[k]);
}

#[inline(always)]
fn add_runs(out: &mut [f64], factor: f64, row: &[f64]) {
    let pairs = out.as_chunks_mut().0.iter_mut().zip(row.as_chunks().0);
    pairs.for_each(|(out, run)| add(out, factor, run));
}

/// The sum of a padded row.
#[inline(always)]
pub(crate) fn sum(row: &[f64]) -> f64 {
    let mut sums = [0.0; RUN];
    row.as_chunks().0.iter().for_each(|run| add(&mut sums, 1.0, run));
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

/// The largest of a padded row, once `mask` is added to its last run.
#[inline(always)]
pub(crate) fn largest(row: &[f64], mask: Run) -> f64 {
    let larger = |a: f64, b: f64| if b > a { b } else { a };
    let Some((last, others)) = row.as_chunks::<RUN>().0.split_last() else { return f64::MIN };
    let mut peaks: Run = std::array::from_fn(|k| larger(f64::MIN, last[k] + mask[k]));
    others.iter().for_each(|run| peaks = std::array::from_fn(|k| larger(peaks[k], run[k])));
    larger(larger(peaks[0], peaks[2]), larger(peaks[1], peaks[3]))
}

/// Adds each row of `table` to `sums`.
pub(crate) fn add_lines(table: &[f64], sums: &mut [f64]) {
    Kernels::detect().vectorise(
        #[inline(always)]
        || table.chunks_exact(sums.len()).for_each(|line| add_runs(sums, 1.0, line)),
    );
}

/// `table += column · stepᵀ`
pub(crate) fn add_outer(column: &[f64], step: &[f64], table: &mut [f64]) {
    // For a known width, the compiler would take the rows for its lanes.
    let rows = table.chunks_exact_mut(step.len()).zip(column);
    Kernels::detect().vectorise(
        #[inline(always)]
        || rows.for_each(|(out, &value)| add_runs(out, value, step)),
    );
}
