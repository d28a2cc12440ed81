//! The names at the crate's root.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rnbpg::Strength::{Alpha, Lambda, Ratio};
use rnbpg::{
    Advance, Checkpoints, Classes, Criterion, CrossValidation, Data, Error, FirstCurvature, Fit,
    Grid, Instance, Loss, Matrix, Measure, Method, Minimum, Mismatch, Model, Partition, Penalty,
    Predictions, Predictor, Profile, ProfileError, Progress, Regularizer, Report, Result, Rule,
    Sampling, Settings, Smooth, Solver, Split, Stage, Status, Sweep, Trained, Trainer, Trial,
    Tuning, Validation, available_threads, faer, minimize, minimize_observed, sprs,
};
use serde_json::json;

use super::support::*;

#[test]
fn a_fit_and_its_report() -> Result<()> {
    let fit: Fit = lasso().fit(data(), &tight().threads(1).block_size(2).trace_every(1))?;
    assert_eq!(fit.nonzeros(), 2);
    assert_close(&fit.scores(matrix())?, &[22.0, 24.0, 16.0, 18.0]);
    let Fit { coefficients, intercept, dual, classes, strength, report, .. } = fit;
    assert_close(&coefficients, &LASSO);
    assert_eq!((dual, classes, strength), (None, None, Alpha(1.0)));
    let Report { status, criterion, objective, gap, stationarity, .. } = report;
    assert_eq!((status, criterion), (Status::Converged, Criterion::Gap));
    assert_close(&[intercept, objective, gap.unwrap(), stationarity], &[20.0, 5.125, 0.0, 0.0]);
    let work: (u64, f64, f64, usize) =
        (report.iterations, report.epochs, report.seconds, report.block_size);
    assert!(work.1 >= 0.0 && work.2 >= 0.0 && work.3 >= 1);
    assert!(report.threads == 1 && available_threads() >= 1);
    let Progress { iterations, epochs, seconds, objective, gap, .. } =
        *report.trace.last().unwrap();
    assert!(iterations <= work.0 && epochs <= work.1 && seconds <= work.2);
    assert_close(&[objective, gap.unwrap()], &[5.125, 0.0]);
    Ok(())
}

#[test]
fn every_penalty() -> Result<()> {
    let groups = || vec![0, 0, 1];
    for (penalty, expected) in [
        (Regularizer::L1, LASSO),
        (Regularizer::L2, [2.0, -1.0, 0.25]),
        (Regularizer::ElasticNet { l1_ratio: 0.25 }, [3.75 / 1.75, -1.0, 0.25 / 1.75]),
        (Regularizer::Group { groups: groups() }, [2.73509, -1.36754, 0.0]),
        (Regularizer::SparseGroup { groups: groups(), l1_ratio: 0.25 }, [2.78885, -1.30146, 0.0]),
        (Regularizer::Mcp { gamma: 5.0 }, [3.75, -1.25, 0.0]),
        (Regularizer::Scad { gamma: 5.0 }, [11.0 / 3.0, -1.0, 0.0]),
        (Regularizer::L0, [4.0, -2.0, 0.0]),
    ] {
        assert_eq!(penalty.is_ridge(), penalty == Regularizer::L2);
        let model = Model::new(Loss::Squared, penalty).strength(Alpha(1.0));
        let fit = model.fit(data(), &tight())?;
        assert_close(&fit.coefficients, &expected);
        assert_eq!(model.is_convex(), fit.report.criterion == Criterion::Gap);
    }
    Ok(())
}

