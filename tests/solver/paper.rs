//! The three reference methods are the paper's.

use rnbpg::faer::Mat;
use rnbpg::{
    FirstCurvature, Instance, Loss, Method, Partition, Penalty, Regularizer, Sampling, Settings,
    Smooth, Status, minimize,
};

use crate::support::*;

/// ½‖Ax − b‖² by plain loops, with a record of each step.
struct Recorder<'a> {
    problem: &'a Problem,
    x: Vec<f64>,
    /// Each accepted step's block, and the point after it.
    moves: Vec<(Vec<usize>, Vec<f64>)>,
}

fn times(a: &Mat<f64>, block: &[usize], values: &[f64]) -> Vec<f64> {
    (0..a.nrows()).map(|i| block.iter().zip(values).map(|(&j, v)| a[(i, j)] * v).sum()).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn residual(problem: &Problem, x: &[f64]) -> Vec<f64> {
    let scores = times(&problem.a, &Vec::from_iter(0..x.len()), x);
    scores.iter().zip(&problem.target).map(|(z, y)| z - y).collect()
}

fn objective(problem: &Problem, x: &[f64]) -> f64 {
    let residual = residual(problem, x);
    let norm: f64 = x.iter().map(|x| x.abs()).sum();
    0.5 * dot(&residual, &residual) + problem.model.strength.value() * norm
}

fn squared_norm(a: &Mat<f64>, block: &[usize]) -> f64 {
    let columns = Mat::from_fn(a.nrows(), block.len(), |i, k| a[(i, block[k])]);
    columns.singular_values().unwrap()[0].powi(2)
}

impl Smooth for Recorder<'_> {
    fn dimension(&self) -> usize {
        self.problem.a.ncols()
    }

    fn reset(&mut self, x: &[f64]) -> f64 {
        self.x = x.to_vec();
        let residual = residual(self.problem, x);
        0.5 * dot(&residual, &residual)
    }

    fn gradient(&mut self, block: &[usize], out: &mut [f64]) {
        let residual = residual(self.problem, &self.x);
        for (out, &j) in out.iter_mut().zip(block) {
            *out = dot(self.problem.a.col_as_slice(j), &residual);
        }
    }

    fn trial(&mut self, block: &[usize], gradient: &[f64], step: &[f64]) -> f64 {
        let image = times(&self.problem.a, block, step);
        dot(gradient, step) + 0.5 * dot(&image, &image)
    }

    fn accept(&mut self, block: &[usize], step: &[f64]) {
        block.iter().zip(step).for_each(|(&j, step)| self.x[j] += step);
        self.moves.push((block.to_vec(), self.x.clone()));
    }

    fn lipschitz(&mut self, block: &[usize]) -> Option<f64> {
        Some(squared_norm(&self.problem.a, block))
    }
}

/// A Lasso with unequal columns, on which line searches have work to do.
fn lasso(random: &mut Random, lambda: f64) -> Problem {
    let model = model(Loss::Squared, Regularizer::L1, lambda).intercept(false);
    let mut problem = random.plain_problem(15, 12, model);
    for j in 0..12 {
        let scale = random.between(0.2, 3.0);
        problem.a.col_mut(j).iter_mut().for_each(|entry| *entry *= scale);
    }
    problem
}

/// Runs the user's route, and returns the record and F after each step.
fn record<'a>(problem: &'a Problem, settings: Settings) -> (Recorder<'a>, Vec<f64>) {
    let mut f = Recorder { problem, x: Vec::new(), moves: Vec::new() };
    let penalty = L1(problem.model.strength.value());
    let found = minimize(&mut f, &penalty, &[0.0; 12], &settings.trace_every(1)).unwrap();
    (f, found.report.trace.iter().map(|point| point.objective).collect())
}

