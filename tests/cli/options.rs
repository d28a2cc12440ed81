//! Weights, lists, traces, warm starts and the paper's parameters.

use crate::support::*;

#[test]
fn a_weight_of_two_is_a_repeated_row_and_zero_is_none() {
    let flags = "--target y --alpha 0.2 --standardize --tol 1e-12";
    let repeated = Folder::with("y,a\n1,0\n1,0\n4,1\n3,3\n").json(&format!("fit data {flags}"));
    let folder = Folder::with("y,w,a\n1,2,0\n4,1,1\n90,0,7\n3,1,3\n");
    folder.write("w", "2\n1\n0\n1\n");
    for weights in ["--weights w", "--drop w --weights-file w"] {
        let fit = folder.json(&format!("fit data {flags} {weights}"));
        assert_close(&solution(&fit), &solution(&repeated));
    }
}

#[test]
fn lists_may_be_files() {
    let folder = Folder::with(ORTHOGONAL);
    folder.write("factors", "inf\n0.5\n0\n");
    folder.write("words", "left\nright\nleft\n");
    folder.write("headed", "group\nleft\nright\nleft\n");
    let fit = |flags| solution(&folder.json(&format!("fit data --target y --alpha 1 {flags}")));
    assert_close(&fit("--penalty-factors factors"), &fit("--penalty-factors a=inf,b=0.5,c=0"));
    assert_close(&fit("--penalty group --groups words"), &fit("--penalty group --groups 7,2,7"));
    assert_close(&fit("--penalty group --groups headed"), &fit("--penalty group --groups 7,2,7"));
}

#[test]
fn a_text_column_can_be_one_group_or_share_one_factor() {
    let folder = Folder::with("y,soil,a\n5,clay,1\n9,loam,2\n1,sand,4\n4,clay,3\n8,loam,1\n");
    let fit = |flags| solution(&folder.json(&format!("fit data --target y --alpha 0.3 {flags}")));
    assert_close(
        &fit("--penalty group --groups columns"),
        &fit("--penalty group --groups 1,1,1,2"),
    );
    assert_eq!(fit("--penalty-factors soil=inf")[..3], [0.0; 3]);
}

#[test]
fn every_parameter_of_the_paper_changes_the_steps_but_not_the_answer() {
    let folder = Folder::with("");
    let optimum =
        folder.json("generate a.npy --rows 20 --columns 8 --nonzeros 4")["optimum"].clone();
    let steps = |flags: &str| {
        let data = "a.npy --target-file a.target.npy --lambda 1 --no-intercept --seed 1";
        let fit = folder.json(&format!("fit {data} --method rnbpg --tol 1e-8 {flags}"));
        assert_close(&numbers(&fit["objective"]), &numbers(&optimum));
        fit["coefficients"].clone()
    };
    let mut seen = vec![steps("--block-size 4"), steps("--blocks 0,1,0,1,0,1,0,1")];
    assert_eq!(seen[0], steps("--block-size 4"), "a seed repeats a run");
    assert_ne!(seen[0], seen[1]);
    for flags in [
        "",
        "--memory 0",
        "--memory 0 --eta 3",
        "--sigma 50",
        "--curvature-clip 30,40",
        "--sampling lipschitz",
        "--sampling permutation",
        "--probabilities 1,4",
    ] {
        let found = steps(&format!("--block-size 4 --first-curvature previous-step {flags}"));
        assert!(!seen.contains(&found), "{flags}");
        seen.push(found);
    }
}

#[test]
fn the_trace_falls_to_the_reported_objective() {
    let folder = Folder::with(Sample::draw(40, |z| z).csv());
    let flags = "--method rbcd --block-size 1 --trace trace --trace-every 1";
    let fit = folder.json(&format!("fit data --target y {flags}"));
    let trace = folder.read("trace");
    let rows = cells(&trace);
    assert_eq!(rows[0], ["iterations", "epochs", "seconds", "objective", "gap"]);
    let objectives: Vec<f64> = rows[1..].iter().map(|row| row[3].parse().unwrap()).collect();
    assert_eq!(objectives.len() as f64, number(&fit["iterations"]) + 1.0);
    assert!(objectives.is_sorted_by(|a, b| a * (1.0 + 1e-12) >= *b));
    assert_close(&objectives[objectives.len() - 1..], &numbers(&fit["objective"]));
}

#[test]
fn each_limit_stops_with_its_own_status_and_marks_the_model() {
    let folder = Folder::with(Sample::draw(40, |z| z).csv());
    for (flags, status) in [
        ("--max-epochs 1 --method rbcd", "max_epochs"),
        ("--time-limit 0", "time_limit"),
        ("--target-objective 1e9", "target_reached"),
    ] {
        let ran = folder.run(&format!("fit data --target y --model model --json {flags}"));
        assert_eq!((ran.code, &ran.json()["status"]), (3, &status.into()));
        assert_holds(&folder.ok("predict data --model model").err, &["unfinished", status]);
    }
}

#[test]
fn a_warm_start_from_the_answer_has_nothing_to_do() {
    let folder = Folder::with(Sample::three_classes(60).csv());
    for loss in ["logistic", "hinge", "squared-hinge", "smoothed-hinge --method rbcd"] {
        let line = format!("fit data --target y --loss {loss} --alpha 0.02 --model model");
        let cold = folder.json(&format!("{line} --tol 1e-10"));
        let warm = folder.json(&format!("{line} --warm-start model"));
        assert!(cold["iterations"] != 0 && warm["iterations"] == 0, "{loss}: {warm}");
        assert_close(&solution(&warm), &solution(&cold));
    }
}

#[test]
fn a_vector_sets_the_starting_point() {
    let folder = Folder::with(ORTHOGONAL);
    folder.write("start", "3\n-1\n0\n");
    assert_eq!(folder.json("fit data --target y --alpha 1 --start start")["iterations"], 0);
}

#[test]
fn the_version_names_the_compiler_and_the_target() {
    let words = [env!("CARGO_PKG_VERSION"), "rustc 1.", std::env::consts::ARCH];
    assert_holds(&Folder::with("").ok("--version").out, &words);
}

#[test]
fn the_back_end_is_reported_and_one_that_is_not_built_in_is_bad_usage() {
    let folder = Folder::with(crate::support::ORTHOGONAL);
    for backend in ["auto", "native", "faer"] {
        let fit = folder.json(&format!("fit data --target y --alpha 1 --backend {backend}"));
        assert_eq!(fit["backend"], backend);
        crate::support::assert_close(
            &crate::support::numbers(&fit["coefficients"]),
            &[3.0, -1.0, 0.0],
        );
    }
    if !cfg!(feature = "blas") {
        for line in
            ["fit data --backend blas", "tune data --backends native,blas", "study --backend blas"]
        {
            folder.refuses(line, 2, &["--features blas"]);
        }
    }
}
