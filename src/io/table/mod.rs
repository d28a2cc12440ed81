//! Tables, as delimited text or Excel workbooks.
//!
//! The top of the text gives the [`Layout`], a first pass the [`Survey`] of what each column holds,
//! and the options or a schema the [`Plan`]. A second pass reads the values.

mod cell;
mod delimiter;
mod encode;
mod layout;
mod names;
mod plan;
mod profile;
mod records;
mod values;
mod workbook;

use self::layout::{BYTES_PER_COLUMN, COLUMNS, Layout};
use self::plan::{Kind, Plan};
use self::profile::Survey;
use self::values::Reader;
use super::column::{Column, Labels, text_bytes};
use super::dataset::Dataset;
use super::error::{Result, fault};
use super::options::{Format, ReadOptions};
use super::schema::{Field, Role, Schema};
use super::source::Source;
use super::text;
use crate::kernel::fallible;
use values::Values;

pub(super) struct Table<'a> {
    text: String,
    delimiter: Option<u8>,
    options: &'a ReadOptions,
    notes: Vec<String>,
}

impl<'a> Table<'a> {
    pub fn open(source: Source, format: Format, options: &'a ReadOptions) -> Result<Self> {
        let mut notes = Vec::new();
        let (text, delimiter) = if format == Format::Xlsx {
            (workbook::read(&source, options, &mut notes)?, Some(b','))
        } else {
            (text::read_all(&source, options.encoding.is_some(), &mut notes)?, options.delimiter)
        };
        Ok(Self { text, delimiter, options, notes })
    }

    pub fn dataset(self) -> Result<Dataset> {
        let Self { text, delimiter, options, mut notes } = self;
        let layout = Layout::find(&text, delimiter, options, &mut notes)?;
        let survey = Survey::of(&layout)?;
        if survey.remarks > 0 {
            notes.push(format!("skipped {} comment lines among the rows", survey.remarks));
        }
        let plan = Plan::new(&layout, &survey, options, &mut notes)?;
        let aside = Vec::from_iter(plan.aside.iter().map(|&(_, pick)| pick));
        let picks = [&plan.features, plan.target.as_slice(), &aside].concat();
        let reader = Reader { layout: &layout, survey: &survey, names: &plan.names.all, options };
        let Values { mut columns, dropped_rows, lines } = reader.read(&picks, &mut notes)?;
        let positional = layout.header.is_none();
        drop(text);

        let level_bytes: usize = columns.iter().map(|column| text_bytes(column.levels())).sum();
        let name_bytes = text_bytes(&plan.names.all) + BYTES_PER_COLUMN / 4 * columns.len();
        fallible::require_memory(COLUMNS, name_bytes + level_bytes)?;
        let aside = columns.split_off(picks.len() - plan.aside.len());
        let target = plan.target.and_then(|_| columns.pop());
        let schema = match &options.schema {
            Some(schema) if !schema.columns.is_empty() => {
                schema.require_room_for_copy()?;
                schema.clone()
            }
            _ => describe(&plan, &columns, target.as_ref(), positional),
        };
        let fields = fallible::collect(COLUMNS, schema.with_role(Role::Feature))?;
        let window = options.share.window(survey.rows - dropped_rows.len(), schema.width);
        let storage = encode::matrix(columns, &fields, &window, &mut notes)?;
        let aside = plan.aside.into_iter().map(|(name, _)| name).zip(aside).collect();
        let data = Dataset::new(storage, window);
        Ok(Dataset { schema, full_target: target, aside, lines, dropped_rows, notes, ..data })
    }

    /// The target column, the only column or the only row.
    pub fn vector(self) -> Result<Column> {
        let Self { text, delimiter, options, mut notes } = self;
        let is_one_row = text.trim().lines().nth(1).is_none();
        let options = &if is_one_row { options.clone().header(false) } else { options.clone() };
        let layout = Layout::find(&text, delimiter, options, &mut notes)?;
        let survey = Survey::of(&layout)?;
        let plan = Plan::new(&layout, &survey, options, &mut notes)?;
        let mut picks = plan.target.map_or_else(|| plan.features.clone(), |target| vec![target]);
        if picks.len() != 1 && survey.rows != 1 {
            let (rows, columns) = (survey.rows, picks.len());
            return Err(fault!(
                Mismatch,
                "expected a vector, not {rows} rows of {columns} columns"
            ));
        }
        // Along a row as down a column, a word among numbers is a mistake.
        if picks.iter().any(|pick| pick.kind == Kind::Numbers) {
            picks.iter_mut().for_each(|pick| pick.kind = Kind::Numbers);
        }
        let reader = Reader { layout: &layout, survey: &survey, names: &plan.names.all, options };
        join(reader.read(&picks, &mut notes)?.columns)
    }
}

fn describe(plan: &Plan, features: &[Column], target: Option<&Column>, positional: bool) -> Schema {
    let unused = |name: &String| Field { name: name.clone(), role: Role::Unused, levels: None };
    let mut columns: Vec<_> = plan.names.all.iter().map(unused).collect();
    let features = plan.features.iter().zip(features).map(|pair| (Role::Feature, pair));
    let target = plan.target.iter().zip(target).map(|pair| (Role::Target, pair));
    for (role, (pick, values)) in features.chain(target) {
        columns[pick.column].role = role;
        if let Column::Labels { levels, .. } = values {
            columns[pick.column].levels = Some(levels.clone());
        }
    }
    let mut schema = Schema { columns, positional, ..Schema::default() };
    schema.width = schema.with_role(Role::Feature).map(Field::width).sum();
    schema
}

/// Columns of one kind, end to end.
fn join(columns: Vec<Column>) -> Result<Column> {
    let (mut numbers, mut labels) = (Vec::new(), Labels::default());
    for column in columns {
        match column {
            Column::Numbers(values) => fallible::extend("the vector", &mut numbers, &values)?,
            Column::Labels { levels, codes } => {
                codes.into_iter().try_for_each(|code| labels.push(&levels[code as usize]))?;
            }
        }
    }
    if numbers.is_empty() { labels.finish() } else { Ok(Column::Numbers(numbers)) }
}
