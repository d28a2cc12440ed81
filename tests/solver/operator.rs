//! Solves through an operator's products, against the explicit matrix.

use std::ops::ControlFlow;

use rnbpg::faer::Mat;
use rnbpg::{
    Error, Fit, Loss, Method, Model, Operator, OperatorData, OperatorError, Regularizer, Result,
    Settings, Status, Strength,
};

use crate::support::{LOSSES, Problem, Random, assert_close, for_seeds, model, settings};

#[path = "../../examples/deconvolution.rs"]
mod deconvolution;

/// Is given the number of products so far, whether this is the adjoint, and the product to spoil.
type Fault<'a> = &'a dyn Fn(usize, bool, &mut [f64]) -> Result<(), OperatorError>;

/// Plain loops over `a`, and over `transposed` for the adjoint.
struct Loops<'a> {
    a: &'a Mat<f64>,
    transposed: Mat<f64>,
    fault: Fault<'a>,
    products: usize,
}

impl<'a> Loops<'a> {
    fn new(a: &'a Mat<f64>) -> Self {
        Self { a, transposed: a.transpose().to_owned(), fault: &|_, _, _| Ok(()), products: 0 }
    }

    fn product(
        &mut self,
        is_adjoint: bool,
        x: &[f64],
        out: &mut [f64],
    ) -> Result<(), OperatorError> {
        let a = if is_adjoint { &self.transposed } else { self.a };
        for (j, x) in x.iter().enumerate() {
            out.iter_mut().zip(a.col_as_slice(j)).for_each(|(out, a)| *out += a * x);
        }
        self.products += 1;
        (self.fault)(self.products, is_adjoint, out)
    }

    fn fit(&mut self, problem: &Problem, settings: &Settings) -> Result<Fit> {
        let data = OperatorData::new(self, &problem.target);
        let data = data.weights(problem.weights.as_deref()).offset(problem.offset.as_deref());
        problem.model.fit_operator(data, settings)
    }
}

impl Operator for Loops<'_> {
    fn rows(&self) -> usize {
        self.a.nrows()
    }

    fn cols(&self) -> usize {
        self.a.ncols()
    }

    fn apply(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), OperatorError> {
        self.product(false, x, out)
    }

    fn adjoint(&mut self, u: &[f64], out: &mut [f64]) -> Result<(), OperatorError> {
        self.product(true, u, out)
    }
}

fn fit(problem: &Problem, settings: &Settings) -> Fit {
    Loops::new(&problem.a).fit(problem, settings).unwrap()
}

/// Asserts that the operator's fit converges, and that its gap covers the matrix's far better one.
#[track_caller]
fn assert_agrees(problem: &Problem, tolerance: f64) -> Fit {
    let found = fit(problem, &settings(tolerance));
    problem.assert_solved(&found, tolerance);
    problem.assert_gap_holds(&found, &problem.fit(&settings(1e-13)));
    found
}

/// Any problem that an operator takes.
fn draw(random: &mut Random) -> Problem {
    let (rows, cols) = (random.count(20, 90), random.count(1, 70));
    let (loss, regularizer) = (random.pick(&LOSSES[..6]), random.convex_regularizer(cols));
    let mut problem = random.problem(rows, cols, Model::new(loss, regularizer));
    problem.model.standardize = false;
    problem.model.intercept &= !problem.is_svm();
    if matches!(loss, Loss::Logistic | Loss::Poisson) {
        let factors = problem.model.penalty_factors.iter_mut().flatten();
        factors.filter(|factor| **factor == 0.0).for_each(|factor| *factor = f64::INFINITY);
        // A bound may rule out the zero that this holds a coefficient at.
        problem.model.bounds.take_if(|_| problem.model.penalty_factors.is_some());
    }
    problem
}

fn lasso(seed: u64) -> Problem {
    Random::new(seed).plain_problem(40, 60, model(Loss::Squared, Regularizer::L1, 1.0))
}

/// Spikes under a Gaussian blur of this width, with a little noise.
fn blurred(size: usize, width: f64, model: Model) -> Problem {
    let a = Mat::from_fn(size, size, |i, j| {
        Some((-0.5 * ((i as f64 - j as f64) / width).powi(2)).exp())
            .filter(|&entry| entry > 1e-30)
            .unwrap_or(0.0)
    });
    let mut random = Random::new(5);
    let spikes = Vec::from_iter((0..size / 20).map(|_| random.count(0, size - 1)));
    let row = |i| spikes.iter().map(|&j| a[(i, j)]).sum::<f64>() + random.between(-0.02, 0.02);
    let target = (0..size).map(row).collect();
    Problem::new(a, target, model.intercept(false))
}

