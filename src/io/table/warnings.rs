//! What can be fitted, but is probably not what the user meant.

use super::gaps::{Gaps, count};
use super::plan::{Kind, Part};
use super::reading::{Purpose, Reading};
use super::values::{Flaw, Picked, VALUES};
use crate::io::column::Column;
use crate::io::error::{list, quote};
use crate::kernel::fallible;

/// In a shorter table, distinct values are no sign of anything.
const FEWEST_ROWS: usize = 20;
/// The last words of names such as `customer_id`.
const IDENTIFIER_WORDS: [&str; 5] = ["id", "pid", "uid", "uuid", "identifier"];
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// What a feature looks like.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Likeness {
    Identifier,
    Date,
}

impl Reading<'_> {
    /// Sentences that each name the cure.
    pub fn warnings(&self, gaps: &Gaps) -> Vec<String> {
        if self.purpose != Purpose::Training {
            return Vec::new();
        }
        let features = self.with_part(Part::Feature);
        let suspects = Vec::from_iter(features.filter_map(|own| Some((own, self.likeness(own)?))));
        let warn = |likeness, [one, several]: [&str; 2], advice: &str| {
            let columns = suspects.iter().filter(|own| own.1 == likeness).map(|own| own.0.column);
            let (columns, names) = (Vec::from_iter(columns), &self.plan.names);
            let listed = list(columns.iter().map(|&column| quote(&names.all[column])));
            let flags = columns.iter().map(|&column| format!(" --drop {}", names.argument(column)));
            let verdict = if columns.len() == 1 { one } else { several };
            let flags = String::from_iter(flags);
            columns.first().map(|_| format!("{listed} {verdict}; {advice}{flags}"))
        };
        let identifiers = warn(
            Likeness::Identifier,
            ["looks like an identifier", "look like identifiers"],
            "such a column says nothing of new rows, so add",
        );
        let dates = warn(
            Likeness::Date,
            ["looks like dates or times", "look like dates or times"],
            "the model knows no calendar, so convert them to a number such as days, or add",
        );
        let leaks = self.gapped_features(gaps).into_iter().map(|picked| self.leak(picked, gaps));
        [identifiers, dates, self.heavy_loss(gaps)].into_iter().chain(leaks).flatten().collect()
    }

    /// A column that the user or the file calls categorical is taken at its word.
    pub fn likeness(&self, picked: &Picked) -> Option<Likeness> {
        let name = &self.plan.names.all[picked.column];
        let known = self.survey.rows - picked.count(Flaw::Gap);
        let is_long = known >= FEWEST_ROWS;
        let (is_date, is_identifier) = match &picked.values {
            _ if picked.kind == Kind::Verbatim || picked.has_bad_cells() || known == 0 => {
                return None;
            }
            Column::Labels { levels, .. } => {
                let levels = || levels.iter().filter(|level| !level.is_empty());
                let (count, dates) =
                    (levels().count(), levels().filter(|own| is_date(own)).count());
                let is_named = is_identifier_name(name) && count >= FEWEST_ROWS;
                (2 * dates > count, is_named || is_long && 2 * count > known)
            }
            Column::Numbers(values) => {
                let values = || values.iter().copied().filter(|value| !value.is_nan());
                if values().any(|value| value.fract() != 0.0) {
                    return None;
                }
                let span = values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min);
                // Row numbers are all distinct, though a few of the rows may be gone.
                let is_dense = (known as f64 - 1.0..1.1 * known as f64).contains(&span);
                let counts_rows = is_long && is_dense && are_distinct(values());
                (
                    values().all(is_packed_date),
                    counts_rows || is_identifier_name(name) && span > 1.0,
                )
            }
        };
        is_date.then_some(Likeness::Date).or(is_identifier.then_some(Likeness::Identifier))
    }

    /// A cause of death is missing for just the living, so its gaps would give the outcome away.
    fn leak(&self, feature: &Picked, gaps: &Gaps) -> Option<String> {
        let rows = |is_gap| {
            let usable = (0..self.survey.rows).filter(|&row| gaps.has_outcome[row]);
            usable.filter(move |&row| feature.is_gap(row) == is_gap)
        };
        let is_told = |outcome: &&Picked| {
            let value = |row: usize| match &outcome.values {
                Column::Numbers(values) => values[row],
                Column::Labels { codes, .. } => codes[row].into(),
            };
            let lone_value = |is_gap| {
                let first = value(rows(is_gap).nth(FEWEST_ROWS / 2)?);
                rows(is_gap).all(|row| value(row) == first).then_some(first)
            };
            lone_value(true).is_some_and(|one| lone_value(false).is_some_and(|other| one != other))
        };
        let outcome =
            self.with_part(Part::Target).chain(self.with_part(Part::Aside)).find(is_told)?;
        let names = &self.plan.names;
        Some(format!(
            "{} is missing in just the rows with one value of {}, and so gives that away; add --drop {}",
            quote(&names.all[feature.column]),
            quote(&names.all[outcome.column]),
            names.argument(feature.column)
        ))
    }

    /// Dropping most rows leaves a sample that may be unlike the rest.
    fn heavy_loss(&self, gaps: &Gaps) -> Option<String> {
        let (usable, kept) = (count(&gaps.has_outcome), count(&gaps.is_complete));
        (self.options.drop_missing && self.imputation().is_none() && 2 * kept < usable).then(|| {
            format!(
                "--drop-missing keeps only {kept} of {} rows, for the gaps in {}; --impute fills \
                 them, and --drop leaves a column out",
                self.survey.rows,
                self.gap_counts(&self.gapped_features(gaps))
            )
        })
    }
}

