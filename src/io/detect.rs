//! Telling a file's format from its content.

use std::path::Path;

use super::blocks::words;
use super::error::{Result, fault, list, quote};
use super::options::{Format, ReadOptions};
use super::source::{Source, bad_archive, member_names};
use super::table::holds_no_json;
use super::text;

/// Binary formats that we read, by their first bytes.
const KNOWN: [(&[u8], Format); 3] =
    [(b"\x93NUMPY", Format::Npy), (b"PAR1\x15", Format::Parquet), (b"ARROW1\0", Format::Feather)];

/// Files that people bring but we do not read, by their first bytes.
const FOREIGN: [(&[u8], &str); 8] = [
    (b"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook; save it as plain .xlsx"),
    (b"PARE\x15", "an encrypted Parquet file"),
    (b"FEA1\0", "a Feather file of version 1; save it as version 2"),
    (b"\xff\xff\xff\xff", "perhaps an Arrow stream; save it as Feather or Parquet"),
    (b"\x89HDF", "an HDF5 file; save it as CSV or .npy"),
    (b"MATLAB ", "a MATLAB file; save it as CSV or Matrix Market"),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard; pipe it in through zstdcat"),
    (b"%PDF-", "a PDF document"),
];

/// Opens a file and finds its format. Text comes back as UTF-8 where its encoding is known.
pub(super) fn open(path: &Path, options: &ReadOptions) -> Result<(Source, Format)> {
    let (source, archive) = unzip(Source::open(path, options.limits)?)?;
    let known = KNOWN.iter().find(|(magic, _)| source.head.starts_with(magic));
    let given = options.format.filter(|format| matches!(format, Format::Parquet | Format::Feather));
    if let Some(format) = archive.or(known.map(|known| known.1)).or(given) {
        return Ok((source, options.format.unwrap_or(format)));
    }
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| source.head.starts_with(magic))
        && options.format.is_none()
    {
        return Err(fault!(Unsupported, "this is {what}"));
    }
    let source = text::to_utf8(source, options.encoding.as_deref())?;
    let format = options.format.map_or_else(|| text_format(&source.head, options), Ok)?;
    Ok((source, format))
}

/// Takes a lone file out of its zip archive. Returns the format if that is itself such an archive.
fn unzip(mut source: Source) -> Result<(Source, Option<Format>)> {
    // A workbook may have been zipped once more, but an archive can also be made to hold itself.
    for _ in 0..2 {
        if !source.head.starts_with(b"PK\x03\x04") {
            break;
        }
        let mut archive = source.archive()?;
        let names = member_names(&archive)?;
        let format = match &names[..] {
            _ if names.iter().any(|name| name.ends_with("workbook.xml")) => Some(Format::Xlsx),
            _ if names.iter().all(|name| name.ends_with(".npy")) => Some(Format::Npz),
            [_] => None,
            _ => {
                let names = list(names.iter().map(quote));
                return Err(fault!(Unsupported, "the archive holds several files: {names}"));
            }
        };
        if format.is_some() {
            drop(archive);
            return Ok((source, format));
        }
        let member = archive.by_name(&names[0]).map_err(bad_archive)?;
        let content = Source::collect(member, source.limits)?;
        drop(archive);
        source = content;
    }
    Ok((source, None))
}

/// The format of text that declares its columns, if the first line that is no comment shows it.
fn declared_format(head: &[u8]) -> Result<Option<Format>> {
    let lines = head.split(|byte| b"\r\n".contains(byte)).map(<[u8]>::trim_ascii);
    let lines = lines.skip_while(|line| holds_no_json(line) || line.starts_with(b"%"));
    let Some(line) = lines.clone().next() else { return Ok(None) };
    let is_keyword = |word: &[u8]| word.eq_ignore_ascii_case(b"@relation");
    let mut marks = lines.flatten().filter(|byte| !byte.is_ascii_whitespace());
    match [marks.next(), marks.next()] {
        _ if words(line).next().is_some_and(is_keyword) => Ok(Some(Format::Arff)),
        [Some(b'{'), Some(b'"' | b'}')] => Ok(Some(Format::JsonLines)),
        [Some(b'['), Some(b'{' | b'[')] => Err(fault!(
            Unsupported,
            "this is a JSON array; save it as JSON Lines, with one object on each line"
        )),
        _ => Ok(None),
    }
}

fn text_format(head: &[u8], options: &ReadOptions) -> Result<Format> {
    let head = head.strip_prefix("\u{feff}".as_bytes()).unwrap_or(head);
    if let Some(position) = memchr::memchr(0, head) {
        let line = 1 + memchr::memchr_iter(b'\n', &head[..position]).count();
        return Err(fault!(Unsupported, "a zero byte: this is not text in a known format").at(line));
    }
    let first_word = words(head).next().unwrap_or_default().to_ascii_lowercase();
    if first_word.starts_with(b"%%matrixmarket") || first_word.starts_with(b"%matrixmarket") {
        return Ok(Format::MatrixMarket);
    }
    if options.delimiter.is_some() {
        return Ok(Format::Csv);
    }
    if let Some(format) = declared_format(head)? {
        return Ok(format);
    }
    let (mut sparse_rows, mut table_rows) = (0, 0);
    for line in head.split(|byte| b"\r\n".contains(byte)).skip(options.skip_rows) {
        let line = line.split(|&byte| byte == b'#').next().unwrap_or_default();
        if is_sparse_row(line) {
            sparse_rows += 1;
        } else if words(line).count() > 1 || line.iter().any(|byte| b",;|".contains(byte)) {
            table_rows += 1;
        }
    }
    // Only tables have named columns, and theirs may hold times of day.
    if options.target.is_some() && table_rows > 0 {
        return Ok(Format::Csv);
    }
    // Bare labels are a table of one column, unless a model expects rows without entries.
    let expected = options.schema.as_ref().is_some_and(|schema| schema.index_base.is_some());
    let sparse = sparse_rows >= table_rows && (sparse_rows > 0 || expected);
    Ok(if sparse { Format::Libsvm } else { Format::Csv })
}

/// Loose enough that a damaged row still gets the LIBSVM reader's message, but not so loose as to
/// take a date and a time for a label and an entry.
fn is_sparse_row(line: &[u8]) -> bool {
    let is_entry = |word: &[u8]| {
        let mut parts = word.split(|&byte| byte == b':');
        let index = parts.next().unwrap_or_default();
        (index == b"qid" || fast_float2::parse::<f64, _>(index).is_ok()) && parts.count() == 1
    };
    let mut words = words(line);
    let Some(label) = words.next() else { return false };
    let has_delimiter = |word: &[u8]| word.iter().any(|byte| b",;|".contains(byte));
    let is_numeric = label.iter().all(|byte| byte.is_ascii_digit() || b",.".contains(byte))
        || fast_float2::parse::<f64, _>(label).is_ok();
    match words.next() {
        Some(second) => {
            is_entry(second) && (is_numeric || !(has_delimiter(label) || has_delimiter(second)))
        }
        None => is_entry(label) && !has_delimiter(label),
    }
}
