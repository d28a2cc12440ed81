//! Random problems of every kind meet the optimality conditions, and their gaps hold.

use rnbpg::{Criterion, Loss, Model, Partition, Regularizer, Sampling, Status, Strength};

use crate::support::*;

fn small_convex_problem(random: &mut Random) -> Problem {
    let (rows, cols) = (random.count(8, 90), random.count(1, 70));
    random.convex_problem(rows, cols)
}

/// Tall, so that the reference methods end soon and no class is separable.
fn tall_shape(random: &mut Random) -> (usize, usize) {
    (random.count(60, 100), random.count(1, 10))
}

fn nonconvex_model(random: &mut Random, cols: usize) -> Model {
    match random.pick(&LOSSES) {
        Loss::Hinge => Model::new(LOSSES[7], random.convex_regularizer(cols)),
        loss => Model::new(loss, random.concave_regularizer()),
    }
}

#[test]
fn auto_solves_convex_problems() {
    for_seeds(600, |random| {
        let problem = small_convex_problem(random);
        let fit = problem.fit_stored(Storage::any(random), &random.auto_settings(1e-10));
        problem.assert_solved(&fit, 1e-10);
    });
}

#[test]
fn auto_solves_problems_that_need_several_working_sets() {
    for_seeds(40, |random| {
        let (rows, cols) = random.pick(&[(40, 1500), (150, 400), (500, 90)]);
        let problem = random.convex_problem(rows, cols);
        let fit = problem.fit_stored(Storage::any(random), &random.auto_settings(1e-8));
        problem.assert_solved(&fit, 1e-8);
    });
}

#[test]
fn auto_solves_problems_that_are_shared_between_threads() {
    for_seeds(16, |random| {
        let (rows, cols) = random.pick(&[(121, 3500), (603, 700), (9001, 47)]);
        let mut problem = random.convex_problem(rows, cols);
        // Sparse storage too must hold enough entries for threads.
        problem.a += random.matrix(rows, cols, 0.7);
        let settings = random.auto_settings(1e-6).threads(random.count(2, 4));
        let fit = problem.fit_stored(Storage::any(random), &settings);
        problem.assert_solved(&fit, 1e-6);
        assert!(fit.report.threads > 1 || rnbpg::available_threads() == 1);
    });
}

#[test]
fn auto_ends_nonconvex_problems_at_a_stationary_point() {
    for_seeds(2500, |random| {
        let (rows, cols) = (random.count(20, 90), random.count(1, 50));
        let model = nonconvex_model(random, cols);
        let problem = random.problem(rows, cols, model);
        let fit = problem.fit_stored(Storage::any(random), &random.auto_settings(1e-6));
        problem.assert_solved(&fit, 1e-11);
        assert_eq!((fit.report.criterion, fit.report.gap), (Criterion::Stationarity, None));
    });
}

#[test]
fn the_reference_methods_solve_convex_problems() {
    for_seeds(200, |random| {
        let (rows, cols) = tall_shape(random);
        let problem = random.convex_problem(rows, cols);
        let settings = random.reference_settings(problem.model.loss, 1e-6);
        let fit = problem.fit_stored(Storage::any(random), &settings);
        problem.assert_solved(&fit, 1e-6);
        if fit.report.gap.is_some() {
            problem.assert_gap_holds(&fit, &problem.fit(&crate::support::settings(1e-12)));
        }
    });
}

#[test]
fn the_reference_methods_end_nonconvex_problems_at_a_stationary_point() {
    for_seeds(100, |random| {
        let (rows, cols) = (random.count(100, 150), random.count(1, 6));
        let model = nonconvex_model(random, cols);
        let problem = random.problem(rows, cols, model);
        let settings = random.reference_settings(problem.model.loss, 1e-4);
        problem.assert_solved(&problem.fit_stored(Storage::any(random), &settings), 1e-7);
    });
}

