//! Cross-validation. A fold has a copy of its rows if that is small, and is otherwise a set of zero
//! weights on the one matrix. Tall least squares reads that once, for each fold's moments.

mod course;
mod refill;
mod side;

use crate::parallel::Ranks;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;

use super::trainer::classes_for;
use super::{
    Advance, Checkpoints, Classes, Data, Grid, Imputation, Measure, Model, Trainer, Validation,
    form,
};
use crate::constants::COPY_BYTES;
use crate::error::{Error, Result, check_length, require};
use crate::kernel::fallible::require_memory;
use crate::matrix::Compressed;
use crate::parallel::{Split, Team, ThreadLimit, Threads, supervise};
use crate::solver::{Budget, Progress, Settings, Status, Units};
use course::Run;
use refill::Refill;

/// How to split the rows and judge the fits.
#[derive(Clone, Debug)]
#[must_use]
pub struct CrossValidation {
    folds: usize,
    assignment: Option<Vec<usize>>,
    measure: Option<Measure>,
    checkpoints: Option<Arc<dyn Checkpoints>>,
    fits_all_rows: bool,
    imputation: Option<Imputation>,
    gaps: Vec<(usize, usize)>,
}

impl CrossValidation {
    /// So many folds, shuffled by the settings' seed. Each class, and the Cox loss's events, are
    /// spread evenly over them.
    pub fn new(folds: usize) -> Self {
        Self {
            folds,
            assignment: None,
            measure: None,
            checkpoints: None,
            fits_all_rows: true,
            imputation: None,
            gaps: Vec::new(),
        }
    }

    /// Your own folds: for each row, the one that holds it out, counted from 0.
    pub fn assigned(assignment: Vec<usize>) -> Self {
        let folds = assignment.iter().max().map_or(0, |last| last.saturating_add(1));
        Self { assignment: Some(assignment), ..Self::new(folds) }
    }

    /// What to judge by. Default: [`Measure::usual_for`] the loss.
    pub fn measure(self, measure: Measure) -> Self {
        Self { measure: Some(measure), ..self }
    }

    /// Has the fits start from what `store` holds, and keep it up to date. Default: none.
    pub fn checkpoints(self, store: Option<Arc<dyn Checkpoints>>) -> Self {
        Self { checkpoints: store, ..self }
    }

    /// Has each fold fill the `gaps`, the rows and columns of the matrix's entries that were imputed,
    /// from its own training rows. A fold then works on a copy of the matrix. The path on all rows
    /// takes the entries as they are. Default: no gaps.
    pub fn impute(self, imputation: Imputation, gaps: Vec<(usize, usize)>) -> Self {
        Self { imputation: Some(imputation), gaps, ..self }
    }

    /// Leaves out the path on all rows, so that [`Validation::path`] is empty.
    pub fn errors_only(self) -> Self {
        Self { fits_all_rows: false, ..self }
    }

