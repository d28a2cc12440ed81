//! Models with several scores in a row, and losses for amounts and quantiles.

use serde_json::{Value, json};

use crate::support::*;

/// As [`ORTHOGONAL`], with z = 1 + 3a + b/2 besides.
const TWO_TARGETS: &str =
    "y,z,a,b,c\n22.5,4.5,1,1,1\n25.5,3.5,1,-1,-1\n13.5,-1.5,-1,1,-1\n18.5,-2.5,-1,-1,1\n";

/// Each class's probability for the row `x`, under a fit to three classes.
fn softmax(fit: &Value, x: &[f64; 4]) -> [f64; 3] {
    let odds = [0, 1, 2].map(|k| {
        let terms = numbers(&fit["coefficients"][k]).into_iter().zip(x).map(|(w, x)| w * x);
        (terms.sum::<f64>() + number(&fit["intercept"][k])).exp()
    });
    odds.map(|own| own / odds.iter().sum::<f64>())
}

#[test]
fn a_multinomial_fit_is_stationary_and_its_model_gives_the_softmax() {
    let (sample, names) = (Sample::three_classes(60), ["low", "mid", "top"]);
    let folder = Folder::with(sample.csv());
    let flags = "--loss multinomial --penalty l2 --lambda 2 --tol 1e-13 --model model";
    let fit = folder.json(&format!("fit data --target y {flags}"));
    let found = folder.json("predict data --model model --probabilities");
    assert_eq!(found["classes"], json!(names));
    let (mut pulls, mut loss) = ([[0.0; 4]; 3], 0.0);
    for (row, (y, x)) in sample.0.iter().enumerate() {
        let shares = softmax(&fit, x);
        assert_close(&numbers(&found["probabilities"][row]), &shares);
        let likeliest = (0..3).max_by(|&a, &b| shares[a].total_cmp(&shares[b])).unwrap();
        assert_eq!(found["predictions"][row], names[likeliest]);
        for (k, name) in names.into_iter().enumerate() {
            let own = f64::from(y == name);
            loss -= own * shares[k].ln() / 60.0;
            pulls[k].iter_mut().zip(x).for_each(|(pull, x)| *pull += (own - shares[k]) * x / 2.0);
        }
    }
    assert_close(&numbers(&fit["coefficients"]), pulls.as_flattened());
    assert_close(&numbers(&found["mean_loss"]), &[loss]);
    let csv = folder.ok("predict data --model model --probabilities").out;
    let rows = cells(&csv);
    assert_eq!(rows[0], ["prediction", "probability_low", "probability_mid", "probability_top"]);
    assert_close(&[1, 2, 3].map(|at| rows[1][at].parse().unwrap()), &softmax(&fit, &sample.0[0].1));
}

#[test]
fn several_targets_shrink_together_under_a_group_penalty() {
    let folder = Folder::with(TWO_TARGETS);
    let fit = |flags: &str| {
        solution(&folder.json(&format!("fit data --target y --target z --tol 1e-12 {flags}")))
    };
    assert_close(&fit("--alpha 1"), &[3.0, -1.0, 0.0, 2.0, 0.0, 0.0, 20.0, 1.0]);
    let shrunk = |threshold: f64, divisor: f64| {
        let [a, b] = [5.0, 2f64.hypot(0.5)].map(|norm| (1.0 - threshold / norm) / divisor);
        [4.0 * a, -2.0 * b, 0.0, 3.0 * a, 0.5 * b, 0.0, 20.0, 1.0]
    };
    assert_close(&fit("--alpha 1 --penalty group"), &shrunk(1.0, 1.0));
    assert_close(
        &fit("--alpha 1 --penalty group-elastic-net --l1-ratio 0.75"),
        &shrunk(0.75, 1.25),
    );
}

#[test]
fn a_model_of_several_targets_predicts_each_by_name() {
    let folder = Folder::with(TWO_TARGETS);
    folder.ok("fit data --target z --target y --alpha 1 --tol 1e-12 --model model");
    folder.write("new", "c,b,a\n5,1,2\n");
    let csv = folder.ok("predict new --model model").out;
    let rows = cells(&csv);
    assert_eq!(rows[0], ["prediction_z", "prediction_y"]);
    assert_close(&[0, 1].map(|at| rows[1][at].parse().unwrap()), &[5.0, 25.0]);
    // The residuals are a + b/2 and a − b + c/2.
    let found = folder.json("predict data --model model");
    assert_eq!(found["targets"], json!(["z", "y"]));
    assert_close(&numbers(&found["predictions"][0]), &[3.0, 22.0]);
    assert_close(&numbers(&found["mean_squared_error"]), &[(1.25 + 2.25) / 2.0]);
}

#[test]
fn a_lone_intercept_is_the_mean_or_the_quantile() {
    let folder = Folder::with("y,a\n1,1\n2,3\n4,2\n8,1\n20,2\n");
    for (loss, expected) in [
        ("gamma", 7.0),
        ("tweedie --power 1.2", 7.0),
        ("quantile", 4.0),
        ("quantile --quantile 0.7", 8.0),
        // 20 − 3 − z = (z − 3 − 1) + (z − 3 − 2) + (z − 3 − 4)
        ("squared-epsilon-insensitive --epsilon 3", 8.25),
    ] {
        folder.ok(&format!("fit data --target y --loss {loss} --lambda 1e3 --tol 1e-12 --model m"));
        let found = folder.json("predict data --model m");
        assert_close(&numbers(&found["predictions"]), &[expected; 5]);
    }
}

