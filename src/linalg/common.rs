//! The direction that a matrix's columns have most in common, by power steps on a sample of them.

use crate::constants::COMMON_DIRECTION;
use crate::kernel::{dot, zeros};
use crate::matrix::Design;
use crate::parallel::Ranks;

const POWER_STEPS: usize = 3;

/// Each column's component along one unit vector, in the inner product of the rows' `weights`.
/// Empty if the best such vector explains little of the columns, which all the `owners` have some of.
pub(crate) fn common_components(
    design: &Design<'_>,
    weights: Option<&[f64]>,
    owners: &Ranks,
) -> Vec<f64> {
    let (count, least_share) = COMMON_DIRECTION;
    let stride = (design.cols() * owners.count() / count).max(2);
    let [sample, others] = [0, 1].map(|k| Vec::from_iter((k..design.cols()).step_by(stride)));
    let components = |columns: &[usize], direction: &[f64]| {
        let mut products = zeros(columns.len());
        design.dot(columns, direction, &mut products);
        products
    };
    // Counts and indicators are positive, so this start is near the answer.
    let mut direction = vec![1.0; design.rows()];
    let (mut factors, mut length) = (components(&sample, &direction), 1.0);
    for _ in 0..POWER_STEPS {
        direction.fill(0.0);
        design.add(&sample, &factors, weights, &mut direction);
        owners.sum(&mut direction);
        let products = components(&sample, &direction);
        length = owners.total([dot(&factors, &products)])[0].sqrt();
        factors = products.into_iter().map(|product| product / length).collect();
    }
    direction.iter_mut().for_each(|entry| *entry /= length);
    // It favours the columns that it was made of, so others judge it.
    let along = components(&others, &direction);
    let [explained, whole] =
        owners.total([dot(&along, &along), others.iter().map(|&j| design.squares[j]).sum()]);
    if !(length.is_normal() && explained / whole >= least_share) {
        return Vec::new();
    }
    let mut all = zeros(design.cols());
    design.dot_all(&direction, &mut all);
    all
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::matrix::Preparation;
    use crate::parallel::Team;
    use crate::testing::numbers;

    /// Of 3000 columns of noise, whose first row is `size` with mixed signs.
    fn components(size: f64, weights: Option<&[f64]>) -> Vec<f64> {
        let noise = numbers(0, 100 * 3000, -0.1, 0.1);
        let entry = |i, j| if i == 0 { [size, -size, size][j % 3] } else { noise[100 * j + i] };
        let matrix = Mat::from_fn(100, 3000, entry);
        let mut design =
            Design::new((&matrix).into(), None, Team::new(1), Ranks::default()).unwrap();
        design.prepare(weights, &[0.0; 100], Preparation::default()).unwrap();
        common_components(&design, weights, &Ranks::default())
    }

    #[test]
    fn a_common_row_is_found_with_its_weight_and_signs() {
        let found = components(3.0, Some(&[4.0; 100]));
        assert_eq!(found.len(), 3000);
        for (j, component) in found.into_iter().enumerate() {
            assert!((component - [6.0, -6.0, 6.0][j % 3]).abs() < 0.01, "{j}: {component}");
        }
    }

    #[test]
    fn noise_has_no_common_direction() {
        assert!(components(0.0, None).is_empty());
    }
}
