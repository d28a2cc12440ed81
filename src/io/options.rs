//! What the user may say about a file.

use std::path::PathBuf;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::schema::Schema;
use super::share::Share;
use crate::Imputation;

/// A file format. Compression is always recognised from the content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A text table with any delimiter.
    Csv,
    /// An Excel workbook.
    Xlsx,
    /// Rows of `label index:value ...`.
    Libsvm,
    /// A Matrix Market array or list of coordinates.
    MatrixMarket,
    /// One NumPy array.
    Npy,
    /// A SciPy sparse matrix, or NumPy arrays `X` and `y`.
    Npz,
    /// Weka's table, with dense or sparse rows.
    Arff,
    /// A table with a JSON object on each line.
    JsonLines,
    /// An Apache Parquet table. It needs the feature `columnar`.
    Parquet,
    /// A Feather table of version 2, which is an Arrow IPC file. It needs the feature `columnar`.
    Feather,
}

/// Each format's name for `--format`, and then other names that it goes by.
const FORMAT_NAMES: [(&str, Format); 14] = [
    ("csv", Format::Csv),
    ("xlsx", Format::Xlsx),
    ("parquet", Format::Parquet),
    ("feather", Format::Feather),
    ("arff", Format::Arff),
    ("jsonl", Format::JsonLines),
    ("libsvm", Format::Libsvm),
    ("mtx", Format::MatrixMarket),
    ("npy", Format::Npy),
    ("npz", Format::Npz),
    ("tsv", Format::Csv),
    ("arrow", Format::Feather),
    ("ndjson", Format::JsonLines),
    ("svmlight", Format::Libsvm),
];

impl Format {
    #[cfg(feature = "cli")]
    pub(super) fn name(self) -> &'static str {
        FORMAT_NAMES.iter().find(|known| known.1 == self).map_or("", |known| known.0)
    }

    /// Whether it has columns with names, which may hold text and gaps.
    pub(super) fn is_table(self) -> bool {
        !matches!(self, Self::Libsvm | Self::MatrixMarket | Self::Npy | Self::Npz)
    }
}

/// What separates a number's whole part from its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// The index of a LIBSVM file's first feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum IndexBase {
    /// As XGBoost and scikit-learn write.
    Zero = 0,
    /// As LIBSVM writes.
    One = 1,
}

impl FromStr for Format {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let known = FORMAT_NAMES.iter().find(|known| known.0.eq_ignore_ascii_case(name));
        known
            .map(|known| known.1)
            .ok_or("expected csv, xlsx, parquet, feather, arff, jsonl, libsvm, mtx, npy or npz")
    }
}

impl FromStr for DecimalMark {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "." | "point" => Ok(Self::Point),
            "," | "comma" => Ok(Self::Comma),
            _ => Err("expected point or comma"),
        }
    }
}

impl FromStr for IndexBase {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "0" => Ok(Self::Zero),
            "1" => Ok(Self::One),
            _ => Err("expected 0 or 1"),
        }
    }
}

/// Bounds on what a file may make us allocate.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub index: u64,
    pub line_bytes: u64,
    pub decompressed_bytes: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self { index: 1 << 27, line_bytes: 64 << 20, decompressed_bytes: 32 << 30 }
    }
}

impl Limits {
    /// The limit on indices, capped so that a width fits in 32 bits.
    pub fn largest_index(&self) -> u64 {
        self.index.min(u64::from(u32::MAX) - 1)
    }
}

/// A column that is read, but is neither a feature nor the target.
#[derive(Clone, Debug)]
pub(super) struct Aside {
    pub name: String,
    pub is_text: bool,
    pub is_optional: bool,
}

/// How to read a data file. Whatever is not set is worked out from the content.
///
/// A column is named by its header, in any letter case, or by its position counted from one.
/// Error messages refer to each setting by the command-line flag given here.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(super) target: Option<String>,
    pub(super) target_file: Option<PathBuf>,
    pub(super) dropped: Vec<String>,
    pub(super) categorical: Vec<String>,
    pub(super) set_aside: Vec<Aside>,
    pub(super) kept: Vec<String>,
    pub(super) format: Option<Format>,
    pub(super) delimiter: Option<u8>,
    pub(super) decimal: Option<DecimalMark>,
    pub(super) header: Option<bool>,
    pub(super) skip_rows: usize,
    pub(super) encoding: Option<String>,
    pub(super) sheet: Option<String>,
    pub(super) index_base: Option<IndexBase>,
    pub(super) drop_missing: bool,
    pub(super) imputation: Option<Imputation>,
    pub(super) allow_infinite: bool,
    pub(super) limits: Limits,
    pub(super) threads: usize,
    pub(super) schema: Option<Schema>,
    pub(super) share: Share,
}