#[test]
fn every_loss() -> Result<()> {
    for (loss, first, objective, is_hinge) in [
        (Loss::Squared, 1.0 / 6.0, 1.0 / 12.0, false),
        (Loss::Huber { delta: 0.2 }, 0.1, 0.07, false),
        (Loss::Cauchy { scale: 2.0 }, 0.16358, 0.08256, false),
        (Loss::Poisson, 0.20053, 0.79651, false),
        (Loss::Logistic, 0.22232, 0.63758, false),
        (Loss::Hinge, 0.5, 0.75, true),
        (Loss::SmoothedHinge { smoothing: 2.0 }, 0.2, 0.2, true),
        (Loss::SquaredHinge, 0.5, 0.5, true),
    ] {
        let model = Model::new(loss, Regularizer::L2).strength(Alpha(2.0));
        let fit = model.fit(Data::new(matrix(), &BINARY), &tight())?;
        assert_close(&fit.coefficients, &[first, 0.0, 0.0]);
        assert_close(&[fit.report.objective], &[objective]);
        assert_eq!((loss.is_hinge(), fit.dual.is_some()), (is_hinge, is_hinge));
        assert_eq!(loss.is_classification(), is_hinge || loss == Loss::Logistic);
        assert_eq!(fit.classes, loss.is_classification().then_some([0.0, 1.0]));
    }
    Ok(())
}

#[test]
fn the_parts_of_a_model_and_of_data() -> Result<()> {
    let Model { loss, regularizer, strength, intercept, standardize, positive, .. } =
        Model::lasso();
    assert_eq!((loss, regularizer, strength), (Loss::Squared, Regularizer::L1, Ratio(0.01)));
    assert_eq!((intercept, standardize, positive, strength.value()), (true, false, false, 0.01));
    assert_eq!((Model::lasso().penalty_factors, Model::lasso().bounds), (None, None));
    assert_eq!(Model::lasso().split_for(Method::Auto), Split::Rows);
    assert_eq!(Model::new(Loss::Hinge, Regularizer::L2).split_for(Method::Rnbpg), Split::Columns);

    let (doubled, offset) = (X.map(|x| 2.0 * x), &X[..4]);
    let doubled = Data::new(Matrix::column_major(&doubled, 4, 3, 4)?, &Y);
    let full = data().weights(&[2.0; 4]).offset(offset);
    let Data { matrix, target, weights, offset: known, .. } = full;
    assert_eq!(
        (matrix.rows(), target, weights, known),
        (4, &Y[..], Some(&[2.0; 4][..]), Some(offset))
    );
    for (model, data, expected) in [
        (lasso().strength(Lambda(4.0)), data(), [3.0, -1.0, 0.0, 20.0]),
        (lasso().strength(Ratio(0.25)), data(), [3.0, -1.0, 0.0, 20.0]),
        (lasso().intercept(false), data(), [3.0, -1.0, 0.0, 0.0]),
        (lasso().positive(true), data(), [3.0, 0.0, 0.0, 20.0]),
        (lasso().penalty_factors(vec![2.0, f64::INFINITY, 0.0]), data(), [2.0, 0.0, 0.5, 20.0]),
        (lasso().bounds(vec![-0.5; 3], vec![2.0; 3]), data(), [2.0, -0.5, 0.0, 20.0]),
        (lasso().standardize(true), doubled, [1.5, -0.5, 0.0, 20.0]),
        (lasso().strength(Lambda(8.0)), full, [2.0, -1.0, 0.0, 20.0]),
    ] {
        model.validate(3)?;
        let fit = model.fit(data, &tight())?;
        assert_close(&[&fit.coefficients[..], &[fit.intercept]].concat(), &expected);
    }
    Ok(())
}

#[test]
fn every_kind_of_matrix() -> Result<()> {
    let owned = faer::Mat::from_fn(4, 3, |row, column| X[4 * column + row]);
    let by_rows = Vec::from_iter((0..12).map(|k| owned[(k / 3, k % 3)] as f32));
    let (starts, rows) = (vec![0_usize, 4, 8, 12], [0_usize, 1, 2, 3].repeat(3));
    let compressed = sprs::CsMat::new_csc((4, 3), starts.clone(), rows.clone(), X.to_vec());
    let columns = [1_i32, 2, 3].repeat(4);
    for (matrix, is_sparse, is_by_columns) in [
        (Matrix::from(&owned), false, true),
        (Matrix::from(owned.as_ref()), false, true),
        (Matrix::row_major(&by_rows, 4, 3, 3)?, false, false),
        (Matrix::row_major(&X, 3, 4, 4)?.transpose(), false, true),
        (Matrix::from(&compressed), true, true),
        (Matrix::from(compressed.view()), true, true),
        (Matrix::csc(4, 3, &starts, &rows, &X)?, true, true),
        (Matrix::csr(4, 3, &[1_i64, 4, 7, 10, 13], &columns, &by_rows)?.one_based(), true, false),
    ] {
        assert_eq!((matrix.rows(), matrix.cols(), matrix.entries()), (4, 3, 12));
        assert_eq!((matrix.is_sparse(), matrix.is_by_columns()), (is_sparse, is_by_columns));
        assert_close(&matrix.times(&LASSO)?, &[2.0, 4.0, -4.0, -2.0]);
        assert_close(&lasso().fit(Data::new(matrix, &Y), &tight())?.coefficients, &LASSO);
    }
    Ok(())
}

