//! Finding what separates a table's fields.

use std::collections::BTreeMap;

use super::cell::{is_missing_number, is_number, is_word};
use super::records::{Record, Records, SPACES};
use crate::io::error::{ReadErrorKind, Result};

/// The rows, and at most about the bytes, from which a table's layout is judged.
const SAMPLE_ROWS: usize = 200;
const SAMPLE_BYTES: usize = 1 << 20;
/// Enough for a title, a header and some data, however wide the table is.
const FEWEST_SAMPLE_ROWS: usize = 8;
/// For a table of one column: the ASCII unit separator, which no text holds.
const NONE: u8 = 0x1f;

/// The first rows that can be split.
pub(super) fn sample<'a>(text: &'a str, line: usize, delimiter: u8) -> Result<Vec<Record<'a>>> {
    let is_near = |record: &Record| text.len() - record.onward.len() < SAMPLE_BYTES;
    let mut rows = Vec::new();
    for record in Records::new(text, line, delimiter).take(SAMPLE_ROWS) {
        match record {
            Ok(record) if rows.len() < FEWEST_SAMPLE_ROWS || is_near(&record) => rows.push(record),
            Ok(_) => break,
            Err(error) if error.kind() == ReadErrorKind::TooLarge => return Err(error),
            Err(_) => {}
        }
    }
    Ok(rows)
}

/// The most common number of fields (of equally common ones, the last seen), and its share of rows.
pub(super) fn usual_length(sample: &[Record]) -> (usize, f64) {
    let only_remarks = sample.iter().all(Record::is_remark);
    let rows: Vec<_> = sample.iter().filter(|row| only_remarks || !row.is_remark()).collect();
    let mut tally = BTreeMap::<usize, (usize, usize)>::new();
    for row in &rows {
        let (count, last_line) = tally.entry(row.fields.len()).or_default();
        (*count, *last_line) = (*count + 1, row.line);
    }
    let usual = tally.into_iter().max_by_key(|&(_, votes)| votes);
    usual.map_or((0, 0.0), |(length, (count, _))| (length, count as f64 / rows.len() as f64))
}

/// Whether what the tabs set apart is itself columns of numbers, so that spaces split the rows at
/// least as well as the tabs' `agreement`.
fn is_aligned_by_spaces(text: &str, agreement: f64) -> Result<bool> {
    // A single space between whole numbers may be part of one value, such as a telephone number.
    let is_several = |cell: &str| {
        cell.contains(' ')
            && (cell.contains("  ") || cell.contains('.'))
            && !is_number(cell)
            && cell.split_whitespace().all(|word| is_number(word) || is_missing_number(word))
    };
    let rows = sample(text, 1, b'\t')?;
    let aligned = rows.iter().filter(|row| row.fields.iter().any(|cell| is_several(cell)));
    Ok(2 * aligned.count() > rows.len() && usual_length(&sample(text, 1, SPACES)?).1 >= agreement)
}

/// The delimiter that splits the most rows alike. Commas and spaces also occur inside fields, so
/// they lose a tie. If `may_be_one_column`, a name above rows like `1,5` heads a single column.
pub(super) fn detect(text: &str, may_be_one_column: bool) -> Result<u8> {
    let mut best = (NONE, 0.0);
    for delimiter in *b"\t;|," {
        let rows = sample(text, 1, delimiter)?;
        let (length, agreement) = usual_length(&rows);
        if length > 1 && agreement > best.1 && rows.iter().any(|row| row.filled_length() > 1) {
            best = (delimiter, agreement);
        }
    }
    if best.0 == b'\t' && is_aligned_by_spaces(text, best.1)? {
        return Ok(SPACES);
    }
    if ![NONE, b','].contains(&best.0) {
        return Ok(best.0);
    }
    let rows = sample(text, 1, SPACES)?;
    let (length, _) = usual_length(&rows);
    let cells = || rows.iter().filter(|row| !row.is_remark()).flat_map(|row| &row.fields);
    if best.0 == NONE {
        // Labels of several words, one to a line, are a single column.
        let has_numbers = cells().any(|cell| is_number(cell));
        return Ok(if length > 1 && has_numbers { SPACES } else { NONE });
    }
    let commas_are_decimal = cells().all(|cell| !cell.contains(',') || is_number(cell));
    let has_lone_name = may_be_one_column && cells().next().is_some_and(|cell| is_word(cell));
    Ok(match (commas_are_decimal, length) {
        (true, 2..) => SPACES,
        (true, _) if has_lone_name && rows[0].fields.len() == 1 => NONE,
        _ => b',',
    })
}
