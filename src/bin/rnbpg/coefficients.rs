//! Coefficients under their features' names.

use crate::problem::Problem;
use std::collections::BTreeSet;
use std::io::{self, Write};

use rnbpg::io::{CsvWriter, IndexBase, Schema};
use rnbpg::{Predictor, Rule};

use crate::text::{Table, number, plain};

/// The summary shows so many features, of so many classes at most.
const SHOWN: (usize, usize) = (20, 8);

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

/// The `count` features with the largest coefficients in any rule, largest first, and how many
/// others have one.
pub fn largest<'r>(rules: impl IntoIterator<Item = &'r Rule>, count: usize) -> (Vec<usize>, usize) {
    let mut sizes = std::collections::BTreeMap::new();
    for &(feature, value) in rules.into_iter().flat_map(|rule| &rule.coefficients) {
        let size = sizes.entry(feature).or_insert(0.0);
        *size = value.abs().max(*size);
    }
    let mut ranked = Vec::from_iter(sizes);
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let others = ranked.len().saturating_sub(count);
    (ranked.into_iter().take(count).map(|(feature, _)| feature).collect(), others)
}

pub fn coefficient(rule: &Rule, feature: usize) -> f64 {
    let place = rule.coefficients.binary_search_by_key(&feature, |&(feature, _)| feature);
    place.map_or(0.0, |place| rule.coefficients[place].1)
}

/// The largest coefficients, for the summary.
pub fn table(predictor: &Predictor, problem: &Problem) -> String {
    let (names, mut table) = (Names::of(problem.dataset.schema()), Table::default());
    let rules = &predictor.rules()[..predictor.rules().len().min(SHOWN.1)];
    let headings = problem.rule_names(predictor).unwrap_or_else(|| vec!["Coefficient".into()]);
    let headings = headings.iter().take(rules.len()).map(|heading| plain(heading));
    table.row(["Feature".into()].into_iter().chain(headings));
    let mut add = |name: String, value: &dyn Fn(&Rule) -> f64| {
        table.row([name].into_iter().chain(rules.iter().map(|rule| number(value(rule), 6))));
    };
    if problem.model.intercept {
        add("(intercept)".into(), &|rule| rule.intercept);
    }
    let (features, others) = largest(rules, SHOWN.0);
    for feature in features {
        add(plain(&names.get(feature)), &|rule| coefficient(rule, feature));
    }
    match others == 0 && rules.len() == predictor.rules().len() {
        true => table.to_string(),
        false => format!("{table}\n... and more; --coefficients FILE writes them all"),
    }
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
