//! Ends the command with an error, and not an abort, when memory runs out.
//!
//! The library refuses what it can foresee, and says what the memory was for. This catches the rest.

use std::alloc::{GlobalAlloc, Layout, System};

use crate::failure::{self, BAD_INPUT};
use crate::output;

struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

// SAFETY: every call goes to the system's allocator, and `granted` returns its answer or never returns.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the same promise.
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the same promise.
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        // SAFETY: the same promise.
        granted(unsafe { System.realloc(old, layout, bytes) }, bytes)
    }

    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        // SAFETY: the same promise.
        unsafe { System.dealloc(old, layout) }
    }
}

#[inline]
fn granted(memory: *mut u8, bytes: usize) -> *mut u8 {
    if memory.is_null() { give_up(bytes) } else { memory }
}

/// Nothing here may allocate.
#[cold]
fn give_up(bytes: usize) -> ! {
    output::shout(format_args!("error: not enough memory: {bytes} more bytes were refused"));
    failure::exit_now(BAD_INPUT)
}

/// Has glibc keep the memory of a round's vectors for the next round. It learns from the largest
/// block that was freed, and until then gives each back and faults it in again.
pub fn keep_freed_memory() {
    let layout = Layout::new::<[u8; 16 << 20]>();
    // SAFETY: the layout is not empty, and only a granted block is freed.
    unsafe {
        let block = std::hint::black_box(System.alloc(layout));
        if !block.is_null() {
            System.dealloc(block, layout);
        }
    }
}
