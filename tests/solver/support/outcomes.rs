//! Problems with a kink, a log link, survival times or several scores, and a judge that needs no slopes.

use rnbpg::faer::Mat;
use rnbpg::{Fit, Loss, Model, Regularizer, Ties};

use super::{LOSSES, Problem, Random};

/// The first four have a kink. `Squared` stands for several targets.
pub const OUTCOME_LOSSES: [Loss; 11] = [
    Loss::Quantile { quantile: 0.5 },
    Loss::Quantile { quantile: 0.85 },
    Loss::EpsilonInsensitive { epsilon: 0.3 },
    Loss::Hinge,
    Loss::SquaredEpsilonInsensitive { epsilon: 0.3 },
    Loss::Gamma,
    Loss::Tweedie { power: 1.4 },
    Loss::Cox { ties: Ties::Breslow },
    Loss::Cox { ties: Ties::Efron },
    Loss::Multinomial,
    Loss::Squared,
];

impl Random {
    /// A convex problem with one of these losses, and any of the options that go with it.
    pub fn outcome_problem(&mut self, rows: usize, cols: usize, loss: Loss) -> Problem {
        let groups = (0..cols).map(|j| j / 2).collect();
        let regularizer = match self.count(0, 5) {
            _ if OUTCOME_LOSSES[..4].contains(&loss) => self.pick(&[
                Regularizer::L1,
                Regularizer::L2,
                Regularizer::ElasticNet { l1_ratio: 0.6 },
            ]),
            0 => Regularizer::GroupElasticNet { groups, l1_ratio: 0.7 },
            _ => self.convex_regularizer(cols),
        };
        let mut problem = self.problem(rows, cols, Model::new(Loss::Squared, regularizer));
        problem.model.loss = loss;
        self.give_outcomes(&mut problem);
        // A free feature may separate a class, or the events, from the rest.
        if loss.is_classification() || loss.is_survival() || loss.has_log_link() {
            problem.model.penalty_factors.iter_mut().flatten().for_each(|f| *f = f.max(0.05));
            problem
                .model
                .penalty_factors
                .take_if(|_| problem.model.regularizer.groups_mut().is_some());
        }
        problem.offset = problem.offset.clone().filter(|_| !problem.is_joint());
        problem
    }

    /// Draws what the problem's loss needs. Values are often tied.
    pub fn give_outcomes(&mut self, problem: &mut Problem) {
        let (a, loss): (&Mat<f64>, _) = (&problem.a, problem.model.loss);
        let (rows, is_tied) = (a.nrows(), self.chance(0.5));
        let scores = self.target(a, Loss::Squared).into_iter().map(|score| score - 3.0);
        let scores =
            Vec::from_iter(scores.map(|z| if is_tied { (3.0 * z).round() / 3.0 } else { z }));
        let each =
            |value: &dyn Fn(usize, f64) -> f64| (0..rows).map(|i| value(i, scores[i])).collect();
        problem.target = match loss {
            Loss::Hinge => self.target(a, loss),
            Loss::Gamma => each(&|_, z| z.exp()),
            Loss::Tweedie { .. } => each(&|i, z| if i % 3 == 2 { 0.0 } else { z.exp() }),
            Loss::Cox { .. } => each(&|i, z| if i == 5 { 0.0 } else { (-z).exp() }),
            Loss::Multinomial => {
                each(&|i, z| if i < 2 { i as f64 } else { z.round().clamp(-1.0, 2.0) })
            }
            Loss::Squared => (0..self.count(2, 5)).flat_map(|_| self.target(a, loss)).collect(),
            _ => each(&|_, z| z + 3.0),
        };
        if loss.is_survival() {
            problem.events =
                Some((0..rows).map(|i| f64::from(i < 2 || self.chance(0.7))).collect());
            problem.strata = self.chance(0.3).then(|| (0..rows).map(|i| 7 * (i % 3)).collect());
        }
    }
}

