//! Peak memory above the input, as Linux counts it, on few threads and on many. Each figure has a
//! process of its own.

mod support;

use std::process::Command;

use rnbpg::{Data, Instance, Loss, Matrix, Model, Regularizer, Report, Settings, Strength};

/// Kind, rows, columns, and the solution's nonzeros (dense) or each column's entries (sparse).
const PROBLEMS: [(&str, usize, usize, usize); 13] = [
    ("dense", 1000, 2000, 200),
    ("dense", 10_000, 2000, 200),
    ("dense", 1000, 20_000, 200),
    ("dense", 2000, 20_000, 1000),
    ("dense", 50_000, 500, 300),
    ("dense-by-rows", 1000, 10_000, 500),
    ("dense-by-rows", 2000, 20_000, 1000),
    ("sparse", 10_000, 10_000, 100),
    ("sparse", 100_000, 10_000, 1000),
    ("sparse", 10_000, 100_000, 100),
    ("sparse-by-rows", 10_000, 100_000, 100),
    ("sparse-svm", 20_000, 100_000, 50),
    ("sparse-logistic", 200_000, 20_000, 200),
];

/// The most threads. A small problem uses fewer.
const THREADS: [usize; 2] = [2, 64];

fn megabytes(field: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("Linux");
    let line = status.lines().find_map(|line| line.strip_prefix(field)).expect("the field");
    line.trim_matches([' ', '\t', 'k', 'B']).parse::<f64>().expect("a number") * 1024e-6
}

fn measure(data: Data<'_>, model: &Model, input_bytes: usize) {
    std::fs::write("/proc/self/clear_refs", "5").expect("a peak that can be reset");
    let before = megabytes("VmRSS:");
    let report = model.fit(data, &Settings::default()).expect("a valid problem").report;
    let extra = megabytes("VmHWM:") - before;
    let Report { threads, status, .. } = report;
    print!("{:.0} | {extra:.0} | {threads}, {status}", input_bytes as f64 / 1e6);
}

fn run((kind, rows, cols, count): (&str, usize, usize, usize)) {
    if kind.starts_with("dense") {
        let instance = Instance::generate(rows, cols, count, 1.0, 0).expect("a valid shape");
        let by_rows = (kind != "dense").then(|| instance.matrix.transpose().to_owned());
        let matrix =
            by_rows.as_ref().map_or((&instance.matrix).into(), |a| Matrix::from(a).transpose());
        return measure(Data::new(matrix, &instance.target), &instance.model(), 8 * rows * cols);
    }
    let (matrix, labels) = support::sparse(rows, cols, count);
    let matrix = if kind == "sparse" { matrix } else { matrix.to_csr() };
    let model = match kind {
        "sparse-svm" => Model::new(Loss::SquaredHinge, Regularizer::L2),
        "sparse-logistic" => Model::new(Loss::Logistic, Regularizer::L2),
        _ => Model::lasso().strength(Strength::Ratio(0.5)),
    };
    measure(Data::new(&matrix, &labels), &model, 16 * matrix.nnz());
}

fn main() {
    if let Some(place) = std::env::args().nth(1).and_then(|word| word.parse::<usize>().ok()) {
        return run(PROBLEMS[place]);
    }
    let headings = THREADS.map(|most| format!(" Peak above it at {most}, MB | Threads, status |"));
    println!("| Problem | Input, MB |{}\n|---|--:|--:|---|--:|---|", headings.concat());
    let program = std::env::current_exe().expect("this program");
    for (place, (kind, rows, cols, _)) in PROBLEMS.into_iter().enumerate() {
        let [few, many] = THREADS.map(|most| {
            let mut child = Command::new(&program);
            child.env("RNBPG_OVERSUBSCRIBE", "1").env("RNBPG_NUM_THREADS", most.to_string());
            let output = child.arg(place.to_string()).output().expect("a child");
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
            String::from_utf8_lossy(&output.stdout).into_owned()
        });
        let (_input, many) = many.split_once('|').expect("three cells");
        println!("| {kind} {rows} × {cols} | {few} |{many} |");
    }
}
