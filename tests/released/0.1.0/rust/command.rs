//! Every flag in `flags.txt` and every key in `keys.txt`. The small tables hold the rows of
//! `support::X` twice.

use serde_json::{Value, json};

use super::support::*;

const LIMITS: &str = "--max-index 1000 --max-line-bytes 64K --max-decompressed-bytes 1MiB";

/// Ways to read the rows of `plain.csv`.
const READINGS: [&str; 17] = [
    "plain.csv --target y --format csv --header --decimal point",
    "- --target Y",
    "bare.csv --no-header --target 1",
    "tabs.txt --target y --format tsv --delimiter tab",
    "spaces.txt --target y --delimiter space",
    "gaps.csv --target y --drop-missing",
    "russian.csv --target цена --encoding windows-1251 --skip-rows 1 --delimiter ; --decimal comma",
    "plain.xlsx --target y --format xlsx --sheet plain",
    "plain.xlsx --target y --sheet 2",
    "plain.svm",
    "plain.svm --format libsvm --index-base 1",
    "plain.svm --format svmlight",
    "plain.mtx --format mtx --target-file target.txt",
    "plain.npy --format npy --target-file target.txt",
    "plain.npz --format npz",
    "plain.npz",
    "extras.csv --target-file target.txt --drop y --drop w --drop o --drop k",
];

/// Ways to solve, which all give the same answer.
const SOLVINGS: [&str; 13] = [
    "--method auto --block-size auto --threads 1 --seed 3 --gram-limit 1M --memory 4",
    "--max-epochs 100000 --time-limit 600 --gram-limit 0",
    "--method rnbpg --growth 1.5 --sufficient-decrease 0.001 --curvature-clip 1e-6,1e6",
    "--method rnbpg --eta 2 --sigma 0.01 --memory 0",
    "--method rnbpg --first-curvature along-step --sampling uniform",
    "--method rnbpg --first-curvature previous-step --sampling lipschitz",
    "--method rnbpg --first-curvature lipschitz --sampling permutation",
    "--method rnbpg --first-curvature half-of-last",
    "--method rbcd",
    "--method rbcd-ls",
    "--method rbcd --block-size 2",
    "--method rbcd --blocks 0,1,0 --probabilities 3,1",
    LIMITS,
];

/// Flags for `plain.csv`, and the coefficients that they give at an alpha of 1.
const PENALTIES: [(&str, &[f64]); 17] = [
    ("--loss squared --penalty l1", &LASSO),
    ("--penalty l2", &[2.0, -1.0, 0.25]),
    ("--penalty elastic-net", &[3.5 / 1.5, -1.0, 0.0]),
    ("--penalty elastic-net --l1-ratio 0.25", &[3.75 / 1.75, -1.0, 0.25 / 1.75]),
    ("--penalty group --groups 0,0,1", &[2.73509, -1.36754, 0.0]),
    ("--penalty group --groups columns --categorical c", &[3.0, -1.0, 0.0, 0.0]),
    ("--penalty sparse-group --group-size 2", &[2.85007, -1.22146, 0.0]),
    ("--penalty mcp", &[4.0, -1.5, 0.0]),
    ("--penalty mcp --gamma 5", &[3.75, -1.25, 0.0]),
    ("--penalty scad", &[4.0, -1.0, 0.0]),
    ("--penalty scad --gamma 5", &[11.0 / 3.0, -1.0, 0.0]),
    ("--penalty l0", &[4.0, -2.0, 0.0]),
    ("--positive", &[3.0, 0.0, 0.0]),
    ("--lower -0.5 --upper a=2", &[2.0, -0.5, 0.0]),
    ("--penalty-factors 2,inf,0", &[2.0, 0.0, 0.5]),
    ("--penalty-factors factors.txt", &[4.0, -1.0, 0.0]),
    ("--drop b", &[3.0, 0.0]),
];

