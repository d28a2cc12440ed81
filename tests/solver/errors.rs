//! Bad input gets an error of the right kind that names the cause.

use rnbpg::{
    Data, Error, Instance, Loss, Matrix, Method, Model, Partition, Regularizer, Result, Sampling,
    Settings, Strength,
};

use crate::support::*;

#[track_caller]
fn assert_refused<T>(result: Result<T>, kind: &str, words: &str) {
    let Err(error) = result else { panic!("accepted, where \"{words}\" was expected") };
    let found = match error {
        Error::Shape { .. } => "shape",
        Error::NotFinite(_) => "not finite",
        Error::Setting { .. } => "setting",
        Error::Matrix(_) => "matrix",
        Error::Target(_) => "target",
        _ => "unsupported",
    };
    assert!(found == kind && error.to_string().contains(words), "{found}: {error}");
}

/// Fits ten rows and three columns after `change`.
fn changed(loss: Loss, change: impl FnOnce(&mut Problem)) -> Result<rnbpg::Fit> {
    let mut problem = Random::new(0).plain_problem(10, 3, model(loss, Regularizer::L2, 1.0));
    change(&mut problem);
    problem.model.fit(problem.data(&problem.a), &settings(1e-6))
}

#[test]
fn bad_samples_are_refused() {
    type Change = fn(&mut Problem);
    let cases: [(Change, &str, &str); 9] = [
        (|p| p.target.push(1.0), "shape", "the target: expected 10 values, found 11"),
        (|p| p.target[4] = f64::NAN, "not finite", "entry 4 of the target"),
        (|p| p.target[4] = 1e200, "target", "too large"),
        (|p| p.weights = Some(vec![1.0; 3]), "shape", "weights"),
        (|p| p.weights = Some(vec![-1.0; 10]), "setting", "weight must be 0 or more"),
        (|p| p.weights = Some(vec![0.0; 10]), "setting", "all zero"),
        (|p| p.offset = Some(vec![f64::INFINITY; 10]), "not finite", "offset"),
        (|p| p.a[(2, 1)] = 1e200, "matrix", "column 1"),
        (|p| p.a.truncate(10, 0), "matrix", "no columns"),
    ];
    for (change, kind, words) in cases {
        assert_refused(changed(Loss::Squared, change), kind, words);
    }
    let no_rows = changed(Loss::Squared, |p| (p.a.truncate(0, 3), p.target.clear()).0);
    assert_refused(no_rows, "matrix", "no rows");
}

#[test]
fn a_target_that_does_not_suit_the_loss_is_refused() {
    for loss in [Loss::Logistic, Loss::Hinge, Loss::SquaredHinge] {
        assert_refused(changed(loss, |p| p.target.fill(1.0)), "target", "single class");
        assert_refused(changed(loss, |p| p.target[5] = 3.0), "target", "more than two");
        let only_one =
            |p: &mut Problem| p.weights = Some(p.target.iter().map(|y| y - 2.0).collect());
        assert_refused(changed(loss, only_one), "target", "single class");
    }
    assert_refused(changed(Loss::Poisson, |p| p.target[0] = -1.0), "target", "0 or more");
    assert_refused(changed(Loss::Poisson, |p| p.target.fill(0.0)), "target", "all counts are 0");
}

#[test]
fn an_entry_that_is_not_finite_is_found_in_every_storage() {
    for_seeds(150, |random| {
        let mut problem = random.convex_problem(13, 9);
        let (row, column) = (random.count(0, 12), random.count(0, 8));
        problem.a[(row, column)] = random.pick(&[f64::NAN, f64::INFINITY, f64::NEG_INFINITY]);
        let fit = |matrix: Matrix<'_>| problem.model.fit(problem.data(matrix), &settings(1e-6));
        let error = Storage::any(random).lend(&problem.a, fit).unwrap_err();
        let names = [format!("row {row}"), format!("column {column}")];
        let is_named = names.iter().all(|name| error.to_string().contains(name));
        assert!(matches!(error, Error::NotFinite(_)) && is_named, "{names:?}: {error}: {problem}");
    });
}

