//! The job of a build with MPI, which is started only under a launcher.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::sync::OnceLock;

use mpi::datatype::PartitionMut;
use mpi::environment::{Threading, Universe};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use rnbpg::{Processes, Settings, Split};

use crate::failure::Outcome;

struct Job {
    processes: Processes,
    rank: usize,
    count: usize,
}

/// Set only if there are several processes.
static JOB: OnceLock<Job> = OnceLock::new();

thread_local! {
    /// Dropping it waits for all processes. After a panic it must not be dropped, so that the
    /// launcher ends the others.
    static UNIVERSE: Cell<Option<ManuallyDrop<Universe>>> = const { Cell::new(None) };
}

/// MPI's default handler stays, so an error in any of its calls ends the job with MPI's own message.
pub fn start(_is_forced: bool) -> Outcome {
    let Some((universe, _)) = mpi::initialize_with_threading(Threading::Funneled) else {
        return Ok(());
    };
    let world = universe.world();
    UNIVERSE.set(Some(ManuallyDrop::new(universe)));
    if world.size() > 1 {
        let processes = Processes::new(&world)?;
        JOB.get_or_init(|| Job { processes, rank: world.rank() as _, count: world.size() as _ });
    }
    Ok(())
}

pub fn end() {
    drop(UNIVERSE.take().map(ManuallyDrop::into_inner));
}

pub fn rank() -> usize {
    JOB.get().map_or(0, |job| job.rank)
}

pub fn count() -> usize {
    JOB.get().map_or(1, |job| job.count)
}

/// The values of all processes, in the order of their ranks.
pub fn gather(own: &[f64]) -> Vec<f64> {
    if count() == 1 {
        return own.to_vec();
    }
    let (world, mut lengths) = (SimpleCommunicator::world(), vec![0_u64; count()]);
    world.all_gather_into(&(own.len() as u64), &mut lengths[..]);
    let narrow = |number: u64| i32::try_from(number).expect("fewer than 2^31 rows");
    let start = |end: &mut u64, &length: &u64| Some(std::mem::replace(end, *end + length));
    let starts = Vec::from_iter(lengths.iter().scan(0, start).map(narrow));
    let mut all = vec![0.0; lengths.iter().sum::<u64>() as usize];
    let lengths = Vec::from_iter(lengths.into_iter().map(narrow));
    world.all_gather_varcount_into(own, &mut PartitionMut::new(&mut all[..], lengths, starts));
    all
}

/// `settings` for all processes together.
pub fn settings(settings: Settings, split: Split) -> Settings {
    match JOB.get() {
        Some(job) => settings.processes(&job.processes.clone().split(split)),
        None => settings,
    }
}

/// The library's rounds and bytes so far.
pub fn traffic() -> Option<[u64; 2]> {
    JOB.get().map(|job| job.processes.traffic()).map(|sent| [sent.rounds, sent.bytes])
}
