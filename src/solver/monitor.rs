//! Counts a solve's work, shows it to the observer, and decides when it ends.

use std::ops::ControlFlow;
use std::time::Instant;

use super::certificate::Certificate;
use super::{Criterion, Progress, Report, Settings, State, Status};

/// Checks in a row without progress that make a stall.
const PATIENCE: u32 = 6;

pub(crate) type Observer<'a> = &'a mut dyn FnMut(&Progress) -> ControlFlow<()>;
/// Is shown the state between two rounds, when all of it is up to date, and must leave it so.
pub(crate) type Pause<'a> = &'a mut dyn FnMut(&mut State<'_>, Report);

/// The user's objective is (the solver's + shift) / divisor.
#[derive(Clone, Copy)]
pub(crate) struct Units {
    pub divisor: f64,
    pub shift: f64,
}

impl Units {
    fn of(self, objective: f64) -> f64 {
        (objective + self.shift) / self.divisor
    }
}

pub(crate) struct Monitor<'a> {
    pub settings: &'a Settings,
    observer: Observer<'a>,
    pub pause: Option<Pause<'a>>,
    units: Units,
    started: Instant,
    pub iterations: u64,
    pub epochs: f64,
    pub visits: u64,
    /// The running objective, in the solver's units.
    pub objective: f64,
    /// How far steps may raise it again. It is this ceiling that a nonmonotone method must lower.
    pub headroom: f64,
    gap: Option<f64>,
    trace: Vec<Progress>,
    stop: Option<Status>,
    /// The least error and the least value that any check has seen, and checks since either fell.
    least: (f64, f64),
    pub idle_checks: u32,
}

impl<'a> Monitor<'a> {
    pub fn new(
        settings: &'a Settings,
        observer: Observer<'a>,
        units: Units,
        started: Instant,
    ) -> Self {
        Self {
            settings,
            observer,
            pause: None,
            units,
            started,
            iterations: 0,
            epochs: 0.0,
            visits: 0,
            objective: f64::INFINITY,
            headroom: 0.0,
            gap: None,
            trace: Vec::new(),
            stop: None,
            least: (f64::INFINITY, f64::INFINITY),
            idle_checks: 0,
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

    /// Adds a point to the trace, in place of one at the same step.
    pub fn record(&mut self) {
        if self.settings.trace_every.is_some() {
            self.trace.pop_if(|last| last.iterations == self.iterations);
            self.trace.push(self.progress());
        }
    }

    /// Whether to stop, by the limits that cost nothing to check.
    #[inline]
    pub fn is_stopped(&mut self) -> bool {
        let Settings { max_epochs, target_objective, .. } = *self.settings;
        if target_objective.is_some_and(|target| self.units.of(self.objective) <= target) {
            self.stop.get_or_insert(Status::TargetReached);
        } else if max_epochs.is_some_and(|limit| self.epochs >= limit as f64) {
            self.stop.get_or_insert(Status::MaxEpochs);
        }
        self.stop.is_some()
    }

    /// Whether to stop, after asking the clock and the observer too. All processes get one answer.
    pub fn poll(&mut self) -> bool {
        if self.stop.is_some() {
            return true;
        }
        let progress = self.progress();
        let is_cancelled = (self.observer)(&progress).is_break();
        let is_late = self.settings.time_limit.is_some_and(|t| progress.seconds >= t.as_secs_f64());
        match self.settings.ranks.total([is_cancelled, is_late].map(f64::from)) {
            [0.0, 0.0] => {}
            [0.0, _] => self.stop = Some(Status::TimeLimit),
            _ => self.stop = Some(Status::Cancelled),
        }
        self.is_stopped()
    }

    /// The size that the tolerance is relative to. A shifted objective can pass through zero.
    pub(super) fn magnitude(&self, certificate: &Certificate) -> f64 {
        let size = certificate.objective.abs();
        (certificate.objective + self.units.shift).abs().clamp(1e-3 * size, size.max(0.0))
    }

    /// The number that the tolerance bounds.
    pub(super) fn error(&self, certificate: &Certificate) -> f64 {
        match certificate.gap {
            _ if !certificate.objective.is_finite() => f64::INFINITY,
            _ if certificate.is_zero => 0.0,
            Some(gap) => gap / self.magnitude(certificate),
            None => certificate.stationarity.max(f64::EPSILON),
        }
    }

    /// Whether this certificate may be the last.
    pub(super) fn might_end(&mut self, certificate: &Certificate) -> bool {
        self.is_stopped()
            || self.idle_checks > 0
            || self.error(certificate) <= self.settings.tolerance
    }

    /// Takes the gap of the current point, and traces it.
    pub(super) fn note(&mut self, certificate: &Certificate) {
        self.gap = certificate.proven_gap();
        self.record();
    }

    /// Forgets what checks have seen, for a change of problem.
    pub fn judge_afresh(&mut self) {
        (self.least, self.idle_checks) = ((f64::INFINITY, f64::INFINITY), 0);
    }

    /// Takes a fresh certificate, and says why the solve ends if it does. A lack of progress is
    /// held against the solve only if `was_fair_try`.
    pub(super) fn verdict(
        &mut self,
        certificate: &Certificate,
        was_fair_try: bool,
    ) -> Option<Status> {
        self.note(certificate);
        let error = self.error(certificate);
        if error <= self.settings.tolerance && certificate.is_balanced() {
            return Some(Status::Converged);
        }
        let error = error.max(certificate.imbalance);
        let value = certificate.minimised + self.headroom;
        if error < 0.9 * self.least.0 || value < self.least.1 - 8.0 * f64::EPSILON * value.abs() {
            self.least = (error.min(self.least.0), value.min(self.least.1));
            self.idle_checks = 0;
        } else if was_fair_try {
            self.idle_checks += 1;
        }
        self.poll();
        self.stop.or((self.idle_checks >= PATIENCE).then_some(Status::Stalled))
    }

    /// Offers the point that `certificate` is of to whoever keeps checkpoints.
    pub(super) fn offer(&mut self, state: &mut State<'_>, certificate: &Certificate) {
        let Some(pause) = self.pause.take() else { return };
        let (trace, threads) = (std::mem::take(&mut self.trace), state.design.team.size());
        let mut report = self.report(Status::Cancelled, certificate, 0, threads);
        report.gap.take_if(|_| certificate.is_rough);
        pause(state, report);
        (self.trace, self.pause) = (trace, Some(pause));
    }

    pub(super) fn report(
        &mut self,
        status: Status,
        certificate: &Certificate,
        block_size: usize,
        threads: usize,
    ) -> Report {
        self.gap = certificate.proven_gap();
        let Progress { iterations, epochs, seconds, gap, .. } = self.progress();
        Report {
            status,
            criterion: if gap.is_some() { Criterion::Gap } else { Criterion::Stationarity },
            objective: self.units.of(certificate.objective),
            gap,
            stationarity: certificate.stationarity,
            iterations,
            epochs,
            block_size,
            threads,
            seconds,
            trace: std::mem::take(&mut self.trace),
            visits: self.visits,
        }
    }
}
