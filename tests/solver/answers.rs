//! Inputs on which solvers are known to misjudge convergence.

use rnbpg::faer::Mat;
use rnbpg::{Criterion, Fit, Loss, Method, Model, Regularizer, Status, Strength};

use crate::support::*;

/// Solves on dense and sparse storage in both orders, and has each answer judged.
#[track_caller]
fn solve_everywhere(problem: &Problem, tolerance: f64) -> Vec<Fit> {
    let fits = Storage::usual().map(|storage| problem.fit_stored(storage, &settings(tolerance)));
    for fit in &fits {
        problem.assert_solved(fit, tolerance);
    }
    fits.into()
}

/// A model for each convex loss: ℓ1 where that is possible, and the three SVMs.
fn usual_models(lambda: f64) -> impl Iterator<Item = Model> {
    let sparse = LOSSES[..6].iter().map(move |&loss| model(loss, Regularizer::L1, lambda));
    sparse.chain(LOSSES[4..7].iter().map(move |&loss| model(loss, Regularizer::L2, lambda)))
}

/// The model whose solution is `on_b / on_a` times as large, once A and b have these factors.
fn rescaled(model: &Model, on_a: f64, on_b: f64) -> Model {
    let mut model = model.clone();
    let factor = match &mut model.regularizer {
        Regularizer::L2 => on_a * on_a,
        Regularizer::L0 => on_b * on_b,
        Regularizer::Mcp { gamma } => {
            *gamma /= on_a * on_a;
            on_a * on_b
        }
        _ => on_a * on_b,
    };
    if let Loss::Huber { delta: size } | Loss::Cauchy { scale: size } = &mut model.loss {
        *size *= on_b;
    }
    model.strength = Strength::Lambda(factor * model.strength.value());
    model
}

#[test]
fn scaling_the_data_by_1e100_scales_the_answer() {
    for_seeds(1000, |random| {
        let groups: Vec<usize> = (0..12).map(|j| j % 5).collect();
        let loss = random.pick(&LOSSES);
        let regularizer = match random.count(0, 5) {
            _ if loss == Loss::Hinge => Regularizer::L2,
            0 => Regularizer::L2,
            1 => Regularizer::SparseGroup { groups, l1_ratio: random.pick(&[0.0, 0.4]) },
            2 if loss == Loss::Squared => {
                random.pick(&[Regularizer::L0, Regularizer::Mcp { gamma: 3.0 }])
            }
            _ => Regularizer::L1,
        };
        let mut problem = random.plain_problem(60, 12, model(loss, regularizer, 1.5));
        // An SVM's intercept is a feature that no scaling of A reaches.
        problem.model.intercept = !problem.is_svm() && random.chance(0.7);
        let (on_a, on_b) = match loss.is_classification() || loss == Loss::Poisson {
            true => (random.pick(&[1e100, 1e-100]), 1.0),
            false => random.pick(&[
                (1e100, 1.0),
                (1e-100, 1.0),
                (1.0, 1e100),
                (1.0, 1e-100),
                (1e100, 1e100),
                (1e-100, 1e-100),
            ]),
        };
        let a = Mat::from_fn(60, 12, |i, j| on_a * problem.a[(i, j)]);
        let target = problem.target.iter().map(|y| on_b * y).collect();
        let scaled = Problem::new(a, target, rescaled(&problem.model, on_a, on_b));
        let (storage, settings) = (random.pick(&Storage::usual()), random.auto_settings(1e-10));
        let [expected, fit] = [&problem, &scaled].map(|p| p.fit_stored(storage, &settings));
        assert_eq!(fit.report.status, Status::Converged, "{scaled}: {:?}", fit.report);
        assert_close(&[fit.report.objective / on_b / on_b], &[expected.report.objective], 1e-9);
        let found: Vec<f64> = fit.coefficients.iter().map(|x| x * on_a / on_b).collect();
        assert_close(&found, &expected.coefficients, 1e-4);
        let epochs = [&fit, &expected].map(|fit| fit.report.epochs);
        assert!(epochs[0] <= 2.0 * epochs[1] + 20.0, "{scaled}: {epochs:?} epochs");
    });
}

