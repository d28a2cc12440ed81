//! Gaps that each fold fills from its own training rows, so that it learns nothing from the others.

use crate::error::{Result, require};
use crate::kernel::fallible;
use crate::matrix::{Compressed, Matrix, Selection};
use crate::model::Imputation;
use crate::parallel::{Ranks, Split, Team};

const GAPS: &str = "the gaps";

pub(super) struct Refill<'a> {
    given: Matrix<'a>,
    /// The same by sorted columns, if it is sparse and lies otherwise.
    by_columns: Option<Compressed>,
    /// In the order of their features.
    columns: Vec<GappedColumn>,
}

struct GappedColumn {
    feature: usize,
    /// This process's rows that have a gap.
    rows: Vec<usize>,
    /// What each fold puts there.
    fills: Vec<f64>,
}

impl<'a> Refill<'a> {
    /// `gaps` are the rows and columns of this process's entries that only stand in for a value.
    /// None if no process has any.
    pub fn new(
        given: Matrix<'a>,
        (imputation, gaps): (Imputation, &[(usize, usize)]),
        (folds, assignment): (usize, &[usize]),
        ranks: &Ranks,
    ) -> Result<Option<Self>> {
        let is_inside = gaps.iter().all(|&(row, j)| row < given.rows() && j < given.cols());
        ranks.agree(require(is_inside, "each gap", "inside the matrix", "beyond it"))?;
        if !ranks.any(!gaps.is_empty()) {
            return Ok(None);
        }
        let by_columns = ranks.agree(Compressed::if_needed(given, &Team::new(1)))?;
        let mut refill = Self { given, by_columns, columns: Vec::new() };
        let sharing_rows = ranks.along(Split::Rows);
        let mut has_gaps = ranks.agree(fallible::zeros::<f64>(GAPS, given.cols()))?;
        gaps.iter().for_each(|&(_, feature)| has_gaps[feature] = 1.0);
        sharing_rows.max(&mut has_gaps);
        let mut gaps = ranks.agree(fallible::copy(GAPS, gaps))?;
        gaps.sort_unstable_by_key(|&(_, feature)| feature);
        let (all_folds, _) =
            sharing_rows.gather(&Vec::from_iter(assignment.iter().map(|&fold| fold as f64)));
        for feature in (0..given.cols()).filter(|&feature| has_gaps[feature] > 0.0) {
            let onward = &gaps[gaps.partition_point(|gap| gap.1 < feature)..];
            let rows = onward.iter().take_while(|gap| gap.1 == feature).map(|gap| gap.0).collect();
            let mut column = GappedColumn { feature, rows, fills: Vec::new() };
            let (values, _) = sharing_rows.gather(&column.filled(refill.matrix(), f64::NAN));
            for fold in 0..folds {
                let training = values.iter().zip(&all_folds).filter(|row| *row.1 != fold as f64);
                let known = training.map(|(&value, _)| value).filter(|value| !value.is_nan());
                column.fills.push(imputation.of(&mut Vec::from_iter(known)));
            }
            refill.columns.push(column);
        }
        Ok(Some(refill))
    }

    /// A copy of all rows, with the gaps as `fold` fills them.
    pub fn for_fold(&self, fold: usize) -> Result<Selection> {
        Selection::with_columns(self.matrix(), |feature| {
            let place =
                self.columns.binary_search_by_key(&feature, |column| column.feature).ok()?;
            Some(self.columns[place].filled(self.matrix(), self.columns[place].fills[fold]))
        })
    }

    fn matrix(&self) -> Matrix<'_> {
        self.by_columns.as_ref().map_or(self.given, Compressed::view)
    }
}

impl GappedColumn {
    fn filled(&self, matrix: Matrix<'_>, fill: f64) -> Vec<f64> {
        let mut values = vec![0.0; matrix.rows()];
        matrix.for_each_in_column(self.feature, |row, value| values[row] = value);
        self.rows.iter().for_each(|&row| values[row] = fill);
        values
    }
}
