//! The coordinates that a round works on: those in motion, and the most eager of the rest.

use crate::penalty::Structure;
use crate::solver::State;
use crate::solver::certificate::Assessment;

/// A first dense working set has this many times √N columns. Its Gram matrix then costs about as
/// much as the pass that a second round would.
const FIRST_DENSE: f64 = 6.0;
/// Sparse columns that stay at rest cost little, so a first sparse working set is larger.
const FIRST_SPARSE: usize = 1000;

pub(super) struct WorkingSet {
    /// Both in order.
    pub groups: Vec<usize>,
    pub columns: Vec<usize>,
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
        // Some that are not yet eager will be once the others have moved.
        let count = if eager <= room.saturating_mul(4) && all.count() <= 4 * room.min(all.count()) {
            eager
        } else {
            room.min(2 * eager + active / 8 + 8)
        };
        if count < waiting.len() {
            waiting.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0));
            waiting.truncate(count);
        }
        let mut groups = std::mem::take(&mut found.active);
        groups.extend(waiting.iter().map(|&(_, group)| group));
        groups.sort_unstable();
        let mut columns: Vec<usize> =
            groups.iter().flat_map(|group| all.members(group)).copied().collect();
        columns.sort_unstable();
        Self { groups, columns }
    }
}
