use rnbpg::io::{DecimalMark, Features};

use crate::support::*;

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    for text in [
        "y,a,b\n1,2.5,-3\n4,1500,6\n",
        "\u{feff}Y , a, b\r\n1, 2.5, -3\r\n4, 1.5e3, +6",
        "y,a,b\r1,2.5,-3\r\r4,1500,6\r",
        "y;a;b\n1;2,5;-3\n4;1.500;6\n",
        "y;a;b\n1;2,5;−3\n4;1\u{a0}500,0;６\n",
        "y\ta\tb\n1\t2,5\t-3\n4\t1500\t6\n",
        "y|a|b\n1|2.5|-3\n4|1500|6\n",
        "  y   a \t b\n  1 2.5  -3 \n  4 1500  6\n",
        "y a b\n1 2,5 -3\n4 1500,0 6\n",
        "\"y\", \"a\", \"b\"\n\"1\", \"2.5\", \"-3\"\n4, \"1,500\", 6\n",
        "y,a,b\n1,\"2,5\",-3\n4,1500,6\n",
        "y a b\n1.0D+00 0.25d1 -3.0Q0\n4D+0 0.1500+004 6.D0\n",
        "y  a  \tb\n1  2.5\t-3\n4  1500\t6\n",
        "sep=;\ny;a;b\n1;2.5;-3\n4;1500;6\n",
        "y,a,b,\n1,2.5,-3,\n4,1500,6,\n,,,\n",
        "y,a,b\n1,2.5,-3,\n4,1500,6,\n",
        "y,a,b,\n1,2.5,-3\n4,1500,6\n",
        "My results\n\ny,a,b\n1,2.5,-3\n   \n4,1500,6\n",
        "Results, spring\ny,a,b\n1,2.5,-3\n4,1500,6\n",
        "Report,,\nYear,2020,\n,,\ny,a,b\n1,2.5,-3\n4,1500,6\n",
        "My first results\ny a b\n1 2.5 -3\n4 1500 6\n",
        "# \"Lab\" data\n# by us\ny,a,b\n1,2.5,-3\n# halfway\n4,1500,6\n",
        "# y a b\n1 2.5 -3\n4 1500 6\n",
        "# y,a,b\n1,2.5,-3\n4,1500,6\n",
        "\"\",\"y\",\"a\",\"b\"\n\"p\",1,2.5,-3\n\"q\",4,1500,6\n",
        ",Unnamed: 0,y,a,b\n0,0,1,2.5,-3\n1,1,4,1500,6\n",
        "\"y\" \"a\" \"b\"\n\"1\" 1 2.5 -3\n\"2\" 4 1500 6\n",
    ] {
        let data = read(&with_y(), text);
        assert_eq!(rows(&data), [[2.5, -3.0], [1500.0, 6.0]], "{text:?}");
        assert_eq!(target(&data), [1.0, 4.0], "{text:?}");
        assert_eq!(data.schema().feature_names().unwrap(), ["a", "b"], "{text:?}");
    }
}

#[test]
fn doubtful_tables_are_refused_with_the_line_and_the_flag() {
    for (text, words) in [
        ("y,a\n1,2\n2,NaN\n3,5\n", &["line 3", "--drop-missing"][..]),
        ("y,a\r\r1,2\r2,\r", &["line 4", "missing"]),
        ("y,a\n1,2\n2,oops\n3,5\n", &["line 3", "oops", "--categorical"]),
        ("y,a\n1,oops\n2,3\n3,5\n", &["line 2", "oops"]),
        ("y,a\nkg,m\n2,3\n3,5\n", &["line 2", "not a number"]),
        ("y,a\n1,$2\n2,$3\n", &["line 2", "not a number"]),
        ("y,a\n1,7\n2,<5\n3,9\n", &["line 3", "<5"]),
        ("y,a\n1,2\n2,1e999\n", &["line 3", "finite"]),
        ("y,a\n1,2\n2,3,4\n3,5\n", &["line 3", "found 3"]),
        ("y,a,b\n1,2\n2,3,4\n3,5,6\n", &["line 2", "found 2"]),
        ("y,a\n1,\"two\nlines\"\n2,\"open\n3,b\n", &["line 4", "quote"]),
        ("y;a\n1;2\n2;1,234\n", &["line 3", "--decimal"]),
        ("y;a\n1;2,5\n2;3,5\n3;4.5\n", &["line 4", "--decimal"]),
        ("n,y\np,1\nq,2\nTotal,3\n", &["line 4", "totals"]),
        ("y,a,b\n1,2,\n3,4,\n", &["\"b\" is empty", "--drop"]),
        ("y,a\n1,2,5\n3,4,5\n", &["line 2", "found 3"]),
        ("y a\n1.5 2 5\n3.5 4 5\n", &["line 2", "found 3"]),
        ("y,y\n1,2\n", &["position"]),
        ("u,v\n1,2\n", &["no column \"y\"", "\"u\", \"v\""]),
        ("y,a\n", &["no rows"]),
        ("", &["no rows"]),
    ] {
        refused(&with_y(), text, words);
    }
}

