//! Builders of small files, and plain views of what was read.

use std::io::{Cursor, Write};

use rnbpg::io::{Column, Dataset, Features, ReadError, ReadOptions};
use tempfile::NamedTempFile;

pub fn file(content: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(content.as_ref()).unwrap();
    file
}

/// A file that `samples/write.py` wrote.
pub fn sample(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/io/samples/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub fn plain() -> ReadOptions {
    ReadOptions::new()
}

pub fn with_y() -> ReadOptions {
    plain().target("y")
}

pub fn try_read(options: &ReadOptions, content: impl AsRef<[u8]>) -> Result<Dataset, ReadError> {
    options.read(file(content))
}

#[track_caller]
pub fn read(options: &ReadOptions, content: impl AsRef<[u8]>) -> Dataset {
    let shown = String::from_utf8_lossy(content.as_ref()).into_owned();
    try_read(options, content).unwrap_or_else(|error| panic!("{error} in {shown:.200?}"))
}

/// Asserts that the file is refused with a message holding all of `words`.
#[track_caller]
pub fn refused(options: &ReadOptions, content: impl AsRef<[u8]>, words: &[&str]) {
    let file = file(content);
    let message = options.read(&file).expect_err(&format!("wanted {words:?}")).to_string();
    for word in words.iter().chain([&file.path().to_str().unwrap()]) {
        assert!(message.contains(word), "no {word:?} in: {message}");
    }
}

pub fn rows(data: &Dataset) -> Vec<Vec<f64>> {
    let entry = |row, column| match data.features() {
        Features::Dense(matrix) => matrix[(row, column)],
        Features::DenseF32(matrix) => matrix[(row, column)].into(),
        Features::Sparse(matrix) => matrix.get(row, column).copied().unwrap_or(0.0),
        _ => unreachable!(),
    };
    let (height, width) = data.shape();
    (0..height).map(|row| (0..width).map(|column| entry(row, column)).collect()).collect()
}

pub fn target(data: &Dataset) -> &[f64] {
    data.target().unwrap().numbers().unwrap()
}

pub fn labels(column: &Column) -> Vec<&str> {
    let Column::Labels { levels, codes } = column else { panic!("not text: {column:?}") };
    codes.iter().map(|&code| levels[code as usize].as_str()).collect()
}

pub fn noted(data: &Dataset, words: &str) -> bool {
    data.notes().iter().any(|note| note.contains(words))
}

pub fn gzip(content: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(content.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn zip(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn npy(element: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': '{element}', 'fortran_order': {order}, 'shape': {shape}, }}");
    [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes(), data].concat()
}

pub fn doubles(values: impl IntoIterator<Item = i32>) -> Vec<u8> {
    values.into_iter().flat_map(|value| f64::from(value).to_le_bytes()).collect()
}

/// The members of a SciPy archive of a 2 x 3 matrix with the values 1, 2 and 3.
pub fn sparse_members(
    format: &str,
    parts: [(&'static str, &[u8]); 2],
) -> Vec<(&'static str, Vec<u8>)> {
    let vector = |values: &[u8]| npy("|i1", false, &format!("({},)", values.len()), values);
    let mut members = vec![
        ("format.npy", npy("|S3", false, "()", format.as_bytes())),
        ("shape.npy", vector(&[2, 3])),
        ("data.npy", vector(&[1, 2, 3])),
    ];
    members.extend(parts.map(|(name, values)| (name, vector(values))));
    members
}

/// A workbook of named sheets, whose rows are comma-separated and start at B2.
pub fn workbook(sheets: [(&str, &str); 2]) -> Vec<u8> {
    let cell = |row: usize, (column, text): (char, &str)| match text.parse::<f64>() {
        Ok(_) => format!(r#"<c r="{column}{row}"><v>{text}</v></c>"#),
        Err(_) => format!(r#"<c r="{column}{row}" t="inlineStr"><is><t>{text}</t></is></c>"#),
    };
    let sheet = |text: &str| {
        let mut xml = String::from("<worksheet><sheetData>");
        for (row, line) in (2..).zip(text.lines()) {
            let cells: String = ('B'..).zip(line.split(',')).map(|pair| cell(row, pair)).collect();
            xml += &format!(r#"<row r="{row}">{cells}</row>"#);
        }
        (xml + "</sheetData></worksheet>").into_bytes()
    };
    let link = |id: &str, kind: &str, target: &str| {
        let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        format!(r#"<Relationship Id="{id}" Type="{kinds}/{kind}" Target="{target}"/>"#)
    };
    let links = |links: String| format!("<Relationships>{links}</Relationships>").into_bytes();
    let [(first, _), (second, _)] = sheets;
    let book = format!(
        r#"<workbook><sheets><sheet name="{first}" r:id="a"/><sheet name="{second}" r:id="b"/></sheets></workbook>"#
    );
    let parts =
        link("a", "worksheet", "worksheets/a.xml") + &link("b", "worksheet", "worksheets/b.xml");
    zip(&[
        ("_rels/.rels", links(link("book", "officeDocument", "xl/workbook.xml"))),
        ("xl/workbook.xml", book.into_bytes()),
        ("xl/_rels/workbook.xml.rels", links(parts)),
        ("xl/worksheets/a.xml", sheet(sheets[0].1)),
        ("xl/worksheets/b.xml", sheet(sheets[1].1)),
    ])
}
