//! Finding a table's title, header and first row of data.

use super::cell::{is_missing_number, is_number, is_word};
use super::delimiter;
use super::numbered::{self, Verdict};
use super::records::{Record, Records, SPACES};
use crate::io::error::{ReadError, Result, fault, list, quote};
use crate::io::options::ReadOptions;
use crate::kernel::fallible;

pub(super) const COLUMNS: &str = "the table's columns";
/// A bound on what describes a column on its way to a feature, apart from its values and its name.
pub(super) const BYTES_PER_COLUMN: usize = 768;

pub(super) struct Layout<'a> {
    /// One name for each column, blank where the header gives none. `None` without a header.
    pub header: Option<Vec<String>>,
    pub width: usize,
    pub delimiter: u8,
    body: Records<'a>,
}

impl<'a> Layout<'a> {
    pub fn find(
        text: &'a str,
        mut delimiter: Option<u8>,
        options: &ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let mut line = options.skip_rows.saturating_add(1);
        let mut text = text.splitn(line, '\n').nth(options.skip_rows).unwrap_or_default();
        if let [b's', b'e', b'p', b'=', declared @ 1..=127, b'\n', ..] = *text.as_bytes() {
            delimiter.get_or_insert(declared);
            (text, line) = (&text["sep=,\n".len()..], line + 1);
        }
        let delimiter =
            delimiter.map_or_else(|| delimiter::detect(text, options.target.is_none()), Ok)?;
        if !delimiter.is_ascii() || b"\"\r\n".contains(&delimiter) {
            return Err(fault!(Unsupported, "--delimiter must be ASCII, and no quote or line end"));
        }
        let rows = delimiter::sample(text, line, delimiter)?;
        let widest = rows.iter().map(|row| row.fields.len()).max().unwrap_or_default();
        fallible::require_memory(COLUMNS, 32 * widest)?;
        let sample = Sample::new(rows);
        let from = |record: &Record<'a>| Records::new(record.onward, record.line, delimiter);
        let (start, has_header) = sample.start(options)?;
        // A row that cannot be split is not in the sample, and must not pass for part of a title.
        let first = sample.rows.get(start);
        for record in Records::new(text, line, delimiter).take(start + 1) {
            record?;
        }
        let first = first.ok_or_else(|| fault!(Malformed, "the file holds no rows of data"))?;
        if start > 0 {
            let title = quote(sample.rows[0].onward.lines().next().unwrap_or_default());
            notes.push(format!("skipped the text above line {}: {title}", first.line));
        }
        let name_bytes: usize = first.fields.iter().map(|name| name.len()).sum();
        let width = sample.width.max(first.fields.len());
        fallible::require_memory(COLUMNS, BYTES_PER_COLUMN * width + 4 * name_bytes)?;
        let mut layout = Self { header: None, width: sample.width, delimiter, body: from(first) };
        if has_header {
            layout.body.next();
            layout.take_header(first, sample.has_row_names(start, delimiter));
        } else if options.header.is_none() {
            notes.push("there is no header, so the columns are called V1, V2 and so on".into());
        }
        Ok(layout)
    }

    fn take_header(&mut self, record: &Record, has_row_names: bool) {
        let mut names: Vec<_> = record.fields.iter().map(|name| name.to_string()).collect();
        // NumPy writes its header as a comment.
        if self.delimiter == SPACES && names[0] == "#" && names.len() > self.width {
            names.remove(0);
        } else if let Some(name) = names[0].strip_prefix("# ") {
            names[0] = name.trim().to_owned();
        }
        // R leaves out the field above its row names.
        if has_row_names && names.len() + 1 == self.width {
            names.insert(0, String::new());
        }
        while names.len() > self.width && names.last().is_some_and(String::is_empty) {
            names.pop();
        }
        self.width = names.len();
        self.header = Some(names);
    }

