//! Output files.

use std::fs::{self, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use faer::MatRef;
use npyz::WriterBuilder;

use super::draft::Draft;
use super::storage::Features;
use crate::kernel::fallible;

/// As many symbolic links as Linux follows.
const MOST_LINKS: usize = 40;

/// Writes a file whole or not at all: a failure or a kill leaves the old content in place.
///
/// A replaced file keeps its permissions, and a symbolic link stays one. Pipes, devices and `-`
/// (standard output) cannot be replaced and are written directly. An error names the path and keeps
/// its [`kind`](io::Error::kind), so a closed pipe can be told apart.
pub fn write_atomically(
    path: impl AsRef<Path>,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let path = path.as_ref();
    let outcome = if path == Path::new("-") || path == Path::new("/dev/stdout") {
        buffered(io::stdout().lock(), content)
    } else if let Some(file) = replaceable(path) {
        replace(&file, content)
    } else {
        OpenOptions::new().append(true).open(path).and_then(|stream| buffered(stream, content))
    };
    outcome.map_err(|error| unwritable(path, error))
}

/// Fails as [`write_atomically`] would for a missing folder or permission, but changes nothing. Call
/// it before long work.
pub fn check_writable(path: impl AsRef<Path>) -> io::Result<()> {
    let path = path.as_ref();
    let outcome = match replaceable(path) {
        _ if path == Path::new("-") || path == Path::new("/dev/stdout") => Ok(()),
        _ if path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) => {
            Err(io::ErrorKind::IsADirectory.into())
        }
        Some(file) => Draft::beside(&file).map(drop),
        None => Ok(()),
    };
    outcome.map_err(|error| unwritable(path, error))
}

fn unwritable(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: cannot be written: {error}", path.display()))
}

fn buffered(
    sink: impl Write,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut writer = BufWriter::with_capacity(1 << 16, sink);
    content(&mut writer)?;
    writer.flush()
}

/// The regular file, existing or not, that `path` leads to.
fn replaceable(path: &Path) -> Option<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        // These stand for an open descriptor, even when a regular file is behind it.
        if path.starts_with("/dev/fd") || path.starts_with("/proc") {
            return None;
        }
        match fs::read_link(&path) {
            Ok(target) => path = path.parent()?.join(target),
            Err(_) => return (path.is_file() || !path.exists()).then_some(path),
        }
    }
    None
}

fn replace(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut draft = Draft::beside(path)?;
    buffered(&mut draft, content)?;
    draft.replace(path)
}

/// Writes CSV in which a spreadsheet takes no text for a formula.
#[derive(Debug)]
pub struct CsvWriter<W: Write>(csv::Writer<W>);

impl<W: Write> CsvWriter<W> {
    /// Starts the first row.
    pub fn new(writer: W) -> Self {
        // Quoting all text also protects it where a spreadsheet splits at semicolons.
        Self(csv::WriterBuilder::new().quote_style(csv::QuoteStyle::NonNumeric).from_writer(writer))
    }

    /// Adds text, behind an apostrophe if it starts like a formula and is not just a number.
    pub fn text(&mut self, text: &str) -> io::Result<()> {
        let is_formula = text.starts_with(['\t', '\r', '\n'])
            || text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        if is_formula && !text.parse().is_ok_and(f64::is_finite) {
            self.field(&format!("'{text}"))
        } else {
            self.field(text)
        }
    }

    /// Adds a number, in a short form that reads back exactly.
    pub fn number(&mut self, value: f64) -> io::Result<()> {
        self.field(&Exact(value).to_string())
    }

    /// Adds a number, or an empty cell.
    pub fn optional(&mut self, value: Option<f64>) -> io::Result<()> {
        self.field(&value.map(|value| Exact(value).to_string()).unwrap_or_default())
    }

    /// Ends a row, which must be as long as the first.
    pub fn end_row(&mut self) -> io::Result<()> {
        self.0.write_record(None::<&[u8]>).map_err(with_io_kind)
    }

    /// Flushes the rows. Dropping the writer would hide a failure.
    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }

    fn field(&mut self, field: &str) -> io::Result<()> {
        self.0.write_field(field).map_err(with_io_kind)
    }
}

