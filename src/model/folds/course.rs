//! One path of a cross-validation: on all rows, or on all but a fold's.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use super::refill::Refill;
use super::side::Side;
use crate::error::Result;
use crate::linalg::{Moments, Surrogate};
use crate::model::path::Pathwise;
use crate::model::{Checkpoints, Classes, Data, Measure, Model, Strength, Trained, Trainer, parts};
use crate::parallel::Team;
use crate::solver::{Settings, Status};
use crate::tune::Unmetered;

type Poll<'a> = &'a mut dyn FnMut() -> ControlFlow<()>;

/// What all the paths of one cross-validation share.
pub(super) struct Run<'a> {
    pub data: Data<'a>,
    pub classes: Option<&'a Classes>,
    pub model: &'a Model,
    pub settings: Settings,
    pub strengths: &'a [Strength],
    pub assignment: &'a [usize],
    /// By fold, its weight, and its moments if those are to be used.
    pub held_out: &'a [f64],
    pub moments: Option<Vec<Moments>>,
    pub refill: Option<Refill<'a>>,
    /// The bytes that each fold may take for copies of its rows.
    pub room: usize,
    pub measure: Measure,
    pub checkpoints: Option<Arc<dyn Checkpoints>>,
    pub started: Instant,
    pub finished: AtomicUsize,
}

/// One path: the fits if it is of all rows, and the errors if it is a fold's.
#[derive(Default)]
pub(super) struct Course {
    pub path: Vec<Trained>,
    pub errors: Vec<f64>,
    pub statuses: Vec<Status>,
}

impl Run<'_> {
    pub fn course(&self, fold: Option<usize>, poll: Poll<'_>) -> Result<Course> {
        // The fit to all rows always starts, so that there is some model to return.
        let is_late = self.settings.time_limit.is_some_and(|all| self.started.elapsed() >= all);
        let unbegun = |status| Ok(Course { statuses: vec![status], ..Course::default() });
        match self.settings.ranks.total([poll().is_break(), is_late].map(f64::from)) {
            [0.0, 0.0] => {}
            _ if fold.is_none() => {}
            [0.0, _] => return unbegun(Status::TimeLimit),
            _ => return unbegun(Status::Cancelled),
        }
        if let Some((training, testing)) = self.surrogates(fold) {
            let testing = testing.as_ref().map(data_of);
            // Whatever the moments cannot settle is left to the rows.
            let course = self.follow(fold, (data_of(&training), testing), poll).unwrap_or_default();
            match course.statuses.last() {
                Some(Status::TimeLimit | Status::Cancelled) => return Ok(course),
                Some(_) if !course.statuses.contains(&Status::Stalled) => return Ok(course),
                _ => self.finished.fetch_sub(course.statuses.len(), Relaxed),
            };
        }
        let Some(held_out) = fold else { return self.follow(None, (self.data, None), poll) };
        let refilled =
            self.refill.as_ref().map(|own| self.settings.ranks.agree(own.for_fold(held_out)));
        let refilled = refilled.transpose()?;
        let matrix = refilled.as_ref().map_or(self.data.matrix, |copy| copy.view());
        let (data, (training, testing)) = (Data { matrix, ..self.data }, self.weights(held_out));
        // The held-out rows are the fewer, and are read as often.
        let mut room = self.room;
        let [testing, training] = [testing, training].map(|own| Side::new(data, own, &mut room));
        self.follow(fold, (training.data(data), Some(testing.data(data))), poll)
    }

    fn follow(
        &self,
        fold: Option<usize>,
        (training, testing): (Data<'_>, Option<Data<'_>>),
        poll: Poll<'_>,
    ) -> Result<Course> {
        let (mut course, mut settings) = (Course::default(), self.settings.clone());
        settings.time_limit = settings.time_limit.map(|t| t.saturating_sub(self.started.elapsed()));
        let mut trainer = Trainer::new(training, self.classes, self.model, &settings)?
            .checkpoints(self.checkpoints.clone());
        trainer.stage.fold = fold;
        let keep = |mut trained: Trained| {
            course.statuses.push(trained.status());
            self.finished.fetch_add(1, Relaxed);
            match testing {
                Some(_) if trained.is_cut_short() => {}
                Some(data) => {
                    let [sum, weight] =
                        parts::judge(trained.predictor, data, self.measure, &settings.ranks)?;
                    course.errors.push(sum / weight);
                }
                None => {
                    trained.drop_dual();
                    course.path.push(trained);
                }
            }
            Ok(())
        };
        trainer.follow(self.strengths, |_, _| poll(), keep)?;
        Ok(course)
    }

    /// The weights that a fold is fitted with, and those that it is judged with.
    fn weights(&self, fold: usize) -> (Vec<f64>, Vec<f64>) {
        let others = self.held_out.iter().enumerate().filter(|&(other, _)| other != fold);
        let raise = 1.0 + self.held_out[fold] / others.map(|(_, weight)| weight).sum::<f64>();
        let weights = |(row, &own): (usize, &usize)| match self.data.weight(row) {
            weight if own == fold => (0.0, weight),
            weight => (raise * weight, 0.0),
        };
        self.assignment.iter().enumerate().map(weights).unzip()
    }

    /// Rows that stand for those that a fold is fitted to, and for those that it is judged on.
    fn surrogates(&self, fold: Option<usize>) -> Option<(Surrogate, Option<Surrogate>)> {
        let (all, total) = (self.moments.as_ref()?, self.held_out.iter().sum());
        let rows = |moments: &Moments| {
            moments.surrogate(total, (&Team::new(1), &self.settings.ranks), &mut Unmetered)
        };
        let others = (0..all.len()).filter(|&other| Some(other) != fold).map(|other| &all[other]);
        let testing = fold.map_or(Some(None), |fold| rows(&all[fold]).map(Some))?;
        let training = rows(&Moments::merge(others))?;
        // Only the fit's rounding is checked against the tolerance, so the judging must have little more.
        let is_sound =
            |rows: &Surrogate| rows.perturbation.of_terms <= 30.0 * training.perturbation.of_terms;
        testing.as_ref().is_none_or(is_sound).then_some((training, testing))
    }
}

fn data_of(rows: &Surrogate) -> Data<'_> {
    let data = Data::new(&rows.matrix, &rows.target).weights(&rows.weights);
    Data { perturbation: Some(rows.perturbation), ..data }
}
