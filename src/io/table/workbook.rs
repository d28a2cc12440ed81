//! A sheet of an Excel workbook as comma-separated text, with a line for each row.

use std::io;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::formulas::{self, Formula};
use super::names::Names;
use crate::io::column::STRING_BYTES;
use crate::io::error::{ReadError, Result, fault, list, quote};
use crate::io::options::{DecimalMark, ReadOptions};
use crate::io::source::{
    Seekable, Source, bad_archive, member_names, read_whole, too_much_content,
};
use crate::kernel::fallible;

/// Excel's own bounds.
const MOST_ROWS: usize = 1 << 20;
const MOST_COLUMNS: usize = 1 << 14;
/// Beyond this, a small file could unfold into gigabytes of empty fields.
const MOST_BLANKS_PER_CELL: usize = 256;
/// The parts that `calamine` keeps in memory, by the ends of their names.
const HELD_PARTS: [&str; 4] = ["strings.xml", "styles.xml", "workbook.xml", ".rels"];
const WORKBOOK: &str = "the workbook";

pub(super) struct SheetCell {
    /// Counted from zero.
    pub row: usize,
    pub column: usize,
    /// Its value as a field of CSV.
    pub field: String,
    pub is_number: bool,
    pub formula: Option<Formula>,
}

struct Book<'a> {
    file: Xlsx<Box<dyn Seekable + 'a>>,
    awaits_calculation: bool,
    options: &'a ReadOptions,
}

pub(super) fn read(
    source: &Source,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<String> {
    check_true_size(source)?;
    let awaits_calculation = awaits_calculation(source)?;
    let file = Xlsx::new(source.raw()?).map_err(damaged)?;
    let mut book = Book { file, awaits_calculation, options };
    let sheets = book.file.sheets_metadata().to_vec();
    if let Some(wanted) = &options.sheet {
        let names = Names::new(sheets.into_iter().map(|sheet| sheet.name).collect());
        let sheet = names.find(wanted).map_err(|_| {
            let names = list(names.all.iter().map(quote));
            fault!(Mismatch, "there is no --sheet {} among {names}", quote(wanted))
        })?;
        return book.text(&names.all[sheet], notes);
    }
    // The first sheet that has the target's name in it, or else the first that has anything.
    let target = options.target.as_ref().map(|name| format!("\"{}\"", name.to_lowercase()));
    let mut chosen = None;
    for sheet in &sheets {
        if sheet.typ != SheetType::WorkSheet || sheet.visible != SheetVisible::Visible {
            continue;
        }
        let mut own_notes = Vec::new();
        let text = book.text(&sheet.name, &mut own_notes)?;
        let is_wanted = target
            .as_ref()
            .is_none_or(|name| text.lines().any(|line| line.to_lowercase().contains(name)));
        if !text.is_empty() && (is_wanted || chosen.is_none()) {
            chosen = Some((&sheet.name, text, own_notes));
            if is_wanted {
                break;
            }
        }
    }
    let (name, text, own_notes) =
        chosen.ok_or_else(|| fault!(Malformed, "the workbook holds no data"))?;
    if sheets.len() > 1 {
        notes.push(format!(
            "read the sheet {}, one of {} (see --sheet)",
            quote(name),
            sheets.len()
        ));
    }
    notes.extend(own_notes);
    Ok(text)
}

/// Whether the workbook asks for all its formulas to be calculated when it is opened.
fn awaits_calculation(source: &Source) -> Result<bool> {
    let mut archive = source.archive()?;
    let names = member_names(&archive)?;
    let Some(name) = names.iter().find(|name| name.ends_with("workbook.xml")) else {
        return Ok(false);
    };
    let xml = read_whole(archive.by_name(name).map_err(bad_archive)?)?;
    let key = b"fullCalcOnLoad=";
    let value = memchr::memmem::find(&xml, key).and_then(|at| xml.get(at + key.len() + 1));
    Ok(matches!(value, Some(b'1' | b't')))
}

/// `calamine` inflates the parts itself and cannot refuse for lack of memory, and the sizes that an
/// archive declares may be false.
fn check_true_size(source: &Source) -> Result<()> {
    let mut archive = source.archive()?;
    let limit = source.limits.decompressed_bytes;
    let (mut left, mut held, mut longest) = (limit, 0, 0);
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(bad_archive)?;
        let (name, mut tags) = (part.name().map_err(bad_archive)?.to_lowercase(), Tags::default());
        let size = io::copy(&mut io::Read::take(part, left.saturating_add(1)), &mut tags)?;
        if HELD_PARTS.iter().any(|end| name.ends_with(end)) {
            held += size as usize + STRING_BYTES * tags.count / 2;
        }
        longest = tags.longest_gap.max(longest);
        left = left.checked_sub(size).ok_or_else(|| too_much_content(limit))?;
    }
    // The text between two tags is buffered, unescaped and quoted.
    Ok(fallible::require_memory(WORKBOOK, held + 8 * longest)?)
}

