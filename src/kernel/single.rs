//! Products with the columns of a Gram matrix, in the precision that it is stored in.

use bytemuck::cast_slice;
use pulp::{Simd, WithSimd};

use super::{Aligned, Element, Kernels, Line};

/// Lines that share a pass. They are summed in `f32` before the sum is widened.
const BUNDLE: usize = 8;

impl Kernels {
    /// `target += Σ factors[k] · line(k)`, not reading lines with factor 0.
    pub fn add_roughly<'a, T: Element>(
        self,
        line: impl Fn(usize) -> &'a [T],
        factors: &[f64],
        target: &mut [f64],
    ) {
        if size_of::<T>() != size_of::<f32>() {
            return self.add(|k| Line::plain(line(k)), None, factors, None, target);
        }
        // The factors are in the data's units, which `f32` may not reach.
        let unit = largest(factors);
        let moving = factors.iter().enumerate().filter(|(_, factor)| **factor != 0.0);
        let mut terms = moving.map(|(k, factor)| (cast_slice(line(k)), (factor / unit) as f32));
        while let Some(first) = terms.next() {
            let mut bundle = [(first.0, 0.0); BUNDLE];
            bundle[0] = first;
            bundle[1..].iter_mut().zip(&mut terms).for_each(|(place, term)| *place = term);
            self.0.dispatch(AddSingle { bundle: &bundle, unit, target });
        }
    }

    /// `out[k] = line(k)ᵀ vector`
    pub fn dots_roughly<'a, T: Element>(
        self,
        line: impl Fn(usize) -> &'a [T],
        vector: &[f64],
        out: &mut [f64],
    ) {
        if size_of::<T>() != size_of::<f32>() {
            return self.dots(|k| Line::plain(line(k)), None, vector, out);
        }
        self.0.dispatch(DotsSingle { line: |k| cast_slice(line(k)), vector, out });
    }
}

/// The largest size, or a tiny one that can still be divided by.
#[inline(always)]
fn largest(values: &[f64]) -> f64 {
    // Sizes are ordered as their bits are, and a maximum of integers is vectorised.
    let bits = values.iter().map(|value| value.abs().to_bits());
    f64::from_bits(bits.fold(f64::MIN_POSITIVE.to_bits(), u64::max))
}

struct AddSingle<'a> {
    bundle: &'a [(&'a [f32], f32); BUNDLE],
    unit: f64,
    target: &'a mut [f64],
}

impl WithSimd for AddSingle<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { bundle, unit, target } = self;
        assert!(bundle.iter().all(|(line, _)| line.len() == target.len()));
        let mut terms = [(&[][..], simd.splat_f32s(0.0)); BUNDLE];
        for (term, &(line, factor)) in terms.iter_mut().zip(bundle) {
            *term = (S::as_simd_f32s(line).0, simd.splat_f32s(factor));
        }
        let (whole, rest) = target.split_at_mut(target.len() - target.len() % S::F32_LANES);
        for (position, target) in whole.chunks_exact_mut(S::F32_LANES).enumerate() {
            let mut sum = simd.splat_f32s(0.0);
            for (vectors, factor) in terms {
                // SAFETY: each line is as long as the target, which has a whole vector here.
                sum = simd.mul_add_e_f32s(unsafe { *vectors.get_unchecked(position) }, factor, sum);
            }
            add_widened(target, unit, cast_slice(&[sum]));
        }
        let mut sum = simd.splat_f32s(0.0);
        for ((line, _), (_, factor)) in bundle.iter().zip(terms) {
            sum = simd.mul_add_e_f32s(simd.partial_load_f32s(&line[whole.len()..]), factor, sum);
        }
        add_widened(rest, unit, cast_slice(&[sum]));
    }
}

#[inline(always)]
fn add_widened(target: &mut [f64], unit: f64, lanes: &[f32]) {
    for (target, &lane) in target.iter_mut().zip(lanes) {
        *target += unit * f64::from(lane);
    }
}

struct DotsSingle<'a, L> {
    line: L,
    vector: &'a [f64],
    out: &'a mut [f64],
}

impl<'a, L: Fn(usize) -> &'a [f32]> WithSimd for DotsSingle<'_, L> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { line, vector, out } = self;
        let (unit, mut narrow) = (largest(vector), Aligned::zeros(vector.len()));
        for (narrow, entry) in narrow.iter_mut().zip(vector) {
            *narrow = (entry / unit) as f32;
        }
        let (factors, rest) = S::as_simd_f32s(&narrow[..vector.len()]);
        let last = simd.partial_load_f32s(rest);
        for (first, out) in (0..).step_by(BUNDLE).zip(out.chunks_mut(BUNDLE)) {
            let (mut lines, mut sums) = ([&[][..]; BUNDLE], [last; BUNDLE]);
            for (k, (whole, sum)) in lines.iter_mut().zip(&mut sums).enumerate() {
                let rest;
                (*whole, rest) =
                    S::as_simd_f32s(&line(first + k.min(out.len() - 1))[..vector.len()]);
                *sum = simd.mul_f32s(simd.partial_load_f32s(rest), last);
            }
            for (position, &factor) in factors.iter().enumerate() {
                for (sum, line) in sums.iter_mut().zip(lines) {
                    // SAFETY: the lines were cut to the vector's length.
                    let entries = unsafe { *line.get_unchecked(position) };
                    *sum = simd.mul_add_e_f32s(entries, factor, *sum);
                }
            }
            for (out, sum) in out.iter_mut().zip(sums) {
                *out = unit * f64::from(simd.reduce_sum_f32s(sum));
            }
        }
    }
}
