//! The paper's Lasso instance, whose optimum is known (Nesterov 2013, section 6).

use faer::Mat;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::error::{Error, Result, require, require_positive};
use crate::kernel::fallible::require_memory;
use crate::kernel::{add_scaled, dot, norm};
use crate::model::{Data, Model, Strength};

/// A random problem min ½‖Ax − b‖² + ‖x‖₁, built around its solution.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Instance {
    /// A
    pub matrix: Mat<f64>,
    /// b
    pub target: Vec<f64>,
    /// x*
    pub solution: Vec<f64>,
    /// F*
    pub optimum: f64,
}

impl Instance {
    /// Draws an instance. The paper's has 1000 rows, 2000 columns, 200 nonzeros and a scale ρ of 1;
    /// each nonzero is at most ρ/√nonzeros in size.
    ///
    /// # Errors
    /// If a size is 0 or beyond the memory, there are more nonzeros than columns, or ρ is not positive.
    pub fn generate(
        rows: usize,
        cols: usize,
        nonzeros: usize,
        scale: f64,
        seed: u64,
    ) -> Result<Self> {
        require(rows > 0 && cols > 0, "the instance's shape", "at least 1 × 1", (rows, cols))?;
        require(
            nonzeros <= cols,
            "the number of nonzeros",
            "at most the number of columns",
            nonzeros,
        )?;
        require_positive("the scale", scale)?;
        let too_large = || Error::Matrix(format!("{rows} × {cols} entries do not fit in memory"));
        rows.checked_mul(cols).filter(|&entries| entries < 1 << 56).ok_or_else(too_large)?;
        let mut matrix = Mat::new();
        matrix.try_reserve(rows, cols).map_err(|_| too_large())?;
        require_memory("the instance", 32 * (rows + cols))?;
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        matrix.resize_with(rows, cols, |_, _| random.random_range(-1.0..1.0));

        // The residual at the optimum is −y. Columns are scaled to make Aᵀy a subgradient at x*.
        let mut target: Vec<f64> = (0..rows).map(|_| 1.0 - random.random::<f64>()).collect();
        let length = norm(target.iter().copied());
        target.iter_mut().for_each(|y| *y /= length);
        let correlations: Vec<f64> =
            (0..cols).map(|j| dot(matrix.col_as_slice(j), &target)).collect();
        let mut strongest = Vec::from_iter(0..cols);
        strongest.sort_by(|&a, &b| correlations[b].abs().total_cmp(&correlations[a].abs()));
        let mut solution = vec![0.0; cols];
        for (rank, j) in strongest.into_iter().enumerate() {
            let (column, pull) = (matrix.col_as_slice_mut(j), correlations[j].abs());
            let factor = match random.random::<f64>() {
                share if rank < nonzeros => {
                    solution[j] =
                        correlations[j].signum() * (1.0 - share) * scale / (nonzeros as f64).sqrt();
                    1.0 / pull
                }
                share if pull > 0.1 => share / pull,
                _ => 1.0,
            };
            column.iter_mut().for_each(|entry| *entry *= factor);
            add_scaled(&mut target, solution[j], column);
        }
        let optimum = 0.5 + solution.iter().map(|x| x.abs()).sum::<f64>();
        Ok(Self { matrix, target, solution, optimum })
    }

    /// A and b.
    pub fn data(&self) -> Data<'_> {
        Data::new(&self.matrix, &self.target)
    }

    /// ‖x − x*‖
    pub fn distance(&self, coefficients: &[f64]) -> f64 {
        norm(self.solution.iter().zip(coefficients).map(|(best, x)| x - best))
    }

    /// The model that the solution is optimal for: the Lasso at λ = 1, without an intercept.
    pub fn model(&self) -> Model {
        Model::lasso().strength(Strength::Lambda(1.0)).intercept(false)
    }
}
