//! Files that are too large for the memory. The library has no allocator that could catch them.
#![cfg(target_os = "linux")]

use std::io::Write;
use std::path::Path;
use std::process::Command;

use rnbpg::io::{ModelFile, ReadError, ReadErrorKind, Schema};
use rnbpg::{Data, Matrix, Model, Settings, Trainer};

use crate::support::*;

/// Holds the path of the file in the child process that reads it.
const FILE: &str = "RNBPG_TEST_FILE";

/// Lets the address space grow by no more than `bytes`.
fn allow(bytes: u64) {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the calls get a valid structure, and change nothing but the soft limit.
    unsafe {
        libc::getrlimit(libc::RLIMIT_AS, &mut limit);
        let pages = std::fs::read_to_string("/proc/self/statm").unwrap();
        let pages: u64 = pages.split(' ').next().unwrap().parse().unwrap();
        limit.rlim_cur = pages * libc::sysconf(libc::_SC_PAGESIZE) as u64 + bytes;
        assert_eq!(libc::setrlimit(libc::RLIMIT_AS, &limit), 0);
    }
}

/// Runs `test` again in a child process, where `read` gets more and more memory. It must be refused
/// with a size, until it gives what is `expected`.
fn refused_until_it_fits(
    test: &str,
    content: fn() -> Vec<u8>,
    read: fn(&Path) -> Result<usize, ReadError>,
    expected: usize,
) {
    let Some(path) = std::env::var_os(FILE) else {
        let (file, mut child) = (file(content()), Command::new(std::env::current_exe().unwrap()));
        child.args(["--exact", &format!("memory::{test}"), "--test-threads=1"]);
        // Every large block then goes back to the system, and cannot serve the next attempt.
        child.env("MALLOC_MMAP_THRESHOLD_", "65536").env(FILE, file.path());
        let output = child.output().unwrap();
        assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{output:?}");
        return;
    };
    for attempt in 0..30 {
        allow((6e6 * 1.2_f64.powi(attempt)) as u64);
        let error = match read(path.as_ref()) {
            Ok(found) => return assert_eq!((found, attempt > 0), (expected, true)),
            Err(error) => error,
        };
        assert_eq!((error.kind(), error.file()), (ReadErrorKind::TooLarge, Some(path.as_ref())));
        assert!(error.to_string().contains("not enough memory for"), "{error}");
        assert!(error.to_string().ends_with("B more"), "{error}");
    }
    panic!("it never fits");
}

macro_rules! too_large {
    ($($test:ident: $content:expr, $read:expr, $expected:expr;)*) => {$(
        #[test]
        fn $test() {
            refused_until_it_fits(stringify!($test), || $content.into(), $read, $expected);
        }
    )*};
}

fn cells(path: &Path) -> Result<usize, ReadError> {
    plain().threads(1).read(path).map(|data| data.shape().0 * data.shape().1)
}

fn values(path: &Path) -> Result<usize, ReadError> {
    plain().read_vector(path).map(|column| column.len())
}

