//! The products of each storage against plain loops, on one to four threads.

use faer::Mat;

use super::*;
use crate::parallel::{Ranks, Team};
use crate::testing::{assert_each, assert_near, numbers, sum};

/// Tiny; narrow enough for threads to split the rows; and wider than a strip of a row-major pass.
const SHAPES: [(usize, usize); 5] = [(1, 3), (5, 1), (13, 11), (1201, 37), (19, 2101)];

/// A matrix with a full first column, an empty second one, and a block of zeros.
fn sample(rows: usize, cols: usize) -> Mat<f64> {
    let values = numbers(rows, rows * cols, -1.0, 2.0);
    Mat::from_fn(rows, cols, |i, j| {
        let is_zero = j == 1 || j > 0 && (i + j) % 4 == 0 || 2 * i > rows && 2 * j > cols;
        if is_zero { 0.0 } else { values[i * cols + j] }
    })
}

fn for_each_storage(a: &Mat<f64>, mut check: impl FnMut(Matrix<'_>)) {
    let (rows, cols) = a.shape();
    let single = Mat::from_fn(rows, cols, |i, j| a[(i, j)] as f32);
    let (transposed, reversed) = (a.transpose().to_owned(), a.reverse_rows().to_owned());
    let mut triplets = sprs::TriMatI::<f64, u32>::new((rows, cols));
    for (i, j) in (0..rows * cols).map(|k| (k % rows, k / rows)).filter(|&at| a[at] != 0.0) {
        triplets.add_triplet(i, j, a[(i, j)]);
    }
    let (by_columns, by_rows) = (triplets.to_csc::<u32>(), triplets.to_csr::<usize>());
    let views: [Matrix<'_>; 6] = [
        a.into(),
        (&single).into(),
        transposed.transpose().into(),
        reversed.reverse_rows().into(),
        (&by_columns).into(),
        (&by_rows).into(),
    ];
    views.into_iter().for_each(&mut check);
}

fn with_constant(a: &Mat<f64>, constant: Option<ConstantFeature>) -> Mat<f64> {
    let [rows, cols] =
        [ConstantFeature::Row, ConstantFeature::Column].map(|b| usize::from(constant == Some(b)));
    let entry = |i, j| if i < a.nrows() && j < a.ncols() { a[(i, j)] } else { 1.0 };
    Mat::from_fn(a.nrows() + rows, a.ncols() + cols, entry)
}

/// Checks every product with `columns` against the matrix `a` that the design stands for.
fn check_products(design: &Design<'_>, a: &Mat<f64>, columns: &[usize], weights: &[f64]) {
    let (rows, count) = (a.nrows(), columns.len());
    let vector = numbers(1, rows, -1.0, 1.0);
    let factors: Vec<f64> = (0..count).map(|k| ((k + 2) % 5) as f64 - 1.0).collect();
    let product: Vec<f64> =
        (0..rows).map(|i| sum(count, |k| a[(i, columns[k])] * factors[k])).collect();

    let mut dots = vec![f64::NAN; count];
    design.dot(columns, &vector, &mut dots);
    assert_each(&dots, 1e-11, |k| sum(rows, |i| a[(i, columns[k])] * vector[i]));
    for (stats, &j) in design.column_stats(columns, weights).into_iter().zip(columns) {
        assert_near(stats.sum, sum(rows, |i| weights[i] * a[(i, j)]), 1e-11);
        assert_near(stats.squares, sum(rows, |i| weights[i] * a[(i, j)].powi(2)), 1e-11);
    }
    let mut image = vector.clone();
    design.add_and_dot((columns, &factors), (weights, &mut image), &mut dots);
    assert_each(&image, 1e-11, |i| vector[i] + product[i]);
    assert_each(&dots, 1e-10, |k| sum(rows, |i| a[(i, columns[k])] * weights[i] * image[i]));
    // An image must forget what it held before.
    let mut image = SparseAccumulator::default();
    design.product(&[0], &[9.0], &mut image);
    design.product(columns, &factors, &mut image);
    for weights in [None, Some(weights)] {
        let weight = |i: usize| weights.map_or(1.0, |weights| weights[i]);
        let (mut direct, mut through_image) = (vector.clone(), vector.clone());
        design.add(columns, &factors, weights, &mut direct);
        image.add_to(weights, &mut through_image);
        assert_each(&direct, 1e-11, |i| vector[i] + weight(i) * product[i]);
        assert_each(&through_image, 1e-11, |i| direct[i]);
        assert_near(image.squares(weights), sum(rows, |i| weight(i) * product[i].powi(2)), 1e-11);
    }
}

/// The matrix as `how` should leave it. A column keeps a small mean, or one that zeros share.
fn prepared(
    design: &Design<'_>,
    a: &Mat<f64>,
    weights: &[f64],
    how: Preparation,
    own: usize,
) -> Mat<f64> {
    let (rows, mut out) = (a.nrows(), a.clone());
    let total = sum(rows, |i| weights[i]);
    for j in 0..own {
        let mean = sum(rows, |i| weights[i] * a[(i, j)]) / total;
        let variance = sum(rows, |i| weights[i] * (a[(i, j)] - mean).powi(2)) / total;
        let scale = match variance > 1e-20 {
            true if how.standardize => 1.0 / variance.sqrt(),
            false if how.centre => 0.0,
            _ => 1.0,
        };
        let is_centred = how.centre && design.entries(j) == rows && mean * mean > variance;
        let centre = if is_centred { mean } else { 0.0 };
        out.col_mut(j).iter_mut().for_each(|entry| *entry = scale * (*entry - centre));
    }
    out
}

fn check_design(
    matrix: Matrix<'_>,
    stored: &Mat<f64>,
    threads: usize,
    (constant, how): (Option<ConstantFeature>, Preparation),
) {
    let whole = with_constant(stored, constant);
    let (rows, cols) = whole.shape();
    let (weights, vector) = (numbers(2, rows, 0.1, 2.0), numbers(3, rows, -1.0, 1.0));
    let mut design = Design::new(matrix, constant, Team::new(threads), Ranks::default()).unwrap();
    let dots = design.prepare(Some(&weights), &vector, how).unwrap();
    let a = prepared(&design, &whole, &weights, how, stored.ncols());
    assert_eq!((design.rows(), design.cols(), dots.len()), (rows, cols, cols));
    assert_each(&dots, 1e-11, |j| sum(rows, |i| a[(i, j)] * vector[i]));
    assert_each(&design.squares, 1e-11, |j| sum(rows, |i| weights[i] * a[(i, j)].powi(2)));
    let total = sum(rows, |i| weights[i]);
    assert_each(&design.means, 1e-11, |j| sum(rows, |i| weights[i] * a[(i, j)]) / total);

    // Any order will do, but a constant column comes last.
    let some: Vec<usize> = (0..cols - 1).rev().step_by(3).chain([cols - 1]).collect();
    let few: Vec<usize> = (0..cols - 1).step_by(40).chain([cols - 1]).collect();
    for columns in [vec![0], few, some, Vec::from_iter(0..cols)] {
        check_products(&design, &a, &columns, &weights);
        let (first, mut out) = (rows / 3, vec![f64::NAN; columns.len() * (rows - rows / 3)]);
        design.reader()(&columns, first..rows, &mut out);
        for (&j, out) in columns.iter().zip(out.chunks_mut(rows - first)) {
            out.iter_mut().for_each(|entry| *entry *= design.scale(j));
            assert_each(out, 1e-11, |i| a[(first + i, j)]);
        }
        let (some_rows, mut ordered) = (Vec::from_iter((0..rows).step_by(3)), columns.clone());
        ordered.sort_unstable();
        let mut out = vec![f64::NAN; some_rows.len() * ordered.len()];
        design.gatherer()(&some_rows, &ordered, &mut out, ordered.len());
        for (&i, found) in some_rows.iter().zip(out.chunks(ordered.len())) {
            for (&j, found) in ordered.iter().zip(found) {
                assert_near(found * design.scale(j), a[(i, j)], 1e-11);
            }
        }
        design.require_columns(&columns).unwrap();
        check_products(&design, &a, &columns, &weights);
    }
}

#[test]
fn products_are_those_of_a_plain_loop() {
    let how = |centre, standardize| Preparation { centre, standardize };
    let setups = [
        (None, how(false, false)),
        (None, how(true, false)),
        (None, how(true, true)),
        (Some(ConstantFeature::Column), how(true, false)),
        (Some(ConstantFeature::Column), how(false, true)),
        (Some(ConstantFeature::Row), how(false, false)),
    ];
    // Sparse storage keeps no values of a matrix of ones, unless a single entry differs.
    let ones = |last: f64| {
        let mut a = sample(1201, 13);
        a.col_iter_mut()
            .flat_map(|column| column.iter_mut())
            .for_each(|a| *a = f64::from(*a != 0.0));
        a[(1200, 5)] = last;
        a
    };
    for a in SHAPES.map(|(rows, cols)| sample(rows, cols)).into_iter().chain([ones(1.0), ones(2.0)])
    {
        for_each_storage(&a, |matrix| {
            for (threads, setup) in (1..=4).flat_map(|threads| setups.map(|s| (threads, s))) {
                check_design(matrix, &a, threads, setup);
            }
        });
    }
}

#[test]
fn sparse_rows_as_they_lie_give_the_same_products() {
    let (a, weights) = (sample(1201, 38).subcols(1, 37).to_owned(), numbers(2, 1201, 0.1, 2.0));
    let mut taken = 0;
    for_each_storage(&a, |matrix| {
        for threads in [1, 3] {
            let mut design =
                Design::for_whole_products(matrix, None, Team::new(threads), Ranks::default())
                    .unwrap();
            design.prepare(Some(&weights), &weights, Preparation::default()).unwrap();
            taken += design.shortcuts.list().len();
            let columns = Vec::from_iter((1..37).step_by(3));
            check_products(&design, &a, &columns, &weights);
            let mut out = vec![f64::NAN; 21 * columns.len()];
            design.gatherer()(&Vec::from_iter(5..26), &columns, &mut out, columns.len());
            assert_each(&out, 0.0, |k| a[(5 + k / columns.len(), columns[k % columns.len()])]);
            design.reader()(&columns, 5..26, &mut out);
            assert_each(&out, 0.0, |k| a[(5 + k % 21, columns[k / 21])]);
            design.store_by_columns().unwrap();
            check_products(&design, &a, &columns, &weights);
        }
    });
    assert_eq!(taken, 2);
}

#[test]
fn a_large_team_shares_sparse_sums_by_their_rows() {
    let (a, weights) = (sample(3000, 12), numbers(2, 3000, 0.1, 2.0));
    for_each_storage(&a, |matrix| {
        let design = Design::new(matrix, None, Team::new(7), Ranks::default()).unwrap();
        check_products(&design, &a, &Vec::from_iter(0..12), &weights);
    });
}

#[test]
fn a_selection_has_the_chosen_rows() {
    let (a, rows) = (sample(200, 7), Vec::from_iter((0..200).filter(|row| row % 5 != 2)));
    let vector = numbers(4, 7, -1.0, 1.0);
    for_each_storage(&a, |matrix| match Selection::new(matrix, &rows) {
        Some(own) => {
            let product = own.view().times(&vector).unwrap();
            assert_eq!(product.len(), rows.len());
            assert_each(&product, 1e-6, |k| sum(7, |j| a[(rows[k], j)] * vector[j]));
        }
        None => assert!(matrix.is_sparse() && !matrix.is_by_columns()),
    });
}

#[test]
fn a_large_mean_costs_no_digits() {
    let spread = Mat::from_fn(101, 3, |i, j| ((i * (j + 2)) % 8) as f64 / 8.0);
    let centred = |i, j| spread[(i, j)] - sum(101, |i| spread[(i, j)]) / 101.0;
    for_each_storage(&(&spread + Mat::full(101, 3, 1e6)), |matrix| {
        let mut design = Design::new(matrix, None, Team::new(1), Ranks::default()).unwrap();
        design
            .prepare(None, &[0.0; 101], Preparation { centre: true, standardize: false })
            .unwrap();
        assert_each(&design.squares, 1e-13, |j| sum(101, |i| centred(i, j).powi(2)));
    });
}
