//! The seam for several processes: every sum over the rows of A passes through [`Ranks`].

use std::fmt::{self, Debug, Write};
use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;
use std::sync::Arc;

use super::Threads;
use crate::error::{Error, Result};

/// Processes that each hold some rows of A. Every call is collective, and gives all the same bits.
pub(crate) trait Collective: Send + Sync {
    fn rank(&self) -> usize;
    fn count(&self) -> usize;
    /// The calls of the next three so far.
    fn rounds(&self) -> u64;
    fn sum(&self, values: &mut [f64]);
    fn max(&self, values: &mut [f64]);
    /// Fills `all`, which is zeros, with the words of each process, whose own go to `starts[rank]`.
    fn exchange(&self, own: &[u32], starts: &[usize], all: &mut [u32]) {
        let mut sums = vec![0.0; all.len()];
        sums[starts[self.rank()]..].iter_mut().zip(own).for_each(|(sum, &word)| *sum = word.into());
        self.sum(&mut sums);
        all.iter_mut().zip(sums).for_each(|(word, sum)| *word = sum as u32);
    }
    /// This process's threads by default, if they are fewer than its cores. It is not collective.
    fn share(&self) -> Option<Threads> {
        None
    }
    /// The first failure of a call. That call and all later ones leave their values as they are.
    fn failure(&self) -> Option<Error> {
        None
    }
}

/// How the data is divided among processes. Whatever runs along the divided side, in input and in
/// results, is each process's own part; all else is whole, and the same on all of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Split {
    /// Each holds some samples, with their targets, weights, offsets, folds and dual variables. It
    /// suits every model.
    #[default]
    Rows,
    /// Each holds some features, with their penalty factors and coefficients. It suits the three
    /// hinges with ℓ2, which are then solved in their dual.
    Columns,
}

/// The processes of a solve. With the default, a single one, every call does nothing.
#[derive(Clone, Default)]
pub(crate) struct Ranks(pub Option<(Arc<dyn Collective>, Split)>);

impl Ranks {
    pub fn rank(&self) -> usize {
        self.0.as_ref().map_or(0, |(all, _)| all.rank())
    }

