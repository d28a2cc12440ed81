//! Who multiplies dense blocks: our own kernels with faer's, or the system's BLAS.

#[cfg(feature = "blas")]
mod blas;
pub(crate) mod guarded;

use faer::traits::ComplexField;
use faer::{Accum, MatMut, MatRef, Par};

use crate::kernel::Element;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Backend {
    Native,
    #[cfg(feature = "blas")]
    Blas,
}

impl Backend {
    #[cfg(feature = "blas")]
    pub const DEFAULT: Self = Self::Blas;
    #[cfg(not(feature = "blas"))]
    pub const DEFAULT: Self = Self::Native;

    /// `out = blockᵀ vector` if `is_transposed`, and otherwise `out += block · vector`. Returns
    /// false to leave that to the fused kernels, which also take columns that form no block.
    #[inline(always)]
    #[cfg_attr(not(feature = "blas"), allow(unused_variables))]
    pub fn times_vector<'a, T: Element>(
        self,
        block: impl FnOnce() -> Option<MatRef<'a, T>>,
        is_transposed: bool,
        vector: &[f64],
        out: &mut [f64],
    ) -> bool {
        match self {
            Self::Native => false,
            #[cfg(feature = "blas")]
            Self::Blas => {
                block().is_some_and(|a| blas::times_vector(a, is_transposed, vector, out))
            }
        }
    }

    /// Puts lhsᵀ rhs into `out` or adds it; at least the upper triangle if it `is_symmetric`.
    #[cfg_attr(not(feature = "blas"), allow(unused_mut))]
    pub fn inner_products<T: Element + ComplexField>(
        self,
        mut out: MatMut<'_, T>,
        how: Accum,
        [lhs, rhs]: [MatRef<'_, T>; 2],
        is_symmetric: bool,
    ) {
        #[cfg(feature = "blas")]
        if self == Self::Blas && blas::inner_products(out.as_mut(), how, lhs, rhs) {
            return;
        }
        if is_symmetric {
            guarded::upper_matmul(out, how, [lhs.transpose(), rhs], Par::Seq);
        } else {
            guarded::matmul(out, how, lhs.transpose(), rhs, T::narrow(1.0), Par::Seq);
        }
    }
}
