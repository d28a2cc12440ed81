//! Set up once, solve many times.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::data::check_total_weight;
use super::form::{self, Form, Request, Solution};
use super::gram::FromGram;
use super::target::{self, Encoding};
use super::{Data, Fit, Model, Strength, parts};
use crate::error::{Error, Result, check_finite, check_length};
use crate::kernel::fallible::require_memory;
use crate::parallel::Split;
use crate::penalty::Penalty;
use crate::solver::{Budget, Observer, Progress, Report, Settings, Units};
use crate::tune::check_thread_variables;

/// Is called between turns, with a function that reads the fit so far.
pub(super) type Offer<'a> = &'a mut dyn FnMut(&mut dyn FnMut() -> Fit);

/// A model bound to a borrowed matrix.
///
/// It keeps the columns' norms, the Gram matrix, its threads and the last solution, so a solve after
/// a change of target or strength starts warm.
pub struct Solver<'a> {
    pub(super) model: Model,
    pub(super) settings: Settings,
    pub(super) form: Form<'a>,
    /// The form may borrow these rows, and is dropped first.
    pub(super) from_gram: Option<FromGram>,
    pub(super) total_weight: f64,
    pub(super) encoding: Encoding,
    pub(super) shape: (usize, usize),
    pub(super) weights: Option<Vec<f64>>,
    /// Time spent on preparation that no report has counted yet.
    pub(super) uncounted: Duration,
    /// The solves that a path will ask for after the next.
    pub(super) later_solves: usize,
}

impl Model {
    /// Fits the model once. [`Solver`] offers warm starts, paths and an observer.
    ///
    /// # Errors
    /// As [`Solver::new`] and [`Solver::solve`].
    pub fn fit(&self, data: Data<'_>, settings: &Settings) -> Result<Fit> {
        Solver::new(data, self, settings)?.solve()
    }
}

impl<'a> Solver<'a> {
    /// Checks the input, and reads the matrix once.
    ///
    /// # Errors
    /// If sizes disagree, a number is not finite or out of range, or the model is not supported.
    pub fn new(data: Data<'a>, model: &Model, settings: &Settings) -> Result<Self> {
        Self::with_target(data, data.target, model, settings)
    }

    /// [`Self::new`] with another `target` of the same length, which need not outlive the call.
    pub(super) fn with_target(
        data: Data<'a>,
        target: &[f64],
        model: &Model,
        settings: &Settings,
    ) -> Result<Self> {
        settings.ranks.vouch(Self::prepare(data, target, model, settings))
    }

    fn prepare(data: Data<'a>, target: &[f64], model: &Model, settings: &Settings) -> Result<Self> {
        let (started, shape) = (Instant::now(), (data.matrix.rows(), data.matrix.cols()));
        let (ranks, rows) = (&settings.ranks, settings.ranks.along(Split::Rows));
        ranks.agree(
            settings.validate().and(check_thread_variables()).and(data.validate_part(ranks)),
        )?;
        ranks.agree(model.validate(shape.1).and(data.check_parts_for(model.loss)))?;
        parts::compare(data, model, settings)?;
        ranks.agree(require_memory("the solver", form::memory_needed(data, model, settings)))?;
        let weight = data.weights.map_or(shape.0 as f64, |weights| weights.iter().sum());
        let [total_weight] = rows.total([weight]);
        check_total_weight(total_weight, data.weights)?;
        let (target, mut encoding) =
            target::encode(model, &target[..shape.0], data.weights, &rows)?;
        let work = super::form::pass_work(data, model);
        let mut settings = settings.clone().with_threads_for(work);
        let form = Form::new(data, model, &settings, target)?;
        encoding.constant += form.least_loss();
        settings.note_team(form.design().team.size(), work);
        Ok(Self {
            model: model.clone(),
            settings,
            form,
            from_gram: None,
            total_weight,
            encoding,
            shape,
            weights: data.weights.map(<[f64]>::to_vec),
            uncounted: started.elapsed(),
            later_solves: 0,
        })
    }

    /// The scores in a row: the number of targets, or of classes under the multinomial loss, or else 1.
    pub fn outputs(&self) -> usize {
        self.form.outputs()
    }

