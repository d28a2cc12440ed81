//! The smooth part f, as a step sees it.

/// A smooth function f, convex or not, that keeps track of the current point x.
///
/// The solver calls [`reset`](Self::reset), then for each step [`gradient`](Self::gradient), some
/// [`trial`](Self::trial)s on the same block, and perhaps [`accept`](Self::accept) for the last of
/// them. For speed, none of those three should cost more than the block itself.
pub trait Smooth {
    /// The number of coordinates, N.
    fn dimension(&self) -> usize;

    /// Moves to `x`, computing everything kept afresh, and returns f(x).
    fn reset(&mut self, x: &[f64]) -> f64;

    /// Writes the partial derivatives for the coordinates in `block`.
    fn gradient(&mut self, block: &[usize], out: &mut [f64]);

    /// Returns f(x + d) − f(x) for the d that is `step` on `block`, and stays at x.
    ///
    /// Compute the change itself: near a solution, the difference of two whole values is mostly
    /// rounding error. `gradient` is what [`gradient`](Self::gradient) wrote for this block.
    fn trial(&mut self, block: &[usize], gradient: &[f64], step: &[f64]) -> f64;

    /// Moves by the step of the last trial.
    fn accept(&mut self, block: &[usize], step: &[f64]);

    /// L_i, a Lipschitz constant of the gradient on `block`, if one is known. `rbcd` and sampling
    /// by L_i need it, and `auto` scales each coordinate by it.
    fn lipschitz(&mut self, _block: &[usize]) -> Option<f64> {
        None
    }
}

/// The part of [`Smooth`] that steps use. The built-in functions are set up at a point by their
/// owner, and have nothing else.
pub(crate) trait Blockwise {
    fn gradient(&mut self, block: &[usize], out: &mut [f64]);
    fn trial(&mut self, block: &[usize], gradient: &[f64], step: &[f64]) -> f64;
    fn accept(&mut self, block: &[usize], step: &[f64]);
    fn lipschitz(&mut self, block: &[usize]) -> Option<f64>;
    /// Announces the first coordinate of a block that comes soon.
    fn prefetch(&self, _coordinate: usize) {}
}

impl Blockwise for dyn Smooth + '_ {
    fn gradient(&mut self, block: &[usize], out: &mut [f64]) {
        Smooth::gradient(self, block, out);
    }

    fn trial(&mut self, block: &[usize], gradient: &[f64], step: &[f64]) -> f64 {
        Smooth::trial(self, block, gradient, step)
    }

    fn accept(&mut self, block: &[usize], step: &[f64]) {
        Smooth::accept(self, block, step);
    }

    fn lipschitz(&mut self, block: &[usize]) -> Option<f64> {
        Smooth::lipschitz(self, block)
    }
}
