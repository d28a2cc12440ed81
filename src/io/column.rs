//! One value for each row: numbers or text.

use std::collections::HashMap;

use super::error::Result;
use crate::kernel::fallible;

/// What a `String` takes beside its text: its own size, and the allocator's least block.
pub(super) const STRING_BYTES: usize = 56;
const LABELS: &str = "the labels";

/// A target or another lone vector.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Column {
    /// Numbers.
    Numbers(Vec<f64>),
    /// Text: row `i` holds `levels[codes[i]]`.
    Labels {
        /// The distinct labels of the whole file, sorted.
        levels: Vec<String>,
        /// Each row's position in `levels`.
        codes: Vec<u32>,
    },
}

impl Column {
    /// The number of rows.
    pub fn len(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Labels { codes, .. } => codes.len(),
        }
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The values, unless they are text.
    pub fn numbers(&self) -> Option<&[f64]> {
        match self {
            Self::Numbers(values) => Some(values),
            Self::Labels { .. } => None,
        }
    }

    pub(super) fn select(&self, rows: impl Iterator<Item = usize>) -> Result<Self> {
        Ok(match self {
            Self::Numbers(values) => {
                Self::Numbers(fallible::collect("a column", rows.map(|row| values[row]))?)
            }
            Self::Labels { levels, codes } => {
                let codes = fallible::collect("a column", rows.map(|row| codes[row]))?;
                fallible::require_memory(LABELS, text_bytes(levels))?;
                Self::Labels { levels: levels.clone(), codes }
            }
        })
    }

    /// The distinct labels; none if it holds numbers.
    pub(super) fn levels(&self) -> &[String] {
        match self {
            Self::Numbers(_) => &[],
            Self::Labels { levels, .. } => levels,
        }
    }
}

/// The memory for a copy of `texts`.
pub(super) fn text_bytes(texts: &[String]) -> usize {
    texts.iter().map(|text| text.len() + STRING_BYTES).sum()
}

/// Collects text, storing each distinct value once.
#[derive(Default)]
pub(super) struct Labels {
    known: HashMap<String, u32>,
    codes: Vec<u32>,
}

impl Labels {
    pub fn push(&mut self, label: &str) -> Result<()> {
        let code = match self.known.get(label) {
            Some(&code) => code,
            None => self.add_level(label)?,
        };
        Ok(fallible::push(LABELS, &mut self.codes, code)?)
    }

    #[cold]
    fn add_level(&mut self, label: &str) -> Result<u32> {
        let count = self.known.len();
        // A full table moves into one of twice the size, an eighth of which stays empty.
        let slots = if count == self.known.capacity() { count * 16 / 7 } else { 0 };
        let table_bytes = slots * (size_of::<(String, u32)>() + 1);
        fallible::require_memory(LABELS, table_bytes + label.len() + STRING_BYTES)?;
        self.known.insert(label.to_owned(), count as u32);
        Ok(count as u32)
    }

    pub fn finish(self) -> Result<Column> {
        let Self { known, mut codes } = self;
        let mut levels = fallible::collect(LABELS, known)?;
        levels.sort_unstable();
        let mut rank = fallible::zeros(LABELS, levels.len())?;
        for (position, (_, code)) in levels.iter().enumerate() {
            rank[*code as usize] = position as u32;
        }
        codes.iter_mut().for_each(|code| *code = rank[*code as usize]);
        let levels = fallible::collect(LABELS, levels.into_iter().map(|(level, _)| level))?;
        Ok(Column::Labels { levels, codes })
    }
}
