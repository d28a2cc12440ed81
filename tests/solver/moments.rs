//! Tall least squares on its moments, against the judge and against the same solve on the rows.

use std::ops::ControlFlow;

use rnbpg::faer::Mat;
use rnbpg::{CrossValidation, Grid, Loss, Model, Regularizer, Settings, Solver, Status, Strength};

use crate::support::*;

/// Without room for products there are no moments.
fn on_rows(tolerance: f64) -> Settings {
    settings(tolerance).gram_limit(0)
}

fn strengths(first: f64) -> Vec<Strength> {
    (0..12).map(|k| Strength::Alpha(first * 0.5_f64.powi(k))).collect()
}

#[test]
fn every_point_of_a_path_on_moments_is_optimal_for_the_rows() {
    for_seeds(40, |random| {
        let regularizer = match random.chance(0.8) {
            true => random.convex_regularizer(9),
            false => random.concave_regularizer(),
        };
        let problem = random.problem(3000, 9, Model::new(Loss::Squared, regularizer));
        random.pick(&Storage::usual()).lend(&problem.a, |matrix| {
            let mut solver =
                Solver::new(problem.data(matrix), &problem.model, &settings(1e-8)).unwrap();
            for fit in solver.path(&strengths(0.5)).unwrap() {
                let model = problem.model.clone().strength(fit.strength);
                Problem { model, ..problem.clone() }.assert_solved(&fit, 1e-8);
            }
            assert!(solver.shortcuts().contains(&"moments"), "{problem}");
        });
    });
}

#[test]
fn a_gap_on_moments_holds_for_the_rows_where_they_lose_digits() {
    for_seeds(50, |random| {
        let regularizer = random.pick(&[Regularizer::L1, Regularizer::L2]);
        let mut problem = random.plain_problem(3000, 6, Model::new(Loss::Squared, regularizer));
        let (nudge, level) = (random.magnitude(-10.0, -4.0), random.pick(&[0.0, 1e5, 1e10]));
        let noise = random.pick(&[1.0, 1e-5, 1e-9]);
        for i in 0..3000 {
            let [first, second] = [0, 1].map(|j| problem.a[(i, j)]);
            problem.target[i] = first + second + noise * problem.target[i];
            problem.a[(i, 1)] = first + nudge * second;
            problem.a[(i, 2)] += level;
            (3..6).for_each(|j| problem.a[(i, j)] = f64::from(i % 3 == j - 3));
        }
        let grid = strengths(random.pick(&[0.1, 1e-9]));
        let paths = [settings(1e-6), on_rows(1e-6).max_epochs(2000)]
            .map(|how| problem.solver(&how).path(&grid).unwrap());
        for (found, other) in paths[0].iter().zip(&paths[1]).map(|(a, b)| (&a.report, &b.report)) {
            assert!(
                found.status == Status::Converged || other.status != Status::Converged,
                "{found:?}"
            );
            for (one, other) in [(found, other), (other, found)] {
                let least = one.objective - one.gap.unwrap();
                assert!(least <= other.objective * (1.0 + 1e-7), "{other:?} is below {one:?}");
            }
        }
    });
}

#[test]
fn the_first_point_of_a_grid_is_zero() {
    for_seeds(30, |random| {
        let regularizer = random.pick(&[Regularizer::L0, Regularizer::L1]);
        let problem = random.plain_problem(3000, 9, Model::new(Loss::Squared, regularizer));
        let mut solver = problem.solver(&settings(1e-8));
        let grid = solver.grid(20, 0.1).unwrap();
        assert_eq!(solver.path(&grid).unwrap()[0].nonzeros(), 0, "{problem}");
    });
}

#[test]
fn a_new_target_is_not_solved_on_the_old_ones_moments() {
    let mut random = Random::new(0);
    let mut problem = random.plain_problem(3000, 9, Model::lasso());
    let old = problem.clone();
    let mut solver = old.solver(&settings(1e-8));
    solver.path(&strengths(0.5)).unwrap();
    problem.target = random.target(&problem.a, Loss::Squared);
    solver.set_target(&problem.target).unwrap();
    problem.model.strength = strengths(0.5)[11];
    problem.assert_solved(&solver.solve().unwrap(), 1e-8);
}

#[test]
fn folds_on_moments_have_the_errors_of_folds_on_rows() {
    for_seeds(12, |random| {
        let regularizer = random.pick(&[Regularizer::L1, Regularizer::L2]);
        let mut problem = random.problem(2000, 7, Model::new(Loss::Squared, regularizer));
        // One column varies only in the first fold, which also holds an outlier of another.
        // Yet another may hardly vary within a fold.
        let is_batched = random.chance(0.3);
        let entry = |i: usize, j: usize| match j {
            5 if !i.is_multiple_of(4) => 0.3,
            4 if is_batched => (1 + i % 4) as f64 + 2e-11 * problem.a[(i, 3)],
            6 if i == 0 => 1e4,
            _ => problem.a[(i, j)],
        };
        problem.a = Mat::from_fn(2000, 7, entry);
        let folds = CrossValidation::assigned((0..2000).map(|i| i % 4).collect());
        let (data, grid) = (problem.data(&problem.a), Grid::Given(strengths(0.5)));
        let run = |folds: &CrossValidation, how: Settings| {
            folds
                .run(data, None, &problem.model, &how, &grid, |_| ControlFlow::Continue(()))
                .unwrap()
        };
        let (found, expected) = (run(&folds, settings(1e-9)), run(&folds, on_rows(1e-12)));
        assert_eq!(found.status(), Status::Converged, "{problem}");
        assert_ne!(
            found.fold_errors,
            run(&folds, on_rows(1e-9)).fold_errors,
            "no moments were used"
        );
        for (found, expected) in found.fold_errors.iter().zip(&expected.fold_errors) {
            assert_close(found, expected, 1e-4);
        }
        for (found, expected) in found.path.iter().zip(&expected.path) {
            assert_close(&[found.objective()], &[expected.objective()], 2e-9);
        }
        let alone = run(&folds.errors_only(), settings(1e-9));
        assert!(alone.path.is_empty());
        assert_close(&alone.errors, &found.errors, 1e-4);
    });
}
