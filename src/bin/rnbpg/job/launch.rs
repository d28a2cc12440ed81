//! What the environment says of how this process was started.

use crate::failure::{Failure, Outcome};

pub struct Launch {
    pub wants_mpi: bool,
    /// Whether `RNBPG_MPI` has settled that.
    pub is_forced: bool,
    /// The processes that Open MPI's launcher, or one that speaks PMI, says it has started.
    ranks: Option<usize>,
    slurm_tasks: usize,
}

impl Launch {
    pub fn read(variable: impl Fn(&str) -> Option<String>) -> Outcome<Self> {
        let number = |name| variable(name)?.parse::<usize>().ok();
        let ranks = number("OMPI_COMM_WORLD_SIZE").or_else(|| number("PMI_SIZE"));
        let is_launched = ranks.map_or_else(|| variable("PMIX_RANK").is_some(), |ranks| ranks > 1);
        let choice = variable("RNBPG_MPI");
        let wants_mpi = match choice.as_deref() {
            None => is_launched,
            Some("0") => false,
            Some("1") => true,
            Some(other) => {
                return Err(Failure::Usage(format!("RNBPG_MPI must be 0 or 1, not {other:?}")));
            }
        };
        // A batch script also has SLURM_NTASKS, though it runs once, as task 0.
        let is_later_task = number("SLURM_PROCID").is_some_and(|task| task > 0);
        let slurm_tasks =
            number("SLURM_STEP_NUM_TASKS").or(number("SLURM_NTASKS").filter(|_| is_later_task));
        Ok(Self {
            wants_mpi,
            is_forced: choice.is_some(),
            ranks,
            slurm_tasks: slurm_tasks.unwrap_or(1),
        })
    }

    /// A warning for a process that has found no others, if it seems to be one of several.
    pub fn doubt(&self, has_mpi: bool) -> Option<String> {
        let cause = match (self.ranks, self.slurm_tasks) {
            _ if self.is_forced && !self.wants_mpi => return None,
            (Some(ranks @ 2..), _) => format!("the launcher started {ranks} ranks"),
            (None, tasks @ 2..) => format!("Slurm started {tasks} tasks"),
            _ if self.wants_mpi && !has_mpi => "an MPI launcher started this".into(),
            _ => return None,
        };
        let cure = match self.ranks {
            _ if !has_mpi => "this build has no MPI (see docs/mpi.md)",
            Some(_) => "use the launcher of the MPI that this was built with",
            None => "give srun --mpi=pmix or --mpi=pmi2",
        };
        Some(format!("{cause}, but each works alone: {cure}. If that is meant, set RNBPG_MPI=0"))
    }
}