#[test]
fn without_a_penalty_the_answer_is_least_squares() {
    use rnbpg::faer::linalg::solvers::SolveLstsq;
    let problem = Random::new(1).plain_problem(40, 9, model(Loss::Squared, Regularizer::L1, 0.0));
    let bordered = Mat::from_fn(40, 10, |i, j| if j < 9 { problem.a[(i, j)] } else { 1.0 });
    let expected = bordered.qr().solve_lstsq(Mat::from_fn(40, 1, |i, _| problem.target[i]));
    for fit in solve_everywhere(&problem, 1e-9) {
        assert_eq!(fit.report.criterion, Criterion::Gap);
        assert!(fit.report.gap.unwrap() <= 1e-9 * fit.report.objective);
        let found = [&fit.coefficients[..], &[fit.intercept]].concat();
        assert_close(&found, expected.col_as_slice(0), 1e-7);
    }
}

#[test]
fn every_smooth_loss_ends_without_a_penalty() {
    for model in usual_models(0.0).filter(|model| model.loss != Loss::Hinge) {
        solve_everywhere(&Random::new(2).plain_problem(120, 6, model), 1e-8);
    }
}

#[test]
fn a_wide_problem_without_a_penalty_is_fitted_exactly() {
    let problem = Random::new(3).plain_problem(15, 60, model(Loss::Squared, Regularizer::L1, 0.0));
    for storage in Storage::usual() {
        let fit = problem.fit_stored(storage, &settings(1e-6));
        assert_eq!(fit.report.status, Status::Converged);
        assert_close(&problem.scores(&fit), &problem.target, 1e-7);
    }
}

#[test]
fn a_very_strong_penalty_leaves_the_intercept_alone() {
    for (loss, lambda) in LOSSES[..6].iter().flat_map(|&loss| [(loss, 1e3), (loss, 1e300)]) {
        let problem = Random::new(4).plain_problem(30, 8, model(loss, Regularizer::L1, lambda));
        assert!(solve_everywhere(&problem, 1e-10).iter().all(|fit| fit.nonzeros() == 0));
    }
}

#[test]
fn a_constant_target_is_its_own_intercept() {
    for loss in [Loss::Squared, LOSSES[2], LOSSES[7]] {
        for (level, strength) in [
            (0.0, Strength::Ratio(0.01)),
            (0.1, Strength::Ratio(0.01)),
            (-3e7, Strength::Lambda(1.0)),
        ] {
            let model = Model::new(loss, Regularizer::L1).strength(strength);
            let problem = Problem::new(Random::new(5).matrix(21, 30, 0.5), vec![level; 21], model);
            for fit in solve_everywhere(&problem, 1e-6) {
                assert_eq!((fit.nonzeros(), fit.intercept, fit.report.objective), (0, level, 0.0));
            }
        }
    }
}

#[test]
fn zero_constant_and_duplicate_columns_are_solved() {
    for_seeds(200, |random| {
        let (rows, cols) = (random.count(20, 50), random.count(6, 14));
        let mut problem = random.convex_problem(rows, cols);
        for i in 0..rows {
            let copy = problem.a[(i, 0)];
            // The last is constant only among the rows that count.
            let counted = 3.0 * f64::from(problem.weight(i) > 0.0);
            for (j, entry) in (1..).zip([0.0, 0.75, copy, -copy, counted]) {
                problem.a[(i, j)] = entry;
            }
        }
        let fit = problem.fit_stored(Storage::any(random), &random.auto_settings(1e-9));
        // A free copy of a sparse column can belong to one class alone.
        match fit.report.status {
            Status::NoMinimum => assert!(problem.scores(&fit).iter().any(|z| z.abs() > 30.0)),
            _ => problem.assert_solved(&fit, 1e-9),
        }
    });
}

