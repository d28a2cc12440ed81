//! Long independent jobs on threads of their own, watched from the calling thread.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// How often the observer is called: often enough for a progress bar and for Ctrl-C.
const WATCH_EVERY: Duration = Duration::from_millis(20);

/// Runs `job` for each of `0..count`, `workers` at a time, and returns the results in order.
///
/// A job gets a function to poll, which breaks once `observer` has broken or another job has failed.
/// Only this thread calls `observer`. With one worker, or if no thread starts, it does the jobs too.
pub(crate) fn supervise<T: Send, E: Send>(
    count: usize,
    workers: usize,
    job: impl Fn(usize, &mut dyn FnMut() -> ControlFlow<()>) -> Result<T, E> + Sync,
    mut observer: impl FnMut() -> ControlFlow<()>,
) -> Result<Vec<T>, E> {
    let (next, is_stopped) = (AtomicUsize::new(0), AtomicBool::new(false));
    let claim = || Some(next.fetch_add(1, Relaxed)).filter(|&index| index < count);
    let poll = || match is_stopped.load(Relaxed) {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let mut watch = || {
        if poll().is_continue() && observer().is_break() {
            is_stopped.store(true, Relaxed);
        }
        poll()
    };
    let attempt = |index, poll: &mut dyn FnMut() -> ControlFlow<()>| {
        (index, job(index, poll).inspect_err(|_| is_stopped.store(true, Relaxed)))
    };
    let mut results = Vec::with_capacity(count);
    std::thread::scope(|scope| {
        let (sender, receiver) = mpsc::channel();
        for _ in 0..if workers > 1 { workers } else { 0 } {
            let sender = sender.clone();
            let work = move || {
                while let Some(index) = claim() {
                    let _ = sender.send(attempt(index, &mut { poll }));
                }
            };
            let _ = super::unbound(|| std::thread::Builder::new().spawn_scoped(scope, work));
        }
        drop(sender);
        loop {
            match receiver.recv_timeout(WATCH_EVERY) {
                Ok(result) => results.push(result),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            let _ = watch();
        }
    });
    while let Some(index) = claim() {
        results.push(attempt(index, &mut watch));
    }
    results.sort_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}
