//! Hints to the memory system.

/// A vector of zeros whose pages cost nothing until they are touched.
///
/// A large one asks for huge pages: faulting it in 4 KiB at a time costs more than filling it.
pub(crate) fn zeros<T: bytemuck::Zeroable>(length: usize) -> Vec<T> {
    let mut values: Vec<T> = bytemuck::zeroed_vec(length);
    advise_huge_pages(values.as_mut_ptr().cast(), size_of_val(values.as_slice()));
    values
}

#[cfg(target_os = "linux")]
fn advise_huge_pages(start: *mut u8, bytes: usize) {
    const HUGE_PAGE: usize = 2 << 20;
    let skipped = start.align_offset(HUGE_PAGE);
    let whole_pages = bytes.saturating_sub(skipped) / HUGE_PAGE;
    if whole_pages > 0 {
        // SAFETY: the range lies within the allocation, and this advice changes no contents.
        unsafe {
            libc::madvise(start.add(skipped).cast(), whole_pages * HUGE_PAGE, libc::MADV_HUGEPAGE);
        }
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_start: *mut u8, _bytes: usize) {}

/// Starts to load the head of `values`; the hardware follows on from there.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T]) {
    #[cfg(target_arch = "x86_64")]
    for value in values.iter().step_by(64 / size_of::<T>()).take(12) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 processor has the instruction, and the address is valid.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(value).cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = values;
}
