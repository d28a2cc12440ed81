//! The commands of the README and the docs, run as they are written.
#![cfg(unix)]

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::*;

/// Pages that begin in an empty folder. The others take the files of `rnbpg examples` as given.
const FIRST_VISIT: [&str; 2] = ["README.md", "tutorial.md"];
/// Programs that install, build or measure. The suites in `scripts` and the benchmarks run those.
const TOOLS: [&str; 14] = [
    "#",
    "benches/",
    "cargo ",
    "cc ",
    "cd ",
    "cmake ",
    "export ",
    "gfortran ",
    "mkdir ",
    "pip ",
    "python",
    "RNBPG_",
    "scripts/",
    "sudo ",
];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let docs = docs.filter(|path| path.extension().is_some_and(|ending| ending == "md"));
    docs.chain(["README.md", "CONTRIBUTING.md"].map(|name| root().join(name))).collect()
}

/// Each command of a page's `sh` and `console` blocks, with the lines that it is shown to print.
fn commands(page: &str) -> Vec<(String, Vec<String>)> {
    let mut commands: Vec<(String, Vec<String>)> = Vec::new();
    for block in page.replace("\\\n", "").split("```").skip(1).step_by(2) {
        let (language, body) = block.split_once('\n').unwrap();
        for line in body.lines().filter(|line| !line.is_empty()) {
            match (language, line.strip_prefix("$ ")) {
                ("sh", _) => commands.push((line.into(), Vec::new())),
                ("console", Some(command)) => commands.push((command.into(), Vec::new())),
                ("console", None) => commands.last_mut().unwrap().1.push(line.into()),
                _ => {}
            }
        }
    }
    commands
}

/// Whether a printed line is the one shown, up to its spaces, a final `...` and the third digit.
fn is_shown_by(printed: &str, shown: &str) -> bool {
    let words = |line| {
        let all = str::split(line, [' ', ',', ':']);
        Vec::from_iter(all.filter(|word| !word.is_empty()))
    };
    let is_same = |(a, b): (&&str, &&str)| match (a.parse::<f64>(), b.parse::<f64>()) {
        (Ok(a), Ok(b)) => (a - b).abs() <= 5e-3 * b.abs(),
        _ => a == b,
    };
    let (is_cut, printed) = (shown.ends_with("..."), words(printed));
    let shown = words(shown.trim_end_matches("..."));
    (printed.len() == shown.len() || is_cut && printed.len() > shown.len())
        && printed.iter().zip(&shown).all(is_same)
}

fn run(folder: &Folder, line: &str, shown: &[String]) {
    let is_launched = line.starts_with("mpirun ") || line.starts_with("srun ");
    let line = if is_launched { &line[line.find("rnbpg ").unwrap()..] } else { line };
    if TOOLS.iter().any(|tool| line.starts_with(tool)) {
        return;
    }
    // These would take minutes or gigabytes, so a study stops at once and the others are made small.
    let (command, small) = (line.split(" #").next().unwrap(), "--rows 20 --columns 40");
    let (command, code) = match command.split(' ').nth(1) {
        Some("study") => (format!("{command} --time-limit 0"), 3),
        Some("demo") => (format!("{command} {small}"), 0),
        _ => (command.replace("--rows 10000 --columns 100000 --nonzeros 1000", small), 0),
    };
    let code = if shown.iter().any(|line| line.starts_with("error:")) { 1 } else { code };
    let ran = folder.shell(&format!("PATH=\"${{0%/*}}:$PATH\" SCRATCH=.; exec 2>&1; {command}"));
    assert_eq!(ran.code, code, "{line}\n{}", ran.out);
    let mut printed = ran.out.lines();
    for shown in shown.iter().filter(|line| *line != "...") {
        assert!(printed.any(|own| is_shown_by(own, shown)), "{line}\n{}\nlacks {shown}", ran.out);
    }
}

/// Runs a page's commands in a new folder.
fn follow(page: &Path) -> Folder {
    let folder = Folder::with("");
    if !FIRST_VISIT.iter().any(|name| page.ends_with(name)) {
        folder.ok("examples");
    }
    for (line, shown) in commands(&fs::read_to_string(page).unwrap()) {
        run(&folder, &line, &shown);
    }
    folder
}

#[test]
fn every_command_runs_and_prints_what_is_shown() {
    pages().iter().for_each(|page| drop(follow(page)));
}

#[test]
fn the_examples_of_the_help_run() {
    let folder = Folder::with("");
    let help = folder.ok("--help").out.replace("\\\n", "");
    let examples = help.split_once("Examples:\n").unwrap().1.split("\n\n").next().unwrap();
    examples.lines().for_each(|line| run(&folder, line.trim(), &[]));
    assert_holds(&folder.read("houses.html"), &["area"]);
}

#[test]
fn the_tutorials_pictures_are_those_that_its_commands_draw() {
    let folder = follow(&root().join("docs/tutorial.md"));
    for name in ["errors.svg", "path.svg", "species.svg"] {
        let kept =
            fs::read_to_string(root().join(format!("docs/figures/tutorial-{name}"))).unwrap();
        assert_eq!(svg_texts(&kept), svg_texts(&folder.read(name)), "{name}");
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |line: &str| {
        let heading = line.strip_prefix('#')?.trim_start_matches('#').trim().to_lowercase();
        Some(
            heading
                .replace(' ', "-")
                .replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), ""),
        )
    };
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let prose = String::from_iter(text.split("```").step_by(2));
        let links = prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let path = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                fs::read_to_string(&path).unwrap().lines().filter_map(anchor).any(|a| a == heading)
            };
            assert!(path.exists() && (heading.is_empty() || has_heading()), "{page:?}: {link}");
        }
    }
}

#[test]
fn the_example_files_replace_nothing_but_themselves() {
    let folder = Folder::with("");
    folder.write("trial.csv", "mine");
    folder.refuses("examples", 1, &["trial.csv exists", "another folder"]);
    assert_eq!(folder.names(), ["data", "trial.csv"]);
    assert_eq!(folder.read("trial.csv"), "mine");
    assert_eq!(folder.ok("examples new/place").out, folder.ok("examples new/place").out);
    assert_eq!(folder.read("new/place/houses.csv").lines().count(), 401);
}
