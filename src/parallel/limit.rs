//! A number of threads, and why it is no larger.

/// What kept a solve from using more threads. `docs/threads.md` has the rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ThreadLimit {
    /// The count in the [`Settings`](crate::Settings::threads).
    Argument,
    /// The variable `RNBPG_NUM_THREADS`.
    RnbpgNumThreads,
    /// The variable `OMP_NUM_THREADS`.
    OmpNumThreads,
    /// The variable `SLURM_CPUS_PER_TASK`.
    SlurmCpusPerTask,
    /// The machine's cores.
    Cores,
    /// The cores that the process may run on, which are fewer than the machine's.
    Cpuset,
    /// The CPU quota of the process's control group.
    Cgroup,
    /// The problem has no work for more.
    Problem,
    /// The call came from within an OpenMP parallel region.
    OpenMpRegion,
    /// `mpirun` has bound the process to fewer cores than it could use. This deserves a warning.
    MpiBinding,
    /// MPI was initialised with `MPI_THREAD_SINGLE`.
    MpiThreadLevel,
    /// Other ranks share the cores, or have fewer threads.
    Ranks,
    /// The folds of a cross-validation share the threads.
    Folds,
    /// A [`Profile`](crate::Profile) chose the count.
    Profile,
}

impl ThreadLimit {
    /// The name in JSON and in Python, such as `"omp_num_threads"`.
    pub fn name(self) -> &'static str {
        self.texts().0
    }

    /// The cause in words and, for [`Self::MpiBinding`], its cure.
    pub fn description(self) -> &'static str {
        self.texts().1.to_str().expect("ASCII")
    }

    /// The name, and the description as C reads it.
    pub(crate) fn texts(self) -> (&'static str, &'static std::ffi::CStr) {
        match self {
            Self::Argument => ("argument", c"as many as were asked for"),
            Self::RnbpgNumThreads => ("rnbpg_num_threads", c"set by RNBPG_NUM_THREADS"),
            Self::OmpNumThreads => ("omp_num_threads", c"set by OMP_NUM_THREADS"),
            Self::SlurmCpusPerTask => ("slurm_cpus_per_task", c"set by SLURM_CPUS_PER_TASK"),
            Self::Cores => ("cores", c"all of the machine's cores"),
            Self::Cpuset => ("cpuset", c"all cores of the process's cpuset"),
            Self::Cgroup => ("cgroup", c"the CPU quota of the process's cgroup"),
            Self::Problem => ("problem", c"the problem has no work for more"),
            Self::OpenMpRegion => ("openmp_region", c"called within an OpenMP parallel region"),
            Self::MpiBinding => (
                "mpi_binding",
                c"mpirun has bound this rank to fewer cores than it could use; \
                  give mpirun --bind-to none",
            ),
            Self::MpiThreadLevel => ("mpi_thread_level", c"MPI runs with MPI_THREAD_SINGLE"),
            Self::Ranks => ("ranks", c"other ranks share the cores, or have no more"),
            Self::Folds => ("folds", c"the folds share the threads"),
            Self::Profile => ("profile", c"chosen by the profile"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Threads {
    pub count: usize,
    pub limit: ThreadLimit,
}

impl Threads {
    pub fn new(count: usize, limit: ThreadLimit) -> Self {
        Self { count: count.max(1), limit }
    }

    /// The fewer of the two, and these on a tie.
    pub fn within(self, cap: Self) -> Self {
        if cap.count < self.count { cap } else { self }
    }
}
