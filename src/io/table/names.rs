//! Looking up a table's columns.

use std::collections::HashMap;

use crate::io::error::{Result, fault, list, quote};

pub(super) struct Names {
    pub all: Vec<String>,
    /// The columns of each name in lower case.
    folded: HashMap<String, Vec<usize>>,
}

impl Names {
    pub fn new(all: Vec<String>) -> Self {
        let mut folded = HashMap::<_, Vec<_>>::new();
        for (column, name) in all.iter().enumerate() {
            folded.entry(name.to_lowercase()).or_default().push(column);
        }
        Self { all, folded }
    }

    /// The columns with exactly this name, or else with this name in another letter case.
    pub fn matches(&self, name: &str) -> Vec<usize> {
        let name = name.trim();
        let alike = self.folded.get(&name.to_lowercase()).cloned().unwrap_or_default();
        let exact: Vec<_> =
            alike.iter().copied().filter(|&column| self.all[column] == name).collect();
        if exact.is_empty() { alike } else { exact }
    }

    /// What to give a flag for this column, as a shell takes it: the name, or else the position.
    pub fn argument(&self, column: usize) -> String {
        let name = &self.all[column];
        let is_awkward =
            name.starts_with('-') || name.len() > 60 || name.contains(char::is_control);
        if is_awkward || self.matches(name) != [column] {
            (column + 1).to_string()
        } else if name.chars().all(|letter| letter.is_alphanumeric() || "_.-/".contains(letter)) {
            name.clone()
        } else {
            format!("'{}'", name.replace('\'', r"'\''"))
        }
    }

    /// The column that the user means by a name or a position.
    pub fn find(&self, name: &str) -> Result<usize> {
        match (&self.matches(name)[..], name.parse::<usize>()) {
            (&[column], _) => Ok(column),
            ([], Ok(position)) if (1..=self.all.len()).contains(&position) => Ok(position - 1),
            ([], _) => Err(fault!(
                Mismatch,
                "there is no column {} among {}; see also --header, --delimiter and --skip-rows",
                quote(name),
                list(self.all.iter().map(quote))
            )),
            (several, _) => Err(fault!(
                Ambiguous,
                "{} names the columns {}; give the position instead",
                quote(name),
                list(several.iter().map(|column| (column + 1).to_string()))
            )),
        }
    }
}
