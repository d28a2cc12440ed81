//! Products with the lines (columns or rows) of a dense matrix, several lines at a time.
//!
//! Entries are widened to `f64` and centred one by one, so a large mean costs no digits.

use pulp::{Arch, Simd, WithSimd};

use super::prefetch_line;

/// Lines that share one pass over the vector in a product, while that many are left.
const WIDE: usize = 8;
/// Lines that share a pass otherwise.
pub(super) const BUNDLE: usize = 4;
/// Bytes that a wide bundle's lines are fetched ahead. With fewer lines it gains nothing.
const AHEAD: usize = 256;
/// The bytes of a line that is short: a page.
const SHORT_LINE: usize = 4096;

/// A number type that a matrix is stored in.
pub(crate) trait Element: bytemuck::Pod + Send + Sync {
    fn widen(self) -> f64;
    fn narrow(value: f64) -> Self;
}

impl Element for f64 {
    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }
    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value
    }
}

impl Element for f32 {
    #[inline(always)]
    fn widen(self) -> f64 {
        self.into()
    }
    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value as f32
    }
}

/// The entry of a sparse matrix whose entries are all 1, as those of categories are. It takes no memory.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct One;

impl Element for One {
    #[inline(always)]
    fn widen(self) -> f64 {
        1.0
    }

    #[inline(always)]
    fn narrow(value: f64) -> Self {
        debug_assert_eq!(value, 1.0);
        Self
    }
}

/// The vector `entries − centre`.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a, T> {
    pub entries: &'a [T],
    pub centre: f64,
}

impl<'a, T: Element> Line<'a, T> {
    pub fn plain(entries: &'a [T]) -> Self {
        Self { entries, centre: 0.0 }
    }

    #[inline(always)]
    pub(super) fn at(self, index: usize) -> f64 {
        self.entries[index].widen() - self.centre
    }

    #[inline(always)]
    fn prefetch(self, index: usize, ahead: usize) {
        prefetch_line(self.entries.as_ptr().wrapping_add(index).wrapping_byte_add(ahead));
    }

    /// # Safety
    /// A whole vector of entries must follow `index`.
    #[inline(always)]
    pub(super) unsafe fn load<S: Simd>(self, simd: S, index: usize) -> S::f64s {
        // SAFETY: passed on to the caller.
        simd.sub_f64s(unsafe { load::<S, T>(self.entries, index) }, simd.splat_f64s(self.centre))
    }

    /// [`Self::load`] less a further `centre`, or the entries as they are if it `IS_PLAIN`.
    ///
    /// # Safety
    /// As for that.
    #[inline(always)]
    unsafe fn centred<S: Simd, const IS_PLAIN: bool>(
        self,
        simd: S,
        index: usize,
        centre: S::f64s,
    ) -> S::f64s {
        // SAFETY: passed on to the caller.
        unsafe {
            if IS_PLAIN {
                load::<S, T>(self.entries, index)
            } else {
                simd.sub_f64s(self.load(simd, index), centre)
            }
        }
    }
}

/// # Safety
/// If there are `centres`, a whole vector of them must follow `index`.
#[inline(always)]
unsafe fn centre_at<S: Simd, const IS_PLAIN: bool>(
    simd: S,
    centres: Option<&[f64]>,
    index: usize,
) -> S::f64s {
    match centres {
        // SAFETY: passed on to the caller.
        Some(centres) if !IS_PLAIN => unsafe { load::<S, f64>(centres, index) },
        _ => simd.splat_f64s(0.0),
    }
}

/// The bytes to fetch ahead in a wide bundle from `first` to `last`. Short neighbours end before the
/// hardware catches on, and the next bundle follows them.
#[inline(always)]
fn ahead<T>(first: Line<'_, T>, last: Line<'_, T>) -> usize {
    let apart = last.entries.as_ptr().addr().wrapping_sub(first.entries.as_ptr().addr());
    if apart <= WIDE * SHORT_LINE { (apart / (WIDE - 1) * WIDE).max(AHEAD) } else { AHEAD }
}

