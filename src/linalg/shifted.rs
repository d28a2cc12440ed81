//! The inverses of N + λI, for a positive semidefinite N and many λ.

use faer::{Accum, Mat, Par};

use super::ridge::decompose;
use crate::backend::guarded::{cholesky, faer_would_panic, invert_lower_triangular, matmul};
use crate::error::{Error, Result};
use crate::kernel::{add_scaled, dot};

/// (N + λI)⁻¹ = W diag(1 / (base + (λ − centre) · slope)) Wᵀ
pub(crate) struct ShiftedInverse {
    /// W
    pub basis: Mat<f64>,
    /// 0 for a direction that N takes to zero.
    bases: Vec<f64>,
    slopes: Vec<f64>,
    centre: f64,
}

impl ShiftedInverse {
    /// For λ from `least` to `greatest`, given N's lower triangle.
    ///
    /// N's own small eigenvalues drown in the rounding of its large ones, which a Cholesky factor's
    /// pivots do not. So with N + cI = LLᵀ, it is L⁻¹L⁻ᵀ that is decomposed.
    pub fn new(lower: &Mat<f64>, [least, greatest]: [f64; 2]) -> Result<Self> {
        let (size, centre) = (lower.nrows(), least.sqrt() * greatest.sqrt());
        let mut factor = lower.clone();
        (0..size).for_each(|k| factor[(k, k)] += centre);
        let noise = 8.0 * size as f64 * f64::EPSILON;
        let is_definite = cholesky(factor.as_mut(), Par::Seq)
            && (0..size).all(|k| {
                // A pivot of a singular N is rounding error, which earlier pivots may have magnified.
                let (pivot, own) = (factor[(k, k)].powi(2), lower[(k, k)]);
                centre > 1e3 * noise * own || pivot > noise.sqrt() * own
            });
        if !is_definite {
            let (basis, values) = spectrum(lower)?;
            let floor = noise * values.iter().copied().fold(0.0, f64::max);
            let bases = values.iter().map(|&value| if value > floor { value } else { 0.0 });
            return Ok(Self {
                basis,
                bases: bases.collect(),
                slopes: vec![1.0; size],
                centre: 0.0,
            });
        }
        let (mut inverse, bases) = (Mat::zeros(size, size), vec![1.0; size]);
        invert_lower_triangular(inverse.as_mut(), factor.as_ref(), Par::Seq);
        let transposed = inverse.transpose();
        if least == greatest {
            return Ok(Self {
                basis: transposed.to_owned(),
                bases,
                slopes: vec![0.0; size],
                centre,
            });
        }
        matmul(factor.as_mut(), Accum::Replace, inverse.as_ref(), transposed, 1.0, Par::Seq);
        let (vectors, values) = spectrum(&factor)?;
        matmul(factor.as_mut(), Accum::Replace, transposed, vectors.as_ref(), 1.0, Par::Seq);
        let slopes = values.iter().map(|value| value.clamp(0.0, 1.0 / centre)).collect();
        Ok(Self { basis: factor, bases, slopes, centre })
    }

    /// The diagonal at `lambda`, with `of_null` for the directions that N takes to zero.
    pub fn shares(&self, lambda: f64, of_null: f64) -> Vec<f64> {
        let share = |(&base, slope): (&f64, &f64)| match base {
            0.0 => of_null,
            _ => 1.0 / (base + (lambda - self.centre) * slope).max(f64::EPSILON * base),
        };
        self.bases.iter().zip(&self.slopes).map(share).collect()
    }

    /// Wᵀv
    pub fn project(&self, vector: &[f64]) -> Vec<f64> {
        (0..vector.len()).map(|k| dot(self.basis.col_as_slice(k), vector)).collect()
    }

    /// W diag(`shares`) `projected`
    pub fn expand(&self, shares: &[f64], projected: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; shares.len()];
        for (k, (share, own)) in shares.iter().zip(projected).enumerate() {
            add_scaled(&mut out, share * own, self.basis.col_as_slice(k));
        }
        out
    }

    /// The diagonal of W diag(`shares`) Wᵀ.
    pub fn diagonal(&self, shares: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; shares.len()];
        for (k, share) in shares.iter().enumerate() {
            out.iter_mut().zip(self.basis.col_as_slice(k)).for_each(|(d, w)| *d += share * w * w);
        }
        out
    }
}

fn spectrum(lower: &Mat<f64>) -> Result<(Mat<f64>, Vec<f64>)> {
    if faer_would_panic() {
        let cause = "an eigendecomposition on a processor that has FMA and lacks AVX2";
        return Err(Error::Unsupported(cause.into()));
    }
    let failure = || Error::NotFinite("an eigenvalue of the matrix's products".into());
    let (vectors, values) = decompose(lower).ok_or_else(failure)?;
    Ok((vectors, values.iter().copied().collect()))
}
