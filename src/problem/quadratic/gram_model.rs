//! A quadratic model that keeps the gradient, so that no step depends on the number of rows.

use crate::matrix::Design;
use std::ops::Range;

use faer::traits::ComplexField;

use super::{Blockwise, Quadratic};
use crate::constants::{CG_OVERRUN, CG_PATIENCE};
use crate::kernel::{Element, Kernels, Line, add_scaled, dot, prefetch_line};
use crate::linalg::{Face, Gram, Member, conjugate};
use crate::parallel::Team;
use crate::tune::{Meter, cost};

/// See [`Quadratic::NEIGHBOURS`].
const NEIGHBOURS: usize = 64;

/// A quadratic whose coordinates are the slots of a [`Gram`] matrix. Inside, each is measured in
/// units of its column's length.
///
/// Single steps among neighbouring slots update only those slots' gradient. The rest follows in one
/// product when the steps move on, which reads several columns at once and is shared by the team.
pub(crate) struct GramModel<'a, T> {
    gram: &'a mut Gram<T>,
    team: &'a Team,
    kernels: Kernels,
    /// The most coordinates that can be independent: the number of rows.
    rank: usize,
    /// Without the `pending` steps.
    gradient: Vec<f64>,
    /// The slots that are being stepped on, their gradient, and their steps so far.
    near: Range<usize>,
    near_gradient: [f64; NEIGHBOURS],
    pending: [f64; NEIGHBOURS],
    scaled_step: Vec<f64>,
    /// The change of gradient in the last trial of more than one slot.
    image: Vec<f64>,
}

/// A way to take a Newton step, with its modelled cost.
enum Newton {
    Factored(f64),
    Iterated(f64),
}

impl<'a, T: Element + ComplexField> GramModel<'a, T> {
    /// The model with the given gradient on `columns`, all of which `gram` holds.
    pub fn new(
        gram: &'a mut Gram<T>,
        design: &'a Design<'_>,
        columns: &[usize],
        gradient: &[f64],
    ) -> Self {
        let [scaled, image, scaled_step] = [(); 3].map(|()| vec![0.0; gram.len()]);
        let mut model = Self {
            gram,
            team: &design.team,
            kernels: Kernels::detect(),
            rank: design.total_rows,
            gradient: scaled,
            near: 0..0,
            near_gradient: [0.0; NEIGHBOURS],
            pending: [0.0; NEIGHBOURS],
            scaled_step,
            image,
        };
        for &column in columns {
            let slot = model.coordinate(column);
            if model.gram.lengths[slot] > 0.0 {
                model.gradient[slot] = gradient[column] / model.gram.lengths[slot];
            }
        }
        model
    }

    /// Makes `slot` one of the near ones, and returns its place among them.
    #[inline(always)]
    fn make_near(&mut self, slot: usize) -> usize {
        if !self.near.contains(&slot) {
            let first = slot - slot % NEIGHBOURS;
            self.move_on(first..self.gram.len().min(first + NEIGHBOURS));
        }
        slot % NEIGHBOURS
    }

    /// Applies the pending steps, and makes other slots the near ones.
    fn move_on(&mut self, near: Range<usize>) {
        for slot in near.clone() {
            let products = &self.gram.column(slot)[near.clone()];
            products.iter().step_by(64 / size_of::<T>()).for_each(|product| prefetch_line(product));
        }
        let (gram, first) = (&*self.gram, self.near.start);
        add_columns(self.team, |k| gram.column(first + k), &self.pending, &mut self.gradient);
        self.pending.fill(0.0);
        self.near_gradient[..near.len()].copy_from_slice(&self.gradient[near.clone()]);
        self.near = near;
    }

    fn members(&self, face: &Face) -> Vec<Member> {
        let member = |(&slot, ridge): (&usize, &f64)| {
            let length = self.gram.lengths[slot];
            Member { slot, ridge: ridge / length / length }
        };
        face.coordinates.iter().zip(&face.ridge).map(member).collect()
    }

