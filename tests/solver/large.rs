//! Shortcuts that only large matrices take.

use rnbpg::faer::Mat;
use rnbpg::{
    Data, Fit, Instance, Loss, Matrix, Model, Regularizer, Settings, Solver, Strength, Ties,
};

use crate::support::*;

/// Solves, and asserts that these shortcuts ran on the way.
#[track_caller]
fn fit_by(shortcuts: &[&str], data: Data<'_>, model: &Model, settings: &Settings) -> Fit {
    let mut solver = Solver::new(data, model, settings).unwrap();
    let (fit, taken) = (solver.solve().unwrap(), solver.shortcuts());
    assert!(shortcuts.iter().all(|name| taken.contains(name)), "{taken:?} lacks {shortcuts:?}");
    fit
}

#[test]
fn a_wide_dense_matrix_is_screened_safely_in_any_units() {
    for_seeds(24, |random| {
        let model = Model::new(random.pick(&LOSSES[..3]), Regularizer::L1);
        let model = model.strength(Strength::Ratio(0.2)).intercept(random.chance(0.7));
        let model = model.standardize(random.chance(0.3));
        let mut problem = random.plain_problem(41, 5003, model);
        let unit = random.pick(&[1.0, 1.0, 1e-100, 1e-24, 1e20, 1e100]);
        let mean = if problem.model.intercept { random.pick(&[0.0, 1e3]) } else { 0.0 };
        problem.a = Mat::from_fn(41, 5003, |i, j| unit * (problem.a[(i, j)] + mean));
        if problem.model.loss == Loss::Squared {
            let unit = random.pick(&[1.0, 1e-60, 1e60]);
            problem.target.iter_mut().for_each(|y| *y *= unit);
        }
        problem.weights = random.chance(0.4).then(|| random.vector(41, 1e-3, 50.0));
        // A 16-bit copy proves nothing beyond its range, or where only the scales are centred.
        let is_quantized = (1e-24..=1e20).contains(&unit)
            && (problem.model.intercept || !problem.model.standardize);
        let shortcuts = &["screening", "quantized screening"][..1 + usize::from(is_quantized)];
        let fit = random.pick(&Storage::usual()[..2]).lend(&problem.a, |matrix| {
            fit_by(shortcuts, problem.data(matrix), &problem.model, &settings(1e-9))
        });
        problem.assert_solved(&fit, 1e-9);
        assert!(fit.nonzeros() > 0, "{problem}");
    });
}

#[test]
fn an_svm_on_very_many_rare_features_is_the_one_on_those_that_occur() {
    const SPACING: usize = 1000;
    for_seeds(8, |random| {
        let model = model(random.pick(&LOSSES[4..7]), Regularizer::L2, 0.5);
        let common = random.matrix(40, 10, 0.6);
        let rare = random.matrix(40, 250, 0.03);
        let a =
            Mat::from_fn(40, 260, |i, j| if j < 10 { common[(i, j)] } else { rare[(i, j - 10)] });
        let target = random.target(&a, model.loss);
        let problem = Problem::new(a, target, model.intercept(random.chance(0.5)));
        let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for row in problem.a.row_iter() {
            for (j, &value) in row.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
                indices.push(j * SPACING);
                values.push(value);
            }
            offsets.push(values.len());
        }
        let matrix = Matrix::csr(40, 260 * SPACING, &offsets, &indices, &values).unwrap();
        let data = Data::new(matrix, &problem.target);
        let mut fit = fit_by(&["condensed features"], data, &problem.model, &settings(1e-9));
        let nonzeros = fit.nonzeros();
        fit.coefficients = fit.coefficients.into_iter().step_by(SPACING).collect();
        assert_eq!(fit.nonzeros(), nonzeros);
        problem.assert_solved(&fit, 1e-9);
    });
}

