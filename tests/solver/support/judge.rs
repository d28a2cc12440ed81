//! The optimality conditions.

use rnbpg::{Fit, Loss, Regularizer, Status};

use super::Problem;
use super::problem::Group;

impl Problem {
    /// Asserts that the fit is within its bounds, and reports its own objective.
    #[track_caller]
    pub fn assert_honest(&self, fit: &Fit) {
        for (j, x) in fit.coefficients.iter().enumerate() {
            let (lower, upper) = self.range(j % self.a.ncols());
            assert!((lower..=upper).contains(x), "coefficient {j} is {x}: {self}");
        }
        assert!(self.model.intercept || fit.intercept == 0.0, "an intercept: {self}");
        let (objective, reported) = (self.objective(fit), fit.report.objective);
        let is_same = (objective - reported).abs() <= 1e-8 * self.size(fit);
        assert!(is_same, "the objective is {objective}, not {reported}: {self}");
    }

    /// Asserts that the fit has converged, and that the judge cannot lower F by `tolerance` of it.
    #[track_caller]
    pub fn assert_solved(&self, fit: &Fit, tolerance: f64) {
        assert_eq!(fit.report.status, Status::Converged, "{self}: {:?}", fit.report);
        self.assert_honest(fit);
        let left = match self.model.loss {
            Loss::Hinge if self.is_svm() && self.is_plain_svm() => {
                self.objective(fit) - self.dual_objective(fit)
            }
            _ if self.needs_search() => self.gain_by_search(fit),
            _ => self.best_single_gain(fit),
        };
        let share = left / self.size(fit);
        assert!(share <= tolerance + 1e-13, "{share:e} of F is left: {self}: {:?}", fit.report);
    }

    /// Asserts that the fit's gap covers its distance from `best`, which is any other point.
    #[track_caller]
    pub fn assert_gap_holds(&self, fit: &Fit, best: &Fit) {
        let (excess, gap) = (self.objective(fit) - self.objective(best), fit.report.gap.unwrap());
        let holds = excess <= gap + 1e-13 * self.size(fit);
        assert!(holds, "F is {excess:e} too high for its gap: {self}: {:?}", fit.report);
    }

    /// The size of F's terms, or what rounding leaves of F(0) if that is more.
    fn size(&self, fit: &Fit) -> f64 {
        let sum = |fit: &Fit| match self.needs_search() {
            true => self.total_loss(fit).abs(),
            false => self.losses(fit).iter().map(|row| row.0.abs()).sum::<f64>(),
        };
        let mut origin = fit.clone();
        origin.coefficients.fill(0.0);
        origin.intercept = 0.0;
        let losses = sum(fit).max(1e-9 * sum(&origin)) / self.divisor(fit);
        self.objective(fit).abs().max(losses).max(f64::MIN_POSITIVE)
    }

    /// Whether [`Self::dual_objective`] is this problem's.
    fn is_plain_svm(&self) -> bool {
        let is_bounded = self.model.positive || self.model.bounds.is_some();
        !is_bounded && self.offset.is_none() && (0..self.a.ncols()).all(|j| self.factor(j) > 0.0)
    }

    /// The SVM's dual objective at the fit's dual variables, which bounds F* from below.
    pub fn dual_objective(&self, fit: &Fit) -> f64 {
        let (dual, signs) = (fit.dual.as_ref().unwrap(), self.responses());
        let (smoothing, cap) = match self.model.loss {
            Loss::SmoothedHinge { smoothing } => (smoothing, 1.0),
            Loss::SquaredHinge => (0.5, f64::INFINITY),
            _ => (0.0, 1.0),
        };
        let mut sum = 0.0;
        for (i, &a) in dual.iter().enumerate().filter(|(_, a)| **a != 0.0) {
            assert!(a > 0.0 && a <= cap * self.weight(i), "dual variable {i} is {a}: {self}");
            sum += a - smoothing * a * a / (2.0 * self.weight(i));
        }
        let lambda = fit.strength.value() * self.divisor(fit);
        let along = |column: &dyn Fn(usize) -> f64| {
            (0..dual.len()).map(|i| dual[i] * signs[i] * column(i)).sum::<f64>().powi(2) / lambda
        };
        for (j, unit) in self.units().into_iter().enumerate() {
            sum -= 0.5 * along(&|i| self.a[(i, j)] / unit) / self.factor(j);
        }
        (sum - 0.5 * along(&|_| f64::from(self.model.intercept))) / self.divisor(fit)
    }

