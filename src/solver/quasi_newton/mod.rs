//! Steps on all of x at once, for a matrix that is known only by its products.
//!
//! A proximal step, which costs no product, says which coordinates rest at a kink of Ψ. The others
//! form a face, on which a quasi-Newton step is taken and cut off at the face's edges. That costs one
//! product for the line search, and one for the next gradient.

mod secants;

use super::{Budget, Outcome, Status, Strategy, Turn};
use crate::constants::{CRAWL, LEAST_TURN, NEWTON_SHARES};
use crate::error::Result;
use crate::kernel::dot;
use crate::linalg::Face;
use crate::penalty::Structure;
use crate::problem::{MatrixFree, Problem};
use secants::{Secants, add_penalty_product};

pub(crate) struct QuasiNewton {
    secants: Secants,
    /// θ, in units of the problem's metric.
    curvature: f64,
    /// The factor on θ if the last step shows no curvature on the face, as where the loss is straight.
    trend: f64,
    /// Where the step under way is to end.
    goal: Vec<f64>,
    /// The error and F when either last halved, and the steps since.
    milestone: (f64, f64),
    crawled: u64,
}

impl QuasiNewton {
    pub fn new(problem: &MatrixFree<'_>) -> Self {
        Self {
            secants: Secants::default(),
            curvature: problem.rest.curvature_bound().max(f64::EPSILON),
            trend: 1.0,
            goal: problem.x.clone(),
            milestone: (f64::INFINITY, f64::INFINITY),
            crawled: 0,
        }
    }

    /// False if it finds no way down.
    fn step(&mut self, problem: &mut MatrixFree<'_>, penalty: &dyn Structure) -> Result<bool> {
        let (face, metric) = self.take_proximal_step(problem, penalty);
        let proximal = Vec::from_iter(face.coordinates.iter().map(|&j| self.goal[j]));
        let beyond = self.newton_step(problem, (&face, &metric), &proximal);
        let promise = NEWTON_SHARES.into_iter().find_map(|share| {
            self.aim(&face, &proximal, (&beyond, share));
            Some(self.promise(problem, penalty)).filter(|promise| *promise < 0.0)
        });
        let Some(promise) = promise else { return Ok(false) };

        let mut secant = self.secants.recycle();
        secant.step.clear();
        secant.step.extend(self.goal.iter().zip(&problem.x).map(|(goal, x)| goal - x));
        secant.change.clone_from(&problem.gradient);
        let Some(length) = problem.approach(&self.goal, &secant.step, promise)? else {
            return Ok(false);
        };
        if length < 1.0 {
            secant.step.iter_mut().for_each(|step| *step *= length);
        }
        secant.change.iter_mut().zip(&problem.gradient).for_each(|(old, new)| *old = new - *old);
        self.secants.push(secant);
        self.trend = if length < 1.0 { 1.0 / length } else { 0.25 };
        Ok(true)
    }

    /// Leaves the proximal point as the goal. Returns its face, whose limits are on x itself, and
    /// the metric there.
    fn take_proximal_step(
        &mut self,
        problem: &MatrixFree<'_>,
        penalty: &dyn Structure,
    ) -> (Face, Vec<f64>) {
        let groups = penalty.groups_of(self.goal.len());
        let (mut face, mut metric) = (Face::with_capacity(problem.examined.len()), Vec::new());
        let (mut x, mut descent, mut point) = (Vec::new(), Vec::new(), Vec::new());
        self.goal.copy_from_slice(&problem.x);
        for group in &problem.examined {
            let (members, first) = (groups.members(group), face.coordinates.len());
            let own = problem.metric(members);
            problem.read(members, 1.0, &mut x, &mut descent);
            penalty.step_length(*group, self.curvature * own, &x, &descent, &mut point);
            members.iter().zip(&point).for_each(|(&j, &value)| self.goal[j] = value);
            penalty.pieces(*group, &point, &mut |k, piece| face.push(members[k], 0.0, piece));
            metric.resize(face.coordinates.len(), own);
            let relief = penalty.radial_relief(*group, &point).sqrt();
            if relief.is_normal() && first < face.coordinates.len() {
                let vector = face.coordinates[first..].iter().map(|&j| relief * self.goal[j]);
                face.reliefs.push((first, vector.collect()));
            }
        }
        (face, metric)
    }

