//! What the host program's OpenMP runtime has done with its threads. We link to none.

use std::ffi::{CStr, CString, c_int, c_void};

use super::set::CpuSet;
use super::system;

/// How the runtimes' files are named.
const RUNTIMES: [&str; 5] = ["libgomp", "libomp", "libiomp", "libnvomp", "libcraymp"];
/// The variables that make a runtime bind its threads.
const BINDING: [&str; 4] = ["OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"];

type Query = unsafe extern "C" fn() -> c_int;

/// Whether the calling thread is one of several in a parallel region.
pub fn is_in_parallel() -> bool {
    // SAFETY: the standard gives it this signature.
    unsafe { function::<Query>(libc::RTLD_DEFAULT, c"omp_in_parallel").is_some_and(|f| f() != 0) }
}

/// The CPUs that the process had before OpenMP bound each thread to one place. None if it binds none.
pub fn unbound_cpus() -> Option<CpuSet> {
    let binds = |name| std::env::var(name).is_ok_and(|value| !value.eq_ignore_ascii_case("false"));
    if !BINDING.into_iter().any(binds) {
        return None;
    }
    // Python's modules each bring a runtime. Only the first to load saw more than one place.
    let known = loaded_runtimes().into_iter().filter_map(|path| {
        // SAFETY: this only takes a reference to a library that is loaded, and gives it back.
        unsafe {
            let library = libc::dlopen(path.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
            (!library.is_null()).then(|| (first_cpus(library), libc::dlclose(library)).0)?
        }
    });
    // A runtime that is linked statically has no names to call, but its threads sit on its places.
    Some(known.max_by_key(|cpus| cpus.count()).unwrap_or_else(system::of_all_threads))
}

/// The CPUs that a runtime found when it started, as far as it tells.
///
/// # Safety
/// `library` is a live handle of `dlopen`.
unsafe fn first_cpus(library: *mut c_void) -> Option<CpuSet> {
    // SAFETY: the standard gives them these signatures, and each place gets room for its CPUs.
    let (found, placed) = unsafe {
        let places = function::<Query>(library, c"omp_get_num_places")?;
        let size: unsafe extern "C" fn(c_int) -> c_int =
            function(library, c"omp_get_place_num_procs")?;
        let fill: unsafe extern "C" fn(c_int, *mut c_int) =
            function(library, c"omp_get_place_proc_ids")?;
        let placed = (0..places()).flat_map(|place| {
            let mut cpus = vec![0; size(place).max(0) as usize];
            fill(place, cpus.as_mut_ptr());
            cpus.into_iter().map(|cpu| cpu as usize)
        });
        (function::<Query>(library, c"omp_get_num_procs")?() as usize, CpuSet::from_iter(placed))
    };
    // The places may be only some of the CPUs. The rest are known if they are all of the job's.
    let has_all = found > placed.count() && found >= system::of_job().count();
    Some(if has_all { system::of_job() } else { placed })
}

/// # Safety
/// `library` is a handle that `dlsym` takes, and `F` is the type of a pointer to that function.
unsafe fn function<F>(library: *mut c_void, name: &CStr) -> Option<F> {
    // SAFETY: passed on to the caller.
    unsafe {
        let address = libc::dlsym(library, name.as_ptr());
        (!address.is_null()).then(|| std::mem::transmute_copy(&address))
    }
}

/// The paths of the runtimes in the process, including those whose names `dlsym` does not search.
fn loaded_runtimes() -> Vec<CString> {
    unsafe extern "C" fn visit(info: *mut libc::dl_phdr_info, _: usize, all: *mut c_void) -> c_int {
        // SAFETY: the loader passes a valid record, and the vector below.
        let (name, all) = unsafe { ((*info).dlpi_name, &mut *all.cast::<Vec<CString>>()) };
        // SAFETY: a name ends in a null character.
        let path = if name.is_null() { c"" } else { unsafe { CStr::from_ptr(name) } };
        let file = path.to_bytes().rsplit(|&byte| byte == b'/').next().unwrap_or_default();
        if RUNTIMES.iter().any(|runtime| file.starts_with(runtime.as_bytes())) {
            all.push(path.into());
        }
        0
    }
    let mut all = Vec::<CString>::new();
    // SAFETY: `visit` takes the last argument for what it is.
    unsafe { libc::dl_iterate_phdr(Some(visit), (&raw mut all).cast()) };
    all
}
