//! Screening against a full gradient by a plain loop.

use faer::Mat;

use crate::matrix::{Design, Preparation};
use crate::parallel::{Ranks, Team};
use crate::problem::screen::{Screen, Thresholds};
use crate::testing::{assert_near, numbers, sum};

/// Follows a vector that takes ever shorter steps, and returns the entries read at each.
fn follow(rows: usize, cols: usize, shortcut: &str) -> Vec<usize> {
    let values = numbers(0, rows * cols, -1.0, 1.0);
    let a = Mat::from_fn(rows, cols, |i, j| values[j * rows + i] * (1 + j % 3) as f64);
    let mut design = Design::new((&a).into(), None, Team::new(1), Ranks::default()).unwrap();
    let (mut vector, mut x) = (numbers(1, rows, -1.0, 1.0), vec![0.0; cols]);
    x[3] = 1.0;
    let first = design.prepare(None, &vector, Preparation::default()).unwrap();
    let (mut screen, threshold) = (Screen::new(first, &vector), 2.0 * (rows as f64).sqrt());
    let step = |turn: usize| {
        let moves = numbers(turn, rows, -1.0, 1.0);
        vector.iter_mut().zip(moves).for_each(|(v, by)| *v += by * 0.3_f64.powi(turn as i32 - 2));
        let scan = screen.scan(&mut design, (&vector, None), &x, |_| Thresholds::Common(threshold));
        let doubtful: Vec<usize> = scan.doubtful.iter().map(|c| c.column).collect();
        screen.make_exact(&mut design, &vector, &doubtful);
        for j in 0..cols {
            let gradient = sum(rows, |i| a[(i, j)] * vector[i]);
            match doubtful.contains(&j) {
                true => assert_near(screen.gradient[j], gradient, 1e-12),
                false => assert!(gradient.abs() <= threshold && x[j] == 0.0, "column {j} is lost"),
            }
        }
        scan.entries
    };
    let entries = (2..12).map(step).collect();
    assert!(design.shortcuts.list().contains(&shortcut));
    entries
}

#[test]
fn old_gradients_spare_most_columns_and_lose_no_violator() {
    let entries = follow(50, 400, "screening");
    assert!(entries[0] > 50 * 400 / 2 && entries[9] < 50 * 400 / 5, "{entries:?}");
}

#[test]
fn a_quantized_copy_spares_most_columns_even_after_a_long_step() {
    let entries = follow(100, 2500, "quantized screening");
    assert!(entries[0] < 100 * 2500 / 2, "{entries:?}");
}
