use crate::support::*;

#[test]
fn each_limit_names_the_flag_that_raises_it() {
    assert_eq!(read(&plain().max_index(1 << 31), "1 2000000000:1\n").shape(), (1, 2_000_000_000));
    refused(&plain(), "1 2000000000:1\n", &["line 1", "--max-index"]);
    let text = "1 1:1\n1 1:1 2:1\n";
    assert!(try_read(&plain().max_line_bytes(9).max_decompressed_bytes(16), gzip(text)).is_ok());
    refused(&plain().max_line_bytes(8), text, &["line 2", "--max-line-bytes"]);
    for packed in [gzip(text), zip(&[("a", text.into())])] {
        refused(&plain().max_decompressed_bytes(15), packed, &["--max-decompressed-bytes"]);
    }
}

#[test]
fn false_claims_are_refused() {
    for (header, cause) in [
        ("array real general\n100000000 100000000\n1\n", "holds 1"),
        ("coordinate real general\n100000000 100000000 99999999999\n1 1 1\n", "holds 1"),
        ("coordinate real general\n9999999999 1 1\n1 1 1\n", "--max-index"),
    ] {
        refused(&plain(), format!("%%MatrixMarket matrix {header}"), &[cause]);
    }
    let huge = npy("<f8", false, "(1000000, 1000000)", &[0; 8]);
    refused(&plain(), &huge, &["holds 8"]);
    refused(&plain(), gzip(&huge), &["cut short"]);
    refused(&plain(), zip(&[("a.npy", huge)]), &["cut short"]);
    refused(&plain(), npy("<f8", false, "(9999999999, 9999999999)", &[]), &["shape"]);
    refused(&plain(), b"\x93NUMPY\x02\x00\xff\xff\xff\xff", &["header"]);
    let endless_line = gzip(vec![b'1'; 1 << 20]).repeat(4096);
    refused(&plain(), endless_line, &["line 1", "--max-line-bytes"]);
}

#[cfg(target_os = "linux")]
#[test]
fn refusals_fit_in_half_a_gigabyte_and_a_minute() {
    let script = r#"ulimit -v 524288 && ulimit -t 60 &&
        exec "$0" --exact limits::false_claims_are_refused"#;
    let mut command = std::process::Command::new("sh");
    let output =
        command.args(["-c", script]).arg(std::env::current_exe().unwrap()).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{output:?}");
}
