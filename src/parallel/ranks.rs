//! The seam for several processes: every sum over the rows of A passes through [`Ranks`].

use std::sync::Arc;

/// Processes that each hold some rows of A. Every call is collective, and gives all the same bits.
pub(crate) trait Collective: Send + Sync {
    fn rank(&self) -> usize;
    fn count(&self) -> usize;
    fn sum(&self, values: &mut [f64]);
    fn max(&self, values: &mut [f64]);
}

/// The processes of a solve. With the default, a single one, every call does nothing.
#[derive(Clone, Default)]
pub(crate) struct Ranks(pub Option<Arc<dyn Collective>>);

impl Ranks {
    pub fn is_first(&self) -> bool {
        self.0.as_ref().is_none_or(|all| all.rank() == 0)
    }

    pub fn count(&self) -> usize {
        self.0.as_ref().map_or(1, |all| all.count())
    }

    #[inline]
    pub fn sum(&self, values: &mut [f64]) {
        if let Some(all) = &self.0 {
            all.sum(values);
        }
    }

    pub fn max(&self, values: &mut [f64]) {
        if let Some(all) = &self.0 {
            all.max(values);
        }
    }

    #[inline]
    pub fn total<const N: usize>(&self, mut values: [f64; N]) -> [f64; N] {
        self.sum(&mut values);
        values
    }

    pub fn largest(&self, value: f64) -> f64 {
        let mut values = [value];
        self.max(&mut values);
        values[0]
    }
}

impl std::fmt::Debug for Ranks {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Ranks({})", self.count())
    }
}
