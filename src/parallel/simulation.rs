//! Threads that stand in for processes in tests. Calls that do not match panic, where MPI would hang.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use super::ranks::{Collective, Ranks, Split};

type Message = (&'static str, Vec<f64>);

struct Simulated {
    rank: usize,
    rounds: AtomicU64,
    /// A channel to and from each rank, this one included.
    outboxes: Vec<Sender<Message>>,
    inboxes: Mutex<Vec<Receiver<Message>>>,
}

impl Simulated {
    fn reduce(&self, name: &'static str, values: &mut [f64], combine: fn(f64, f64) -> f64) {
        self.rounds.fetch_add(1, Relaxed);
        for outbox in &self.outboxes {
            outbox.send((name, values.to_vec())).expect("a rank left before this call");
        }
        for (rank, inbox) in self.inboxes.lock().unwrap().iter().enumerate() {
            let (called, theirs) = inbox.recv().expect("a rank left before this call");
            assert_eq!((called, theirs.len()), (name, values.len()), "rank {rank} is elsewhere");
            for (value, other) in values.iter_mut().zip(theirs) {
                *value = if rank == 0 { other } else { combine(*value, other) };
            }
        }
    }
}

impl Collective for Simulated {
    fn rank(&self) -> usize {
        self.rank
    }

    fn count(&self) -> usize {
        self.outboxes.len()
    }

    fn rounds(&self) -> u64 {
        self.rounds.load(Relaxed)
    }

    fn sum(&self, values: &mut [f64]) {
        self.reduce("sum", values, |a, b| a + b);
    }

    fn max(&self, values: &mut [f64]) {
        self.reduce("max", values, f64::max);
    }
}

/// Runs `job` as each of `count` ranks, and returns their results in order.
pub(crate) fn simulate<T: Send>(
    count: usize,
    split: Split,
    job: impl Fn(Ranks) -> T + Sync,
) -> Vec<T> {
    let mut outboxes = vec![Vec::new(); count];
    let mut open = |_| {
        let (senders, receivers): (Vec<_>, Vec<_>) = (0..count).map(|_| channel()).unzip();
        outboxes.iter_mut().zip(senders).for_each(|(own, sender)| own.push(sender));
        Mutex::new(receivers)
    };
    let inboxes: Vec<_> = (0..count).map(&mut open).collect();
    std::thread::scope(|scope| {
        let start = |(rank, (outboxes, inboxes))| {
            let ranks = Ranks(Some((
                Arc::new(Simulated { rank, rounds: 0.into(), outboxes, inboxes }),
                split,
            )));
            scope.spawn(|| job(ranks))
        };
        let threads: Vec<_> = outboxes.into_iter().zip(inboxes).enumerate().map(start).collect();
        threads.into_iter().map(|thread| thread.join().expect("a rank panicked")).collect()
    })
}

#[test]
#[should_panic = "a rank panicked"]
fn a_call_that_one_rank_skips_is_noticed() {
    simulate(2, Split::Rows, |ranks| ranks.is_first() && ranks.any(true));
}
