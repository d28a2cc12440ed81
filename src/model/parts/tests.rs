//! Problems split over simulated ranks, against the same problems in one process.

use std::ops::{ControlFlow, Range};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use faer::Mat;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::parallel::simulation::simulate;
use crate::parallel::{Ranks, Split};
use crate::{
    Checkpoints, CrossValidation, Data, Error, Grid, Loss, Matrix, Method, Model, Regularizer,
    Result, Rule, Settings, Solver, Stage, Status, Strength, Trained, Trainer,
};

/// Samples, or a part of them, stored in every way.
#[derive(Clone)]
struct Sample {
    dense: Mat<f64>,
    single: Mat<f32>,
    sparse: (Vec<u32>, Vec<u32>, Vec<f64>),
    target: Vec<f64>,
    weights: Vec<f64>,
}

impl Sample {
    /// Classes come in order, so that a rank may lack one. Column 0 has a large mean.
    fn draw(rows: usize, cols: usize, loss: Loss) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut noise = || f64::from(random.random_range(-1.0..1.0_f32));
        let level = |row: usize| 2.0 * row as f64 / rows as f64;
        let target = (0..rows).map(|row| match loss {
            Loss::Squared | Loss::Huber { .. } | Loss::Quantile { .. } => level(row) + noise(),
            Loss::Gamma | Loss::Cox { .. } => (3.0 * (level(row) + noise()).exp()).ceil(),
            Loss::Multinomial => (2.0 * level(row)).floor(),
            _ => level(row).floor(),
        });
        let target = target.collect();
        let entry = |row, col| match (col, noise()) {
            (0, noise) => 3.0 + level(row) + noise,
            (_, noise) => f64::from(noise.abs() > 0.5) * noise,
        };
        let single = Mat::from_fn(rows, cols, entry);
        let dense = Mat::from_fn(rows, cols, |i, j| f64::from(single[(i, j)] as f32));
        Self::new(dense, target, (0..rows).map(|row| (row % 4) as f64).collect())
    }

    fn new(dense: Mat<f64>, target: Vec<f64>, weights: Vec<f64>) -> Self {
        let mut sparse = (vec![0], Vec::new(), Vec::new());
        for row in dense.row_iter() {
            for (col, &value) in (0..).zip(row.iter()).filter(|(_, value)| **value != 0.0) {
                sparse.1.push(col);
                sparse.2.push(value);
            }
            sparse.0.push(sparse.1.len() as u32);
        }
        let single = Mat::from_fn(dense.nrows(), dense.ncols(), |i, j| dense[(i, j)] as f32);
        Self { dense, single, sparse, target, weights }
    }

    /// Of four ranks, the first has nothing.
    fn part(&self, ranks: &Ranks) -> Self {
        let (height, width) = self.dense.shape();
        let (rows, cols) = (own(ranks, Split::Rows, height), own(ranks, Split::Columns, width));
        let dense = self.dense.get(rows.clone(), cols).to_owned();
        Self::new(dense, self.target[rows.clone()].to_vec(), self.weights[rows].to_vec())
    }

    /// Two ranks store their parts as sparse, three as dense, and four each in another way.
    fn data(&self, ranks: &Ranks) -> Data<'_> {
        let ((rows, cols), (offsets, indices, values)) = (self.dense.shape(), &self.sparse);
        let matrix = match (ranks.count(), ranks.rank()) {
            (2, _) | (4, 2) => Matrix::csr(rows, cols, offsets, indices, values).unwrap(),
            (4, 3) => Matrix::from(&self.single),
            _ => Matrix::from(&self.dense),
        };
        Data::new(matrix, &self.target).weights(&self.weights)
    }
}

fn own(ranks: &Ranks, side: Split, length: usize) -> Range<usize> {
    let ranks = ranks.along(side);
    let cuts: &[usize] = match ranks.count() {
        1 => &[0, 10],
        2 => &[0, 4, 10],
        3 => &[0, 3, 3, 10],
        _ => &[0, 0, 1, 6, 10],
    };
    length * cuts[ranks.rank()] / 10..length * cuts[ranks.rank() + 1] / 10
}

fn on(ranks: &Ranks, settings: &Settings) -> Settings {
    Settings { ranks: ranks.clone(), ..settings.clone() }
}

