//! The datafit g(z): how badly the scores z fit the target.

mod cox;
mod insensitive;
mod joint;
mod rows;
mod separable;
#[cfg(test)]
mod tests;
mod tweedie;

pub use cox::{Baseline, Ties};
pub(crate) use cox::{Cox, Survival};
pub(crate) use insensitive::Insensitive;
pub(crate) use joint::{JointLoss, JointPoint, Multinomial, SeveralTargets};
pub(crate) use rows::{
    Cauchy, Derivatives, Huber, Logistic, Poisson, RowLoss, SmoothHinge, Squared,
};
pub(crate) use separable::SeparableDatafit;
pub(crate) use tweedie::Tweedie;

use crate::matrix::{Design, SparseAccumulator};

/// The shape of g's Hessian.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Hessian {
    /// The rows' weights, at every point: least squares.
    Constant,
    /// [`Point::curvatures`]
    Diagonal,
    /// [`Datafit::hessian_product`], which those curvatures bound.
    Coupled,
}

/// Puts a Hessian's product with a vector into the second argument.
pub(crate) type HessianProduct<'a> = Box<dyn Fn(&[f64], &mut [f64]) + 'a>;

/// g on this process's rows. Each sum that it returns is over all processes, unless it says not.
pub(crate) trait Datafit: Send + Sync {
    fn hessian(&self) -> Hessian;

    fn is_convex(&self) -> bool;

    /// The largest curvature of a row of weight 1, if there is one.
    fn curvature_bound(&self) -> Option<f64>;

    /// A first guess at the intercept at x = 0, where the rows' weights add up to `total_weight`.
    fn first_intercept(&self, rows: &Rows, design: &Design<'_>, total_weight: f64) -> f64;

    /// Brings `point` up to date with its scores.
    fn evaluate(&self, rows: &Rows, design: &Design<'_>, point: &mut Point);

    /// g itself, where [`Self::evaluate`] gives its envelope.
    fn value(&self, rows: &Rows, design: &Design<'_>, scores: &[f64]) -> f64;

    /// The derivatives of t ↦ g(z + t · shift) at t = `length`.
    fn along(
        &self,
        rows: &Rows,
        design: &Design<'_>,
        scores: &[f64],
        shift: &[f64],
        length: f64,
    ) -> Derivatives;

    /// The sign of the scores towards which a row's loss falls without end, or 0.
    fn tail(&self, rows: &Rows, row: usize) -> f64;

    /// The nearest to `u` that a row's entry of a dual point can be.
    fn nearest_dual(&self, rows: &Rows, row: usize, u: f64) -> f64;

    /// See [`RowLoss::straight_for`].
    fn straight_for(&self, rows: &Rows, row: usize, score: f64) -> f64;

    /// g(z) + g*(u) − uᵀz, which is g's share of a duality gap, at u = `scale` · `dual`.
    fn fenchel_gap(
        &self,
        rows: &Rows,
        design: &Design<'_>,
        scores: &[f64],
        dual: &[f64],
        scale: f64,
    ) -> f64;

    /// This process's part of g(z + shift) − g(z) − ∇g(z)ᵀshift.
    fn remainder(&self, rows: &Rows, scores: &[f64], shift: &SparseAccumulator) -> f64;

    /// Adds `shift` to the scores, and updates the loss gradient and nothing else.
    fn advance(&self, rows: &Rows, point: &mut Point, shift: &SparseAccumulator);

    // The rest are for a loss that couples rows.

    /// What the user's loss has beyond g.
    fn least(&self) -> f64 {
        0.0
    }

    fn hessian_product(&self, _scores: &[f64]) -> Option<HessianProduct<'_>> {
        None
    }

    /// [`Self::fenchel_gap`] at `scale` times the loss gradient after a `shift` of the scores, to
    /// first order, where that is easier to bound.
    fn gap_after(&self, _scores: &[f64], _shift: &[f64], _scale: f64) -> Option<f64> {
        None
    }

    /// Whether g falls for ever along `shift`.
    fn recedes_along(&self, _shift: &[f64]) -> bool {
        false
    }

    /// The hazard of each stratum at the score `origin`.
    fn baselines(&self, _scores: &[f64], _origin: f64) -> Vec<Baseline> {
        Vec::new()
    }
}

/// What is known of each row besides its features.
#[derive(Default)]
pub(crate) struct Rows {
    /// Empty if all are 0.
    pub target: Vec<f64>,
    pub weights: Option<Vec<f64>>,
    pub offset: Option<Vec<f64>>,
    /// What steps see in place of a loss with a kink.
    pub envelope: Option<Envelope>,
}

/// The least, over t, of loss(t) + (z + shift − t)² / (2 · width): a smooth loss of the score z.
pub(crate) struct Envelope {
    pub width: f64,
    pub shifts: Vec<f64>,
}

impl Rows {
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    #[inline(always)]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    #[inline(always)]
    fn target(&self, row: usize) -> f64 {
        self.target.get(row).copied().unwrap_or(0.0)
    }
}

/// The scores z of one x, and g's derivatives there.
#[derive(Default)]
pub(crate) struct Point {
    pub scores: Vec<f64>,
    /// ∇g(z). For least squares, the weighted residual.
    pub loss_gradient: Vec<f64>,
    /// Empty if the Hessian is constant.
    pub curvatures: Vec<f64>,
    /// The sums over all rows.
    pub total: Derivatives,
    /// ‖∇g(z)‖₁
    pub gradient_size: f64,
}

/// Whether Newton's step is a way down for ever: it widens some margin by `fall`, as it does in an
/// exponential tail, and narrows none by more than a `rise` that is rounding error beside that.
fn is_recession(fall: f64, rise: f64) -> bool {
    fall > 0.5 && rise <= 1e-6 * fall
}
