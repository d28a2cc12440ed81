//! The products of many short vectors with each other.
//!
//! A general matrix product packs both of its sides and works on whole tiles. Here one packed copy
//! serves as both, and next to nothing above the diagonal is computed.

use std::marker::PhantomData;

use faer::MatMut;
use pulp::{Simd, WithSimd};

use super::sparse::{LANES, Lanes};
use super::{Element, Kernels};

/// A tile is this many vectors wide, and as high as takes three quarters of the registers.
const WIDTH: usize = 6;

/// A number type that registers can hold.
pub(crate) trait Float: Element {
    type Register<S: Simd>: bytemuck::Pod;

    fn splat<S: Simd>(self, simd: S) -> Self::Register<S>;

    /// `a · b + c`
    fn mul_add<S: Simd>(simd: S, terms: [Self::Register<S>; 3]) -> Self::Register<S>;
}

macro_rules! float {
    ($number:ty, $register:ident, $splat:ident, $mul_add:ident) => {
        impl Float for $number {
            type Register<S: Simd> = S::$register;

            #[inline(always)]
            fn splat<S: Simd>(self, simd: S) -> S::$register {
                simd.$splat(self)
            }

            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, [a, b, c]: [S::$register; 3]) -> S::$register {
                simd.$mul_add(a, b, c)
            }
        }
    };
}

float!(f32, f32s, splat_f32s, mul_add_e_f32s);
float!(f64, f64s, splat_f64s, mul_add_e_f64s);

/// `size` vectors of `depth` entries: side by side if `interleaved`, and otherwise one after another.
#[derive(Clone, Copy)]
pub(crate) struct Vectors<'a> {
    pub entries: &'a [f64],
    pub size: usize,
    pub interleaved: bool,
}

/// Room for vectors in strips, each as wide as a register.
pub(crate) struct Strips<T>(Vec<Lanes>, PhantomData<T>);

impl<T: Float> Strips<T> {
    /// The sums' side must be a multiple of this.
    pub const PADDING: usize = LANES;

    pub fn new(size: usize, depth: usize) -> Self {
        let bytes = size.next_multiple_of(Self::PADDING) * depth * size_of::<T>();
        Self(vec![Lanes::default(); bytes / size_of::<Lanes>()], PhantomData)
    }

    /// Adds the vectors' products to the lower triangle of `sums`, and some to the upper one.
    pub fn add_products(&mut self, kernels: Kernels, vectors: Vectors<'_>, sums: MatMut<'_, T>) {
        let side = vectors.size.next_multiple_of(Self::PADDING);
        assert!(sums.shape() == (side, side) && sums.row_stride() == 1);
        let strips = bytemuck::cast_slice_mut(&mut self.0);
        kernels.0.dispatch(AddProducts { vectors, strips, sums });
    }
}

struct AddProducts<'a, T> {
    vectors: Vectors<'a>,
    strips: &'a mut [T],
    sums: MatMut<'a, T>,
}

impl<T: Float> WithSimd for AddProducts<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { vectors, strips, mut sums } = self;
        let (size, lanes) = (vectors.size, lanes::<S, T>());
        let depth = vectors.entries.len() / size;
        let strips = &mut strips[..sums.nrows() * depth];
        pack::<S, T>(vectors, depth, strips);
        let count = size.div_ceil(lanes);
        // AVX-512 has twice the registers.
        let height = if size_of::<S::f64s>() == 64 { 4 } else { 2 };
        // The first rows are the shortest, and so take what is left over.
        for end in (1..=count).rev().step_by(height) {
            let first = end.saturating_sub(height);
            for left in (0..size.min(end * lanes)).step_by(WIDTH) {
                let top = first.max(left / lanes);
                match end - top {
                    1 => add_tile::<S, T, 1>(simd, (strips, depth), [top, left], sums.as_mut()),
                    2 => add_tile::<S, T, 2>(simd, (strips, depth), [top, left], sums.as_mut()),
                    3 => add_tile::<S, T, 3>(simd, (strips, depth), [top, left], sums.as_mut()),
                    _ => add_tile::<S, T, 4>(simd, (strips, depth), [top, left], sums.as_mut()),
                }
            }
        }
    }
}

