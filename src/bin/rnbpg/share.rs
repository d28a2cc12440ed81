//! The part of a problem that this process holds. A single process holds all of it.

use std::ops::Range;
use std::path::Path;

use rnbpg::io::{Column, Dataset, ReadOptions};
use rnbpg::{Data, Error, Matrix, Model, Split};

use crate::failure::{Failure, Outcome};
use crate::job;
use crate::problem::Problem;
use crate::text::file_name;

/// Makes `options` keep only this process's share of the file at `path`.
pub fn reading(options: ReadOptions, path: &Path, split: Split) -> Outcome<ReadOptions> {
    if path == Path::new("-") {
        job::require_alone("reading standard input")?;
    }
    Ok(match split {
        _ if job::count() == 1 => options,
        Split::Rows => options.share(job::rank(), job::count()),
        _ => options.share_columns(job::rank(), job::count()),
    })
}

/// Refuses a file that is not the same for all processes, as far as its outline shows.
pub fn compare(dataset: &Dataset) -> Outcome {
    if job::count() == 1 {
        return Ok(());
    }
    let (numbers, codes) = match dataset.full_target() {
        Some(Column::Labels { codes, .. }) => (&[][..], &codes[..]),
        other => (other.and_then(Column::numbers).unwrap_or_default(), &[][..]),
    };
    let target: (&[u64], _) = (bytemuck::cast_slice(numbers), codes);
    job::require_same("the shape or the target of their data", (dataset.full_shape(), target))
}

/// The target and the weights of all rows, from which each process finds the same classes.
pub struct Labels {
    pub target: Vec<f64>,
    pub weights: Option<Vec<f64>>,
}

impl Labels {
    /// The labels, beside a matrix without entries.
    pub fn data(&self) -> Outcome<Data<'_>> {
        let blank = Matrix::csc::<f64>(self.target.len(), 1, &[0_u32; 2], &[0_u32; 0], &[])?;
        let mut data = Data::new(blank, &self.target);
        data.weights = self.weights.as_deref();
        Ok(data)
    }
}

impl Problem {
    /// This process's rows, among all.
    pub fn own_rows(&self) -> Range<usize> {
        self.dataset.first_row()..self.dataset.first_row() + self.dataset.shape().0
    }

    /// A value for each row of all processes, from those for this one's rows.
    pub fn for_all_rows(&self, own: &[f64]) -> Outcome<Vec<f64>> {
        job::meet()?;
        Ok(if self.split == Split::Rows { job::gather(own) } else { own.to_vec() })
    }

    /// Says where the part begins that the positions in an `error` of `rank` count from.
    pub fn explain_rank(&self, rank: usize, error: &Error) -> Failure {
        let (side, first) = match self.split {
            Split::Rows => ("row", self.dataset.first_row()),
            _ => ("column", self.dataset.first_column()),
        };
        // All processes have this error, so all are here.
        Failure::Input(match job::gather(&[first as f64])[rank] {
            0.0 => format!("{}: {error}", file_name(&self.path)),
            first => {
                format!("{}: {error}; its {side} 0 is the file's {first}", file_name(&self.path))
            }
        })
    }

    /// Nothing is gathered for a regression.
    pub fn labels(&self) -> Outcome<Labels> {
        if !self.model.loss.is_classification() {
            return Ok(Labels { target: Vec::new(), weights: None });
        }
        let Data { target, weights, .. } = self.data();
        let weights = weights.map(|own| self.for_all_rows(own)).transpose()?;
        Ok(Labels { target: self.for_all_rows(target)?, weights })
    }

    /// The model for this process's columns, once all processes are ready to fit it.
    pub fn own_model(&self) -> Outcome<Model> {
        job::meet()?;
        let (mut model, first) = (self.model.clone(), self.dataset.first_column());
        if let Some(factors) = &mut model.penalty_factors {
            *factors = factors[first..][..self.dataset.shape().1].to_vec();
        }
        Ok(model)
    }
}
