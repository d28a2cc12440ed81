use std::{fs, io};

use faer::mat;
use rnbpg::io::{CsvWriter, Features, write_atomically, write_libsvm, write_npy, write_npy_vector};

use crate::support::*;

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model");
    write_atomically(&path, |writer| writer.write_all(b"old")).unwrap();
    let failure = write_atomically(&path, |writer| {
        writer.write_all(&[b'x'; 1 << 17])?;
        assert_eq!(fs::read(&path)?, b"old");
        Err(io::ErrorKind::StorageFull.into())
    });
    assert_eq!(failure.unwrap_err().kind(), io::ErrorKind::StorageFull);
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn permissions_and_links_survive() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [usual, path, link] = ["usual", "model", "link"].map(|name| folder.path().join(name));
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    fs::write(&usual, "").unwrap();
    write_atomically(&path, |_| Ok(())).unwrap();
    assert_eq!(mode(&path), mode(&usual));
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    symlink("model", &link).unwrap();
    write_atomically(&link, |writer| writer.write_all(b"new")).unwrap();
    assert!(link.is_symlink());
    assert_eq!((mode(&path), fs::read(&path).unwrap()), (0o640, b"new".to_vec()));
}

#[cfg(target_os = "linux")]
#[test]
fn an_open_descriptor_is_written_in_place() {
    use std::os::fd::AsRawFd;
    let log = file("before ");
    let path = format!("/dev/fd/{}", log.as_raw_fd());
    write_atomically(path, |writer| writer.write_all(b"after")).unwrap();
    assert_eq!(fs::read(&log).unwrap(), b"before after");
}

#[test]
fn csv_text_is_never_a_formula() {
    let mut bytes = Vec::new();
    let mut writer = CsvWriter::new(&mut bytes);
    for text in ["=1+1", " @x", "-a", "-1", "a;=b \"c\""] {
        writer.text(text).unwrap();
    }
    writer.number(-1e-100).unwrap();
    writer.end_row().unwrap();
    writer.finish().unwrap();
    let expected = "\"'=1+1\",\"' @x\",\"'-a\",-1,\"a;=b \"\"c\"\"\",-1e-100\n";
    assert_eq!(String::from_utf8(bytes).unwrap(), expected);
}

#[test]
fn written_matrices_read_back_exactly() {
    let matrix = mat![[0.1, -1e-300, 0.0], [0.0, 1.0 / 3.0, 0.0]];
    let expected = [[0.1, -1e-300, 0.0], [0.0, 1.0 / 3.0, 0.0]];
    let transposed = matrix.transpose().to_owned();
    for view in [matrix.as_ref(), transposed.transpose()] {
        let mut bytes = Vec::new();
        write_npy(&mut bytes, view).unwrap();
        assert_eq!(rows(&read(&plain(), bytes)), expected);
    }
    let (mut text, mut again, mut vector) = (Vec::new(), Vec::new(), Vec::new());
    write_libsvm(&mut text, Features::Dense(matrix.as_ref()), &[1.0, -2.5]).unwrap();
    assert_eq!(text, b"1 1:0.1 2:-1e-300\n-2.5 2:0.3333333333333333 3:0\n");
    let data = read(&plain(), &text);
    write_libsvm(&mut again, data.features(), target(&data)).unwrap();
    assert_eq!(again, text);
    write_npy_vector(&mut vector, &[0.1, 2.0]).unwrap();
    assert_eq!(plain().read_vector(file(vector)).unwrap().numbers().unwrap(), [0.1, 2.0]);
}