#[test]
fn every_setting() -> Result<()> {
    let blocks = Partition::from_labels(["y", "x", "y"]);
    assert_eq!(blocks, Partition::from_parts([vec![1], vec![0, 2]])?);
    assert_eq!((blocks.count(), blocks.dimension(), blocks.part(1)), (2, 3, &[0, 2][..]));
    let paper = || tight().method(Method::Rnbpg);
    for settings in [
        tight().method(Method::Auto).gram_limit(0).seed(3).memory(4),
        tight().max_epochs(100_000).time_limit(Duration::from_secs(600)),
        paper().growth(1.5).sufficient_decrease(1e-3).curvature_clip(1e-6, 1e6),
        paper().first_curvature(FirstCurvature::AlongStep).sampling(Sampling::Uniform),
        paper().first_curvature(FirstCurvature::PreviousStep).sampling(Sampling::Lipschitz),
        paper().first_curvature(FirstCurvature::Lipschitz).sampling(Sampling::Permutation),
        paper().first_curvature(FirstCurvature::HalfOfLast),
        tight()
            .method(Method::Rbcd)
            .blocks(blocks)
            .sampling(Sampling::Probabilities(vec![3.0, 1.0])),
        tight().method(Method::RbcdLs),
    ] {
        settings.validate()?;
        let fit = lasso().fit(data(), &settings)?;
        assert_eq!(fit.report.status, Status::Converged);
        assert_close(&fit.coefficients, &LASSO);
    }
    Ok(())
}

#[test]
fn a_known_optimum_and_every_early_stop() -> Result<()> {
    let instance = Instance::generate(40, 80, 8, 1.0, 0)?;
    let Instance { matrix, target, solution, optimum, .. } = &instance;
    assert_eq!((matrix.shape(), target.len()), ((40, 80), 40));
    assert_eq!(solution.iter().filter(|&&x| x != 0.0).count(), 8);
    let fit = instance.model().fit(instance.data(), &tight())?;
    assert_close(&[fit.report.objective, instance.distance(&fit.coefficients)], &[*optimum, 0.0]);

    let slow = || tight().method(Method::Rbcd).block_size(80);
    for (settings, status) in [
        (slow().max_epochs(1), Status::MaxEpochs),
        (slow().time_limit(Duration::ZERO), Status::TimeLimit),
        (slow().target_objective(optimum + 0.1), Status::TargetReached),
    ] {
        assert_eq!(instance.model().fit(instance.data(), &settings)?.report.status, status);
    }
    let mut solver = Solver::new(instance.data(), &instance.model(), &slow())?;
    let cancelled = solver.solve_observed(|_: &Progress| ControlFlow::Break(()))?;
    assert_eq!(cancelled.report.status, Status::Cancelled);
    Ok(())
}

#[test]
fn names_in_json() {
    for (status, name) in [
        (Status::Converged, "converged"),
        (Status::Stalled, "stalled"),
        (Status::MaxEpochs, "max_epochs"),
        (Status::TimeLimit, "time_limit"),
        (Status::Cancelled, "cancelled"),
        (Status::TargetReached, "target_reached"),
    ] {
        assert_eq!((status.name(), &*status.to_string(), json!(status)), (name, name, json!(name)));
        assert_eq!(serde_json::from_value::<Status>(json!(name)).unwrap(), status);
    }
    let curvatures = [FirstCurvature::Lipschitz, FirstCurvature::HalfOfLast];
    let names = json!([["lipschitz", "half-of-last"], "stationarity", {"ratio": 0.5}]);
    let values = (curvatures, Criterion::Stationarity, Ratio(0.5));
    assert_eq!(json!(values), names);
    assert_eq!(serde_json::from_value(names).ok(), Some(values));
}

