//! The progress bar. It shows on a terminal alone, and only once work has gone on for a while.

use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rnbpg::{Advance, Progress};

use crate::interrupt::Listener;
use crate::text::number;

const DELAY: Duration = Duration::from_millis(300);
const REDRAW_EVERY: Duration = Duration::from_millis(100);
const LENGTH: u64 = 1000;

/// An observer of solves, which passes Ctrl-C on to them until it is dropped. That clears the bar.
pub struct Watcher {
    tolerance: f64,
    bar: Option<ProgressBar>,
    /// None if there is no terminal.
    next_draw: Option<Instant>,
    started: Instant,
    listener: Listener,
}

impl Watcher {
    pub fn new(tolerance: f64) -> Self {
        let started = Instant::now();
        let next_draw = std::io::stderr().is_terminal().then(|| started + DELAY);
        Self { tolerance, bar: None, next_draw, started, listener: Listener }
    }

    /// For a run of many solves.
    pub fn observe(&mut self, advance: &Advance) -> ControlFlow<()> {
        self.show(advance.finished, advance.total, advance.current.as_ref())
    }

    /// For a single solve.
    pub fn observe_one(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.show(0, 1, Some(progress))
    }

    fn show(
        &mut self,
        finished: usize,
        total: usize,
        current: Option<&Progress>,
    ) -> ControlFlow<()> {
        let gap = current.and_then(|now| Some(now.gap? / now.objective.abs()));
        // The share of the gap's digits that are gone.
        let digits = gap.map_or(0.0, |gap| gap.ln() / self.tolerance.max(f64::EPSILON).ln());
        self.observe_share((finished as f64 + digits.clamp(0.0, 1.0)) / total as f64, || {
            let parts = [
                (total > 1).then(|| format!("{finished} of {total} fits")),
                current.map(|now| format!("epoch {:.0}", now.epochs)),
                current.map(|now| format!("objective {}", number(now.objective, 7))),
                gap.map(|gap| format!("relative gap {gap:.1e}")),
            ];
            parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
        })
    }

    /// For work that knows which `share` of it is done.
    pub fn observe_share(
        &mut self,
        share: f64,
        message: impl FnOnce() -> String,
    ) -> ControlFlow<()> {
        if self.next_draw.is_some_and(|due| Instant::now() >= due) {
            self.next_draw = Some(Instant::now() + REDRAW_EVERY);
            let bar = self.bar.get_or_insert_with(|| {
                styled(ProgressBar::new(LENGTH), "{elapsed:>4} [{bar:20}] {wide_msg}")
                    .with_elapsed(self.started.elapsed())
            });
            bar.set_message(message());
            bar.set_position((share * LENGTH as f64) as u64);
        }
        self.listener.poll()
    }
}

/// Does `work`, which cannot say how far it is, under a spinner.
pub fn waiting<T>(activity: &'static str, work: impl FnOnce() -> T) -> T {
    let _spinner = std::io::stderr().is_terminal().then(|| {
        let spinner = styled(ProgressBar::new_spinner(), "{elapsed:>4} {spinner} {msg}");
        spinner.enable_steady_tick(DELAY);
        spinner.with_message(activity)
    });
    work()
}

fn styled(bar: ProgressBar, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).expect("a valid template");
    bar.with_style(style.progress_chars("=> ")).with_finish(ProgressFinish::AndClear)
}
