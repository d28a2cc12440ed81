//! Fork and join in well under a microsecond.
//!
//! The calling thread is the team's first member. Its helpers are tasks on a private rayon pool
//! that spin for the next job, and go back to sleep in the pool when none comes. A job is cut into
//! parts whose bounds depend on the team's size alone, so results do not depend on who runs which.
//! The caller takes every part that no helper has claimed: on a busy machine it never waits for a
//! thread that has not started.

use super::{Backend, Rehearsal};
use faer::{MatMut, Par};
use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::constants::{ENTRIES_PER_PART, ENTRIES_PER_SCRATCH_BYTE, HELPER_PATIENCE, SPINS};
use crate::kernel::{touched, zeros};

type Job<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
#[repr(align(128))]
struct Board {
    /// The unclaimed parts, as `front << 32 | back`.
    unclaimed: AtomicU64,
    unfinished: AtomicUsize,
    /// Points to a [`Job`] whenever `unfinished` is not zero.
    job: AtomicPtr<()>,
    helpers: AtomicUsize,
    panicked: AtomicBool,
    /// Sends the helpers back to the pool: for good, or while faer needs its threads.
    dismissed: AtomicBool,
}

impl Board {
    /// Runs one part, if one is left. The caller works from the front and the helpers from the
    /// back, so that the same rows tend to stay in the same core's cache.
    fn work(&self, from_front: bool) -> bool {
        let ends = |parts: u64| ((parts >> 32) as usize, parts as u32 as usize);
        let claim = self.unclaimed.fetch_update(AcqRel, Acquire, |parts| {
            let (front, back) = ends(parts);
            (front < back).then(|| if from_front { parts + (1 << 32) } else { parts - 1 })
        });
        let Ok((front, back)) = claim.map(ends) else { return false };
        // SAFETY: `Team::run` stored the job before it offered the part claimed above, and keeps
        // the job alive until that part is counted as finished below.
        let job = unsafe { *self.job.load(Relaxed).cast::<Job<'_>>() };
        let part = if from_front { front } else { back - 1 };
        if catch_unwind(AssertUnwindSafe(|| job(part))).is_err() {
            self.panicked.store(true, Relaxed);
        }
        self.unfinished.fetch_sub(1, Release);
        true
    }

    fn help(&self) {
        let (mut waits, mut idle_since) = (0, Instant::now());
        while !self.dismissed.load(Relaxed) {
            if self.work(false) {
                waits = 0;
            } else if waits == SPINS {
                idle_since = Instant::now();
            } else if waits > SPINS && idle_since.elapsed() > HELPER_PATIENCE {
                break;
            }
            wait(&mut waits);
        }
        self.helpers.fetch_sub(1, Relaxed);
    }
}

fn wait(waits: &mut u32) {
    *waits = waits.saturating_add(1);
    if *waits <= SPINS { std::hint::spin_loop() } else { std::thread::yield_now() }
}

/// A fixed number of threads, the caller included. Threads start with the first shared job.
pub(crate) struct Team {
    size: usize,
    pub backend: Backend,
    pub is_rehearsing: bool,
    board: Arc<Board>,
    pool: RefCell<Option<rayon::ThreadPool>>,
    process: u32,
    partial_sums: Cell<Vec<f64>>,
}

impl Team {
    pub fn new(size: usize) -> Self {
        Self {
            size: size.max(1),
            backend: Backend::Auto,
            is_rehearsing: Rehearsal::is_on(),
            board: Arc::default(),
            pool: RefCell::default(),
            process: std::process::id(),
            partial_sums: Cell::default(),
        }
    }

    pub fn with_backend(mut self, backend: Backend) -> Self {
        self.backend = backend;
        self
    }