#[test]
fn bad_input_is_an_error_of_its_kind() {
    let refusal = |model: Model, target: &[f64]| {
        model.fit(Data::new(matrix(), target), &tight()).unwrap_err()
    };
    let Error::Shape { what, expected: 4, found: 3, .. } = refusal(lasso(), &Y[..3]) else {
        panic!("another error");
    };
    let Error::Setting { name, reason, .. } = refusal(lasso().strength(Alpha(-1.0)), &Y) else {
        panic!("another error");
    };
    assert!(![what, name, reason.as_str()].contains(&""));
    assert!(matches!(refusal(lasso(), &[f64::NAN; 4]), Error::NotFinite(_)));
    assert!(matches!(
        refusal(Model::new(Loss::Logistic, Regularizer::L1), &[1.0; 4]),
        Error::Target(_)
    ));
    let beyond = Matrix::csc(4, 1, &[0, 1], &[9], &[1.0]).and_then(|matrix| matrix.times(&[1.0]));
    assert!(matches!(beyond, Err(Error::Matrix(_))));
    let nonsense: Result<(), Error> = Measure::Misclassification.check(Loss::Squared);
    assert!(matches!(nonsense, Err(Error::Unsupported(_))));
}

#[test]
fn a_solver_solves_many_times() -> Result<()> {
    let mut solver = Solver::new(data(), &lasso(), &tight())?;
    let grid = solver.grid(3, 0.25)?;
    assert_close(&Vec::from_iter(grid.iter().map(|strength| strength.value())), &[4.0, 2.0, 1.0]);
    assert_close(&solver.path(&grid)?[1].coefficients, &[2.0, 0.0, 0.0]);
    let observer = |place: usize, _: &Progress| {
        assert!(place < 3);
        ControlFlow::Continue(())
    };
    assert_close(&solver.path_observed(&grid, observer)?[2].coefficients, &LASSO);
    solver.set_target(&Y.map(|y| -y))?;
    solver.set_strength(Lambda(12.0))?;
    assert_close(&solver.solve()?.coefficients, &[-1.0, 0.0, 0.0]);

    let svm = Model::new(Loss::Hinge, Regularizer::L2).strength(Lambda(16.0));
    let without_steps = tight().method(Method::Rbcd).max_epochs(0);
    let mut solver = Solver::new(Data::new(matrix(), &BINARY), &svm, &without_steps)?;
    solver.warm_start(&[0.25, 0.0, 0.0], 0.0, Some(&[1.0; 4]))?;
    let fit = solver.solve()?;
    assert_close(&fit.coefficients, &[0.25, 0.0, 0.0]);
    assert_close(&fit.dual.unwrap(), &[1.0; 4]);
    Ok(())
}

#[test]
fn classes_and_their_weights() -> Result<()> {
    let (target, names) = ([0.0, 0.0, 0.0, 1.0], ["fern".to_owned(), "moss".to_owned()]);
    let named = Classes::named(&target, None, &names)?;
    assert_eq!(
        (named.count(), named.values(), named.names()),
        (2, &[0.0, 1.0][..], Some(&names[..]))
    );
    assert_eq!((named.name(1), named.find("moss")), ("moss".to_owned(), Some(1)));
    let weighted = Classes::of(&[3.0, 5.0, 7.0, 5.0], Some(&[0.0, 1.0, 1.0, 1.0]))?;
    assert_eq!((weighted.position(7.0), weighted.position(3.0)), (Some(1), None));
    let data = Data::new(matrix(), &target);
    assert_close(&named.balanced(data)?, &[2.0 / 3.0, 2.0]);
    assert_close(&named.weigh(data, &[2.0, 5.0])?, &[2.0, 2.0, 2.0, 5.0]);
    Ok(())
}

