//! The module `io`.

use std::io::{self, Write};
use std::path::Path;

use rnbpg::faer::MatRef;
use rnbpg::io::{
    Column, CsvWriter, Dataset, DecimalMark, Features, Format, IndexBase, Liblinear, ModelFile,
    Offset, ReadError, ReadErrorKind, ReadOptions, Schema, check_writable, write_atomically,
    write_libsvm, write_npy, write_npy_vector,
};
use rnbpg::sprs::CsMatViewI;
use rnbpg::{Matrix, Status, Strength, Trainer};

use super::support::*;

fn with_target(column: &str) -> ReadOptions {
    ReadOptions::new().target(column)
}

/// Asserts that the rows are those of `X` and `Y`, so many times over.
#[track_caller]
fn assert_plain(dataset: &Dataset, copies: usize) {
    assert_eq!(dataset.shape(), (4 * copies, 3));
    assert_eq!(dataset.require_target().unwrap().numbers().unwrap(), Y.repeat(copies));
    let scores = Matrix::from(dataset.features()).times(&[4.0, -2.0, 0.5]).unwrap();
    assert_close(&scores, &Y.map(|y| y - 20.0).repeat(copies));
}

#[test]
fn every_format_is_read() {
    let folder = Folder::new();
    let apart = || ReadOptions::new().target_file(folder.path("target.txt"));
    let russian = with_target("цена").encoding("windows-1251").skip_rows(1).delimiter(b';');
    let limited =
        ReadOptions::default().max_index(3).max_line_bytes(99).max_decompressed_bytes(999);
    for (name, options) in [
        ("plain.csv", with_target("y").format(Format::Csv).decimal(DecimalMark::Point)),
        ("bare.csv", with_target("1").header(false)),
        ("russian.csv", russian.decimal(DecimalMark::Comma)),
        ("plain.xlsx", with_target("y").format(Format::Xlsx).sheet("plain")),
        ("plain.svm", limited.format(Format::Libsvm).index_base(IndexBase::One).threads(1)),
        ("plain.mtx", apart().format(Format::MatrixMarket)),
        ("plain.npy", apart().format(Format::Npy)),
        ("plain.npz", ReadOptions::new().format(Format::Npz)),
    ] {
        assert_plain(&options.read(folder.path(name)).unwrap(), 2);
    }
    assert_eq!("mtx".parse::<Format>(), Ok::<_, &str>(Format::MatrixMarket));
    assert_eq!("comma".parse::<DecimalMark>(), Ok::<_, &str>(DecimalMark::Comma));
    assert_eq!([".", ","].map(str::parse), [Ok(DecimalMark::Point), Ok(DecimalMark::Comma)]);
    assert_eq!("0".parse::<IndexBase>(), Ok::<_, &str>(IndexBase::Zero));
    assert_eq!([IndexBase::Zero as usize, IndexBase::One as usize], [0, 1]);
}

#[test]
fn features_are_lent_in_their_own_storage() {
    let folder = Folder::new();
    let [double, single, sparse] = ["plain.npz", "plain.npy", "plain.svm"]
        .map(|name| ReadOptions::new().read(folder.path(name)).unwrap());
    let (Features::Dense(double), Features::DenseF32(single), Features::Sparse(sparse)) =
        (double.features(), single.features(), sparse.features())
    else {
        panic!("another storage");
    };
    let views: (MatRef<f64>, MatRef<f32>, CsMatViewI<f64, u32, usize>) = (double, single, sparse);
    assert_eq!((views.0[(2, 0)], views.1[(2, 0)], views.2.get(2, 0)), (-1.0, -1.0, Some(&-1.0)));
}

#[test]
fn tables_have_columns_and_a_schema() {
    let folder = Folder::new();
    let gaps = with_target("y").drop_missing(true).read(folder.path("gaps.csv")).unwrap();
    assert_plain(&gaps, 2);
    assert_eq!(gaps.dropped_rows(), [1]);
    assert!(gaps.notes().iter().any(|note: &String| !note.is_empty()));

    let options = with_target("y").drop_column("o").drop_column("k").set_aside("w");
    let extras = options.categorical("c").read(folder.path("extras.csv")).unwrap();
    assert_eq!(extras.column("w").unwrap(), [3.0, 3.0, 3.0, 3.0, 1.0, 1.0, 1.0, 1.0]);
    let schema: &Schema = extras.schema();
    assert_eq!((schema.width(), schema.target_name(), schema.index_base()), (4, Some("y"), None));
    assert_eq!(schema.feature_names().unwrap(), ["a", "b", "c=-1", "c=1"]);
    assert_eq!(schema.feature_columns().unwrap(), ["a", "b", "c", "c"]);

    folder.write("new.csv", "c,b,a\n1,20,300\n");
    let new = ReadOptions::new().schema(schema.clone()).read(folder.path("new.csv")).unwrap();
    assert_close(&Matrix::from(new.features()).times(&[1.0, 2.0, 3.0, 4.0]).unwrap(), &[344.0]);
    assert_eq!(new.target(), None);
}

