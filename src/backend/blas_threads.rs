//! Holds a threaded BLAS to one thread while ours call it, and then gives it its own count back.

use std::ffi::{CStr, c_int, c_void};
use std::sync::{LazyLock, Mutex};

use crate::parallel::Backend;

/// The functions that read and set the count, in OpenBLAS, BLIS, MKL and FlexiBLAS.
const CONTROLS: [[&CStr; 2]; 4] = [
    [c"openblas_get_num_threads", c"openblas_set_num_threads"],
    [c"bli_thread_get_num_threads", c"bli_thread_set_num_threads"],
    [c"MKL_Get_Max_Threads", c"MKL_Set_Num_Threads"],
    [c"flexiblas_get_num_threads", c"flexiblas_set_num_threads"],
];

/// BLIS counts in 64 bits. On the 64-bit systems that we run on, a register holds either width.
struct Control {
    get: unsafe extern "C" fn() -> c_int,
    set: unsafe extern "C" fn(i64),
}

static CONTROL: LazyLock<Option<Control>> = LazyLock::new(find_control);

/// The solves that hold the count, and what it was before the first of them.
static HELD: Mutex<(usize, c_int)> = Mutex::new((0, 0));

pub(crate) struct SerialBlas(Option<&'static Control>);

impl SerialBlas {
    /// Whether the BLAS is one whose control we know.
    pub fn is_possible() -> bool {
        CONTROL.is_some()
    }

    /// It does nothing unless that is so, and `backend` may call the BLAS.
    pub fn hold(backend: Backend) -> Self {
        let control = CONTROL.as_ref().filter(|_| matches!(backend, Backend::Auto | Backend::Blas));
        if let (Some(control), Ok(mut held)) = (control, HELD.lock()) {
            if held.0 == 0 {
                // SAFETY: these are the library's own functions, with its signatures.
                unsafe {
                    held.1 = (control.get)();
                    (control.set)(1);
                }
            }
            held.0 += 1;
        }
        Self(control)
    }
}

impl Drop for SerialBlas {
    fn drop(&mut self) {
        if let (Some(control), Ok(mut held)) = (self.0, HELD.lock()) {
            held.0 -= 1;
            if held.0 == 0 {
                // SAFETY: as above.
                unsafe { (control.set)(held.1.into()) };
            }
        }
    }
}

/// Looks in the library that has our `cblas_dgemv`, since a process may hold several.
#[cfg(target_os = "linux")]
fn find_control() -> Option<Control> {
    // SAFETY: the library is already loaded and stays so, and the symbols have these signatures.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        libc::dladdr(cblas_sys::cblas_dgemv as *const c_void, &mut found);
        let library = libc::dlopen(found.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        CONTROLS.into_iter().find_map(|names| {
            let [get, set] = names.map(|name| libc::dlsym(library, name.as_ptr()));
            (!get.is_null() && !set.is_null()).then(|| Control {
                get: std::mem::transmute::<*mut c_void, unsafe extern "C" fn() -> c_int>(get),
                set: std::mem::transmute::<*mut c_void, unsafe extern "C" fn(i64)>(set),
            })
        })
    }
}

#[cfg(not(target_os = "linux"))]
fn find_control() -> Option<Control> {
    None
}

#[cfg(all(test, target_os = "linux"))]
#[test]
fn the_count_is_one_while_any_solve_holds_it_and_is_then_given_back() {
    let control = find_control().expect("a BLAS whose control is known");
    // SAFETY: as above.
    let (count, set) = (|| unsafe { (control.get)() }, |count| unsafe { (control.set)(count) });
    set(2);
    let [first, second] = [Backend::Blas; 2].map(SerialBlas::hold);
    drop(first);
    assert_eq!(count(), 1);
    drop(second);
    let _other = SerialBlas::hold(Backend::Native);
    assert_eq!(count(), 2);
}
