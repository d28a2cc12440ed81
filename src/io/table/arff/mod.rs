//! Weka's ARFF: declarations of the columns, and then dense or sparse rows.

mod tokens;

use std::collections::HashSet;

use self::tokens::Token::{self, Bare, Close, Open};
use super::frame::{Frame, Series};
use crate::io::error::{Result, fault, quote};
use crate::io::options::Limits;
use crate::kernel::fallible;

/// A bound on what a byte of a line becomes among its tokens and levels.
const BYTES_PER_BYTE: usize = 96;

enum Attribute {
    Numeric,
    /// The first of its levels stands for a value that a sparse row leaves out.
    Nominal {
        first: String,
        levels: HashSet<String>,
    },
    /// A string or a date.
    Text,
}

#[derive(Default)]
struct Reader {
    frame: Frame,
    attributes: Vec<Attribute>,
    is_in_data: bool,
}

pub(super) fn read(text: &str, limits: &Limits) -> Result<Frame> {
    let mut reader = Reader::default();
    for (line, text) in (1..).zip(text.lines()) {
        reader.add_line(line, text, limits).map_err(|error| error.at(line))?;
    }
    if !reader.is_in_data {
        return Err(fault!(Malformed, "the ARFF file has no line @data"));
    }
    Ok(reader.frame)
}

impl Reader {
    fn add_line(&mut self, line: usize, text: &str, limits: &Limits) -> Result<()> {
        fallible::require_memory("a line of the table", BYTES_PER_BYTE * text.len())?;
        match &tokens::split(text)?[..] {
            [] => return Ok(()),
            declaration if !self.is_in_data => return self.declare(declaration),
            [_, .., Open, _, Close] => {
                let remedy = "put them in a column, and give --weights";
                return Err(fault!(Unsupported, "weights in braces are not read; {remedy}"));
            }
            [Open, entries @ .., Close] => self.add_sparse_row(entries)?,
            values => self.add_dense_row(values)?,
        }
        self.frame.lines.push(line)?;
        self.frame.check_room(0, limits)
    }

    fn declare(&mut self, tokens: &[Token]) -> Result<()> {
        let keyword = tokens[0].text().unwrap_or("{");
        match (keyword.to_ascii_lowercase().as_str(), tokens.get(1).and_then(Token::text)) {
            ("@relation", _) => {}
            ("@data", None) => self.is_in_data = true,
            ("@attribute", Some(name)) => {
                let attribute = Attribute::of(name, &tokens[2..])?;
                self.frame.add_column(name)?.is_nominal =
                    matches!(attribute, Attribute::Nominal { .. });
                self.attributes.push(attribute);
            }
            _ => {
                let wanted = "@attribute with a name, or @data alone";
                return Err(fault!(Malformed, "expected {wanted}, but found {}", quote(keyword)));
            }
        }
        Ok(())
    }

    fn add_dense_row(&mut self, values: &[Token]) -> Result<()> {
        let (expected, found) = (self.attributes.len(), values.len());
        if found != expected {
            return Err(fault!(Malformed, "expected {expected} values but found {found}"));
        }
        let mut cells = self.attributes.iter().zip(&mut self.frame.columns).zip(values);
        cells.try_for_each(|((attribute, series), value)| attribute.push(series, Some(value)))
    }

    fn add_sparse_row(&mut self, entries: &[Token]) -> Result<()> {
        let mut values = vec![None; self.attributes.len()];
        for entry in entries.chunks(2) {
            let index = entry[0].text().unwrap_or_default();
            match (index.parse().ok().and_then(|at: usize| values.get_mut(at)), entry.get(1)) {
                (Some(slot @ None), value @ Some(_)) => *slot = value,
                _ => {
                    let cause = "is repeated, has no value, or is not that of an attribute";
                    return Err(fault!(Malformed, "the index {} {cause}", quote(index)));
                }
            }
        }
        let mut cells = self.attributes.iter().zip(&mut self.frame.columns).zip(values);
        cells.try_for_each(|((attribute, series), value)| attribute.push(series, value))
    }
}

impl Attribute {
    fn of(name: &str, kind: &[Token]) -> Result<Self> {
        let word = kind.first().and_then(Token::text).unwrap_or_default().to_ascii_lowercase();
        match (word.as_str(), kind) {
            ("numeric" | "real" | "integer", _) => Ok(Self::Numeric),
            ("string" | "date", _) => Ok(Self::Text),
            (_, [Open, levels @ .., Close]) => {
                let levels = || levels.iter().filter_map(Token::text).map(String::from);
                let first = levels().next().unwrap_or_default();
                Ok(Self::Nominal { first, levels: levels().collect() })
            }
            _ => Err(fault!(
                Unsupported,
                "the attribute {} is not numeric, nominal, a string or a date",
                quote(name)
            )),
        }
    }

    /// Adds a value, or what a sparse row means by leaving it out.
    fn push(&self, series: &mut Series, value: Option<&Token>) -> Result<()> {
        let text = value.map(|token| token.text().unwrap_or("{"));
        let refuse = |text, cause| {
            Err(fault!(Malformed, "{} in column {} {cause}", quote(text), quote(&series.name)))
        };
        match (self, text) {
            _ if value == Some(&Bare("?")) => series.push_gap(),
            (Self::Numeric, None) => series.push_number(0.0),
            (Self::Numeric, Some(text)) => match fast_float2::parse(text) {
                Ok(number) => series.push_number(number),
                Err(_) => refuse(text, "is not a number"),
            },
            (Self::Nominal { first, .. }, None) => series.push_text(first),
            (Self::Nominal { levels, .. }, Some(text)) if !levels.contains(text) => {
                refuse(text, "is not among its declared values")
            }
            (_, text) => series.push_text(text.unwrap_or_default()),
        }
    }
}
