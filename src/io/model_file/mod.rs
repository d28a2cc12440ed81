//! The model file: a predictor, and what is needed to read data for it and to carry on fitting it.

mod stored;

use crate::{Baseline, Loss};
use std::io::{self, Write};
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use self::stored::{FORMAT, Header, Stored, StoredSettings, VERSION, version_for};
use super::error::{ReadError, Result, fault, printable};
use super::options::ReadOptions;
use super::schema::Schema;
use super::source::{Source, read_whole};
use super::text;
use crate::kernel::fallible;
use crate::{Model, Predictor, Settings, Status, Trained};

/// Where the offsets of the training rows came from. New rows need theirs too.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Offset {
    /// There were none.
    None,
    /// A column of the table.
    Column(String),
    /// Anywhere else.
    Separate,
}

/// The table columns that held more about each row's outcome than the schema's one target.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Outcomes {
    /// If there are several targets, the name of each rule's.
    pub targets: Vec<String>,
    /// The Cox loss's column of events.
    pub event: Option<String>,
    /// Its column of strata.
    pub strata: Option<String>,
    /// The text of each [stratum](crate::Baseline::stratum).
    pub stratum_names: Vec<String>,
}

/// The content of a model file. [`ReadOptions::read_model`] reads one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModelFile {
    /// The coefficients and classes.
    pub predictor: Predictor,
    /// What was fitted.
    pub model: Model,
    /// How the training file's columns became features.
    pub schema: Schema,
    /// Whether predictions need offsets.
    pub offset: Offset,
    /// Where further targets, events and strata came from.
    pub outcomes: Outcomes,
    /// Anything but [`Status::Converged`] marks the model as unfinished.
    pub status: Status,
    /// See [`Trained::objective`].
    pub objective: f64,
    /// See [`Trained::gap`].
    pub gap: Option<f64>,
    settings: StoredSettings,
}

impl ModelFile {
    /// The file for a fit of `model`, without offsets.
    pub fn new(trained: &Trained, model: &Model, settings: &Settings, schema: Schema) -> Self {
        Self {
            predictor: trained.predictor.clone(),
            model: model.clone().strength(trained.strength),
            schema,
            offset: Offset::None,
            outcomes: Outcomes::default(),
            status: trained.status(),
            objective: trained.objective(),
            gap: trained.gap(),
            settings: StoredSettings::of(settings),
        }
    }

    /// Writes the file as JSON.
    ///
    /// # Errors
    /// If the writer fails, or the parts disagree so that the file could not be read back.
    pub fn write(&self, mut writer: impl Write) -> io::Result<()> {
        self.check().map_err(|error| io::Error::new(io::ErrorKind::InvalidInput, error))?;
        serde_json::to_writer_pretty(&mut writer, &Stored::of(self))?;
        writeln!(writer)
    }

