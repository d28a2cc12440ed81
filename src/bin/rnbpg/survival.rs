//! The survival curves that `predict` reads from a Cox model.

use rnbpg::io::ModelFile;
use rnbpg::{Baseline, Predictions};

use crate::failure::{Failure, Outcome};
use crate::text::plain;

/// For each row, the probability of no event up to each of `times`; no rows if there are no times.
/// `strata` are the data's distinct labels, and each row's position among them.
pub fn curves(
    file: &ModelFile,
    predictions: &Predictions<'_>,
    strata: Option<(&[String], &[u32])>,
    times: &[f64],
) -> Outcome<Vec<Vec<f64>>> {
    if times.is_empty() {
        return Ok(Vec::new());
    } else if times.iter().any(|time| time.is_nan()) {
        return Err(Failure::Usage("--times must be numbers".into()));
    }
    let baselines = match (&file.outcomes.strata, strata) {
        (None, _) => vec![file.predictor.baselines().first()],
        (Some(_), Some((levels, _))) => {
            levels.iter().map(|level| baseline(file, level)).collect::<Outcome<_>>()?
        }
        (Some(column), None) => {
            let cause =
                format!("--times needs each row's stratum, from the column {column:?} or --strata");
            return Err(Failure::Input(cause));
        }
    };
    let codes = strata.filter(|_| file.outcomes.strata.is_some()).map(|(_, codes)| codes);
    let curve = |(row, score): (usize, f64)| {
        let own = baselines[codes.map_or(0, |codes| codes[row] as usize)];
        times.iter().map(|&time| own.map_or(1.0, |own| own.survival(score, time))).collect()
    };
    Ok(predictions.values().enumerate().map(curve).collect())
}

/// None for a stratum that had no event.
fn baseline<'a>(file: &'a ModelFile, label: &str) -> Outcome<Option<&'a Baseline>> {
    match file.outcomes.stratum_names.iter().position(|name| name == label) {
        Some(stratum) => Ok(file.predictor.baselines().iter().find(|own| own.stratum == stratum)),
        None => {
            Err(Failure::Input(format!("the model has not seen the stratum \"{}\"", plain(label))))
        }
    }
}
