//! Rows that have a given AᵀA, Aᵀb and ‖b‖²: the transposed Cholesky factor of all three.

use crate::backend::guarded::solve_lower_triangular_in_place;
use faer::{Mat, MatRef, Par};

use super::{PRODUCT_SCRATCH, cholesky};
use crate::error::{Error, Result};
use crate::kernel::fallible::require_memory;
use crate::matrix::{Design, Matrix};
use crate::parallel::{Ranks, Team};
use crate::tune::Unmetered;

/// The most that rounding may have put a product out, over its two columns' lengths, in `f64` and
/// in `f32`. Centring after the sums, or millions of terms, lose that many digits.
const LARGEST_ERROR: [f64; 2] = [1e-9, 1e-4];
/// The share of b that is taken to be outside A's range where ‖b‖² is not known. Without any, the
/// least loss would be zero, and no gap small beside it.
const UNEXPLAINED: f64 = 1e-3;

pub(crate) struct SquareRoot {
    /// n + 1 rows, whose last column is their target.
    rows: Mat<f64>,
    /// Of A's columns.
    pub lengths: Vec<f64>,
    /// About how far the rows' products are from the given ones, as a matrix with a diagonal of 1.
    pub error: f64,
}

impl SquareRoot {
    /// `gram` must be square, and the rest finite. Refuses products that no A and b have.
    pub fn new(
        gram: Matrix<'_>,
        (correlations, norm_sq): (&[f64], Option<f64>),
        team: Team,
    ) -> Result<Self> {
        let (size, largest) = (gram.cols(), LARGEST_ERROR[usize::from(gram.entry_bytes().0 == 4)]);
        let bytes = (size + 1).saturating_pow(2).saturating_mul(2 * size_of::<f64>());
        let bytes = bytes.saturating_add(team.size() * PRODUCT_SCRATCH);
        require_memory("the Gram matrix's factor", bytes)?;
        let by_columns = if gram.is_by_columns() { gram } else { gram.transpose() };
        let design = Design::new(by_columns, None, team, Ranks::default())?;
        let mut cosines = Mat::zeros(size, size);
        (0..size).for_each(|j| design.add(&[j], &[1.0], None, cosines.col_as_slice_mut(j)));
        let lengths = normalise(&mut cosines, largest)?;
        if let Some(j) = (0..size).find(|&j| lengths[j] == 0.0 && correlations[j] != 0.0) {
            return Err(Error::Target(format!(
                "entry {j} of A'b (counting from 0) is not 0, but the Gram matrix's column is"
            )));
        }
        let scaled =
            |j: usize, _| if lengths[j] > 0.0 { correlations[j] / lengths[j] } else { 0.0 };

        // A singular matrix has a factor only once a shift outweighs its rounding errors.
        let rounding = (4.0 + (size as f64).sqrt()) * f64::EPSILON;
        let shifts = std::iter::successors(Some(rounding), |&shift| {
            (shift < largest).then(|| (16.0 * shift).min(largest))
        });
        let (mut rows, mut refusal) = (Mat::zeros(size + 1, size + 1), None);
        for shift in shifts {
            let mut lower = rows.as_mut().submatrix_mut(0, 0, size, size);
            lower.copy_from(&cosines);
            (0..size).for_each(|j| lower[(j, j)] += shift);
            if cholesky::factorise(&design.team, lower.as_mut(), &mut Unmetered) != Some(true) {
                continue;
            }
            let mut target = Mat::from_fn(size, 1, scaled);
            solve_lower_triangular_in_place(lower.as_ref(), target.as_mut(), Par::Seq);
            match unexplained((lower.as_ref(), shift), &target, norm_sq) {
                Ok(rest) => {
                    rows.as_mut().submatrix_mut(0, size, size, 1).copy_from(&target);
                    rows[(size, size)] = rest.sqrt();
                    transpose_and_scale(&mut rows, &lengths);
                    return Ok(Self { rows, lengths, error: shift + rounding });
                }
                Err(cause) => refusal = Some(Error::Target(cause)),
            }
        }
        Err(refusal.unwrap_or_else(|| indefinite("by more than rounding explains".into())))
    }

    pub fn matrix(&self) -> MatRef<'_, f64> {
        self.rows.subcols(0, self.lengths.len())
    }

    pub fn target(&self) -> &[f64] {
        self.rows.col_as_slice(self.lengths.len())
    }
}

fn indefinite(how: String) -> Error {
    Error::Matrix(format!("a Gram matrix is positive semidefinite, and this one is not, {how}"))
}

/// Turns the lower triangle of `products` into cosines, and returns the columns' lengths.
fn normalise(products: &mut Mat<f64>, largest_error: f64) -> Result<Vec<f64>> {
    let size = products.ncols();
    let place = |j: usize, k: usize| format!("between columns {k} and {j} (counting from 0)");
    for k in 0..size {
        if let Some(j) = products.col_as_slice(k).iter().position(|entry| !entry.is_finite()) {
            return Err(Error::NotFinite(format!("the Gram matrix's entry {}", place(j, k))));
        } else if products[(k, k)] < 0.0 {
            return Err(indefinite(format!("as diagonal entry {k} (counting from 0) is negative")));
        }
    }
    let lengths = Vec::from_iter((0..size).map(|j| products[(j, j)].sqrt()));
    for k in 0..size {
        products[(k, k)] = 1.0;
        for j in k + 1..size {
            let (below, above, most) =
                (products[(j, k)], products[(k, j)], lengths[j] * lengths[k]);
            if (below - above).abs() > largest_error * most {
                return Err(Error::Matrix(format!(
                    "a Gram matrix is symmetric, and this one has both {below} and {above} {}; \
                     fill in both triangles",
                    place(j, k)
                )));
            } else if below.abs() > (1.0 + 2.0 * largest_error) * most {
                return Err(indefinite(format!("as its entry {} is too large", place(j, k))));
            }
            products[(j, k)] = if most > 0.0 { below.midpoint(above) / most } else { 0.0 };
        }
    }
    Ok(lengths)
}

/// What ‖b‖² has beyond its part in A's range, which is `target` on the rows of the shifted factor.
fn unexplained(
    (lower, shift): (MatRef<'_, f64>, f64),
    target: &Mat<f64>,
    norm_sq: Option<f64>,
) -> Result<f64, String> {
    let least = target.squared_norm_l2();
    let mut solution = target.clone();
    // With both orders reversed, the transpose is lower triangular too.
    let reversed = lower.transpose().reverse_rows_and_cols();
    solve_lower_triangular_in_place(reversed, solution.as_mut().reverse_rows_mut(), Par::Seq);
    let is_owed_to_shift = shift * solution.squared_norm_l2() > 0.5 * least;
    match norm_sq {
        _ if !least.is_finite() => Err("A'b is too large for the Gram matrix".into()),
        Some(given) if least <= given * (1.0 + shift) => Ok(given * (1.0 + shift) - least),
        _ if is_owed_to_shift => Err("A'b is not in the range of the Gram matrix".into()),
        Some(given) => Err(format!(
            "the Gram matrix and A'b need a squared norm of b of at least {least}, not {given}"
        )),
        None => Ok(UNEXPLAINED * least),
    }
}

/// Turns the factor of the cosines into the upper triangular one of the columns themselves.
fn transpose_and_scale(factor: &mut Mat<f64>, lengths: &[f64]) {
    for (j, length) in lengths.iter().enumerate() {
        for k in 0..=j {
            factor[(k, j)] = length * std::mem::take(&mut factor[(j, k)]);
        }
    }
}
