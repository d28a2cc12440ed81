//! How widely each feature varies, over the rows of all processes.

use rnbpg::Split;
use rnbpg::faer::MatRef;
use rnbpg::io::Features;

use crate::job;
use crate::problem::Problem;

/// The weighted moments and the extremes of some values.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Spread {
    weight: f64,
    /// The sums are about this, the heaviest value, so that a large mean costs no digits.
    origin: f64,
    origin_weight: f64,
    sum: f64,
    squares: f64,
    least: f64,
    most: f64,
}

impl Spread {
    const EMPTY: Self = Self {
        weight: 0.0,
        origin: 0.0,
        origin_weight: 0.0,
        sum: 0.0,
        squares: 0.0,
        least: f64::INFINITY,
        most: f64::NEG_INFINITY,
    };

    /// The population standard deviation, as `--standardize` takes it.
    pub fn deviation(&self) -> f64 {
        (self.squares / self.weight - (self.sum / self.weight).powi(2)).max(0.0).sqrt()
    }

    /// The distance from the least value to the greatest.
    pub fn range(&self) -> f64 {
        (self.most - self.least).max(0.0)
    }

    #[inline]
    fn add(&mut self, value: f64, weight: f64) {
        if weight > self.origin_weight {
            self.move_origin(value);
            self.origin_weight = weight;
        }
        if weight > 0.0 {
            let distance = value - self.origin;
            self.weight += weight;
            self.sum += weight * distance;
            self.squares += weight * distance * distance;
            (self.least, self.most) = (self.least.min(value), self.most.max(value));
        }
    }

    fn move_origin(&mut self, origin: f64) {
        let shift = std::mem::replace(&mut self.origin, origin) - origin;
        self.squares += shift * (2.0 * self.sum + self.weight * shift);
        self.sum += self.weight * shift;
    }

    fn join(&mut self, mut other: Self) {
        if other.origin_weight > self.origin_weight {
            std::mem::swap(self, &mut other);
        }
        other.move_origin(self.origin);
        self.weight += other.weight;
        self.sum += other.sum;
        self.squares += other.squares;
        (self.least, self.most) = (self.least.min(other.least), self.most.max(other.most));
    }
}

/// The spread of each of the rising `features`. Every process must ask.
pub fn of(problem: &Problem, features: &[usize]) -> Vec<Spread> {
    on_rows(problem, features, usize::MAX)
}

/// [`of`] on at most so many evenly spaced rows of each process's matrix, if that is dense.
pub fn on_rows(problem: &Problem, features: &[usize], most: usize) -> Vec<Spread> {
    let (first, width) = (problem.dataset.first_column(), problem.dataset.shape().1);
    let [start, end] = [first, first + width].map(|edge| features.partition_point(|&j| j < edge));
    let columns = Vec::from_iter(features[start..end].iter().map(|feature| feature - first));
    let own = measure(problem.dataset.features(), (&columns, most), problem.data().weights);
    if job::count() == 1 {
        return own;
    }
    let all = job::gather(bytemuck::cast_slice(&own));
    let all: &[Spread] = bytemuck::cast_slice(&all);
    if problem.split != Split::Rows {
        return all.to_vec();
    }
    let mut whole = vec![Spread::EMPTY; features.len()];
    all.iter().enumerate().for_each(|(place, &part)| whole[place % features.len()].join(part));
    whole
}

fn measure(
    matrix: Features<'_>,
    (columns, most): (&[usize], usize),
    weights: Option<&[f64]>,
) -> Vec<Spread> {
    let weight = |row: usize| weights.map_or(1.0, |weights| weights[row]);
    let mut spreads = vec![Spread::EMPTY; columns.len()];
    match matrix {
        Features::Dense(matrix) => add_dense(matrix, (columns, most), weight, &mut spreads),
        Features::DenseF32(matrix) => add_dense(matrix, (columns, most), weight, &mut spreads),
        Features::Sparse(matrix) => {
            if matrix.is_csc() {
                for (&column, spread) in columns.iter().zip(&mut spreads) {
                    let entries = matrix.outer_view(column).expect("a column of the matrix");
                    entries.iter().for_each(|(row, &value)| spread.add(value, weight(row)));
                }
            } else {
                let place_of = places(columns, matrix.nnz());
                for (row, entries) in matrix.outer_iterator().enumerate() {
                    for (column, &value) in entries.iter() {
                        place_of(column)
                            .into_iter()
                            .for_each(|k| spreads[k].add(value, weight(row)));
                    }
                }
            }
            // A full column adds the same weights in the same order, and so has no zeros left.
            let total = (0..matrix.rows()).map(weight).sum::<f64>();
            spreads.iter_mut().for_each(|spread| spread.add(0.0, total - spread.weight));
        }
        _ => unreachable!("the readers make no other storage"),
    }
    spreads
}

/// Finds a column among the rising `columns`: by a table, unless that would outgrow the `entries`.
fn places(columns: &[usize], entries: usize) -> impl Fn(usize) -> Option<usize> {
    let reach = columns.last().map_or(0, |last| last + 1);
    let mut table = vec![None; reach.min(entries)];
    for (place, &column) in columns.iter().enumerate().take_while(|(_, column)| **column < entries)
    {
        table[column] = Some(place as u32);
    }
    move |column| match table.get(column) {
        Some(place) => place.map(|place| place as usize),
        None => columns.binary_search(&column).ok(),
    }
}

fn add_dense<T: Copy + Into<f64>>(
    matrix: MatRef<'_, T>,
    (columns, most): (&[usize], usize),
    weight: impl Fn(usize) -> f64,
    spreads: &mut [Spread],
) {
    // A few rows at a time stay in the cache if the matrix lies by rows.
    let every = matrix.nrows().div_ceil(most).max(1);
    let band = if matrix.row_stride() == 1 { matrix.nrows().max(1) } else { 16 * every };
    for top in (0..matrix.nrows()).step_by(band) {
        for (&column, spread) in columns.iter().zip(&mut *spreads) {
            let mut own = *spread;
            for row in (top..matrix.nrows().min(top + band)).step_by(every) {
                own.add(matrix[(row, column)].into(), weight(row));
            }
            *spread = own;
        }
    }
}
