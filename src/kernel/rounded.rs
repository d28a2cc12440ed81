//! Inner products of columns that are rounded to 16-bit integers. An instruction multiplies twice
//! as many of them as of `f32`, and the sums are exact.

#![cfg_attr(not(target_arch = "x86_64"), allow(unused))]

use pulp::Arch;

use super::{Kernels, dot};

/// The length that a column is scaled to. Its entries then fit in 16 bits and, by Cauchy and
/// Schwarz, any partial sum of an inner product in 32.
const LENGTH: f64 = 32_000.0;
/// Adding this leaves a number's nearest integer in its lowest bits.
const TO_INTEGER: f64 = (3_u64 << 51) as f64;

/// Four successive entries of a rounded column.
pub(crate) type Quad = [i16; 4];

/// The kernels, on a processor that has the instruction.
#[derive(Clone, Copy)]
pub(crate) struct Rounder {
    pub(super) kernels: Kernels,
    /// Whether one instruction multiplies and adds (VNNI). The sums are the same either way.
    is_fused: bool,
}

impl Rounder {
    /// Columns are padded with zeros to a multiple of this many entries.
    pub const PADDING: usize = 32;

    pub fn new(kernels: Kernels) -> Option<Self> {
        match kernels.0 {
            #[cfg(target_arch = "x86_64")]
            Arch::V3(_) | Arch::V4(_) => {
                Some(Self { kernels, is_fused: is_x86_feature_detected!("avx512vnni") })
            }
            _ => None,
        }
    }

    #[cfg(test)]
    pub fn unfused(self) -> Self {
        Self { is_fused: false, ..self }
    }

    /// Fills `out` with `values` over a step, rounded, and returns that step.
    pub fn round(self, values: &[f64], out: &mut [i16]) -> f64 {
        let length = dot(values, values).sqrt();
        let scale = if length > 0.0 { LENGTH / length } else { 0.0 };
        let (out, padding) = out.split_at_mut(values.len());
        padding.fill(0);
        self.kernels.vectorise(
            #[inline(always)]
            || {
                for (out, value) in out.iter_mut().zip(values) {
                    *out = (value * scale + TO_INTEGER).to_bits() as i16;
                }
            },
        );
        length / LENGTH
    }

    /// The step at which a column of up to this length can be rounded.
    pub fn step_for(length: f64) -> f64 {
        length / LENGTH
    }

    /// Whether a column can be rounded whose squares, in steps, add up to this.
    pub fn holds(squares: f64) -> bool {
        squares.sqrt() <= 1.01 * LENGTH
    }

    /// Rounds (entry · factor − mean) · root in each column of four successive `rows`, and adds the
    /// squares of those numbers. The result means nothing unless their sum [`Self::holds`].
    pub fn round_rows(
        self,
        (rows, roots): (&[f64], [f64; 4]),
        [factors, means]: [&[f64]; 2],
        squares: &mut [f64],
        out: &mut [Quad],
    ) {
        #[inline(always)]
        fn plain_loop(
            (rows, roots): ([&[f64]; 4], [f64; 4]),
            [factors, means]: [&[f64]; 2],
            squares: &mut [f64],
            out: &mut [Quad],
        ) {
            let ([a, b, c, d], terms) = (rows, factors.iter().zip(means));
            let entries = a.iter().zip(b).zip(c.iter().zip(d));
            for (((out, squares), (factor, mean)), ((a, b), (c, d))) in
                out.iter_mut().zip(squares).zip(terms).zip(entries)
            {
                // Put together in 64 bits, so that no lane of a vector has to move.
                let mut bits = 0_u64;
                for (k, entry) in [a, b, c, d].into_iter().enumerate() {
                    let value = (entry * factor - mean) * roots[k];
                    *squares += value * value;
                    bits |= ((value + TO_INTEGER).to_bits() & 0xffff) << (16 * k);
                }
                *out = bytemuck::cast(bits);
            }
        }
        let rows = std::array::from_fn(|k| &rows[k * out.len()..][..out.len()]);
        self.kernels.vectorise(
            #[inline(always)]
            || plain_loop((rows, roots), [factors, means], squares, out),
        );
    }

