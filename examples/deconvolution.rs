//! Finds the spikes in a blurred, noisy trace, without ever storing the blur's matrix.
//!
//! Run it with `cargo run --release --example deconvolution`.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rnbpg::{Model, Operator, OperatorData, OperatorError, Settings, Status, Strength};

/// Each spike leaves a copy of `pulse` that starts at its own place.
struct Blur {
    pulse: Vec<f64>,
    places: usize,
    products: usize,
}

impl Operator for Blur {
    fn rows(&self) -> usize {
        self.places + self.pulse.len() - 1
    }

    fn cols(&self) -> usize {
        self.places
    }

    fn apply(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), OperatorError> {
        self.products += 1;
        for (place, height) in x.iter().enumerate().filter(|(_, height)| **height != 0.0) {
            out[place..].iter_mut().zip(&self.pulse).for_each(|(out, own)| *out += height * own);
        }
        Ok(())
    }

    /// The transpose of a convolution is a correlation.
    fn adjoint(&mut self, u: &[f64], out: &mut [f64]) -> Result<(), OperatorError> {
        self.products += 1;
        for (out, window) in out.iter_mut().zip(u.windows(self.pulse.len())) {
            *out = window.iter().zip(&self.pulse).map(|(u, own)| u * own).sum();
        }
        Ok(())
    }
}

/// Recovers fifty spikes from a trace that also has an unknown baseline.
pub fn main() -> Result<(), OperatorError> {
    let pulse = (0..40).map(f64::from).map(|t| (t / 3.0) * (1.0 - t / 3.0).exp()).collect();
    let mut blur = Blur { pulse, places: 5000, products: 0 };
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let spikes = Vec::from_iter((0..50).map(|k| 100 * k + random.random_range(5..90)));
    let (mut truth, mut trace) = (vec![0.0; blur.cols()], vec![0.0; blur.rows()]);
    spikes.iter().for_each(|&place| truth[place] = random.random_range(1.0..2.0));
    blur.apply(&truth, &mut trace)?;
    trace.iter_mut().for_each(|value| *value += 3.0 + random.random_range(-0.05..0.05));

    let model = Model::lasso().positive(true).strength(Strength::Ratio(0.02));
    let fit = model.fit_operator(OperatorData::new(&mut blur, &trace), &Settings::default())?;
    let found = Vec::from_iter((0..blur.places).filter(|&place| fit.coefficients[place] > 0.5));
    println!(
        "{} after {} products: {} spikes on a baseline of {:.2}",
        fit.report.status,
        blur.products,
        found.len(),
        fit.intercept
    );

    assert_eq!(fit.report.status, Status::Converged);
    assert_eq!(found, spikes);
    Ok(())
}
