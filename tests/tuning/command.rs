use std::collections::HashMap;
use std::fs;
use std::process::Command;

use rnbpg::io::{Features, write_libsvm};
use serde_json::Value;
use tempfile::TempDir;

/// A folder that holds a Lasso problem and two classes, and in which commands run.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let (folder, instance) = (Self(tempfile::tempdir().unwrap()), crate::instance());
        let signs = instance.target.iter().map(|value| value.signum()).collect();
        for (name, target) in [("lasso.svm", instance.target.clone()), ("=a&b.svm", signs)] {
            let file = fs::File::create(folder.0.path().join(name)).unwrap();
            write_libsvm(file, Features::Dense(instance.matrix.as_ref()), &target).unwrap();
        }
        folder
    }

    /// Standard output and standard error of a command that must exit with `code`.
    fn run(&self, line: &str, code: i32) -> [String; 2] {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rnbpg"));
        let output = command.args(line.split(' ')).current_dir(&self.0).output().unwrap();
        let texts = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(code), "{line}: {texts:?}");
        texts
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(line, 0)[0]).unwrap()
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn rows(&self, name: &str) -> Vec<HashMap<String, String>> {
        let mut reader = csv::Reader::from_path(self.0.path().join(name)).unwrap();
        reader.deserialize().map(Result::unwrap).collect()
    }
}

#[test]
fn fit_and_path_obey_the_profile_that_tune_saves() {
    let folder = Folder::new();
    let tuning = folder.json(
        "tune lasso.svm --block-sizes 3,7 --save-profile p.json -o t.csv --plot t.svg --json",
    );
    let size = &tuning["recommended"]["block_size"];
    assert!(*size == 3 || *size == 7);
    assert_eq!(folder.rows("t.csv").len(), 3);
    assert!(folder.read("t.svg").contains(&format!("fastest: {size}")));
    assert_eq!(folder.json("fit lasso.svm --profile p.json --json")["block_size"], *size);
    assert_eq!(
        folder.json("path lasso.svm --profile p.json --json")["path"][1]["block_size"],
        *size
    );

    let [_, warning] = folder.run("cv =a&b.svm --profile p.json --loss logistic", 0);
    assert!(warning.contains("warning: the profile is for another loss"), "{warning}");
    assert!(folder.run("fit lasso.svm --profile t.csv", 1)[1].contains("t.csv: not a tuning"));
    folder.run("fit lasso.svm --profile p.json --model p.json", 2);
}

#[test]
fn tune_times_the_multinomial_fit_itself() {
    let folder = Folder::new();
    folder.run("examples", 0);
    let flags = "plants.csv --target species --loss multinomial --seed 1 --json";
    let [tuning, fit] = ["tune", "fit"].map(|command| folder.json(&format!("{command} {flags}")));
    assert_eq!(tuning["trials"].as_array().unwrap().len(), 1, "the block size is ignored");
    for trial in [&tuning["automatic"], &tuning["trials"][0]] {
        assert_eq!((&trial["block_size"], &trial["epochs"]), (&3.into(), &fit["epochs"]));
    }
}

#[test]
fn tune_keeps_an_old_profile_if_no_fit_converges() {
    let folder = Folder::new();
    folder.write("p.json", "old");
    let [_, warning] = folder.run("tune lasso.svm --max-epochs 1 --save-profile p.json", 3);
    assert!(warning.contains("no fit converged"));
    assert_eq!(folder.read("p.json"), "old");
}