/// Flags for `binary.csv`, with a's coefficient and the objective under ℓ2 at an alpha of 2.
const LOSSES: [(&str, f64, f64); 11] = [
    ("--loss huber --delta 0.2", 0.1, 0.07),
    ("--loss cauchy", 0.15437, 0.08025),
    ("--loss cauchy --delta 2", 0.16358, 0.08256),
    ("--loss poisson", 0.20053, 0.79651),
    ("--loss logistic", 0.22232, 0.63758),
    ("--loss hinge", 0.5, 0.75),
    ("--loss smoothed-hinge", 1.0 / 3.0, 1.0 / 3.0),
    ("--loss smoothed-hinge --smoothing 2", 0.2, 0.2),
    ("--loss squared-hinge", 0.5, 0.5),
    ("--loss squared-hinge --class-weights balanced", 0.5, 0.5),
    // With the constant feature, the two classes have margins of 0.6 and 1/3.
    ("--loss squared-hinge --class-weights 1=3", 0.6 / 2.0 + 1.0 / 6.0, 0.466667),
];

/// Tries the flags that `fit`, `path`, `cv` and `tune` share.
fn try_shared_flags(folder: &mut Folder, subcommand: &str) {
    let mut check = |flags: &str, alpha: f64, fit: Value| {
        let (own, pattern) = match subcommand {
            "fit" => ("--alpha", fit),
            "path" => ("--alphas", json!({"path": [fit]})),
            "cv" => ("--folds 2 --alphas", fit),
            // It prints no answer, and it varies the blocks itself.
            _ if flags.contains("--blocks") || flags.contains("--block-size 2") => return,
            _ => (
                "--block-sizes 1 --repeats 1 --cutoff inf --alpha",
                json!({"recommended": {"status": "converged"}}),
            ),
        };
        folder.prints(&format!("{subcommand} {flags} --tol 1e-9 {own} {alpha}"), pattern);
    };
    let answer = |x: &[f64], intercept: f64| json!({"coefficients": x, "intercept": intercept});
    for reading in READINGS {
        check(reading, 1.0, answer(&LASSO, 20.0));
    }
    for solving in SOLVINGS {
        check(&format!("plain.csv --target y {solving}"), 1.0, answer(&LASSO, 20.0));
    }
    for (flags, coefficients) in PENALTIES {
        check(&format!("plain.csv --target y {flags}"), 1.0, answer(coefficients, 20.0));
    }
    for (flags, first, objective) in LOSSES {
        let fit = json!({"coefficients": [first, 0, 0], "objective": objective});
        check(&format!("binary.csv --target y --penalty l2 {flags}"), 2.0, fit);
    }
    check("plain.svm --index-base 0", 1.0, answer(&[0.0, 3.0, -1.0, 0.0], 20.0));
    check("plain.svm --no-intercept", 1.0, answer(&LASSO, 0.0));
    check("scaled.csv --target y --standardize", 1.0, answer(&[1.5, -1.0, 0.0], 20.0));
    // The second half of these rows is 8 higher, and has a third of the weight. The offset is a.
    for rows in [
        "--weights w --offset o",
        "--weights-file weights.txt --offset-file offsets.txt --drop w --drop o",
    ] {
        let flags = format!("extras.csv --target y --drop k {rows}");
        check(&flags, 1.0, answer(&[2.0, -1.0, 0.0], 22.0));
    }
}

/// Tries the flags that `fit`, `path` and `cv` share.
fn try_saved_state(folder: &mut Folder, subcommand: &str) {
    let problem = "plain.svm --alpha 1 --method rbcd --tol 1e-9";
    folder.exits(0, &format!("tune {problem} --block-sizes 2 --save-profile made.json"));
    let fit = json!({"coefficients": LASSO, "block_size": 2});
    let pattern = if subcommand == "path" { json!({"path": [fit]}) } else { fit };
    let state = "--profile made.json --checkpoint saved --checkpoint-every 100";
    folder.prints(&format!("{subcommand} {problem} {state}"), pattern);
    let saved = json!({"rules": [{"indices": [0, 1], "values": [3, -1], "intercept": 20}]});
    assert_like(&folder.json("saved/fit-1.json"), &saved);
}

/// The Lasso on `plain.csv` at λ = 8, as `fit` prints it.
fn lasso_at_eight() -> Value {
    json!({
        "status": "converged", "objective": 41, "gap": 0, "criterion": "gap",
        "stationarity": NUMBER, "lambda": 8, "coefficients": LASSO, "intercept": 20, "nonzeros": 2,
        "iterations": COUNT, "epochs": NUMBER, "block_size": COUNT, "threads": 1, "seconds": NUMBER,
    })
}

