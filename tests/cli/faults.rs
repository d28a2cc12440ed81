//! Ctrl-C, closed pipes, full disks and caps on memory.
#![cfg(target_os = "linux")]

use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::support::*;

fn interrupt(child: Child) -> Ran {
    let kill = Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status();
    assert!(kill.unwrap().success());
    child.wait_with_output().unwrap().into()
}

/// Waits until a file about the process says what is `awaited`.
fn wait_for(child: &mut Child, file: &str, awaited: impl Fn(&str) -> bool) {
    while !awaited(&std::fs::read_to_string(format!("/proc/{}/{file}", child.id())).unwrap()) {
        assert!(child.try_wait().unwrap().is_none(), "the command ended too soon");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Steps so short that the solve goes on for hours.
const CRAWLING: &str = "data --target y --method rnbpg --curvature-clip 1e11,1e11";

#[test]
fn ctrl_c_saves_an_unfinished_model_that_can_be_continued() {
    let folder = Folder::with(Sample::draw(40, |z| z).csv());
    let finished = folder.json("fit data --target y --tol 1e-12");
    for command in ["fit", "cv"] {
        let line = format!("{command} {CRAWLING} --model model --json");
        let mut child = folder.command(&line).spawn().unwrap();
        // So much processor time, in hundredths of a second, can only have gone into solving.
        let user_time = |stat: &str| stat.split(' ').nth(13).unwrap().parse::<u64>().unwrap();
        wait_for(&mut child, "stat", |stat| user_time(stat) >= 20);
        let ran = interrupt(child);
        assert_eq!((ran.code, &ran.json()["status"]), (3, &"cancelled".into()));
        assert_holds(&folder.read("model"), &["\"status\": \"cancelled\""]);
        let continued = folder.json("fit data --target y --tol 1e-12 --warm-start model");
        assert_close(&solution(&continued), &solution(&finished));
    }
}

#[test]
fn ctrl_c_while_reading_leaves_the_old_model() {
    let folder = Folder::with("the old model");
    let mut child = folder.command("fit - --model data").stdin(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    // More than a pipe holds, so the command has begun to read once this returns.
    std::io::Write::write_all(&mut input, "1 1:1\n".repeat(400_000).as_bytes()).unwrap();
    let ran = interrupt(child);
    assert_eq!((ran.code, folder.read("data")), (3, "the old model".into()));
    assert_eq!(folder.names(), ["data"]);
}

#[test]
fn ctrl_c_while_writing_leaves_the_old_file_and_no_draft() {
    let folder = Folder::with("1 1:1\n2 2:1\n");
    folder.ok("fit data --model model");
    folder.write("model", folder.read("model").replace("\"width\": 2", "\"width\": 130000000"));
    folder.write("old", "the old export");
    let mut child = folder.command("export model --output old").spawn().unwrap();
    wait_for(&mut child, "io", |io| !io.contains("wchar: 0\n"));
    assert_eq!((interrupt(child).code, folder.read("old")), (3, "the old export".into()));
    assert_eq!(folder.names(), ["data", "model", "old"]);
}

#[test]
fn ctrl_c_after_the_solve_ends_output_that_nobody_reads() {
    let folder = Folder::with("1 1:1\n2 500000:1\n");
    let (mut reader, writer) = std::io::pipe().unwrap();
    let mut command = folder.command("fit data --model model --json");
    let child = command.stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
    // The note about the default strength comes first, and then more than the pipe holds.
    std::io::Read::read_exact(&mut reader, &mut [0; 1000]).unwrap();
    assert_eq!(interrupt(child).code, 3);
    assert_holds(&folder.read("model"), &["\"status\": \"converged\""]);
}

#[test]
fn a_closed_pipe_is_no_error_and_the_model_is_saved() {
    let folder = Folder::with(ORTHOGONAL);
    for line in
        ["fit data --target y --model model --json", "predict data --model model", "export model"]
    {
        let (_, closed) = std::io::pipe().unwrap();
        let mut command = folder.command(line);
        let status = command.stdout(closed.try_clone().unwrap()).stderr(closed).status().unwrap();
        assert_eq!(status.code(), Some(0), "{line}");
    }
}

#[test]
fn a_failed_write_leaves_the_old_model_and_still_shows_the_result() {
    let folder = Folder::with(ORTHOGONAL);
    folder.write("model", "the old model");
    let ran = folder.shell("trap '' XFSZ; ulimit -f 0; $0 fit data --target y --model model");
    assert_eq!((ran.code, folder.read("model")), (1, "the old model".into()));
    assert_holds(&ran.err, &["model: cannot be written"]);
    assert_holds(&ran.out, &["converged"]);
    assert_eq!(folder.names(), ["data", "model"]);
    assert_eq!(folder.shell("$0 fit data --target y >/dev/full").code, 1);
}

#[test]
fn a_wide_model_is_refused_within_a_cap_on_memory() {
    let folder = Folder::with("1 1:1\n2 2:1\n");
    folder.ok("fit data --model model");
    let model = folder.read("model");
    for (width, words) in [("9000000000000000", "--max-index"), ("130000000", "memory")] {
        folder.write("wide", model.replace("\"width\": 2", &format!("\"width\": {width}")));
        let ran = folder.shell("ulimit -v 800000; $0 predict data --model wide");
        assert_eq!(ran.code, 1, "{}", ran.err);
        assert_holds(&ran.err, &[words]);
    }
}

#[test]
fn a_lack_of_memory_is_bad_input_and_names_the_size() {
    let folder = Folder::with("1 1:1 100000000:1\n-1 2:1\n");
    for (line, words) in [
        ("$0 fit data", &["data: not enough memory for", " GB"][..]),
        ("$0 path data", &["not enough memory for", " GB"]),
        ("$0 cv data --folds 2", &["not enough memory for", "at least"]),
        ("$0 fit data --lower 0", &["not enough memory", "800000000"]),
        ("yes 1 1:1 | $0 fit -", &["standard input: not enough memory for", " MB"]),
    ] {
        let ran = folder.shell(&format!("ulimit -v 400000; {line}"));
        assert_eq!(ran.code, 1, "{line}: {}", ran.err);
        assert_holds(&ran.err, words);
    }
}
