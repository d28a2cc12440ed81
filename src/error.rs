//! What bad input looks like. A solve that merely stops early is a [`Status`](crate::Status).

/// Input that the library refuses, with its cause. Positions count from zero.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two sizes that must agree do not.
    #[error("{what}: expected {expected} values, found {found}")]
    #[non_exhaustive]
    Shape {
        /// The input of the wrong size.
        what: &'static str,
        /// The size that the rest of the problem implies.
        expected: usize,
        /// The size that was given.
        found: usize,
    },
    /// A NaN or an infinity where a number is needed.
    #[error("{0} is NaN or infinite")]
    NotFinite(String),
    /// A setting outside its range.
    #[error("{name} {reason}")]
    #[non_exhaustive]
    Setting {
        /// The setting.
        name: &'static str,
        /// What it must be, and what it was.
        reason: String,
    },
    /// A matrix that is empty, malformed or beyond the range of `f64`.
    #[error("invalid matrix: {0}")]
    Matrix(String),
    /// An [`Operator`](crate::Operator) that is empty or not linear, whose adjoint does not match, or
    /// whose product has failed.
    #[error("invalid operator: {0}")]
    Operator(String),
    /// A target that the loss cannot fit.
    #[error("invalid target: {0}")]
    Target(String),
    /// Choices that are valid alone but not together.
    #[error("not supported: {0}")]
    Unsupported(String),
    /// Bad input on some of several processes. All of them return this.
    #[error("on rank {rank}: {cause}")]
    #[non_exhaustive]
    Rank {
        /// A process whose input is bad.
        rank: usize,
        /// That process's error, with positions in its own part of the data.
        cause: String,
    },
    /// Input that is too large for the memory that the process can have.
    #[error("not enough memory for {what}: it needs at least {} more", in_units(*bytes))]
    #[non_exhaustive]
    Memory {
        /// What the memory is for.
        what: &'static str,
        /// The size that was refused, on top of what the process has. Later steps may need more.
        bytes: usize,
    },
    /// MPI returned an error, as it does under `MPI_ERRORS_RETURN`. Other processes may still be
    /// waiting for this one, and the same `Processes` communicate no more.
    #[error("{call} failed with the code {code}: {cause}")]
    #[non_exhaustive]
    Mpi {
        /// MPI's function.
        call: &'static str,
        /// What it returned.
        code: i32,
        /// MPI's words for that.
        cause: String,
    },
}

/// "800.0 MB"
fn in_units(bytes: usize) -> String {
    let power = bytes.max(1000).ilog(1000);
    let unit = ["kB", "MB", "GB", "TB", "PB", "EB"][power as usize - 1];
    format!("{:.1} {unit}", bytes as f64 / 1000_f64.powi(power as i32))
}

/// The result of a call that checks its input.
pub type Result<T, E = Error> = std::result::Result<T, E>;

pub(crate) fn check_length(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::Shape { what, expected, found }) }
}

pub(crate) fn check_finite(what: &'static str, expected: usize, values: &[f64]) -> Result<()> {
    check_length(what, expected, values.len())?;
    match values.iter().position(|value| !value.is_finite()) {
        Some(at) => Err(Error::NotFinite(format!("entry {at} of {what} (counting from 0)"))),
        None => Ok(()),
    }
}

/// Refuses the setting `name`, whose value is `found`, unless it `holds` that it is as `wanted`.
pub(crate) fn require(
    holds: bool,
    name: &'static str,
    wanted: &str,
    found: impl std::fmt::Debug,
) -> Result<()> {
    if holds {
        return Ok(());
    }
    Err(Error::Setting { name, reason: format!("must be {wanted}, not {found:?}") })
}

pub(crate) fn require_positive(name: &'static str, value: f64) -> Result<()> {
    require(value > 0.0 && value.is_finite(), name, "positive and finite", value)
}

pub(crate) fn require_non_negative(name: &'static str, value: f64) -> Result<()> {
    require(value >= 0.0 && value.is_finite(), name, "finite and not negative", value)
}
