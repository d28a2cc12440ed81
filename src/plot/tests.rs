use super::*;

fn labels(axis: Axis, values: [f64; 2]) -> String {
    let span = axis.spanning(values.into_iter());
    span.ticks(8).into_iter().map(|tick| span.label(tick)).collect::<Vec<_>>().join(" ")
}

#[test]
fn ticks_are_round_values() {
    assert_eq!(labels(Axis::linear(""), [-0.1, 0.4]), "-0.1 0 0.1 0.2 0.3 0.4");
    assert_eq!(labels(Axis::log(""), [1.0, 2000.0]), "1 10 100 1000");
    assert_eq!(labels(Axis::log(""), [1e-6, 1e4]), "1e-6 1e-4 1e-2 1e0 1e2 1e4");
    assert_eq!(labels(Axis::log(""), [0.2, 5.0]), "0.2 0.5 1 2 5");
    assert_eq!(labels(Axis::log(""), [30.0, 40.0]), "30 32 34 36 38 40");
}

#[test]
fn text_stays_text() {
    let text = "<script>&\0\u{ffff}\u{202e}";
    let chart = Chart::new(text, Axis::linear(text), Axis::linear(text));
    let svg = chart.series(Series::new(text, [(0.0, 1.0)])).vertical(text, 0.0).svg();
    assert_eq!(svg.matches("&lt;script&gt;&amp;").count(), 5);
    assert!(!svg.contains("<script") && !svg.contains(['\0', '\u{ffff}', '\u{202e}']));
}

#[test]
fn a_point_that_cannot_be_shown_breaks_the_line() {
    let points = [1.0, 2.0, 0.0, 3.0, 4.0, f64::NAN, 5.0].into_iter().zip(0..);
    let series = Series::new("", points.map(|(y, x)| (f64::from(x), y)));
    let svg = Chart::new("", Axis::linear(""), Axis::log("")).series(series).svg();
    let count = |tag| svg.lines().filter(|l| l.starts_with(tag) && l.contains("#0072B2")).count();
    assert_eq!((count("<polyline"), count("<circle")), (2, 1));
}

#[test]
fn any_values_give_a_small_chart() {
    let odd = [0.0, -1.0, 1.0, 1.0 + 1e-15, 5e-324, 1e-299, 1e300, f64::MAX, f64::MIN, f64::NAN];
    for axis in [Axis::linear("x"), Axis::log("x")] {
        let empty = Chart::new("", axis.clone(), axis).series(Series::new("none", []));
        assert!(empty.svg().contains("none"));
        for (a, b) in odd.into_iter().flat_map(|a| odd.map(|b| (a, b))) {
            let series = Series::new("odd", [(a, a), (b, b)]).error_bars([b, f64::INFINITY]);
            let svg = empty.clone().series(series.dashed()).horizontal("mark", a).svg();
            assert!(svg.trim_end().ends_with("</svg>") && svg.len() < 60_000, "{a} {b}");
            assert!(!svg.contains("NaN"), "{a} {b}");
        }
    }
}

#[test]
fn crowded_names_move_apart_and_stay_inside() {
    assert_eq!(margins::spread(&[20, 100, 100, 100, 200], 0, 300), [20, 84, 100, 116, 200]);
    assert_eq!(margins::spread(&[0, 1, 299, 300], 0, 300), [0, 16, 284, 300]);
}