#[test]
fn a_trainer_fits_several_classes() -> Result<()> {
    let (identity, target) = (faer::Mat::<f64>::identity(3, 3), [5.0, 6.0, 7.0]);
    let classes = Classes::of(&target, None)?;
    // Each coefficient is ±w, where 4w = 1 / (1 + exp(w)).
    let (model, w) = (Model::new(Loss::Logistic, Regularizer::L2).intercept(false), 0.11766);
    let mut trainer =
        Trainer::new(Data::new(&identity, &target), Some(&classes), &model, &tight())?;
    let observer = |&Advance { finished, total, current, .. }: &Advance| {
        assert!(finished <= total && current.is_none_or(|now: Progress| now.objective > 0.0));
        ControlFlow::Continue(())
    };
    let mut trained: Trained = trainer.train(Lambda(4.0), observer)?;
    trained.gather(&tight());
    assert_eq!((trained.status(), trained.strength), (Status::Converged, Lambda(4.0)));
    assert_close(&[trained.objective(), trained.gap().unwrap()], &[5.97361, 0.0]);
    assert_eq!(trained.reports.len(), 3);

    let predictor: &Predictor = &trained.predictor;
    assert_eq!((predictor.loss(), predictor.width(), predictor.nonzeros()), (Loss::Logistic, 3, 9));
    assert_eq!(predictor.classes(), Some(&classes));
    assert_close(&predictor.rules()[1].dense(3)?, &[-w, w, -w]);
    let predictions: Predictions<'_> = predictor.predict(&identity, None)?;
    assert_close(predictions.scores().next().unwrap(), &[w, -w, -w]);
    assert_eq!(Vec::from_iter(predictions.values()), target);
    assert_eq!(Vec::from_iter(predictions.classes().unwrap()), [0, 1, 2]);
    assert_close(
        &predictions.probabilities().unwrap().next().unwrap(),
        &[0.35997, 0.32001, 0.32001],
    );
    let wrong = predictions.error(Measure::Misclassification, &[5.0; 3], Some(&[2.0, 1.0, 1.0]))?;
    assert_close(&[wrong], &[0.5]);
    Ok(())
}

#[test]
fn a_trainer_follows_a_path() -> Result<()> {
    let mut trainer = Trainer::new(data(), None, &lasso(), &tight())?;
    let strengths = trainer.strengths(&Grid::Automatic { count: 2, last_ratio: 0.25 })?;
    let path = trainer.path(&Grid::Given(strengths), go_on)?;
    assert_close(&[path[0].strength.value(), path[1].strength.value()], &[4.0, 1.0]);
    let predictions = path[1].predictor.predict(matrix(), Some(&[0.5, -0.5, -0.5, 0.5]))?;
    for (measure, error) in
        [(Measure::SquaredError, 2.0), (Measure::AbsoluteError, 1.0), (Measure::Loss, 1.0)]
    {
        measure.check(Loss::Squared)?;
        assert!(measure.name().starts_with("mean"));
        assert_close(&[predictions.error(measure, &Y, None)?], &[error]);
    }
    assert_eq!(Measure::usual_for(Loss::Hinge), Measure::Misclassification);
    Ok(())
}

#[derive(Debug, Default)]
struct Memory(Mutex<HashMap<Stage, Vec<Rule>>>);

impl Checkpoints for Memory {
    fn interval(&self) -> Duration {
        Duration::from_secs(600)
    }

    fn load(&self, stage: Stage) -> Result<Option<Vec<Rule>>, String> {
        Ok(self.0.lock().unwrap().get(&stage).cloned())
    }

    fn save(&self, stage: Stage, trained: &Trained) {
        self.0.lock().unwrap().insert(stage, trained.predictor.rules().to_vec());
    }
}

