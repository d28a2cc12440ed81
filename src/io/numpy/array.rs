//! The header and the elements of one NumPy array.

use std::io::Read;

use npyz::{DType, Endianness, NpyHeader, TypeChar, TypeStr};

use crate::io::column::{Column, Labels};
use crate::io::error::{Result, fault};
use crate::io::storage::Order;
use crate::kernel::fallible;

/// NumPy's own bound on a header.
const LONGEST_HEADER: usize = 10_000;
const LONGEST_LABEL_BYTES: usize = 1 << 16;
const CHUNK_BYTES: usize = 1 << 16;

pub(super) struct Array {
    pub shape: Vec<usize>,
    pub order: Order,
    /// Bytes before the first element.
    pub offset: u64,
    /// Bytes in an element. Times the number of elements, it fits in a `usize`.
    pub size: usize,
    element: TypeStr,
}

impl Array {
    pub fn read_header(reader: &mut dyn Read) -> Result<Self> {
        let bytes = header_bytes(reader)?;
        let header = NpyHeader::from_reader(&bytes[..])
            .map_err(|_| fault!(Malformed, "the NumPy header is damaged"))?;
        let DType::Plain(element) = header.dtype() else {
            return Err(fault!(Unsupported, "structured arrays are not read"));
        };
        let size = element.num_bytes().unwrap_or_default();
        match (element.type_char(), size) {
            (TypeChar::Bool, 1)
            | (TypeChar::Int | TypeChar::Uint, 1 | 2 | 4 | 8)
            | (TypeChar::Float, 2 | 4 | 8)
            | (TypeChar::ByteStr | TypeChar::UnicodeStr, 1..=LONGEST_LABEL_BYTES) => {}
            (TypeChar::Complex, _) => {
                return Err(fault!(Unsupported, "complex arrays are not read"));
            }
            (TypeChar::Object, _) => {
                return Err(fault!(Unsupported, "pickled objects are not read; use astype(float)"));
            }
            _ => return Err(fault!(Unsupported, "arrays of type {element} are not read")),
        }
        let order = match header.order() {
            npyz::Order::C => Order::ByRows,
            npyz::Order::Fortran => Order::ByColumns,
        };
        let shape = header.shape().iter().map(|&length| length as usize).collect();
        Ok(Self { shape, order, offset: bytes.len() as u64, size, element })
    }

    pub fn count(&self) -> usize {
        self.shape.iter().product()
    }

    pub fn is_text(&self) -> bool {
        matches!(self.element.type_char(), TypeChar::ByteStr | TypeChar::UnicodeStr)
    }

    pub fn is_float(&self) -> bool {
        self.element.type_char() == TypeChar::Float
    }

    pub fn is_native(&self) -> bool {
        self.element.endianness() == Endianness::of_machine()
    }

    /// Appends the next `count` elements to `values`, which grows only as they really arrive.
    pub fn read_numbers<T>(
        &self,
        reader: &mut dyn Read,
        count: usize,
        values: &mut Vec<T>,
        convert: impl Fn(f64) -> T,
    ) -> Result<()> {
        if self.is_text() {
            return Err(fault!(Unsupported, "the array holds text, not numbers"));
        }
        self.read_chunks(reader, count, |chunk| {
            fallible::reserve("the array", values, chunk.len() / self.size)?;
            values.extend(chunk.chunks_exact(self.size).map(|bytes| convert(self.number(bytes))));
            Ok(())
        })
    }

    /// All elements, as numbers or text.
    pub fn read_column(&self, reader: &mut dyn Read) -> Result<Column> {
        if !self.is_text() {
            let mut values = Vec::new();
            self.read_numbers(reader, self.count(), &mut values, |value| value)?;
            return Ok(Column::Numbers(values));
        }
        let mut labels = Labels::default();
        self.read_chunks(reader, self.count(), |chunk| {
            for bytes in chunk.chunks_exact(self.size) {
                labels.push(self.text(bytes).trim_end_matches('\0'))?;
            }
            Ok(())
        })?;
        labels.finish()
    }

    fn read_chunks(
        &self,
        reader: &mut dyn Read,
        mut count: usize,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let mut chunk = Vec::new();
        while count > 0 {
            let taken = count.min(CHUNK_BYTES / self.size);
            chunk.resize(taken * self.size, 0);
            reader.read_exact(&mut chunk)?;
            visit(&chunk)?;
            count -= taken;
        }
        Ok(())
    }

    fn bits(&self, bytes: &[u8]) -> u64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        match self.element.endianness() {
            Endianness::Big => bytes.iter().fold(0, append),
            _ => bytes.iter().rev().fold(0, append),
        }
    }

    fn number(&self, bytes: &[u8]) -> f64 {
        let bits = self.bits(bytes);
        match (self.element.type_char(), self.size) {
            (TypeChar::Float, 8) => f64::from_bits(bits),
            (TypeChar::Float, 4) => f32::from_bits(bits as u32).into(),
            (TypeChar::Float, _) => half_precision(bits as u16),
            (TypeChar::Int, size) => {
                let unused = 64 - 8 * size;
                ((bits << unused) as i64 >> unused) as f64
            }
            _ => bits as f64,
        }
    }

    fn text(&self, bytes: &[u8]) -> String {
        if self.element.type_char() == TypeChar::ByteStr {
            return String::from_utf8_lossy(bytes).into_owned();
        }
        let letters = bytes.chunks_exact(4).map(|bytes| char::from_u32(self.bits(bytes) as u32));
        letters.map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    }
}

/// The header, vetted first because `npyz` trusts its length, nesting and shape.
fn header_bytes(reader: &mut dyn Read) -> Result<Vec<u8>> {
    let mut bytes = vec![0; 12];
    reader.read_exact(&mut bytes)?;
    let (start, length) = match bytes[..] {
        [0x93, _, _, _, _, _, 1, _, a, b, _, _] => (10, u32::from_le_bytes([a, b, 0, 0])),
        [0x93, _, _, _, _, _, _, _, a, b, c, d] => (12, u32::from_le_bytes([a, b, c, d])),
        _ => return Err(fault!(Malformed, "this is not a NumPy array")),
    };
    if !(2..=LONGEST_HEADER).contains(&(length as usize)) {
        return Err(fault!(Malformed, "the NumPy header claims to be {length} bytes long"));
    }
    bytes.resize(start + length as usize, 0);
    reader.read_exact(&mut bytes[12..])?;
    // Python 2 wrote long integers as `4L`, and some text as `u'<f8'`.
    for at in start + 1..bytes.len() - 1 {
        if matches!(bytes[at - 1..=at + 1], [b'0'..=b'9', b'L', _] | [b' ' | b'{', b'u', b'\'']) {
            bytes[at] = b' ';
        }
    }
    let text = String::from_utf8_lossy(&bytes[start..]);
    if text.contains('[') {
        return Err(fault!(Unsupported, "structured arrays are not read"));
    }
    let shape = text.split(['(', ')']).nth(1).unwrap_or_default();
    let mut lengths = shape.split(',').map(str::trim).filter(|length| !length.is_empty());
    let bound = lengths.try_fold(LONGEST_LABEL_BYTES, |bound, length| {
        bound.checked_mul(length.parse::<usize>().ok()?.max(1))
    });
    if bound.is_none() || text.matches(['(', '{']).count() != 2 {
        return Err(fault!(Malformed, "the NumPy header declares no possible shape"));
    }
    Ok(bytes)
}

/// IEEE 754 binary16: a sign, five bits of exponent and ten of fraction.
fn half_precision(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff);
    let magnitude = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2f64.powi(-24),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1024.0 + fraction) * 2f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}
