//! The window of changes, against the paper's list of whole values.

use crate::solver::window::Window;
use crate::testing::numbers;

#[test]
fn it_allows_what_the_largest_of_the_last_values_does() {
    for memory in [0, 1, 3, 10] {
        let (mut window, mut values) = (Window::new(memory), vec![0.0]);
        // Eighths, so that both ways of adding them up are exact.
        for change in numbers(memory, 200, -12.0, 8.0).into_iter().map(|c| c.round() / 8.0) {
            let now = values[values.len() - 1] + change;
            window.push(change);
            values.push(now);
            let headroom = values.iter().rev().take(memory + 1).fold(now, |a, &b| a.max(b)) - now;
            assert_eq!(window.headroom(), headroom);
            assert!(window.allows(headroom) && !window.allows(headroom + 0.01));
        }
    }
}

#[test]
fn it_sees_changes_that_whole_values_would_round_away() {
    let mut window = Window::new(1);
    [-1e6, -1e-30].into_iter().for_each(|change| window.push(change));
    assert!(window.allows(1e-30) && !window.allows(2e-30));
    window.clear();
    assert!(window.allows(0.0) && !window.allows(1e-30));
}
