//! Sums of the columns of a Gram matrix, in the precision that it is stored in.

use pulp::{Simd, WithSimd};

use super::{Element, Kernels, Line};

/// Lines that are summed in `f32` before the sum is widened.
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
        let mut terms = factors.iter().enumerate().filter(|(_, factor)| **factor != 0.0);
        while let Some((first, &factor)) = terms.next() {
            let mut bundle = [(bytemuck::cast_slice(line(first)), 0.0); BUNDLE];
            bundle[0].1 = factor;
            for (term, (k, &factor)) in bundle[1..].iter_mut().zip(&mut terms) {
                *term = (bytemuck::cast_slice(line(k)), factor);
            }
            self.0.dispatch(AddSingle { bundle, target });
        }
    }
}

struct AddSingle<'a> {
    bundle: [(&'a [f32], f64); BUNDLE],
    target: &'a mut [f64],
}

impl WithSimd for AddSingle<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { bundle, target } = self;
        assert!(bundle.iter().all(|(line, _)| line.len() == target.len()));
        // The factors are in the data's units, which `f32` may not reach.
        let unit = bundle.iter().fold(0.0, |most: f64, (_, factor)| most.max(factor.abs()));
        let mut terms = [(&[][..], simd.splat_f32s(0.0)); BUNDLE];
        for (term, (line, factor)) in terms.iter_mut().zip(bundle) {
            *term = (S::as_simd_f32s(line).0, simd.splat_f32s((factor / unit) as f32));
        }
        let whole = target.len() - target.len() % S::F32_LANES;
        for (position, target) in target.chunks_exact_mut(S::F32_LANES).enumerate() {
            let mut sum = simd.splat_f32s(0.0);
            for (vectors, factor) in terms {
                // SAFETY: each line is as long as the target, which has a whole vector here.
                sum = simd.mul_add_e_f32s(unsafe { *vectors.get_unchecked(position) }, factor, sum);
            }
            let lanes: &[f32] = bytemuck::cast_slice(std::slice::from_ref(&sum));
            for (target, &lane) in target.iter_mut().zip(lanes) {
                *target += unit * f64::from(lane);
            }
        }
        for (i, target) in target.iter_mut().enumerate().skip(whole) {
            *target += bundle.iter().map(|(line, factor)| factor * f64::from(line[i])).sum::<f64>();
        }
    }
}
