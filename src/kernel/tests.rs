//! Each kernel against a plain loop, in each instruction set that this machine has.

use pulp::Arch;

use super::sparse::{Column, Position};
use super::*;
use crate::testing::{assert_each, assert_near, numbers, sum};

/// Around each width of vector, and of an unrolled loop of them.
const LENGTHS: [usize; 16] = [0, 1, 2, 3, 4, 7, 8, 9, 15, 16, 17, 31, 33, 47, 65, 131];

fn instruction_sets() -> Vec<Kernels> {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    sets.dedup_by_key(|set| std::mem::discriminant(set));
    sets.into_iter().map(Kernels).collect()
}

/// Some lines with a centre each, and vectors to go with them.
struct Case<T> {
    kernels: Kernels,
    length: usize,
    count: usize,
    entries: Vec<T>,
    vector: Vec<f64>,
    weights: Option<Vec<f64>>,
    centres: Option<Vec<f64>>,
}

impl<T: Element> Case<T> {
    fn all() -> Vec<Self> {
        let mut cases = Vec::new();
        for (kernels, length) in
            instruction_sets().into_iter().flat_map(|k| LENGTHS.map(|n| (k, n)))
        {
            for (count, options) in (0..20).flat_map(|count| [0, 1, 2, 3].map(|o| (count, o))) {
                let entries = numbers(count, 1 + count * length, -1.0, 1.0);
                cases.push(Self {
                    kernels,
                    length,
                    count,
                    entries: entries.into_iter().map(T::narrow).collect(),
                    vector: numbers(20, length, -1.0, 1.0),
                    weights: (options & 1 == 1).then(|| numbers(21, length, 0.0, 2.0)),
                    centres: (options & 2 == 2).then(|| numbers(22, length, -1.0, 1.0)),
                });
            }
        }
        cases
    }

    /// The first entry is skipped, so that no line is aligned.
    fn line(&self, k: usize) -> Line<'_, T> {
        Line {
            entries: &self.entries[1 + k * self.length..][..self.length],
            centre: self.centre(k),
        }
    }

    fn entry(&self, k: usize, i: usize) -> f64 {
        self.entries[1 + k * self.length + i].widen() - self.centre(k)
    }

    /// Bundles of lines without any centre have kernels of their own.
    fn centre(&self, k: usize) -> f64 {
        (k * (self.count % 2)) as f64
    }

    fn centred(&self, k: usize, i: usize) -> f64 {
        self.entry(k, i) - self.centres.as_ref().map_or(0.0, |centres| centres[i])
    }

    fn weight(&self, i: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[i])
    }

    fn check_dots(&self) {
        let mut out = vec![f64::NAN; self.count];
        self.kernels.dots(|k| self.line(k), self.centres.as_deref(), &self.vector, &mut out);
        assert_each(&out, 1e-12, |k| sum(self.length, |i| self.centred(k, i) * self.vector[i]));
    }

    fn check_sums(&self) {
        let factors: Vec<f64> = (0..self.count).map(|k| (k % 5) as f64 - 2.0).collect();
        let (mut out, weights) = (self.vector.clone(), self.weights.as_deref());
        self.kernels.add(|k| self.line(k), self.centres.as_deref(), &factors, weights, &mut out);
        let added = |i| self.weight(i) * sum(self.count, |k| factors[k] * self.centred(k, i));
        assert_each(&out, 1e-12, |i| self.vector[i] + added(i));
        for k in 0..self.count {
            let mut out = self.vector.clone();
            self.kernels.add_one(self.line(k), 0.3, weights, &mut out);
            assert_each(&out, 1e-14, |i| self.vector[i] + 0.3 * self.weight(i) * self.entry(k, i));
        }
    }

    fn check_stats(&self) {
        let (mut out, weights) =
            (vec![ColumnStats::default(); self.count], self.weights.as_deref());
        self.kernels.column_stats(|k| self.line(k), weights, &self.vector, &mut out);
        for (k, stats) in out.into_iter().enumerate() {
            assert_stats(stats, self.length, |i| {
                [self.entry(k, i), self.weight(i), self.vector[i]]
            });
        }
        if self.count == 4 {
            let rows = [0, 1, 2, 3].map(|k| (self.line(k).entries, k as f64, 0.5 - k as f64));
            let [mut sums, mut squares, mut dots] = [(); 3].map(|()| vec![0.0; self.length]);
            self.kernels.add_row_stats(rows, &self.vector, [&mut sums, &mut squares, &mut dots]);
            for j in 0..self.length {
                let stats = ColumnStats { sum: sums[j], squares: squares[j], dot: dots[j] };
                let entry = |k: usize| rows[k].0[j].widen() - self.vector[j];
                assert_stats(stats, 4, |k| [entry(k), rows[k].1, rows[k].2]);
            }
        }
    }
}