#[test]
fn a_trainer_starts_where_it_is_told() -> Result<()> {
    let rules = [Rule::new(&[1.0, 0.0, 2.0], 20.0)];
    let Rule { coefficients, intercept, dual, .. } = rules[0].clone();
    assert_eq!((coefficients, intercept, dual), (vec![(0, 1.0), (2, 2.0)], 20.0, None));
    let without_steps = tight().method(Method::Rbcd).max_epochs(0);
    let new = || Trainer::new(data(), None, &lasso(), &without_steps);
    let (mut warm, mut resumed) = (new()?, new()?);
    warm.warm_start(&rules)?;
    resumed.resume(&rules)?;
    let store = Memory(Mutex::new([(Stage::default(), rules.to_vec())].into()));
    for mut trainer in [warm, resumed, new()?.checkpoints(Some(Arc::new(store)))] {
        let trained = trainer.train(Alpha(1.0), go_on)?;
        assert_close(&trained.predictor.rules()[0].dense(3)?, &[1.0, 0.0, 2.0]);
    }
    Ok(())
}

#[test]
fn cross_validation() -> Result<()> {
    let (twice, target) = (faer::Mat::from_fn(8, 3, |i, j| X[4 * j + i % 4]), Y.repeat(2));
    let (store, halves) = (Arc::new(Memory::default()), vec![0, 0, 0, 0, 1, 1, 1, 1]);
    let grid = [Alpha(4.0), Alpha(1.0)];
    let run = |folds: CrossValidation| {
        let (data, grid) = (Data::new(&twice, &target), Grid::Given(grid.to_vec()));
        folds.run(data, None, &lasso(), &tight(), &grid, go_on)
    };
    let folds = CrossValidation::assigned(halves.clone()).measure(Measure::Loss);
    let found: Validation = run(folds.checkpoints(Some(store.clone())))?;
    assert_eq!((found.measure, &found.strengths[..]), (Measure::Loss, &grid[..]));
    assert_eq!((found.best(), found.one_standard_error()), (Some(1), Some(1)));
    assert_eq!((found.status(), found.assignment), (Status::Converged, halves));
    assert_eq!(found.fold_statuses, [[Status::Converged; 2]; 2]);
    assert_close(&found.errors, &[10.125, 1.125]);
    assert_close(&found.fold_errors[1], &[10.125, 1.125]);
    assert_close(&found.standard_errors, &[0.0, 0.0]);
    assert_close(&found.path[1].predictor.rules()[0].dense(3)?, &LASSO);
    let saved = store.0.lock().unwrap();
    assert!(
        saved.len() == 6 && saved.keys().any(|stage| (stage.fold, stage.place) == (Some(1), 1))
    );
    assert_eq!(run(CrossValidation::new(4))?.fold_errors.len(), 4);
    Ok(())
}

/// Four times the sum of the absolute values, with only the methods that a penalty must have.
struct Absolute;

impl Penalty for Absolute {
    fn value(&self, _group: usize, x: &[f64]) -> f64 {
        4.0 * x[0].abs()
    }

    fn prox(&self, _group: usize, curvature: f64, point: &mut [f64]) {
        point[0] -= point[0].clamp(-4.0 / curvature, 4.0 / curvature);
    }
}

/// Keeps the coordinates of each group equal.
struct Tied(Partition);

impl Penalty for Tied {
    fn groups(&self) -> Option<&Partition> {
        Some(&self.0)
    }

    fn value(&self, _group: usize, x: &[f64]) -> f64 {
        if x.iter().all(|other| (other - x[0]).abs() < 1e-9) { 0.0 } else { f64::INFINITY }
    }

    fn prox(&self, _group: usize, _curvature: f64, point: &mut [f64]) {
        point.fill(point.iter().sum::<f64>() / point.len() as f64);
    }

    fn change(&self, group: usize, _from: &[f64], to: &[f64]) -> f64 {
        self.value(group, to)
    }
}

/// 2‖x − (4, −2, ½)‖², kept as the difference.
struct Bowl([f64; 3]);

macro_rules! required_methods {
    () => {
        fn dimension(&self) -> usize {
            3
        }

        fn reset(&mut self, x: &[f64]) -> f64 {
            self.0 = [x[0] - 4.0, x[1] + 2.0, x[2] - 0.5];
            self.0.iter().map(|d| 2.0 * d * d).sum()
        }

        fn gradient(&mut self, block: &[usize], out: &mut [f64]) {
            block.iter().zip(out).for_each(|(&j, slope)| *slope = 4.0 * self.0[j]);
        }

        fn trial(&mut self, _block: &[usize], gradient: &[f64], step: &[f64]) -> f64 {
            gradient.iter().zip(step).map(|(slope, d)| (slope + 2.0 * d) * d).sum()
        }

        fn accept(&mut self, block: &[usize], step: &[f64]) {
            block.iter().zip(step).for_each(|(&j, d)| self.0[j] += d);
        }
    };
}