fn with_data(mut result: Value) -> Value {
    let data =
        json!({"rows": 8, "feature_names": ["a", "b", "c"], "classes": null, "notes": TEXTS});
    result.as_object_mut().unwrap().extend(data.as_object().unwrap().clone());
    result
}

fn lasso_table() -> Value {
    let rows = [("(intercept)", 20), ("a", 3), ("b", -1), ("c", 0)];
    rows.iter().map(|(feature, value)| json!({"feature": feature, "coefficient": value})).collect()
}

#[test]
fn fit() {
    let mut folder = Folder::new();
    try_shared_flags(&mut folder, "fit");
    try_saved_state(&mut folder, "fit");

    let fit = "fit plain.csv --target y --tol 1e-9 --threads 1";
    let outputs = "--model model.json --coefficients x.csv";
    folder.prints(&format!("{fit} --lambda 8 {outputs}"), with_data(lasso_at_eight()));
    assert_like(&folder.table("x.csv"), &lasso_table());
    folder.prints(&format!("{fit} --alpha 1"), json!({"alpha": 1, "objective": 5.125}));
    folder.prints(&format!("{fit} --lambda-ratio 0.25"), lasso_at_eight());
    folder.prints(fit, json!({"lambda": 0.32, "coefficients": [3.96, -1.96, 0.46]}));
    let local = json!({"criterion": "stationarity", "gap": null, "stationarity": 0});
    folder.prints(&format!("{fit} --penalty mcp --alpha 1"), local);

    folder.write("three.csv", "y,a,b,c\nfern,1,0,0\nmoss,0,1,0\npine,0,0,1\n");
    folder.prints(
        "fit three.csv --target y --loss hinge --no-intercept --lambda 2 --tol 1e-9",
        json!({
            "classes": ["fern", "moss", "pine"], "intercept": [0, 0, 0], "objective": 6.75,
            "coefficients": [[0.5, -0.5, -0.5], [-0.5, 0.5, -0.5], [-0.5, -0.5, 0.5]],
        }),
    );
    folder.prints("fit signs.svm --loss hinge", json!({"classes": [-1, 1], "feature_names": null}));

    // With no epoch to take, the answer is the start.
    let stopped = "fit plain.csv --target y --lambda 1 --method rbcd --max-epochs 0";
    folder.write("start.txt", "3\n-1\n0\n");
    for start in ["--warm-start model.json", "--start start.txt"] {
        let pattern = json!({"status": "max_epochs", "coefficients": LASSO});
        folder.ends(3, &format!("{stopped} {start}"), pattern);
    }
    let slow = "fit rows.svm --lambda 2 --method rbcd --block-size 4";
    folder.ends(3, &format!("{slow} --time-limit 0"), json!({"status": "time_limit"}));
    let reached = json!({"status": "target_reached"});
    let found = folder.ends(3, &format!("{slow} --target-objective 20"), reached);
    assert!(found["objective"].as_f64().unwrap() <= 20.0);

    let found = folder.prints(&format!("{slow} --trace trace.csv --trace-every 1"), json!({}));
    let last = json!({
        "iterations": NUMBER, "epochs": NUMBER, "seconds": NUMBER, "gap": NUMBER,
        "objective": found["objective"],
    });
    assert_like(folder.table("trace.csv").as_array().unwrap().last().unwrap(), &last);

    folder.exits(1, "fit absent.csv --target y");
    folder.exits(1, "fit plain.svm --max-index 2");
    folder.exits(1, "fit plain.svm --max-line-bytes 4");
    folder.exits(1, "fit - --target y --max-decompressed-bytes 4");
    folder.exits(2, "fit plain.svm --lambda 1 --alpha 1");
    folder.assert_covers("fit");
}

