//! A linear model with several scores in each row: g(AX + intercepts), with a column of X for each.
//!
//! X is a table, in which a feature's coefficients are adjacent. The penalty is that of a single
//! score: a group of features has one norm over all of its lines, and any other Ψ_j sees each entry.

mod gap;
mod newton;
mod sweeps;

use super::{Iterate, Problem};
use crate::certify::{Estimate, Exact, Tolerance};
use crate::error::{Error, Result};
use crate::kernel::wide::{self, RowHessians};
use crate::kernel::{add_scaled, zeros};
use crate::linalg::Preconditioner;
use crate::linalg::joint::line_sums;
use crate::loss::{JointLoss, JointPoint};
use crate::matrix::{Design, Preparation, Quantizing};
use crate::penalty::Structure;
use crate::tune::{Meter, cost};
pub(crate) use sweeps::Sweeps;

pub(crate) struct Joint<'a> {
    pub design: Design<'a>,
    pub loss: Box<dyn JointLoss>,
    weights: Vec<f64>,
    total_weight: f64,
    /// The numbers in a line of a table.
    pub width: usize,
    /// A line for each feature, and a last one of intercepts.
    pub x: Vec<f64>,
    pub has_intercept: bool,
    point: JointPoint,
    /// f's gradient, laid out as x, unless the point has moved since.
    gradient: Option<Vec<f64>>,
    /// Whether the scores were computed from this very x.
    is_fresh: bool,
    preconditioners: Vec<Preconditioner>,
    /// F at X = 0, with the best intercepts there.
    pub first_objective: f64,
}

/// The entries that Ψ takes together, of a group that has so many.
fn atom(penalty: &dyn Structure, entries: usize) -> usize {
    if penalty.groups().is_some() { entries } else { 1 }
}

impl<'a> Joint<'a> {
    /// The problem at X = 0. All outputs' factors together keep within `gram_limit`.
    pub fn new(
        mut design: Design<'a>,
        loss: Box<dyn JointLoss>,
        weights: Option<&[f64]>,
        how: Preparation,
        gram_limit: Option<usize>,
    ) -> Result<Self> {
        design.quantizing = Quantizing::Never;
        design.prepare(weights, &zeros(design.rows()), how)?;
        let weights = weights.map_or(vec![1.0; design.rows()], <[f64]>::to_vec);
        let (outputs, width) = (loss.outputs(), wide::padded(loss.outputs()));
        let limit =
            cost::gram_limit(&design, gram_limit) / if loss.is_quadratic() { 1 } else { outputs };
        let mut joint = Self {
            total_weight: design.ranks.total([weights.iter().sum()])[0],
            x: zeros((design.cols() + 1) * width),
            preconditioners: (0..outputs).map(|_| Preconditioner::new(Some(limit))).collect(),
            has_intercept: how.centre,
            point: JointPoint::default(),
            gradient: None,
            is_fresh: false,
            first_objective: 0.0,
            design,
            loss,
            weights,
            width,
        };
        joint.restart(false);
        joint.first_objective = joint.point.value;
        if !joint.first_objective.is_finite() {
            return Err(Error::Target("it is too large for the loss to be computed".into()));
        }
        Ok(joint)
    }

    pub fn outputs(&self) -> usize {
        self.loss.outputs()
    }

    /// Catches up with an x that was written. Unless it `keeps_intercepts`, it fits them afresh.
    pub fn restart(&mut self, keeps_intercepts: bool) {
        if keeps_intercepts {
            return self.refresh();
        }
        let intercepts = self.design.cols() * self.width;
        self.x[intercepts..].fill(0.0);
        self.refresh();
        self.fit_intercepts();
    }

    /// The features that have a coefficient.
    pub fn support(&self) -> Vec<usize> {
        let lines = self.x.chunks(self.width).take(self.design.cols()).enumerate();
        lines.filter(|(_, line)| line.iter().any(|&x| x != 0.0)).map(|(j, _)| j).collect()
    }

    /// The lines of `table` for some features, and then its last.
    fn lines(&self, table: &[f64], features: &[usize]) -> Vec<f64> {
        let all = features.iter().copied().chain([self.design.cols()]);
        all.flat_map(|j| &table[j * self.width..][..self.width]).copied().collect()
    }

    /// The inverse of [`Self::lines`], for x.
    fn set_lines(&mut self, features: &[usize], lines: &[f64]) {
        for (j, line) in
            features.iter().copied().chain([self.design.cols()]).zip(lines.chunks(self.width))
        {
            self.x[j * self.width..][..self.width].copy_from_slice(line);
        }
    }

