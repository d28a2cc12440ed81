//! What a solve tells the caller, on its way and at its end.

use std::ffi::{c_int, c_void};
use std::mem::MaybeUninit;
use std::ops::ControlFlow;

use bytemuck::{Pod, Zeroable};

use super::guard::{Failure, Outcome, RNBPG_ERROR_SIZE};
use super::pointer::output;
use crate::{Criterion, Fit, Progress, Report, Status};

/// A path was cancelled before it came to this strength.
#[allow(dead_code, reason = "the status of a report that is all zeros")]
pub const RNBPG_STATUS_NOT_SOLVED: c_int = 0;
/// The certificate meets the tolerance.
pub const RNBPG_STATUS_CONVERGED: c_int = 901;
/// Rounding error leaves no further progress, and the tolerance is not met.
pub const RNBPG_STATUS_STALLED: c_int = 902;
/// The limit on epochs was reached.
pub const RNBPG_STATUS_MAX_EPOCHS: c_int = 903;
/// The limit on time was reached.
pub const RNBPG_STATUS_TIME_LIMIT: c_int = 904;
/// The progress callback asked to stop.
pub const RNBPG_STATUS_CANCELLED: c_int = 905;
/// The objective fell to its target.
pub const RNBPG_STATUS_TARGET_REACHED: c_int = 906;
/// The objective falls for ever as unpenalised coefficients grow, as for separable classes.
pub const RNBPG_STATUS_NO_MINIMUM: c_int = 907;

/// The tolerance bounds the duality gap over the objective.
pub const RNBPG_CRITERION_GAP: c_int = 1001;
/// The tolerance bounds the stationarity: the problem is nonconvex or the caller's own.
pub const RNBPG_CRITERION_STATIONARITY: c_int = 1002;

/// The size of the first version of `rnbpg_report`, which every caller has at least.
const FIRST_REPORT_SIZE: usize = 96;
/// A size beyond this is a mistake, and no later version.
const LARGEST_REPORT_SIZE: usize = 512;

/// The outcome of a solve. Later versions add fields at the end, so calls take its `sizeof` too.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct rnbpg_report {
    /// Why it stopped: an `RNBPG_STATUS_` constant. The best point so far is returned in any case.
    pub status: c_int,
    /// What the tolerance was compared with: an `RNBPG_CRITERION_` constant.
    pub criterion: c_int,
    /// The objective at the returned point; for an SVM, the primal one.
    pub objective: f64,
    /// A bound on how far the objective is above its minimum, or NaN if there is none.
    pub gap: f64,
    /// The size of the proximal step, without units. It is zero at a stationary point.
    pub stationarity: f64,
    /// 0 for a model without one.
    pub intercept: f64,
    /// The lambda or alpha that was used, with a ratio turned into its lambda.
    pub strength: f64,
    /// Coordinates visited over their number; under `RNBPG_METHOD_AUTO`, sweeps of the working set.
    pub epochs: f64,
    /// The time taken. A solver's first solve includes its preparation.
    pub seconds: f64,
    /// Coefficients that are not zero.
    pub nonzeros: i64,
    /// Block steps taken.
    pub iterations: i64,
    /// The block size that was given or chosen.
    pub block_size: i64,
    /// The number of threads chosen.
    pub threads: i64,
    /// Why they are no more: an `RNBPG_THREADS_` constant, which `rnbpg_thread_limit_text` explains.
    pub thread_limit: i64,
}

