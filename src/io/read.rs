//! The entry points: a format's reader, then the checks that all formats share.

use std::path::Path;

use faer::MatRef;

use super::column::Column;
use super::dataset::Dataset;
use super::error::{ReadError, Result, fault};
use super::options::{Format, ReadOptions};
use super::schema::{Role, Schema};
use super::share::Share;
use super::source::Source;
use super::storage::Features;
use super::table::Table;
use super::{detect, libsvm, market, numpy};
use crate::kernel::fallible;

impl ReadOptions {
    /// Reads a data file, or standard input if `path` is `-`.
    ///
    /// An `.npy` file of floats is mapped into memory, and must not change while the dataset lives.
    pub fn read(&self, path: impl AsRef<Path>) -> std::result::Result<Dataset, ReadError> {
        let path = path.as_ref();
        let options = self.try_clone().map(|options| Self { allow_infinite: false, ..options });
        options.and_then(|options| options.dataset(path)).map_err(|error| error.in_file(path))
    }

    /// Reads a lone vector: a single column or row in any format, the labels of a LIBSVM file, or
    /// the [`target`](Self::target) column of a table.
    pub fn read_vector(&self, path: impl AsRef<Path>) -> std::result::Result<Column, ReadError> {
        let path = path.as_ref();
        let whole =
            |options| Self { share: Share::Whole, schema: None, drop_missing: false, ..options };
        self.try_clone()
            .map(whole)
            .and_then(|options| options.vector(path))
            .map_err(|error| error.in_file(path))
    }

    /// Reads a vector with a value for each row of `data`'s file, such as sample weights, and keeps
    /// those of the rows that `data` kept. Of these options, only the decimal mark, the encoding,
    /// the limits and the threads apply.
    pub fn read_vector_for(
        &self,
        path: impl AsRef<Path>,
        data: &Dataset,
    ) -> std::result::Result<Column, ReadError> {
        let column = self.companion(path.as_ref(), data)?;
        column.select(data.window.rows.clone()).map_err(|error| error.in_file(path.as_ref()))
    }

    fn try_clone(&self) -> Result<Self> {
        self.schema.iter().try_for_each(Schema::require_room_for_copy)?;
        Ok(self.clone())
    }

    fn dataset(&self, path: &Path) -> Result<Dataset> {
        self.share.check()?;
        self.check_schema()?;
        if self.target.is_some() && self.target_file.is_some() {
            return Err(fault!(Mismatch, "give --target or --target-file, not both"));
        }
        let (source, format) = detect::open(path, self)?;
        self.complete(self.read_as(format, source)?, path)
    }

    /// Checks what a format's reader found, and adds the target file.
    pub(super) fn complete(&self, mut data: Dataset, path: &Path) -> Result<Dataset> {
        data.path = path.to_owned();
        match data.full_shape() {
            (0, _) => return Err(fault!(Malformed, "the file holds no rows of data")),
            (_, 0) => return Err(fault!(Malformed, "the file holds no features")),
            _ => {}
        }
        if let Some(schema) = &self.schema {
            let (found, expected) = (data.full_shape().1, schema.width);
            if found != expected {
                return Err(fault!(Mismatch, "{found} features, but the model has {expected}"));
            }
            schema.require_room_for_copy()?;
            data.schema = schema.clone();
        }
        if let Some(file) = &self.target_file {
            if data.full_target.is_some() {
                data.notes.push("the target file replaces the data file's own target".into());
            }
            data.full_target = Some(self.companion(file, &data)?);
        }
        if let Some(target) = &data.full_target {
            check_length(target, data.full_shape().0)?;
            self.check_values(target)?;
            if data.shape().0 < target.len() {
                data.shared_target = Some(target.select(data.window.rows.clone())?);
            }
        }
        Ok(data)
    }

