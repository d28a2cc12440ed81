//! Coefficients under their features' names.

use std::collections::BTreeSet;
use std::io::{self, Write};

use rnbpg::io::{CsvWriter, IndexBase, Schema};
use rnbpg::{Predictor, Rule};

use crate::problem::Problem;

/// What features are called: a table's by name, a LIBSVM file's by index, and others by position
/// from 1.
pub struct Names<'a> {
    schema: &'a Schema,
    names: Option<Vec<String>>,
    first: usize,
}

impl<'a> Names<'a> {
    pub fn of(schema: &'a Schema) -> Self {
        let first = usize::from(schema.index_base() != Some(IndexBase::Zero));
        Self { schema, names: schema.feature_names(), first }
    }

    pub fn get(&self, feature: usize) -> String {
        match &self.names {
            Some(names) => names[feature].clone(),
            None => (feature + self.first).to_string(),
        }
    }

    /// The features with this name, or from the column with it. Letter case counts only if it must.
    pub fn find(&self, name: &str) -> Vec<usize> {
        let Some((names, columns)) = self.names.as_ref().zip(self.schema.feature_columns()) else {
            let feature =
                name.parse::<usize>().ok().and_then(|index| index.checked_sub(self.first));
            return feature.filter(|&feature| feature < self.schema.width()).into_iter().collect();
        };
        let matching = |is_same: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..names.len()).filter(|&j| is_same(&names[j]) || is_same(columns[j])).collect()
        };
        let exact = matching(&|known| known == name);
        if exact.is_empty() {
            matching(&|known| known.to_lowercase() == name.to_lowercase())
        } else {
            exact
        }
    }

    /// The features that a CSV file lists: all of a table's, and else those that some rule uses.
    pub fn listed<'r>(&self, rules: impl IntoIterator<Item = &'r Rule>) -> Vec<usize> {
        self.names.as_ref().map_or_else(|| used(rules), |names| (0..names.len()).collect())
    }
}

/// The features with a coefficient in some rule, in order.
pub fn used<'r>(rules: impl IntoIterator<Item = &'r Rule>) -> Vec<usize> {
    let entries = rules.into_iter().flat_map(|rule| &rule.coefficients);
    Vec::from_iter(BTreeSet::from_iter(entries.map(|&(feature, _)| feature)))
}

pub fn coefficient(rule: &Rule, feature: usize) -> f64 {
    let place = rule.coefficients.binary_search_by_key(&feature, |&(feature, _)| feature);
    place.map_or(0.0, |place| rule.coefficients[place].1)
}

/// A row for the intercept and for each feature, and a column for each rule.
pub fn write_csv(out: &mut dyn Write, predictor: &Predictor, problem: &Problem) -> io::Result<()> {
    let (names, rules, mut csv) =
        (Names::of(problem.dataset.schema()), predictor.rules(), CsvWriter::new(out));
    csv.text("feature")?;
    let headings = problem.rule_names(predictor).unwrap_or_else(|| vec!["coefficient".into()]);
    headings.iter().try_for_each(|heading| csv.text(heading))?;
    csv.end_row()?;
    csv.text("(intercept)")?;
    rules.iter().try_for_each(|rule| csv.number(rule.intercept))?;
    csv.end_row()?;
    for feature in names.listed(rules) {
        csv.text(&names.get(feature))?;
        rules.iter().try_for_each(|rule| csv.number(coefficient(rule, feature)))?;
        csv.end_row()?;
    }
    csv.finish()
}
