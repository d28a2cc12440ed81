//! One solver used many times: warm starts, new targets, grids and paths.

use std::ops::ControlFlow;

use rnbpg::{Loss, Method, Model, Regularizer, Solver, Status, Strength};

use crate::support::*;

fn any_settings(random: &mut Random, problem: &Problem, tolerance: f64) -> rnbpg::Settings {
    match random.chance(0.6) {
        true => random.auto_settings(tolerance),
        false => random.reference_settings(problem.model.loss, tolerance),
    }
}

#[test]
fn a_start_at_the_solution_needs_no_steps() {
    for_seeds(150, |random| {
        let cols = random.count(1, 20);
        let problem = random.convex_problem(60, cols);
        let best = problem.fit(&settings(1e-12));
        let settings = any_settings(random, &problem, 1e-4).max_epochs(0);
        let fit = Storage::any(random).lend(&problem.a, |matrix| {
            let mut solver = Solver::new(problem.data(matrix), &problem.model, &settings).unwrap();
            solver.warm_start(&best.coefficients, best.intercept, best.dual.as_deref()).unwrap();
            solver.solve().unwrap()
        });
        assert_eq!(fit.report.iterations, 0);
        problem.assert_honest(&fit);
        assert_same_objective(&fit, &best, 1e-6);
    });
}

#[test]
fn a_start_at_a_local_minimum_stays_in_it() {
    // Two clusters of targets, so that the robust intercept has two local minima.
    let target = (0..40).map(|i| if i < 30 { 0.0 } else { 100.0 } + f64::from(i) / 40.0).collect();
    let model = model(Loss::Cauchy { scale: 1.0 }, Regularizer::L1, 50.0);
    let problem = Problem::new(Random::new(0).matrix(40, 2, 1.0), target, model);
    for method in [Method::Auto, Method::Rnbpg] {
        let mut solver = problem.solver(&settings(1e-6).method(method));
        for start in [100.0, 0.0] {
            solver.warm_start(&[0.0; 2], start, None).unwrap();
            let fit = solver.solve().unwrap();
            assert!((fit.intercept - start).abs() < 1.0, "{method:?} went to {}", fit.intercept);
        }
    }
}

#[test]
fn any_start_leads_to_the_optimum() {
    for_seeds(150, |random| {
        let cols = random.count(1, 10);
        let problem = random.convex_problem(70, cols);
        let mut solver = problem.solver(&any_settings(random, &problem, 1e-6));
        let (start, dual) = (random.vector(cols, -2.0, 2.0), random.vector(70, -1.0, 3.0));
        solver.warm_start(&start, random.between(-3.0, 3.0), Some(&dual)).unwrap();
        problem.assert_solved(&solver.solve().unwrap(), 1e-6);
    });
}

#[test]
fn a_solver_follows_changes_of_target_and_strength() {
    for_seeds(80, |random| {
        let (rows, cols) = random.pick(&[(70, 8), (40, 60), (30, 300)]);
        let first = random.convex_problem(rows, cols);
        let settings = match cols {
            8 => any_settings(random, &first, 1e-6),
            _ => random.auto_settings(1e-6),
        };
        Storage::any(random).lend(&first.a, |matrix| {
            let mut solver = Solver::new(first.data(matrix), &first.model, &settings).unwrap();
            let mut now = first.clone();
            for _ in 0..5 {
                if random.chance(0.6) {
                    now.target = random.target(&now.a, now.model.loss);
                    solver.set_target(&now.target).unwrap();
                }
                if random.chance(0.6) {
                    now.model.strength = Strength::Lambda(random.between(0.5, 8.0));
                    solver.set_strength(now.model.strength).unwrap();
                }
                let fit = solver.solve().unwrap();
                assert_eq!(fit.strength, now.model.strength);
                now.assert_solved(&fit, 1e-6);
            }
        });
    });
}

