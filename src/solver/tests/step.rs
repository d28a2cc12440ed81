//! One step on a diagonal quadratic, against the paper's formulas worked by hand.

use super::l1;
use crate::problem::Blockwise;
use crate::solver::layout::Layout;
use crate::solver::step::{Step, Stepper};
use crate::solver::{FirstCurvature, Method, Settings};
use crate::testing::{assert_each, assert_near};

/// ½(x₀ − 3)² + 2(x₁ − 1)², whose gradient at 0 is (−3, −4) and whose L is 4.
#[derive(Default)]
struct Bowl {
    x: [f64; 2],
    trials: u32,
}

const CURVATURES: [f64; 2] = [1.0, 4.0];

impl Blockwise for Bowl {
    fn gradient(&mut self, _: &[usize], out: &mut [f64]) {
        out.copy_from_slice(&[self.x[0] - 3.0, 4.0 * (self.x[1] - 1.0)]);
    }

    fn trial(&mut self, _: &[usize], gradient: &[f64], step: &[f64]) -> f64 {
        self.trials += 1;
        (0..2).map(|j| (gradient[j] + 0.5 * CURVATURES[j] * step[j]) * step[j]).sum()
    }

    fn accept(&mut self, _: &[usize], step: &[f64]) {
        self.x = [self.x[0] + step[0], self.x[1] + step[1]];
    }

    fn lipschitz(&mut self, _: &[usize]) -> Option<f64> {
        Some(4.0)
    }
}

/// A step from 0 under λ‖x‖₁, after F has just fallen by `fall`.
fn step_from_zero(settings: &Settings, lambda: f64, last: Option<f64>, fall: f64) -> (Bowl, Step) {
    let (penalty, mut layout, mut f) = (l1(lambda), Layout::default(), Bowl::default());
    (0..2).for_each(|j| layout.push(j, [j], 1.0));
    let mut block = layout.block(0..2);
    (block.lipschitz, block.last_curvature) = (Some(4.0), last);
    let mut stepper = Stepper::new(&penalty, layout, vec![0.0; 2], settings);
    stepper.window.push(-fall);
    let step = stepper.step(&mut f, &mut block);
    assert_eq!(stepper.x, f.x);
    let [a, b] = f.x;
    let value = 0.5 * (a - 3.0).powi(2) + 2.0 * (b - 1.0).powi(2) + lambda * (a.abs() + b.abs());
    assert_near(step.change, value - 6.5, 1e-14);
    (f, step)
}

/// At λ = 1, soft thresholding gives d = (2, 3)/θ.
#[track_caller]
fn assert_stepped_at(f: &Bowl, curvature: f64) {
    assert_each(&f.x, 1e-14, |j| [2.0, 3.0][j] / curvature);
}

#[test]
fn rbcd_steps_at_the_lipschitz_constant() {
    let (f, _) = step_from_zero(&Settings::default().method(Method::Rbcd), 1.0, None, 0.0);
    assert_stepped_at(&f, 4.0);
}

#[test]
fn rnbpg_starts_from_the_curvature_along_the_step() {
    let (f, _) = step_from_zero(&Settings::default().method(Method::Rnbpg), 1.0, None, 0.0);
    assert_stepped_at(&f, (4.0 + 4.0 * 9.0) / 13.0);
}

/// F falls only from θ = 20/13 on.
#[test]
fn a_refused_curvature_grows_until_f_falls() {
    let settings = Settings::default().method(Method::RbcdLs);
    let (f, _) = step_from_zero(&settings, 1.0, Some(0.5), 100.0);
    assert_stepped_at(&f, 2.0);
    assert_eq!(f.trials, 4);
}

#[test]
fn f_may_rise_as_far_as_it_has_just_fallen() {
    let settings =
        Settings::default().method(Method::Rnbpg).first_curvature(FirstCurvature::PreviousStep);
    let (f, step) = step_from_zero(&settings, 1.0, Some(1.0), 7.1);
    assert_stepped_at(&f, 1.0);
    assert_eq!(step.change, 7.0);
    assert_stepped_at(&step_from_zero(&settings, 1.0, Some(1.0), 6.9).0, 1.1);
}

#[test]
fn an_optimal_block_is_left_without_a_trial() {
    let (f, step) = step_from_zero(&Settings::default(), 4.0, None, 0.0);
    assert_eq!((f.x, f.trials, step.violation), ([0.0; 2], 0, 0.0));
}