/// `row` gives an entry, its weight and its factor.
#[track_caller]
fn assert_stats(found: ColumnStats, rows: usize, row: impl Fn(usize) -> [f64; 3]) {
    let total = |term: fn([f64; 3]) -> f64| sum(rows, |i| term(row(i)));
    assert_near(found.sum, total(|[a, w, _]| w * a), 1e-12);
    assert_near(found.squares, total(|[a, w, _]| w * a * a), 1e-12);
    assert_near(found.dot, total(|[a, _, v]| v * a), 1e-12);
}

#[test]
fn dense_dot_products_are_those_of_a_plain_loop() {
    Case::<f64>::all().iter().for_each(Case::check_dots);
    Case::<f32>::all().iter().for_each(Case::check_dots);
}

#[test]
fn dense_sums_of_lines_are_those_of_a_plain_loop() {
    Case::<f64>::all().iter().for_each(Case::check_sums);
    Case::<f32>::all().iter().for_each(Case::check_sums);
}

#[test]
fn dense_stats_are_those_of_a_plain_loop() {
    Case::<f64>::all().iter().for_each(Case::check_stats);
    Case::<f32>::all().iter().for_each(Case::check_stats);
}

#[test]
fn rough_sums_of_lines_are_those_of_a_plain_loop_at_any_scale() {
    for Case { kernels, length, count, entries, vector, .. } in Case::<f32>::all() {
        for unit in [1e-200, 1.0, 1e200] {
            let factors: Vec<f64> = (0..2 * count).map(|k| ((k % 5) as f64 - 2.0) * unit).collect();
            let line = |k: usize| &entries[1 + k / 2 * length..][..length];
            let mut out: Vec<f64> = vector.iter().map(|entry| entry * unit).collect();
            kernels.add_roughly(line, &factors, &mut out);
            out.iter_mut().for_each(|entry| *entry /= unit);
            let added = |i: usize| sum(2 * count, |k| factors[k] / unit * f64::from(line(k)[i]));
            assert_each(&out, 2e-6, |i| vector[i] + added(i));
        }
    }
}

#[test]
fn rough_products_with_lines_are_those_of_a_plain_loop_at_any_scale() {
    for Case { kernels, length, count, entries, vector, .. } in Case::<f32>::all() {
        for unit in [1e-200, 1.0, 1e200] {
            let line = |k: usize| &entries[1 + k / 2 * length..][..length];
            let scaled: Vec<f64> = vector.iter().map(|entry| entry * unit).collect();
            let mut out = vec![f64::NAN; 2 * count];
            kernels.dots_roughly(line, &scaled, &mut out);
            out.iter_mut().for_each(|entry| *entry /= unit);
            assert_each(&out, 1e-5, |k| sum(length, |i| vector[i] * f64::from(line(k)[i])));
        }
    }
}

#[test]
fn rounded_products_are_exact_and_within_half_a_step_of_their_columns() {
    let rounders = instruction_sets().into_iter().filter_map(Rounder::new);
    for rounder in rounders.flat_map(|rounder| [rounder, rounder.unfused()]) {
        for length in LENGTHS.into_iter().chain([5000]) {
            let mut columns = [0, 1, 2, 3, 4, 5, 6, 7].map(|seed| numbers(seed, length, -1.0, 1.0));
            // The largest sums, the largest entry, and nothing at all.
            columns[0].fill(1e-100);
            columns[2].fill(-1e100);
            columns[3].iter_mut().skip(1).for_each(|entry| *entry = 0.0);
            columns[4].fill(0.0);
            let rounded = columns.map(|column| {
                let mut out = vec![77; length.next_multiple_of(Rounder::PADDING)];
                let step = rounder.round(&column, &mut out);
                let error = |i: usize| f64::from(out[i]) * step - column.get(i).unwrap_or(&0.0);
                assert!((0..out.len()).all(|i| error(i).abs() <= 0.5001 * step));
                out
            });
            let [left, right] =
                [[0, 1, 6, 7], [2, 3, 4, 5]].map(|own| own.map(|k| &rounded[k][..]));
            let exact = |a: &[i16], b: &[i16]| sum(length, |i| f64::from(a[i]) * f64::from(b[i]));
            let found = rounder.products(&left, &right).map(|some| some.map(f64::from));
            assert_eq!(found, right.map(|other| left.map(|own| exact(own, other))));
        }
    }
}

