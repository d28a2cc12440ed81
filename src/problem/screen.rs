//! The gradient on all columns, without reading most of them.
//!
//! A zero coordinate matters only if its gradient leaves the penalty's threshold. Since
//! |aᵀu′| ≤ |aᵀu| + ‖a‖‖u′ − u‖, an old value is usually proof enough that it has not. Where it is
//! not, an estimate from the matrix's quantized copy usually is.

use crate::constants::{NEAR_THRESHOLD, SCREENING_COST};
use crate::kernel::{Kernels, zeros};
use crate::matrix::Design;
use crate::parallel::Team;
use crate::partition::Partition;

/// Marks kept before all old values are given up, so that a long-lived solver does not grow.
const MOST_MARKS: usize = 4096;

/// The thresholds of all coordinates.
pub(super) enum Thresholds {
    Common(f64),
    Each(Vec<f64>),
}

/// How far the loss gradient has travelled, in the Euclidean and the maximum norm, over √weights.
#[derive(Clone, Copy, Default)]
struct Distance {
    length: f64,
    peak: f64,
}

/// A coordinate that the size of the loss gradient alone does not hold at zero.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub column: usize,
    pub threshold: f64,
    /// How far the gradient can move for each unit of a [`Distance`].
    sensitivity: Distance,
}

/// The result of [`Screen::scan`]. All other coordinates are zero and proven to stay so.
pub(super) struct Scan {
    /// Columns that are not zero or may leave zero, in order. Their gradient may be an estimate.
    pub doubtful: Vec<Candidate>,
    /// Columns proven to stay at zero, but not by much.
    pub near: Vec<Candidate>,
    /// The entries that were read.
    pub entries: usize,
}

#[derive(Default)]
pub(super) struct Screen {
    /// By column, the gradient as it was at the column's mark.
    pub gradient: Vec<f64>,
    marked_at: Vec<u32>,
    /// By column, the most that it was off by then. Empty until there are estimates.
    error_bound: Vec<f64>,
    /// The distance travelled up to each mark. The last is now.
    marks: Vec<Distance>,
    loss_gradient: Vec<f64>,
    candidates: Vec<Candidate>,
    /// The largest slope for which `candidates` is complete; none after a change of penalty.
    valid_up_to: Option<f64>,
}

/// Whether the `stale` columns are many, and there is a quantized copy to rule some of them out.
fn wants_estimates(design: &mut Design<'_>, stale: &[usize], weights: Option<&[f64]>) -> bool {
    let are_many = 32 * stale.len() > design.cols();
    if are_many {
        design.note_wide_scan(weights);
    }
    are_many && design.has_quantized()
}

impl Screen {
    pub fn new(gradient: Vec<f64>, loss_gradient: &[f64]) -> Self {
        let (marked_at, marks) = (zeros(gradient.len()), vec![Distance::default()]);
        Self {
            gradient,
            marked_at,
            marks,
            loss_gradient: loss_gradient.to_vec(),
            ..Self::default()
        }
    }

    /// Takes the exact gradient on all columns.
    pub fn replace(&mut self, gradient: Vec<f64>, loss_gradient: &[f64]) {
        let (candidates, valid_up_to) = (std::mem::take(&mut self.candidates), self.valid_up_to);
        *self = Self { candidates, valid_up_to, ..Self::new(gradient, loss_gradient) };
    }

    pub fn forget_penalty(&mut self) {
        self.valid_up_to = None;
    }

    /// The gradient on all columns, if it is known exactly for this loss gradient.
    pub fn exact_gradient(&self, loss_gradient: &[f64]) -> Option<&[f64]> {
        let now = self.marks.len() as u32 - 1;
        let is_exact = self.marked_at.iter().all(|&mark| mark == now)
            && self.error_bound.iter().all(|&error| error == 0.0);
        (is_exact && self.loss_gradient == loss_gradient).then_some(&self.gradient)
    }

    /// Makes the gradient exact on all columns, and returns the entries read for it.
    pub fn scan_all(&mut self, design: &mut Design<'_>, loss_gradient: &[f64]) -> usize {
        let is_fresh = self.exact_gradient(loss_gradient).is_some();
        if design.ranks.largest(f64::from(!is_fresh)) == 0.0 {
            return 0;
        }
        let all = Vec::from_iter(0..design.cols());
        design.dot(&all, loss_gradient, &mut self.gradient);
        *self = Self::new(std::mem::take(&mut self.gradient), loss_gradient);
        design.entries_of(&all)
    }