impl Smooth for Bowl {
    required_methods!();
}

/// The same, with its curvature known.
struct KnownBowl([f64; 3]);

impl Smooth for KnownBowl {
    required_methods!();

    fn lipschitz(&mut self, _block: &[usize]) -> Option<f64> {
        Some(4.0)
    }
}

#[test]
fn a_function_and_a_penalty_of_ones_own() -> Result<()> {
    let (settings, tied) = (Settings::default(), Tied(Partition::from_labels([0, 0, 1])));
    let Minimum { x, report, .. } = minimize(&mut Bowl([0.0; 3]), &Absolute, &[0.0; 3], &settings)?;
    assert_close(&x, &LASSO);
    assert_close(&[report.objective], &[20.5]);
    assert_eq!((report.criterion, report.gap), (Criterion::Stationarity, None));
    let rbcd = settings.clone().method(Method::Rbcd);
    let found = minimize_observed(&mut KnownBowl([0.0; 3]), &tied, &[0.0; 3], &rbcd, go_on)?;
    assert_close(&found.x, &[1.0, 1.0, 0.5]);
    let mut solver = Solver::new(data(), &Model::lasso(), &settings)?;
    assert_close(&solver.solve_with_penalty(&Absolute, go_on)?.coefficients, &LASSO);
    assert_close(&solver.solve_with_penalty(&tied, go_on)?.coefficients, &[1.0, 1.0, 0.5]);
    Ok(())
}

#[test]
fn a_sweep_chooses_among_its_trials() -> Result<()> {
    let sweep = Sweep::default().block_sizes([1, 2]).thread_counts([1]).repeats(1);
    let sweep = sweep.cutoff(f64::INFINITY);
    let tuning: Tuning = sweep.run(data(), &lasso(), &tight())?;
    assert!(tuning.automatic.is_finished() && !tuning.is_cancelled);
    let Trial { block_size, threads, status, seconds, epochs, gigabytes_per_second, .. } =
        tuning.trials[1];
    assert_eq!((block_size, threads, status), (2, 1, Status::Converged));
    assert!([seconds, epochs, gigabytes_per_second].iter().all(|&figure| figure >= 0.0));
    assert_eq!(
        tuning.best().map(|best| best.block_size),
        Some(tuning.profile.unwrap().block_size())
    );
    let cancelled =
        sweep.run_observed(data(), &lasso(), &tight(), |_: f64| ControlFlow::Break(()))?;
    assert!(cancelled.is_cancelled && cancelled.profile.is_none());
    Ok(())
}

#[test]
fn a_profile_is_saved_and_applied() -> Result<(), Box<dyn std::error::Error>> {
    let (folder, settings) = (Folder::new(), tight().method(Method::Rbcd));
    let profile = Profile::new(data(), &lasso(), &settings, 2, 1)?;
    profile.save(folder.path("made.json"))?;
    assert_eq!(Profile::load(folder.path("made.json"))?, profile);
    assert_eq!(Profile::from_json(&profile.to_json())?, profile);
    let (applied, mismatch) = profile.apply(data(), &lasso(), settings);
    assert_eq!((lasso().fit(data(), &applied)?.report.block_size, mismatch), (2, None));
    let mismatch: Option<Mismatch> = profile.apply(data(), &lasso(), tight()).1;
    assert!(mismatch.is_some());

    let Err(ProfileError::Io { path, cause, .. }) = Profile::load(folder.path("absent")) else {
        panic!("another result");
    };
    assert_eq!((path, cause.kind()), (folder.path("absent"), std::io::ErrorKind::NotFound));
    assert!(matches!(Profile::from_json("["), Err(ProfileError::Invalid(_))));
    Ok(())
}
