//! What may end a solve as converged, and what may not.

use super::*;

const TOLERANCE: Tolerance = Tolerance { relative: 1e-6, shift: 0.0 };

fn converges(certificate: Certificate, tolerance: Tolerance) -> bool {
    accept(&Exact::afresh(Estimate { certificate, ..Estimate::default() }), tolerance)
        == Some(Status::Converged)
}

fn with_gap(objective: f64, gap: f64) -> Certificate {
    Certificate { objective, gap: Some(gap), is_gap_proven: true, ..Certificate::default() }
}

#[test]
fn the_gap_is_judged_against_the_objective_in_any_units() {
    for unit in [1e-200, 1.0, 1e200] {
        assert!(converges(with_gap(unit, 0.9e-6 * unit), TOLERANCE));
        assert!(!converges(with_gap(unit, 1.1e-6 * unit), TOLERANCE));
    }
}

#[test]
fn a_shift_can_make_the_test_stricter_but_not_looser() {
    let shifted = |shift| Tolerance { shift, ..TOLERANCE };
    assert!(!converges(with_gap(1.0, 0.9e-6), shifted(-0.5)));
    assert!(!converges(with_gap(1.0, 1.1e-6), shifted(1e9)));
    assert!(converges(with_gap(1.0, 0.9e-9), shifted(-1.0)));
}

#[test]
fn a_figure_that_is_not_finite_proves_nothing() {
    for bad in [f64::NAN, f64::INFINITY] {
        assert!(!converges(with_gap(bad, 0.0), TOLERANCE));
        assert!(!converges(with_gap(1.0, bad), TOLERANCE));
    }
}

#[test]
fn stationarity_counts_only_where_there_is_no_gap() {
    assert!(converges(Certificate::of_stationarity(2.0, 3.9e-12, 2.0), TOLERANCE));
    assert!(!converges(Certificate::of_stationarity(2.0, 4.1e-12, 2.0), TOLERANCE));
    assert!(!converges(Certificate { stationarity: 0.0, ..with_gap(1.0, 0.1) }, TOLERANCE));
}

#[test]
fn the_gap_of_an_infeasible_dual_point_proves_nothing() {
    let certificate = Certificate { is_gap_proven: false, ..with_gap(2.0, 0.0) };
    assert!(!converges(certificate, TOLERANCE));
    assert_eq!(certificate.proven_gap(), Some(2.0));
}

#[test]
fn a_closed_gap_is_no_convergence_where_there_is_no_minimum() {
    assert!(!converges(Certificate { recedes: true, ..with_gap(2.0, 0.0) }, TOLERANCE));
}

#[test]
#[should_panic(expected = "a check reads every coordinate")]
fn a_partial_estimate_cannot_pass_for_a_check() {
    Exact::afresh(Estimate { is_partial: true, ..Estimate::default() });
}
