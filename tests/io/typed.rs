//! ARFF and JSON Lines.

use crate::support::*;

const HEADER: &str = "% A comment\n@RELATION 'two words'\n\n@attribute y {0, 1}\n\
    @Attribute 'the size' REAL % metres\n@attribute code {7,'a, \\'b\\''}\n@data\n";

#[test]
fn dense_and_sparse_arff_rows_agree() {
    for body in ["1, 2.5, 7\n% none\n0,0,'a, \\'b\\''\n", "{0 1, 1 2.5}\n\n{2 \"a, 'b'\"}\n"] {
        let data = read(&with_y(), format!("{HEADER}{body}"));
        assert_eq!(rows(&data), [[2.5, 1.0, 0.0], [0.0, 0.0, 1.0]]);
        assert_eq!((target(&data), data.line(1)), (&[1.0, 0.0][..], Some(10)));
        assert_eq!(data.schema().feature_names().unwrap(), ["the size", "code=7", "code=a, 'b'"]);
    }
}

#[test]
fn bad_arff_is_refused_with_its_line() {
    for (row, word) in [
        ("1,?,7", "missing"),
        ("1,2", "found 2"),
        ("1,big,7", "not a number"),
        ("1,2,8", "declared"),
        ("1,2,'7", "quote"),
        ("1,2,7,{3}", "--weights"),
        ("{1 2}, {3}", "--weights"),
        ("{3 1}", "index"),
        ("{1 2, 1 3}", "repeated"),
    ] {
        refused(&with_y(), format!("{HEADER}0,1,7\n{row}\n"), &["line 9", word]);
    }
    refused(&plain(), "@relation r\n@attribute bag relational\n", &["line 2", "\"bag\""]);
    refused(&plain(), "@relation r\n@attribute a real\n", &["@data"]);
}

#[test]
fn json_lines_are_matched_by_key() {
    let text = r#"{"z": 2.5, "y": 1, "c": true}

        {"c": "q", "y": 4, "z": "-3", "late": 5}
        {"y": 6, "z": null, "c": "q", "late": 7}"#;
    let data = read(&with_y().impute(rnbpg::Imputation::Mean), text);
    assert_eq!(data.schema().feature_names().unwrap(), ["z", "c=q", "c=true", "late"]);
    assert_eq!(rows(&data), [[2.5, 0.0, 1.0, 6.0], [-3.0, 1.0, 0.0, 5.0], [-0.25, 1.0, 0.0, 7.0]]);
    assert_eq!((target(&data), data.line(1)), (&[1.0, 4.0, 6.0][..], Some(3)));
}

#[test]
fn pythons_nan_is_a_gap_outside_text() {
    let text = r#"// exported
        {"y": 1, "c": "\"NaN\\", "a": NaN}
        {"y": 2, "c": "p", "a": 3}"#;
    let data = read(&with_y().impute(rnbpg::Imputation::Mean), text);
    assert_eq!(data.schema().feature_names().unwrap(), [r#"c="NaN\"#, "c=p", "a"]);
    assert_eq!(data.imputed(), [(0, 2)]);
}

#[test]
fn other_json_is_refused_by_name() {
    for (text, words) in [
        ("{\"y\": 1, \"a\": 2}\n{\"y\": 1, \"a\"", &["line 2", "JSON Lines"][..]),
        ("{\n  \"y\": [1, 2]\n}\n", &["line 1", "JSON Lines"]),
        ("[\n  {\"y\": 1}\n]\n", &["JSON array"]),
        ("{\"y\": 1, \"y\": 2}\n", &["line 1", "twice"]),
        ("{\"y\": 1, \"a\": 2, \"b\": [3]}\n", &["nested JSON", "--drop b"]),
    ] {
        refused(&with_y(), text, words);
    }
}
