//! The result of a read.

use std::path::PathBuf;

use super::column::Column;
use super::error::{ReadError, fault, list, quote};
use super::lines::Lines;
use super::schema::Schema;
use super::share::Window;
use super::storage::{Features, Storage};

/// Features, an optional target, and what was learnt about the file.
#[derive(Debug)]
pub struct Dataset {
    pub(super) path: PathBuf,
    pub(super) storage: Storage,
    pub(super) window: Window,
    pub(super) schema: Schema,
    pub(super) full_target: Option<Column>,
    /// The target of the rows kept, when they are not all.
    pub(super) shared_target: Option<Column>,
    /// Columns set aside, for the rows of every rank.
    pub(super) aside: Vec<(String, Column)>,
    /// Columns to copy, under the file's names for them, for the rows of every rank.
    pub(super) kept: Vec<(String, Column)>,
    pub(super) lines: Lines,
    pub(super) imputed: Vec<(usize, usize)>,
    pub(super) dropped_rows: Vec<usize>,
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<String>,
}

impl Dataset {
    pub(super) fn new(storage: Storage, window: Window) -> Self {
        Self {
            path: PathBuf::new(),
            storage,
            schema: Schema::unnamed(window.full_shape.1),
            window,
            full_target: None,
            shared_target: None,
            aside: Vec::new(),
            kept: Vec::new(),
            lines: Lines::default(),
            imputed: Vec::new(),
            dropped_rows: Vec::new(),
            notes: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// The matrix, with a row for each sample. Values from NumPy files may be non-finite.
    pub fn features(&self) -> Features<'_> {
        self.storage.view(self.shape())
    }

    /// The rows and columns of [`features`](Self::features).
    pub fn shape(&self) -> (usize, usize) {
        self.window.shape()
    }

    /// The rows and columns of all ranks together.
    pub fn full_shape(&self) -> (usize, usize) {
        self.window.full_shape
    }

    /// The first row that this rank kept.
    pub fn first_row(&self) -> usize {
        self.window.rows.start
    }

    /// The first feature that this rank kept.
    pub fn first_column(&self) -> usize {
        self.window.columns.start
    }

    /// The target of each row of [`features`](Self::features).
    pub fn target(&self) -> Option<&Column> {
        self.shared_target.as_ref().or(self.full_target())
    }

    /// The targets of all ranks together, from which each can derive the same classes and folds.
    pub fn full_target(&self) -> Option<&Column> {
        self.full_target.as_ref()
    }

    /// The target, or an error that says how to give one.
    pub fn require_target(&self) -> Result<&Column, ReadError> {
        self.target().ok_or_else(|| {
            let names = list(self.schema.columns.iter().map(|field| quote(&field.name)));
            let error = if names.is_empty() {
                fault!(Mismatch, "the file holds no target; give one with --target-file")
            } else {
                fault!(Ambiguous, "which column is the target? Give --target one of {names}")
            };
            error.in_file(&self.path)
        })
    }

    /// A column under the name given to [`set_aside`](super::ReadOptions::set_aside).
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        let mut named = self.aside.iter().filter(|(key, _)| key == name);
        named.find_map(|(_, column)| column.numbers()).map(|all| &all[self.window.rows.clone()])
    }

    /// A column under the name given to [`set_aside_labels`](super::ReadOptions::set_aside_labels):
    /// its distinct labels in the whole file, sorted, and each row's position among them.
    pub fn labels(&self, name: &str) -> Option<(&[String], &[u32])> {
        self.aside.iter().filter(|(key, _)| key == name).find_map(|(_, column)| match column {
            Column::Labels { levels, codes } => {
                Some((&levels[..], &codes[self.window.rows.clone()]))
            }
            Column::Numbers(_) => None,
        })
    }

    /// The columns given to [`keep`](super::ReadOptions::keep), in that order: each one's name in
    /// the file, and its text in each row of [`features`](Self::features).
    pub fn kept(&self) -> impl Iterator<Item = (&str, Vec<&str>)> {
        self.kept.iter().filter_map(|(name, column)| {
            let Column::Labels { levels, codes } = column else { return None };
            let own = codes[self.window.rows.clone()].iter();
            Some((name.as_str(), own.map(|&code| levels[code as usize].as_str()).collect()))
        })
    }

    /// The rows and columns of [`features`](Self::features) that hold an imputed number, as
    /// [`CrossValidation::impute`](crate::CrossValidation::impute) takes them.
    pub fn imputed(&self) -> &[(usize, usize)] {
        &self.imputed
    }

    /// The line of a table, counted from one, that holds a row of [`features`](Self::features).
    pub fn line(&self, row: usize) -> Option<usize> {
        self.lines.of(self.first_row().checked_add(row)?)
    }

    /// The file's data row, counted from zero and with dropped ones, that is a row of [`features`](Self::features).
    pub fn row_in_file(&self, row: usize) -> usize {
        let kept = self.first_row().saturating_add(row);
        self.dropped_rows
            .iter()
            .fold(kept, |row, &dropped| row.saturating_add(usize::from(dropped <= row)))
    }

    /// How columns became features. It is the same on every rank.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The file's data rows, counted from zero, that were dropped for a missing value.
    pub fn dropped_rows(&self) -> &[usize] {
        &self.dropped_rows
    }

    /// What was assumed, skipped or encoded, in sentences to show the user.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// What is probably not meant, such as a feature that looks like an identifier, in sentences
    /// that name the cure.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The number of data rows in the file, dropped ones included.
    pub(super) fn rows_in_file(&self) -> usize {
        self.full_shape().0 + self.dropped_rows.len()
    }
}
