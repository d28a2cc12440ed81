//! Each kind of dense work on each back end, timed in turns. `Backend::Auto` follows this table.
//!
//! `cargo bench --bench backends --features blas`

use std::hint::black_box;
use std::time::Instant;

use faer::Mat;
use rnbpg::bench::Products;
use rnbpg::{Backend, Instance, Method, Settings, available_threads};

const TURNS: usize = 7;

/// Prints the median time of `work` on the first back end, and the others' over that.
fn compare(name: &str, mut work: impl FnMut(usize)) {
    let mut times = vec![Vec::new(); Backend::available().len()];
    for _ in 0..TURNS {
        for (place, times) in times.iter_mut().enumerate() {
            let started = Instant::now();
            work(place);
            times.push(started.elapsed().as_secs_f64());
        }
    }
    times.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
    let first = times[0][TURNS / 2];
    let others = times[1..].iter().map(|times| format!(" {:.2} |", times[TURNS / 2] / first));
    println!("| {name} | {:.1} |{}", 1e3 * first, String::from_iter(others));
}

fn matrix(rows: usize, cols: usize) -> Mat<f64> {
    Mat::from_fn(rows, cols, |i, j| ((i * 31 + j * j * 17 + i * j) % 101) as f64 - 50.0)
}

fn teams(matrix: &Mat<f64>) -> Vec<Products<'_>> {
    let on = |&backend| Products::on(matrix.into(), available_threads(), backend);
    Backend::available().iter().map(on).collect()
}

fn main() -> rnbpg::Result<()> {
    let others = Backend::available()[1..].iter().map(|backend| format!(" {backend} / native |"));
    println!("| Work | native, ms |{}", String::from_iter(others));
    println!("|---|{}", "--:|".repeat(Backend::available().len()));
    for (cols, size) in [(1000, 20), (1000, 1000), (20_000, 20), (20_000, 20_000)] {
        let (matrix, columns) = (matrix(2000, cols), Vec::from_iter(0..cols));
        let (teams, mut residual, mut short) = (teams(&matrix), vec![1.0; 2000], vec![1e-9; size]);
        let blocks = || (0..20_000 / cols).flat_map(|_| columns.chunks(size));
        let name = |kind| format!("{kind}, blocks of {size} in 2000 × {cols}");
        compare(&name("Updates"), |k| {
            blocks().for_each(|own| teams[k].update(own, &short, &mut residual))
        });
        compare(&name("Gradients"), |k| {
            blocks().for_each(|own| teams[k].gradient(own, &residual, &mut short))
        });
    }
    for (rows, cols) in [(50_000, 100), (10_000, 500), (2000, 2000)] {
        let matrix = matrix(rows, cols);
        let (teams, diagonal, target) =
            (teams(&matrix), vec![850.0 * rows as f64; cols], vec![1.0; rows]);
        compare(&format!("Rough Gram matrix of {rows} × {cols}"), |k| {
            drop(black_box(teams[k].rough_gram(&diagonal)))
        });
        compare(&format!("`f64` Gram matrix of {rows} × {cols}"), |k| teams[k].moments(&target));
    }
    for size in [300, 1000, 3000] {
        let definite = Mat::from_fn(size, size, |i, j| 0.9_f64.powi(i.abs_diff(j).min(200) as i32));
        let (teams, mut lower) = (teams(&definite), definite.clone());
        compare(&format!("Cholesky factor of {size}"), |k| {
            lower.copy_from(&definite);
            assert!(teams[k].factorise(lower.as_mut()));
        });
    }
    let instance = Instance::generate(1000, 2000, 200, 1.0, 0)?;
    let paper = Settings::default()
        .method(Method::Rnbpg)
        .tolerance(0.0)
        .target_objective(instance.optimum + 1e-6);
    let sizes = [1, 20, 200, 2000]
        .map(|size| (format!("`rnbpg` in blocks of {size}"), paper.clone().block_size(size)));
    for (name, settings) in sizes.into_iter().chain([("`auto`".into(), Settings::default())]) {
        compare(&format!("The paper's instance by {name}"), |k| {
            let settings = settings.clone().seed(0).backend(Backend::available()[k]);
            instance.model().fit(instance.data(), &settings).expect("a valid problem");
        });
    }
    Ok(())
}
