//! Splitting text into rows of fields.
//!
//! The `csv` crate has no runs of spaces as a delimiter, takes a quote after a space as text, and
//! lets an unclosed quote swallow the rest of the file, so this is done here.

use std::borrow::Cow;

use crate::io::column::STRING_BYTES;
use crate::io::error::{ReadErrorKind, Result, fault};
use crate::kernel::fallible;

const ROW: &str = "a row of the table";
/// Rows of so many fields, or bytes, are too common and too small to be worth a check on memory.
const SHORT_ROW: usize = 1 << 12;

/// Stands for any run of spaces and tabs.
pub(super) const SPACES: u8 = b' ';

/// One row with at least one field that is not blank. Fields are unquoted and trimmed.
#[derive(Clone)]
pub(super) struct Record<'a> {
    pub line: usize,
    pub fields: Vec<Cow<'a, str>>,
    /// The text from the row's start to the end of the file.
    pub onward: &'a str,
}

impl Record<'_> {
    /// Whether it starts like a comment, or like the fence of a Markdown code block.
    pub fn is_remark(&self) -> bool {
        is_remark(self.onward)
    }

    pub fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", |field| field)
    }

    /// The number of fields, without blank ones at the end.
    pub fn filled_length(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }
}

fn is_remark(text: &str) -> bool {
    text.starts_with('#') || text.starts_with("```")
}

#[derive(Clone)]
pub(super) struct Records<'a> {
    rest: &'a str,
    line: usize,
    delimiter: u8,
    /// The length of the last row, as a guess at the next one's.
    width: usize,
}

impl<'a> Records<'a> {
    /// `text` starts on line `line`, and its lines end in `\n`. The delimiter is ASCII.
    pub fn new(text: &'a str, line: usize, delimiter: u8) -> Self {
        Self { rest: text, line, delimiter, width: 0 }
    }

    fn record(&mut self) -> Result<Record<'a>> {
        let fields = Vec::with_capacity(self.width.min(SHORT_ROW));
        let mut record = Record { line: self.line, fields, onward: self.rest };
        loop {
            self.skip_padding();
            let field = if self.rest.starts_with('"') { self.quoted()? } else { self.bare() };
            if record.fields.len() == record.fields.capacity() {
                let missing = self.width.saturating_sub(record.fields.len());
                fallible::reserve(ROW, &mut record.fields, missing.max(1))?;
            }
            record.fields.push(field);
            self.skip_padding();
            if let Some(rest) = self.rest.strip_prefix('\n').or(self.rest.is_empty().then_some(""))
            {
                (self.rest, self.line, self.width) = (rest, self.line + 1, record.fields.len());
                let length = record.onward.len() - rest.len();
                if length > SHORT_ROW {
                    // Telling a number from a word copies a cell, and lists its groups of digits.
                    fallible::require_memory(ROW, 8 * length)?;
                }
                return Ok(record);
            }
            if self.delimiter != SPACES {
                self.rest =
                    self.rest.strip_prefix(char::from(self.delimiter)).ok_or_else(|| {
                        fault!(Malformed, "text follows a closing quote; see --delimiter")
                            .at(self.line)
                    })?;
            }
        }
    }

    fn skip_padding(&mut self) {
        let is_padding = |&byte: &u8| byte == b' ' || (byte == b'\t' && self.delimiter != b'\t');
        self.rest = &self.rest[self.rest.bytes().take_while(is_padding).count()..];
    }

    fn bare(&mut self) -> Cow<'a, str> {
        let other = if self.delimiter == SPACES { b'\t' } else { b'\n' };
        let end = self.rest.bytes().position(|byte| [self.delimiter, other, b'\n'].contains(&byte));
        let (field, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        self.rest = rest;
        Cow::Borrowed(trim(field))
    }

    fn quoted(&mut self) -> Result<Cow<'a, str>> {
        let inside = &self.rest[1..];
        let mut end = 0;
        loop {
            let unclosed = || fault!(Malformed, "a quote is never closed").at(self.line);
            end += inside[end..].find('"').ok_or_else(unclosed)?;
            if !inside[end + 1..].starts_with('"') {
                break;
            }
            end += 2;
        }
        self.line += inside[..end].matches('\n').count();
        self.rest = &inside[end + 1..];
        let field = trim(&inside[..end]);
        if !field.contains('"') {
            return Ok(field.into());
        }
        fallible::require_memory(ROW, 2 * field.len() + STRING_BYTES)?;
        Ok(field.replace("\"\"", "\"").into())
    }
}

/// Joining files leaves byte-order marks in the middle, and web pages leave zero-width spaces.
fn trim(field: &str) -> &str {
    field.trim_matches(|letter: char| {
        letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}')
    })
}

impl<'a> Iterator for Records<'a> {
    type Item = Result<Record<'a>>;

    /// After a row that cannot be split, it goes on with the next line.
    fn next(&mut self) -> Option<Self::Item> {
        while !self.rest.is_empty() {
            let (onward, line) = (self.rest, self.line);
            match self.record() {
                Ok(record) if record.filled_length() == 0 => {}
                Ok(record) => return Some(Ok(record)),
                Err(error) if error.kind() == ReadErrorKind::TooLarge => {
                    self.rest = "";
                    return Some(Err(error.at(line)));
                }
                Err(error) => {
                    let (text, rest) = onward.split_once('\n').unwrap_or((onward, ""));
                    (self.rest, self.line) = (rest, line + 1);
                    // A comment owes nothing to the rules of quoting.
                    let remark = Record { line, fields: vec![text.into()], onward };
                    return Some(if is_remark(text) { Ok(remark) } else { Err(error) });
                }
            }
        }
        None
    }
}
