//! Memory that is cheap to touch for the first time, and hints to the caches.

use memmap2::MmapMut;

use super::sparse::{LANES, Lanes};

const SMALL_PAGE: usize = 4 << 10;
const HUGE_PAGE: usize = 2 << 20;
/// From this size on, one huge page is faulted in sooner than the small ones would be.
const WORTH_A_HUGE_PAGE: usize = 256 << 10;

/// A virtual machine gives a thread back about so many of the huge pages that it has freed at once,
/// and other threads theirs only through the host, ten times as slowly.
const RECYCLED_PAGES: usize = 4;

/// Numbers on huge pages from their first byte, with address space to grow into.
pub(crate) struct Buffer<T> {
    /// The memory of a small buffer, or of any that the system would not map.
    small: Vec<T>,
    /// A mapping, and the bytes in it before the first huge page.
    large: Option<(MmapMut, usize)>,
    length: usize,
}

impl<T> Default for Buffer<T> {
    fn default() -> Self {
        Self { small: Vec::new(), large: None, length: 0 }
    }
}

impl<T: bytemuck::Pod> Buffer<T> {
    pub fn zeros(length: usize) -> Self {
        Self::with_room(length, length)
    }

    fn with_room(length: usize, room: usize) -> Self {
        let bytes = (room * size_of::<T>()).next_multiple_of(HUGE_PAGE) + HUGE_PAGE;
        let is_large = length * size_of::<T>() >= WORTH_A_HUGE_PAGE;
        let Some(mut map) = is_large.then(|| MmapMut::map_anon(bytes).ok()).flatten() else {
            return Self { small: bytemuck::zeroed_vec(length), large: None, length };
        };
        advise_huge_pages(map.as_mut_ptr(), bytes);
        let skipped = map.as_ptr().align_offset(HUGE_PAGE);
        let mut buffer = Self { small: Vec::new(), large: Some((map, skipped)), length };
        buffer.touch(0);
        buffer
    }

    /// Faults in a few pages from `first` on, and leaves the rest to the threads that write them,
    /// which share that work and get memory near their own cores.
    fn touch(&mut self, first: usize) {
        let page = HUGE_PAGE / size_of::<T>();
        let untouched = self.iter_mut().skip(first.next_multiple_of(page));
        untouched
            .step_by(page)
            .take(RECYCLED_PAGES)
            .for_each(|number| *number = std::hint::black_box(T::zeroed()));
    }

    /// Keeps only the first `length` numbers. Those that it then grows by are not zeros.
    pub fn truncate(&mut self, length: usize) {
        self.small.truncate(length);
        self.length = self.length.min(length);
    }

    /// Grows to at least `length` numbers, keeping those that it has.
    pub fn grow(&mut self, length: usize) {
        let room = self.large.as_ref().map_or(0, |(map, skipped)| map.len() - skipped);
        if length * size_of::<T>() <= room {
            let old = self.length;
            self.length = old.max(length);
            self.touch(old);
        } else if length > self.length {
            let mut larger = Self::with_room(length, (2 * length).max(8 << 20));
            larger[..self.length].copy_from_slice(self);
            *self = larger;
        }
    }
}

impl<T: bytemuck::Pod> std::ops::Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        match &self.large {
            Some((map, skipped)) => {
                bytemuck::cast_slice(&map[*skipped..][..self.length * size_of::<T>()])
            }
            None => &self.small,
        }
    }
}

impl<T: bytemuck::Pod> std::ops::DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.large {
            Some((map, skipped)) => {
                bytemuck::cast_slice_mut(&mut map[*skipped..][..self.length * size_of::<T>()])
            }
            None => &mut self.small,
        }
    }
}

/// Whole cache lines of `f32`, so that no vector of them straddles two.
#[derive(Default)]
pub(crate) struct Aligned(Vec<Lanes>);

impl Aligned {
    pub fn zeros(length: usize) -> Self {
        Self(vec![Lanes::default(); length.div_ceil(LANES)])
    }
}

impl std::ops::Deref for Aligned {
    type Target = [f32];

    #[inline(always)]
    fn deref(&self) -> &[f32] {
        bytemuck::cast_slice(&self.0)
    }
}

impl std::ops::DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f32] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// A vector of zeros whose pages cost nothing until they are touched.
///
/// A large one asks for huge pages: faulting it in 4 KiB at a time costs more than filling it.
pub(crate) fn zeros<T: bytemuck::Zeroable>(length: usize) -> Vec<T> {
    let mut values: Vec<T> = bytemuck::zeroed_vec(length);
    prefer_huge_pages(&mut values);
    values
}

/// Zeros whose pages this thread has faulted in, for helpers to write. See [`RECYCLED_PAGES`].
pub(crate) fn touched<T: bytemuck::Zeroable>(mut zeros: Vec<T>) -> Vec<T> {
    let firsts = zeros.iter_mut().step_by(SMALL_PAGE / size_of::<T>().max(1));
    firsts.for_each(|number| *number = std::hint::black_box(T::zeroed()));
    zeros
}

/// Asks for huge pages under all of a vector's capacity.
pub(crate) fn prefer_huge_pages<T>(values: &mut Vec<T>) {
    advise_huge_pages(values.as_mut_ptr().cast(), values.capacity() * size_of::<T>());
}

#[cfg(target_os = "linux")]
fn advise_huge_pages(start: *mut u8, bytes: usize) {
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

/// Starts to load the head of `values`, which are read once and should push nothing out of the cache.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T]) {
    #[cfg(target_arch = "x86_64")]
    for value in values.iter().step_by(64 / size_of::<T>().max(1)).take(24.min(size_of_val(values)))
    {
        use std::arch::x86_64::{_MM_HINT_NTA, _mm_prefetch};
        // SAFETY: every x86-64 processor has the instruction, and it never faults.
        unsafe { _mm_prefetch::<_MM_HINT_NTA>(std::ptr::from_ref(value).cast()) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = values;
}

/// Starts to load one cache line. The address need not be valid.
#[inline(always)]
pub(crate) fn prefetch_line<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