    /// The products of each of `right` with each of `left`, all padded and of one length.
    #[inline]
    pub fn products(self, left: &[&[i16]; 4], right: &[&[i16]; 4]) -> [[i32; 4]; 4] {
        match self.kernels.0 {
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => simd.vectorize(
                #[inline(always)]
                || {
                    // Sixteen registers hold half of the sums.
                    let mut found = [[0; 8]; 2];
                    for (found, right) in found.iter_mut().zip(right.as_chunks::<2>().0) {
                        let sums = sum_products(left, right, |sums, a, b| {
                            let pairs = simd.multiply_wrapping_add_adjacent_i16x16(a, b);
                            simd.wrapping_add_i32x8(sums, pairs)
                        });
                        *found = reduce(simd, bytemuck::cast(sums));
                    }
                    bytemuck::cast(found)
                },
            ),
            #[cfg(target_arch = "x86_64")]
            // SAFETY: `new` has seen the feature.
            Arch::V4(simd) if self.is_fused => unsafe { fused_products(simd, left, right) },
            #[cfg(target_arch = "x86_64")]
            Arch::V4(simd) => simd.vectorize(
                #[inline(always)]
                || {
                    let sums = sum_products(left, right, |sums, a, b| {
                        simd.wrapping_add_i32x16(
                            sums,
                            simd.multiply_wrapping_add_adjacent_i16x32(a, b),
                        )
                    });
                    reduce_wide(simd, bytemuck::cast(sums))
                },
            ),
            _ => unreachable!("`new` admits no other instruction set"),
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512vnni")]
fn fused_products(simd: pulp::x86::V4, left: &[&[i16]; 4], right: &[&[i16]; 4]) -> [[i32; 4]; 4] {
    let sums =
        sum_products(left, right, |sums, a, b| std::arch::x86_64::_mm512_dpwssd_epi32(sums, a, b));
    reduce_wide(simd, bytemuck::cast(sums))
}

/// `add_products` adds the products of two vectors of entries to a vector of sums.
#[inline(always)]
fn sum_products<V: bytemuck::Pod, S: bytemuck::Pod, const K: usize>(
    left: &[&[i16]; 4],
    right: &[&[i16]; K],
    add_products: impl Fn(S, V, V) -> S,
) -> [[S; 4]; K] {
    let (left, right, length) = (*left, *right, left[0].len());
    assert!(left.iter().chain(&right).all(|line| line.len() == length));
    let mut sums = [[S::zeroed(); 4]; K];
    for position in 0..size_of_val(left[0]) / size_of::<V>() {
        // SAFETY: all lines have a whole vector here, and any bits make one.
        let load =
            |line: &[i16]| unsafe { line.as_ptr().cast::<V>().add(position).read_unaligned() };
        let entries = [load(left[0]), load(left[1]), load(left[2]), load(left[3])];
        for (sums, line) in sums.iter_mut().zip(right) {
            let other = load(line);
            for (sum, entries) in sums.iter_mut().zip(entries) {
                *sum = add_products(*sum, entries, other);
            }
        }
    }
    sums
}

/// The sum of each of sixteen wide vectors. Each stage halves their number, by adding the even lanes
/// of two to the odd ones.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn reduce_wide(simd: pulp::x86::V4, mut sums: [std::arch::x86_64::__m512i; 16]) -> [[i32; 4]; 4] {
    let avx = simd.avx512f;
    let even = bytemuck::cast(std::array::from_fn::<_, 16, _>(|lane| 2 * lane as i32));
    let odd = avx._mm512_add_epi32(even, avx._mm512_set1_epi32(1));
    for left in [8, 4, 2, 1] {
        for k in 0..left {
            let (a, b) = (sums[2 * k], sums[2 * k + 1]);
            sums[k] = avx._mm512_add_epi32(
                avx._mm512_permutex2var_epi32(a, even, b),
                avx._mm512_permutex2var_epi32(a, odd, b),
            );
        }
    }
    bytemuck::cast(sums[0])
}

/// The sum of each of eight vectors.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn reduce(simd: pulp::x86::V3, vectors: [std::arch::x86_64::__m256i; 8]) -> [i32; 8] {
    let ([a, b, c, d, e, f, g, h], avx2) = (vectors, simd.avx2);
    let first = avx2._mm256_hadd_epi32(avx2._mm256_hadd_epi32(a, b), avx2._mm256_hadd_epi32(c, d));
    let last = avx2._mm256_hadd_epi32(avx2._mm256_hadd_epi32(e, f), avx2._mm256_hadd_epi32(g, h));
    let low_halves = avx2._mm256_permute2x128_si256::<0x20>(first, last);
    let high_halves = avx2._mm256_permute2x128_si256::<0x31>(first, last);
    bytemuck::cast(avx2._mm256_add_epi32(low_halves, high_halves))
}
