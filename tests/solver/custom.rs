//! The user's own f and Ψ.

#[path = "../../examples/custom_function.rs"]
mod custom_function;
#[path = "../../examples/custom_penalty.rs"]
mod custom_penalty;

use std::ops::ControlFlow;

use rnbpg::{
    Error, Loss, Method, Minimum, Partition, Penalty, Regularizer, Result, Settings, Smooth,
    Status, minimize,
};

use crate::support::*;

const SEARCHING_METHODS: [Method; 3] = [Method::Auto, Method::Rnbpg, Method::RbcdLs];

/// A function of two numbers and its gradient, of which no Lipschitz constant is known.
struct Plane<F>(F, [f64; 2]);

impl<F: Fn([f64; 2]) -> (f64, [f64; 2])> Plane<F> {
    fn moved(&self, block: &[usize], step: &[f64]) -> [f64; 2] {
        let mut x = self.1;
        block.iter().zip(step).for_each(|(&j, step)| x[j] += step);
        x
    }
}

impl<F: Fn([f64; 2]) -> (f64, [f64; 2])> Smooth for Plane<F> {
    fn dimension(&self) -> usize {
        2
    }

    fn reset(&mut self, x: &[f64]) -> f64 {
        self.1.copy_from_slice(x);
        self.0(self.1).0
    }

    fn gradient(&mut self, block: &[usize], out: &mut [f64]) {
        out.iter_mut().zip(block).for_each(|(out, &j)| *out = self.0(self.1).1[j]);
    }

    fn trial(&mut self, block: &[usize], _gradient: &[f64], step: &[f64]) -> f64 {
        self.0(self.moved(block, step)).0 - self.0(self.1).0
    }

    fn accept(&mut self, block: &[usize], step: &[f64]) {
        self.1 = self.moved(block, step);
    }
}

fn descend(
    f: impl Fn([f64; 2]) -> (f64, [f64; 2]),
    start: &[f64],
    settings: &Settings,
) -> Result<Minimum> {
    minimize(&mut Plane(f, [0.0; 2]), &L1(0.0), start, settings)
}

#[test]
fn the_examples_find_their_answers() {
    custom_function::main().unwrap();
    custom_penalty::main().unwrap();
}

#[test]
fn rosenbrocks_valley_is_followed_to_its_end() {
    let valley = |[x, y]: [f64; 2]| {
        let across = y - x * x;
        (
            (1.0 - x).powi(2) + 100.0 * across * across,
            [2.0 * (x - 1.0) - 400.0 * x * across, 200.0 * across],
        )
    };
    for (method, size) in SEARCHING_METHODS.into_iter().flat_map(|m| [(m, 1), (m, 2)]) {
        let found =
            descend(valley, &[-1.2, 1.0], &settings(1e-6).method(method).block_size(size)).unwrap();
        assert_eq!(found.report.status, Status::Converged, "{method:?}: {found:?}");
        assert_close(&found.x, &[1.0, 1.0], 1e-5);
    }
}

#[test]
fn auto_does_not_mind_the_units_of_f_or_x() {
    for (height, width) in [(1.0, 1.0), (1e60, 1.0), (1e-60, 1.0), (1.0, 1e30), (1.0, 1e-30)] {
        let bowl = |x: [f64; 2]| {
            let [u, v] = [x[0] / width - 1.0, x[1] / width + 2.0];
            (
                height * (1.0 + u * u + u * v + v * v),
                [2.0 * u + v, u + 2.0 * v].map(|g| g * height / width),
            )
        };
        for start in [[0.0; 2], [5.0 * width; 2]] {
            let found = descend(bowl, &start, &settings(1e-6)).unwrap();
            assert_eq!(found.report.status, Status::Converged, "{height}, {width}: {found:?}");
            assert_close(&found.x, &[width, -2.0 * width], 1e-5);
        }
    }
}

#[test]
fn where_f_is_flat_or_straight_the_penalty_decides() {
    for (method, slope) in SEARCHING_METHODS.into_iter().flat_map(|m| [(m, 0.0), (m, 0.5)]) {
        let f = |[x, y]: [f64; 2]| (1.0 + x * x + slope * y, [2.0 * x, slope]);
        let settings = settings(1e-6).method(method);
        let found = minimize(&mut Plane(f, [0.0; 2]), &L1(1.0), &[0.0, 5.0], &settings).unwrap();
        assert_eq!((found.report.status, found.x), (Status::Converged, vec![0.0; 2]));
    }
}

