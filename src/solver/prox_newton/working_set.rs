//! The coordinates that a round works on: the active ones, and the worst violators among the rest.

use crate::certify::Estimate;
use crate::constants::{COUPLED_ROOM, FEW_COLUMNS, FIRST_DENSE_SET, FIRST_SPARSE_SET, TALL};
use crate::loss::Hessian;
use crate::partition::Groups;
use crate::penalty::Structure;
use crate::problem::{LinearModel, Pacing};

pub(in crate::solver) struct WorkingSet {
    /// Both in order.
    pub groups: Vec<usize>,
    pub columns: Vec<usize>,
    /// Whether it has every group that can move.
    pub is_whole: bool,
    /// Whether it had no room for some violators.
    pub is_cut: bool,
}

impl WorkingSet {
    pub fn choose(
        Estimate { active, mut inactive, .. }: Estimate,
        model: &LinearModel<'_>,
        penalty: &dyn Structure,
        pacing: Pacing,
    ) -> Self {
        let (all, design) = (penalty.groups_of(model.x.len()), &model.design);
        let first = match design.is_sparse {
            _ if !pacing.is_selective => usize::MAX,
            true => FIRST_SPARSE_SET,
            false => (FIRST_DENSE_SET * (all.count() as f64).sqrt()) as usize,
        };
        let violators = inactive.iter().filter(|(score, _)| *score > 0.0).count();
        let mut room = first.max(active.len());
        // Rough steps on coupled rows take in all that they are offered, and far more than will stay.
        if model.datafit.hessian() == Hessian::Coupled && penalty.is_convex() {
            let (least, per_row, per_active) = COUPLED_ROOM;
            let most = (per_row * design.total_rows as f64).max(per_active * active.len() as f64);
            room = room.min(least.max(most as usize));
        }
        // A tall matrix's products cost little more than the passes that a wrong guess would.
        let is_tall = !design.is_sparse && design.total_rows >= TALL * all.dimension;
        let is_narrow = all.count() <= FEW_COLUMNS.max(room.saturating_mul(5));
        if is_tall && is_narrow && 2 * (active.len() + violators) >= all.count() {
            let can_move = |group: &usize| model.largest_norm_sq(all.members(group)) > 0.0;
            return Self::of((0..all.count()).filter(can_move).collect(), all, true);
        }
        // Some that are no violators yet will be once the others have moved. They are worth
        // their products only if those last.
        let early =
            if model.has_constant_hessian() { violators / 2 + active.len() / 8 + 8 } else { 0 };
        let count = room.min(violators + early);
        if count < inactive.len() {
            inactive.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0));
            inactive.truncate(count);
        }
        let mut groups = active;
        groups.extend(inactive.iter().map(|&(_, group)| group));
        groups.sort_unstable();
        Self { is_cut: violators > count, ..Self::of(groups, all, false) }
    }

    fn of(groups: Vec<usize>, all: Groups<'_>, is_whole: bool) -> Self {
        let mut columns: Vec<usize> =
            groups.iter().flat_map(|group| all.members(group)).copied().collect();
        columns.sort_unstable();
        Self { groups, columns, is_whole, is_cut: false }
    }
}
