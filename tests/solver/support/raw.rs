//! Random convex problems in the units that real tables have.

use rnbpg::faer::Mat;
use rnbpg::{Loss, Regularizer};

use super::{LOSSES, OUTCOME_LOSSES, Problem, Random, model};

impl Random {
    /// It has an intercept and a penalty, and so a minimum.
    pub fn raw_problem(&mut self) -> Problem {
        let (rows, cols) = self.pick(&[(50, 6), (240, 11), (70, 70), (30, 90)]);
        let is_outcome = self.chance(0.5);
        let loss = self.pick(if is_outcome { &OUTCOME_LOSSES[..] } else { &LOSSES[..7] });
        let penalties =
            [Regularizer::L2, Regularizer::L1, Regularizer::ElasticNet { l1_ratio: 0.4 }];
        let model = model(loss, self.pick(&penalties), self.magnitude(-3.0, 1.0));
        let density = self.pick(&[0.4, 1.0]);
        let a = self.matrix(rows, cols, density);
        let target = self.target(&a, loss);
        let mut problem = Problem::new(a, target, model);
        if is_outcome {
            self.give_outcomes(&mut problem);
        }
        let unit = match loss {
            Loss::Poisson => self.magnitude(0.0, 4.0).round(),
            _ if loss.is_classification() => 1.0,
            _ => self.magnitude(-2.0, 4.0),
        };
        problem.target.iter_mut().for_each(|y| *y *= unit);
        self.give_units(&mut problem.a);
        let weights = (0..rows).map(|_| self.magnitude(-2.0, 2.0)).collect();
        problem.weights = self.chance(0.25).then_some(weights);
        problem
    }

    /// Ten to a power between these.
    pub fn magnitude(&mut self, low: f64, high: f64) -> f64 {
        10_f64.powf(self.between(low, high))
    }

    fn give_units(&mut self, a: &mut Mat<f64>) {
        let (plain, last) = (a.clone(), a.ncols() - 1);
        let units: Vec<f64> = (0..=last).map(|_| self.magnitude(-3.0, 5.0)).collect();
        let (huge, nudge) = (self.magnitude(3.0, 8.0), self.magnitude(-9.0, -3.0));
        let kind = self.pick(&["units", "huge", "time", "pixels", "powers", "twins", "levels"]);
        *a = Mat::from_fn(a.nrows(), a.ncols(), |i, j| match (kind, j, plain[(i, j)]) {
            ("units", _, entry) => units[j] * (entry + (j % 3) as f64),
            ("huge", 1, entry) => huge * entry,
            ("time", 0, entry) => 1.6e9 + 2e6 * entry,
            ("pixels", _, entry) => (255.0 * entry.abs()).round(),
            ("powers", 1..5, _) => (40.0 + 25.0 * plain[(i, 0)]).powi(j as i32),
            ("twins", _, entry) if j == last => plain[(i, 0)] + nudge * entry,
            ("levels", 0..3, _) => f64::from(i % 3 == j),
            (.., entry) => entry,
        });
    }
}
