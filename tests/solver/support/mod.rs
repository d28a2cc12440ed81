//! Random problems, every way to store them, and an independent judge of the answers.

mod draw;
mod judge;
mod outcomes;
mod problem;
mod raw;
mod storage;

use std::panic::{AssertUnwindSafe, catch_unwind};

pub use draw::{LOSSES, REFERENCE_METHODS, Random};
pub use outcomes::OUTCOME_LOSSES;
pub use problem::Problem;
use rnbpg::{Fit, Loss, Model, Penalty, Regularizer, Settings, Strength};
pub use storage::Storage;

/// λ‖x‖₁ as a user would write it.
pub struct L1(pub f64);

impl Penalty for L1 {
    fn value(&self, _: usize, x: &[f64]) -> f64 {
        self.0 * x[0].abs()
    }

    fn change(&self, _: usize, from: &[f64], to: &[f64]) -> f64 {
        self.0 * (to[0].abs() - from[0].abs())
    }

    fn prox(&self, _: usize, curvature: f64, point: &mut [f64]) {
        point[0] = point[0].signum() * (point[0].abs() - self.0 / curvature).max(0.0);
    }
}

/// Runs `case` on each seed, and then fails with the list of those that panicked.
pub fn for_seeds(count: u64, case: impl Fn(&mut Random)) {
    let variable = |name| std::env::var(name).ok().map(|text| text.parse::<u64>().unwrap());
    let all = 0..count * variable("RNBPG_REPEAT").unwrap_or(1);
    let fails = |&seed: &u64| {
        let outcome = catch_unwind(AssertUnwindSafe(|| case(&mut Random::new(seed))));
        outcome.inspect_err(|_| eprintln!("that was RNBPG_SEED={seed}")).is_err()
    };
    let seeds = variable("RNBPG_SEED").map_or(all, |seed| seed..seed + 1);
    let failed: Vec<u64> = seeds.filter(fails).collect();
    assert!(failed.is_empty(), "{} cases failed, with the seeds {failed:?}", failed.len());
}

/// Seeded settings, with a limit that turns a solve without end into a failure.
pub fn settings(tolerance: f64) -> Settings {
    Settings::default().tolerance(tolerance).seed(1).max_epochs(200_000)
}

/// A model at this λ.
pub fn model(loss: Loss, regularizer: Regularizer, lambda: f64) -> Model {
    Model::new(loss, regularizer).strength(Strength::Lambda(lambda))
}

/// Asserts that no two entries differ by more than `share` of the largest.
#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], share: f64) {
    assert_eq!(found.len(), expected.len());
    let largest = expected.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    for (k, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= share * largest, "entry {k}: {found} for {expected}");
    }
}

/// Asserts that two fits found the same least value.
#[track_caller]
pub fn assert_same_objective(found: &Fit, expected: &Fit, share: f64) {
    assert_close(&[found.report.objective], &[expected.report.objective], share);
}
