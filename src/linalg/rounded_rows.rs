//! Rounded columns of a row-major matrix, from one reading of its rows.
//!
//! A column's step must be known before its entries are, so it is set by the length that the column
//! is expected to have in these rows. One that turns out longer is left to the caller.

use std::ops::Range;

use faer::MatMut;

use super::format;
use crate::kernel::{Element, Quad, Rounder};
use crate::matrix::Design;
use crate::parallel::Team;

/// Rows that are read together: a cache line of each rounded column.
const ROWS: usize = Rounder::PADDING;
/// Whole rows are read faster than their wanted entries, if those are at least one in so many.
const SPARSEST: usize = 3;
/// The room in a column's step, over its expected length. Any column then fits in at least three
/// quarters of the rows, since its squares in all of them add up to 1.
const HEADROOM: f64 = 2.0;

/// A column, its factor, and what to subtract after that.
pub(super) type Recipe = (usize, f64, f64);

/// What [`Design::gatherer`] returns.
type Gather<'a> = dyn Fn(&[usize], &[usize], &mut [f64], usize) + Sync + 'a;

pub(super) struct RoundedRows<'a> {
    gather: Box<Gather<'a>>,
    rounder: Rounder,
    total_rows: usize,
}

/// The columns from the first to the last of some recipes, with their terms in units of a step.
struct Span {
    columns: Vec<usize>,
    factors: Vec<f64>,
    means: Vec<f64>,
    /// By recipe, its place in the span.
    places: Vec<usize>,
}

impl Span {
    /// None if too little of it would be wanted.
    fn of(recipes: &[Recipe], step: f64) -> Option<Self> {
        let wanted = || recipes.iter().map(|recipe| recipe.0);
        let (first, last) = (wanted().min()?, wanted().max()?);
        (last - first < SPARSEST * recipes.len()).then(|| {
            let [mut factors, mut means] = [(); 2].map(|()| vec![0.0; last - first + 1]);
            for &(column, factor, mean) in recipes {
                (factors[column - first], means[column - first]) = (factor / step, mean / step);
            }
            let places = wanted().map(|column| column - first).collect();
            Self { columns: (first..=last).collect(), factors, means, places }
        })
    }
}

impl<'a> RoundedRows<'a> {
    /// None unless some of `columns` lie across the rows.
    pub fn new(design: &'a Design<'_>, rounder: Rounder, columns: &[usize]) -> Option<Self> {
        design.lies_across_rows(columns).then(|| Self {
            gather: Box::new(design.gatherer()),
            rounder,
            total_rows: design.total_rows,
        })
    }

    /// Fills `panel`, whose columns are `stride` apart, with the rows `band` times their `roots`.
    /// The recipes must give about unit length over all rows. Returns the places of the columns
    /// that did not fit, or none if it was not worth trying.
    pub fn copy<T: Element>(
        &self,
        team: &Team,
        recipes: &[Recipe],
        (band, roots): (Range<usize>, &[f64]),
        (panel, stride): (&mut [T], usize),
    ) -> Option<Vec<usize>> {
        let length = HEADROOM * (band.len() as f64 / self.total_rows as f64).sqrt();
        let step = T::narrow(Rounder::step_for(length.min(1.0))).widen();
        let span = Span::of(recipes, step)?;
        let mut rest = format::rounded_panel(panel, (band.len(), stride), step);
        let share = band.len().div_ceil(team.members_for(band.len() * recipes.len()));
        let (share, mut parts) = (share.next_multiple_of(ROWS), Vec::new());
        for top in (0..band.len()).step_by(share) {
            let (part, height) = (top..band.len().min(top + share), rest.nrows().min(share / 4));
            let own;
            (own, rest) = rest.split_at_row_mut(height);
            parts.push((part, own, vec![0.0; span.columns.len()]));
        }
        team.for_chunks(&mut parts, 1, |_, parts| {
            for (part, out, squares) in parts {
                let rows = (band.start + part.start, &roots[part.clone()]);
                self.round(&span, rows, out.as_mut(), squares);
            }
        });
        let squares = |k: usize| parts.iter().map(|part| part.2[span.places[k]]).sum();
        Some((0..recipes.len()).filter(|&k| !Rounder::holds(squares(k))).collect())
    }

    /// Rounds a row for each of `roots`, from `first` on, and adds up the span's `squares`.
    fn round(
        &self,
        span: &Span,
        (first, roots): (usize, &[f64]),
        mut out: MatMut<'_, Quad>,
        squares: &mut [f64],
    ) {
        let width = span.columns.len();
        let (mut raw, mut quads) = (vec![0.0; ROWS * width], vec![[0; 4]; ROWS / 4 * width]);
        for (top, own) in (0..).step_by(ROWS).zip(roots.chunks(ROWS)) {
            let rows: [usize; ROWS] = std::array::from_fn(|k| first + top + k);
            (self.gather)(&rows[..own.len()], &span.columns, &mut raw, width);
            // Rows past the last become zeros, whatever is left in their place.
            let roots: [f64; ROWS] = std::array::from_fn(|k| own.get(k).copied().unwrap_or(0.0));
            let fours = raw.chunks(4 * width).zip(roots.as_chunks().0);
            for ((rows, &roots), quads) in fours.zip(quads.chunks_mut(width)) {
                self.rounder.round_rows(
                    (rows, roots),
                    [&span.factors, &span.means],
                    squares,
                    quads,
                );
            }
            for (column, &place) in out.as_mut().col_iter_mut().zip(&span.places) {
                let column = column.try_as_col_major_mut().expect("a panel").as_slice_mut();
                let line: [Quad; ROWS / 4] = std::array::from_fn(|k| quads[k * width + place]);
                column[top / 4..][..ROWS / 4].copy_from_slice(&line);
            }
        }
    }
}