#[test]
fn only_a_model_that_needs_it_has_the_second_version() {
    let folder = Folder::with(TWO_TARGETS);
    folder.write("signs", "y,a\n1,1\n0,2\n1,3\n0,5\n");
    for (flags, version) in [
        ("data", 1),
        ("data --loss poisson", 1),
        ("data --penalty sparse-group --group-size 2", 1),
        ("signs --loss logistic", 1),
        ("signs --loss hinge", 1),
        ("data --target z", 2),
        ("data --penalty group-elastic-net --group-size 2", 2),
        ("signs --loss multinomial", 2),
        ("data --loss cox", 2),
        ("data --loss gamma", 2),
        ("data --loss tweedie", 2),
        ("data --loss quantile", 2),
        ("data --loss epsilon-insensitive", 2),
        ("data --loss squared-epsilon-insensitive", 2),
    ] {
        folder.ok(&format!("fit --target y {flags} --lambda 0.5 --model model"));
        let file: Value = serde_json::from_str(&folder.read("model")).unwrap();
        assert_eq!(file["version"], version, "{flags}");
    }
}

/// For each kind of model, a table and the flags that fit it.
fn models() -> [(String, &'static str); 3] {
    [
        (Sample::three_classes(60).csv(), "--target y --loss multinomial"),
        (Sample::draw(60, |z| z).csv(), "--target y --target a --penalty group"),
        (crate::survival::table(), "--target y --loss cox --event event --strata ward"),
    ]
}

#[test]
fn each_point_of_a_path_is_the_fit_there() {
    for (table, flags) in models() {
        let (folder, flags) = (Folder::with(table), format!("data {flags} --tol 1e-12"));
        let line = format!("path {flags} --count 3 --min-ratio 0.05 --output table --plot plot");
        let found = folder.json(&line);
        assert!(found["path"][0]["nonzeros"] == 0 && found["path"][1]["nonzeros"] != 0, "{flags}");
        for point in found["path"].as_array().unwrap() {
            let fit = folder.json(&format!("fit {flags} --lambda {}", point["lambda"]));
            assert_close(&solution(point), &solution(&fit));
        }
    }
}

#[test]
fn a_fold_is_judged_as_a_fit_to_the_other_rows_would_be() {
    for (table, flags) in models() {
        let (heading, body) = table.split_once('\n').unwrap();
        let rows = || body.lines().enumerate();
        let marked = rows().map(|(row, line)| format!("{line},{}\n", row % 3));
        let folder = Folder::with(format!("{heading},fold\n{}", String::from_iter(marked)));
        let flags = format!("{flags} --tol 1e-12");
        let errors = |measure: &str| {
            let line = format!("cv data {flags} --fold-column fold --alphas 0.05");
            numbers(&folder.json(&format!("{line} --measure {measure}"))["fold_errors"])
        };
        let judged = [0, 1, 2].map(|fold| {
            for (name, is_held) in [("train", false), ("test", true)] {
                let part = rows().filter(|(row, _)| (row % 3 == fold) == is_held);
                let part = String::from_iter(part.map(|(_, line)| format!("{line}\n")));
                folder.write(name, format!("{heading}\n{part}"));
            }
            folder.ok(&format!("fit train {flags} --alpha 0.05 --model model"));
            folder.json("predict test --model model")
        });
        assert_close(&errors("loss"), &judged.each_ref().map(|own| number(&own["mean_loss"])));
        if flags.contains("cox") {
            let expected = judged.map(|own| 1.0 - number(&own["concordance"]));
            assert_close(&errors("concordance"), &expected);
        }
    }
}

#[test]
fn a_saved_answer_leaves_nothing_to_do() {
    for (table, flags) in models() {
        let (folder, fit) = (Folder::with(table), format!("fit data {flags} --alpha 0.02"));
        let cold = folder.json(&format!("{fit} --tol 1e-10 --model model"));
        let warm = folder.json(&format!("{fit} --warm-start model"));
        assert!(cold["iterations"] != 0 && warm["iterations"] == 0, "{flags}: {warm}");
        assert_close(&solution(&warm), &solution(&cold));

        // Without a single epoch, only a fit that was saved can converge.
        let cv = format!("cv data {flags} --alphas 0.1,0.02 --folds 3");
        for (line, saved, key) in [(fit, "fit", "coefficients"), (cv, "cv", "errors")] {
            assert_eq!(folder.run(&format!("{line} --max-epochs 0")).code, 3, "{line}");
            let first = folder.json(&format!("{line} --checkpoint {saved}"));
            let again = folder.json(&format!("{line} --checkpoint {saved} --max-epochs 0"));
            assert_close(&numbers(&again[key]), &numbers(&first[key]));
        }
    }
}
