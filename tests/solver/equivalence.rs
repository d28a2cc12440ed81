//! Two ways to state one problem give one answer.

use rnbpg::faer::Mat;
use rnbpg::{Fit, Loss, Regularizer, Strength};

use crate::support::*;

fn convex_problem(random: &mut Random) -> Problem {
    let (rows, cols) = (random.count(20, 60), random.count(2, 30));
    random.convex_problem(rows, cols)
}

#[test]
fn every_storage_gives_the_same_fit_and_scores() {
    for_seeds(12, |random| {
        let (problem, settings) = (convex_problem(random), random.auto_settings(1e-10));
        let expected = problem.fit(&settings);
        let scores = Problem { offset: None, ..problem.clone() }.scores(&expected);
        for storage in Storage::all() {
            let fit = problem.fit_stored(storage, &settings);
            problem.assert_solved(&fit, 1e-10);
            assert_same_objective(&fit, &expected, 1e-9);
            let found = storage.lend(&problem.a, |matrix| expected.scores(matrix).unwrap());
            assert_close(&found, &scores, 1e-13);
        }
    });
}

#[test]
fn a_whole_weight_is_that_many_copies_of_the_row() {
    for_seeds(100, |random| {
        let mut weighted = convex_problem(random);
        let copies: Vec<usize> =
            (0..weighted.a.nrows()).map(|i| random.count(usize::from(i < 2), 3)).collect();
        weighted.weights = Some(copies.iter().map(|&count| count as f64).collect());
        let rows: Vec<usize> = (0..copies.len()).flat_map(|i| vec![i; copies[i]]).collect();
        let repeat = |values: &Vec<f64>| rows.iter().map(|&i| values[i]).collect();
        let a = Mat::from_fn(rows.len(), weighted.a.ncols(), |i, j| weighted.a[(rows[i], j)]);
        let mut repeated = Problem::new(a, repeat(&weighted.target), weighted.model.clone());
        repeated.offset = weighted.offset.as_ref().map(repeat);
        let [found, expected] =
            [&weighted, &repeated].map(|p| p.fit_stored(Storage::any(random), &settings(1e-10)));
        weighted.assert_solved(&found, 1e-10);
        assert_same_objective(&found, &expected, 1e-9);
    });
}

#[test]
fn a_row_of_no_weight_may_hold_any_numbers() {
    for loss in &LOSSES[..7] {
        let clean = Random::new(2).plain_problem(30, 6, model(*loss, Regularizer::L2, 0.5));
        let a = Mat::from_fn(31, 6, |i, j| if i == 0 { 1e9 } else { clean.a[(i - 1, j)] });
        let mut wild = Problem::new(a, [&[-5e8], &clean.target[..]].concat(), clean.model.clone());
        wild.weights = Some((0..31).map(|i| f64::from(i > 0)).collect());
        let expected = clean.fit(&settings(1e-12));
        for storage in Storage::usual() {
            let fit = wild.fit_stored(storage, &settings(1e-12));
            assert_close(&fit.coefficients, &expected.coefficients, 1e-5);
        }
    }
}

#[test]
fn alpha_is_lambda_over_the_total_weight() {
    for_seeds(60, |random| {
        let mut problem = convex_problem(random);
        problem.model.strength = Strength::Lambda(1.5);
        let summed = problem.fit(&settings(1e-10));
        problem.model.strength = Strength::Alpha(1.5 / problem.total_weight());
        let mean = problem.fit(&settings(1e-10)).report.objective;
        assert_close(&[mean * problem.total_weight()], &[summed.report.objective], 1e-9);
    });
}

#[test]
fn a_standardised_fit_does_not_depend_on_the_units_of_the_features() {
    for_seeds(40, |random| {
        let loss = random.pick(&LOSSES[..7]);
        let regularizer =
            if loss == Loss::Hinge { Regularizer::L2 } else { random.convex_regularizer(8) };
        let problem = random.plain_problem(50, 8, model(loss, regularizer, 2.0).standardize(true));
        let units: Vec<f64> = (0..8).map(|_| 10_f64.powf(random.between(-30.0, 30.0))).collect();
        let a = Mat::from_fn(50, 8, |i, j| problem.a[(i, j)] * units[j]);
        let storage = random.pick(&Storage::usual());
        let fit = Problem { a, ..problem.clone() }.fit_stored(storage, &settings(1e-12));
        let found: Vec<f64> =
            fit.coefficients.iter().zip(units).map(|(x, unit)| x * unit).collect();
        assert_close(&found, &problem.fit(&settings(1e-12)).coefficients, 1e-4);
    });
}

#[test]
fn the_same_seed_gives_the_same_bits() {
    let timeless = |mut fit: Fit| {
        fit.report.seconds = 0.0;
        fit
    };
    for_seeds(40, |random| {
        let (rows, cols) = if random.chance(0.2) { (700, 450) } else { (40, 25) };
        let (problem, storage) = (random.convex_problem(rows, cols), Storage::any(random));
        let settings = match random.chance(0.5) {
            true => random.auto_settings(1e-8).max_epochs(30),
            false => random.reference_settings(problem.model.loss, 1e-8).max_epochs(3),
        };
        let settings = settings.threads(random.count(1, 4));
        let [first, second] = [(); 2].map(|()| timeless(problem.fit_stored(storage, &settings)));
        assert!(first == second, "{problem}");
    });
}

#[test]
fn another_seed_takes_another_route() {
    let problem = Random::new(0).plain_problem(40, 25, model(Loss::Squared, Regularizer::L1, 0.1));
    let early = settings(0.0).method(rnbpg::Method::Rnbpg).max_epochs(2);
    let [first, second] = [1, 2].map(|seed| problem.fit(&early.clone().seed(seed)).coefficients);
    assert_ne!(first, second);
}
