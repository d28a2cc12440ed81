//! `path`.

use crate::support::*;

fn shrunk(alpha: f64) -> Vec<f64> {
    let shrink = |x: f64| x.signum() * (x.abs() - alpha).max(0.0);
    vec![shrink(4.0), shrink(-2.0), shrink(0.5), 20.0]
}

#[test]
fn the_path_runs_from_zero_through_the_known_answers() {
    let flags = "--count 5 --min-ratio 0.0625 --spelling alpha --output path";
    let folder = Folder::with(ORTHOGONAL);
    let (found, csv) = (folder.json(&format!("path data --target y {flags}")), folder.read("path"));
    let rows = cells(&csv);
    assert_eq!(
        rows[0],
        ["alpha", "status", "objective", "gap", "nonzeros", "intercept", "a", "b", "c"]
    );
    assert_eq!(rows.len(), 6);
    for (place, alpha) in [4.0, 2.0, 1.0, 0.5, 0.25].into_iter().enumerate() {
        assert_close(&numbers(&found["path"][place]["alpha"]), &[alpha]);
        assert_close(&solution(&found["path"][place]), &shrunk(alpha));
        assert_close(&[6, 7, 8, 5].map(|at| rows[place + 1][at].parse().unwrap()), &shrunk(alpha));
        assert_eq!(rows[place + 1][1], "converged");
    }
}

#[test]
fn a_given_grid_is_sorted() {
    let found = Folder::with(ORTHOGONAL).json("path data --target y --lambdas 1,12,0,12");
    let path = found["path"].as_array().unwrap();
    assert_close(
        &path.iter().flat_map(solution).collect::<Vec<_>>(),
        &[3.0, 0.25, 0.0].map(shrunk).concat(),
    );
}

#[test]
fn each_point_of_a_path_of_classes_is_the_fit_there() {
    let folder = Folder::with(Sample::three_classes(60).libsvm());
    for loss in ["logistic", "hinge"] {
        let flags = format!("data --loss {loss} --tol 1e-12");
        let found = folder.json(&format!("path {flags} --count 4 --min-ratio 1e-3"));
        for point in found["path"].as_array().unwrap() {
            let fit = folder.json(&format!("fit {flags} --lambda {}", point["lambda"]));
            assert_close(&solution(point), &solution(&fit));
        }
    }
}

#[test]
fn each_strength_has_its_own_status() {
    let folder = Folder::with(Sample::draw(40, |z| z).csv());
    let ran = folder.run("path data --target y --count 3 --method rbcd --max-epochs 1 --json");
    let path = &ran.json()["path"];
    assert_eq!([&path[0]["status"], &path[2]["status"]], ["converged", "max_epochs"]);
    assert_eq!(ran.code, 3);
    let timed = folder.run("path data --target y --time-limit 0 --json").json();
    assert_eq!(timed["path"].as_array().unwrap().len(), 2, "the limit covers the whole path");
}

#[test]
fn a_constant_target_has_a_path_and_a_plot() {
    let folder = Folder::with("y,a\n2,1\n2,5\n2,7\n");
    assert_eq!(folder.json("path data --target y --count 3 --plot plot")["path"][2]["nonzeros"], 0);
    assert_eq!(folder.json("cv data --target y --folds 3 --plot plot")["intercept"], 2.0);
}

#[test]
fn names_stay_text_in_every_output() {
    let folder = Folder::with("y,=1+1,<b>&\u{1b}[2J\n@x,1,1\n@x,2,-1\nz,-1,3\nz,0,2\n");
    let flags = "data --target y --loss logistic --penalty l2";
    folder.ok(&format!("path {flags} --count 3 --output path --plot plot"));
    let summary = folder.ok(&format!("fit {flags} --coefficients list --model model")).out;
    assert_holds(&folder.read("path"), &["\"'=1+1\""]);
    assert_holds(&folder.read("list"), &["\"'=1+1\""]);
    assert_holds(&folder.ok("predict data --model model").out, &["\"'@x\""]);
    assert_holds(&folder.read("plot"), &["&lt;b&gt;&amp;"]);
    assert!(!summary.contains('\u{1b}') && !folder.read("plot").contains('\u{1b}'));
}
