//! How to solve.

use crate::Backend;
use std::borrow::Cow;
use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::time::Duration;

use super::guard::{Failure, Outcome, guard, rnbpg_code};
use super::pointer::{array, create, free, given, partition, size};
use crate::error::require;
use crate::kernel::fallible;
use crate::{Error, FirstCurvature, Method, Sampling, Settings};

/// RNBPG's step with scaled columns, on working sets, with Newton steps where they pay.
pub const RNBPG_METHOD_AUTO: c_int = 601;
/// The paper's method as written. This and the next two are the reference methods.
pub const RNBPG_METHOD_RNBPG: c_int = 602;
/// Block coordinate descent with the fixed curvature L_i.
pub const RNBPG_METHOD_RBCD: c_int = 603;
/// Block coordinate descent with a monotone line search.
pub const RNBPG_METHOD_RBCD_LS: c_int = 604;

/// Blocks are drawn with replacement, all alike.
pub const RNBPG_SAMPLING_UNIFORM: c_int = 701;
/// Blocks are drawn with replacement, in proportion to L_i.
pub const RNBPG_SAMPLING_LIPSCHITZ: c_int = 702;
/// Each block comes once an epoch, in a new order.
pub const RNBPG_SAMPLING_PERMUTATION: c_int = 703;

/// The paper's first curvature: that of f along the trial step at L_i.
pub const RNBPG_CURVATURE_ALONG_STEP: c_int = 801;
/// Barzilai and Borwein's: that of f along the block's previous step.
pub const RNBPG_CURVATURE_PREVIOUS_STEP: c_int = 802;
/// L_i.
pub const RNBPG_CURVATURE_LIPSCHITZ: c_int = 803;
/// Half of the block's last accepted curvature.
pub const RNBPG_CURVATURE_HALF_OF_LAST: c_int = 804;

/// Whichever back end has measured fastest for each kind and size of product.
pub const RNBPG_BACKEND_AUTO: c_int = 1601;
/// The library's own vector kernels.
pub const RNBPG_BACKEND_NATIVE: c_int = 1602;
/// faer's parallel kernels.
pub const RNBPG_BACKEND_FAER: c_int = 1603;
/// The system's CBLAS, in a build with `-DRNBPG_BLAS=ON`.
pub const RNBPG_BACKEND_BLAS: c_int = 1604;

/// The method, its parameters, and when to stop. Where settings are read, null means the defaults.
pub struct rnbpg_settings(pub(super) Settings);

pub(super) fn or_default(settings: Option<&rnbpg_settings>) -> Cow<'_, Settings> {
    settings.map_or_else(Cow::default, |settings| Cow::Borrowed(&settings.0))
}

/// A copy, which a callback cannot change or free.
pub(super) fn copy_of(settings: &Settings) -> Outcome<Settings> {
    let probabilities = match &settings.sampling {
        Sampling::Probabilities(values) => values.len(),
        _ => 0,
    };
    let members = settings.blocks.as_ref().map_or(0, |blocks| blocks.dimension());
    fallible::require_memory("the settings", 8 * probabilities + 16 * members)?;
    Ok(settings.clone())
}

/// Replaces the settings by what `edit` makes of them, unless a value is then out of range.
pub(super) fn change(
    settings: Option<&mut rnbpg_settings>,
    edit: impl FnOnce(Settings) -> Outcome<Settings>,
) -> rnbpg_code {
    guard(|| {
        let settings = given("settings", settings)?;
        let edited = edit(copy_of(&settings.0)?)?;
        match edited.validate() {
            // A later call may make the choices agree.
            Ok(()) | Err(Error::Unsupported(_)) => settings.0 = edited,
            Err(error) => return Err(error.into()),
        }
        Ok(())
    })
}

fn at_least(name: &'static str, least: i64, value: i64) -> Outcome<usize> {
    require(value >= least, name, &format!("at least {least}"), value)?;
    Ok(usize::try_from(value).unwrap_or(usize::MAX))
}

/// Makes the default settings.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_new(
    settings: Option<&mut MaybeUninit<*mut rnbpg_settings>>,
) -> rnbpg_code {
    create(settings, || Ok(rnbpg_settings(Settings::default())))
}