#[test]
fn a_first_row_that_may_be_data_is_never_lost_silently() {
    let first = plain().target("1");
    assert_eq!(rows(&read(&first, "7,2\n3,4\n")), [[2.0], [4.0]]);
    assert_eq!(rows(&read(&first, "7,p\n3,q\n")), [[1.0, 0.0], [0.0, 1.0]]);
    assert_eq!(rows(&read(&first, "Title\n7,2\n3,4\n")), [[2.0], [4.0]]);
    refused(&first, "7,oops,1\n3,4,5\n6,7,8\n", &["line 1", "--no-header"]);
    refused(&first, "7,NA,1\n3,4,5\n6,7,8\n", &["line 1", "missing"]);
    refused(&first, "7,1\n3,4,5\n6,7,8\n", &["line 1", "found 2"]);
    refused(&first, "0,1,2\n3,4,5\n", &["line 1", "--header"]);
    assert_eq!(rows(&read(&plain().header(true), "0,1,2\n3,4,5\n")), [[3.0, 4.0, 5.0]]);
    assert_eq!(read(&plain().header(false), "0,1,2\n3,4,5\n").shape(), (2, 3));
    assert_eq!(rows(&read(&plain(), ",0,1\n0,4,5\n")), [[4.0, 5.0]]);
    assert_eq!(rows(&read(&with_y(), "y,2019,2020\n1,4,5\n")), [[4.0, 5.0]]);
}

#[test]
fn a_header_of_numbers_is_never_fitted_silently() {
    let second = plain().target("2");
    for text in [
        "2019,2020\n1,2\n3,4\n",
        "land,2020,2010\np,1,2\nq,3,4\n",
        "400,402,404\n0.1,0.2,0.3\n0.4,0.5,0.6\n",
    ] {
        refused(&second, text, &["line 1", "--header"]);
    }
    assert_eq!(read(&second, "2019,2020\n2001,2007\n1990,1980\n").shape(), (3, 1));
    for text in ["\"1\",\"2\"\n5,7\n6,8\n", "\"\",\"1\",\"2\"\n\"p\",5,7\n\"q\",6,8\n"] {
        assert_eq!(rows(&read(&second, text)), [[5.0], [6.0]], "{text:?}");
    }
    let years = read(&plain().target("2020"), "2019,2020\n5,7\n6,8\n");
    assert_eq!(rows(&years), [[5.0], [6.0]]);
    assert_eq!(rows(&read(&plain().schema(years.schema().clone()), "2019\n9\n")), [[9.0]]);
}

#[test]
fn a_tab_may_follow_columns_that_spaces_align() {
    let text = "18.0   8   ?\t\"red car\"\n15.0   6   3.5\t\"van 2\"\n9.0    4   2.\t\"bus\"\n";
    let data = read(&plain().target("1").drop_column("4").drop_missing(true), text);
    assert_eq!(rows(&data), [[6.0, 3.5], [4.0, 2.0]]);
    let phones = read(&plain().categorical("2"), "1\t555 1234\n2\t555 1234\n");
    assert_eq!(phones.schema().feature_names().unwrap(), ["V1", "V2=555 1234"]);
}

#[test]
fn options_settle_what_is_doubtful() {
    let text = "y;a\n2;1,234\n";
    assert_eq!(rows(&read(&with_y().decimal(DecimalMark::Comma), text)), [[1.234]]);
    assert_eq!(rows(&read(&with_y().decimal(DecimalMark::Point), text)), [[1234.0]]);
    assert_eq!(rows(&read(&with_y().delimiter(b':').skip_rows(1), "8:9\ny:a\n1:2\n")), [[2.0]]);
    let regions = read(&with_y().categorical("a"), "y,a\n1,NA\n2,7\n");
    assert_eq!(regions.schema().feature_names().unwrap(), ["a=7", "a=NA"]);
}

