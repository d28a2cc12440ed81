//! The SVM's dual: least squares whose columns are the samples, with √λ w as the residual.

use super::Sweepable;
use super::blockwise::WithRidge;
use super::{Iterate, LinearModel, LinearProblem, Pacing, Problem, Subproblem};
use crate::certify::{Certificate, Estimate, Exact, Tolerance};
use crate::constants::{DUAL_MARGIN, LOSS_COST};
use crate::error::Result;
use crate::kernel::dot;
use crate::loss::{Rows, SeparableDatafit, Squared};
use crate::matrix::{Design, Matrix};
use crate::parallel::Ranks;
use crate::penalty::{SampleDual, SampleTerm, Structure};
use crate::tune::Meter;

pub(crate) struct SvmDual<'a> {
    model: LinearModel<'a>,
    /// By sample, the curvature of Ψ, which the paper counts as part of f.
    ridge: Vec<f64>,
    /// f's gradient, which is each sample's margin y wᵀx, and whether it is that of the residual.
    margins: Vec<f64>,
    has_margins: bool,
    /// The processes that hold other samples. The residual is the sum of all their parts.
    pub owners: Ranks,
    /// Ψ at the samples that were left out of this problem, and whose scores are its offset.
    outside: f64,
}

impl<'a> SvmDual<'a> {
    /// Takes the result of [`LinearModel::new`].
    pub fn new((model, margins): (LinearModel<'a>, Vec<f64>), ridge: Vec<f64>) -> Self {
        Self { model, ridge, margins, has_margins: true, owners: Ranks::default(), outside: 0.0 }
    }

    /// The problem in the samples of `matrix` alone, at their `x` and with these `squares`. All
    /// must be the same on all processes, and `objective` is F less those samples' Ψ.
    pub fn restricted<'m>(
        &self,
        matrix: Matrix<'m>,
        [x, squares]: [Vec<f64>; 2],
        objective: f64,
    ) -> Result<SvmDual<'m>> {
        let LinearModel { design: whole, rows, point, .. } = &self.model;
        let (ranks, team) = (&whole.ranks, whole.team.twin());
        let mut design = Design::new(matrix, None, team, Ranks::default())?;
        design.peers = if self.owners.count() > 1 { self.owners.clone() } else { ranks.clone() };
        design.squares = squares;
        let (scores, _) = ranks.gather(&point.scores);
        let weights = ranks.any(rows.weights.is_some()).then(|| {
            ranks.gather(&Vec::from_iter((0..whole.rows()).map(|row| rows.weight(row)))).0
        });
        ranks.vouch(Ok(()))?;
        let (rows, datafit) = (Rows { weights, ..Rows::default() }, SeparableDatafit(Squared));
        let mut model = LinearModel::at_zero(design, Box::new(datafit), rows, false)?;
        model.x = x;
        model.find_support();
        let mut offset = scores.clone();
        let undoing = Vec::from_iter(model.support.iter().map(|&i| -model.x[i]));
        model.design.add_shared(&model.support, &undoing, &mut offset);
        model.rows.offset = offset.iter().any(|&entry| entry != 0.0).then_some(offset);
        (model.point.scores, model.scored) = (scores, Some(model.iterate()));
        model.evaluate();
        let margins = vec![0.0; model.x.len()];
        let mut part = SvmDual::new((model, margins), Vec::new());
        part.outside = objective - point.total.value;
        Ok(part)
    }

    /// As `LinearModel::make_fresh`.
    fn make_fresh(&mut self) -> bool {
        let Self { model, owners, .. } = self;
        if owners.count() == 1 {
            return model.make_fresh();
        }
        let is_stale = owners.any(model.scored != Some(model.iterate()));
        if is_stale {
            model.score();
            owners.sum(&mut model.point.scores);
            model.evaluate();
        }
        is_stale
    }

    /// Computes the residual afresh from x, whose support must be known.
    pub fn refresh(&mut self) {
        (self.model.scored, self.has_margins) = (None, false);
        self.make_fresh();
    }

    /// Moves some of this process's samples to new values.
    pub fn move_to(&mut self, samples: &[usize], x: &[f64]) {
        samples.iter().zip(x).for_each(|(&sample, &a)| self.model.x[sample] = a);
        self.model.find_support();
        self.has_margins &= !self.make_fresh();
    }

    /// The samples' margins, as of the last estimate.
    pub fn margins(&self) -> &[f64] {
        &self.margins
    }

    /// Multiplies each sample's column by a factor.
    pub fn rescale(&mut self, factors: &[f64]) {
        self.model.design.rescale(factors);
        self.model.scored.take_if(|point| !point.nonzeros.is_empty());
    }

    /// Brings the margins up to date, and returns the entries read for that.
    fn find_margins(&mut self) -> usize {
        if std::mem::replace(&mut self.has_margins, true) {
            return 0;
        }
        let design = &self.model.design;
        design.dot_all(&self.model.point.loss_gradient, &mut self.margins);
        design.entries_of(&Vec::from_iter(0..design.cols()))
    }

    fn assess_afresh(&mut self, penalty: &dyn Structure) -> Estimate {
        self.has_margins &= !self.make_fresh();
        self.assess(penalty)
    }

    fn assess(&mut self, penalty: &dyn Structure) -> Estimate {
        let penalty = penalty.as_sample_dual().expect("a dual's own penalty");
        let entries = self.find_margins();
        let (LinearModel { design, x, .. }, margins) = (&mut self.model, &self.margins[..]);
        // An empty sample goes straight to Ψ's minimiser.
        for (sample, _) in design.squares.iter().enumerate().filter(|(_, own)| **own <= 0.0) {
            x[sample] = penalty.term(sample).step(x[sample], 0.0, f64::MIN_POSITIVE);
        }
        let (x, squares) = (&x[..], &design.squares[..]);
        let parts = design.team.map(x.len(), LOSS_COST * x.len(), |samples| {
            samples.fold([0.0; 3], |[minimised, gap, violation], sample| {
                let (term, a, margin) = (penalty.term(sample), x[sample], margins[sample]);
                let length = step_length(term, a, margin, squares[sample]);
                [minimised + term.value(a), gap + term.gap(a, margin), violation + length]
            })
        });
        let own = [0, 1, 2].map(|k| parts.iter().map(|part| part[k]).sum());
        let [minimised, gap, violation] = self.owners.total(own);
        let minimised = minimised + self.model.point.total.value + self.outside;
        let objective = gap - minimised;
        let certificate = Certificate {
            minimised,
            is_gap_proven: true,
            // No gap is claimed below the rounding of its own sum.
            gap: Some(if gap.is_nan() { gap } else { gap.max(4.0 * f64::EPSILON * objective) }),
            ..Certificate::of_stationarity(objective, violation, objective.abs())
        };
        Estimate { certificate, entries, ..Estimate::default() }
    }

    /// Lists in the last `estimate` the samples that a working set is chosen from. Steps on single
    /// samples do without that.
    pub fn list_samples(&self, penalty: &SampleDual<'_>, estimate: &mut Estimate) {
        let LinearModel { design, x, .. } = &self.model;
        for (sample, &curvature) in design.squares.iter().enumerate().filter(|(_, own)| **own > 0.0)
        {
            let (term, a) = (penalty.term(sample), x[sample]);
            let length = step_length(term, a, self.margins[sample], curvature);
            estimate.add(sample, length, term.is_at_kink(a));
        }
    }
}