#[test]
fn malformed_arrays_are_refused() {
    let fit = |offsets: &[i32], indices: &[i32], is_one_based: bool| {
        let matrix = Matrix::csc(3, 2, offsets, indices, &[1.0, 2.0, 3.0])?;
        let matrix = if is_one_based { matrix.one_based() } else { matrix };
        assert!(matrix.times(&[1.0; 2]).is_err() && matrix.transpose().times(&[1.0; 3]).is_err());
        Model::lasso().fit(Data::new(matrix, &[1.0, 2.0, 4.0]), &Settings::default())
    };
    assert_refused(fit(&[0, 3], &[0, 1, 2], false), "shape", "offsets");
    assert_refused(fit(&[0, 1, 2], &[0, 1], false), "shape", "values");
    assert_refused(fit(&[0, 1, 4], &[0, 1, 2], false), "matrix", "offsets");
    assert_refused(fit(&[0, 4, 3], &[0, 1, 2], false), "matrix", "decrease");
    assert_refused(fit(&[0, -1, 3], &[0, 1, 2], false), "matrix", "decrease");
    assert_refused(fit(&[0, 1, 3], &[0, 1, 3], false), "matrix", "position 2");
    assert_refused(fit(&[0, 1, 3], &[0, -1, 2], false), "matrix", "position 1");
    assert_refused(fit(&[0, 1, 3], &[1, 2, 3], true), "matrix", "offsets");
    assert_refused(fit(&[1, 2, 4], &[0, 1, 2], true), "matrix", "position 0");
    assert_refused(Matrix::column_major(&[0.0; 5], 3, 2, 3), "shape", "expected 6");
    assert_refused(Matrix::row_major(&[0.0; 6], 2, 3, 2), "matrix", "leading dimension");
    assert_refused(Matrix::column_major(&[0.0; 6], 2, usize::MAX, 2), "shape", "the matrix");
}

#[test]
fn bad_models_are_refused() {
    let (lasso, svm) = (Model::lasso, || Model::new(Loss::Hinge, Regularizer::L2));
    let squared = |regularizer| Model::new(Loss::Squared, regularizer);
    let grouped = || squared(Regularizer::Group { groups: vec![4, 4, 9] });
    let cases = [
        (lasso().strength(Strength::Lambda(-1.0)), "setting", "lambda"),
        (lasso().strength(Strength::Alpha(f64::NAN)), "setting", "alpha"),
        (lasso().strength(Strength::Ratio(f64::INFINITY)), "setting", "ratio"),
        (squared(Regularizer::L2).strength(Strength::Ratio(0.1)), "unsupported", "l2"),
        (Model::new(Loss::Huber { delta: 0.0 }, Regularizer::L1), "setting", "delta"),
        (Model::new(Loss::Cauchy { scale: -1.0 }, Regularizer::L1), "setting", "scale"),
        (Model::new(Loss::SmoothedHinge { smoothing: 0.0 }, Regularizer::L2), "setting", "smooth"),
        (squared(Regularizer::ElasticNet { l1_ratio: 1.5 }), "setting", "l1 ratio"),
        (squared(Regularizer::Mcp { gamma: 0.0 }), "setting", "gamma"),
        (squared(Regularizer::Scad { gamma: 1.0 }), "setting", "gamma"),
        (squared(Regularizer::Group { groups: vec![0] }), "shape", "groups"),
        (grouped().penalty_factors(vec![1.0, 2.0, 1.0]), "unsupported", "group 4"),
        (grouped().bounds(vec![0.0; 3], vec![1.0; 3]), "unsupported", "bounds"),
        (lasso().penalty_factors(vec![1.0]), "shape", "factors"),
        (lasso().penalty_factors(vec![1.0, f64::NAN, 1.0]), "setting", "factor"),
        (lasso().bounds(vec![0.0; 3], vec![1.0; 2]), "shape", "upper bounds"),
        (lasso().bounds(vec![2.0; 3], vec![1.0; 3]), "setting", "bounds"),
        (lasso().bounds(vec![-2.0; 3], vec![-1.0; 3]).positive(true), "setting", "bounds"),
        (lasso().bounds(vec![1.0; 3], vec![2.0; 3]), "unsupported", "rules out zero"),
        (Model::new(Loss::Hinge, Regularizer::L0), "unsupported", "hinge"),
        (Model::new(Loss::Hinge, Regularizer::Group { groups: vec![0; 3] }), "unsupported", "kink"),
        (svm().strength(Strength::Lambda(0.0)), "setting", "lambda"),
    ];
    for (model, kind, words) in cases {
        assert_refused(changed(Loss::Logistic, |problem| problem.model = model), kind, words);
    }
}

