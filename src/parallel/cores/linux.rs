//! Affinity masks and the processor's layout, as Linux gives them.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::set::{CpuSet, MOST_CPUS};

/// The CPUs that the calling thread may run on.
pub fn own() -> CpuSet {
    mask_of(0).unwrap_or_else(|| (0..num_cpus::get()).collect())
}

/// None if the thread has ended, or the machine has more CPUs than a set holds.
fn mask_of(thread: libc::pid_t) -> Option<CpuSet> {
    let mut set = CpuSet::default();
    // SAFETY: the kernel writes no more bytes than it is told of.
    let code = unsafe { libc::sched_getaffinity(thread, size_of_val(&set), (&raw mut set).cast()) };
    (code == 0).then_some(set)
}

/// Lets the calling thread run on those of `cpus` that its cgroup allows. A refusal changes nothing.
pub fn bind(cpus: CpuSet) {
    // SAFETY: the kernel reads no more bytes than it is told of.
    unsafe { libc::sched_setaffinity(0, size_of_val(&cpus), (&raw const cpus).cast()) };
}

/// The CPUs that any thread of the process may run on.
pub fn of_all_threads() -> CpuSet {
    let tasks = std::fs::read_dir("/proc/self/task").into_iter().flatten().flatten();
    let masks = tasks.filter_map(|task| mask_of(task.file_name().to_str()?.parse().ok()?));
    masks.flat_map(CpuSet::iter).collect()
}

/// The CPUs of the job's cgroup, whatever has bound the process within them.
pub fn of_job() -> CpuSet {
    // The kernel cuts a mask down to them. A thread of our own asks, so the caller never moves.
    let ask = || {
        let first = own();
        bind((0..MOST_CPUS).collect());
        let widest = own();
        // `of_all_threads` may still see this thread after it is joined.
        bind(first);
        widest
    };
    static JOB: OnceLock<Option<CpuSet>> = OnceLock::new();
    JOB.get_or_init(|| std::thread::Builder::new().spawn(ask).ok()?.join().ok()).unwrap_or_else(own)
}

/// The number of logical CPUs in the machine.
pub fn online() -> usize {
    // SAFETY: it only reads a setting.
    unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) }.max(1) as usize
}

/// The first logical CPU on the same physical core.
pub fn core_of(cpu: usize) -> usize {
    const UNREAD: usize = usize::MAX;
    static CORES: [AtomicUsize; MOST_CPUS] = [const { AtomicUsize::new(UNREAD) }; MOST_CPUS];
    if CORES[cpu].load(Relaxed) == UNREAD {
        let path = format!("/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list");
        let siblings = std::fs::read_to_string(path).unwrap_or_default();
        let first = siblings.trim().split([',', '-']).next().and_then(|first| first.parse().ok());
        CORES[cpu].store(first.unwrap_or(cpu), Relaxed);
    }
    CORES[cpu].load(Relaxed)
}
