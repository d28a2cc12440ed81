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

    /// `target += Σ factor · line`
    pub fn add_bf16(self, terms: [(&[Bf16], f32); 4], target: &mut [f32]) {
        self.vectorise(
            #[inline(always)]
            || {
                let [(a, p), (b, q), (c, r), (d, s)] = terms;
                for ((((target, a), b), c), d) in target.iter_mut().zip(a).zip(b).zip(c).zip(d) {
                    *target += (a.get() * p + b.get() * q) + (c.get() * r + d.get() * s);
                }
            },
        );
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
                let mut entries: S::f32s = bytemuck::Zeroable::zeroed();
                let lanes: &mut [f32] =
                    bytemuck::cast_slice_mut(std::slice::from_mut(&mut entries));
                for (offset, lane) in lanes.iter_mut().enumerate() {
                    // SAFETY: the lines are as long as the vector, which has this lane.
                    *lane = unsafe { line.get_unchecked(at + offset) }.get();
                }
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