fn with_io_kind(error: csv::Error) -> io::Error {
    match error.kind() {
        csv::ErrorKind::Io(cause) => io::Error::new(cause.kind(), error),
        _ => error.into(),
    }
}

/// Prints all of a number's digits, with an exponent only where it is very large or small.
pub(super) struct Exact(pub f64);

impl std::fmt::Display for Exact {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let is_moderate = self.0 == 0.0 || (1e-5..1e16).contains(&self.0.abs());
        if is_moderate { write!(f, "{}", self.0) } else { write!(f, "{:e}", self.0) }
    }
}

/// Writes a matrix as `.npy`, in the order in which it is stored.
pub fn write_npy(writer: impl Write, matrix: MatRef<'_, f64>) -> io::Result<()> {
    let shape = [matrix.nrows() as u64, matrix.ncols() as u64];
    let (order, lanes) = match matrix.row_stride() {
        1 => (npyz::Order::Fortran, matrix),
        _ => (npyz::Order::C, matrix.transpose()),
    };
    write_array(writer, &shape, order, lanes.col_iter().flat_map(|lane| lane.iter().copied()))
}

/// Writes a one-dimensional `.npy`.
pub fn write_npy_vector(writer: impl Write, values: &[f64]) -> io::Result<()> {
    write_array(writer, &[values.len() as u64], npyz::Order::C, values.iter().copied())
}

fn write_array(
    writer: impl Write,
    shape: &[u64],
    order: npyz::Order,
    values: impl Iterator<Item = f64>,
) -> io::Result<()> {
    let options = npyz::WriteOptions::new().default_dtype().shape(shape).order(order);
    let mut array = options.writer(writer).begin_nd()?;
    array.extend(values)?;
    array.finish()
}

/// Writes LIBSVM rows with indices from one. Zeros are left out, but for one that marks the width.
pub fn write_libsvm(
    mut writer: impl Write,
    features: Features<'_>,
    target: &[f64],
) -> io::Result<()> {
    type Row<'a> = Box<dyn Fn(usize) -> Vec<(usize, f64)> + 'a>;
    let bytes = match features {
        Features::Dense(matrix) => 16 * matrix.ncols(),
        Features::DenseF32(matrix) => 16 * matrix.ncols(),
        Features::Sparse(matrix) => {
            8 * matrix.rows() + 12 * matrix.nnz() + 16 * matrix.nnz().min(matrix.cols())
        }
    };
    fallible::require_memory("the rows", bytes)
        .map_err(|error| io::Error::new(io::ErrorKind::OutOfMemory, error))?;
    fn dense<T: Copy + Into<f64> + 'static>(matrix: MatRef<'_, T>) -> Row<'_> {
        Box::new(move |row| matrix.row(row).iter().map(|&value| value.into()).enumerate().collect())
    }
    let ((rows, width), entries_of): (_, Row) = match features {
        Features::Dense(matrix) => (matrix.shape(), dense(matrix)),
        Features::DenseF32(matrix) => (matrix.shape(), dense(matrix)),
        Features::Sparse(matrix) => {
            let by_rows = matrix.to_csr();
            let entries_of = move |row| {
                let Some(row) = by_rows.outer_view(row) else { return Vec::new() };
                row.iter().map(|(column, &value)| (column, value)).collect()
            };
            (matrix.shape(), Box::new(entries_of))
        }
    };
    if rows != target.len() {
        let cause = format!("{} targets for {rows} rows", target.len());
        return Err(io::Error::new(io::ErrorKind::InvalidInput, cause));
    }
    let mut widest = 0;
    for (row, &label) in target.iter().enumerate() {
        write!(writer, "{}", Exact(label))?;
        for (column, value) in entries_of(row).into_iter().filter(|entry| entry.1 != 0.0) {
            write!(writer, " {}:{}", column + 1, Exact(value))?;
            widest = widest.max(column + 1);
        }
        if row + 1 == rows && widest < width {
            write!(writer, " {width}:0")?;
        }
        writeln!(writer)?;
    }
    Ok(())
}
