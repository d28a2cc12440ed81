//! Each loss's derivatives against finite differences, and its conjugate against brute force.

use super::*;
use crate::testing::{assert_near, numbers};

fn check<L: RowLoss>(loss: L, targets: &[f64]) {
    for (seed, &y) in targets.iter().enumerate() {
        let grid = || (-4000..4000).map(|k| f64::from(k) / 200.0);
        assert_near(grid().map(|z| loss.at(z, y).value).fold(f64::INFINITY, f64::min), 0.0, 1e-4);
        for z in numbers(seed, 40, -3.0, 3.0) {
            let [before, at, after] = [-1e-6, 0.0, 1e-6].map(|by| loss.at(z + by, y));
            assert_near(at.slope, (after.value - before.value) / 2e-6, 1e-7);
            assert!(loss.curvature_bound().is_none_or(|bound| at.curvature <= bound));
            if loss.is_convex() {
                assert_near(at.curvature, (after.slope - before.slope) / 2e-6, 1e-7);
                let slope = 0.7 * at.slope;
                let gains = grid().map(|other| slope * (other - z) - loss.at(other, y).value);
                assert_near(
                    loss.fenchel_gap(z, y, slope),
                    at.value + gains.fold(f64::MIN, f64::max),
                    1e-4,
                );
                assert_near(loss.fenchel_gap(z, y, at.slope), 0.0, 1e-12);
            } else {
                let above = |d: f64| at.value + (at.slope + 0.5 * at.curvature * d) * d;
                assert!(grid().all(|d| loss.at(z + d, y).value <= above(d) + 1e-12));
            }
        }
    }
}

#[test]
fn derivatives_and_gaps_follow_from_the_values() {
    let (numbers, classes) = ([-2.0, 0.0, 0.5], [-1.0, 1.0]);
    check(Squared, &numbers);
    check(Huber { delta: 0.7 }, &numbers);
    check(Cauchy { scale: 0.7 }, &numbers);
    check(Poisson, &[0.0, 0.5, 7.0]);
    check(Tweedie::new(2.0), &[0.5, 7.0]);
    check(Tweedie::new(1.0), &[0.0, 0.5, 7.0]);
    check(Insensitive::quantile(0.8).envelope(0.6), &numbers);
    check(Insensitive::absolute(0.4).envelope(0.6), &numbers);
    check(Insensitive::squared(0.4), &numbers);
    check(Logistic, &classes);
    check(SmoothHinge { smoothing: 0.6, cap: 1.0 }, &classes);
    check(SmoothHinge { smoothing: 0.5, cap: f64::INFINITY }, &classes);
}

#[test]
fn a_slope_that_the_loss_never_has_proves_nothing() {
    assert_eq!(Huber { delta: 0.7 }.fenchel_gap(0.0, 0.0, 0.71), f64::INFINITY);
    assert_eq!(Poisson.fenchel_gap(0.0, 2.0, -2.01), f64::INFINITY);
    for slope in [0.01, -1.01] {
        assert_eq!(Logistic.fenchel_gap(0.0, 1.0, slope), f64::INFINITY);
        assert_eq!(
            SmoothHinge { smoothing: 1.0, cap: 1.0 }.fenchel_gap(0.0, 1.0, slope),
            f64::INFINITY
        );
    }
}

#[test]
fn the_logistic_loss_keeps_its_digits_at_large_scores() {
    assert_near(Logistic.at(500.0, 1.0).value / (-500_f64).exp(), 1.0, 1e-14);
    let Derivatives { value, slope, curvature } = Logistic.at(1e4, -1.0);
    assert_eq!([value, slope, curvature], [1e4, 1.0, 0.0]);
}