#[test]
fn any_partition_and_any_probabilities_reach_the_optimum() {
    for_seeds(60, |random| {
        let (rows, cols) = tall_shape(random);
        let loss = random.pick(&[Loss::Squared, Loss::Logistic, Loss::Hinge]);
        let labels: Vec<usize> = (0..cols).map(|_| random.count(0, 4)).collect();
        let (regularizer, blocks) = match loss {
            Loss::Hinge => (Regularizer::L2, (0..rows).map(|_| random.count(0, 30)).collect()),
            _ if random.chance(0.5) => (Regularizer::L1, labels),
            _ => {
                let blocks = labels.iter().map(|label| label % 3).collect();
                (Regularizer::Group { groups: labels }, blocks)
            }
        };
        let blocks = Partition::from_labels::<usize>(blocks);
        let probabilities = Sampling::Probabilities(random.vector(blocks.count(), 0.1, 2.0));
        let settings = random.reference_settings(loss, 1e-6).blocks(blocks).sampling(probabilities);
        let problem = random.plain_problem(rows, cols, model(loss, regularizer, 2.0));
        problem.assert_solved(&problem.fit_stored(Storage::any(random), &settings), 1e-6);
    });
}

#[test]
fn a_gap_bounds_the_distance_from_the_optimum_wherever_the_solve_stops() {
    for_seeds(200, |random| {
        let problem = small_convex_problem(random);
        let best = problem.fit(&settings(1e-10));
        if best.report.gap.is_none() {
            return assert!((0..problem.a.ncols()).all(|j| !problem.factor(j).is_normal()));
        }
        for epochs in [0, 1, 2, 5, 20] {
            let tolerance = random.pick(&[0.1, 1e-3, 1e-6]);
            let settings = match random.chance(0.5) {
                true => random.auto_settings(tolerance),
                false => random.reference_settings(problem.model.loss, tolerance),
            };
            let fit = problem.fit_stored(Storage::any(random), &settings.max_epochs(epochs));
            problem.assert_honest(&fit);
            problem.assert_gap_holds(&fit, &best);
            if fit.report.status == Status::Converged && problem.model.loss != Loss::Poisson {
                assert!(fit.report.gap.unwrap() <= tolerance * fit.report.objective, "{problem}");
            }
        }
    });
}

#[test]
fn an_svm_returns_dual_variables_that_prove_its_objective() {
    for_seeds(100, |random| {
        let (rows, cols) = (random.count(8, 60), random.count(1, 60));
        let model = Model::new(random.pick(&LOSSES[4..7]), Regularizer::L2);
        let mut problem = random.problem(rows, cols, model);
        (problem.offset, problem.model.bounds, problem.model.positive) = (None, None, false);
        problem.model.penalty_factors.iter_mut().flatten().for_each(|factor| *factor += 0.1);
        let fit = problem.fit_stored(Storage::any(random), &random.auto_settings(1e-9));
        let (primal, dual) = (problem.objective(&fit), problem.dual_objective(&fit));
        assert!(primal - dual <= 1.01e-9 * primal, "{primal} against {dual}: {problem}");
        assert_eq!(fit.classes, Some([2.0, 7.0]));
    });
}

/// The judge itself must be able to say no.
#[test]
fn a_point_beside_the_optimum_is_not_taken_for_it() {
    for loss in LOSSES {
        let model = Model::new(loss, Regularizer::L2).strength(Strength::Alpha(0.1));
        let problem = Random::new(0).plain_problem(30, 5, model);
        let mut fit = problem.fit(&settings(1e-10));
        problem.assert_solved(&fit, 1e-10);
        fit.coefficients[2] += 1e-3;
        fit.report.objective = problem.objective(&fit);
        let judge = std::panic::AssertUnwindSafe(|| problem.assert_solved(&fit, 1e-10));
        assert!(std::panic::catch_unwind(judge).is_err(), "{loss:?}");
    }
}
