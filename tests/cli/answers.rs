//! Problems whose answers have a closed form, awkward ones among them.

use crate::support::*;

#[track_caller]
fn check(table: &str, flags: &str, expected: &[f64]) {
    let fit = Folder::with(table).json(&format!("fit data --target y --tol 1e-12 {flags}"));
    assert_eq!(fit["status"], "converged", "{flags}");
    assert_close(&solution(&fit), expected);
}

#[test]
fn each_penalty_gives_its_prox_on_orthogonal_columns() {
    let pair = 1.0 - 0.1_f64.sqrt();
    for (flags, expected) in [
        ("--alpha 1", [3.0, -1.0, 0.0, 20.0]),
        ("--lambda 4", [3.0, -1.0, 0.0, 20.0]),
        ("--lambda-ratio 0.25", [3.0, -1.0, 0.0, 20.0]),
        ("--alpha 1 --no-intercept", [3.0, -1.0, 0.0, 0.0]),
        ("--alpha 0", [4.0, -2.0, 0.5, 20.0]),
        ("--alpha 50", [0.0, 0.0, 0.0, 20.0]),
        ("--alpha 3 --penalty l2", [1.0, -0.5, 0.125, 20.0]),
        ("--alpha 4 --penalty elastic-net --l1-ratio 0.25", [0.75, -0.25, 0.0, 20.0]),
        ("--alpha 1 --penalty mcp", [4.0, -1.5, 0.0, 20.0]),
        ("--alpha 1.5 --penalty scad --gamma 4", [3.0, -0.5, 0.0, 20.0]),
        ("--alpha 1 --penalty l0", [4.0, -2.0, 0.0, 20.0]),
        ("--alpha 1 --penalty group --group-size 2", [4.0 * pair, -2.0 * pair, 0.0, 20.0]),
        ("--alpha 1 --penalty sparse-group --l1-ratio 1 --groups x,y,x", [3.0, -1.0, 0.0, 20.0]),
        ("--alpha 0.25 --positive", [3.75, 0.0, 0.25, 20.0]),
        ("--alpha 0.25 --lower -1 --upper A=2", [2.0, -1.0, 0.25, 20.0]),
        ("--alpha 1 --penalty-factors inf,0.5,0", [0.0, -1.5, 0.5, 20.0]),
        ("--alpha 1 --loss huber --delta 100", [3.0, -1.0, 0.0, 20.0]),
    ] {
        check(ORTHOGONAL, flags, &expected);
    }
}

#[test]
fn the_objective_is_in_the_spelling_that_was_asked_for() {
    let folder = Folder::with(ORTHOGONAL);
    // Half of 1 + 1 + ¼ for the loss, and 3 + 1 for the penalty.
    for (flags, objective) in [("--alpha 1", 5.125), ("--lambda 4", 20.5)] {
        let fit = folder.json(&format!("fit data --target y {flags} --block-size 2 --threads 1"));
        assert_close(&numbers(&fit["objective"]), &[objective]);
        assert!(number(&fit["gap"]) <= 1e-6 * objective && number(&fit["seconds"]) > 0.0);
        assert!(number(&fit["iterations"]) > 0.0 && number(&fit["epochs"]) > 0.0);
        assert_eq!([&fit["nonzeros"], &fit["block_size"], &fit["threads"]], [2, 2, 1]);
    }
}

#[test]
fn the_default_strength_is_stated() {
    let folder = Folder::with(ORTHOGONAL);
    assert_holds(&folder.ok("fit data --target y").out, &["--lambda-ratio 0.01", "lambda 0.16"]);
    let ridge = folder.ok("fit data --target y --penalty l2 --json");
    assert_holds(&ridge.err, &["default, --lambda 1"]);
    assert_eq!(ridge.json()["lambda"], 1.0);
}

