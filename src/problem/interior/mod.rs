//! Mehrotra's interior point method, for a piecewise linear loss with ℓ1, the elastic net or bounds.
//!
//! Such a problem is a linear program or nearly one, on which steps along single coordinates jam.
//! This takes a few dozen Newton steps, however the features are scaled and however many rows tie.

mod kink;

use kink::Kink;

use super::LinearModel;
use crate::kernel::add_scaled;
use crate::linalg::{Accuracy, Hessian, Preconditioner};
use crate::loss::Envelope;
use crate::penalty::Structure;
use crate::tune::Meter;

/// The share of the way to the boundary that a step goes.
const REACH: f64 = 0.9995;
/// The factors by which the residuals of the predictor and of the corrector are shrunk.
const REDUCTIONS: [f64; 2] = [1e-3, 1e-7];

/// The method's point on some columns. The model holds its x and its scores.
pub(crate) struct Interior {
    columns: Vec<usize>,
    ridge: Vec<f64>,
    /// The kinks of this process's rows, and those of the columns, which all processes have.
    kinks: [Vec<Kink>; 2],
    ends: f64,
    /// The sum of the products: the duality gap, once the point is feasible.
    pub gap: f64,
    /// The share of the first infeasibility that is left.
    pub infeasibility: f64,
}

/// A step in the scores and in the columns' coordinates.
struct Step {
    moves: [Vec<f64>; 2],
    intercept: f64,
}

impl Interior {
    /// Starts from the model's x, at which F is `objective`. The loss is flat within `tube` of the target.
    pub fn new(
        model: &LinearModel<'_>,
        (penalty, tube): (&dyn Structure, f64),
        mut columns: Vec<usize>,
        objective: f64,
    ) -> Self {
        let barrier = objective / (model.design.total_rows + columns.len()) as f64;
        let mut kinks = [Vec::new(), Vec::new()];
        for (row, &score) in
            model.point.scores.iter().enumerate().filter(|(row, _)| model.rows.weight(*row) > 0.0)
        {
            let [least, most] =
                [f64::MIN, f64::MAX].map(|u| model.datafit.nearest_dual(&model.rows, row, u));
            let mut add = |by: f64, range| {
                kinks[0].push(Kink::new(
                    (row, model.rows.target[row] + by),
                    range,
                    score,
                    (barrier, 0.0),
                ))
            };
            if tube == 0.0 {
                add(0.0, [least, most]);
            } else {
                add(-tube, [least, 0.0]);
                add(tube, [0.0, most]);
            }
        }
        columns
            .retain(|&j| model.centred_norm_sq(j) > 0.0 && penalty.threshold(j, 0.0).is_finite());
        let mut ridge = Vec::new();
        for (place, &j) in columns.iter().enumerate() {
            let (own, [lower, upper]) = penalty.as_elastic_net(j);
            let size = own.l1.max(0.1 * model.steepest_slope(j));
            let kinds = [
                (own.l1 > 0.0, 0.0, [-own.l1, own.l1]),
                (lower.is_finite(), lower, [f64::NEG_INFINITY, 0.0]),
                (upper.is_finite(), upper, [0.0, f64::INFINITY]),
            ];
            for (_, at, range) in kinds.into_iter().filter(|kind| kind.0) {
                kinks[1].push(Kink::new((place, at), range, model.x[j], (barrier, size)));
            }
            ridge.push(own.l2);
        }
        let mut interior = Self { columns, ridge, kinks, ends: 0.0, gap: 0.0, infeasibility: 1.0 };
        interior.ends = interior.total(model, |kink| kink.ends() as f64);
        interior.gap = interior.total(model, |kink| kink.products_after([0.0; 2]));
        interior
    }

    pub fn size(&self) -> usize {
        self.columns.len()
    }

    fn total(&self, model: &LinearModel<'_>, term: impl Fn(&Kink) -> f64) -> f64 {
        let [rows, columns] =
            self.kinks.each_ref().map(|kinks| kinks.iter().map(&term).sum::<f64>());
        model.design.ranks.total([rows])[0] + columns
    }

    /// By row and by column, the sum over its kinks of a `term` of the kink and its owner's value.
    fn by_owner(&self, values: [&[f64]; 2], term: impl Fn(&Kink, f64) -> f64) -> [Vec<f64>; 2] {
        [0, 1].map(|side| {
            let mut sums = vec![0.0; values[side].len()];
            self.kinks[side]
                .iter()
                .for_each(|kink| sums[kink.owner] += term(kink, values[side][kink.owner]));
            sums
        })
    }

