//! What must hold of any problem in raw units, whatever its minimum is.

use rnbpg::faer::Mat;
use rnbpg::{Fit, Loss, Method, Regularizer, Status, Ties};

use crate::support::*;

const TOLERANCE: f64 = 1e-7;

/// A fit on any usual storage. Rounding may leave its gap above the tolerance, but not far.
#[track_caller]
fn solved(problem: &Problem, random: &mut Random) -> Fit {
    let fit = problem.fit_stored(random.pick(&Storage::usual()), &settings(TOLERANCE));
    let (report, gap) = (&fit.report, fit.report.gap.unwrap());
    // At a kink F is of the first order in the residuals, and an exact fit has ten digits of them.
    let has_kink = OUTCOME_LOSSES[..3].contains(&problem.model.loss);
    let terms =
        problem.target.iter().zip(0..problem.a.nrows()).map(|(y, i)| problem.weight(i) * y.abs());
    let rounding = if has_kink { 1e-10 * terms.sum::<f64>() } else { 0.0 };
    let is_near =
        report.status == Status::Stalled && gap <= 1e-5 * report.objective.abs() + rounding;
    assert!(report.status == Status::Converged || is_near, "{problem}: {report:?}");
    fit
}

/// Asserts that each fit's gap reaches down to the other's objective.
#[track_caller]
fn assert_one_minimum(problem: &Problem, fits: [&Fit; 2]) {
    for (one, other) in [(0, 1), (1, 0)].map(|(k, l)| (&fits[k].report, &fits[l].report)) {
        let least = one.objective - one.gap.unwrap() - 1e-9 * one.objective.abs();
        assert!(other.objective >= least, "{problem}: {other:?} is below {one:?}");
    }
}

#[test]
fn an_outlier_of_no_weight_or_nearly_none_changes_nothing() {
    for_seeds(130, |random| {
        let problem = random.raw_problem();
        let mut with =
            problem.on_rows(&Vec::from_iter([2].into_iter().chain(0..problem.a.nrows())));
        // Under a log link the loss grows faster than any weight can shrink.
        let loss = problem.model.loss;
        let slight = if loss.has_log_link() || loss.is_survival() { 0.0 } else { 1e-40 };
        with.weights.as_mut().unwrap()[0] = random.pick(&[0.0, slight]);
        with.a.row_mut(0).iter_mut().for_each(|entry| *entry = 1e7 * (*entry + 1.0));
        assert_one_minimum(&problem, [&solved(&problem, random), &solved(&with, random)]);
    });
}

#[test]
fn rows_can_be_reordered_and_a_double_weight_is_a_repeated_row() {
    for_seeds(130, |random| {
        let mut problem = random.raw_problem();
        // Under Efron's rule, a repeated event ties with itself.
        if problem.model.loss.is_survival() {
            problem.model.loss = Loss::Cox { ties: Ties::Breslow };
        }
        let count = problem.a.nrows();
        let mut rows = Vec::from_iter((0..count).chain((0..count).step_by(3)));
        random.shuffle(&mut rows);
        let mut doubled = problem.on_rows(&Vec::from_iter(0..count));
        doubled.weights.iter_mut().flatten().step_by(3).for_each(|weight| *weight *= 2.0);
        let repeated = problem.on_rows(&rows);
        assert_one_minimum(&problem, [&solved(&doubled, random), &solved(&repeated, random)]);
    });
}

#[test]
fn a_shift_of_the_offset_or_of_a_column_moves_only_a_free_intercept() {
    for_seeds(150, |random| {
        let mut problem = random.raw_problem();
        if problem.is_svm() {
            problem.model.regularizer = Regularizer::L1;
        }
        let (mut shifted, column) = (problem.clone(), problem.a.ncols() - 2);
        let (by_row, by_column) = (random.pick(&[70.0, -3e3, 1e6]), random.pick(&[0.0, 5e4]));
        let by_row = if problem.is_joint() { 0.0 } else { by_row };
        shifted.offset = (by_row != 0.0).then(|| vec![by_row; problem.a.nrows()]);
        shifted.a.col_mut(column).iter_mut().for_each(|entry| *entry += by_column);
        // So that the two differ by exactly the shift.
        (0..problem.a.nrows())
            .for_each(|i| problem.a[(i, column)] = shifted.a[(i, column)] - by_column);
        let (fit, mut moved) = (solved(&problem, random), solved(&shifted, random));
        assert_one_minimum(&problem, [&fit, &moved]);
        for (intercept, x) in moved.intercepts.iter_mut().zip(moved.coefficients.chunks(column + 2))
        {
            *intercept += by_row + by_column * x[column];
        }
        moved.intercept = moved.intercepts[0];
        // At a kink, the rounding of a large intercept is of the first order in F.
        let (least, shift) = (
            problem.objective(&fit),
            by_row.abs() + (by_column * moved.coefficients[column]).abs(),
        );
        let rounding = if OUTCOME_LOSSES[..4].contains(&problem.model.loss) {
            f64::EPSILON * shift * problem.total_weight()
        } else {
            0.0
        };
        assert_close(
            &[problem.objective(&moved)],
            &[least],
            2e-5 + rounding / least.abs().max(1e-300),
        );
    });
}

#[test]
fn a_column_can_be_rescaled_with_its_penalty_factor() {
    for_seeds(130, |random| {
        let mut problem = random.raw_problem();
        let is_ridge = problem.model.regularizer == Regularizer::L2;
        problem.model.regularizer = if is_ridge { Regularizer::L2 } else { Regularizer::L1 };
        let units: Vec<f64> =
            (0..problem.a.ncols()).map(|_| random.pick(&[1.0, 1e-4, 3e5])).collect();
        let mut scaled = problem.clone();
        scaled.a =
            Mat::from_fn(problem.a.nrows(), units.len(), |i, j| units[j] * problem.a[(i, j)]);
        let factors = units.iter().map(|unit| unit.powi(1 + i32::from(is_ridge)));
        scaled.model.penalty_factors = Some(factors.collect());
        let (fit, mut other) = (solved(&problem, random), solved(&scaled, random));
        assert_one_minimum(&problem, [&fit, &other]);
        other.coefficients.iter_mut().zip(units.iter().cycle()).for_each(|(x, unit)| *x *= unit);
        assert_close(&[problem.objective(&other)], &[problem.objective(&fit)], 2e-5);
    });
}

#[test]
fn no_method_finds_a_point_below_another_ones_gap() {
    for_seeds(100, |random| {
        let problem = random.raw_problem();
        let mut fits = vec![solved(&problem, random)];
        for method in [Method::Auto, Method::Rnbpg, Method::RbcdLs] {
            let has_kink = OUTCOME_LOSSES[..4].contains(&problem.model.loss) && !problem.is_svm();
            let method = if has_kink || problem.is_joint() { Method::Auto } else { method };
            let cut_short = settings(1e-3).method(method).max_epochs(random.pick(&[1, 10, 100]));
            fits.push(problem.fit_stored(random.pick(&Storage::usual()), &cut_short));
        }
        let least = fits.iter().map(|fit| problem.objective(fit)).fold(f64::INFINITY, f64::min);
        for report in fits.iter().map(|fit| &fit.report) {
            let bound = report.objective - report.gap.unwrap() - 1e-9 * report.objective.abs();
            assert!(least >= bound, "{problem}: {least} is below {report:?}");
        }
    });
}