    /// The most that F is sure to fall by if one group, or the intercept, moves to the minimiser of
    /// a parabola above the loss plus the penalty. It is zero just at a stationary point.
    fn best_single_gain(&self, fit: &Fit) -> f64 {
        let slopes: Vec<f64> = self.losses(fit).iter().map(|row| row.1).collect();
        let (units, bend, weight) = (self.units(), self.loss_curvature(fit), self.total_weight());
        let lambda = fit.strength.value();
        let ridge = if self.is_svm() { lambda * self.divisor(fit) } else { 0.0 };
        let pull = slopes.iter().sum::<f64>() + ridge * fit.intercept;
        let mut best =
            0.5 * f64::from(self.model.intercept) * pull * pull / (bend * weight + ridge);
        // A free intercept moves along, so that the column is centred. Whether a nonconvex penalty
        // then lets it jump is not promised.
        let is_centred = self.model.intercept && !self.is_svm() && self.shares().is_some();
        for group in self.groups(fit) {
            let (mut x, mut gradient, mut curvature) = (Vec::new(), Vec::new(), 0.0);
            for &j in &group.members {
                let (mean, spread) = self.moments(j);
                let centre = if is_centred { mean } else { 0.0 };
                let terms = self.a.col_as_slice(j).iter().zip(&slopes);
                gradient.push(terms.map(|(a, slope)| (a - centre) * slope).sum::<f64>() / units[j]);
                curvature += bend * (spread + weight * (mean - centre).powi(2)) / units[j].powi(2);
                x.push(fit.coefficients[j] * units[j]);
            }
            let curvature = if curvature > 0.0 { curvature } else { 1.0 };
            let point: Vec<f64> = x.iter().zip(&gradient).map(|(x, g)| x - g / curvature).collect();
            for to in self.candidates(&group, &units, lambda, curvature, &point) {
                let steps = to.iter().zip(&x).map(|(to, x)| to - x).zip(&gradient);
                let smooth: f64 = steps.map(|(d, g)| (g + 0.5 * curvature * d) * d).sum();
                let smooth = smooth + self.excess_curvature(&group, &units, &x, &to) * curvature;
                let [before, after] =
                    [&x, &to].map(|x| self.penalty(group.factor, lambda, x, x.len()));
                best = best.max(before - after - smooth);
            }
        }
        best / self.divisor(fit)
    }

    /// What a long step adds to the parabola, for each unit of curvature, where that is local.
    fn excess_curvature(&self, group: &Group, units: &[f64], x: &[f64], to: &[f64]) -> f64 {
        if self.model.loss != Loss::Poisson {
            return 0.0;
        }
        let steps = || x.iter().zip(to).map(|(x, to)| (to - x).abs());
        let widths = group.members.iter().map(|&j| 2.0 * self.a.col(j).norm_max() / units[j]);
        let reach: f64 = steps().zip(widths).map(|(step, width)| step * width).sum();
        0.5 * reach.exp_m1() * steps().map(|step| step * step).sum::<f64>()
    }

    /// Poisson's has no bound, so this one holds near the fit.
    fn loss_curvature(&self, fit: &Fit) -> f64 {
        match self.model.loss {
            Loss::Logistic => 0.25,
            Loss::SquaredHinge => 2.0,
            Loss::SmoothedHinge { smoothing } => 1.0 / smoothing,
            Loss::Poisson => {
                let scores = self.scores(fit).into_iter().enumerate();
                let counted = scores.filter(|&(i, _)| self.weight(i) > 0.0);
                1.1 * counted.fold(f64::MIN, |most, (_, z)| most.max(z)).exp()
            }
            _ => 1.0,
        }
    }

    /// Feasible points, one of which minimises curvature/2 ‖s − point‖² plus the group's penalty.
    fn candidates(
        &self,
        group: &Group,
        units: &[f64],
        lambda: f64,
        curvature: f64,
        point: &[f64],
    ) -> Vec<Vec<f64>> {
        if group.factor.is_infinite() {
            return Vec::new();
        }
        let feasible = |k: usize, s: f64| {
            let j = group.members[k];
            s.clamp(self.range(j).0 * units[j], self.range(j).1 * units[j])
        };
        let (step, p) = (group.factor / curvature, point[0]);
        let soft = |p: f64, by: f64| p.signum() * (p.abs() - by).max(0.0);
        let singles = match (&self.model.regularizer, self.shares()) {
            (_, Some((l1, l2))) if self.group_labels().is_some() => {
                let shrunk = |(k, &p): (usize, &f64)| feasible(k, soft(p, step * lambda * l1));
                let s: Vec<f64> = point.iter().enumerate().map(shrunk).collect();
                let length = s.iter().map(|s| s * s).sum::<f64>().sqrt();
                let kept = (1.0 - step * lambda * l2 * (s.len() as f64).sqrt() / length).max(0.0);
                return vec![s.iter().map(|s| s * kept).collect()];
            }
            (_, Some((l1, l2))) => vec![soft(p, step * lambda * l1) / (1.0 + step * lambda * l2)],
            (&Regularizer::Mcp { gamma }, _) => {
                vec![0.0, p, soft(p, step * lambda) / (1.0 - step / gamma)]
            }
            (&Regularizer::Scad { gamma }, _) => {
                let bend = step / (gamma - 1.0);
                vec![0.0, p, soft(p, step * lambda), soft(p, bend * gamma * lambda) / (1.0 - bend)]
            }
            _ => vec![0.0, p],
        };
        singles.into_iter().filter(|s| s.is_finite()).map(|s| vec![feasible(0, s)]).collect()
    }
}
