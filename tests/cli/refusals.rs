//! Bad input ends with status 1 and bad usage with 2, each with a message that names the cause.

use crate::support::*;

#[test]
fn a_flag_without_effect_is_refused_by_name_before_reading() {
    let folder = Folder::with("");
    for flags in [
        "--l1-ratio 0.5",
        "--gamma 2 --loss smoothed-hinge",
        "--smoothing 2 --loss hinge",
        "--delta 2",
        "--power 2 --loss gamma",
        "--quantile 0.5",
        "--epsilon 1 --loss quantile",
        "--ties breslow",
        "--event a",
        "--strata a --loss poisson",
        "--groups 1,2",
        "--group-size 2",
        "--class-weights balanced",
        "--eta 2",
        "--sigma 1 --method rbcd",
        "--memory 3 --method rbcd-ls",
        "--sampling uniform",
        "--gram-limit 1M --method rnbpg",
        "--trace-every 5 --trace trace",
        "--probabilities 1,2 --method rbcd",
        "--lambda 1 --alpha 1",
    ] {
        folder.refuses(&format!("fit absent {flags}"), 2, &[flags.split(' ').next().unwrap()]);
    }
    folder.refuses("path absent --lambdas 1,2 --count 5", 2, &["--count"]);
    folder.refuses("path absent --plot a.png", 2, &["SVG"]);
    folder.refuses("cv absent --measure concordance", 2, &["concordance"]);
    folder.refuses("cv absent --measure misclassification", 2, &["misclassification"]);
}

#[test]
fn unsupported_combinations_are_named() {
    let folder = Folder::with("y,a\n1,1\n0,2\n");
    for (flags, words) in [
        ("--target a --loss logistic", "a second --target"),
        ("--penalty l2 --lambda-ratio 0.1", "ratio"),
        ("--penalty group", "--groups"),
        ("--penalty group --group-size 1 --upper 1", "bounds"),
    ] {
        folder.refuses(&format!("fit data --target y {flags}"), 2, &[words]);
    }
}

#[test]
fn values_out_of_range_are_named() {
    let folder = Folder::with(ORTHOGONAL);
    for (flags, words) in [
        ("--lambda -1e-3", "lambda must be"),
        ("--alpha nan", "alpha must be"),
        ("--loss tweedie --power 0.5", "power"),
        ("--loss quantile --quantile 1", "quantile must be"),
        ("--loss epsilon-insensitive --epsilon -1", "epsilon must be"),
        ("--tol -1", "tolerance"),
        ("--threads 0", "threads"),
        ("--block-size 0", "block size"),
        ("--method rbcd --block-size 2 --probabilities 1,0", "probability"),
        ("--method rbcd --block-size 2 --probabilities 1,1,1", "expected 2"),
        ("--penalty-factors 1,2", "2 values, but the data has 3"),
        ("--penalty-factors z=2", "no feature \"z\""),
        ("--penalty group --groups 1,2.5,1", "2.5"),
        ("--lower 2 --upper 1", "bounds"),
        ("--weights a", "weight"),
        ("--weights data", "--weights-file"),
    ] {
        folder.refuses(&format!("fit data --target y {flags}"), 1, &[words]);
    }
}

#[test]
fn a_bad_file_is_named_with_its_line() {
    for (content, flags, words) in [
        ("y,a\n1,2\n3,4\n5,\n", "--target y", &["data: line 4", "--drop-missing"][..]),
        ("y,a\n1,2\n3,4\n", "", &["data", "--target"]),
        ("y,a\n1,2\n\n0,4\n", "--target y --loss gamma", &["data: line 4", "above 0"]),
        ("y,a\n0,2\n-3,4\n", "--target y --loss tweedie", &["data: line 3", "not -3"]),
        ("y,a\n1,2\n-3,4\n", "--target y --loss cox", &["data: line 3", "times of 0 or more"]),
        ("y,e,a\n1,1,2\n3,2,4\n", "--target y --loss cox --event e", &["data: line 3", "0 or 1"]),
        ("4 1:2\n5 1:1\n6 3:1 3:2\n", "", &["data: line 3"]),
        ("4 1:2\n5 70:1\n", "--max-index 69", &["data: line 2", "--max-index"]),
        ("4 1:2\n5 1:1.0000000000000\n", "--max-line-bytes 12", &["data", "--max-line-bytes"]),
    ] {
        Folder::with(content).refuses(&format!("fit data {flags}"), 1, words);
    }
}

#[test]
fn outputs_are_checked_before_the_data_is_read() {
    let folder = Folder::with("not even data");
    folder.refuses("fit data --model absent/model", 1, &["absent/model", "cannot be written"]);
    folder.refuses("cv data --plot .", 1, &["directory"]);
    folder.refuses("fit data --model ./data", 2, &["overwritten"]);
    folder.refuses("fit data --model same --trace same", 2, &["overwritten"]);
    folder.refuses("path data --output - --json", 2, &["standard output"]);
    assert_eq!(folder.names(), ["data"]);
}

#[test]
fn a_start_from_other_data_is_refused() {
    let folder = Folder::with(ORTHOGONAL);
    folder.ok("fit data --target y --drop c --model model");
    let line = "fit data --target y --warm-start model";
    folder.refuses(&format!("{line} --model new --trace model"), 2, &["overwritten"]);
    folder.refuses(line, 1, &["model", "2 features", "has 3"]);
    folder.refuses(&format!("{line} --drop b"), 1, &["\"b\"", "\"c\""]);
}