#[test]
fn a_large_sparse_dual_is_solved_by_steps_on_its_samples() {
    let tubes = [Loss::Quantile { quantile: 0.3 }, Loss::EpsilonInsensitive { epsilon: 0.2 }];
    for_seeds(20, |random| {
        let loss = random.pick(&[&LOSSES[4..7], &tubes].concat());
        // The weak penalty makes them crawl, and hand over.
        let lambda = random.pick(&[1.0, 1.0, 0.01]);
        let model = model(loss, Regularizer::L2, lambda);
        let a = random.matrix(700, 500, 0.01);
        let target = random.target(&a, loss);
        let model = model.intercept(random.chance(0.5)).standardize(random.chance(0.3));
        let mut problem = Problem::new(a, target, model);
        let weight = |random: &mut Random| random.pick(&[0.0, 0.3, 1.0, 4.0]);
        problem.weights = random.chance(0.5).then(|| (0..700).map(|_| weight(random)).collect());
        // Only the form that ends the solve tells of its shortcuts.
        let shortcuts: &[&str] = match problem.is_svm() {
            true if lambda < 1.0 || problem.model.standardize => &[],
            true if problem.model.intercept => {
                &["steps on samples", "lag along a common direction"]
            }
            true => &["steps on samples"],
            false => &["dual start"],
        };
        let fit = random.pick(&Storage::usual()[2..]).lend(&problem.a, |matrix| {
            fit_by(shortcuts, problem.data(matrix), &problem.model, &settings(1e-8))
        });
        problem.assert_honest(&fit);
        assert_eq!(fit.report.status, rnbpg::Status::Converged);
        assert_same_objective(&fit, &problem.fit(&settings(1e-8).block_size(2)), 1e-8);
    });
}

#[test]
fn correlated_columns_are_finished_by_newton_steps_on_a_rough_gram_matrix() {
    for_seeds(4, |random| {
        let model = Model::lasso().strength(Strength::Ratio(1e-3)).intercept(random.chance(0.5));
        let mut problem = random.plain_problem(900, 700, model);
        for (i, j) in (1..700).flat_map(|j| (0..900).map(move |i| (i, j))) {
            problem.a[(i, j)] = 0.95 * problem.a[(i, j - 1)] + 0.3 * problem.a[(i, j)];
        }
        let shortcuts = ["single-precision Gram matrix", "Newton step on the support"];
        let data = problem.data(&problem.a);
        let fit = fit_by(&shortcuts, data, &problem.model, &settings(1e-9).threads(1));
        problem.assert_solved(&fit, 1e-9);
    });
}

#[test]
fn newtons_method_gets_by_on_a_cheap_factor() {
    for (rows, cols, loss, factor) in [
        (30_000, 40, Loss::Logistic, "factor of a sample"),
        (1500, 300, Loss::Poisson, "rough factor of the columns"),
        (200, 2000, Loss::Poisson, "rough factor of the rows"),
    ] {
        let mut problem =
            Random::new(0).plain_problem(rows, cols, model(loss, Regularizer::L2, 0.5));
        for (i, j) in (1..cols).flat_map(|j| (0..rows).map(move |i| (i, j))) {
            problem.a[(i, j)] = 0.98 * problem.a[(i, j - 1)] + 0.2 * problem.a[(i, j)];
        }
        for storage in &Storage::usual()[..2] {
            let solve = |matrix: Matrix<'_>| {
                fit_by(&[factor], problem.data(matrix), &problem.model, &settings(1e-9))
            };
            problem.assert_solved(&storage.lend(&problem.a, solve), 1e-9);
        }
    }
}

#[test]
fn a_wide_ridge_is_solved_in_the_span_of_its_rows_without_a_newton_step() {
    for_seeds(10, |random| {
        let (rows, cols) = (random.count(240, 300), random.count(2600, 3300));
        let model = model(Loss::Squared, Regularizer::L2, random.magnitude(-1.0, 1.5));
        let model = model.intercept(random.chance(0.7)).standardize(random.chance(0.3));
        let model = model.penalty_factors(random.vector(cols, 0.5, 2.0));
        let mut problem = random.plain_problem(rows, cols, model);
        let mut weights = random.vector(rows, 0.5, 2.0);
        weights[3] = 0.0;
        problem.weights = random.chance(0.5).then_some(weights);
        let settings = settings(1e-9).threads(random.pick(&[1, 2]));
        let fit = random.pick(&Storage::usual()[..2]).lend(&problem.a, |matrix| {
            fit_by(&["ridge by its rows"], problem.data(matrix), &problem.model, &settings)
        });
        problem.assert_solved(&fit, 1e-9);
        assert_eq!(fit.report.iterations, 0, "{problem}");
    });
}

