//! Whose kernels a team runs.

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// Who multiplies and factors dense blocks. All give the same answers, but for rounding, and none
/// runs more threads than the settings allow. See `docs/backends.md`.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Backend {
    /// Whichever has measured fastest for each kind and size of product.
    #[default]
    Auto,
    /// Our own vector kernels, on our own threads.
    Native,
    /// faer's parallel kernels, on a private pool.
    Faer,
    /// The system's CBLAS, called from each of our threads. It needs the feature `blas`.
    Blas,
}

impl Backend {
    /// Those that this build has, without [`Self::Auto`].
    pub fn available() -> &'static [Self] {
        let all = &[Self::Native, Self::Faer, Self::Blas];
        &all[..2 + usize::from(cfg!(feature = "blas"))]
    }

    /// The name in JSON and on the command line, such as `"faer"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Native => "native",
            Self::Faer => "faer",
            Self::Blas => "blas",
        }
    }

    pub(crate) fn validate(self) -> Result<()> {
        if self == Self::Blas && !cfg!(feature = "blas") {
            let cause = "the back end blas in this build; build with `--features blas`, or with \
                         `-DRNBPG_BLAS=ON` for C and Fortran";
            return Err(Error::Unsupported(cause.into()));
        }
        Ok(())
    }

    /// Whether another library was asked for by name.
    #[inline(always)]
    pub(crate) fn is_foreign(self) -> bool {
        matches!(self, Self::Faer | Self::Blas)
    }
}

impl std::fmt::Display for Backend {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(self.name())
    }
}