    /// Finds the columns that are not zero or may leave zero, with their gradient as it is now.
    pub fn scan(
        &mut self,
        design: &mut Design<'_>,
        (loss_gradient, weights): (&[f64], Option<&[f64]>),
        x: &[f64],
        thresholds: impl FnOnce(&Design<'_>) -> Thresholds,
    ) -> Scan {
        let size = self.mark(design, loss_gradient, weights);
        if self.valid_up_to.is_none_or(|limit| size.peak > limit) {
            self.list_candidates(design, 1.3 * size.peak, x, &thresholds(design));
        }
        let (mut doubtful, mut near) = self.classify(&design.team, self.candidates.len(), |k| k, x);
        let (now, mut entries) = (self.marks.len() as u32 - 1, 0);
        if 32 * doubtful.len() > design.cols() {
            let could_clear = |c: &&Candidate| {
                x[c.column] == 0.0 && c.threshold > 0.0 && self.marked_at[c.column] != now
            };
            let stale = doubtful.iter().map(|&k| &self.candidates[k]).filter(could_clear);
            let stale: Vec<usize> = stale.map(|c| c.column).collect();
            if wants_estimates(design, &stale, weights) {
                entries = self.estimate(design, (loss_gradient, size.length), &stale);
                let cleared;
                (doubtful, cleared) =
                    self.classify(&design.team, doubtful.len(), |k| doubtful[k], x);
                near.extend(cleared);
                if doubtful.len() < stale.len() {
                    design.shortcuts.note("quantized screening");
                }
            }
        }
        if doubtful.len() < design.cols() {
            design.shortcuts.note("screening");
        }
        let [doubtful, near]: [Vec<Candidate>; 2] =
            [doubtful, near].map(|places| places.into_iter().map(|k| self.candidates[k]).collect());
        let is_needed = |c: &&Candidate| x[c.column] != 0.0 || self.marked_at[c.column] != now;
        let needed: Vec<usize> = doubtful.iter().filter(is_needed).map(|c| c.column).collect();
        entries += self.make_exact(design, loss_gradient, &needed);
        Scan { doubtful, near, entries }
    }

    /// Finds the groups that are not zero or may leave zero, and makes their gradient exact. Also
    /// returns the entries read. `threshold` bounds the norm of a gradient that moves no group.
    pub fn scan_groups(
        &mut self,
        design: &mut Design<'_>,
        (loss_gradient, weights): (&[f64], Option<&[f64]>),
        (x, groups): (&[f64], &Partition),
        threshold: impl Fn(usize) -> f64,
    ) -> (Vec<usize>, usize) {
        let size = self.mark(design, loss_gradient, weights);
        let now = self.marks.len() - 1;
        let is_zero = |group: usize| groups.part(group).iter().all(|&j| x[j] == 0.0);
        let is_held = |screen: &Self, design: &Design<'_>, group: usize| {
            let most = |&j: &usize| {
                let moved =
                    screen.marks[now].length - screen.marks[screen.marked_at[j] as usize].length;
                screen.gradient[j].abs() + screen.error_bound(j) + design.squares[j].sqrt() * moved
            };
            let unit = threshold(group).recip();
            let share = |j| (most(j) * unit).powi(2);
            is_zero(group) && groups.part(group).iter().map(share).sum::<f64>() < 1.0
        };
        let members =
            |some: &[usize]| Vec::from_iter(some.iter().flat_map(|&g| groups.part(g)).copied());
        let mut doubtful =
            Vec::from_iter((0..groups.count()).filter(|&group| !is_held(self, design, group)));
        let (mut stale, mut entries) = (members(&doubtful), 0);
        stale.retain(|&j| x[j] == 0.0 && self.marked_at[j] as usize != now);
        if wants_estimates(design, &stale, weights) {
            entries = self.estimate(design, (loss_gradient, size.length), &stale);
            doubtful.retain(|&group| !is_held(self, design, group));
        }
        if doubtful.len() < groups.count() {
            design.shortcuts.note("group screening");
        }
        let mut needed = members(&doubtful);
        needed.sort_unstable();
        (doubtful, entries + self.make_exact(design, loss_gradient, &needed))
    }

    /// Takes the gradient on `columns` from the quantized copy, and returns the entries that this is worth.
    fn estimate(
        &mut self,
        design: &Design<'_>,
        (loss_gradient, length): (&[f64], f64),
        columns: &[usize],
    ) -> usize {
        let now = self.marks.len() as u32 - 1;
        self.error_bound.resize(design.cols(), 0.0);
        for (&column, (gradient, error)) in
            columns.iter().zip(design.estimate(columns, loss_gradient))
        {
            let error_bound = error * length;
            if gradient.is_finite() && error_bound.is_finite() {
                (self.gradient[column], self.error_bound[column], self.marked_at[column]) =
                    (gradient, error_bound, now);
            }
        }
        columns.len() * design.rows() / 4
    }

    /// The most that a column's gradient was off by at its mark.
    #[inline]
    pub fn error_bound(&self, column: usize) -> f64 {
        self.error_bound.get(column).copied().unwrap_or(0.0)
    }

