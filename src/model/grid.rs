//! Sequences of strengths, from the one that makes the coefficients zero.

use std::ops::ControlFlow;
use std::time::Instant;

use super::form::Form;
use super::{Solver, Strength};
use crate::error::{Result, require};
use crate::solver::{Budget, Observer, Progress, Settings, Status, Units};

/// At this multiple of the trace of f's Hessian, ℓ2 lets the scores move a tenth of the way at most.
const NEARLY_ZEROING: f64 = 10.0;

impl Solver<'_> {
    /// `count` strengths, evenly spaced in the logarithm, from the least that makes the coefficients
    /// zero (for ℓ2, nearly zero) down to `last_ratio` times that. They are alphas if the model's
    /// strength is one, and otherwise lambdas.
    ///
    /// # Errors
    /// If `count` is 0 or above a million, the ratio is not in (0, 1], or a bound rules out zero.
    pub fn grid(&mut self, count: usize, last_ratio: f64) -> Result<Vec<Strength>> {
        // No status could tell of a grid that a limit had spoilt.
        let limit = self.settings.time_limit.take();
        let grid = self.find_grid(count, last_ratio, &mut |_| ControlFlow::Continue(()));
        self.settings.time_limit = limit;
        Ok(self.settings.ranks.vouch(grid)?.0)
    }

    /// [`Self::grid`], and why it is only rough if `observer` or the clock has stopped it.
    pub(super) fn find_grid(
        &mut self,
        count: usize,
        last_ratio: f64,
        observer: Observer<'_>,
    ) -> Result<(Vec<Strength>, Option<Status>)> {
        self.settings.ranks.agree(Ok(()))?;
        self.settings.ranks.require_same(&[("the grid", &(count, last_ratio))])?;
        require((1..=1_000_000).contains(&count), "the path's length", "from 1 to 1000000", count)?;
        require(
            last_ratio > 0.0 && last_ratio <= 1.0,
            "the path's last ratio",
            "above 0 and at most 1",
            last_ratio,
        )?;
        self.form.survive_fork();
        let divisor = self.divisor(self.model.strength);
        let (first, stop) = match self.model.regularizer.is_ridge() {
            true => (NEARLY_ZEROING * self.hessian_trace() / divisor, None),
            false => self.zeroing_strength(divisor, observer)?,
        };
        let spelling = if matches!(self.model.strength, Strength::Alpha(_)) {
            Strength::Alpha
        } else {
            Strength::Lambda
        };
        let steps = (count - 1).max(1) as f64;
        Ok((
            (0..count).map(|k| spelling(first * last_ratio.powf(k as f64 / steps))).collect(),
            stop,
        ))
    }

    fn hessian_trace(&self) -> f64 {
        let trace = match &self.form {
            Form::Primal(form) => form.hessian_trace(),
            Form::Dual(form) => form.hessian_trace(self.model.loss),
            Form::Joint(form) => form.hessian_trace(),
        };
        if trace > 0.0 { trace } else { 1.0 }
    }

    /// The least λ at which no penalised coefficient leaves zero, for a penalty times `multiplier`,
    /// and why it is only rough if `observer` or the clock has stopped it.
    pub(super) fn zeroing_strength(
        &mut self,
        multiplier: f64,
        observer: Observer<'_>,
    ) -> Result<(f64, Option<Status>)> {
        let now = Instant::now();
        let started = now.checked_sub(self.uncounted).unwrap_or(now);
        let Settings { time_limit, ref ranks, gram_limit, .. } = self.settings;
        let exact = Settings::default().tolerance(1e-12).seed(0);
        let settings = Settings { time_limit, ranks: ranks.clone(), gram_limit, ..exact };
        // The steps on the unpenalised coefficients are not the solve's own.
        let mut observer = |progress: &Progress| {
            observer(&Progress { iterations: 0, epochs: 0.0, gap: None, ..*progress })
        };
        let units = Units { divisor: multiplier, shift: self.encoding.constant };
        let budget = &mut Budget::new(&settings, &mut observer, units, started);
        let lambda = match &mut self.form {
            Form::Primal(form) => form.zeroing_strength(&self.model, multiplier, budget)?,
            Form::Joint(form) => form.zeroing_strength(&self.model, multiplier, budget)?,
            Form::Dual(_) => unreachable!("only ℓ2 has a dual, and ℓ2 has no such strength"),
        };
        self.uncounted = started.elapsed();
        Ok((lambda, budget.stop))
    }
}
