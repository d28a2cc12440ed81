//! Data that is hard for its units alone, each against a value that is known another way.

use rnbpg::faer::Mat;
use rnbpg::{Fit, Loss, Model, Regularizer, Status, Strength};

use crate::support::*;

/// A fit of each usual storage, which must converge within few epochs.
#[track_caller]
fn fits(problem: &Problem) -> [Fit; 4] {
    Storage::usual().map(|storage| {
        let fit = problem.fit_stored(storage, &settings(1e-6).max_epochs(20_000));
        assert_eq!(fit.report.status, Status::Converged, "{problem}: {:?}", fit.report);
        fit
    })
}

/// Asserts that `problem` has the minimum of `easy`, which states it in better units.
#[track_caller]
fn assert_same_minimum(problem: &Problem, easy: &Problem) {
    let expected = easy.fit(&settings(1e-11));
    easy.assert_solved(&expected, 1e-10);
    fits(problem).iter().for_each(|fit| assert_same_objective(fit, &expected, 2e-6));
}

#[test]
fn the_intercept_takes_up_a_large_offset() {
    for (loss, offset) in [(Loss::Poisson, 65.0), (Loss::Poisson, 600.0), (Loss::Squared, 1.7e9)] {
        let mut easy = Random::new(1).plain_problem(80, 5, model(loss, Regularizer::L1, 0.5));
        let mut problem = Problem { offset: Some(vec![offset; 80]), ..easy.clone() };
        if loss == Loss::Squared {
            problem.target.iter_mut().for_each(|y| *y += offset);
            easy.target = problem.target.iter().map(|y| y - offset).collect();
        }
        assert_same_minimum(&problem, &easy);
    }
}

#[test]
fn a_light_outlier_in_the_first_row_is_no_centre() {
    let easy = Random::new(2).plain_problem(60, 4, model(Loss::Squared, Regularizer::L1, 0.1));
    let mut problem = easy.clone();
    problem.a.row_mut(0).iter_mut().for_each(|entry| *entry = 1e7);
    let weights = |first: f64| Some((0..60).map(|i| if i == 0 { first } else { 1.0 }).collect());
    problem.weights = weights(1e-22);
    assert_same_minimum(&problem, &Problem { weights: weights(0.0), ..easy });
}

#[test]
fn nearly_equal_free_columns_are_told_apart() {
    for (nudge, is_free) in [(1e-11, false), (3e-10, false), (1e-11, true), (3e-10, true)] {
        let mut easy =
            Random::new(3).plain_problem(90, 2, model(Loss::Squared, Regularizer::L1, 0.0));
        if is_free {
            easy.model = easy.model.strength(Strength::Lambda(1.0)).penalty_factors(vec![0.0; 2]);
        }
        let mut problem = easy.clone();
        for i in 0..90 {
            problem.a[(i, 1)] = easy.a[(i, 0)] + nudge * easy.a[(i, 1)];
            easy.a[(i, 1)] = (problem.a[(i, 1)] - easy.a[(i, 0)]) / nudge;
        }
        let least = easy.fit(&settings(1e-12)).report.objective;
        let report = problem.fit(&settings(1e-4).max_epochs(1000)).report;
        // With five digits left to tell them apart, whether a gap is proven hangs on the rounding.
        let may_stall = nudge < 1e-10 && report.status == Status::Stalled;
        assert!(report.status == Status::Converged || may_stall, "{nudge}: {report:?}");
        assert_close(&[report.objective], &[least], 1e-4);
    }
}

#[test]
fn a_free_level_of_one_row_takes_that_row_out() {
    for_seeds(60, |random| {
        let loss = random.pick(&[Loss::Squared, Loss::Poisson, Loss::Huber { delta: 0.7 }]);
        let model = model(loss, Regularizer::L1, 0.0).intercept(random.chance(0.5));
        let (mut problem, unit) = (random.plain_problem(25, 3, model), random.magnitude(-2.0, 2.0));
        (0..25).for_each(|i| problem.a[(i, 2)] = unit * f64::from(i == 0));
        for fit in fits(&problem) {
            problem.assert_solved(&fit, 1e-6);
            let score = problem.scores(&fit)[0];
            assert_close(
                &[if loss == Loss::Poisson { score.exp() } else { score }],
                &problem.target[..1],
                1e-2,
            );
        }
    });
}

#[test]
fn an_exact_fit_is_stationary() {
    let a = Random::new(4).matrix(30, 3, 1.0);
    let target = (0..30).map(|i| 0.3 + a[(i, 0)] / 3.0 - 7.1 * a[(i, 2)]).collect();
    for fit in fits(&Problem::new(a, target, model(Loss::Squared, Regularizer::L1, 0.0))) {
        assert_close(&fit.coefficients, &[1.0 / 3.0, 0.0, -7.1], 1e-12);
        assert!(fit.report.stationarity <= 1e-6, "{:?}", fit.report);
    }
}

