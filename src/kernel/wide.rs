//! Products of one column with a table, which has a padded row of numbers for each sample.

use super::Kernels;

/// Rows are padded with zeros to whole runs of so many.
const RUN: usize = 4;

type Run = [f64; RUN];

/// The numbers that a row with so many outputs takes.
pub(crate) fn padded(outputs: usize) -> usize {
    outputs.next_multiple_of(RUN)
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
        Kernels::detect().vectorise(
            #[inline(always)]
            || {
                let width = out.len();
                // Two runs at a time stay in registers, and share a cache line.
                for (first, out) in (0..).step_by(2).zip(out.chunks_mut(2)) {
                    let (mut sums, second) = ([[0.0; RUN]; 2], first + out.len() - 1);
                    for (row, value) in self.iter() {
                        add(&mut sums[0], value, &table[row * width + first]);
                        add(&mut sums[1], value, &table[row * width + second]);
                    }
                    out.iter_mut().zip(sums).for_each(|(out, sums)| add(out, 1.0, &sums));
                }
            },
        );
    }

    /// Adds to each row of `table` its entry times `step`, and times its Hessian if there is one.
    pub fn add(&self, step: &[f64], hessian: Option<RowHessians<'_>>, table: &mut [f64]) {
        let width = step.len();
        Kernels::detect().vectorise(
            #[inline(always)]
            || {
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
        let Some(shares) = self.shares.get(row * vector.len()..(row + 1) * vector.len()) else {
            return add_runs(out, factor, vector);
        };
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
        Kernels::detect().vectorise(
            #[inline(always)]
            || {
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

/// Adds each row of `table` to `sums`.
pub(crate) fn add_lines(table: &[f64], sums: &mut [f64]) {
    Kernels::detect().vectorise(
        #[inline(always)]
        || table.chunks_exact(sums.len()).for_each(|line| add_runs(sums, 1.0, line)),
    );
}

/// `table += column · stepᵀ`
pub(crate) fn add_outer(column: &[f64], step: &[f64], table: &mut [f64]) {
    let rows = table.chunks_exact_mut(step.len()).zip(column);
    Kernels::detect().vectorise(
        #[inline(always)]
        || rows.for_each(|(out, &value)| add_runs(out, value, step)),
    );
}
