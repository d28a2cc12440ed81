//! Shortcuts that only large matrices take.

use rnbpg::faer::Mat;
use rnbpg::{Data, Loss, Matrix, Model, Regularizer, Strength};

use crate::support::*;

#[test]
fn a_wide_dense_matrix_is_screened_safely_in_any_units() {
    for_seeds(24, |random| {
        let model = Model::new(random.pick(&LOSSES[..3]), Regularizer::L1);
        let model = model.strength(Strength::Ratio(0.2)).intercept(random.chance(0.7));
        let model = model.standardize(random.chance(0.3));
        let mut problem = random.plain_problem(41, 5003, model);
        let unit = random.pick(&[1.0, 1.0, 1e-100, 1e-24, 1e20, 1e100]);
        let mean = if problem.model.intercept { random.pick(&[0.0, 1e3]) } else { 0.0 };
        problem.a = Mat::from_fn(41, 5003, |i, j| unit * (problem.a[(i, j)] + mean));
        if problem.model.loss == Loss::Squared {
            let unit = random.pick(&[1.0, 1e-60, 1e60]);
            problem.target.iter_mut().for_each(|y| *y *= unit);
        }
        problem.weights = random.chance(0.4).then(|| random.vector(41, 1e-3, 50.0));
        let fit = problem.fit_stored(random.pick(&Storage::usual()[..2]), &settings(1e-9));
        problem.assert_solved(&fit, 1e-9);
        assert!(fit.nonzeros() > 0, "{problem}");
    });
}

#[test]
fn an_svm_on_very_many_rare_features_is_the_one_on_those_that_occur() {
    const SPACING: usize = 1000;
    for_seeds(8, |random| {
        let model = model(random.pick(&LOSSES[4..7]), Regularizer::L2, 0.5);
        let common = random.matrix(40, 10, 0.6);
        let rare = random.matrix(40, 250, 0.03);
        let a =
            Mat::from_fn(40, 260, |i, j| if j < 10 { common[(i, j)] } else { rare[(i, j - 10)] });
        let target = random.target(&a, model.loss);
        let problem = Problem::new(a, target, model.intercept(random.chance(0.5)));
        let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        for row in problem.a.row_iter() {
            for (j, &value) in row.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
                indices.push(j * SPACING);
                values.push(value);
            }
            offsets.push(values.len());
        }
        let matrix = Matrix::csr(40, 260 * SPACING, &offsets, &indices, &values).unwrap();
        let mut fit =
            problem.model.fit(Data::new(matrix, &problem.target), &settings(1e-9)).unwrap();
        let nonzeros = fit.nonzeros();
        fit.coefficients = fit.coefficients.into_iter().step_by(SPACING).collect();
        assert_eq!(fit.nonzeros(), nonzeros);
        problem.assert_solved(&fit, 1e-9);
    });
}