    /// Changes the penalty's strength.
    ///
    /// # Errors
    /// If it is negative or not finite, or a ratio where the penalty has none.
    pub fn set_strength(&mut self, strength: Strength) -> Result<()> {
        self.settings.ranks.agree(self.model.check_strength(strength))?;
        self.settings.ranks.require_same(&[("the strength", &strength)])?;
        self.from_gram.iter().try_for_each(|rows| rows.check_strength(strength))?;
        self.model.strength = strength;
        Ok(())
    }

    /// Changes the target.
    ///
    /// # Errors
    /// If it has the wrong length or does not suit the loss, or the solver was made from a Gram
    /// matrix, for the Cox loss or for several scores. The old target then stays.
    pub fn set_target(&mut self, target: &[f64]) -> Result<()> {
        if self.from_gram.is_some() {
            return Err(Error::Unsupported("a new target with a Gram matrix".into()));
        } else if self.model.loss.is_survival() || self.outputs() > 1 {
            let cause = "a new target with the Cox loss, the multinomial loss or several targets";
            return Err(Error::Unsupported(cause.into()));
        }
        let (ranks, rows) = (&self.settings.ranks, self.settings.ranks.along(Split::Rows));
        ranks.agree(check_finite("the target", self.shape.0, target))?;
        ranks.along(Split::Columns).require_same(&[("the target", &target)])?;
        self.form.survive_fork();
        let (target, encoding) =
            ranks.vouch(target::encode(&self.model, target, self.weights.as_deref(), &rows))?;
        match &mut self.form {
            Form::Primal(form) => ranks.vouch(form.set_target(&self.model, target))?,
            Form::Dual(form) => form.set_target(target),
            Form::Joint(_) => unreachable!("it has several scores"),
        }
        self.encoding = encoding;
        ranks.vouch(Ok(()))
    }

    /// Sets the point x⁰ that the next solve starts from, such as an earlier [`Fit`]'s. An SVM that
    /// is solved in its dual starts from `dual`, or from zero without it. With several scores, the
    /// intercepts are fitted to the coefficients.
    ///
    /// # Errors
    /// If a length is wrong or a number is not finite.
    pub fn warm_start(
        &mut self,
        coefficients: &[f64],
        intercept: f64,
        dual: Option<&[f64]>,
    ) -> Result<()> {
        self.start_from(coefficients, &[intercept], dual)
    }

    /// [`Self::warm_start`], perhaps with an intercept for each score.
    pub(super) fn start_from(
        &mut self,
        coefficients: &[f64],
        intercepts: &[f64],
        dual: Option<&[f64]>,
    ) -> Result<()> {
        let outputs = self.outputs();
        let check_dual = |dual| check_finite("the starting dual variables", self.shape.0, dual);
        let ranks = &self.settings.ranks;
        ranks.agree(
            check_finite("the starting coefficients", self.shape.1 * outputs, coefficients)
                .and(check_finite("the starting intercept", intercepts.len(), intercepts))
                .and(dual.map_or(Ok(()), check_dual)),
        )?;
        let name = "the starting point";
        ranks.along(Split::Rows).require_same(&[(name, &(coefficients, intercepts))])?;
        ranks.along(Split::Columns).require_same(&[(name, &dual)])?;
        match &mut self.form {
            Form::Primal(form) => form.write(coefficients, intercepts[0], dual),
            Form::Joint(form) => {
                form.write(coefficients, (intercepts.len() == outputs).then_some(intercepts))
            }
            Form::Dual(form) => form.write(dual),
        }
        ranks.vouch(Ok(()))
    }

    /// Solves from the last solution, or from zero at first.
    ///
    /// # Errors
    /// If the settings' blocks do not suit the model. Stopping early is no error; see the status.
    pub fn solve(&mut self) -> Result<Fit> {
        self.solve_observed(|_| ControlFlow::Continue(()))
    }

