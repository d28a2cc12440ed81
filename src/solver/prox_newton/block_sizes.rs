//! The block size of each kind of round.
//!
//! Under a nonconvex penalty, single coordinates make jumps that a block's shorter steps would not,
//! and stationarity is judged by them. So they take over from any block size that is in trouble.

use super::gram_cache::Kept;
use crate::matrix::Design;
use crate::solver::Settings;
use crate::tune::{Blocking, Tuner, first_block_size, steps_send_messages};

#[derive(Default)]
pub(super) struct BlockSizes {
    given: Option<usize>,
    may_measure: bool,
    is_convex: bool,
    /// For each kind of model, and which of them was used last.
    tuners: [Option<Tuner>; 3],
    last: usize,
    /// The columns for which each was started.
    sized_for: [usize; 3],
    /// Stands in for both during a round that follows no progress.
    single: Option<Tuner>,
}

impl BlockSizes {
    pub fn new(settings: &Settings, is_convex: bool) -> Self {
        let (given, may_measure) = (settings.block_size, settings.may_measure());
        Self { given, may_measure, is_convex, ..Self::default() }
    }

    /// Turns to single coordinates: for good if the quadratic model `is_distrusted`, and for one
    /// round after a check without progress.
    pub fn review(&mut self, is_distrusted: bool, idle_checks: u32) {
        if is_distrusted {
            self.tuners = [(); 3].map(|()| Some(Tuner::fixed(1)));
            self.sized_for = [usize::MAX; 3];
        }
        self.single = (idle_checks > 0 && !self.is_convex).then(|| Tuner::fixed(1));
    }

    /// The first size, unless the cost model is to choose it.
    pub fn given(&self, design: &Design<'_>) -> Option<usize> {
        self.given.or((!self.is_convex && !steps_send_messages(design)).then_some(1))
    }

    pub fn tuner(&mut self, design: &Design<'_>, columns: &[usize], kept: Kept) -> &mut Tuner {
        // A Gram matrix has its own way to share steps on single coordinates, and sends no messages.
        let given =
            if kept == Kept::Gradient { self.given.or(Some(1)) } else { self.given(design) };
        if let Some(single) = &mut self.single {
            return single;
        }
        self.last = kept as usize;
        // The best size grows with the working set.
        let has_grown = columns.len() / 2 > self.sized_for[self.last];
        self.tuners[self.last].take_if(|_| has_grown);
        self.tuners[self.last].get_or_insert_with(|| {
            let blocking =
                if kept == Kept::RoundedResidual { Blocking::Rounded } else { Blocking::Scaled };
            let size = given.unwrap_or_else(|| first_block_size(design, columns, blocking));
            self.sized_for[self.last] = columns.len();
            if self.may_measure { Tuner::measuring(size, 0.0) } else { Tuner::fixed(size) }
        })
    }

    /// The size of the last round.
    pub fn chosen(&self) -> usize {
        self.tuners[self.last].as_ref().map(Tuner::chosen).or(self.given).unwrap_or(1)
    }
}
