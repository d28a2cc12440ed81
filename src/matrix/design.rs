//! The matrix as the solver sees it: centred, scaled, and summed over all processes.

use std::cell::Cell;
use std::ops::Range;

use super::border::{Border, Bordered};
use super::dense::Dense;
use super::sketch::Sketch;
use super::storage::{Image, Spreader, Storage};
use super::view::{DenseView, Matrix, View};
use crate::error::{Error, Result, check_finite};
use crate::kernel::{Moments, prefetch_line, zeros};
use crate::parallel::{Ranks, Team};

/// A variance below this share of the squares that it was computed from is rounding error.
const CONSTANT_COLUMN: f64 = 1e-13;
/// Squared norms outside this range leave no room for the solver's own products.
const SQUARES: Range<f64> = 1e-290..1e290;

/// What [`Design::survey`] does to the columns.
#[derive(Clone, Copy, Default)]
pub(crate) struct Preparation {
    /// Subtract the mean where the storage can, and drop constant columns.
    pub centre: bool,
    /// Divide by the standard deviation.
    pub standardize: bool,
}

/// The matrix A, whose column j is `scales[j] · (stored column − centre)`.
pub(crate) struct Design<'a> {
    storage: Box<dyn Storage + 'a>,
    /// The user's matrix, if `storage` is a condensed one.
    original: Option<Box<dyn Storage + 'a>>,
    sketch: Option<Sketch>,
    pub team: Team,
    pub ranks: Ranks,
    /// Empty if all are 1.
    scales: Vec<f64>,
    /// Σ w a² for each column, with the weights of the survey.
    pub squares: Vec<f64>,
    /// The weighted mean that centring left in each column; empty without centring.
    pub means: Vec<f64>,
    /// The number of columns without a border.
    stored_cols: usize,
    /// Whether the storage of any process is sparse, and whether that of each has a spreader.
    pub is_sparse: bool,
    can_spread: bool,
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
        View::Dense(DenseView::Double(view)) => Box::new(Dense::new(view, team)),
        View::Dense(DenseView::Single(view)) => Box::new(Dense::new(view, team)),
        View::Sparse(view) => super::sparse::open(matrix, view, team)?,
    })
}

impl<'a> Design<'a> {
    /// Checks the matrix's structure. Its values are checked by [`Design::survey`].
    pub fn new(
        matrix: Matrix<'a>,
        border: Option<Border>,
        team: Team,
        ranks: Ranks,
    ) -> Result<Self> {
        Ok(Self::on(ranks.agree(open(matrix, &team))?, matrix, border, team, ranks))
    }