/// # Safety
/// A whole vector of entries must follow `index`.
#[inline(always)]
pub(super) unsafe fn load<S: Simd, T: Element>(entries: &[T], index: usize) -> S::f64s {
    // In a bundle's loop the compiler would widen the lanes one by one.
    #[cfg(target_arch = "x86_64")]
    if size_of::<T>() == size_of::<f32>() {
        use std::arch::x86_64::{_mm_loadu_ps, _mm256_cvtps_pd, _mm256_loadu_ps, _mm512_cvtps_pd};
        // SAFETY: as below, and vectors of these widths come only with AVX and with AVX-512.
        unsafe {
            let first = entries.as_ptr().add(index).cast();
            match S::F64_LANES {
                4 => return bytemuck::cast(_mm256_cvtps_pd(_mm_loadu_ps(first))),
                8 => return bytemuck::cast(_mm512_cvtps_pd(_mm256_loadu_ps(first))),
                _ => {}
            }
        }
    }
    let mut vector: S::f64s = bytemuck::Zeroable::zeroed();
    let lanes: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut vector));
    for (offset, lane) in lanes.iter_mut().enumerate() {
        // SAFETY: passed on to the caller.
        *lane = unsafe { entries.get_unchecked(index + offset) }.widen();
    }
    vector
}

/// The dense kernels for one instruction set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kernels(pub(super) Arch);

impl Kernels {
    #[inline]
    pub fn detect() -> Self {
        Self(Arch::new())
    }

    /// Whether a register holds 512 bits.
    pub fn is_wide(self) -> bool {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Arch::V4(_) => true,
            _ => false,
        }
    }

    /// Compiles a plain element-wise loop, which must be inlined, for this instruction set.
    #[inline]
    pub fn vectorise<R>(self, plain_loop: impl FnOnce() -> R) -> R {
        self.0.dispatch(plain_loop)
    }

    /// `out[k] = (line(k) − centres)ᵀ vector`.
    #[inline]
    pub fn dots<'a, T: Element>(
        self,
        line: impl Fn(usize) -> Line<'a, T>,
        centres: Option<&[f64]>,
        vector: &[f64],
        out: &mut [f64],
    ) {
        let mut first = self.bundled_dots::<T, WIDE, 1>(&line, 0, centres, vector, out);
        first = self.bundled_dots::<T, BUNDLE, 2>(&line, first, centres, vector, out);
        self.bundled_dots::<T, 1, 4>(&line, first, centres, vector, out);
    }

    /// [`Self::dots`] for the whole bundles of `K` lines from `first` on. Returns the next line.
    #[inline(always)]
    fn bundled_dots<'a, T: Element, const K: usize, const U: usize>(
        self,
        line: impl Fn(usize) -> Line<'a, T>,
        mut first: usize,
        centres: Option<&[f64]>,
        vector: &[f64],
        out: &mut [f64],
    ) -> usize {
        while let Some(out) = out[first..].first_chunk_mut() {
            let lines = std::array::from_fn(|k| line(first + k));
            *out = match K == WIDE && are_plain(lines, centres) {
                true => self.0.dispatch(Dots::<T, K, U, true> { lines, centres, vector }),
                false => self.0.dispatch(Dots::<T, K, U, false> { lines, centres, vector }),
            };
            first += K;
        }
        first
    }

    /// `target += weights ∘ Σ factors[k] · (line(k) − centres)`, not reading lines with factor 0.
    #[inline]
    pub fn add<'a, T: Element>(
        self,
        line: impl Fn(usize) -> Line<'a, T>,
        centres: Option<&[f64]>,
        factors: &[f64],
        weights: Option<&[f64]>,
        target: &mut [f64],
    ) {
        let (mut terms, mut held) = ([(Line::plain(&[]), 0.0); WIDE], 0);
        for (k, &factor) in factors.iter().enumerate().filter(|(_, factor)| **factor != 0.0) {
            terms[held] = (line(k), factor);
            held = (held + 1) % WIDE;
            if held == 0 && are_plain(terms.map(|term| term.0), centres) {
                self.0.dispatch(Add::<T, WIDE, true> { terms, centres, weights, target });
            } else if held == 0 {
                self.0.dispatch(Add::<T, WIDE, false> { terms, centres, weights, target });
            }
        }
        let (bundles, rest) = terms[..held].as_chunks::<BUNDLE>();
        for &terms in bundles {
            self.0.dispatch(Add::<T, BUNDLE, false> { terms, centres, weights, target });
        }
        for &term in rest {
            self.0.dispatch(Add::<T, 1, false> { terms: [term], centres, weights, target });
        }
    }

    /// `target += weights ∘ factor · line`.
    #[inline]
    pub fn add_one<T: Element>(
        self,
        line: Line<'_, T>,
        factor: f64,
        weights: Option<&[f64]>,
        target: &mut [f64],
    ) {
        self.0.dispatch(Add::<T, 1, false> {
            terms: [(line, factor)],
            centres: None,
            weights,
            target,
        });
    }
}