#[test]
fn vectors_and_shares() {
    let folder = Folder::new();
    let factors = ReadOptions::new().allow_infinite(true).read_vector(folder.path("factors.txt"));
    assert_eq!(factors.unwrap(), Column::Numbers(vec![0.0, 1.0, f64::INFINITY]));
    folder.write("kinds.csv", "kind,a\npine,1\nfern,2\npine,3\n");
    let kinds = with_target("kind").read_vector(folder.path("kinds.csv")).unwrap();
    assert_eq!((kinds.len(), kinds.is_empty(), kinds.numbers()), (3, false, None));
    let levels = vec!["fern".to_owned(), "pine".to_owned()];
    assert_eq!(kinds, Column::Labels { levels, codes: vec![1_u32, 0, 1] });

    let half = ReadOptions::new().share(1, 2).read(folder.path("plain.svm")).unwrap();
    assert_plain(&half, 1);
    assert_eq!((half.full_shape(), half.first_row(), half.first_column()), ((8, 3), 4, 0));
    assert_eq!(half.full_target(), Some(&Column::Numbers(Y.repeat(2))));
    let weights = ReadOptions::new().read_vector_for(folder.path("weights.txt"), &half);
    assert_eq!(weights.unwrap(), Column::Numbers(vec![1.0; 4]));
    let third = ReadOptions::new().share_columns(2, 3).read(folder.path("plain.svm")).unwrap();
    assert_eq!((third.shape(), third.first_column()), ((8, 1), 2));
}

#[test]
fn a_refusal_has_a_kind_and_a_place() {
    let folder = Folder::new();
    folder.write("broken.svm", "1 1:1\n1 1:one\n");
    let refusal = |options: ReadOptions, name| options.read(folder.path(name)).unwrap_err();
    let broken: ReadError = refusal(ReadOptions::new().format(Format::Libsvm), "broken.svm");
    assert_eq!((broken.kind(), broken.line()), (ReadErrorKind::Malformed, Some(2)));
    assert_eq!(broken.file().and_then(Path::file_name).unwrap(), "broken.svm");
    assert_eq!(refusal(ReadOptions::new(), "absent").kind(), ReadErrorKind::Io);
    assert_eq!(refusal(with_target("y"), "gaps.csv").kind(), ReadErrorKind::MissingValue);
    assert_eq!(refusal(with_target("z"), "plain.csv").kind(), ReadErrorKind::Mismatch);
    assert_eq!(
        refusal(ReadOptions::new().max_index(2), "plain.svm").kind(),
        ReadErrorKind::TooLarge
    );
    // What is refused as one of these may come to be read.
    assert!(![ReadErrorKind::Ambiguous, ReadErrorKind::Unsupported].contains(&broken.kind()));
    assert_eq!(ReadError::from(io::Error::other("a bad disk")).kind(), ReadErrorKind::Io);
}

#[test]
fn what_is_written_reads_back() {
    let folder = Folder::new();
    let [npy, target, svm, csv] =
        ["x.npy", "y.npy", "x.svm", "x.csv"].map(|name| folder.path(name));
    let view = MatRef::from_column_major_slice(&X, 4, 3);
    check_writable(&npy).unwrap();
    assert!(check_writable(folder.path("absent/x.npy")).is_err());
    write_atomically(&npy, |out: &mut dyn Write| write_npy(out, view)).unwrap();
    write_atomically(&target, |out| write_npy_vector(out, &Y)).unwrap();
    write_atomically(&svm, |out| write_libsvm(out, Features::Dense(view), &Y)).unwrap();
    assert!(write_atomically(&svm, |_| Err(io::Error::other("a full disk"))).is_err());
    assert_plain(&ReadOptions::new().target_file(target).read(npy).unwrap(), 1);
    assert_plain(&ReadOptions::new().read(svm).unwrap(), 1);

    let table = |out: &mut dyn Write| {
        let mut table = CsvWriter::new(out);
        ["name", "x", "gap"].into_iter().try_for_each(|heading| table.text(heading))?;
        table.end_row()?;
        table.text("=sum")?;
        table.number(0.1)?;
        table.optional(None)?;
        table.end_row()?;
        table.finish()
    };
    write_atomically(csv, table).unwrap();
    assert_eq!(folder.table("x.csv"), serde_json::json!([{"name": "'=sum", "x": 0.1, "gap": ""}]));
}

#[test]
fn a_model_is_saved_and_exported() {
    let folder = Folder::new();
    let mut trainer = Trainer::new(data(), None, &lasso(), &tight()).unwrap();
    let trained = trainer.train(Strength::Alpha(1.0), go_on).unwrap();
    let mut file = ModelFile::new(&trained, &lasso(), &tight(), Schema::unnamed(3));

    let mut exported = Vec::new();
    Liblinear::new(&file).unwrap().write(&mut exported).unwrap();
    let exported = String::from_utf8(exported).unwrap();
    let weights = exported.split_once("\nw\n").unwrap().1.split_whitespace();
    assert_close(
        &Vec::from_iter(weights.map(|word| word.parse().unwrap())),
        &[3.0, -1.0, 0.0, 20.0],
    );

    file.offset = Offset::Separate;
    write_atomically(folder.path("model.json"), |out| file.write(out)).unwrap();
    let read = ReadOptions::new().read_model(folder.path("model.json")).unwrap();
    assert_eq!((&read, read.status), (&file, Status::Converged));
    assert_close(&[read.objective, read.gap.unwrap()], &[5.125, 0.0]);
}
