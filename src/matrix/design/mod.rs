//! The matrix as the solver sees it: centred, scaled, and summed over all processes.

mod gather;
mod prepare;
mod tables;

use crate::parallel::Rehearsal;
use std::cell::Cell;
use std::ops::Range;

use super::constant::{ConstantFeature, WithConstant};
use super::dense::Dense;
use super::quantized::Quantized;
use super::storage::{LaneProducts, SparseAccumulator, Storage};
use super::view::{DenseView, Matrix, View};
use crate::error::{Error, Result, check_finite};
use crate::kernel::fallible::require_memory;
use crate::kernel::{ColumnStats, prefetch_line, zeros};
use crate::parallel::{Ranks, Team};
use crate::shortcuts::Shortcuts;
pub(crate) use prepare::{Preparation, Quantizing};

/// The matrix A, whose column j is `scales[j] · (stored column − centre)`.
pub(crate) struct Design<'a> {
    storage: Box<dyn Storage + 'a>,
    /// The user's matrix, if `storage` is a condensed one.
    original: Option<Box<dyn Storage + 'a>>,
    /// What `storage` was made of, while that is a sparse one by rows.
    by_rows: Option<(Matrix<'a>, Option<ConstantFeature>)>,
    quantized: Option<Quantized>,
    pub quantizing: Quantizing,
    wide_scans: usize,
    pub team: Team,
    pub ranks: Ranks,
    /// The processes that take the same steps: `ranks`, or those that each have this whole matrix.
    pub peers: Ranks,
    pub shortcuts: Shortcuts,
    /// Empty if all are 1.
    scales: Vec<f64>,
    /// Σ w a² for each column, with the weights of the first pass.
    pub squares: Vec<f64>,
    /// The weighted mean that centring left in each column; empty without centring.
    pub means: Vec<f64>,
    /// The number of columns without a constant feature.
    stored_cols: usize,
    /// Whether the storage of any process is sparse, and whether that of each has lane products.
    pub is_sparse: bool,
    has_lane_products: bool,
    /// Whether the rows here are the user's columns.
    is_transposed: bool,
    /// The number of rows of all processes together.
    pub total_rows: usize,
    /// Each column's stored entries in all processes together; empty in a single process.
    shared_entries: Vec<f64>,
    scaled_factors: Cell<Vec<f64>>,
}

fn open<'a>(matrix: Matrix<'a>, team: &Team) -> Result<Box<dyn Storage + 'a>> {
    Ok(match matrix.view {
        View::Dense(DenseView::Double(view)) => Box::new(Dense::new(view, team)?),
        View::Dense(DenseView::Single(view)) => Box::new(Dense::new(view, team)?),
        View::Sparse(view) => super::sparse::open(matrix, view, team)?,
    })
}

fn with_constant<'a>(
    inner: Box<dyn Storage + 'a>,
    constant: Option<ConstantFeature>,
) -> Box<dyn Storage + 'a> {
    match constant {
        Some(constant) => Box::new(WithConstant { inner, constant }),
        None => inner,
    }
}

fn shared_entries(storage: &dyn Storage, ranks: &Ranks) -> Vec<f64> {
    let columns = 0..if ranks.count() > 1 { storage.cols() } else { 0 };
    let mut entries: Vec<f64> = columns.map(|j| storage.entries(j) as f64).collect();
    if ranks.count() > 1 {
        ranks.sum(&mut entries);
    }
    entries
}

impl<'a> Design<'a> {
    /// Checks the matrix's structure. Its values are checked by [`Design::prepare`].
    pub fn new(
        matrix: Matrix<'a>,
        constant: Option<ConstantFeature>,
        team: Team,
        ranks: Ranks,
    ) -> Result<Self> {
        Ok(Self::on(ranks.agree(open(matrix, &team))?, matrix, constant, team, ranks))
    }

    /// [`Self::new`] for products with all columns at once, which need no transposed copy.
    pub fn for_whole_products(
        matrix: Matrix<'a>,
        constant: Option<ConstantFeature>,
        team: Team,
        ranks: Ranks,
    ) -> Result<Self> {
        let by_rows = ranks.agree(super::sparse::open_by_rows(matrix, &team))?;
        let source = by_rows.is_some().then_some((matrix, constant));
        let storage = ranks.agree(by_rows.map_or_else(|| open(matrix, &team), Ok))?;
        let design = Self::on(storage, matrix, constant, team, ranks);
        source.iter().for_each(|_| design.shortcuts.note("sparse rows as they lie"));
        Ok(Self { by_rows: source, ..design })
    }