impl Problem {
    /// The weighted sum of the rows' losses.
    pub fn total_loss(&self, fit: &Fit) -> f64 {
        let rows = (0..self.a.nrows()).filter(|&i| self.weight(i) > 0.0);
        if let Loss::Cox { ties } = self.model.loss {
            return self.partial_likelihood(&self.scores(fit), ties);
        } else if !self.is_joint() {
            return self.losses(fit).iter().map(|row| row.0).sum();
        }
        let outputs = fit.coefficients.chunks(self.a.ncols()).zip(&fit.intercepts);
        let scores = Vec::from_iter(outputs.map(|(x, &intercept)| self.scores_of(x, intercept)));
        let loss = |i: usize| match self.model.loss {
            Loss::Multinomial => {
                let own = scores[fit.labels.iter().position(|&y| y == self.target[i]).unwrap()][i];
                log_sum_exp(scores.iter().map(|z| (1.0, z[i] - own)))
            }
            _ => {
                let targets = self.target.chunks(self.a.nrows());
                scores.iter().zip(targets).map(|(z, y)| (z[i] - y[i]).powi(2) / 2.0).sum()
            }
        };
        rows.map(|i| self.weight(i) * loss(i)).sum()
    }

    /// Minus its logarithm, with a loop over all rows for each event.
    fn partial_likelihood(&self, z: &[f64], ties: Ties) -> f64 {
        let (time, counted) = (&self.target, || (0..z.len()).filter(|&i| self.weight(i) > 0.0));
        let has_event = |i: usize| self.events.as_ref().is_none_or(|events| events[i] == 1.0);
        let stratum = |i: usize| self.strata.as_ref().map_or(0, |strata| strata[i]);
        let term = |i: usize| {
            let at_risk = || counted().filter(|&k| stratum(k) == stratum(i) && time[k] >= time[i]);
            let is_tied = |k: usize| has_event(k) && time[k] == time[i];
            let tied = Vec::from_iter(at_risk().filter(|&k| is_tied(k)));
            let (gone, weight) = match ties {
                Ties::Efron => (
                    tied.binary_search(&i).unwrap() as f64 / tied.len() as f64,
                    tied.iter().map(|&k| self.weight(k)).sum::<f64>() / tied.len() as f64,
                ),
                _ => (0.0, self.weight(i)),
            };
            let risk =
                |k: usize| (self.weight(k) * (1.0 - gone * f64::from(is_tied(k))), z[k] - z[i]);
            weight * log_sum_exp(at_risk().map(risk)) + (weight - self.weight(i)) * z[i]
        };
        counted().filter(|&i| has_event(i)).map(term).sum()
    }

    /// Whether the judge that goes by slopes does not know this model.
    pub(super) fn needs_search(&self) -> bool {
        let is_known = LOSSES
            .iter()
            .any(|known| std::mem::discriminant(known) == std::mem::discriminant(&self.model.loss));
        let is_net = matches!(self.model.regularizer, Regularizer::GroupElasticNet { .. });
        !is_known || is_net || self.is_joint() || self.model.loss == Loss::Hinge
    }

    /// The most that F falls by under steps of many lengths, along coordinates and random directions.
    pub(super) fn gain_by_search(&self, fit: &Fit) -> f64 {
        let (mut random, count) = (Random::new(0), fit.coefficients.len());
        let has_intercept = self.model.intercept && !self.model.loss.is_survival();
        let size = count + if has_intercept { fit.intercepts.len() } else { 0 };
        let (first, mut least) = (self.objective(fit), f64::INFINITY);
        for _ in 0..16 {
            let places =
                Vec::from_iter((0..random.pick(&[1, 1, 3])).map(|_| random.count(0, size - 1)));
            let direction = random.vector(places.len(), -1.0, 1.0);
            for length in [1e-1, -1e-1, 1e-2, -1e-2, 5e-4, -5e-4] {
                let mut moved = fit.clone();
                for (&k, step) in places.iter().zip(&direction) {
                    let (lower, upper) = self.range(k % self.a.ncols());
                    match moved.coefficients.get_mut(k) {
                        Some(x) => *x = (*x + length * step).clamp(lower, upper),
                        None => moved.intercepts[k - count] += length * step,
                    }
                }
                moved.intercept = moved.intercepts[0];
                least = least.min(self.objective(&moved));
            }
        }
        first - least
    }
}

/// ln Σ w exp z
fn log_sum_exp(terms: impl Iterator<Item = (f64, f64)> + Clone) -> f64 {
    let most = terms.clone().fold(f64::MIN, |most, (_, z)| most.max(z));
    most + terms.map(|(weight, z)| weight * (z - most).exp()).sum::<f64>().ln()
}
