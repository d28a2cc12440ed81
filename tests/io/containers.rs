use std::io::Write;

use crate::support::*;

#[test]
fn compression_is_recognised_from_the_content() {
    let text = b"1 1:2\n3 2:4\n";
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    bzip2.write_all(text).unwrap();
    let mut xz =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(1)).unwrap();
    xz.write_all(text).unwrap();
    let two_members = [gzip(&text[..8]), gzip(&text[8..])].concat();
    for packed in
        [two_members, bzip2.finish().unwrap(), xz.finish().unwrap(), zip(&[("a", text.to_vec())])]
    {
        assert_eq!(rows(&read(&plain(), &packed)), [[2.0, 0.0], [0.0, 4.0]]);
        assert!(try_read(&plain(), &packed[..packed.len() - 6]).is_err());
    }
}

#[test]
fn gzip_may_be_padded_with_zeros_but_with_nothing_else() {
    let padded = [gzip("y,a\n1,2\n"), vec![0; 70_000], gzip("3,4\n"), vec![0; 3]].concat();
    assert_eq!(rows(&read(&with_y(), &padded)), [[2.0], [4.0]]);
    assert!(try_read(&with_y(), [&padded[..], b"5,6\n"].concat()).is_err());
}

#[test]
fn what_the_finder_adds_to_a_zip_is_passed_over() {
    for (name, content) in [
        ("d/x.csv", b"a\n1\n2\n".to_vec()),
        ("d/x.npy", npy("<f8", false, "(2, 1)", &doubles([1, 2]))),
        ("d/x.xlsx", workbook([("A", "a\n1\n2"), ("B", "")])),
    ] {
        let extras = ["__MACOSX/d/._x.npy", "d/.DS_Store"].map(|name| (name, vec![0, 5, 22, 7]));
        let members = [&[(name, content)], &extras[..]].concat();
        assert_eq!(rows(&read(&plain(), zip(&members))), [[1.0], [2.0]], "{name}");
    }
}

#[test]
fn encodings_give_the_same_names() {
    let text = "y\tgröße\r\n1\t2\r\n";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    let legacy = b"y\tgr\xf6\xdfe\n1\t2\n".to_vec();
    assert!(noted(&read(&with_y(), &legacy), "Windows-1252"));
    let little: Vec<u8> = utf16(&marked, u16::to_le_bytes);
    for bytes in [
        gzip(&little),
        little,
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        legacy,
    ] {
        assert_eq!(read(&with_y(), bytes).schema().feature_names().unwrap(), ["größe"]);
    }
    let cyrillic = read(&with_y().encoding("cp1251"), b"y,\xe4\xe0\n1,2\n");
    assert_eq!(cyrillic.schema().feature_names().unwrap(), ["да"]);
    refused(&with_y(), b"y,\xc3\xa9\n1,\xff\n", &["line 2", "--encoding"]);
}

#[test]
fn foreign_files_are_named() {
    refused(&plain(), b"PAR1\x15\x04", &["Parquet"]);
    refused(&plain(), b"\x7fELF\x02\x01\x01\0\0\0\0\0", &["not text"]);
    refused(&plain(), zip(&[("a", vec![]), ("b", vec![])]), &["several files"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_pipe_is_read_like_a_file() {
    use std::os::fd::AsRawFd;
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(&gzip("1 1:2\n3 2:4\n")).unwrap();
    drop(writer);
    let data = plain().share(1, 2).read(format!("/dev/fd/{}", reader.as_raw_fd())).unwrap();
    assert_eq!(rows(&data), [[0.0, 4.0]]);
}
