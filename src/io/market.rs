//! Matrix Market files.

use super::blocks::{Blocks, words};
use super::dataset::Dataset;
use super::error::{Result, fault, quote};
use super::options::ReadOptions;
use super::share::Window;
use super::source::Source;
use super::storage::{Entries, MATRIX, Order, Storage, Values, check_sparse_shape};
use crate::kernel::fallible;

#[derive(Clone, Copy, PartialEq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
}

/// The first line of the file.
#[derive(Clone, Copy)]
struct Banner {
    coordinate: bool,
    pattern: bool,
    symmetry: Symmetry,
}

/// The first line and the line of sizes.
struct Header {
    banner: Banner,
    rows: usize,
    columns: usize,
    count: usize,
    line: usize,
}

pub(super) fn read(source: &Source, options: &ReadOptions) -> Result<Dataset> {
    let (mut banner, mut body) = (None, None::<Body>);
    for block in Blocks::new(source)? {
        for (line, text) in block?.lines() {
            let text = text.trim_ascii();
            let outcome = match (banner, &mut body) {
                _ if text.is_empty() => Ok(()),
                (None, _) => Banner::parse(text).map(|parsed| banner = Some(parsed)),
                _ if text.starts_with(b"%") => Ok(()),
                (Some(banner), None) => Header::parse(banner, text, line, options)
                    .map(|header| body = Some(Body::new(header, options))),
                (_, Some(body)) => body.add(text, options),
            };
            outcome.map_err(|error| error.at(line))?;
        }
    }
    body.ok_or_else(|| fault!(Malformed, "the line with the matrix's size is missing"))?.finish()
}

impl Banner {
    fn parse(text: &[u8]) -> Result<Self> {
        let text = fallible::collect("a line of text", text.iter().map(u8::to_ascii_lowercase))?;
        let [_, b"matrix", layout, field, symmetry] = words(&text).take(6).collect::<Vec<_>>()[..]
        else {
            return Err(fault!(Malformed, "expected %%MatrixMarket matrix LAYOUT FIELD SYMMETRY"));
        };
        let unknown = |word| Err(fault!(Unsupported, "{} matrices are not read", quote(word)));
        let coordinate = match layout {
            b"coordinate" => true,
            b"array" => false,
            _ => return unknown(layout),
        };
        let pattern = match field {
            b"real" | b"double" | b"integer" | b"unsigned-integer" => false,
            b"pattern" if coordinate => true,
            _ => return unknown(field),
        };
        let symmetry = match symmetry {
            b"general" => Symmetry::General,
            b"symmetric" | b"hermitian" => Symmetry::Symmetric,
            b"skew-symmetric" => Symmetry::Skew,
            _ => return unknown(symmetry),
        };
        Ok(Self { coordinate, pattern, symmetry })
    }

    /// The value across the diagonal, which the file leaves out.
    fn mirror(self, value: f64) -> Option<f64> {
        match self.symmetry {
            Symmetry::General => None,
            Symmetry::Symmetric => Some(value),
            Symmetry::Skew => Some(-value),
        }
    }
}

impl Header {
    fn parse(banner: Banner, text: &[u8], line: usize, options: &ReadOptions) -> Result<Self> {
        let sizes = words(text).take(4).map(whole_number).collect::<Result<Vec<_>>>()?;
        let (rows, columns, count) = match (&sizes[..], banner.coordinate) {
            (&[rows, columns, count], true) => (rows, columns, Some(count)),
            (&[rows, columns], false) => (rows, columns, None),
            (_, true) => return Err(fault!(Malformed, "expected rows, columns and entries")),
            (_, false) => return Err(fault!(Malformed, "expected rows and columns")),
        };
        check_sparse_shape(rows, columns, &options.limits)?;
        if banner.symmetry != Symmetry::General && rows != columns {
            return Err(fault!(Malformed, "a {rows} x {columns} matrix cannot be symmetric"));
        }
        let cells = rows.saturating_mul(columns);
        let count = count.unwrap_or_else(|| match banner.symmetry {
            Symmetry::General => cells,
            Symmetry::Symmetric => (cells - rows) / 2 + rows,
            Symmetry::Skew => (cells - rows) / 2,
        });
        Ok(Self { banner, rows, columns, count, line })
    }
}

/// The entries so far. They grow with the file, never with what its header claims.
struct Body {
    header: Header,
    seen: usize,
    entries: Entries,
    array: Vec<f64>,
    window: Window,
}

