//! Every model's answers on more threads than the machine may have cores.

use std::process::Command;

use rnbpg::{CrossValidation, Grid, Loss, Method, Model, Regularizer, Strength, ThreadLimit};

use crate::support::{LOSSES, Problem, Random, Storage, assert_close, settings};

/// The stored entries for which a solve takes one more thread.
const ENTRIES_PER_THREAD: usize = 100_000;

/// Runs `body` in a process of its own, in which the cap on threads is lifted. `test` is the caller.
fn oversubscribed(test: &str, body: impl FnOnce()) {
    if std::env::var("RNBPG_OVERSUBSCRIBE").is_ok_and(|value| value == "1") {
        return body();
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args(["--exact", &format!("many_threads::{test}")]).env("RNBPG_OVERSUBSCRIBE", "1");
    let output = child.output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    assert!(printed.contains("ok. 1 passed"), "{printed}");
}

/// Each loss, and each penalty.
fn models(cols: usize) -> Vec<Model> {
    let groups = Vec::from_iter((0..cols).map(|j| j / 5));
    let penalties = [
        Regularizer::L2,
        Regularizer::ElasticNet { l1_ratio: 0.5 },
        Regularizer::Group { groups: groups.clone() },
        Regularizer::SparseGroup { groups, l1_ratio: 0.5 },
        Regularizer::Mcp { gamma: 3.0 },
        Regularizer::Scad { gamma: 3.7 },
        Regularizer::L0,
    ];
    let usual = |loss: Loss| if loss.is_hinge() { Regularizer::L2 } else { Regularizer::L1 };
    let pairs = (LOSSES.map(|loss| (loss, usual(loss))).into_iter())
        .chain(penalties.map(|penalty| (Loss::Squared, penalty)))
        .chain([(Loss::Logistic, Regularizer::L2), (Loss::SquaredHinge, Regularizer::L1)]);
    let model = |(loss, penalty): (Loss, Regularizer)| {
        let strength = match penalty {
            Regularizer::L2 => Strength::Alpha(0.5),
            Regularizer::L0 => Strength::Alpha(0.01),
            _ => Strength::Ratio(0.1),
        };
        Model::new(loss, penalty).strength(strength)
    };
    pairs.map(model).collect()
}

fn every_model_is_solved_on(threads: usize) {
    // The margin is for the zeros that sparse storage leaves out.
    let entries = ENTRIES_PER_THREAD * threads * 101 / 100;
    let (random, storages) = (&mut Random::new(threads as u64), Storage::usual());
    let shapes = [(entries / 97, 97), (401, entries / 401)];
    let matrices = shapes.map(|(rows, cols)| random.matrix(rows, cols, 1.0));
    let settings = settings(1e-6).threads(threads);
    for place in 0..models(1).len() {
        // Each model meets both shapes, and several storages, over the three counts of threads.
        let a = &matrices[(place + threads) % 2];
        let storage = storages[(place / 2 + threads / 3) % storages.len()];
        let model = models(a.ncols()).swap_remove(place);
        let problem = Problem::new(a.clone(), random.target(a, model.loss), model);
        let mut methods = vec![Method::Auto];
        if place == 0 {
            methods.push(Method::Rnbpg);
        }
        for method in methods {
            let fit = problem.fit_stored(storage, &settings.clone().method(method));
            let report = &fit.report;
            assert_eq!((report.threads, report.thread_limit), (threads, ThreadLimit::Argument));
            assert!(fit.nonzeros() > 0);
            problem.assert_solved(&fit, 1e-6);
        }
    }
}

#[test]
fn every_model_is_solved_on_3_threads() {
    oversubscribed("every_model_is_solved_on_3_threads", || every_model_is_solved_on(3));
}

#[test]
fn every_model_is_solved_on_17_threads() {
    oversubscribed("every_model_is_solved_on_17_threads", || every_model_is_solved_on(17));
}

#[test]
fn every_model_is_solved_on_64_threads() {
    oversubscribed("every_model_is_solved_on_64_threads", || every_model_is_solved_on(64));
}

#[test]
fn folds_share_out_17_threads() {
    oversubscribed("folds_share_out_17_threads", || {
        let problem = Random::new(0).plain_problem(900, 500, Model::lasso());
        let [alone, shared] = [1, 17].map(|threads| {
            let (data, settings) = (problem.data(&problem.a), settings(1e-10).threads(threads));
            let grid = Grid::Automatic { count: 4, last_ratio: 0.05 };
            let go_on = |_: &_| std::ops::ControlFlow::Continue(());
            CrossValidation::new(3)
                .run(data, None, &problem.model, &settings, &grid, go_on)
                .unwrap()
        });
        let report = &shared.path[3].reports[0];
        assert_eq!((report.threads, report.thread_limit), (4, ThreadLimit::Folds));
        assert_close(&shared.errors, &alone.errors, 1e-5);
    });
}
