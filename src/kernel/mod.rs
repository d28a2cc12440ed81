//! The innermost loops. Dense ones use the widest vector instructions found at run time.

mod column_stats;
mod dense;
pub(crate) mod elementary;
pub(crate) mod fallible;
mod memory;
mod movement;
mod quantized;
mod rounded;
mod short;
mod single;
pub(crate) mod sparse;
mod symmetric;
#[cfg(test)]
mod tests;
pub(crate) mod wide;

pub(crate) use column_stats::ColumnStats;
pub(crate) use dense::{Element, Kernels, Line, One};
#[cfg(feature = "io")]
pub(crate) use memory::prefer_huge_pages;
pub(crate) use memory::{Aligned, Buffer, prefetch, prefetch_line, touched, zeros};
pub(crate) use quantized::Bf16;
pub(crate) use rounded::{Quad, Rounder};
pub(crate) use symmetric::{Float, Strips, Vectors};

/// `aᵀb`, for vectors of one length.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    if let ([a], [b]) = (a, b) {
        return a * b;
    }
    let mut product = [0.0];
    Kernels::detect().dots(|_| Line::plain(a), None, b, &mut product);
    product[0]
}

/// `target += factor · source`, for vectors of one length.
#[inline]
pub(crate) fn add_scaled<T: Element>(target: &mut [f64], factor: f64, source: &[T]) {
    Kernels::detect().add_one(Line::plain(source), factor, None, target);
}

/// The Euclidean norm, which neither overflows nor underflows on the way.
pub(crate) fn norm(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let squares: f64 = values.clone().map(|value| value * value).sum();
    if (1e-280..1e280).contains(&squares) {
        return squares.sqrt();
    }
    let largest = values.clone().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    largest * values.map(|value| (value / largest).powi(2)).sum::<f64>().sqrt()
}
