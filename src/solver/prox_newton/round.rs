//! One round's minimisation of the model, on a Gram matrix or on a residual.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::gram_cache::{self, GramCache, Kept};
use super::inner::Inner;
use super::tolerance::InnerTolerance;
use super::working_set::WorkingSet;
use crate::penalty::Structure;
use crate::problem::{
    GramModel, LinearModel, LinearProblem, Quadratic, QuadraticModel, Residual, RoundedResidual,
};
use crate::shortcuts::Shortcuts;
use crate::solver::Budget;
use crate::solver::layout::Layout;
use crate::solver::step::Stepper;
use crate::tune::Tuner;

pub(super) struct Round<'a> {
    pub penalty: &'a dyn Structure,
    pub set: &'a WorkingSet,
    pub tolerance: InnerTolerance,
    /// See [`Inner::rate`].
    pub rate: &'a mut f64,
    pub tuner: &'a mut Tuner,
    pub random: &'a mut Xoshiro256PlusPlus,
}

/// Where a round ended.
pub(super) struct End {
    /// x on the working set's columns.
    pub x: Vec<f64>,
    pub violation: f64,
}

impl Round<'_> {
    /// None if stopped while the Gram matrix was being formed.
    pub fn run(
        mut self,
        problem: &mut dyn LinearProblem<'_>,
        quadratic: &QuadraticModel,
        (kept, gram): (Kept, &mut GramCache),
        budget: &mut Budget<'_>,
    ) -> Option<End> {
        let (columns, floors) = (&self.set.columns, quadratic.floors(problem.model()));
        if kept == Kept::Residual {
            let LinearModel { design, rows, x, point, accumulator, .. } = problem.model_mut();
            let curvature = quadratic.curvature(rows.weights());
            let model = Residual::new(design, curvature, &mut point.loss_gradient, accumulator);
            return Some(self.minimise(model, (x, &floors), &design.shortcuts, budget));
        }
        let (LinearModel { design, rows, x, .. }, gradient) = problem.with_gradient(columns);
        let (curvature, start) = (quadratic.curvature(rows.weights()), (&x[..], &floors[..]));
        Some(match gram {
            GramCache::Single(gram) if kept == Kept::RoundedResidual => {
                design.shortcuts.note("steps on rounded columns");
                gram.copy_only(design, curvature, columns);
                self.tolerance.limit_reduction(RoundedResidual::ACCURACY);
                let model = RoundedResidual::new(
                    (gram, design.rows()),
                    &design.team,
                    columns,
                    (x, gradient, self.tolerance.first),
                );
                self.minimise(model, start, &design.shortcuts, budget)
            }
            GramCache::Single(gram) => {
                design.shortcuts.note("single-precision Gram matrix");
                gram_cache::extend(gram, design, curvature, columns, budget)?;
                let model = GramModel::new(gram, design, columns, gradient);
                self.minimise(model, start, &design.shortcuts, budget)
            }
            GramCache::Double(gram) => {
                design.shortcuts.note("Gram matrix");
                gram_cache::extend(gram, design, curvature, columns, budget)?;
                let model = GramModel::new(gram, design, columns, gradient);
                self.minimise(model, start, &design.shortcuts, budget)
            }
        })
    }

    fn minimise<Q: Quadratic>(
        self,
        mut model: Q,
        (x, floors): (&[f64], &[f64]),
        shortcuts: &Shortcuts,
        budget: &mut Budget<'_>,
    ) -> End {
        let Self { penalty, set, tolerance, rate, tuner, random } = self;
        let (all, mut groups) = (penalty.groups_of(x.len()), set.groups.clone());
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
            Stepper::new(penalty, layout, columns().map(|&j| x[j]).collect(), budget.settings);
        let mut inner = Inner { stepper, tolerance, rate, tuner, random, shortcuts };
        let violation = inner.minimise(&mut model, budget);
        let mut placed: Vec<(&usize, f64)> = columns().zip(inner.stepper.x).collect();
        placed.sort_by_key(|(column, _)| **column);
        End { x: placed.into_iter().map(|(_, value)| value).collect(), violation }
    }
}