    /// Conjugate gradients while they are cheaper, and have not yet cost several factorisations.
    fn plan(&self, face: &Face, epochs: f64) -> Newton {
        let (factor, size) = (&self.gram.factor, face.coordinates.len());
        let changes = factor.changes(&factor.find(&self.members(face), self.gram.len()));
        // A walk drops the dependent coordinates one by one.
        let dependent =
            face.ridge.iter().filter(|&&ridge| ridge == 0.0).count().saturating_sub(self.rank);
        let factored = cost::factor_afresh(size).min(cost::factor_update(size, changes))
            + cost::factor_update(size, 4 + 6 * dependent);
        let iterated = conjugate::steps_for(epochs) * size as f64 * self.step_cost(0)[1] / 2.0;
        let patience =
            CG_PATIENCE * if face.reliefs.is_empty() { factored } else { factored.max(iterated) };
        match (iterated < factored || !face.reliefs.is_empty())
            && self.gram.spent_iterating < patience
        {
            true => Newton::Iterated(iterated),
            false => Newton::Factored(factored),
        }
    }

    /// Walks towards the minimiser. A coordinate that meets its bound stays there and leaves the
    /// factor, and the walk turns towards the minimiser over the rest, so F falls all the way.
    fn walk(&mut self, face: &Face, meter: &mut dyn Meter) -> Vec<f64> {
        let members = self.members(face);
        let mut step = vec![0.0; members.len()];
        let Some(rows) = self.factorise(&members, meter) else { return step };
        let (factor, lengths) = (&mut self.gram.factor, &self.gram.lengths);
        let length = |k: usize| lengths[members[k].slot];
        let (mut free, mut share) = (Vec::from_iter(0..members.len()), 1.0);
        let mut solved = vec![0.0; factor.len()];
        while !free.is_empty() && meter.charge(cost::factor_update(factor.len(), 4)).is_some() {
            solved.fill(0.0);
            free.iter().for_each(|&k| solved[rows[k]] = share * face.neg_gradient[k] / length(k));
            factor.solve(&mut solved);
            let direction = |k: usize| solved[rows[k]] / length(k);
            let bound = |k: usize| if direction(k) > 0.0 { face.upper[k] } else { face.lower[k] };
            let reaches = free.iter().map(|&k| ((bound(k) - step[k]) / direction(k)).abs());
            let first =
                reaches.enumerate().filter(|(_, r)| *r < 1.0).min_by(|a, b| a.1.total_cmp(&b.1));
            let reach = first.map_or(1.0, |(_, reach)| reach);
            free.iter().for_each(|&k| step[k] += reach * direction(k));
            let Some((place, _)) = first else { break };
            let stopped = free.swap_remove(place);
            step[stopped] = bound(stopped);
            factor.remove(rows[stopped]);
            share *= 1.0 - reach;
        }
        step
    }

    fn iterate(&self, face: &Face, limits: (f64, f64), meter: &mut dyn Meter) -> Vec<f64> {
        let (slots, gram, team, kernels) =
            (&face.coordinates, &*self.gram, self.team, self.kernels);
        let members = team.members_for(slots.len() * gram.len() / 2);
        let lengths: Vec<f64> = slots.iter().map(|&slot| gram.lengths[slot]).collect();
        let mut scaled = vec![0.0; gram.len()];
        let product = |vector: &[f64], out: &mut [f64]| {
            for ((&slot, entry), length) in slots.iter().zip(vector).zip(&lengths) {
                scaled[slot] = entry * length;
            }
            team.for_chunks(out, slots.len().div_ceil(members).next_multiple_of(8), |part, out| {
                kernels.dots_roughly(|k| gram.column(slots[part.start + k]), &scaled, out);
                out.iter_mut().zip(&lengths[part]).for_each(|(out, length)| *out *= length);
            });
            meter.charge(slots.len() as f64 * self.step_cost(0)[1] / 2.0)
        };
        conjugate::minimise(face, |j| self.diagonal(j), product, limits)
    }

    /// Brings the factor to `members` the cheaper way, and returns their rows in it.
    fn factorise(&mut self, members: &[Member], meter: &mut dyn Meter) -> Option<Vec<usize>> {
        let mut factor = std::mem::take(&mut self.gram.factor);
        let mut found = factor.find(members, self.gram.len());
        let size = members.len();
        let is_near = cost::factor_update(size, factor.changes(&found)) < cost::factor_afresh(size);
        let column = |slot| self.gram.column(slot);
        let rows = match is_near && factor.update(members, &mut found, column) {
            true => found.into_iter().collect(),
            false => factor.rebuild(members, column, self.team, meter).then(|| (0..size).collect()),
        };
        self.gram.factor = factor;
        rows
    }
}

