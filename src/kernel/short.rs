//! Products of rounded columns with an `f32` vector of their padded length.

use pulp::{Simd, WithSimd};

use super::{Rounder, prefetch_line};

/// Lines that share a pass over the vector.
const BUNDLE: usize = 4;
/// Entries that a line is fetched ahead.
const AHEAD: usize = 256;

impl Rounder {
    /// `out[k] = line(k)ᵀ vector`
    #[inline(always)]
    pub fn dots<'a>(self, line: impl Fn(usize) -> &'a [i16], vector: &[f32], out: &mut [f64]) {
        let (bundles, rest) = out.as_chunks_mut::<BUNDLE>();
        for (first, out) in (0..).step_by(BUNDLE).zip(&mut *bundles) {
            let lines = std::array::from_fn(|k| line(first + k));
            *out = self.kernels.0.dispatch(Dots { lines, vector });
        }
        for (k, out) in (BUNDLE * bundles.len()..).zip(rest) {
            [*out] = self.kernels.0.dispatch(Dots { lines: [line(k)], vector });
        }
    }

    /// `target += Σ factor · line`
    #[inline(always)]
    pub fn add<'a>(self, terms: impl Iterator<Item = (&'a [i16], f32)>, target: &mut [f32]) {
        let (mut bundle, mut held) = ([(&[][..], 0.0); BUNDLE], 0);
        for term in terms {
            bundle[held] = term;
            held = (held + 1) % BUNDLE;
            if held == 0 {
                self.kernels.0.dispatch(Add { terms: bundle, target });
            }
        }
        for &term in &bundle[..held] {
            self.kernels.0.dispatch(Add { terms: [term], target });
        }
    }
}

/// # Safety
/// A whole vector of entries must follow `index`.
#[inline(always)]
unsafe fn load<S: Simd>(line: &[i16], index: usize) -> S::f32s {
    // The compiler does not find the widening load by itself.
    #[cfg(target_arch = "x86_64")]
    // SAFETY: passed on to the caller, and vectors of these widths come only with AVX2 and with AVX-512.
    unsafe {
        use std::arch::x86_64::*;
        let first = line.as_ptr().add(index);
        if S::F32_LANES == 8 {
            let integers = _mm256_cvtepi16_epi32(_mm_loadu_si128(first.cast()));
            return bytemuck::cast(_mm256_cvtepi32_ps(integers));
        } else if S::F32_LANES == 16 {
            let integers = _mm512_cvtepi16_epi32(_mm256_loadu_si256(first.cast()));
            return bytemuck::cast(_mm512_cvtepi32_ps(integers));
        }
    }
    let mut vector: S::f32s = bytemuck::Zeroable::zeroed();
    let lanes: &mut [f32] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut vector));
    lanes.iter_mut().zip(&line[index..]).for_each(|(lane, &entry)| *lane = entry.into());
    vector
}

struct Dots<'a, const K: usize> {
    lines: [&'a [i16]; K],
    vector: &'a [f32],
}

impl<const K: usize> WithSimd for Dots<'_, K> {
    type Output = [f64; K];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; K] {
        let Self { lines, vector } = self;
        let (runs, tail) = vector.as_chunks::<{ Rounder::PADDING }>();
        assert!(tail.is_empty() && lines.iter().all(|line| line.len() == vector.len()));
        // Several chains hide the latency of an addition.
        let (mut sums, chains) = ([[simd.splat_f32s(0.0); 4]; K], if K == 1 { 4 } else { 2 });
        for (start, factors) in (0..).step_by(Rounder::PADDING).zip(runs) {
            for (sums, line) in sums.iter_mut().zip(lines) {
                prefetch_line(line.as_ptr().wrapping_add(start + AHEAD));
                for (k, &factors) in S::as_simd_f32s(factors).0.iter().enumerate() {
                    // SAFETY: the lines are as long as the vector, which has these entries.
                    let entries = unsafe { load::<S>(line, start + k * S::F32_LANES) };
                    sums[k % chains] = simd.mul_add_e_f32s(entries, factors, sums[k % chains]);
                }
            }
        }
        let mut out = [0.0; K];
        for (out, [a, b, c, d]) in out.iter_mut().zip(sums) {
            *out = simd
                .reduce_sum_f32s(simd.add_f32s(simd.add_f32s(a, b), simd.add_f32s(c, d)))
                .into();
        }
        out
    }
}

struct Add<'a, const K: usize> {
    terms: [(&'a [i16], f32); K],
    target: &'a mut [f32],
}

impl<const K: usize> WithSimd for Add<'_, K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { terms, target } = self;
        assert!(terms.iter().all(|(line, _)| line.len() == target.len()));
        for (position, target) in S::as_mut_simd_f32s(target).0.iter_mut().enumerate() {
            let mut sum = *target;
            for (line, factor) in terms {
                // SAFETY: the lines are as long as the target, which has these entries.
                let entries = unsafe { load::<S>(line, position * S::F32_LANES) };
                sum = simd.mul_add_e_f32s(entries, simd.splat_f32s(factor), sum);
            }
            *target = sum;
        }
    }
}