    /// The transpose of `matrix`. If its rows `may_change`, only AᵀA and [`Self::original_product`]
    /// are the transpose's.
    pub fn transposed(
        matrix: Matrix<'a>,
        border: Option<Border>,
        may_change: bool,
        team: Team,
        ranks: Ranks,
    ) -> Result<Self> {
        let storage = ranks.agree(open(matrix.transpose(), &team))?;
        let (storage, original) = match may_change.then(|| storage.condensed(&team)).flatten() {
            Some(condensed) => (condensed as Box<dyn Storage + 'a>, Some(storage)),
            None => (storage, None),
        };
        Ok(Self {
            original,
            is_transposed: true,
            ..Self::on(storage, matrix.transpose(), border, team, ranks)
        })
    }

    fn on(
        mut storage: Box<dyn Storage + 'a>,
        matrix: Matrix<'_>,
        border: Option<Border>,
        team: Team,
        ranks: Ranks,
    ) -> Self {
        if let Some(border) = border {
            storage = Box::new(Bordered { inner: storage, border });
        }
        let mut shared_entries = Vec::new();
        if ranks.count() > 1 {
            shared_entries.extend((0..storage.cols()).map(|j| storage.entries(j) as f64));
            ranks.sum(&mut shared_entries);
        }
        Self {
            original: None,
            sketch: None,
            total_rows: ranks.total([storage.rows() as f64])[0] as usize,
            can_spread: !ranks.any(storage.spreader().is_none()),
            is_sparse: ranks.any(matrix.is_sparse()),
            storage,
            team,
            ranks,
            scales: Vec::new(),
            squares: Vec::new(),
            means: Vec::new(),
            stored_cols: matrix.cols(),
            is_transposed: false,
            shared_entries,
            scaled_factors: Cell::default(),
        }
    }

    /// Checks, centres and scales the columns in one pass, and returns `Aᵀ vector`.
    pub fn survey(
        &mut self,
        weights: Option<&[f64]>,
        vector: &[f64],
        Preparation { centre, standardize }: Preparation,
    ) -> Result<Vec<f64>> {
        if centre || standardize {
            self.centre_on_a_row(weights);
        }
        // A sketch is centred on a row, which makes no difference only to vectors that sum to zero.
        let can_sketch = (centre || !standardize) && !self.is_transposed && self.ranks.count() == 1;
        self.sketch = can_sketch.then(|| self.storage.sketch()).flatten();
        let writer = self.sketch.as_mut().map(Sketch::writer);
        let mut moments = self.storage.survey(&self.team, weights, vector, writer.as_ref());
        drop(writer);
        self.sketch.iter_mut().for_each(|sketch| sketch.set_errors(&moments));
        self.ranks.sum(bytemuck::cast_slice_mut(&mut moments));
        let is_odd = |&j: &usize| !SQUARES.contains(&moments[j].squares) && self.entries(j) > 0;
        let check = |j: usize| self.check_column(j, weights, moments[j].squares);
        self.ranks.agree((0..moments.len()).filter(is_odd).try_for_each(check))?;
        if centre || standardize {
            let weight = weights.map_or(self.rows() as f64, |weights| weights.iter().sum());
            let totals = self.ranks.total([weight, vector.iter().sum()]);
            self.settle_columns(&mut moments, totals, Preparation { centre, standardize });
        }
        let mut dots;
        (self.squares, dots) = (zeros(moments.len()), zeros(moments.len()));
        let mut outputs = [(&mut self.squares, 1), (&mut dots, 2)];
        let fields: &[[f64; 3]] = bytemuck::cast_slice(&moments);
        self.team.for_chunks(
            &mut outputs,
            2 / self.team.members_for(moments.len()).min(2),
            |_, outputs| {
                for (out, field) in outputs {
                    out.iter_mut().zip(fields).for_each(|(out, fields)| *out = fields[*field]);
                }
            },
        );
        Ok(dots)
    }

    /// Any counted entry is near enough to its column's mean to take a variance about it.
    fn centre_on_a_row(&mut self, weights: Option<&[f64]>) {
        let row = (0..self.rows()).find(|&row| weights.is_none_or(|weights| weights[row] > 0.0));
        let mut centres = match row {
            Some(row) => self.storage.centring_row(row),
            None => Vec::new(),
        };
        let is_full = |j| self.storage.entries(j) == self.rows();
        let unknown = |j| if is_full(j) { f64::NEG_INFINITY } else { f64::INFINITY };
        centres.extend((centres.len()..self.cols()).map(unknown));
        self.ranks.max(&mut centres);
        centres.iter_mut().filter(|centre| !centre.is_finite()).for_each(|centre| *centre = 0.0);
        *self.storage.centres_mut() = centres;
    }

    /// Moves each centre to its final place, sets the scales, and updates `moments` to match.
    fn settle_columns(&mut self, moments: &mut [Moments], totals: [f64; 2], how: Preparation) {
        let [weight, vector_sum] = totals;
        let mut centres = std::mem::take(self.storage.centres_mut());
        let mut scales = vec![1.0; moments.len()];
        self.means = zeros(if how.centre { moments.len() } else { 0 });
        for (j, moments) in moments.iter_mut().enumerate() {
            let mean = moments.sum / weight;
            let mut spread = moments.squares - mean * moments.sum;
            if spread <= CONSTANT_COLUMN * moments.squares {
                spread = 0.0;
            }
            let is_constant_feature = j == self.stored_cols;
            // A constant column is scaled to nothing, so its centre serves only the intercept.
            let is_full = self.entries(j) == self.total_rows;
            let can_centre = (is_full || spread == 0.0) && !is_constant_feature;
            let centre = if how.centre && can_centre { centres[j] + mean } else { 0.0 };
            let shift = centre - std::mem::replace(&mut centres[j], centre);
            if spread > 0.0 && how.standardize {
                scales[j] = (weight / spread).sqrt();
            } else if spread == 0.0 && how.centre && !is_constant_feature {
                scales[j] = 0.0;
            }
            let (scale, left) = (scales[j], mean - shift);
            moments.squares = (spread + weight * left * left) * scale * scale;
            moments.dot = (moments.dot - shift * vector_sum) * scale;
            if how.centre {
                self.means[j] = left * scale;
            }
        }
        *self.storage.centres_mut() = centres;
        if scales.iter().any(|&scale| scale != 1.0) {
            self.scales = scales;
        }
    }

    /// Explains a squared norm that is out of range, unless the column is simply zero.
    fn check_column(&self, column: usize, weights: Option<&[f64]>, squares: f64) -> Result<()> {
        let storage = self.original.as_ref().unwrap_or(&self.storage);
        let mut entries = vec![0.0; storage.rows()];
        storage.read(column, 0..storage.rows(), &mut entries);
        let (line, across) = if self.is_transposed { ("row", "column") } else { ("column", "row") };
        if let Some(at) = entries.iter().position(|entry| !entry.is_finite()) {
            let place = format!("{across} {at}, {line} {column} (counting from 0)");
            return Err(Error::NotFinite(format!("the matrix's entry in {place}")));
        }
        let counts = |row: usize| entries[row] != 0.0 && weights.is_none_or(|w| w[row] > 0.0);
        if squares == 0.0 && !(0..entries.len()).any(counts) {
            return Ok(());
        }
        let size = if squares < 1.0 { "small" } else { "large" };
        Err(Error::Matrix(format!(
            "the entries of {line} {column} (counting from 0) are too {size} to be squared"
        )))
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

    /// What was subtracted from each stored column; empty if nothing was.
    pub fn centres(&mut self) -> &[f64] {
        self.storage.centres_mut()
    }

    /// Announces repeated use of `columns`; `singly` if they will be read a few at a time.
    pub fn focus(&mut self, columns: &[usize], singly: bool) {
        self.storage.focus(&self.team, columns, singly);
    }

    #[inline]
    pub fn prefetch(&self, column: usize) {
        self.storage.prefetch(column);
        prefetch_line(self.scales.as_ptr().wrapping_add(column));
    }

    /// The weighted sums and squares of some columns.
    pub fn moments(&self, columns: &[usize], weights: &[f64]) -> Vec<Moments> {
        let mut out = vec![Moments::default(); columns.len()];
        self.storage.moments(&self.team, columns, weights, &mut out);
        self.ranks.sum(bytemuck::cast_slice_mut(&mut out));
        for (moments, &column) in out.iter_mut().zip(columns) {
            let scale = self.scale(column);
            (moments.sum, moments.squares) = (moments.sum * scale, moments.squares * scale * scale);
        }
        out
    }

    /// `out = A[:, columns]ᵀ vector`
    #[inline]
    pub fn dot(&self, columns: &[usize], vector: &[f64], out: &mut [f64]) {
        self.storage.dot(&self.team, columns, vector, out);
        self.ranks.sum(out);
        if !self.scales.is_empty() {
            out.iter_mut().zip(columns).for_each(|(out, &column)| *out *= self.scales[column]);
        }
    }

    pub fn spreader(&self) -> Option<&dyn Spreader> {
        self.storage.spreader().filter(|_| self.can_spread)
    }

    pub fn has_sketch(&self) -> bool {
        self.sketch.is_some()
    }

    /// [`Self::dot`] from the sketch, each with its greatest error for a vector of unit length over
    /// √weights. With centring, the vector must sum to zero.
    pub fn estimate(&self, columns: &[usize], vector: &[f64]) -> Vec<(f64, f64)> {
        let Some(sketch) = &self.sketch else { return vec![(0.0, f64::INFINITY); columns.len()] };
        let mut dots = vec![0.0; columns.len()];
        sketch.dot(&self.team, columns, vector, &mut dots);
        let scaled =
            |(dot, &j): (f64, &usize)| (dot * self.scale(j), sketch.errors[j] * self.scale(j));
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

    /// `image = A[:, columns] factors`
    pub fn image(&self, columns: &[usize], factors: &[f64], image: &mut Image) {
        image.clear(self.rows());
        self.with_scaled(columns, factors, |factors| {
            self.storage.add_to_image(&self.team, columns, factors, image);
        });
    }

    #[inline(always)]
    fn with_scaled(&self, columns: &[usize], factors: &[f64], apply: impl FnOnce(&[f64])) {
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

    /// A function, for any thread, that reads some rows of a column before its scaling.
    pub fn reader(&self) -> impl Fn(usize, Range<usize>, &mut [f64]) + Sync {
        let storage = &*self.storage;
        move |column, rows, out| storage.read(column, rows, out)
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
