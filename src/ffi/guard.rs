//! Turns errors and panics into a code, and a message for the calling thread.

use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::floats::without_traps;
use crate::Error;

/// `RNBPG_OK` or an `RNBPG_ERROR_` constant. Later versions may add errors.
pub type rnbpg_code = c_int;

/// The call did its work. Whether a solve converged is in its report.
pub const RNBPG_OK: rnbpg_code = 0;
/// A pointer is null or misaligned.
pub const RNBPG_ERROR_POINTER: rnbpg_code = 1;
/// A size is negative, too large, or at odds with another.
pub const RNBPG_ERROR_SIZE: rnbpg_code = 2;
/// A number is NaN or infinite.
pub const RNBPG_ERROR_NOT_FINITE: rnbpg_code = 3;
/// A setting, parameter or constant is out of range.
pub const RNBPG_ERROR_SETTING: rnbpg_code = 4;
/// The matrix is empty or malformed.
pub const RNBPG_ERROR_MATRIX: rnbpg_code = 5;
/// The target does not suit the loss.
pub const RNBPG_ERROR_TARGET: rnbpg_code = 6;
/// Choices that are valid alone do not go together.
pub const RNBPG_ERROR_UNSUPPORTED: rnbpg_code = 7;
/// The solver is in use, by another thread or by the call that runs this callback.
pub const RNBPG_ERROR_BUSY: rnbpg_code = 8;
/// A file cannot be read or written.
pub const RNBPG_ERROR_FILE: rnbpg_code = 9;
/// A fault in the library. A solver that had one can only be freed.
pub const RNBPG_ERROR_INTERNAL: rnbpg_code = 10;
/// A sweep made no choice, or a profile does not suit the problem.
pub const RNBPG_ERROR_UNTUNED: rnbpg_code = 11;
/// The input of some MPI ranks is bad. The message names one of them, and its error.
pub const RNBPG_ERROR_RANK: rnbpg_code = 12;
/// The problem does not fit in the memory that the process can have. The message names the size.
pub const RNBPG_ERROR_MEMORY: rnbpg_code = 13;
/// MPI returned an error. Other ranks may be waiting; the settings' communicator is used no more.
pub const RNBPG_ERROR_MPI: rnbpg_code = 14;
/// An operator's callback failed, or its adjoint does not match.
pub const RNBPG_ERROR_OPERATOR: rnbpg_code = 15;

const MESSAGE_BYTES: usize = 1024;

thread_local! {
    // It has no destructor, so it works in exit handlers and does not pin the library in memory.
    static MESSAGE: Cell<[u8; MESSAGE_BYTES]> = const { Cell::new([0; MESSAGE_BYTES]) };
}

/// A code, and the cause in words.
pub(super) struct Failure(pub rnbpg_code, pub String);

pub(super) type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    /// `found` is not among the constants that `name` may be.
    pub fn unknown(name: &str, wanted: &str, found: c_int) -> Self {
        Self(RNBPG_ERROR_SETTING, format!("{name} must be {wanted}, not {found}"))
    }

    fn record(self) -> rnbpg_code {
        let Self(code, text) = self;
        let (mut bytes, length) = ([0; MESSAGE_BYTES], text.floor_char_boundary(MESSAGE_BYTES - 1));
        bytes[..length].copy_from_slice(&text.as_bytes()[..length]);
        MESSAGE.set(bytes);
        code
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::Shape { .. } => RNBPG_ERROR_SIZE,
            Error::NotFinite(_) => RNBPG_ERROR_NOT_FINITE,
            Error::Setting { .. } => RNBPG_ERROR_SETTING,
            Error::Matrix(_) => RNBPG_ERROR_MATRIX,
            Error::Operator(_) => RNBPG_ERROR_OPERATOR,
            Error::Target(_) => RNBPG_ERROR_TARGET,
            Error::Unsupported(_) => RNBPG_ERROR_UNSUPPORTED,
            Error::Rank { .. } => RNBPG_ERROR_RANK,
            Error::Memory { .. } => RNBPG_ERROR_MEMORY,
            Error::Mpi { .. } => RNBPG_ERROR_MPI,
        };
        Self(code, error.to_string())
    }
}

/// Runs the body of an exported function.
pub(super) fn guard(body: impl FnOnce() -> Outcome) -> rnbpg_code {
    // A panic may come on a helper thread, so calls are counted for the whole process. Outside
    // them, other Rust code that shares our standard library keeps its messages.
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    static SILENCE: Once = Once::new();
    SILENCE.call_once(|| {
        let speak = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if CALLS.load(Relaxed) == 0 {
                speak(panic);
            }
        }));
    });
    CALLS.fetch_add(1, Relaxed);
    let caught = without_traps(|| panic::catch_unwind(AssertUnwindSafe(body)));
    let outcome = caught.unwrap_or_else(|payload| {
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        let cause = formatted.or(payload.downcast_ref::<&str>().copied()).unwrap_or("unknown");
        Err(Failure(RNBPG_ERROR_INTERNAL, format!("a fault in rnbpg: {cause}")))
    });
    CALLS.fetch_sub(1, Relaxed);
    outcome.map_or_else(Failure::record, |()| RNBPG_OK)
}

/// The cause of this thread's last error in UTF-8, or "". It holds until the thread's next error.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_last_error() -> *const c_char {
    MESSAGE.with(|message| message.as_ptr().cast_const().cast())
}

/// For bindings with checks of their own: makes `message` this thread's last error. Returns `code`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_set_error(code: rnbpg_code, message: *const c_char) -> rnbpg_code {
    guard(|| {
        // SAFETY: the caller passes a string that ends in a null character.
        let message = (!message.is_null()).then(|| unsafe { CStr::from_ptr(message) });
        Err(Failure(code, message.unwrap_or_default().to_string_lossy().into_owned()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message() -> String {
        CStr::from_bytes_until_nul(&MESSAGE.get()).unwrap().to_str().unwrap().into()
    }

    #[test]
    fn a_panic_becomes_a_code_and_a_message() {
        assert_eq!(guard(|| panic!("{} is odd", message().len() * 2 + 1)), RNBPG_ERROR_INTERNAL);
        assert_eq!(message(), "a fault in rnbpg: 1 is odd");
    }

    #[test]
    fn a_long_message_is_cut_between_characters() {
        assert_eq!(guard(|| Err(Failure(RNBPG_ERROR_FILE, "λ".repeat(600)))), RNBPG_ERROR_FILE);
        assert_eq!(message(), "λ".repeat(511));
    }
}
