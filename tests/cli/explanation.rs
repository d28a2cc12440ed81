//! Quality, effects and the warning of scales, against plain loops.

use serde_json::{Value, json};

use crate::support::*;

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values = Vec::from_iter(values);
    values.iter().sum::<f64>() / values.len() as f64
}

fn variance(values: &[f64]) -> f64 {
    let centre = mean(values.iter().copied());
    mean(values.iter().map(|value| (value - centre).powi(2)))
}

fn targets(sample: &Sample) -> Vec<f64> {
    sample.0.iter().map(|(y, _)| y.parse().unwrap()).collect()
}

/// Each row's score under each rule of a `fit`.
fn scores(fit: &Value, sample: &Sample) -> Vec<Vec<f64>> {
    let (coefficients, intercepts) = (numbers(&fit["coefficients"]), numbers(&fit["intercept"]));
    let of_row = |x: &[f64; 4]| {
        let rules = coefficients.chunks(4).zip(&intercepts);
        rules.map(|(w, b)| b + w.iter().zip(x).map(|(w, x)| w * x).sum::<f64>()).collect()
    };
    sample.0.iter().map(|(_, x)| of_row(x)).collect()
}

#[track_caller]
fn assert_figures(found: &Value, expected: &[(&str, f64)]) {
    assert_eq!(found.as_object().unwrap().len(), expected.len(), "{found}");
    expected.iter().for_each(|(key, value)| assert_close(&numbers(&found[key]), &[*value]));
}

#[test]
fn a_regression_has_its_r_squared() {
    // The residuals' variance is 1 + 1 + ¼, and the target's 16 + 4 + ¼.
    let folder = Folder::with(ORTHOGONAL);
    let (line, share) = ("fit data --target y --alpha 1 --tol 1e-12", 1.0 - 2.25 / 20.25);
    assert_figures(&folder.json(line)["quality"], &[("r2", share), ("deviance_explained", share)]);
    assert_holds(&folder.ok(line).out, &["R-squared 0.889"]);
    let robust = folder.json(&format!("{line} --loss huber --delta 100"));
    assert_figures(&robust["quality"], &[("r2", share)]);
    let constant = Folder::with("y,a\n0.1,1\n0.1,5\n0.1,7\n").json("fit data --target y");
    assert_eq!(constant["quality"], json!({}));
}

#[test]
fn classifiers_have_their_accuracy_and_their_deviance() {
    for (classes, loss) in [(2, "logistic"), (3, "multinomial"), (3, "hinge")] {
        let sample = Sample::draw(60, |z| u8::from(z > -0.6) + u8::from(z > 0.9 && classes == 3));
        let fit = Folder::with(sample.libsvm()).json(&format!("fit data --loss {loss} --lambda 2"));
        let (mut all, labels) = (scores(&fit, &sample), targets(&sample));
        all.iter_mut().filter(|z| z.len() == 1).for_each(|z| z.insert(0, 0.0));
        let rows = || all.iter().zip(&labels).map(|(z, &y)| (z, z[y as usize]));
        let accuracy = mean(rows().map(|(z, own)| f64::from(z.iter().all(|&z| z <= own))));
        let fitted = mean(rows().map(|(z, own)| z.iter().map(|z| z.exp()).sum::<f64>().ln() - own));
        let share = |y: &f64| mean(labels.iter().map(|other| f64::from(other == y)));
        let null = mean(labels.iter().map(|y| -share(y).ln()));
        let figures = [("accuracy", accuracy), ("deviance_explained", 1.0 - fitted / null)];
        assert_figures(&fit["quality"], &figures[..if loss == "hinge" { 1 } else { 2 }]);
    }
}

#[test]
fn the_null_model_keeps_the_offsets() {
    let sample = Sample::draw(50, |z| (z / 2.0).exp().floor());
    let (folder, counts) = (Folder::with(sample.csv()), targets(&sample));
    let exposure = |row: usize| (1 + row % 3) as f64;
    folder.write("o", String::from_iter((0..50).map(|row| format!("{}\n", exposure(row).ln()))));
    let fit = folder.json("fit data --target y --loss poisson --offset-file o");
    let deviance = |rate: &dyn Fn(usize) -> f64| {
        mean(counts.iter().enumerate().map(|(row, &y)| {
            let expected = rate(row) * exposure(row);
            expected - y + if y > 0.0 { y * (y / expected).ln() } else { 0.0 }
        }))
    };
    let (z, rate) = (scores(&fit, &sample), mean(counts.clone()) / mean((0..50).map(exposure)));
    let expected = 1.0 - deviance(&|row| z[row][0].exp()) / deviance(&|_| rate);
    assert_close(&numbers(&fit["quality"]["deviance_explained"]), &[expected]);
}

#[test]
fn a_cox_model_is_measured_between_no_features_and_a_perfect_order() {
    // Without ties or censoring, a perfect order has the partial likelihood 1, and no order 1/n!.
    let sample = Sample::draw(20, |z| (-z).exp());
    let fit = Folder::with(sample.csv()).json("fit data --target y --loss cox --lambda 1");
    let (z, times) = (scores(&fit, &sample).concat(), targets(&sample));
    let at_risk = |own: usize| Vec::from_iter((0..20).filter(|&row| times[row] >= times[own]));
    let total = |own| at_risk(own).iter().map(|&row| z[row].exp()).sum::<f64>();
    let fitted = mean((0..20).map(|own| total(own).ln() - z[own]));
    let null = mean((1..=20).map(|size| f64::from(size).ln()));
    let pairs = (0..20).flat_map(|own| at_risk(own).into_iter().map(move |row| (own, row)));
    let agreement =
        |(own, row): (usize, usize)| f64::from(z[own] > z[row]) + f64::from(z[own] == z[row]) / 2.0;
    let concordance = mean(pairs.filter(|(own, row)| own != row).map(agreement));
    let figures = [("concordance", concordance), ("deviance_explained", 1.0 - fitted / null)];
    assert_figures(&fit["quality"], &figures);
}

