//! `rnbpg generate`: the paper's Lasso instance, whose optimum is known.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use rnbpg::Instance;
use rnbpg::io::{CsvWriter, Features, write_libsvm, write_npy, write_npy_vector};

use crate::failure::{Ending, Failure, Outcome, only_for};
use crate::output::{self, Console};
use crate::progress;
use crate::text::Table;

#[derive(Args)]
#[command(next_help_heading = "Instance")]
pub struct InstanceArgs {
    /// Rows of the matrix
    #[arg(long, value_name = "N", default_value_t = 1000)]
    rows: usize,
    /// Columns of the matrix
    #[arg(long, alias = "cols", value_name = "N", default_value_t = 2000)]
    columns: usize,
    /// Nonzeros of the solution [default: a tenth of the columns, and at most half of the rows]
    #[arg(long, value_name = "N")]
    nonzeros: Option<usize>,
    /// Each nonzero is at most X over the square root of their number
    #[arg(long, value_name = "X", default_value_t = 1.0, allow_hyphen_values = true)]
    scale: f64,
    /// The same seed gives the same instance
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

impl InstanceArgs {
    pub fn nonzeros(&self) -> usize {
        self.nonzeros.unwrap_or(self.columns.div_ceil(10).min(self.rows.div_ceil(2)))
    }

    pub fn generate(&self) -> Outcome<Instance> {
        let Self { rows, columns, scale, seed, .. } = *self;
        let draw = || Instance::generate(rows, columns, self.nonzeros(), scale, seed);
        Ok(progress::waiting("generating", draw)?)
    }

    pub fn describe(&self) -> String {
        let (rows, columns, nonzeros) = (self.rows, self.columns, self.nonzeros());
        format!("Lasso at lambda 1 on a {rows} x {columns} matrix, with {nonzeros} nonzeros")
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    Npy,
    Csv,
    #[value(alias = "svm")]
    Libsvm,
}

impl Kind {
    fn by_extension(path: &Path) -> Option<Self> {
        Self::from_str(path.extension()?.to_str()?, true).ok()
    }
}

#[derive(Args)]
pub struct GenerateArgs {
    /// The file to write: .npy, .csv or .svm
    output: PathBuf,
    /// The format, if the name does not tell
    #[arg(long)]
    format: Option<Kind>,
    /// Where an .npy matrix's target goes [default: OUTPUT ending in .target.npy]
    #[arg(long, value_name = "FILE")]
    target_file: Option<PathBuf>,
    /// Also write the optimal coefficients: as NumPy if FILE ends in .npy, and else as text
    #[arg(long, value_name = "FILE")]
    solution: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    instance: InstanceArgs,
}

impl GenerateArgs {
    pub fn run(&self) -> Outcome<Ending> {
        let kind = self.format.or(Kind::by_extension(&self.output)).ok_or_else(|| {
            Failure::Usage("name the output .npy, .csv or .svm, or give --format".into())
        })?;
        only_for("--target-file", self.target_file.is_some(), kind == Kind::Npy, "an .npy matrix")?;
        let beside = || self.output.with_extension("target.npy");
        let target = (kind == Kind::Npy).then(|| self.target_file.clone().unwrap_or_else(beside));
        let outputs = [Some(&*self.output), target.as_deref(), self.solution.as_deref()];
        let console = Console::prepare(self.json, &[], &outputs)?;

        let instance = self.instance.generate()?;
        let matrix = instance.matrix.as_ref();
        output::write(&self.output, |out| match kind {
            Kind::Npy => write_npy(out, matrix),
            Kind::Csv => write_csv(out, &instance),
            Kind::Libsvm => write_libsvm(out, Features::Dense(matrix), &instance.target),
        })?;
        for (path, values) in [(&target, &instance.target), (&self.solution, &instance.solution)] {
            path.iter().try_for_each(|path| write_vector(path, values))?;
        }

        let target_flag = match (&target, kind) {
            (Some(path), _) => format!(" --target-file {}", path.display()),
            (None, Kind::Csv) => " --target y".into(),
            (None, _) => String::new(),
        };
        let object = serde_json::json!({
            "optimum": instance.optimum,
            "lambda": 1.0,
            "rows": matrix.nrows(),
            "columns": matrix.ncols(),
            "nonzeros": self.instance.nonzeros(),
        });
        let (mut table, data) = (Table::default(), self.output.display());
        table.entry("Problem", self.instance.describe());
        table.entry("Optimum", instance.optimum);
        table.entry("Solve it", format!("rnbpg fit {data}{target_flag} --lambda 1 --no-intercept"));
        console.report(&[], &object, || table.to_string()).map(|()| Ending::Complete)
    }
}

fn write_csv(out: &mut dyn Write, instance: &Instance) -> io::Result<()> {
    let mut csv = CsvWriter::new(out);
    csv.text("y")?;
    (1..=instance.matrix.ncols()).try_for_each(|column| csv.text(&format!("x{column}")))?;
    csv.end_row()?;
    for (target, row) in instance.target.iter().zip(instance.matrix.row_iter()) {
        [target].into_iter().chain(row.iter()).try_for_each(|&value| csv.number(value))?;
        csv.end_row()?;
    }
    csv.finish()
}

fn write_vector(path: &Path, values: &[f64]) -> Outcome {
    output::write(path, |out| match Kind::by_extension(path) {
        Some(Kind::Npy) => write_npy_vector(out, values),
        _ => values.iter().try_for_each(|value| writeln!(out, "{value:e}")),
    })
}