    /// Visits each row of data, and returns what else lay among them.
    pub fn for_each_row(
        &self,
        mut visit: impl FnMut(&Record<'a>) -> Result<()>,
    ) -> Result<Skipped> {
        let mut skipped = Skipped::default();
        for record in self.body.clone() {
            let record = record?;
            let fits = record.fields.len() >= self.width && record.filled_length() <= self.width;
            let is_prose = record.onward.starts_with("# ") || record.onward.starts_with("```");
            if is_prose || (record.is_remark() && !fits) {
                skipped.remarks += 1;
            } else if fits {
                visit(&record).map_err(|error| error.at(record.line))?;
            } else {
                if skipped.ragged.is_empty() {
                    skipped.lengths = (self.width, record.fields.len());
                }
                fallible::push("the table's rows", &mut skipped.ragged, record.line)?;
            }
        }
        Ok(skipped)
    }
}

/// The lines among a table's rows that hold none.
#[derive(Default)]
pub(super) struct Skipped {
    pub remarks: usize,
    /// The lines that have too many or too few fields.
    ragged: Vec<usize>,
    /// The fields that were expected and found on the first of those.
    lengths: (usize, usize),
}

impl Skipped {
    pub fn ragged(&self) -> Option<ReadError> {
        let ((&line, others), (expected, found)) = (self.ragged.split_first()?, self.lengths);
        let others = match list(others.iter().map(usize::to_string)) {
            none if none.is_empty() => none,
            lines => format!(", and the number is also wrong on lines {lines}"),
        };
        let cause = format!("expected {expected} fields but found {found}{others}");
        Some(fault!(Malformed, "{cause}; see --delimiter and --skip-rows").at(line))
    }
}

/// The top of a table, and what its lower half says about the columns.
struct Sample<'a> {
    rows: Vec<Record<'a>>,
    width: usize,
    /// Columns that hold anything.
    used: Vec<usize>,
    /// Columns that hold mostly numbers.
    numeric: Vec<usize>,
}

impl<'a> Sample<'a> {
    fn new(rows: Vec<Record<'a>>) -> Self {
        let (length, _) = delimiter::usual_length(&rows);
        let usual: Vec<_> = rows.iter().filter(|row| row.fields.len() == length).collect();
        let width = usual.iter().map(|row| row.filled_length()).max().unwrap_or_default();
        let lower = &usual[usual.len() / 2..];
        let count = |column, test: fn(&str) -> bool| {
            lower.iter().filter(|row| test(row.field(column))).count()
        };
        let used =
            (0..width).filter(|&column| count(column, str::is_empty) < lower.len()).collect();
        let numeric = (0..width)
            .filter(|&column| count(column, is_number) >= count(column, is_word).max(1))
            .collect();
        Self { rows, width, used, numeric }
    }

    /// The row at which the table starts, and whether that is a header.
    fn start(&self, options: &ReadOptions) -> Result<(usize, bool)> {
        if let (Some(has_header), 1..) = (options.header, options.skip_rows) {
            return Ok((0, has_header));
        }
        let first_data = self.rows.iter().position(|row| self.is_data(row));
        let above = &self.rows[..first_data.unwrap_or(self.rows.len())];
        let is_complete = |row: &Record| !row.is_remark() && self.is_complete(row);
        let header = (above.iter())
            .position(|row| is_complete(row) && names_a_column(row, options))
            .filter(|_| first_data.is_some())
            .or_else(|| above.iter().position(is_complete))
            .or_else(|| above.iter().rposition(|row| self.is_partial_header(row)));
        let is_title = |row: &&Record| {
            row.is_remark() || !row.fields.iter().any(|cell| is_number(cell)) && self.is_short(row)
        };
        let untitled = self.rows.iter().take_while(is_title).count();
        match (options.header, header) {
            (Some(false), _) => Ok((untitled, false)),
            (Some(true), _) => Ok((header.unwrap_or(untitled), true)),
            (None, Some(header)) => Ok((header, self.confirm_header(header, options)?)),
            (None, None) => Ok((untitled, self.has_numbered_header(untitled, options)?)),
        }
    }

    fn is_data(&self, row: &Record) -> bool {
        let cells = || self.numeric.iter().map(|&column| row.field(column));
        !row.is_remark()
            && row.fields.len() >= self.width
            && cells().any(is_number)
            && !cells().any(is_word)
    }

    fn is_short(&self, row: &Record) -> bool {
        self.width > 1 && row.fields.iter().filter(|cell| !cell.is_empty()).count() == 1
    }