#[test]
fn newtons_method_finishes_a_wide_ridge_whose_rounded_rows_say_too_little() {
    for_seeds(6, |random| {
        let model = model(Loss::Squared, Regularizer::L2, random.magnitude(-4.0, 1.0));
        let mut problem = random.plain_problem(200, 2500, model.intercept(true));
        // One column drowns the others, and some rows differ only in their target.
        let huge = random.magnitude(3.0, 6.0);
        let entry = |i: usize, j| problem.a[(i % 190, j)] * if j == 7 { huge } else { 1.0 };
        problem.a = Mat::from_fn(200, 2500, entry);
        problem.assert_solved(&problem.fit(&settings(1e-7)), 1e-7);
    });
}

#[test]
fn a_smooth_svm_on_very_tall_sparse_data_skips_its_dual() {
    let (random, model) = (&mut Random::new(0), model(Loss::SquaredHinge, Regularizer::L2, 0.1));
    let a = random.matrix(6000, 200, 0.02);
    let target = random.target(&a, model.loss);
    let problem = Problem::new(a, target, model);
    let fit = problem.fit_stored(Storage::usual()[3], &settings(1e-9));
    problem.assert_solved(&fit, 1e-9);
    // A step on the dual counts one sample, and Newton's one pass.
    assert!(fit.report.iterations < 6000, "{}", fit.report.iterations);
}

#[test]
fn only_a_strength_at_which_many_columns_pull_hard_is_approached_by_a_path() {
    for_seeds(4, |random| {
        let problem = random.plain_problem(30, 900, Model::lasso().strength(Strength::Ratio(1e-3)));
        let data = problem.data(&problem.a);
        problem
            .assert_solved(&fit_by(&["short path"], data, &problem.model, &settings(1e-9)), 1e-9);
    });
    // A few long columns pull hard here, though the solution is sparse.
    let instance = Instance::generate(400, 3000, 40, 1.0, 0).unwrap();
    let mut solver = Solver::new(instance.data(), &instance.model(), &settings(1e-9)).unwrap();
    assert!(instance.distance(&solver.solve().unwrap().coefficients) < 1e-4);
    assert!(!solver.shortcuts().contains(&"short path"));
}

#[test]
fn features_that_can_order_the_survival_times_are_fitted_on_the_true_hessian() {
    for_seeds(8, |random| {
        let mut problem = random.plain_problem(40, 300, Model::lasso());
        let loss = Loss::Cox { ties: random.pick(&[Ties::Breslow, Ties::Efron]) };
        problem.model = Model::new(loss, Regularizer::L1).strength(Strength::Ratio(0.01));
        random.give_outcomes(&mut problem);
        problem.weights = random.chance(0.5).then(|| random.vector(40, 0.1, 5.0));
        let fit = Storage::any(random).lend(&problem.a, |matrix| {
            fit_by(&["coupled Gram matrix"], problem.data(matrix), &problem.model, &settings(1e-9))
        });
        problem.assert_solved(&fit, 1e-9);
        // The optimality conditions, by differences of the plain likelihood.
        let loss_at = |j: usize, step: f64| {
            let mut moved = fit.clone();
            moved.coefficients[j] += step;
            problem.total_loss(&moved)
        };
        for (j, &x) in fit.coefficients.iter().enumerate() {
            let pull = (loss_at(j, -1e-5) - loss_at(j, 1e-5)) / 2e-5 / fit.strength.value();
            let excess = if x == 0.0 { pull.abs() - 1.0 } else { (pull - x.signum()).abs() };
            assert!(excess < 1e-2, "{excess} in column {j} of {problem}");
        }
    });
}

#[test]
fn a_ridge_takes_wide_sparse_rows_as_they_lie() {
    for_seeds(12, |random| {
        let model = Model::new(random.pick(&LOSSES[..4]), Regularizer::L2);
        let mut problem = random.problem(60, 2100, model);
        // No column is full.
        (0..2100).for_each(|j| problem.a[(2 + j % 58, j)] = 0.0);
        let solve = |matrix: Matrix<'_>| {
            fit_by(
                &["sparse rows as they lie"],
                problem.data(matrix),
                &problem.model,
                &settings(1e-9),
            )
        };
        problem.assert_solved(&Storage::usual()[3].lend(&problem.a, solve), 1e-9);
    });
}