    /// Takes a step, and returns its products with the columns. None if it cannot, or the meter stops it.
    pub fn step(
        &mut self,
        model: &mut LinearModel<'_>,
        preconditioner: &mut Preconditioner,
        meter: &mut dyn Meter,
    ) -> Option<u32> {
        let x = Vec::from_iter(self.columns.iter().map(|&j| model.x[j]));
        let (values, columns, mut products) =
            ([&model.point.scores[..], &x], self.columns.clone(), 0);
        let [weights, mut ridge] = self.by_owner(values, |kink, _| kink.curvature());
        add_scaled(&mut ridge, 1.0, &self.ridge);
        let hessian =
            Hessian::new(&model.design, (&columns, &ridge), &weights, model.intercept.is_some());
        let mut plan = |interior: &mut Self, reduction: f64| {
            let step = interior.newton_step(
                model,
                (&hessian, values),
                reduction,
                (preconditioner, meter),
                &mut products,
            )?;
            let mut haste = [REACH; 2];
            for ((kinks, values), moves) in interior.kinks.iter_mut().zip(values).zip(&step.moves) {
                for kink in kinks {
                    let own = kink.plan(values[kink.owner] + moves[kink.owner]);
                    haste = [haste[0].max(own[0]), haste[1].max(own[1])];
                }
            }
            model.design.ranks.max(&mut haste);
            // A ridge ties the slopes to x, so that the two must go equally far.
            if interior.ridge.iter().any(|&ridge| ridge > 0.0) {
                haste = [haste[0].max(haste[1]); 2];
            }
            let lengths = haste.map(|haste| REACH / haste);
            Some((step, lengths, interior.total(model, |kink| kink.products_after(lengths))))
        };
        let (_, _, predicted) = plan(self, REDUCTIONS[0])?;
        let barrier = (predicted / self.gap).clamp(0.0, 1.0).powi(3) * self.gap / self.ends;
        self.kinks.iter_mut().flatten().for_each(|kink| kink.correct(barrier));
        let (step, lengths, gap) =
            plan(self, REDUCTIONS[1]).filter(|planned| planned.2 > 0.0 && planned.2.is_finite())?;

        self.kinks.iter_mut().flatten().for_each(|kink| kink.advance(lengths));
        (self.gap, self.infeasibility) =
            (gap, self.infeasibility * (1.0 - lengths[0].min(lengths[1])));
        add_scaled(&mut model.point.scores, lengths[0], &step.moves[0]);
        columns.iter().zip(&step.moves[1]).for_each(|(&j, d)| model.x[j] += lengths[0] * d);
        model.intercept = model.intercept.map(|intercept| intercept + lengths[0] * step.intercept);
        Some(products)
    }

    fn newton_step(
        &self,
        model: &LinearModel<'_>,
        (hessian, values): (&Hessian<'_>, [&[f64]; 2]),
        reduction: f64,
        (preconditioner, meter): (&mut Preconditioner, &mut dyn Meter),
        products: &mut u32,
    ) -> Option<Step> {
        let [mut slopes, own] =
            self.by_owner(values, |kink, value| kink.slope + kink.slope_step_at(value));
        let descent =
            Vec::from_iter((0..own.len()).map(|k| -own[k] - self.ridge[k] * values[1][k]));
        // The Hessian's columns are centred, so the intercept has a step of its own.
        let [pull, curvature] =
            model.design.ranks.total([slopes.iter().sum(), hessian.weights.iter().sum()]);
        let intercept = model.intercept.map_or(0.0, |_| -pull / curvature);
        add_scaled(&mut slopes, intercept, hessian.weights);
        let mut scores = vec![intercept; slopes.len()];
        if self.columns.is_empty() {
            return Some(Step { moves: [scores, Vec::new()], intercept });
        }
        let is_definite = hessian.ridge.iter().all(|&ridge| ridge > 0.0);
        let floors =
            (!is_definite).then(|| model.product_errors(&self.columns, &hessian.leaks, &slopes));
        let accuracy = Accuracy { reduction, floors: floors.as_deref().unwrap_or_default() };
        let step = hessian.solve((&slopes, &descent), None, accuracy, preconditioner, meter)?;
        *products += step.products;
        add_scaled(&mut scores, 1.0, &step.scores);
        Some(Step { moves: [scores, step.x], intercept: intercept + step.intercept })
    }

    /// F at the model's x, but for the bounds.
    pub fn objective(&self, model: &LinearModel<'_>, penalty: &dyn Structure) -> f64 {
        let own = |&j: &usize| penalty.change(j, &[0.0], &[model.x[j]]);
        model.loss() + self.columns.iter().map(own).sum::<f64>()
    }

    /// Puts each coordinate on the kink that it tends to, if that changes the loss by less than
    /// `allowance`. Leaves the rows' slopes in an envelope of this `width`, where the gap finds them.
    pub fn finish(
        self,
        model: &mut LinearModel<'_>,
        penalty: &dyn Structure,
        (objective, allowance): (f64, f64),
        width: f64,
    ) {
        for kink in &self.kinks[1] {
            let (j, steepest) =
                (self.columns[kink.owner], model.steepest_slope(self.columns[kink.owner]));
            if (model.x[j] - kink.at).abs() * steepest
                <= allowance.min(kink.depth(steepest) * objective)
            {
                model.x[j] = kink.at;
            }
        }
        penalty.make_feasible(&mut model.x);
        let mut shifts = vec![0.0; model.design.rows()];
        self.kinks[0].iter().for_each(|kink| {
            shifts[kink.owner] += width * kink.slope / model.rows.weight(kink.owner)
        });
        model.rows.envelope = Some(Envelope { width, shifts });
        model.find_support();
        model.refresh();
    }
}

impl LinearModel<'_> {
    /// A bound on the slope along a column of a loss whose own slopes are at most 1.
    fn steepest_slope(&self, column: usize) -> f64 {
        self.centred_norm_sq(column).sqrt() * self.total_weight.sqrt()
    }
}
