//! The Gram matrix, the factors, Newton's step and the spectral norm.

use faer::Mat;
use faer::traits::ComplexField;

use super::factor::{Factor, Member};
use super::spectral::largest_eigenvalue;
use super::{Accuracy, Gram, Hessian, Preconditioner, cholesky, householder};
use crate::kernel::Element;
use crate::matrix::Design;
use crate::parallel::Team;
use crate::testing::{Sample, assert_each, assert_near, numbers, sum};
use crate::tune::Unmetered;

/// Follows working sets that grow, overlap and shrink.
fn check_gram<T: Element + ComplexField>(
    mut gram: Gram<T>,
    sample: &Sample,
    design: &Design<'_>,
    tolerance: f64,
) {
    let cols = sample.a.ncols();
    for wanted in [0..3, 1..6, 2..cols, 0..cols, cols - 2..cols, 0..cols / 2] {
        let wanted = Vec::from_iter(wanted);
        gram.extend(design, sample.curvature(), &wanted, cols, &mut Unmetered).unwrap();
        let slot = |j: usize| gram.slot(j).unwrap();
        for (&j, &k) in
            wanted.iter().flat_map(|j| wanted.iter().step_by(1 + cols / 40).map(move |k| (j, k)))
        {
            let lengths = gram.lengths[slot(j)] * gram.lengths[slot(k)];
            let found = gram.column(slot(j))[slot(k)].widen();
            assert_near(found, sample.product(j, k) / lengths, tolerance);
        }
    }
}

#[test]
fn a_gram_matrix_holds_the_products_of_its_columns() {
    // The second has several tiles, and the third too many rows for its columns to be kept.
    for (rows, cols, most_threads) in [(7, 9, 1), (45, 431, 4), (140_001, 7, 2)] {
        let sample = Sample::new(rows, cols);
        for threads in 1..=most_threads {
            let design = sample.design(threads);
            check_gram(Gram::<f64>::default(), &sample, &design, 1e-11);
            check_gram(Gram::<f32>::default(), &sample, &design, 1e-5);
            // Rounding to 16 bits gives a standard deviation of at most 2e-5.
            check_gram(Gram::rough(&design), &sample, &design, 1e-4);
        }
    }
}

#[test]
fn rows_are_rounded_as_they_lie_even_where_a_column_is_all_in_a_few() {
    for (rows, cols) in [(7, 9), (45, 431), (2001, 43), (40_003, 37)] {
        let Sample { mut a, weights, .. } = Sample::new(rows, cols);
        a[(rows / 2, 1)] = 1e6;
        (0..rows - rows / 50 - 1).for_each(|i| a[(i, cols - 1)] = 0.0);
        let (sample, transposed) = (Sample::of(a.clone(), weights), a.transpose().to_owned());
        for threads in 1..=3 {
            let design = sample.design_on(transposed.transpose().into(), threads);
            assert!(design.lies_across_rows(&[0]));
            check_gram(Gram::rough(&design), &sample, &design, 1e-4);
        }
    }
}

#[test]
fn a_factor_solves_its_system_after_any_changes() {
    let sample = Sample::new(90, 40);
    let cosine =
        |j: usize, k| sample.product(j, k) / (sample.diagonal[j] * sample.diagonal[k]).sqrt();
    let gram: Vec<Vec<f64>> = (0..40).map(|j| (0..40).map(|k| cosine(j, k)).collect()).collect();
    let (mut factor, mut updates) = (Factor::default(), 0);
    for turn in 0..200 {
        // Some slots leave and others join, and one changes its ridge.
        let member = |slot| Member { slot, ridge: if slot == turn % 40 { 0.5 } else { 0.0 } };
        let wanted: Vec<Member> =
            (0..40).filter(|slot| (slot + turn) % 19 > 3).map(member).collect();
        let mut rows = factor.find(&wanted, 40);
        if factor.update(&wanted, &mut rows, |slot| &gram[slot][..]) {
            updates += 1;
        } else {
            assert!(factor.rebuild(&wanted, |slot| &gram[slot][..], &Team::new(1), &mut Unmetered));
            rows = factor.find(&wanted, 40);
        }
        let (x, mut values) = (numbers(turn, wanted.len(), -1.0, 1.0), vec![0.0; factor.len()]);
        for (k, Member { slot, ridge }) in wanted.iter().enumerate() {
            let product = sum(x.len(), |l| gram[*slot][wanted[l].slot] * x[l]);
            values[rows[k].unwrap()] = product + ridge * x[k];
        }
        factor.solve(&mut values);
        assert_each(&x, 1e-10, |k| values[rows[k].unwrap()]);
    }
    assert!(updates > 100, "only {updates} updates");
}

#[test]
fn a_singular_matrix_is_factored_and_one_with_a_nan_is_not() {
    let wanted = [0, 1].map(|slot| Member { slot, ridge: 0.0 });
    let (mut factor, mut values) = (Factor::default(), [2.0, 2.0]);
    assert!(factor.rebuild(&wanted, |_| &[1.0, 1.0][..], &Team::new(1), &mut Unmetered));
    factor.solve(&mut values);
    assert_near(values[0] + values[1], 2.0, 1e-9);
    assert!(!factor.rebuild(&wanted, |_| &[1.0, f64::NAN][..], &Team::new(1), &mut Unmetered));
}