fn train(sample: &Sample, model: &Model, settings: &Settings) -> Result<Trained> {
    let (ranks, mut model) = (&settings.ranks, model.clone());
    model.penalty_factors =
        model.penalty_factors.map(|all| all[own(ranks, Split::Columns, all.len())].to_vec());
    let part = sample.part(ranks);
    let mut trainer = Trainer::new(part.data(ranks), None, &model, settings)?;
    let mut trained = trainer.train(model.strength, |_| ControlFlow::Continue(()))?;
    trained.gather(settings);
    Ok(trained)
}

fn assert_as_alone(sample: &Sample, model: &Model, settings: &Settings, split: Split) {
    let settings = settings.clone().tolerance(1e-9);
    let (alone, what) =
        (train(sample, model, &settings).unwrap(), format!("{model:?} {settings:?}"));
    let scores = |trained: &Trained| -> Vec<f64> {
        let predictions = trained.predictor.predict(&sample.dense, None).unwrap();
        predictions.scores().flatten().copied().collect()
    };
    for count in [2, 3, 4] {
        let all = simulate(count, split, |ranks| train(sample, model, &on(&ranks, &settings)));
        let first = all[0].as_ref().unwrap();
        assert!(all.iter().all(|own| own.as_ref().unwrap().predictor == first.predictor), "{what}");
        assert_eq!(first.status(), Status::Converged, "{what}");
        if model.is_convex() {
            assert!((first.objective() / alone.objective() - 1.0).abs() < 2e-9, "{what}");
            let mut pairs = scores(first).into_iter().zip(scores(&alone));
            assert!(pairs.all(|(found, expected)| (found - expected).abs() < 5e-3), "{what}");
        }
    }
}

#[test]
fn split_rows_give_the_answer_of_one_process() {
    let groups = (0..12).map(|j| j / 3).collect();
    let models = [
        Model::lasso(),
        Model::lasso().intercept(false).positive(true),
        Model::lasso().standardize(true).penalty_factors((0..12).map(f64::from).collect()),
        Model::new(Loss::Squared, Regularizer::Group { groups }),
        Model::new(Loss::Squared, Regularizer::Mcp { gamma: 3.0 }),
        Model::new(Loss::Logistic, Regularizer::ElasticNet { l1_ratio: 0.5 }),
        Model::new(Loss::Poisson, Regularizer::L1),
        Model::new(Loss::Huber { delta: 0.3 }, Regularizer::L1).standardize(true),
        Model::new(Loss::SquaredHinge, Regularizer::L2),
        Model::new(Loss::Gamma, Regularizer::L1),
        Model::new(Loss::Quantile { quantile: 0.7 }, Regularizer::ElasticNet { l1_ratio: 0.5 }),
        Model::new(Loss::Cox { ties: crate::Ties::Efron }, Regularizer::L1),
        Model::new(Loss::Multinomial, Regularizer::ElasticNet { l1_ratio: 0.5 }),
        Model::new(Loss::Multinomial, Regularizer::L2),
    ];
    for model in models {
        for settings in [Settings::default(), Settings::default().gram_limit(0)] {
            assert_as_alone(&Sample::draw(60, 12, model.loss), &model, &settings, Split::Rows);
        }
    }
}

#[test]
fn a_wide_cox_model_on_split_rows_gives_the_answer_of_one_process() {
    let model = Model::new(Loss::Cox { ties: crate::Ties::Efron }, Regularizer::L1);
    let (sample, model) =
        (Sample::draw(40, 200, model.loss), model.strength(Strength::Ratio(0.02)));
    assert_as_alone(&sample, &model, &Settings::default(), Split::Rows);
}

#[test]
fn raw_units_and_a_light_outlier_on_split_rows_give_the_minimum_of_one_process() {
    let losses = [Loss::Squared, Loss::Huber { delta: 0.3 }, Loss::Logistic, Loss::SquaredHinge];
    let penalties = [(Regularizer::L1, 0.01), (Regularizer::L2, 1.0), (Regularizer::L1, 0.0)];
    for (loss, (regularizer, lambda)) in
        losses.into_iter().flat_map(|l| penalties.clone().map(|p| (l, p)))
    {
        let Sample { dense, target, mut weights, .. } = Sample::draw(90, 6, loss);
        let entry = |i: usize, j: usize| match (i, j) {
            (0, _) => 1e7,
            // Noise alone, so that the classes overlap.
            (_, 0) => 1.6e9 + 1024.0 * ((i * 37) % 23) as f64,
            _ => dense[(i, j)] * 64_f64.powi(j as i32 - 2),
        };
        weights[0] = 1e-40;
        let raw = Mat::from_fn(90, 6, |i, j| f64::from(entry(i, j) as f32));
        let model = Model::new(loss, regularizer).strength(Strength::Lambda(lambda));
        let (sample, settings) = (Sample::new(raw, target, weights), Settings::default());
        let least = train(&sample, &model, &settings).unwrap().objective();
        for count in [2, 3, 4] {
            let work = |ranks| train(&sample, &model, &on(&ranks, &settings)).unwrap();
            for own in simulate(count, Split::Rows, work) {
                assert_eq!(own.status(), Status::Converged, "{model:?} on {count}");
                assert!((own.objective() / least - 1.0).abs() < 2e-6, "{model:?} on {count}");
            }
        }
    }
}

