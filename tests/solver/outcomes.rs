//! Losses with a kink or a log link, survival times, and several scores in a row.

use rnbpg::faer::Mat;
use rnbpg::faer::linalg::solvers::Solve;
use rnbpg::{CrossValidation, Fit, Grid, Loss, Measure, Regularizer, Solver, Status, Strength};

use crate::support::*;

fn any_problem(random: &mut Random) -> Problem {
    let (rows, cols) = random.pick(&[(40, 1), (60, 7), (45, 20), (24, 50)]);
    let loss = random.pick(&OUTCOME_LOSSES);
    random.outcome_problem(rows, cols, loss)
}

#[test]
fn every_model_is_solved_in_every_storage_and_its_gap_holds_when_cut_short() {
    for_seeds(300, |random| {
        let problem = any_problem(random);
        let best = problem.fit_stored(Storage::any(random), &random.auto_settings(1e-8));
        problem.assert_solved(&best, 1e-8);
        let cut_short =
            settings(random.pick(&[1e-1, 1e-3])).max_epochs(random.pick(&[0, 2, 8, 500]));
        let fit = problem.fit_stored(Storage::any(random), &cut_short);
        problem.assert_honest(&fit);
        problem.assert_gap_holds(&fit, &best);
    });
}

/// The least F over all points at which three of the kinks of the loss and of the penalty meet.
fn best_vertex(problem: &Problem, mut fit: Fit) -> f64 {
    let tube = match problem.model.loss {
        Loss::EpsilonInsensitive { epsilon } => vec![-epsilon, epsilon],
        _ => vec![0.0],
    };
    let mut kinks = vec![[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0]];
    for (i, y) in problem.responses().into_iter().enumerate() {
        kinks.extend(tube.iter().map(|by| [problem.a[(i, 0)], problem.a[(i, 1)], 1.0, y + by]));
    }
    let mut least = f64::INFINITY;
    let pairs = (0..kinks.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
    for three in pairs.flat_map(|(i, j)| (0..j).map(move |k| [i, j, k])) {
        let system = Mat::from_fn(3, 4, |row, col| kinks[three[row]][col]);
        let x = system.subcols(0, 3).partial_piv_lu().solve(system.col(3));
        (fit.coefficients, fit.intercept) = (vec![x[0], x[1]], x[2]);
        least = least.min(if x.norm_max() < 1e6 && x.is_all_finite() {
            problem.objective(&fit)
        } else {
            least
        });
    }
    least
}

#[test]
fn a_linear_programme_ends_at_its_best_vertex() {
    for_seeds(60, |random| {
        let lambda = random.pick(&[0.0, 0.1, 1.0]);
        let model = model(random.pick(&OUTCOME_LOSSES[..4]), Regularizer::L1, lambda);
        let mut problem = random.plain_problem(12, 2, model);
        if random.chance(0.5) {
            problem.a = Mat::from_fn(12, 2, |i, j| f64::from(i % 3 == j));
        }
        random.give_outcomes(&mut problem);
        problem.weights = random.chance(0.4).then(|| random.vector(12, 0.1, 3.0));
        let fit = problem.fit(&settings(1e-9));
        assert_eq!(fit.report.status, Status::Converged, "{problem}");
        let (found, least) = (problem.objective(&fit), best_vertex(&problem, fit));
        assert!((found - least).abs() <= 1e-9 * least + 1e-12, "{found} for {least}: {problem}");
    });
}

#[test]
fn a_wide_quantile_regression_grows_its_set_and_has_exact_zeros() {
    for_seeds(6, |random| {
        let model = model(random.pick(&OUTCOME_LOSSES[..4]), Regularizer::L1, 1.5);
        let problem = random.plain_problem(80, 700, model);
        let mut solver = problem.solver(&settings(1e-7));
        let fit = solver.solve().unwrap();
        assert!(solver.shortcuts().contains(&"interior points"));
        problem.assert_solved(&fit, 1e-7);
        // A vertex has no more coefficients than rows.
        assert!((1..=80).contains(&fit.nonzeros()), "{}", fit.nonzeros());
    });
}

#[test]
fn a_sparse_regression_with_a_ridge_needs_only_its_dual() {
    for_seeds(8, |random| {
        let model = model(random.pick(&OUTCOME_LOSSES[..3]), Regularizer::L2, 2.0);
        let a = random.matrix(900, 700, 0.02);
        let target = random.target(&a, Loss::Squared);
        let problem = Problem::new(a, target, model.intercept(random.chance(0.6)));
        let (fit, shortcuts) = random.pick(&Storage::usual()[2..]).lend(&problem.a, |matrix| {
            let mut solver =
                Solver::new(problem.data(matrix), &problem.model, &settings(1e-6)).unwrap();
            (solver.solve().unwrap(), solver.shortcuts())
        });
        assert!(shortcuts.contains(&"dual start") && !shortcuts.contains(&"interior points"));
        problem.assert_solved(&fit, 1e-6);
    });
}

#[test]
fn a_wide_multinomial_ridge_of_positive_features_converges() {
    for_seeds(12, |random| {
        let a = Mat::from_fn(15, 30, |_, _| random.between(0.0, 1.0));
        let labels = (0..15).map(|i| f64::from(i % 3)).collect();
        let problem = Problem::new(a, labels, model(Loss::Multinomial, Regularizer::L2, 0.1));
        let fit = problem.fit_stored(random.pick(&Storage::usual()), &settings(1e-10));
        problem.assert_solved(&fit, 1e-10);
    });
}

#[test]
fn a_path_starts_at_zero_and_agrees_with_single_fits() {
    for_seeds(80, |random| {
        let mut problem = any_problem(random);
        (problem.model.bounds, problem.model.penalty_factors) = (None, None);
        let mut solver = problem.solver(&settings(1e-7));
        let strengths = solver.grid(4, 0.05).unwrap();
        let path = solver.path(&strengths).unwrap();
        drop(solver);
        assert!(path[0].nonzeros() == 0 || problem.model.regularizer.is_ridge(), "{problem}");
        for (fit, strength) in path.iter().zip(strengths) {
            problem.model.strength = strength;
            assert_eq!(fit.report.status, Status::Converged, "{problem}");
            assert_same_objective(fit, &problem.fit(&settings(1e-7)), 2e-7);
        }
    });
}

#[test]
fn a_fit_can_be_resumed() {
    for_seeds(60, |random| {
        let problem = any_problem(random);
        let (best, settings) = (problem.fit(&settings(1e-9)), settings(1e-6));
        let mut solver = Solver::new(problem.data(&problem.a), &problem.model, &settings).unwrap();
        solver.warm_start(&best.coefficients, best.intercept, best.dual.as_deref()).unwrap();
        let fit = solver.solve().unwrap();
        problem.assert_solved(&fit, 1e-6);
        assert_same_objective(&fit, &best, 1e-6);
    });
}

#[test]
fn a_fold_is_judged_by_the_loss_of_a_fit_to_the_other_rows() {
    for_seeds(40, |random| {
        let loss = random.pick(&OUTCOME_LOSSES[4..]);
        let mut problem = random.outcome_problem(90, 5, loss);
        if loss == Loss::Multinomial {
            problem.target.iter_mut().for_each(|label| *label = label.clamp(-1.0, 1.0));
            problem.target[..4].fill(-1.0);
        }
        (problem.model.strength, problem.weights) = (Strength::Alpha(0.03), None);
        let (grid, settings) = (Grid::Given(vec![problem.model.strength]), settings(1e-11));
        let folds =
            CrossValidation::assigned((0..90).map(|i| i % 2).collect()).measure(Measure::Loss);
        let (data, go_on) =
            (problem.data(&problem.a), |_: &rnbpg::Advance| std::ops::ControlFlow::Continue(()));
        let found = folds.run(data, None, &problem.model, &settings, &grid, go_on).unwrap();
        let [held_out, rest] =
            [0, 1].map(|first| problem.on_rows(&Vec::from_iter((first..90).step_by(2))));
        let fit = rest.fit(&settings);
        assert_close(&[45.0 * found.fold_errors[0][0]], &[held_out.total_loss(&fit)], 1e-4);
    });
}
