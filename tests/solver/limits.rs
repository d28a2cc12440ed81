//! Ways to stop early, and to watch.

use std::ops::ControlFlow;
use std::time::Duration;

use rnbpg::{Data, Instance, Loss, Method, Regularizer, Solver, Status, Strength, Trainer};

use crate::support::*;

const METHODS: [Method; 4] = [Method::Auto, Method::Rnbpg, Method::Rbcd, Method::RbcdLs];

/// Each method on a Lasso, a logistic regression and a dual SVM, none of which ends at once.
fn cases() -> impl Iterator<Item = (Problem, Method)> {
    let models = [
        model(Loss::Squared, Regularizer::L1, 0.3),
        model(Loss::Logistic, Regularizer::L1, 0.3).strength(Strength::Alpha(0.01)),
        model(Loss::Hinge, Regularizer::L2, 0.3),
    ];
    let problems = models.into_iter().map(|model| Random::new(0).plain_problem(50, 30, model));
    problems.flat_map(|problem| METHODS.map(|method| (problem.clone(), method)))
}

#[test]
fn a_limit_on_epochs_is_kept_and_the_solve_can_go_on() {
    for (problem, method) in cases() {
        let mut solver = problem.solver(&settings(1e-12).method(method).max_epochs(2));
        let [first, second] = [(); 2].map(|()| solver.solve().unwrap());
        assert_eq!((first.report.status, first.report.epochs), (Status::MaxEpochs, 2.0));
        problem.assert_honest(&first);
        let value = |fit| match problem.is_svm() {
            true => -problem.dual_objective(fit),
            false => problem.objective(fit),
        };
        assert!(value(&second) < value(&first), "{method:?}: {problem}");
    }
}

#[test]
fn a_time_limit_that_has_passed_still_gives_an_honest_fit() {
    for (problem, method) in cases() {
        let fit = problem.fit(&settings(1e-9).method(method).time_limit(Duration::ZERO));
        assert_eq!((fit.report.status, fit.report.iterations), (Status::TimeLimit, 0));
        problem.assert_honest(&fit);
        let patient = settings(1e-3).method(method).time_limit(Duration::MAX);
        problem.assert_solved(&problem.fit(&patient), 1e-3);
    }
}

#[test]
fn an_observer_that_cancels_is_not_asked_again_and_nothing_is_lost() {
    for (problem, method) in cases() {
        let (mut solver, mut cancelled_at) = (problem.solver(&settings(1e-6).method(method)), None);
        let caller = std::thread::current().id();
        let fit = solver.solve_observed(|progress| {
            assert_eq!((cancelled_at, std::thread::current().id()), (None, caller));
            cancelled_at = Some(progress.iterations).filter(|&steps| steps > 0);
            cancelled_at.map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
        });
        let fit = fit.unwrap();
        assert_eq!(fit.report.status, Status::Cancelled, "{method:?}: {problem}");
        assert_eq!(Some(fit.report.iterations), cancelled_at);
        problem.assert_honest(&fit);
        problem.assert_solved(&solver.solve().unwrap(), 1e-6);
    }
}

#[test]
fn a_target_objective_stops_the_solve_once_it_is_met() {
    let instance = Instance::generate(60, 120, 12, 1.0, 0).unwrap();
    let target = instance.optimum + 1e-3;
    for method in METHODS {
        let settings = settings(0.0).method(method).target_objective(target).trace_every(1);
        let mut solver = Solver::new(instance.data(), &instance.model(), &settings).unwrap();
        let report = solver.solve().unwrap().report;
        assert_eq!(report.status, Status::TargetReached);
        let (last, earlier) = report.trace.split_last().unwrap();
        assert!(last.objective <= target && earlier.iter().all(|point| point.objective > target));
    }
}

#[test]
fn a_trace_runs_from_the_start_to_the_report() {
    for (problem, method) in cases() {
        let settings = settings(1e-4).method(method);
        assert!(problem.fit(&settings).report.trace.is_empty());
        let report = problem.fit(&settings.trace_every(7)).report;
        let (first, last) = (report.trace[0], report.trace[report.trace.len() - 1]);
        assert_eq!((first.iterations, last.iterations), (0, report.iterations));
        assert_eq!((last.epochs, last.gap), (report.epochs, report.gap));
        // A reference method on the dual shows what it minimises.
        let sign = if problem.is_svm() && method != Method::Auto { -1.0 } else { 1.0 };
        assert_close(&[sign * last.objective], &[report.objective], 1e-4);
        for pair in report.trace.windows(2) {
            let steps = pair[1].iterations - pair[0].iterations;
            assert!(steps > 0 && (steps <= 7 || method == Method::Auto));
            assert!(pair[1].epochs > pair[0].epochs && pair[1].seconds >= pair[0].seconds);
        }
    }
}

#[test]
fn a_nonmonotone_run_that_is_stopped_returns_the_best_point_that_it_checked() {
    for_seeds(30, |random| {
        let problem = random.plain_problem(20, 8, model(Loss::Squared, Regularizer::L1, 1.0));
        let settings = settings(1e-9).method(Method::Rnbpg).block_size(8);
        let settings = settings.first_curvature(rnbpg::FirstCurvature::HalfOfLast).max_epochs(12);
        let fit = problem.fit(&settings.trace_every(u64::MAX));
        let least = fit.report.trace.iter().fold(f64::MAX, |least, p| least.min(p.objective));
        problem.assert_honest(&fit);
        assert_close(&[fit.report.objective], &[least], 1e-12);
    });
}

#[test]
fn classes_that_a_limit_leaves_unbegun_are_reported_as_they_are() {
    let a = Random::new(0).matrix(8000, 20, 1.0);
    let labels = Vec::from_iter((0..8000).map(|i| f64::from(i % 900)));
    for loss in [Loss::Logistic, Loss::SquaredHinge] {
        let (model, limited) =
            (model(loss, Regularizer::L2, 1.0), settings(1e-6).time_limit(Duration::ZERO));
        let mut trainer = Trainer::new(Data::new(&a, &labels), None, &model, &limited).unwrap();
        let trained = trainer.train(model.strength, |_| ControlFlow::Continue(())).unwrap();
        assert_eq!((trained.status(), trained.reports.len()), (Status::TimeLimit, 900));
        let rule = &trained.predictor.rules()[899];
        let signs = labels.iter().map(|&label| f64::from(label == 899.0)).collect();
        let alone = Problem::new(a.clone(), signs, model);
        let mut fit = alone.fit(&limited);
        assert!(rule.coefficients.is_empty() && fit.nonzeros() == 0);
        fit.intercept = rule.intercept;
        assert_close(&[trained.reports[899].objective], &[alone.objective(&fit)], 1e-9);
    }
}
