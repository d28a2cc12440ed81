//! Products with a 16-bit copy of a matrix: a quarter of the bytes, and a known error.

use pulp::{Simd, WithSimd};

use super::dense::{Element, Kernels, Line};

/// The upper half of an `f32`, rounded to nearest: the same range, and 8 significant bits.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(crate) struct Bf16(u16);

impl Bf16 {
    /// The largest relative error of the rounding.
    pub const ERROR: f64 = 1.001 / 256.0;

    #[inline(always)]
    fn new(value: f64) -> Self {
        Self(((value as f32).to_bits().wrapping_add(0x8000) >> 16) as u16)
    }

    #[inline(always)]
    fn get(self) -> f32 {
        f32::from_bits(u32::from(self.0) << 16)
    }
}

impl Kernels {
    /// `out = line − centres`, rounded.
    pub fn quantize<T: Element>(
        self,
        line: Line<'_, T>,
        centres: Option<&[f64]>,
        out: &mut [Bf16],
    ) {
        self.vectorise(
            #[inline(always)]
            || {
                let pairs = out.iter_mut().zip(line.entries);
                match centres {
                    None => pairs.for_each(|(out, a)| *out = Bf16::new(a.widen() - line.centre)),
                    Some(centres) => {
                        pairs.zip(centres).for_each(|((out, a), c)| *out = Bf16::new(a.widen() - c))
                    }
                }
            },
        );
    }

    /// Each line's product with `vector`, whose length is a multiple of 16.
    #[inline]
    pub fn bf16_dots(self, lines: [&[Bf16]; 4], vector: &[f32]) -> [f32; 4] {
        self.0.dispatch(Bf16Dots { lines, vector })
    }

    /// `target += Σ factor · line`, whose length is a multiple of 16.
    #[inline]
    pub fn add_bf16(self, terms: [(&[Bf16], f32); 8], target: &mut [f32]) {
        self.0.dispatch(AddBf16 { terms, target });
    }
}

/// # Safety
/// A whole vector of entries must follow `index`.
#[inline(always)]
unsafe fn load<S: Simd>(line: &[Bf16], index: usize) -> S::f32s {
    // The compiler does not always find the widening load by itself.
    #[cfg(target_arch = "x86_64")]
    // SAFETY: passed on to the caller, and vectors of these widths come only with AVX2 and with AVX-512.
    unsafe {
        use std::arch::x86_64::*;
        let first = line.as_ptr().add(index);
        if S::F32_LANES == 8 {
            let halves = _mm256_cvtepu16_epi32(_mm_loadu_si128(first.cast()));
            return bytemuck::cast(_mm256_slli_epi32::<16>(halves));
        } else if S::F32_LANES == 16 {
            let halves = _mm512_cvtepu16_epi32(_mm256_loadu_si256(first.cast()));
            return bytemuck::cast(_mm512_slli_epi32::<16>(halves));
        }
    }
    let mut entries: S::f32s = bytemuck::Zeroable::zeroed();
    let lanes: &mut [f32] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut entries));
    for (offset, lane) in lanes.iter_mut().enumerate() {
        // SAFETY: passed on to the caller.
        *lane = unsafe { line.get_unchecked(index + offset) }.get();
    }
    entries
}

struct AddBf16<'a> {
    terms: [(&'a [Bf16], f32); 8],
    target: &'a mut [f32],
}

impl WithSimd for AddBf16<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { terms, target } = self;
        assert!(terms.iter().all(|(line, _)| line.len() == target.len()));
        let (target, tail) = S::as_mut_simd_f32s(target);
        assert!(tail.is_empty());
        // The next lines usually follow at the distance that these have from each other.
        let ahead =
            terms[1].0.as_ptr().addr().wrapping_sub(terms[0].0.as_ptr().addr()).wrapping_mul(8);
        for (position, target) in target.iter_mut().enumerate() {
            let (at, mut sum) = (position * S::F32_LANES, *target);
            for (line, factor) in terms {
                super::prefetch_line(line.as_ptr().wrapping_add(at).wrapping_byte_add(ahead));
                // SAFETY: the lines are as long as the target, which has these entries.
                let entries = unsafe { load::<S>(line, at) };
                sum = simd.mul_add_e_f32s(entries, simd.splat_f32s(factor), sum);
            }
            *target = sum;
        }
    }
}

struct Bf16Dots<'a> {
    lines: [&'a [Bf16]; 4],
    vector: &'a [f32],
}

impl WithSimd for Bf16Dots<'_> {
    type Output = [f32; 4];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f32; 4] {
        let (factors, tail) = S::as_simd_f32s(self.vector);
        assert!(tail.is_empty() && self.lines.iter().all(|line| line.len() == self.vector.len()));
        let mut sums = [simd.splat_f32s(0.0); 4];
        for (position, &factor) in factors.iter().enumerate() {
            for (sum, line) in sums.iter_mut().zip(self.lines) {
                // Lines are too short for the hardware to catch on. The next four usually follow.
                let (at, next) = (position * S::F32_LANES, 4 * line.len());
                super::prefetch_line(line.as_ptr().wrapping_add(at + next));
                // SAFETY: the lines are as long as the vector, which has these entries.
                let entries = unsafe { load::<S>(line, at) };
                *sum = simd.mul_add_e_f32s(entries, factor, *sum);
            }
        }
        let mut out = [0.0; 4];
        for (out, sum) in out.iter_mut().zip(sums) {
            *out = simd.reduce_sum_f32s(sum);
        }
        out
    }
}
