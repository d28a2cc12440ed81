//! The one rule for the number of threads, which `docs/threads.md` states.

use crate::constants::ENTRIES_PER_THREAD;
use crate::error::{Result, require};
use crate::parallel::Rehearsal;
use crate::parallel::{Cores, ThreadLimit, Threads, is_in_openmp_region};

const NUM_THREADS: &str = "RNBPG_NUM_THREADS";
const OVERSUBSCRIBE: &str = "RNBPG_OVERSUBSCRIBE";

/// The number of threads that a solve may use by default: that of `RNBPG_NUM_THREADS`,
/// `OMP_NUM_THREADS` or `SLURM_CPUS_PER_TASK`, or else the physical cores, and always within the
/// process's cpuset and quota. See `docs/threads.md`.
pub fn available_threads() -> usize {
    Demand::new(None, None).granted().count
}

/// How many of the `allowed` threads to use on a matrix with this many entries.
pub(crate) fn threads(allowed: Option<usize>, entries: usize) -> usize {
    match useful_threads(entries) {
        1 => 1,
        useful => {
            let given = allowed.map(|count| Threads::new(count, ThreadLimit::Argument));
            Demand::new(given, None).granted().count.min(useful)
        }
    }
}

/// The most threads that repay their start on a matrix with this many entries.
pub(crate) fn useful_threads(entries: usize) -> usize {
    (entries / ENTRIES_PER_THREAD).max(1)
}

/// Refuses a bad value in our own variables. In those of other programs it is passed over.
pub(crate) fn check_thread_variables() -> Result<()> {
    if let Some(text) = variable(NUM_THREADS) {
        require(count_in(&text).is_some(), NUM_THREADS, "a whole number of at least 1", text)?;
    }
    let Some(text) = variable(OVERSUBSCRIBE) else { return Ok(()) };
    require(text == "0" || text == "1", OVERSUBSCRIBE, "0 or 1", text)
}

/// An empty variable counts as unset.
fn variable(name: &str) -> Option<String> {
    Some(std::env::var_os(name)?.to_string_lossy().trim().to_owned()).filter(|own| !own.is_empty())
}

fn count_in(text: &str) -> Option<usize> {
    text.trim().parse().ok().filter(|&count| count > 0)
}

/// What the caller and the job ask for, before the machine has its say.
pub(crate) struct Demand {
    /// None leaves it to the cores.
    pub threads: Option<Threads>,
    may_oversubscribe: bool,
}

impl Demand {
    /// `share` is what MPI leaves to this process, if that is less than its cores.
    pub fn new(given: Option<Threads>, share: Option<Threads>) -> Self {
        Self::read(given, share, variable, is_in_openmp_region)
    }

    fn read(
        given: Option<Threads>,
        share: Option<Threads>,
        variable: impl Fn(&str) -> Option<String>,
        is_in_region: impl Fn() -> bool,
    ) -> Self {
        let named = |name, limit| Some(Threads::new(count_in(&variable(name)?)?, limit));
        // OpenMP takes a list, with a count for each level of nesting.
        let openmp = || count_in(variable("OMP_NUM_THREADS")?.split(',').next()?);
        // One task of Slurm's may be an `mpirun` with several ranks.
        let slurm = || named("SLURM_CPUS_PER_TASK", ThreadLimit::SlurmCpusPerTask);
        let threads = given
            .or_else(|| named(NUM_THREADS, ThreadLimit::RnbpgNumThreads))
            .or(share.filter(|share| share.limit == ThreadLimit::MpiThreadLevel))
            .or_else(|| is_in_region().then(|| Threads::new(1, ThreadLimit::OpenMpRegion)))
            .or_else(|| openmp().map(|count| Threads::new(count, ThreadLimit::OmpNumThreads)))
            .or_else(|| slurm().map(|task| share.map_or(task, |share| task.within(share))))
            .or(share);
        Self {
            threads,
            may_oversubscribe: variable(OVERSUBSCRIBE).is_some_and(|text| text == "1")
                || Rehearsal::is_on(),
        }
    }