#[test]
fn a_matrix_of_zeros_is_solved() {
    for model in usual_models(0.5) {
        let mut problem = Random::new(6).plain_problem(12, 3, model);
        problem.a.fill(0.0);
        for intercept in [true, false] {
            problem.model.intercept = intercept;
            assert!(solve_everywhere(&problem, 1e-9).iter().all(|fit| fit.nonzeros() == 0));
        }
    }
}

#[test]
fn a_mean_of_a_million_changes_only_the_intercept() {
    for_seeds(40, |random| {
        let model = model(random.pick(&LOSSES[..6]), Regularizer::L1, 1.0);
        let (rows, cols) = random.pick(&[(50, 10), (40, 90), (400, 150)]);
        let model = model.standardize(random.chance(0.5));
        let near = random.plain_problem(rows, cols, model);
        let a = Mat::from_fn(rows, cols, |i, j| near.a[(i, j)] + 1e6);
        let (far, settings) = (Problem { a, ..near.clone() }, random.auto_settings(1e-9));
        let mut fit = far.fit_stored(random.pick(&Storage::usual()), &settings);
        assert_same_objective(&fit, &near.fit(&settings), 2e-9);
        fit.intercept += 1e6 * fit.coefficients.iter().sum::<f64>();
        near.assert_solved(&fit, 1e-9);
    });
}

#[test]
fn a_large_mean_is_solved_without_an_intercept_too() {
    for model in usual_models(1.0) {
        let mut problem = Random::new(7).plain_problem(60, 8, model.intercept(false));
        problem.a += Mat::full(60, 8, 1e3);
        solve_everywhere(&problem, 1e-6);
    }
}

#[test]
fn one_row_and_one_column_have_their_closed_forms() {
    let lasso = model(Loss::Squared, Regularizer::L1, 2.0).intercept(false);
    let row =
        Problem::new(Mat::from_fn(1, 3, |_, j| [1.0, -4.0, 2.0][j]), vec![5.0], lasso.clone());
    for fit in solve_everywhere(&row, 1e-12) {
        assert_close(&fit.coefficients, &[0.0, -(20.0 - 2.0) / 16.0, 0.0], 1e-9);
    }
    for fit in solve_everywhere(&Problem { model: Model::lasso(), ..row }, 1e-12) {
        assert_eq!((fit.nonzeros(), fit.intercept), (0, 5.0));
    }
    let column = Problem::new(Mat::from_fn(3, 1, |i, _| i as f64), vec![9.0, 2.0, 3.0], lasso);
    for fit in solve_everywhere(&column, 1e-12) {
        assert_close(&fit.coefficients, &[(8.0 - 2.0) / 5.0], 1e-9);
    }
}

#[test]
fn the_smallest_problems_are_solved() {
    for_seeds(200, |random| {
        let (rows, cols) = (random.count(2, 4), random.count(1, 4));
        let problem = random.convex_problem(rows, cols);
        let fit = problem.fit_stored(Storage::any(random), &random.auto_settings(1e-9));
        problem.assert_solved(&fit, 1e-9);
    });
}

#[test]
fn separable_classes_are_separated() {
    let a = Random::new(8).matrix(80, 5, 1.0);
    let target: Vec<f64> = (0..80).map(|i| (a[(i, 0)] + a[(i, 1)] - 0.1).signum()).collect();
    let models = [1e-2, 1e-6, 0.0].into_iter().flat_map(usual_models);
    for model in models.filter(|model| model.loss.is_classification()) {
        let problem = Problem::new(a.clone(), target.clone(), model);
        let is_free = problem.model.strength.value() == 0.0;
        if is_free && problem.model.loss == Loss::Logistic {
            let fit = problem.fit(&settings(1e-6));
            assert_eq!(fit.report.status, Status::NoMinimum, "{problem}");
            assert!(
                problem.scores(&fit).iter().zip(&target).all(|(z, y)| z * y > 0.0),
                "{problem}"
            );
        } else if !(is_free && problem.model.loss == Loss::Hinge) {
            for fit in solve_everywhere(&problem, 1e-6) {
                let signs: Vec<f64> = problem.scores(&fit).into_iter().map(f64::signum).collect();
                assert!(signs == target || fit.strength.value() > 1e-3, "{problem}");
            }
        }
    }
}

