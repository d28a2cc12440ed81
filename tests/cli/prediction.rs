//! `predict` and `export`.

use serde_json::json;

use crate::support::*;

/// A folder with the model 20 + 3a − b.
fn fitted() -> Folder {
    let folder = Folder::with(ORTHOGONAL);
    folder.ok("fit data --target y --alpha 1 --model model");
    folder
}

#[test]
fn columns_are_matched_by_name_and_the_error_is_reported() {
    let folder = fitted();
    folder.write("new", "C,note,b,y,a\n5,x,2,20,1\n0,z,0,17,-2\n");
    let found = folder.json("predict new --model model");
    assert_close(&numbers(&found["predictions"]), &[21.0, 14.0]);
    assert_close(&numbers(&found["mean_squared_error"]), &[5.0]);
    assert_close(&numbers(&found["mean_absolute_error"]), &[2.0]);
    folder.write("short", "a,c\n1,1\n");
    folder.refuses("predict short --model model", 1, &["short", "\"b\""]);
}

#[test]
fn predictions_keep_their_row_when_others_are_dropped() {
    let folder = fitted();
    folder.write("new", "a,b,c\n0,0,0\nNA,1,1\n0,0,7\n");
    let ran = folder.ok("predict new --model model --drop-missing");
    assert_eq!(cells(&ran.out), [["row", "prediction"], ["1", "20"], ["3", "20"]]);
    assert_holds(&ran.err, &["2 rows"]);
}

#[test]
fn the_index_base_of_training_holds() {
    let folder = Folder::with("3 0:1\n8 1:1\n");
    folder.ok("fit data --lambda 0 --no-intercept --model model");
    folder.write("new", "0 1:2 9:5\n");
    assert_close(&numbers(&folder.json("predict new --model model")["predictions"]), &[16.0]);
    assert_holds(&folder.ok("export model").err, &["add 1"]);
}

#[test]
fn probabilities_are_the_frequencies_that_an_unpenalised_model_saw() {
    let rows = [("ash,0", 3), ("elm,0", 1), ("oak,0", 1), ("ash,1", 1), ("elm,1", 2), ("oak,1", 5)];
    let rows = rows.map(|(row, times)| format!("{row}\n").repeat(times)).concat();
    let folder = Folder::with(format!("y,a\n{rows}"));
    folder.write("new", "a,y\n0,ash\n1,elm\n1,oak\n1,yew\n");
    let fit = "fit data --target y --loss logistic --alpha 0 --tol 1e-9 --model model";
    folder.ok(fit);
    let found = folder.json("predict new --model model --probabilities");
    assert_eq!(found["predictions"], json!(["ash", "oak", "oak", "oak"]));
    assert_close(&numbers(&found["probabilities"])[..6], &[0.6, 0.2, 0.2, 0.125, 0.25, 0.625]);
    assert_eq!(found["accuracy"], 0.5);
    assert_holds(&found["notes"].to_string(), &["not seen"]);

    folder.ok(&format!("{fit} --class-weights elm=0"));
    let out = folder.ok("predict new --model model --probabilities --scores").out;
    let rows = cells(&out);
    assert_eq!(rows[0], ["prediction", "probability_ash", "probability_oak", "score"]);
    let figures: Vec<f64> = rows[1][1..].iter().map(|cell| cell.parse().unwrap()).collect();
    assert_close(&figures, &[0.75, 0.25, -(3_f64.ln())]);
}

#[test]
fn probabilities_survive_huge_scores() {
    let folder = Folder::with(Sample::three_classes(60).libsvm());
    folder.ok("fit data --loss logistic --model model");
    folder.write("new", "low 1:1e200\nlow 1:-1e200\n");
    let found = folder.json("predict new --model model --probabilities");
    let sums =
        numbers(&found["probabilities"]).chunks(3).map(|row| row.iter().sum()).collect::<Vec<_>>();
    assert_close(&sums, &[1.0, 1.0]);
}

#[test]
fn offsets_are_never_forgotten() {
    let folder = Folder::with("y,a,t\n12,0,10\n25,1,20\n");
    folder.write("offsets", "10\n20\n");
    let predicted = |flags| {
        numbers(&folder.json(&format!("predict data --model model {flags}"))["predictions"])
    };
    folder.ok("fit data --target y --offset t --alpha 0 --model model");
    assert_close(&predicted(""), &[12.0, 25.0]);
    assert_close(&predicted("--no-offset"), &[2.0, 5.0]);
    folder.refuses("export model", 1, &["offset"]);
    folder.write("bare", "a\n1\n");
    folder.refuses("predict bare --model model", 1, &["\"t\"", "--no-offset"]);
    folder.ok("fit data --target y --drop t --offset-file offsets --alpha 0 --model model");
    folder.refuses("predict data --model model", 2, &["--offset-file"]);
    assert_close(&predicted("--offset t"), &[12.0, 25.0]);
}

#[test]
fn poisson_predicts_counts() {
    let folder = Folder::with("y,a\n1,0\n3,0\n7,1\n");
    folder.ok("fit data --target y --loss poisson --alpha 0 --tol 1e-9 --model model");
    assert_close(
        &numbers(&folder.json("predict data --model model")["predictions"]),
        &[2.0, 2.0, 7.0],
    );
    folder.refuses("predict data --model model --probabilities", 2, &["logistic"]);
    folder.refuses("export model", 1, &["Poisson"]);
}

#[test]
fn export_refuses_labels_that_liblinear_cannot_hold() {
    let folder = Folder::with("y,a\ncat,1\ndog,2\n");
    folder.ok("fit data --target y --loss hinge --model model");
    folder.refuses("export model", 1, &["cat"]);
}

#[test]
fn single_precision_features_are_scored_in_double_precision() {
    let folder = Folder::with(
        "15 1:10000001 2:10000001\n11 1:10000001 2:9999999\n7 1:9999999 2:10000001\n7 1:9999999 2:9999999\n",
    );
    folder.ok("fit data --alpha 0.5 --tol 1e-12 --model model");
    let (high, low) = (10_000_001_f32, 9_999_999_f32);
    for (by_columns, values) in [
        ("False", [high, high, high, low, low, high, low, low]),
        ("True", [high, high, low, low, high, low, high, low]),
    ] {
        let header =
            format!("{{'descr': '<f4', 'fortran_order': {by_columns}, 'shape': (4, 2), }}");
        let (header, values) = (format!("{header:117}\n"), values.map(f32::to_le_bytes).concat());
        folder.write("new", [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &values].concat());
        let found = folder.json("predict new --model model");
        assert_close(&numbers(&found["predictions"]), &[13.0, 12.0, 8.0, 7.0]);
    }
}