    /// The way from the `proximal` point to the model's minimiser on the face.
    fn newton_step(
        &mut self,
        problem: &MatrixFree<'_>,
        (face, metric): (&Face, &[f64]),
        proximal: &[f64],
    ) -> Vec<f64> {
        let ends = face.coordinates.iter().zip(proximal);
        let taken = Vec::from_iter(ends.map(|(&j, end)| end - problem.x[j]));
        // The proximal step d is stationary, so with Ψ expanded about its end, −∇F is (θ + ∇²Ψ)d.
        let mut step =
            Vec::from_iter(taken.iter().zip(metric).map(|(d, m)| self.curvature * m * d));
        add_penalty_product(face, &taken, &mut step);
        let guess = (self.curvature * self.trend).clamp(1e-30, 1e100);
        self.curvature = self.secants.restrict(face, metric).unwrap_or(guess);
        let diagonal = Vec::from_iter(metric.iter().map(|metric| self.curvature * metric));
        self.secants.solve(face, &diagonal, &mut step);
        step.iter_mut().zip(taken).for_each(|(step, taken)| *step -= taken);
        step
    }

    /// Sets the goal a `share` of the way `beyond` the proximal point, and within the face.
    fn aim(&mut self, face: &Face, proximal: &[f64], (beyond, share): (&[f64], f64)) {
        for (k, &j) in face.coordinates.iter().enumerate() {
            let free = Some(proximal[k] + share * beyond[k]).filter(|free| free.is_finite());
            self.goal[j] = free.unwrap_or(proximal[k]).max(face.lower[k]).min(face.upper[k]);
        }
        // A group that would pass by its kink stops there.
        for (first, relief) in &face.reliefs {
            let members = &face.coordinates[*first..][..relief.len()];
            if members.iter().zip(relief).map(|(&j, v)| self.goal[j] * v).sum::<f64>() < 0.0 {
                members.iter().for_each(|&j| self.goal[j] = 0.0);
            }
        }
    }

    /// F's change from x to the goal, if f were linear.
    fn promise(&self, problem: &MatrixFree<'_>, penalty: &dyn Structure) -> f64 {
        let groups = penalty.groups_of(self.goal.len());
        let (mut x, mut descent, mut goal) = (Vec::new(), Vec::new(), Vec::new());
        let change = |group: &usize| {
            let members = groups.members(group);
            problem.read(members, 1.0, &mut x, &mut descent);
            goal.clear();
            goal.extend(members.iter().map(|&j| self.goal[j]));
            let own = penalty.change(*group, &x, &goal);
            goal.iter_mut().zip(&x).for_each(|(goal, x)| *goal -= x);
            own - dot(&goal, &descent)
        };
        problem.examined.iter().map(change).sum()
    }

    /// Takes the figures after a step, and tells whether it is too long since either has halved.
    fn is_crawling(&mut self, error: f64, objective: f64) -> bool {
        let (old_error, old_objective) = self.milestone;
        self.crawled += 1;
        if error < 0.5 * old_error || objective < 0.5 * old_objective {
            (self.milestone, self.crawled) = ((error.min(old_error), objective), 0);
        }
        self.crawled > CRAWL
    }
}

impl Strategy<MatrixFree<'_>> for QuasiNewton {
    fn advance(
        &mut self,
        problem: &mut MatrixFree<'_>,
        Turn { penalty, .. }: Turn<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Outcome> {
        let tolerance = budget.tolerance();
        for _ in 0..LEAST_TURN.max(budget.iterations / 10) {
            if !self.step(problem, penalty)? {
                self.secants.clear();
                break;
            }
            budget.count_passes(1, self.goal.len());
            let certificate = problem.estimate(penalty)?.certificate;
            budget.note(certificate.objective, &certificate);
            let error = tolerance.error(&certificate);
            if self.is_crawling(error, certificate.objective) {
                budget.stop.get_or_insert(Status::Stalled);
            }
            let is_proven = certificate.is_gap_proven || certificate.is_zero;
            // What a product costs is not known, so every step asks the clock and the observer.
            if is_proven && error <= tolerance.relative || budget.poll().is_some() {
                break;
            }
        }
        Ok(Outcome::default())
    }

    fn block_size(&self) -> usize {
        self.goal.len()
    }
}