#[test]
fn a_refused_change_leaves_the_solver_as_it_was() {
    let problem = Random::new(1).plain_problem(30, 5, model(Loss::Squared, Regularizer::L1, 1.0));
    let mut solver = problem.solver(&settings(1e-9));
    solver.solve().unwrap();
    let huge: Vec<f64> = (0..30).map(|i| 1e300 * f64::from(i)).collect();
    for target in [&huge[..], &[1.0; 29], &[f64::NAN; 30]] {
        assert!(solver.set_target(target).is_err());
    }
    assert!(solver.set_strength(Strength::Alpha(-1.0)).is_err());
    assert!(solver.warm_start(&[1.0; 4], 0.0, None).is_err());
    problem.assert_solved(&solver.solve().unwrap(), 1e-9);
}

#[test]
fn a_grid_starts_at_the_least_strength_that_leaves_no_penalised_coefficient() {
    for_seeds(150, |random| {
        let (loss, cols) = (random.pick(&LOSSES[..6]), random.count(6, 20));
        let regularizer = match random.convex_regularizer(cols) {
            Regularizer::L2 | Regularizer::ElasticNet { l1_ratio: 0.0 } => {
                random.concave_regularizer()
            }
            other => other,
        };
        let mut problem = random.problem(80, cols, Model::new(loss, regularizer));
        (problem.model.bounds, problem.model.positive) = (None, false);
        let mut solver = problem.solver(&random.auto_settings(1e-10));
        let [largest, below] = solver.grid(2, 0.98).unwrap()[..] else { panic!("two strengths") };
        let penalised = |x: &[f64]| (0..cols).any(|j| problem.factor(j) > 0.0 && x[j].abs() > 1e-7);
        let fits = solver.path(&[largest, below]).unwrap();
        assert!(!penalised(&fits[0].coefficients), "{problem}");
        assert!(penalised(&fits[1].coefficients), "{problem}");
    });
}

#[test]
fn a_ratio_is_a_share_of_the_largest_correlation() {
    let model = Model::lasso().strength(Strength::Ratio(0.25)).intercept(false);
    let problem = Random::new(2).plain_problem(30, 12, model);
    let pull = |j: usize| (0..30).map(|i| problem.a[(i, j)] * problem.target[i]).sum::<f64>().abs();
    let fit = problem.fit(&settings(1e-9));
    assert!(matches!(fit.strength, Strength::Lambda(_)));
    assert_close(&[fit.strength.value()], &[0.25 * (0..12).map(pull).fold(0.0, f64::max)], 1e-14);
}

#[test]
fn every_point_of_a_path_is_optimal() {
    for_seeds(50, |random| {
        let (rows, cols) = random.pick(&[(70, 15), (40, 200)]);
        let mut problem = random.convex_problem(rows, cols);
        problem.model.bounds = None;
        let settings = random.auto_settings(1e-7);
        Storage::any(random).lend(&problem.a, |matrix| {
            let mut solver = Solver::new(problem.data(matrix), &problem.model, &settings).unwrap();
            let mut grid = solver.grid(8, 1e-2).unwrap();
            assert_close(&[grid[7].value()], &[1e-2 * grid[0].value()], 1e-12);
            if random.chance(0.3) {
                random.shuffle(&mut grid);
            }
            let fits = solver.path(&grid).unwrap();
            assert_eq!(Vec::from_iter(fits.iter().map(|fit| fit.strength)), grid);
            fits.iter().for_each(|fit| problem.assert_solved(fit, 1e-7));
        });
    });
}

#[test]
fn a_cancelled_path_ends_with_the_unfinished_fit() {
    let problem = Random::new(3).plain_problem(40, 30, Model::lasso());
    let mut solver = problem.solver(&settings(1e-9));
    let grid = solver.grid(6, 0.01).unwrap();
    let cancel_at_3 =
        |place, _: &_| if place == 3 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let fits = solver.path_observed(&grid, cancel_at_3).unwrap();
    let statuses: Vec<Status> = fits.iter().map(|fit| fit.report.status).collect();
    assert_eq!(statuses, [[Status::Converged; 3].as_slice(), &[Status::Cancelled]].concat());
}