#[test]
fn rounded_columns_times_a_vector_are_those_of_a_plain_loop() {
    let Some(rounder) = Rounder::new(Kernels::detect()) else { return };
    for (length, count) in [32, 96].into_iter().flat_map(|length| (0..10).map(move |n| (length, n)))
    {
        let entries = numbers(count, count * length, -3e4, 3e4);
        let entries = Vec::from_iter(entries.into_iter().map(|entry| entry as i16));
        let line = |k: usize| &entries[k * length..][..length];
        let vector = Vec::from_iter(numbers(1, length, -1.0, 1.0).into_iter().map(|v| v as f32));
        let (mut dots, mut target) = (vec![f64::NAN; count], vector.clone());
        rounder.dots(line, &vector, &mut dots);
        dots.iter_mut().for_each(|dot| *dot /= 3e4);
        let term = |k: usize, i: usize| f64::from(line(k)[i]) * f64::from(vector[i]) / 3e4;
        assert_each(&dots, 1e-5, |k| sum(length, |i| term(k, i)));
        rounder.add((0..count).map(|k| (line(k), vector[k] / 3e4)), &mut target);
        let term = |k: usize, i: usize| f64::from(line(k)[i]) * f64::from(vector[k]) / 3e4;
        let target = Vec::from_iter(target.into_iter().map(f64::from));
        assert_each(&target, 1e-5, |i| f64::from(vector[i]) + sum(count, |k| term(k, i)));
    }
}

fn check_strips<T: Float>(kernels: Kernels, (size, depth): (usize, usize), tolerance: f64) {
    let side = size.next_multiple_of(Strips::<T>::PADDING);
    let (entries, mut strips) =
        (numbers(size, size * depth, -1.0, 1.0), Strips::new(size, depth + 2));
    for interleaved in [false, true] {
        let at =
            |j: usize, k: usize| entries[if interleaved { k * size + j } else { j * depth + k }];
        let mut sums = faer::Mat::from_fn(side, side, |_, _| T::narrow(1.0));
        strips.add_products(
            kernels,
            Vectors { entries: &entries, size, interleaved },
            sums.as_mut(),
        );
        for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            assert_near(sums[(i, j)].widen(), 1.0 + sum(depth, |k| at(i, k) * at(j, k)), tolerance);
        }
    }
}

#[test]
fn symmetric_products_are_those_of_a_plain_loop() {
    for kernels in instruction_sets() {
        for shape in LENGTHS[1..].iter().flat_map(|&size| [(size, 1), (size, 37)]) {
            check_strips::<f64>(kernels, shape, 1e-13);
            check_strips::<f32>(kernels, shape, 1e-5);
        }
    }
}

#[test]
fn a_movement_is_that_of_a_plain_loop() {
    for Case { kernels, length, vector: new, weights, .. } in Case::<f64>::all() {
        let old = numbers(5, length, -1.0, 1.0);
        let (squares, peaks) = kernels.movement(&old, &new, weights.as_deref());
        for (kind, share) in [1.0, 0.0].into_iter().enumerate() {
            let term = |i: usize| {
                (new[i] - share * old[i]) / weights.as_ref().map_or(1.0, |w| w[i].sqrt())
            };
            assert_near(squares[kind], sum(length, |i| term(i) * term(i)), 1e-10);
            assert_eq!(peaks[kind], (0..length).map(|i| term(i).abs()).fold(0.0, f64::max));
        }
    }
}

fn check_sparse_column<T: Element, I: Position>(index: fn(usize) -> I, base: usize) {
    for stored in LENGTHS {
        // Every third row, from the second on.
        let rows = 3 * stored + 1;
        let indices: Vec<I> = (0..stored).map(|k| index(3 * k + 1 + base)).collect();
        let values: Vec<T> = numbers(0, stored, -1.0, 1.0).into_iter().map(T::narrow).collect();
        let entry = |i: usize| if i % 3 == 1 { values[i / 3].widen() - 0.25 } else { 0.0 };
        let (vector, weights) = (numbers(1, rows, -1.0, 1.0), numbers(2, rows, 0.0, 2.0));
        // SAFETY: the last index is `base + rows - 3`.
        let column = unsafe { Column::new(&indices, &values, base, 0.25, rows) };
        assert_near(column.dot(&vector), sum(rows, |i| entry(i) * vector[i]), 1e-13);
        let part = rows / 3..rows - rows / 4;
        let within = sum(rows, |i| if part.contains(&i) { entry(i) * vector[i] } else { 0.0 });
        assert_near(column.strip(part.clone()).dot(&vector[part.clone()]), within, 1e-13);
        assert_near(column.within(part).dot(&vector), within, 1e-13);
        for weights in [None, Some(&weights[..])] {
            let (mut out, weight) = (vector.clone(), |i: usize| weights.map_or(1.0, |w| w[i]));
            column.add_to(0.3, weights, &mut out);
            assert_each(&out, 1e-14, |i| vector[i] + 0.3 * weight(i) * entry(i));
            let stats = column.column_stats(weights, Some(&vector));
            assert_stats(stats, rows, |i| [entry(i), weight(i), vector[i]]);
        }
    }
}