#[test]
fn path() {
    let mut folder = Folder::new();
    try_shared_flags(&mut folder, "path");
    try_saved_state(&mut folder, "path");

    let path = "path plain.csv --target y --tol 1e-9 --threads 1";
    let fits = json!([{"lambda": 32, "coefficients": [0, 0, 0]}, lasso_at_eight()]);
    let whole = with_data(json!({"status": "converged", "seconds": NUMBER, "path": fits}));
    for grid in [
        "--count 2 --min-ratio 0.25 --spelling lambda --plot path.svg",
        "--lambdas 8,32 --output long.csv",
        "--lambda 32,8 -o short.csv",
    ] {
        folder.prints(&format!("{path} {grid}"), whole.clone());
    }
    let alphas = json!({"path": [{"alpha": 4}, {"alpha": 1, "coefficients": LASSO}]});
    folder.prints(&format!("{path} --count 2 --min-ratio 0.25 --spelling alpha"), alphas);
    let rows = json!([{"lambda": 32}, {
        "lambda": 8, "status": "converged", "objective": 41, "gap": 0, "nonzeros": 2,
        "intercept": 20, "a": 3, "b": -1, "c": 0,
    }]);
    assert_like(&folder.table("long.csv"), &rows);
    assert_like(&folder.table("short.csv"), &rows);
    assert!(folder.read("path.svg").contains("<svg"));
    let usual = folder.prints(path, json!({"status": "converged"}));
    assert_like(&usual["path"][99]["lambda"], &json!(0.032));
    folder.assert_covers("path");
}

#[test]
fn cv() {
    let mut folder = Folder::new();
    try_shared_flags(&mut folder, "cv");
    try_saved_state(&mut folder, "cv");

    // Each fold's rows are 8 from the other's, which adds 64 to its squared error.
    let cv = "cv extras.csv --target y --drop w --drop o --fold-column k --tol 1e-9 --threads 1";
    let choice =
        json!({"index": 1, "lambda": 8, "error": 66.25, "standard_error": 0, "nonzeros": 2});
    let mut whole = with_data(lasso_at_eight());
    let own = json!({
        "intercept": 24, "objective": 105, "measure": "squared-error", "strengths": [32, 8],
        "best": choice, "one_se": choice, "errors": [84.25, 66.25], "standard_errors": [0, 0],
        "fold_errors": [[84.25, 66.25], [84.25, 66.25]],
        "fold_statuses": [["converged", "converged"], ["converged", "converged"]],
    });
    whole.as_object_mut().unwrap().extend(own.as_object().unwrap().clone());
    for flags in [
        "--count 2 --min-ratio 0.25 --spelling lambda --plot cv.svg --select best",
        "--lambdas 8,32 --output long.csv --select one-se --measure squared-error",
        "--lambda 32,8 -o short.csv --model model.json --coefficients x.csv",
    ] {
        folder.prints(&format!("{cv} {flags}"), whole.clone());
    }
    let rows = json!([{"lambda": 32}, {
        "lambda": 8, "error": 66.25, "standard_error": 0, "nonzeros": 2, "status": "converged",
        "error_1": 66.25, "status_1": "converged", "error_2": 66.25, "status_2": "converged",
    }]);
    assert_like(&folder.table("long.csv"), &rows);
    assert_like(&folder.table("short.csv"), &rows);
    assert!(folder.read("cv.svg").contains("<svg"));
    assert_like(&folder.table("x.csv")[1], &lasso_table()[1]);
    assert_like(&folder.json("model.json"), &json!({"rules": [{"values": [3, -1]}]}));

    let alphas = json!({"alpha": 1, "best": {"alpha": 1}, "one_se": {"alpha": 1}});
    folder.prints(&format!("{cv} --count 2 --min-ratio 0.25 --spelling alpha"), alphas);
    for (measure, error) in [("absolute-error", 8.0), ("loss", 33.125)] {
        let pattern = json!({"measure": measure, "errors": [error]});
        folder.prints(&format!("{cv} --alphas 1 --measure {measure}"), pattern);
    }
    folder.prints(
        "cv binary.csv --target y --loss logistic --folds 4 --alphas 0.01 \
         --measure misclassification",
        json!({"measure": "misclassification", "fold_errors": [[0], [0], [0], [0]]}),
    );
    folder.assert_covers("cv");
}