/// Follows a grid of this length and ratio, and asserts that each fit is right and that these shortcuts ran.
#[track_caller]
fn follow_by(
    shortcuts: &[&str],
    problem: &Problem,
    storage: Storage,
    grid: (usize, f64),
) -> Vec<Fit> {
    storage.lend(&problem.a, |matrix| {
        let mut solver =
            Solver::new(problem.data(matrix), &problem.model, &settings(1e-9)).unwrap();
        let grid = solver.grid(grid.0, grid.1).unwrap();
        let (fits, taken) = (solver.path(&grid).unwrap(), solver.shortcuts());
        for fit in &fits {
            let model = problem.model.clone().strength(fit.strength);
            Problem { model, ..problem.clone() }.assert_solved(fit, 1e-9);
        }
        assert!(shortcuts.iter().all(|name| taken.contains(name)), "{taken:?} lacks {shortcuts:?}");
        fits
    })
}

#[test]
fn a_hessian_is_kept_along_a_path_and_groups_are_screened() {
    let groups = Regularizer::Group { groups: (0..1500).map(|j| j / 5).collect() };
    for (regularizer, shortcut) in [(Regularizer::L1, "kept Hessian"), (groups, "group screening")]
    {
        let model = Model::new(Loss::Logistic, regularizer);
        let problem = Random::new(0).plain_problem(400, 1500, model);
        follow_by(&[shortcut, "secant start"], &problem, Storage::usual()[0], (15, 0.1));
    }
}

#[test]
fn square_rows_get_a_quantized_copy_along_a_path() {
    let problem = Random::new(0).plain_problem(400, 1200, Model::lasso());
    follow_by(&["quantized screening"], &problem, Storage::usual()[1], (20, 0.02));
}

#[test]
fn a_ridge_path_takes_no_step_from_its_spectrum() {
    for_seeds(12, |random| {
        let (rows, cols) = random.pick(&[(30, 200), (90, 40), (50, 50)]);
        let model = Model::new(Loss::Squared, Regularizer::L2).intercept(random.chance(0.5));
        let model = model.standardize(random.chance(0.5));
        let model = model.penalty_factors(random.vector(cols, 0.5, 2.0));
        let mut problem = random.plain_problem(rows, cols, model);
        let mut weights = random.vector(rows, 0.5, 2.0);
        weights[3] = 0.0;
        problem.weights = random.chance(0.5).then_some(weights);
        let fits =
            follow_by(&["ridge's spectrum"], &problem, random.pick(&Storage::usual()), (100, 1e-3));
        assert!(fits.iter().all(|fit| fit.report.iterations == 0), "{problem}");
    });
}

#[test]
#[cfg(target_arch = "x86_64")]
fn a_large_working_set_is_stepped_on_in_16_bits_in_any_units() {
    for_seeds(5, |random| {
        let groups = Regularizer::Group { groups: (0..4000).map(|j| j / 8).collect() };
        let regularizer = random.pick(&[groups, Regularizer::ElasticNet { l1_ratio: 0.02 }]);
        let model = Model::new(random.pick(&LOSSES[..2]), regularizer);
        let model = model.strength(Strength::Ratio(0.02)).intercept(random.chance(0.7));
        let mut problem = random.plain_problem(801, 4000, model.standardize(true));
        let units = Vec::from_iter((0..4000).map(|_| random.magnitude(-40.0, 40.0)));
        problem.a = Mat::from_fn(801, 4000, |i, j| units[j] * problem.a[(i, j)]);
        problem.weights = random.chance(0.4).then(|| random.vector(801, 0.1, 5.0));
        let shortcuts = is_x86_feature_detected!("avx2").then_some("steps on rounded columns");
        let fit = random.pick(&Storage::usual()[..2]).lend(&problem.a, |matrix| {
            fit_by(shortcuts.as_slice(), problem.data(matrix), &problem.model, &settings(1e-9))
        });
        problem.assert_solved(&fit, 1e-9);
    });
}

#[test]
#[cfg(target_arch = "x86_64")]
fn steps_in_16_bits_leave_zero_on_a_dense_dual() {
    let problem =
        Random::new(0).plain_problem(1000, 3000, model(Loss::Hinge, Regularizer::L2, 1.0));
    let shortcuts = is_x86_feature_detected!("avx2").then_some("steps on rounded columns");
    let one_epoch = settings(1e-9).block_size(64).max_epochs(1).gram_limit(7 << 20);
    let fit = fit_by(shortcuts.as_slice(), problem.data(&problem.a), &problem.model, &one_epoch);
    // At zero each sample's loss is 1.
    assert!(problem.objective(&fit) < 500.0, "{}", problem.objective(&fit));
}
