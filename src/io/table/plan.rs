//! Deciding which of a table's columns are features, target or left out.

use std::collections::{HashMap, HashSet};

use super::content::Content;
use super::names::Names;
use super::profile::Survey;
use crate::io::error::{ReadError, Result, fault, list, quote};
use crate::io::options::{Aside, ReadOptions};
use crate::io::schema::{Field, Role, Schema};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Numbers,
    Text,
    /// Text by the user's word, in which `NA` is a level like any other.
    Verbatim,
    /// Text to pass on as it is.
    Copy,
}

/// What a column is read for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Part {
    Feature,
    Target,
    Aside,
    Kept,
}

/// A column to read, and how.
#[derive(Clone, Copy)]
pub(super) struct Pick {
    pub column: usize,
    pub kind: Kind,
}

pub(super) struct Plan {
    pub names: Names,
    pub features: Vec<Pick>,
    pub target: Option<Pick>,
    /// Each under the name that it was asked for by.
    pub aside: Vec<(String, Pick)>,
    pub kept: Vec<Pick>,
}

struct Planner<'a> {
    content: &'a Content<'a>,
    survey: &'a Survey,
    options: &'a ReadOptions,
    names: Names,
    /// Columns that hold data, as opposed to row names or nothing at all.
    data: Vec<usize>,
    categorical: Vec<usize>,
}

impl Plan {
    pub fn new<'a>(
        content: &'a Content<'a>,
        survey: &'a Survey,
        options: &'a ReadOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let (names, data) = name_columns(content, survey, notes);
        check_names(&names, survey, options)?;
        let categorical = find_all(&names, &options.categorical)?;
        let planner = Planner { content, survey, options, names, data, categorical };
        planner.plan(notes)
    }

    pub fn picks(&self) -> Vec<(Part, Pick)> {
        let features = self.features.iter().map(|&pick| (Part::Feature, pick));
        (features.chain(self.target.map(|pick| (Part::Target, pick))))
            .chain(self.aside.iter().map(|&(_, pick)| (Part::Aside, pick)))
            .chain(self.kept.iter().map(|&pick| (Part::Kept, pick)))
            .collect()
    }
}

/// Refuses at once all the names that are no column's. Uneven rows may be the cause.
fn check_names(names: &Names, survey: &Survey, options: &ReadOptions) -> Result<()> {
    let unknown = options.named_columns().filter_map(|name| names.find(name).err());
    let mut errors = Vec::from_iter(unknown);
    errors.extend(survey.skipped.ragged().filter(|_| !errors.is_empty()));
    ReadError::together(&Vec::from_iter(&errors), &[]).map_or(Ok(()), Err)
}

fn find_all(names: &Names, wanted: &[String]) -> Result<Vec<usize>> {
    wanted.iter().map(|name| names.find(name)).collect()
}

/// A name for every column, and the columns that hold data.
fn name_columns(
    content: &Content,
    survey: &Survey,
    notes: &mut Vec<String>,
) -> (Names, Vec<usize>) {
    let (mut names, mut data) = (Vec::new(), Vec::new());
    let has_names = (0..content.width()).any(|column| !content.name(column).is_empty());
    for (column, profile) in survey.columns.iter().enumerate() {
        let name = content.name(column);
        names.push(if name.is_empty() { format!("V{}", column + 1) } else { name.to_owned() });
        // "Unnamed: 0" is what pandas makes of row names that it reads and writes again.
        let is_unnamed = name.is_empty() || name.starts_with("Unnamed: 0");
        if is_unnamed && profile.blanks == survey.rows {
            continue;
        }
        // In Parquet and Feather, pandas puts them last.
        if is_unnamed && has_names && data.is_empty() || name.starts_with("__index_level_") {
            notes.push(format!("column {} has no name and was taken for row names", column + 1));
        } else {
            data.push(column);
        }
    }
    (Names::new(names), data)
}

