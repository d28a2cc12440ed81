//! Solves from AᵀA and Aᵀb, judged on the rows that they came from.

use rnbpg::faer::{Mat, mat};
use rnbpg::{Fit, GramData, Loss, Model, Regularizer, Result, Settings, Solver, Status, Strength};

use crate::support::{Problem, Random, Storage, assert_close, for_seeds, model, settings};

struct Products {
    gram: Mat<f64>,
    correlations: Vec<f64>,
    norm_sq: f64,
    samples: f64,
}

impl Products {
    fn of(problem: &Problem) -> Self {
        let (a, b) = (&problem.a, &problem.target[..]);
        let dot = |one: &[f64], other: &[f64]| -> f64 {
            (0..b.len()).map(|i| problem.weight(i) * one[i] * other[i]).sum()
        };
        Self {
            gram: Mat::from_fn(a.ncols(), a.ncols(), |j, k| {
                dot(a.col_as_slice(j), a.col_as_slice(k))
            }),
            correlations: (0..a.ncols()).map(|j| dot(a.col_as_slice(j), b)).collect(),
            norm_sq: dot(b, b),
            samples: problem.total_weight(),
        }
    }

    fn without_norm(&self) -> GramData<'_> {
        GramData::new(&self.gram, &self.correlations).samples(self.samples)
    }

    fn data(&self) -> GramData<'_> {
        self.without_norm().target_norm_sq(self.norm_sq)
    }
}

fn fit(data: GramData<'_>, model: &Model, settings: &Settings) -> Result<Fit> {
    Solver::from_gram(data, model, settings)?.solve()
}

/// Least squares, tall or wide, with anything that a Gram matrix takes.
fn draw(random: &mut Random, regularizer: impl Fn(&mut Random, usize) -> Regularizer) -> Problem {
    let (rows, cols) = (random.count(20, 90), random.count(1, 70));
    let model = Model::new(Loss::Squared, regularizer(random, cols));
    let mut problem = random.problem(rows, cols, model);
    (problem.model.intercept, problem.model.standardize, problem.offset) = (false, false, None);
    problem
}

fn lasso(lambda: f64) -> Model {
    model(Loss::Squared, Regularizer::L1, lambda).intercept(false)
}

#[test]
fn every_convex_penalty_agrees_with_the_rows() {
    for_seeds(200, |random| {
        let (problem, tolerance) =
            (draw(random, Random::convex_regularizer), random.pick(&[1e-4, 1e-10]));
        let (products, best) = (Products::of(&problem), problem.fit(&settings(1e-13)));
        let found = fit(products.data(), &problem.model, &settings(tolerance)).unwrap();
        problem.assert_solved(&found, tolerance);
        problem.assert_gap_holds(&found, &best);
        let early = fit(products.data(), &problem.model, &settings(0.0).max_epochs(2)).unwrap();
        problem.assert_gap_holds(&early, &best);
    });
}

#[test]
fn without_the_norm_of_b_only_a_constant_is_missing() {
    for_seeds(200, |random| {
        let problem = draw(random, Random::convex_regularizer);
        let products = Products::of(&problem);
        let mut found = fit(products.without_norm(), &problem.model, &settings(1e-8)).unwrap();
        let is_mean = matches!(found.strength, Strength::Alpha(_));
        found.report.objective +=
            0.5 * products.norm_sq / if is_mean { products.samples } else { 1.0 };
        problem.assert_solved(&found, 1e-8);
        problem.assert_gap_holds(&found, &problem.fit(&settings(1e-13)));
    });
}

#[test]
fn a_nonconvex_penalty_reaches_a_stationary_point() {
    for_seeds(40, |random| {
        let problem = draw(random, |random, _| random.concave_regularizer());
        let found = fit(Products::of(&problem).data(), &problem.model, &settings(1e-7)).unwrap();
        problem.assert_solved(&found, 1e-10);
    });
}

#[test]
fn nearly_equal_columns_without_a_penalty_are_solved_or_stall() {
    for (apart, status) in [
        (0.0, Status::Converged),
        (1e-2, Status::Converged),
        (1e-6, Status::Stalled),
        (1e-8, Status::Stalled),
    ] {
        let mut problem = Random::new(1).plain_problem(50, 8, lasso(0.0));
        (0..50).for_each(|i| problem.a[(i, 1)] = problem.a[(i, 0)] + apart * problem.a[(i, 1)]);
        let products = Products::of(&problem);
        for data in [products.data(), products.without_norm()] {
            let found = fit(data, &problem.model, &settings(1e-6)).unwrap();
            assert_eq!(found.report.status, status, "{apart:e}: {:?}", found.report);
            if apart != 1e-8 {
                problem.assert_gap_holds(&found, &problem.fit(&settings(1e-13)));
            }
        }
    }
}