/// The bound on the duality gap over the objective or, where there is no gap, on the stationarity.
/// Default: 1e-6.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_tolerance(
    settings: Option<&mut rnbpg_settings>,
    tolerance: f64,
) -> rnbpg_code {
    change(settings, |old| Ok(old.tolerance(tolerance)))
}

/// The most threads to use, the caller's included, so 1 starts none. Small problems use fewer.
/// Default: `RNBPG_NUM_THREADS`, `OMP_NUM_THREADS`, `SLURM_CPUS_PER_TASK` or the physical cores.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_threads(
    settings: Option<&mut rnbpg_settings>,
    threads: i64,
) -> rnbpg_code {
    change(settings, |old| Ok(old.threads(at_least("the number of threads", 1, threads)?)))
}

/// Makes solves with equal threads repeat bit for bit. Default: none.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_seed(
    settings: Option<&mut rnbpg_settings>,
    seed: u64,
) -> rnbpg_code {
    change(settings, |old| Ok(old.seed(seed)))
}

/// Stops after this many epochs. Default: none, until converged or stalled.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_max_epochs(
    settings: Option<&mut rnbpg_settings>,
    epochs: i64,
) -> rnbpg_code {
    change(settings, |old| Ok(old.max_epochs(at_least("the limit on epochs", 0, epochs)? as u64)))
}

/// Stops each solve soon after this time. Default: infinity.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_time_limit(
    settings: Option<&mut rnbpg_settings>,
    seconds: f64,
) -> rnbpg_code {
    change(settings, |old| {
        require(seconds >= 0.0, "the time limit", "0 or more", seconds)?;
        Ok(old.time_limit(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)))
    })
}

/// Stops when the objective is at most this, for experiments with a known optimum. Default: none.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_target_objective(
    settings: Option<&mut rnbpg_settings>,
    objective: f64,
) -> rnbpg_code {
    change(settings, |old| Ok(old.target_objective(objective)))
}

/// The algorithm. Default: `RNBPG_METHOD_AUTO`.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_method(
    settings: Option<&mut rnbpg_settings>,
    method: c_int,
) -> rnbpg_code {
    change(settings, |old| match method {
        RNBPG_METHOD_AUTO => Ok(old.method(Method::Auto)),
        RNBPG_METHOD_RNBPG => Ok(old.method(Method::Rnbpg)),
        RNBPG_METHOD_RBCD => Ok(old.method(Method::Rbcd)),
        RNBPG_METHOD_RBCD_LS => Ok(old.method(Method::RbcdLs)),
        _ => Err(Failure::unknown("method", "an RNBPG_METHOD_ constant", method)),
    })
}

/// Who multiplies and factors dense blocks. Default: `RNBPG_BACKEND_AUTO`.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_backend(
    settings: Option<&mut rnbpg_settings>,
    backend: c_int,
) -> rnbpg_code {
    change(settings, |old| match backend {
        RNBPG_BACKEND_AUTO => Ok(old.backend(Backend::Auto)),
        RNBPG_BACKEND_NATIVE => Ok(old.backend(Backend::Native)),
        RNBPG_BACKEND_FAER => Ok(old.backend(Backend::Faer)),
        RNBPG_BACKEND_BLAS => Ok(Backend::Blas.validate().map(|()| old.backend(Backend::Blas))?),
        _ => Err(Failure::unknown("backend", "an RNBPG_BACKEND_ constant", backend)),
    })
}

/// The coordinates in a block, rounded up to whole groups of the penalty. Default: tuned.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_block_size(
    settings: Option<&mut rnbpg_settings>,
    size: i64,
) -> rnbpg_code {
    change(settings, |old| Ok(old.block_size(at_least("the block size", 1, size)?)))
}

/// The most bytes for the Gram matrix and its factor; 0 keeps none. Default: 64 MB or, if that is
/// more, 2 bytes for each entry of a dense matrix.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_gram_limit(
    settings: Option<&mut rnbpg_settings>,
    bytes: i64,
) -> rnbpg_code {
    change(settings, |old| Ok(old.gram_limit(at_least("the Gram limit", 0, bytes)?)))
}

