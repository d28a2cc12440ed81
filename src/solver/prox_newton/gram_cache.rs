//! The kept Gram matrix, and the model that a round should step on.

use faer::traits::ComplexField;

use crate::constants::{COUPLED_PATIENCE, ROUNDED_SHARE, WORTH_SINGLE_PRECISION};
use crate::kernel::Element;
use crate::linalg::{Curvature, Gram, has_room_for_products};
use crate::loss::Hessian;
use crate::matrix::Design;
use crate::penalty::Structure;
use crate::problem::{LinearModel, QuadraticModel};
use crate::solver::{Budget, Settings};
use crate::tune::{cost, residual_epoch};

/// What a round's model keeps up to date.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kept {
    Residual,
    RoundedResidual,
    Gradient,
}

/// A Gram matrix only steers, so single precision serves until it is seen to mislead.
pub(super) enum GramCache {
    Single(Gram<f32>),
    Double(Gram<f64>),
}

impl GramCache {
    pub fn new(design: &Design<'_>) -> Self {
        let columns = design.cols().min(2 * design.total_rows);
        match cost::gram_products(design, columns, columns, size_of::<f64>())
            > WORTH_SINGLE_PRECISION
        {
            true => Self::Single(Gram::rough(design)),
            false => Self::Double(Gram::default()),
        }
    }

    pub fn is_single(&self) -> bool {
        matches!(self, Self::Single(_))
    }

    pub fn use_double_precision(&mut self) {
        if self.is_single() {
            *self = Self::Double(Gram::default());
        }
    }

    pub fn clear(&mut self) {
        match self {
            Self::Single(gram) => gram.clear(),
            Self::Double(gram) => gram.clear(),
        }
    }

    fn capacity(&self) -> usize {
        match self {
            Self::Single(gram) => gram.capacity(),
            Self::Double(gram) => gram.capacity(),
        }
    }

    /// The modelled cost of forming again what it holds.
    pub fn worth(&self, design: &Design<'_>) -> f64 {
        match self {
            Self::Single(gram) => gram.worth(design),
            Self::Double(gram) => gram.worth(design),
        }
    }

    /// Forms the true Hessian of a loss that couples the rows, once the solve has cost more than that
    /// would. Its diagonal bound is far too curved where the scores nearly order the rows. Tells whether it did.
    pub fn couple(
        &mut self,
        model: &LinearModel<'_>,
        quadratic: &QuadraticModel,
        columns: &[usize],
        budget: &mut Budget<'_>,
    ) -> bool {
        let (design, count) = (&model.design, columns.len());
        let price = cost::coupled_products(design, count, count) + cost::factor_afresh(count);
        // The products, their factor, and a copy of the columns.
        let bytes = size_of::<f64>() * count * (2 * count + design.total_rows);
        let is_due = model.datafit.hessian() == Hessian::Coupled
            && COUPLED_PATIENCE * price < budget.work
            && bytes <= cost::gram_limit(design, budget.settings.gram_limit)
            && has_room_for_products(design, 2 * bytes);
        if !is_due {
            return false;
        }
        self.use_double_precision();
        let (Self::Double(gram), Some(coupling)) =
            (self, model.datafit.hessian_product(&model.point.scores))
        else {
            return false;
        };
        design.shortcuts.note("coupled Gram matrix");
        let how = quadratic.curvature(model.rows.weights());
        gram.couple(design, (how, columns), (&*coupling, quadratic.damping), budget);
        true
    }

    /// The cheapest model for so many `epochs` on `columns`. A residual costs its `cuts` besides.
    pub fn choose(
        &self,
        design: &Design<'_>,
        columns: &[usize],
        (epochs, cuts, block_size): (f64, f64, Option<usize>),
        penalty: &dyn Structure,
        settings: &Settings,
    ) -> Kept {
        let (bytes, count) =
            (if self.is_single() { size_of::<f32>() } else { size_of::<f64>() }, columns.len());
        // Asking the system for memory takes as long as a small round's epoch.
        let has_room = |bytes| count <= self.capacity() || has_room_for_products(design, bytes);
        let plain = residual_epoch(design, columns, block_size);
        let mut best = (epochs * plain, Kept::Residual);
        if let Self::Single(gram) = self
            && let Some(copying) = gram.cost_of_copies(design, columns)
            && settings.gram_limit.is_none_or(|limit| limit >= 2 * design.rows() * count)
        {
            let rounded = cost::rounded_epoch(design, count, block_size).min(ROUNDED_SHARE * plain);
            let cost = copying + epochs * rounded;
            if cost < best.0 && (copying == 0.0 || has_room(0)) {
                best = (cost, Kept::RoundedResidual);
            }
        }
        // Products that are more to read than the columns pay only by their factor. That leaves out
        // the curvature of a group's norm, and so ends no crawl among groups.
        let is_futile = penalty.groups().is_some() && count > 2 * design.total_rows;
        if is_futile || count > most_slots(design, bytes, settings) {
            return best.1;
        }
        let building = match self {
            Self::Single(gram) => gram.cost(design, columns),
            Self::Double(gram) => gram.cost(design, columns),
        };
        let on_gram = cost::gram_epoch(design, count, bytes);
        // Even where its epochs are slower, it allows the few factorisations that end a long crawl.
        let by_newton = 3.0 * cost::factor_afresh(count) + 20.0 * on_gram;
        // Both it and its factor keep room to grow, and move when they outgrow that.
        let is_faster = building + by_newton.min(epochs * on_gram) < best.0 + cuts;
        // The products of long columns are also far smaller than copies of them.
        let is_smaller = best.1 == Kept::Residual
            && 2 * count < design.total_rows
            && design.would_overfill(columns);
        let pays = (is_faster || is_smaller)
            && (building == 0.0 || has_room(3 * count * count * (bytes + 8)));
        if pays { Kept::Gradient } else { best.1 }
    }
}

/// The columns whose products, and their factor, fit in the allowed memory.
fn most_slots(design: &Design<'_>, bytes: usize, settings: &Settings) -> usize {
    (cost::gram_limit(design, settings.gram_limit) / (bytes + size_of::<f64>())).isqrt()
}

/// Brings all of `columns` into `gram`, unless the budget stops it first.
pub(super) fn extend<T: Element + ComplexField>(
    gram: &mut Gram<T>,
    design: &Design<'_>,
    curvature: Curvature<'_>,
    columns: &[usize],
    budget: &mut Budget<'_>,
) -> Option<()> {
    gram.extend(
        design,
        curvature,
        columns,
        most_slots(design, size_of::<T>(), budget.settings),
        budget,
    )
}
