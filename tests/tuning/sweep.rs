use std::ops::ControlFlow;

use rnbpg::{Instance, Method, Settings, Status, Strength, Sweep, Tuning};

use crate::instance;

fn run(sweep: Sweep, settings: Settings) -> rnbpg::Result<Tuning> {
    let instance = instance();
    sweep.run(instance.data(), &instance.model(), &settings)
}

#[test]
fn trials_are_the_solves_that_they_name_and_the_fastest_is_recommended() {
    let (instance, settings) = (instance(), Settings::default().method(Method::Rnbpg).seed(5));
    let sweep = Sweep::default().block_sizes([500, 8, 1, 80, 8]).cutoff(f64::INFINITY);
    let tuning = run(sweep.thread_counts([1, 64]), settings.clone()).unwrap();
    assert_eq!(Vec::from_iter(tuning.trials.iter().map(|trial| trial.block_size)), [1, 8, 80]);
    for trial in &tuning.trials {
        let fixed = settings.clone().block_size(trial.block_size);
        let report = instance.model().fit(instance.data(), &fixed).unwrap().report;
        assert_eq!((trial.status, trial.epochs), (Status::Converged, report.epochs));
        let passes = trial.gigabytes_per_second * 1e9 * trial.seconds / (40.0 * 80.0 * 8.0);
        assert!((passes / (1.0 + report.epochs) - 1.0).abs() < 1e-9);
        assert!(tuning.best().unwrap().seconds <= trial.seconds);
    }
    assert_eq!(tuning.best().unwrap().block_size, tuning.profile.as_ref().unwrap().block_size());
}

#[test]
fn a_short_solve_of_wide_data_counts_its_reading_and_its_steps() {
    let instance = Instance::generate(20, 2000, 3, 1.0, 1).unwrap();
    let model = instance.model().strength(Strength::Ratio(0.5));
    let tuning =
        Sweep::default().block_sizes([1]).run(instance.data(), &model, &Settings::default());
    let trial = tuning.unwrap().trials[0];
    let passes = trial.gigabytes_per_second * 1e9 * trial.seconds / (20.0 * 2000.0 * 8.0);
    // Each epoch steps on one column at least, and on all at most.
    let steps = (passes - 1.0) * 2000.0 + 1e-6;
    assert!(trial.epochs >= 1.0 && (1.0..=2001.0).contains(&(steps / trial.epochs)), "{trial:?}");
}

#[test]
fn nothing_is_recommended_if_nothing_finishes() {
    let tuning = run(Sweep::default(), Settings::default().method(Method::Rbcd).max_epochs(1));
    let tuning = tuning.unwrap();
    assert!(tuning.trials.iter().all(|trial| trial.status == Status::MaxEpochs));
    assert_eq!((tuning.trials.len(), tuning.profile), (5, None));
}

#[test]
fn the_observer_cancels() {
    let (instance, settings) = (instance(), Settings::default());
    let stop = |done| if done > 0.1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let tuning = Sweep::default().run_observed(instance.data(), &instance.model(), &settings, stop);
    let tuning = tuning.unwrap();
    assert!(tuning.is_cancelled && tuning.profile.is_none() && tuning.trials.len() < 5);
}

#[test]
fn an_empty_or_senseless_sweep_is_refused() {
    for (sweep, cause) in [
        (Sweep::default().block_sizes([]), "the block sizes"),
        (Sweep::default().thread_counts([0]), "the thread counts"),
        (Sweep::default().repeats(0), "repeats"),
        (Sweep::default().cutoff(f64::NAN), "the cutoff"),
    ] {
        assert!(run(sweep, Settings::default()).unwrap_err().to_string().contains(cause));
    }
}
