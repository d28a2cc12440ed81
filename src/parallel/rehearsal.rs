//! Runs a large team's work on one thread and times each part, to tell how it would scale.

use std::cell::Cell;
use std::time::Instant;

/// What the teams of one rehearsal did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rehearsal {
    /// The whole time.
    pub seconds: f64,
    /// The time in jobs that a team shares.
    pub shared_seconds: f64,
    /// The time that those would take if each part went to the first free member.
    pub projected_seconds: f64,
    /// The number of those jobs, after each of which the team meets.
    pub barriers: u64,
    /// The matrix's entries that products read.
    pub entries: u64,
}

thread_local! {
    static CURRENT: Cell<Option<Rehearsal>> = const { Cell::new(None) };
}

impl Rehearsal {
    /// Calls `work`. Its teams have all the members that they ask for, and start no thread.
    pub fn of(work: impl FnOnce()) -> Self {
        CURRENT.set(Some(Self::default()));
        let started = Instant::now();
        work();
        Self { seconds: started.elapsed().as_secs_f64(), ..CURRENT.take().unwrap_or_default() }
    }

    pub(crate) fn is_on() -> bool {
        CURRENT.get().is_some()
    }

    pub(super) fn run(members: usize, parts: usize, job: &dyn Fn(usize)) {
        let mut busy = vec![0.0_f64; members];
        for part in 0..parts {
            let started = Instant::now();
            job(part);
            let first_free = busy.iter_mut().min_by(|a, b| a.total_cmp(b)).expect("a member");
            *first_free += started.elapsed().as_secs_f64();
        }
        Self::update(|own| {
            own.shared_seconds += busy.iter().sum::<f64>();
            own.projected_seconds += busy.iter().copied().fold(0.0, f64::max);
            own.barriers += 1;
        });
    }

    pub(crate) fn count_entries(entries: usize) {
        Self::update(|own| own.entries += entries as u64);
    }

    fn update(change: impl FnOnce(&mut Self)) {
        let mut current = CURRENT.get();
        current.as_mut().map(change);
        CURRENT.set(current);
    }
}
