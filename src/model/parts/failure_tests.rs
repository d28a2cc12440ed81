//! Communication that breaks down, at each call of a run in turn.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use faer::Mat;

use crate::parallel::simulation::simulate;
use crate::parallel::{Collective, Ranks, Split};
use crate::{
    CrossValidation, Data, Error, Grid, Loss, Model, Regularizer, Result, Settings, Solver,
    Strength, Trainer,
};

const FAILURE: Error = Error::Mpi { call: "MPI_Allreduce", code: 17, cause: String::new() };

/// Ranks whose calls fail after the first `good` ones.
struct Failing {
    ranks: Ranks,
    good: u64,
    calls: AtomicU64,
}

impl Collective for Failing {
    fn rank(&self) -> usize {
        self.ranks.rank()
    }

    fn count(&self) -> usize {
        self.ranks.count()
    }

    fn rounds(&self) -> u64 {
        self.calls.load(Relaxed)
    }

    fn sum(&self, values: &mut [f64]) {
        if self.calls.fetch_add(1, Relaxed) < self.good {
            self.ranks.sum(values);
        }
    }

    fn max(&self, values: &mut [f64]) {
        if self.calls.fetch_add(1, Relaxed) < self.good {
            self.ranks.max(values);
        }
    }

    fn failure(&self) -> Option<Error> {
        (self.rounds() > self.good).then_some(FAILURE)
    }
}

/// `work` must return the failure if and only if there was one.
fn break_each_call(split: Split, work: impl Fn(Data<'_>, &Settings) -> Result<()> + Sync) {
    for good in 0.. {
        let have_failed = simulate(2, split, |ranks| {
            let rank = ranks.rank();
            let [top, left] = if split == Split::Rows { [12 * rank, 0] } else { [0, 3 * rank] };
            let a = Mat::from_fn(12, 3, |i, j| (((top + i) * (left + j + 2)) as f64).sin());
            // By rows, the first rank has only one class.
            let is_positive = |i: usize| if split == Split::Rows { i > 14 } else { i > 6 };
            let target = Vec::from_iter((top..top + 12).map(is_positive).map(f64::from));
            let ranks = Ranks(Some((Arc::new(Failing { ranks, good, calls: 0.into() }), split)));
            let settings = Settings { ranks, ..Settings::default().tolerance(1e-3).seed(0) };
            let outcome = work(Data::new(&a, &target), &settings);
            assert_eq!(outcome.clone().err(), settings.ranks.failure(), "after {good} calls");
            outcome.is_err()
        });
        if have_failed == [false; 2] {
            return assert!(good > 20);
        }
    }
}

const GRID: Grid = Grid::Automatic { count: 2, last_ratio: 0.3 };

fn logistic() -> Model {
    Model::new(Loss::Logistic, Regularizer::L1).strength(Strength::Ratio(0.5))
}

#[test]
fn a_solver_returns_the_failure_from_the_call_that_met_it() {
    let hinge = Model::new(Loss::Hinge, Regularizer::L2).strength(Strength::Lambda(9.0));
    for (split, model) in [(Split::Rows, logistic()), (Split::Columns, hinge)] {
        break_each_call(split, |data, settings| {
            let sound = |()| assert_eq!(settings.ranks.failure(), None);
            let mut solver = Solver::new(data, &model, settings)?;
            sound(());
            solver.set_target(data.target).map(sound)?;
            solver.warm_start(&[0.1; 3], 0.0, None).map(sound)?;
            solver.solve().map(drop).map(sound)?;
            solver.grid(2, 0.5).map(drop)
        });
    }
}

#[test]
fn a_path_and_a_cross_validation_return_the_failure() {
    let go_on = |_: &_| ControlFlow::Continue(());
    break_each_call(Split::Rows, |data, settings| {
        Trainer::new(data, None, &logistic(), settings)?.path(&GRID, go_on).map(drop)
    });
    for model in [Model::lasso(), logistic()] {
        break_each_call(Split::Rows, |data, settings| {
            CrossValidation::new(2).run(data, None, &model, settings, &GRID, go_on).map(drop)
        });
    }
}