    /// Makes that copy after all.
    pub fn store_by_columns(&mut self) -> Result<()> {
        let Some((matrix, constant)) = self.by_rows else { return Ok(()) };
        let storage = with_constant(open(matrix, &self.team)?, constant);
        (self.storage, self.by_rows) = (storage, None);
        self.has_lane_products = self.ranks.count() == 1 && self.storage.lane_products().is_some();
        Ok(())
    }

    /// The transpose of `matrix`. If its rows `may_change`, only AᵀA and [`Self::original_product`]
    /// are the transpose's.
    pub fn transposed(
        matrix: Matrix<'a>,
        constant: Option<ConstantFeature>,
        may_change: bool,
        team: Team,
        ranks: Ranks,
    ) -> Result<Self> {
        let storage = ranks.agree(open(matrix.transpose(), &team))?;
        let (storage, original) = match may_change.then(|| storage.condensed(&team)).flatten() {
            Some(condensed) => (condensed as Box<dyn Storage + 'a>, Some(storage)),
            None => (storage, None),
        };
        let design = Self::on(storage, matrix.transpose(), constant, team, ranks);
        original.iter().for_each(|_| design.shortcuts.note("condensed features"));
        Ok(Self { original, is_transposed: true, quantizing: Quantizing::Never, ..design })
    }

    fn on(
        storage: Box<dyn Storage + 'a>,
        matrix: Matrix<'_>,
        constant: Option<ConstantFeature>,
        team: Team,
        ranks: Ranks,
    ) -> Self {
        let storage = with_constant(storage, constant);
        let shared_entries = shared_entries(&*storage, &ranks);
        Self {
            original: None,
            by_rows: None,
            quantized: None,
            quantizing: Quantizing::AtOnce,
            wide_scans: 0,
            total_rows: ranks.total([storage.rows() as f64])[0] as usize,
            has_lane_products: !ranks.any(storage.lane_products().is_none()),
            is_sparse: ranks.any(matrix.is_sparse()),
            peers: ranks.clone(),
            storage,
            team,
            ranks,
            shortcuts: Shortcuts::default(),
            scales: Vec::new(),
            squares: Vec::new(),
            means: Vec::new(),
            stored_cols: matrix.cols(),
            is_transposed: false,
            shared_entries,
            scaled_factors: Cell::default(),
        }
    }

    /// Multiplies each column by a factor.
    pub fn rescale(&mut self, factors: &[f64]) {
        self.scales.resize(factors.len(), 1.0);
        for ((scale, squares), factor) in self.scales.iter_mut().zip(&mut self.squares).zip(factors)
        {
            *scale *= factor;
            *squares = *squares * factor * factor;
        }
    }

    pub fn rows(&self) -> usize {
        self.storage.rows()
    }

    pub fn cols(&self) -> usize {
        self.storage.cols()
    }

    /// A column's stored entries in all processes together.
    #[inline]
    pub fn entries(&self, column: usize) -> usize {
        self.counter()(column)
    }

    /// The same of several columns together.
    pub fn entries_of(&self, columns: &[usize]) -> usize {
        match self.shared_entries.is_empty() {
            true => self.storage.entries_of(columns),
            false => columns.iter().map(|&column| self.entries(column)).sum(),
        }
    }

    /// [`Self::entries`], for any thread.
    #[inline]
    pub fn counter(&self) -> impl Fn(usize) -> usize + Sync {
        let (shared, storage) = (&self.shared_entries, &*self.storage);
        move |column| shared.get(column).map_or_else(|| storage.entries(column), |&n| n as usize)
    }

    #[inline]
    pub fn scale(&self, column: usize) -> f64 {
        self.scales.get(column).copied().unwrap_or(1.0)
    }

    /// A coefficient over its coordinate. A constant column has a scale of 0, and keeps its units.
    pub fn unit(&self, column: usize) -> f64 {
        Some(self.scale(column)).filter(|&scale| scale != 0.0).unwrap_or(1.0)
    }

    /// What was subtracted from each stored column; empty if nothing was.
    pub fn centres(&self) -> &[f64] {
        self.storage.centres()
    }

    /// Announces repeated use of `columns`, all at once. They are copied if that pays and fits.
    pub fn cache_columns(&mut self, columns: &[usize]) {
        let _ = self.storage.cache_columns(&self.team, columns, false);
    }

    /// Announces that `columns` will be read a few at a time, which may take a copy of them.
    pub fn require_columns(&mut self, columns: &[usize]) -> Result<()> {
        let stored = self.store_by_columns();
        self.ranks
            .agree(stored.and_then(|()| self.storage.cache_columns(&self.team, columns, true)))
    }

    /// As `Storage::would_overfill`, in a single process. Several would have to agree on it.
    pub fn would_overfill(&self, columns: &[usize]) -> bool {
        self.peers.count() == 1 && self.storage.would_overfill(columns)
    }

    /// As `Storage::lies_across_rows`.
    pub fn lies_across_rows(&self, columns: &[usize]) -> bool {
        self.storage.lies_across_rows(columns)
    }

    #[inline]
    pub fn prefetch(&self, column: usize) {
        self.storage.prefetch(column);
        prefetch_line(self.scales.as_ptr().wrapping_add(column));
    }

    /// Tells a rehearsal that these columns are read.
    #[inline(always)]
    fn count(&self, columns: impl Iterator<Item = usize>) {
        if self.team.is_rehearsing {
            Rehearsal::count_entries(columns.map(|j| self.storage.entries(j)).sum());
        }
    }

    /// The weighted sums and squares of some columns.
    pub fn column_stats(&self, columns: &[usize], weights: &[f64]) -> Vec<ColumnStats> {
        let mut out = vec![ColumnStats::default(); columns.len()];
        self.count(columns.iter().copied());
        self.storage.column_stats(&self.team, columns, weights, &mut out);
        self.ranks.sum(bytemuck::cast_slice_mut(&mut out));
        for (stats, &column) in out.iter_mut().zip(columns) {
            let scale = self.scale(column);
            (stats.sum, stats.squares) = (stats.sum * scale, stats.squares * scale * scale);
        }
        out
    }

    /// [`Self::column_stats`] and [`Self::dot`] of all columns, in one pass.
    pub fn all_stats(&self, weights: &[f64], vector: &[f64]) -> Vec<ColumnStats> {
        self.count(0..self.cols());
        let mut all = self.storage.all_stats(&self.team, Some(weights), vector, None);
        self.ranks.sum(bytemuck::cast_slice_mut(&mut all));
        for (ColumnStats { sum, squares, dot }, scale) in all.iter_mut().zip(&self.scales) {
            (*sum, *squares, *dot) = (*sum * scale, *squares * scale * scale, *dot * scale);
        }
        all
    }

    /// `out = A[:, columns]ᵀ vector`
    #[inline]
    pub fn dot(&self, columns: &[usize], vector: &[f64], out: &mut [f64]) {
        self.count(columns.iter().copied());
        self.storage.dot(&self.team, columns, vector, out);
        self.ranks.sum(out);
        if !self.scales.is_empty() {
            out.iter_mut().zip(columns).for_each(|(out, &column)| *out *= self.scales[column]);
        }
    }

    pub fn lane_products(&self) -> Option<&dyn LaneProducts> {
        self.storage.lane_products().filter(|_| self.has_lane_products)
    }

    pub fn has_quantized(&self) -> bool {
        self.quantized.is_some()
    }

    /// [`Self::dot`] from the quantized copy, each with its greatest error for a vector of unit length over
    /// √weights. With centring, the vector must sum to zero.
    pub fn estimate(&self, columns: &[usize], vector: &[f64]) -> Vec<(f64, f64)> {
        let Some(quantized) = &self.quantized else {
            return vec![(0.0, f64::INFINITY); columns.len()];
        };
        let mut dots = vec![0.0; columns.len()];
        quantized.dot(&self.team, columns, vector, &mut dots);
        let scaled =
            |(dot, &j): (f64, &usize)| (dot * self.scale(j), quantized.errors[j] * self.scale(j));
        dots.into_iter().zip(columns).map(scaled).collect()
    }

    /// `A[:, columns] factors` in the rows of the user's matrix, if it was condensed.
    pub fn original_product(&self, columns: &[usize], factors: &[f64]) -> Option<Vec<f64>> {
        let original = self.original.as_ref()?;
        let mut product = zeros(original.rows());
        self.with_scaled(columns, factors, |factors| {
            original.add(&self.team, columns, factors, None, &mut product)
        });
        Some(product)
    }

    /// `target += weights ∘ A[:, columns] factors`
    #[inline]
    pub fn add(&self, columns: &[usize], factors: &[f64], weights: Option<&[f64]>, to: &mut [f64]) {
        self.with_scaled(columns, factors, |factors| {
            self.storage.add(&self.team, columns, factors, weights, to);
        });
    }

    /// Whether [`Self::step_in_turn`] may be called.
    pub fn steps_in_turn(&self) -> bool {
        self.ranks.count() == 1 && self.storage.steps_in_turn()
    }

    /// As `Storage::step_in_turn`.
    #[inline(always)]
    pub fn step_in_turn(
        &self,
        columns: &[usize],
        weights_and_vector: (Option<&[f64]>, &mut [f64]),
        mut factor: impl FnMut(usize, f64) -> f64,
    ) {
        let mut scaled = |place: usize, product: f64| {
            let scale = self.scale(columns[place]);
            scale * factor(place, scale * product)
        };
        self.storage.step_in_turn(columns, weights_and_vector, &mut scaled);
        self.count(columns.iter().copied());
    }

    /// `image += A[:, columns] factors`, and then `out = A[:, columns]ᵀ (weights ∘ image)`.
    pub fn add_and_dot(
        &self,
        (columns, factors): (&[usize], &[f64]),
        rows: (&[f64], &mut [f64]),
        out: &mut [f64],
    ) {
        self.with_scaled(columns, factors, |factors| {
            self.storage.add_and_dot(&self.team, (columns, factors), rows, out);
        });
        self.ranks.sum(out);
        out.iter_mut().zip(columns).for_each(|(out, &column)| *out *= self.scale(column));
    }

    /// `image = A[:, columns] factors`
    pub fn product(&self, columns: &[usize], factors: &[f64], image: &mut SparseAccumulator) {
        image.clear(self.rows());
        self.with_scaled(columns, factors, |factors| {
            self.storage.accumulate(&self.team, columns, factors, image);
        });
    }

    #[inline(always)]
    fn with_scaled(&self, columns: &[usize], factors: &[f64], apply: impl FnOnce(&[f64])) {
        self.count(columns.iter().copied());
        if self.scales.is_empty() {
            return apply(factors);
        }
        if let ([column], [factor]) = (columns, factors) {
            return apply(&[factor * self.scales[*column]]);
        }
        let mut scaled = self.scaled_factors.take();
        scaled.clear();
        scaled.extend(columns.iter().zip(factors).map(|(&j, factor)| factor * self.scales[j]));
        apply(&scaled);
        self.scaled_factors.set(scaled);
    }

    /// A function, for any thread, that copies some rows of some columns before their scaling, row
    /// after row and so many numbers apart.
    pub fn gatherer(&self) -> impl Fn(&[usize], &[usize], &mut [f64], usize) + Sync {
        let storage = &*self.storage;
        move |rows, columns, out, stride| {
            Rehearsal::count_entries(rows.len() * columns.len());
            storage.gather(rows, columns, out, stride);
        }
    }

    /// A function, for any thread, that reads some rows of some columns before their scaling, column
    /// after column.
    pub fn reader(&self) -> impl Fn(&[usize], Range<usize>, &mut [f64]) + Sync {
        let storage = &*self.storage;
        move |columns, rows, out| {
            Rehearsal::count_entries(rows.len() * columns.len());
            storage.read_several(columns, rows, out);
        }
    }
}

impl Matrix<'_> {
    /// The product with a vector, such as a model's scores before its intercept.
    ///
    /// # Errors
    /// If the lengths disagree, the matrix is malformed, or a number on the way is not finite.
    pub fn times(&self, vector: &[f64]) -> Result<Vec<f64>> {
        check_finite("the coefficients", self.cols(), vector)?;
        // Row by row where that is how the matrix lies, which needs no transposed copy.
        let by_columns = self.is_by_columns();
        let stored = if by_columns { *self } else { self.transpose() };
        // A position for each stored line, and the product.
        require_memory("the scores", stored.cols().saturating_add(self.rows()).saturating_mul(8))?;
        let design = Design::new(stored, None, Team::new(1), Ranks::default())?;
        let (lines, mut product) = (Vec::from_iter(0..stored.cols()), vec![0.0; self.rows()]);
        match by_columns {
            true => design.add(&lines, vector, None, &mut product),
            false => design.dot(&lines, vector, &mut product),
        }
        match product.iter().position(|entry| !entry.is_finite()) {
            Some(row) => Err(Error::NotFinite(format!("a value in row {row} (counting from 0)"))),
            None => Ok(product),
        }
    }
}