#[test]
fn a_tolerance_below_rounding_stalls_at_the_optimum() {
    for_seeds(60, |random| {
        let problem = random.convex_problem(60, 8);
        let tolerance = random.pick(&[0.0, 1e-18]);
        let settings = match random.chance(0.7) {
            true => random.auto_settings(tolerance),
            false => random.reference_settings(problem.model.loss, tolerance),
        };
        let mut fit = problem.fit_stored(Storage::any(random), &settings);
        assert_eq!(fit.report.status, Status::Stalled, "{problem}: {:?}", fit.report);
        fit.report.status = Status::Converged;
        problem.assert_solved(&fit, 1e-8);
    });
}

#[test]
fn badly_scaled_dense_svms_are_solved() {
    for_seeds(36, |random| {
        let (rows, cols) = random.pick(&[(300, 12), (150, 40), (30, 60)]);
        let lambda = random.pick(&[1.0, 0.01]);
        let model = model(random.pick(&LOSSES[4..7]), Regularizer::L2, lambda);
        let mut problem = random.plain_problem(rows, cols, model);
        // As measurements come: each in its own units, and none centred.
        for j in 0..cols {
            let unit = 10_f64.powf(random.between(-3.0, 3.0));
            problem.a.col_mut(j).iter_mut().for_each(|entry| *entry = unit * (*entry + 2.0));
        }
        let fit = problem.fit_stored(random.pick(&Storage::usual()), &settings(1e-6));
        problem.assert_solved(&fit, 1e-6);
    });
}

#[test]
fn nearly_equal_columns_are_solved() {
    for_seeds(36, |random| {
        let (rows, cols) = random.pick(&[(100, 30), (30, 200), (400, 150)]);
        let model = Model::new(random.pick(&LOSSES[..3]), Regularizer::L1);
        let ratio = Strength::Ratio(random.pick(&[1e-2, 1e-4]));
        let mut problem = random.plain_problem(rows, cols, model.strength(ratio));
        let own = random.pick(&[1e-1, 1e-2, 1e-4]);
        for (j, i) in (1..cols).flat_map(|j| (0..rows).map(move |i| (j, i))) {
            problem.a[(i, j)] = problem.a[(i, j - 1)] + own * problem.a[(i, j)];
        }
        let fit = problem.fit_stored(random.pick(&Storage::usual()), &settings(1e-6));
        problem.assert_solved(&fit, 1e-6);
    });
}

#[test]
fn a_wide_lasso_near_interpolation_has_no_more_nonzeros_than_rows() {
    let model = Model::lasso().strength(Strength::Ratio(1e-5));
    for fit in solve_everywhere(&Random::new(9).plain_problem(50, 800, model), 1e-9) {
        assert!((45..50).contains(&fit.nonzeros()), "{} nonzeros", fit.nonzeros());
    }
}

#[test]
fn an_empty_sample_is_a_support_vector() {
    let model = model(Loss::Hinge, Regularizer::L2, 1.0).intercept(false);
    let mut problem = Random::new(10).plain_problem(20, 4, model);
    problem.a.row_mut(5).fill(0.0);
    for method in [Method::Auto].into_iter().chain(REFERENCE_METHODS) {
        let fit = problem.fit(&settings(1e-7).method(method));
        problem.assert_solved(&fit, 1e-7);
        assert_eq!(fit.dual.unwrap()[5], 1.0);
    }
}