    /// Whether the row has a name for every column in use, row names apart.
    fn is_complete(&self, row: &Record) -> bool {
        if row.fields.len() + 1 == self.width {
            let is_plausible = self.width > 2 || row.onward.starts_with('"');
            return is_plausible
                && row.filled_length() == row.fields.len()
                && !self.has_longer_header(row);
        }
        let unnamed = self.used.iter().filter(|&&column| row.field(column).is_empty());
        row.filled_length() <= self.width
            && unnamed.eq(self.used.first().filter(|&&first| row.field(first).is_empty()))
    }

    /// A title can be one field short by chance, but then a whole header follows it.
    fn has_longer_header(&self, row: &Record) -> bool {
        let next = self.rows.iter().find(|next| next.line > row.line && !self.is_short(next));
        !self.numeric.is_empty()
            && next
                .is_some_and(|next| self.numeric.iter().all(|&column| is_word(next.field(column))))
    }

    /// A header with gaps, the wrong length or a comment sign, in the absence of a better one.
    fn is_partial_header(&self, row: &Record) -> bool {
        if !row.is_remark() {
            return !self.is_short(row) && row.fields.iter().any(|cell| is_word(cell));
        }
        let names = row.filled_length() - usize::from(row.field(0) == "#");
        self.width > 1
            && (names == self.width || row.filled_length() == self.width)
            && !row.onward.starts_with("```")
    }

    /// Tells a header from a first row of data that happens to hold words.
    fn confirm_header(&self, start: usize, options: &ReadOptions) -> Result<bool> {
        let (row, below) = (&self.rows[start], &self.rows[start + 1..]);
        if names_a_column(row, options) {
            return Ok(true);
        }
        if row.fields.len() < self.width {
            return Ok(
                row.onward.starts_with('"') || !row.fields.iter().any(|cell| is_number(cell))
            );
        }
        if self.numeric.is_empty() {
            let recurs = |&column: &usize| {
                below.iter().any(|other| other.field(column) == row.field(column))
            };
            return Ok(!self.used.iter().all(recurs));
        }
        let cells = || self.numeric.iter().map(|&column| row.field(column));
        match cells().find(|cell| is_number(cell)) {
            Some(_) if numbered::heads_row_names(row, below) => Ok(true),
            Some(_) if !row.is_remark() => Err(header_or_data(row)),
            _ => Ok(!cells().all(is_missing_number) || numbered::heads_row_names(row, below)),
        }
    }

    fn has_numbered_header(&self, start: usize, options: &ReadOptions) -> Result<bool> {
        let Some(row) = self.rows.get(start) else { return Ok(false) };
        match numbered::judge(row, &self.rows[start + 1..], &self.numeric, options) {
            Verdict::Doubtful => Err(header_or_data(row)),
            verdict => Ok(verdict == Verdict::Header),
        }
    }

    /// Row names are distinct, and no measurements. Between bare commas, the extra field may as well
    /// come from a decimal comma.
    fn has_row_names(&self, header: usize, delimiter: u8) -> bool {
        let mut names: Vec<_> = self.rows[header + 1..].iter().map(|row| row.field(0)).collect();
        names.sort_unstable();
        (delimiter != b',' || self.rows[header].onward.starts_with('"'))
            && names.windows(2).all(|pair| pair[0] != pair[1])
            && !names.iter().all(|name| is_number(name) && name.contains(['.', ',']))
    }
}

/// Whether the row holds a name that the user or the model is looking for.
fn names_a_column(row: &Record, options: &ReadOptions) -> bool {
    let known = options.schema.iter().flat_map(|schema| &schema.columns).map(|field| &field.name);
    let mut wanted = options.target.iter().chain(known).filter(|name| is_word(name)).take(4);
    wanted.any(|name| row.fields.iter().any(|cell| cell.to_lowercase() == name.to_lowercase()))
}

fn header_or_data(row: &Record) -> ReadError {
    let text = quote(row.onward.lines().next().unwrap_or_default());
    fault!(Ambiguous, "is {text} a header or data? Give --header or --no-header").at(row.line)
}