    fn check(&self) -> Result<()> {
        let Predictor { loss, width, classes, rules, baselines } = &self.predictor;
        let ensure = |holds: bool, cause: &str| holds.then_some(()).ok_or_else(|| damaged(cause));
        ensure(*width > 0 && *width == self.schema.width, "its width is wrong")?;
        ReadOptions::new().schema(self.schema.clone()).check_schema()?;
        self.model.validate(*width).map_err(damaged)?;
        ensure(*loss == self.model.loss, "it has two losses")?;
        ensure(classes.is_some() == loss.is_classification(), "its classes do not suit its loss")?;
        if let Some(classes) = classes {
            let names = classes.names().unwrap_or_default();
            let are_distinct = names.len() == std::collections::BTreeSet::from_iter(names).len();
            let are_ordered = classes.values().is_sorted_by(|a, b| a < b);
            ensure(classes.count() >= 2, "it has fewer than two classes")?;
            ensure(are_ordered && are_distinct, "its classes are repeated or out of order")?;
        }
        let (targets, strata) = (self.outcomes.targets.len(), self.outcomes.stratum_names.len());
        let expected = match classes {
            Some(classes) => classes.rules_under(*loss),
            None if *loss != Loss::Squared => 1,
            None => {
                if targets > 0 {
                    targets
                } else {
                    rules.len().max(1)
                }
            }
        };
        ensure(
            rules.len() == expected && [0, expected].contains(&targets),
            "it has the wrong number of rules",
        )?;
        ensure(baselines.is_empty() || loss.is_survival(), "its hazards do not suit its loss")?;
        for Baseline { stratum, times, log_hazards } in baselines {
            let is_step = times.len() == log_hazards.len() && times.is_sorted_by(|a, b| a < b);
            let is_finite = times.iter().chain(log_hazards).all(|number| number.is_finite());
            ensure(
                is_step && is_finite && (strata == 0 || *stratum < strata),
                "a hazard is malformed",
            )?;
        }
        for rule in rules {
            let indices = rule.coefficients.iter().map(|&(index, _)| index).chain([*width]);
            let cause = "its indices are repeated, out of order or past its width";
            ensure(indices.is_sorted_by(|a, b| a < b), cause)?;
            let values = rule.coefficients.iter().map(|(_, value)| value);
            let mut numbers = values.chain([&rule.intercept]).chain(rule.dual.iter().flatten());
            ensure(numbers.all(|number| number.is_finite()), "a coefficient is not finite")?;
        }
        Ok(())
    }
}

impl ReadOptions {
    /// Reads a model file, which may be compressed. Of these options, only the limits apply; the
    /// one on indices bounds the model's width.
    pub fn read_model(&self, path: impl AsRef<Path>) -> std::result::Result<ModelFile, ReadError> {
        self.model_file(path.as_ref()).map_err(|error| error.in_file(path.as_ref()))
    }

    fn model_file(&self, path: &Path) -> Result<ModelFile> {
        let source = text::to_utf8(Source::open(path, self.limits)?, None)?;
        let foreign = || fault!(Mismatch, "this is not an rnbpg model file");
        if !without_mark(&source.head).trim_ascii_start().starts_with(b"{") {
            return Err(foreign());
        }
        let bytes = read_whole(source.stream()?)?;
        fallible::require_memory("the model", parsed_size(&bytes))?;
        // The version comes first, since a later one may have any other shape.
        let header: Header = parse(&bytes)?;
        let version = match header.version.as_u64() {
            _ if header.format != FORMAT => return Err(foreign()),
            Some(version @ 1..=VERSION) => version,
            Some(version @ 1..) => {
                return Err(fault!(
                    Unsupported,
                    "the model has format version {version}, and this release reads up to version \
                     {VERSION}; use a newer rnbpg"
                ));
            }
            _ => return Err(damaged("it has no valid version")),
        };
        let file = parse::<Stored>(&bytes)?.into_file()?;
        let (width, limit) = (file.schema.width as u64, self.limits.largest_index());
        // Indices that count from zero reach one feature further.
        if width > limit + 1 {
            return Err(fault!(
                TooLarge,
                "the model's {width} features are past the limit of {limit}; see --max-index"
            ));
        }
        file.check()?;
        if version < version_for(&file) {
            let cause = "it has the wrong number of rules, or a model that its version lacks";
            return Err(damaged(cause));
        }
        Ok(file)
    }
}

/// A bound on the memory for parsing `json`, since serde cannot refuse for the lack of it.
fn parsed_size(json: &[u8]) -> usize {
    let count = |mark| memchr::memchr_iter(mark, json).count();
    json.len() + 64 * count(b',') + 48 * count(b'"') + 640 * (count(b'{') + count(b'['))
}

/// An editor may have added a byte-order mark.
fn without_mark(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes)
}

fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    serde_json::from_slice(without_mark(bytes)).map_err(|error| {
        let message = error.to_string();
        let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
        let cause = printable(cause);
        damaged(if error.is_eof() { "it is cut short" } else { &cause }).at(error.line())
    })
}

fn damaged(cause: impl std::fmt::Display) -> ReadError {
    fault!(Malformed, "the model is damaged: {cause}")
}
