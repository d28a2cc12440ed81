//! Where the next solve starts on a path of several targets. It is dropped unless F falls.

use super::Request;
use crate::penalty::Structure;
use crate::problem::joint::Joint;
use crate::problem::{Iterate, Problem};

/// The last three solutions with their strengths, the latest last.
#[derive(Default)]
pub(super) struct JointForecast(Vec<(f64, Iterate)>);

impl JointForecast {
    /// Takes note of the solution to a request.
    pub fn note(&mut self, problem: &Joint<'_>, request: Request<'_>) {
        if request.solves_to_come > 1 && problem.loss.is_quadratic() {
            self.0.drain(..self.0.len().saturating_sub(2));
            self.0.push((request.lambda, problem.iterate()));
        } else {
            self.0.clear();
        }
    }

    /// Moves towards the solution at `lambda`, whose `penalty` this is.
    pub fn advance(&self, problem: &mut Joint<'_>, lambda: f64, penalty: &dyn Structure) {
        let Some(point) = self.extrapolate(lambda) else { return };
        let (before, old) = (problem.objective(penalty), problem.iterate());
        problem.start(penalty, Some(point));
        match problem.objective(penalty) < before {
            true => problem.design.shortcuts.note("parabolic start"),
            false => problem.start(penalty, Some(old)),
        }
    }

    /// Each coefficient on the parabola through its three values, or on the line through the last
    /// two if it was zero before them.
    fn extrapolate(&self, lambda: f64) -> Option<Iterate> {
        let [(first, oldest), (second, older), (third, last)] = &self.0[..] else { return None };
        let value = |point: &Iterate, at: usize| {
            let found = point.nonzeros.binary_search_by_key(&at, |entry| entry.0);
            found.map_or(0.0, |place| point.nonzeros[place].1)
        };
        let next = |&(at, x): &(usize, f64)| {
            let (earliest, earlier) = (value(oldest, at), value(older, at));
            let slope = (x - earlier) / (third - second);
            let bend = (slope - (earlier - earliest) / (second - first)) / (third - first);
            let bend = if earliest == 0.0 { 0.0 } else { bend };
            (at, x + (lambda - third) * (slope + (lambda - second) * bend))
        };
        let is_falling = first > second && second > third && *third > lambda;
        is_falling.then(|| Iterate {
            nonzeros: last.nonzeros.iter().map(next).collect(),
            intercept: None,
        })
    }
}

#[cfg(test)]
mod tests {
    use crate::{Data, Loss, Model, Regularizer, Settings, Solver, Strength};

    #[test]
    fn a_path_on_orthogonal_columns_needs_no_step_once_it_is_forecast() {
        let a = faer::mat![[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]];
        // Least squares gives the features (3, 4) and (0, 2), whose norms then shrink by alpha.
        let targets = [3.0, 3.0, -3.0, -3.0, 6.0, 2.0, -2.0, -6.0];
        let model = Model::new(Loss::Squared, Regularizer::Group { groups: vec![0, 1] });
        let data = Data::new(&a, &targets).targets(2);
        let mut solver = Solver::new(data, &model, &Settings::default()).unwrap();
        let fits = solver.path(&[1.5, 1.2, 1.0, 0.5].map(Strength::Alpha)).unwrap();
        assert!(solver.shortcuts().contains(&"parabolic start"));
        assert_eq!(fits[3].report.iterations, 0);
        let mut pairs = fits[3].coefficients.iter().zip([2.7, 0.0, 3.6, 1.5]);
        assert!(pairs.all(|(found, expected)| (found - expected).abs() < 1e-6));
    }
}