#[test]
fn threaded_ranks_with_a_large_gram_matrix_keep_in_step() {
    let (sample, model) = (Sample::draw(1500, 400, Loss::Squared), Model::lasso());
    assert_as_alone(&sample, &model, &Settings::default().threads(2), Split::Rows);
}

#[test]
fn ranks_agree_on_sparse_products_that_only_some_could_form() {
    for (loss, split) in [(Loss::Squared, Split::Rows), (Loss::Hinge, Split::Columns)] {
        let Sample { dense, target, weights, .. } = Sample::draw(700, 700, loss);
        let thin = Mat::from_fn(700, 700, |i, j| dense[(i, j)] * f64::from((i + 7 * j) % 20 == 0));
        let (sample, model) =
            (Sample::new(thin, target, weights), Model::new(loss, Regularizer::L2));
        assert_as_alone(&sample, &model, &Settings::default(), split);
    }
}

#[test]
fn the_reference_methods_work_on_parts() {
    for method in [Method::Rnbpg, Method::Rbcd, Method::RbcdLs] {
        let lasso = Model::lasso().strength(Strength::Ratio(0.2));
        let svm = Model::new(Loss::SquaredHinge, Regularizer::L2).strength(Strength::Lambda(200.0));
        for model in [lasso, svm] {
            let (sample, split) = (Sample::draw(20, 6, model.loss), model.split_for(method));
            assert_as_alone(&sample, &model, &Settings::default().method(method), split);
        }
    }
}

#[test]
fn split_columns_give_the_svm_of_one_process() {
    for loss in [Loss::Hinge, Loss::SmoothedHinge { smoothing: 0.5 }] {
        let (sample, plain) = (Sample::draw(40, 20, loss), Model::new(loss, Regularizer::L2));
        let scaled =
            plain.clone().standardize(true).penalty_factors((1..21).map(f64::from).collect());
        for model in [plain.clone().intercept(false), plain, scaled] {
            assert_as_alone(&sample, &model, &Settings::default(), Split::Columns);
        }
    }
}

#[test]
fn a_sparse_svm_is_solved_on_gathered_working_sets_in_few_rounds() {
    let sample = Sample::draw(150, 400, Loss::Hinge);
    for split in [Split::Rows, Split::Columns] {
        for (loss, standardize) in
            [(Loss::Hinge, false), (Loss::Hinge, true), (Loss::SquaredHinge, false)]
        {
            let model = Model::new(loss, Regularizer::L2)
                .strength(Strength::Lambda(50.0))
                .standardize(standardize);
            // The smaller limit holds about half of the samples.
            for limit in [usize::MAX, 150_000] {
                let settings = Settings::default().gram_limit(limit);
                assert_as_alone(&sample, &model, &settings, split);
                simulate(2, split, |ranks| {
                    let part = sample.part(&ranks);
                    let mut solver =
                        Solver::new(part.data(&ranks), &model, &on(&ranks, &settings)).unwrap();
                    assert_eq!(solver.solve().unwrap().report.status, Status::Converged);
                    assert!(solver.shortcuts().contains(&"gathered working set"));
                    assert!(limit < usize::MAX || ranks.rounds() < 200, "{}", ranks.rounds());
                });
            }
        }
    }
}

