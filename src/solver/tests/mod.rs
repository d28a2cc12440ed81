//! The solver's parts, each on its own.

mod step;
mod stopping;
mod window;
mod working_set;

use crate::penalty::{ElasticNet, PerFeature, Separable};

/// λ‖x‖₁
fn l1(lambda: f64) -> Separable<'static, ElasticNet> {
    Separable {
        shape: ElasticNet { l1: lambda, l2: 0.0 },
        multiplier: 1.0,
        factors: PerFeature::all(1.0),
        lower: PerFeature::all(f64::NEG_INFINITY),
        upper: PerFeature::all(f64::INFINITY),
    }
}
