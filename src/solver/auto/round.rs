//! One round's minimisation of the model, on a Gram matrix or on the residual.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::approximation::Approximation;
use super::inner::{Goal, Inner};
use super::products::{self, Products};
use super::working_set::WorkingSet;
use crate::partition::Groups;
use crate::penalty::Structure;
use crate::problem::{GramModel, Quadratic, Residual};
use crate::solver::layout::Layout;
use crate::solver::step::Stepper;
use crate::solver::{Monitor, State};
use crate::tune::Tuner;

pub(super) struct Round<'a> {
    pub penalty: &'a dyn Structure,
    pub set: &'a WorkingSet,
    pub goal: Goal,
    /// See [`Inner::rate`].
    pub rate: &'a mut f64,
    pub tuner: &'a mut Tuner,
    pub random: &'a mut Xoshiro256PlusPlus,
}

/// Where a round ended.
pub(super) struct Outcome {
    /// x on the working set's columns.
    pub x: Vec<f64>,
    pub violation: f64,
}

impl Round<'_> {
    /// Minimises on `products` if given. None if stopped while they were being formed.
    pub fn run(
        self,
        approximation: &Approximation,
        products: Option<&mut Products>,
        state: &mut State<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Option<Outcome> {
        let (columns, floors) = (&self.set.columns, approximation.floors(state));
        let State { design, samples, x, screen, point, image, .. } = state;
        if products.is_none() {
            design.focus(columns, true);
        } else if !state.is_dual && self.penalty.groups().is_none() {
            screen.make_exact(design, &point.slopes, columns);
        }
        let (curvature, start) =
            (approximation.curvature(samples.weights()), (&x[..], &floors[..]));
        Some(match products {
            Some(Products::Single(gram)) => {
                products::extend(gram, design, curvature, columns, monitor)?;
                self.minimise(
                    GramModel::new(gram, &design.team, columns, &screen.gradient),
                    start,
                    monitor,
                )
            }
            Some(Products::Double(gram)) => {
                products::extend(gram, design, curvature, columns, monitor)?;
                self.minimise(
                    GramModel::new(gram, &design.team, columns, &screen.gradient),
                    start,
                    monitor,
                )
            }
            None => self.minimise(
                Residual::new(design, curvature, &mut point.slopes, image),
                start,
                monitor,
            ),
        })
    }

    fn minimise<Q: Quadratic>(
        self,
        mut model: Q,
        (x, floors): (&[f64], &[f64]),
        monitor: &mut Monitor<'_>,
    ) -> Outcome {
        let Self { penalty, set, goal, rate, tuner, random } = self;
        let (all, mut groups) =
            (Groups { partition: penalty.groups(), dimension: x.len() }, set.groups.clone());
        if let (true, [others @ .., _]) = (tuner.chosen() > 1, groups.as_mut_slice()) {
            // Neighbours tend to be alike, and so make poor blocks. A constant column stays last.
            others.shuffle(random);
        } else if Q::NEIGHBOURS > 1 {
            groups.sort_by_key(|group| model.coordinate(all.members(group)[0]));
        }
        let mut layout = Layout::default();
        for group in &groups {
            let coordinates = all.members(group).iter().map(|&column| model.coordinate(column));
            let floors = all.members(group).iter().filter_map(|&j| floors.get(j).copied());
            let diagonal = coordinates.clone().map(|j| model.diagonal(j));
            layout.push(
                *group,
                coordinates,
                diagonal.chain(floors).fold(f64::MIN_POSITIVE, f64::max),
            );
        }
        let columns = || groups.iter().flat_map(|group| all.members(group));
        let stepper =
            Stepper::new(penalty, layout, columns().map(|&j| x[j]).collect(), monitor.settings);
        let mut inner = Inner { stepper, goal, rate, tuner, random };
        let violation = inner.minimise(&mut model, monitor);
        let mut placed: Vec<(&usize, f64)> = columns().zip(inner.stepper.x).collect();
        placed.sort_by_key(|(column, _)| **column);
        Outcome { x: placed.into_iter().map(|(_, value)| value).collect(), violation }
    }
}
