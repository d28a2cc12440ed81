//! One matrix in each of the forms that a user can lend it in.

use rnbpg::faer::{Mat, MatRef};
use rnbpg::sprs::{CsMatI, CsMatViewI};
use rnbpg::{Index, Matrix, Scalar};

use super::Random;

#[derive(Clone, Copy, Debug)]
pub struct Storage {
    form: Form,
    by_columns: bool,
    is_single: bool,
}

#[derive(Clone, Copy, Debug)]
enum Form {
    /// The gaps between lines hold NaN, as do all others below.
    Padded,
    Strided,
    Reversed,
    Narrow,
    Wide,
    OneBased,
    /// Unsorted, with some entries split in two and some zeros stored.
    Scrambled,
    Sprs,
    /// The inner lines of a larger sprs matrix.
    Sliced,
}

impl Storage {
    /// Both orders, dense and sparse, in `f64`.
    pub fn usual() -> [Self; 4] {
        [(Form::Padded, true), (Form::Padded, false), (Form::Narrow, true), (Form::Narrow, false)]
            .map(|(form, by_columns)| Self { form, by_columns, is_single: false })
    }

    pub fn all() -> Vec<Self> {
        use Form::*;
        let forms = [Padded, Strided, Reversed, Narrow, Wide, OneBased, Scrambled, Sprs, Sliced];
        let kinds =
            |form| (0..4).map(move |k| Self { form, by_columns: k < 2, is_single: k % 2 == 1 });
        forms.into_iter().flat_map(kinds).collect()
    }

    /// Any, but the usual ones more often.
    pub fn any(random: &mut Random) -> Self {
        if random.chance(0.5) { random.pick(&Self::usual()) } else { random.pick(&Self::all()) }
    }

    pub fn lend<R>(self, a: &Mat<f64>, action: impl FnOnce(Matrix<'_>) -> R) -> R {
        let lines = if self.by_columns { a.as_ref() } else { a.transpose() };
        let (mut action, mut result) = (Some(action), None);
        let action = &mut |matrix: Matrix<'_>| result = action.take().map(|action| action(matrix));
        match self.is_single {
            true => self.lend_lines(lines, |value| value as f32, action),
            false => self.lend_lines(lines, |value| value, action),
        }
        result.unwrap()
    }

    /// The columns of `lines` are what lies together in memory.
    fn lend_lines<T: Scalar>(self, lines: MatRef<'_, f64>, cast: fn(f64) -> T, action: Action<'_>) {
        let (length, count) = lines.shape();
        let spread = |step: usize, stride: usize, entry: &dyn Fn(usize, usize) -> f64| {
            let mut values = vec![cast(f64::NAN); stride * count];
            for (i, j) in (0..count).flat_map(|j| (0..length).map(move |i| (i, j))) {
                values[j * stride + i * step] = cast(entry(i, j));
            }
            values
        };
        let orient = |action: Action<'_>, matrix: Matrix<'_>| {
            action(if self.by_columns { matrix } else { matrix.transpose() });
        };
        match self.form {
            Form::Padded => {
                let values = spread(1, length + 3, &|i, j| lines[(i, j)]);
                action(match self.by_columns {
                    true => Matrix::column_major(&values, length, count, length + 3).unwrap(),
                    false => Matrix::row_major(&values, count, length, length + 3).unwrap(),
                });
            }
            Form::Strided => {
                let values = spread(2, 2 * length, &|i, j| lines[(i, j)]);
                let (first, stride) = (values.as_ptr(), 2 * length as isize);
                // SAFETY: `spread` wrote each of these places, and `values` outlives the view.
                let view = unsafe { MatRef::from_raw_parts(first, length, count, 2, stride) };
                orient(action, view.into());
            }
            Form::Reversed => {
                // Backwards across the lines, and for `f32` along them too.
                let along = |i: usize| if self.is_single { length - 1 - i } else { i };
                let values = spread(1, length, &|i, j| lines[(along(i), count - 1 - j)]);
                let view = MatRef::from_column_major_slice(&values, length, count).reverse_cols();
                orient(action, if self.is_single { view.reverse_rows() } else { view }.into());
            }
            Form::Narrow => self.lend_arrays(lines, cast, |index| index as u32, action),
            Form::Wide => self.lend_arrays(lines, cast, |index| index as i64, action),
            Form::OneBased => self.lend_arrays(lines, cast, |index| index as i32 + 1, action),
            Form::Scrambled => self.lend_arrays(lines, cast, |index| index, action),
            Form::Sprs | Form::Sliced => {
                let margin = usize::from(matches!(self.form, Form::Sliced));
                let wider = Mat::from_fn(length, count + 2 * margin, |i, j| {
                    j.checked_sub(margin).filter(|&j| j < count).map_or(f64::NAN, |j| lines[(i, j)])
                });
                let (offsets, indices, values) = self.compress(wider.as_ref(), cast, |i| i as u32);
                let whole = CsMatI::new_csc(wider.shape(), offsets, indices, values);
                let view: CsMatViewI<'_, T, u32> = whole.slice_outer(margin..margin + count);
                action(if self.by_columns { view } else { view.transpose_into() }.into());
            }
        }
    }

    fn lend_arrays<T: Scalar, I: Index>(
        self,
        lines: MatRef<'_, f64>,
        cast: fn(f64) -> T,
        index: fn(usize) -> I,
        action: Action<'_>,
    ) {
        let ((length, count), (offsets, indices, values)) =
            (lines.shape(), self.compress(lines, cast, index));
        let matrix = match self.by_columns {
            true => Matrix::csc(length, count, &offsets, &indices, &values).unwrap(),
            false => Matrix::csr(count, length, &offsets, &indices, &values).unwrap(),
        };
        action(if matches!(self.form, Form::OneBased) { matrix.one_based() } else { matrix });
    }

    fn compress<T, I>(
        self,
        lines: MatRef<'_, f64>,
        cast: fn(f64) -> T,
        index: fn(usize) -> I,
    ) -> (Vec<I>, Vec<I>, Vec<T>) {
        let (mut offsets, mut indices, mut values) = (vec![index(0)], Vec::new(), Vec::new());
        let mut random = Random::new(0);
        for line in lines.col_iter() {
            let mut entries: Vec<_> = line.iter().copied().enumerate().collect();
            if matches!(self.form, Form::Scrambled) {
                entries.retain(|entry| entry.1 != 0.0 || random.chance(0.1));
                for k in (0..entries.len()).step_by(3) {
                    entries[k].1 *= 0.5;
                    entries.push(entries[k]);
                }
                random.shuffle(&mut entries);
            } else {
                entries.retain(|entry| entry.1 != 0.0);
            }
            indices.extend(entries.iter().map(|entry| index(entry.0)));
            values.extend(entries.iter().map(|entry| cast(entry.1)));
            offsets.push(index(indices.len()));
        }
        (offsets, indices, values)
    }
}

type Action<'a> = &'a mut dyn FnMut(Matrix<'_>);