    /// The entries of `table` for a group's features, without the padding.
    fn read(&self, table: &[f64], members: &[usize], factor: f64, out: &mut Vec<f64>) {
        out.clear();
        members.iter().for_each(|j| {
            out.extend(table[j * self.width..][..self.outputs()].iter().map(|entry| factor * entry))
        });
    }

    fn write(&mut self, members: &[usize], entries: &[f64]) {
        for (j, line) in members.iter().zip(entries.chunks(self.outputs())) {
            self.x[j * self.width..][..line.len()].copy_from_slice(line);
        }
    }

    fn hessians(&self) -> RowHessians<'_> {
        RowHessians { weights: &self.weights, shares: &self.point.shares }
    }

    /// Computes the scores afresh from x, and all that follows from them.
    fn refresh(&mut self) {
        let support = self.support();
        let lines = self.lines(&self.x, &support);
        self.point.scores.resize(self.design.rows() * self.width, 0.0);
        self.design.cache_columns(&support);
        let parts = lines.split_at(support.len() * self.width);
        self.design.write_table(&support, parts, &mut self.point.scores);
        self.evaluate();
        self.is_fresh = true;
    }

    fn evaluate(&mut self) {
        let Self {
            design,
            loss,
            weights,
            width,
            point: JointPoint { scores, loss_gradient, shares, value },
            ..
        } = self;
        loss_gradient.resize(scores.len(), 0.0);
        shares.resize(if loss.is_quadratic() { 0 } else { scores.len() }, 0.0);
        let rows = design.rows().div_ceil(design.team.members_for(8 * scores.len())).max(1);
        let mut shares = shares.chunks_mut(rows * *width);
        let parts = loss_gradient
            .chunks_mut(rows * *width)
            .map(|own| (own, shares.next().unwrap_or_default(), 0.0));
        let mut parts = Vec::from_iter(parts);
        design.team.for_chunks(&mut parts, 1, |place, parts| {
            for (gradient, shares, value) in parts {
                let (first, length) = (place.start * rows, gradient.len());
                *value = loss.evaluate(
                    first,
                    &weights[first..],
                    &scores[first * *width..][..length],
                    [gradient, shares],
                );
            }
        });
        [*value] = design.ranks.total([parts.iter().map(|part| part.2).sum()]);
        (self.gradient, self.is_fresh) = (None, false);
    }

    /// The products of all columns, and of a column of ones, with `table`.
    fn adjoint(&self, table: &[f64]) -> Vec<f64> {
        let all = Vec::from_iter(0..self.design.cols());
        let mut products = self.design.dot_table(&all, (table, self.width), false);
        products.extend(line_sums(&self.design, table, self.width));
        products
    }

    /// f's gradient, laid out as x.
    pub fn full_gradient(&mut self) -> &[f64] {
        let gradient =
            self.gradient.take().unwrap_or_else(|| self.adjoint(&self.point.loss_gradient));
        self.gradient.insert(gradient)
    }

    /// A bound on f's curvature along any one coefficient of these features.
    pub fn curvature(&self, members: &[usize]) -> f64 {
        let mean = |j: usize| self.design.means.get(j).copied().unwrap_or(0.0);
        let own = |&j: &usize| self.design.squares[j] - self.total_weight * mean(j) * mean(j);
        members.iter().map(own).fold(0.0, f64::max)
            * if self.loss.is_quadratic() { 1.0 } else { 0.5 }
    }

    /// F, by the scores as they are.
    pub fn objective(&self, penalty: &dyn Structure) -> f64 {
        let groups = Vec::from_iter(0..penalty.groups_of(self.design.cols()).count());
        self.point.value + self.penalty(penalty, &groups)
    }

    /// Ψ on some groups.
    fn penalty(&self, penalty: &dyn Structure, groups: &[usize]) -> f64 {
        let (all, mut x) = (penalty.groups_of(self.design.cols()), Vec::new());
        let value = |group: &usize| {
            self.read(&self.x, all.members(group), 1.0, &mut x);
            x.chunks(atom(penalty, x.len())).map(|x| penalty.value(*group, x)).sum::<f64>()
        };
        groups.iter().map(value).sum()
    }

    /// Moves the lines of `features`, which are those of `groups`, to `at(length)` for the first of
    /// `lengths` at which F does not rise. If that is linear, `shift` is the scores' change at 1.
    fn search(
        &mut self,
        penalty: &dyn Structure,
        (groups, features): (&[usize], &[usize]),
        lengths: impl IntoIterator<Item = f64>,
        at: impl Fn(f64) -> (Vec<f64>, bool),
        shift: &[f64],
    ) -> Option<f64> {
        let (old, scores) = (self.lines(&self.x, features), self.point.scores.clone());
        let before = self.point.value + self.penalty(penalty, groups);
        let noise = 1e-14
            * (before
                + before.sqrt()
                    * self.first_objective.sqrt()
                    * f64::from(self.loss.is_quadratic()));
        for length in lengths {
            let (lines, is_linear) = at(length);
            self.set_lines(features, &lines);
            if is_linear {
                self.point.scores.copy_from_slice(&scores);
                add_scaled(&mut self.point.scores, length, shift);
                self.evaluate();
            } else {
                self.refresh();
            }
            if self.point.value + self.penalty(penalty, groups) <= before + noise {
                return Some(length);
            }
        }
        self.set_lines(features, &old);
        self.refresh();
        None
    }

    /// A softmax does not see a shift of a whole line, so each goes to a shift with less Ψ.
    pub fn centre_lines(&mut self, penalty: &dyn Structure, groups: &[usize]) {
        let (all, outputs) = (penalty.groups_of(self.design.cols()), self.outputs());
        let (mut x, mut sorted, mut shifted) = (Vec::new(), Vec::new(), Vec::new());
        for group in if self.loss.is_quadratic() { &[] } else { groups } {
            self.read(&self.x, all.members(group), 1.0, &mut x);
            let value = |x: &[f64]| {
                x.chunks(atom(penalty, x.len())).map(|x| penalty.value(*group, x)).sum::<f64>()
            };
            let mut least = value(&x);
            // The mean, which is best for a norm, and the medians and the least, which are for ℓ1.
            for rank in [None, Some((outputs - 1) / 2), Some(0)] {
                shifted.clear();
                for line in x.chunks(outputs) {
                    sorted.clear();
                    sorted.extend_from_slice(line);
                    let centre = match rank {
                        Some(rank) => *sorted.select_nth_unstable_by(rank, f64::total_cmp).1,
                        None => line.iter().sum::<f64>() / outputs as f64,
                    };
                    shifted.extend(line.iter().map(|x| x - centre));
                }
                // Of equals, the one with a zero is the better face for Newton's step.
                if value(&shifted) < least
                    || value(&shifted) <= least * (1.0 + 1e-15)
                        && least > 0.0
                        && rank.is_some()
                        && !x.contains(&0.0)
                {
                    least = value(&shifted);
                    self.write(all.members(group), &shifted);
                    self.is_fresh = false;
                }
            }
        }
    }
}