#[test]
fn cross_validation_of_three_classes_has_the_folds_and_errors_of_one_process() {
    for (loss, split) in [(Loss::Logistic, Split::Rows), (Loss::SquaredHinge, Split::Columns)] {
        let (mut sample, model) = (Sample::draw(45, 10, loss), Model::new(loss, Regularizer::L2));
        sample.target[35..].fill(7.0);
        let validate = |ranks: Ranks| {
            let (part, settings) = (sample.part(&ranks), Settings::default().tolerance(1e-12));
            let (plan, grid) =
                (CrossValidation::new(3), Grid::Automatic { count: 2, last_ratio: 1e-3 });
            let (data, settings) = (part.data(&ranks), on(&ranks, &settings));
            let plan = plan.measure(crate::Measure::Loss);
            plan.run(data, None, &model, &settings, &grid, |_| ControlFlow::Continue(())).unwrap()
        };
        let (alone, all) = (validate(Ranks::default()), simulate(4, split, validate));
        let holders = if split == Split::Rows { &all[..] } else { &all[..1] };
        assert!(holders.iter().flat_map(|own| &own.assignment).eq(&alone.assignment));
        for own in &all {
            assert_eq!(own.errors.len(), 2);
            let mut pairs = own.errors.iter().zip(&alone.errors);
            assert!(pairs.all(|(found, expected)| (found / expected - 1.0).abs() < 1e-4));
        }
    }
}

#[test]
fn moments_of_split_rows_are_those_of_one_process() {
    let (sample, model) = (Sample::draw(4000, 8, Loss::Squared), Model::lasso().standardize(true));
    let validate = |ranks: Ranks| {
        let (part, settings) = (sample.part(&ranks), on(&ranks, &Settings::default()));
        let mut solver = Solver::new(part.data(&ranks), &model, &settings).unwrap();
        let grid = solver.grid(40, 1e-3).unwrap();
        let last = solver.path(&grid).unwrap()[39].report.objective;
        assert!(solver.shortcuts().contains(&"moments"));
        let (plan, grid) = (CrossValidation::new(3), Grid::Given(grid));
        let found = plan
            .run(part.data(&ranks), None, &model, &settings, &grid, |_| ControlFlow::Continue(()));
        [found.unwrap().errors, vec![last]].concat()
    };
    let alone = validate(Ranks::default());
    for own in [2, 4].into_iter().flat_map(|count| simulate(count, Split::Rows, validate)) {
        assert!(
            own.iter().zip(&alone).all(|(found, expected)| (found / expected - 1.0).abs() < 1e-6)
        );
    }
}

/// The one message that all ranks give after `spoil` has changed the input of rank 2.
fn refusal(split: Split, spoil: impl Fn(&mut Sample, &mut Model, &mut Settings) + Sync) -> String {
    let loss = if split == Split::Rows { Loss::Squared } else { Loss::Hinge };
    let sample = Sample::draw(30, 10, loss);
    let errors = simulate(4, split, |ranks| {
        let (mut part, mut model) = (sample.part(&ranks), Model::new(loss, Regularizer::L2));
        let mut settings = on(&ranks, &Settings::default());
        if ranks.rank() == 2 {
            spoil(&mut part, &mut model, &mut settings);
        }
        model.fit(part.data(&ranks), &settings).unwrap_err()
    });
    assert!(errors.iter().all(|error| *error == errors[0]), "{errors:?}");
    errors[0].to_string()
}

#[test]
fn bad_input_on_one_rank_is_one_error_on_all() {
    for split in [Split::Rows, Split::Columns] {
        let messages = [
            (refusal(split, |part, _, _| part.sparse.2[0] = f64::NAN), "NaN or infinite"),
            (refusal(split, |part, _, _| part.sparse.1[0] = 99), "invalid matrix"),
            (refusal(split, |part, _, _| part.target[1] = f64::NAN), "entry 1 of the target"),
            (refusal(split, |part, _, _| part.weights[1] = -1.0), "each sample weight"),
            (refusal(split, |part, _, _| part.target.clear()), "the target: expected"),
            (refusal(split, |_, _, settings| settings.tolerance = -1.0), "the tolerance"),
            (refusal(split, |_, model, _| model.strength = Strength::Alpha(-1.0)), "alpha"),
        ];
        for (message, cause) in messages {
            assert!(message.starts_with("on rank 2: ") && message.contains(cause), "{message}");
        }
    }
}

#[test]
fn ranks_that_describe_different_problems_are_refused() {
    let narrow = |part: &mut Sample, _: &mut Model, _: &mut Settings| {
        *part = Sample::draw(5, 9, Loss::Squared);
    };
    let messages = [
        (refusal(Split::Rows, narrow), "the number of columns"),
        (refusal(Split::Columns, narrow), "the number of rows"),
        (refusal(Split::Rows, |_, model, _| model.intercept = false), "the model"),
        (refusal(Split::Rows, |_, _, settings| settings.seed = Some(1)), "the settings"),
        (refusal(Split::Columns, |part, _, _| part.target[1] = 1.0), "the target and the weights"),
    ];
    for (message, name) in messages {
        assert_eq!(message, format!("{name} must be the same on every rank"));
    }
}