    /// Another team of this size, on this back end.
    pub fn twin(&self) -> Self {
        Self::new(self.size).with_backend(self.backend)
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Starts afresh in the child of a fork, where the pool's threads do not exist.
    pub fn survive_fork(&mut self) {
        if self.process != std::process::id() {
            *self = self.twin();
        }
    }

    /// How many members should share work on this many matrix entries.
    #[inline]
    pub fn members_for(&self, entries: usize) -> usize {
        (entries / ENTRIES_PER_PART).clamp(1, self.size)
    }

    /// How many of so many `members` may each have `bytes` of their own, beside a matrix with this
    /// many entries.
    pub fn with_room(members: usize, bytes: usize, entries: usize) -> usize {
        members.min((entries / ENTRIES_PER_SCRATCH_BYTE / bytes.max(1)).max(2))
    }

    /// The parts for so many `members`, of which each part has sums of `bytes`, beside a matrix with
    /// this many entries. With several parts a member, a slow core delays the others little.
    pub fn parts_for(&self, members: usize, bytes: usize, entries: usize) -> usize {
        let each =
            entries / members / (64 * ENTRIES_PER_PART).max(ENTRIES_PER_SCRATCH_BYTE * bytes);
        members * if members == self.size && members > 1 { each.clamp(1, 8) } else { 1 }
    }

    /// A chunk length for `count` independent items that together touch `entries` entries: several
    /// chunks a member, so that a slow one delays the others little.
    pub fn chunk_for(&self, count: usize, entries: usize) -> usize {
        let parts = match self.members_for(entries) {
            1 => 1,
            members => (entries / (8 * ENTRIES_PER_PART)).clamp(members, 32 * members),
        };
        count.div_ceil(parts).next_multiple_of(4).max(4)
    }

    /// Calls `job` once for each of `0..parts`.
    pub fn run(&self, parts: usize, job: Job<'_>) {
        if parts <= 1 || self.size == 1 {
            return (0..parts).for_each(job);
        } else if self.is_rehearsing {
            return Rehearsal::run(self.size, parts, job);
        }
        let board = &*self.board;
        board.job.store(std::ptr::from_ref(&job).cast_mut().cast(), Relaxed);
        board.unfinished.store(parts, Relaxed);
        board.unclaimed.store(u64::from(u32::try_from(parts).expect("few parts")), Release);
        self.call_helpers();
        while board.work(true) {}
        let mut waits = 0;
        while board.unfinished.load(Acquire) != 0 {
            wait(&mut waits);
        }
        assert!(!board.panicked.load(Relaxed), "a part of a shared job panicked");
    }

    fn call_helpers(&self) {
        let missing = (self.size - 1).saturating_sub(self.board.helpers.load(Relaxed));
        if missing == 0 {
            return;
        }
        self.board.helpers.fetch_add(missing, Relaxed);
        for pool in self.pool(self.size - 1).iter().cycle().take(missing) {
            let board = Arc::clone(&self.board);
            pool.spawn(move || board.help());
        }
    }

    /// A pool of at least so many threads. If the system grants none, the caller does all the work.
    fn pool(&self, threads: usize) -> std::cell::Ref<'_, Option<rayon::ThreadPool>> {
        if self.pool.borrow().as_ref().is_none_or(|pool| pool.current_num_threads() < threads) {
            let build = || rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok();
            self.pool.replace(super::unbound(build));
        }
        self.pool.borrow()
    }

    /// Runs one of faer's parallel routines on the pool. The helpers leave it and the caller sleeps,
    /// so no more threads are busy than the team has.
    pub fn on_pool<R: Send>(&self, job: impl FnOnce(Par) -> R + Send) -> R {
        if self.size == 1 || self.is_rehearsing {
            return job(Par::Seq);
        }
        self.board.dismissed.store(true, Relaxed);
        let par = Par::rayon(self.size);
        let result = match &*self.pool(self.size) {
            Some(pool) => pool.install(|| job(par)),
            None => job(Par::Seq),
        };
        self.board.dismissed.store(false, Relaxed);
        result
    }

