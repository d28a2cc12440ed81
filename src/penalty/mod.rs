//! The separable part Ψ of the objective, and its proximal step.

mod concave;
mod elastic_net;
mod group;
mod sample_dual;
mod separable;
#[cfg(test)]
mod tests;

pub(crate) use concave::{L0, Mcp, Scad};
pub(crate) use elastic_net::ElasticNet;
pub(crate) use group::SparseGroup;
pub(crate) use sample_dual::{SampleDual, SampleTerm};
pub(crate) use separable::{PerFeature, Separable};

use crate::partition::{Groups, Partition};

/// A penalty Ψ(x) = Σ Ψ_g(x_g), convex or not, over groups of coordinates.
///
/// The solver never splits a group, and scales all its coordinates alike. Each method is given a
/// group's number and its coordinates, in the order of [`Partition::part`].
pub trait Penalty {
    /// The groups. By default each coordinate is a group, with the coordinate's number.
    fn groups(&self) -> Option<&Partition> {
        None
    }

    /// Ψ_g(x), which is infinite where a constraint is broken.
    fn value(&self, group: usize, x: &[f64]) -> f64;

    /// Replaces `point` by a global minimiser over s of `curvature`/2 ‖s − point‖² + Ψ_g(s).
    fn prox(&self, group: usize, curvature: f64, point: &mut [f64]);

    /// Ψ_g(to) − Ψ_g(from). Near a solution the default is mostly rounding error, so override it
    /// where the difference can be taken term by term.
    fn change(&self, group: usize, from: &[f64], to: &[f64]) -> f64 {
        self.value(group, to) - self.value(group, from)
    }
}

/// A convex quadratic in one coordinate that touches Ψ at x and, from `lower` to `upper`, is nowhere
/// below it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    pub slope: f64,
    pub curvature: f64,
    pub lower: f64,
    pub upper: f64,
}

/// What is to be said of one group at one point.
pub(crate) struct Verdict {
    /// As [`Structure::step_length`].
    pub length: f64,
    pub value: f64,
    pub dual_scale: f64,
    pub is_at_kink: bool,
}

/// What `auto` and the duality gap can use of a penalty beyond its prox. The defaults claim nothing.
pub(crate) trait Structure: Penalty {
    /// Whether Ψ is convex, with [`Self::dual_scale`] and [`Self::conjugate`] implemented.
    fn is_convex(&self) -> bool {
        false
    }

    /// Whether some coordinate may be unpenalised.
    fn has_free_coordinates(&self) -> bool {
        false
    }

    /// The largest s ≤ 1 at which `s · neg_gradient` is in the domain of the conjugate, or one below it.
    fn dual_scale(&self, _group: usize, _x: &[f64], _pull: &[f64]) -> f64 {
        0.0
    }

    /// Ψ_g*(neg_gradient), for a `neg_gradient` that [`Self::dual_scale`] has brought into its domain.
    fn conjugate(&self, _group: usize, _pull: &[f64]) -> f64 {
        f64::INFINITY
    }

    /// A size of gradient up to which a step at this curvature leaves a group at zero. A convex Ψ is
    /// at least that times the group's norm.
    fn threshold(&self, _group: usize, _curvature: f64) -> f64 {
        0.0
    }

    /// The threshold, if it is the same for every coordinate and curvature.
    fn common_threshold(&self) -> Option<f64> {
        None
    }

    /// Whether the group sits at a kink, where a small change of gradient does not move it.
    fn is_at_kink(&self, _group: usize, x: &[f64]) -> bool {
        x.iter().all(|&x| x == 0.0)
    }

    /// Visits the group's coordinates at which Ψ is smooth.
    fn pieces(&self, _group: usize, _x: &[f64], _visit: &mut dyn FnMut(usize, Piece)) {}

    /// A convex Ψ on single coordinates, as an elastic net between a lower and an upper bound.
    fn as_elastic_net(&self, _coordinate: usize) -> (ElasticNet, [f64; 2]) {
        (ElasticNet { l1: 0.0, l2: 0.0 }, [0.0; 2])
    }