#[test]
fn a_split_that_does_not_suit_the_model_is_refused() {
    for (loss, split) in [(Loss::Hinge, Split::Rows), (Loss::Logistic, Split::Columns)] {
        let (sample, model) = (Sample::draw(20, 10, loss), Model::new(loss, Regularizer::L2));
        let settings = Settings::default().method(Method::Rnbpg);
        let all = simulate(2, split, |ranks| train(&sample, &model, &on(&ranks, &settings)));
        assert!(all.iter().all(|own| matches!(own, Err(Error::Unsupported(_)))), "{all:?}");
    }
}

#[test]
fn a_solver_outlives_bad_changes_and_stops_when_one_rank_does() {
    let sample = Sample::draw(60, 12, Loss::Squared);
    let alone = train(&sample, &Model::lasso(), &Settings::default()).unwrap().objective();
    simulate(2, Split::Rows, |ranks| {
        let (part, is_odd) = (sample.part(&ranks), !ranks.is_first());
        let (data, mut settings) = (part.data(&ranks), on(&ranks, &Settings::default()));
        let mut solver = Solver::new(data, &Model::lasso(), &settings).unwrap();
        let spoilt = if is_odd { f64::NAN } else { 1.0 };
        assert!(solver.set_target(&vec![spoilt; part.target.len()]).is_err());
        assert!(solver.set_strength(Strength::Lambda(spoilt)).is_err());
        assert!(solver.warm_start(&[spoilt; 12], 0.0, None).is_err());
        assert!(solver.warm_start(&[f64::from(is_odd); 12], 0.0, None).is_err());
        assert!(solver.grid(1 + ranks.rank(), 0.1).is_err());
        let cancel =
            |_: &_| if is_odd { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        assert_eq!(solver.solve_observed(cancel).unwrap().report.status, Status::Cancelled);
        assert!((solver.solve().unwrap().report.objective / alone - 1.0).abs() < 2e-6);
        settings.time_limit = is_odd.then_some(Duration::ZERO);
        assert_eq!(Model::lasso().fit(data, &settings).unwrap().report.status, Status::TimeLimit);
    });
}

/// Keeps every save, as often as one is offered, and starts from the last.
#[derive(Debug, Default)]
struct Diary(Mutex<Vec<Trained>>);

impl Checkpoints for Diary {
    fn interval(&self) -> Duration {
        Duration::ZERO
    }

    fn load(&self, _: Stage) -> std::result::Result<Option<Vec<Rule>>, String> {
        Ok(self.0.lock().unwrap().last().map(|last| last.predictor.rules.clone()))
    }

    fn save(&self, _: Stage, trained: &Trained) {
        self.0.lock().unwrap().push(trained.clone());
    }
}

#[test]
fn a_run_continues_from_the_middle_on_another_number_of_ranks() {
    for (loss, split) in [(Loss::Logistic, Split::Rows), (Loss::Hinge, Split::Columns)] {
        let (sample, model) = (Sample::draw(400, 40, loss), Model::new(loss, Regularizer::L2));
        let diary = Arc::new(Diary::default());
        // An SVM whose samples can all be gathered is solved in one turn, and has no middle.
        let gram_limit = (loss == Loss::Hinge).then_some(20_000);
        let limited = Settings { gram_limit, ..Settings::default() };
        let run = |ranks: Ranks| {
            let (part, settings) = (sample.part(&ranks), on(&ranks, &limited));
            let trainer = Trainer::new(part.data(&ranks), None, &model, &settings).unwrap();
            let mut trainer = trainer.checkpoints(Some(diary.clone()));
            trainer.train(model.strength, |_| ControlFlow::Continue(())).unwrap()
        };
        let whole = simulate(4, split, run).remove(0);
        assert_eq!(run(Ranks::default()).reports[0].iterations, 0);

        diary.0.lock().unwrap().truncate(2);
        let resumed = simulate(2, split, run).remove(0);
        let saves = diary.0.lock().unwrap();
        assert_eq!((saves[1].status(), resumed.status()), (Status::Cancelled, Status::Converged));
        assert!(saves[1].objective() != saves[0].objective());
        assert!((saves[2].objective() / saves[1].objective() - 1.0).abs() < 1e-9);
        assert!((resumed.objective() / whole.objective() - 1.0).abs() < 2e-6);
    }
}
