//! The cores that threads started from this one may use.

#[cfg(target_os = "linux")]
mod openmp;
mod set;
#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "portable.rs")]
mod system;

#[cfg(not(target_os = "linux"))]
mod openmp {
    pub fn is_in_parallel() -> bool {
        false
    }

    pub fn unbound_cpus() -> Option<super::CpuSet> {
        None
    }
}

use std::cell::Cell;

use super::{ThreadLimit, Threads};
pub(crate) use openmp::is_in_parallel as is_in_openmp_region;
use set::CpuSet;

/// The variables in which Open MPI's and MPICH's launchers count the ranks on this machine.
const LOCAL_RANKS: [&str; 2] = ["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Cores {
    /// The logical CPUs.
    cpus: CpuSet,
    /// One CPU for each physical core among them.
    cores: CpuSet,
    /// The cgroup's quota in CPUs, if that is less.
    quota: Option<usize>,
    is_whole_machine: bool,
    /// If `mpirun` has bound the process: the job's physical cores for each rank on this machine.
    unbound_share: Option<usize>,
}

impl Cores {
    pub fn here() -> Self {
        thread_local! {
            // Reading system files again would double the time of a small solve.
            static LAST: Cell<Option<Cores>> = const { Cell::new(None) };
        }
        let cpus = reach(system::own());
        let cores = LAST.get().filter(|last| last.cpus == cpus).unwrap_or_else(|| Self::read(cpus));
        LAST.set(Some(cores));
        cores
    }

    fn read(cpus: CpuSet) -> Self {
        let physical = |cpus: CpuSet| CpuSet::from_iter(cpus.iter().map(system::core_of));
        let granted = unbound(std::thread::available_parallelism).ok().map(usize::from);
        let is_whole_machine = cpus.count() >= system::online();
        let ranks = LOCAL_RANKS.iter().find_map(|name| std::env::var(name).ok()?.parse().ok());
        let is_bound = |_: &usize| !is_whole_machine && system::of_job().count() > cpus.count();
        let share = |ranks: usize| physical(system::of_job()).count() / ranks.max(1);
        Self {
            cpus,
            cores: physical(cpus),
            quota: granted.filter(|&granted| granted < cpus.count()),
            is_whole_machine,
            unbound_share: ranks.filter(is_bound).map(share),
        }
    }

    /// A thread for each physical core: a second one there would only compete for its vector units.
    pub fn usual(&self) -> Threads {
        let count = self.cores.count();
        self.threads(count, self.unbound_share.is_some_and(|share| share > count))
    }

    /// A thread for each logical CPU.
    pub fn most(&self) -> Threads {
        self.threads(self.cpus.count(), self.unbound_share.is_some())
    }

    fn threads(&self, count: usize, blames_launcher: bool) -> Threads {
        let limit = match (self.is_whole_machine, blames_launcher) {
            (true, _) => ThreadLimit::Cores,
            (false, true) => ThreadLimit::MpiBinding,
            (false, false) => ThreadLimit::Cpuset,
        };
        let quota = Threads::new(self.quota.unwrap_or(count), ThreadLimit::Cgroup);
        Threads::new(count, limit).within(quota)
    }

    /// This process's part of its cores, if others on the machine use them too. `add_up` replaces
    /// numbers by their sums over all those processes.
    #[cfg(any(feature = "mpi", test))]
    pub fn share<E>(
        &self,
        add_up: impl FnOnce(&mut [f64]) -> Result<(), E>,
    ) -> Result<Option<Threads>, E> {
        // The users of each core, and last the number of processes.
        let mut users = vec![0.0; set::MOST_CPUS + 1];
        self.cores.iter().chain([set::MOST_CPUS]).for_each(|core| users[core] = 1.0);
        add_up(&mut users)?;
        let part: f64 = self.cores.iter().map(|core| 1.0 / users[core]).sum();
        let quota = self.quota.map_or(part, |quota| quota as f64 / users[set::MOST_CPUS]);
        // Six sixths add up to a little less than one.
        let share = Threads::new((part.min(quota) + 1e-9) as usize, ThreadLimit::Ranks);
        Ok(Some(share).filter(|share| share.count < self.usual().count))
    }
}

/// A thread's `own` CPUs, and those that only OpenMP's binding keeps it from. A binding of the whole
/// process, as by `mpirun`, `srun` or `taskset`, holds.
fn reach(own: CpuSet) -> CpuSet {
    openmp::unbound_cpus().map_or(own, |more| own.iter().chain(more.iter()).collect())
}

/// Calls `start`, whose new threads may then run on all of [`Cores::here`]. They inherit the calling
/// thread's mask, which is widened for that long.
pub(crate) fn unbound<T>(start: impl FnOnce() -> T) -> T {
    struct Rebind(CpuSet);
    impl Drop for Rebind {
        fn drop(&mut self) {
            system::bind(self.0);
        }
    }
    let own = system::own();
    let _rebind = Some(reach(own)).filter(|&cpus| cpus != own).map(|cpus| {
        system::bind(cpus);
        Rebind(own)
    });
    start()
}

#[cfg(test)]
mod tests;
