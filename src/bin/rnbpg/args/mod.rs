//! Groups of flags that several subcommands share.

mod data;
mod grid;
mod lists;
mod model;
mod settings;

use crate::failure::Outcome;
use std::path::Path;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use rnbpg::io::Offset;
use rnbpg::{Loss, Model, Split};

pub use data::{DataArgs, LimitArgs, RowArgs};
pub use grid::{GridArgs, StrengthArgs};
pub use lists::numbers_in;
pub use model::ModelArgs;
pub use settings::{METHODS, SettingsArgs, backend, seconds};

/// What to fit, to what, and how.
#[derive(Args)]
pub struct ProblemArgs {
    #[command(flatten)]
    pub data: DataArgs,
    #[command(flatten)]
    pub rows: RowArgs,
    #[command(flatten)]
    pub model: ModelArgs,
    #[command(flatten)]
    pub settings: SettingsArgs,
}

impl ProblemArgs {
    /// The model but for what depends on the data's features.
    pub fn outline(&self) -> Outcome<Model> {
        let model = self.model.outline(self.data.targets.len().max(1))?;
        self.rows.check_survival(model.loss)?;
        Ok(model)
    }

    /// Whatever may name a file that is read.
    pub fn inputs(&self) -> Vec<&Path> {
        let lists = self.model.lists().into_iter().chain(self.settings.lists()).flatten();
        let others = lists.map(Path::new).chain(self.settings.profile.as_deref());
        self.data.inputs().chain(self.rows.inputs()).chain(others).collect()
    }

    /// How MPI processes share the data, which must be known before it is read. Lists and offsets
    /// may rule out the dual, which the plain hinge cannot do without under the paper's methods.
    pub fn split(&self, outline: &Model) -> Split {
        let is_plain = self.model.lists() == [None; 4] && self.rows.offset_source() == Offset::None;
        match is_plain || outline.loss == Loss::Hinge && self.settings.method != rnbpg::Method::Auto
        {
            true => outline.split_for(self.settings.method),
            false => Split::Rows,
        }
    }
}

/// A parser of one of some names, which the help lists, into the value beside it.
pub fn one_of<T: Clone + Send + Sync + 'static>(
    choices: impl Into<Vec<(&'static str, T)>>,
) -> impl TypedValueParser<Value = T> {
    let choices = choices.into();
    PossibleValuesParser::new(choices.iter().map(|(name, _)| *name)).map(move |given| {
        let (_, value) = choices.iter().find(|(name, _)| *name == given).expect("a listed name");
        value.clone()
    })
}
