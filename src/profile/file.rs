//! A profile as JSON.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{Choice, Profile};

const FORMAT: &str = "rnbpg-profile";
/// Version 2 added the back end. A profile without one is still written as version 1.
const VERSION: u64 = 2;
/// Far more than any profile, so that a data file given by mistake is not read whole.
const MOST_BYTES: u64 = 1 << 20;

/// A profile that cannot be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ProfileError {
    /// The file system refused.
    #[error("{}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The text is not a profile, or is one of a later version.
    #[error("{0}")]
    Invalid(String),
}

#[derive(Serialize, Deserialize)]
#[serde(expecting = "a JSON object")]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize)]
struct Stored<'a> {
    #[serde(flatten)]
    header: Header,
    #[serde(flatten)]
    choice: &'a Choice,
}

impl Profile {
    /// The profile as JSON, which every later version of this crate will read.
    pub fn to_json(&self) -> String {
        let version = if self.0.backend.is_some() { VERSION } else { 1 };
        let header = Header { format: FORMAT.into(), version };
        let json = serde_json::to_string_pretty(&Stored { header, choice: &self.0 });
        json.expect("names and integers are valid JSON") + "\n"
    }

    /// Reads what [`Self::to_json`] wrote.
    ///
    /// # Errors
    /// If the text is no profile, or has a later format version.
    pub fn from_json(json: &str) -> Result<Self, ProfileError> {
        parse(json.as_bytes()).map_err(ProfileError::Invalid)
    }

    /// Writes [`Self::to_json`] to a file.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), ProfileError> {
        let path = path.as_ref();
        fs::write(path, self.to_json())
            .map_err(|cause| ProfileError::Io { path: path.into(), cause })
    }

    /// Reads a file that [`Self::save`] or `rnbpg tune` wrote.
    ///
    /// # Errors
    /// If the file cannot be read, or as [`Self::from_json`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self, ProfileError> {
        let (path, mut bytes) = (path.as_ref(), Vec::new());
        File::open(path)
            .and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes))
            .map_err(|cause| ProfileError::Io { path: path.into(), cause })?;
        parse(&bytes).map_err(|cause| ProfileError::Invalid(format!("{}: {cause}", path.display())))
    }
}

fn parse(json: &[u8]) -> Result<Profile, String> {
    let json = json.strip_prefix("\u{feff}".as_bytes()).unwrap_or(json);
    let Header { format, version } =
        serde_json::from_slice(json).map_err(|cause| format!("not a tuning profile: {cause}"))?;
    if format != FORMAT {
        return Err(format!("not a tuning profile: its format is {format:?}"));
    } else if !(1..=VERSION).contains(&version) {
        return Err(format!(
            "the profile has format version {version}, and this rnbpg reads versions 1 and {VERSION}"
        ));
    }
    let damaged = |cause: &dyn std::fmt::Display| format!("damaged tuning profile: {cause}");
    let choice: Choice = serde_json::from_slice(json).map_err(|cause| damaged(&cause))?;
    choice.into_profile().map_err(|cause| damaged(&cause))
}