#[test]
fn bad_settings_are_refused() {
    let (auto, paper) = (Settings::default, || Settings::default().method(Method::Rnbpg));
    let drawn =
        |given: &[f64]| paper().block_size(1).sampling(Sampling::Probabilities(given.into()));
    let cases = [
        (auto().tolerance(-1.0), "setting", "tolerance"),
        (auto().tolerance(f64::NAN), "setting", "tolerance"),
        (auto().target_objective(f64::NAN), "setting", "target objective"),
        (auto().block_size(0), "setting", "block size"),
        (auto().threads(0), "setting", "threads"),
        (auto().trace_every(0), "setting", "trace"),
        (auto().memory(usize::MAX), "setting", "memory"),
        (auto().sampling(Sampling::Lipschitz), "unsupported", "auto"),
        (paper().growth(1.0), "setting", "growth"),
        (paper().sufficient_decrease(0.0), "setting", "decrease"),
        (paper().curvature_clip(2.0, 1.0), "setting", "highest curvature"),
        (drawn(&[1.0, 0.0]), "setting", "probability"),
        (drawn(&[1.0; 3]), "shape", "probabilities"),
        (paper().blocks(Partition::from_labels([0, 1])), "shape", "partition"),
        (paper().blocks(Partition::from_labels([0, 1, 1])), "unsupported", "split"),
        (auto().method(Method::Rbcd), "unsupported", "Lipschitz"),
    ];
    let grouped = model(Loss::Poisson, Regularizer::Group { groups: vec![0, 0, 1] }, 0.1);
    let problem = Random::new(0).plain_problem(10, 3, grouped);
    for (settings, kind, words) in cases {
        assert_refused(problem.model.fit(problem.data(&problem.a), &settings), kind, words);
    }
}

#[test]
fn extreme_settings_are_no_trouble() {
    let problem = Random::new(0).plain_problem(30, 5, model(Loss::Squared, Regularizer::L1, 1.0));
    for method in [Method::Auto, Method::Rnbpg] {
        let settings = settings(1e-6).method(method).block_size(usize::MAX).threads(usize::MAX);
        let settings = settings.gram_limit(usize::MAX).max_epochs(u64::MAX).trace_every(u64::MAX);
        let settings = settings.growth(1.0 + f64::EPSILON).curvature_clip(1e-300, 1e-299);
        problem.assert_solved(&problem.fit(&settings), 1e-6);
    }
}

#[test]
fn bad_partitions_grids_and_instances_are_refused() {
    assert_refused(Partition::from_parts([vec![0], vec![]]), "setting", "size");
    assert_refused(Partition::from_parts([vec![0, 1], vec![1]]), "setting", "unique");
    assert_refused(Partition::from_parts([vec![0, 2]]), "setting", "below");
    assert_refused(Instance::generate(0, 5, 1, 1.0, 0), "setting", "shape");
    assert_refused(Instance::generate(5, 5, 6, 1.0, 0), "setting", "nonzeros");
    assert_refused(Instance::generate(usize::MAX, 5, 1, 1.0, 0), "matrix", "memory");
    let problem = Random::new(0).plain_problem(10, 3, Model::lasso());
    let mut solver = problem.solver(&Settings::default());
    assert_refused(solver.grid(0, 0.1), "setting", "length");
    assert_refused(solver.grid(5, 0.0), "setting", "ratio");
    assert_refused(solver.path(&[Strength::Lambda(-1.0)]), "setting", "lambda");
    assert_refused(solver.warm_start(&[0.0; 3], f64::NAN, None), "not finite", "intercept");
    solver.warm_start(&[1e300; 3], 0.0, None).unwrap();
    assert_refused(solver.solve(), "not finite", "starting point");
    problem.assert_solved(&solver.solve().unwrap(), 1e-6);
}