/// Counts the tags in the XML that is written to it.
#[derive(Default)]
struct Tags {
    count: usize,
    /// The bytes since the last write that held a tag.
    gap: usize,
    longest_gap: usize,
}

impl io::Write for Tags {
    fn write(&mut self, xml: &[u8]) -> io::Result<usize> {
        let count = memchr::memchr_iter(b'<', xml).count();
        self.count += count;
        self.gap = if count == 0 { self.gap + xml.len() } else { 0 };
        self.longest_gap = self.longest_gap.max(self.gap);
        Ok(xml.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Book<'_> {
    fn text(&mut self, sheet: &str, notes: &mut Vec<String>) -> Result<String> {
        let mut cells = self.cells(sheet, notes)?;
        let place = |cell: &SheetCell| (cell.row, cell.column);
        if !cells.is_sorted_by_key(place) {
            fallible::require_memory(WORKBOOK, size_of_val(&cells[..]))?;
            cells.sort_by_key(place);
        }
        formulas::skip_totals(&mut cells, notes);
        formulas::mark_uncalculated(&mut cells, self.awaits_calculation);
        to_text(&cells, self.options)
    }

    /// Goes cell by cell, since a range would allocate the whole rectangle around two distant cells.
    fn cells(&mut self, sheet: &str, notes: &mut Vec<String>) -> Result<Vec<SheetCell>> {
        let mut reader = self.file.worksheet_cells_reader(sheet).map_err(damaged)?;
        let (mut cells, mut has_times) = (Vec::new(), false);
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
            let (row, column, value) = (cell.pos.0 as usize, cell.pos.1 as usize, &cell.value);
            if row >= MOST_ROWS || column >= MOST_COLUMNS {
                return Err(fault!(Malformed, "a cell lies outside the sheet"));
            }
            let formula = cell.formula.map(|formula| Formula::new(&formula, value, column));
            let field = field(value, self.options.decimal);
            let Some(field) = field.or(formula.map(|_| String::new())) else { continue };
            let is_number = number(value).is_some();
            has_times |= is_number && matches!(value, DataRef::DateTime(_));
            fallible::require_memory(WORKBOOK, 3 * field.len() + STRING_BYTES)?;
            let cell = SheetCell { row, column, field, is_number, formula };
            fallible::push(WORKBOOK, &mut cells, cell)?;
        }
        notes.extend(
            has_times.then(|| "times and durations were read as fractions of a day".into()),
        );
        Ok(cells)
    }
}

fn to_text(cells: &[SheetCell], options: &ReadOptions) -> Result<String> {
    let rows = || cells.chunk_by(|left, right| left.row == right.row);
    let width = cells.iter().map(|cell| cell.column + 1).max().unwrap_or_default();
    let height = rows().count();
    if height * width > MOST_ROWS.max(MOST_BLANKS_PER_CELL * cells.len()) {
        let cause = format!("{} cells are scattered over {height} x {width}", cells.len());
        return Err(fault!(TooLarge, "{cause}; clear those outside the table"));
    }
    let (mut text, mut line) = (String::new(), 0);
    for row in rows() {
        let mut fields = vec![""; width];
        row.iter().for_each(|cell| fields[cell.column] = &cell.field);
        fallible::push_str(WORKBOOK, &mut text, &"\n".repeat(row[0].row - line))?;
        line = row[0].row;
        for (column, field) in fields.into_iter().enumerate() {
            fallible::push_str(WORKBOOK, &mut text, if column == 0 { "" } else { "," })?;
            fallible::push_str(WORKBOOK, &mut text, field)?;
        }
        if text.len() as u64 > options.limits.decompressed_bytes {
            return Err(too_much_content(options.limits.decompressed_bytes));
        }
    }
    Ok(text)
}

/// A time without a date is stored as a fraction of a day, and a duration as a number of days.
fn number(value: &DataRef<'_>) -> Option<f64> {
    match value {
        DataRef::Int(number) => Some(*number as f64),
        DataRef::Float(number) => Some(*number),
        DataRef::DateTime(time) if time.is_duration() || time.as_f64() < 1.0 => Some(time.as_f64()),
        _ => None,
    }
}

fn field(value: &DataRef<'_>, mark: Option<DecimalMark>) -> Option<String> {
    if let Some(number) = number(value) {
        let mut text = number.to_string();
        // An exponent keeps three decimals from being taken for thousands.
        if text.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) {
            text.push_str("e0");
        }
        let point = if mark == Some(DecimalMark::Comma) { "," } else { "." };
        return Some(format!("\"{}\"", text.replace('.', point)));
    }
    let text = match value {
        DataRef::Empty | DataRef::Int(_) | DataRef::Float(_) => return None,
        DataRef::Bool(truth) => truth.to_string(),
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
