//! Takes the certificate of a linear model's point, and finds the coordinates that want to move.

use super::State;
use super::certificate::{Certificate, prox_step_length};
use super::screen::{NEAR, Scan, Watched, Zones};
use crate::kernel::dot;
use crate::matrix::Design;
use crate::partition::Groups;
use crate::penalty::Structure;

/// With this many coordinates sure to leave zero, an exact gap would only say that it is large.
const MANY_MOVERS: usize = 32;

/// A certificate, and what it found out that the next working set can use.
#[derive(Default)]
pub(super) struct Assessment {
    pub certificate: Certificate,
    /// The groups that are not at rest.
    pub active: Vec<usize>,
    /// Groups at rest with the scaled length of their step or, if none, minus their distance to one.
    pub waiting: Vec<(f64, usize)>,
    /// Σ L d² over each of the two kinds.
    pub active_violation: f64,
    pub waiting_violation: f64,
    /// The matrix entries that were read.
    pub entries: usize,
}

impl State<'_> {
    pub(super) fn groups<'p>(&self, penalty: &'p dyn Structure) -> Groups<'p> {
        Groups { partition: penalty.groups(), dimension: self.x.len() }
    }

    /// Judges the current point, whose scores must be fresh, over all columns.
    pub(super) fn assess(&mut self, penalty: &dyn Structure) -> Assessment {
        self.look(penalty, false)
    }

    /// [`Self::assess`], but if it `may_be_rough` and is far from optimal, only as exactly as the
    /// choice of a working set needs.
    pub(super) fn look(&mut self, penalty: &dyn Structure, may_be_rough: bool) -> Assessment {
        let (groups, bound) = (self.groups(penalty), self.curvature_bound());
        let mut found = Assessment::default();
        let (examined, is_partial) = self.scan(penalty, may_be_rough, &mut found);
        let has_gap = self.samples.is_convex && penalty.is_convex() && !penalty.is_void();
        let (mut value, mut scale, mut imbalance) = (self.point.total.value, 1.0_f64, 0.0);
        let (mut x, mut pull, mut point) = (Vec::new(), Vec::new(), Vec::new());
        let mut is_free = vec![false; examined.len()];
        for (group, is_free) in examined.iter().zip(&mut is_free) {
            let members = groups.members(group);
            self.read(members, 1.0, &mut x, &mut pull);
            let curvature =
                bound * members.iter().fold(0.0, |most: f64, &j| most.max(self.spread(j)));
            let mut length = 0.0;
            if curvature > 0.0 {
                length = prox_step_length(penalty, *group, curvature, &x, &pull, &mut point);
                match penalty.is_resting(*group, &x) {
                    true => found.add_waiting(
                        *group,
                        length,
                        || penalty.dead_zone(members[0], curvature),
                        pull[0],
                        curvature,
                    ),
                    false => found.add_active(*group, length),
                }
            } else {
                // f does not depend on this group, so it goes straight to Ψ's minimiser.
                penalty.prox(*group, f64::MIN_POSITIVE, &mut x);
                members.iter().zip(&x).for_each(|(&j, &value)| self.x[j] = value);
            }
            value += penalty.value(*group, &x);
            match if has_gap { penalty.dual_scale(*group, &x, &pull) } else { 1.0 } {
                0.0 => (*is_free, imbalance) = (true, imbalance + length),
                own => scale = scale.min(own),
            }
        }

        let gap = match has_gap && !is_partial {
            true => self.gap(penalty, examined.iter().zip(is_free), scale),
            false => f64::INFINITY,
        };
        let objective = if self.is_dual { gap - value } else { value };
        let violation = found.active_violation + found.waiting_violation;
        let noise = 1e-28 * self.first_objective;
        let zero = if has_gap { noise } else { f64::EPSILON * self.first_objective };
        // No gap is claimed below the rounding of its own sum, or above the trivial one.
        let gap = if gap <= objective || self.is_dual {
            gap.max(4.0 * f64::EPSILON * objective)
        } else {
            objective
        };
        found.certificate = Certificate {
            minimised: value,
            gap: has_gap.then_some(gap),
            is_gap_linear: scale < 1.0 || is_partial,
            is_rough: is_partial || self.is_running,
            imbalance: Certificate::of_stationarity(0.0, (imbalance - noise).max(0.0), objective)
                .stationarity,
            is_zero: !self.is_dual && (0.0..=zero).contains(&objective),
            ..Certificate::of_stationarity(objective, violation, objective.abs())
        };
        found
    }

    /// Fenchel and Young's inequality, term by term, at the dual point `scale` · slopes. Each of the
    /// `examined` groups comes with whether it is unpenalised; the terms of all others are zero.
    fn gap<'g>(
        &self,
        penalty: &dyn Structure,
        examined: impl Iterator<Item = (&'g usize, bool)>,
        scale: f64,
    ) -> f64 {
        let is_own_slope = scale == 1.0 && self.intercept.is_none();
        let mut gap =
            if is_own_slope { 0.0 } else { self.samples.slack(&self.design, &self.point, scale) };
        let (groups, mut x, mut pull) = (self.groups(penalty), Vec::new(), Vec::new());
        for (group, is_free) in examined {
            self.read(groups.members(group), scale, &mut x, &mut pull);
            gap += match is_free {
                true => dot(&x, &pull).abs(),
                false => {
                    penalty.value(*group, &x) + penalty.conjugate(*group, &pull) - dot(&x, &pull)
                }
            };
        }
        gap
    }

    /// Updates the gradient. Returns the groups that need a closer look, and whether some that move
    /// were only ranked.
    fn scan(
        &mut self,
        penalty: &dyn Structure,
        may_be_rough: bool,
        found: &mut Assessment,
    ) -> (Vec<usize>, bool) {
        let (slopes, groups) = (&self.point.slopes, self.groups(penalty));
        if self.is_dual || groups.partition.is_some() {
            found.entries = self.screen.scan_all(&mut self.design, slopes);
            let (idle, gradient) = (penalty.idle_pull(), &self.screen.gradient);
            let is_idle = |j: usize| self.is_dual && self.x[j] == 0.0 && -gradient[j] <= idle;
            return ((0..groups.count()).filter(|&j| !is_idle(j)).collect(), false);
        }
        let (bound, common) =
            (self.samples.curvature_bound.unwrap_or(0.0), penalty.common_dead_zone());
        let weight = if self.intercept.is_some() { self.total_weight } else { 0.0 };
        let dead_zone = |design: &Design<'_>| {
            let centring = |j: usize| design.means.get(j).map_or(0.0, |mean| weight * mean * mean);
            let own = |j: usize| penalty.dead_zone(j, bound * (design.squares[j] - centring(j)));
            common.map_or_else(|| Zones::Each((0..design.cols()).map(own).collect()), Zones::Common)
        };
        let Scan { mut doubtful, mut near, entries } = self.screen.scan(
            &mut self.design,
            (slopes, self.samples.weights()),
            &self.x,
            dead_zone,
        );

        let bound = self.curvature_bound();
        let step_length = |state: &Self, j: usize| {
            let curvature = bound * state.spread(j);
            let mut point = [-state.screen.gradient[j] / curvature];
            if curvature > 0.0 {
                penalty.prox(j, curvature, &mut point);
            }
            if curvature > 0.0 { curvature * point[0] * point[0] } else { 0.0 }
        };
        let is_zero = |w: &Watched| self.x[w.column] == 0.0 && w.dead_zone > 0.0;
        let surely_moves = |w: &&Watched| {
            let is_outside =
                self.screen.gradient[w.column].abs() - self.screen.blur(w.column) > w.dead_zone;
            is_outside && is_zero(w) && step_length(self, w.column) > 0.0
        };
        let many = MANY_MOVERS + self.support.len() / 4;
        let is_partial = may_be_rough && doubtful.iter().filter(surely_moves).nth(many).is_some();
        if is_partial {
            near.extend(doubtful.extract_if(.., |w| is_zero(w)));
        }
        let examined: Vec<usize> = doubtful.iter().map(|watched| watched.column).collect();
        found.entries = entries + self.screen.make_exact(&mut self.design, slopes, &examined);
        for Watched { column, dead_zone, .. } in near {
            let (pull, curvature) = (self.screen.gradient[column], bound * self.spread(column));
            let length = if pull.abs() > dead_zone { step_length(self, column) } else { 0.0 };
            found.add_waiting(column, length, || dead_zone, pull, curvature);
        }
        (examined, is_partial)
    }

    /// A group's coordinates, and `scale` times minus its gradient.
    #[inline(always)]
    fn read(&self, members: &[usize], scale: f64, x: &mut Vec<f64>, pull: &mut Vec<f64>) {
        x.clear();
        pull.clear();
        for &j in members {
            x.push(self.x[j]);
            pull.push(-scale * self.screen.gradient[j]);
        }
    }
}

impl Assessment {
    /// √(Σ L d²) over all groups.
    pub fn violation(&self) -> f64 {
        (self.active_violation + self.waiting_violation).sqrt()
    }

    fn add_active(&mut self, group: usize, length: f64) {
        self.active.push(group);
        self.active_violation += length;
    }

    #[inline]
    fn add_waiting(
        &mut self,
        group: usize,
        length: f64,
        dead_zone: impl Fn() -> f64,
        pull: f64,
        curvature: f64,
    ) {
        if length > 0.0 {
            self.waiting.push((length.sqrt(), group));
            self.waiting_violation += length;
        } else if pull.abs() > NEAR * dead_zone() && pull.abs() <= dead_zone() && curvature > 0.0 {
            self.waiting.push(((pull.abs() - dead_zone()) / curvature.sqrt(), group));
        }
    }
}