fn is_identifier_name(name: &str) -> bool {
    let last_word = name.rsplit(|letter: char| !letter.is_alphanumeric()).next().unwrap_or(name);
    let stem = name.strip_suffix("Id").or(name.strip_suffix("ID"));
    IDENTIFIER_WORDS.iter().any(|word| last_word.eq_ignore_ascii_case(word))
        || stem.is_some_and(|stem| stem.ends_with(char::is_lowercase))
}

/// A warning is not worth a failure for the lack of memory.
fn are_distinct(values: impl Iterator<Item = f64>) -> bool {
    fallible::collect(VALUES, values).is_ok_and(|mut values| {
        values.sort_unstable_by(f64::total_cmp);
        values.is_sorted_by(|a, b| a < b)
    })
}

/// Such as 20240131.
fn is_packed_date(value: f64) -> bool {
    let digits = value as u64;
    let (year, month, day) = (digits / 10_000, digits / 100 % 100, digits % 100);
    (1900..2100).contains(&year) && (1..=12).contains(&month) && (1..=31).contains(&day)
}

/// Such as `2024-01-31T12:00`, `2024-01`, `31/1/24`, `31.01.2024`, `Jan 31, 2024` or `12:30`.
fn is_date(text: &str) -> bool {
    let shape =
        text.chars().take(40).map(|letter| if letter.is_ascii_digit() { '9' } else { letter });
    let shape = String::from_iter(shape).to_lowercase();
    let first = shape.split([' ', 't']).next().unwrap_or_default();
    let is_numeric_date = ['-', '/', '.'].into_iter().any(|mark| {
        let is_digits = first.chars().all(|letter| letter == '9' || letter == mark);
        let lengths = Vec::from_iter(first.split(mark).map(str::len));
        is_digits && matches!(lengths[..], [4, 1 | 2, 1 | 2] | [1 | 2, 1 | 2, 2 | 4] | [4, 2])
    });
    let mut words = shape.split(|letter: char| !letter.is_alphabetic());
    let names_month = words.any(|word| {
        let is_month = MONTHS.iter().any(|month| word.starts_with(month));
        is_month && (word.len() == 3 || shape.contains("9999"))
    });
    let is_time = first.starts_with("9:99") || first.starts_with("99:99");
    is_numeric_date || is_time || names_month && shape.contains("99")
}
