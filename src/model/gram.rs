//! Least squares from products that the caller already has.

use std::time::Instant;

use super::{Data, Fit, Loss, Model, Solver, Strength};
use crate::certify::Tolerance;
use crate::error::{Error, Result, check_finite, require_non_negative, require_positive};
use crate::kernel::{dot, norm};
use crate::linalg::SquareRoot;
use crate::matrix::Matrix;
use crate::parallel::Team;
use crate::solver::{Settings, Status};

/// All that least squares needs of A and b: the Gram matrix AᵀA, Aᵀb and perhaps ‖b‖².
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct GramData<'a> {
    gram: Matrix<'a>,
    correlations: &'a [f64],
    target_norm_sq: Option<f64>,
    samples: Option<f64>,
}

impl<'a> GramData<'a> {
    /// Both triangles of AᵀA, and Aᵀb.
    pub fn new(gram: impl Into<Matrix<'a>>, correlations: &'a [f64]) -> Self {
        Self { gram: gram.into(), correlations, target_norm_sq: None, samples: None }
    }

    /// ‖b‖². Without it, objectives lack the constant ½‖b‖², and the tolerance is relative to about
    /// the least objective that any b could give.
    pub fn target_norm_sq(self, norm_sq: impl Into<Option<f64>>) -> Self {
        Self { target_norm_sq: norm_sq.into(), ..self }
    }

    /// The number of A's rows, or the sum of their weights, which [`Strength::Alpha`] needs.
    pub fn samples(self, samples: impl Into<Option<f64>>) -> Self {
        Self { samples: samples.into(), ..self }
    }

    fn validate(&self) -> Result<()> {
        let (rows, cols) = (self.gram.rows(), self.gram.cols());
        if rows != cols || cols == 0 {
            let cause =
                format!("a Gram matrix is square and not empty, but this is {rows} × {cols}");
            return Err(Error::Matrix(cause));
        }
        check_finite("A'b", cols, self.correlations)?;
        require_non_negative("the squared norm of b", self.target_norm_sq.unwrap_or(0.0))?;
        require_positive("the number of samples", self.samples.unwrap_or(1.0))
    }
}

/// The rows that a [`Solver`] has in place of the caller's, and what it must make up for.
pub(super) struct FromGram {
    root: SquareRoot,
    has_samples: bool,
    /// The caller's. Steps get half, and the rest is left for the rows' rounding.
    tolerance: Tolerance,
}

impl Solver<'static> {
    /// A solver for the squared loss that never sees A. It checks and factors the Gram matrix, which
    /// may be singular, in n³/3 operations, and does not borrow it.
    ///
    /// # Errors
    /// If no A and b have these products, or the model has another loss, an intercept or
    /// standardising. Otherwise as [`Solver::new`].
    pub fn from_gram(data: GramData<'_>, model: &Model, settings: &Settings) -> Result<Self> {
        let started = Instant::now();
        settings.validate()?;
        settings.require_alone("a Gram matrix")?;
        data.validate()?;
        model.validate(data.gram.cols())?;
        refuse_what_needs_rows(model)?;
        require_samples(model.strength, data.samples.is_some())?;
        let team = Team::new(crate::tune::threads(settings.threads, data.gram.entries()))
            .with_backend(settings.backend);
        let _serial_blas = crate::backend::SerialBlas::hold(settings.backend);
        let root = SquareRoot::new(data.gram, (data.correlations, data.target_norm_sq), team)?;

        let rows = Data::new(root.matrix(), root.target());
        // SAFETY: the rows are on the heap, are never changed, and are dropped after the solver's form.
        let rows = unsafe { std::mem::transmute::<Data<'_>, Data<'static>>(rows) };
        let halved = settings.clone().tolerance(0.5 * settings.tolerance);
        let mut solver = Self::new(rows, model, &halved)?;
        let shift = match data.target_norm_sq {
            Some(_) => 0.0,
            None => -0.5 * dot(root.target(), root.target()),
        };
        let tolerance = Tolerance { relative: settings.tolerance, shift };
        solver.from_gram = Some(FromGram { root, has_samples: data.samples.is_some(), tolerance });
        solver.total_weight = data.samples.unwrap_or(1.0);
        (solver.encoding.constant, solver.uncounted) = (shift, started.elapsed());
        Ok(solver)
    }
}

impl FromGram {
    pub fn check_strength(&self, strength: Strength) -> Result<()> {
        require_samples(strength, self.has_samples)
    }

    /// Adds to a fit on these rows what their rounding may hide. It stays converged only if the
    /// tolerance allows for that.
    pub fn widen(&self, Fit { coefficients, report, .. }: &mut Fit, divisor: f64) {
        let Self { root, tolerance, .. } = self;
        let terms = norm(coefficients.iter().zip(&root.lengths).map(|(x, length)| x * length));
        let gradient_error = root.error * (terms + norm(root.target().iter().copied()));
        let objective = (report.objective * divisor - tolerance.shift).max(f64::MIN_POSITIVE);
        let is_met = match &mut report.gap {
            Some(gap) => {
                *gap += gradient_error * terms / divisor;
                *gap * divisor <= tolerance.relative * tolerance.magnitude(objective)
            }
            None => {
                report.stationarity += gradient_error / objective.sqrt();
                report.stationarity <= tolerance.relative
            }
        };
        if report.status == Status::Converged && !is_met {
            report.status = Status::Stalled;
        }
    }
}

fn require_samples(strength: Strength, has_samples: bool) -> Result<()> {
    if matches!(strength, Strength::Alpha(_)) && !has_samples {
        let cause = "alpha with a Gram matrix, unless the number of samples is given";
        return Err(Error::Unsupported(cause.into()));
    }
    Ok(())
}

fn refuse_what_needs_rows(model: &Model) -> Result<()> {
    let cause = if model.loss != Loss::Squared {
        "a loss other than the squared one with a Gram matrix"
    } else if model.intercept {
        "an intercept with a Gram matrix; turn it off, and centre A and b before their products"
    } else if model.standardize {
        "standardizing with a Gram matrix"
    } else {
        return Ok(());
    };
    Err(Error::Unsupported(cause.into()))
}
