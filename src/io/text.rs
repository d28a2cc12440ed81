//! Character encodings.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::blocks::Blocks;
use super::error::{ReadError, Result, fault, quote};
use super::source::{Source, read_whole};
use crate::kernel::fallible;

const TEXT: &str = "the file's text";

/// Converts a text whose encoding is marked, given or plainly UTF-16 into UTF-8.
pub(super) fn to_utf8(source: Source, label: Option<&str>) -> Result<Source> {
    let given = label.map(named).transpose()?;
    let marked = Encoding::for_bom(&source.head).map(|(encoding, _)| encoding);
    let encoding = marked.or(given).or_else(|| unmarked_utf16(&source.head));
    let Some(encoding) = encoding.filter(|&encoding| encoding != UTF_8) else {
        return Ok(source);
    };
    let bytes = read_whole(source.stream()?)?;
    require_room_to_decode(encoding, &bytes)?;
    let (text, _, damaged) = encoding.decode(&bytes);
    if damaged {
        let valid = text.split(char::REPLACEMENT_CHARACTER).next().unwrap_or_default();
        return Err(undecodable(encoding, valid.as_bytes()));
    }
    Source::in_memory(text.into_owned().into_bytes(), source.limits)
}

/// The whole of a source from [`to_utf8`]. Unless its encoding was `given`, it may yet turn out to
/// be Windows-1252.
pub(super) fn read_all(source: &Source, given: bool, notes: &mut Vec<String>) -> Result<String> {
    let mut bytes = Vec::new();
    for block in Blocks::new(source)? {
        fallible::extend(TEXT, &mut bytes, &block?.bytes)?;
    }
    bytes.shrink_to_fit();
    String::from_utf8(bytes).or_else(|error| {
        let bytes = error.as_bytes();
        // Text that is partly UTF-8 is damaged, or in an encoding with several bytes to a letter.
        if given || bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) {
            return Err(undecodable(UTF_8, &bytes[..error.utf8_error().valid_up_to()]));
        }
        notes.push("the text is not UTF-8 and was read as Windows-1252 (see --encoding)".into());
        require_room_to_decode(WINDOWS_1252, bytes)?;
        Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned())
    })
}

fn require_room_to_decode(encoding: &'static Encoding, bytes: &[u8]) -> Result<()> {
    let most = encoding.new_decoder_without_bom_handling().max_utf8_buffer_length(bytes.len());
    Ok(fallible::require_memory(TEXT, most.unwrap_or(usize::MAX))?)
}

fn named(label: &str) -> Result<&'static Encoding> {
    // Python's spellings, such as `latin-1` and `utf_8`, differ only in punctuation.
    [label.to_owned(), label.replace('_', "-"), label.replace(['-', '_'], "")]
        .iter()
        .find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))
        .ok_or_else(|| fault!(Unsupported, "--encoding {} is not known", quote(label)))
}

/// Numbers in UTF-16 leave every other byte zero.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let mostly = |low: usize| {
        let ascii = head.chunks_exact(2).filter(|pair| pair[low] != 0 && pair[1 - low] == 0);
        ascii.count() > head.len() / 4
    };
    [(0, UTF_16LE), (1, UTF_16BE)].into_iter().find(|&(low, _)| mostly(low)).map(|pair| pair.1)
}

fn undecodable(encoding: &'static Encoding, valid: &[u8]) -> ReadError {
    let line = 1 + memchr::memchr_iter(b'\n', valid).count();
    fault!(Ambiguous, "the text is not valid {}; name its --encoding", encoding.name()).at(line)
}
