//! Held-out errors: of folds that share out the rows, of any one split, and of given scores.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rnbpg::{CrossValidation, Data, Grid, Measure, Predictor, Rule, Strength, Trained, Trainer};

use crate::arrays::{Samples, Vector};
use crate::options;
use crate::signals::detached;

/// The held-out error and the status at each alpha.
type Course = (Vec<f64>, Vec<&'static str>);

fn grid_of(alphas: &[f64]) -> Grid {
    Grid::Given(alphas.iter().copied().map(Strength::Alpha).collect())
}

fn error_of(predictor: &Predictor, data: Data<'_>, measure: Measure) -> rnbpg::Result<f64> {
    predictor.predict(data.matrix, data.offset)?.error_on(measure, data)
}

/// The course of each fold, which `assignment` gives by row.
#[pyfunction]
pub fn cross_validate(
    samples: Samples<'_>,
    target: Vector<'_>,
    assignment: PyReadonlyArray1<'_, usize>,
    alphas: Vec<f64>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Vec<Course>> {
    let (data, measure) = (samples.with_target(target.as_slice()?)?, options::measure(options)?);
    let count = assignment.as_slice()?.iter().max().map_or(0, |last| last + 1);
    let folds = CrossValidation::assigned(assignment.as_slice()?.to_vec()).errors_only();
    let found = detached(options, count * alphas.len(), |model, settings, signals| {
        let folds = folds.measure(measure.unwrap_or(Measure::usual_for(model.loss)));
        let grid = grid_of(&alphas);
        folds.run(data, None, model, settings, &grid, |now| signals.poll(now.finished, None))
    })?;
    let names = found.fold_statuses.iter().map(|all| all.iter().map(|own| own.name()).collect());
    Ok(found.fold_errors.into_iter().zip(names).collect())
}

/// The course of one split, each side of which is samples and their target.
#[pyfunction]
pub fn validate(
    training: (Samples<'_>, Vector<'_>),
    testing: (Samples<'_>, Vector<'_>),
    alphas: Vec<f64>,
    options: &Bound<'_, PyDict>,
) -> PyResult<Course> {
    let training = training.0.with_target(training.1.as_slice()?)?;
    let testing = testing.0.with_target(testing.1.as_slice()?)?;
    let measure = options::measure(options)?;
    detached(options, alphas.len(), |model, settings, signals| {
        let measure = measure.unwrap_or(Measure::usual_for(model.loss));
        measure.check(model.loss)?;
        let path = Trainer::new(training, None, model, settings)?
            .path(&grid_of(&alphas), |now| {
                signals.poll(now.finished * alphas.len() / now.total.max(1), None)
            })?;
        let judge =
            |fit: &Trained| Ok((error_of(&fit.predictor, testing, measure)?, fit.status().name()));
        path.iter().map(judge).collect()
    })
}

/// Harrell's concordance of the scores that are the single column of `samples`.
#[pyfunction]
pub fn concordance(
    samples: Samples<'_>,
    times: Vector<'_>,
    options: &Bound<'_, PyDict>,
) -> PyResult<f64> {
    let data = samples.with_target(times.as_slice()?)?;
    detached(options, 0, |model, _, _| {
        let same = Trained::restored(model, (1, vec![Rule::new(&[1.0], 0.0)]), None, Vec::new())?;
        Ok(1.0 - error_of(&same.predictor, data, Measure::Discordance)?)
    })
}
