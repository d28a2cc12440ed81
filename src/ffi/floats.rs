//! Simulation codes often trap floating-point exceptions, which the solver raises on purpose: it
//! computes with infinities, and finds bad input by the NaN that it leaves in a sum.

use std::ffi::{c_int, c_void};

unsafe extern "C" {
    fn feholdexcept(environment: *mut c_void) -> c_int;
    fn fesetenv(environment: *const c_void) -> c_int;
}

/// Runs `body`, which must not unwind, with traps off. Threads that it starts inherit that.
pub(super) fn without_traps<T>(body: impl FnOnce() -> T) -> T {
    let mut saved = [0_u128; 8];
    // SAFETY: `saved` is larger and better aligned than any C library's `fenv_t`.
    let is_saved = unsafe { feholdexcept(saved.as_mut_ptr().cast()) } == 0;
    let result = body();
    if is_saved {
        // SAFETY: this is the environment that was saved above.
        unsafe { fesetenv(saved.as_ptr().cast()) };
    }
    result
}
