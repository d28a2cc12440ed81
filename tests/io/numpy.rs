use rnbpg::io::Features;

use crate::support::*;

#[test]
fn each_number_type_is_read_in_both_orders() {
    let values = [1i8, -2, 3, 0];
    for (element, bytes) in [
        ("<f8", doubles(values.map(i32::from))),
        (">f8", values.map(|value| f64::from(value).to_be_bytes()).concat()),
        ("<f4", values.map(|value| f32::from(value).to_le_bytes()).concat()),
        ("<f2", [0x3c00u16, 0xc000, 0x4200, 0].map(u16::to_le_bytes).concat()),
        ("<i8", values.map(|value| i64::from(value).to_le_bytes()).concat()),
        (">i2", values.map(|value| i16::from(value).to_be_bytes()).concat()),
    ] {
        let by_rows = npy(element, false, "(2, 2)", &bytes);
        assert_eq!(rows(&read(&plain(), &by_rows)), [[1.0, -2.0], [3.0, 0.0]], "{element}");
        assert_eq!(rows(&read(&plain(), gzip(by_rows))), [[1.0, -2.0], [3.0, 0.0]], "{element}");
        let by_columns = read(&plain(), npy(element, true, "(2, 2)", &bytes));
        assert_eq!(rows(&by_columns), [[1.0, 3.0], [-2.0, 0.0]], "{element}");
        let is_single = matches!(by_columns.features(), Features::DenseF32(_));
        assert_eq!(is_single, ["<f4", "<f2"].contains(&element));
    }
    assert_eq!(rows(&read(&plain(), npy("|u1", false, "(1,)", &[200]))), [[200.0]]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_rank_maps_only_its_own_rows() {
    let file = file(npy("<f8", false, "(1024, 128)", &doubles(0..1024 * 128)));
    let data = plain().share(1, 4).read(&file).unwrap();
    assert_eq!(rows(&data)[0][0], f64::from(256 * 128));
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let line = maps.lines().find(|line| line.ends_with(file.path().to_str().unwrap())).unwrap();
    let ends: Vec<_> =
        line.split(['-', ' ']).map_while(|end| u64::from_str_radix(end, 16).ok()).collect();
    assert!(ends[1] - ends[0] <= (256 + 64) << 10, "{line}");
}

#[test]
fn other_arrays_are_refused_by_name() {
    refused(&plain(), npy("<c16", false, "(1, 1)", &[0; 16]), &["complex"]);
    refused(&plain(), npy("|O", false, "(1, 1)", &[0; 16]), &["pickled"]);
    refused(&plain(), npy("<f8", false, "(1, 1, 2)", &[0; 16]), &["[1, 1, 2]"]);
    refused(&with_y(), npy("<f8", false, "(1, 2)", &[0; 16]), &["--target-file"]);
}

#[test]
fn sparse_archives_may_be_unsorted() {
    for members in [
        sparse_members("csr", [("indptr.npy", &[0, 1, 3]), ("indices.npy", &[0, 2, 1])]),
        sparse_members("coo", [("row.npy", &[0, 1, 1]), ("col.npy", &[0, 2, 1])]),
    ] {
        assert_eq!(rows(&read(&plain(), zip(&members))), [[1.0, 0.0, 0.0], [0.0, 3.0, 2.0]]);
    }
    let repeated =
        sparse_members("csc", [("indptr.npy", &[0, 1, 1, 3]), ("indices.npy", &[1, 0, 0])]);
    assert_eq!(rows(&read(&plain(), zip(&repeated))), [[0.0, 0.0, 5.0], [1.0, 0.0, 0.0]]);
    let negative = sparse_members("coo", [("row.npy", &[0, 255, 1]), ("col.npy", &[0, 2, 1])]);
    refused(&plain(), zip(&negative), &["invalid indices"]);
}

#[test]
fn an_archive_may_hold_features_and_target() {
    let array = |shape| npy("<f8", false, shape, &doubles([1, 2]));
    let data = read(&plain(), zip(&[("X.npy", array("(2, 1)")), ("y.npy", array("(2,)"))]));
    assert_eq!((data.shape(), target(&data)), ((2, 1), &[1.0, 2.0][..]));
}

#[test]
fn other_arrays_of_an_archive_are_noted_and_passed_over() {
    let array = |shape| npy("<f8", false, shape, &doubles([1, 2]));
    let pickle = npy("|O", false, "(1,)", b"pickle");
    let members = [("names.npy", pickle), ("y.npy", array("(2,)")), ("X.npy", array("(2, 1)"))];
    let data = read(&plain(), zip(&members));
    assert_eq!((data.shape(), target(&data)), ((2, 1), &[1.0, 2.0][..]));
    assert!(noted(&data, "ignored the arrays \"names\""));
}

#[test]
fn a_header_from_python_2_is_read() {
    assert_eq!(
        rows(&read(&plain(), npy("<f8", false, "(1L, 2L)", &doubles([1, 2])))),
        [[1.0, 2.0]]
    );
}
