//! The one loop, and the strategies that it drives.
//!
//! `step` is the paper's iteration. [`Epochs`] repeats it over all coordinates, as the reference
//! methods do, and [`ProxNewton`] on a quadratic model over a working set. Where the penalty has no
//! kink, [`Newton`] and [`Multipliers`] step on all coordinates at once, as [`QuasiNewton`] does
//! where there are only products with A.

mod budget;
mod custom;
mod epochs;
mod gathered;
mod interior;
mod joint;
mod layout;
mod multipliers;
mod newton;
mod order;
mod prox_newton;
mod quasi_newton;
mod report;
mod sample_epochs;
mod sample_steps;
mod settings;
mod stall;
mod step;
#[cfg(test)]
mod tests;
mod threads;
mod window;

pub(crate) use budget::{Budget, Observer, Units};
pub use custom::{Minimum, minimize, minimize_observed};
pub(crate) use epochs::Epochs;
pub(crate) use gathered::Gathered;
pub(crate) use interior::InteriorRounds;
pub(crate) use joint::JointRounds;
pub(crate) use multipliers::Multipliers;
pub(crate) use newton::Newton;
pub(crate) use prox_newton::ProxNewton;
pub(crate) use quasi_newton::QuasiNewton;
pub use report::{Criterion, Progress, Report};
pub(crate) use sample_steps::SampleSteps;
pub use settings::{FirstCurvature, Method, Sampling, Settings};

pub use crate::certify::Status;
use crate::certify::{Certificate, Estimate, accept};
use crate::error::Result;
use crate::penalty::Structure;
use crate::problem::Problem;
use stall::{Best, Stall};

/// A way to lower F. It never decides that a solve has converged.
pub(crate) trait Strategy<P: ?Sized> {
    /// Starts a solve. What it has learnt of f in earlier ones may stay.
    fn begin(&mut self, _penalty: &dyn Structure, _settings: &Settings) {}

    /// Moves x for about as long as an estimate is worth.
    fn advance(
        &mut self,
        problem: &mut P,
        turn: Turn<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Outcome>;

    fn block_size(&self) -> usize;

    /// The value that the observer is shown.
    fn progress(&self, certificate: &Certificate) -> f64 {
        certificate.objective
    }
}

/// What the loop knows when it calls a strategy.
pub(crate) struct Turn<'a> {
    pub penalty: &'a dyn Structure,
    pub estimate: Estimate,
    /// Turns in a row that brought no progress.
    pub idle_checks: u32,
}

/// What a strategy says of its turn.
#[derive(Clone, Copy, Default)]
pub(crate) struct Outcome {
    /// Whether some coordinates had no chance to move, so that a lack of progress means nothing.
    pub is_incomplete: bool,
    /// Whether it believes that the tolerance is met, whatever an estimate may say.
    pub wants_check: bool,
    /// How far steps may raise F again. It is this ceiling that a nonmonotone method must lower.
    pub headroom: f64,
}

/// Is shown the problem between two turns, when all of it is up to date, and must leave it so.
pub(crate) type CheckpointHook<'a, P> = &'a mut dyn FnMut(&P, Report);

/// Minimises the problem's f plus `penalty` from its current point.
pub(crate) fn solve<P: Problem + ?Sized>(
    problem: &mut P,
    penalty: &dyn Structure,
    strategy: &mut dyn Strategy<P>,
    budget: &mut Budget<'_>,
    mut checkpoint: Option<CheckpointHook<'_, P>>,
) -> Result<Report> {
    let tolerance = budget.tolerance();
    let (mut stall, mut best, mut outcome) = (Stall::new(), Best::default(), Outcome::default());
    problem.start(penalty, None);
    strategy.begin(penalty, budget.settings);
    let (status, mut exact) = loop {
        let mut estimate = problem.estimate(penalty)?;
        if tolerance.may_be_met(&estimate) || outcome.wants_check || stall.is_suspected() {
            let exact = problem.check(penalty, tolerance, budget)?;
            match accept(&exact, tolerance) {
                Some(status) => break (status, exact),
                None => estimate = exact.into_estimate(),
            }
        }
        let certificate = estimate.certificate;
        budget.note(strategy.progress(&certificate), &certificate);
        let stalled = stall.observe(&certificate, tolerance, outcome);
        if let Some(status) = budget.poll().or(stalled) {
            let exact = problem.check(penalty, tolerance, budget)?;
            break (accept(&exact, tolerance).unwrap_or(status), exact);
        }
        best.offer(certificate.minimised, || problem.iterate());
        if let Some(save) = &mut checkpoint {
            save(problem, budget.interim_report(&certificate, problem.threads()));
        }
        let turn = Turn { penalty, estimate, idle_checks: stall.idle_checks };
        outcome = strategy.advance(problem, turn, budget)?;
        problem.distrust(penalty, stall.idle_checks);
    };
    budget.note(strategy.progress(exact.certificate()), exact.certificate());
    if let Some(point) = best.instead_of(exact.certificate().minimised, status) {
        problem.start(penalty, Some(point));
        exact = problem.check(penalty, tolerance, budget)?;
    }
    Ok(budget.report(status, &exact, strategy.block_size(), problem.threads()))
}