#[track_caller]
fn assert_refused(outcome: Result<Fit>, words: &str) {
    let error = outcome.map(|fit| fit.report).unwrap_err();
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn the_example_finds_its_spikes() {
    deconvolution::main().unwrap();
}

#[test]
fn every_convex_model_agrees_with_its_matrix() {
    for_seeds(300, |random| {
        let tolerance = random.pick(&[1e-3, 1e-6, 1e-10]);
        assert_agrees(&draw(random), tolerance);
    });
}

#[test]
fn a_solve_that_is_cut_short_has_a_true_gap() {
    for_seeds(100, |random| {
        let (problem, limit) = (draw(random), random.count(0, 12) as u64);
        let early = fit(&problem, &settings(1e-10).max_epochs(limit));
        assert!(early.report.epochs <= limit as f64);
        problem.assert_honest(&early);
        problem.assert_gap_holds(&early, &problem.fit(&settings(1e-13)));
    });
}

#[test]
fn columns_may_differ_in_scale_or_be_zero_constant_or_equal() {
    for_seeds(40, |random| {
        let mut problem = random.plain_problem(60, 20, model(Loss::Squared, Regularizer::L1, 0.3));
        let unit = random.pick(&[1e-20, 1.0, 1e20]);
        for j in 0..20 {
            let scale = unit * 10_f64.powf(random.between(-2.0, 2.0));
            let column = problem.a.col_mut(j);
            column.iter_mut().for_each(|a| *a = scale * [0.0, 1.0, *a + 30.0, *a][j.min(3)]);
        }
        (0..60).for_each(|i| problem.a[(i, 4)] = problem.a[(i, 5)]);
        problem.model.strength = Strength::Lambda(0.3 * unit);
        let found = assert_agrees(&problem, 1e-6);
        assert!(found.report.epochs < 500.0, "{:?}", found.report);
    });
}

#[test]
fn least_squares_without_a_penalty_has_a_gap() {
    for_seeds(60, |random| {
        let (rows, cols) = random.pick(&[(80, 20), (50, 40), (20, 60)]);
        let free = model(Loss::Squared, Regularizer::L1, 0.0).intercept(random.chance(0.5));
        let free = free.positive(random.chance(0.5));
        let problem = random.plain_problem(rows, cols, free);
        assert_agrees(&problem, 1e-8);
    });
}

#[test]
fn a_blur_without_a_penalty_stalls_and_claims_nothing() {
    let problem = blurred(100, 3.0, Model::lasso().strength(Strength::Lambda(0.0)));
    let report = fit(&problem, &Settings::default()).report;
    assert_eq!((report.status, report.gap), (Status::Stalled, Some(report.objective)));
}

#[test]
fn a_ratio_is_of_the_matrixs_least_zeroing_strength() {
    for_seeds(60, |random| {
        let mut problem = draw(random);
        if !problem.model.regularizer.is_ridge() {
            (problem.model.bounds, problem.model.strength) = (None, Strength::Ratio(0.3));
            let (found, expected) = (fit(&problem, &settings(1e-8)), problem.fit(&settings(1e-8)));
            assert_close(&[found.strength.value()], &[expected.strength.value()], 1e-6);
            problem.assert_solved(&found, 1e-8);
        }
    });
}

#[test]
fn deconvolution_takes_under_half_the_products_of_fista() {
    let problem = blurred(300, 3.0, Model::lasso().strength(Strength::Lambda(0.05)));
    let mut operator = Loops::new(&problem.a);
    let found = operator.fit(&problem, &settings(1e-6)).unwrap();
    problem.assert_solved(&found, 1e-6);

    // FISTA gets twice the products, and need not prove anything. ‖A‖ is just under a row's sum.
    let (a, lipschitz) = (&problem.a, problem.a.row(150).sum().powi(2));
    let target = Mat::from_fn(300, 1, |i, _| problem.target[i]);
    let (mut x, mut ahead, mut t) = (Mat::<f64>::zeros(300, 1), Mat::<f64>::zeros(300, 1), 1.0_f64);
    for _ in 0..operator.products {
        let moved = &ahead - a.transpose() * (a * &ahead - &target) / lipschitz;
        let shrunk = |z: f64| z.signum() * (z.abs() - 0.05 / lipschitz).max(0.0);
        let (next, later) =
            (Mat::from_fn(300, 1, |j, _| shrunk(moved[(j, 0)])), 0.5 + t.hypot(0.5));
        ahead = &next + (&next - &x) * ((t - 1.0) / later);
        (x, t) = (next, later);
    }
    let mut theirs = found.clone();
    theirs.coefficients = x.col_as_slice(0).to_vec();
    let excess = problem.objective(&theirs) / found.report.objective - 1.0;
    assert!((1e-6..1e-2).contains(&excess), "{excess:e} after {} steps", operator.products);
}

#[test]
fn a_start_at_the_solution_takes_no_step() {
    let problem = lasso(1);
    let (first, mut operator) = (fit(&problem, &settings(1e-10)), Loops::new(&problem.a));
    let data = OperatorData::new(&mut operator, &problem.target).start(&first.coefficients[..]);
    let second = problem.model.fit_operator(data, &settings(1e-8)).unwrap();
    assert_eq!((second.report.status, second.report.iterations), (Status::Converged, 0));
    assert_close(&[second.intercept], &[first.intercept], 1e-9);
}

#[test]
fn the_observer_sees_each_step_and_can_cancel() {
    let (problem, mut seen) = (lasso(2), Vec::new());
    let mut operator = Loops::new(&problem.a);
    let data = OperatorData::new(&mut operator, &problem.target);
    let found = problem.model.fit_operator_observed(data, &settings(1e-10), |progress| {
        seen.push(progress.iterations);
        if progress.iterations < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    assert_eq!((found.unwrap().report.status, seen), (Status::Cancelled, vec![0, 1, 2, 3]));
}

#[test]
fn a_wrong_adjoint_is_refused_or_covered_by_the_gap() {
    for_seeds(200, |random| {
        let (problem, error) = (draw(random), 10_f64.powf(random.between(-12.0, 0.0)));
        let mut operator = Loops::new(&problem.a);
        match random.chance(0.5) {
            true => operator.transposed[(0, 0)] += error,
            false => operator.transposed *= 1.0 + error,
        }
        match operator.fit(&problem, &settings(random.pick(&[1e-4, 1e-10]))) {
            Ok(found) => problem.assert_gap_holds(&found, &problem.fit(&settings(1e-13))),
            Err(refusal) => assert!(matches!(refusal, Error::Operator(_)) && error > 1e-7),
        }
    });
}

#[test]
fn the_usual_mistakes_in_an_operator_are_named() {
    let problem = lasso(3);
    let with =
        |fault: Fault<'_>| Loops { fault, ..Loops::new(&problem.a) }.fit(&problem, &settings(1e-6));
    let spoil = |from: usize, side: bool, edit: fn(&mut [f64])| {
        with(&|count, is_adjoint, out| {
            (count >= from && is_adjoint == side).then(|| edit(out));
            Ok(())
        })
    };
    let mismatch = "the adjoint does not match";
    assert_refused(spoil(0, true, |out| out.reverse()), mismatch);
    assert_refused(spoil(0, true, |out| out[59] = 0.0), mismatch);
    assert_refused(spoil(0, true, |out| out.fill(0.0)), mismatch);
    assert_refused(spoil(0, false, |out| out.iter_mut().for_each(|z| *z += 1.0)), mismatch);
    // These two begin after the first test.
    assert_refused(spoil(30, true, |out| out[0] *= 1.1), mismatch);
    assert_refused(spoil(30, false, |out| out[0] += 0.1), "not linear");
    assert_refused(spoil(30, false, |out| out[7] = f64::NAN), "entry 7 of the operator's product");
}

#[test]
fn single_precision_products_converge_only_as_far_as_they_can() {
    let (problem, best) = (lasso(4), lasso(4).fit(&settings(1e-13)));
    let round: Fault<'_> = &|_, _, out| {
        out.iter_mut().for_each(|entry| *entry = f64::from(*entry as f32));
        Ok(())
    };
    for (tolerance, status) in [(1e-4, Status::Converged), (1e-10, Status::Stalled)] {
        let mut operator = Loops { fault: round, ..Loops::new(&problem.a) };
        let found = operator.fit(&problem, &settings(tolerance)).unwrap();
        assert_eq!(found.report.status, status);
        problem.assert_gap_holds(&found, &best);
    }
}

#[test]
fn a_failed_product_is_the_last_one() {
    let problem = lasso(5);
    let mut whole = Loops::new(&problem.a);
    whole.fit(&problem, &settings(1e-3)).unwrap();
    for last in 1..=whole.products {
        let fault: Fault<'_> =
            &|count, _, _| if count < last { Ok(()) } else { Err("no disk".into()) };
        let mut operator = Loops { fault, ..Loops::new(&problem.a) };
        assert_refused(operator.fit(&problem, &settings(1e-3)), "failed: no disk");
        assert_eq!(operator.products, last);
    }
}

#[test]
fn what_an_operator_cannot_do_is_named() {
    let (plain, free) = (settings(1e-6), Strength::Lambda(0.0));
    let cases = [
        (Model::new(Loss::Squared, Regularizer::L0), plain.clone(), "nonconvex"),
        (Model::new(LOSSES[7], Regularizer::L1), plain.clone(), "nonconvex"),
        (Model::new(Loss::Hinge, Regularizer::L2), plain.clone(), "plain hinge"),
        (Model::new(Loss::SquaredHinge, Regularizer::L2), plain.clone(), "penalised intercept"),
        (Model::new(Loss::Logistic, Regularizer::L1).strength(free), plain.clone(), "no minimum"),
        (Model::lasso().standardize(true), plain.clone(), "standardizing"),
        (Model::lasso().bounds(vec![1.0; 4], vec![2.0; 4]), plain.clone(), "rules out zero"),
        (Model::lasso(), plain.clone().method(Method::Rnbpg), "other than auto"),
        (Model::lasso(), plain.clone().block_size(4), "block size"),
    ];
    for (model, settings, words) in cases {
        let problem = Random::new(0).plain_problem(10, 4, model);
        assert_refused(Loops::new(&problem.a).fit(&problem, &settings), words);
    }
    let (problem, empty) = (lasso(6), Mat::zeros(40, 0));
    assert_refused(Loops::new(&empty).fit(&problem, &plain), "40 rows and 0 columns");
    assert_refused(Loops::new(&Mat::zeros(39, 2)).fit(&problem, &plain), "expected 39 values");
}