#[test]
fn separable_classes_and_a_level_without_counts_have_no_minimum() {
    let column = |entries: &[f64]| Mat::from_fn(entries.len(), 1, |i, _| entries[i]);
    let cases = [
        (Loss::Logistic, column(&[-2.0, -1.0, 1.0, 2.0]), vec![0.0, 0.0, 1.0, 1.0]),
        (Loss::Logistic, column(&[-2.0, 0.0, 0.0, 2.0]), vec![0.0, 1.0, 0.0, 1.0]),
        (Loss::Poisson, column(&[1.0, 1.0, 0.0, 0.0, 0.0]), vec![0.0, 0.0, 2.0, 5.0, 1.0]),
    ];
    for (loss, a, target) in cases {
        let mut problem = Problem::new(a, target, model(loss, Regularizer::L1, 0.0));
        for storage in Storage::usual() {
            let report = problem.fit_stored(storage, &settings(1e-6)).report;
            assert_eq!(report.status, Status::NoMinimum, "{problem}: {report:?}");
        }
        problem.model = problem.model.strength(Strength::Lambda(1e-3));
        fits(&problem).iter().for_each(|fit| problem.assert_solved(fit, 1e-6));
    }
}

#[test]
fn an_svm_minds_neither_units_nor_a_large_c() {
    let cases = [
        (Loss::Hinge, 3000, 4, 1e3, 1.0),
        (Loss::Hinge, 3000, 4, 1.0, 1e-4),
        (Loss::SquaredHinge, 200, 200, 0.0, 1.0),
    ];
    for (loss, rows, cols, unit, lambda) in cases {
        let mut problem =
            Random::new(5).plain_problem(rows, cols, model(loss, Regularizer::L2, lambda));
        problem.a = Mat::from_fn(rows, cols, |i, j| match problem.a[(i, j)] {
            entry if unit == 0.0 => (127.5 * (entry + 1.0)).round(),
            entry => entry * if j == 0 { unit } else { 1.0 },
        });
        for fit in fits(&problem) {
            // In raw units the dual variables that the solver has corrected keep fewer digits.
            assert_close(&[problem.dual_objective(&fit)], &[problem.objective(&fit)], 2e-6);
        }
    }
}

#[test]
fn a_gap_is_closed_beside_huge_columns_and_at_a_tiny_strength() {
    for (loss, units, lambda) in [
        (Loss::Squared, [3e7, 1.0, 1.0, 1.0], 0.3),
        (Loss::Squared, [50.0, 3e3, 2e5, 1e7], 1.0),
        (Loss::Squared, [1.0; 4], 1e-12),
        (Loss::Logistic, [1e9, 1.0, 1e-3, 1.0], 0.01),
    ] {
        let mut easy = Random::new(6).plain_problem(100, 4, model(loss, Regularizer::L1, lambda));
        let mut problem = easy.clone();
        problem.a = Mat::from_fn(100, 4, |i, j| units[j] * easy.a[(i, j)]);
        easy.model = easy.model.penalty_factors(units.map(f64::recip).to_vec());
        let least = easy.objective(&easy.fit(&settings(1e-12)));
        for fit in fits(&problem) {
            assert_close(&[problem.objective(&fit)], &[least], 2e-6);
        }
    }
}

#[test]
fn a_huge_entry_on_its_own_side_leaves_the_other_rows_to_decide() {
    let mut problem =
        Random::new(7).plain_problem(100, 3, model(Loss::Logistic, Regularizer::L1, 0.1));
    let weights = Some((0..100).map(|i| f64::from(i > 0)).collect());
    let easy = Problem { weights, ..problem.clone() };
    // The first row is of the positive class.
    problem.a[(0, 0)] = 1e20 * easy.fit(&settings(1e-6)).coefficients[0].signum();
    assert_same_minimum(&problem, &easy);
}

#[test]
fn counts_near_a_billion_give_the_slopes_of_small_ones() {
    let mut easy =
        Random::new(8).plain_problem(100, 3, model(Loss::Poisson, Regularizer::L1, 1e-9));
    let mut problem = easy.clone();
    problem.target.iter_mut().for_each(|count| *count *= 1e9);
    problem.model = problem.model.strength(Strength::Lambda(1.0));
    easy.model = easy.model.strength(Strength::Lambda(0.0));
    let expected = easy.fit(&settings(1e-12));
    for fit in fits(&problem) {
        assert_close(&fit.coefficients, &expected.coefficients, 3e-3);
        assert_close(&[fit.intercept], &[expected.intercept + 1e9_f64.ln()], 1e-3);
    }
}

#[test]
fn a_level_that_ties_with_another_gets_no_dust() {
    let rows = [(-3, -5), (3, -2), (0, -2), (8, 4), (11, 5), (-2, -5), (3, 0), (3, 4)];
    let entry = |i: usize, j: usize| [f64::from(i == 7), f64::from(i < 7), rows[i].1.into()][j];
    let model = Model::lasso().strength(Strength::Alpha(0.1));
    let problem =
        Problem::new(Mat::from_fn(8, 3, entry), rows.map(|row| row.0.into()).to_vec(), model);
    for seed in 0..20 {
        let fit = problem.fit(&settings(1e-6).seed(seed));
        assert!(
            fit.coefficients.iter().all(|x| *x == 0.0 || x.abs() > 1e-12),
            "{:?}",
            fit.coefficients
        );
    }
}
