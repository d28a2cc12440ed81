//! The samples that a model is fitted to.

use super::Loss;
use crate::error::check_length;
use crate::error::{Error, Result, check_finite, require};
use crate::linalg::Perturbation;
use crate::loss::Survival;
use crate::matrix::Matrix;
use crate::parallel::{Ranks, Split};

/// A borrowed matrix with a target for each row, and perhaps weights and offsets.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Data<'a> {
    /// The features.
    pub matrix: Matrix<'a>,
    /// A number for each row: an amount, a class's label, or a time.
    pub target: &'a [f64],
    /// See [`Data::weights`].
    pub weights: Option<&'a [f64]>,
    /// See [`Data::offset`].
    pub offset: Option<&'a [f64]>,
    /// See [`Data::targets`].
    pub targets: usize,
    /// See [`Data::events`].
    pub events: Option<&'a [f64]>,
    /// See [`Data::strata`].
    pub strata: Option<&'a [usize]>,
    /// If these rows only stand for others, how well.
    pub(crate) perturbation: Option<Perturbation>,
}

impl<'a> Data<'a> {
    /// Samples of weight 1, without offsets.
    pub fn new(matrix: impl Into<Matrix<'a>>, target: &'a [f64]) -> Self {
        Self {
            matrix: matrix.into(),
            target,
            weights: None,
            offset: None,
            targets: 1,
            events: None,
            strata: None,
            perturbation: None,
        }
    }

    /// A weight for each row: 2 is the row twice, and 0 leaves it out.
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// A known part of each row's score.
    pub fn offset(self, offset: &'a [f64]) -> Self {
        Self { offset: Some(offset), ..self }
    }

    /// The target is so many, end to end, to be fitted at once under the squared loss. Default: 1.
    pub fn targets(self, count: usize) -> Self {
        Self { targets: count, ..self }
    }

    /// For the Cox loss: 1 for a time that ends in an event, and 0 for a censored one. Default: all 1.
    pub fn events(self, events: &'a [f64]) -> Self {
        Self { events: Some(events), ..self }
    }

    /// For the Cox loss: rows with equal labels share a baseline hazard. Default: all do.
    pub fn strata(self, strata: &'a [usize]) -> Self {
        Self { strata: Some(strata), ..self }
    }

    /// The times and events of all processes.
    pub(super) fn survival(&self, ranks: &Ranks) -> Survival {
        Survival::gather(self.target, (self.events, self.strata), self.weights, ranks)
    }

    pub(super) fn has_event(&self, row: usize) -> bool {
        self.events.is_none_or(|events| events[row] == 1.0)
    }

    /// Refuses what only another loss than this one has.
    pub(super) fn check_parts_for(&self, loss: Loss) -> Result<()> {
        let cause = if self.targets > 1 && loss != Loss::Squared {
            "several targets with a loss other than the squared one"
        } else if (self.events.is_some() || self.strata.is_some()) && !loss.is_survival() {
            "events or strata with a loss other than Cox's"
        } else {
            return Ok(());
        };
        Err(Error::Unsupported(cause.into()))
    }

    pub(crate) fn weight(&self, row: usize) -> f64 {
        self.weights.map_or(1.0, |weights| weights[row])
    }

    /// Checks all but the matrix's entries, which are checked as they are first read.
    pub(crate) fn validate(&self) -> Result<()> {
        self.validate_part(&Ranks::default())
    }

    /// [`Self::validate`] for one process's part, which may have none of the split columns.
    pub(crate) fn validate_part(&self, ranks: &Ranks) -> Result<()> {
        if self.matrix.cols() == 0 && ranks.split() != Some(Split::Columns) {
            return Err(Error::Matrix("it has no columns".into()));
        }
        self.check_row_values()
    }

    /// Checks all but the matrix.
    pub(super) fn check_row_values(&self) -> Result<()> {
        let rows = self.matrix.rows();
        require(self.targets > 0, "the number of targets", "at least 1", 0)?;
        check_finite("the target", rows.saturating_mul(self.targets), self.target)?;
        check_weights(rows, self.weights)?;
        self.offset.map_or(Ok(()), |offset| check_finite("the offset", rows, offset))?;
        self.strata.map_or(Ok(()), |strata| check_length("the strata", rows, strata.len()))?;
        let Some(events) = self.events else { return Ok(()) };
        check_length("the events", rows, events.len())?;
        match events.iter().position(|&event| event != 0.0 && event != 1.0) {
            Some(row) => Err(refuse_row(format!("an event is 0 or 1, not {}", events[row]), row)),
            None => Ok(()),
        }
    }
}

pub(super) fn refuse_row(cause: String, row: usize) -> Error {
    Error::Target(format!("{cause}, in row {row} (counting from 0)"))
}

pub(super) fn check_rows(rows: usize, target: &[f64], weights: Option<&[f64]>) -> Result<()> {
    check_finite("the target", rows, target)?;
    check_weights(rows, weights)
}

pub(super) fn check_weights(rows: usize, weights: Option<&[f64]>) -> Result<()> {
    let Some(weights) = weights else { return Ok(()) };
    check_finite("the sample weights", rows, weights)?;
    weights.iter().try_for_each(|&w| require(w >= 0.0, "each sample weight", "0 or more", w))
}

/// Refuses rows whose `weights`, or whose number, add up to this `total`, if nothing can be fitted.
pub(super) fn check_total_weight(total: f64, weights: Option<&[f64]>) -> Result<()> {
    match weights {
        _ if total > 0.0 && total.is_finite() => Ok(()),
        Some(_) => Err(Error::Setting {
            name: "the sample weights",
            reason: "are all zero or too large".into(),
        }),
        None => Err(Error::Matrix("it has no rows".into())),
    }
}