    pub fn is_first(&self) -> bool {
        self.rank() == 0
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |(all, _)| all.count())
    }

    #[cfg_attr(not(feature = "capi"), allow(dead_code))]
    pub fn rounds(&self) -> u64 {
        self.0.as_ref().map_or(0, |(all, _)| all.rounds())
    }

    pub fn share(&self) -> Option<Threads> {
        self.0.as_ref().and_then(|(all, _)| all.share())
    }

    pub fn failure(&self) -> Option<Error> {
        self.0.as_ref().and_then(|(all, _)| all.failure())
    }

    /// `outcome`, unless a sum that it may rest on has failed. Each public call that communicates
    /// ends with this.
    pub fn vouch<T>(&self, outcome: Result<T>) -> Result<T> {
        self.failure().map_or(outcome, Err)
    }

    /// None if the caller gave no processes.
    pub fn split(&self) -> Option<Split> {
        self.0.as_ref().map(|&(_, split)| split)
    }

    /// These processes if they divide that side of the user's data, and otherwise this one alone.
    pub fn along(&self, side: Split) -> Self {
        Self(self.0.clone().filter(|&(_, split)| split == side))
    }

    #[inline]
    pub fn sum(&self, values: &mut [f64]) {
        if let Some((all, _)) = &self.0 {
            all.sum(values);
        }
    }

    pub fn max(&self, values: &mut [f64]) {
        if let Some((all, _)) = &self.0 {
            all.max(values);
        }
    }

    #[inline]
    pub fn total<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.sum(&mut values);
        values
    }

    pub fn largest(&self, value: f64) -> f64 {
        let mut values = [value];
        self.max(&mut values);
        values[0]
    }

    /// Whether `holds` on any process.
    pub fn any(&self, holds: bool) -> bool {
        self.largest(f64::from(holds)) > 0.0
    }

    /// Where this process's `length` items lie among those of all, and how many those are.
    pub fn place(&self, length: usize) -> (Range<usize>, usize) {
        let starts = self.starts(length);
        (starts[self.rank()]..starts[self.rank() + 1], starts[self.count()])
    }

    /// Where each process's items start, and then their number.
    pub fn starts(&self, length: usize) -> Vec<usize> {
        let mut lengths = vec![0.0; self.count()];
        lengths[self.rank()] = length as f64;
        self.sum(&mut lengths);
        (0..=self.count()).map(|rank| lengths[..rank].iter().sum::<f64>() as usize).collect()
    }

    /// The items of all processes, which begin at these [`Self::starts`]. They take under 8 GB.
    pub fn concatenate<T: bytemuck::Pod>(&self, own: &[T], starts: &[usize]) -> Vec<T> {
        let Some((processes, _)) = &self.0 else { return own.to_vec() };
        let mut all = crate::kernel::zeros(starts[self.count()]);
        let words =
            Vec::from_iter(starts.iter().map(|start| start * size_of::<T>() / size_of::<u32>()));
        processes.exchange(bytemuck::cast_slice(own), &words, bytemuck::cast_slice_mut(&mut all));
        all
    }

    /// The values of all processes in the order of their ranks, and where this one's lie.
    pub fn gather(&self, own: &[f64]) -> (Vec<f64>, Range<usize>) {
        let (place, length) = self.place(own.len());
        let mut all = vec![0.0; length];
        all[place.clone()].copy_from_slice(own);
        self.sum(&mut all);
        (all, place)
    }

    /// Fails on all processes if `outcome` is an error on any, so that none is left waiting.
    ///
    /// Each public call that communicates begins with this. So a process that cannot even make the
    /// call can take its place in it by [`Self::blame`].
    pub fn agree<T>(&self, outcome: Result<T>) -> Result<T> {
        if self.count() == 1 {
            return self.vouch(outcome);
        }
        let error = outcome.as_ref().err();
        // A NaN spoils the sums of all, who then report what is only its symptom.
        let is_root = matches!(error, Some(Error::NotFinite(_)));
        self.vouch(self.blame(error.map(Error::to_string), is_root).map_or(outcome, Err))
    }

    /// The error of the first process that has a `cause`, those whose cause `is_root` before others.
    /// None if all have the same cause, or none has one.
    pub fn blame(&self, cause: Option<String>, is_root: bool) -> Option<Error> {
        let count = self.count();
        let claim = cause.as_ref().map_or(0, |_| (1 + usize::from(is_root)) * count - self.rank());
        let strongest = self.largest(claim as f64) as usize;
        if strongest == 0 || self.require_same(&[("the cause", &cause)]).is_ok() {
            return None;
        }
        let own = cause.filter(|_| claim == strongest).unwrap_or_default();
        let (text, _) = self.gather(&Vec::from_iter(own.bytes().map(f64::from)));
        let bytes = Vec::from_iter(text.into_iter().map(|byte| byte as u8));
        let cause = String::from_utf8_lossy(&bytes).into_owned();
        Some(Error::Rank { rank: (2 * count - strongest) % count, cause })
    }

    /// Refuses the first of the named values that is not the same on all processes.
    pub fn require_same(&self, values: &[(&'static str, &dyn Debug)]) -> Result<()> {
        if self.count() == 1 {
            return Ok(());
        }
        let prints = values.iter().map(|(_, value)| fingerprint(value));
        let mut extremes = Vec::from_iter(prints.flat_map(|print| [print, -print]));
        self.max(&mut extremes);
        self.vouch(Ok(()))?;
        match values.iter().zip(extremes.chunks(2)).find(|(_, ends)| ends[0] != -ends[1]) {
            Some((&(name, _), _)) => {
                Err(Error::Setting { name, reason: "must be the same on every rank".into() })
            }
            None => Ok(()),
        }
    }
}

/// A hash of how `value` prints, small enough for an `f64` to hold.
fn fingerprint(value: &dyn Debug) -> f64 {
    struct Sink(DefaultHasher);
    impl Write for Sink {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.write(text.as_bytes());
            Ok(())
        }
    }
    let mut sink = Sink(DefaultHasher::new());
    let _ = write!(sink, "{value:?}");
    (sink.0.finish() >> (u64::BITS - f64::MANTISSA_DIGITS)) as f64
}

impl Debug for Ranks {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Ranks({}, {:?})", self.count(), self.split())
    }
}