/// Asserts that `lower` is a Cholesky factor of the sample's Hessian plus the identity.
fn assert_factors(lower: &Mat<f64>, sample: &Sample) {
    for (j, k) in (0..lower.nrows()).step_by(7).flat_map(|j| (0..=j).map(move |k| (j, k))) {
        let product = sum(k + 1, |l| lower[(j, l)] * lower[(k, l)]);
        assert_near(product, sample.product(j, k) + f64::from(j == k), 1e-10);
    }
}

#[test]
fn blocks_and_reflections_give_a_cholesky_factor() {
    for (size, threads) in [(1, 1), (22, 1), (421, 3)] {
        let sample = Sample::new(30, size);
        let mut lower = Mat::from_fn(size, size, |j, k| sample.product(j, k) + f64::from(j == k));
        let done = cholesky::factorise(&Team::new(threads), lower.as_mut(), &mut Unmetered);
        assert_eq!(done, Some(true));
        assert_factors(&lower, &sample);

        let x = numbers(2, size, -1.0, 1.0);
        let mut values =
            Vec::from_iter((0..size).map(|j| x[j] + sum(size, |k| sample.product(j, k) * x[k])));
        cholesky::solve(lower.as_ref(), &mut values, &mut []);
        assert_each(&values, 1e-9, |j| x[j]);

        let entry =
            |i: usize, j: usize| sample.weights[i].sqrt() * (sample.a[(i, j)] - sample.means[j]);
        let mut rows = Vec::from_iter((0..30 * size).map(|k| entry(k / size, k % size)));
        let mut lower = Mat::identity(size, size);
        rows.chunks_mut(11 * size).for_each(|band| householder::add_rows(&mut lower, band));
        assert_factors(&lower, &sample);
    }
}

#[test]
fn newtons_step_solves_its_system_by_a_factor_of_either_side_or_none() {
    let cases = [(200, 30, None, "factor of the columns"), (20, 90, None, "factor of the rows")];
    for (rows, cols, limit, factor) in cases.into_iter().chain([(200, 30, Some(0), "")]) {
        let sample = Sample::new(rows, cols);
        let (design, columns) = (sample.design(2), Vec::from_iter(0..cols));
        let (ridge, descent) = (numbers(2, cols, 0.01, 0.02), numbers(3, cols, -1.0, 1.0));
        let hessian = Hessian::new(&design, (&columns, &ridge), &sample.weights, true);
        let (accuracy, preconditioner) =
            (Accuracy { reduction: 1e-13, floors: &[] }, &mut Preconditioner::new(limit));
        let start = (&vec![0.0; rows][..], &descent[..]);
        let step = hessian.solve(start, None, accuracy, preconditioner, &mut Unmetered).unwrap();
        let image =
            |j: usize| ridge[j] * step.x[j] + sum(cols, |k| sample.product(j, k) * step.x[k]);
        assert_each(&descent, 1e-9, image);
        assert_each(&step.scores, 1e-9, |i| {
            step.intercept + sum(cols, |j| sample.a[(i, j)] * step.x[j])
        });
        assert_eq!(design.shortcuts.list().concat(), factor);
    }
}

#[test]
fn without_a_factor_the_diagonal_takes_over_from_a_ridge_that_fails() {
    // A ridge of such different sizes hides what the columns' own squares have in common.
    let (rows, cols) = (60, 90);
    let sample = Sample::new(rows, cols);
    let (design, columns) = (sample.design(1), Vec::from_iter(0..cols));
    let exponent = |j: usize| if j.is_multiple_of(2) { 2.0 } else { -0.2 * j as f64 };
    let ridge = Vec::from_iter((0..cols).map(|j| 10_f64.powf(exponent(j))));
    let descent = numbers(3, cols, -1.0, 1.0);
    let hessian = Hessian::new(&design, (&columns, &ridge), &sample.weights, true);
    let (accuracy, preconditioner) =
        (Accuracy { reduction: 1e-13, floors: &[] }, &mut Preconditioner::new(Some(0)));
    let start = (&vec![0.0; rows][..], &descent[..]);
    let step = hessian.solve(start, None, accuracy, preconditioner, &mut Unmetered).unwrap();
    let image = |j: usize| ridge[j] * step.x[j] + sum(cols, |k| sample.product(j, k) * step.x[k]);
    assert_each(&descent, 1e-8, image);
}

#[test]
fn lanczos_finds_a_known_largest_eigenvalue() {
    for scale in [0.0, 1e-200, 1.0, 1e200] {
        // The second difference on n points, whose eigenvalues crowd together at the top.
        for size in [1, 2, 3, 10, 60] {
            let found = largest_eigenvalue(size, |v, out| {
                let at = |k: usize| v.get(k).copied().unwrap_or(0.0);
                (0..size).for_each(|k| {
                    out[k] = scale * (2.0 * v[k] - at(k + 1) - at(k.wrapping_sub(1)))
                });
            });
            let expected = scale * (2.0 + 2.0 * (std::f64::consts::PI / (size + 1) as f64).cos());
            assert!((found - expected).abs() <= 1e-9 * expected, "{found} for {expected}");
        }
    }
}