/// A reference method's blocks, as a label of 0 or more for each feature (each sample, for the dual
/// SVM). Blocks are numbered in the order of their labels, and none may split a group.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_settings_set_blocks(
    settings: Option<&mut rnbpg_settings>,
    count: i64,
    blocks: *const i64,
) -> rnbpg_code {
    change(settings, |old| {
        // SAFETY: the caller states this length.
        Ok(old.blocks(unsafe { partition(blocks, count) }?))
    })
}

/// How a reference method draws blocks. Default: `RNBPG_SAMPLING_UNIFORM`.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_sampling(
    settings: Option<&mut rnbpg_settings>,
    sampling: c_int,
) -> rnbpg_code {
    change(settings, |old| match sampling {
        RNBPG_SAMPLING_UNIFORM => Ok(old.sampling(Sampling::Uniform)),
        RNBPG_SAMPLING_LIPSCHITZ => Ok(old.sampling(Sampling::Lipschitz)),
        RNBPG_SAMPLING_PERMUTATION => Ok(old.sampling(Sampling::Permutation)),
        _ => Err(Failure::unknown("sampling", "an RNBPG_SAMPLING_ constant", sampling)),
    })
}

/// Has a reference method draw blocks in proportion to these positive numbers, one for each block.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rnbpg_settings_set_probabilities(
    settings: Option<&mut rnbpg_settings>,
    count: i64,
    probabilities: *const f64,
) -> rnbpg_code {
    change(settings, |old| {
        // SAFETY: the caller states this length.
        let given = unsafe { array("probabilities", probabilities, size("count", count)?) }?;
        Ok(old.sampling(Sampling::Probabilities(fallible::copy("the probabilities", given)?)))
    })
}

/// M: a step must improve on the worst of the last M + 1 objectives. Default: 10.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_memory(
    settings: Option<&mut rnbpg_settings>,
    memory: i64,
) -> rnbpg_code {
    change(settings, |old| Ok(old.memory(at_least("the memory M", 0, memory)?)))
}

/// eta, by which `RNBPG_METHOD_RNBPG` multiplies a refused curvature. Default: 1.1.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_growth(
    settings: Option<&mut rnbpg_settings>,
    growth: f64,
) -> rnbpg_code {
    change(settings, |old| Ok(old.growth(growth)))
}

/// sigma: a reference method's step d must gain sigma/2 |d|^2. Default: 1e-4.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_sufficient_decrease(
    settings: Option<&mut rnbpg_settings>,
    sigma: f64,
) -> rnbpg_code {
    change(settings, |old| Ok(old.sufficient_decrease(sigma)))
}

/// The curvature that `RNBPG_METHOD_RNBPG` tries first. Default: `RNBPG_CURVATURE_ALONG_STEP`.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_first_curvature(
    settings: Option<&mut rnbpg_settings>,
    first_curvature: c_int,
) -> rnbpg_code {
    change(settings, |old| match first_curvature {
        RNBPG_CURVATURE_ALONG_STEP => Ok(old.first_curvature(FirstCurvature::AlongStep)),
        RNBPG_CURVATURE_PREVIOUS_STEP => Ok(old.first_curvature(FirstCurvature::PreviousStep)),
        RNBPG_CURVATURE_LIPSCHITZ => Ok(old.first_curvature(FirstCurvature::Lipschitz)),
        RNBPG_CURVATURE_HALF_OF_LAST => Ok(old.first_curvature(FirstCurvature::HalfOfLast)),
        _ => Err(Failure::unknown(
            "first_curvature",
            "an RNBPG_CURVATURE_ constant",
            first_curvature,
        )),
    })
}

/// The range that the first curvature is clipped to. Default: 1e-8 to 1e8.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_set_curvature_clip(
    settings: Option<&mut rnbpg_settings>,
    lowest: f64,
    highest: f64,
) -> rnbpg_code {
    change(settings, |old| Ok(old.curvature_clip(lowest, highest)))
}

/// Frees settings. Solvers that were made from them have their own copy.
#[unsafe(no_mangle)]
pub extern "C" fn rnbpg_settings_free(settings: Option<Box<rnbpg_settings>>) -> rnbpg_code {
    free(settings)
}
