//! Flags that say how to read the data.

use crate::failure::only_for;
use rnbpg::{Imputation, Loss};
use std::path::{Path, PathBuf};

use clap::Args;
use rnbpg::io::{Dataset, DecimalMark, Format, IndexBase, Offset, ReadOptions};

use crate::failure::{Failure, Outcome};
use crate::progress;

#[derive(Args)]
#[command(next_help_heading = "Data")]
pub struct DataArgs {
    /// A table (CSV, Excel, Parquet, Feather, ARFF, JSON Lines) or a matrix (LIBSVM, Matrix Market, NumPy); - is standard input
    #[arg(value_name = "DATA", help_heading = None::<&str>)]
    pub path: PathBuf,
    /// The table's column to predict, by name or position; repeat it to fit several at once
    #[arg(long = "target", value_name = "COLUMN", conflicts_with = "target_file")]
    pub targets: Vec<String>,
    /// A file with one target for each row
    #[arg(long, value_name = "FILE")]
    pub target_file: Option<PathBuf>,
    /// Leave a column out; repeatable
    #[arg(long, value_name = "COLUMN")]
    drop: Vec<String>,
    /// One-hot encode a column even if it holds numbers; repeatable
    #[arg(long, value_name = "COLUMN")]
    categorical: Vec<String>,
    /// Drop and count the rows that have a missing value that is not imputed
    #[arg(long)]
    drop_missing: bool,
    /// Fill the gaps in numeric features from the training rows, and make those in text a level
    #[arg(long, value_name = "mean|median")]
    pub impute: Option<Imputation>,
    #[command(flatten)]
    syntax: SyntaxArgs,
    #[command(flatten)]
    limits: LimitArgs,
}

#[derive(Args)]
#[command(next_help_heading = "File format (worked out from the content unless given)")]
struct SyntaxArgs {
    /// csv, xlsx, parquet, feather, arff, jsonl, libsvm, mtx, npy or npz
    #[arg(long)]
    format: Option<Format>,
    /// One character, or tab or space
    #[arg(long, value_name = "CHARACTER", value_parser = delimiter)]
    delimiter: Option<u8>,
    /// point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,
    /// The first row holds names
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row holds data
    #[arg(long)]
    no_header: bool,
    /// Pass over the first lines
    #[arg(long, value_name = "N")]
    skip_rows: Option<usize>,
    /// A code page, such as shift_jis
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// A workbook's sheet, by name or position
    #[arg(long)]
    sheet: Option<String>,
    /// The first index of a LIBSVM file
    #[arg(long, value_name = "0|1")]
    index_base: Option<IndexBase>,
}

#[derive(Args)]
#[command(next_help_heading = "Limits on files")]
pub struct LimitArgs {
    /// The largest index of a sparse file, and the widest model [default: 134217728]
    #[arg(long, value_name = "N")]
    max_index: Option<u64>,
    /// The longest line [default: 64M]
    #[arg(long, value_name = "BYTES", value_parser = bytes)]
    max_line_bytes: Option<u64>,
    /// The most that a compressed file or a pipe may yield [default: 32G]
    #[arg(long, value_name = "BYTES", value_parser = bytes)]
    max_decompressed_bytes: Option<u64>,
}

/// Applies a builder's `method` if its flag was given.
pub(super) fn apply<B, T>(builder: B, flag: Option<T>, method: impl FnOnce(B, T) -> B) -> B {
    match flag {
        Some(value) => method(builder, value),
        None => builder,
    }
}

impl LimitArgs {
    pub fn options(&self) -> ReadOptions {
        let options = apply(ReadOptions::new(), self.max_index, ReadOptions::max_index);
        let options = apply(options, self.max_line_bytes, ReadOptions::max_line_bytes);
        apply(options, self.max_decompressed_bytes, ReadOptions::max_decompressed_bytes)
    }
}

impl DataArgs {
    /// How to read any file other than the data.
    pub fn companion_options(&self) -> ReadOptions {
        let options = apply(self.limits.options(), self.syntax.decimal, ReadOptions::decimal);
        apply(options, self.syntax.encoding.as_ref(), ReadOptions::encoding)
    }

    /// How to read the data.
    pub fn options(&self) -> ReadOptions {
        let (syntax, mut options) = (&self.syntax, self.companion_options());
        options = apply(options, self.targets.first(), ReadOptions::target);
        options = self.targets.iter().skip(1).fold(options, ReadOptions::set_aside);
        options = apply(options, self.target_file.as_ref(), ReadOptions::target_file);
        options = self.drop.iter().fold(options, ReadOptions::drop_column);
        options = self.categorical.iter().fold(options, ReadOptions::categorical);
        options = apply(options, syntax.format, ReadOptions::format);
        options = apply(options, syntax.delimiter, ReadOptions::delimiter);
        let header = (syntax.header || syntax.no_header).then_some(syntax.header);
        options = apply(options, header, ReadOptions::header);
        options = apply(options, syntax.skip_rows, ReadOptions::skip_rows);
        options = apply(options, syntax.sheet.as_ref(), ReadOptions::sheet);
        options = apply(options, syntax.index_base, ReadOptions::index_base);
        options = apply(options, self.impute, ReadOptions::impute);
        options.drop_missing(self.drop_missing)
    }

