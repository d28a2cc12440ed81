//! The paper's general problem, for the caller's own f and Ψ.

use std::ffi::c_void;
use std::mem::MaybeUninit;

use super::guard::{guard, rnbpg_code};
use super::pointer::{array, create, free, given, length, output, partition, size};
use super::report::{Observer, Reports, rnbpg_progress_fn, rnbpg_report};
use super::settings::{copy_of, or_default, rnbpg_settings};
use crate::kernel::fallible;
use crate::{Partition, Penalty, Smooth, minimize_observed};

/// Moves to `x`, computing everything that is kept afresh, and returns f(x).
pub type rnbpg_reset_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, dimension: i64, x: *const f64) -> f64>;
/// Writes the partial derivatives for the `size` coordinates in `block`, which count from 0.
pub type rnbpg_gradient_fn = Option<
    unsafe extern "C" fn(context: *mut c_void, size: i64, block: *const i64, gradient: *mut f64),
>;
/// Returns f(x + d) - f(x) for the d that is `step` on `block`, and stays at x. Compute the change
/// itself: near a solution, the difference of two whole values is mostly rounding error.
pub type rnbpg_trial_fn = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        size: i64,
        block: *const i64,
        gradient: *const f64,
        step: *const f64,
    ) -> f64,
>;
/// Moves by the step of the last trial.
pub type rnbpg_accept_fn = Option<
    unsafe extern "C" fn(context: *mut c_void, size: i64, block: *const i64, step: *const f64),
>;
/// Returns a Lipschitz constant of the gradient on `block`, or a negative number if none is known.
pub type rnbpg_lipschitz_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, size: i64, block: *const i64) -> f64>;

/// Returns the penalty of one group, which is infinite where a constraint is broken.
pub type rnbpg_value_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, group: i64, size: i64, x: *const f64) -> f64>;
/// Replaces `point` by a global minimiser over s of curvature/2 |s - point|^2 + the group's penalty.
pub type rnbpg_prox_fn = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        group: i64,
        curvature: f64,
        size: i64,
        point: *mut f64,
    ),
>;
/// Returns the group's penalty at `to`, less its penalty at `from`.
pub type rnbpg_change_fn = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        group: i64,
        size: i64,
        from: *const f64,
        to: *const f64,
    ) -> f64,
>;

/// The caller's smooth function f, convex or not, which keeps track of the current point x.
#[derive(Clone)]
pub struct rnbpg_smooth {
    dimension: usize,
    reset: rnbpg_reset_fn,
    gradient: rnbpg_gradient_fn,
    trial: rnbpg_trial_fn,
    accept: rnbpg_accept_fn,
    lipschitz: rnbpg_lipschitz_fn,
    context: *mut c_void,
    block: Vec<i64>,
}

/// The caller's penalty, convex or not: a sum over groups of coordinates.
pub struct rnbpg_penalty {
    value: rnbpg_value_fn,
    prox: rnbpg_prox_fn,
    change: rnbpg_change_fn,
    context: *mut c_void,
    groups: Option<Partition>,
}

const CHECKED: &str = "a callback that was checked when its handle was made";

impl rnbpg_smooth {
    /// The size and the start of a block, in C's integers.
    fn lend(&mut self, block: &[usize]) -> (i64, *const i64) {
        self.block.clear();
        self.block.extend(block.iter().map(|&coordinate| coordinate as i64));
        (block.len() as i64, self.block.as_ptr())
    }
}

impl Smooth for rnbpg_smooth {
    fn dimension(&self) -> usize {
        self.dimension
    }

    fn reset(&mut self, x: &[f64]) -> f64 {
        // SAFETY: the callback gets its own context, and arrays of the length that it is told.
        unsafe { self.reset.expect(CHECKED)(self.context, x.len() as i64, x.as_ptr()) }
    }

    fn gradient(&mut self, block: &[usize], out: &mut [f64]) {
        let (size, block) = self.lend(block);
        // SAFETY: as in `reset`.
        unsafe { self.gradient.expect(CHECKED)(self.context, size, block, out.as_mut_ptr()) }
    }

    fn trial(&mut self, block: &[usize], gradient: &[f64], step: &[f64]) -> f64 {
        let ((size, block), trial) = (self.lend(block), self.trial.expect(CHECKED));
        // SAFETY: as in `reset`.
        unsafe { trial(self.context, size, block, gradient.as_ptr(), step.as_ptr()) }
    }

    fn accept(&mut self, block: &[usize], step: &[f64]) {
        let (size, block) = self.lend(block);
        // SAFETY: as in `reset`.
        unsafe { self.accept.expect(CHECKED)(self.context, size, block, step.as_ptr()) }
    }

    fn lipschitz(&mut self, block: &[usize]) -> Option<f64> {
        let (lipschitz, (size, block)) = (self.lipschitz?, self.lend(block));
        // SAFETY: as in `reset`.
        let constant = unsafe { lipschitz(self.context, size, block) };
        (constant >= 0.0 && constant.is_finite()).then_some(constant)
    }
}

