//! `liblinear-predict` must agree with `predict`. `scripts/suites/liblinear` runs these.
#![cfg(unix)]

use crate::support::*;

/// Our predictions, and the lines that LIBLINEAR writes from the exported model.
fn both(
    sample: &Sample,
    flags: &str,
    has_probabilities: bool,
) -> (serde_json::Value, Vec<Vec<f64>>) {
    let folder = Folder::with(sample.libsvm());
    // The last row is wider than the model.
    folder.write("new", sample.libsvm() + "1 1:0.5 5:40 9:-7\n");
    folder.ok(&format!("fit data {flags} --alpha 0.01 --model model"));
    folder.ok("export model --output exported");
    let ran = folder.shell(&format!(
        "liblinear-predict -b {} new exported theirs",
        u8::from(has_probabilities)
    ));
    assert_eq!(ran.code, 0, "{}", ran.err);
    let row = |line: &str| line.split(' ').filter_map(|word| word.parse().ok()).collect();
    let extra = if has_probabilities { "--probabilities" } else { "" };
    let ours = folder.json(&format!("predict new --model model {extra}"));
    (ours, folder.read("theirs").lines().map(row).collect())
}

fn samples() -> [Sample; 2] {
    [
        Sample::draw(80, |z| if z > 0.5 { 4 } else { -2 }),
        Sample::draw(80, |z| z.clamp(-1.0, 2.0).round() as i32),
    ]
}

#[test]
#[ignore = "needs liblinear-predict"]
fn labels_agree() {
    for sample in samples() {
        for loss in [
            "logistic --standardize",
            "hinge",
            "squared-hinge --penalty l1",
            "smoothed-hinge --no-intercept",
        ] {
            let (ours, theirs) = both(&sample, &format!("--loss {loss}"), false);
            assert_eq!(theirs.concat(), numbers(&ours["predictions"]), "{loss}");
        }
    }
}

#[test]
#[ignore = "needs liblinear-predict"]
fn probabilities_agree() {
    for sample in samples() {
        let (ours, theirs) = both(&sample, "--loss logistic", true);
        let place = |class: &f64| 1 + theirs[0].iter().position(|label| label == class).unwrap();
        let places = Vec::from_iter(numbers(&ours["classes"]).iter().map(place));
        let reordered = theirs[1..].iter().flat_map(|row| places.iter().map(|&place| row[place]));
        assert_close(&Vec::from_iter(reordered), &numbers(&ours["probabilities"]));
    }
}

#[test]
#[ignore = "needs liblinear-predict"]
fn regressions_agree() {
    let (ours, theirs) = both(&Sample::draw(80, |z| z + 3.0), "", false);
    assert_close(&theirs.concat(), &numbers(&ours["predictions"]));
}
