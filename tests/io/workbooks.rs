//! Formulas and times, in workbooks that `samples/write.py` wrote.

use crate::support::*;

#[test]
fn formulas_without_results_are_refused_unless_they_are_left_out() {
    for name in ["no-results.xlsx", "formulas.xlsx"] {
        refused(&with_y(), sample(name), &["line 2", "formula", "\"b\" (3 rows)", "--drop b"]);
        assert_eq!(rows(&read(&with_y().drop_column("b"), sample(name))), [[2.0], [4.0], [6.0]]);
    }
}

#[test]
fn a_row_of_totals_is_skipped_and_a_running_sum_is_not() {
    let data = read(&with_y().sheet("results"), sample("formulas.xlsx"));
    assert_eq!(rows(&data), [[2.0, 2.0], [4.0, 6.0], [6.0, 12.0]]);
    assert!(noted(&data, "skipped totals") && noted(&data, "lines 5"));
}

#[test]
fn times_are_fractions_of_a_day() {
    let data = read(&with_y().sheet("times"), sample("formulas.xlsx"));
    assert_eq!(rows(&data), [[2.0, 0.0], [4.0, 0.25], [6.0, 0.5]]);
    assert!(noted(&data, "fractions of a day"));
}
