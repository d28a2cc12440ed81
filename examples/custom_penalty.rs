//! Least squares with a penalty of your own: coefficients that are shares of a whole.
//!
//! Run it with `cargo run --release --example custom_penalty`.

use std::ops::ControlFlow;

use rnbpg::faer::Mat;
use rnbpg::{Data, Matrix, Model, Partition, Penalty, Settings, Solver, Status};

/// Ψ is 0 where each group's coefficients are not negative and add up to 1, and infinite elsewhere.
struct Shares(Partition);

impl Penalty for Shares {
    fn groups(&self) -> Option<&Partition> {
        Some(&self.0)
    }

    fn value(&self, _group: usize, x: &[f64]) -> f64 {
        let is_whole = (x.iter().sum::<f64>() - 1.0).abs() < 1e-9;
        if is_whole && x.iter().all(|&share| share >= 0.0) { 0.0 } else { f64::INFINITY }
    }

    /// For a constraint, the step goes to the nearest allowed point whatever the curvature.
    fn prox(&self, _group: usize, _curvature: f64, point: &mut [f64]) {
        // Raise a level until what stands above it adds up to 1.
        let mut level = f64::NEG_INFINITY;
        for _ in 0..point.len() {
            let above = point.iter().filter(|&&x| x > level);
            level = (above.clone().sum::<f64>() - 1.0) / above.count() as f64;
        }
        point.iter_mut().for_each(|x| *x = (*x - level).max(0.0));
    }
}

/// Finds how two mixtures were made from the sum of their spectra.
pub fn main() -> rnbpg::Result<()> {
    let spectra = Mat::from_fn(50, 7, |i, j| (0.1 * (i * (j + 1)) as f64).sin());
    let truth = [0.5, 0.0, 0.2, 0.3, 0.0, 0.9, 0.1];
    let mut measured = Matrix::from(&spectra).times(&truth)?;
    measured.iter_mut().step_by(3).for_each(|value| *value += 0.02);

    let penalty = Shares(Partition::from_labels([0, 0, 0, 0, 1, 1, 1]));
    let mut solver =
        Solver::new(Data::new(&spectra, &measured), &Model::lasso(), &Settings::default())?;
    let fit = solver.solve_with_penalty(&penalty, |_| ControlFlow::Continue(()))?;
    println!("{}: shares {:.3?}", fit.report.status, fit.coefficients);

    assert_eq!(fit.report.status, Status::Converged);
    let (first, second) = fit.coefficients.split_at(4);
    assert_eq!(penalty.value(0, first) + penalty.value(1, second), 0.0);
    assert!(fit.coefficients.iter().zip(truth).all(|(found, truth)| (found - truth).abs() < 0.01));
    Ok(())
}
