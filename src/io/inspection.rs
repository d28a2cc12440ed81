//! What `rnbpg inspect` shows of a file.

use std::path::Path;

use serde::Serialize;

use super::detect;
use super::error::Result;
use super::options::ReadOptions;
use super::table::Table;

/// How a file is understood, and what keeps it from being fitted.
#[derive(Debug, Default, Serialize)]
#[allow(missing_docs, reason = "docs/files.md describes the keys")]
pub struct Inspection {
    pub format: &'static str,
    pub rows: usize,
    /// Unknown while there are problems.
    pub features: Option<usize>,
    pub columns: Vec<ColumnSummary>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub problems: Vec<String>,
    pub flags: Vec<String>,
}

/// How one column of a table is understood.
#[derive(Debug, Default, Serialize)]
#[allow(missing_docs, reason = "docs/files.md describes the keys")]
pub struct ColumnSummary {
    pub position: usize,
    pub name: String,
    pub role: &'static str,
    pub kind: &'static str,
    pub missing: usize,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub levels: Option<usize>,
    pub examples: Vec<String>,
    pub looks_like: Option<&'static str>,
}

impl Inspection {
    /// Reads the file as [`ReadOptions::read`] does, but takes a table's problems for findings.
    pub fn of(path: &Path, options: &ReadOptions) -> Result<Self> {
        Self::read(path, options).map_err(|error| error.in_file(path))
    }

    fn read(path: &Path, options: &ReadOptions) -> Result<Self> {
        let (source, format) = detect::open(path, options)?;
        let mut inspection = Self { format: format.name(), ..Self::default() };
        let data = match format.is_table() {
            true => Table::open(source, format, options)?.inspect(&mut inspection)?,
            false => Some(options.read_as(format, source)?),
        };
        if let Some(data) = data {
            let data = options.complete(data, path)?;
            (inspection.rows, inspection.features) = (data.shape().0, Some(data.shape().1));
            (inspection.notes, inspection.warnings) = (data.notes, data.warnings);
        }
        Ok(inspection)
    }
}
