//! The command's model files.

use std::io::ErrorKind;
use std::path::PathBuf;

use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rnbpg::io::{ModelFile, ReadErrorKind, ReadOptions, write_atomically};
use rnbpg::{Classes, Rule, Trained};

use crate::arrays::Vector;
use crate::{options, value_error};

/// Mirrors the named tuple in `rnbpg/_model_file.py`.
#[derive(FromPyObject)]
pub struct Contents<'py> {
    rules: Vec<(Vector<'py>, f64)>,
    classes: Option<Vec<f64>>,
    class_names: Option<Vec<String>>,
    objective: f64,
    gap: Option<f64>,
    /// A JSON list of the file's `status`, `schema`, `offset`, `outcomes` and `baselines`.
    description: String,
}

/// Writes the model that `options` describes, whole or not at all.
#[pyfunction]
pub fn write_model(
    path: PathBuf,
    contents: Contents<'_>,
    options: &Bound<'_, PyDict>,
) -> PyResult<()> {
    let (model, settings) = options::read(options)?;
    let (status, schema, offset, outcomes, baselines) = serde_json::from_str(&contents.description)
        .map_err(|error| PyValueError::new_err(format!("the model cannot be stored: {error}")))?;
    let rule = |(coef, intercept): &(Vector<'_>, f64)| Ok(Rule::new(coef.as_slice()?, *intercept));
    let rules = contents.rules.iter().map(rule).collect::<PyResult<_>>()?;
    let classes = contents.classes.as_ref().map(|values| match &contents.class_names {
        Some(names) => Classes::named(values, None, names),
        None => Classes::of(values, None),
    });
    let (classes, width) = (classes.transpose(), rnbpg::io::Schema::width(&schema));
    let trained = classes.and_then(|all| Trained::restored(&model, (width, rules), all, baselines));
    let mut file = ModelFile::new(&trained.map_err(value_error)?, &model, &settings, schema);
    (file.status, file.objective, file.gap) = (status, contents.objective, contents.gap);
    (file.offset, file.outcomes) = (offset, outcomes);
    write_atomically(path, |writer| file.write(writer)).map_err(|error| match error.kind() {
        ErrorKind::InvalidInput => PyValueError::new_err(error.to_string()),
        _ => error.into(),
    })
}

/// The JSON of a model file of any version, once it has passed the command's checks.
#[pyfunction]
pub fn read_model(path: PathBuf) -> PyResult<Vec<u8>> {
    let file = ReadOptions::new().read_model(path).map_err(|error| match error.kind() {
        ReadErrorKind::Io => PyOSError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    })?;
    let mut json = Vec::new();
    file.write(&mut json)?;
    Ok(json)
}
