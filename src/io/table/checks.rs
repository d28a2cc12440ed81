//! Finding the problems of a table that has been read.

use super::gaps::{Gaps, count};
use super::plan::{Kind, Part};
use super::problems::Problem;
use super::reading::{Purpose, Reading};
use super::values::{Flaw, Picked};
use crate::io::error::{ReadError, counted, fault, long_list, quote};

const IMPUTE: &str = "--impute median";
const DROP_MISSING: &str = "--drop-missing";
/// Dropping rows is refused if it leaves fewer than so many, and under a tenth of all.
const FEWEST_ROWS: usize = 30;
/// With fewer rows above it, a row may be their sum by chance.
const FEWEST_SUMMED: usize = 4;

impl Reading<'_> {
    pub fn problems(&mut self, gaps: &Gaps) -> Vec<Problem> {
        let mut problems = std::mem::take(&mut self.general_problems);
        let flaws = [Flaw::Uncalculated, Flaw::NotNumber, Flaw::OtherDecimalMark, Flaw::Infinite];
        problems.extend(self.unreadable_columns());
        problems.extend(flaws.into_iter().filter_map(|flaw| self.bad_cells(flaw)));
        problems.extend(self.totals());
        problems.extend(self.empty_columns(gaps));
        problems.extend(self.gaps_in_outcomes(gaps));
        problems.extend(self.gaps_in_features(gaps));
        problems
    }

    fn quoted(&self, column: usize) -> String {
        quote(&self.plan.names.all[column])
    }

    /// Only a feature can be left out or read otherwise, and only until there is a model.
    fn flag(&self, flag: &str, part: Part, column: usize) -> Option<String> {
        let is_free = part == Part::Feature && self.purpose == Purpose::Training;
        is_free.then(|| format!("{flag} {}", self.plan.names.argument(column)))
    }

    fn unreadable_columns(&self) -> Option<Problem> {
        let columns = || self.unreadable.iter();
        let named = columns().map(|(_, column, what)| format!("{} ({what})", self.quoted(*column)));
        let error = fault!(Unsupported, "only numbers and text are read, not {}", long_list(named));
        let flags = columns().map(|&(part, column, _)| self.flag("--drop", part, column));
        let flags = flags.collect::<Option<_>>().unwrap_or_default();
        columns().next().map(|_| Problem { error, flags })
    }

    fn bad_cells(&self, flaw: Flaw) -> Option<Problem> {
        let tallies = || self.columns.iter().filter_map(|own| Some((own, own.tally(flaw)?)));
        let line = tallies().map(|(_, tally)| tally.line).min()?;
        let places = long_list(tallies().map(|(picked, tally)| {
            let (name, rows) = (self.quoted(picked.column), counted(tally.count, "row"));
            match flaw {
                Flaw::Uncalculated => format!("column {name} ({rows})"),
                _ if tally.count == 1 => {
                    format!("column {name} ({} on line {})", tally.shown, tally.line)
                }
                _ => {
                    format!("column {name} ({rows}, first {} on line {})", tally.shown, tally.line)
                }
            }
        }));
        let error = match flaw {
            Flaw::Uncalculated => fault!(
                MissingValue,
                "a formula was never calculated in {places}; recalculate the workbook in a \
                 spreadsheet program, and save it"
            ),
            Flaw::OtherDecimalMark => {
                fault!(Ambiguous, "a number has the other decimal mark in {places}; see --decimal")
            }
            Flaw::Infinite => fault!(Malformed, "a number is not finite in {places}; correct it"),
            _ => fault!(
                Malformed,
                "a value is not a number in {places}; correct it, or see --categorical, --drop \
                 and --skip-rows"
            ),
        };
        let flags = tallies().map(|(picked, tally)| match flaw {
            Flaw::OtherDecimalMark => None,
            // So many are no slips of the pen.
            Flaw::NotNumber if tally.count > 1 && 10 * tally.count >= self.survey.rows => {
                self.flag("--categorical", picked.part, picked.column)
            }
            _ => self.flag("--drop", picked.part, picked.column),
        });
        let flags = flags.collect::<Option<_>>().unwrap_or_default();
        Some(Problem { error: error.at(line), flags })
    }

    fn totals(&self) -> Option<Problem> {
        let is_fitted = self.purpose != Purpose::Prediction;
        let last_line = self.survey.lines.of(self.survey.rows - 1).filter(|_| is_fitted)?;
        let labelled = self.columns.iter().find(|picked| {
            picked.kind == Kind::Text && self.survey.columns[picked.column].total == Some(last_line)
        });
        let cause = match labelled {
            Some(picked) => {
                format!("delete it, or keep it with --categorical {}", self.quoted(picked.column))
            }
            None if self.ends_in_sums() => "it holds the sum of each column, so delete it".into(),
            None => return None,
        };
        Some(fault!(Ambiguous, "this looks like a row of totals; {cause}").at(last_line).into())
    }

    /// Whether each number of the last row is the sum of those above, and two stand out as such.
    fn ends_in_sums(&self) -> bool {
        let mut telling = 0;
        for (last, above) in
            self.columns.iter().filter_map(|own| own.values.numbers()?.split_last())
        {
            let known = || above.iter().filter(|value| !value.is_nan());
            if (known().sum::<f64>() - last).abs() > 1e-6 * known().map(|x| x.abs()).sum::<f64>() {
                return false;
            }
            let terms = known().filter(|value| **value != 0.0).count();
            telling += usize::from(terms >= FEWEST_SUMMED && known().all(|x| x.abs() < last.abs()));
        }
        telling >= 2
    }

    fn empty_columns(&self, Gaps { empty, .. }: &Gaps) -> Option<Problem> {
        let names = long_list(empty.iter().map(|&column| self.quoted(column)));
        let error = match empty.len() {
            0 => return None,
            1 => fault!(MissingValue, "the column {names} is empty; leave it out with --drop"),
            _ => fault!(MissingValue, "the columns {names} are empty; leave them out with --drop"),
        };
        let flags = empty.iter().filter_map(|&column| self.flag("--drop", Part::Feature, column));
        Some(Problem { error, flags: flags.collect() })
    }

    fn gaps_in_outcomes(&self, gaps: &Gaps) -> Option<Problem> {
        let outcomes = self.columns.iter().filter(|picked| picked.part != Part::Feature);
        let gapped = Vec::from_iter(outcomes.filter(|picked| picked.count(Flaw::Gap) > 0));
        let kept = count(&gaps.has_outcome);
        if kept == 0 {
            return self.missing(&gapped, "every row has one").map(Problem::from);
        }
        let remedy = format!(
            "only features can be imputed, but {DROP_MISSING} drops such rows and keeps {kept} of {}",
            self.survey.rows
        );
        let error = self.missing(&gapped, &remedy).filter(|_| !self.options.drop_missing)?;
        Some(Problem { error, flags: vec![DROP_MISSING.into()] })
    }

    fn gaps_in_features(&self, gaps: &Gaps) -> Option<Problem> {
        let (usable, kept) = (count(&gaps.has_outcome), count(&gaps.is_complete));
        let is_ruinous = kept == 0
            || self.purpose == Purpose::Training && 10 * kept < usable && kept < FEWEST_ROWS;
        if self.imputation().is_some() || usable == 0 || self.options.drop_missing && !is_ruinous {
            return None;
        }
        let dropping = format!("{DROP_MISSING} would keep {kept} of {} rows", self.survey.rows);
        let has_target = self.plan.target.is_some() || self.options.target_file.is_some();
        let (remedy, flags) = match self.purpose {
            Purpose::Vector => ("a vector may have no gaps".into(), &[][..]),
            Purpose::Prediction => (
                format!("the model was fitted without --impute, and {dropping}"),
                if kept > 0 { &[DROP_MISSING][..] } else { &[] },
            ),
            // Until the target is named, any of these columns may turn out to be it.
            Purpose::Training => (
                format!("--impute fills the gaps, --drop leaves a column out, and {dropping}"),
                if has_target { &[IMPUTE][..] } else { &[IMPUTE, DROP_MISSING] },
            ),
        };
        let error = self.missing(&self.gapped_features(gaps), &remedy)?;
        Some(Problem { error, flags: flags.iter().map(|&flag| flag.into()).collect() })
    }

    fn missing(&self, columns: &[&Picked], remedy: &str) -> Option<ReadError> {
        let first =
            columns.iter().filter_map(|own| own.tally(Flaw::Gap)).min_by_key(|own| own.line)?;
        let (shown, counts) = (&first.shown, self.gap_counts(columns));
        let error = match columns.len() {
            1 => fault!(MissingValue, "missing value {shown} in column {counts}; {remedy}"),
            many => fault!(MissingValue, "missing values in {many} columns: {counts}; {remedy}"),
        };
        Some(error.at(first.line))
    }
}