impl Body {
    fn new(header: Header, options: &ReadOptions) -> Self {
        let window = options.share.window(header.rows, header.columns);
        Self { header, seen: 0, entries: Entries::new(&window), array: Vec::new(), window }
    }

    fn add(&mut self, text: &[u8], options: &ReadOptions) -> Result<()> {
        let Header { banner, rows, columns, count, .. } = self.header;
        let mut words = words(text);
        let mut next = || words.next().ok_or_else(|| fault!(Malformed, "the entry is incomplete"));
        self.seen += 1;
        if self.seen > count {
            return Err(fault!(
                Malformed,
                "more entries than the {count} that the header declares"
            ));
        }
        if banner.coordinate {
            let (row, column) = (whole_number(next()?)?, whole_number(next()?)?);
            if !(1..=rows).contains(&row) || !(1..=columns).contains(&column) {
                return Err(fault!(
                    Malformed,
                    "({row}, {column}) is outside the {rows} x {columns} matrix, which counts from 1"
                ));
            }
            let value = if banner.pattern { 1.0 } else { real_number(next()?, options)? };
            self.entries.push(row - 1, column - 1, value)?;
            if let Some(mirrored) = banner.mirror(value).filter(|_| row != column) {
                self.entries.push(column - 1, row - 1, mirrored)?;
            }
        } else {
            fallible::push(MATRIX, &mut self.array, real_number(next()?, options)?)?;
        }
        match words.next() {
            Some(word) => Err(fault!(Malformed, "unexpected {} after the entry", quote(word))),
            None => Ok(()),
        }
    }

    fn finish(self) -> Result<Dataset> {
        let Header { banner, count, line, .. } = self.header;
        if self.seen < count {
            let cause = format!("{count} entries are declared but the file holds {}", self.seen);
            return Err(fault!(Malformed, "{cause}").at(line));
        }
        if !banner.coordinate {
            let values = Values::Owned(self.unpack_array()?);
            return Ok(Dataset::new(Storage::Dense(values, Order::ByColumns), self.window));
        }
        let (storage, repeats) = self.entries.finish()?;
        if repeats > 0 && banner.symmetry != Symmetry::General {
            let cause = "an entry is given twice; a symmetric file lists only one triangle";
            return Err(fault!(Malformed, "{cause}"));
        }
        let mut data = Dataset::new(storage, self.window);
        if repeats > 0 {
            data.notes.push(format!("summed {repeats} repeated entries"));
        }
        Ok(data)
    }

    /// An array is listed by columns, and from the diagonal down if it is symmetric.
    fn unpack_array(&self) -> Result<Vec<f64>> {
        let Header { banner, rows, columns, .. } = self.header;
        let (height, width) = self.window.shape();
        let mut values = fallible::zeros(MATRIX, height * width)?;
        let mut set = |row, column, value| {
            if let Some((row, column)) = self.window.locate(row, column) {
                values[column * height + row] = value;
            }
        };
        let places = (0..columns).flat_map(|column| {
            let top = match banner.symmetry {
                Symmetry::General => 0,
                Symmetry::Symmetric => column,
                Symmetry::Skew => column + 1,
            };
            (top..rows).map(move |row| (row, column))
        });
        for (&value, (row, column)) in self.array.iter().zip(places) {
            set(row, column, value);
            if let Some(mirrored) = banner.mirror(value) {
                set(column, row, mirrored);
            }
        }
        Ok(values)
    }
}

fn whole_number(word: &[u8]) -> Result<usize> {
    let number = str::from_utf8(word).ok().and_then(|word| word.parse().ok());
    number.ok_or_else(|| fault!(Malformed, "{} is not a valid size or index", quote(word)))
}

fn real_number(word: &[u8], options: &ReadOptions) -> Result<f64> {
    // Fortran writes the exponent of a double with a D.
    let fortran = |&byte: &u8| if byte.eq_ignore_ascii_case(&b'd') { b'e' } else { byte };
    fast_float2::parse(word)
        .ok()
        .or_else(|| {
            fast_float2::parse(fallible::collect("a number", word.iter().map(fortran)).ok()?).ok()
        })
        .filter(|&value| options.accepts(value))
        .ok_or_else(|| fault!(Malformed, "{} is not a finite number", quote(word)))
}