impl Problem for Joint<'_> {
    fn start(&mut self, penalty: &dyn Structure, point: Option<Iterate>) {
        let before = self.x.clone();
        if let Some(point) = point {
            self.x.fill(0.0);
            point.nonzeros.into_iter().for_each(|(at, value)| self.x[at] = value);
        }
        let (groups, mut x) = (penalty.groups_of(self.design.cols()), Vec::new());
        for group in 0..groups.count() {
            self.read(&self.x, groups.members(&group), 1.0, &mut x);
            let size = if x.iter().all(|&x| x == 0.0) && penalty.value(group, &x[..1]) == 0.0 {
                continue;
            } else {
                atom(penalty, x.len())
            };
            for x in x.chunks_mut(size).filter(|x| !penalty.value(group, x).is_finite()) {
                penalty.prox(group, 1e150, x);
            }
            self.write(groups.members(&group), &x);
        }
        if self.x != before {
            self.refresh();
        }
    }

    fn iterate(&self) -> Iterate {
        let nonzeros = self.x.iter().copied().enumerate().filter(|&(_, x)| x != 0.0);
        Iterate { nonzeros: nonzeros.collect(), intercept: None }
    }

    fn estimate(&mut self, penalty: &dyn Structure) -> Result<Estimate> {
        Ok(self.assess(penalty))
    }

    fn check(
        &mut self,
        penalty: &dyn Structure,
        tolerance: Tolerance,
        meter: &mut dyn Meter,
    ) -> Result<Exact> {
        if !self.is_fresh {
            self.refresh();
        }
        let mut found = self.assess(penalty);
        self.prove_gap(penalty, &mut found, tolerance, meter);
        Ok(Exact::afresh(found))
    }

    fn threads(&self) -> usize {
        self.design.team.size()
    }
}
