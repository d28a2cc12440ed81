//! Ridge regression at every strength, from one eigendecomposition of the smaller normal matrix.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{Col, Mat, Par};

use super::{Hessian, has_room_for_products, normal};
use crate::constants::LARGEST_SPECTRUM;
use crate::kernel::{Kernels, Line};
use crate::matrix::Design;
use crate::tune::{Meter, cost};

/// With B = diag(roots) · the centred columns · diag(units), the eigenvectors U and values S of BᵀB
/// or of BBᵀ. The minimiser of ‖Bs − t‖² + c‖s‖² is U(S + c)⁻¹UᵀBᵀt, or BᵀU(S + c)⁻¹Uᵀt.
pub(crate) struct RidgeSpectrum {
    pub columns: Vec<usize>,
    /// By place in `columns`.
    units: Vec<f64>,
    means: Vec<f64>,
    /// The rows that have weight and their roots, if it is of BBᵀ.
    rows: Option<(Vec<usize>, Vec<f64>)>,
    vectors: Mat<f64>,
    values: Col<f64>,
    /// UᵀBᵀt, or Uᵀt.
    target: Vec<f64>,
}

impl RidgeSpectrum {
    /// The side and the depth of the smaller normal matrix. Processes have only their own rows.
    fn shape(design: &Design<'_>) -> (usize, usize) {
        let (rows, cols) = (design.total_rows, design.cols());
        if rows < cols && design.ranks.count() == 1 { (rows, cols) } else { (cols, rows) }
    }

    /// The modelled cost of [`Self::new`]; infinite if that would take more than `limit` bytes.
    pub fn cost(design: &Design<'_>, limit: Option<usize>) -> f64 {
        let (size, depth) = Self::shape(design);
        match size <= LARGEST_SPECTRUM
            && !crate::backend::guarded::faer_would_panic()
            && bytes(size) <= cost::gram_limit(design, limit)
        {
            true => cost::factored_products(design, size, depth) + cost::spectrum(size),
            false => f64::INFINITY,
        }
    }

    /// Of a Hessian whose ridge is positive, from a point `x` on its columns with this loss
    /// gradient. None if it cannot be had, or the meter stops it.
    pub fn new(
        hessian: &Hessian<'_>,
        (x, loss_gradient): (&[f64], &[f64]),
        meter: &mut dyn Meter,
    ) -> Option<Self> {
        let Hessian { design, weights, .. } = hessian;
        let side = Self::shape(design).0;
        has_room_for_products(design, bytes(side)).then_some(())?;
        let (rows, roots, units) = normal::ridge_scales(hessian);
        let scaled = normal::Scaled { hessian, rows: &rows, roots: &roots, units: &units };

        // The weighted and centred target is what the scores have beyond the loss gradient.
        let mut target = vec![0.0; weights.len()];
        hessian.apply(x, &mut target);
        (0..target.len()).for_each(|i| target[i] = weights[i] * target[i] - loss_gradient[i]);
        let is_of_rows = side < design.cols();
        let (products, right): (Mat<f64>, Vec<f64>) = if is_of_rows {
            let own = rows.iter().zip(&roots).map(|(&row, root)| target[row] / root);
            (scaled.row_products(meter)?, own.collect())
        } else {
            let mut right = vec![0.0; x.len()];
            hessian.adjoint(&target, &mut right);
            right.iter_mut().zip(&units).for_each(|(right, unit)| *right *= unit);
            (scaled.column_products(meter)?, right)
        };

        meter.charge(cost::spectrum(side))?;
        let (vectors, values) = decompose(&products)?;
        let mut target = vec![0.0; right.len()];
        let vector = |k| Line::plain(vectors.col_as_slice(k));
        Kernels::detect().dots(vector, None, &right, &mut target);
        let (columns, means) = (hessian.columns.to_vec(), hessian.means.clone());
        let rows = is_of_rows.then_some((rows, roots));
        Some(Self { columns, units, means, rows, vectors, values, target })
    }

    /// The minimiser on `columns`, where the ridge is `factor` times the Hessian's.
    pub fn minimiser(&self, design: &Design<'_>, factor: f64) -> Vec<f64> {
        let shrink = |(target, value): (&f64, &f64)| target / (value.max(0.0) + factor);
        let shares = Vec::from_iter(self.target.iter().zip(self.values.iter()).map(shrink));
        let mut x = vec![0.0; shares.len()];
        let vector = |k| Line::plain(self.vectors.col_as_slice(k));
        Kernels::detect().add(vector, None, &shares, None, &mut x);
        if let Some((rows, roots)) = &self.rows {
            let mut dual = vec![0.0; design.rows()];
            (0..rows.len()).for_each(|k| dual[rows[k]] = roots[k] * x[k]);
            x.resize(self.columns.len(), 0.0);
            design.dot(&self.columns, &dual, &mut x);
            let sum: f64 = dual.iter().sum();
            (0..x.len()).for_each(|k| x[k] = (x[k] - sum * self.means[k]) * self.units[k]);
        }
        x.iter_mut().zip(&self.units).for_each(|(x, unit)| *x *= unit);
        x
    }
}

/// The products, the vectors and faer's scratch.
fn bytes(size: usize) -> usize {
    5 * size * size * size_of::<f64>()
}

/// The eigenvectors and eigenvalues of the matrix with this lower triangle.
pub(super) fn decompose(lower: &Mat<f64>) -> Option<(Mat<f64>, Col<f64>)> {
    let (size, plain) = (lower.nrows(), Default::default());
    (size > 0 && lower.is_all_finite()).then_some(())?;
    let (mut vectors, mut values) = (Mat::zeros(size, size), Col::zeros(size));
    let scratch = self_adjoint_evd_scratch::<f64>(size, ComputeEigenvectors::Yes, Par::Seq, plain);
    let mut scratch = MemBuffer::try_new(scratch).ok()?;
    let (diagonal, stack) = (values.as_diagonal_mut(), MemStack::new(&mut scratch));
    self_adjoint_evd(lower.as_ref(), diagonal, Some(vectors.as_mut()), Par::Seq, stack, plain)
        .ok()?;
    Some((vectors, values))
}
