//! Several processes. The calls exist in every build, so that there is one header.

use std::ffi::{CStr, c_int};

use super::guard::{Failure, Outcome, guard, rnbpg_code, rnbpg_last_error};
use super::settings::{change, or_default, rnbpg_settings};
use crate::parallel::Ranks;
use crate::{Settings, Split};

/// Each rank holds some rows, with their targets, weights, offsets and dual variables, and gets all
/// coefficients. It suits every loss but the plain hinge.
pub const RNBPG_SPLIT_ROWS: c_int = 1101;
/// Each rank holds some columns, with their penalty factors and coefficients, and all targets and
/// weights. It suits the three hinges with L2.
pub const RNBPG_SPLIT_COLUMNS: c_int = 1102;

/// Has the ranks of a communicator solve together, each on its own part of the data. From C, pass
/// `MPI_Comm_c2f(communicator)`. It is duplicated, and MPI is never initialised or finalised here.
///
/// This call is collective. So are all on a solver with these settings, except those that set its
/// progress function, read its dual variables and free it. Bad input on some ranks gives
/// `RNBPG_ERROR_RANK` on all. A library built without MPI gives `RNBPG_ERROR_UNSUPPORTED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_settings_set_communicator(
    settings: Option<&mut rnbpg_settings>,
    communicator: c_int,
    split: c_int,
) -> rnbpg_code {
    let split = match split {
        RNBPG_SPLIT_ROWS => Ok(Split::Rows),
        RNBPG_SPLIT_COLUMNS => Ok(Split::Columns),
        _ => Err(Failure::unknown("split", "RNBPG_SPLIT_ROWS or RNBPG_SPLIT_COLUMNS", split)),
    };
    // SAFETY: the caller passes a live communicator.
    change(settings, |old| unsafe { join(old, communicator, split) })
}

/// For a rank that cannot make the next collective call with these settings, or with a solver made
/// from them: makes that call fail on the others with this thread's last error. Returns `code`.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_withdraw(
    settings: Option<&rnbpg_settings>,
    code: rnbpg_code,
) -> rnbpg_code {
    // SAFETY: the last error is always a string that ends in a null character.
    let cause = unsafe { CStr::from_ptr(rnbpg_last_error()) }.to_string_lossy().into_owned();
    guard(|| {
        or_default(settings).ranks.blame(Some(cause.clone()), false);
        Err(Failure(code, cause))
    })
}

/// Runs a collective call. If it fails before it has met the other ranks, they are told why.
pub(super) fn together<T>(ranks: &Ranks, call: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    let before = ranks.rounds();
    call().map_err(|failure| match ranks.rounds() == before {
        true => ranks.blame(Some(failure.1.clone()), false).map_or(failure, Failure::from),
        false => failure,
    })
}

/// # Safety
/// `handle` is the Fortran handle of a live communicator, or of the null one.
#[cfg(feature = "mpi")]
unsafe fn join(settings: Settings, handle: c_int, split: Outcome<Split>) -> Outcome<Settings> {
    use mpi::ffi;

    crate::parallel::mpi::require_running()?;
    // SAFETY: MPI is running, and the handle is promised.
    let processes = unsafe {
        let given = ffi::RSMPI_Comm_f2c(handle);
        // Open MPI turns an unknown handle into a null pointer.
        if given == ffi::RSMPI_COMM_NULL || given == std::mem::zeroed() {
            return Err(Failure::unknown("communicator", "a live one's Fortran handle", handle));
        }
        crate::Processes::from_raw(given)?
    };
    let ranks = processes.ranks();
    let split = together(&ranks, || Ok(ranks.agree(Ok(split?))?))?;
    Ok(settings.processes(&processes.split(split)))
}

#[cfg(not(feature = "mpi"))]
unsafe fn join(_: Settings, _: c_int, _: Outcome<Split>) -> Outcome<Settings> {
    Err(crate::Error::Unsupported("a communicator; build the library with -DRNBPG_MPI=ON".into())
        .into())
}
