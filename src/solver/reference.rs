//! The three reference methods on a linear model.

use super::best::Best;
use super::sweep::Sweeper;
use super::{Monitor, Report, Sampling, State};
use crate::error::Result;
use crate::penalty::{ElasticNet, HingeDual, PerFeature, Separable, Structure};
use crate::problem::{Curvature, LinearLoss, Residual, WithRidge};
use crate::tune::{Blocking, first_block_size};

/// Minimises the state's loss plus `penalty`. `has_border` says that the last column is constant.
pub(crate) fn solve_by_reference(
    state: &mut State<'_>,
    penalty: &dyn Structure,
    has_border: bool,
    monitor: &mut Monitor<'_>,
) -> Result<Report> {
    alternate(state, penalty, (penalty, None), has_border, monitor)
}

/// Minimises the dual SVM, split as in the paper: Ψ is the box alone.
pub(crate) fn solve_dual_by_reference(
    state: &mut State<'_>,
    dual: HingeDual<'_>,
    monitor: &mut Monitor<'_>,
) -> Result<Report> {
    let (ridge, upper): (Vec<f64>, Vec<f64>) = (0..state.x.len()).map(|i| dual.terms(i)).unzip();
    let bounds = Separable {
        shape: ElasticNet { l1: 0.0, l2: 0.0 },
        multiplier: 1.0,
        factors: PerFeature::all(1.0),
        lower: PerFeature::all(0.0),
        upper: PerFeature { listed: &upper, others: 0.0 },
    };
    alternate(state, &dual, (&bounds, Some(&ridge)), false, monitor)
}

/// Runs of epochs, each from a fresh residual and each followed by a certificate.
fn alternate(
    state: &mut State<'_>,
    penalty: &dyn Structure,
    (stepped_penalty, ridge): (&dyn Structure, Option<&[f64]>),
    has_border: bool,
    monitor: &mut Monitor<'_>,
) -> Result<Report> {
    let columns = Vec::from_iter(0..state.x.len());
    state.design.focus(&columns, true);
    let block_size = match monitor.settings.sampling {
        // Given probabilities are those of single groups, unless the blocks are given too.
        Sampling::Probabilities(_) => 1,
        _ => {
            let is_sparse = penalty.dead_zone(0, 1.0) > 0.0;
            first_block_size(&state.design, &columns, Blocking::Reference { is_sparse })
        }
    };
    let groups = state.groups(penalty);
    let mut sweeper =
        Sweeper::new(stepped_penalty, groups, has_border, block_size, monitor.settings)?;
    let diagonal: Vec<f64> = columns.iter().map(|&column| state.spread(column)).collect();
    state.start(penalty);
    let (mut best, mut was_fair_try) = (Best::default(), true);
    loop {
        state.take_care(penalty, monitor.idle_checks);
        let mut certificate = state.assess(penalty).certificate;
        monitor.objective = certificate.minimised;
        if let Some(status) = monitor.verdict(&certificate, was_fair_try) {
            if let Some(point) = best.instead_of(certificate.minimised, status) {
                (state.x, state.intercept) = point;
                state.start(penalty);
                certificate = state.assess(penalty).certificate;
                monitor.objective = certificate.minimised;
                monitor.note(&certificate);
            }
            let (block_size, threads) = (sweeper.tuner.chosen(), state.design.team.size());
            return Ok(monitor.report(status, &certificate, block_size, threads));
        }
        best.offer(certificate.minimised, || (state.x.clone(), state.intercept));
        monitor.offer(state, &certificate);
        let State { design, samples, x, point, image, .. } = state;
        was_fair_try = if samples.is_quadratic {
            let means: &[f64] = if state.intercept.is_some() { &design.means } else { &[] };
            let (weights, total) = (samples.weights(), state.total_weight);
            let curvature = Curvature { weights, total, diagonal: &diagonal, means };
            let mut inner = Residual::new(design, curvature, &mut point.slopes, image);
            match ridge {
                Some(ridge) => {
                    sweeper.run(&mut WithRidge { inner, ridge, x: x.clone() }, x, monitor)?
                }
                None => sweeper.run(&mut inner, x, monitor)?,
            }
        } else {
            sweeper.run(&mut LinearLoss { design, samples, point, image }, x, monitor)?
        };
        state.find_support();
        state.refresh();
        // These steps move any coordinate, also one that the screen had stopped watching.
        state.screen.forget_penalty();
    }
}
