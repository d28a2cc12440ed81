//! The part of a matrix that one of several processes keeps.

use std::ops::Range;

use super::error::{Result, fault};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Share {
    #[default]
    Whole,
    Rows {
        rank: usize,
        ranks: usize,
    },
    Columns {
        rank: usize,
        ranks: usize,
    },
}

/// The rows and columns kept, out of a matrix of `full_shape`.
#[derive(Clone, Debug)]
pub(super) struct Window {
    pub full_shape: (usize, usize),
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

impl Share {
    pub fn check(self) -> Result<()> {
        match self {
            Self::Rows { rank, ranks } | Self::Columns { rank, ranks } if rank >= ranks => {
                Err(fault!(Mismatch, "there is no rank {rank} among {ranks} ranks"))
            }
            _ => Ok(()),
        }
    }

    pub fn window(self, height: usize, width: usize) -> Window {
        let part = |length: usize, rank: usize, ranks: usize| {
            let start = |rank: usize| length / ranks * rank + rank.min(length % ranks);
            start(rank)..start(rank + 1)
        };
        let (rows, columns) = match self {
            Self::Whole => (0..height, 0..width),
            Self::Rows { rank, ranks } => (part(height, rank, ranks), 0..width),
            Self::Columns { rank, ranks } => (0..height, part(width, rank, ranks)),
        };
        Window { full_shape: (height, width), rows, columns }
    }
}

impl Window {
    pub fn shape(&self) -> (usize, usize) {
        (self.rows.len(), self.columns.len())
    }

    /// Where an entry of the full matrix lands, if it is kept.
    pub fn locate(&self, row: usize, column: usize) -> Option<(usize, usize)> {
        (self.rows.contains(&row) && self.columns.contains(&column))
            .then(|| (row - self.rows.start, column - self.columns.start))
    }
}