    /// [`Self::solve`], calling `observer` on this thread many times a second. It cancels by
    /// returning `Break`.
    ///
    /// # Errors
    /// As [`Self::solve`].
    pub fn solve_observed(
        &mut self,
        mut observer: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Fit> {
        self.run(None, &mut observer, None)
    }

    /// Minimises the sum of the model's losses plus `penalty`, in place of the model's own penalty,
    /// factors and bounds. It sees standardised coefficients if the model standardises.
    ///
    /// # Errors
    /// As [`Self::solve`]; also for an SVM, a loss with a kink, several scores, and an intercept
    /// under a reference method with a loss other than the squared one.
    pub fn solve_with_penalty(
        &mut self,
        penalty: &dyn Penalty,
        mut observer: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Fit> {
        if !matches!(&self.form, Form::Primal(primal) if !primal.has_constant)
            || self.model.bounds.is_some()
            || self.model.loss.has_kink()
        {
            let cause = "a custom penalty with bounds, the dual SVM, a loss that has a kink, several \
                scores or an intercept that is a coordinate";
            return Err(Error::Unsupported(cause.into()));
        }
        let dimension = penalty.groups().map_or(self.shape.1, |groups| groups.dimension());
        self.settings.ranks.agree(check_length("the penalty's groups", self.shape.1, dimension))?;
        self.run(Some(penalty), &mut observer, None)
    }

    pub(super) fn run(
        &mut self,
        custom: Option<&dyn Penalty>,
        observer: Observer<'_>,
        offer: Option<Offer<'_>>,
    ) -> Result<Fit> {
        let fit = self.attempt(custom, observer, offer);
        self.settings.ranks.vouch(fit)
    }

    fn attempt(
        &mut self,
        custom: Option<&dyn Penalty>,
        observer: Observer<'_>,
        mut offer: Option<Offer<'_>>,
    ) -> Result<Fit> {
        self.settings.ranks.agree(Ok(()))?;
        self.form.survive_fork();
        let (strength, interruption) = match self.model.strength {
            _ if custom.is_some() => (Strength::Lambda(1.0), None),
            Strength::Ratio(ratio) => {
                let (zeroing, stop) = self.zeroing_strength(1.0, observer)?;
                (Strength::Lambda(ratio * zeroing), stop)
            }
            given => (given, None),
        };
        let (now, divisor) = (Instant::now(), self.divisor(strength));
        let started = now.checked_sub(std::mem::take(&mut self.uncounted)).unwrap_or(now);
        let Self { ref model, encoding, .. } = *self;
        let fit = |Solution { coefficients, intercepts, labels, baselines, dual },
                   mut report: Report| {
            report.seconds = started.elapsed().as_secs_f64();
            let (intercept, classes) = (intercepts[0], encoding.classes);
            Fit {
                coefficients,
                intercept,
                intercepts,
                labels,
                baselines,
                dual,
                classes,
                strength,
                report,
            }
        };
        let mut interim = offer.as_mut().map(|offer| {
            |read: &dyn Fn() -> Solution, report: Report| offer(&mut || fit(read(), report.clone()))
        });
        let units = Units { divisor, shift: encoding.constant };
        let budget = &mut Budget::new(&self.settings, observer, units, started);
        budget.stop = interruption;
        let (lambda, solves_to_come) =
            (strength.value(), 1 + std::mem::take(&mut self.later_solves));
        let request = Request { model, lambda, multiplier: divisor, custom, solves_to_come };
        let (solution, mut report) =
            self.form.solve(request, budget, interim.as_mut().map(|interim| interim as _))?;
        if !report.objective.is_finite() {
            self.form.reset()?;
            return Err(Error::NotFinite(
                "the objective, at this starting point or strength,".into(),
            ));
        }
        report.status = interruption.unwrap_or(report.status);
        let mut fit = fit(solution, report);
        self.from_gram.iter().for_each(|rows| rows.widen(&mut fit, divisor));
        Ok(fit)
    }

    /// The names of the shortcuts that have run, for tests. The names may change in any release.
    #[doc(hidden)]
    pub fn shortcuts(&self) -> Vec<&'static str> {
        self.form.design().shortcuts.list()
    }

    /// How many coordinates the steps choose from: features or, in the dual SVM, samples.
    pub(crate) fn coordinates(&self) -> usize {
        self.form.design().cols()
    }

    /// What the sum of the losses is divided by in this spelling.
    pub(super) fn divisor(&self, strength: Strength) -> f64 {
        if matches!(strength, Strength::Alpha(_)) { self.total_weight } else { 1.0 }
    }
}
