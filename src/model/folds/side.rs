//! The rows that a fold is fitted to, or those that it is judged on.

use crate::matrix::Selection;
use crate::model::Data;

pub(super) enum Side {
    /// All rows, of which the others have no weight.
    Weighted(Vec<f64>),
    /// Its own rows alone.
    Copied {
        matrix: Selection,
        target: Vec<f64>,
        weights: Vec<f64>,
        offset: Option<Vec<f64>>,
        events: Option<Vec<f64>>,
        strata: Option<Vec<usize>>,
    },
}

impl Side {
    /// The rows of `data` with these `weights`. They are copied if that fits in the `room`, in bytes,
    /// which is then the less.
    pub fn new(data: Data<'_>, weights: Vec<f64>, room: &mut usize) -> Self {
        let rows = Vec::from_iter((0..weights.len()).filter(|&row| weights[row] > 0.0));
        let bytes = Selection::bytes(data.matrix, rows.len());
        let fits = bytes < *room && !rows.is_empty();
        let Some(matrix) = fits.then(|| Selection::new(data.matrix, &rows)).flatten() else {
            return Self::Weighted(weights);
        };
        *room -= bytes;
        let own = |values: &[f64]| Vec::from_iter(rows.iter().map(|&row| values[row]));
        Self::Copied {
            matrix,
            target: data.target.chunks(weights.len()).flat_map(own).collect(),
            weights: own(&weights),
            offset: data.offset.map(own),
            events: data.events.map(own),
            strata: data.strata.map(|all| rows.iter().map(|&row| all[row]).collect()),
        }
    }

    /// `whole` is what it was made of.
    pub fn data<'a>(&'a self, whole: Data<'a>) -> Data<'a> {
        match self {
            Self::Weighted(weights) => whole.weights(weights),
            Self::Copied { matrix, target, weights, offset, events, strata } => Data {
                offset: offset.as_deref(),
                events: events.as_deref(),
                strata: strata.as_deref(),
                targets: whole.targets,
                ..Data::new(matrix.view(), target).weights(weights)
            },
        }
    }
}
