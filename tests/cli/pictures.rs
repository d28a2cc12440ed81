//! The plots of `path` and `cv`, and the report.

use crate::support::*;

/// The whole numbers that stand in a row directly under the upper scale's label.
fn upper_scale(svg: &str) -> Vec<usize> {
    let after = svg_texts(svg).into_iter().skip_while(|&text| text != "nonzero coefficients");
    after.skip(1).map_while(|text| text.parse().ok()).collect()
}

#[test]
fn a_path_is_drawn_in_standard_deviations_under_its_counts() {
    // As `ORTHOGONAL`, with a in units that make its coefficient 4000.
    let table = "y,a,b,c\n22.5,.001,1,1\n25.5,.001,-1,-1\n13.5,-.001,1,-1\n18.5,-.001,-1,1\n";
    let folder = Folder::with(table);
    let flags = "data --target y --standardize --alphas 5,3,1,0.1 --plot plot";
    folder.ok(&format!("path {flags}"));
    let svg = folder.read("plot");
    let texts = svg_texts(&svg);
    assert_eq!(upper_scale(&svg), [0, 1, 2, 3]);
    assert!(texts.contains(&"4") && !texts.contains(&"4000"), "{texts:?}");
    assert!(texts.ends_with(&["a", "c", "b"]), "names from top to bottom: {texts:?}");
    folder.ok(&format!("cv {flags} --folds 4"));
    assert_eq!(upper_scale(&folder.read("plot")), [0, 1, 2, 3]);
}

#[test]
fn each_class_has_a_panel_with_its_own_counts() {
    let folder = Folder::with(Sample::three_classes(60).csv());
    let found = folder.json("path data --target y --loss multinomial --count 4 --plot plot");
    let svg = folder.read("plot");
    let panels = Vec::from_iter(svg.split_inclusive("</g>").filter(|part| part.contains("<text")));
    assert_eq!(panels.len(), 3);
    for (class, (panel, name)) in panels.into_iter().zip(["low", "mid", "top"]).enumerate() {
        let own = |place: usize| numbers(&found["path"][place]["coefficients"][class]);
        let counts = [0, 1, 2, 3].map(|place| own(place).iter().filter(|&&x| x != 0.0).count());
        assert_eq!(svg_texts(panel)[0], format!("Class {name}"));
        assert_eq!(upper_scale(panel), counts);
    }
}

#[test]
fn the_report_holds_the_curves_the_chosen_model_and_the_command() {
    let folder = Folder::with(Sample::draw(60, |z| z).csv());
    let line = "cv data --target y --min-ratio 0.1 --select one-se --report page";
    let (summary, page) = (folder.ok(line).out, folder.read("page"));
    assert_eq!(page.matches("<svg").count(), 2);
    assert_holds(&page, &[&format!("<pre>rnbpg {line}</pre>"), "Warning: the best strength"]);
    let first = summary.lines().find(|line| line.starts_with("a ")).unwrap();
    let cells = String::from_iter(first.split_whitespace().map(|cell| format!("<td>{cell}</td>")));
    let held_out = summary.lines().find_map(|line| line.strip_prefix("Held out")).unwrap();
    assert_holds(&page, &[&cells, held_out.trim()]);
    assert!(["src=", "href=", "url(", "<script"].iter().all(|link| !page.contains(link)));
    folder.refuses("cv data --target y --report data", 2, &["would be overwritten"]);
}

#[test]
fn the_report_repeats_the_warnings_about_the_data() {
    let folder = Folder::with("");
    folder.ok("examples");
    folder.ok("cv houses.csv --target price --drop-missing --count 3 --report page");
    assert_holds(&folder.read("page"), &["looks like an identifier", "--standardize is probably"]);
}

#[test]
fn a_report_is_written_even_if_no_fold_was_judged() {
    let folder = Folder::with(Sample::three_classes(60).csv());
    assert_eq!(folder.run("cv data --target y --loss hinge --time-limit 0 --report page").code, 3);
    assert_holds(&folder.read("page"), &["--time-limit was reached", "</html>"]);
}

#[test]
fn names_in_a_report_stay_text() {
    let sample = Sample::three_classes(60).relabelled(|_, y| Some(format!("<u>{y}")));
    let table = sample.csv().replacen("y,a,b", "<i>y,</svg><script>x(),<!--&amp;\u{1b}", 1);
    let folder = Folder::with("");
    folder.write("<b>it's", table);
    folder.ok("cv <b>it's --target <i>y --loss multinomial --count 5 --report page");
    let page = folder.read("page");
    for markup in ["<script", "<!--", "<u>", "<i>", "<b>", "\u{1b}"] {
        assert!(!page.contains(markup), "{markup}");
    }
    assert_eq!(page.matches("</svg>").count(), 4);
    let names =
        ["<td>&lt;/svg&gt;&lt;script&gt;x()</td>", "&lt;!--&amp;amp;", "Class &lt;u&gt;low"];
    assert_holds(&page, &names);
    assert_holds(&page, &[r"cv '&lt;b&gt;it'\''s' --target '&lt;i&gt;y'"]);
}
