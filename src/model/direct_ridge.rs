//! Ridge regression at many strengths from one decomposition, with exact leave-one-out predictions.

use faer::{Accum, Mat, MatMut, Par};

use super::data::check_total_weight;
use super::{Data, Loss, Rule};
use crate::backend::guarded::matmul;
use crate::error::{Error, Result, require, require_non_negative, require_positive};
use crate::kernel::dot;
use crate::kernel::fallible::{self, require_memory};
use crate::linalg::{Centred, ShiftedInverse};
use crate::parallel::Team;
use crate::solver::Settings;

/// The minimisers of Σ w (z − y)² + λ‖x‖², for each target and some values of λ.
///
/// It decomposes the smaller of AᵀA and AAᵀ, and cannot be cancelled. Its answers have no gap, but a
/// [`Solver`](super::Solver) that starts from one certifies it. At λ = 0 they have the least norm.
///
/// ```
/// use rnbpg::{Data, DirectRidge, Settings};
///
/// let a = rnbpg::faer::mat![[1.0], [2.0]];
/// let ridge = DirectRidge::new(Data::new(&a, &[2.0, 5.0]), false, &[1.0], &Settings::default())?;
/// assert!((ridge.rules().next().unwrap().coefficients[0].1 - 2.0).abs() < 1e-12);
/// // Without the first row the coefficient is 2, and without the second it is 1.
/// assert!(ridge.leave_one_out()?.iter().all(|prediction| (prediction - 2.0).abs() < 1e-12));
/// # Ok::<(), rnbpg::Error>(())
/// ```
pub struct DirectRidge<'a> {
    data: Data<'a>,
    matrix: Centred<'a>,
    lambdas: Vec<f64>,
    inverse: ShiftedInverse,
    of_rows: bool,
    /// A row's leverage through the intercept, over its weight.
    intercept_share: f64,
    /// What was added to AAᵀ along the intercept's direction, where centring leaves it singular.
    lift: f64,
    /// By target, its mean and the right-hand side in the inverse's basis.
    targets: Vec<(f64, Vec<f64>)>,
}

impl<'a> DirectRidge<'a> {
    /// Of the `settings`, only the threads apply. The `intercept` is not penalised.
    ///
    /// # Errors
    /// If the data is not valid or has offsets, a λ is negative, several include 0, or the
    /// decomposition does not fit in memory.
    pub fn new(
        data: Data<'a>,
        intercept: bool,
        lambdas: &[f64],
        settings: &Settings,
    ) -> Result<Self> {
        settings.validate().and(settings.require_alone("a direct ridge"))?;
        data.validate().and(data.check_parts_for(Loss::Squared))?;
        if data.offset.is_some() {
            return Err(Error::Unsupported("an offset in a direct ridge".into()));
        }
        require(!lambdas.is_empty(), "the number of strengths", "at least 1", 0)?;
        let check = if lambdas.len() == 1 { require_non_negative } else { require_positive };
        lambdas.iter().try_for_each(|&lambda| check("a ridge's strength", lambda))?;
        let (rows, cols) = (data.matrix.rows(), data.matrix.cols());
        let total: f64 = (0..rows).map(|row| data.weight(row)).sum();
        check_total_weight(total, data.weights)?;
        let numbers = 8.0 * ((rows.min(cols) as f64).powi(2) + (rows + cols) as f64);
        require_memory("a direct ridge", (8.0 * numbers) as usize)?;

        let team = Team::new(crate::tune::threads(settings.threads, data.matrix.entries()));
        let matrix = Centred::new(data.matrix, data.weights, intercept, team)?;
        let (roots, of_rows) = (&matrix.roots, matrix.rows.len() <= cols + usize::from(intercept));
        let intercept_share = if intercept { 1.0 / total } else { 0.0 };
        let (mut normal, mut lift) = (matrix.normal(of_rows), 0.0);
        if of_rows && intercept {
            lift = normal.diagonal().column_vector().sum() / roots.len() as f64;
            normal += Mat::from_fn(roots.len(), roots.len(), |i, j| {
                lift * intercept_share * roots[i] * roots[j]
            });
        }
        let range = [f64::min, f64::max].map(|pick| lambdas.iter().copied().fold(lambdas[0], pick));
        let inverse = ShiftedInverse::new(&normal, range)?;
        let prepare = |target: &[f64]| {
            let about = |level: f64| -> Vec<f64> {
                matrix.rows.iter().zip(roots).map(|(&i, root)| root * (target[i] - level)).collect()
            };
            let level = intercept_share * dot(roots, &about(0.0));
            let right = if of_rows { about(level) } else { matrix.adjoint(&about(level)) };
            (level, inverse.project(&right))
        };
        let (targets, lambdas) =
            (data.target.chunks(rows).map(prepare).collect(), lambdas.to_vec());
        Ok(Self { data, matrix, lambdas, inverse, of_rows, intercept_share, lift, targets })
    }