#[test]
fn held_out_quality_follows_from_the_chosen_error() {
    let sample = Sample::draw(60, |z| u8::from(z > 0.0));
    let (folder, labels) = (Folder::with(sample.csv()), targets(&sample));
    let share = mean(labels.clone());
    let entropy = -share * share.ln() - (1.0 - share) * (1.0 - share).ln();
    for (flags, key, null) in [
        ("", "r2", variance(&labels)),
        ("--loss logistic", "deviance_explained", entropy),
        ("--loss logistic --measure misclassification", "accuracy", 1.0),
    ] {
        let found = folder.json(&format!("cv data --target y --count 9 --select one-se {flags}"));
        let error = number(&found["one_se"]["error"]);
        assert_figures(&found["held_out_quality"], &[(key, 1.0 - error / null)]);
    }
}

#[test]
fn a_held_out_cox_deviance_is_of_each_folds_own_rows() {
    // Each of two folds has ten events at one time, and ten at another. By Breslow's rule no order
    // has the loss 10 ln 20 + 10 ln 10 there, and a perfect one 20 ln 10.
    let (sample, mut table) = (Sample::draw(40, |z| z), String::from("y,fold,a,b\n"));
    let mut rows = sample.0.clone();
    rows.sort_by(|a, b| a.1[0].total_cmp(&b.1[0]));
    for (row, (_, x)) in rows.iter().enumerate() {
        table += &format!("{},{},{},{}\n", 1 + row / 20, row % 2, x[0], x[1]);
    }
    let flags = "--target y --loss cox --ties breslow --fold-column fold --count 5";
    let found = Folder::with(table).json(&format!("cv data {flags}"));
    let excess = number(&found["best"]["error"]) - 10_f64.ln();
    let expected = 1.0 - excess / (0.5 * 2_f64.ln());
    assert!(expected > 0.3, "{expected}");
    assert_figures(&found["held_out_quality"], &[("deviance_explained", expected)]);
}

#[test]
fn effects_are_in_standard_deviations_in_any_storage_and_under_weights() {
    let mut sample = Sample::draw(30, |z| z);
    // The feature that matters most gets the least coefficient, and a mean that dwarfs its spread.
    sample.0.iter_mut().for_each(|(_, x)| x[0] = 1e3 * x[0] + 1e11);
    let folder = Folder::with(sample.csv());
    folder.write("sparse", sample.libsvm());
    folder.write("weights", "0\n1\n2\n".repeat(10));
    let copies = sample.0.iter().enumerate().flat_map(|(row, own)| vec![own.clone(); row % 3]);
    let repeated = Sample(copies.collect());
    folder.write("repeated", repeated.csv());
    let flags = "--standardize --penalty l2 --tol 1e-13";
    let plain = folder.json(&format!("fit repeated --target y {flags}"));
    for (data, names) in [("data --target y", "abcd"), ("sparse", "1234")] {
        let fit = folder.json(&format!("fit {data} --weights-file weights {flags}"));
        assert_close(&numbers(&fit["quality"]["r2"]), &numbers(&plain["quality"]["r2"]));
        let effect = |(j, coefficient): (usize, f64)| {
            let column = Vec::from_iter(repeated.0.iter().map(|(_, x)| x[j]));
            (&names[j..=j], coefficient * variance(&column).sqrt())
        };
        let mut expected =
            Vec::from_iter(numbers(&fit["coefficients"]).into_iter().enumerate().map(effect));
        expected.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        assert_eq!((expected[0].0, fit["effects"].as_array().unwrap().len()), (&names[..1], 4));
        for (place, (name, effect)) in expected.into_iter().enumerate() {
            assert_eq!(fit["effects"][place]["feature"], name);
            assert_close(&numbers(&fit["effects"][place]["effect"]), &[effect]);
        }
    }
}

#[test]
fn unequal_scales_bring_a_warning_until_they_are_dealt_with() {
    let folder = Folder::with("y,grams,same,metres\n1,100,7,1\n2,900,7,3\n4,400,7,2\n3,700,7,1\n");
    for command in ["fit", "path", "cv --folds 2"] {
        let warning = folder.ok(&format!("{command} data --target y")).err;
        assert_holds(&warning, &["\"grams\" spans 800", "\"metres\" spans 2", "--standardize"]);
    }
    for cure in ["--standardize", "--drop grams", "--lambda 0", "--penalty-factors grams=300"] {
        assert_eq!(folder.ok(&format!("fit data --target y {cure}")).err, "", "{cure}");
    }
}

#[test]
fn that_warning_has_the_figures_of_all_rows_of_a_long_table() {
    let grams = |row: usize| if row == 2501 { 9000 } else { 100 * (row % 7) };
    let rows = (0..3000).map(|row| format!("{},{},{}\n", row % 5, grams(row), row % 2));
    let folder = Folder::with(format!("y,grams,flag\n{}", String::from_iter(rows)));
    assert_holds(&folder.ok("fit data --target y").err, &["\"grams\" spans 9000"]);
}

#[test]
fn a_table_that_is_refused_or_inspected_gets_that_warning_too() {
    let folder = Folder::with("y,grams,soil\n1,100,clay\n2,,sand\n4,400,clay\n");
    let words = ["--impute median", "\"grams\" spans 300", "\"soil\" spans 1", "--standardize"];
    folder.refuses("cv data --target y --report page", 1, &words);
    assert_holds(&folder.ok("inspect data --target y").out, &words);
    assert!(!folder.run("cv data --target y --standardize").err.contains("scales"));
}
