//! A table without problems becomes a dataset, or a vector.

use super::gaps::{self, Gaps};
use super::layout::{BYTES_PER_COLUMN, COLUMNS};
use super::plan::Part;
use super::reading::Reading;
use super::values::VALUES;
use super::{encode, problems};
use crate::io::column::{Column, Labels, text_bytes};
use crate::io::dataset::Dataset;
use crate::io::error::Result;
use crate::io::schema::{Field, Role, Schema};
use crate::kernel::fallible;

impl Reading<'_> {
    pub fn dataset(mut self) -> Result<Dataset> {
        let gaps = self.gaps()?;
        let warnings = self.warnings(&gaps);
        problems::refuse(&self.problems(&gaps), &warnings)?;
        self.into_dataset(&gaps, warnings)
    }

    /// The columns, which are of one kind, end to end.
    pub fn vector(mut self) -> Result<Column> {
        problems::refuse(&self.problems(&self.gaps()?), &[])?;
        let (mut numbers, mut labels) = (Vec::new(), Labels::default());
        for picked in self.columns {
            match picked.values {
                Column::Numbers(values) => fallible::extend("the vector", &mut numbers, &values)?,
                Column::Labels { levels, codes } => {
                    codes.into_iter().try_for_each(|code| labels.push(&levels[code as usize]))?;
                }
            }
        }
        if numbers.is_empty() { labels.finish() } else { Ok(Column::Numbers(numbers)) }
    }

    pub fn into_dataset(mut self, gaps: &Gaps, warnings: Vec<String>) -> Result<Dataset> {
        let (dropped_rows, lines) = self.drop_rows(gaps)?;
        self.imputation().map_or(Ok(()), |imputation| self.name_missing_levels(imputation))?;
        let schema = self.schema()?;
        let Self { options, plan, columns, mut notes, .. } = self;
        let mut columns = fallible::collect(COLUMNS, columns.into_iter().map(|own| own.values))?;
        let kept = columns.split_off(columns.len() - plan.kept.len());
        let aside = columns.split_off(columns.len() - plan.aside.len());
        let full_target = plan.target.and_then(|_| columns.pop());

        let fields = fallible::collect(COLUMNS, schema.with_role(Role::Feature))?;
        let (window, mut imputed) = (options.share.window(lines.rows(), schema.width), Vec::new());
        gaps::fill(&mut columns, &fields, |row, feature| match window.locate(row, feature) {
            Some(place) => Ok(fallible::push(VALUES, &mut imputed, place)?),
            None => Ok(()),
        })?;
        let storage = encode::matrix(columns, &fields, &window, &mut notes)?;
        let kept_names = plan.kept.iter().map(|pick| plan.names.all[pick.column].clone());
        Ok(Dataset {
            schema,
            full_target,
            kept: kept_names.zip(kept).collect(),
            aside: plan.aside.into_iter().map(|(name, _)| name).zip(aside).collect(),
            lines,
            dropped_rows,
            imputed,
            notes,
            warnings,
            ..Dataset::new(storage, window)
        })
    }

    /// The model's, or else that of this table.
    fn schema(&self) -> Result<Schema> {
        let (names, imputation) = (&self.plan.names.all, self.imputation());
        let levels: usize = self.columns.iter().map(|own| text_bytes(own.values.levels())).sum();
        let name_bytes = text_bytes(names) + BYTES_PER_COLUMN / 4 * self.columns.len();
        fallible::require_memory(COLUMNS, name_bytes + levels)?;
        if let Some(schema) = self.options.schema.as_ref().filter(|own| !own.columns.is_empty()) {
            return schema.require_room_for_copy().map(|()| schema.clone());
        }
        let unused = |name| Field { name, role: Role::Unused, levels: None, imputed: None };
        let mut columns = Vec::from_iter(names.iter().cloned().map(unused));
        for picked in self.with_part(Part::Feature).chain(self.with_part(Part::Target)) {
            let field = &mut columns[picked.column];
            field.role = if picked.part == Part::Target { Role::Target } else { Role::Feature };
            if let Column::Labels { levels, .. } = &picked.values {
                field.levels = Some(levels.clone());
            } else if let (Role::Feature, Some(imputation)) = (field.role, imputation) {
                field.imputed = gaps::learn(imputation, &picked.values)?;
            }
        }
        let positional = !self.has_header;
        let mut schema = Schema { columns, positional, imputation, ..Schema::default() };
        schema.width = schema.with_role(Role::Feature).map(Field::width).sum();
        Ok(schema)
    }
}
