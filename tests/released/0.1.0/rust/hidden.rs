//! The modules that are public but left out of the documentation.

use std::ops::ControlFlow;

use rnbpg::Data;
use rnbpg::bench::Products;
use rnbpg::plot::{Axis, Chart, Series};
use rnbpg::study::{Journal, Options, Stage, Study};

use super::support::*;

#[test]
fn products() {
    let (products, mut gradient, mut residual) = (Products::new(matrix(), 1), [0.0; 2], Y);
    products.gradient(&[0, 2], &Y, &mut gradient);
    assert_close(&gradient, &[16.0, 2.0]);
    products.update(&[0, 1, 2], &[-4.0, 2.0, -0.5], &mut residual);
    assert_close(&residual, &[20.0; 4]);
}

#[test]
fn charts() {
    let line = || Series::new("the line", [(1.0, 9.0), (0.1, 4.0), (0.5, 5.0)]);
    let draw = |x: Axis, series: Series| {
        let chart = Chart::new("the title", x, Axis::linear("upwards")).size(613, 400);
        chart.series(series).vertical("the best", 0.1).horizontal("the level", 5.0).svg()
    };
    let plain: String = draw(Axis::linear("across"), line());
    for text in ["<svg", "the title", "across", "upwards", "the line", "the best", "the level"] {
        assert!(plain.contains(text), "no {text}");
    }
    assert!(plain.contains("width=\"613\""));
    assert_eq!(draw(Axis::linear("across"), line().colour(0)), plain);
    for axis in [Axis::log("across"), Axis::linear("across").reversed()] {
        assert_ne!(draw(axis, line()), plain);
    }
    for series in [line().markers(), line().dashed(), line().colour(3), line().error_bars([1.0; 3])]
    {
        assert_ne!(draw(Axis::linear("across"), series), plain);
    }
}

#[test]
fn a_study_stops_and_goes_on() {
    let folder = Folder::new();
    let place = folder.path("");
    let options = Options { is_quick: true, figures: vec![3], runs: [1, 0], threads: 1, seed: 0 };
    let samples = vec![("four rows".to_owned(), Data::new(matrix(), &BINARY))];
    let study = Study::new(options, samples).unwrap();
    let mut journal = Journal::open(&place, false).unwrap();
    let stop_at_two = |&Stage { done, total, next, is_solving }: &Stage<'_>| {
        assert!(done < total && next.contains("four rows"));
        if done == 2 && !is_solving { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    study.run(&mut journal, stop_at_two).unwrap();
    assert_eq!(study.count(&journal), (2, 6));
    study.run(&mut journal, |_| ControlFlow::Continue(())).unwrap();
    assert_eq!(study.count(&journal), (6, 6));
    let page: &'static str = study.write(&journal, &place).unwrap();
    assert!(folder.read(page).contains("four rows"));
    assert!(folder.read(Journal::NAME).contains("rnbpg-study"));
}
