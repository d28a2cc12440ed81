//! The finished solves, as a file with a line of JSON for each.

use std::collections::HashMap;
use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::solver::Status;

const HEADER: &str = "{\"format\":\"rnbpg-study\",\"version\":1}\n";

/// The outcome of a solve.
#[derive(Serialize, Deserialize)]
pub(super) struct Record {
    pub status: Status,
    pub block_size: usize,
    pub threads: usize,
    pub iterations: u64,
    pub epochs: f64,
    pub seconds: f64,
    /// Iterations and F − F*.
    pub trace: Vec<(u64, f64)>,
}

impl Record {
    pub fn is_finished(&self) -> bool {
        matches!(self.status, Status::Converged | Status::TargetReached)
    }
}

#[derive(Serialize, Deserialize)]
struct Line {
    solve: String,
    #[serde(flatten)]
    record: Record,
}

/// Solves, each under a key that says all that it depends on. So studies with other options can
/// share a journal, and none takes another's results for its own.
pub struct Journal {
    path: PathBuf,
    file: File,
    records: HashMap<String, Record>,
}

impl Journal {
    /// The file's name within a study's folder.
    pub const NAME: &str = "journal.jsonl";

    /// Opens or starts the journal in `folder`, and locks it. `restart` empties it.
    ///
    /// # Errors
    /// If the file cannot be used, is in use, or is not a journal of this version.
    pub fn open(folder: &Path, restart: bool) -> io::Result<Self> {
        let path = folder.join(Self::NAME);
        let (file, records) = read(&path, restart).map_err(|error| naming(&path, error))?;
        Ok(Self { path, file, records })
    }

    pub(super) fn find(&self, key: &str) -> Option<&Record> {
        self.records.get(key)
    }

    pub(super) fn add(&mut self, key: String, record: Record) -> io::Result<()> {
        let line = Line { solve: key, record };
        let text = serde_json::to_string(&line)? + "\n";
        self.file.write_all(text.as_bytes()).map_err(|error| naming(&self.path, error))?;
        self.records.insert(line.solve, line.record);
        Ok(())
    }
}

fn read(path: &Path, restart: bool) -> io::Result<(File, HashMap<String, Record>)> {
    let mut file =
        OpenOptions::new().read(true).write(true).create(true).truncate(false).open(path)?;
    // Some network file systems have no locks, and a study can do without.
    if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(io::Error::other("another study is using it"));
    }
    let mut bytes = Vec::new();
    file.read_to_end(&mut bytes)?;
    if bytes.is_empty() {
        file.write_all(HEADER.as_bytes())?;
        return Ok((file, HashMap::new()));
    }
    let body = bytes.strip_prefix(HEADER.as_bytes()).ok_or_else(|| {
        io::Error::other("line 1: not a study's journal of version 1; choose another folder")
    })?;
    // A kill can cut the last line short. That solve is made again.
    let whole = body.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
    let body = &body[..if restart { 0 } else { whole }];
    let mut records = HashMap::new();
    for (number, line) in (2..).zip(body.split_inclusive(|&byte| byte == b'\n')) {
        let Line { solve, record } = serde_json::from_slice(line).map_err(|_| {
            io::Error::other(format!("line {number}: damaged; delete it, or give --restart"))
        })?;
        records.insert(solve, record);
    }
    let end = (HEADER.len() + body.len()) as u64;
    file.set_len(end)?;
    file.seek(SeekFrom::Start(end))?;
    Ok((file, records))
}

fn naming(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}