const fn lanes<S: Simd, T: Float>() -> usize {
    size_of::<T::Register<S>>() / size_of::<T>()
}

#[inline(always)]
fn pack<S: Simd, T: Float>(vectors: Vectors<'_>, depth: usize, strips: &mut [T]) {
    let (Vectors { entries, size, interleaved }, lanes) = (vectors, lanes::<S, T>());
    for (first, strip) in (0..size).step_by(lanes).zip(strips.chunks_exact_mut(lanes * depth)) {
        let registers = strip.chunks_exact_mut(lanes).enumerate();
        let [along, across] = if interleaved { [size, 1] } else { [1, depth] };
        if first + lanes > size {
            for (k, out) in registers {
                for (vector, out) in (first..size).zip(out) {
                    *out = T::narrow(entries[k * along + vector * across]);
                }
            }
        } else if interleaved {
            for (k, out) in registers {
                let own = &entries[k * size + first..][..lanes];
                // Through a register, since the two slices are not known to be apart.
                let mut register = [T::narrow(0.0); LANES];
                register.iter_mut().zip(own).for_each(|(out, &entry)| *out = T::narrow(entry));
                out.copy_from_slice(&register[..lanes]);
            }
        } else {
            let own = &entries[first * depth..][..lanes * depth];
            for (k, out) in registers {
                for (lane, out) in out.iter_mut().enumerate() {
                    // SAFETY: `lane` is below `lanes`, and `k` below `depth`.
                    *out = T::narrow(unsafe { *own.get_unchecked(lane * depth + k) });
                }
            }
        }
    }
}

/// Adds the products of `H` strips from `top` on with `WIDTH` vectors from `left` on.
#[inline(always)]
fn add_tile<S: Simd, T: Float, const H: usize>(
    simd: S,
    (strips, depth): (&[T], usize),
    [top, left]: [usize; 2],
    mut sums: MatMut<'_, T>,
) {
    let lanes = lanes::<S, T>();
    let strip = |place: usize| strips[place * lanes * depth..][..lanes * depth].as_ptr();
    let (mut high, mut wide) = ([std::ptr::null(); H], [std::ptr::null(); WIDTH]);
    for (place, start) in (top..).zip(&mut high) {
        *start = strip(place).cast::<T::Register<S>>();
    }
    for (vector, start) in (left..).zip(&mut wide) {
        *start = strip(vector.min(sums.ncols() - 1) / lanes).wrapping_add(vector % lanes);
    }
    let mut tile = [[T::narrow(0.0).splat(simd); H]; WIDTH];
    for k in 0..depth {
        for (column, start) in tile.iter_mut().zip(wide) {
            // SAFETY: each strip holds `depth` registers, and was sliced above.
            unsafe {
                let factor = start.add(k * lanes).read().splat(simd);
                for (sum, start) in column.iter_mut().zip(high) {
                    *sum = T::mul_add(simd, [start.add(k).read_unaligned(), factor, *sum]);
                }
            }
        }
    }
    for (vector, column) in (left..sums.ncols()).zip(tile) {
        let out = sums.as_mut().col_mut(vector).try_as_col_major_mut().expect("checked before");
        let out = &mut out.as_slice_mut()[top * lanes..][..H * lanes];
        for (out, sum) in out.chunks_exact_mut(lanes).zip(column) {
            let old = bytemuck::pod_read_unaligned(bytemuck::cast_slice(out));
            let new = T::mul_add(simd, [sum, T::narrow(1.0).splat(simd), old]);
            out.copy_from_slice(bytemuck::cast_slice(&[new]));
        }
    }
}
