//! Products with one sparse column. Against one vector, they wait on memory and are scalar.

use pulp::{Simd, WithSimd};

use super::{ColumnStats, Element, Kernels};

pub(crate) const LANES: usize = 16;

/// One row of sixteen columns: a cache line, and a vector register.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Lanes(pub [f32; LANES]);

/// An integer type that row indices are stored in.
pub(crate) trait Position: bytemuck::Pod + Ord + Send + Sync {
    fn new(position: usize) -> Self;
    fn get(self) -> usize;
}

impl Position for u32 {
    fn new(position: usize) -> Self {
        position as Self
    }

    #[inline(always)]
    fn get(self) -> usize {
        self as usize
    }
}

impl Position for u64 {
    fn new(position: usize) -> Self {
        position as Self
    }

    #[inline(always)]
    fn get(self) -> usize {
        usize::try_from(self).unwrap_or(usize::MAX)
    }
}

/// A column with `values − centre` in the rows `indices − base`, and zero elsewhere.
#[derive(Clone, Copy)]
pub(crate) struct Column<'a, T, I> {
    indices: &'a [I],
    values: &'a [T],
    base: usize,
    centre: f64,
    rows: usize,
}

impl<'a, T: Element, I: Position> Column<'a, T, I> {
    /// # Safety
    /// The indices must rise, and lie in `base..base + rows`.
    #[inline(always)]
    pub unsafe fn new(
        indices: &'a [I],
        values: &'a [T],
        base: usize,
        centre: f64,
        rows: usize,
    ) -> Self {
        Self { indices, values: &values[..indices.len()], base, centre, rows }
    }

    #[inline(always)]
    fn entry(self, index: I, value: T) -> (usize, f64) {
        let row = index.get().wrapping_sub(self.base);
        // SAFETY: promised to `new`. This is what frees the loops below of bounds checks.
        unsafe { std::hint::assert_unchecked(row < self.rows) };
        (row, value.widen() - self.centre)
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.indices.len()
    }

    /// The stored entries, each with its row.
    #[inline(always)]
    pub fn entries(self) -> impl Iterator<Item = (usize, f64)> {
        self.indices.iter().zip(self.values).map(move |(&index, &value)| self.entry(index, value))
    }

    /// The part of the column that lies in `rows`.
    pub fn within(self, rows: std::ops::Range<usize>) -> Self {
        let [start, end] = [rows.start, rows.end]
            .map(|row| self.indices.partition_point(|index| index.get() < row + self.base));
        Self { indices: &self.indices[start..end], values: &self.values[start..end], ..self }
    }

    /// [`Self::within`], as a column that has only those rows.
    pub fn strip(self, rows: std::ops::Range<usize>) -> Self {
        Self { base: self.base + rows.start, rows: rows.len(), ..self.within(rows) }
    }

    #[inline(always)]
    pub fn prefetch(self) {
        super::prefetch(self.indices);
        super::prefetch(self.values);
    }

    #[inline(always)]
    pub fn dot(self, vector: &[f64]) -> f64 {
        let vector = &vector[..self.rows];
        let term = |index: I, value: T| {
            let (row, value) = self.entry(index, value);
            value * vector[row]
        };
        let (indices, last_indices) = self.indices.as_chunks::<4>();
        let (values, last_values) = self.values.as_chunks::<4>();
        let mut sums = [0.0; 4];
        for (indices, values) in indices.iter().zip(values) {
            for k in 0..4 {
                sums[k] += term(indices[k], values[k]);
            }
        }
        let last: f64 = last_indices.iter().zip(last_values).map(|(&i, &a)| term(i, a)).sum();
        (sums[0] + sums[2]) + (sums[1] + sums[3]) + last
    }

    /// `target += weights ∘ factor · self`
    #[inline(always)]
    pub fn add_to(self, factor: f64, weights: Option<&[f64]>, target: &mut [f64]) {
        let target = &mut target[..self.rows];
        match weights.map(|weights| &weights[..self.rows]) {
            None => self.entries().for_each(|(i, a)| target[i] += factor * a),
            Some(weights) => self.entries().for_each(|(i, a)| target[i] += factor * a * weights[i]),
        }
    }

    /// The products of `factor · self` with sixteen dense columns.
    pub fn dot_lanes(self, factor: f64, panel: &[Lanes]) -> Lanes {
        Kernels::detect().0.dispatch(DotLanes { column: self, factor, panel })
    }

    /// The statistics, whose `dot` is 0 without a vector.
    #[inline(always)]
    pub fn column_stats(self, weights: Option<&[f64]>, vector: Option<&[f64]>) -> ColumnStats {
        let [weights, vector] = [weights, vector].map(|values| values.map(|v| &v[..self.rows]));
        let mut stats = ColumnStats::default();
        for (i, entry) in self.entries() {
            stats.include(entry, weights.map_or(1.0, |w| w[i]), vector.map_or(0.0, |v| v[i]));
        }
        stats
    }
}

struct DotLanes<'a, T, I> {
    column: Column<'a, T, I>,
    factor: f64,
    panel: &'a [Lanes],
}

impl<T: Element, I: Position> WithSimd for DotLanes<'_, T, I> {
    type Output = Lanes;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Lanes {
        let Self { column, factor, panel } = self;
        let panel = &panel[..column.rows];
        let (mut sum, mut other) = (Lanes::default(), Lanes::default());
        for (row, value) in column.entries() {
            let value = simd.splat_f32s((value * factor) as f32);
            for (sum, &row) in
                S::as_mut_simd_f32s(&mut sum.0).0.iter_mut().zip(S::as_simd_f32s(&panel[row].0).0)
            {
                *sum = simd.mul_add_e_f32s(row, value, *sum);
            }
            // Two chains in turn hide the latency of an addition.
            (sum, other) = (other, sum);
        }
        Lanes(std::array::from_fn(|lane| sum.0[lane] + other.0[lane]))
    }
}
