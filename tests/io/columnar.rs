//! Parquet and Feather, on files that `samples/write.py` wrote with pyarrow.
#![cfg(feature = "columnar")]

use rnbpg::Imputation;

use crate::support::*;

const PLAIN: [&str; 9] = [
    "none.parquet",
    "snappy.parquet",
    "gzip.parquet",
    "zstd.parquet",
    "lz4.parquet",
    "brotli.parquet",
    "uncompressed.feather",
    "lz4.feather",
    "zstd.feather",
];

#[test]
fn every_codec_gives_the_table_that_csv_gives() {
    let csv = read(&with_y(), format!("y,a,c\n{}", "1,2.5,p\n4,-3,q\n".repeat(20)));
    for name in PLAIN {
        for content in [sample(name), gzip(sample(name))] {
            let data = read(&with_y(), content);
            assert_eq!((rows(&data), target(&data)), (rows(&csv), target(&csv)), "{name}");
            assert_eq!(data.schema(), csv.schema(), "{name}");
        }
    }
}

#[test]
fn each_type_has_its_meaning() {
    for name in ["types.parquet", "types.feather"] {
        let words = ["\"list\" (List", "\"single\" (1 row)", "--drop list --impute median"];
        refused(&with_y(), sample(name), &words);
        let options = with_y().drop_column("list").drop_column("key").keep("key");
        let data = read(&options.impute(Imputation::Mean), sample(name));
        assert_eq!(
            data.schema().feature_names().unwrap().join(" "),
            "single money flag=false flag=true grade=(missing) grade=10 grade=2 \
             day=1969-12-31 day=2024-01-31 time wait"
        );
        let expected = [
            [0.5, 1.1, 0.0, 1.0, 0.0, 1.0, 0.0, 0.0, 1.0, 0.25, 1.5],
            [-0.5, -2.25, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 1.0, 0.75, 0.0],
            [-1.5, 3.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0, 0.0, 0.0, -1.0],
        ];
        assert_eq!(rows(&data), expected, "{name}");
        assert_eq!(data.kept().next().unwrap().1, ["5", "9007199254740993", "-7"]);
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused_by_name() {
    for (name, format) in [("snappy.parquet", "Parquet"), ("lz4.feather", "Feather")] {
        let whole = sample(name);
        for length in (8..whole.len()).step_by(7) {
            refused(&with_y(), &whole[..length], &[format, "cut short"]);
        }
    }
}

#[test]
fn a_changed_value_fails_its_pages_checksum() {
    let mut content = sample("none.parquet");
    let place = content.windows(8).position(|bytes| bytes == 2.5_f64.to_le_bytes()).unwrap();
    content[place] = 1;
    refused(&with_y(), content, &["Parquet", "checksum"]);
}

#[test]
fn the_limit_on_content_holds() {
    for name in ["zstd.parquet", "zstd.feather"] {
        refused(&with_y().max_decompressed_bytes(100), sample(name), &["--max-decompressed-bytes"]);
    }
}
