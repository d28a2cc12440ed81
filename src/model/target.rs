//! The user's target, as the losses want it.

use super::Data;
use super::data::refuse_row;
use super::{Loss, Model};
use crate::error::{Error, Result};
use crate::kernel::{Kernels, Line};
use crate::loss::{self, Datafit};
use crate::parallel::Ranks;

/// What was done to the target, and must be undone in the result.
#[derive(Clone, Copy, Default)]
pub(super) struct Encoding {
    pub classes: Option<[f64; 2]>,
    /// What the user's objective has beyond losses whose least value is 0.
    pub constant: f64,
}

/// Checks a finite `target` against the loss, and encodes it.
pub(super) fn encode(
    model: &Model,
    target: &[f64],
    weights: Option<&[f64]>,
    ranks: &Ranks,
) -> Result<(Vec<f64>, Encoding)> {
    let weighted = target.iter().enumerate().map(|(i, &y)| (y, weights.map_or(1.0, |w| w[i])));
    let counted = weighted.filter(|&(_, weight)| weight > 0.0);
    let mean = |term: &dyn Fn(f64) -> f64| {
        let add = |[sum, all]: [f64; 2], (y, weight)| [sum + weight * term(y), all + weight];
        let [sum, all] = ranks.total(counted.clone().fold([0.0; 2], add));
        (sum / all, sum)
    };
    let largest = |sign: f64| {
        ranks.largest(counted.clone().fold(f64::MIN, |most, (y, _)| most.max(sign * y)))
    };
    let range = || (-largest(-1.0), largest(1.0));
    let refuse = |cause: String| Err(Error::Target(cause));
    let mut encoding = Encoding::default();
    if model.loss.has_log_link() || model.loss.is_survival() {
        let mut rows =
            target.iter().enumerate().filter(|&(row, _)| weights.is_none_or(|w| w[row] > 0.0));
        let refusal = rows.find_map(|(row, &y)| Some(refuse_row(model.loss.refusal(y)?, row)));
        ranks.agree(refusal.map_or(Ok(()), Err))?;
    }
    if model.loss.is_classification() && model.loss != Loss::Multinomial {
        let (low, high) = range();
        if low == high {
            return refuse(format!("it has a single class, {low}, and a classifier needs two"));
        } else if mean(&|y| f64::from(y != low && y != high)).1 > 0.0 {
            return refuse("it has more than two classes, and one solve separates two".into());
        }
        encoding.classes = Some([low, high]);
        return Ok((
            target.iter().map(|&y| if y == high { 1.0 } else { -1.0 }).collect(),
            encoding,
        ));
    } else if model.loss == Loss::Poisson {
        if largest(1.0) == 0.0 && model.intercept {
            return refuse("all counts are 0, so the Poisson loss has no best intercept".into());
        }
        encoding.constant = mean(&loss::Poisson::least).1;
    } else if model.loss.has_log_link() && model.intercept && mean(&|y| y).0 <= 0.0 {
        return refuse("its mean is not above 0, so the log link has no best intercept".into());
    }
    Ok((target.to_vec(), encoding))
}

/// The target and the offset as the solver gets them, and what its intercept then lacks.
///
/// A free intercept takes up what all rows have in common, which would only cost digits or overflow.
pub(super) fn shift(
    loss: Loss,
    is_free: bool,
    (mut target, offset): (Vec<f64>, Option<&[f64]>),
    (weights, ranks): (Option<&[f64]>, &Ranks),
) -> (Vec<f64>, Option<Vec<f64>>, f64) {
    let weight = |row: usize| weights.map_or(1.0, |weights| weights[row]);
    let total = weights.map_or(target.len() as f64, |weights| weights.iter().sum());
    let mean = |values: &[f64]| {
        let about = |centre: f64| {
            let (mut sum, line) = ([0.0], Line { entries: values, centre });
            match weights {
                Some(weights) => Kernels::detect().dots(|_| line, None, weights, &mut sum),
                None => sum[0] = values.iter().map(|value| value - centre).sum(),
            }
            let [sum, all] = ranks.total([sum[0], total]);
            centre + sum / all
        };
        // The second time gives a constant exactly.
        if is_free { about(about(0.0)) } else { 0.0 }
    };
    if loss.is_of_residual() {
        // These losses see only the residual. The difference is kept in two parts until it is
        // centred, so that it is exact whichever of the two is large.
        let difference = |row: usize| target[row] - offset.map_or(0.0, |offset| offset[row]);
        let rounded: Vec<f64> = (0..target.len()).map(difference).collect();
        let level = mean(&rounded);
        for (row, (y, rounded)) in target.iter_mut().zip(rounded).enumerate() {
            let taken = rounded - *y;
            let lost =
                (*y - (rounded - taken)) - (offset.map_or(0.0, |offset| offset[row]) + taken);
            *y = (rounded - level) + lost;
        }
        return (target, None, level);
    }
    let Some(offset) = offset else { return (target, None, 0.0) };
    let level = match loss {
        _ if is_free && loss.has_log_link() => {
            let counted = (0..offset.len()).filter(|&row| weight(row) > 0.0);
            ranks.largest(counted.map(|row| offset[row]).fold(f64::MIN, f64::max))
        }
        _ => mean(offset),
    };
    (target, Some(offset.iter().map(|offset| offset - level).collect()), -level)
}

/// The datafit of a loss with one score in each row.
pub(super) fn datafit(loss: Loss, data: Data<'_>, ranks: &Ranks) -> Result<Box<dyn Datafit>> {
    let Loss::Cox { ties } = loss else { return Ok(loss.datafit()) };
    let rows = data.matrix.rows();
    if !ranks.any((0..rows).any(|row| data.has_event(row) && data.weight(row) > 0.0)) {
        return Err(Error::Target(
            "every time is censored, and the Cox loss needs an event".into(),
        ));
    }
    Ok(Box::new(loss::Cox::new(&data.survival(ranks), ties, rows, ranks)))
}
