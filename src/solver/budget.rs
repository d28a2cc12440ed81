//! Counts a solve's work against its limits, and shows it to the observer and the trace.

use crate::backend::SerialBlas;
use std::ops::ControlFlow;
use std::time::Instant;

use super::{Criterion, Progress, Report, Settings};
use crate::certify::{Certificate, Exact, Status, Tolerance};
use crate::tune::Meter;

/// Modelled nanoseconds of work between two polls of the observer and the clock.
const POLL_EVERY: f64 = 2e6;

pub(crate) type Observer<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;

/// The user's objective is (the solver's + shift) / divisor.
#[derive(Clone, Copy)]
pub(crate) struct Units {
    pub divisor: f64,
    pub shift: f64,
}

impl Units {
    pub const PLAIN: Self = Self { divisor: 1.0, shift: 0.0 };

    fn of(self, objective: f64) -> f64 {
        (objective + self.shift) / self.divisor
    }
}

pub(crate) struct Budget<'a> {
    pub settings: &'a Settings,
    observer: Observer<'a>,
    units: Units,
    started: Instant,
    pub iterations: u64,
    pub epochs: f64,
    pub visits: u64,
    /// The modelled nanoseconds so far, at the last poll, and at which the solve counts as stalled.
    pub work: f64,
    polled_at: f64,
    ration: f64,
    /// The tolerance of a solve that only serves the one that is asked for.
    pub inner_tolerance: Option<f64>,
    /// The share of the tolerance that the solver may use. The rest is for its caller's rounding.
    pub share: f64,
    /// The running objective and the last gap, in the solver's units.
    pub objective: f64,
    gap: Option<f64>,
    trace: Vec<Progress>,
    /// Why the solve is to end.
    pub stop: Option<Status>,
    /// All products are formed under a budget.
    _serial_blas: SerialBlas,
}

impl<'a> Budget<'a> {
    pub fn new(
        settings: &'a Settings,
        observer: Observer<'a>,
        units: Units,
        started: Instant,
    ) -> Self {
        Self {
            settings,
            observer,
            units,
            started,
            iterations: 0,
            epochs: 0.0,
            visits: 0,
            work: 0.0,
            polled_at: 0.0,
            ration: f64::INFINITY,
            inner_tolerance: None,
            share: 1.0,
            objective: f64::INFINITY,
            gap: None,
            trace: Vec::new(),
            stop: None,
            _serial_blas: SerialBlas::hold(settings.backend),
        }
    }

    pub fn tolerance(&self) -> Tolerance {
        Tolerance {
            relative: self.share * self.inner_tolerance.unwrap_or(self.settings.tolerance),
            shift: self.units.shift,
        }
    }

    /// Has the solve end as stalled after so much more work, and forgets an earlier such ending.
    pub fn ration(&mut self, work: f64) {
        self.ration = self.work + work;
        self.stop.take_if(|status| *status == Status::Stalled);
    }

    /// Goes on with the trace that a report has taken.
    pub fn resume_trace(&mut self, report: &Report) {
        self.trace.clone_from(&report.trace);
    }

    /// Counts an epoch of so many steps on single coordinates.
    pub(super) fn count_steps(&mut self, steps: usize) {
        self.iterations += steps as u64;
        self.epochs += 1.0;
        self.visits += steps as u64;
    }

    /// Counts products with all of so many coordinates, each as a step and an epoch.
    pub(super) fn count_passes(&mut self, passes: u32, coordinates: usize) {
        self.iterations += u64::from(passes);
        self.epochs += f64::from(passes);
        self.visits += u64::from(passes) * coordinates as u64;
        if let Some(limit) = self.settings.max_epochs {
            self.epochs = self.epochs.min(limit as f64);
        }
    }