impl Penalty for rnbpg_penalty {
    fn groups(&self) -> Option<&Partition> {
        self.groups.as_ref()
    }

    fn value(&self, group: usize, x: &[f64]) -> f64 {
        let value = self.value.expect(CHECKED);
        // SAFETY: the callback gets its own context, and arrays of the length that it is told.
        unsafe { value(self.context, group as i64, x.len() as i64, x.as_ptr()) }
    }

    fn prox(&self, group: usize, curvature: f64, point: &mut [f64]) {
        let (prox, size) = (self.prox.expect(CHECKED), point.len() as i64);
        // SAFETY: as in `value`.
        unsafe { prox(self.context, group as i64, curvature, size, point.as_mut_ptr()) }
    }

    fn change(&self, group: usize, from: &[f64], to: &[f64]) -> f64 {
        let Some(change) = self.change else {
            return self.value(group, to) - self.value(group, from);
        };
        // SAFETY: as in `value`.
        unsafe { change(self.context, group as i64, to.len() as i64, from.as_ptr(), to.as_ptr()) }
    }
}

/// Describes f in `dimension` coordinates. A solve calls `reset`, then for each step `gradient`, some
/// `trial`s on the same block, and perhaps `accept` for the last of them. `lipschitz` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_smooth_new(
    dimension: i64,
    reset: rnbpg_reset_fn,
    gradient: rnbpg_gradient_fn,
    trial: rnbpg_trial_fn,
    accept: rnbpg_accept_fn,
    lipschitz: rnbpg_lipschitz_fn,
    context: *mut c_void,
    smooth: Option<&mut MaybeUninit<*mut rnbpg_smooth>>,
) -> rnbpg_code {
    create(smooth, || {
        given("reset", reset)?;
        given("gradient", gradient)?;
        given("trial", trial)?;
        given("accept", accept)?;
        let (dimension, block) = (size("dimension", dimension)?, Vec::new());
        Ok(rnbpg_smooth { dimension, reset, gradient, trial, accept, lipschitz, context, block })
    })
}

/// Frees the handle, and not its context.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_smooth_free(smooth: Option<Box<rnbpg_smooth>>) -> rnbpg_code {
    free(smooth)
}

/// Describes a penalty in which coordinate j is group j. `change` may be null, but tight tolerances
/// need one that does not subtract whole values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_penalty_new(
    value: rnbpg_value_fn,
    prox: rnbpg_prox_fn,
    change: rnbpg_change_fn,
    context: *mut c_void,
    penalty: Option<&mut MaybeUninit<*mut rnbpg_penalty>>,
) -> rnbpg_code {
    create(penalty, || {
        given("value", value)?;
        given("prox", prox)?;
        Ok(rnbpg_penalty { value, prox, change, context, groups: None })
    })
}

/// Gives each coordinate a label of 0 or more. Equal labels form a group, and groups are numbered
/// from 0 in the order of their labels.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_penalty_set_groups(
    penalty: Option<&mut rnbpg_penalty>,
    count: i64,
    groups: *const i64,
) -> rnbpg_code {
    guard(|| {
        // SAFETY: the caller states this length.
        let groups = unsafe { partition(groups, count) }?;
        given("penalty", penalty)?.groups = Some(groups);
        Ok(())
    })
}

/// Frees the handle, and not its context.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_penalty_free(penalty: Option<Box<rnbpg_penalty>>) -> rnbpg_code {
    free(penalty)
}

/// Minimises f + penalty on the calling thread. `x` holds the start, and then the answer, which is
/// a local one. `progress` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_minimize(
    smooth: Option<&rnbpg_smooth>,
    penalty: Option<&rnbpg_penalty>,
    settings: Option<&rnbpg_settings>,
    progress: rnbpg_progress_fn,
    context: *mut c_void,
    dimension: i64,
    x: *mut f64,
    report: *mut rnbpg_report,
    report_size: usize,
) -> rnbpg_code {
    guard(|| {
        let (mut f, penalty) = (given("smooth", smooth)?.clone(), given("penalty", penalty)?);
        let dimension = length("x", f.dimension, dimension)?;
        // SAFETY: the caller states these sizes. Callbacks may keep their point in `x`, so it is
        // borrowed only before and after the solve.
        let (start, room) =
            unsafe { (array("x", x, dimension)?, Reports::new(report, report_size, 1)?) };
        let start = fallible::copy("the starting point", start)?;
        let (settings, observer) = (copy_of(&or_default(settings))?, Observer(progress, context));
        let minimum =
            minimize_observed(&mut f, penalty, &start, &settings, |now| observer.tell(0, now))?;
        // SAFETY: as above.
        unsafe { output("x", x, dimension) }?.write_copy_of_slice(&minimum.x);
        room.write([rnbpg_report::new(&minimum.report, &minimum.x)]);
        Ok(())
    })
}
