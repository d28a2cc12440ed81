//! Saves a long run as it goes, so that it can continue after a crash, on any number of processes.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Rule, Trained};
use crate::error::{Error, Result};
use crate::solver::Settings;

/// One fit within a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Stage {
    /// The fold that is held out, if any.
    pub fold: Option<usize>,
    /// The number of fits before it on the same rows, which is its place in a path.
    pub place: usize,
}

/// Where a [`Trainer`](super::Trainer) or a [`CrossValidation`](super::CrossValidation) keeps its
/// progress.
///
/// Each stage starts from what was saved for it, and is certified afresh, which for a finished one
/// takes about one pass over the data. Of several processes, all have a store and only the first
/// loads and saves, with the parts of all joined.
pub trait Checkpoints: std::fmt::Debug + Send + Sync {
    /// The least time between two saves of an unfinished stage. Every stage is saved at its end.
    fn interval(&self) -> Duration;

    /// The rules last saved for `stage`, if there are any.
    ///
    /// # Errors
    /// The cause, which ends the run, if there is something that cannot be used.
    fn load(&self, stage: Stage) -> std::result::Result<Option<Vec<Rule>>, String>;

    /// Keeps the best point so far. If it is unfinished, its status is
    /// [`Cancelled`](crate::Status::Cancelled), and the classes not yet begun have no report.
    fn save(&self, stage: Stage, trained: &Trained);
}

/// The checkpoints of one stage. Every call is collective.
pub(super) struct Keeper {
    store: Arc<dyn Checkpoints>,
    stage: Stage,
    settings: Settings,
    saved: Instant,
}

impl Keeper {
    pub fn new(store: Arc<dyn Checkpoints>, stage: Stage, settings: &Settings) -> Self {
        Self { store, stage, settings: settings.clone(), saved: Instant::now() }
    }

    /// None if nothing was saved. Processes other than the first get an empty list.
    pub fn load(&self) -> Result<Option<Vec<Rule>>> {
        let ranks = &self.settings.ranks;
        let loaded = if ranks.is_first() { self.store.load(self.stage) } else { Ok(None) };
        let refuse = |cause| Error::Setting {
            name: "the checkpoint",
            reason: format!("cannot be used: {cause}"),
        };
        let rules = ranks.agree(loaded.map_err(refuse))?;
        Ok(ranks.any(rules.is_some()).then(|| rules.unwrap_or_default()))
    }

    pub fn is_due(&self) -> bool {
        self.settings.ranks.any(self.saved.elapsed() >= self.store.interval())
    }

    pub fn save(&mut self, mut trained: Trained) {
        trained.gather(&self.settings);
        if self.settings.ranks.is_first() && self.settings.ranks.failure().is_none() {
            self.store.save(self.stage, &trained);
        }
        self.saved = Instant::now();
    }
}