impl Planner<'_> {
    fn plan(self, notes: &mut Vec<String>) -> Result<Plan> {
        let options = self.options;
        let target = options.target.as_ref().map(|name| self.names.find(name)).transpose()?;
        let aside = self.aside()?;
        let dropped = find_all(&self.names, &options.dropped)?;
        if let Some(both) = target.filter(|target| dropped.contains(target)) {
            let name = quote(&self.names.all[both]);
            return Err(fault!(Mismatch, "{name} is given to both --target and --drop"));
        }
        let kept = find_all(&self.names, &options.kept)?;
        let is_free = |column: &usize| {
            Some(*column) != target
                && aside.iter().all(|(_, pick)| pick.column != *column)
                && !dropped.contains(column)
        };
        let free: Vec<_> = self.data.iter().copied().filter(is_free).collect();
        let mut target = target.map(|column| self.pick(column));
        let features = match &options.schema {
            None => free.iter().map(|&column| self.pick_feature(column)).collect(),
            Some(schema) if schema.columns.is_empty() => free.iter().map(numbers).collect(),
            Some(schema) => {
                let (features, known_target) = self.follow(schema, (&free, &kept), notes)?;
                target = target.or(known_target.filter(|_| options.target_file.is_none()));
                features
            }
        };
        let kept = kept.into_iter().map(|column| Pick { column, kind: Kind::Copy }).collect();
        Ok(Plan { names: self.names, features, target, aside, kept })
    }

    fn aside(&self) -> Result<Vec<(String, Pick)>> {
        let mut picks = Vec::new();
        for Aside { name, is_text, is_optional } in &self.options.set_aside {
            let is_whole = |&column: &usize| {
                let profile = &self.survey.columns[column];
                if *is_text { profile.blanks == 0 } else { profile.numbers == self.survey.rows }
            };
            let column = match is_optional {
                true => self.names.matches(name).first().copied().filter(is_whole),
                false => Some(self.names.find(name)?),
            };
            let kind = if *is_text { Kind::Verbatim } else { Kind::Numbers };
            picks.extend(column.map(|column| (name.clone(), Pick { column, kind })));
        }
        Ok(picks)
    }

    /// A target of declared levels such as 0 and 1 is better off as numbers, which keep their order.
    fn pick_feature(&self, column: usize) -> Pick {
        match self.content.is_nominal(column) {
            true => Pick { column, kind: Kind::Verbatim },
            false => self.pick(column),
        }
    }

    fn pick(&self, column: usize) -> Pick {
        let kind = if self.categorical.contains(&column) {
            Kind::Verbatim
        } else if self.survey.columns[column].is_text() {
            Kind::Text
        } else {
            Kind::Numbers
        };
        Pick { column, kind }
    }

    /// The training file's features in its order, and its target if that is here too.
    fn follow(
        &self,
        schema: &Schema,
        (free, kept): (&[usize], &[usize]),
        notes: &mut Vec<String>,
    ) -> Result<(Vec<Pick>, Option<Pick>)> {
        let places = if schema.positional || !self.content.has_header() {
            self.by_position(schema, free)?
        } else {
            self.by_name(schema)
        };
        let (mut features, mut target, mut absent) = (Vec::new(), None, Vec::new());
        for (field, &place) in schema.columns.iter().zip(&places) {
            match (field.role, place) {
                (Role::Feature, Some(column)) => features.push(pick_like(field, column)),
                (Role::Feature, None) => absent.push(quote(&field.name)),
                (Role::Target, Some(column)) => target = Some(pick_like(field, column)),
                _ => {}
            }
        }
        if !absent.is_empty() {
            return Err(fault!(
                Mismatch,
                "the model needs columns that are absent: {}",
                list(absent)
            ));
        }
        let known: HashSet<_> = places.into_iter().flatten().collect();
        let unknown =
            free.iter().filter(|column| !known.contains(column) && !kept.contains(column));
        let unknown = list(unknown.map(|&column| quote(&self.names.all[column])));
        if !unknown.is_empty() {
            notes.push(format!("ignored columns that the model does not know: {unknown}"));
        }
        Ok((features, target.filter(|&pick| self.is_usable_target(pick, notes))))
    }

    /// Rows to predict often come with the target's column left blank.
    fn is_usable_target(&self, pick: Pick, notes: &mut Vec<String>) -> bool {
        let profile = &self.survey.columns[pick.column];
        let gaps = if pick.kind == Kind::Numbers { profile.missing } else { profile.blanks };
        let is_usable = gaps == 0 || (self.options.drop_missing && gaps < self.survey.rows);
        if !is_usable {
            notes.push(format!("ignored the target, which is missing from {gaps} rows"));
        }
        is_usable
    }

    /// Where each of the schema's columns is. Namesakes pair up in order.
    fn by_name(&self, schema: &Schema) -> Vec<Option<usize>> {
        let exact: HashSet<_> = schema.columns.iter().map(|field| &field.name).collect();
        let mut seen = HashMap::<&str, usize>::new();
        let place = |field: &'_ Field, earlier: usize| {
            let column = *self.names.matches(&field.name).get(earlier)?;
            // A column `x` cannot stand in for `X` when the model has both.
            let name = &self.names.all[column];
            (*name == field.name || !exact.contains(name)).then_some(column)
        };
        let mut places = Vec::new();
        for field in &schema.columns {
            let earlier = seen.entry(&field.name).or_default();
            places.push(place(field, *earlier));
            *earlier += 1;
        }
        places
    }

    /// Without names, the count tells which of the training file's columns are here.
    fn by_position(&self, schema: &Schema, free: &[usize]) -> Result<Vec<Option<usize>>> {
        use Role::{Feature, Target, Unused};
        let all: Vec<_> = (0..self.content.width()).collect();
        let readings: [(&[Role], &[usize]); 4] = [
            (&[Feature], free),
            (&[Feature, Target, Unused], &all),
            (&[Feature, Target], free),
            (&[Feature, Unused], free),
        ];
        let count = |roles: &[Role]| roles.iter().flat_map(|&role| schema.with_role(role)).count();
        let mut fitting = readings.iter().filter(|(roles, columns)| count(roles) == columns.len());
        let is_doubtful = count(&[Target]) == 1 && count(&[Unused]) == 1;
        match fitting.next() {
            Some((roles, columns)) if !(is_doubtful && roles.len() == 2) => {
                let mut columns = columns.iter().copied();
                let place = |field: &Field| roles.contains(&field.role).then(|| columns.next())?;
                Ok(schema.columns.iter().map(place).collect())
            }
            _ => Err(fault!(
                Mismatch,
                "{} columns cannot be matched by position to the model's {}; see --drop and --target",
                free.len(),
                count(&[Feature])
            )),
        }
    }
}

fn numbers(&column: &usize) -> Pick {
    Pick { column, kind: Kind::Numbers }
}

fn pick_like(field: &Field, column: usize) -> Pick {
    let kind = match &field.levels {
        None => Kind::Numbers,
        Some(levels) if levels.iter().any(|level| super::cell::is_missing(level)) => Kind::Verbatim,
        Some(_) => Kind::Text,
    };
    Pick { column, kind }
}