impl rnbpg_report {
    pub(super) fn new(report: &Report, x: &[f64]) -> Self {
        Self {
            status: match report.status {
                Status::Converged => RNBPG_STATUS_CONVERGED,
                Status::Stalled => RNBPG_STATUS_STALLED,
                Status::MaxEpochs => RNBPG_STATUS_MAX_EPOCHS,
                Status::TimeLimit => RNBPG_STATUS_TIME_LIMIT,
                Status::Cancelled => RNBPG_STATUS_CANCELLED,
                Status::TargetReached => RNBPG_STATUS_TARGET_REACHED,
                Status::NoMinimum => RNBPG_STATUS_NO_MINIMUM,
            },
            criterion: match report.criterion {
                Criterion::Gap => RNBPG_CRITERION_GAP,
                Criterion::Stationarity => RNBPG_CRITERION_STATIONARITY,
            },
            objective: report.objective,
            gap: report.gap.unwrap_or(f64::NAN),
            stationarity: report.stationarity,
            intercept: 0.0,
            strength: 1.0,
            epochs: report.epochs,
            seconds: report.seconds,
            nonzeros: x.iter().filter(|&&x| x != 0.0).count() as i64,
            iterations: report.iterations as i64,
            block_size: report.block_size as i64,
            threads: report.threads as i64,
            thread_limit: super::threads::constant_for(report.thread_limit).into(),
        }
    }

    pub(super) fn of_fit(fit: &Fit) -> Self {
        let (intercept, strength) = (fit.intercept, fit.strength.value());
        Self { intercept, strength, ..Self::new(&fit.report, &fit.coefficients) }
    }
}

/// Room for reports of the size that the caller was compiled with.
pub(super) struct Reports<'a> {
    bytes: &'a mut [MaybeUninit<u8>],
    size: usize,
}

impl Reports<'_> {
    /// # Safety
    /// As [`output`], for `count` reports of `size` bytes.
    pub unsafe fn new(start: *mut rnbpg_report, size: usize, count: usize) -> Outcome<Self> {
        if !(FIRST_REPORT_SIZE..=LARGEST_REPORT_SIZE).contains(&size) {
            let cause = format!("report_size must be sizeof(rnbpg_report), not {size}");
            return Err(Failure(RNBPG_ERROR_SIZE, cause));
        }
        // SAFETY: the same promise.
        let bytes = unsafe { output("report", start.cast(), size.saturating_mul(count)) }?;
        Ok(Self { bytes, size })
    }

    /// Fills the room. Missing reports, and fields that this version does not know, become zero.
    pub fn write(self, reports: impl IntoIterator<Item = rnbpg_report>) {
        self.bytes.fill(MaybeUninit::new(0));
        let known = self.size.min(size_of::<rnbpg_report>());
        for (room, report) in self.bytes.chunks_exact_mut(self.size).zip(reports) {
            room[..known].write_copy_of_slice(&bytemuck::bytes_of(&report)[..known]);
        }
    }
}

/// The state of a solve. Later versions add fields at the end.
#[repr(C)]
pub struct rnbpg_progress {
    /// Which strength of a path is being solved, counting from 0.
    pub position: i64,
    /// Block steps so far.
    pub iterations: i64,
    /// Epochs so far.
    pub epochs: f64,
    /// Time so far.
    pub seconds: f64,
    /// The running objective.
    pub objective: f64,
    /// The duality gap at the last check, or NaN if there is none.
    pub gap: f64,
}

/// Called many times a second during a solve. Returns 0 to go on, and anything else to cancel.
pub type rnbpg_progress_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, progress: *const rnbpg_progress) -> c_int>;

/// A progress callback, if there is one, with its context.
#[derive(Clone, Copy)]
pub(super) struct Observer(pub rnbpg_progress_fn, pub *mut c_void);

impl Observer {
    pub fn tell(self, position: usize, progress: &Progress) -> ControlFlow<()> {
        let Self(Some(callback), context) = self else { return ControlFlow::Continue(()) };
        let progress = rnbpg_progress {
            position: position as i64,
            iterations: progress.iterations as i64,
            epochs: progress.epochs,
            seconds: progress.seconds,
            objective: progress.objective,
            gap: progress.gap.unwrap_or(f64::NAN),
        };
        // SAFETY: the caller gave this function and this context together.
        flow(unsafe { callback(context, &progress) })
    }
}

/// What a callback means by its answer.
pub(super) fn flow(answer: c_int) -> ControlFlow<()> {
    if answer == 0 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
}