    /// Fits the path to all rows, and to all but each fold, on the settings' threads.
    ///
    /// Scaling is learnt within each fold. Its weights are raised to the sum of all rows' weights, so
    /// a strength means the same for each sample as in the whole, in either spelling. The time limit
    /// covers the whole run. `observer` is called on this thread alone, and cancels by `Break`.
    ///
    /// # Errors
    /// If a fold is empty or holds all of a class, and as [`Trainer::new`] and [`Trainer::path`].
    pub fn run(
        &self,
        data: Data<'_>,
        classes: Option<&Classes>,
        model: &Model,
        settings: &Settings,
        grid: &Grid,
        mut observer: impl FnMut(&Advance) -> ControlFlow<()>,
    ) -> Result<Validation> {
        let (started, ranks) = (Instant::now(), &settings.ranks);
        let classes = classes_for(data, classes, model, ranks)?;
        let classes = classes.as_ref();
        let measure = self.measure.unwrap_or(Measure::usual_for(model.loss));
        ranks.agree(measure.check(model.loss).and(settings.validate()))?;
        ranks.agree(require_memory("the folds", data.matrix.rows().saturating_mul(64)))?;
        let (folds, assignment) = ranks.vouch(self.assign(data, classes, settings))?;
        let held_out =
            ranks.vouch(held_out_weights(data, classes, (folds, &assignment), settings))?;

        if model.loss.is_survival() {
            ranks.vouch(require_events(data, (folds, &assignment), ranks))?;
        }
        ranks.require_same(&[("the imputation", &self.imputation)])?;
        let refill = self.imputation.map_or(Ok(None), |imputation| {
            Refill::new(data.matrix, (imputation, &self.gaps), (folds, &assignment), ranks)
        });
        let refill = ranks.vouch(refill)?;
        // The dual SVM's columns are the samples.
        let is_dual = form::is_dual(data, model, settings);
        let turn = |matrix| if is_dual { crate::Matrix::transpose(matrix) } else { matrix };
        let copy = ranks.agree(Compressed::if_needed(turn(data.matrix), &Team::new(1)))?;
        let matrix = copy.as_ref().map_or(data.matrix, |copy| turn(copy.view()));
        let data = Data { matrix, ..data };
        let mut first = Trainer::new(data, classes, model, settings)?;
        let strengths = first.find_strengths(grid, &mut observer)?;
        let whole = self.fits_all_rows.then_some(None);
        let jobs = Vec::from_iter(whole.into_iter().chain((0..folds).map(Some)));
        let total = jobs.len() * strengths.len();
        let mut watch = |_: &Progress| observer(&Advance { finished: 0, total, current: None });
        let mut budget = Budget::new(settings, &mut watch, Units::PLAIN, started);
        budget.stop = first.interruption;
        let moments = match &first.solver.form {
            form::Form::Primal(form) if measure != Measure::AbsoluteError && refill.is_none() => {
                form.fold_moments((folds, &assignment), total, &mut budget)
            }
            _ => None,
        };
        let was_cancelled = budget.stop == Some(Status::Cancelled);
        drop(first);

        // Processes must meet in the same order, so they take their fits one at a time.
        let threads = settings.granted_threads();
        let workers = if ranks.split().is_some() { 1 } else { threads.count.min(jobs.len()) };
        let each = threads.within(Threads::new(threads.count / workers, ThreadLimit::Folds));
        // Processes must agree on the rows, and a checkpoint's dual variables are those of all rows.
        let may_copy = ranks.split().is_none() && self.checkpoints.is_none();
        let room = COPY_BYTES.max(data.matrix.entries() * data.matrix.entry_bytes().0 / 4);
        let run = Run {
            room: if may_copy { room / workers } else { 0 },
            data,
            classes,
            model,
            settings: settings.clone().with_threads(each),
            strengths: &strengths,
            assignment: &assignment,
            held_out: &held_out,
            moments,
            refill,
            measure,
            checkpoints: self.checkpoints.clone(),
            started,
            finished: AtomicUsize::new(0),
        };
        let mut courses = supervise(
            jobs.len(),
            workers,
            |job, poll| match was_cancelled {
                true => run.course(jobs[job], &mut || ControlFlow::Break(())),
                false => run.course(jobs[job], poll),
            },
            || {
                observer(&Advance {
                    finished: run.finished.load(Relaxed).min(total),
                    total,
                    current: None,
                })
            },
        )?;
        ranks.vouch(Ok(()))?;
        let path = whole.map_or(Vec::new(), |_| courses.remove(0).path);
        let (fold_errors, fold_statuses) =
            courses.into_iter().map(|course| (course.errors, course.statuses)).unzip();
        let mut validation = Validation {
            measure,
            strengths,
            path,
            assignment,
            fold_errors,
            fold_statuses,
            errors: Vec::new(),
            standard_errors: Vec::new(),
        };
        let most = if self.fits_all_rows { validation.path.len() } else { usize::MAX };
        validation.summarise(&held_out, most);
        Ok(validation)
    }

