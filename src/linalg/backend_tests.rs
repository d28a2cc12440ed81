//! Each back end's products and factors, in both orders of storage, against plain loops.

use faer::Mat;

use super::{Gram, cholesky, normal};
use crate::matrix::{Design, Matrix, Preparation};
use crate::parallel::{Backend, Ranks, Team};
use crate::testing::{Sample, assert_each, assert_near, numbers, sum};
use crate::tune::Unmetered;

fn for_each_design(sample: &Sample, check: impl Fn(Design<'_>)) {
    let transposed = sample.a.transpose().to_owned();
    for &backend in Backend::available() {
        for threads in [1, 3, 17] {
            for matrix in [Matrix::from(&sample.a), transposed.transpose().into()] {
                let team = Team::new(threads).with_backend(backend);
                let mut design = Design::new(matrix, None, team, Ranks::default()).unwrap();
                design
                    .prepare(Some(&sample.weights), &sample.weights, Preparation::default())
                    .unwrap();
                check(design);
            }
        }
    }
}

#[test]
fn gradients_and_updates_are_those_of_a_plain_loop() {
    let (rows, cols) = (701, 230);
    let (sample, vector) = (Sample::new(rows, cols), numbers(2, rows, -1.0, 1.0));
    let blocks =
        [vec![7], Vec::from_iter(0..cols), Vec::from_iter(100..180), vec![9, 10, 11, 3, 200, 201]];
    for_each_design(&sample, |mut design| {
        for is_packed in [false, true] {
            for block in &blocks {
                if is_packed {
                    design.require_columns(block).unwrap();
                }
                let (step, mut gradient) =
                    (numbers(3, block.len(), -1.0, 1.0), vec![f64::NAN; block.len()]);
                design.dot(block, &vector, &mut gradient);
                assert_each(&gradient, 1e-12, |k| {
                    sum(rows, |i| sample.a[(i, block[k])] * vector[i])
                });
                let mut residual = vector.clone();
                design.add(block, &step, None, &mut residual);
                let change = |i| sum(block.len(), |k| sample.a[(i, block[k])] * step[k]);
                assert_each(&residual, 1e-12, |i| vector[i] + change(i));
            }
        }
    });
}

#[test]
fn gram_matrices_are_those_of_a_plain_loop() {
    for (rows, cols) in [(300, 210), (33_000, 9)] {
        let (sample, all) = (Sample::new(rows, cols), Vec::from_iter(0..cols));
        let centred = Mat::from_fn(cols, cols, |j, k| sample.product(j, k));
        let plain =
            Mat::from_fn(cols, cols, |j, k| sum(rows, |i| sample.a[(i, j)] * sample.a[(i, k)]));
        for_each_design(&sample, |design| {
            let (mut exact, mut rough) = (Gram::<f64>::default(), Gram::rough(&design));
            for count in [cols / 3, cols] {
                exact.extend(&design, sample.curvature(), &all[..count], cols, &mut Unmetered);
                rough.extend(&design, sample.curvature(), &all[..count], cols, &mut Unmetered);
            }
            let gather = design.gatherer();
            let copy = |band, out: &mut [f64]| gather(&Vec::from_iter(band), &all, out, cols);
            let normal: Mat<f64> =
                normal::add_up(&design, (cols, rows), true, copy, &mut Unmetered).unwrap();
            for (j, k) in (0..cols).flat_map(|j| (0..=j).map(move |k| (j, k))) {
                let cosine = centred[(j, k)] / (centred[(j, j)] * centred[(k, k)]).sqrt();
                assert_near(exact.column(j)[k], cosine, 1e-11);
                assert_near(rough.column(k)[j].into(), cosine, 1e-4);
                assert_near(normal[(j, k)], plain[(j, k)], 1e-11);
            }
        });
    }
}

#[test]
fn a_factor_multiplies_out_to_its_matrix_and_an_indefinite_one_has_none() {
    let size = 401;
    let definite = Mat::from_fn(size, size, |i, j| 1.0 / (1 + i.abs_diff(j)) as f64);
    for &backend in Backend::available() {
        for threads in [1, 3] {
            let (team, mut lower) = (Team::new(threads).with_backend(backend), definite.clone());
            assert_eq!(cholesky::factorise(&team, lower.as_mut(), &mut Unmetered), Some(true));
            for (i, j) in (0..size).step_by(5).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                assert_near(sum(j + 1, |k| lower[(i, k)] * lower[(j, k)]), definite[(i, j)], 1e-13);
            }
            lower.copy_from(&definite);
            lower[(300, 300)] = 0.1;
            assert_eq!(cholesky::factorise(&team, lower.as_mut(), &mut Unmetered), Some(false));
        }
    }
}