fn joined(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

fn market(header: &str, body: String) -> String {
    format!("%%MatrixMarket matrix {header}\n{body}")
}

fn bytes(shape: &str, count: usize) -> Vec<u8> {
    npy("|i1", false, shape, &vec![0; count])
}

fn bzip2(content: String) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(content.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn scipy(rows: usize) -> Vec<u8> {
    let integers = |values: Vec<i32>| {
        npy("<i4", false, &format!("({},)", values.len()), bytemuck::cast_slice(&values))
    };
    zip(&[
        ("format.npy", npy("|S3", false, "()", b"csr")),
        ("shape.npy", integers(vec![rows as i32, 1])),
        ("data.npy", integers(vec![1; rows])),
        ("indices.npy", integers(vec![0; rows])),
        ("indptr.npy", integers((0..=rows as i32).collect())),
    ])
}

/// A workbook of two rows, and `count` shared strings that no cell uses.
fn shared_strings(count: usize) -> Vec<u8> {
    let book = std::io::Cursor::new(workbook([("data", "a\n1\n2"), ("other", "")]));
    let mut archive = zip::ZipWriter::new_append(book).unwrap();
    archive.start_file("xl/sharedStrings.xml", zip::write::SimpleFileOptions::default()).unwrap();
    let strings = "<si><t>word</t></si>".repeat(count);
    archive.write_all(format!("<sst>{strings}</sst>").as_bytes()).unwrap();
    archive.finish().unwrap().into_inner()
}

/// A model of `width` features, each with a coefficient.
fn model(width: usize) -> Vec<u8> {
    let data = Data::new(Matrix::column_major(&[1.0, 2.0], 2, 1, 2).unwrap(), &[1.0, 2.0]);
    let (model, settings, mut json) = (Model::lasso(), Settings::default(), Vec::new());
    let mut trainer = Trainer::new(data, None, &model, &settings).unwrap();
    let trained = trainer.train(model.strength, |_| std::ops::ControlFlow::Continue(())).unwrap();
    ModelFile::new(&trained, &model, &settings, Schema::unnamed(1)).write(&mut json).unwrap();
    let mut json: serde_json::Value = serde_json::from_slice(&json).unwrap();
    json["schema"]["width"] = width.into();
    json["rules"][0]["indices"] = (0..width).collect();
    json["rules"][0]["values"] = vec![1; width].into();
    json.to_string().into()
}

const MANY: usize = 500_000;

too_large! {
    libsvm_rows: "1 1:1 2:1\n".repeat(MANY), cells, 2 * MANY;
    libsvm_unsorted_row: joined(MANY, |j| format!(" {}:1", MANY - j)), cells, MANY;
    libsvm_labels: joined(MANY / 4, |i| format!("c{i} 1:1\n")), cells, MANY / 4;
    gzip_rows: gzip("1 1:1\n".repeat(MANY)), cells, MANY;
    bzip2_rows: bzip2("1 1:1\n".repeat(MANY / 2)), cells, MANY / 2;
    zipped_rows: zip(&[("data", "1 1:1\n".repeat(MANY).into())]), cells, MANY;
    utf16_rows: "1\0 \x001\0:\x001\0\n\0".repeat(MANY), cells, MANY;
    windows_table: [&b"caf\xe9\n"[..], &b"1.2345\n".repeat(MANY)].concat(), cells, MANY;
    tall_table: "1,2\n".repeat(MANY), cells, 2 * MANY;
    wide_table: ("1,".repeat(49_999) + "1\n").repeat(2), cells, 100_000;
    table_of_levels: joined(100_000, |i| format!("w{i},1\n")), cells, 100_000 * 100_001;
    long_cell: format!("a,b\n{},1\nx,2\n", "w ".repeat(4 * MANY)), cells, 6;
    workbook_cells: workbook([("a", &"7,8\n".repeat(50_000)), ("b", "")]), cells, 100_000;
    workbook_strings: shared_strings(MANY), cells, 2;
    market_entries: market("coordinate pattern general\n1 1 500000", "1 1\n".repeat(MANY)), cells, 1;
    market_array: market("array real general\n1000 500", "1\n".repeat(MANY)), cells, MANY;
    market_shape: market("coordinate real general\n3000000 1 0", String::new()), values, 6 * MANY;
    npy_integers: bytes("(2000, 1000)", 4 * MANY), cells, 4 * MANY;
    npy_vector: bytes("(2000000,)", 4 * MANY), values, 4 * MANY;
    npz_dense: zip(&[("X.npy", bytes("(2000, 1000)", 4 * MANY))]), cells, 4 * MANY;
    npz_sparse: scipy(MANY), cells, MANY;
    list_of_labels: joined(MANY / 4, |i| format!("w{i}\n")), values, MANY / 4 - 1;
    model_file: model(MANY), |path| Ok(plain().read_model(path)?.predictor.nonzeros()), MANY;
}
