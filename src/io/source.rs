//! Bytes that can be read more than once: a file or a pipe's content, compressed or not.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::Path;

use zip::ZipArchive;

use super::error::{ReadError, Result, fault};
use super::gzip;
use super::options::Limits;
use crate::kernel::fallible;

/// How much of a file is looked at to tell its format.
pub(super) const HEAD_BYTES: usize = 1 << 16;
/// Sixteen times the dictionary of `xz -9`.
const XZ_MEMORY_KIB: u32 = 1 << 20;

pub(super) trait Seekable: Read + Seek {}
impl<T: Read + Seek> Seekable for T {}

pub(super) type Archive<'a> = ZipArchive<Box<dyn Seekable + 'a>>;

enum Bytes {
    File(File),
    Memory(Vec<u8>),
}

#[derive(Clone, Copy)]
enum Compression {
    Gzip,
    Bzip2,
    Xz,
}

pub(super) struct Source {
    bytes: Bytes,
    compression: Option<Compression>,
    pub limits: Limits,
    /// The start of the decompressed content.
    pub head: Vec<u8>,
}

impl Source {
    pub fn open(path: &Path, limits: Limits) -> Result<Self> {
        if path.as_os_str() == "-" {
            return Self::collect(io::stdin().lock(), limits);
        }
        let file = File::open(path)?;
        if file.metadata()?.is_file() {
            Self::new(Bytes::File(file), limits)
        } else {
            Self::collect(file, limits)
        }
    }

    /// Holds in memory what cannot be read twice.
    pub fn collect(reader: impl Read, limits: Limits) -> Result<Self> {
        Self::in_memory(read_whole(limited(reader, &limits))?, limits)
    }

    pub fn in_memory(bytes: Vec<u8>, limits: Limits) -> Result<Self> {
        Self::new(Bytes::Memory(bytes), limits)
    }

    fn new(bytes: Bytes, limits: Limits) -> Result<Self> {
        let mut source = Self { bytes, compression: None, limits, head: Vec::new() };
        source.read_head()?;
        source.compression = match source.head[..] {
            [0x1f, 0x8b, ..] => Some(Compression::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => Some(Compression::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Compression::Xz),
            _ => return Ok(source),
        };
        source.read_head()?;
        Ok(source)
    }

    fn read_head(&mut self) -> Result<()> {
        let mut head = Vec::new();
        self.stream()?.take(HEAD_BYTES as u64).read_to_end(&mut head)?;
        self.head = head;
        Ok(())
    }

    /// The file, if its bytes on disk are its content.
    pub fn plain_file(&self) -> Option<&File> {
        match (&self.bytes, self.compression) {
            (Bytes::File(file), None) => Some(file),
            _ => None,
        }
    }

    /// The stored bytes from their start. Only the latest reader may be used.
    pub fn raw(&self) -> Result<Box<dyn Seekable + '_>> {
        let mut reader: Box<dyn Seekable> = match &self.bytes {
            Bytes::File(file) => Box::new(BufReader::new(file)),
            Bytes::Memory(bytes) => Box::new(Cursor::new(bytes)),
        };
        reader.rewind()?;
        Ok(reader)
    }

    /// The decompressed content from its start. Only the latest reader may be used.
    pub fn stream(&self) -> Result<Box<dyn Read + '_>> {
        let raw = self.raw()?;
        let decoder: Box<dyn Read> = match self.compression {
            None => return Ok(raw),
            Some(Compression::Gzip) => Box::new(gzip::Members::new(raw)),
            Some(Compression::Bzip2) => Box::new(bzip2::read::MultiBzDecoder::new(raw)),
            Some(Compression::Xz) => {
                Box::new(lzma_rust2::XzReader::new_mem_limit(raw, true, XZ_MEMORY_KIB))
            }
        };
        Ok(Box::new(limited(decoder, &self.limits)))
    }

    pub fn archive(&self) -> Result<Archive<'_>> {
        if self.compression.is_some() {
            return Err(fault!(Unsupported, "this is a compressed zip archive; decompress it"));
        }
        let archive = ZipArchive::new(self.raw()?).map_err(bad_archive)?;
        let limit = self.limits.decompressed_bytes;
        if archive.decompressed_size().is_some_and(|size| size > limit.into()) {
            return Err(too_much_content(limit));
        }
        Ok(archive)
    }
}

/// `Read::read_to_end`, with an error that says how much memory was refused.
pub(super) fn read_whole(mut reader: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    loop {
        fallible::reserve("the file's content", &mut bytes, HEAD_BYTES)?;
        let room = bytes.capacity() - bytes.len();
        if reader.by_ref().take(room as u64).read_to_end(&mut bytes)? < room {
            return Ok(bytes);
        }
    }
}

/// The archive's files, without its folders and what macOS and Windows add to them.
pub(super) fn member_names(archive: &Archive<'_>) -> Result<Vec<String>> {
    let names = archive.file_names().map(|name| Ok(name.map_err(bad_archive)?.into_owned()));
    let mut names = names.collect::<Result<Vec<String>>>()?;
    names.retain(|name| {
        let own = name.rsplit('/').next().unwrap_or_default();
        !(name.starts_with("__MACOSX/")
            || own.starts_with("._")
            || ["", ".DS_Store", "Thumbs.db", "desktop.ini"].contains(&own))
    });
    Ok(names)
}

pub(super) fn bad_archive(error: zip::result::ZipError) -> ReadError {
    fault!(Malformed, "the zip archive is damaged: {error}")
}

pub(super) fn too_much_content(limit: u64) -> ReadError {
    fault!(TooLarge, "the content is longer than {limit} bytes; see --max-decompressed-bytes")
}

/// A reader that fails once it has yielded more than the limit on decompressed size.
pub(super) fn limited<R: Read>(inner: R, limits: &Limits) -> impl Read + use<R> {
    Limited { inner, yielded: 0, limit: limits.decompressed_bytes }
}

struct Limited<R> {
    inner: R,
    yielded: u64,
    limit: u64,
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.yielded += count as u64;
        if self.yielded > self.limit {
            return Err(io::Error::other(too_much_content(self.limit)));
        }
        Ok(count)
    }
}
