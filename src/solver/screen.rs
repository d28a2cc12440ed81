//! The gradient on all columns, without reading most of them.
//!
//! A zero coordinate matters only if its gradient leaves the penalty's dead zone. Since
//! |aᵀu′| ≤ |aᵀu| + ‖a‖‖u′ − u‖, an old value is usually proof enough that it has not.

use crate::kernel::zeros;
use crate::matrix::Design;

/// A coordinate whose gradient is past this share of its dead zone may join a working set early.
pub(super) const NEAR: f64 = 0.8;
/// Marks kept before all old values are given up, so that a long-lived solver does not grow.
const MOST_MARKS: usize = 4096;

/// How far the slopes have travelled, in the Euclidean and the maximum norm, over √weights.
#[derive(Clone, Copy, Default)]
struct Distance {
    length: f64,
    peak: f64,
}

/// A coordinate that the size of the slopes alone does not hold at zero.
#[derive(Clone, Copy)]
pub(super) struct Watched {
    pub column: usize,
    pub dead_zone: f64,
}

/// The result of [`Screen::scan`]. All other coordinates are zero and proven to stay so.
#[derive(Default)]
pub(super) struct Scan {
    /// Columns whose gradient is now exact, in order.
    pub exact: Vec<usize>,
    /// Columns proven to stay at zero, but not by much.
    pub near: Vec<Watched>,
    /// The entries that were read.
    pub entries: usize,
}

#[derive(Default)]
pub(super) struct Screen {
    /// By column, the gradient as it was at the column's mark.
    pub gradient: Vec<f64>,
    marked_at: Vec<u32>,
    /// The distance travelled up to each mark. The last is now.
    marks: Vec<Distance>,
    slopes: Vec<f64>,
    watched: Vec<Watched>,
    /// The largest slope for which `watched` is complete; none after a change of penalty.
    valid_up_to: Option<f64>,
}

impl Screen {
    pub fn new(gradient: Vec<f64>, slopes: &[f64]) -> Self {
        let (marked_at, marks) = (zeros(gradient.len()), vec![Distance::default()]);
        Self { gradient, marked_at, marks, slopes: slopes.to_vec(), ..Self::default() }
    }

    pub fn forget_penalty(&mut self) {
        self.valid_up_to = None;
    }

    /// Makes the gradient exact on all columns, for penalties that have no dead zones.
    pub fn scan_all(&mut self, design: &mut Design<'_>, slopes: &[f64]) -> Scan {
        let exact = Vec::from_iter(0..design.cols());
        let is_fresh = self.marks.len() == 1 && self.slopes == slopes;
        if design.ranks.largest(f64::from(!is_fresh)) == 0.0 {
            return Scan { exact, ..Scan::default() };
        }
        self.give_up();
        design.dot(&exact, slopes, &mut self.gradient);
        Scan { entries: exact.iter().map(|&j| design.entries(j)).sum(), exact, near: Vec::new() }
    }

    /// Makes the gradient exact wherever x is not zero or may leave zero.
    pub fn scan(
        &mut self,
        design: &mut Design<'_>,
        (slopes, weights): (&[f64], Option<&[f64]>),
        x: &[f64],
        dead_zone: impl Fn(&Design<'_>, usize) -> f64,
    ) -> Scan {
        let peak = self.travel(design, slopes, weights);
        if self.valid_up_to.is_none_or(|limit| peak > limit) {
            self.watch(design, 2.0 * peak, x, dead_zone);
        }
        let (now, mut scan) = (self.marks[self.marks.len() - 1], Scan::default());
        for &watched in &self.watched {
            let Watched { column, dead_zone } = watched;
            let then = self.marks[self.marked_at[column] as usize];
            let by_peak = (design.entries(column) as f64).sqrt() * (now.peak - then.peak);
            let doubt = design.squares[column].sqrt() * by_peak.min(now.length - then.length);
            let size = self.gradient[column].abs();
            if x[column] != 0.0 || size + doubt >= dead_zone || doubt.is_nan() {
                scan.exact.push(column);
            } else if size > NEAR * dead_zone {
                scan.near.push(watched);
            }
        }
        scan.entries = self.make_exact(design, slopes, &scan.exact);
        scan
    }

    /// Brings the gradient up to date on `columns`, and returns the entries read for it.
    pub fn make_exact(
        &mut self,
        design: &mut Design<'_>,
        slopes: &[f64],
        columns: &[usize],
    ) -> usize {
        let now = self.marks.len() as u32 - 1;
        let stale: Vec<usize> =
            columns.iter().copied().filter(|&j| self.marked_at[j] != now).collect();
        let mut fresh = vec![0.0; stale.len()];
        design.focus(&stale, false);
        design.dot(&stale, slopes, &mut fresh);
        for (&column, &gradient) in stale.iter().zip(&fresh) {
            (self.gradient[column], self.marked_at[column]) = (gradient, now);
        }
        stale.iter().map(|&column| design.entries(column)).sum()
    }

    /// Leaves every column exact as of an unknown time.
    fn give_up(&mut self) {
        self.marked_at.fill(0);
        let never = Distance { length: f64::NEG_INFINITY, peak: f64::NEG_INFINITY };
        self.marks = vec![never, Distance::default()];
    }

    /// Sets a mark if the slopes have moved, and returns the largest of them.
    fn travel(&mut self, design: &Design<'_>, slopes: &[f64], weights: Option<&[f64]>) -> f64 {
        let (mut squares, mut peaks) = (0.0, [0.0_f64; 2]);
        for (row, (old, &new)) in self.slopes.iter_mut().zip(slopes).enumerate() {
            let root = weights.map_or(1.0, |weights| weights[row].sqrt().max(f64::MIN_POSITIVE));
            let moved = (new - std::mem::replace(old, new)).abs() / root;
            squares += moved * moved;
            peaks = [peaks[0].max(moved), peaks[1].max(new.abs() / root)];
        }
        design.ranks.max(&mut peaks);
        let length = design.ranks.total([squares])[0].sqrt();
        if length != 0.0 || peaks[0] != 0.0 {
            let now = self.marks[self.marks.len() - 1];
            let next = Distance { length: now.length + length, peak: now.peak + peaks[0] };
            // A move lost in the rounding of a long journey must not pass for none.
            match self.marks.len() < MOST_MARKS
                && next.length.is_finite()
                && length > 1e-15 * now.length
            {
                true => self.marks.push(next),
                false => self.give_up(),
            }
        }
        peaks[1]
    }

    /// Lists the columns that slopes of at most `limit` could move: |aᵀu| ≤ √entries ‖a‖ max|u|.
    fn watch(
        &mut self,
        design: &Design<'_>,
        limit: f64,
        x: &[f64],
        dead_zone: impl Fn(&Design<'_>, usize) -> f64,
    ) {
        self.valid_up_to = Some(limit);
        self.watched.clear();
        for (column, (&x, &squares)) in x.iter().zip(&design.squares).enumerate() {
            let dead_zone = dead_zone(design, column);
            if x != 0.0 || (design.entries(column) as f64 * squares).sqrt() * limit >= dead_zone {
                self.watched.push(Watched { column, dead_zone });
            }
        }
    }
}
