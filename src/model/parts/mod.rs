//! Data in parts, one for each process: what the parts must share, and how results are joined.

#[cfg(test)]
mod failure_tests;
#[cfg(test)]
mod tests;

use super::{Classes, Data, Loss, Model, Predictions, Predictor, Rule, Trained};
use crate::error::{Error, Result, check_length, require};
use crate::kernel::Kernels;
use crate::parallel::{Ranks, Split};
use crate::solver::{Method, Settings};

/// Checks that the processes' valid parts make one problem, which all will solve by the same steps.
pub(super) fn compare(data: Data<'_>, model: &Model, settings: &Settings) -> Result<()> {
    let ranks = &settings.ranks;
    let Some(split) = ranks.split() else { return Ok(()) };
    let by_rows = split == Split::Rows;
    let mut common = model.clone();
    common.penalty_factors.take_if(|_| !by_rows);
    ranks.require_same(&[
        ("the split", &split),
        ("the number of columns", &by_rows.then(|| data.matrix.cols())),
        ("the number of rows", &(!by_rows).then(|| data.matrix.rows())),
        ("the target and the weights", &(!by_rows).then_some((data.target, data.weights))),
        ("the number of targets", &data.targets),
        ("the model", &common),
        ("the settings", &Settings { time_limit: None, ..settings.clone().threads(1) }),
        // Each process repeats the steps on x, and must round them alike.
        ("the processor's vector instructions", &Kernels::detect()),
        ("the version of rnbpg", &env!("CARGO_PKG_VERSION")),
    ])?;
    let refuse = |cause: &str| Err(Error::Unsupported(cause.into()));
    ranks.agree(match by_rows {
        true if model.loss == Loss::Hinge
            && model.has_dual()
            && settings.method != Method::Auto =>
        {
            refuse("the hinge loss under a reference method with the rows split; split the columns")
        }
        false if !model.has_dual() || data.offset.is_some() => {
            refuse("split columns, except for a hinge with l2 and no offset, bound or free feature")
        }
        _ => Ok(()),
    })?;
    match ranks.any(data.matrix.cols() > 0) {
        true => Ok(()),
        false => Err(Error::Matrix("it has no columns".into())),
    }
}

/// The classes in the rows of all processes.
pub(super) fn classes(data: Data<'_>, ranks: &Ranks) -> Result<Classes> {
    if ranks.split() != Some(Split::Rows) {
        return ranks.agree(Classes::of(data.target, data.weights));
    }
    let counted = (0..data.target.len()).filter(|&row| data.weight(row) > 0.0);
    let mut own = Vec::from_iter(counted.map(|row| data.target[row]));
    own.sort_unstable_by(f64::total_cmp);
    own.dedup();
    Classes::of(&ranks.gather(&own).0, None)
}

/// The weighted sum of an error over the rows of all processes, and the sum of those weights.
pub(super) fn judge(
    predictor: Predictor,
    data: Data<'_>,
    measure: super::Measure,
    ranks: &Ranks,
) -> Result<[f64; 2]> {
    predict(&predictor, data, ranks)?.totals(measure, data, &ranks.along(Split::Rows))
}

/// The whole scores of this process's rows, from a `predictor` for its columns.
pub(super) fn predict<'p>(
    predictor: &'p Predictor,
    data: Data<'_>,
    ranks: &Ranks,
) -> Result<Predictions<'p>> {
    // With the columns split each score is a sum, to which only one process adds the intercept.
    let (columns, mut bare) = (ranks.along(Split::Columns), None);
    if !columns.is_first() {
        bare.insert(predictor.clone()).rules.iter_mut().for_each(|rule| rule.intercept = 0.0);
    }
    let own = bare.as_ref().unwrap_or(predictor).predict(data.matrix, data.offset);
    let mut scores = ranks.agree(own)?.scores;
    columns.sum(&mut scores);
    Ok(Predictions { predictor, scores })
}

/// This process's part, which has so many rows and columns, of the first process's whole `rules`.
pub(super) fn scatter(rules: &[Rule], shape: (usize, usize), ranks: &Ranks) -> Result<Vec<Rule>> {
    let (rows, all_rows) = ranks.along(Split::Rows).place(shape.0);
    let (columns, width) = ranks.along(Split::Columns).place(shape.1);
    let rules = if ranks.is_first() { rules } else { &[] };
    let mut own = Vec::new();
    for place in 0..ranks.largest(rules.len() as f64) as usize {
        let rule = rules.get(place).cloned().unwrap_or_default();
        let mut coefficients = gather_pairs(&rule.coefficients, 0, ranks);
        let is_inside = coefficients.iter().all(|&(j, _)| j < width);
        require(is_inside, "each starting feature", "below the data's width", "beyond it")?;
        coefficients.retain(|(j, _)| columns.contains(j));
        coefficients.iter_mut().for_each(|(j, _)| *j -= columns.start);
        let (dual, _) = ranks.gather(&rule.dual.unwrap_or_default());
        if !dual.is_empty() {
            check_length("the starting dual variables", all_rows, dual.len())?;
        }
        let dual = (!dual.is_empty()).then(|| dual[rows.clone()].to_vec());
        own.push(Rule { coefficients, intercept: ranks.total([rule.intercept])[0], dual });
    }
    Ok(own)
}

/// The sparse coefficients of all processes. This one's features begin at `first`.
fn gather_pairs(own: &[(usize, f64)], first: usize, ranks: &Ranks) -> Vec<(usize, f64)> {
    let numbers = Vec::from_iter(own.iter().flat_map(|&(j, x)| [(first + j) as f64, x]));
    ranks.gather(&numbers).0.chunks(2).map(|pair| (pair[0] as usize, pair[1])).collect()
}

impl Model {
    /// The split under which `method` takes the same kind of step as in a single process.
    pub fn split_for(&self, method: Method) -> Split {
        let is_dual = self.has_dual() && method != Method::Auto && self.strength.value() != 0.0;
        if self.loss == Loss::Hinge && self.has_dual() || is_dual {
            Split::Columns
        } else {
            Split::Rows
        }
    }
}

impl Trained {
    /// Joins the parts that the processes of `settings` hold, so that each has all coefficients and
    /// all dual variables. It is collective, and does nothing in a single process.
    pub fn gather(&mut self, settings: &Settings) {
        let (ranks, Predictor { width, rules, .. }) = (&settings.ranks, &mut self.predictor);
        match ranks.split() {
            None => {}
            Some(Split::Rows) => {
                let duals = rules.iter_mut().filter_map(|rule| rule.dual.as_mut());
                duals.for_each(|dual| *dual = ranks.gather(dual).0);
            }
            Some(Split::Columns) => {
                let own;
                (own, *width) = ranks.place(*width);
                for rule in rules {
                    rule.coefficients = gather_pairs(&rule.coefficients, own.start, ranks);
                }
            }
        }
    }
}
