//! `.npz` archives, from `scipy.sparse.save_npz` or `numpy.savez`.

use std::io::{self, Read};

use super::array::Array;
use super::{copy_from_stream, read_vector, window_of};
use crate::io::column::Column;
use crate::io::dataset::Dataset;
use crate::io::error::{ReadError, Result, fault, list, quote};
use crate::io::options::{Limits, ReadOptions};
use crate::io::share::Share;
use crate::io::source::{Archive, Source, bad_archive, limited, member_names};
use crate::io::storage::{Entries, MATRIX, Order, check_sparse_shape};
use crate::kernel::fallible;

struct Arrays<'a> {
    archive: Archive<'a>,
    limits: Limits,
}

pub(in crate::io) fn read(source: &Source, options: &ReadOptions) -> Result<Dataset> {
    let archive = source.archive()?;
    let names = member_names(&archive)?;
    let names: Vec<_> = names.iter().map(|name| name.trim_end_matches(".npy")).collect();
    // A zipped folder puts its own name before those of its files.
    let find = |wanted: [&str; 2]| {
        wanted.into_iter().find_map(|wanted| {
            let is_wanted = |own: &str| own.eq_ignore_ascii_case(wanted);
            names.iter().find(|name| name.rsplit('/').next().is_some_and(is_wanted))
        })
    };
    let mut arrays = Arrays { archive, limits: options.limits };
    match (&names[..], find(["X", "A"]), find(["y", "b"])) {
        ([only], ..) => arrays.dense(only, options.share),
        (_, Some(features), target) => {
            let mut data = arrays.dense(features, options.share)?;
            data.full_target = target.map(|target| arrays.vector(target)).transpose()?;
            let others = names.iter().filter(|&name| name != features && Some(name) != target);
            let others = list(others.map(quote));
            data.notes.extend((!others.is_empty()).then(|| format!("ignored the arrays {others}")));
            Ok(data)
        }
        _ if names.contains(&"format") => arrays.sparse(names.contains(&"coords"), options.share),
        _ => Err(fault!(
            Unsupported,
            "expected a sparse matrix, one array, or arrays X and y, but found {}",
            list(names.iter().map(quote))
        )),
    }
}

impl Arrays<'_> {
    fn open(&mut self, name: &str) -> Result<impl Read> {
        let member = self.archive.by_name(&format!("{name}.npy")).map_err(bad_archive)?;
        Ok(io::BufReader::new(limited(member, &self.limits)))
    }

    fn dense(&mut self, name: &str, share: Share) -> Result<Dataset> {
        let mut stream = self.open(name)?;
        let array = Array::read_header(&mut stream)?;
        let window = window_of(&array, share)?;
        Ok(Dataset::new(copy_from_stream(&array, &window, stream)?, window))
    }

    fn vector(&mut self, name: &str) -> Result<Column> {
        let mut stream = self.open(name)?;
        let column = read_vector(&mut stream)?;
        io::copy(&mut stream, &mut io::sink())?;
        Ok(column)
    }

    /// Negative and fractional values become `usize::MAX`, which every later check refuses.
    fn indices(&mut self, name: &str) -> Result<Vec<usize>> {
        let mut stream = self.open(name)?;
        let array = Array::read_header(&mut stream)?;
        let mut indices = Vec::new();
        array.read_numbers(&mut stream, array.count(), &mut indices, |value| {
            if value as usize as f64 == value { value as usize } else { usize::MAX }
        })?;
        io::copy(&mut stream, &mut io::sink())?;
        Ok(indices)
    }

    fn sparse(&mut self, has_coords: bool, share: Share) -> Result<Dataset> {
        let Column::Labels { levels: format, .. } = self.vector("format")? else {
            return Err(inconsistent("format"));
        };
        let format = match &format[..] {
            [only] => only.clone(),
            _ => return Err(inconsistent("format")),
        };
        if !["csr", "csc", "coo"].contains(&format.as_str()) {
            return Err(fault!(
                Unsupported,
                "the format {} is not read; use tocsr()",
                quote(format)
            ));
        }
        let [height, width] = self.indices("shape")?[..] else { return Err(inconsistent("shape")) };
        check_sparse_shape(height, width, &self.limits)?;
        let Column::Numbers(values) = self.vector("data")? else {
            return Err(inconsistent("data"));
        };
        let (rows, columns) = match format.as_str() {
            "csr" => self.expand(Order::ByRows, height)?,
            "csc" => self.expand(Order::ByColumns, width)?,
            _ if has_coords => {
                let mut rows = self.indices("coords")?;
                let columns = fallible::copy(MATRIX, &rows[rows.len() / 2..])?;
                rows.truncate(rows.len() / 2);
                (rows, columns)
            }
            _ => (self.indices("row")?, self.indices("col")?),
        };
        let fits = |indices: &[usize], bound| {
            indices.len() == values.len() && indices.iter().all(|&index| index < bound)
        };
        if !fits(&rows, height) || !fits(&columns, width) {
            return Err(inconsistent("indices"));
        }
        let window = share.window(height, width);
        let mut entries = Entries::new(&window);
        for ((row, column), value) in rows.into_iter().zip(columns).zip(values) {
            entries.push(row, column, value)?;
        }
        // Repeated entries add up, by SciPy's definition.
        Ok(Dataset::new(entries.finish()?.0, window))
    }

    /// The row and the column of each entry of a compressed matrix.
    fn expand(&mut self, order: Order, lanes: usize) -> Result<(Vec<usize>, Vec<usize>)> {
        let (pointers, indices) = (self.indices("indptr")?, self.indices("indices")?);
        let has_ends = pointers.first() == Some(&0) && pointers.last() == Some(&indices.len());
        if pointers.len() != lanes + 1 || !has_ends || !pointers.is_sorted() {
            return Err(inconsistent("indptr"));
        }
        let lane_of_entry = (0..lanes)
            .flat_map(|lane| std::iter::repeat_n(lane, pointers[lane + 1] - pointers[lane]));
        let mut all_lanes = fallible::with_room(MATRIX, indices.len())?;
        all_lanes.extend(lane_of_entry);
        Ok(order.arrange((all_lanes, indices)))
    }
}

fn inconsistent(part: &str) -> ReadError {
    fault!(Malformed, "the sparse matrix has invalid {part}")
}
