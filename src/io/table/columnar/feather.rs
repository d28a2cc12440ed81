//! Feather files, which are Arrow's IPC files: blocks of rows, and a footer that says where they lie.

use std::fmt::Display;
use std::sync::Arc;

use arrow_buffer::Buffer;
use arrow_ipc::convert::try_fb_to_schema;
use arrow_ipc::reader::{FileDecoder, read_footer_length};
use arrow_ipc::{Block, Footer, root_as_footer, root_as_message};

use super::{append, check_unpacked_size, frame_for};
use crate::io::error::{ReadError, Result, fault};
use crate::io::options::{Format, Limits};
use crate::io::table::frame::Frame;

pub(super) fn read(file: Vec<u8>, limits: &Limits) -> Result<Frame> {
    let file = Buffer::from_vec(file);
    let footer = footer(&file).ok_or_else(|| damaged("it has no valid footer"))?;
    let schema = footer.schema().ok_or_else(|| damaged("it has no schema"))?;
    if !schema.endianness().equals_to_target_endianness() {
        return Err(fault!(Unsupported, "the Feather file has another machine's order of bytes"));
    }
    let schema = Arc::new(try_fb_to_schema(schema).map_err(damaged)?);
    let mut frame = frame_for(&schema)?;
    let mut decoder = FileDecoder::new(schema, footer.version());
    for block in footer.dictionaries().iter().flatten() {
        decoder.read_dictionary(block, &checked(&file, block, limits)?).map_err(damaged)?;
    }
    for block in footer.recordBatches().iter().flatten() {
        let batch = decoder.read_record_batch(block, &checked(&file, block, limits)?);
        let batch = batch.map_err(damaged)?.ok_or_else(|| damaged("a block holds no rows"))?;
        append(&mut frame, &batch, limits)?;
    }
    Ok(frame)
}

fn footer(file: &[u8]) -> Option<Footer<'_>> {
    let (rest, trailer) = file.split_last_chunk()?;
    let start = rest.len().checked_sub(read_footer_length(*trailer).ok()?)?;
    root_as_footer(&rest[start..]).ok()
}

/// A block's bytes, once it is clear that they lie in the file and that there is room to unpack them.
fn checked(file: &Buffer, block: &Block, limits: &Limits) -> Result<Buffer> {
    let invalid = || damaged("a block is invalid");
    let length = block.bodyLength().saturating_add(block.metaDataLength().into());
    let bytes = part(file, block.offset(), length).ok_or_else(invalid)?;
    check_unpacked_size(unpacked_size(bytes, block).ok_or_else(invalid)?, limits)?;
    Ok(file.slice_with_length(block.offset() as usize, bytes.len()))
}

fn unpacked_size(bytes: &[u8], block: &Block) -> Option<u64> {
    let (head, body) = bytes.split_at_checked(block.metaDataLength().try_into().ok()?)?;
    // The message follows its length, which all but the oldest writers put behind a marker.
    let message = head.strip_prefix(&[0xff; 4]).unwrap_or(head).get(4..)?;
    let message = root_as_message(message).ok()?;
    let dictionary = || message.header_as_dictionary_batch()?.data();
    let batch = message.header_as_record_batch().or_else(dictionary)?;
    batch.buffers()?.iter().try_fold(0, |total: u64, buffer| {
        let stored = part(body, buffer.offset(), buffer.length())?;
        // A compressed buffer starts with its unpacked length, or with -1 if it was left as it is.
        let prefix = stored.first_chunk().filter(|_| batch.compression().is_some());
        total.checked_add(prefix.map_or(0, |&length| i64::from_le_bytes(length).max(0) as u64))
    })
}

fn part(bytes: &[u8], start: i64, length: i64) -> Option<&[u8]> {
    bytes.get(usize::try_from(start).ok()?..)?.get(..usize::try_from(length).ok()?)
}

fn damaged(cause: impl Display) -> ReadError {
    super::damaged(Format::Feather, cause)
}
