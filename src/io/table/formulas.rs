//! What a sheet's formulas tell: which rows are totals, and which results were never calculated.

use std::collections::BTreeMap;

use calamine::{DataRef, XlsxFormulaMetadata};

use super::cell::UNCALCULATED;
use super::workbook::SheetCell;
use crate::io::error::list;

const AGGREGATES: [&str; 8] =
    ["SUM(", "SUBTOTAL(", "AVERAGE(", "MEDIAN(", "COUNT(", "MIN(", "MAX(", "STDEV"];

#[derive(Clone, Copy)]
pub(super) struct Formula {
    /// It sums up a run of its own column.
    is_aggregate: bool,
    stored: Stored,
}

/// The result that the file holds for a formula.
#[derive(Clone, Copy, PartialEq)]
enum Stored {
    Nothing,
    Zero,
    Other,
}

impl Formula {
    pub fn new(formula: &XlsxFormulaMetadata, value: &DataRef<'_>, column: usize) -> Self {
        let is_aggregate = match formula {
            XlsxFormulaMetadata::Normal { formula }
            | XlsxFormulaMetadata::Shared { formula, .. } => {
                aggregates(&formula.replace('$', "").to_uppercase(), &letters(column))
            }
            _ => false,
        };
        let stored = match value {
            DataRef::Empty => Stored::Nothing,
            DataRef::Int(0) | DataRef::Float(0.0) => Stored::Zero,
            DataRef::DateTime(time) if time.as_f64() == 0.0 => Stored::Zero,
            _ => Stored::Other,
        };
        Self { is_aggregate, stored }
    }
}

/// A column's name in a formula, such as `AB`.
fn letters(column: usize) -> String {
    let last = char::from(b'A' + (column % 26) as u8);
    format!("{}{last}", (column / 26).checked_sub(1).map(letters).unwrap_or_default())
}

/// Such as `SUM(B2:B9)` in column `B`, or the `SUBTOTAL(109,[price])` under one of Excel's tables.
fn aggregates(formula: &str, column: &str) -> bool {
    let is_own =
        |cell: &str| cell.strip_prefix(column).is_some_and(|row| row.parse::<u32>().is_ok());
    let mut ranges = formula.split(['(', ')', ',']).filter_map(|range| range.split_once(':'));
    AGGREGATES.iter().any(|name| formula.contains(name))
        && (ranges.any(|(first, last)| is_own(first) && is_own(last))
            || formula.starts_with("SUBTOTAL(") && formula.contains('['))
}

/// Removes the rows whose numbers are all formulas, of which one sums up its own column. The cells
/// are in order.
pub(super) fn skip_totals(cells: &mut Vec<SheetCell>, notes: &mut Vec<String>) {
    let rows = || cells.chunk_by(|left, right| left.row == right.row);
    let is_totals = |row: &&[SheetCell]| {
        row.iter().any(|cell| cell.formula.is_some_and(|formula| formula.is_aggregate))
            && row.iter().all(|cell| cell.formula.is_some() || !cell.is_number)
    };
    let totals = Vec::from_iter(rows().filter(is_totals).map(|row| row[0].row));
    // Where most rows are such, they are a series that builds on its own past.
    if !totals.is_empty() && 2 * totals.len() < rows().count() {
        cells.retain(|cell| totals.binary_search(&cell.row).is_err());
        let lines = list(totals.iter().map(|row| (row + 1).to_string()));
        notes.push(format!("skipped totals, whose formulas sum up other rows (lines {lines})"));
    }
}

/// Programs that write formulas without calculating them store nothing, or store zeros and ask for a
/// calculation when the workbook is opened.
pub(super) fn mark_uncalculated(cells: &mut [SheetCell], awaits_calculation: bool) {
    let mut is_all_zero = BTreeMap::new();
    for cell in cells.iter().filter(|_| awaits_calculation) {
        if let Some(formula) = cell.formula {
            *is_all_zero.entry(cell.column).or_insert(true) &= formula.stored != Stored::Other;
        }
    }
    for cell in cells {
        let is_stale = is_all_zero.get(&cell.column) == Some(&true);
        if cell.formula.is_some_and(|formula| is_stale || formula.stored == Stored::Nothing) {
            cell.field = format!("\"{UNCALCULATED}\"");
        }
    }
}
