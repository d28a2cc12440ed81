//! Each f that steps run on, through a long run, against its formula.

use crate::linalg::Gram;
use crate::loss::{self, Datafit, Point, Rows, SeparableDatafit};
use crate::matrix::SparseAccumulator;
use crate::problem::blockwise::{LinearLoss, WithRidge};
use crate::problem::*;
use crate::testing::{Sample, assert_each, assert_near, numbers, sum};

const COLUMNS: usize = 9;

/// Takes many steps from x = 0, checking gradients and trials against `value` now and then, and
/// returns the last x.
fn walk(f: &mut impl Blockwise, value: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let mut x = vec![0.0; COLUMNS];
    for turn in 0..20_000 {
        let block: Vec<usize> =
            (0..[1, 3, 1, 4][turn % 4]).map(|k| (turn + 2 * k) % COLUMNS).collect();
        let goal = numbers(turn, block.len(), -0.3, 0.3);
        let step: Vec<f64> = block.iter().zip(goal).map(|(&j, goal)| goal - x[j]).collect();
        let moved = |block: &[usize], step: &[f64]| {
            let mut moved = x.clone();
            block.iter().zip(step).for_each(|(&j, step)| moved[j] += step);
            moved
        };
        let mut gradient = vec![0.0; block.len()];
        f.gradient(&block, &mut gradient);
        // A trial that is not accepted must leave no trace.
        f.trial(&block, &gradient, &vec![0.5; block.len()]);
        let change = f.trial(&block, &gradient, &step);
        if turn % 499 == 0 {
            assert_near(change, value(&moved(&block, &step)) - value(&x), 1e-10);
            let shifted = |k: usize, by: f64| value(&moved(&[block[k]], &[by]));
            assert_each(&gradient, 1e-6, |k| (shifted(k, 1e-5) - shifted(k, -1e-5)) / 2e-5);
        }
        f.accept(&block, &step);
        x = moved(&block, &step);
    }
    x
}

impl Sample {
    /// ½ xᵀ Hessian x
    fn quadratic(&self, x: &[f64]) -> f64 {
        0.5 * sum(COLUMNS, |j| x[j] * sum(COLUMNS, |k| self.product(j, k) * x[k]))
    }

    fn score(&self, row: usize, x: &[f64]) -> f64 {
        sum(COLUMNS, |j| self.a[(row, j)] * x[j])
    }
}

#[test]
fn the_running_residual_stays_that_of_x() {
    let sample = Sample::new(37, COLUMNS);
    let (design, mut image, mut residual) =
        (sample.design(1), SparseAccumulator::default(), vec![0.0; 37]);
    let mut f = Residual::new(&design, sample.curvature(), &mut residual, &mut image);
    let x = walk(&mut f, |x| sample.quadratic(x));
    assert_each(&residual, 1e-12, |i| sample.weights[i] * sample.score(i, &x));
}

#[test]
fn the_running_gradient_of_a_gram_model_stays_that_of_x() {
    let (sample, all) = (Sample::new(37, COLUMNS), Vec::from_iter(0..COLUMNS));
    let (design, mut gram) = (sample.design(1), Gram::<f64>::default());
    gram.extend(&design, sample.curvature(), &all, COLUMNS, &mut crate::tune::Unmetered).unwrap();
    let linear = numbers(5, COLUMNS, -1.0, 1.0);
    let mut f = GramModel::new(&mut gram, &design, &all, &linear);
    walk(&mut f, |x| sample.quadratic(x) + sum(COLUMNS, |j| linear[j] * x[j]));
}

#[test]
fn the_dual_svm_adds_its_own_terms() {
    let (sample, ridge) = (Sample::new(37, COLUMNS), &numbers(6, COLUMNS, 0.0, 2.0));
    let (design, mut image, mut residual) =
        (sample.design(1), SparseAccumulator::default(), vec![0.0; 37]);
    let inner = Residual::new(&design, sample.curvature(), &mut residual, &mut image);
    let own = |x: &[f64]| sum(COLUMNS, |j| (0.5 * ridge[j] * x[j] - 1.0) * x[j]);
    walk(&mut WithRidge { inner, ridge, x: vec![0.0; COLUMNS] }, |x| sample.quadratic(x) + own(x));
}

#[test]
fn the_running_scores_of_a_linear_model_stay_those_of_x() {
    let (sample, datafit) = (Sample::new(37, COLUMNS), &SeparableDatafit(loss::Logistic));
    let signs: Vec<f64> = numbers(7, 37, -1.0, 1.0).into_iter().map(f64::signum).collect();
    let rows =
        &Rows { target: signs.clone(), weights: Some(sample.weights.clone()), ..Rows::default() };
    let (design, image) = (&sample.design(1), &mut SparseAccumulator::default());
    let point = &mut Point { scores: vec![0.0; 37], ..Point::default() };
    datafit.evaluate(rows, design, point);
    let loss = |i: usize, x: &[f64]| (-signs[i] * sample.score(i, x)).exp().ln_1p();
    let mut f = LinearLoss { design, datafit, rows, point, image };
    let x = walk(&mut f, |x| sum(37, |i| sample.weights[i] * loss(i, x)));
    assert_each(&point.scores, 1e-12, |i| sample.score(i, &x));
}

#[test]
fn a_blocks_constant_is_its_squared_spectral_norm() {
    let sample = Sample::new(50, 300);
    let (design, mut image, mut residual) = (sample.design(1), Default::default(), vec![0.0; 50]);
    let mut f = Residual::new(&design, sample.curvature(), &mut residual, &mut image);
    for size in [1, 2, 20, 300] {
        let entry =
            |i: usize, j: usize| sample.weights[i].sqrt() * (sample.a[(i, j)] - sample.means[j]);
        let norm = faer::Mat::from_fn(50, size, entry).singular_values().unwrap()[0];
        assert_near(f.lipschitz(&Vec::from_iter(0..size)).unwrap(), norm * norm, 1e-8);
    }
}
