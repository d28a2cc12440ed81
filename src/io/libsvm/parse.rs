//! One block of LIBSVM lines.

use std::ops::Range;

use crate::io::blocks::{Block, words};
use crate::io::error::{ReadError, Result, fault, quote};
use crate::io::storage::MATRIX;
use crate::kernel::fallible;

pub(super) enum Label {
    Number(f64),
    /// A part of the block's `texts`.
    Text(Range<usize>),
    Absent,
}

pub(super) struct Row {
    pub line: usize,
    pub label: Label,
    /// Where the row's entries end in the block's arrays.
    pub end: usize,
}

/// Rows with their entries sorted, and indexed as in the file.
#[derive(Default)]
pub(super) struct Rows {
    pub rows: Vec<Row>,
    pub indices: Vec<u32>,
    pub values: Vec<f64>,
    /// The labels that are text, end to end.
    pub texts: String,
}

impl Rows {
    pub fn parse(block: &Block, skipped_lines: usize, largest_index: u64) -> Result<Self> {
        let mut rows = Self::default();
        let entries = memchr::memchr_iter(b':', &block.bytes).count();
        fallible::reserve(MATRIX, &mut rows.indices, entries)?;
        fallible::reserve(MATRIX, &mut rows.values, entries)?;
        for (line, text) in block.lines().skip_while(|&(line, _)| line <= skipped_lines) {
            let text = &text[..memchr::memchr(b'#', text).unwrap_or(text.len())];
            rows.parse_row(line, text.trim_ascii(), largest_index)
                .map_err(|error| error.at(line))?;
        }
        Ok(rows)
    }

    fn parse_row(&mut self, line: usize, text: &[u8], largest_index: u64) -> Result<()> {
        let Some(first) = words(text).next() else { return Ok(()) };
        let (label, mut rest) = if first.contains(&b':') {
            (Label::Absent, text)
        } else {
            (label(first, &mut self.texts)?, text[first.len()..].trim_ascii_start())
        };
        let start = self.indices.len();
        while !rest.is_empty() {
            let length = match entry(rest, largest_index) {
                Some((index, value, length)) => {
                    self.indices.push(index);
                    self.values.push(value);
                    length
                }
                None => skip_query_id(rest, largest_index)?,
            };
            rest = rest[length..].trim_ascii_start();
        }
        if !self.indices[start..].is_sorted_by(|left, right| left < right) {
            sort_entries(&mut self.indices[start..], &mut self.values[start..])?;
        }
        Ok(fallible::push(MATRIX, &mut self.rows, Row { line, label, end: self.indices.len() })?)
    }
}

fn label(word: &[u8], texts: &mut String) -> Result<Label> {
    match (fast_float2::parse::<f64, _>(word), str::from_utf8(word)) {
        (Ok(number), _) if number.is_finite() => Ok(Label::Number(number)),
        (Ok(_), _) => Err(fault!(Malformed, "the label {} is not finite", quote(word))),
        (_, Ok(text)) if text.contains(',') => Err(fault!(
            Unsupported,
            "{} is not one label; if the file is a table, give --format csv",
            quote(word)
        )),
        (_, Ok(text)) => {
            let start = texts.len();
            fallible::push_str("the labels", texts, text)?;
            Ok(Label::Text(start..texts.len()))
        }
        (_, Err(_)) => Err(fault!(Ambiguous, "the label is not UTF-8; name its --encoding")),
    }
}

/// The `index:value` that starts `text`, and its length in bytes.
#[inline]
fn entry(text: &[u8], largest_index: u64) -> Option<(u32, f64, usize)> {
    let (mut index, mut digits) = (0, 0);
    while let Some(digit @ b'0'..=b'9') = text.get(digits) {
        index = index * 10 + u64::from(digit - b'0');
        digits += 1;
        if index > largest_index {
            return None;
        }
    }
    let number = text[digits..].strip_prefix(b":").filter(|_| digits > 0)?;
    let (value, length) = match number {
        // Files of indicators and counts hold little else, and the general parser is slow to start.
        [digit @ b'0'..=b'9'] | [digit @ b'0'..=b'9', b' ', ..] => (f64::from(digit - b'0'), 1),
        _ => fast_float2::parse_partial::<f64, _>(number).ok()?,
    };
    let ends_word = number.get(length).is_none_or(u8::is_ascii_whitespace);
    (ends_word && value.is_finite()).then_some((index as u32, value, digits + 1 + length))
}

/// The length of the `qid:N` that starts `text`: the only other word a row may hold.
#[cold]
fn skip_query_id(text: &[u8], largest_index: u64) -> Result<usize> {
    let word = words(text).next().unwrap_or_default();
    match word.strip_prefix(b"qid:") {
        Some(id) if fast_float2::parse::<f64, _>(id).is_ok() => Ok(word.len()),
        _ => Err(bad_entry(word, largest_index)),
    }
}

fn bad_entry(word: &[u8], largest_index: u64) -> ReadError {
    let shown = quote(word);
    let Some(colon) = memchr::memchr(b':', word) else {
        return fault!(Malformed, "{shown} is not index:value; see --skip-rows and --format");
    };
    if colon == 0 || !word[..colon].iter().all(u8::is_ascii_digit) {
        fault!(Malformed, "the index in {shown} is not a whole number from zero up")
    } else if fast_float2::parse(&word[colon + 1..]).is_ok_and(f64::is_finite) {
        fault!(TooLarge, "the index in {shown} is above {largest_index}; see --max-index")
    } else {
        fault!(Malformed, "the value in {shown} is not a finite number")
    }
}

fn sort_entries(indices: &mut [u32], values: &mut [f64]) -> Result<()> {
    let mut entries =
        fallible::collect(MATRIX, indices.iter().copied().zip(values.iter().copied()))?;
    entries.sort_unstable_by_key(|&(index, _)| index);
    if let Some(pair) = entries.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(fault!(Malformed, "the index {} is repeated", pair[0].0));
    }
    for (position, entry) in entries.into_iter().enumerate() {
        (indices[position], values[position]) = entry;
    }
    Ok(())
}
