//! Seeded mutation of valid files. `RNBPG_FUZZ_ROUNDS` makes the run longer.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rnbpg::Imputation;
use rnbpg::io::{Features, ReadOptions};

use crate::support::*;

const TOKENS: [&str; 28] = [
    "\n",
    "\r",
    ",",
    ";",
    " ",
    "\t",
    "\"",
    "#",
    ":",
    "-",
    ".",
    "0",
    "1",
    "é",
    "NA",
    "y",
    "(",
    "%",
    "{",
    "}",
    "'",
    "\\",
    "?",
    "D+",
    "1e999",
    "4294967296",
    "18446744073709551615",
    "\u{feff}",
];

fn mutate(bytes: &mut Vec<u8>, random: &mut Xoshiro256PlusPlus) {
    for _ in 0..random.random_range(1..5) {
        let start = random.random_range(0..=bytes.len());
        let end = (start + random.random_range(0..12)).min(bytes.len());
        let token = TOKENS[random.random_range(0..TOKENS.len())].as_bytes().to_vec();
        let (range, replacement) = match random.random_range(0..12) {
            0 => (start..bytes.len(), Vec::new()),
            1..3 => (start..end, Vec::new()),
            3..5 => (start..start, bytes[start..end].to_vec()),
            5..7 => (start..end.min(start + 1), vec![random.random()]),
            7..10 => (start..end.min(start + token.len()), token),
            _ => (start..start, token),
        };
        bytes.splice(range, replacement);
    }
}

/// Whatever is accepted must be consistent, and finite if it came from text.
fn check(options: &ReadOptions, content: &[u8], is_text: bool) -> bool {
    let file = file(content);
    let _ = options.read_vector(&file);
    let Ok(data) = options.read(&file) else { return false };
    assert_eq!(data.schema().width(), data.full_shape().1);
    assert!(data.target().is_none_or(|target| target.len() == data.shape().0));
    let is_finite = match data.features() {
        Features::Sparse(matrix) => matrix.data().iter().all(|value| value.is_finite()),
        _ => rows(&data).concat().iter().all(|value| value.is_finite()),
    };
    assert!(is_finite || !is_text);
    true
}

#[test]
fn mutated_files_never_panic() {
    let rounds: u64 = std::env::var("RNBPG_FUZZ_ROUNDS").map_or(600, |text| text.parse().unwrap());
    let texts = [
        "Title\n,y,a,c\n0,1,2.5,\"p, q\"\n1,3,4,r\n2,5,6,r\n",
        "sep=;\ny;a\n1;1.234,5\n2;3\n",
        "# y a\n1 2\n3 4\n",
        "y\n1,5\n2\n",
        "1 qid:1 3:1 1:2.5 # c\n-1 0:1\n2\n",
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n1 1 1\n3 2 5\n",
        "%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n",
        "@relation r\n@attribute y real\n@attribute 'a b' {p,'q\\''}\n@attribute c string\n@data\n1,p,s\n{0 2,2 t}\n3,?,u\n",
        "{\"y\": 1, \"a\": 2.5, \"c\": \"p\"}\n{\"c\": true, \"y\": 3, \"a\": 1e3}\n{\"y\": 4, \"a\": null}\n",
        "2019  2020\t\"1\"\n1.0D+00  0.1234-105\t\"2024-01-31\"\n3.5  NA\t\"1 May 2024\"\n",
    ];
    let binaries = [
        npy("<f8", true, "(2, 3)", &doubles(0..6)),
        npy("<U1", false, "(2,)", b"p\0\0\0q\0\0\0"),
        gzip(texts[4]),
        workbook([("A", "y,a\n1,2"), ("B", "")]),
        sample("none.parquet"),
        sample("types.parquet"),
        sample("uncompressed.feather"),
        sample("types.feather"),
    ];
    let members = sparse_members("csr", [("indptr.npy", &[0, 1, 3]), ("indices.npy", &[0, 2, 1])]);
    let base = plain().max_index(1 << 16);
    let settings = [
        base.clone(),
        base.clone().target("y").drop_missing(true),
        base.clone().impute(Imputation::Median).keep("1").share(1, 2),
        base.clone().header(true).share(1, 3),
        base.clone().header(false).skip_rows(1).share_columns(1, 2),
        base.clone().schema(read(&with_y(), texts[0]).schema().clone()),
        base.schema(read(&plain(), texts[4]).schema().clone()),
    ];
    let mut accepted = 0;
    for round in 0..rounds {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(round);
        let mut files: Vec<_> = texts.map(Vec::from).into_iter().chain(binaries.clone()).collect();
        files.iter_mut().for_each(|content| mutate(content, &mut random));
        // Mutating inside the archive gets past its checksums.
        let mut members = members.clone();
        mutate(&mut members[random.random_range(0..5)].1, &mut random);
        files.push(zip(&members));
        for (seed, content) in files.iter().enumerate() {
            let options = &settings[random.random_range(0..settings.len())];
            let outcome = std::panic::catch_unwind(|| check(options, content, seed < texts.len()));
            let shown = content.escape_ascii();
            accepted += u64::from(outcome.unwrap_or_else(|_| panic!("round {round}: {shown}")));
        }
    }
    assert!(accepted > rounds / 4, "only {accepted} mutants reached the checks");
}
