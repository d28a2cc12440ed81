//! `generate` and `demo`.

use crate::support::*;

#[test]
fn the_suggested_command_finds_the_generated_solution() {
    let folder = Folder::with("");
    for name in ["a.npy", "a.csv", "a.svm"] {
        let out = folder.ok(&format!("generate {name} --rows 30 --columns 50 --solution best")).out;
        let after =
            |word| out.lines().find_map(|line| Some(line.split_once(word)?.1.trim())).unwrap();
        let fit = folder.json(&format!("{} --tol 1e-13", after("rnbpg")));
        let best: Vec<f64> =
            folder.read("best").lines().map(|line| line.parse().unwrap()).collect();
        assert_close(&numbers(&fit["objective"]), &[after("Optimum").parse().unwrap()]);
        assert_close(&numbers(&fit["coefficients"]), &best);
    }
    folder.refuses("generate a.doc", 2, &["--format"]);
    folder.refuses("generate b.npy --rows 99999999999 --columns 99999999999", 1, &["memory"]);
}

#[test]
fn the_demo_brings_each_method_to_the_optimum() {
    let found = Folder::with("").json("demo --rows 40 --columns 80 --block-size 4");
    let runs = found["runs"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(runs.iter().map(|run| &run["method"])),
        ["auto", "rnbpg", "rbcd", "rbcd-ls"]
    );
    for run in runs {
        assert!(number(&run["excess"]).abs() <= 1e-6 && number(&run["distance"]) < 1e-2, "{run}");
    }
}
