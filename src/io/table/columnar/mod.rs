//! Parquet and Feather, which the Arrow project's crates decode.

mod arrays;
mod feather;
mod parquet;

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};

use arrow_array::RecordBatch;
use arrow_schema::{DataType, Schema};

use super::frame::Frame;
use crate::io::error::{ReadError, Result, fault, printable};
use crate::io::options::{Format, Limits};
use crate::io::source::{Source, read_whole, too_much_content};
use crate::kernel::fallible;

thread_local! {
    static IS_DECODING: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn read(source: &Source, format: Format) -> Result<Frame> {
    let bytes = read_whole(source.stream()?)?;
    let decode = if format == Format::Parquet { parquet::read } else { feather::read };
    // The decoders answer some damage with a panic, and nothing of theirs outlives it.
    IS_DECODING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| decode(bytes, &source.limits)));
    IS_DECODING.set(false);
    outcome.unwrap_or_else(|_| Err(damaged(format, "its parts contradict each other")))
}

/// Keeps a decoder's panic off standard error, since it comes back as a [`ReadError`]. This changes
/// the hook of the whole process, and so is left to a program.
#[cfg(feature = "cli")]
pub fn silence_decoder_panics() {
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !IS_DECODING.get() {
            usual(panic);
        }
    }));
}

fn damaged(format: Format, cause: impl Display) -> ReadError {
    let name = if format == Format::Parquet { "Parquet" } else { "Feather" };
    fault!(Malformed, "the {name} file is damaged or cut short: {}", printable(&cause.to_string()))
}

/// Checks the `bytes` that a file says it unpacks to, since the decoders allocate without asking.
fn check_unpacked_size(bytes: u64, limits: &Limits) -> Result<()> {
    if bytes > limits.decompressed_bytes {
        return Err(too_much_content(limits.decompressed_bytes));
    }
    let needed = usize::try_from(bytes).unwrap_or(usize::MAX).saturating_mul(2);
    Ok(fallible::require_memory("the file's content", needed)?)
}

fn frame_for(schema: &Schema) -> Result<Frame> {
    let mut frame = Frame::default();
    for field in schema.fields() {
        // This is how pandas and R store categories and factors.
        frame.add_column(field.name())?.is_nominal =
            matches!(field.data_type(), DataType::Dictionary(..));
    }
    Ok(frame)
}

fn append(frame: &mut Frame, batch: &RecordBatch, limits: &Limits) -> Result<()> {
    frame.check_room(batch.num_rows(), limits)?;
    for (series, array) in frame.columns.iter_mut().zip(batch.columns()) {
        let push = arrays::pusher(array);
        (0..batch.num_rows()).try_for_each(|row| push(series, row))?;
    }
    (0..batch.num_rows()).try_for_each(|_| frame.lines.push(frame.lines.rows() + 1))
}
