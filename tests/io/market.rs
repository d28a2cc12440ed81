use crate::support::*;

fn market(rest: &str) -> String {
    format!("%%MatrixMarket matrix {rest}")
}

#[test]
fn every_flavour_is_expanded() {
    for (text, expected) in [
        ("array real general\n2 2\n1\n2\n3\n4D0\n", [[1.0, 3.0], [2.0, 4.0]]),
        ("array integer symmetric\n% c\n\n2 2\n1\n2\n3\n", [[1.0, 2.0], [2.0, 3.0]]),
        ("array real skew-symmetric\n2 2\n5\n", [[0.0, -5.0], [5.0, 0.0]]),
        ("Coordinate Real General\r\n2 2 3\r\n2 1 5\r\n1 2 1\r\n2 1 1", [[0.0, 1.0], [6.0, 0.0]]),
        ("coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n", [[1.0, 1.0], [1.0, 0.0]]),
        ("coordinate integer skew-symmetric\n2 2 2\n2 1 7\n2 2 1\n", [[0.0, -7.0], [7.0, 1.0]]),
    ] {
        assert_eq!(rows(&read(&plain(), market(text))), expected, "{text}");
    }
}

#[test]
fn a_file_that_breaks_its_header_is_refused() {
    for (text, words) in [
        ("coordinate complex general\n1 1 1\n1 1 1 1\n", ["line 1", "complex"]),
        ("coordinate real general\n2 2 2\n1 1 1\n", ["line 2", "holds 1"]),
        ("coordinate real general\n2 2 1\n1 1 1\n2 2 1\n", ["line 4", "more entries"]),
        ("coordinate real general\n2 2 1\n0 1 1\n", ["line 3", "outside"]),
        ("coordinate real general\n2 2 1\n1 1 nan\n", ["line 3", "finite"]),
        ("coordinate real general\n2 2 1\n1 1 1 1\n", ["line 3", "unexpected"]),
        ("coordinate real symmetric\n2 2 2\n1 2 1\n2 1 1\n", ["twice", "triangle"]),
        ("array real symmetric\n2 3\n", ["line 2", "symmetric"]),
    ] {
        refused(&plain(), market(text), &words);
    }
}