    /// Calls `job` on each band of so many rows, with the band's first row.
    pub fn for_bands<T: Send>(
        &self,
        mut rest: MatMut<'_, T>,
        height: usize,
        job: impl Fn(usize, MatMut<'_, T>) + Sync,
    ) {
        let (rows, mut bands) = (rest.nrows(), Vec::new());
        for top in (0..rows).step_by(height) {
            let band;
            (band, rest) = rest.split_at_row_mut(height.min(rows - top));
            bands.push((top, band));
        }
        self.for_chunks(&mut bands, 1, |_, bands| {
            bands.iter_mut().for_each(|(top, band)| job(*top, band.as_mut()));
        });
    }

    /// Calls `job` on each chunk of `items`, with the chunk's place in them.
    pub fn for_chunks<T: Send>(
        &self,
        items: &mut [T],
        chunk: usize,
        job: impl Fn(Range<usize>, &mut [T]) + Sync,
    ) {
        let count = items.len();
        if count <= chunk {
            return job(0..count, items);
        }
        let first = AtomicPtr::new(items.as_mut_ptr());
        self.run(count.div_ceil(chunk), &|part| {
            let range = part * chunk..count.min((part + 1) * chunk);
            // SAFETY: the ranges lie within `items` and are disjoint, and each part runs once.
            let items = unsafe {
                std::slice::from_raw_parts_mut(first.load(Relaxed).add(range.start), range.len())
            };
            job(range, items);
        });
    }

    /// Calls `job` on each of `items`, with its place and one of `spares` to itself. There must be one
    /// of those for each member or for each item.
    ///
    /// Scratch is made by the caller because a helper's fresh pages can cost ten times as much.
    pub fn for_each_with<T: Send, S: Send>(
        &self,
        items: &mut [T],
        spares: &mut [S],
        job: impl Fn(usize, &mut T, &mut S) + Sync,
    ) {
        let spares = Mutex::new(Vec::from_iter(spares));
        let spares = || spares.lock().expect("no member panics while it holds the list");
        self.for_chunks(items, 1, |place, items| {
            let spare = spares().pop().expect("a spare for each member");
            items.iter_mut().for_each(|item| job(place.start, item, spare));
            spares().push(spare);
        });
    }

    /// The results of `job` on consecutive ranges of `0..count`, which together cost `entries`.
    pub fn map<R: Default + Send>(
        &self,
        count: usize,
        entries: usize,
        job: impl Fn(Range<usize>) -> R + Sync,
    ) -> Vec<R> {
        let chunk = self.chunk_for(count, entries);
        let mut results: Vec<R> = (0..count.div_ceil(chunk)).map(|_| R::default()).collect();
        self.for_chunks(&mut results, 1, |part, results| {
            results
                .iter_mut()
                .for_each(|result| *result = job(part.start * chunk..count.min(part.end * chunk)));
        });
        results
    }

    /// Cuts `0..count` into a range for each of `members`, has `job` add each range's terms to a
    /// vector of zeros, and adds those vectors to `total` in a fixed order.
    pub fn add_up(
        &self,
        members: usize,
        count: usize,
        total: &mut [f64],
        job: impl Fn(Range<usize>, &mut [f64]) + Sync,
    ) {
        let length = total.len();
        let stride = length.next_multiple_of(16).max(16);
        let share = count.div_ceil(members).next_multiple_of(8);
        let mut partial_sums = self.partial_sums.take();
        if partial_sums.len() < members * stride {
            partial_sums = touched(zeros(members * stride));
        }
        let used = &mut partial_sums[..members * stride];
        self.for_chunks(used, stride, |place, partial| {
            let start = count.min(place.start / stride * share);
            partial.fill(0.0);
            job(start..count.min(start + share), &mut partial[..length]);
        });
        self.for_chunks(total, self.chunk_for(length, length), |place, total| {
            for partial in used.chunks_exact(stride) {
                total.iter_mut().zip(&partial[place.clone()]).for_each(|(sum, term)| *sum += term);
            }
        });
        self.partial_sums.set(partial_sums);
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        self.board.dismissed.store(true, Relaxed);
        if self.process != std::process::id() {
            // Shutting down would take locks that threads of the parent may have held.
            std::mem::forget(self.pool.take());
        }
    }
}