#[test]
fn a_step_out_of_the_domain_of_f_is_refused() {
    let barrier =
        |x: [f64; 2]| (x.iter().map(|x| 100.0 * x - x.ln()).sum(), x.map(|x| 100.0 - 1.0 / x));
    for method in SEARCHING_METHODS {
        let found = descend(barrier, &[3.0, 1e-6], &settings(1e-6).method(method)).unwrap();
        assert_eq!(found.report.status, Status::Converged, "{method:?}: {found:?}");
        assert_close(&found.x, &[0.01; 2], 1e-4);
    }
}

#[test]
fn a_function_without_a_least_value_never_converges() {
    for method in SEARCHING_METHODS {
        let settings = settings(1e-6).method(method).max_epochs(5000);
        let slope = descend(|[x, y]| (y * y - x, [-1.0, 2.0 * y]), &[1.0; 2], &settings);
        let hill = descend(|[x, y]| (-x * x - y * y, [-2.0 * x, -2.0 * y]), &[1.0; 2], &settings);
        for found in [slope, hill].into_iter().flatten() {
            assert_ne!(found.report.status, Status::Converged, "{method:?}: {found:?}");
        }
    }
}

#[test]
fn a_wrong_gradient_stalls() {
    for method in SEARCHING_METHODS {
        let uphill = |[x, y]: [f64; 2]| (x * x + y * y, [-2.0 * x, -2.0 * y]);
        let found = descend(uphill, &[1.0; 2], &settings(1e-6).method(method)).unwrap();
        assert_eq!((found.report.status, found.x), (Status::Stalled, vec![1.0; 2]));
    }
}

#[test]
fn a_bad_function_or_start_is_refused() {
    let (bowl, settings) = (|[x, y]: [f64; 2]| (x * x + y * y, [2.0 * x, 2.0 * y]), settings(1e-6));
    assert!(matches!(descend(bowl, &[1.0], &settings), Err(Error::Shape { .. })));
    let not_finite = [
        descend(bowl, &[1.0, f64::NAN], &settings),
        descend(|_| (f64::NAN, [0.0; 2]), &[1.0; 2], &settings),
        descend(|_| (0.0, [0.0, f64::INFINITY]), &[1.0; 2], &settings),
    ];
    assert!(not_finite.iter().all(|found| matches!(found, Err(Error::NotFinite(_)))));
    let fixed_steps = descend(bowl, &[1.0; 2], &settings.method(Method::Rbcd));
    assert!(matches!(fixed_steps, Err(Error::Unsupported(_))));
}

#[test]
fn a_penalty_written_by_hand_matches_the_built_in_one() {
    for_seeds(40, |random| {
        let model =
            model(random.pick(&LOSSES[..6]), Regularizer::L1, 2.0).standardize(random.chance(0.5));
        let (rows, cols) = random.pick(&[(60, 8), (30, 90)]);
        let problem = random.plain_problem(rows, cols, model);
        let settings = match problem.model.loss {
            Loss::Squared => random.reference_settings(Loss::Squared, 1e-8),
            _ => random.auto_settings(1e-8),
        };
        let solved =
            problem.solver(&settings).solve_with_penalty(&L1(2.0), |_| ControlFlow::Continue(()));
        let mut fit = solved.unwrap();
        fit.strength = problem.model.strength;
        problem.assert_solved(&fit, 1e-12);
    });
}

#[test]
fn groups_of_the_wrong_size_are_refused() {
    struct Free(Partition);
    impl Penalty for Free {
        fn groups(&self) -> Option<&Partition> {
            Some(&self.0)
        }
        fn value(&self, _: usize, _: &[f64]) -> f64 {
            0.0
        }
        fn prox(&self, _: usize, _: f64, _: &mut [f64]) {}
    }
    let (penalty, settings) = (Free(Partition::from_labels([0, 0, 1])), settings(1e-6));
    let found = minimize(&mut Plane(|_| (0.0, [0.0; 2]), [0.0; 2]), &penalty, &[0.0; 2], &settings);
    assert!(matches!(found, Err(Error::Shape { .. })));
    let problem = Random::new(0).plain_problem(9, 2, rnbpg::Model::lasso());
    let fit = problem.solver(&settings).solve_with_penalty(&penalty, |_| ControlFlow::Continue(()));
    assert!(matches!(fit, Err(Error::Shape { .. })));
}
