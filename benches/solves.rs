//! Whole solves, and how a step's and an epoch's time grow with the problem.

#![allow(missing_docs, reason = "criterion's macros")]

mod support;

use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use rnbpg::{Data, Instance, Loss, Method, Model, Regularizer, Settings, Solver, Strength};
use support::sparse;

fn solves(criterion: &mut Criterion) {
    let paper = Instance::generate(1000, 2000, 200, 1.0, 0).unwrap();
    let (matrix, labels) = sparse(20_000, 10_000, 100);
    let by_rows = matrix.to_csr();
    let svm = Model::new(Loss::SquaredHinge, Regularizer::L2).strength(Strength::Alpha(1e-2));
    let cases = [
        ("paper", paper.data(), paper.model()),
        (
            "sparse-lasso",
            Data::new(&matrix, &labels),
            Model::lasso().strength(Strength::Ratio(0.1)),
        ),
        ("sparse-svm", Data::new(&by_rows, &labels), svm),
    ];
    for (name, data, model) in &cases {
        let fit = |threads| model.fit(*data, &Settings::default().threads(threads)).unwrap();
        let mut group = criterion.benchmark_group(format!("solve/{name}"));
        for threads in [1, 2, 16] {
            group.bench_function(BenchmarkId::new("threads", threads), |b| b.iter(|| fit(threads)));
        }
        group.bench_function("two-at-once", |bencher| {
            bencher.iter(|| {
                std::thread::scope(|scope| {
                    [(); 2].map(|()| scope.spawn(|| fit(2))).map(|fit| fit.join().unwrap())
                })
            });
        });
    }
}

/// The time of one epoch of `rnbpg` from x = 0, read off the trace to leave out the set-up.
fn epoch(data: Data<'_>, model: &Model, block_size: usize) -> Duration {
    let steps = data.matrix.cols().div_ceil(block_size) as u64;
    let settings = Settings::default().method(Method::Rnbpg).block_size(block_size).threads(1);
    let settings = settings.max_epochs(3).trace_every(steps).tolerance(0.0);
    let trace = Solver::new(data, model, &settings).unwrap().solve().unwrap().report.trace;
    // The second and the third epoch follow each other without a check between them.
    Duration::from_secs_f64(trace[2].seconds - trace[1].seconds)
}

/// Elements are steps, so equal rates across a group mean that a step does not depend on N.
fn growth(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("epoch");
    let mut measure = |name: String, data: Data<'_>, model: &Model| {
        group.throughput(Throughput::Elements(data.matrix.cols() as u64));
        group.bench_function(name, |b| {
            b.iter_custom(|runs| (0..runs).map(|_| epoch(data, model, 1)).sum())
        });
    };
    for (rows, cols) in [(1000, 2000), (1000, 20_000), (1000, 100_000), (10_000, 2000)] {
        let instance = Instance::generate(rows, cols, cols / 10, 1.0, 0).unwrap();
        measure(format!("dense/{rows}x{cols}"), instance.data(), &instance.model());
    }
    for (rows, cols, per_column) in [
        (10_000, 10_000, 50),
        (10_000, 100_000, 50),
        (100_000, 10_000, 500),
        (1_000_000, 10_000, 50),
    ] {
        let (matrix, labels) = sparse(rows, cols, per_column);
        measure(
            format!("sparse/{rows}x{cols}/{per_column}"),
            Data::new(&matrix, &labels),
            &Model::lasso(),
        );
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(20)).measurement_time(Duration::from_millis(100));
    targets = solves, growth
}
criterion_main!(benches);
