//! All that a solve needs to know of a column beforehand, from one reading of it.

use pulp::{Simd, WithSimd};

use super::dense::{BUNDLE, Element, Kernels, Line, load};

/// Sums over a centred column a, with row weights w and a vector v.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Moments {
    /// Σ w a
    pub sum: f64,
    /// Σ w a², which is finite only if every entry is.
    pub squares: f64,
    /// Σ v a
    pub dot: f64,
}

impl Moments {
    #[inline(always)]
    pub fn include(&mut self, entry: f64, weight: f64, factor: f64) {
        self.sum += weight * entry;
        self.squares += weight * entry * entry;
        self.dot += factor * entry;
    }
}

impl Kernels {
    /// `out[k]` becomes the moments of the column `line(k)`.
    pub fn column_moments<'a, T: Element>(
        self,
        line: impl Fn(usize) -> Line<'a, T>,
        weights: Option<&[f64]>,
        vector: &[f64],
        out: &mut [Moments],
    ) {
        for (bundle, out) in out.chunks_mut(BUNDLE).enumerate() {
            let lines = std::array::from_fn(|k| line(bundle * BUNDLE + k.min(out.len() - 1)));
            let moments = self.0.dispatch(ColumnMoments { lines, weights, vector });
            out.copy_from_slice(&moments[..out.len()]);
        }
    }

    /// Adds `rows`, each with its weight and factor, to the sums, squares and dots of all columns.
    pub fn add_row_moments<T: Element, const K: usize>(
        self,
        rows: [(&[T], f64, f64); K],
        centres: &[f64],
        [sums, squares, dots]: [&mut [f64]; 3],
    ) {
        self.vectorise(
            #[inline(always)]
            || add_rows(rows, centres, sums, squares, dots),
        );
    }
}

#[inline(always)]
fn add_rows<T: Element, const K: usize>(
    rows: [(&[T], f64, f64); K],
    centres: &[f64],
    sums: &mut [f64],
    squares: &mut [f64],
    dots: &mut [f64],
) {
    assert!(rows.iter().all(|(row, ..)| row.len() == centres.len()));
    let outputs = sums.iter_mut().zip(squares).zip(dots);
    for (j, (((sum, squares), dot), centre)) in outputs.zip(centres).enumerate() {
        let mut moments = Moments { sum: *sum, squares: *squares, dot: *dot };
        for (row, weight, factor) in rows {
            // SAFETY: `j` is an index of `centres`, and the rows are as long.
            moments.include(unsafe { row.get_unchecked(j) }.widen() - centre, weight, factor);
        }
        (*sum, *squares, *dot) = (moments.sum, moments.squares, moments.dot);
    }
}

struct ColumnMoments<'a, T> {
    lines: [Line<'a, T>; BUNDLE],
    weights: Option<&'a [f64]>,
    vector: &'a [f64],
}

impl<T: Element> WithSimd for ColumnMoments<'_, T> {
    type Output = [Moments; BUNDLE];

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
        let mut out = [Moments::default(); BUNDLE];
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
