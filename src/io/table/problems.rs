//! One refusal that tells of all a table's problems, and of the flags that would settle them.

use std::collections::HashSet;

use crate::io::error::{ReadError, Result};

pub(super) struct Problem {
    pub error: ReadError,
    /// What settles it, as a shell takes it. None if the user must choose, or correct the file.
    pub flags: Vec<String>,
}

impl From<ReadError> for Problem {
    fn from(error: ReadError) -> Self {
        Self { error, flags: Vec::new() }
    }
}

/// The flags of all the problems, each once.
pub(super) fn flags(problems: &[Problem]) -> Vec<String> {
    let (mut seen, all) = (HashSet::new(), problems.iter().flat_map(|problem| &problem.flags));
    all.filter(|flag| seen.insert(*flag)).cloned().collect()
}

/// Fails if there is any problem. The `warnings` then come along, so that the next run can heed them.
pub(super) fn refuse(problems: &[Problem], warnings: &[String]) -> Result<()> {
    let mut advice = Vec::new();
    let flags = flags(problems).join(" ");
    let which = match problems {
        [_] => "this",
        _ if problems.iter().all(|problem| !problem.flags.is_empty()) => "all of them",
        _ => "some of them",
    };
    advice.extend((!flags.is_empty()).then(|| format!("To settle {which}, add: {flags}")));
    advice.extend(warnings.iter().map(|warning| format!("Besides, {warning}")));
    let errors = Vec::from_iter(problems.iter().map(|problem| &problem.error));
    ReadError::together(&errors, &advice).map_or(Ok(()), Err)
}
