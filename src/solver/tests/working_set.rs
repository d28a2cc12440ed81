//! Which coordinates a round takes.

use super::l1;
use crate::loss::{Rows, SeparableDatafit, Squared};
use crate::matrix::Preparation;
use crate::problem::{LinearModel, LinearProblem, Pacing, Primal, Problem};
use crate::solver::prox_newton::working_set::WorkingSet;
use crate::testing::{Sample, numbers, sum};

/// The first working set of a Lasso at λ = 0.01 from x = 0.001 e₅, and each column's violation.
fn choose(rows: usize, cols: usize, is_selective: bool) -> (WorkingSet, Vec<f64>) {
    let (sample, target, penalty) = (Sample::new(rows, cols), numbers(9, rows, 0.0, 1.0), l1(0.01));
    let (datafit, how) = (Box::new(SeparableDatafit(Squared)), Preparation::default());
    let data = Rows { target: target.clone(), ..Rows::default() };
    let mut problem =
        Primal::new(LinearModel::new(sample.design(1), datafit, data, false, how).unwrap());
    problem.model.x[5] = 0.001;
    problem.start(&penalty, None);
    let estimate = problem.estimate(&penalty).unwrap();
    let pacing = Pacing { is_selective, ..problem.pacing() };
    let a = &sample.a;
    let violation = |j: usize| {
        let gradient = sum(rows, |i| a[(i, j)] * (0.001 * a[(i, 5)] - target[i]));
        (gradient.abs() - 0.01) / sum(rows, |i| a[(i, j)].powi(2)).sqrt()
    };
    let set = WorkingSet::choose(estimate, &problem.model, &penalty, pacing);
    (set, (0..cols).map(violation).collect())
}

#[test]
fn a_wide_problem_takes_the_support_and_the_worst_violators() {
    let (set, violations) = choose(30, 900, true);
    assert!(set.columns.contains(&5) && set.columns.is_sorted() && !set.is_whole);
    assert!((10..300).contains(&set.columns.len()), "{}", set.columns.len());
    let taken = set.columns.iter().filter(|&&j| j != 5).map(|&j| violations[j]);
    let least = taken.fold(f64::INFINITY, f64::min);
    assert!((0..900).all(|j| set.columns.contains(&j) || violations[j] <= least));
}

#[test]
fn a_problem_that_is_not_selective_takes_every_violator() {
    let (set, violations) = choose(30, 900, false);
    assert!((0..900).all(|j| set.columns.contains(&j) || violations[j] <= 0.0));
}

#[test]
fn a_tall_problem_takes_every_column_at_once() {
    let (set, _) = choose(1000, 100, true);
    assert!(set.is_whole && set.columns == Vec::from_iter(0..100));
}
