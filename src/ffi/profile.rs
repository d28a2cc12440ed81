//! Tuning ahead of time.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::mem::MaybeUninit;
use std::path::PathBuf;

use super::guard::{Failure, Outcome, RNBPG_ERROR_FILE, RNBPG_ERROR_UNTUNED, guard, rnbpg_code};
use super::matrix::{data, rnbpg_matrix};
use super::model::rnbpg_model;
use super::pointer::{create, free, given};
use super::report::flow;
use super::settings::{change, copy_of, or_default, rnbpg_settings};
use crate::{Data, Profile, ProfileError, Sweep};

/// A block size and a number of threads for one machine, method, loss and shape of matrix.
pub struct rnbpg_profile(Profile);

/// Is told the share of a sweep that is done, from 0 to 1. Returns 0 to go on, or cancels.
pub type rnbpg_tune_fn = Option<unsafe extern "C" fn(context: *mut c_void, done: f64) -> c_int>;

impl From<ProfileError> for Failure {
    fn from(error: ProfileError) -> Self {
        Self(RNBPG_ERROR_FILE, error.to_string())
    }
}

/// # Safety
/// Unless it is null, `path` points to a string that ends in a null character.
unsafe fn file_name(path: *const c_char) -> Outcome<PathBuf> {
    // SAFETY: the same promise.
    let path = given("path", (!path.is_null()).then(|| unsafe { CStr::from_ptr(path) }))?;
    #[cfg(unix)]
    let path: &std::ffi::OsStr = std::os::unix::ffi::OsStrExt::from_bytes(path.to_bytes());
    #[cfg(not(unix))]
    let path = path.to_string_lossy().into_owned();
    Ok(path.into())
}

/// Times three whole solves at each of six block sizes and several thread counts, and keeps the
/// fastest choice. The first seven arguments are as in `rnbpg_solver_new`. `progress` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_tune(
    matrix: Option<&rnbpg_matrix>,
    rows: i64,
    target: *const f64,
    weights: *const f64,
    offset: *const f64,
    model: Option<&rnbpg_model>,
    settings: Option<&rnbpg_settings>,
    progress: rnbpg_tune_fn,
    context: *mut c_void,
    profile: Option<&mut MaybeUninit<*mut rnbpg_profile>>,
) -> rnbpg_code {
    create(profile, || {
        // SAFETY: the caller states this length.
        let data = unsafe { data(matrix, rows, [target, weights, offset]) }?;
        // SAFETY: the caller gave this function and this context together.
        let observer = |done| flow(progress.map_or(0, |tell| unsafe { tell(context, done) }));
        let (model, settings) = (&given("model", model)?.0, copy_of(&or_default(settings))?);
        let tuning = Sweep::default().run_observed(data, model, &settings, observer)?;
        let cause = match tuning.is_cancelled {
            true => "the sweep was cancelled",
            false => "no solve of the sweep converged within the settings' limits",
        };
        tuning.profile.map(rnbpg_profile).ok_or_else(|| Failure(RNBPG_ERROR_UNTUNED, cause.into()))
    })
}

/// Writes what a profile chose.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_profile_choice(
    profile: Option<&rnbpg_profile>,
    block_size: Option<&mut MaybeUninit<i64>>,
    threads: Option<&mut MaybeUninit<i64>>,
) -> rnbpg_code {
    guard(|| {
        let profile = &given("profile", profile)?.0;
        let (block_size, threads) = (given("block_size", block_size)?, given("threads", threads)?);
        block_size.write(profile.block_size().try_into().unwrap_or(i64::MAX));
        threads.write(profile.threads().try_into().unwrap_or(i64::MAX));
        Ok(())
    })
}

/// Puts a profile's choice into `settings`, whose own block size and limit on threads still hold.
/// A profile of another machine, method, loss or shape gives `RNBPG_ERROR_UNTUNED`. That may be
/// taken as a warning: the settings are unchanged, and solves tune themselves as usual.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_profile_apply(
    profile: Option<&rnbpg_profile>,
    matrix: Option<&rnbpg_matrix>,
    model: Option<&rnbpg_model>,
    settings: Option<&mut rnbpg_settings>,
) -> rnbpg_code {
    change(settings, |old| {
        // A profile looks at the matrix alone.
        let data = Data::new(given("matrix", matrix)?.0, &[]);
        match given("profile", profile)?.0.apply(data, &given("model", model)?.0, old) {
            (tuned, None) => Ok(tuned),
            (_, Some(mismatch)) => Err(Failure(RNBPG_ERROR_UNTUNED, mismatch.to_string())),
        }
    })
}

/// Writes a profile to a file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_profile_save(
    profile: Option<&rnbpg_profile>,
    path: *const c_char,
) -> rnbpg_code {
    // SAFETY: the caller passes a string.
    guard(|| Ok(given("profile", profile)?.0.save(unsafe { file_name(path) }?)?))
}

/// Reads a file that `rnbpg_profile_save` or the command `rnbpg tune` wrote.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_profile_load(
    path: *const c_char,
    profile: Option<&mut MaybeUninit<*mut rnbpg_profile>>,
) -> rnbpg_code {
    // SAFETY: the caller passes a string.
    create(profile, || Ok(rnbpg_profile(Profile::load(unsafe { file_name(path) }?)?)))
}

/// Frees a profile.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_profile_free(profile: Option<Box<rnbpg_profile>>) -> rnbpg_code {
    free(profile)
}