    /// Whether to stop, by the limits that cost nothing to check.
    #[inline]
    pub fn is_spent(&mut self) -> bool {
        let Settings { max_epochs, target_objective, .. } = *self.settings;
        if target_objective.is_some_and(|target| self.units.of(self.objective) <= target) {
            self.stop.get_or_insert(Status::TargetReached);
        } else if max_epochs.is_some_and(|limit| self.epochs >= limit as f64) {
            self.stop.get_or_insert(Status::MaxEpochs);
        } else if self.work > self.ration {
            self.stop.get_or_insert(Status::Stalled);
        }
        self.stop.is_some()
    }

    /// Why to stop, after asking the clock and the observer too. All processes get one answer.
    pub fn poll(&mut self) -> Option<Status> {
        if self.stop.is_some() {
            return self.stop;
        }
        self.polled_at = self.work;
        let progress = self.progress();
        let is_cancelled = (self.observer)(&progress).is_break();
        let is_late = self.settings.time_limit.is_some_and(|t| progress.seconds >= t.as_secs_f64());
        match self.settings.ranks.total([is_cancelled, is_late].map(f64::from)) {
            // The solve's caller returns the failure in place of this status.
            _ if self.settings.ranks.failure().is_some() => self.stop = Some(Status::Cancelled),
            [0.0, 0.0] => {}
            [0.0, _] => self.stop = Some(Status::TimeLimit),
            _ => self.stop = Some(Status::Cancelled),
        }
        self.is_spent();
        self.stop
    }

    /// Takes the figures of the current point, and traces them.
    pub(super) fn note(&mut self, objective: f64, certificate: &Certificate) {
        // The gap of another problem says nothing of this one.
        let gap = certificate
            .proven_gap()
            .map(|gap| if self.inner_tolerance.is_some() { objective } else { gap });
        (self.objective, self.gap) = (objective, gap);
        self.record();
    }

    /// Adds a point to the trace, in place of one at the same step.
    pub fn record(&mut self) {
        if self.settings.trace_every.is_some() {
            self.trace.pop_if(|last| last.iterations == self.iterations);
            self.trace.push(self.progress());
        }
    }

    fn progress(&self) -> Progress {
        Progress {
            iterations: self.iterations,
            epochs: self.epochs,
            seconds: self.started.elapsed().as_secs_f64(),
            objective: self.units.of(self.objective),
            gap: self.gap.map(|gap| gap / self.units.divisor),
        }
    }

    /// The report of an unfinished solve. An estimate proves no gap, so it has none.
    pub(super) fn interim_report(&self, certificate: &Certificate, threads: usize) -> Report {
        let Progress { iterations, epochs, seconds, gap, .. } = self.progress();
        Report {
            status: Status::Cancelled,
            criterion: if gap.is_some() { Criterion::Gap } else { Criterion::Stationarity },
            objective: self.units.of(certificate.objective),
            gap: None,
            stationarity: certificate.stationarity,
            iterations,
            epochs,
            block_size: 0,
            threads,
            backend: self.settings.backend,
            thread_limit: self.settings.thread_limit,
            seconds,
            trace: Vec::new(),
            visits: self.visits,
        }
    }

    pub(super) fn report(
        &mut self,
        status: Status,
        exact: &Exact,
        block_size: usize,
        threads: usize,
    ) -> Report {
        let gap = exact.certificate().proven_gap().map(|gap| gap / self.units.divisor);
        let trace = std::mem::take(&mut self.trace);
        Report {
            status,
            gap,
            block_size,
            trace,
            ..self.interim_report(exact.certificate(), threads)
        }
    }
}

impl Meter for Budget<'_> {
    fn charge(&mut self, nanoseconds: f64) -> Option<()> {
        self.work += nanoseconds;
        // Among processes a poll is a round of messages.
        let every = if self.settings.ranks.count() > 1 { 10.0 * POLL_EVERY } else { POLL_EVERY };
        let is_due = self.work > self.polled_at + every;
        (!if is_due { self.poll().is_some() } else { self.is_spent() }).then_some(())
    }
}