#[test]
fn tune() {
    let mut folder = Folder::new();
    try_shared_flags(&mut folder, "tune");

    let trial = |block_size: Value| {
        json!({
            "block_size": block_size, "threads": 1, "seconds": NUMBER, "epochs": NUMBER,
            "gb_per_second": NUMBER, "status": "converged",
        })
    };
    let (any, fixed) = (trial(COUNT.into()), [1, 2].map(|size| trial(size.into())));
    let whole = json!({"recommended": any, "automatic": any, "trials": fixed});
    let tune = "tune plain.svm --block-sizes 1,2 --thread-counts 1 --cutoff inf";
    folder.prints(&format!("{tune} --lambda 8 --output long.csv --plot tune.svg"), whole.clone());
    let outputs = "-o short.csv --save-profile made.json";
    let found = folder.prints(&format!("{tune} --lambda-ratio 0.25 {outputs}"), whole);
    let choice = json!({"block_size": found["recommended"]["block_size"], "threads": 1});
    assert_like(&folder.json("made.json"), &choice);
    let rows = json!([fixed[0], {"block_size": 2, "choice": "fixed"}, {"choice": "automatic"}]);
    assert_like(&folder.table("long.csv"), &rows);
    assert_like(&folder.table("short.csv"), &rows);
    assert!(folder.read("tune.svg").contains("<svg"));
    folder.assert_covers("tune");
}

#[test]
fn predict() {
    let mut folder = Folder::new();
    let values = [22, 24, 16, 18, 22, 24, 16, 18];
    for reading in READINGS {
        folder.exits(0, &format!("fit {reading} --alpha 1 --tol 1e-9 --model model.json"));
        let pattern = json!({"predictions": values, "mean_squared_error": 2.25});
        folder.prints(&format!("predict {reading} --model model.json {LIMITS}"), pattern);
    }
    for reading in ["plain.svm --index-base 0", "plain.csv --target y --categorical c"] {
        folder.exits(0, &format!("fit {reading} --alpha 1 --tol 1e-9 --model model.json"));
        let line = format!("predict {reading} --model model.json");
        folder.prints(&line, json!({"predictions": values}));
    }

    folder.exits(0, "fit plain.csv --target y --alpha 1 --tol 1e-9 --model model.json");
    folder.prints(
        "predict gaps.csv --model model.json --drop-missing --scores --output long.csv",
        json!({
            "model_status": "converged", "predictions": values, "scores": values, "classes": null,
            "probabilities": null, "accuracy": null, "mean_squared_error": 2.25, "notes": TEXTS,
            "mean_absolute_error": 1.25, "mean_loss": 1.125, "dropped_rows": [2],
        }),
    );
    assert_like(&folder.table("long.csv")[1], &json!({"row": 3, "prediction": 24, "score": 24}));
    for weights in ["--weights w", "--weights-file weights.txt"] {
        let line = format!("predict extras.csv --model model.json {weights}");
        folder.prints(&line, json!({"mean_squared_error": 18.25}));
    }

    let columns = "--target y --drop w --drop k --offset o";
    folder.exits(0, &format!("fit extras.csv {columns} --alpha 1 --tol 1e-9 --model model.json"));
    for (flags, predictions) in [
        ("", [26, 28, 20, 22]),
        ("--offset o", [26, 28, 20, 22]),
        ("--offset-file offsets.txt", [26, 28, 20, 22]),
        ("--no-offset", [25, 27, 21, 23]),
    ] {
        let line = format!("predict extras.csv --model model.json {flags}");
        folder.prints(&line, json!({"predictions": predictions.repeat(2)}));
    }

    let logistic = "--loss logistic --penalty l2 --alpha 2 --tol 1e-9";
    folder.exits(0, &format!("fit binary.csv --target y {logistic} --model model.json"));
    let (yes, no) = ([0.44465, 0.55535], [0.55535, 0.44465]);
    folder.prints(
        "predict binary.csv --model model.json --probabilities -o short.csv",
        json!({
            "predictions": [1, 1, 0, 0, 1, 1, 0, 0], "classes": [0, 1], "accuracy": 1,
            "probabilities": [yes, yes, no, no, yes, yes, no, no], "mean_squared_error": null,
        }),
    );
    let first = json!({"prediction": 1, "probability_0": yes[0], "probability_1": yes[1]});
    assert_like(&folder.table("short.csv")[0], &first);
    let printed = folder.exits(0, "predict binary.csv --model model.json --probabilities");
    assert_eq!(printed, folder.read("short.csv"));
    folder.assert_covers("predict");
}

