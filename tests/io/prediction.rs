use rnbpg::io::ReadOptions;

use crate::support::*;

/// Options with a training file's schema, after its trip through a model file.
fn trained_on(options: &ReadOptions, text: &str) -> ReadOptions {
    let stored = serde_json::to_string(read(options, text).schema()).unwrap();
    plain().schema(serde_json::from_str(&stored).unwrap())
}

#[test]
fn columns_are_matched_by_name_and_encoded_as_in_training() {
    let model = trained_on(&with_y(), "y,a,c\n1,2,p\n3,4,q\n");
    let data = read(&model, "C;extra;a\nq;;5\nnew;z;6\n");
    assert_eq!(rows(&data), [[5.0, 0.0, 1.0], [6.0, 0.0, 0.0]]);
    assert!(data.target().is_none() && noted(&data, "\"new\"") && noted(&data, "\"extra\""));
    assert_eq!(target(&read(&model, "a,c,y\n5,p,9\n")), [9.0]);
    assert!(read(&model, "a,c,y\n5,p,\n").target().is_none());
    refused(&model, "y,a\n1,2\n", &["absent", "\"c\""]);
    refused(&model, "a,c\nfive,p\n", &["line 2", "five"]);
}

#[test]
fn columns_without_names_are_matched_by_position() {
    let model = trained_on(&plain().target("1"), "1,2,3\n4,5,6\n");
    assert_eq!(rows(&read(&model, "7,8\n")), [[7.0, 8.0]]);
    let labelled = read(&model, "9,7,8\n");
    assert_eq!((rows(&labelled), target(&labelled)), (vec![vec![7.0, 8.0]], &[9.0][..]));
    refused(&model, "1,2,3,4\n", &["4 columns"]);
    refused(&model, npy("<f8", false, "(1, 3)", &doubles(0..3)), &["3 features", "has 2"]);
}

#[test]
fn sparse_rows_keep_the_index_base_and_width() {
    let model = trained_on(&plain(), "1 0:1 2:1\n");
    assert_eq!(rows(&read(&model, "1 1:5\n")), [[0.0, 5.0, 0.0]]);
    assert_eq!(rows(&read(&model, "1\n")), [[0.0; 3]]);
    let wider = read(&model, "1 2:5 3:6\n");
    assert_eq!(rows(&wider), [[0.0, 0.0, 5.0]]);
    assert!(noted(&wider, "ignored features"));
    refused(&trained_on(&plain(), "1 1:1\n"), "1 0:1\n", &["line 1", "--index-base"]);
}

#[test]
fn a_stored_schema_keeps_its_meaning() {
    let stored = r#"{"width":2,"columns":[{"name":"y","role":"target"},
        {"name":"c","role":"feature","levels":["p","q"]}]}"#;
    let model = plain().schema(serde_json::from_str(stored).unwrap());
    assert_eq!(rows(&read(&model, "c,y\nq,1\n")), [[0.0, 1.0]]);
    let damaged = plain().schema(serde_json::from_str(&stored.replace('2', "1")).unwrap());
    refused(&damaged, "c,y\nq,1\n", &["width"]);
}
