//! Few and small solves on dense products and factors, for emulated processors.

use rnbpg::{Loss, Method, Model, Regularizer, Solver, Strength};

use crate::support::{Random, Storage, model, settings};

#[test]
fn correlated_columns_are_solved_in_each_form() {
    let lasso = || Model::lasso().strength(Strength::Ratio(1e-3));
    let groups = Regularizer::Group { groups: (0..60).map(|j| j / 2).collect() };
    let cases = [
        (150, 100, lasso()),
        (3000, 70, lasso()),
        (200, 60, model(Loss::Squared, groups, 0.3)),
        (300, 70, model(Loss::Logistic, Regularizer::L2, 0.1)),
        (70, 300, model(Loss::Huber { delta: 0.7 }, Regularizer::L2, 0.1)),
        (600, 30, model(Loss::Hinge, Regularizer::L2, 0.1)),
    ];
    for (seed, (rows, cols, model)) in cases.into_iter().enumerate() {
        let mut problem = Random::new(seed as u64).plain_problem(rows, cols, model);
        // Columns that are alike make coordinate steps crawl.
        for (i, j) in (1..cols).flat_map(|j| (0..rows).map(move |i| (i, j))) {
            problem.a[(i, j)] = 0.95 * problem.a[(i, j - 1)] + 0.3 * problem.a[(i, j)];
        }
        Storage::usual()[seed % 2].lend(&problem.a, |matrix| {
            let mut solver =
                Solver::new(problem.data(matrix), &problem.model, &settings(1e-9)).unwrap();
            let fits = solver.path(&[problem.model.strength; 30]).unwrap();
            problem.assert_solved(&fits[0], 1e-9);
            assert!(seed > 0 || solver.shortcuts().contains(&"Newton step on the support"));
        });
    }
}

#[test]
fn block_steps_give_solutions_in_every_storage() {
    let problem = Random::new(0).plain_problem(67, 21, model(Loss::Logistic, Regularizer::L1, 1.0));
    for storage in Storage::all() {
        let settings = settings(1e-6).method(Method::Rnbpg).block_size(13);
        problem.assert_solved(&problem.fit_stored(storage, &settings), 1e-6);
    }
}