#[test]
fn units_scale_the_answer_and_nothing_else() {
    for (x, y) in [(1e100, 1.0), (1e-100, 1.0), (1.0, 1e100), (1.0, 1e-100)] {
        let rows = [(7.0, 1.0), (5.0, 1.0), (1.0, -1.0), (-1.0, -1.0)];
        let table = rows.map(|(b, a): (f64, f64)| format!("{:e},{:e}\n", b * y, a * x)).concat();
        let line = format!("fit data --target y --alpha {:e}", x * y);
        let found = solution(&Folder::with(format!("y,x\n{table}")).json(&line));
        assert_close(&[found[0] * x / y, found[1] / y], &[2.0, 3.0]);
    }
}

#[test]
fn degenerate_data_converges() {
    check("y,a\n6,1\n6,2\n6,9\n", "--alpha 0.1", &[0.0, 6.0]);
    check("y,a\n0,1\n0,2\n0,9\n", "", &[0.0, 0.0]);
    check("y,a,b\n6,3,1\n", "--alpha 3 --no-intercept", &[5.0 / 3.0, 0.0, 0.0]);
    check("y,a,z,k\n9,2,0,7\n1,-2,0,7\n", "--alpha 1 --standardize", &[1.5, 0.0, 0.0, 5.0]);
    check("y,a,b\n9,1,1\n1,-1,-1\n", "--alpha 2 --penalty l2", &[1.0, 1.0, 5.0]);
    let far = Folder::with("y,a\n9,1000001\n1,999999\n").json("fit data --target y --alpha 1");
    assert_close(&numbers(&far["coefficients"]), &[3.0]);
    assert_close(&numbers(&far["intercept"]), &[5.0 - 3e6]);
}

#[test]
fn separable_classes_stop_where_the_penalty_balances_the_loss() {
    check("y,a\n3,1\n3,1\n-8,-1\n-8,-1\n", "--loss logistic --alpha 0.1", &[9_f64.ln(), 0.0]);
}

#[test]
fn each_hinge_has_its_own_margin() {
    for (loss, weight) in
        [("hinge", 0.5), ("squared-hinge", 0.5), ("smoothed-hinge --smoothing 2", 0.2)]
    {
        check("y,a\n1,1\n0,-1\n", &format!("--loss {loss} --alpha 2"), &[weight, 0.0]);
    }
}

#[test]
fn poisson_with_an_offset_fits_rates() {
    let table = format!("y,a,t\n6,0,{}\n36,1,{}\n", 2_f64.ln(), 3_f64.ln());
    check(&table, "--loss poisson --offset t --alpha 0", &[4_f64.ln(), 3_f64.ln()]);
}

#[test]
fn a_tolerance_below_rounding_is_not_called_converged() {
    let folder = Folder::with(Sample::draw(50, |z| z).csv());
    let ran = folder.run("fit data --target y --tol 1e-40 --json");
    assert_eq!((ran.code, &ran.json()["status"]), (3, &"stalled".into()));
    assert_holds(&ran.err, &["warning", "--tol"]);
}

#[test]
fn other_ways_of_saving_a_table_give_the_same_answer() {
    let semicolons = ORTHOGONAL.replace(',', ";").replace('.', ",").replace('\n', "\r\n");
    check(&format!("\u{feff}Harvest\r\n\r\n{semicolons}"), "--alpha 1", &[3.0, -1.0, 0.0, 20.0]);
    let gap = format!("{ORTHOGONAL}3,NA,1,1\n");
    check(&gap, "--alpha 1 --drop-missing --drop c", &[3.0, -1.0, 20.0]);
    let out = Folder::with(gap).ok("fit data --target Y --drop-missing --categorical c").out;
    assert_holds(&out, &["dropped 1", "one-hot", "4 rows, 4 features"]);

    let folder = Folder::with(ORTHOGONAL);
    let data = std::fs::File::open(folder.path("data")).unwrap();
    let piped = folder.command("fit - --target 1 --alpha 1 --json").stdin(data).output().unwrap();
    assert_close(&solution(&Ran::from(piped).json()), &[3.0, -1.0, 0.0, 20.0]);
}
