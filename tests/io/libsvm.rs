use rnbpg::io::IndexBase;

use crate::support::*;

#[test]
fn every_dialect_gives_the_same_rows() {
    for text in [
        "15 1:1 2:3\n11 1:1\n7\n",
        "\u{feff}+15\t1:1  2:3 \r\n\r\n11 1:1e0\r7",
        "# a, b\n15 qid:9000000000 2:3 1:1 # 7:7\n11 qid:1 1:1\n7 qid:1\n",
        "15 0:1 1:3\n11 0:1\n7\n",
    ] {
        let data = read(&plain(), text);
        assert_eq!(rows(&data), [[1.0, 3.0], [1.0, 0.0], [0.0, 0.0]], "{text:?}");
        assert_eq!(target(&data), [15.0, 11.0, 7.0]);
    }
}

#[test]
fn labels_may_be_text_or_absent() {
    assert_eq!(labels(read(&plain(), "spam 1:1\nham 2:1\n").target().unwrap()), ["spam", "ham"]);
    assert!(read(&plain(), "1:1 2:2\n2:1\n").target().is_none());
}

#[test]
fn a_bad_row_names_its_line() {
    for (row, cause) in [
        ("1 2:1 2:5", "repeated"),
        ("1 9223372036854775808:1", "--max-index"),
        ("1 -1:1", "whole number"),
        ("1 1:nan", "finite"),
        ("1 1:1,5", "finite"),
        ("1 1:", "finite"),
        ("1 1:1 7", "index:value"),
        ("inf 1:1", "finite"),
        ("1,2 1:1", "one label"),
        ("one 1:1", "not a number"),
        ("1:1", "no label"),
    ] {
        refused(&plain(), format!("1 1:1\n{row}\n"), &["line 2", cause]);
    }
    refused(&plain().index_base(IndexBase::One), "1 1:1\n1 0:1\n", &["line 2", "--index-base"]);
}

#[test]
fn many_blocks_keep_their_order_and_line_numbers() {
    // Lines of 17 bytes put block ends at every place in a line, between \r and \n too.
    let count = 550_000;
    let text: String =
        (0..count).map(|row| format!("{row:06} {}:{row:06}\r\n", row % 3 + 1)).collect();
    for threads in [1, 2] {
        let data = read(&plain().threads(threads), &text);
        assert_eq!(data.shape(), (count, 3));
        for (row, values) in rows(&data).iter().enumerate() {
            assert_eq!((values[row % 3], target(&data)[row]), (row as f64, row as f64));
        }
        refused(&plain().threads(threads), format!("{text}1 x\n"), &["line 550001:"]);
    }
}
