//! The loop, on a problem that follows a script.

use std::ops::ControlFlow;
use std::time::Instant;

use super::l1;
use crate::certify::{Certificate, Estimate, Exact, Tolerance};
use crate::error::Result;
use crate::penalty::Structure;
use crate::problem::{Iterate, Problem};
use crate::solver::*;
use crate::tune::Meter;

/// At each place, F with its estimated and its true gap. The last place is never left.
struct Script<'a> {
    places: &'a [[f64; 3]],
    at: usize,
}

impl Script<'_> {
    fn figures(&self, gap: usize) -> Estimate {
        let (objective, gap) = (self.places[self.at][0], Some(self.places[self.at][gap]));
        let certificate = Certificate {
            gap,
            is_gap_proven: true,
            ..Certificate::of_stationarity(objective, 0.0, 1.0)
        };
        Estimate { certificate, ..Estimate::default() }
    }
}

impl Problem for Script<'_> {
    fn start(&mut self, _: &dyn Structure, point: Option<Iterate>) {
        self.at = point.map_or(self.at, |point| point.nonzeros[0].0);
    }

    fn iterate(&self) -> Iterate {
        Iterate { nonzeros: vec![(self.at, 1.0)], intercept: None }
    }

    fn estimate(&mut self, _: &dyn Structure) -> Result<Estimate> {
        Ok(self.figures(1))
    }

    fn check(&mut self, _: &dyn Structure, _: Tolerance, _: &mut dyn Meter) -> Result<Exact> {
        Ok(Exact::afresh(self.figures(2)))
    }
}

struct Onwards;

impl Strategy<Script<'_>> for Onwards {
    fn advance(
        &mut self,
        script: &mut Script<'_>,
        _: Turn<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<Outcome> {
        script.at = (script.at + 1).min(script.places.len() - 1);
        budget.epochs += 1.0;
        Ok(Outcome::default())
    }

    fn block_size(&self) -> usize {
        1
    }
}

/// The status, the place that was returned, and the reported gap.
fn run(places: &[[f64; 3]], settings: Settings, cancel_at: f64) -> (Status, usize, f64) {
    let mut observer = |progress: &Progress| match progress.epochs >= cancel_at {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let budget = &mut Budget::new(&settings, &mut observer, Units::PLAIN, Instant::now());
    let mut script = Script { places, at: 0 };
    let report = solve(&mut script, &l1(1.0), &mut Onwards, budget, None).unwrap();
    assert_eq!(report.objective, places[script.at][0]);
    (report.status, script.at, report.gap.unwrap())
}

#[test]
fn a_hopeful_estimate_ends_nothing() {
    let places = [[3.0, 0.0, 2.0], [2.0, 0.0, 1.0], [1.0, 0.0, 1e-9]];
    assert_eq!(run(&places, Settings::default(), 99.0), (Status::Converged, 2, 1e-9));
    assert_eq!(run(&places[..2], Settings::default(), 99.0), (Status::Stalled, 1, 1.0));
}

#[test]
fn a_gloomy_estimate_is_overruled_before_a_stall() {
    let places = [[1.0, 0.5, 1e-9]];
    assert_eq!(run(&places, Settings::default(), 99.0), (Status::Converged, 0, 1e-9));
}

#[test]
fn an_early_stop_returns_the_best_point_with_its_true_gap() {
    let places = [[5.0, 0.1, 4.0], [2.0, 0.1, 1.0], [3.0, 0.1, 2.0], [1.0, 0.0, 0.0]];
    assert_eq!(run(&places, Settings::default(), 2.0), (Status::Cancelled, 1, 1.0));
    assert_eq!(run(&places, Settings::default().max_epochs(2), 99.0), (Status::MaxEpochs, 1, 1.0));
    let late = Settings::default().time_limit(std::time::Duration::ZERO);
    assert_eq!(run(&places, late, 99.0), (Status::TimeLimit, 0, 4.0));
    let aimed = Settings::default().target_objective(2.5);
    assert_eq!(run(&places, aimed, 99.0), (Status::TargetReached, 1, 1.0));
}

#[test]
fn slow_progress_is_no_stall() {
    let mut places: Vec<_> = (0..50).map(|k| [2.0 - 1e-9 * f64::from(k), 1.0, 1.0]).collect();
    places.push([1.0, 0.0, 0.0]);
    assert_eq!(run(&places, Settings::default(), 99.0), (Status::Converged, 50, 0.0));
}
