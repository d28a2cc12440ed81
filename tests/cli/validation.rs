//! Cross-validation, against fits to copies of each fold's rows.

use std::ops::ControlFlow;

use rnbpg::{CrossValidation, Data, Grid, Loss, Model, Regularizer, Settings, Status};

use crate::support::*;

/// Runs `cv` on three given folds, and compares each fold's error with that of `fit` and `predict`.
fn check_against_copies(sample: &Sample, flags: &str) {
    let (rows, alpha) = (sample.0.len(), 0.05);
    let marks = ["fold".into()].into_iter().chain((0..rows).map(|row| (row % 3 * 10).to_string()));
    let table: String =
        sample.csv().lines().zip(marks).map(|(row, mark)| format!("{row},{mark}\n")).collect();
    let (folder, flags) = (Folder::with(table), format!("--target y --tol 1e-12 {flags}"));
    let found =
        folder.json(&format!("cv data {flags} --fold-column fold --alphas {alpha} --measure loss"));
    for fold in 0..3 {
        for (name, is_held) in [("train", false), ("test", true)] {
            let part = sample.relabelled(|row, y| ((row % 3 == fold) == is_held).then(|| y.into()));
            folder.write(name, part.csv());
        }
        folder.ok(&format!("fit train {flags} --alpha {alpha} --model model"));
        let expected = numbers(&folder.json("predict test --model model")["mean_loss"]);
        assert_close(&numbers(&found["fold_errors"][fold]), &expected);
    }
}

#[test]
fn a_fold_is_the_fit_to_its_own_rows_with_their_own_scaling() {
    let (regression, classes) = (Sample::draw(31, |z| z), Sample::three_classes(61));
    for flags in ["--standardize", "--penalty mcp --standardize", "--loss huber"] {
        check_against_copies(&regression, flags);
    }
    for flags in ["--loss logistic --standardize", "--loss hinge --standardize"] {
        check_against_copies(&classes, flags);
    }
}

#[test]
fn spelling_storage_and_threads_do_not_change_the_errors() {
    let sample = Sample::draw(50, |z| u8::from(z > 0.0));
    let folder = Folder::with(sample.libsvm());
    folder.write("dense", sample.csv());
    for loss in ["squared", "hinge"] {
        let errors = |flags| {
            let line = format!("cv {flags} --loss {loss} --measure loss --tol 1e-12");
            numbers(&folder.json(&line)["fold_errors"])
        };
        let expected = errors("data --alphas 0.1,0.02 --threads 1");
        assert_close(&errors("data --lambdas 5,1 --threads 2"), &expected);
        assert_close(&errors("dense --target y --lambdas 5,1"), &expected);
    }
}

#[test]
fn the_two_choices_follow_from_the_folds_errors() {
    let folder = Folder::with(Sample::draw(60, |z| z).csv());
    let line = "cv data --target y --folds 4 --count 30 --tol 1e-12 --output table --plot plot";
    let found = folder.json(&format!("{line} --select one-se --model model"));
    let (mut means, mut spreads) = (Vec::new(), Vec::new());
    for place in 0..30 {
        let errors = [0, 1, 2, 3].map(|fold| number(&found["fold_errors"][fold][place]));
        let mean = errors.iter().sum::<f64>() / 4.0;
        means.push(mean);
        spreads.push((errors.iter().map(|e| (e - mean).powi(2)).sum::<f64>() / 12.0).sqrt());
    }
    assert_close(&numbers(&found["errors"]), &means);
    assert_close(&numbers(&found["standard_errors"]), &spreads);
    let best = (0..30).min_by(|&a, &b| means[a].total_cmp(&means[b])).unwrap();
    let one_se = means.iter().position(|&mean| mean <= means[best] + spreads[best]).unwrap();
    assert!(one_se < best);
    assert_eq!([&found["best"]["index"], &found["one_se"]["index"]], [best, one_se]);

    let line = format!("fit data --target y --tol 1e-12 --lambda {}", found["strengths"][one_se]);
    let saved = folder.json(&format!("{line} --warm-start model"));
    assert_close(&solution(&found), &solution(&folder.json(&line)));
    assert_eq!(saved["iterations"], 0);
    assert_eq!(cells(&folder.read("table")).len(), 31);
    assert_holds(&folder.read("plot"), &["mean squared error", "one s.e."]);
}

#[test]
fn doubtful_results_come_with_a_warning() {
    let folder = Folder::with(Sample::draw(60, |z| z).csv());
    assert_holds(&folder.ok("cv data --target y --min-ratio 0.5").err, &["grid's end"]);
    let ran = folder.run("cv data --target y --count 3 --method rbcd --max-epochs 1");
    assert_holds(&ran.err, &["fold 1 did not converge", "max_epochs"]);
    assert_eq!(ran.code, 3);
    let ran = folder.run("cv data --target y --time-limit 0 --model model --json");
    assert_eq!((ran.code, &ran.json()["status"]), (3, &"time_limit".into()));
    assert_holds(&folder.read("model"), &["\"status\": \"time_limit\""]);
}

#[test]
fn impossible_folds_are_refused() {
    let folder = Folder::with("y,a\n1,1\n1,2\n1,3\n2,4\n");
    folder.refuses("cv data --target y --folds 1", 1, &["folds", "from 2"]);
    folder.refuses("cv data --target y --folds 99999999999", 1, &["folds", "4 rows"]);
    folder.refuses("cv data --target y --folds 2 --loss hinge", 1, &["class \"2\"", "too few"]);
}

#[test]
fn each_class_is_spread_evenly_and_only_the_caller_observes() {
    let target = Vec::from_iter((0..50).map(|row| f64::from(row % 10 == 0)));
    let matrix = rnbpg::faer::Mat::from_fn(50, 2, |row, column| ((row * (column + 3)) % 7) as f64);
    let (data, model) = (Data::new(&matrix, &target), Model::new(Loss::Logistic, Regularizer::L1));
    let (grid, caller) =
        (Grid::Automatic { count: 4, last_ratio: 0.1 }, std::thread::current().id());
    let run = |threads, answer| {
        let observer = |_: &_| {
            assert_eq!(std::thread::current().id(), caller);
            answer
        };
        let settings = Settings::default().threads(threads);
        CrossValidation::new(5).run(data, None, &model, &settings, &grid, observer).unwrap()
    };
    let mut counts = [[0; 2]; 5];
    let folds = run(2, ControlFlow::Continue(())).assignment;
    folds.iter().zip(&target).for_each(|(&fold, &y)| counts[fold][y as usize] += 1);
    assert_eq!(counts, [[9, 1]; 5]);
    let cancelled = run(1, ControlFlow::Break(()));
    assert_eq!((cancelled.status(), cancelled.best()), (Status::Cancelled, None));
}
