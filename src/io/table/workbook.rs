//! A sheet of an Excel workbook as comma-separated text, with a line for each row.

use std::io;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::names::Names;
use crate::io::error::{ReadError, Result, fault, list, out_of_memory, quote};
use crate::io::options::{DecimalMark, ReadOptions};
use crate::io::source::{Seekable, Source, bad_archive, too_much_content};

/// Excel's own bounds.
const MOST_ROWS: usize = 1 << 20;
const MOST_COLUMNS: usize = 1 << 14;
/// Beyond this, a small file could unfold into gigabytes of empty fields.
const MOST_BLANKS_PER_CELL: usize = 256;

pub(super) fn read(
    source: &Source,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<String> {
    check_true_size(source)?;
    let mut book = Xlsx::new(source.raw()?).map_err(damaged)?;
    let sheets = book.sheets_metadata().to_vec();
    if let Some(wanted) = &options.sheet {
        let names = Names::new(sheets.into_iter().map(|sheet| sheet.name).collect());
        let sheet = names.find(wanted).map_err(|_| {
            let names = list(names.all.iter().map(quote));
            fault!(Mismatch, "there is no --sheet {} among {names}", quote(wanted))
        })?;
        return to_text(&mut book, &names.all[sheet], options);
    }
    // The first sheet that has the target's name in it, or else the first that has anything.
    let target = options.target.as_ref().map(|name| format!("\"{}\"", name.to_lowercase()));
    let mut chosen = None;
    for sheet in &sheets {
        if sheet.typ != SheetType::WorkSheet || sheet.visible != SheetVisible::Visible {
            continue;
        }
        let text = to_text(&mut book, &sheet.name, options)?;
        let is_wanted = target.as_ref().is_none_or(|name| text.to_lowercase().contains(name));
        if !text.is_empty() && (is_wanted || chosen.is_none()) {
            chosen = Some((&sheet.name, text));
            if is_wanted {
                break;
            }
        }
    }
    let (name, text) = chosen.ok_or_else(|| fault!(Malformed, "the workbook holds no data"))?;
    if sheets.len() > 1 {
        notes.push(format!(
            "read the sheet {}, one of {} (see --sheet)",
            quote(name),
            sheets.len()
        ));
    }
    Ok(text)
}

/// `calamine` inflates the parts itself, and the sizes that an archive declares may be false.
fn check_true_size(source: &Source) -> Result<()> {
    let mut archive = source.archive()?;
    let limit = source.limits.decompressed_bytes;
    let mut left = limit;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(bad_archive)?;
        let size = io::copy(&mut io::Read::take(part, left.saturating_add(1)), &mut io::sink())?;
        left = left.checked_sub(size).ok_or_else(|| too_much_content(limit))?;
    }
    Ok(())
}

/// Goes cell by cell, since a range would allocate the whole rectangle around two distant cells.
fn to_text(
    book: &mut Xlsx<Box<dyn Seekable + '_>>,
    sheet: &str,
    options: &ReadOptions,
) -> Result<String> {
    let mut reader = book.worksheet_cells_reader(sheet).map_err(damaged)?;
    let mut cells = Vec::new();
    while let Some(cell) = reader.next_cell().map_err(damaged)? {
        let (row, column) = cell.get_position();
        if row as usize >= MOST_ROWS || column as usize >= MOST_COLUMNS {
            return Err(fault!(Malformed, "a cell lies outside the sheet"));
        }
        if let Some(field) = field(cell.get_value(), options.decimal) {
            cells.push((row as usize, column as usize, field));
        }
    }
    cells.sort_by_key(|&(row, column, _)| (row, column));
    let width = cells.iter().map(|cell| cell.1 + 1).max().unwrap_or_default();
    let height = cells.chunk_by(|left, right| left.0 == right.0).count();
    if height * width > MOST_ROWS.max(MOST_BLANKS_PER_CELL * cells.len()) {
        let cause = format!("{} cells are scattered over {height} x {width}", cells.len());
        return Err(fault!(TooLarge, "{cause}; clear those outside the table"));
    }
    let (mut text, mut line) = (String::new(), 0);
    for row in cells.chunk_by(|left, right| left.0 == right.0) {
        let mut fields = vec![""; width];
        row.iter().for_each(|(_, column, field)| fields[*column] = field);
        let addition = "\n".repeat(row[0].0 - line) + &fields.join(",");
        line = row[0].0;
        if (text.len() + addition.len()) as u64 > options.limits.decompressed_bytes {
            return Err(too_much_content(options.limits.decompressed_bytes));
        }
        text.try_reserve(addition.len()).map_err(out_of_memory)?;
        text.push_str(&addition);
    }
    Ok(text)
}

fn field(value: &DataRef<'_>, mark: Option<DecimalMark>) -> Option<String> {
    let text = match value {
        DataRef::Empty => return None,
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => {
            let mut text = number.to_string();
            // An exponent keeps three decimals from being taken for thousands.
            if text.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) {
                text.push_str("e0");
            }
            if mark == Some(DecimalMark::Comma) { text.replace('.', ",") } else { text }
        }
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::DateTime(time) if time.is_duration() => time.as_f64().to_string(),
        DataRef::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        DataRef::Error(_) => "#N/A".to_owned(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
    };
    Some(format!("\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " ")))
}

fn damaged(error: XlsxError) -> ReadError {
    fault!(Malformed, "the workbook is damaged: {error}")
}
