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
pub(crate) struct Rounder(Kernels);

impl Rounder {
    /// Columns are padded with zeros to a multiple of this many entries.
    pub const PADDING: usize = 32;

    pub fn new(kernels: Kernels) -> Option<Self> {
        match kernels.0 {
            #[cfg(target_arch = "x86_64")]
            Arch::V3(_) | Arch::V4(_) => Some(Self(kernels)),
            _ => None,
        }
    }

    /// Fills `out` with `values` over a step, rounded, and returns that step.
    pub fn round(self, values: &[f64], out: &mut [i16]) -> f64 {
        let length = dot(values, values).sqrt();
        let scale = if length > 0.0 { LENGTH / length } else { 0.0 };
        let (out, padding) = out.split_at_mut(values.len());
        padding.fill(0);
        self.0.vectorise(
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
    pub fn products(self, left: [&[i16]; 2], right: [&[i16]; 4]) -> [[i32; 2]; 4] {
        match self.0.0 {
            #[cfg(target_arch = "x86_64")]
            Arch::V3(simd) => simd.vectorize(
                #[inline(always)]
                || {
                    products::<16, _, _>(left, right, |sums, a, b| {
                        simd.wrapping_add_i32x8(
                            sums,
                            simd.multiply_wrapping_add_adjacent_i16x16(a, b),
                        )
                    })
                },
            ),
            #[cfg(target_arch = "x86_64")]
            Arch::V4(simd) => simd.vectorize(
                #[inline(always)]
                || {
                    products::<32, _, _>(left, right, |sums, a, b| {
                        simd.wrapping_add_i32x16(
                            sums,
                            simd.multiply_wrapping_add_adjacent_i16x32(a, b),
                        )
                    })
                },
            ),
            _ => unreachable!("`new` admits no other instruction set"),
        }
    }
}

/// `add_products` adds the products of two vectors of `WIDTH` entries to a vector of sums.
#[inline(always)]
fn products<const WIDTH: usize, V: bytemuck::Pod, S: bytemuck::Pod>(
    left: [&[i16]; 2],
    right: [&[i16]; 4],
    add_products: impl Fn(S, V, V) -> S,
) -> [[i32; 2]; 4] {
    let count = left[0].len() / WIDTH;
    let [left_0, left_1] = [left[0].as_chunks::<WIDTH>().0, left[1].as_chunks().0];
    let (left_0, left_1) = (&left_0[..count], &left_1[..count]);
    let mut vectors = [left_0; 4];
    for (vectors, line) in vectors.iter_mut().zip(right) {
        *vectors = &line.as_chunks().0[..count];
    }
    let mut sums = [[S::zeroed(); 2]; 4];
    for k in 0..count {
        let (a, b) = (load(&left_0[k]), load(&left_1[k]));
        for (sums, vectors) in sums.iter_mut().zip(vectors) {
            let other = load(&vectors[k]);
            *sums = [add_products(sums[0], a, other), add_products(sums[1], b, other)];
        }
    }
    let mut out = [[0; 2]; 4];
    for (out, sums) in out.as_flattened_mut().iter_mut().zip(sums.as_flattened()) {
        let lanes: &[i32] = bytemuck::cast_slice(std::slice::from_ref(sums));
        *out = lanes.iter().copied().fold(0, i32::wrapping_add);
    }
    out
}

#[inline(always)]
fn load<V: bytemuck::Pod>(entries: &[i16]) -> V {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(entries))
}
