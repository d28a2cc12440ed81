//! Allocations that the input sizes, with an error where `Vec`'s own methods would abort.
//!
//! `what` names the memory's use, to follow "not enough memory for".

use std::cell::Cell;

use memmap2::MmapMut;

use super::memory::prefer_huge_pages;
use crate::error::{Error, Result};

/// The system is asked once a thread's requests add up to this.
const ASK_EVERY: usize = 1 << 20;
/// Must be left over, for the requests until the next time and for allocations that make none.
const MARGIN: usize = 4 << 20;

thread_local! {
    static UNASKED: Cell<usize> = const { Cell::new(0) };
}

/// Checks that so many more bytes can be had now, without keeping or touching them.
///
/// Small requests cost an addition, so one can precede each of many small allocations.
#[inline]
pub(crate) fn require_memory(what: &'static str, bytes: usize) -> Result<()> {
    let unasked = UNASKED.get().saturating_add(bytes);
    if unasked >= ASK_EVERY && !can_map(bytes.saturating_add(MARGIN)) {
        return Err(Error::Memory { what, bytes: bytes.max(MARGIN) });
    }
    UNASKED.set(if unasked < ASK_EVERY { unasked } else { 0 });
    Ok(())
}

/// Unlike a trial allocation, this is never optimised away and leaves the allocator as it was.
#[cold]
fn can_map(bytes: usize) -> bool {
    match MmapMut::map_anon(bytes) {
        Ok(_) => true,
        Err(error) => error.kind() == std::io::ErrorKind::Unsupported,
    }
}

fn bytes_of<T>(length: usize) -> usize {
    length.saturating_mul(size_of::<T>())
}

/// Zeros on huge pages, which cost nothing until they are touched.
pub(crate) fn zeros<T: bytemuck::Zeroable>(what: &'static str, length: usize) -> Result<Vec<T>> {
    let mut values = scattered_zeros(what, length)?;
    prefer_huge_pages(&mut values);
    Ok(values)
}

/// [`zeros`] on small pages, for a vector of which little will be written.
pub(crate) fn scattered_zeros<T: bytemuck::Zeroable>(
    what: &'static str,
    length: usize,
) -> Result<Vec<T>> {
    let bytes = bytes_of::<T>(length);
    require_memory(what, bytes)?;
    bytemuck::try_zeroed_vec(length).map_err(|()| Error::Memory { what, bytes })
}

/// `Vec::with_capacity`
pub(crate) fn with_room<T>(what: &'static str, length: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    grow_to(what, &mut values, length)?;
    Ok(values)
}

/// `vec![value; length]`
pub(crate) fn filled<T: Clone>(what: &'static str, value: T, length: usize) -> Result<Vec<T>> {
    collect(what, std::iter::repeat_n(value, length))
}

/// `<[T]>::to_vec`
pub(crate) fn copy<T: Copy>(what: &'static str, values: &[T]) -> Result<Vec<T>> {
    let mut copy = with_room(what, values.len())?;
    copy.extend_from_slice(values);
    Ok(copy)
}

/// `Vec::from_iter`
pub(crate) fn collect<T>(what: &'static str, items: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let mut items = items.into_iter();
    let known = items.size_hint().0;
    let mut values = with_room(what, known)?;
    values.extend(items.by_ref().take(known));
    items.try_for_each(|item| push(what, &mut values, item))?;
    Ok(values)
}

/// `Vec::push`
#[inline]
pub(crate) fn push<T>(what: &'static str, values: &mut Vec<T>, value: T) -> Result<()> {
    reserve(what, values, 1)?;
    values.push(value);
    Ok(())
}

/// `Vec::extend_from_slice`
#[cfg(feature = "io")]
#[inline]
pub(crate) fn extend<T: Copy>(what: &'static str, values: &mut Vec<T>, more: &[T]) -> Result<()> {
    reserve(what, values, more.len())?;
    values.extend_from_slice(more);
    Ok(())
}

/// `String::push_str`
#[cfg(feature = "io")]
#[inline]
pub(crate) fn push_str(what: &'static str, text: &mut String, more: &str) -> Result<()> {
    // SAFETY: UTF-8 after UTF-8 is UTF-8, and a refusal changes nothing.
    extend(what, unsafe { text.as_mut_vec() }, more.as_bytes())
}

/// `Vec::reserve`
#[inline]
pub(crate) fn reserve<T>(what: &'static str, values: &mut Vec<T>, more: usize) -> Result<()> {
    if more <= values.capacity() - values.len() { Ok(()) } else { grow(what, values, more) }
}

/// Doubles, or near the end of memory grows by an eighth, so that data that fits is not refused.
#[cold]
fn grow<T>(what: &'static str, values: &mut Vec<T>, more: usize) -> Result<()> {
    let (needed, old) = (values.len().saturating_add(more), values.capacity());
    grow_to(what, values, needed.max(2 * old).max(4))
        .or_else(|_| grow_to(what, values, needed.max(old + old / 8)))
}

fn grow_to<T>(what: &'static str, values: &mut Vec<T>, capacity: usize) -> Result<()> {
    let bytes = bytes_of::<T>(capacity - values.capacity());
    require_memory(what, bytes)?;
    values.try_reserve_exact(capacity - values.len()).map_err(|_| Error::Memory { what, bytes })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_refusal_names_the_use_and_the_size() {
        let message = "not enough memory for a test: it needs at least 8.0 EB more";
        let length = 1_000_000_000_000_000_000;
        assert_eq!(require_memory("a test", 8 * length).unwrap_err().to_string(), message);
        assert_eq!(zeros::<f64>("a test", length).unwrap_err().to_string(), message);
        assert_eq!(filled("a test", 1.0, length).unwrap_err().to_string(), message);
        assert!(reserve("a test", &mut vec![1.0], usize::MAX).is_err());
    }

    #[test]
    fn items_of_unknown_number_are_all_collected() {
        let items = (0..3).chain((3..1000).filter(|item| item % 2 == 0));
        assert_eq!(collect("a test", items.clone()), Ok(Vec::from_iter(items)));
    }
}