    pub(super) fn read_as(&self, format: Format, source: Source) -> Result<Dataset> {
        match (format, self.named_columns().next()) {
            _ if format.is_table() => Table::open(source, format, self)?.dataset(),
            (_, Some(name)) => Err(fault!(
                Mismatch,
                "there is no column {name:?}, as only tables have names; see --target-file and --format"
            )),
            _ if self.imputation.is_some() => {
                Err(fault!(Mismatch, "--impute is for tables, and this is a matrix of numbers"))
            }
            (Format::Libsvm, _) => libsvm::read(&source, self),
            (Format::MatrixMarket, _) => market::read(&source, self),
            (Format::Npy, _) => numpy::read(&source, self.share),
            _ => numpy::read_archive(&source, self),
        }
    }

    fn vector(&self, path: &Path) -> Result<Column> {
        let (source, format) = detect::open(path, self)?;
        let column = match format {
            _ if format.is_table() => Table::open(source, format, self)?.vector()?,
            Format::Npy => numpy::read_vector(&mut source.stream()?)?,
            _ => {
                let mut data = self.read_as(format, source)?;
                data.full_target.take().map_or_else(|| flatten(&data), Ok)?
            }
        };
        self.check_values(&column)?;
        Ok(column)
    }

    /// A vector for the rows of all ranks, less those that were dropped.
    fn companion(&self, path: &Path, data: &Dataset) -> Result<Column> {
        let rows = data.rows_in_file();
        let mut column = self.for_companion().read_vector(path)?;
        // In a list of labels, only the count can tell a header from a label that occurs once.
        if column.numbers().is_none() && column.len().abs_diff(rows) == 1 && path.is_file() {
            column = self.for_companion().header(column.len() > rows).read_vector(path)?;
        }
        check_length(&column, rows).map_err(|error| error.in_file(path))?;
        column.select((0..rows).filter(|row| data.dropped_rows.binary_search(row).is_err()))
    }

    fn check_values(&self, column: &Column) -> Result<()> {
        let values = column.numbers().unwrap_or_default();
        match values.iter().position(|&value| !self.accepts(value)) {
            Some(row) => {
                Err(fault!(Malformed, "value {} of the vector is {}", row + 1, values[row]))
            }
            None => Ok(()),
        }
    }

    /// A schema comes from a model file, which may have been damaged.
    pub(super) fn check_schema(&self) -> Result<()> {
        let Some(schema) = &self.schema else { return Ok(()) };
        let width: usize = schema.with_role(Role::Feature).map(|field| field.width()).sum();
        if schema.width >= u32::MAX as usize || !schema.columns.is_empty() && width != schema.width
        {
            return Err(fault!(Mismatch, "the model's columns do not add up to its width"));
        }
        let mut numeric = schema.with_role(Role::Feature).filter(|field| field.levels.is_none());
        if numeric.any(|field| field.imputed.is_some() != schema.imputation.is_some()) {
            return Err(fault!(Mismatch, "the model's imputed values do not suit its columns"));
        }
        Ok(())
    }
}

fn check_length(column: &Column, rows: usize) -> Result<()> {
    if column.len() != rows {
        return Err(fault!(Mismatch, "{} values, but the data has {rows} rows", column.len()));
    }
    Ok(())
}

/// The entries of a matrix with a single row or column.
fn flatten(data: &Dataset) -> Result<Column> {
    fn entries<T: Copy + Into<f64>>(matrix: MatRef<'_, T>) -> crate::Result<Vec<f64>> {
        let entries = matrix.col_iter().flat_map(|column| column.iter().map(|&value| value.into()));
        fallible::collect("the vector", entries)
    }
    let (rows, columns) = data.shape();
    if rows != 1 && columns != 1 {
        return Err(fault!(Mismatch, "expected a vector, not a {rows} x {columns} matrix"));
    }
    Ok(Column::Numbers(match data.features() {
        Features::Dense(matrix) => entries(matrix)?,
        Features::DenseF32(matrix) => entries(matrix)?,
        Features::Sparse(matrix) => {
            let mut values = fallible::scattered_zeros("the vector", rows * columns)?;
            for (&value, (row, column)) in matrix.iter() {
                values[(row + column) as usize] = value;
            }
            values
        }
    }))
}