    /// Itself, if it is a dual's, for loops that cannot afford a call for each sample.
    fn as_sample_dual(&self) -> Option<SampleDual<'_>> {
        None
    }

    /// Whether each Ψ_g is a multiple of the Euclidean norm.
    fn is_sum_of_norms(&self) -> bool {
        false
    }

    /// The c for which Ψ's Hessian is that of its pieces less c · xxᵀ.
    fn radial_relief(&self, _group: usize, _x: &[f64]) -> f64 {
        0.0
    }

    /// The groups of so many coordinates.
    fn groups_of(&self, dimension: usize) -> Groups<'_> {
        Groups { partition: self.groups(), dimension }
    }

    /// `curvature` · ‖d‖² for the proximal step d from `x`, whose end is left in `point`.
    fn step_length(
        &self,
        group: usize,
        curvature: f64,
        x: &[f64],
        neg_gradient: &[f64],
        point: &mut Vec<f64>,
    ) -> f64 {
        point.clear();
        point.extend(x.iter().zip(neg_gradient).map(|(x, descent)| x + descent / curvature));
        self.prox(group, curvature, point);
        point.iter().zip(x).map(|(new, old)| curvature * (new - old) * (new - old)).sum()
    }

    /// All that an estimate asks about a group, in one call. `scratch` is overwritten.
    fn judge(
        &self,
        group: usize,
        curvature: f64,
        [x, neg_gradient]: [&[f64]; 2],
        scratch: &mut Vec<f64>,
    ) -> Verdict {
        Verdict {
            length: self.step_length(group, curvature, x, neg_gradient, scratch),
            value: self.value(group, x),
            dual_scale: self.dual_scale(group, x, neg_gradient),
            is_at_kink: self.is_at_kink(group, x),
        }
    }

    /// Ψ_g(x) + Ψ_g*(v) − vᵀx
    fn fenchel_gap(&self, group: usize, x: &[f64], v: &[f64]) -> f64 {
        self.value(group, x) + self.conjugate(group, v) - crate::kernel::dot(x, v)
    }

    /// Moves `x` to the nearest point at which Ψ is finite.
    fn make_feasible(&self, x: &mut [f64]) {
        let groups = self.groups_of(x.len());
        let mut point = Vec::new();
        for group in 0..groups.count() {
            let members = groups.members(&group);
            point.clear();
            point.extend(members.iter().map(|&j| x[j]));
            if !self.value(group, &point).is_finite() {
                self.prox(group, 1e150, &mut point);
                members.iter().zip(&point).for_each(|(&j, &value)| x[j] = value);
            }
        }
    }
}

/// A user's penalty, of which nothing more is known.
pub(crate) struct Opaque<'a>(pub &'a dyn Penalty);

impl Penalty for Opaque<'_> {
    fn groups(&self) -> Option<&Partition> {
        self.0.groups()
    }

    fn value(&self, group: usize, x: &[f64]) -> f64 {
        self.0.value(group, x)
    }

    fn prox(&self, group: usize, curvature: f64, point: &mut [f64]) {
        self.0.prox(group, curvature, point);
    }

    fn change(&self, group: usize, from: &[f64], to: &[f64]) -> f64 {
        self.0.change(group, from, to)
    }
}

impl Structure for Opaque<'_> {}

/// `value` moved towards zero by `amount`, and no further.
#[inline(always)]
fn shrink(value: f64, amount: f64) -> f64 {
    let excess = value.abs() - amount;
    if excess > 0.0 { excess.copysign(value) } else { 0.0 }
}

/// The nearest to `value` in a range, by two instructions. A NaN goes to the lower end.
#[inline(always)]
fn within(value: f64, [lower, upper]: [f64; 2]) -> f64 {
    let raised = if value > lower { value } else { lower };
    if raised < upper { raised } else { upper }
}
