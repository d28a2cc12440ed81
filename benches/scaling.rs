//! How whole solves scale with threads: measured on this machine's cores, and projected beyond them.
//!
//! `cargo bench --bench scaling [-- FACTOR]` prints both tables, and draws `target/scaling.svg`.
//! FACTOR multiplies the rows, for a node whose caches would hold the usual problems.

mod support;

use faer::Mat;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rnbpg::bench::Rehearsal;
use rnbpg::plot::{Axis, Chart, Series};
use rnbpg::{Data, Loss, Matrix, Model, Regularizer, Settings, Strength, available_threads};

/// The teams that are rehearsed, and the seconds that a projection allows for each of their barriers.
const TEAMS: [usize; 2] = [16, 64];
const BARRIER: f64 = 3e-6;
const REPEATS: usize = 3;

struct Tables {
    counts: Vec<usize>,
    measured: String,
    projected: String,
    series: Vec<Series>,
}

impl Tables {
    /// Fits `model` to a noisy target that one column in twenty explains.
    fn add(&mut self, name: &str, matrix: Matrix<'_>, model: &Model) -> rnbpg::Result<()> {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(1);
        let truth = (0..matrix.cols())
            .map(|j| if j % 20 == 0 { random.random_range(-1.0..1.0) } else { 0.0 });
        let mut target = matrix.times(&Vec::from_iter(truth))?;
        let size = (target.iter().map(|y| y * y).sum::<f64>() / target.len() as f64).sqrt();
        target.iter_mut().for_each(|y| *y += size * random.random_range(-1.0..1.0));
        if model.loss.is_classification() {
            target.iter_mut().for_each(|y| *y = y.signum());
        }
        let fit = |threads: usize| {
            let settings = Settings::default().threads(threads).seed(0);
            model
                .fit(Data::new(matrix, &target), &settings)
                .expect("a valid problem")
                .report
                .seconds
        };
        let least = |threads| (0..REPEATS).map(|_| fit(threads)).fold(f64::INFINITY, f64::min);
        let times = Vec::from_iter(self.counts.iter().copied().map(least));
        let gains = Vec::from_iter(times.iter().map(|time| times[0] / time));
        let name = format!("{name} {} × {}", matrix.rows(), matrix.cols());
        let cells = String::from_iter(gains[1..].iter().map(|gain| format!(" {gain:.2} |")));
        self.measured += &format!("| {name} | {:.0} |{cells}\n", 1e3 * times[0]);

        let runs = TEAMS.map(|team| Rehearsal::of(|| _ = fit(team)));
        let serial = |run: &Rehearsal| run.seconds - run.shared_seconds;
        let ahead = runs.map(|run| {
            times[0] / (serial(&run) + run.projected_seconds + BARRIER * run.barriers as f64)
        });
        let (last, bytes) = (&runs[1], if matrix.is_sparse() { 12e-9 } else { 8e-9 });
        self.projected += &format!(
            "| {name} | {:.1}% | {} | {:.1} | {:.1} | {:.1} |\n",
            100.0 * serial(last) / last.seconds,
            last.barriers,
            bytes * last.entries as f64,
            ahead[0],
            ahead[1]
        );
        let colour = self.series.len() / 2;
        let points = |counts: &[usize], gains: &[f64]| {
            Vec::from_iter(counts.iter().zip(gains).map(|(&n, &gain)| (n as f64, gain)))
        };
        self.series.push(Series::new(name, points(&self.counts, &gains)).markers().colour(colour));
        self.series.push(Series::new("", points(&TEAMS, &ahead)).dashed().colour(colour));
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let factor = std::env::args().find_map(|word| word.parse().ok()).unwrap_or(1);
    let most = available_threads();
    let counts = (0..).map(|power| 1 << power).take_while(|&count| count < most).chain([most]);
    let mut tables = Tables {
        counts: counts.collect(),
        measured: String::new(),
        projected: String::new(),
        series: Vec::new(),
    };
    let lasso = Model::lasso().strength(Strength::Ratio(0.1));
    let ridge = |loss| Model::new(loss, Regularizer::L2).strength(Strength::Alpha(1e-3));
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(0);
    for (name, rows, cols, model) in [
        ("Lasso,", 2000, 20_000, lasso.clone()),
        ("Lasso,", 100_000, 500, lasso.clone()),
        ("Ridge,", 20_000, 2000, ridge(Loss::Squared)),
        ("ℓ2 logistic,", 200_000, 200, ridge(Loss::Logistic)),
    ] {
        let matrix = Mat::from_fn(factor * rows, cols, |_, _| random.random_range(-1.0..1.0));
        tables.add(name, (&matrix).into(), &model)?;
    }
    let (matrix, _) = support::sparse(factor * 100_000, 20_000, factor * 500);
    tables.add("Sparse Lasso,", (&matrix).into(), &lasso)?;

    let headings = tables.counts[1..].iter().map(|count| format!(" Gain on {count} |"));
    println!("| Measured | One thread, ms |{}", String::from_iter(headings));
    println!("|---|{}\n{}", "--:|".repeat(tables.counts.len()), tables.measured);
    println!("| Projected | Serial share | Barriers | GB read | Gain on 16 | Gain on 64 |");
    println!("|---|--:|--:|--:|--:|--:|\n{}", tables.projected);
    let title = "Gain over one thread: measured, and projected (dashed)";
    let chart = Chart::new(title, Axis::log("threads"), Axis::log("gain"));
    std::fs::create_dir_all("target")?;
    std::fs::write(
        "target/scaling.svg",
        tables.series.into_iter().fold(chart, Chart::series).svg(),
    )?;
    Ok(())
}
