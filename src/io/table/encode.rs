//! Columns into a matrix, with text one-hot encoded.

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use crate::io::column::{Column, text_bytes};
use crate::io::error::{Result, list, quote};
use crate::io::schema::Field;
use crate::io::share::Window;
use crate::io::storage::{Entries, MATRIX, Order, Storage, Values};
use crate::kernel::fallible;

/// A matrix is stored sparse once encoding makes it this many times wider than its table.
const WIDEST_DENSE: usize = 8;
/// A bound on a level's share of a hash table, which may be growing.
const SLOT_BYTES: usize = 96;
const LEVELS: &str = "a column's levels";

/// `fields` gives the levels to encode by, which in prediction are those of the training file.
pub(super) fn matrix(
    columns: Vec<Column>,
    fields: &[&Field],
    window: &Window,
    notes: &mut Vec<String>,
) -> Result<Storage> {
    let text = fields.iter().filter(|field| field.levels.is_some());
    let text = list(text.map(|field| format!("{} ({} levels)", quote(&field.name), field.width())));
    if !text.is_empty() {
        notes.push(format!("one-hot encoded the text in {text}"));
    }
    for Field { name, levels, .. } in fields {
        let all = levels.as_deref().unwrap_or_default();
        fallible::require_memory(LEVELS, text_bytes(all) + SLOT_BYTES * all.len())?;
        let mut seen = HashSet::new();
        if let Some(twin) = all.iter().find(|level| !seen.insert(appearance(level))) {
            let (name, twin) = (quote(name), quote(twin));
            notes.push(format!(
                "{name} has levels that differ only in letter case, a final full stop or the \
                 Unicode form of a letter, such as {twin}"
            ));
        }
    }
    if window.full_shape.1 > WIDEST_DENSE * fields.len() {
        let mut entries = Entries::new(window);
        for_each_entry(columns, fields, notes, |row, column, value| {
            entries.push(row, column, value)
        })?;
        return Ok(entries.finish()?.0);
    }
    let (height, width) = window.shape();
    let mut values = fallible::zeros(MATRIX, height * width)?;
    for_each_entry(columns, fields, notes, |row, column, value| {
        if let Some((row, column)) = window.locate(row, column) {
            values[column * height + row] = value;
        }
        Ok(())
    })?;
    Ok(Storage::Dense(Values::Owned(values), Order::ByColumns))
}

/// The same for levels that a reader would take for one.
fn appearance(level: &str) -> String {
    String::from_iter(level.trim_end_matches('.').nfkc().flat_map(char::to_lowercase))
}

fn for_each_entry(
    columns: Vec<Column>,
    fields: &[&Field],
    notes: &mut Vec<String>,
    mut visit: impl FnMut(usize, usize, f64) -> Result<()>,
) -> Result<()> {
    let mut first = 0;
    for (column, field) in columns.into_iter().zip(fields) {
        match column {
            Column::Numbers(values) => {
                for (row, value) in values.into_iter().enumerate().filter(|entry| entry.1 != 0.0) {
                    visit(row, first, value)?;
                }
            }
            Column::Labels { levels, codes } => {
                let count = levels.len().max(field.width());
                fallible::require_memory(LEVELS, SLOT_BYTES * count)?;
                let places = place_levels(&levels, field, notes);
                for (row, code) in codes.into_iter().enumerate() {
                    if let Some(place) = places[code as usize] {
                        visit(row, first + place, 1.0)?;
                    }
                }
            }
        }
        first += field.width();
    }
    Ok(())
}

/// The position of each level among the field's own.
fn place_levels(levels: &[String], field: &Field, notes: &mut Vec<String>) -> Vec<Option<usize>> {
    let known: HashMap<_, _> = field.levels.iter().flatten().zip(0..).collect();
    let unseen = list(levels.iter().filter(|level| !known.contains_key(level)).map(quote));
    if !unseen.is_empty() {
        let name = quote(&field.name);
        notes.push(format!("levels of {name} that the model has not seen count as none: {unseen}"));
    }
    levels.iter().map(|level| known.get(level).copied()).collect()
}
