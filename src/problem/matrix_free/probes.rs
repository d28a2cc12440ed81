//! What random products tell of an operator: its columns' lengths, and whether its adjoint is true.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::constants::LENGTH_PROBES;
use crate::error::{Error, Result};
use crate::kernel::{add_scaled, dot, norm, zeros};
use crate::matrix::Checked;

/// The random x whose products are kept, to test the adjoint at any u for nothing.
const WITNESSES: usize = 2;
/// The relative difference of ⟨Ax, u⟩ and ⟨x, Aᵀu⟩ that rounding cannot explain, even in `f32`.
const WRONG_ADJOINT: f64 = 1e-5;
/// A random projection is short of a vector's length by chance, but the largest seldom by this much.
const SAFETY: f64 = 4.0;

pub(super) struct Probes {
    /// By column, an estimate of Σ w a².
    pub squares: Vec<f64>,
    /// The same about the mean, if an intercept takes that up, and kept away from zero.
    pub metric: Vec<f64>,
    /// By column, the unit in which the adjoint's error is measured.
    scales: Vec<f64>,
    /// Vectors whose entries have the variance 1 / scale², each with its product.
    witnesses: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Probes {
    /// Refuses an operator whose adjoint does not match.
    pub fn new(operator: &mut Checked<'_>, weights: &[f64], is_centred: bool) -> Result<Self> {
        let (cols, total) = (operator.0.cols(), weights.iter().sum::<f64>());
        let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut noise = || 3_f64.sqrt() * random.random_range(-1.0..1.0);

        // For u of covariance diag(w), the mean of (aᵀu)² is Σ w a².
        let (mut sums, mut first) = (zeros::<f64>(cols), Vec::new());
        let mut centred = Vec::new();
        for count in 1..=LENGTH_PROBES[1] {
            let mut u = Vec::from_iter(weights.iter().map(|weight| weight.sqrt() * noise()));
            let (excess, mut product) =
                (f64::from(is_centred) * u.iter().sum::<f64>(), zeros(cols));
            add_scaled(&mut u, -excess / total, weights);
            operator.adjoint(&u, &mut product)?;
            sums.iter_mut().zip(&product).for_each(|(sum, entry)| *sum += entry * entry);
            centred = sums.iter().map(|sum| sum / count as f64).collect();
            if count <= WITNESSES {
                first.push((u, product));
            }
            if count == LENGTH_PROBES[0] && could_be_equal(&centred) {
                centred = vec![mean(&centred); cols];
                break;
            }
        }
        let mut centring = zeros(cols);
        if is_centred {
            operator.adjoint(weights, &mut centring)?;
            first.push((weights.to_vec(), centring.clone()));
            centring.iter_mut().for_each(|sum| *sum *= *sum / total);
        }
        let squares = Vec::from_iter(centred.iter().zip(&centring).map(|(own, more)| own + more));
        if !mean(&squares).is_finite() {
            return Err(Error::Operator("its products are too large to be squared".into()));
        }

        // A column that is zero or constant may still show the rounding error of the others.
        let typical = |values: &[f64]| Some(mean(values)).filter(|&m| m > 1e-280).unwrap_or(1.0);
        let (least_metric, least_square) = (1e-16 * typical(&centred), 1e-8 * typical(&squares));
        let metric = centred.iter().zip(&centring);
        let mut probes = Self {
            metric: metric.map(|(own, more)| own.max(1e-12 * more).max(least_metric)).collect(),
            scales: squares.iter().map(|square| square.max(least_square).sqrt()).collect(),
            squares,
            witnesses: Vec::new(),
        };
        for _ in 0..WITNESSES {
            let x = Vec::from_iter(probes.scales.iter().map(|scale| noise() / scale));
            let mut image = zeros(weights.len());
            operator.apply(&x, &mut image)?;
            probes.witnesses.push((x, image));
        }
        first.iter().try_for_each(|(u, product)| probes.adjoint_error(u, product).map(drop))?;
        Ok(probes)
    }

    /// About how far the operator's errors may put the gap out, at `x` with the `image` Ax and at a
    /// dual point `u` with the `product` Aᵀu. The minimiser's scores are taken to be within `reach`.
    pub fn gap_error(
        &self,
        (x, image): (&[f64], &[f64]),
        (u, product): (&[f64], &[f64]),
        reach: f64,
    ) -> Result<f64> {
        let terms = norm(x.iter().zip(&self.scales).map(|(x, scale)| x * scale));
        let anywhere = self.adjoint_error(u, product)? * (terms + reach);
        let here = (dot(image, u) - dot(x, product)).abs();
        let size = (length(image) + terms) * length(u);
        if here > WRONG_ADJOINT * size {
            return Err(Error::Operator(format!(
                "it is not linear: at the current x, <Ax, u> and <x, A'u> differ by {:.1e} of their size",
                here / size
            )));
        }
        Ok(anywhere + here)
    }

    /// The length of the error in the `product` Aᵀu, with each entry over its column's scale.
    fn adjoint_error(&self, u: &[f64], product: &[f64]) -> Result<f64> {
        let mut largest = 0.0_f64;
        for (x, image) in &self.witnesses {
            let difference = (dot(image, u) - dot(x, product)).abs();
            let size = length(image) * length(u) / (u.len() as f64).sqrt()
                + norm(x.iter().zip(product).map(|(x, product)| x * product));
            if difference > WRONG_ADJOINT * size || !difference.is_finite() {
                return Err(Error::Operator(format!(
                    "the adjoint does not match: for a random x, <Ax, u> and <x, A'u> differ by \
                     {:.1e} of their size. It must be the exact transpose of a linear map, edges \
                     included",
                    difference / size
                )));
            }
            largest = largest.max(difference);
        }
        Ok(SAFETY * largest)
    }
}

fn length(values: &[f64]) -> f64 {
    norm(values.iter().copied())
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Whether these means of four squares scatter no more than those of equal columns do, whose
/// geometric mean is 0.76 of the arithmetic one. Steps are then better off without their noise.
fn could_be_equal(estimates: &[f64]) -> bool {
    let (mean, count) = (mean(estimates), estimates.len() as f64);
    let logarithms: f64 = estimates.iter().map(|estimate| (estimate / mean).ln()).sum();
    let likely = 0.01 * mean / count.sqrt()..12.0 * mean;
    (logarithms / count).exp() > 0.6 && estimates.iter().all(|estimate| likely.contains(estimate))
}
