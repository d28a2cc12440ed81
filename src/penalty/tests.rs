//! Each proximal step against brute force, and what `Structure` claims against the values.

use super::separable::Shape;
use super::*;
use crate::testing::{assert_near, numbers, sum};

/// For MCP and SCAD, the first are below 1/γ, where the step's problem is not convex.
const CURVATURES: [f64; 6] = [0.01, 0.2, 1.0 / 3.0, 0.5, 1.0, 40.0];
const ENDLESS: f64 = f64::INFINITY;

/// Calls `check` with each penalty on single coordinates, and one of its coordinates.
fn for_each_scalar(check: impl Fn(&dyn Structure, usize)) {
    fn with_terms(shape: impl Shape, check: &impl Fn(&dyn Structure, usize)) {
        let listed = |listed| PerFeature { listed, others: 0.0 };
        let penalty = Separable {
            shape,
            multiplier: 2.0,
            factors: listed(&[0.5, 1.5, 0.5, 0.5, 0.5, 0.5, 0.0, 0.0, ENDLESS]),
            lower: listed(&[-ENDLESS, -ENDLESS, 0.0, -0.5, 0.25, -4.0, -ENDLESS, -1.0, -1.0]),
            upper: listed(&[ENDLESS, ENDLESS, ENDLESS, 1.5, 3.0, -1.0, ENDLESS, 2.0, 1.0]),
        };
        (0..9).for_each(|j| check(&penalty, j));
    }
    for (l1, l2) in [(0.8, 0.0), (0.0, 0.8), (0.3, 0.5)] {
        with_terms(ElasticNet { l1, l2 }, &check);
    }
    for lambda in [0.0, 0.7] {
        with_terms(L0 { lambda }, &check);
        for gamma in [1.1, 3.0] {
            with_terms(Mcp { lambda, gamma }, &check);
            with_terms(Scad { lambda, gamma }, &check);
        }
    }
    let weights = PerFeature { listed: &[0.0, 2.5], others: 1.0 };
    for (smoothing, cap) in [(0.0, 1.0), (0.6, 1.0), (0.5, f64::INFINITY)] {
        (0..3).for_each(|i| check(&SampleDual::of_hinge(weights, smoothing, cap), i));
    }
    for (epsilon, range) in [(0.0, [-0.75, 0.25]), (0.5, [-1.0, 1.0])] {
        let targets = PerFeature { listed: &[1.0, -0.5, 2.0], others: 0.0 };
        let tube = SampleDual { weights, targets, level: 0.25, epsilon, smoothing: 0.0, range };
        (0..3).for_each(|i| check(&tube, i));
    }
}

/// Steps of 1/128 from −12 to 12, which include zero and all the bounds.
fn grid() -> impl Iterator<Item = f64> + Clone {
    (-1536..=1536).map(|k| f64::from(k) / 128.0)
}

fn feasible_points(penalty: &dyn Structure, j: usize) -> impl Iterator<Item = f64> {
    grid().step_by(32).filter(move |&x| penalty.value(j, &[x]).is_finite())
}

fn prox(penalty: &dyn Structure, j: usize, curvature: f64, point: f64) -> f64 {
    let mut point = [point];
    penalty.prox(j, curvature, &mut point);
    point[0]
}

#[test]
fn no_point_of_a_fine_grid_beats_a_scalar_prox() {
    for_each_scalar(|penalty, j| {
        let values: Vec<(f64, f64)> = grid().map(|s| (s, penalty.value(j, &[s]))).collect();
        for (seed, curvature) in CURVATURES.into_iter().enumerate() {
            for point in numbers(seed, 30, -2.2, 2.2).into_iter().map(|t| t * t * t).chain([0.0]) {
                let cost = |(s, value): (f64, f64)| 0.5 * curvature * (s - point).powi(2) + value;
                let least = values.iter().copied().map(cost).fold(f64::INFINITY, f64::min);
                let found = prox(penalty, j, curvature, point);
                let reached = cost((found, penalty.value(j, &[found])));
                assert!(reached <= least + 1e-12, "{j}: from {point} at {curvature} to {found}");
            }
        }
    });
}

#[test]
fn a_change_is_the_difference_of_values() {
    for_each_scalar(|penalty, j| {
        for from in feasible_points(penalty, j) {
            for to in feasible_points(penalty, j).step_by(5) {
                let difference = penalty.value(j, &[to]) - penalty.value(j, &[from]);
                assert_near(penalty.change(j, &[from], &[to]), difference, 1e-12);
            }
        }
    });
}

#[test]
fn a_pull_within_the_threshold_leaves_zero_alone() {
    for_each_scalar(|penalty, j| {
        for curvature in CURVATURES.into_iter().filter(|_| penalty.value(j, &[0.0]) == 0.0) {
            let thresholds = penalty.threshold(j, curvature).min(1e6);
            for neg_gradient in
                [-0.999 * thresholds, 0.999 * thresholds].into_iter().filter(|_| thresholds > 0.0)
            {
                assert_eq!(prox(penalty, j, curvature, neg_gradient / curvature), 0.0);
            }
        }
    });
}

