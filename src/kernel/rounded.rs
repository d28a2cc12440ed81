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

/// The kernels, on a processor that has the instruction.
#[derive(Clone, Copy)]
pub(crate) struct Rounder {
    kernels: Kernels,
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

    /// The products of each of `right` with each of `left`, all padded and of one length.
    #[inline]
    pub fn products(self, left: &[&[i16]; 2], right: &[&[i16]; 4]) -> [[i32; 2]; 4] {
        match self.kernels.0 {
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => simd.vectorize(
                #[inline(always)]
                || {
                    let sums = sum_products(left, right, |sums, a, b| {
                        simd.wrapping_add_i32x8(
                            sums,
                            simd.multiply_wrapping_add_adjacent_i16x16(a, b),
                        )
                    });
                    reduce(simd, bytemuck::cast(sums))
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
fn fused_products(simd: pulp::x86::V4, left: &[&[i16]; 2], right: &[&[i16]; 4]) -> [[i32; 2]; 4] {
    let sums =
        sum_products(left, right, |sums, a, b| std::arch::x86_64::_mm512_dpwssd_epi32(sums, a, b));
    reduce_wide(simd, bytemuck::cast(sums))
}

/// `add_products` adds the products of two vectors of entries to a vector of sums.
#[inline(always)]
fn sum_products<V: bytemuck::Pod, S: bytemuck::Pod>(
    left: &[&[i16]; 2],
    right: &[&[i16]; 4],
    add_products: impl Fn(S, V, V) -> S,
) -> [[S; 2]; 4] {
    let length = left[0].len();
    let ([first, second], [p, q, r, s]) = (*left, *right);
    assert!([second, p, q, r, s].iter().all(|line| line.len() == length));
    let mut sums = [[S::zeroed(); 2]; 4];
    for position in 0..size_of_val(left[0]) / size_of::<V>() {
        // SAFETY: all lines have a whole vector here, and any bits make one.
        let load =
            |line: &[i16]| unsafe { line.as_ptr().cast::<V>().add(position).read_unaligned() };
        let (a, b) = (load(first), load(second));
        for (sums, line) in sums.iter_mut().zip([p, q, r, s]) {
            *sums = [add_products(sums[0], a, load(line)), add_products(sums[1], b, load(line))];
        }
    }
    sums
}

/// [`reduce`] for vectors of twice the width.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn reduce_wide(simd: pulp::x86::V4, halves: [[pulp::i32x8; 2]; 8]) -> [[i32; 2]; 4] {
    let mut folded = [bytemuck::Zeroable::zeroed(); 8];
    for (folded, [low, high]) in folded.iter_mut().zip(halves) {
        *folded = simd.wrapping_add_i32x8(low, high);
    }
    reduce(*simd, bytemuck::cast(folded))
}

/// The sum of each of eight vectors.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn reduce(simd: pulp::x86::V3, vectors: [std::arch::x86_64::__m256i; 8]) -> [[i32; 2]; 4] {
    let ([a, b, c, d, e, f, g, h], avx2) = (vectors, simd.avx2);
    let first = avx2._mm256_hadd_epi32(avx2._mm256_hadd_epi32(a, b), avx2._mm256_hadd_epi32(c, d));
    let last = avx2._mm256_hadd_epi32(avx2._mm256_hadd_epi32(e, f), avx2._mm256_hadd_epi32(g, h));
    let low_halves = avx2._mm256_permute2x128_si256::<0x20>(first, last);
    let high_halves = avx2._mm256_permute2x128_si256::<0x31>(first, last);
    bytemuck::cast(avx2._mm256_add_epi32(low_halves, high_halves))
}