/// `target += Σ factors[k] · column(k)`
fn add_columns<'a, T: Element>(
    team: &Team,
    column: impl Fn(usize) -> &'a [T] + Sync,
    factors: &[f64],
    target: &mut [f64],
) {
    let moving = factors.iter().filter(|&&factor| factor != 0.0).count();
    let share = target.len().div_ceil(team.members_for(moving * target.len() * size_of::<T>() / 8));
    team.for_chunks(target, share.next_multiple_of(16), |rows, target| {
        Kernels::detect().add_roughly(|k| &column(k)[rows.clone()], factors, target);
    });
}

impl<T: Element + ComplexField> Blockwise for GramModel<'_, T> {
    #[inline(always)]
    fn gradient(&mut self, block: &[usize], out: &mut [f64]) {
        if let [slot] = *block {
            let place = self.make_near(slot);
            out[0] = self.near_gradient[place] * self.gram.lengths[slot];
            return;
        }
        self.move_on(0..0);
        for (out, &slot) in out.iter_mut().zip(block) {
            *out = self.gradient[slot] * self.gram.lengths[slot];
        }
    }

    #[inline(always)]
    fn trial(&mut self, block: &[usize], gradient: &[f64], step: &[f64]) -> f64 {
        if let [slot] = *block {
            return (gradient[0] + 0.5 * self.diagonal(slot) * step[0]) * step[0];
        }
        let scaled = &mut self.scaled_step[..block.len()];
        for ((scaled, step), &slot) in scaled.iter_mut().zip(step).zip(block) {
            *scaled = step * self.gram.lengths[slot];
        }
        let gram = &*self.gram;
        self.image.fill(0.0);
        add_columns(self.team, |k| gram.column(block[k]), scaled, &mut self.image);
        let squares: f64 = block.iter().zip(scaled).map(|(&slot, d)| self.image[slot] * *d).sum();
        dot(gradient, step) + 0.5 * squares.max(0.0)
    }

    #[inline(always)]
    fn accept(&mut self, block: &[usize], step: &[f64]) {
        let [slot] = *block else { return add_scaled(&mut self.gradient, 1.0, &self.image) };
        let (place, factor) = (self.make_near(slot), step[0] * self.gram.lengths[slot]);
        let products = Line::plain(&self.gram.column(slot)[self.near.clone()]);
        self.kernels.add_one(products, factor, None, &mut self.near_gradient[..self.near.len()]);
        self.pending[place] += factor;
    }

    fn lipschitz(&mut self, _block: &[usize]) -> Option<f64> {
        None
    }
}

impl<T: Element + ComplexField> Quadratic for GramModel<'_, T> {
    const IS_COSTLY_AT_REST: bool = false;
    const NEIGHBOURS: usize = NEIGHBOURS;

    fn coordinate(&self, column: usize) -> usize {
        self.gram.slot(column).expect("a column of the working set")
    }

    #[inline(always)]
    fn diagonal(&self, slot: usize) -> f64 {
        self.gram.lengths[slot] * self.gram.lengths[slot]
    }

    #[inline]
    fn step_cost(&self, _slot: usize) -> [f64; 2] {
        cost::gram_step(self.gram.len(), size_of::<T>())
    }

    fn steps_in_turn(&self) -> bool {
        true
    }

    fn step_in_turn(&mut self, slots: &[usize], mut step: impl FnMut(usize, f64) -> f64) {
        self.kernels.vectorise(
            #[inline(always)]
            || {
                for (k, &slot) in slots.iter().enumerate() {
                    let (place, length) = (self.make_near(slot), self.gram.lengths[slot]);
                    let factor = step(k, self.near_gradient[place] * length) * length;
                    if factor != 0.0 {
                        let products = &self.gram.column(slot)[self.near.clone()];
                        for (gradient, product) in self.near_gradient.iter_mut().zip(products) {
                            *gradient += factor * product.widen();
                        }
                        self.pending[place] += factor;
                    }
                }
            },
        );
    }

    fn newton_cost(&self, face: &Face, epochs: f64) -> f64 {
        let (Newton::Factored(cost) | Newton::Iterated(cost)) = self.plan(face, epochs);
        cost
    }

    fn newton(
        &mut self,
        face: &Face,
        epochs: f64,
        reduction: f64,
        meter: &mut dyn Meter,
    ) -> Vec<f64> {
        let Newton::Iterated(cost) = self.plan(face, epochs) else {
            self.gram.spent_iterating = 0.0;
            return self.walk(face, meter);
        };
        self.gram.spent_iterating += cost;
        self.iterate(face, (CG_OVERRUN * conjugate::steps_for(epochs), reduction), meter)
    }
}
