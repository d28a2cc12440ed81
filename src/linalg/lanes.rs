//! Inner products of sparse columns, sixteen at a time.
//!
//! Sixteen columns are spread out side by side. One walk along another column then gives all its
//! products with them, at one vector instruction an entry. Of each pair, the sparser is walked.

use crate::parallel::Team;
use std::ops::Range;

use super::Curvature;
use crate::kernel::sparse::{LANES, Lanes};
use crate::kernel::{Buffer, Element};
use crate::matrix::Design;

/// The order of work for the products of some columns with those of them that are new.
pub(super) struct Plan {
    /// Places in the list of columns, the fullest first, with their entries and whether they are new.
    ranked: Vec<(usize, usize, bool)>,
    /// Ranks that are spread out together, all old or all new.
    batches: Vec<Vec<usize>>,
}

impl Plan {
    pub fn new(design: &Design<'_>, columns: &[usize], is_new: impl Fn(usize) -> bool) -> Self {
        let describe = |(place, &column)| (place, design.entries(column), is_new(place));
        let mut ranked: Vec<_> = columns.iter().enumerate().map(describe).collect();
        ranked.sort_by_key(|&(_, entries, _)| std::cmp::Reverse(entries));
        let (new, old): (Vec<usize>, Vec<usize>) =
            (0..ranked.len()).partition(|&rank| ranked[rank].2);
        let meets_new = |batch: &&[usize]| new.last().is_some_and(|&last| batch[0] <= last);
        let batches = new.chunks(LANES).chain(old.chunks(LANES)).filter(meets_new);
        Self { batches: batches.map(<[usize]>::to_vec).collect(), ranked }
    }

    fn members(&self, batch: usize) -> impl Iterator<Item = usize> {
        self.batches[batch].iter().map(|&rank| self.ranked[rank].0)
    }

    fn entries(&self, batch: usize) -> usize {
        self.batches[batch].iter().map(|&rank| self.ranked[rank].1).sum()
    }

    /// The places that are walked against a batch, with their entries.
    fn partners(&self, batch: usize) -> impl Iterator<Item = (usize, usize)> {
        let rest = &self.ranked[self.batches[batch][0]..];
        rest.iter().filter(|partner| partner.2 || rest[0].2).map(|partner| (partner.0, partner.1))
    }

    /// The entries that are walked, with those that are spread out counted as several.
    pub fn work(&self) -> usize {
        let spread: usize = (0..self.batches.len()).map(|batch| self.entries(batch)).sum();
        let walked = (0..self.batches.len()).flat_map(|batch| self.partners(batch));
        2 * spread + walked.map(|(_, entries)| entries).sum::<usize>()
    }
}

/// Calls `store(i, j, product)` for the slots i ≤ j with j from `first_new` on, over this process's
/// rows. The columns are divided by their `lengths`. `panels` must be zeros, and are left so.
pub(super) fn multiply<T: Element>(
    design: &Design<'_>,
    how: Curvature<'_>,
    (columns, lengths): (&[usize], &[f64]),
    (first_new, panels): (usize, &mut Buffer<Lanes>),
    mut store: impl FnMut(usize, usize, T),
) {
    let Some(storage) = design.lane_products() else { return };
    let unit = |slot: usize| if lengths[slot] > 0.0 { 1.0 / lengths[slot] } else { 0.0 };
    // Half of the weights' scale on each side keeps both within single precision.
    let root = (how.total / design.total_rows as f64).sqrt();
    let factors: Vec<f64> =
        (0..columns.len()).map(|slot| design.scale(columns[slot]) * unit(slot)).collect();
    let plan = Plan::new(design, columns, |slot| slot >= first_new);

    let rows = design.rows().max(1);
    let mut products = vec![Vec::new(); plan.batches.len()];
    let spread = |batch: usize, panel: &mut [Lanes]| {
        for (lane, slot) in plan.members(batch).enumerate() {
            storage.scatter(columns[slot], factors[slot] / root, how.weights, lane, panel);
        }
    };
    let walk = |slot: usize, panel: &[Lanes]| {
        storage.dot_lanes(columns[slot], factors[slot] * root, panel)
    };
    let clear = |batch: usize, panel: &mut [Lanes]| match plan.entries(batch) < rows / 2 {
        true => plan.members(batch).for_each(|slot| storage.clear(columns[slot], panel)),
        false => panel.fill(Lanes::default()),
    };
    let (team, entries) = (&design.team, plan.ranked.iter().map(|own| own.1).sum());
    if Team::with_room(team.size(), rows * size_of::<Lanes>(), entries) == team.size() {
        panels.grow(team.size() * rows);
        let mut panels = Vec::from_iter(panels.chunks_exact_mut(rows));
        team.for_each_with(&mut products, &mut panels, |batch, products, panel| {
            spread(batch, panel);
            *products = plan.partners(batch).map(|(slot, _)| walk(slot, panel)).collect();
            clear(batch, panel);
        });
    } else {
        // A panel for each member would outweigh the matrix, so they walk against one together.
        panels.grow(rows);
        let panel = &mut panels[..rows];
        for (batch, products) in products.iter_mut().enumerate() {
            spread(batch, panel);
            let (partners, entries): (Vec<_>, Vec<_>) = plan.partners(batch).unzip();
            let some = |place: Range<usize>| {
                Vec::from_iter(partners[place].iter().map(|&slot| walk(slot, panel)))
            };
            *products = team.map(partners.len(), 8 * entries.iter().sum::<usize>(), some).concat();
            clear(batch, panel);
        }
    }

    // Centring, as a process's share of it.
    let total = how.total / design.ranks.count() as f64;
    let means: Vec<f64> = (0..columns.len())
        .map(|s| how.means.get(columns[s]).map_or(0.0, |m| m * unit(s)))
        .collect();
    for (batch, products) in products.iter().enumerate() {
        for ((a, _), lanes) in plan.partners(batch).zip(products) {
            for (b, &product) in plan.members(batch).zip(&lanes.0) {
                if a.max(b) >= first_new {
                    store(
                        a.min(b),
                        a.max(b),
                        T::narrow(f64::from(product) - total * means[a] * means[b]),
                    );
                }
            }
        }
    }
}
