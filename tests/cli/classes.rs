//! Several classes, text labels and class weights.

use serde_json::json;

use crate::support::*;

#[test]
fn each_class_is_fitted_as_it_would_be_alone_against_the_rest() {
    let sample = Sample::three_classes(70);
    for loss in ["logistic", "hinge", "squared-hinge --penalty l1"] {
        let line = format!("fit data --loss {loss} --lambda 1.5 --tol 1e-13");
        let all = Folder::with(sample.libsvm()).json(&line);
        assert_eq!(all["classes"], json!(["low", "mid", "top"]));
        let mut objective = 0.0;
        for (place, class) in ["low", "mid", "top"].into_iter().enumerate() {
            let binary = sample.relabelled(|_, y| Some(u8::from(y == class).to_string()));
            let alone = Folder::with(binary.csv()).json(&format!("{line} --target y"));
            let own = [numbers(&all["coefficients"][place]), numbers(&all["intercept"][place])];
            assert_close(&own.concat(), &solution(&alone));
            objective += number(&alone["objective"]);
        }
        assert_close(&numbers(&all["objective"]), &[objective]);
    }
}

#[test]
fn a_ratio_is_of_the_strength_that_zeroes_every_class() {
    let folder = Folder::with(Sample::three_classes(70).libsvm());
    let fit = |ratio| folder.json(&format!("fit data --loss logistic --lambda-ratio {ratio}"));
    assert_eq!([&fit(1.0)["nonzeros"], &fit(0.99)["nonzeros"]], [0, 1]);
}

#[test]
fn of_two_labels_the_larger_is_positive() {
    for (small, large) in [("9", "10"), ("no", "yes"), ("-0.5", "0.25")] {
        let folder = Folder::with(format!("y,a\n{large},1\n{small},-1\n{large},2\n"));
        assert!(solution(&folder.json("fit data --target y --loss hinge"))[0] > 0.0);
    }
}

#[test]
fn class_weights_move_the_intercept_to_the_weighted_odds() {
    let folder = Folder::with("y,a\nill,1\nwell,2\nwell,3\nwell,4\nwell,5\n");
    let odds = |flags: &str| {
        let fit = folder.json(&format!("fit data --target y --loss logistic --alpha 99 {flags}"));
        number(&fit["intercept"]).exp()
    };
    let found = ["", "--class-weights balanced", "--class-weights ill=8,well=3"].map(odds);
    assert_close(&found, &[4.0, 1.0, 1.5]);
}

#[test]
fn a_class_without_weight_is_no_class() {
    let folder = Folder::with(Sample::three_classes(40).libsvm());
    let fit = folder.json("fit data --loss logistic --class-weights mid=0");
    assert_eq!(fit["classes"], json!(["low", "top"]));
}

#[test]
fn a_class_that_looks_like_a_slip_is_pointed_out() {
    let folder = Folder::with("y,a\nash,1\nash,2\nelm,5\nelm,6\nElm,7\n");
    let summary = folder.ok("fit data --target y --loss hinge").out;
    assert_holds(&summary, &["single row each: Elm", "letter case", "Elm, ash, elm: each against"]);
}

#[test]
fn targets_that_do_not_suit_the_loss_are_refused() {
    let line = "fit data --target y --loss logistic";
    Folder::with("y,a\ncat,1\ncat,2\n").refuses(line, 1, &["data", "single class, cat"]);
    Folder::with("y,a\n0.1,1\n0.7,2\n2,3\n").refuses(line, 1, &["not classes", "regression"]);
    let pets = Folder::with("y,a\ncat,1\ndog,2\n");
    pets.refuses("fit data --target y", 1, &["text", "--loss logistic"]);
    pets.refuses(&format!("{line} --class-weights cow=2"), 1, &["--class-weights", "cow"]);
    pets.refuses(&format!("{line} --class-weights cat=-2"), 1, &["class weight", "-2"]);
}

#[test]
fn a_class_for_every_few_rows_is_warned_of_before_the_fit() {
    // The folder for checkpoints is made just before the fit, and cannot be.
    let message = |rows, label: fn(usize) -> String| {
        let text: String = (0..rows).map(|row| format!("{} 1:{row}\n", label(row))).collect();
        let ran = Folder::with(text).run("fit data --loss logistic --checkpoint data/saved");
        assert_holds(&ran.err, &["cannot be made a folder"]);
        ran.err
    };
    let numbers = message(8000, |row| (row % 885).to_string());
    assert_holds(
        &numbers,
        &["warning", "885 classes in 8000 rows", "regression", "--loss squared"],
    );
    assert_holds(&message(100, |row| format!("id{row}")), &["100 classes", "identifiers"]);
    assert!(!message(8000, |row| (row % 100).to_string()).contains("warning"));
    assert!(!message(30, |row| (row % 10).to_string()).contains("warning"));
}
