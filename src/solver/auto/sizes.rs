//! The block size of each kind of round.

use crate::matrix::Design;
use crate::solver::Settings;
use crate::tune::{Blocking, Tuner, first_block_size};

/// A tuner for rounds on the residual, and one for those on a Gram matrix.
pub(super) struct Sizes<'a> {
    settings: &'a Settings,
    is_convex: bool,
    tuners: [Option<Tuner>; 2],
    last: usize,
}

impl<'a> Sizes<'a> {
    pub fn new(settings: &'a Settings, is_convex: bool) -> Self {
        Self { settings, is_convex, tuners: [None, None], last: 0 }
    }

    /// The first size, unless the model is to choose it. Under a nonconvex penalty, single steps make
    /// jumps that a block's shorter ones would not.
    pub fn given(&self, design: &Design<'_>) -> Option<usize> {
        self.settings.block_size.or((!self.is_convex && design.ranks.count() == 1).then_some(1))
    }

    pub fn tuner(
        &mut self,
        design: &Design<'_>,
        columns: &[usize],
        has_products: bool,
    ) -> &mut Tuner {
        // Steps on a Gram matrix send no messages. Otherwise they favour the sizes that the others do.
        let given = self.given(design).or((has_products && design.ranks.count() > 1).then_some(1));
        self.last = usize::from(has_products);
        self.tuners[self.last].get_or_insert_with(|| {
            let size = given.unwrap_or_else(|| first_block_size(design, columns, Blocking::Scaled));
            if self.settings.may_measure() {
                Tuner::measuring(size, 0.0)
            } else {
                Tuner::fixed(size)
            }
        })
    }

    pub fn keep_to_single_coordinates(&mut self) {
        self.tuners = [(); 2].map(|()| Some(Tuner::fixed(1)));
    }

    /// The size of the last round.
    pub fn chosen(&self) -> usize {
        self.tuners[self.last].as_ref().map(Tuner::chosen).or(self.settings.block_size).unwrap_or(1)
    }
}
