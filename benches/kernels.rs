//! An epoch of block gradients, and one of residual updates, in and far out of the cache: where
//! threads start to pay, and how near the kernels come to plain reading.

#![allow(missing_docs, reason = "criterion's macros")]

use std::hint::black_box;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use faer::Mat;
use rayon::prelude::*;
use rnbpg::bench::Products;

const ROWS: usize = 2000;

fn crossover(criterion: &mut Criterion) {
    for (name, cols) in [("16MB", 1000), ("800MB", 50_000)] {
        let matrix = Mat::from_fn(ROWS, cols, |i, j| ((i * 31 + j * 17) % 101) as f64 - 50.0);
        let (columns, mut residual, short) =
            (Vec::from_iter(0..cols), vec![1.0; ROWS], vec![1e-9; cols]);
        let mut group = criterion.benchmark_group(format!("crossover/{name}"));
        group.throughput(Throughput::Bytes((8 * ROWS * cols) as u64));
        for threads in [1, rnbpg::available_threads().max(2)] {
            let ours = Products::new((&matrix).into(), threads);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();

            group.bench_function(format!("plain-read/{threads}t"), |bencher| {
                let read =
                    |j| matrix.col_as_slice(j).iter().fold(0, |all, x: &f64| all ^ x.to_bits());
                let vectorised = |j| {
                    pulp::Arch::new().dispatch(
                        #[inline(always)]
                        || read(j),
                    )
                };
                bencher.iter(|| {
                    pool.install(|| {
                        (0..cols).into_par_iter().map(vectorised).reduce(|| 0, |a, b| a ^ b)
                    })
                });
            });
            for size in [1, 20, 200, cols] {
                let id = |name: &str| BenchmarkId::new(format!("{name}/{threads}t"), size);
                let (mut gradient, step) = (vec![0.0; size], &short[..size]);
                group.bench_function(id("gradient"), |bencher| {
                    bencher.iter(|| {
                        for block in columns.chunks(size) {
                            ours.gradient(block, &residual, black_box(&mut gradient));
                        }
                    });
                });
                group.bench_function(id("update"), |bencher| {
                    bencher.iter(|| {
                        for block in columns.chunks(size) {
                            ours.update(block, step, black_box(&mut residual));
                        }
                    });
                });
            }
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(50)).measurement_time(Duration::from_millis(200));
    targets = crossover
}
criterion_main!(benches);
