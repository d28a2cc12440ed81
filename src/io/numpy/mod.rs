//! NumPy's `.npy` and `.npz` files.

mod archive;
mod array;

use std::fs::File;
use std::io::{self, Read};

use memmap2::MmapOptions;

pub(super) use self::archive::read as read_archive;
use self::array::Array;
use super::column::Column;
use super::dataset::Dataset;
use super::error::{Result, fault};
use super::share::{Share, Window};
use super::source::Source;
use super::storage::{Storage, Values};
use crate::kernel::{fallible, prefer_huge_pages};

pub(super) fn read(source: &Source, share: Share) -> Result<Dataset> {
    let mut stream = source.stream()?;
    let array = Array::read_header(&mut stream)?;
    let window = window_of(&array, share)?;
    let Some(file) = source.plain_file() else {
        return Ok(Dataset::new(copy_from_stream(&array, &window, stream)?, window));
    };
    let declared = (array.count() * array.size) as u64;
    let held = file.metadata()?.len().saturating_sub(array.offset);
    if held < declared {
        return Err(fault!(Malformed, "{declared} bytes are declared but the file holds {held}"));
    }
    let storage = match map(&array, &window, file) {
        Some(mapped) => mapped,
        None => {
            let mut reader = source.raw()?;
            reader.seek_relative(array.offset as i64)?;
            let room = window.rows.len() * window.columns.len();
            copy(&array, &window, room, &mut reader, |reader, bytes| {
                reader.seek_relative(bytes as i64)
            })?
        }
    };
    Ok(Dataset::new(storage, window))
}

/// An array with a single row or column, which unlike a matrix may hold text.
pub(super) fn read_vector(stream: &mut dyn Read) -> Result<Column> {
    let array = Array::read_header(stream)?;
    if array.shape.iter().filter(|&&length| length != 1).count() > 1 {
        return Err(fault!(Mismatch, "expected a vector, not an array of shape {:?}", array.shape));
    }
    array.read_column(stream)
}

fn window_of(array: &Array, share: Share) -> Result<Window> {
    match array.shape[..] {
        _ if array.count() == 0 => Err(fault!(Malformed, "the array is empty")),
        [rows] => Ok(share.window(rows, 1)),
        [rows, columns] => Ok(share.window(rows, columns)),
        _ => Err(fault!(Unsupported, "expected a matrix, not an array of shape {:?}", array.shape)),
    }
}

/// Maps the window if it is one run of native floats. One that cuts across the file's order would
/// share its pages with other ranks, and is better copied.
fn map(array: &Array, window: &Window, file: &File) -> Option<Storage> {
    let (lanes, within) = array.order.arrange((&window.rows, &window.columns));
    let (_, lane_length) = array.order.arrange(window.full_shape);
    let is_usable = array.is_float() && array.is_native() && array.size >= 4;
    let is_aligned = array.offset.is_multiple_of(array.size as u64);
    if !is_usable || !is_aligned || within.len() != lane_length || lanes.is_empty() {
        return None;
    }
    let lane_bytes = lane_length * array.size;
    let mut range = MmapOptions::new();
    range.offset(array.offset + (lanes.start * lane_bytes) as u64).len(lanes.len() * lane_bytes);
    // SAFETY: the range lies inside the file and every bit pattern is a float. As with any mapping,
    // the file must not change while it is in use, which `ReadOptions::read` documents.
    let bytes = unsafe { range.map(file) }.ok()?;
    Some(match array.size {
        8 => Storage::Dense(Values::Mapped(bytes), array.order),
        _ => Storage::DenseF32(Values::Mapped(bytes), array.order),
    })
}

fn copy_from_stream(array: &Array, window: &Window, mut stream: impl Read) -> Result<Storage> {
    let storage = copy(array, window, 0, &mut stream, |stream, bytes| {
        io::copy(&mut stream.take(bytes), &mut io::sink()).map(drop)
    })?;
    // A checksum is verified only at the stream's end.
    io::copy(&mut stream, &mut io::sink())?;
    Ok(storage)
}

fn with_room<T>(length: usize) -> Result<Vec<T>> {
    let mut values = fallible::with_room("the array", length)?;
    prefer_huge_pages(&mut values);
    Ok(values)
}

/// `room` is the number of entries that the file is known to hold for the window.
fn copy<R: Read>(
    array: &Array,
    window: &Window,
    room: usize,
    reader: &mut R,
    skip: impl Fn(&mut R, u64) -> io::Result<()>,
) -> Result<Storage> {
    let (lanes, within) = array.order.arrange((window.rows.clone(), window.columns.clone()));
    let (_, lane_length) = array.order.arrange(window.full_shape);
    let is_single = array.is_float() && array.size <= 4;
    let (mut singles, mut doubles) = match is_single {
        true => (with_room(room)?, Vec::new()),
        false => (Vec::new(), with_room(room)?),
    };
    let mut position = 0;
    for lane in lanes.take_while(|_| !within.is_empty()) {
        let start = lane * lane_length + within.start;
        if start > position {
            skip(reader, ((start - position) * array.size) as u64)?;
        }
        if is_single {
            array.read_numbers(reader, within.len(), &mut singles, |value| value as f32)?;
        } else {
            array.read_numbers(reader, within.len(), &mut doubles, |value| value)?;
        }
        position = start + within.len();
    }
    Ok(if is_single {
        Storage::DenseF32(Values::Owned(singles), array.order)
    } else {
        Storage::Dense(Values::Owned(doubles), array.order)
    })
}