#[test]
fn a_path_has_the_rows_grid_and_answers() {
    let problem = Random::new(2).plain_problem(500, 450, lasso(0.0).strength(Strength::Alpha(1.0)));
    let products = Products::of(&problem);
    let mut solver = Solver::from_gram(products.data(), &problem.model, &settings(1e-9)).unwrap();
    let grids =
        [solver.grid(5, 0.01), problem.solver(&settings(1e-9)).grid(5, 0.01)].map(Result::unwrap);
    assert_close(&[grids[0][4].value()], &[grids[1][4].value()], 1e-9);
    solver.path(&grids[0]).unwrap().iter().for_each(|fit| problem.assert_solved(fit, 1e-9));
}

#[test]
fn the_matrix_may_be_stored_in_any_way() {
    // Whole numbers, whose products `f32` holds.
    let mut problem = Random::new(3).plain_problem(30, 12, lasso(5.0));
    problem
        .a
        .col_iter_mut()
        .flat_map(|column| column.iter_mut())
        .for_each(|a| *a = (2.0 * *a).round());
    let products = Products::of(&problem);
    for storage in Storage::all() {
        let found = storage.lend(&products.gram, |gram| {
            let data = GramData::new(gram, &products.correlations).target_norm_sq(products.norm_sq);
            fit(data, &problem.model, &settings(1e-10)).unwrap()
        });
        problem.assert_solved(&found, 1e-10);
    }
}

#[test]
fn products_that_no_data_has_are_named() {
    let refuse = |gram: Mat<f64>, correlations: &[f64], norm_sq: Option<f64>, words: &str| {
        let data = GramData::new(&gram, correlations).target_norm_sq(norm_sq);
        let error = fit(data, &lasso(0.1), &settings(1e-6)).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    };
    let (ones, unit) = (&[1.0, 1.0], || mat![[1.0, 0.0], [0.0, 1.0]]);
    refuse(mat![[1.0, 0.0]], ones, None, "1 × 2");
    refuse(Mat::new(), &[], None, "0 × 0");
    refuse(unit(), &[1.0], None, "A'b: expected 2 values");
    refuse(unit(), &[1.0, f64::NAN], None, "entry 1 of A'b");
    refuse(unit(), ones, Some(-1.0), "squared norm of b must be");
    refuse(unit(), ones, Some(1.9), "at least 1.99");
    refuse(mat![[1.0, f64::NAN], [0.0, 1.0]], ones, None, "NaN");
    refuse(mat![[1.0, 0.0], [0.5, 1.0]], ones, None, "both triangles");
    refuse(mat![[1.0, 0.0], [0.0, -1.0]], ones, None, "diagonal entry 1");
    refuse(mat![[1.0, 2.0], [2.0, 1.0]], ones, None, "too large");
    refuse(mat![[1.0, 0.0], [0.0, 0.0]], ones, None, "entry 1 of A'b");
    let apart = Mat::from_fn(3, 3, |j, k| if j == k { 1.0 } else { -0.500001 });
    refuse(apart, &[0.0; 3], None, "positive semidefinite");
    for norm_sq in [None, Some(100.0)] {
        refuse(mat![[1.0, 1.0], [1.0, 1.0]], &[1.0, 1.1], norm_sq, "not in the range");
    }
}

#[test]
fn what_needs_the_rows_is_named() {
    let (gram, settings) = (mat![[2.0]], settings(1e-6));
    let data = GramData::new(&gram, &[1.0]);
    let mut solver = Solver::from_gram(data, &lasso(0.1), &settings).unwrap();
    let refused = |model: Model| fit(data, &model, &settings).map(drop);
    for (outcome, words) in [
        (refused(Model::lasso()), "an intercept"),
        (refused(lasso(0.1).standardize(true)), "standardizing"),
        (refused(model(Loss::Poisson, Regularizer::L1, 0.1)), "other than the squared"),
        (refused(lasso(0.1).strength(Strength::Alpha(0.1))), "number of samples"),
        (solver.set_strength(Strength::Alpha(0.1)), "number of samples"),
        (solver.set_target(&[1.0]), "a new target"),
    ] {
        assert!(outcome.unwrap_err().to_string().contains(words), "{words}");
    }
    assert_close(&solver.solve().unwrap().coefficients, &[0.45], 1e-12);
}
