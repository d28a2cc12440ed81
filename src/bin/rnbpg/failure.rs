//! How a command ends, and the exit status that says so.

use rnbpg::Status;
use rnbpg::io::ReadError;

pub const BAD_INPUT: u8 = 1;

pub type Outcome<T = ()> = Result<T, Failure>;

/// The end of a command that has a result.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    Complete = 0,
    StoppedEarly = 3,
}

impl From<Status> for Ending {
    fn from(status: Status) -> Self {
        if status == Status::Converged { Self::Complete } else { Self::StoppedEarly }
    }
}

/// The end of a command that has none.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// A file or a value is wrong.
    #[error("{0}")]
    Input(String),
    /// The flags do not go together.
    #[error("{0}")]
    Usage(String),
    /// Another MPI process failed with this exit status, and says why.
    #[error("another process failed")]
    Elsewhere(u8),
}

impl Failure {
    pub fn code(&self) -> u8 {
        match self {
            Self::Input(_) => BAD_INPUT,
            Self::Usage(_) => 2,
            Self::Elsewhere(code) => *code,
        }
    }
}

impl From<rnbpg::Error> for Failure {
    fn from(error: rnbpg::Error) -> Self {
        match error {
            rnbpg::Error::Unsupported(_) => Self::Usage(error.to_string()),
            _ => Self::Input(error.to_string()),
        }
    }
}

impl From<ReadError> for Failure {
    fn from(error: ReadError) -> Self {
        Self::Input(error.to_string())
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::Input(error.to_string())
    }
}

/// Ends the process from any thread. A file that is being written keeps its old content.
pub fn exit_now(status: u8) -> ! {
    rnbpg::io::abandon_drafts();
    std::process::exit(status.into())
}

/// Refuses a flag that was given where it would do nothing. `home` says where it belongs.
pub fn only_for(flag: &str, is_given: bool, applies: bool, home: &str) -> Outcome {
    if is_given && !applies {
        return Err(Failure::Usage(format!("{flag} would have no effect: it is for {home}")));
    }
    Ok(())
}
