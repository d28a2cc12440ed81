//! Sequences of strengths, from the one that makes the coefficients zero.

use std::ops::ControlFlow;
use std::time::Instant;

use super::form::Form;
use super::target::hinge_terms;
use super::{Fit, Regularizer, Solver, Strength};
use crate::error::{Error, Result, require};
use crate::kernel::zeros;
use crate::partition::Groups;
use crate::penalty::Structure;
use crate::solver::{Monitor, Progress, Settings, Status, Units};

/// At this multiple of the trace of f's Hessian, ℓ2 lets the scores move a tenth of the way at most.
const NEARLY_ZEROING: f64 = 10.0;

/// The larger strengths that a solve from `x` passes through on its way to `lambda`.
///
/// From zero at a small λ, a nonconvex penalty keeps whichever coefficients happen to move first.
/// Coming down a short path lets the strongest in first, and usually ends in a lower minimum.
pub(super) fn approach(regularizer: &Regularizer, lambda: f64, x: &[f64]) -> Vec<f64> {
    let is_concave =
        matches!(regularizer, Regularizer::Mcp { .. } | Regularizer::Scad { .. } | Regularizer::L0);
    let steps = if is_concave && lambda > 0.0 && x.iter().all(|&x| x == 0.0) { 10 } else { 0 };
    (1..=steps).rev().map(|step| lambda * 1.4_f64.powi(step)).collect()
}