    /// Reads the data, by `options` that began as [`Self::options`].
    pub fn read(&self, options: &ReadOptions) -> Outcome<Dataset> {
        // A spinner would overwrite what is typed or what an earlier command of the pipe shows.
        Ok(match self.path == Path::new("-") {
            true => options.read(&self.path),
            false => progress::waiting("reading", || options.read(&self.path)),
        }?)
    }

    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        [Some(&*self.path), self.target_file.as_deref()].into_iter().flatten()
    }
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Data")]
pub struct RowArgs {
    /// The column of sample weights: 2 is the row twice, and 0 leaves it out
    #[arg(long, value_name = "COLUMN", conflicts_with = "weights_file")]
    weights: Option<String>,
    /// A file with one weight for each row
    #[arg(long, value_name = "FILE")]
    weights_file: Option<PathBuf>,
    /// The column with a known part of each row's score
    #[arg(long, value_name = "COLUMN", conflicts_with = "offset_file")]
    pub offset: Option<String>,
    /// A file with one offset for each row
    #[arg(long, value_name = "FILE")]
    offset_file: Option<PathBuf>,
    /// For cox: the column that is 1 where the time ends in an event, and 0 where it is censored
    #[arg(long, value_name = "COLUMN", conflicts_with = "event_file")]
    pub event: Option<String>,
    /// A file with one such number for each row
    #[arg(long, value_name = "FILE")]
    pub event_file: Option<PathBuf>,
    /// For cox: the column whose equal values share a baseline hazard
    #[arg(long, value_name = "COLUMN")]
    pub strata: Option<String>,
}

impl RowArgs {
    /// Keeps the named columns out of the features.
    pub fn set_aside(&self, options: ReadOptions) -> ReadOptions {
        let numeric = self.weights.iter().chain(&self.offset).chain(&self.event);
        self.strata
            .iter()
            .fold(numeric.fold(options, ReadOptions::set_aside), ReadOptions::set_aside_labels)
    }

    pub fn check_survival(&self, loss: Loss) -> Outcome {
        only_for("--event", self.has_events(), loss.is_survival(), "--loss cox")?;
        only_for("--strata", self.strata.is_some(), loss.is_survival(), "--loss cox")
    }

    pub fn has_events(&self) -> bool {
        self.event.is_some() || self.event_file.is_some()
    }

    pub fn events(&self, data: &DataArgs, dataset: &Dataset) -> Outcome<Option<Vec<f64>>> {
        row_values(self.event.as_deref(), self.event_file.as_deref(), data, dataset)
    }

    /// Adds to a failure to find a column the likely slip: a file's name in place of the column's.
    pub fn explain(&self, failure: Failure) -> Failure {
        let flags = [("--weights", &self.weights), ("--offset", &self.offset)];
        let is_file = |name: &Option<String>| name.as_ref().is_some_and(|n| Path::new(n).is_file());
        match flags.into_iter().find(|(_, name)| is_file(name)) {
            Some((flag, _)) => Failure::Input(format!(
                "{failure}\n{flag} takes a column; {flag}-file takes a file"
            )),
            None => failure,
        }
    }

    pub fn weights(&self, data: &DataArgs, dataset: &Dataset) -> Outcome<Option<Vec<f64>>> {
        row_values(self.weights.as_deref(), self.weights_file.as_deref(), data, dataset)
    }

    pub fn offsets(&self, data: &DataArgs, dataset: &Dataset) -> Outcome<Option<Vec<f64>>> {
        row_values(self.offset.as_deref(), self.offset_file.as_deref(), data, dataset)
    }

    pub fn offset_source(&self) -> Offset {
        match (&self.offset, &self.offset_file) {
            (Some(column), _) => Offset::Column(column.clone()),
            (None, Some(_)) => Offset::Separate,
            (None, None) => Offset::None,
        }
    }

    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        [&self.weights_file, &self.offset_file, &self.event_file]
            .into_iter()
            .filter_map(Option::as_deref)
    }
}

/// A number for each row, from a column that was set aside or from a file.
fn row_values(
    column: Option<&str>,
    file: Option<&Path>,
    data: &DataArgs,
    dataset: &Dataset,
) -> Outcome<Option<Vec<f64>>> {
    let Some(file) = file else {
        return Ok(column.and_then(|name| dataset.column(name)).map(<[f64]>::to_vec));
    };
    let values = data.companion_options().read_vector_for(file, dataset)?;
    super::lists::numbers_in(file, &values).map(Some)
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match (text, text.as_bytes()) {
        ("tab" | "\\t", _) => Ok(b'\t'),
        ("space", _) => Ok(b' '),
        (_, &[character]) => Ok(character),
        _ => Err("expected one ASCII character, tab or space"),
    }
}

/// A size such as 4096, 64K, 512M, 2GB or 2GiB, in powers of 1024.
pub(super) fn bytes(text: &str) -> Result<u64, &'static str> {
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    let unit = unit.trim().to_ascii_lowercase();
    let unit = unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(&unit);
    let power = ["", "k", "m", "g", "t"].iter().position(|&known| known == unit);
    let size =
        digits.parse::<u64>().ok().zip(power).and_then(|(n, p)| n.checked_mul(1 << (10 * p)));
    size.ok_or("expected a whole number of bytes, perhaps with K, M, G or T")
}
