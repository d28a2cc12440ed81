//! The method of multipliers, for an SVM in its primal form.
//!
//! A turn minimises the loss's Moreau envelope of width μ, shifted by μ times the last dual point,
//! by Newton steps. The gradient there is the next dual point, so this is a proximal step on the
//! dual. Unlike steps on single dual variables, it does not mind how the features are scaled.

use super::{Budget, Newton, Outcome, Settings, Strategy, Turn};
use crate::constants::{INNER_SHARE, NARROWING, ROUGH_STEP};
use crate::error::Result;
use crate::loss::Envelope;
use crate::penalty::Structure;
use crate::problem::{LinearModel, Primal};

/// A margin is kept at least this far from the kink by its multiplier, so that rounding cannot hide
/// which rows have one. Where the classes are far apart, the multipliers are tiny.
const LEAST_SHORTFALL: f64 = 1e-8;
/// Newton steps in a turn at most.
const MOST_STEPS: usize = 50;

#[derive(Default)]
pub(crate) struct Multipliers {
    newton: Newton,
    /// μ in the last turn, if there was one.
    width: Option<f64>,
    /// Whether that turn ended short of its minimum.
    is_unfinished: bool,
}

fn own_width(model: &LinearModel<'_>) -> f64 {
    model.datafit.curvature_bound().map_or(0.0, f64::recip)
}

impl Multipliers {
    /// The width that the envelope needs, beyond the loss's own, where F is `objective`.
    fn least_width(model: &LinearModel<'_>, objective: f64) -> f64 {
        // The multipliers add up to at most 2F.
        let multiplier = (2.0 * objective / model.total_weight).clamp(1e-200, 1.0);
        (LEAST_SHORTFALL / multiplier - own_width(model)).max(0.0)
    }

    /// Takes the loss gradient as the multipliers of a new envelope.
    fn update(&mut self, model: &mut LinearModel<'_>, objective: f64, tolerance: f64) -> f64 {
        let is_first = self.width.is_none();
        let first = if own_width(model) > 0.0 { 0.0 } else { 1.0 };
        let width = self.width.map_or(first, |width| width / NARROWING);
        let width = width.max(Self::least_width(model, objective));
        self.width = Some(width);
        // Aiming past the margin costs at most twice this share of F, and spares it the rounding of
        // the margins, which beside a tiny F would be all of the gap.
        let beyond = (tolerance / 16.0).min(1e-6);
        let is_cold = is_first && model.support.is_empty();
        let shift = |(row, u): (usize, &f64)| match model.rows.weight(row) {
            0.0 => 0.0,
            weight => {
                (if is_cold { 0.0 } else { width * u / weight }) - beyond * model.rows.target[row]
            }
        };
        let shifts = || model.point.loss_gradient.iter().enumerate().map(shift).collect();
        let envelope = (width > 0.0).then(|| Envelope { width, shifts: shifts() });
        if envelope.is_some() || model.rows.envelope.is_some() {
            model.set_envelope(envelope);
        }
        width
    }
}

/// μ/2 ‖u − the multipliers‖² over the weights: how far the turn has moved the dual point.
fn dual_move(model: &LinearModel<'_>) -> f64 {
    let Some(Envelope { width, shifts }) = &model.rows.envelope else { return 0.0 };
    let term = |(row, (u, shift)): (usize, (&f64, &f64))| match model.rows.weight(row) {
        0.0 => 0.0,
        weight => weight * (width * u / weight - shift).powi(2),
    };
    let sum = model.point.loss_gradient.iter().zip(shifts).enumerate().map(term).sum();
    0.5 * model.design.ranks.total([sum])[0] / width
}

impl<'a> Strategy<Primal<'a>> for Multipliers {
    fn begin(&mut self, _penalty: &dyn Structure, _settings: &Settings) {
        (self.width, self.is_unfinished) = (None, false);
    }

    fn advance(
        &mut self,
        problem: &mut Primal<'a>,
        turn: Turn<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Outcome> {
        let (objective, tolerance) =
            (turn.estimate.certificate.objective, budget.tolerance().relative);
        let width = match std::mem::take(&mut self.is_unfinished) {
            true => self.width.unwrap_or_default(),
            false => self.update(&mut problem.model, objective, tolerance),
        };
        if width == 0.0 {
            return self.newton.advance(problem, turn, budget);
        }
        problem.model.design.shortcuts.note("multipliers");

        let smoothed =
            |model: &LinearModel<'_>| model.point.total.value + model.penalty(turn.penalty);
        let before = smoothed(&problem.model);
        for _ in 0..MOST_STEPS {
            let Some(descent) = self.newton.step(problem, turn.penalty, ROUGH_STEP, budget) else {
                return Ok(Outcome::default());
            };
            let (model, value) = (&problem.model, smoothed(&problem.model));
            let (moved, enough) = (dual_move(model), 0.01 * tolerance.max(1e-13) * value);
            if descent.promise <= enough.max(INNER_SHARE * moved)
                || Self::least_width(model, value) > 1e3 * width
            {
                let wants_check = model.fenchel_gap(1.0) + descent.promise <= tolerance * value;
                return Ok(Outcome { wants_check, ..Outcome::default() });
            }
        }
        self.is_unfinished = smoothed(&problem.model) < (1.0 - 1e-9) * before;
        Ok(Outcome { is_incomplete: self.is_unfinished, ..Outcome::default() })
    }

    fn block_size(&self) -> usize {
        self.newton.block_size()
    }
}
