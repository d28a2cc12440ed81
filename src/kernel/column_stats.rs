//! All that a solve needs to know of a column beforehand, from one reading of it.

use pulp::{Simd, WithSimd};

use super::dense::{BUNDLE, Element, Kernels, Line, load};

/// Sums over a centred column a, with row weights w and a vector v.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct ColumnStats {
    /// Σ w a
    pub sum: f64,
    /// Σ w a², which is finite only if every entry is.
    pub squares: f64,
    /// Σ v a
    pub dot: f64,
}

impl ColumnStats {
    #[inline(always)]
    pub fn include(&mut self, entry: f64, weight: f64, factor: f64) {
        self.sum += weight * entry;
        self.squares += weight * entry * entry;
        self.dot += factor * entry;
    }
}

impl Kernels {
    /// `out[k]` becomes the statistics of the column `line(k)`.
    pub fn column_stats<'a, T: Element>(
        self,
        line: impl Fn(usize) -> Line<'a, T>,
        weights: Option<&[f64]>,
        vector: &[f64],
        out: &mut [ColumnStats],
    ) {
        for (bundle, out) in out.chunks_mut(BUNDLE).enumerate() {
            let lines = std::array::from_fn(|k| line(bundle * BUNDLE + k.min(out.len() - 1)));
            let stats = self.0.dispatch(StatsOfColumns { lines, weights, vector });
            out.copy_from_slice(&stats[..out.len()]);
        }
    }

    /// Adds `rows`, each with its weight and factor, to the sums, squares and dots of all columns.
    pub fn add_row_stats<T: Element, const K: usize>(
        self,
        rows: [(&[T], f64, f64); K],
        centres: &[f64],
        outputs: [&mut [f64]; 3],
    ) {
        self.0.dispatch(StatsOfRows { rows, centres, outputs });
    }
}

struct StatsOfRows<'a, T, const K: usize> {
    rows: [(&'a [T], f64, f64); K],
    centres: &'a [f64],
    outputs: [&'a mut [f64]; 3],
}

impl<T: Element, const K: usize> WithSimd for StatsOfRows<'_, T, K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { rows, centres, outputs: [sums, squares, dots] } = self;
        let length = centres.len();
        assert!(rows.iter().all(|(row, ..)| row.len() == length) && sums.len() == length);
        // The next rows usually follow at the distance that these have from each other.
        let start = |k: usize| rows[k.min(K - 1)].0.as_ptr().addr();
        let ahead = K.wrapping_mul(start(1).wrapping_sub(start(0)));
        let vectors = (S::as_mut_simd_f64s(sums).0.iter_mut())
            .zip(S::as_mut_simd_f64s(squares).0)
            .zip(S::as_mut_simd_f64s(dots).0);
        for (position, ((sums, squares), dots)) in vectors.enumerate() {
            let (index, mut own) = (position * S::F64_LANES, [*sums, *squares, *dots]);
            for (row, weight, factor) in rows {
                super::prefetch_line(row.as_ptr().wrapping_add(index).wrapping_byte_add(ahead));
                // SAFETY: the rows and centres are as long as `sums`, which has a whole vector here.
                let entry = unsafe {
                    simd.sub_f64s(load::<S, T>(row, index), load::<S, _>(centres, index))
                };
                let weighted = simd.mul_f64s(entry, simd.splat_f64s(weight));
                own = [
                    simd.add_f64s(own[0], weighted),
                    simd.mul_add_e_f64s(weighted, entry, own[1]),
                    simd.mul_add_e_f64s(simd.splat_f64s(factor), entry, own[2]),
                ];
            }
            [*sums, *squares, *dots] = own;
        }
        for j in length - length % S::F64_LANES..length {
            let mut own = ColumnStats { sum: sums[j], squares: squares[j], dot: dots[j] };
            rows.iter()
                .for_each(|&(row, w, factor)| own.include(row[j].widen() - centres[j], w, factor));
            (sums[j], squares[j], dots[j]) = (own.sum, own.squares, own.dot);
        }
    }
}

struct StatsOfColumns<'a, T> {
    lines: [Line<'a, T>; BUNDLE],
    weights: Option<&'a [f64]>,
    vector: &'a [f64],
}

impl<T: Element> WithSimd for StatsOfColumns<'_, T> {
    type Output = [ColumnStats; BUNDLE];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { lines, weights, vector } = self;
        let length = vector.len();
        assert!(lines.iter().all(|line| line.entries.len() == length));
        assert!(weights.is_none_or(|weights| weights.len() == length));
        // Short columns end before the hardware catches on, and the next four usually follow.
        let ahead = if length <= 4096 { BUNDLE * length } else { 256 };
        let whole = length - length % S::F64_LANES;
        let mut sums = [[simd.splat_f64s(0.0); 3]; BUNDLE];
        for index in (0..whole).step_by(S::F64_LANES) {
            // SAFETY: all slices have `length` entries, and the loop stops short of that.
            unsafe {
                let factor = load::<S, f64>(vector, index);
                for ([sum, squares, dot], line) in sums.iter_mut().zip(lines) {
                    super::prefetch_line(line.entries.as_ptr().wrapping_add(index + ahead));
                    let entry = line.load(simd, index);
                    let weighted = match weights {
                        Some(weights) => simd.mul_f64s(entry, load::<S, f64>(weights, index)),
                        None => entry,
                    };
                    *sum = simd.add_f64s(*sum, weighted);
                    *squares = simd.mul_add_e_f64s(weighted, entry, *squares);
                    *dot = simd.mul_add_e_f64s(factor, entry, *dot);
                }
            }
        }
        let mut out = [ColumnStats::default(); BUNDLE];
        for ((out, [sum, squares, dot]), line) in out.iter_mut().zip(sums).zip(lines) {
            out.sum = simd.reduce_sum_f64s(sum);
            out.squares = simd.reduce_sum_f64s(squares);
            out.dot = simd.reduce_sum_f64s(dot);
            for i in whole..length {
                out.include(line.at(i), weights.map_or(1.0, |weights| weights[i]), vector[i]);
            }
        }
        out
    }
}
