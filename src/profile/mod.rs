//! Tuning ahead of time: a [`Sweep`] measures, and a [`Profile`] keeps its choice.

mod file;
mod fingerprint;
mod sweep;

use crate::parallel::Backend;
use serde::{Deserialize, Serialize};

pub use file::ProfileError;
pub(crate) use fingerprint::Machine;
pub use sweep::{Sweep, Trial, Tuning};

use crate::error::Result;
use crate::model::{Data, Model};
use crate::parallel::{ThreadLimit, Threads};
use crate::solver::{Method, Settings};
use fingerprint::Shape;

/// A block size, a number of threads and a back end for one machine, method, loss and shape of matrix.
///
/// ```
/// use rnbpg::{Instance, Profile, Settings, Sweep};
///
/// let instance = Instance::generate(50, 100, 10, 1.0, 0)?;
/// let (data, model, settings) = (instance.data(), instance.model(), Settings::default());
/// let tuning = Sweep::default().run(data, &model, &settings)?;
/// let saved = tuning.profile.expect("a solve without limits finishes").to_json();
///
/// let (settings, warning) = Profile::from_json(&saved)?.apply(data, &model, settings);
/// assert_eq!(warning, None);
/// let fit = model.fit(data, &settings)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Profile(Choice);

/// The fields of a profile's file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Choice {
    machine: Machine,
    shape: Shape,
    loss: String,
    method: Method,
    block_size: usize,
    threads: usize,
    /// Version 1 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    backend: Option<Backend>,
}

/// Why a [`Profile`] was not applied. Its text is a warning for the user.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the profile is for {}; tuning automatically instead", .0.join(", and for "))]
pub struct Mismatch(Vec<String>);

impl Profile {
    /// A profile of your own choice, for this machine, this problem, and the settings' method and back end.
    ///
    /// # Errors
    /// If the block size or the number of threads is 0.
    pub fn new(
        data: Data<'_>,
        model: &Model,
        settings: &Settings,
        block_size: usize,
        threads: usize,
    ) -> Result<Self> {
        let choice = Choice {
            machine: Machine::this(),
            shape: Shape::of(data.matrix),
            loss: name(model.loss),
            method: settings.method,
            block_size,
            threads,
            backend: Some(settings.backend).filter(|&backend| backend != Backend::Auto),
        };
        choice.into_profile()
    }

    /// The method that it was made for.
    pub fn method(&self) -> Method {
        self.0.method
    }

    /// The chosen block size.
    pub fn block_size(&self) -> usize {
        self.0.block_size
    }

    /// The chosen number of threads.
    pub fn threads(&self) -> usize {
        self.0.threads
    }

    /// The chosen back end.
    pub fn backend(&self) -> Backend {
        self.0.backend.unwrap_or_default()
    }

    /// Puts the choice into `settings`, whose own block size, back end and limit on threads still hold.
    ///
    /// If the machine, the method, the loss or the matrix's shape is not the profile's, the
    /// settings come back unchanged with a warning, and the solve tunes itself as usual.
    pub fn apply(
        &self,
        data: Data<'_>,
        model: &Model,
        settings: Settings,
    ) -> (Settings, Option<Mismatch>) {
        let saved = &self.0;
        let (machine, shape, loss) = (Machine::this(), Shape::of(data.matrix), name(model.loss));
        let mut differences = Vec::new();
        if machine != saved.machine {
            differences.push(format!("another machine ({}, not {machine})", saved.machine));
        }
        if !shape.is_like(&saved.shape) {
            differences.push(format!("another shape ({}, not {shape})", saved.shape));
        }
        if loss != saved.loss {
            differences.push(format!("another loss ({}, not {loss})", saved.loss.escape_debug()));
        }
        if settings.method != saved.method {
            let [saved, method] = [saved.method, settings.method].map(name);
            differences.push(format!("another method ({saved}, not {method})"));
        }
        if self.backend().validate().is_err() {
            differences.push(format!("a build with the back end {}", self.backend()));
        }
        // Were only some processes to accept it, they would wait for each other for ever.
        if settings.ranks.count() > 1 {
            differences.push(format!("one process, not {}", settings.ranks.count()));
        }
        if !differences.is_empty() {
            return (settings, Some(Mismatch(differences)));
        }
        let block_size = settings.block_size.unwrap_or(saved.block_size);
        let threads = Threads::new(saved.threads, ThreadLimit::Profile);
        let backend =
            if settings.backend == Backend::Auto { self.backend() } else { settings.backend };
        (settings.block_size(block_size).backend(backend).with_at_most(threads), None)
    }
}

impl Choice {
    fn into_profile(self) -> Result<Profile> {
        Settings::default().block_size(self.block_size).threads(self.threads).validate()?;
        Ok(Profile(self))
    }
}

/// What a loss or a method is called in JSON.
fn name(choice: impl Serialize) -> String {
    let json = serde_json::to_value(choice).unwrap_or_default();
    json.get("name").unwrap_or(&json).as_str().unwrap_or_default().to_owned()
}
