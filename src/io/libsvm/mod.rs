//! LIBSVM files, parsed block by block on several threads.

mod parse;

use std::ops::Range;

use self::parse::{Label, Rows};
use super::blocks::{Block, Blocks};
use super::column::{Column, Labels};
use super::dataset::Dataset;
use super::error::{Result, fault, quote};
use super::options::{IndexBase, ReadOptions};
use super::share::Share;
use super::source::Source;
use super::storage::{Compressed, MATRIX, Order};
use crate::kernel::fallible;
use crate::parallel::{Cores, unbound};
use crate::tune::available_threads;

const EVERYTHING: Range<usize> = 0..usize::MAX;
/// Blocks that each thread is given between two meetings.
const BLOCKS_PER_THREAD: usize = 4;

pub(super) fn read(source: &Source, options: &ReadOptions) -> Result<Dataset> {
    let schema = options.schema.as_ref();
    // A share is known only once the whole file has been measured, which takes a pass of its own.
    let in_one_pass = options.share == Share::Whole && schema.is_none();
    let mut survey = Survey::default();
    let mut kept = Kept::new(if in_one_pass { EVERYTHING } else { 0..0 }, EVERYTHING);
    scan(source, options, |rows| survey.add(rows).and_then(|()| kept.add(rows)))?;

    let given_base = options.index_base.or(schema.and_then(|schema| schema.index_base));
    let base = match (given_base, survey.first_zero_line) {
        (Some(IndexBase::One), Some(line)) => {
            let cause = "an index 0, but indices were expected to start at 1; see --index-base";
            return Err(fault!(Mismatch, "{cause}").at(line));
        }
        (Some(base), _) => base,
        (None, Some(_)) => IndexBase::Zero,
        (None, None) => IndexBase::One,
    };
    let offset = base as usize;
    let width_in_file = survey.index_end.saturating_sub(offset);
    let width = schema.map_or(width_in_file, |schema| schema.width);
    let window = options.share.window(survey.rows, width);
    let indices = window.columns.start + offset..window.columns.end.saturating_add(offset);
    if !in_one_pass {
        kept = Kept::new(window.rows.clone(), indices.clone());
        scan(source, options, |rows| kept.add(rows))?;
    }
    kept.matrix.indices.iter_mut().for_each(|index| *index -= indices.start as u32);

    let mut data = Dataset::new(kept.matrix.finish(window.shape(), Order::ByRows)?, window);
    data.schema.index_base = Some(base);
    data.full_target = survey.into_target()?;
    if given_base.is_none() && base == IndexBase::Zero {
        data.notes.push("indices count from 0".into());
    }
    if width_in_file > width {
        data.notes
            .push(format!("ignored features past the model's {width}, up to {width_in_file}"));
    }
    Ok(data)
}

/// Hands the file's rows to `visit` in order, on the calling thread.
fn scan(
    source: &Source,
    options: &ReadOptions,
    mut visit: impl FnMut(&Rows) -> Result<()>,
) -> Result<()> {
    let parse = |block: Result<Block>| {
        Rows::parse(&block?, options.skip_rows, source.limits.largest_index())
    };
    let mut blocks = Blocks::new(source)?.peekable();
    if let Some(first) = blocks.next() {
        visit(&parse(first)?)?;
    }
    let asked = if options.threads == 0 { available_threads() } else { options.threads };
    let threads = asked.min(Cores::here().most().count);
    let pool = (threads > 1 && blocks.peek().is_some())
        .then(|| unbound(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok()));
    let Some(pool) = pool.flatten() else {
        return blocks.try_for_each(|block| visit(&parse(block)?));
    };
    // While the pool parses one batch, this thread stores the batch before it.
    let mut parsed: Vec<Result<Rows>> = Vec::new();
    while blocks.peek().is_some() || !parsed.is_empty() {
        let mut next: Vec<_> = (0..threads * BLOCKS_PER_THREAD).map(|_| None).collect();
        pool.in_place_scope(|scope| {
            for (slot, block) in next.iter_mut().zip(blocks.by_ref()) {
                scope.spawn(|_| *slot = Some(parse(block)));
            }
            parsed.drain(..).try_for_each(|rows| visit(&rows?))
        })?;
        parsed.extend(next.into_iter().flatten());
    }
    Ok(())
}

/// What every rank learns from the whole file.
#[derive(Default)]
struct Survey {
    rows: usize,
    /// One more than the largest index.
    index_end: usize,
    first_zero_line: Option<usize>,
    numbers: Vec<f64>,
    texts: Labels,
    text_count: usize,
    unlabelled: usize,
}

impl Survey {
    fn add(&mut self, block: &Rows) -> Result<()> {
        let mut start = 0;
        for row in &block.rows {
            let indices = &block.indices[start..row.end];
            start = row.end;
            if indices.first() == Some(&0) {
                self.first_zero_line.get_or_insert(row.line);
            }
            self.index_end =
                self.index_end.max(indices.last().map_or(0, |&last| last as usize + 1));
            self.add_label(&row.label, block).map_err(|error| error.at(row.line))?;
        }
        Ok(())
    }

    fn add_label(&mut self, label: &Label, block: &Rows) -> Result<()> {
        match label {
            Label::Number(number) if self.numbers.len() == self.rows => {
                fallible::push("the labels", &mut self.numbers, *number)?;
            }
            Label::Text(text) if self.text_count == self.rows => {
                self.texts.push(&block.texts[text.clone()])?;
                self.text_count += 1;
            }
            Label::Absent if self.unlabelled == self.rows => self.unlabelled += 1,
            Label::Absent => return Err(fault!(MissingValue, "the row has no label")),
            Label::Text(text) if self.unlabelled == 0 => {
                return Err(fault!(
                    Malformed,
                    "the label {} is not a number",
                    quote(&block.texts[text.clone()])
                ));
            }
            _ => {
                let above = if self.unlabelled > 0 { "none" } else { "text; see --skip-rows" };
                return Err(fault!(Malformed, "a label, where the rows above have {above}"));
            }
        }
        self.rows += 1;
        Ok(())
    }

    fn into_target(self) -> Result<Option<Column>> {
        Ok(match (self.unlabelled, self.text_count) {
            (0, 0) => Some(Column::Numbers(self.numbers)),
            (0, _) => Some(self.texts.finish()?),
            _ => None,
        })
    }
}

/// The entries in a range of rows and a range of the file's indices.
struct Kept {
    rows: Range<usize>,
    indices: Range<usize>,
    next_row: usize,
    matrix: Compressed,
}

impl Kept {
    fn new(rows: Range<usize>, indices: Range<usize>) -> Self {
        let matrix = Compressed { pointers: vec![0], ..Compressed::default() };
        Self { rows, indices, next_row: 0, matrix }
    }

    fn add(&mut self, block: &Rows) -> Result<()> {
        let Compressed { pointers, indices, values } = &mut self.matrix;
        let mut start = 0;
        for row in &block.rows {
            if self.rows.contains(&self.next_row) {
                let all = &block.indices[start..row.end];
                let first_from = |bound| start + all.partition_point(|&at| (at as usize) < bound);
                let wanted = if self.indices == EVERYTHING {
                    start..row.end
                } else {
                    first_from(self.indices.start)..first_from(self.indices.end)
                };
                fallible::extend(MATRIX, indices, &block.indices[wanted.clone()])?;
                fallible::extend(MATRIX, values, &block.values[wanted])?;
                fallible::push(MATRIX, pointers, indices.len())?;
            }
            start = row.end;
            self.next_row += 1;
        }
        Ok(())
    }
}