#[test]
fn text_is_one_hot_encoded_and_noted() {
    let data = read(&with_y(), "c,y,a\n\"red, \"\"dark\"\"\",yes,1\nblue,no,2\nblue,yes,3\n");
    assert_eq!(rows(&data), [[0.0, 1.0, 1.0], [1.0, 0.0, 2.0], [1.0, 0.0, 3.0]]);
    assert_eq!(data.schema().feature_names().unwrap(), ["c=blue", "c=red, \"dark\"", "a"]);
    assert_eq!(labels(data.target().unwrap()), ["yes", "no", "yes"]);
    assert!(noted(&data, "one-hot"));
}

#[test]
fn levels_that_look_alike_are_merged_or_noted() {
    let data = read(&with_y(), "y,c\n1,dry red\n2,dry\u{a0}red\n3,Dry red\n4,TRUE\n5,True\n");
    assert_eq!(data.schema().feature_names().unwrap(), ["c=Dry red", "c=dry red", "c=true"]);
    assert!(noted(&data, "letter case"));
    for twin in ["lo\u{308}ss", "löss.", "ｌöss"] {
        assert!(noted(&read(&with_y(), format!("y,c\n1,löss\n2,{twin}\n")), "differ only"));
    }
}

#[test]
fn levels_that_hold_a_number_are_text() {
    for [first, second] in
        [["1. White", "2. Black"], ["1. Yes", "2. No"], ["< 0 DM", "none"], ["1.5-100", "2D4"]]
    {
        let data = read(&with_y(), format!("y,c\n1,{first}\n2,{second}\n3,{first}\n"));
        assert_eq!(rows(&data), [[1.0, 0.0], [0.0, 1.0], [1.0, 0.0]], "{first}");
        let names = [first, second].map(|level| format!("c={level}"));
        assert_eq!(data.schema().feature_names().unwrap(), names);
    }
}

#[test]
fn times_of_day_are_not_libsvm_entries() {
    assert_eq!(rows(&read(&with_y(), "y\tt\n1\t12:30\n2\t13:00\n")), [[1.0, 0.0], [0.0, 1.0]]);
}

#[test]
fn a_column_of_identifiers_is_stored_sparse() {
    let text: String = (0..20_000).map(|row| format!("{row},id{row}\n")).collect();
    let data = read(&with_y(), format!("y,id\n{text}"));
    let Features::Sparse(matrix) = data.features() else { panic!("dense") };
    assert_eq!((matrix.shape(), matrix.nnz()), ((20_000, 20_000), 20_000));
}

#[test]
fn only_gaps_in_used_columns_drop_a_row() {
    let options = with_y().drop_missing(true).drop_column("note").set_aside("W");
    let data = read(&options, "y,a,w,note\n1,2,3,\nNA,4,5,p\n6,?,7,q\n8,9,10,\n");
    assert_eq!(rows(&data), [[2.0], [9.0]]);
    assert_eq!(data.column("W").unwrap(), [3.0, 10.0]);
    assert_eq!(data.dropped_rows(), [1, 2]);
    assert!(noted(&data, "dropped 2 of 4 rows"));
}

#[test]
fn a_table_without_a_target_says_how_to_name_one() {
    let message = read(&plain(), "u,v\n1,2\n").require_target().unwrap_err().to_string();
    assert!(message.contains("--target one of \"u\", \"v\""), "{message}");
}

#[test]
fn a_workbook_is_read_from_the_sheet_with_the_target() {
    let book = workbook([("About", "Notes"), ("Data", "Title\ny,a,c\n1,1.234,p\n2,5,q")]);
    let data = read(&with_y(), &book);
    assert_eq!(rows(&data), [[1.234, 1.0, 0.0], [5.0, 0.0, 1.0]]);
    assert!(noted(&data, "\"Data\""));
    refused(&with_y().sheet("Other"), &book, &["--sheet", "\"About\", \"Data\""]);
    let book = workbook([("Good", "y,a\n1,2"), ("Bad", "y,a\n1,2\n3")]);
    refused(&with_y().sheet("bad"), book, &["line 4", "missing"]);
}
