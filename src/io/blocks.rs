//! Text as a stream of blocks of whole lines, so that memory does not follow the file's size.

use std::io::Read;

use memchr::{memchr_iter, memchr2, memrchr2};

use super::error::{Result, fault};
use super::source::Source;
use crate::kernel::fallible;

/// Small enough that a block is still in the L2 cache when it is parsed.
const BLOCK_BYTES: usize = 1 << 19;
const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// Whole lines, whose ends have all been turned into `\n`.
pub(super) struct Block {
    pub bytes: Vec<u8>,
    first_line: usize,
}

impl Block {
    /// Each line with its number in the file.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let mut start = 0;
        (self.first_line..).zip(memchr_iter(b'\n', &self.bytes).map(move |end| {
            let line = &self.bytes[start..end];
            start = end + 1;
            line
        }))
    }
}

pub(super) struct Blocks<'a> {
    reader: Box<dyn Read + 'a>,
    /// The unfinished line that followed the last block.
    carry: Vec<u8>,
    next_line: usize,
    longest_line: u64,
    finished: bool,
}

impl<'a> Blocks<'a> {
    pub fn new(source: &'a Source) -> Result<Self> {
        let mut reader = source.stream()?;
        if source.head.starts_with(UTF8_MARK) {
            reader.read_exact(&mut [0; UTF8_MARK.len()])?;
        }
        let longest_line = source.limits.line_bytes;
        Ok(Self { reader, carry: Vec::new(), next_line: 1, longest_line, finished: false })
    }

    fn read_block(&mut self) -> Result<Block> {
        let mut bytes = std::mem::take(&mut self.carry);
        loop {
            let searched = bytes.len().saturating_sub(1);
            fallible::reserve("a line of text", &mut bytes, BLOCK_BYTES + 1)?;
            let count = self.reader.by_ref().take(BLOCK_BYTES as u64).read_to_end(&mut bytes)?;
            if count < BLOCK_BYTES {
                self.finished = true;
                break;
            }
            // A `\r` in the last place may be half of a `\r\n`, so it cannot end a block.
            let settled = bytes.len() - usize::from(bytes.ends_with(b"\r"));
            if let Some(end) = memrchr2(b'\n', b'\r', &bytes[searched..settled]) {
                self.carry = fallible::copy("a line of text", &bytes[searched + end + 1..])?;
                bytes.truncate(searched + end + 1);
                break;
            }
            self.check_length(self.next_line, settled)?;
        }
        unify_line_ends(&mut bytes);
        if bytes.last().is_some_and(|&last| last != b'\n') {
            bytes.push(b'\n');
        }
        let block = Block { bytes, first_line: self.next_line };
        if block.bytes.len() as u64 > self.longest_line {
            block.lines().try_for_each(|(number, line)| self.check_length(number, line.len()))?;
        }
        self.next_line += memchr_iter(b'\n', &block.bytes).count();
        Ok(block)
    }

    fn check_length(&self, line: usize, length: usize) -> Result<()> {
        let limit = self.longest_line;
        if length as u64 > limit {
            return Err(
                fault!(TooLarge, "longer than {limit} bytes; see --max-line-bytes").at(line)
            );
        }
        Ok(())
    }
}

impl Iterator for Blocks<'_> {
    type Item = Result<Block>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.finished).then(|| self.read_block().inspect_err(|_| self.finished = true))
    }
}

fn unify_line_ends(bytes: &mut Vec<u8>) {
    if memchr::memchr(b'\r', bytes).is_none() {
        return;
    }
    let (mut from, mut to) = (0, 0);
    while let Some(length) = memchr2(b'\r', b'\n', &bytes[from..]) {
        let end_length = if bytes[from + length..].starts_with(b"\r\n") { 2 } else { 1 };
        bytes.copy_within(from..from + length, to);
        bytes[to + length] = b'\n';
        from += length + end_length;
        to += length + 1;
    }
    bytes.drain(to..from);
}

/// The whitespace-separated words of a line.
pub(super) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}
