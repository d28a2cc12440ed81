//! From a raw table to a model: `inspect`, `--impute` and `predict --keep`.

use serde_json::{Value, json};

use crate::support::*;

const RAW: &str = "id,y,size,soil\n007,1,2,clay\n=cmd,2,,sand\n9,,4,clay\n10,4,9,\n11,5,4,sand\n";

#[test]
fn the_flags_that_a_refusal_names_settle_it() {
    let folder = Folder::with(RAW);
    let refusal = folder.run("cv data --target y --folds 2");
    assert_eq!(refusal.code, 1);
    let (_, flags) = refusal.err.split_once("To settle all of them, add: ").unwrap();
    let fit = folder.json(&format!("cv data --target y --folds 2 {flags}"));
    assert_eq!(fit["feature_names"], json!(["size", "soil=(missing)", "soil=clay", "soil=sand"]));
}

#[test]
fn inspect_describes_each_column_of_a_table_that_fit_refuses() {
    let folder = Folder::with(RAW);
    let found = folder.json("inspect data --target y");
    let of_columns = |found: &Value, key: &str| {
        Value::from_iter(found["columns"].as_array().unwrap().iter().map(|own| own[key].clone()))
    };
    assert_eq!(of_columns(&found, "role"), json!(["feature", "target", "feature", "feature"]));
    assert_eq!(of_columns(&found, "kind"), json!(["mixed", "numbers", "numbers", "text"]));
    assert_eq!(of_columns(&found, "missing"), json!([0, 1, 1, 1]));
    assert_eq!(of_columns(&found, "max"), json!([null, 5.0, 9.0, null]));
    assert_eq!(found["flags"], json!(["--drop id", "--drop-missing", "--impute median"]));
    assert_eq!((&found["rows"], &found["features"]), (&json!(5), &Value::Null));
    assert_holds(&folder.ok("inspect data").out, &["2 levels: clay, sand", "2 to 9", "Problem"]);

    let settled = folder.json("inspect data --target y --drop id --drop-missing --weights size");
    assert_eq!(of_columns(&settled, "role"), json!(["unused", "target", "aside", "feature"]));
    assert_eq!(
        json!([settled["rows"], settled["features"], settled["problems"]]),
        json!([2, 2, []])
    );
    let sparse = Folder::with("1 3:1\n2 1:1\n").json("inspect data");
    assert_eq!(
        json!([sparse["format"], sparse["rows"], sparse["features"]]),
        json!(["libsvm", 2, 3])
    );
}

#[test]
fn a_model_fills_gaps_as_in_training_and_predict_keeps_columns() {
    // y = 2a + 1 once the gap is the median, 3.
    let folder = Folder::with("y,a\n3,1\n7,3\n7,\n17,8\n");
    folder.ok("fit data --target y --alpha 0 --impute median --model model");
    let model: Value = serde_json::from_str(&folder.read("model")).unwrap();
    assert_eq!(
        json!([model["version"], model["schema"]["columns"][1]["imputed"]]),
        json!([2, 3.0])
    );

    folder.write("new", "Id,a\n007,NA\n=cmd,100\n,0.50\n");
    let predicted = folder.json("predict new --model model --keep id");
    assert_close(&numbers(&predicted["predictions"]), &[7.0, 201.0, 2.0]);
    assert_eq!(predicted["kept"], json!({"Id": ["007", "=cmd", ""]}));
    let out = folder.ok("predict new --model model --keep id --keep 2").out;
    let copied = Vec::from_iter(cells(&out).iter().map(|row| row[..2].join(" ")));
    assert_eq!(copied, ["Id a", "007 NA", "'=cmd 100", " 0.50"]);
    folder.refuses("predict new --model model --keep name", 1, &["no column \"name\""]);
    folder.refuses("predict new --model model --impute mean", 2, &["--impute"]);

    folder.write("old", folder.read("model").replace("\"version\": 2", "\"version\": 1"));
    folder.refuses("predict new --model old", 1, &["damaged"]);
    folder.write("lost", folder.read("model").replace("\"imputed\"", "\"other\""));
    folder.refuses("predict new --model lost", 1, &["imputed values"]);
}

#[test]
fn kept_columns_follow_the_rows_that_are_not_dropped() {
    let folder = Folder::with(ORTHOGONAL);
    folder.ok("fit data --target y --model model");
    folder.write("new", "name,a,b,c\np,1,1,1\nq,,1,1\nr,1,1,1\n");
    let out = folder.ok("predict new --model model --keep name --drop-missing").out;
    let copied = Vec::from_iter(cells(&out).iter().map(|row| row[..2].join(" ")));
    assert_eq!(copied, ["row name", "1 p", "3 r"]);
}

/// A fold's error must be that of a model fitted to a file of the other folds' rows alone.
#[test]
fn each_fold_imputes_from_its_own_training_rows() {
    let sample = Sample::draw(600, |z| z);
    // With so many levels the matrix is sparse, and the median, 0, is not stored.
    for (imputation, levels) in [("mean", 2), ("median", 2), ("mean", 50), ("median", 50)] {
        let table = |is_in: &dyn Fn(usize) -> bool| {
            let rows = sample.0.iter().enumerate().filter(|(row, _)| is_in(row % 3));
            rows.fold("fold,y,a,b,level\n".to_owned(), |text, (row, (y, [a, b, ..]))| {
                let shifted =
                    a + if row % 3 == 0 { 1.5 } else { 0.0 } - 0.4 * f64::from(row % 3 == 1);
                let a = if row % 4 == 0 { String::new() } else { shifted.to_string() };
                let b = if row % 7 == 0 { String::new() } else { b.to_string() };
                text + &format!("{},{y},{a},{b},L{}\n", row % 3, row % levels)
            })
        };
        let folder = Folder::with(table(&|_| true));
        let flags = format!("--target y --impute {imputation} --tol 1e-13 --penalty elastic-net");
        let whole = folder.json(&format!("cv data --fold-column fold --alphas 0.02,0.01 {flags}"));
        for fold in 0..3 {
            folder.write("training", table(&|own| own != fold));
            folder.write("held", table(&|own| own == fold));
            folder.ok(&format!("fit training --drop fold --alpha 0.01 --model model {flags}"));
            let error = number(&folder.json("predict held --model model")["mean_squared_error"]);
            assert_close(&[number(&whole["fold_errors"][fold][1])], &[error]);
        }
    }
}

#[test]
fn an_identifier_is_warned_of_before_the_fit() {
    let folder = Folder::with("y,a,user id\n1,2,10\n3,4,20\n5,7,30\n");
    assert_holds(&folder.ok("fit data --target y").err, &["warning", "--drop 'user id'"]);
}