#[test]
fn the_quick_study_shows_the_papers_order_of_methods() {
    let folder = Folder::new();
    folder.run("study --quick --runs 2 --large-runs 0 --threads 1 -o out", 0);
    let (summary, runs) = (folder.rows("out/figure2.csv"), folder.rows("out/figure2-runs.csv"));
    let epochs = |rows: &[HashMap<String, String>], method: &str, size: &str| -> Vec<f64> {
        let rows = rows.iter().filter(|row| row["method"] == method && row["block_size"] == size);
        rows.map(|row| row["epochs"].parse().unwrap()).collect()
    };
    let [rbcd, searching, rnbpg] = ["RBCD", "RBCD-LS", "RNBPG"].map(|m| epochs(&summary, m, "400"));
    assert!(rbcd[0] > 2.0 * searching[0].max(rnbpg[0]));
    assert!(epochs(&summary, "RNBPG", "1") < rnbpg);

    let pair = epochs(&runs, "RBCD", "1");
    let first = summary.iter().find(|row| row["method"] == "RBCD").unwrap();
    let [mean, deviation] = ["epochs", "epochs_sd"].map(|name| first[name].parse::<f64>().unwrap());
    assert!(pair[0] != pair[1] && (mean - (pair[0] + pair[1]) / 2.0).abs() < 1e-9);
    assert!((deviation - (pair[0] - pair[1]).abs() / 2_f64.sqrt()).abs() < 1e-9);

    for name in ["out/figure1-traces.csv", "out/figure3-traces.csv"] {
        let rows = folder.rows(name);
        for trace in rows.chunk_by(|_, next| next["iterations"] != "0") {
            let excess: f64 = trace.last().unwrap()["excess"].parse().unwrap();
            assert!(trace.len() > 2 && (0.0..1.001e-6).contains(&excess), "{:?}", trace.last());
        }
    }
    let page = folder.read("out/study.html");
    assert_eq!(page.matches("<svg").count(), 4 + 3 + 2);
    assert!(!page.contains("src=") && !page.contains("href="));
}

#[test]
fn a_study_continues_from_a_journal_that_was_cut_short() {
    let (folder, study) = (Folder::new(), "study --quick --figures 1 --threads 1 -o out");
    folder.run(&format!("{study} --time-limit 0"), 3);
    assert!(folder.read("out/study.html").contains("unfinished: 0 of 24"));
    folder.run(study, 0);
    let (journal, traces) =
        (folder.read("out/journal.jsonl"), folder.read("out/figure1-traces.csv"));
    let kept: usize = journal.split_inclusive('\n').take(21).map(str::len).sum();
    folder.write("out/journal.jsonl", &journal[..kept + 9]);
    assert!(folder.run(study, 0)[1].contains("20 of 24 solves are done already"));
    assert_eq!(folder.read("out/journal.jsonl")[..kept], journal[..kept]);
    assert_eq!(folder.read("out/figure1-traces.csv"), traces);

    assert!(folder.run(&format!("{study} --seed 1 --time-limit 0"), 3)[0].starts_with("0 of 24"));
    assert!(folder.run(&format!("{study} --restart --time-limit 0"), 3)[0].starts_with("0 of 24"));
    folder.write("out/journal.jsonl", "my notes\n");
    assert!(folder.run(&format!("{study} --restart"), 1)[1].contains("not a study's journal"));
    assert_eq!(folder.read("out/journal.jsonl"), "my notes\n");
}

#[test]
fn a_study_takes_files_of_two_classes_and_keeps_their_names_as_text() {
    let folder = Folder::new();
    assert!(folder.run("study lasso.svm -o out", 1)[1].contains("lasso.svm: invalid target"));
    assert!(!folder.0.path().join("out").exists());
    folder.run("study =a&b.svm --figures 3 -o out", 0);
    assert_eq!(folder.rows("out/figure3.csv")[0]["problem"], "'=a&b.svm");
    let page = folder.read("out/study.html");
    assert!(page.contains("=a&amp;b.svm") && !page.contains("a&b"));
}

#[test]
fn back_ends_are_swept_and_a_profile_keeps_the_fastest() {
    let folder = Folder::new();
    let tuning = folder
        .json("tune lasso.svm --backends faer,native --block-sizes 1,8 --save-profile p --json");
    let trials = tuning["trials"].as_array().unwrap();
    let backends = Vec::from_iter(trials.iter().map(|trial| trial["backend"].as_str().unwrap()));
    assert_eq!(backends, ["native", "native", "faer", "faer"]);
    let saved: Value = serde_json::from_str(&folder.read("p")).unwrap();
    assert_eq!(
        (&saved["version"], &saved["backend"]),
        (&2.into(), &tuning["recommended"]["backend"])
    );
    assert_eq!(folder.json("fit lasso.svm --profile p --json")["backend"], saved["backend"]);
    assert_eq!(folder.json("fit lasso.svm --profile p --backend faer --json")["backend"], "faer");
}
