//! Telling a header whose names are numbers from a first row of data.

use std::collections::HashSet;

use super::cell::number;
use super::records::Record;
use crate::io::options::DecimalMark::{Comma, Point};
use crate::io::options::ReadOptions;
use crate::io::schema::Role;

const YEARS: std::ops::RangeInclusive<i64> = 1800..=2100;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Header,
    Doubtful,
    Data,
}

/// Judges a `row` that has no word in the `numeric` columns.
pub(super) fn judge(
    row: &Record,
    below: &[Record],
    numeric: &[usize],
    options: &ReadOptions,
) -> Verdict {
    let has_corner = row.field(0).is_empty();
    let named = &numeric[usize::from(has_corner && numeric.first() == Some(&0))..];
    let names = &row.fields[usize::from(has_corner)..];
    // pandas calls unnamed columns 0, 1, 2 and so on.
    let counts_from_zero = counts_from(0, names.iter().map(|name| &**name));
    let is_sequence = !below.is_empty()
        && (counts_from_zero && names.len() > 2
            || are_years(row, named) && !below.iter().any(|other| are_years(other, named))
            || heads_measurements(row, below, named));
    let has_names = holds_the_models_names(row, options);
    if has_corner && (counts_from_zero || heads_row_names(row, below))
        || is_quoted_unlike_data(row, below, named)
        || has_names && !below.iter().any(|other| holds_the_models_names(other, options))
        || is_sequence && names_the_target(row, options)
    {
        Verdict::Header
    } else if is_sequence || has_names {
        Verdict::Doubtful
    } else {
        Verdict::Data
    }
}

/// Whether the row's blank first cell stands above row names, as R and pandas write them.
pub(super) fn heads_row_names(row: &Record, below: &[Record]) -> bool {
    let names = || below.iter().map(|other| other.field(0));
    let mut sorted = Vec::from_iter(names());
    sorted.sort_unstable();
    let are_names = sorted.is_sorted_by(|a, b| a < b) && !names().any(is_fraction);
    let is_counted = below.len() > 1 && (counts_from(0, names()) || counts_from(1, names()));
    row.field(0).is_empty() && (is_counted || row.onward.starts_with("\"\"") && are_names)
}

fn counts_from<'a>(first: usize, cells: impl Iterator<Item = &'a str>) -> bool {
    cells.zip(first..).all(|(cell, position)| cell == position.to_string())
}

fn is_fraction(cell: &str) -> bool {
    number(cell, Point).or(number(cell, Comma)).is_some() && cell.contains(['.', ','])
}

/// The differences between neighbours, if the row has a whole number in each of the columns.
fn steps(row: &Record, columns: &[usize]) -> Option<Vec<i64>> {
    let whole = columns.iter().map(|&column| row.field(column).parse::<i32>().ok().map(i64::from));
    let whole = whole.collect::<Option<Vec<_>>>()?;
    Some(whole.windows(2).map(|pair| pair[1] - pair[0]).collect())
}

fn are_years(row: &Record, columns: &[usize]) -> bool {
    let is_year = |&column: &usize| row.field(column).parse().is_ok_and(|y| YEARS.contains(&y));
    let is_ordered = |steps: Vec<i64>| {
        steps.iter().all(|step| (1..=25).contains(step))
            || steps.iter().all(|step| (-25..0).contains(step))
    };
    columns.len() > 1 && columns.iter().all(is_year) && steps(row, columns).is_some_and(is_ordered)
}

/// Evenly spaced whole numbers, such as wavelengths, above columns that hold none.
fn heads_measurements(row: &Record, below: &[Record], columns: &[usize]) -> bool {
    let is_even = |steps: Vec<i64>| steps.iter().all(|&step| step == steps[0] && step != 0);
    let is_measured = |&column: &usize| {
        2 * below.iter().filter(|other| is_fraction(other.field(column))).count() > below.len()
    };
    columns.len() > 2 && steps(row, columns).is_some_and(is_even) && columns.iter().all(is_measured)
}

/// R quotes names and leaves numbers bare.
fn is_quoted_unlike_data(row: &Record, below: &[Record], numeric: &[usize]) -> bool {
    let quotes = |row: &Record| row.onward.lines().next().unwrap_or_default().matches('"').count();
    let all = 2 * row.fields.len();
    !below.is_empty()
        && !numeric.is_empty()
        && quotes(row) == all
        && steps(row, numeric).is_some()
        && below.iter().all(|other| quotes(other) + 2 * numeric.len() <= all)
}

fn holds_the_models_names(row: &Record, options: &ReadOptions) -> bool {
    let Some(schema) = options.schema.as_ref().filter(|schema| !schema.positional) else {
        return false;
    };
    let cells = HashSet::<&str>::from_iter(row.fields.iter().map(|own| &**own));
    let mut features = schema.with_role(Role::Feature).peekable();
    features.peek().is_some() && features.all(|field| cells.contains(&*field.name))
}

/// As in `--target 2021`, which cannot be a position.
fn names_the_target(row: &Record, options: &ReadOptions) -> bool {
    options.target.as_ref().is_some_and(|target| {
        target.parse::<usize>().is_ok_and(|position| position > row.fields.len())
            && row.fields.iter().any(|cell| cell == target)
    })
}
