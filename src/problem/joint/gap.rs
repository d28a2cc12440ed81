//! The duality gap of a model with several outputs, as `primal.rs` and `dual_point.rs` find it for one.

use super::{Joint, atom};
use crate::certify::{Certificate, Estimate, Tolerance};
use crate::constants::NEAR_THRESHOLD;
use crate::kernel::{add_scaled, dot, norm};
use crate::penalty::Structure;
use crate::problem::primal::near;
use crate::tune::Meter;

/// Newton steps on a dual point at most. All but the first make up for the drift of its residual.
const MOST_CORRECTIONS: usize = 3;

impl Joint<'_> {
    /// The groups that are not zero, or whose `gradient` is past this `share` of their threshold.
    fn doubtful<'t>(
        &'t self,
        penalty: &dyn Structure,
        gradient: &'t [f64],
        share: f64,
    ) -> Vec<usize> {
        let groups = penalty.groups_of(self.design.cols());
        let is_doubtful = |group: &usize| {
            let lines = |table: &'t [f64]| {
                groups
                    .members(group)
                    .iter()
                    .flat_map(move |j| &table[j * self.width..][..self.width])
            };
            let (threshold, pulls) = (share * penalty.threshold(*group, 0.0), lines(gradient));
            let is_pulled = match groups.partition {
                Some(_) => {
                    norm(pulls.copied()).partial_cmp(&threshold).is_none_or(|order| order.is_ge())
                }
                None => pulls.fold(false, |any, g| any | (g.abs() >= threshold)),
            };
            is_pulled || lines(&self.x).any(|&x| x != 0.0)
        };
        (0..groups.count()).filter(is_doubtful).collect()
    }

    /// Judges the point by its scores as they are. The gap leaves out what is unpenalised.
    pub(super) fn assess(&mut self, penalty: &dyn Structure) -> Estimate {
        self.full_gradient();
        // Those that are nearly violators are worth a place where their products last.
        let share = if self.loss.is_quadratic() { NEAR_THRESHOLD } else { 1.0 };
        let (gradient, groups) =
            (self.gradient.as_deref().unwrap_or_default(), penalty.groups_of(self.design.cols()));
        let (mut found, doubtful) = (Estimate::default(), self.doubtful(penalty, gradient, share));
        let (mut x, mut v, mut scratch, mut idle) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let (mut objective, mut scale, mut infeasible, mut has_free) =
            (self.point.value, 1.0_f64, 0.0, self.has_intercept);
        for &group in &doubtful {
            let (members, mut length) = (groups.members(&group), 0.0);
            let curvature = self.curvature(members);
            self.read(&self.x, members, 1.0, &mut x);
            self.read(gradient, members, -1.0, &mut v);
            let size = atom(penalty, x.len());
            if curvature == 0.0 {
                // f does not depend on this group, so it goes straight to Ψ's minimiser.
                x.chunks_mut(size).for_each(|x| penalty.prox(group, f64::MIN_POSITIVE, x));
                objective += x.chunks(size).map(|x| penalty.value(group, x)).sum::<f64>();
                idle.push((group, x.clone()));
                continue;
            }
            for (x, v) in x.chunks(size).zip(v.chunks(size)) {
                let verdict = penalty.judge(group, curvature, [x, v], &mut scratch);
                (length, objective) = (length + verdict.length, objective + verdict.value);
                match verdict.dual_scale {
                    0.0 => (has_free, infeasible) = (true, infeasible + verdict.length),
                    own => scale = scale.min(own),
                }
            }
            let is_zero = x.iter().all(|&x| x == 0.0);
            found.add(group, length, is_zero);
            if is_zero && length == 0.0 {
                let pull = v.chunks(size).map(|v| norm(v.iter().copied())).fold(0.0, f64::max);
                found.inactive.extend(near(group, pull, penalty.threshold(group, 0.0), curvature));
            }
        }
        if self.has_intercept {
            let pull = &gradient[self.design.cols() * self.width..];
            let length = dot(pull, pull) / self.total_weight;
            (found.active_violation, infeasible) =
                (found.active_violation + length, infeasible + length);
        }
        let gap = self.gap_at(penalty, (&doubtful, gradient), None, scale);
        idle.into_iter().for_each(|(group, x)| self.write(groups.members(&group), &x));
        let is_zero = self.loss.is_quadratic()
            && objective
                <= (1e-20 * self.first_objective)
                    .min((64.0 * f64::EPSILON).powi(2) * self.terms_squared());
        let stationarity = |violation: f64| match is_zero {
            true => 0.0,
            false => Certificate::of_stationarity(0.0, violation, objective).stationarity,
        };
        found.certificate = Certificate {
            objective,
            minimised: objective,
            gap: Some(if gap <= objective { gap.max(0.0) } else { objective }),
            is_gap_proven: !has_free,
            is_gap_linear: scale < 1.0,
            stationarity: stationarity(found.violation().powi(2)),
            dual_infeasibility: stationarity(infeasible),
            is_zero,
            recedes: false,
        };
        found
    }

    /// Fenchel and Young's inequality at `scale` times the loss gradient after `shift`, whose products
    /// with the columns are `gradient`. Terms that no scale makes finite are left out.
    fn gap_at(
        &self,
        penalty: &dyn Structure,
        (doubtful, gradient): (&[usize], &[f64]),
        shift: Option<&[f64]>,
        scale: f64,
    ) -> f64 {
        let mut gap = 0.0;
        self.for_atoms(penalty, (doubtful, gradient, scale), |group, x, v| {
            if penalty.dual_scale(group, x, v) > 0.0 {
                gap += penalty.fenchel_gap(group, x, v);
            }
        });
        let is_exact = scale == 1.0 && shift.is_none();
        let own = if is_exact {
            0.0
        } else {
            self.loss.fenchel_gap(&self.weights, &self.point, shift, scale)
        };
        gap + self.design.ranks.total([own])[0]
    }

    /// Visits what Ψ takes together in some groups, with `scale` times minus its `gradient`.
    fn for_atoms(
        &self,
        penalty: &dyn Structure,
        (groups, gradient, scale): (&[usize], &[f64], f64),
        mut visit: impl FnMut(usize, &[f64], &[f64]),
    ) {
        let (all, mut x, mut v) = (penalty.groups_of(self.design.cols()), Vec::new(), Vec::new());
        for group in groups {
            self.read(&self.x, all.members(group), 1.0, &mut x);
            self.read(gradient, all.members(group), -scale, &mut v);
            let size = atom(penalty, x.len());
            x.chunks(size).zip(v.chunks(size)).for_each(|(x, v)| visit(*group, x, v));
        }
    }

    /// Σ w z², if the terms of each score z did not cancel.
    fn terms_squared(&self) -> f64 {
        let squares = self.design.squares.iter().chain([&self.total_weight]);
        self.x
            .chunks(self.width)
            .zip(squares)
            .map(|(line, squares)| squares * line.iter().map(|x| x * x).sum::<f64>())
            .sum()
    }

    /// A bound on the rounding error of the products with the loss gradient, laid out as x.
    fn product_errors(&self) -> Vec<f64> {
        let rows = self
            .point
            .loss_gradient
            .chunks(self.width)
            .zip(&self.weights)
            .filter(|row| *row.1 > 0.0);
        let [size] = self.design.ranks.total([rows.map(|(u, weight)| dot(u, u) / weight).sum()]);
        let lines = self.design.squares.iter().chain([&self.total_weight]);
        lines
            .flat_map(|squares| {
                std::iter::repeat_n(16.0 * f64::EPSILON * squares.sqrt() * size.sqrt(), self.width)
            })
            .collect()
    }

    /// Completes the certificate of a fresh point: adds F's rounding error to the gap, and tries the
    /// dual points after Newton's step on what is unpenalised, and then on all that is smooth.
    pub(super) fn prove_gap(
        &mut self,
        penalty: &dyn Structure,
        found: &mut Estimate,
        tolerance: Tolerance,
        meter: &mut dyn Meter,
    ) {
        let Estimate { certificate, active, inactive, .. } = found;
        let objective = certificate.objective;
        let u = &self.point.loss_gradient;
        let scores = (self.terms_squared() / self.total_weight).sqrt()
            * self.design.ranks.total([dot(u, u)])[0].sqrt();
        let rounding = f64::EPSILON * (4.0 * objective + scores);
        let with_rounding = |gap: f64| {
            if gap + rounding <= objective { gap.max(0.0) + rounding } else { objective }
        };
        certificate.gap = certificate.gap.map(with_rounding);
        let enough = Some(tolerance.relative * tolerance.magnitude(objective));
        let is_hopeful = certificate.stationarity.powi(2) <= tolerance.relative.max(1e-12);
        let mut groups =
            Vec::from_iter(inactive.iter().map(|entry| entry.1).chain(active.iter().copied()));
        groups.sort_unstable();
        if !self.loss.is_quadratic() && self.separates_freely(penalty, &groups) {
            certificate.recedes = true;
            return;
        }
        let errors = self.product_errors();
        for is_free in [true, false] {
            if certificate.proven_gap() <= enough || certificate.is_zero || !is_hopeful {
                return;
            }
            let Some((gap, recedes)) =
                self.corrected_gap(penalty, (&groups, is_free), &errors, meter)
            else {
                return;
            };
            certificate.recedes |= recedes;
            if Some(with_rounding(gap)) < certificate.proven_gap() {
                self.design.shortcuts.note("corrected dual point");
                (certificate.gap, certificate.is_gap_proven, certificate.dual_infeasibility) =
                    (Some(with_rounding(gap)), true, 0.0);
            }
        }
    }

    /// Whether the scores put every row in its class, and Ψ lets them grow for nothing.
    fn separates_freely(&self, penalty: &dyn Structure, groups: &[usize]) -> bool {
        let mut is_free = true;
        self.for_atoms(penalty, (groups, &self.x, -1e100), |group, _, far| {
            is_free &= penalty.value(group, far) == 0.0
        });
        // A row whose loss is below ln 2 has its class ahead of all others.
        let is_wrong =
            |(u, weight): (&[f64], &f64)| *weight > 0.0 && u.iter().any(|u| -u >= 0.49 * weight);
        is_free
            && !self
                .design
                .ranks
                .any(self.point.loss_gradient.chunks(self.width).zip(&self.weights).any(is_wrong))
    }

    /// The gap after Newton's step on the face of `groups`, or on its part that `is_free`, and whether
    /// that step is a way down for ever. None if the meter stops it.
    fn corrected_gap(
        &mut self,
        penalty: &dyn Structure,
        (groups, is_free): (&[usize], bool),
        errors: &[f64],
        meter: &mut dyn Meter,
    ) -> Option<(f64, bool)> {
        let face = self.face(penalty, groups, is_free);
        let mut preconditioners = std::mem::take(&mut self.preconditioners);
        let (hessian, floors) = (
            self.hessian(&face),
            Vec::from_iter(self.lines(errors, &face.features).iter().map(|error| 0.25 * error)),
        );
        let mut residual = self.descent(&face);
        let (first, mut step, mut shift) =
            (residual.clone(), vec![0.0; residual.len()], vec![0.0; self.point.scores.len()]);
        let mut u = vec![0.0; shift.len()];
        let mut corrections = 0..MOST_CORRECTIONS;
        let is_finished = loop {
            let mut entries = residual.iter().zip(&floors).zip(&face.is_moving);
            if entries.all(|((r, floor), moves)| !moves || r.abs() <= 2.0 * floor)
                || corrections.next().is_none()
            {
                break true;
            }
            let Some(more) = hessian.solve(residual, (1e-15, &floors), &mut preconditioners, meter)
            else {
                break false;
            };
            add_scaled(&mut step, 1.0, &more.x);
            add_scaled(&mut shift, 1.0, &more.scores);
            residual = first.clone();
            add_scaled(&mut residual, -1.0, &hessian.bend(&step, &shift, &mut u));
        };
        self.preconditioners = preconditioners;
        is_finished.then_some(())?;
        add_scaled(&mut u, 1.0, &self.point.loss_gradient);

        // A product is taken to be the nearest to a subgradient of Ψ that its rounding allows.
        let (mut gradient, mut wanted) = (self.adjoint(&u), vec![0.0; self.x.len()]);
        for (j, line) in face.features.iter().zip(face.slopes.chunks(self.width)) {
            add_scaled(&mut wanted[j * self.width..][..self.width], -1.0, line);
        }
        for ((gradient, wanted), error) in gradient.iter_mut().zip(wanted).zip(errors) {
            *gradient = wanted.max(*gradient - error).min(*gradient + error);
        }
        let (doubtful, pull) =
            (self.doubtful(penalty, &gradient, 1.0), &gradient[self.design.cols() * self.width..]);
        let mut scale = f64::from(!self.has_intercept || pull.iter().all(|&pull| pull == 0.0));
        self.for_atoms(penalty, (&doubtful, &gradient, 1.0), |group, x, v| {
            scale = scale.min(penalty.dual_scale(group, x, v))
        });
        let mut margins = self.loss.margins(&self.weights, &shift);
        self.design.ranks.max(&mut margins);
        let is_unbounded = face.bounds.iter().flatten().all(|bound| bound.is_infinite());
        let gap = self.gap_at(penalty, (&doubtful, &gradient), Some(&shift), scale);
        Some((gap, is_free && is_unbounded && self.loss.recedes(margins)))
    }
}