/// The method on one block of all coordinates, where nothing is random. Returns F after each step.
fn plain_method(problem: &Problem, method: Method, memory: usize, steps: usize) -> Vec<f64> {
    let (a, all) = (&problem.a, Vec::from_iter(0..12));
    let (lipschitz, penalty) = (squared_norm(a, &all), L1(problem.model.strength.value()));
    let (mut x, mut last) = (vec![0.0; 12], 2.0 * lipschitz);
    let mut values = vec![objective(problem, &x)];
    for _ in 0..steps {
        let residual = residual(problem, &x);
        let step_at = |theta: f64| -> Vec<f64> {
            let coordinate = |j: usize| {
                let mut point = [x[j] - dot(a.col_as_slice(j), &residual) / theta];
                penalty.prox(j, theta, &mut point);
                point[0] - x[j]
            };
            (0..12).map(coordinate).collect()
        };
        let (mut theta, growth, memory) = match method {
            Method::Rbcd => (lipschitz, 1.0, 0),
            Method::RbcdLs => (last / 2.0, 2.0, 0),
            _ => {
                let u = step_at(lipschitz);
                let image = times(a, &all, &u);
                ((dot(&image, &image) / dot(&u, &u)).clamp(1e-8, 1e8), 1.1, memory)
            }
        };
        let worst = values.iter().rev().take(memory + 1).copied().fold(f64::MIN, f64::max);
        x = loop {
            let step = step_at(theta);
            let next: Vec<f64> = x.iter().zip(&step).map(|(x, d)| x + d).collect();
            let passes = objective(problem, &next) <= worst - 0.5e-4 * dot(&step, &step);
            if passes || method == Method::Rbcd {
                break next;
            }
            theta *= growth;
        };
        last = theta;
        values.push(objective(problem, &x));
    }
    values
}

#[test]
fn one_block_gives_the_iterates_of_a_plain_implementation() {
    for_seeds(30, |random| {
        let (problem, memory) = (lasso(random, 0.5), random.pick(&[0, 10]));
        for method in REFERENCE_METHODS {
            let settings = settings(0.0).method(method).memory(memory).block_size(12);
            let settings = settings.max_epochs(15).trace_every(1);
            let expected = plain_method(&problem, method, memory, 15);
            let trace = problem.fit(&settings).report.trace;
            assert_close(&Vec::from_iter(trace.iter().map(|p| p.objective)), &expected, 1e-8);
            assert_close(&record(&problem, settings).1, &expected, 1e-8);
        }
    });
}

#[test]
fn the_built_in_lasso_takes_the_steps_of_one_written_by_hand() {
    for_seeds(40, |random| {
        let problem = lasso(random, 0.5);
        let settings = random.reference_settings(Loss::Squared, 0.0).max_epochs(4).trace_every(1);
        // Refusals are then decided by more than rounding.
        let settings = settings.first_curvature(FirstCurvature::AlongStep).block_size(4);
        let trace = problem.fit_stored(random.pick(&Storage::usual()), &settings).report.trace;
        let found: Vec<f64> = trace.iter().map(|point| point.objective).collect();
        assert_close(&found, &record(&problem, settings).1, 1e-8);
    });
}

#[test]
fn every_step_passes_the_nonmonotone_test() {
    let rises = std::cell::Cell::new(0);
    for_seeds(40, |random| {
        // Without a penalty every step moves, so the record has them all.
        let problem = lasso(random, 0.0);
        let (memory, sigma) = (random.pick(&[0, 2, 10]), random.pick(&[1e-4, 0.5]));
        let first = random.pick(&[FirstCurvature::PreviousStep, FirstCurvature::HalfOfLast]);
        let settings = settings(0.0).method(Method::Rnbpg).block_size(random.pick(&[4, 12]));
        let settings = settings.memory(memory).sufficient_decrease(sigma).first_curvature(first);
        let (f, trace) = record(&problem, settings.max_epochs(30));
        let points: Vec<Vec<f64>> =
            [vec![0.0; 12]].into_iter().chain(f.moves.into_iter().map(|m| m.1)).collect();
        let values: Vec<f64> = points.iter().map(|x| objective(&problem, x)).collect();
        assert_close(&trace, &values, 1e-12);
        for k in 1..values.len() {
            let worst = values[k.saturating_sub(memory + 1)..k].iter().copied().fold(0.0, f64::max);
            let length: f64 =
                points[k].iter().zip(&points[k - 1]).map(|(a, b)| (a - b).powi(2)).sum();
            assert!(values[k] <= worst - 0.5 * sigma * length + 1e-12 * worst, "step {k}");
            rises.set(rises.get() + usize::from(values[k] > 1.001 * values[k - 1]));
        }
    });
    assert!(rises.get() > 0, "the memory was never used");
}