    /// Of `count` places in the list of candidates, those that are doubtful and those that are near.
    fn classify(
        &self,
        team: &Team,
        count: usize,
        place: impl Fn(usize) -> usize + Sync,
        x: &[f64],
    ) -> (Vec<usize>, Vec<usize>) {
        let now = self.marks[self.marks.len() - 1];
        let parts = team.map(count, SCREENING_COST * count, |part| {
            let ([mut doubtful, mut near], mut found) =
                ([(); 2].map(|()| vec![0; part.len()]), [0; 2]);
            for place in part.map(&place) {
                let Candidate { column, threshold, sensitivity } = self.candidates[place];
                let then = self.marks[self.marked_at[column] as usize];
                let size = self.gradient[column].abs();
                let room = threshold - size - self.error_bound(column);
                let is_held = (x[column] == 0.0)
                    & ((sensitivity.peak * (now.peak - then.peak) < room)
                        | (sensitivity.length * (now.length - then.length) < room));
                // Written always and counted only if true, because branches here are unpredictable.
                (doubtful[found[0]], near[found[1]]) = (place, place);
                found[0] += usize::from(!is_held);
                found[1] += usize::from(is_held & (size > NEAR_THRESHOLD * threshold));
            }
            doubtful.truncate(found[0]);
            near.truncate(found[1]);
            (doubtful, near)
        });
        let (doubtful, near): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
        (doubtful.concat(), near.concat())
    }

    /// Brings the gradient up to date on `columns`, and returns the entries read for it.
    pub fn make_exact(
        &mut self,
        design: &mut Design<'_>,
        loss_gradient: &[f64],
        columns: &[usize],
    ) -> usize {
        let now = self.marks.len() as u32 - 1;
        let is_stale = |&j: &usize| self.marked_at[j] != now || self.error_bound(j) != 0.0;
        let stale: Vec<usize> = columns.iter().copied().filter(is_stale).collect();
        if stale.is_empty() {
            return 0;
        }
        let mut fresh = vec![0.0; stale.len()];
        design.cache_columns(&stale);
        design.dot(&stale, loss_gradient, &mut fresh);
        for (&column, &gradient) in stale.iter().zip(&fresh) {
            (self.gradient[column], self.marked_at[column]) = (gradient, now);
            self.error_bound.get_mut(column).into_iter().for_each(|error_bound| *error_bound = 0.0);
        }
        design.entries_of(&stale)
    }

    /// Leaves every column exact as of an unknown time.
    fn give_up(&mut self) {
        self.marked_at.fill(0);
        let never = Distance { length: f64::NEG_INFINITY, peak: f64::NEG_INFINITY };
        self.marks = vec![never, Distance::default()];
    }

    /// Sets a mark if the loss gradient has moved, and returns its size.
    fn mark(
        &mut self,
        design: &Design<'_>,
        loss_gradient: &[f64],
        weights: Option<&[f64]>,
    ) -> Distance {
        let (squares, mut peaks) =
            Kernels::detect().movement(&self.loss_gradient, loss_gradient, weights);
        self.loss_gradient.copy_from_slice(loss_gradient);
        design.ranks.max(&mut peaks);
        let [length, size] = design.ranks.total(squares).map(f64::sqrt);
        if length != 0.0 || peaks[0] != 0.0 {
            let now = self.marks[self.marks.len() - 1];
            let next = Distance { length: now.length + length, peak: now.peak + peaks[0] };
            // A move lost in the rounding of a long path must not pass for none.
            match self.marks.len() < MOST_MARKS
                && next.length.is_finite()
                && length > 1e-15 * now.length
            {
                true => self.marks.push(next),
                false => self.give_up(),
            }
        }
        Distance { length: size, peak: peaks[1] }
    }

    /// Lists the columns that a loss gradient of at most `limit` could move: |aᵀu| ≤ √entries ‖a‖ max|u|.
    fn list_candidates(
        &mut self,
        design: &Design<'_>,
        limit: f64,
        x: &[f64],
        thresholds: &Thresholds,
    ) {
        let threshold_of = |column: usize| match thresholds {
            Thresholds::Common(thresholds) => *thresholds,
            Thresholds::Each(thresholds) => thresholds[column],
        };
        // A list of all columns serves the next strength too.
        if self.candidates.len() == x.len() {
            self.candidates.iter_mut().for_each(|own| own.threshold = threshold_of(own.column));
            self.valid_up_to = Some(f64::INFINITY);
            return;
        }
        let (entries, squares) = (design.counter(), &design.squares);
        let watch = |column: usize| {
            let threshold = threshold_of(column);
            let (peak_squared, least) =
                (entries(column) as f64 * squares[column], threshold / limit);
            let sensitivity =
                || Distance { length: squares[column].sqrt(), peak: peak_squared.sqrt() };
            let is_held = peak_squared <= least * least && x[column] == 0.0;
            (!is_held).then(|| Candidate { column, threshold, sensitivity: sensitivity() })
        };
        let parts = design.team.map(x.len(), SCREENING_COST * x.len(), |columns| {
            let mut candidates = Vec::new();
            for column in columns {
                candidates.extend(watch(column));
            }
            candidates
        });
        (self.candidates, self.valid_up_to) = (parts.concat(), Some(limit));
    }
}
