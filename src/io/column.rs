//! One value for each row: numbers or text.

use std::collections::HashMap;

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

    pub(super) fn select(&self, rows: impl Iterator<Item = usize>) -> Self {
        match self {
            Self::Numbers(values) => Self::Numbers(rows.map(|row| values[row]).collect()),
            Self::Labels { levels, codes } => {
                Self::Labels { levels: levels.clone(), codes: rows.map(|row| codes[row]).collect() }
            }
        }
    }
}

/// Collects text, storing each distinct value once.
#[derive(Default)]
pub(super) struct Labels {
    known: HashMap<String, u32>,
    codes: Vec<u32>,
}

impl Labels {
    pub fn push(&mut self, label: &str) {
        let code = self.known.get(label).copied().unwrap_or_else(|| {
            let code = self.known.len() as u32;
            self.known.insert(label.to_owned(), code);
            code
        });
        self.codes.push(code);
    }

    pub fn finish(self) -> Column {
        let mut levels: Vec<_> = self.known.into_iter().collect();
        levels.sort_unstable();
        let mut rank = vec![0; levels.len()];
        for (position, (_, code)) in levels.iter().enumerate() {
            rank[*code as usize] = position as u32;
        }
        Column::Labels {
            levels: levels.into_iter().map(|(level, _)| level).collect(),
            codes: self.codes.into_iter().map(|code| rank[code as usize]).collect(),
        }
    }
}
