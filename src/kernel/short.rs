//! Products of rounded columns with an `f32` vector of their padded length.

use super::Rounder;

impl Rounder {
    /// `out[k] = line(k)ᵀ vector`
    #[inline(always)]
    pub fn dots<'a>(self, line: impl Fn(usize) -> &'a [i16], vector: &[f32], out: &mut [f64]) {
        let (bundles, rest) = out.as_chunks_mut::<4>();
        for (first, out) in (0..).step_by(4).zip(&mut *bundles) {
            // SAFETY: a rounder exists only where there are AVX2 and FMA.
            *out = unsafe { dots::<4, 2>(std::array::from_fn(|k| line(first + k)), vector) }
                .map(f64::from);
        }
        for (k, out) in (4 * bundles.len()..).zip(rest) {
            // SAFETY: as above.
            [*out] = unsafe { dots::<1, 4>([line(k)], vector) }.map(f64::from);
        }
    }

    /// `target += Σ factor · line`
    #[inline(always)]
    pub fn add<'a>(self, terms: impl Iterator<Item = (&'a [i16], f32)>, target: &mut [f32]) {
        let (mut bundle, mut held) = ([(&[][..], 0.0); 4], 0);
        for term in terms {
            bundle[held] = term;
            held = (held + 1) % bundle.len();
            if held == 0 {
                // SAFETY: a rounder exists only where there are AVX2 and FMA.
                unsafe { add(bundle, target) };
            }
        }
        // SAFETY: as above.
        bundle[..held].iter().for_each(|&term| unsafe { add([term], target) });
    }
}

#[cfg(target_arch = "x86_64")]
use x86::{add, dots};

/// By intrinsics, because the compiler does not find the widening load by itself.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::Rounder;

    /// # Safety
    /// Eight entries must follow `index`.
    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn load(line: &[i16], index: usize) -> __m256 {
        // SAFETY: passed on to the caller.
        let shorts = unsafe { _mm_loadu_si128(line.as_ptr().add(index).cast()) };
        _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(shorts))
    }

    /// `K` dot products, each summed in `U` chains to hide the latency of an addition.
    #[target_feature(enable = "avx2,fma")]
    pub fn dots<const K: usize, const U: usize>(lines: [&[i16]; K], vector: &[f32]) -> [f32; K] {
        let (runs, tail) = vector.as_chunks::<{ Rounder::PADDING }>();
        assert!(tail.is_empty() && lines.iter().all(|line| line.len() == vector.len()));
        let mut sums = [[_mm256_setzero_ps(); U]; K];
        for (run, factors) in runs.iter().enumerate() {
            for (k, &factors) in factors.as_chunks::<8>().0.iter().enumerate() {
                for (sums, line) in sums.iter_mut().zip(lines) {
                    // SAFETY: the lines are as long as the vector, which has these entries.
                    let entries = unsafe { load(line, run * Rounder::PADDING + 8 * k) };
                    sums[k % U] = _mm256_fmadd_ps(entries, bytemuck::cast(factors), sums[k % U]);
                }
            }
        }
        let mut out = [0.0; K];
        for (out, chains) in out.iter_mut().zip(sums) {
            let sum = chains[1..].iter().fold(chains[0], |sum, &chain| _mm256_add_ps(sum, chain));
            let half = _mm_add_ps(_mm256_castps256_ps128(sum), _mm256_extractf128_ps::<1>(sum));
            let [a, b, c, d]: [f32; 4] = bytemuck::cast(half);
            *out = (a + c) + (b + d);
        }
        out
    }

    #[target_feature(enable = "avx2,fma")]
    pub fn add<const K: usize>(terms: [(&[i16], f32); K], target: &mut [f32]) {
        assert!(terms.iter().all(|(line, _)| line.len() == target.len()));
        for (run, target) in target.as_chunks_mut::<{ Rounder::PADDING }>().0.iter_mut().enumerate()
        {
            for (k, target) in target.as_chunks_mut::<8>().0.iter_mut().enumerate() {
                let mut sum = bytemuck::cast(*target);
                for (line, factor) in terms {
                    // SAFETY: the lines are as long as the target, which has these entries.
                    let entries = unsafe { load(line, run * Rounder::PADDING + 8 * k) };
                    sum = _mm256_fmadd_ps(entries, _mm256_set1_ps(factor), sum);
                }
                *target = bytemuck::cast(sum);
            }
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
unsafe fn dots<const K: usize, const U: usize>(_: [&[i16]; K], _: &[f32]) -> [f32; K] {
    unreachable!("there is no rounder")
}

#[cfg(not(target_arch = "x86_64"))]
unsafe fn add<const K: usize>(_: [(&[i16], f32); K], _: &mut [f32]) {
    unreachable!("there is no rounder")
}
