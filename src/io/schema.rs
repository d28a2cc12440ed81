//! What a model must remember of its training file to read the next one alike.

use serde::{Deserialize, Serialize};

use super::column::{STRING_BYTES, text_bytes};
use super::error::Result;
use super::options::IndexBase;
use crate::Imputation;
use crate::kernel::fallible;

/// How a file's columns became features. Store it with a model, and give it to
/// [`ReadOptions::schema`](super::ReadOptions::schema) to read data for prediction.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Schema {
    pub(super) width: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) index_base: Option<IndexBase>,
    /// Every column of a table, in the file's order. Empty for the other formats.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) columns: Vec<Field>,
    /// The table had no header, so its names are ours and only positions count.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) positional: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) imputation: Option<Imputation>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Field {
    pub name: String,
    pub role: Role,
    /// The distinct values of a text column, sorted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub levels: Option<Vec<String>>,
    /// What fills the gaps of a numeric feature, if the schema has an imputation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub imputed: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Role {
    Feature,
    Target,
    Unused,
}

impl Field {
    /// The number of features that the column turns into.
    pub fn width(&self) -> usize {
        self.levels.as_ref().map_or(1, Vec::len)
    }
}

impl Schema {
    /// The schema of a matrix whose columns have no names.
    pub fn unnamed(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    /// The number of features.
    pub fn width(&self) -> usize {
        self.width
    }

    /// Where the indices of a LIBSVM file start.
    pub fn index_base(&self) -> Option<IndexBase> {
        self.index_base
    }

    /// How the gaps in a table's features are filled, if they are.
    pub fn imputation(&self) -> Option<Imputation> {
        self.imputation
    }

    /// The name of the target column of a table.
    pub fn target_name(&self) -> Option<&str> {
        self.with_role(Role::Target).next().map(|field| field.name.as_str())
    }

    /// The name of the table's column that is meant by a name in any letter case, or by a position.
    pub fn column_name(&self, given: &str) -> Option<&str> {
        let (given, names) =
            (given.trim(), || self.columns.iter().map(|field| field.name.as_str()));
        (names().find(|name| *name == given))
            .or_else(|| names().find(|name| name.to_lowercase() == given.to_lowercase()))
            .or_else(|| names().nth(given.parse::<usize>().ok()?.checked_sub(1)?))
    }

    /// A name for each feature of a table; one-hot features are called `column=level`.
    pub fn feature_names(&self) -> Option<Vec<String>> {
        let names =
            self.with_role(Role::Feature).flat_map(|Field { name, levels, .. }| match levels {
                Some(levels) => levels.iter().map(|level| format!("{name}={level}")).collect(),
                None => vec![name.clone()],
            });
        (!self.columns.is_empty()).then(|| names.collect())
    }

    /// For each feature of a table, the name of the column that it comes from.
    pub fn feature_columns(&self) -> Option<Vec<&str>> {
        let fields = self.with_role(Role::Feature);
        let names = fields.flat_map(|field| std::iter::repeat_n(&*field.name, field.width()));
        (!self.columns.is_empty()).then(|| names.collect())
    }

    pub(super) fn require_room_for_copy(&self) -> Result<()> {
        let bytes = |Field { name, levels, .. }: &Field| {
            size_of::<Field>() + STRING_BYTES + name.len() + levels.as_deref().map_or(0, text_bytes)
        };
        Ok(fallible::require_memory("the columns' names", self.columns.iter().map(bytes).sum())?)
    }

    pub(super) fn with_role(&self, role: Role) -> impl Iterator<Item = &Field> {
        self.columns.iter().filter(move |field| field.role == role)
    }
}