impl ReadOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// `--target`: the table column to predict.
    pub fn target(self, column: impl Into<String>) -> Self {
        Self { target: Some(column.into()), ..self }
    }

    /// `--target-file`: a file of any format with one target for each row.
    pub fn target_file(self, path: impl Into<PathBuf>) -> Self {
        Self { target_file: Some(path.into()), ..self }
    }

    /// `--drop`: leaves a table column out. Repeat it for several.
    pub fn drop_column(mut self, column: impl Into<String>) -> Self {
        self.dropped.push(column.into());
        self
    }

    /// `--categorical`: reads a table column as text even if it holds numbers or `NA`.
    pub fn categorical(mut self, column: impl Into<String>) -> Self {
        self.categorical.push(column.into());
        self
    }

    /// Takes a numeric table column, such as sample weights, out of the features.
    /// [`Dataset::column`](super::Dataset::column) returns it.
    pub fn set_aside(self, column: impl Into<String>) -> Self {
        self.put_aside(column.into(), false, false)
    }

    /// [`Self::set_aside`] for a column that may be absent or have gaps, and is then passed over.
    pub fn set_aside_if_whole(self, column: impl Into<String>) -> Self {
        self.put_aside(column.into(), false, true)
    }

    /// [`Self::set_aside`] for a column that is read as text, such as strata.
    /// [`Dataset::labels`](super::Dataset::labels) returns it.
    pub fn set_aside_labels(self, column: impl Into<String>) -> Self {
        self.put_aside(column.into(), true, false)
    }

    /// [`Self::set_aside_labels`] for a column that may be absent or have gaps.
    pub fn set_aside_labels_if_whole(self, column: impl Into<String>) -> Self {
        self.put_aside(column.into(), true, true)
    }

    fn put_aside(mut self, name: String, is_text: bool, is_optional: bool) -> Self {
        self.set_aside.push(Aside { name, is_text, is_optional });
        self
    }

    /// `--keep`: also reads a table column as the text that it is, whatever its role.
    /// [`Dataset::kept`](super::Dataset::kept) returns it. Repeat it for several.
    pub fn keep(mut self, column: impl Into<String>) -> Self {
        self.kept.push(column.into());
        self
    }

    /// `--format`.
    pub fn format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// `--delimiter`: an ASCII character. A space stands for any run of spaces and tabs.
    pub fn delimiter(self, delimiter: u8) -> Self {
        Self { delimiter: Some(delimiter), ..self }
    }

    /// `--decimal`: the decimal mark of a table.
    pub fn decimal(self, mark: DecimalMark) -> Self {
        Self { decimal: Some(mark), ..self }
    }

    /// `--header` and `--no-header`: whether a table's first row names its columns.
    pub fn header(self, present: bool) -> Self {
        Self { header: Some(present), ..self }
    }

    /// `--skip-rows`: lines to pass over at the top of a table or LIBSVM file.
    pub fn skip_rows(self, skip_rows: usize) -> Self {
        Self { skip_rows, ..self }
    }

    /// `--encoding`: a WHATWG label such as `shift_jis`. A byte-order mark overrides it.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// `--sheet`: a workbook's sheet, by name or position.
    pub fn sheet(self, sheet: impl Into<String>) -> Self {
        Self { sheet: Some(sheet.into()), ..self }
    }

    /// `--index-base`. Otherwise the schema's, or else zero only if an index 0 occurs.
    pub fn index_base(self, base: IndexBase) -> Self {
        Self { index_base: Some(base), ..self }
    }

    /// `--drop-missing`: drops and counts table rows with a missing value that is not imputed,
    /// instead of failing.
    pub fn drop_missing(self, drop_missing: bool) -> Self {
        Self { drop_missing, ..self }
    }

    /// `--impute`: fills the gaps in a table's numeric features, and makes those in its text features
    /// a level. The schema keeps the values, and a given [`schema`](Self::schema) decides instead.
    pub fn impute(self, imputation: Imputation) -> Self {
        Self { imputation: Some(imputation), ..self }
    }

    /// Lets a lone vector hold infinities, as bounds and penalty factors may.
    pub fn allow_infinite(self, allow_infinite: bool) -> Self {
        Self { allow_infinite, ..self }
    }

    /// `--max-index`: the largest row or column index of a sparse file. 2²⁷ by default.
    pub fn max_index(mut self, index: u64) -> Self {
        self.limits.index = index;
        self
    }

    /// `--max-line-bytes`: the longest line of text. 64 MiB by default.
    pub fn max_line_bytes(mut self, bytes: u64) -> Self {
        self.limits.line_bytes = bytes;
        self
    }

    /// `--max-decompressed-bytes`: the most that an archive or pipe may yield. 32 GiB by default.
    pub fn max_decompressed_bytes(mut self, bytes: u64) -> Self {
        self.limits.decompressed_bytes = bytes;
        self
    }

    /// `--threads`: threads that parse a LIBSVM file. Zero, the default, means
    /// [`available_threads`](crate::available_threads).
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Reads for prediction: the features will be those of the training file, in its order.
    pub fn schema(self, schema: Schema) -> Self {
        Self { schema: Some(schema), ..self }
    }

    /// Keeps the contiguous share of the rows that falls to `rank` of `ranks`, possibly none.
    pub fn share(self, rank: usize, ranks: usize) -> Self {
        Self { share: Share::Rows { rank, ranks }, ..self }
    }

    /// Keeps every row and target, but only this rank's contiguous share of the features.
    pub fn share_columns(self, rank: usize, ranks: usize) -> Self {
        Self { share: Share::Columns { rank, ranks }, ..self }
    }

    /// The columns that a table must have.
    pub(super) fn named_columns(&self) -> impl Iterator<Item = &String> {
        let aside = self.set_aside.iter().filter(|own| !own.is_optional).map(|own| &own.name);
        let others = self.dropped.iter().chain(&self.categorical).chain(&self.kept);
        self.target.iter().chain(others).chain(aside)
    }

    pub(super) fn accepts(&self, value: f64) -> bool {
        value.is_finite() || (self.allow_infinite && value.is_infinite())
    }

    /// The settings that carry over to a second file, whose layout is its own.
    pub(super) fn for_companion(&self) -> Self {
        let (decimal, encoding) = (self.decimal, self.encoding.clone());
        Self { decimal, encoding, limits: self.limits, threads: self.threads, ..Self::default() }
    }
}