#[test]
fn export() {
    let mut folder = Folder::new();
    folder.exits(0, "fit binary.csv --target y --loss hinge --alpha 2 --tol 1e-9 --model svm.json");
    let printed = folder.exits(0, &format!("export svm.json {LIMITS}"));
    let (head, weights) = printed.split_once("\nw\n").unwrap();
    for line in ["nr_class 2", "label 1 0", "nr_feature 3", "bias 1"] {
        assert!(head.lines().any(|found| found == line), "{head}");
    }
    let weights = Vec::from_iter(weights.split_whitespace().map(|word| word.parse().unwrap()));
    assert_close(&weights, &[0.5, 0.0, 0.0, 0.0]);
    for (flag, name) in [("--output", "long.txt"), ("-o", "short.txt")] {
        folder.exits(0, &format!("export svm.json {flag} {name}"));
        assert_eq!(folder.read(name), printed);
    }
    folder.assert_covers("export");
}

#[test]
fn generate() {
    let mut folder = Folder::new();
    for (output, reading) in [
        ("a.npy --columns 12", "a.npy --target-file a.target.npy"),
        ("b --cols 12 --format npy --target-file b.y", "b --target-file b.y"),
        ("c --columns 12 --format csv", "c --target y"),
        ("d --columns 12 --format libsvm", "d"),
        ("e --columns 12 --format svm", "e"),
    ] {
        let instance = "--rows 20 --nonzeros 3 --scale 2 --seed 5 --solution x.txt";
        let pattern =
            json!({"optimum": NUMBER, "lambda": 1, "rows": 20, "columns": 12, "nonzeros": 3});
        let found = folder.prints(&format!("generate {output} {instance}"), pattern);
        let solution = folder.read("x.txt");
        let solution = Vec::from_iter(solution.lines().map(|line| line.parse::<f64>().unwrap()));
        let fit = json!({"objective": found["optimum"], "coefficients": solution, "rows": 20});
        folder.prints(&format!("fit {reading} --lambda 1 --no-intercept --tol 1e-9"), fit);
    }
    folder.assert_covers("generate");
}

#[test]
fn demo() {
    let mut folder = Folder::new();
    let instance = "--rows 20 --nonzeros 3 --scale 2 --seed 5";
    let made = folder.prints(&format!("generate a.csv {instance} --columns 12"), json!({}));
    for columns in ["--columns", "--cols"] {
        let line = format!("demo {instance} {columns} 12 --block-size 3 --threads 1");
        let found = folder.prints(&line, json!({"optimum": made["optimum"]}));
        for method in ["auto", "rnbpg", "rbcd", "rbcd-ls"] {
            let mut runs = found["runs"].as_array().unwrap().iter();
            let run = runs.find(|run| run["method"] == method).unwrap();
            let (status, block_size) = match method {
                "auto" => ("converged", json!(COUNT)),
                _ => ("target_reached", json!(3)),
            };
            let pattern = json!({
                "method": method, "status": status, "seconds": NUMBER, "epochs": NUMBER,
                "block_size": block_size, "threads": 1, "excess": 0, "distance": NUMBER,
            });
            folder.check(&line, &json!({"runs": run}), &json!({"runs": pattern}));
            assert!(run["distance"].as_f64().unwrap() < 0.01);
        }
    }
    folder.assert_covers("demo");
}

#[test]
fn study() {
    let mut folder = Folder::new();
    let study = format!("study signs.svm --quick --figures 3 --threads 1 --seed 2 {LIMITS}");
    folder.exits(0, &format!("{study} --runs 1 --large-runs 0 --output made"));
    let solve = |method, size| json!({"method": method, "block_size": size});
    let solves = [100, 1000].map(|size| ["RBCD", "RBCD-LS", "RNBPG"].map(|name| solve(name, size)));
    assert_like(&folder.table("made/figure3.csv"), &json!(solves.concat()));
    assert!(folder.read("made/study.html").contains("<svg"));
    // Without time for a solve, only a study that is done already can end well.
    folder.exits(0, &format!("{study} -o made --time-limit 0"));
    folder.exits(3, &format!("{study} -o made --time-limit 0 --restart"));
    folder.assert_covers("study");
}

#[test]
fn help_and_version() {
    let mut folder = Folder::new();
    for flag in ["--version", "-V"] {
        assert!(folder.exits(0, flag).contains(env!("CARGO_PKG_VERSION")));
    }
    for flag in ["--help", "-h", "help"] {
        assert!(folder.exits(0, flag).contains("predict"));
    }
}