#[test]
fn blocks_are_drawn_as_often_as_their_probabilities_say() {
    let problem = lasso(&mut Random::new(0), 0.0);
    let blocks = Partition::from_labels((0..12).map(|j| j % 3));
    let constants = [0, 1, 2].map(|k| squared_norm(&problem.a, blocks.part(k)));
    let cases = [
        (Sampling::Uniform, [1.0; 3], 0.15),
        (Sampling::Permutation, [1.0; 3], 1e-12),
        (Sampling::Lipschitz, constants, 0.15),
        (Sampling::Probabilities(vec![6.0, 1.0, 3.0]), [6.0, 1.0, 3.0], 0.15),
    ];
    for (sampling, weights, noise) in cases {
        let settings = settings(0.0).method(Method::Rbcd).blocks(blocks.clone()).max_epochs(400);
        let moves = record(&problem, settings.sampling(sampling)).0.moves;
        let counts =
            [0, 1, 2].map(|k| moves.iter().filter(|m| m.0 == blocks.part(k)).count() as f64);
        assert_close(&counts, &weights.map(|w| 1200.0 * w / weights.iter().sum::<f64>()), noise);
    }
}

#[test]
fn the_instance_is_optimal_at_its_solution() {
    for_seeds(10, |random| {
        let (rows, cols, nonzeros) = (random.count(1, 40), random.count(8, 80), random.count(0, 8));
        let instance = Instance::generate(rows, cols, nonzeros, 2.0, cols as u64).unwrap();
        let (model, x) = (instance.model(), &instance.solution);
        let problem = Problem::new(instance.matrix, instance.target, model);
        assert_eq!(x.iter().filter(|&&x| x != 0.0).count(), nonzeros);
        assert_close(&[objective(&problem, x)], &[instance.optimum], 1e-12);
        let residual = residual(&problem, x);
        for (j, x) in x.iter().enumerate() {
            let pull = -dot(problem.a.col_as_slice(j), &residual);
            assert!(if *x == 0.0 { pull.abs() <= 1.0 } else { (pull - x.signum()).abs() < 1e-9 });
        }
    });
}

#[test]
fn all_methods_reach_the_known_optimum_and_line_searches_pay_on_large_blocks() {
    let instance = Instance::generate(100, 200, 20, 1.0, 1).unwrap();
    let epochs = |method: Method, block_size: usize| {
        let settings = settings(0.0).method(method).block_size(block_size);
        let settings = settings.target_objective(instance.optimum + 1e-6);
        let fit = instance.model().fit(instance.data(), &settings).unwrap();
        assert_eq!(fit.report.status, Status::TargetReached, "{method:?} at {block_size}");
        assert_close(&fit.coefficients, &instance.solution, 0.02);
        fit.report.epochs
    };
    let single = REFERENCE_METHODS.map(|method| epochs(method, 1));
    for block_size in [20, 200] {
        let [rnbpg, rbcd, searched] = REFERENCE_METHODS.map(|method| epochs(method, block_size));
        assert!(rbcd > 1.5 * rnbpg.max(searched), "{rnbpg}, {rbcd}, {searched}");
        assert!(single.iter().all(|&single| single < rnbpg), "{single:?}, {rnbpg}");
        assert!(epochs(Method::Auto, block_size) < rnbpg);
    }
}
