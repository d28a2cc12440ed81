//! How far a vector of rows has moved, and how large it is.

use super::Kernels;

/// Rows that are summed side by side.
const CHAINS: usize = 8;

impl Kernels {
    /// The squared lengths of `new − old` and of `new`, both over √weights, and their largest entries.
    pub fn movement(
        self,
        old: &[f64],
        new: &[f64],
        weights: Option<&[f64]>,
    ) -> ([f64; 2], [f64; 2]) {
        let (mut squares, mut peaks) = ([[0.0; CHAINS]; 2], [[0.0; CHAINS]; 2]);
        self.vectorise(
            #[inline(always)]
            || {
                for first in (0..new.len()).step_by(CHAINS) {
                    let [old, new] = [chains(old, first), chains(new, first)];
                    let mut terms = [new; 2];
                    (0..CHAINS).for_each(|k| terms[0][k] -= old[k]);
                    if let Some(weights) = weights {
                        for (k, weight) in chains(weights, first).into_iter().enumerate() {
                            let root = weight.sqrt().max(f64::MIN_POSITIVE);
                            (terms[0][k], terms[1][k]) = (terms[0][k] / root, terms[1][k] / root);
                        }
                    }
                    for kind in 0..2 {
                        for (k, term) in terms[kind].into_iter().enumerate() {
                            squares[kind][k] += term * term;
                            peaks[kind][k] = if term.abs() > peaks[kind][k] {
                                term.abs()
                            } else {
                                peaks[kind][k]
                            };
                        }
                    }
                }
            },
        );
        (squares.map(|own| own.iter().sum()), peaks.map(|own| own.into_iter().fold(0.0, f64::max)))
    }

    /// The largest of `values` over their `weights`, or 0. A NaN does not count.
    pub fn largest(self, values: &[f64], weights: Option<&[f64]>) -> f64 {
        let mut peaks = [0.0; CHAINS];
        self.vectorise(
            #[inline(always)]
            || {
                for first in (0..values.len()).step_by(CHAINS) {
                    let mut terms = chains(values, first);
                    if let Some(weights) = weights.map(|weights| chains(weights, first)) {
                        (0..CHAINS).for_each(|k| terms[k] /= weights[k]);
                    }
                    (0..CHAINS).for_each(|k| {
                        peaks[k] = if terms[k] > peaks[k] { terms[k] } else { peaks[k] }
                    });
                }
            },
        );
        peaks.into_iter().fold(0.0, f64::max)
    }
}

/// The values from `first` on, and zeros past their end.
#[inline(always)]
fn chains(values: &[f64], first: usize) -> [f64; CHAINS] {
    match values[first..].first_chunk() {
        Some(&whole) => whole,
        None => std::array::from_fn(|k| values.get(first + k).copied().unwrap_or(0.0)),
    }
}
