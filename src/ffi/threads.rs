//! What limited a solve's threads.

use std::ffi::{c_char, c_int};

use crate::ThreadLimit;

/// The count in the settings.
pub const RNBPG_THREADS_ARGUMENT: c_int = 1501;
/// The variable `RNBPG_NUM_THREADS`.
pub const RNBPG_THREADS_RNBPG_NUM_THREADS: c_int = 1502;
/// The variable `OMP_NUM_THREADS`.
pub const RNBPG_THREADS_OMP_NUM_THREADS: c_int = 1503;
/// The variable `SLURM_CPUS_PER_TASK`.
pub const RNBPG_THREADS_SLURM_CPUS_PER_TASK: c_int = 1504;
/// The machine's cores.
pub const RNBPG_THREADS_CORES: c_int = 1505;
/// The cores that the process may run on, which are fewer than the machine's.
pub const RNBPG_THREADS_CPUSET: c_int = 1506;
/// The CPU quota of the process's control group.
pub const RNBPG_THREADS_CGROUP: c_int = 1507;
/// The problem has no work for more.
pub const RNBPG_THREADS_PROBLEM: c_int = 1508;
/// The solver was made within an OpenMP parallel region.
pub const RNBPG_THREADS_OPENMP_REGION: c_int = 1509;
/// `mpirun` has bound the process to fewer cores than it could use. This deserves a warning.
pub const RNBPG_THREADS_MPI_BINDING: c_int = 1510;
/// MPI was initialised with `MPI_THREAD_SINGLE`.
pub const RNBPG_THREADS_MPI_THREAD_LEVEL: c_int = 1511;
/// Other ranks share the cores, or have fewer threads.
pub const RNBPG_THREADS_RANKS: c_int = 1512;
/// A profile chose the count.
pub const RNBPG_THREADS_PROFILE: c_int = 1513;

const LIMITS: [(ThreadLimit, c_int); 13] = [
    (ThreadLimit::Argument, RNBPG_THREADS_ARGUMENT),
    (ThreadLimit::RnbpgNumThreads, RNBPG_THREADS_RNBPG_NUM_THREADS),
    (ThreadLimit::OmpNumThreads, RNBPG_THREADS_OMP_NUM_THREADS),
    (ThreadLimit::SlurmCpusPerTask, RNBPG_THREADS_SLURM_CPUS_PER_TASK),
    (ThreadLimit::Cores, RNBPG_THREADS_CORES),
    (ThreadLimit::Cpuset, RNBPG_THREADS_CPUSET),
    (ThreadLimit::Cgroup, RNBPG_THREADS_CGROUP),
    (ThreadLimit::Problem, RNBPG_THREADS_PROBLEM),
    (ThreadLimit::OpenMpRegion, RNBPG_THREADS_OPENMP_REGION),
    (ThreadLimit::MpiBinding, RNBPG_THREADS_MPI_BINDING),
    (ThreadLimit::MpiThreadLevel, RNBPG_THREADS_MPI_THREAD_LEVEL),
    (ThreadLimit::Ranks, RNBPG_THREADS_RANKS),
    (ThreadLimit::Profile, RNBPG_THREADS_PROFILE),
];

/// 0 for the folds of a cross-validation, which C does not have.
pub(super) fn constant_for(limit: ThreadLimit) -> c_int {
    LIMITS.iter().find(|pair| pair.0 == limit).map_or(0, |pair| pair.1)
}

/// A report's `thread_limit` in words, with the cure for `RNBPG_THREADS_MPI_BINDING`. It is "" for
/// any other number, and is never to be freed.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_thread_limit_text(thread_limit: i64) -> *const c_char {
    let found = LIMITS.iter().find(|pair| i64::from(pair.1) == thread_limit);
    found.map_or(c"", |pair| pair.0.texts().1).as_ptr()
}