    /// Deals the shuffled rows out class by class. Rows of no weight come last, to no effect. The
    /// folds, whose number comes first, do not depend on how processes share the rows.
    fn assign(
        &self,
        data: Data<'_>,
        classes: Option<&Classes>,
        settings: &Settings,
    ) -> Result<(usize, Vec<usize>)> {
        let (rows, ranks) = (data.matrix.rows(), settings.ranks.along(Split::Rows));
        let plan = (self.assignment.is_none().then_some(self.folds), self.measure, settings.seed);
        settings.ranks.require_same(&[("the folds, their seed and the measure", &plan)])?;
        settings.ranks.along(Split::Columns).require_same(&[("the folds", &self.assignment)])?;
        let folds = ranks.largest(self.folds as f64) as usize;
        let counted = (0..rows).filter(|&row| data.weight(row) > 0.0).count();
        let [counted] = ranks.total([counted as f64]);
        let wanted = format!("from 2 to the {counted} rows that have weight");
        let is_possible = (2..=counted as usize).contains(&folds);
        require(is_possible, "the number of folds", &wanted, folds)?;
        if let Some(given) = &self.assignment {
            settings.ranks.agree(check_length("the rows' folds", rows, given.len()))?;
            return Ok((folds, given.clone()));
        }
        let class = |row: usize| classes.and_then(|classes| classes.position(data.target[row]));
        let kind = |row| match data.weight(row) {
            0.0 => f64::MAX,
            _ => class(row).unwrap_or(usize::from(!data.has_event(row))) as f64,
        };
        let (kinds, own) = ranks.gather(&Vec::from_iter((0..rows).map(kind)));
        let (mut order, mut assignment) = (Vec::from_iter(0..kinds.len()), vec![0; kinds.len()]);
        order.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(settings.seed.unwrap_or(0)));
        order.sort_by(|&a, &b| kinds[a].total_cmp(&kinds[b]));
        order.into_iter().enumerate().for_each(|(turn, row)| assignment[row] = turn % folds);
        Ok((folds, assignment[own].to_vec()))
    }
}

/// The weight that each fold holds out, once it is clear that each can be fitted and judged.
fn held_out_weights(
    data: Data<'_>,
    classes: Option<&Classes>,
    (folds, assignment): (usize, &[usize]),
    settings: &Settings,
) -> Result<Vec<f64>> {
    let kinds = classes.map_or(1, Classes::count);
    let mut weights = vec![0.0; folds * kinds];
    for (row, &fold) in assignment.iter().enumerate() {
        let class = classes.and_then(|classes| classes.position(data.target[row]));
        weights[fold * kinds + class.unwrap_or(0)] += data.weight(row);
    }
    settings.ranks.along(Split::Rows).sum(&mut weights);
    let totals: Vec<f64> = weights.chunks(kinds).map(|fold| fold.iter().sum()).collect();
    if totals.contains(&0.0) {
        let reason = "must each hold a row whose weight is above zero".into();
        return Err(Error::Setting { name: "the folds", reason });
    }
    let spread = |class| weights.chunks(kinds).filter(|fold| fold[class] > 0.0).count();
    match classes.zip((0..kinds).find(|&class| spread(class) < 2)) {
        Some((classes, class)) => Err(Error::Target(format!(
            "class {:?} has too few rows to cross-validate: two folds must hold one",
            classes.name(class)
        ))),
        None => Ok(totals),
    }
}

/// A fold's partial likelihood says nothing without an event.
fn require_events(
    data: Data<'_>,
    (folds, assignment): (usize, &[usize]),
    ranks: &Ranks,
) -> Result<()> {
    let mut events = vec![0.0; folds];
    for (row, &fold) in assignment.iter().enumerate().filter(|&(row, _)| data.has_event(row)) {
        events[fold] += data.weight(row);
    }
    ranks.sum(&mut events);
    match events.contains(&0.0) {
        true => Err(Error::Target(format!(
            "it has too few events for each of {folds} folds to hold one"
        ))),
        false => Ok(()),
    }
}
