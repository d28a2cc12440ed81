//! The samples that a model is fitted to.

use crate::error::{Error, Result, check_finite, require};
use crate::linalg::Perturbation;
use crate::matrix::Matrix;
use crate::parallel::{Ranks, Split};

/// A borrowed matrix with a target for each row, and perhaps weights and offsets.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Data<'a> {
    /// The features.
    pub matrix: Matrix<'a>,
    /// A number for each row or, for a classifier, one of two labels.
    pub target: &'a [f64],
    /// See [`Data::weights`].
    pub weights: Option<&'a [f64]>,
    /// See [`Data::offset`].
    pub offset: Option<&'a [f64]>,
    /// If these rows only stand for others, how well.
    pub(crate) perturbation: Option<Perturbation>,
}

impl<'a> Data<'a> {
    /// Samples of weight 1, without offsets.
    pub fn new(matrix: impl Into<Matrix<'a>>, target: &'a [f64]) -> Self {
        Self { matrix: matrix.into(), target, weights: None, offset: None, perturbation: None }
    }

    /// A weight for each row: 2 is the row twice, and 0 leaves it out.
    pub fn weights(self, weights: &'a [f64]) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// A known part of each row's score.
    pub fn offset(self, offset: &'a [f64]) -> Self {
        Self { offset: Some(offset), ..self }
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
        let rows = self.matrix.rows();
        if self.matrix.cols() == 0 && ranks.split() != Some(Split::Columns) {
            return Err(Error::Matrix("it has no columns".into()));
        }
        check_rows(rows, self.target, self.weights)?;
        self.offset.map_or(Ok(()), |offset| check_finite("the offset", rows, offset))
    }
}

pub(super) fn check_rows(rows: usize, target: &[f64], weights: Option<&[f64]>) -> Result<()> {
    check_finite("the target", rows, target)?;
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
