//! The automatic block size against the best fixed one, with the tuning's time counted.
//!
//! `cargo bench --bench tuning [-- WORD]` runs the rows whose names hold WORD.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rnbpg::faer::Mat;
use rnbpg::sprs::{CsMatI, TriMatI};
use rnbpg::{
    Data, Instance, Loss, Matrix, Method, Model, Regularizer, Settings, Strength, Sweep,
    available_threads,
};

/// The most that the automatic choice should take, over the best fixed size's time.
const GOAL: f64 = 1.1;
/// Neighbouring dense columns correlate by this much.
const CORRELATION: f64 = 0.6;

/// The smaller of each pair has at most 8 MB, and the larger at least 60.
const DENSE: [(&str, usize, usize); 6] = [
    ("square", 1000, 1000),
    ("square", 3500, 3500),
    ("tall", 5000, 200),
    ("tall", 30_000, 400),
    ("wide", 200, 5000),
    ("wide", 800, 15_000),
];
/// Rows, columns and nonzeros in a row.
const SPARSE: [(usize, usize, usize); 2] = [(5000, 10_000, 50), (60_000, 100_000, 100)];

type Outcome = Result<(), Box<dyn std::error::Error>>;

struct Bench {
    filter: String,
    random: Xoshiro256PlusPlus,
    ratios: Vec<f64>,
}

fn main() -> Outcome {
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let mut bench = Bench { filter, random: SeedableRng::seed_from_u64(0), ratios: Vec::new() };
    println!("{}, {} threads\n", env!("RNBPG_COMPILER"), available_threads());
    println!("| Problem | Chosen | ms | Best fixed | ms | Ratio |\n|---|--:|--:|--:|--:|--:|");
    DENSE.into_iter().try_for_each(|shape| bench.dense(shape))?;
    SPARSE.into_iter().try_for_each(|shape| bench.sparse(shape))?;
    [(1000, 2000), (2000, 4000), (400, 30_000)]
        .into_iter()
        .try_for_each(|shape| bench.paper(shape))?;
    let within = bench.ratios.iter().filter(|&&ratio| ratio <= GOAL).count();
    println!("\n{within} of {} are within {GOAL} times the best fixed size.", bench.ratios.len());
    Ok(())
}

impl Bench {
    fn dense(&mut self, (kind, rows, cols): (&str, usize, usize)) -> Outcome {
        let mut matrix = Mat::from_fn(rows, cols, |_, _| self.noise());
        for (j, i) in (1..cols).flat_map(|j| (0..rows).map(move |i| (j, i))) {
            matrix[(i, j)] += CORRELATION * matrix[(i, j - 1)];
        }
        let (target, transposed) = (self.target((&matrix).into())?, matrix.transpose().to_owned());
        for (order, matrix) in [("columns", matrix.as_ref()), ("rows", transposed.transpose())] {
            let name = format!("{kind} {rows} × {cols} by {order}");
            self.compare(&name, Data::new(matrix, &target), &lasso(), Settings::default())?;
        }
        Ok(())
    }

    fn sparse(&mut self, (rows, cols, per_row): (usize, usize, usize)) -> Outcome {
        let mut entries = TriMatI::new((rows, cols));
        for row in (0..rows * per_row).map(|entry| entry / per_row) {
            // Some columns are far fuller than others, as in text.
            let column = (cols as f64 * self.random.random::<f64>().powi(3)) as usize;
            entries.add_triplet(row, column, self.noise() * (3.0 / per_row as f64).sqrt());
        }
        let (by_columns, by_rows): (CsMatI<f64, u32>, CsMatI<f64, u32>) =
            (entries.to_csc(), entries.to_csr());
        let target = self.target((&by_columns).into())?;
        let labels = Vec::from_iter(target.iter().map(|score| score.signum()));
        let svm = Model::new(Loss::SquaredHinge, Regularizer::L2).strength(Strength::Alpha(1e-4));
        for (kind, matrix, target, model) in [
            ("by columns", &by_columns, &target, lasso()),
            ("by rows", &by_rows, &target, lasso()),
            ("by rows, SVM", &by_rows, &labels, svm),
        ] {
            let name = format!("sparse {rows} × {cols} {kind}");
            self.compare(&name, Data::new(matrix, target), &model, Settings::default())?;
        }
        Ok(())
    }

    fn paper(&mut self, (rows, cols): (usize, usize)) -> Outcome {
        let instance = Instance::generate(rows, cols, rows / 5, 1.0, 0)?;
        let name = |method| format!("the paper's {rows} × {cols}, {method}");
        self.compare(&name("auto"), instance.data(), &instance.model(), Settings::default())?;
        let settings = Settings::default().method(Method::Rnbpg).tolerance(0.0);
        let settings = settings.target_objective(instance.optimum + 1e-6);
        self.compare(&name("rnbpg"), instance.data(), &instance.model(), settings)
    }

    fn compare(&mut self, name: &str, data: Data, model: &Model, settings: Settings) -> Outcome {
        if !name.contains(&self.filter) {
            return Ok(());
        }
        let sweep = Sweep::default().thread_counts([available_threads()]).cutoff(1.5).repeats(7);
        let tuning = sweep.run(data, model, &settings)?;
        let automatic = tuning.automatic;
        let best = tuning.best().filter(|_| automatic.is_finished()).ok_or("a fit did not end")?;
        let ratio = automatic.seconds / best.seconds;
        let [ours, fixed] = [&automatic, best]
            .map(|trial| format!("{} | {:.1}", trial.block_size, 1e3 * trial.seconds));
        println!("| {name} | {ours} | {fixed} | {ratio:.2} |");
        self.ratios.push(ratio);
        Ok(())
    }

    /// The scores of about 100 coefficients, and noise a third as large.
    fn target(&mut self, matrix: Matrix) -> rnbpg::Result<Vec<f64>> {
        let mut coefficients = vec![0.0; matrix.cols()];
        for _ in 0..100 {
            let place = self.random.random_range(0..matrix.cols());
            coefficients[place] = self.noise();
        }
        let scores = matrix.times(&coefficients)?;
        let variance = scores.iter().map(|score| score * score).sum::<f64>() / scores.len() as f64;
        Ok(scores.into_iter().map(|score| score + self.noise() * (variance / 3.0).sqrt()).collect())
    }

    fn noise(&mut self) -> f64 {
        self.random.random_range(-1.0..1.0)
    }
}

fn lasso() -> Model {
    Model::lasso().strength(Strength::Ratio(0.03)).intercept(false)
}