    pub fn granted(&self) -> Threads {
        self.granted_by(Cores::here)
    }

    fn granted_by(&self, cores: impl FnOnce() -> Cores) -> Threads {
        match self.threads {
            Some(asked) if asked.count == 1 || self.may_oversubscribe => asked,
            Some(asked) => asked.within(cores().most()),
            None => cores().usual(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ThreadLimit as Limit;

    /// `variables` are written as for a shell. The process has 16 cores, with 32 logical CPUs.
    fn granted(given: Option<usize>, share: Option<Threads>, variables: &str) -> (usize, Limit) {
        let pairs = variables.split(' ').filter_map(|pair| pair.split_once('='));
        let variable = |name: &str| pairs.clone().find(|pair| pair.0 == name).map(|p| p.1.into());
        let given = given.map(|count| Threads::new(count, Limit::Argument));
        let demand = Demand::read(given, share, variable, || variables.contains("in-region"));
        let found = demand.granted_by(|| Cores::imagined(0..16, None));
        (found.count, found.limit)
    }

    #[test]
    fn the_first_source_that_is_set_gives_the_count() {
        let all = "RNBPG_NUM_THREADS=3 OMP_NUM_THREADS=20,2 SLURM_CPUS_PER_TASK=5";
        assert_eq!(granted(Some(7), None, all), (7, Limit::Argument));
        for (variables, expected) in [
            (all, (3, Limit::RnbpgNumThreads)),
            ("OMP_NUM_THREADS=20,2 SLURM_CPUS_PER_TASK=5", (20, Limit::OmpNumThreads)),
            ("OMP_NUM_THREADS=0 SLURM_CPUS_PER_TASK=5", (5, Limit::SlurmCpusPerTask)),
            ("OMP_NUM_THREADS=many", (16, Limit::Cpuset)),
            ("OMP_NUM_THREADS=8 in-region", (1, Limit::OpenMpRegion)),
            ("RNBPG_NUM_THREADS=3 in-region", (3, Limit::RnbpgNumThreads)),
        ] {
            assert_eq!(granted(None, None, variables), expected, "{variables}");
        }
    }

    #[test]
    fn the_cpuset_and_the_quota_cap_every_count_unless_that_is_lifted() {
        assert_eq!(granted(Some(99), None, ""), (32, Limit::Cpuset));
        assert_eq!(granted(None, None, "OMP_NUM_THREADS=99"), (32, Limit::Cpuset));
        assert_eq!(granted(Some(99), None, "RNBPG_OVERSUBSCRIBE=1"), (99, Limit::Argument));
        assert_eq!(granted(None, None, "RNBPG_OVERSUBSCRIBE=1"), (16, Limit::Cpuset));
        for threads in [None, Some(Threads::new(9, Limit::Argument))] {
            let demand = Demand { threads, may_oversubscribe: false };
            let found = demand.granted_by(|| Cores::imagined(0..64, Some(4)));
            assert_eq!(found, Threads::new(4, Limit::Cgroup));
        }
    }

    #[test]
    fn a_rank_keeps_to_its_share_unless_it_is_given_a_count() {
        let [share, single] = [(4, Limit::Ranks), (1, Limit::MpiThreadLevel)]
            .map(|(n, by)| Some(Threads::new(n, by)));
        assert_eq!(granted(None, share, ""), (4, Limit::Ranks));
        assert_eq!(granted(None, share, "SLURM_CPUS_PER_TASK=16"), (4, Limit::Ranks));
        assert_eq!(granted(None, share, "OMP_NUM_THREADS=8"), (8, Limit::OmpNumThreads));
        assert_eq!(granted(None, single, "OMP_NUM_THREADS=8"), (1, Limit::MpiThreadLevel));
        assert_eq!(granted(Some(6), single, ""), (6, Limit::Argument));
    }
}