impl Solver<'_> {
    /// `count` strengths, evenly spaced in the logarithm, from the least that makes the coefficients
    /// zero (for ℓ2, nearly zero) down to `last_ratio` times that. They are alphas if the model's
    /// strength is one, and otherwise lambdas.
    ///
    /// # Errors
    /// If `count` is 0 or above a million, the ratio is not in (0, 1], or a bound rules out zero.
    pub fn grid(&mut self, count: usize, last_ratio: f64) -> Result<Vec<Strength>> {
        self.settings.ranks.agree(Ok(()))?;
        self.settings.ranks.require_same(&[("the grid", &(count, last_ratio))])?;
        require((1..=1_000_000).contains(&count), "the path's length", "from 1 to 1000000", count)?;
        require(
            last_ratio > 0.0 && last_ratio <= 1.0,
            "the path's last ratio",
            "above 0 and at most 1",
            last_ratio,
        )?;
        self.state.design.team.survive_fork();
        let divisor = self.divisor(self.model.strength);
        let first = match self.model.regularizer.is_ridge() {
            true => NEARLY_ZEROING * self.hessian_trace() / divisor,
            false => self.zeroing_strength(divisor)?,
        };
        let spelling = if matches!(self.model.strength, Strength::Alpha(_)) {
            Strength::Alpha
        } else {
            Strength::Lambda
        };
        let steps = (count - 1).max(1) as f64;
        Ok((0..count).map(|k| spelling(first * last_ratio.powf(k as f64 / steps))).collect())
    }

    /// Solves at each strength in turn, each from the solution before.
    ///
    /// # Errors
    /// As [`Self::set_strength`] and [`Self::solve`].
    pub fn path(&mut self, strengths: &[Strength]) -> Result<Vec<Fit>> {
        self.path_observed(strengths, |_, _| ControlFlow::Continue(()))
    }

    /// [`Self::path`], with an observer that is also told which strength is being solved. If it
    /// cancels, the path ends with that fit.
    ///
    /// # Errors
    /// As [`Self::path`].
    pub fn path_observed(
        &mut self,
        strengths: &[Strength],
        mut observer: impl FnMut(usize, &Progress) -> ControlFlow<()>,
    ) -> Result<Vec<Fit>> {
        let ranks = &self.settings.ranks;
        ranks.agree(strengths.iter().try_for_each(|&given| self.model.check_strength(given)))?;
        ranks.require_same(&[("the path's strengths", &strengths)])?;
        let mut fits: Vec<Fit> = Vec::new();
        for (place, &strength) in strengths.iter().enumerate() {
            if fits.last().is_some_and(|fit| fit.report.status == Status::Cancelled) {
                break;
            }
            self.set_strength(strength)?;
            fits.push(self.solve_observed(|progress| observer(place, progress))?);
        }
        Ok(fits)
    }

    /// In the units of the penalty. It is the same in both forms, since processes may force either.
    fn hessian_trace(&self) -> f64 {
        let state = &self.state;
        let trace: f64 = match &self.form {
            Form::Dual(dual) => match hinge_terms(self.model.loss) {
                (0.0, _) => dual.hessian_trace(state),
                (smoothing, _) => dual.hessian_trace(state) / smoothing,
            },
            Form::Primal(primal) => {
                let term = |j: usize| match primal.penalties.factor(j) {
                    0.0 => state.spread(j),
                    factor => state.spread(j) / factor,
                };
                state.curvature_bound() * (0..state.x.len()).map(term).sum::<f64>()
            }
        };
        if trace > 0.0 { trace } else { 1.0 }
    }

    /// The least λ at which no penalised coefficient leaves zero, for a penalty times `multiplier`.
    pub(super) fn zeroing_strength(&mut self, multiplier: f64) -> Result<f64> {
        let Self { model, form: Form::Primal(primal), state, auto, .. } = self else {
            unreachable!("only ℓ2 has a dual, and ℓ2 has no such strength");
        };
        let (started, penalties) = (Instant::now(), &primal.penalties);
        let ranges =
            model.bounds.iter().flat_map(|(lower, upper)| lower.iter().zip(upper)).enumerate();
        if ranges
            .into_iter()
            .any(|(j, (&low, &high))| (low > 0.0 || high < 0.0) && penalties.factor(j) > 0.0)
        {
            return Err(Error::Unsupported(
                "a lambda ratio or a grid where a bound rules out zero".into(),
            ));
        }
        let warm = (std::mem::replace(&mut state.x, zeros(state.design.cols())), state.intercept);
        if penalties.has_free_coordinates() {
            let mut settings = Settings::default().tolerance(1e-12).seed(0);
            settings.ranks = self.settings.ranks.clone();
            let mut observer = |_: &Progress| ControlFlow::Continue(());
            let monitor = &mut Monitor::new(
                &settings,
                &mut observer,
                Units { divisor: 1.0, shift: 0.0 },
                started,
            );
            penalties
                .only_free()
                .with(&model.regularizer, 0.0, 1.0, |free| auto.solve(state, free, monitor));
        } else {
            state.support.clear();
            state.refresh();
        }
        let (bound, gradient) = (state.curvature_bound(), state.full_gradient().to_vec());
        let with = |lambda: f64, action: &mut dyn FnMut(&dyn Structure) -> Option<usize>| {
            penalties.with(&model.regularizer, lambda, multiplier, action)
        };
        let mut point = Vec::new();
        // The first of some groups that a step moves away from zero.
        let mut first_mover = |lambda: f64, among: std::ops::Range<usize>| {
            with(lambda, &mut |penalty| {
                let groups = Groups { partition: penalty.groups(), dimension: gradient.len() };
                (among.start..among.end.min(groups.count())).find(|group| {
                    let members = groups.members(group);
                    let curvature =
                        bound * members.iter().fold(0.0, |most: f64, &j| most.max(state.spread(j)));
                    point.clear();
                    point.extend(members.iter().map(|&j| -gradient[j] / curvature));
                    curvature > 0.0 && penalties.factor(*group) > 0.0 && {
                        penalty.prox(*group, curvature, &mut point);
                        point.iter().any(|&x| x != 0.0)
                    }
                })
            })
        };
        let (mut lambda, mut next) = (0.0_f64, 0);
        while let Some(group) = first_mover(lambda, next..usize::MAX) {
            // Positive numbers are ordered as their bits are, so this ends on neighbouring ones.
            let (mut moves, mut holds) = (lambda.to_bits(), f64::MAX.to_bits());
            while holds - moves > 1 {
                let middle = moves.midpoint(holds);
                *(if first_mover(f64::from_bits(middle), group..group + 1).is_some() {
                    &mut moves
                } else {
                    &mut holds
                }) = middle;
            }
            (lambda, next) = (f64::from_bits(holds), group + 1);
        }
        if penalties.has_free_coordinates() {
            // The gradient is only as exact as their fit, and a nonconvex penalty jumps at a tie.
            lambda *= 1.0 + 1e-10;
        }
        // A cold solve starts from here. From zero, a penalised coefficient could move before the
        // free ones have, and stay a trace away from zero or in another local minimum.
        if warm.0.iter().any(|&x| x != 0.0) {
            (state.x, state.intercept) = warm;
        }
        self.uncounted += started.elapsed();
        Ok(lambda)
    }
}
