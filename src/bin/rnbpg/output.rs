//! Standard output, standard error and output files. A closed pipe is never an error.

use std::fmt::Display;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rnbpg::io::{check_writable, write_atomically};
use serde::Serialize;

use crate::failure::{Failure, Outcome};
use crate::job;

/// A line on standard error. Of several processes, only the first tells or writes anything.
pub fn tell(message: impl Display) {
    if job::is_first() {
        shout(message);
    }
}

/// [`tell`], from any process.
pub fn shout(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub fn warn(message: impl Display) {
    tell(format_args!("warning: {message}"));
}

/// Writes a file whole or not at all; `-` is standard output.
pub fn write(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    if !job::is_first() {
        return Ok(());
    }
    match write_atomically(path, content) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    }
}

/// [`write`], if the user asked for the file.
pub fn write_if(
    path: Option<&Path>,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Outcome {
    path.map_or(Ok(()), |path| write(path, content))
}

pub fn is_standard_output(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// Where a command's report goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Console {
    Text,
    /// Standard output carries a file, so the text goes to standard error.
    TextAside,
    Json,
}

impl Console {
    /// Checks, before any long work, that each output can be written and would destroy no input
    /// and no other output.
    pub fn prepare(json: bool, inputs: &[&Path], outputs: &[Option<&Path>]) -> Outcome<Self> {
        let (streams, files): (Vec<&Path>, Vec<_>) =
            outputs.iter().flatten().partition(|path| is_standard_output(path));
        if streams.len() + usize::from(json) > 1 {
            return Err(Failure::Usage(
                "only one output, or --json, can use standard output".into(),
            ));
        }
        let mut taken: Vec<PathBuf> = inputs.iter().filter_map(|path| identity(path)).collect();
        for file in files.into_iter().filter(|_| job::is_first()) {
            check_writable(file)?;
            let Some(identity) = identity(file) else { continue };
            if taken.contains(&identity) {
                return Err(Failure::Usage(format!(
                    "{} is also an input or another output, and would be overwritten",
                    file.display()
                )));
            }
            taken.push(identity);
        }
        Ok(match (json, streams.is_empty()) {
            (true, _) => Self::Json,
            (false, true) => Self::Text,
            (false, false) => Self::TextAside,
        })
    }

    /// Shows text, unless JSON was asked for.
    pub fn say(self, text: impl Display) -> Outcome {
        match self {
            Self::Text => return write(Path::new("-"), |out| writeln!(out, "{text}")),
            Self::TextAside => tell(text),
            Self::Json => {}
        }
        Ok(())
    }

    /// Shows a result as `text` or as `object`. The text holds the `notes`; beside JSON they go to
    /// standard error.
    pub fn report(
        self,
        notes: &[String],
        object: &impl Serialize,
        text: impl FnOnce() -> String,
    ) -> Outcome {
        if self != Self::Json {
            return self.say(text());
        }
        notes.iter().for_each(|note| tell(format_args!("note: {note}")));
        write(Path::new("-"), |out| {
            serde_json::to_writer(&mut *out, object)?;
            writeln!(out)
        })
    }
}

/// The one name of a regular file, which need not exist yet.
pub fn identity(path: &Path) -> Option<PathBuf> {
    if path.exists() {
        return fs::canonicalize(path).ok().filter(|path| path.is_file());
    }
    let folder = fs::canonicalize(std::path::absolute(path).ok()?.parent()?).ok()?;
    Some(folder.join(path.file_name()?))
}
