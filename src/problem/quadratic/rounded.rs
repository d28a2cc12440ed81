//! A quadratic model on columns that are rounded to 16 bits: a quarter of the bytes in each step.

use std::ops::Range;

use super::{Blockwise, Quadratic};
use crate::constants::ROUNDED_PER_ENTRY;
use crate::kernel::{Aligned, Kernels, Rounder, dot, prefetch_line};
use crate::linalg::{Face, Gram, conjugate};
use crate::parallel::Team;
use crate::tune::{Meter, cost};

/// gᵀd + ½ ‖Pd‖² in the step d from the round's start, keeping Pd. The gradient g there is exact,
/// and P is a [`Gram`] matrix's copy of the columns, whose slots are the coordinates.
pub(crate) struct RoundedResidual<'a> {
    panel: Panel<'a>,
    gram: &'a Gram<f32>,
    /// By slot.
    first_gradient: Vec<f64>,
    /// Pd over `unit`, which keeps it within the range of `f32`.
    residual: Aligned,
    unit: f64,
    /// The same for the last trial of more than one slot, and whether it is yet to be added.
    image: Aligned,
    is_image_due: bool,
    step_cost: [f64; 2],
}

/// P, whose products the team shares by rows.
struct Panel<'a> {
    rounder: Rounder,
    team: &'a Team,
    /// By slot, the entries and what they are multiplied by.
    columns: Vec<(&'a [i16], f64)>,
}

impl Panel<'_> {
    /// The rows of each member, for a product with so many columns.
    fn share(&self, count: usize) -> usize {
        let rows = self.columns[0].0.len();
        let members = self.team.members_for(rows * count / ROUNDED_PER_ENTRY);
        rows.div_ceil(members).next_multiple_of(Rounder::PADDING)
    }

    /// `out = unit · P[:, block]ᵀ vector`, after `prepare` has seen each part of the vector.
    #[inline(always)]
    fn dots(
        &self,
        (block, unit): (&[usize], f64),
        vector: &mut [f32],
        prepare: impl Fn(Range<usize>, &mut [f32]) + Sync,
        out: &mut [f64],
    ) {
        let Self { rounder, columns, .. } = self;
        let dots = |rows: Range<usize>, vector: &mut [f32], out: &mut [f64]| {
            prepare(rows.clone(), vector);
            rounder.dots(|k| &columns[block[k]].0[rows.clone()], vector, out);
        };
        let share = if block.len() > 1 { self.share(block.len()) } else { vector.len() };
        if share >= vector.len() {
            dots(0..vector.len(), vector, out);
        } else {
            let mut parts =
                Vec::from_iter(vector.chunks_mut(share).map(|part| (part, vec![0.0; block.len()])));
            self.team.for_chunks(&mut parts, 1, |place, parts| {
                let ((part, out), first) = (&mut parts[0], place.start * share);
                dots(first..first + part.len(), part, out);
            });
            (0..out.len()).for_each(|k| out[k] = parts.iter().map(|part| part.1[k]).sum());
        }
        out.iter_mut().zip(block).for_each(|(out, &slot)| *out *= unit * columns[slot].1);
    }

    /// A function, for any thread, that adds some rows of `P[:, block] step / unit` to a vector.
    #[inline(always)]
    fn adder(
        &self,
        block: &[usize],
        step: &[f64],
        unit: f64,
    ) -> impl Fn(Range<usize>, &mut [f32]) + Sync {
        let Self { rounder, columns, .. } = self;
        move |rows, target| {
            let moving = block.iter().zip(step).filter(|(_, step)| **step != 0.0);
            let terms = moving.map(|(&slot, step)| {
                (&columns[slot].0[rows.clone()], (step * columns[slot].1 / unit) as f32)
            });
            rounder.add(terms, target);
        }
    }
}

impl<'a> RoundedResidual<'a> {
    /// The share of a round's first violation below which the model says nothing of f.
    pub const ACCURACY: f64 = 3e-6;