/// Whether nothing is to be subtracted, which halves the instructions of a product.
#[inline(always)]
fn are_plain<T, const K: usize>(lines: [Line<'_, T>; K], centres: Option<&[f64]>) -> bool {
    centres.is_none() && lines.iter().all(|line| line.centre == 0.0)
}

/// `K` dot products, each summed in `U` chains to hide the latency of an addition.
struct Dots<'a, T, const K: usize, const U: usize, const IS_PLAIN: bool> {
    lines: [Line<'a, T>; K],
    centres: Option<&'a [f64]>,
    vector: &'a [f64],
}

impl<T: Element, const K: usize, const U: usize, const IS_PLAIN: bool> WithSimd
    for Dots<'_, T, K, U, IS_PLAIN>
{
    type Output = [f64; K];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; K] {
        let Self { lines, centres, vector } = self;
        let length = vector.len();
        assert!(lines.iter().all(|line| line.entries.len() == length));
        assert!(centres.is_none_or(|centres| centres.len() == length));
        let mut sums = [[simd.splat_f64s(0.0); K]; U];
        let (mut index, ahead) = (0, ahead(lines[0], lines[K - 1]));
        for chains in [U, 1] {
            while index + chains * S::F64_LANES <= length {
                for sums in &mut sums[..chains] {
                    // SAFETY: all slices have `length` entries, and the loop stops short of that.
                    unsafe {
                        let factor = load::<S, f64>(vector, index);
                        let centre = centre_at::<S, IS_PLAIN>(simd, centres, index);
                        for (sum, line) in sums.iter_mut().zip(lines) {
                            if K == WIDE {
                                line.prefetch(index, ahead);
                            }
                            let entry = line.centred::<S, IS_PLAIN>(simd, index, centre);
                            *sum = simd.mul_add_e_f64s(entry, factor, *sum);
                        }
                    }
                    index += S::F64_LANES;
                }
            }
        }
        let mut out = [0.0; K];
        for (k, out) in out.iter_mut().enumerate() {
            let mut sum = sums[0][k];
            for chain in &sums[1..] {
                sum = simd.add_f64s(sum, chain[k]);
            }
            *out = simd.reduce_sum_f64s(sum);
            for i in index..length {
                *out += (lines[k].at(i) - centres.map_or(0.0, |centres| centres[i])) * vector[i];
            }
        }
        out
    }
}

struct Add<'a, T, const K: usize, const IS_PLAIN: bool> {
    terms: [(Line<'a, T>, f64); K],
    centres: Option<&'a [f64]>,
    weights: Option<&'a [f64]>,
    target: &'a mut [f64],
}

impl<T: Element, const K: usize, const IS_PLAIN: bool> WithSimd for Add<'_, T, K, IS_PLAIN> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { terms, centres, weights, target } = self;
        let length = target.len();
        assert!(terms.iter().all(|(line, _)| line.entries.len() == length));
        assert!([centres, weights].iter().flatten().all(|values| values.len() == length));
        let ahead = ahead(terms[0].0, terms[K - 1].0);
        let (vectors, tail) = S::as_mut_simd_f64s(target);
        for (position, target) in vectors.iter_mut().enumerate() {
            let index = position * S::F64_LANES;
            // SAFETY: all slices are as long as the target, which has a whole vector at `index`.
            unsafe {
                let mut sum = if weights.is_some() { simd.splat_f64s(0.0) } else { *target };
                let centre = centre_at::<S, IS_PLAIN>(simd, centres, index);
                for (line, factor) in terms {
                    if K == WIDE {
                        line.prefetch(index, ahead);
                    }
                    let entry = line.centred::<S, IS_PLAIN>(simd, index, centre);
                    sum = simd.mul_add_e_f64s(entry, simd.splat_f64s(factor), sum);
                }
                *target = match weights {
                    Some(weights) => {
                        simd.mul_add_e_f64s(load::<S, _>(weights, index), sum, *target)
                    }
                    None => sum,
                };
            }
        }
        for (i, target) in (length - tail.len()..).zip(tail) {
            let centre = centres.map_or(0.0, |centres| centres[i]);
            let sum: f64 = terms.iter().map(|(line, factor)| (line.at(i) - centre) * factor).sum();
            *target += weights.map_or(1.0, |weights| weights[i]) * sum;
        }
    }
}