#[test]
fn a_piece_touches_the_penalty_and_is_nowhere_below_it() {
    for_each_scalar(|penalty, j| {
        for x in feasible_points(penalty, j) {
            penalty.pieces(j, &[x], &mut |_, Piece { slope, curvature, lower, upper }| {
                assert!(lower < x && x < upper && curvature >= 0.0);
                let points = grid().step_by(16).chain([x - 1e-4, x + 1e-4]);
                for to in points.filter(|to| (lower..=upper).contains(to)) {
                    let rise = penalty.value(j, &[to]) - penalty.value(j, &[x]);
                    assert!(rise <= (slope + 0.5 * curvature * (to - x)) * (to - x) + 1e-12);
                }
            });
        }
    });
}

#[test]
fn a_conjugate_is_the_most_that_a_scaled_pull_can_gain() {
    for_each_scalar(|penalty, j| {
        for x in feasible_points(penalty, j).filter(|_| penalty.is_convex()) {
            let neg_gradient = numbers(x.to_bits() as usize, 1, -1.4, 1.4)[0];
            let neg_gradient = neg_gradient * penalty.dual_scale(j, &[x], &[neg_gradient]);
            let gains = grid().map(|s| neg_gradient * s - penalty.value(j, &[s]));
            let most = gains.fold(f64::NEG_INFINITY, f64::max);
            // A scale of 0 marks a free coordinate, whose conjugate is not asked for.
            if neg_gradient != 0.0 {
                assert_near(penalty.conjugate(j, &[neg_gradient]), most, 1e-4);
            }
        }
    });
}

/// Calls `check` with each penalty on one group of three, and points to try it on.
fn for_each_group(check: impl Fn(&SparseGroup<'_>, &[f64])) {
    let partition = &Partition::from_labels([0; 3]);
    for (l1, l2, ridge) in [(0.0, 0.6, 0.0), (0.3, 0.4, 0.0), (0.7, 0.0, 0.0), (0.0, 0.6, 0.8)] {
        for (factors, positive_groups) in [(&[1.5], 0), (&[1.5], 1), (&[0.0], 1), (&[ENDLESS], 0)] {
            let penalty = SparseGroup { partition, factors, l1, l2, ridge, positive_groups };
            (0..20).for_each(|seed| check(&penalty, &numbers(seed, 3, -3.0, 3.0)));
        }
    }
}

/// The 125 points of a small cube around `centre`, at three sizes.
fn neighbours(centre: &[f64]) -> impl Iterator<Item = [f64; 3]> {
    let at = move |code: usize, size: f64| {
        [0, 1, 2].map(|k| centre[k] + size * ((code / 5_usize.pow(k as u32) % 5) as f64 - 2.0))
    };
    (0..125).flat_map(move |code| [1e-4, 1e-2, 1.0].map(|size| at(code, size)))
}

#[test]
fn no_neighbour_beats_a_group_prox() {
    for_each_group(|penalty, point| {
        for curvature in CURVATURES {
            let distance = |s: &[f64]| sum(3, |k| (s[k] - point[k]).powi(2));
            let cost = |s: &[f64]| 0.5 * curvature * distance(s) + penalty.value(0, s);
            let mut found = point.to_vec();
            penalty.prox(0, curvature, &mut found);
            assert!(cost(&found).is_finite());
            assert!(neighbours(&found).all(|other| cost(&found) <= cost(&other) + 1e-12));
        }
    });
}

#[test]
fn a_groups_pieces_and_changes_agree_with_its_values() {
    for_each_group(|penalty, point| {
        let (mut x, mut pieces) = (point.to_vec(), [None; 3]);
        penalty.prox(0, 2.0, &mut x);
        penalty.pieces(0, &x, &mut |k, piece| pieces[k] = Some(piece));
        for to in neighbours(&x).filter(|to| penalty.value(0, to).is_finite()) {
            let rise = penalty.value(0, &to) - penalty.value(0, &x);
            assert_near(penalty.change(0, &x, &to), rise, 1e-12);
            let bound = |k: usize| match (pieces[k], to[k] - x[k]) {
                (_, 0.0) => 0.0,
                (Some(p), d) if (p.lower..=p.upper).contains(&to[k]) => {
                    (p.slope + 0.5 * p.curvature * d) * d
                }
                _ => f64::INFINITY,
            };
            assert!(rise <= sum(3, bound) + 1e-12);
        }
    });
}

#[test]
fn a_groups_dual_scale_is_the_largest_that_leaves_zero_alone() {
    for_each_group(|penalty, neg_gradient| {
        let moves = |scale: f64| {
            let mut point: Vec<f64> =
                neg_gradient.iter().map(|neg_gradient| scale * neg_gradient).collect();
            penalty.prox(0, 1.0, &mut point);
            point != [0.0; 3]
        };
        let scale = penalty.dual_scale(0, &[0.0; 3], neg_gradient);
        // A ridge's conjugate is finite everywhere.
        assert!(if penalty.ridge * penalty.factors[0] > 0.0 {
            scale == 1.0
        } else {
            !moves(scale * (1.0 - 1e-12))
        });
        assert!(scale == 1.0 || penalty.factors == [0.0] || moves(scale * (1.0 + 1e-12)));
    });
}
