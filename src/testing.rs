//! What the unit tests share.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

/// Seeded numbers from `low` to `high`, each of which `f32` holds exactly.
pub(crate) fn numbers(seed: usize, count: usize, low: f32, high: f32) -> Vec<f64> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed as u64);
    (0..count).map(|_| random.random_range(low..high).into()).collect()
}

/// Σ term(i) for i below `count`, one by one.
pub(crate) fn sum(count: usize, term: impl Fn(usize) -> f64) -> f64 {
    (0..count).map(term).sum()
}

/// Asserts that `found` is within `tolerance` of `expected`, relative to it where it is above 1.
#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, tolerance: f64) {
    let is_near = (found - expected).abs() <= tolerance * expected.abs().max(1.0);
    assert!(is_near, "{found} is not {expected}");
}

/// [`assert_near`] for each entry.
#[track_caller]
pub(crate) fn assert_each(found: &[f64], tolerance: f64, expected: impl Fn(usize) -> f64) {
    for (k, &found) in found.iter().enumerate() {
        assert_near(found, expected(k), tolerance);
    }
}
