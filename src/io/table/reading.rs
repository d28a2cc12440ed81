//! A table that has been read to its end, whatever is wrong with it.

use super::content::Content;
use super::plan::{Kind, Part, Plan};
use super::problems::Problem;
use super::profile::Survey;
use super::values::{self, Picked};
use crate::io::error::{Result, fault};
use crate::io::options::{DecimalMark, ReadOptions};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    Training,
    Prediction,
    Vector,
}

pub(super) struct Reading<'a> {
    pub options: &'a ReadOptions,
    pub purpose: Purpose,
    pub has_header: bool,
    pub survey: Survey,
    pub plan: Plan,
    /// The features, the target, those set aside and those kept, in that order.
    pub columns: Vec<Picked>,
    /// The columns in use that hold neither numbers nor text, with what they hold.
    pub unreadable: Vec<(Part, usize, String)>,
    /// Those that concern no single column.
    pub general_problems: Vec<Problem>,
    pub notes: Vec<String>,
}

impl<'a> Reading<'a> {
    pub fn new(
        content: &Content,
        options: &'a ReadOptions,
        purpose: Purpose,
        mut notes: Vec<String>,
    ) -> Result<Self> {
        let survey = Survey::of(content)?;
        if survey.skipped.remarks > 0 {
            notes.push(format!("skipped {} comment lines among the rows", survey.skipped.remarks));
        }
        let mut general_problems = Vec::from_iter(survey.skipped.ragged().map(Problem::from));
        let mut plan = Plan::new(content, &survey, options, &mut notes)?;
        if purpose == Purpose::Vector {
            narrow_to_vector(&mut plan, survey.rows)?;
        }
        let mut picks = plan.picks();
        let unreadable = picks.iter().filter_map(|&(part, pick)| {
            Some((part, pick.column, content.unreadable(pick.column)?.to_owned()))
        });
        let unreadable = Vec::from_iter(unreadable);
        picks.retain(|(_, pick)| content.unreadable(pick.column).is_none());

        let numeric = picks.iter().filter(|(_, pick)| pick.kind == Kind::Numbers);
        let numeric = Vec::from_iter(numeric.map(|(_, pick)| pick.column));
        let shown = || survey.decimal_mark(&numeric, content.has_semicolons());
        let mark = options.decimal.map_or_else(shown, Ok).unwrap_or_else(|doubt| {
            general_problems.push(doubt.into());
            DecimalMark::Point
        });
        if mark == DecimalMark::Comma && options.decimal.is_none() {
            notes.push("numbers have decimal commas".into());
        }
        let columns = values::read(content, (&picks, survey.rows), mark, options)?;
        let has_header = content.has_header();
        Ok(Self {
            options,
            purpose,
            has_header,
            survey,
            plan,
            columns,
            unreadable,
            general_problems,
            notes,
        })
    }

    pub fn with_part(&self, part: Part) -> impl Iterator<Item = &Picked> {
        self.columns.iter().filter(move |picked| picked.part == part)
    }
}

/// Leaves the target column, the only column or the only row.
fn narrow_to_vector(plan: &mut Plan, rows: usize) -> Result<()> {
    if let Some(target) = plan.target.take() {
        plan.features = vec![target];
    }
    (plan.aside, plan.kept) = (Vec::new(), Vec::new());
    let columns = plan.features.len();
    if columns != 1 && rows != 1 {
        return Err(fault!(Mismatch, "expected a vector, not {rows} rows of {columns} columns"));
    }
    // Along a row as down a column, a word among numbers is a mistake.
    if plan.features.iter().any(|pick| pick.kind == Kind::Numbers) {
        plan.features.iter_mut().for_each(|pick| pick.kind = Kind::Numbers);
    }
    Ok(())
}
