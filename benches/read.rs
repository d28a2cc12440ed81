//! Bytes per second of the text readers, on generated files.

use std::fmt::Write;

use criterion::{Criterion, Throughput};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rnbpg::io::ReadOptions;

/// About 30 MB of lines: each is a start and `count` entries, which get a column and a value.
fn lines(
    start: &str,
    count: usize,
    entry: impl Fn(&mut String, usize, f64) -> std::fmt::Result,
) -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut text = String::new();
    while text.len() < 30_000_000 {
        text.push_str(start);
        for column in 0..count {
            entry(&mut text, column, random.random()).expect("a string takes any text");
        }
        text.push('\n');
    }
    text
}

fn main() -> std::io::Result<()> {
    let long = lines("1", 100, |text, column, value| write!(text, " {}:{value}", 997 * column + 1));
    let binary = lines("-1", 14, |text, column, _| write!(text, " {}:1", 9 * column + 1));
    let table = lines("1", 50, |text, _, value| write!(text, ",{value:.6}"));
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("read");
    for (name, text, thread_counts) in
        [("libsvm", long, &[1, 2][..]), ("libsvm-binary", binary, &[1, 2]), ("csv", table, &[1])]
    {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, &text)?;
        group.throughput(Throughput::BytesDecimal(text.len() as u64));
        for &threads in thread_counts {
            let options = ReadOptions::new().threads(threads);
            group.bench_function(format!("{name}/{threads}"), |bencher| {
                bencher.iter(|| options.read(&file).expect("the generated file is valid"));
            });
        }
    }
    group.finish();
    criterion.final_summary();
    Ok(())
}
