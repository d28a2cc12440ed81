//! Why a file was refused.

use std::fmt;
use std::path::{Path, PathBuf};

pub(super) type Result<T> = std::result::Result<T, ReadError>;

/// The broad cause of a [`ReadError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ReadErrorKind {
    /// The bytes could not be read or decompressed.
    Io,
    /// The content breaks the rules of its format.
    Malformed,
    /// The content has more than one reading, and an option must choose.
    Ambiguous,
    /// A value is absent.
    MissingValue,
    /// The file does not agree with the options, the schema or another file.
    Mismatch,
    /// The file is valid but of a kind that is not read.
    Unsupported,
    /// The file is past a limit, or does not fit in memory.
    TooLarge,
}

/// A refused file. It prints as `FILE: line N: cause; remedy`. All the problems of a table come in
/// one error, with a line of text for each; its kind and its line are those of the first.
#[derive(Clone, Debug)]
pub struct ReadError {
    kind: ReadErrorKind,
    file: Option<PathBuf>,
    line: Option<usize>,
    cause: String,
    /// The cause lists several problems, each with its own line.
    is_list: bool,
}

impl ReadError {
    /// The broad cause.
    pub fn kind(&self) -> ReadErrorKind {
        self.kind
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The line (in a workbook, the row) at fault, counted from one.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    pub(super) fn new(kind: ReadErrorKind, cause: String) -> Self {
        Self { kind, file: None, line: None, cause, is_list: false }
    }

    pub(super) fn at(self, line: usize) -> Self {
        Self { line: Some(line), ..self }
    }

    /// One error for all of these, if there are any, followed by lines of `advice`.
    pub(super) fn together(errors: &[&Self], advice: &[String]) -> Option<Self> {
        let mut all = Self::clone(errors.first()?);
        if errors.len() > 1 {
            let items = String::from_iter(errors.iter().map(|error| format!("\n  - {error}")));
            (all.cause, all.is_list) = (format!("{} problems:{items}", errors.len()), true);
        }
        all.cause.extend(advice.iter().map(|line| format!("\n{line}")));
        Some(all)
    }

    /// Names the file, unless a nested read has already named its own.
    pub(super) fn in_file(mut self, file: &Path) -> Self {
        self.file.get_or_insert_with(|| file.to_owned());
        self
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.file {
            Some(file) if file.as_os_str() == "-" => write!(f, "standard input: ")?,
            Some(file) => write!(f, "{}: ", file.display())?,
            None => {}
        }
        if let Some(line) = self.line.filter(|_| !self.is_list) {
            write!(f, "line {line}: ")?;
        }
        f.write_str(&self.cause)
    }
}

impl std::error::Error for ReadError {}

impl From<std::io::Error> for ReadError {
    fn from(error: std::io::Error) -> Self {
        // Our own readers carry a `ReadError` through the `Read` trait.
        error.downcast().unwrap_or_else(|error| match error.kind() {
            std::io::ErrorKind::UnexpectedEof => fault!(Malformed, "the file is cut short"),
            std::io::ErrorKind::OutOfMemory => {
                fault!(TooLarge, "not enough memory to decompress it")
            }
            _ => fault!(Io, "cannot be read: {error}"),
        })
    }
}

/// A [`ReadError`] of the given kind with a formatted cause.
macro_rules! fault {
    ($kind:ident, $($cause:tt)+) => {
        $crate::io::ReadError::new($crate::io::ReadErrorKind::$kind, format!($($cause)+))
    };
}
pub(super) use fault;

#[doc(hidden)]
impl From<crate::Error> for ReadError {
    fn from(error: crate::Error) -> Self {
        match error {
            crate::Error::Memory { .. } => fault!(TooLarge, "{error}"),
            _ => fault!(Malformed, "{error}"),
        }
    }
}

/// Users' text for a message: quoted, short, and free of terminal control codes.
pub(super) fn quote(text: impl AsRef<[u8]>) -> String {
    const LONGEST: usize = 40;
    let text = String::from_utf8_lossy(text.as_ref());
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Another library's message, which may repeat the file's own text.
pub(super) fn printable(message: &str) -> String {
    message.chars().take(200).map(|letter| if letter.is_control() { '?' } else { letter }).collect()
}

/// "1 row", "2 rows".
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first few of many items, for a message.
pub(super) fn list(items: impl IntoIterator<Item = String>) -> String {
    first_of(items, 12)
}

/// [`list`] for items that the user must deal with one by one.
pub(super) fn long_list(items: impl IntoIterator<Item = String>) -> String {
    first_of(items, 50)
}

fn first_of(items: impl IntoIterator<Item = String>, count: usize) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(count).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
