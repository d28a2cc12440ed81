//! The coordinates that a round works on: those in motion, and the most eager of the rest.

use crate::partition::Groups;
use crate::penalty::Structure;
use crate::solver::State;
use crate::solver::assessment::Assessment;

/// A first dense working set has this many times √N columns. Its Gram matrix then costs about as
/// much as the pass that a second round would.
const FIRST_DENSE: f64 = 4.0;
/// Sparse columns that stay at rest cost little, so a first sparse working set is larger.
const FIRST_SPARSE: usize = 1000;

/// Rows for each column from which a matrix is tall.
const TALL: usize = 8;
/// Up to this many columns, all their products cost about ten passes, or four or five rounds.
const FEW_COLUMNS: usize = 750;

pub(super) struct WorkingSet {
    /// Both in order.
    pub groups: Vec<usize>,
    pub columns: Vec<usize>,
    /// Whether it has every group that can move.
    pub is_whole: bool,
}

impl WorkingSet {
    pub fn choose(found: &mut Assessment, state: &State<'_>, penalty: &dyn Structure) -> Self {
        let (active, waiting) = (found.active.len(), &mut found.waiting);
        let all = state.groups(penalty);
        let first = match state.design.is_sparse {
            _ if state.is_dual => usize::MAX,
            true => FIRST_SPARSE,
            false => (FIRST_DENSE * (all.count() as f64).sqrt()) as usize,
        };
        let eager = waiting.iter().filter(|(urge, _)| *urge > 0.0).count();
        let room = first.max(active);
        // A tall matrix's products cost little more than the passes that a wrong guess would.
        let is_tall = !state.design.is_sparse && state.design.total_rows >= TALL * all.dimension;
        let is_narrow = all.count() <= FEW_COLUMNS.max(room.saturating_mul(5));
        if is_tall && is_narrow && 2 * (active + eager) >= all.count() {
            let moves = |group: &usize| all.members(group).iter().any(|&j| state.spread(j) > 0.0);
            return Self::of((0..all.count()).filter(moves).collect(), all, true);
        }
        // Some that are not yet eager will be once the others have moved.
        let count = room.min(eager + eager / 2 + active / 8 + 8);
        if count < waiting.len() {
            waiting.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0));
            waiting.truncate(count);
        }
        let mut groups = std::mem::take(&mut found.active);
        groups.extend(waiting.iter().map(|&(_, group)| group));
        groups.sort_unstable();
        Self::of(groups, all, false)
    }

    /// Ψ on these groups.
    pub fn penalty(&self, state: &State<'_>, penalty: &dyn Structure) -> f64 {
        let (all, mut x) = (state.groups(penalty), Vec::new());
        let value = |group: &usize| {
            x.clear();
            x.extend(all.members(group).iter().map(|&column| state.x[column]));
            penalty.value(*group, &x)
        };
        self.groups.iter().map(value).sum()
    }

    fn of(groups: Vec<usize>, all: Groups<'_>, is_whole: bool) -> Self {
        let mut columns: Vec<usize> =
            groups.iter().flat_map(|group| all.members(group)).copied().collect();
        columns.sort_unstable();
        Self { groups, columns, is_whole }
    }
}