/// L d² for a sample's proximal step d.
#[inline(always)]
fn step_length(term: SampleTerm, a: f64, margin: f64, curvature: f64) -> f64 {
    let step = term.step(a, margin, curvature.max(f64::MIN_POSITIVE)) - a;
    curvature * step * step
}

impl Problem for SvmDual<'_> {
    fn start(&mut self, penalty: &dyn Structure, point: Option<Iterate>) {
        self.model.start(penalty, point);
        if self.owners.count() > 1 {
            self.refresh();
        }
        let is_zero = self.model.support.is_empty() && self.model.rows.offset.is_none();
        self.has_margins = !self.owners.any(!is_zero);
        self.margins.fill(0.0);
    }

    fn iterate(&self) -> Iterate {
        self.model.iterate()
    }

    fn estimate(&mut self, penalty: &dyn Structure) -> Result<Estimate> {
        Ok(self.assess(penalty))
    }

    fn check(
        &mut self,
        penalty: &dyn Structure,
        tolerance: Tolerance,
        _: &mut dyn Meter,
    ) -> Result<Exact> {
        let found = self.assess_afresh(penalty);
        let is_hopeful = found.certificate.stationarity <= 1e-3 * tolerance.relative;
        if tolerance.may_be_met(&found) || !is_hopeful {
            return Ok(Exact::afresh(found));
        }
        // Where the classes are far apart F is tiny, and the rounding of the margins is all of the
        // gap. A slightly longer w clears them, for a quarter of the tolerance.
        let (x, stretch) = (self.model.x.clone(), 1.0 + tolerance.relative.min(1e-5) / 8.0);
        self.model.x.iter_mut().for_each(|a| *a *= stretch);
        penalty.make_feasible(&mut self.model.x);
        let stretched = self.assess_afresh(penalty);
        if tolerance.may_be_met(&stretched) {
            return Ok(Exact::afresh(stretched));
        }
        self.model.x = x;
        Ok(Exact::afresh(self.assess_afresh(penalty)))
    }

    fn threads(&self) -> usize {
        self.model.design.team.size()
    }
}

impl Sweepable for SvmDual<'_> {
    fn sweep(&mut self, steps: &mut dyn FnMut(Subproblem<'_>, &mut [f64])) {
        self.has_margins = false;
        self.model.sweep(|f, x| {
            let Subproblem::LeastSquares(inner) = f else { unreachable!("a dual is quadratic") };
            steps(Subproblem::SvmDual(WithRidge { inner, ridge: &self.ridge, x: x.to_vec() }), x);
        });
    }
}

impl<'a> LinearProblem<'a> for SvmDual<'a> {
    fn model(&self) -> &LinearModel<'a> {
        &self.model
    }

    fn model_mut(&mut self) -> &mut LinearModel<'a> {
        self.has_margins = false;
        &mut self.model
    }

    fn pacing(&self) -> Pacing {
        Pacing { margin: DUAL_MARGIN, is_selective: false }
    }

    fn with_gradient(&mut self, _columns: &[usize]) -> (&mut LinearModel<'a>, &[f64]) {
        self.has_margins = false;
        (&mut self.model, &self.margins)
    }

    /// Without weights on the features, the residual is the scores.
    fn carry_residual(&mut self) {
        if self.model.rows.weights.is_some() {
            return self.refresh();
        }
        let model = self.model_mut();
        let residual = &model.point.loss_gradient;
        model.point.scores.copy_from_slice(residual);
        model.point.total.value = 0.5 * model.design.ranks.total([dot(residual, residual)])[0];
        model.scored = None;
    }
}
