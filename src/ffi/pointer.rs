//! Checks the caller's pointers and sizes, as far as they can be checked.

use std::mem::MaybeUninit;

use super::guard::{Failure, Outcome, RNBPG_ERROR_POINTER, RNBPG_ERROR_SIZE, guard, rnbpg_code};
use crate::Partition;
use crate::error::check_length;
use crate::kernel::fallible;

/// A pointer that may not be null.
pub(super) fn given<T>(name: &str, pointer: Option<T>) -> Outcome<T> {
    pointer.ok_or_else(|| Failure(RNBPG_ERROR_POINTER, format!("{name} is null")))
}

/// A size that may not be negative.
pub(super) fn size(name: &str, value: i64) -> Outcome<usize> {
    usize::try_from(value)
        .map_err(|_| Failure(RNBPG_ERROR_SIZE, format!("{name} must be 0 or more, not {value}")))
}

/// The length that the caller states for an array, which must be the `expected` one.
pub(super) fn length(name: &'static str, expected: usize, stated: i64) -> Outcome<usize> {
    check_length(name, expected, size(&format!("the length of {name}"), stated)?)?;
    Ok(expected)
}

/// Stores a new handle in `out`, or null if `make` fails.
pub(super) fn create<T>(
    out: Option<&mut MaybeUninit<*mut T>>,
    make: impl FnOnce() -> Outcome<T>,
) -> rnbpg_code {
    guard(|| {
        let out = given("the place for the new handle", out)?.write(std::ptr::null_mut());
        *out = Box::into_raw(Box::new(make()?));
        Ok(())
    })
}

/// Frees a handle, if there is one.
pub(super) fn free<T>(handle: Option<Box<T>>) -> rnbpg_code {
    guard(|| {
        drop(handle);
        Ok(())
    })
}

fn check<T>(name: &str, start: *const T, count: usize) -> Outcome {
    given(name, (!start.is_null()).then_some(()))?;
    if !start.is_aligned() {
        let cause = format!("{name} is not aligned to {} bytes", align_of::<T>());
        return Err(Failure(RNBPG_ERROR_POINTER, cause));
    } else if count > isize::MAX as usize / size_of::<T>() {
        return Err(Failure(RNBPG_ERROR_SIZE, format!("{name} would be larger than any memory")));
    }
    Ok(())
}

/// An array to read. An empty one may be null.
///
/// # Safety
/// Unless it is null, `start` points to `count` values that stay unchanged for `'a`.
pub(super) unsafe fn array<'a, T>(name: &str, start: *const T, count: usize) -> Outcome<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    check(name, start, count)?;
    // SAFETY: the pointer is aligned and not null, the size fits, and the rest is promised.
    Ok(unsafe { std::slice::from_raw_parts(start, count) })
}

/// An array that null leaves out.
///
/// # Safety
/// As [`array`].
pub(super) unsafe fn optional<'a, T>(
    name: &str,
    start: *const T,
    count: usize,
) -> Outcome<Option<&'a [T]>> {
    // SAFETY: the same promise.
    (!start.is_null()).then(|| unsafe { array(name, start, count) }).transpose()
}

/// An array to write, which need not be initialised.
///
/// # Safety
/// Unless it is null, `start` points to room for `count` values that nothing else uses for `'a`.
pub(super) unsafe fn output<'a, T>(
    name: &str,
    start: *mut T,
    count: usize,
) -> Outcome<&'a mut [MaybeUninit<T>]> {
    if count == 0 {
        return Ok(&mut []);
    }
    check(name, start, count)?;
    // SAFETY: as in `array`.
    Ok(unsafe { std::slice::from_raw_parts_mut(start.cast(), count) })
}

/// A label for each coordinate, with their order kept.
///
/// # Safety
/// As [`array`].
pub(super) unsafe fn labels(start: *const i64, count: i64) -> Outcome<Vec<usize>> {
    // SAFETY: the same promise.
    let labels = unsafe { array("the array of labels", start, size("count", count)?) }?;
    labels.iter().try_for_each(|&label| size("each label", label).map(drop))?;
    Ok(fallible::collect("the labels", labels.iter().map(|&label| label as usize))?)
}

/// The parts that equal [`labels`] form.
///
/// # Safety
/// As [`array`].
pub(super) unsafe fn partition(start: *const i64, count: i64) -> Outcome<Partition> {
    // SAFETY: the same promise.
    let labels = unsafe { labels(start, count) }?;
    // Each part is a vector in a tree until all are laid end to end.
    let runs = labels.chunk_by(usize::eq).count();
    let parts = runs.min(labels.iter().max().map_or(0, |largest| largest + 1));
    fallible::require_memory("the labels", 32 * labels.len() + 128 * parts)?;
    Ok(Partition::from_labels(labels))
}
