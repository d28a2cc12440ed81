//! A nonconvex f of your own: the x ≥ 0 whose xxᵀ is nearest to a symmetric matrix M.
//!
//! Run it with `cargo run --release --example custom_function`.

use rnbpg::faer::{Col, Mat};
use rnbpg::{Penalty, Settings, Smooth, Status, minimize};

/// f(x) = ¼‖x‖⁴ − ½ xᵀMx, which is ¼‖xxᵀ − M‖² less a constant. It keeps x, ‖x‖² and Mx.
struct RankOne {
    m: Mat<f64>,
    x: Col<f64>,
    squares: f64,
    product: Col<f64>,
}

impl RankOne {
    /// What a step adds to ‖x‖².
    fn growth(&self, block: &[usize], step: &[f64]) -> f64 {
        block.iter().zip(step).map(|(&j, d)| (2.0 * self.x[j] + d) * d).sum()
    }
}

impl Smooth for RankOne {
    fn dimension(&self) -> usize {
        self.m.nrows()
    }

    fn reset(&mut self, x: &[f64]) -> f64 {
        self.x = x.iter().copied().collect();
        (self.squares, self.product) = (self.x.squared_norm_l2(), &self.m * &self.x);
        0.25 * self.squares.powi(2) - 0.5 * (self.x.transpose() * &self.product)
    }

    fn gradient(&mut self, block: &[usize], out: &mut [f64]) {
        for (out, &j) in out.iter_mut().zip(block) {
            *out = self.squares * self.x[j] - self.product[j];
        }
    }

    fn trial(&mut self, block: &[usize], gradient: &[f64], step: &[f64]) -> f64 {
        let mut change = 0.25 * self.growth(block, step).powi(2);
        for ((&j, d), gradient) in block.iter().zip(step).zip(gradient) {
            let bent: f64 = block.iter().zip(step).map(|(&k, e)| self.m[(j, k)] * e).sum();
            change += d * (gradient + 0.5 * (self.squares * d - bent));
        }
        change
    }

    fn accept(&mut self, block: &[usize], step: &[f64]) {
        self.squares += self.growth(block, step);
        for (&j, d) in block.iter().zip(step) {
            self.x[j] += d;
            self.product.iter_mut().zip(self.m.col(j).iter()).for_each(|(p, m)| *p += m * d);
        }
    }
}

struct NotNegative;

impl Penalty for NotNegative {
    fn value(&self, _coordinate: usize, x: &[f64]) -> f64 {
        if x[0] >= 0.0 { 0.0 } else { f64::INFINITY }
    }

    fn prox(&self, _coordinate: usize, _curvature: f64, point: &mut [f64]) {
        point[0] = point[0].max(0.0);
    }
}

/// Finds v in M = vvᵀ − I, where the answer is v √(1 − 1/‖v‖²) and ‖v‖² is 50.
pub fn main() -> rnbpg::Result<()> {
    let m = Mat::from_fn(30, 30, |i, j| ((i % 3) * (j % 3)) as f64 - f64::from(i == j));
    let mut f = RankOne { m, x: Col::zeros(30), squares: 0.0, product: Col::zeros(30) };
    let found = minimize(&mut f, &NotNegative, &[1.0; 30], &Settings::default())?;
    println!("{}: x starts {:.4?}", found.report.status, &found.x[..3]);
    assert_eq!(found.report.status, Status::Converged);
    assert!((0..30).all(|j| (found.x[j] - (j % 3) as f64 * 0.98_f64.sqrt()).abs() < 1e-4));
    Ok(())
}
