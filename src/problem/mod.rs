//! F at the current point, in each formulation: [`Primal`], [`SvmDual`], [`MatrixFree`] and
//! [`Custom`].

mod blockwise;
mod custom;
mod dual_point;
mod intercept;
mod interior;
pub(crate) mod joint;
mod linear;
mod matrix_free;
mod newton;
mod primal;
mod quadratic;
mod radial;
mod recession;
mod rounding;
mod screen;
mod smooth;
mod svm_dual;
#[cfg(test)]
mod tests;

pub(crate) use blockwise::Subproblem;
pub(crate) use custom::Custom;
pub(crate) use interior::Interior;
pub(crate) use linear::LinearModel;
pub(crate) use matrix_free::MatrixFree;
pub(crate) use newton::Descent;
pub(crate) use primal::Primal;
pub(crate) use quadratic::{GramModel, Quadratic, QuadraticModel, Residual, RoundedResidual};
pub(crate) use smooth::Blockwise;
pub use smooth::Smooth;
pub(crate) use svm_dual::SvmDual;

use crate::certify::{Estimate, Exact, Tolerance};
use crate::error::Result;
use crate::penalty::Structure;
use crate::tune::Meter;

/// A point that can be gone back to.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Iterate {
    pub nonzeros: Vec<(usize, f64)>,
    pub intercept: Option<f64>,
}

/// f and the current point x. Ψ is passed in, because it changes along a path while f does not.
pub(crate) trait Problem {
    /// Goes to `point`, or stays at x, as nearly as the penalty allows.
    fn start(&mut self, penalty: &dyn Structure, point: Option<Iterate>);

    fn iterate(&self) -> Iterate;

    /// How far x is from optimal, by any shortcut. It only steers.
    fn estimate(&mut self, penalty: &dyn Structure) -> Result<Estimate>;

    /// How far x is from optimal, afresh and in `f64`. While the meter allows, it spares no work
    /// that may prove the `tolerance`.
    fn check(
        &mut self,
        penalty: &dyn Structure,
        tolerance: Tolerance,
        meter: &mut dyn Meter,
    ) -> Result<Exact>;

    /// Is told how many checks in a row have seen no progress.
    fn distrust(&mut self, _penalty: &dyn Structure, _idle_checks: u32) {}

    fn threads(&self) -> usize {
        1
    }
}

/// A problem that the paper's steps can be taken on.
pub(crate) trait Sweepable: Problem {
    /// Has `steps` move x on all coordinates, and catches up with them.
    fn sweep(&mut self, steps: &mut dyn FnMut(Subproblem<'_>, &mut [f64]));
}

/// A problem whose f is g(Ax), and so has columns that a working set can choose from.
pub(crate) trait LinearProblem<'a>: Problem {
    fn model(&self) -> &LinearModel<'a>;

    fn model_mut(&mut self) -> &mut LinearModel<'a>;

    fn pacing(&self) -> Pacing;

    /// The model and, by column, f's gradient as of the last estimate, now exact on `columns`.
    fn with_gradient(&mut self, columns: &[usize]) -> (&mut LinearModel<'a>, &[f64]);

    /// Takes Newton steps on F itself if they cost less than `allowance`, and tells whether it did.
    /// Through the rows and with a line search, they get on where a quadratic model's steps crawl.
    fn rescue(
        &mut self,
        _penalty: &dyn Structure,
        _allowance: f64,
        _meter: &mut dyn Meter,
    ) -> bool {
        false
    }

    /// Catches up with steps that kept the residual, where the next estimate will not be the last.
    fn carry_residual(&mut self) {
        self.model_mut().refresh();
    }
}

/// How rounds are best spent on a formulation.
#[derive(Clone, Copy)]
pub(crate) struct Pacing {
    /// The violation to aim at, over the one that is forecast to meet the tolerance.
    pub margin: f64,
    /// Whether most coordinates stay out of the working set. If not, all violators join at once,
    /// and another round costs no more than another epoch.
    pub is_selective: bool,
}
