//! Tables: delimited text, workbooks, ARFF, JSON Lines, Parquet and Feather.
//!
//! Each format gives a [`Content`]. A first pass over it makes the survey of what each column holds,
//! and the options or a schema the plan. A second pass reads the values. The [`Reading`] is then
//! checked as a whole, so that one refusal can tell of every problem.

mod arff;
mod assemble;
mod cell;
mod checks;
#[cfg(feature = "columnar")]
mod columnar;
mod content;
mod delimiter;
mod encode;
mod formulas;
mod frame;
mod gaps;
#[cfg(feature = "cli")]
mod inspect;
mod json_lines;
mod layout;
mod names;
mod numbered;
mod plan;
mod problems;
mod profile;
mod reading;
mod records;
mod values;
mod warnings;
mod workbook;

#[cfg(feature = "cli")]
pub use self::columnar::silence_decoder_panics;
use self::content::Content;
use self::frame::Frame;
pub(super) use self::json_lines::holds_no_json;
use self::layout::Layout;
use self::reading::{Purpose, Reading};
use super::column::Column;
use super::dataset::Dataset;
use super::error::Result;
use super::options::{Format, ReadOptions};
use super::source::Source;
use super::text;

pub(super) struct Table<'a> {
    body: Body,
    options: &'a ReadOptions,
    notes: Vec<String>,
}

enum Body {
    /// With its delimiter, if that is known.
    Delimited(String, Option<u8>),
    Typed(Frame),
}

impl<'a> Table<'a> {
    pub fn open(source: Source, format: Format, options: &'a ReadOptions) -> Result<Self> {
        let mut notes = Vec::new();
        let mut text = || text::read_all(&source, options.encoding.is_some(), &mut notes);
        let body = match format {
            Format::Arff => Body::Typed(arff::read(&text()?, &options.limits)?),
            Format::JsonLines => Body::Typed(json_lines::read(&text()?, &options.limits)?),
            #[cfg(feature = "columnar")]
            Format::Parquet | Format::Feather => Body::Typed(columnar::read(&source, format)?),
            #[cfg(not(feature = "columnar"))]
            Format::Parquet | Format::Feather => {
                let cause = "Parquet and Feather files need the Cargo feature `columnar`";
                return Err(super::error::fault!(Unsupported, "{cause}"));
            }
            Format::Xlsx => {
                Body::Delimited(workbook::read(&source, options, &mut notes)?, Some(b','))
            }
            _ => Body::Delimited(text()?, options.delimiter),
        };
        Ok(Self { body, options, notes })
    }

    pub fn dataset(self) -> Result<Dataset> {
        let has_model = self.options.schema.is_some();
        self.read(if has_model { Purpose::Prediction } else { Purpose::Training })?.dataset()
    }

    /// The target column, the only column or the only row.
    pub fn vector(self) -> Result<Column> {
        let is_one_row =
            matches!(&self.body, Body::Delimited(text, _) if text.trim().lines().nth(1).is_none());
        let options = self.options.clone();
        let options = &if is_one_row { options.header(false) } else { options };
        Table { options, ..self }.read(Purpose::Vector)?.vector()
    }

    #[cfg(feature = "cli")]
    pub fn inspect(self, inspection: &mut super::Inspection) -> Result<Option<Dataset>> {
        self.read(Purpose::Training)?.inspect(inspection)
    }

    fn read(self, purpose: Purpose) -> Result<Reading<'a>> {
        let Self { body, options, mut notes } = self;
        match body {
            Body::Typed(frame) => Reading::new(&Content::Typed(frame), options, purpose, notes),
            Body::Delimited(text, delimiter) => {
                let layout = Layout::find(&text, delimiter, options, &mut notes)?;
                Reading::new(&Content::Delimited(layout), options, purpose, notes)
            }
        }
    }
}