    /// For each λ in turn, the rule of each target.
    pub fn rules(&self) -> impl Iterator<Item = Rule> {
        self.lambdas.iter().flat_map(move |&lambda| {
            self.targets.iter().map(move |(level, right)| {
                let x = self.minimiser(lambda, right);
                Rule::new(&x, level - self.matrix.mean_score(&x))
            })
        })
    }

    /// For each of the [rules](Self::rules) in turn, each row's prediction from all the other rows.
    ///
    /// # Errors
    /// If λ is 0, fewer than two rows have weight, or the predictions do not fit in memory.
    pub fn leave_one_out(&self) -> Result<Vec<f64>> {
        require_positive("a strength for leave-one-out", self.lambdas[0])?;
        let (rows, counted) = (self.data.matrix.rows(), self.matrix.rows.len());
        require(counted > 1, "the number of rows that have weight", "at least 2", counted)?;
        let length = self.data.target.len().saturating_mul(self.lambdas.len());
        require_memory("the predictions", length.saturating_mul(16))?;
        let mut out = fallible::zeros("the predictions", length)?;
        if self.of_rows {
            let each = self.lambdas.iter().zip(out.chunks_mut(self.data.target.len()));
            each.for_each(|(&lambda, out)| self.predict_by_rows(lambda, out));
        } else {
            self.predict_by_columns(MatMut::from_column_major_slice_mut(
                &mut out,
                rows,
                length / rows,
            ));
        }
        Ok(out)
    }

    fn minimiser(&self, lambda: f64, right: &[f64]) -> Vec<f64> {
        let solution = self.inverse.expand(&self.inverse.shares(lambda, 0.0), right);
        if self.of_rows { self.matrix.adjoint(&solution) } else { solution }
    }

    /// A row's held-out residual is its dual variable over its entry on the inverse's diagonal.
    fn predict_by_rows(&self, lambda: f64, out: &mut [f64]) {
        let (Centred { rows, roots, .. }, height) = (&self.matrix, self.data.matrix.rows());
        let shares = self.inverse.shares(lambda, 1.0 / lambda);
        let diagonal = self.inverse.diagonal(&shares);
        let of_intercept = self.intercept_share / (self.lift + lambda);
        let each = out.chunks_mut(height).zip(self.data.target.chunks(height));
        for ((out, target), (level, right)) in each.zip(&self.targets) {
            if rows.len() < height {
                let scores = self.matrix.times(&self.minimiser(lambda, right));
                out.iter_mut().zip(scores).for_each(|(out, score)| *out = level + score);
            }
            let dual = self.inverse.expand(&shares, right);
            for (k, (&row, root)) in rows.iter().zip(roots).enumerate() {
                let own = diagonal[k] - root * root * of_intercept;
                out[row] = target[row] - dual[k] / (own * root);
            }
        }
    }

    /// A row's held-out residual is its residual over 1 less its leverage.
    fn predict_by_columns(&self, mut out: MatMut<'_, f64>) {
        let (size, count) = (self.data.matrix.cols(), self.targets.len());
        let all = Vec::from_iter(self.lambdas.iter().map(|&own| self.inverse.shares(own, 0.0)));
        let shares = Mat::from_fn(size, all.len(), |k, place| all[place][k]);
        let solutions = Mat::from_fn(size, out.ncols(), |k, j| {
            all[j / count][k] * self.targets[j % count].1[k]
        });
        let mut leverages = Mat::zeros(out.nrows(), all.len());
        self.matrix.for_each_tile(&self.inverse.basis, |[top, left], mut tile| {
            let (height, width) = tile.shape();
            let scores = out.as_mut().subrows_mut(top, height);
            matmul(
                scores,
                Accum::Add,
                tile.as_ref(),
                solutions.subrows(left, width),
                1.0,
                Par::Seq,
            );
            (0..width).for_each(|k| tile.col_as_slice_mut(k).iter_mut().for_each(|z| *z *= *z));
            let sums = leverages.subrows_mut(top, height);
            matmul(sums, Accum::Add, tile.as_ref(), shares.subrows(left, width), 1.0, Par::Seq);
        });
        let targets = self.data.target.chunks(out.nrows()).zip(&self.targets).cycle();
        for (j, (column, (target, (level, _)))) in out.col_iter_mut().zip(targets).enumerate() {
            for (row, (out, y)) in column.iter_mut().zip(target).enumerate() {
                let leverage = self.intercept_share + leverages[(row, j / count)];
                *out = y - (y - level - *out) / (1.0 - self.data.weight(row) * leverage);
            }
        }
    }
}
