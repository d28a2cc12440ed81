//! Seeded random data and models.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rnbpg::faer::Mat;
use rnbpg::{FirstCurvature, Loss, Method, Model, Regularizer, Sampling, Settings, Strength};

use super::Problem;

/// The first six are convex and smooth.
pub const LOSSES: [Loss; 8] = [
    Loss::Squared,
    Loss::Logistic,
    Loss::Huber { delta: 0.7 },
    Loss::Poisson,
    Loss::SmoothedHinge { smoothing: 0.6 },
    Loss::SquaredHinge,
    Loss::Hinge,
    Loss::Cauchy { scale: 1.5 },
];

pub const REFERENCE_METHODS: [Method; 3] = [Method::Rnbpg, Method::Rbcd, Method::RbcdLs];

pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn count(&mut self, least: usize, most: usize) -> usize {
        self.0.random_range(least..=most)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.count(0, choices.len() - 1)].clone()
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        items.shuffle(&mut self.0);
    }

    pub fn vector(&mut self, length: usize, low: f64, high: f64) -> Vec<f64> {
        (0..length).map(|_| self.between(low, high)).collect()
    }

    /// Entries from −1 to 1 with so few digits that `f32` holds them, and their quarters, exactly.
    pub fn matrix(&mut self, rows: usize, cols: usize, density: f64) -> Mat<f64> {
        Mat::from_fn(rows, cols, |_, _| match self.chance(density) {
            true => (self.between(-1.0, 1.0) * 1024.0).round() / 1024.0,
            false => 0.0,
        })
    }

    /// A noisy target that suits the loss, and depends on the first columns.
    pub fn target(&mut self, a: &Mat<f64>, loss: Loss) -> Vec<f64> {
        let truth = self.vector(a.ncols().min(6), -1.5, 1.5);
        let sample = |i: usize| {
            let signal: f64 = truth.iter().enumerate().map(|(j, x)| a[(i, j)] * x).sum();
            let score = signal + self.between(-0.8, 1.2);
            match loss {
                Loss::Poisson => score.min(3.0).exp().floor() + f64::from(i < 2),
                _ if !loss.is_classification() => score + 3.0,
                // The first two rows make sure of both classes.
                _ if i == 0 || i > 1 && (score > 0.0) != self.chance(0.15) => 7.0,
                _ => 2.0,
            }
        };
        (0..a.nrows()).map(sample).collect()
    }

    /// A full matrix and a target for `model`, and nothing else.
    pub fn plain_problem(&mut self, rows: usize, cols: usize, model: Model) -> Problem {
        let a = self.matrix(rows, cols, 1.0);
        let target = self.target(&a, model.loss);
        Problem::new(a, target, model)
    }

    pub fn convex_regularizer(&mut self, cols: usize) -> Regularizer {
        let groups = (0..cols).map(|_| 3 * self.count(0, cols / 3)).collect();
        let l1_ratio = self.pick(&[0.0, 0.2, 0.5, 0.95, 1.0]);
        match self.count(0, 5) {
            0 => Regularizer::L2,
            1 => Regularizer::ElasticNet { l1_ratio },
            2 => Regularizer::Group { groups },
            3 => Regularizer::SparseGroup { groups, l1_ratio },
            _ => Regularizer::L1,
        }
    }

    pub fn concave_regularizer(&mut self) -> Regularizer {
        let gamma = self.pick(&[1.2, 3.0, 10.0]);
        self.pick(&[Regularizer::Mcp { gamma }, Regularizer::Scad { gamma }, Regularizer::L0])
    }

    /// A convex problem with any loss and penalty.
    pub fn convex_problem(&mut self, rows: usize, cols: usize) -> Problem {
        let loss = if self.chance(0.2) { Loss::Squared } else { self.pick(&LOSSES[..7]) };
        let is_svm = loss == Loss::Hinge || loss.is_hinge() && self.chance(0.4);
        let regularizer = if is_svm { Regularizer::L2 } else { self.convex_regularizer(cols) };
        self.problem(rows, cols, Model::new(loss, regularizer))
    }

    /// A problem with this loss and penalty, and any of the options that go with them.
    pub fn problem(&mut self, rows: usize, cols: usize, model: Model) -> Problem {
        let density = self.pick(&[0.15, 0.5, 1.0]);
        let mut a = self.matrix(rows, cols, density);
        let target = self.target(&a, model.loss);
        for j in 0..cols {
            let (scale, shift) = (self.pick(&[0.5, 1.0, 2.0]), f64::from(self.chance(0.1)));
            a.col_mut(j).iter_mut().for_each(|entry| *entry = scale * *entry + shift);
        }
        let lambda = (rows as f64).sqrt() * 10_f64.powf(self.between(-1.0, 0.2));
        let strength =
            self.pick(&[Strength::Lambda(lambda), Strength::Alpha(lambda / rows as f64)]);
        let mut model = model.strength(strength).intercept(self.chance(0.7));
        model.standardize = self.chance(0.3);
        model.penalty_factors = self.chance(0.3).then(|| self.factors(&model, rows, cols));
        let mut problem = Problem::new(a, target, model);
        // These rows differ in class, so a sparse free feature cannot belong to one class alone.
        for j in 0..cols {
            if problem.factor(j) == 0.0 {
                (problem.a[(0, j)], problem.a[(1, j)]) = (1.0, 1.0);
            }
        }
        let weight = |i: usize| if i < 2 { 1.5 } else { self.pick(&[0.0, 0.3, 1.0, 1.0, 2.5]) };
        problem.weights = Some((0..rows).map(weight).collect()).filter(|_| self.chance(0.4));
        if problem.model.loss != Loss::Hinge {
            problem.offset = self.chance(0.25).then(|| self.vector(rows, -0.5, 0.5));
            problem.model.positive = self.chance(0.15);
            if problem.group_labels().is_none() && self.chance(0.25) {
                problem.model.bounds = Some((0..cols).map(|j| self.range(&problem, j)).unzip());
            }
        }
        problem
    }

    /// Free features are so few that they do not separate the classes.
    fn factors(&mut self, model: &Model, rows: usize, cols: usize) -> Vec<f64> {
        let by_label = self.vector(cols + 1, 0.3, 3.0);
        let mut factors: Vec<f64> = match &model.regularizer {
            Regularizer::Group { groups }
            | Regularizer::SparseGroup { groups, .. }
            | Regularizer::GroupElasticNet { groups, .. } => {
                groups.iter().map(|&label| by_label[label]).collect()
            }
            _ => by_label[..cols].to_vec(),
        };
        for _ in 0..self.count(0, 2) {
            factors[self.count(0, cols - 1)] = f64::INFINITY;
        }
        for _ in 0..if model.loss == Loss::Hinge { 0 } else { self.count(0, 3.min(rows / 20)) } {
            factors[self.count(0, cols - 1)] = 0.0;
        }
        factors
    }

    fn range(&mut self, problem: &Problem, feature: usize) -> (f64, f64) {
        let endless = f64::INFINITY;
        match self.count(0, 11) {
            0 if problem.factor(feature).is_finite() => self.pick(&[(0.05, 0.4), (0.1, 0.1)]),
            1 if problem.factor(feature).is_finite() && !problem.model.positive => (-endless, -0.1),
            _ => (self.pick(&[-endless, -1e30, -0.2, 0.0]), self.pick(&[endless, 5.0, 0.15, 0.0])),
        }
    }

    /// Any of the settings that `auto` listens to.
    pub fn auto_settings(&mut self, tolerance: f64) -> Settings {
        let mut settings = super::settings(tolerance).seed(self.0.random());
        if self.chance(0.4) {
            settings = settings.block_size(self.pick(&[1, 2, 5, 16, 1000]));
        }
        if self.chance(0.4) {
            settings = settings.gram_limit(self.pick(&[0, 0, 2000]));
        }
        settings.memory(self.pick(&[0, 10, 10]))
    }

    /// A reference method that suits the loss, with any of its settings.
    pub fn reference_settings(&mut self, loss: Loss, tolerance: f64) -> Settings {
        let samplings = [Sampling::Uniform, Sampling::Permutation, Sampling::Lipschitz];
        // Without L_i there is neither `rbcd` nor sampling by it.
        let (method, sampling) = match loss {
            Loss::Poisson => (self.pick(&[Method::Rnbpg, Method::RbcdLs]), &samplings[..2]),
            _ => (self.pick(&REFERENCE_METHODS), &samplings[..]),
        };
        use FirstCurvature::{AlongStep, HalfOfLast, Lipschitz, PreviousStep};
        super::settings(tolerance)
            .seed(self.0.random())
            .method(method)
            .sampling(self.pick(sampling))
            .block_size(self.pick(&[1, 1, 3, 8, 1000]))
            .first_curvature(self.pick(&[AlongStep, PreviousStep, Lipschitz, HalfOfLast]))
            .memory(self.pick(&[0, 3, 10]))
            .growth(self.pick(&[1.1, 2.0]))
    }
}