#[test]
fn sparse_products_are_those_of_a_plain_loop() {
    check_sparse_column::<f64, u32>(|index| index as u32, 0);
    check_sparse_column::<f32, u64>(|index| index as u64, 1);
}

#[test]
fn a_norm_neither_overflows_nor_underflows() {
    for scale in [1e-300, 1.0, 1e300] {
        assert_near(norm([3.0 * scale, -4.0 * scale].into_iter()) / scale, 5.0, 1e-15);
    }
    assert_eq!(norm([0.0; 3].into_iter()), 0.0);
}

#[test]
fn exp_and_ln_are_those_of_the_standard_library() {
    use super::elementary::{exp, exp_tail, ln, ln_1p};
    let assert_close = |found: f64, expected: f64| {
        let error = 2.0 * f64::EPSILON * expected.abs() + 5e-324;
        assert!(found == expected || (found - expected).abs() <= error, "{found} for {expected}");
    };
    for (k, unit) in numbers(0, 100_000, -1.0, 1.0).into_iter().enumerate() {
        let x = unit * [1e-20, 1e-3, 0.7, 30.0, 708.0][k % 5];
        assert_close(exp(x), x.exp());
        assert_close(exp(1.06 * x), (1.06 * x).exp());
        assert_close(ln(x.exp()), x.exp().ln());
        assert_close(ln_1p(x.exp()), x.exp().ln_1p());
        assert_close(ln_1p(-0.999 * (-x.abs()).exp()), (-0.999 * (-x.abs()).exp()).ln_1p());
        assert_close(0.34 * unit + exp_tail(0.34 * unit), (0.34 * unit).exp_m1());
    }
    assert_eq!([exp(f64::NEG_INFINITY), exp(f64::INFINITY)], [0.0, f64::INFINITY]);
    assert!(exp(f64::NAN).is_nan() && ln_1p(f64::NAN).is_nan());
}

#[test]
fn the_largest_ratio_passes_over_rows_of_no_weight() {
    for (kernels, length) in instruction_sets().into_iter().flat_map(|k| LENGTHS.map(|n| (k, n))) {
        let weights = Vec::from_iter((0..length).map(|i| (i % 3) as f64));
        let ratios = numbers(0, length, 0.0, 1.0);
        let values = Vec::from_iter(ratios.iter().zip(&weights).map(|(ratio, w)| ratio * w));
        let counted = ratios.iter().zip(&weights).filter(|(_, weight)| **weight > 0.0);
        let expected = counted.fold(0.0, |most, (ratio, _)| ratio.max(most));
        assert_eq!(kernels.largest(&values, Some(&weights)), expected);
        assert_eq!(kernels.largest(&ratios, None), ratios.iter().copied().fold(0.0, f64::max));
    }
}

#[test]
fn products_with_a_table_of_any_width_are_those_of_a_plain_loop() {
    let column = wide::Entries { rows: vec![0, 2, 3], values: vec![0.5, -2.0, 3.0] };
    let (entries, weights) = ([0.5, 0.0, -2.0, 3.0], [1.0, 2.0, 0.5, 3.0]);
    for width in (4..=72).step_by(4) {
        let (table, shares) = (numbers(0, 4 * width, -1.0, 1.0), numbers(1, 4 * width, 0.0, 0.1));
        let (step, mut dots) = (numbers(2, width, -1.0, 1.0), vec![1.0; width]);
        column.dot(&table, &mut dots);
        assert_each(&dots, 1e-14, |k| 1.0 + sum(4, |i| entries[i] * table[i * width + k]));
        let curved = |vector: &[f64], at: usize| {
            let (i, k) = (at / width, at % width);
            weights[i]
                * shares[at]
                * (vector[k] - sum(width, |l| shares[i * width + l] * vector[l]))
        };
        let (hessians, mut out) =
            (wide::RowHessians { weights: &weights, shares: &shares }, table.clone());
        column.add(&step, Some(hessians), &mut out);
        assert_each(&out, 1e-14, |at| table[at] + entries[at / width] * curved(&step, at));
        hessians.multiply(width, &table, &mut out);
        assert_each(&out, 1e-14, |at| curved(&table[at / width * width..], at));
    }
}