    /// The model at `x`, with this `gradient` and `violation`, on `columns`. `gram` must hold their copies.
    pub fn new(
        (gram, rows): (&'a Gram<f32>, usize),
        team: &'a Team,
        columns: &[usize],
        (x, gradient, violation): (&[f64], &[f64], f64),
    ) -> Self {
        // At a dual's start x and the gradient are both zero, and only Ψ moves x.
        let (mut first_gradient, mut unit) =
            (vec![0.0; gram.len()], violation.max(f64::MIN_POSITIVE));
        for &j in columns {
            let slot = gram.slot(j).expect("a column of the working set");
            let length = gram.lengths[slot];
            if length > 0.0 {
                first_gradient[slot] = gradient[j];
                unit = unit.max((gradient[j] / length).abs()).max((x[j] * length).abs());
            }
        }
        let step_cost = cost::rounded_step(rows, columns.len());
        let column = |(slot, length): (usize, &f64)| {
            let (entries, step) = gram.rounded_column(rows, slot);
            (entries, step * length)
        };
        let columns = Vec::from_iter(gram.lengths.iter().enumerate().map(column));
        let [residual, image] = [(); 2].map(|()| Aligned::zeros(columns[0].0.len()));
        let rounder = Rounder::new(Kernels::detect()).expect("the columns were rounded");
        let panel = Panel { rounder, team, columns };
        Self { panel, gram, first_gradient, residual, unit, image, is_image_due: false, step_cost }
    }
}

impl Blockwise for RoundedResidual<'_> {
    #[inline(always)]
    fn gradient(&mut self, block: &[usize], out: &mut [f64]) {
        let image = std::mem::take(&mut self.is_image_due).then_some(&self.image[..]);
        let catch_up = |rows: Range<usize>, residual: &mut [f32]| {
            if let Some(image) = image {
                residual.iter_mut().zip(&image[rows]).for_each(|(r, change)| *r += change);
            }
        };
        self.panel.dots((block, self.unit), &mut self.residual, catch_up, out);
        out.iter_mut().zip(block).for_each(|(out, &slot)| *out += self.first_gradient[slot]);
    }

    #[inline(always)]
    fn trial(&mut self, block: &[usize], gradient: &[f64], step: &[f64]) -> f64 {
        if let [slot] = *block {
            return (gradient[0] + 0.5 * self.diagonal(slot) * step[0]) * step[0];
        }
        let (add, share) =
            (self.panel.adder(block, step, self.unit), self.panel.share(block.len()));
        let squares_of = |first: usize, image: &mut [f32]| {
            image.fill(0.0);
            add(first..first + image.len(), image);
            let mut sums = [0.0; Rounder::PADDING];
            for entries in image.as_chunks::<{ Rounder::PADDING }>().0 {
                sums.iter_mut().zip(entries).for_each(|(sum, entry)| *sum += entry * entry);
            }
            f64::from(sums.iter().sum::<f32>())
        };
        let squares = if share >= self.image.len() {
            squares_of(0, &mut self.image)
        } else {
            let mut parts = Vec::from_iter(self.image.chunks_mut(share).map(|part| (part, 0.0)));
            self.panel.team.for_chunks(&mut parts, 1, |place, parts| {
                let (image, squares) = &mut parts[0];
                *squares = squares_of(place.start * share, image);
            });
            parts.iter().map(|part| part.1).sum()
        };
        dot(gradient, step) + 0.5 * squares * self.unit * self.unit
    }

    #[inline(always)]
    fn accept(&mut self, block: &[usize], step: &[f64]) {
        match block {
            [_] => {
                self.panel.adder(block, step, self.unit)(0..self.residual.len(), &mut self.residual)
            }
            // The gradient comes before any other trial, and has the rows in the right threads.
            _ => self.is_image_due = true,
        }
    }

    fn lipschitz(&mut self, _block: &[usize]) -> Option<f64> {
        None
    }

    #[inline(always)]
    fn prefetch(&self, slot: usize) {
        self.panel.columns[slot]
            .0
            .iter()
            .step_by(32)
            .take(32)
            .for_each(|entry| prefetch_line(entry));
    }
}

impl Quadratic for RoundedResidual<'_> {
    const IS_COSTLY_AT_REST: bool = true;

    fn coordinate(&self, column: usize) -> usize {
        self.gram.slot(column).expect("a column of the working set")
    }

    #[inline(always)]
    fn diagonal(&self, slot: usize) -> f64 {
        self.gram.lengths[slot] * self.gram.lengths[slot]
    }

    fn step_cost(&self, _slot: usize) -> [f64; 2] {
        self.step_cost
    }

    fn newton(
        &mut self,
        face: &Face,
        epochs: f64,
        reduction: f64,
        meter: &mut dyn Meter,
    ) -> Vec<f64> {
        let (slots, mut image) = (&face.coordinates, Aligned::zeros(self.image.len()));
        let product = |vector: &[f64], out: &mut [f64]| {
            let sizes = slots.iter().zip(vector).map(|(&slot, v)| v * self.gram.lengths[slot]);
            let unit = sizes.fold(f64::MIN_POSITIVE, |most, size| most.max(size.abs()));
            image.fill(0.0);
            self.panel.dots((slots, unit), &mut image, self.panel.adder(slots, vector, unit), out);
            meter.charge(slots.len() as f64 * self.step_cost.iter().sum::<f64>())
        };
        let limits = (conjugate::steps_for(epochs), reduction);
        conjugate::minimise(face, |slot| self.diagonal(slot), product, limits)
    }
}
