use crate::support::*;

#[test]
fn a_vector_comes_in_any_format() {
    for content in [
        &b"1.5\n0\n3\n"[..],
        b"y\n1.5\n0\n3",
        b"y\n1,5\n0\n3\n",
        b"sale price\n1.5\n0\n3\n",
        b"1.5, 0, 3\n",
        b",0\n0,1.5\n1,0\n2,3\n",
        b"\"x\"\n\"1\" 1.5\n\"2\" 0\n\"3\" 3\n",
        b"1.5 1:1\n0 1:1\n3 1:1\n",
        b"%%MatrixMarket matrix array real general\n3 1\n1.5\n0\n3\n",
        b"%%MatrixMarket matrix coordinate real general\n1 3 2\n1 1 1.5\n1 3 3\n",
        &npy("<f4", false, "(3,)", &[1.5f32, 0.0, 3.0].map(f32::to_le_bytes).concat()),
    ] {
        let vector = plain().read_vector(file(content)).unwrap();
        assert_eq!(vector.numbers().unwrap(), [1.5, 0.0, 3.0], "{}", content.escape_ascii());
    }
    assert!(plain().read_vector(file("1,2\n3,4\n")).is_err());
}

#[test]
fn infinity_must_be_allowed() {
    let factors = file("1\ninf\n");
    assert_eq!(plain().read_vector(&factors).unwrap_err().line(), Some(2));
    let vector = plain().allow_infinite(true).read_vector(&factors).unwrap();
    assert_eq!(vector.numbers().unwrap(), [1.0, f64::INFINITY]);
    assert!(plain().read_vector(file(npy("<f8", false, "(1,)", &f64::NAN.to_le_bytes()))).is_err());
}

#[test]
fn a_target_file_follows_the_rows_that_were_kept() {
    let (table, values) = ("a\n1\nNA\n3\n4\n", file("10\n20\n30\n40\n"));
    let options = plain().drop_missing(true).target_file(values.path()).share(0, 2);
    let data = read(&options, table);
    assert_eq!(target(&data), [10.0, 30.0]);
    assert_eq!(options.read_vector_for(&values, &data).unwrap().numbers().unwrap(), [10.0, 30.0]);
    let error = try_read(&options, "a\n1\n2\n").unwrap_err();
    assert_eq!(error.file(), Some(values.path()));
    assert!(error.to_string().contains("4 values, but the data has 2 rows"), "{error}");
}

#[test]
fn a_list_of_labels_may_have_a_header_or_not() {
    let array = npy("<U1", false, "(3,)", b"p\0\0\0q\0\0\0q\0\0\0");
    for content in [
        &b"class\np\nq\nq\n"[..],
        b"p\nq\nq\n",
        &array,
        b",class\n0,p\n1,q\n2,q\n",
        b"\"\",\"x\"\n\"4\",\"p\"\n\"2\",\"q\"\n\"9\",\"q\"\n",
    ] {
        let list = file(content);
        let data = read(&plain().target_file(list.path()), "1\n2\n3\n");
        assert_eq!(labels(data.target().unwrap()), ["p", "q", "q"]);
    }
}
