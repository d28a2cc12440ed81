//! Problems with known answers, and a folder to run the command in.

use std::collections::BTreeSet;
use std::fs;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use rnbpg::{Data, Matrix, Model, Settings, Strength};
use serde_json::Value;
use tempfile::TempDir;

/// By columns: a, b and c, which are centred and orthogonal, with a mean square of 1. In the alpha
/// spelling, least squares on `Y` therefore gives the penalty's prox of 4, −2 and ½.
pub static X: [f64; 12] = [1.0, 1.0, -1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0, -1.0, 1.0];
/// 20 + 4a − 2b + c/2
pub static Y: [f64; 4] = [22.5, 25.5, 13.5, 18.5];
/// Whether a is 1. With ℓ2 only a gets a coefficient, the root of an equation in one unknown.
pub static BINARY: [f64; 4] = [1.0, 1.0, 0.0, 0.0];
/// The Lasso's answer on `Y` at an alpha of 1.
pub const LASSO: [f64; 3] = [3.0, -1.0, 0.0];

pub fn matrix() -> Matrix<'static> {
    Matrix::column_major(&X, 4, 3, 4).unwrap()
}

pub fn data() -> Data<'static> {
    Data::new(matrix(), &Y)
}

pub fn lasso() -> Model {
    Model::lasso().strength(Strength::Alpha(1.0))
}

pub fn tight() -> Settings {
    Settings::default().tolerance(1e-9)
}

pub fn go_on<T>(_: &T) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

/// As near as a tolerance of 1e-9 guarantees, with room to spare.
fn is_close(found: f64, expected: f64) -> bool {
    (found - expected).abs() <= 5e-4 * expected.abs().max(1.0)
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64]) {
    let are_close = found.iter().zip(expected).all(|(&a, &b)| is_close(a, b));
    assert!(are_close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

/// In a pattern, stand for values that may rightly change.
pub const NUMBER: &str = "<number>";
pub const COUNT: &str = "<count>";
pub const TEXTS: &str = "<texts>";

/// Objects may have gained keys.
fn fits(found: &Value, pattern: &Value, is_same: fn(f64, f64) -> bool) -> bool {
    match (found, pattern) {
        (_, _) if pattern == NUMBER => found.is_number(),
        (_, _) if pattern == COUNT => found.is_u64(),
        (Value::Array(items), _) if pattern == TEXTS => items.iter().all(Value::is_string),
        (Value::Number(a), Value::Number(b)) => is_same(a.as_f64().unwrap(), b.as_f64().unwrap()),
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| fits(a, b, is_same))
        }
        (Value::Object(a), Value::Object(b)) => {
            b.iter().all(|(key, b)| a.get(key).is_some_and(|a| fits(a, b, is_same)))
        }
        _ => found == pattern,
    }
}

#[track_caller]
pub fn assert_like(found: &Value, pattern: &Value) {
    assert!(fits(found, pattern, is_close), "{found}\nis not like\n{pattern}");
}

#[track_caller]
pub fn assert_holds_exactly(found: &Value, pattern: &Value) {
    assert!(fits(found, pattern, |a, b| a == b), "{found}\ndoes not hold\n{pattern}");
}

/// A copy of `data` and `stored` in one, which notes the flags and keys that were tried in it.
pub struct Folder {
    root: TempDir,
    tried: BTreeSet<(String, String)>,
}

fn release() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/0.1.0")
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::write(to.join(entry.file_name()), fs::read(entry.path()).unwrap()).unwrap();
        }
    }
}

fn keys(value: &Value, prefix: &str) -> Vec<String> {
    let with_inner = |(key, inner): (&String, &Value)| {
        [vec![format!("{prefix}{key}")], keys(inner, &format!("{prefix}{key}."))].concat()
    };
    match value {
        Value::Object(object) => object.iter().flat_map(with_inner).collect(),
        Value::Array(items) => items.iter().flat_map(|item| keys(item, prefix)).collect(),
        _ => Vec::new(),
    }
}

impl Folder {
    pub fn new() -> Self {
        let root = TempDir::new().unwrap();
        for part in ["data", "stored"] {
            copy(&release().join(part), root.path());
        }
        Self { root, tried: BTreeSet::new() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// An object for each row of a CSV file whose text holds no quotation mark.
    pub fn table(&self, name: &str) -> Value {
        let cells = |line: &str| {
            let mut is_quoted = false;
            let is_end = |letter| {
                is_quoted ^= letter == '"';
                letter == ',' && !is_quoted
            };
            Vec::from_iter(line.split(is_end).map(|cell| cell.trim_matches('"').to_owned()))
        };
        let value = |cell: String| cell.parse::<f64>().map_or(Value::from(cell), Value::from);
        let lines = Vec::from_iter(self.read(name).lines().map(cells));
        let row = |line: &Vec<String>| {
            Value::from_iter(lines[0].iter().cloned().zip(line.iter().cloned().map(value)))
        };
        lines[1..].iter().map(row).collect()
    }

    /// Runs the command with `plain.csv` as its standard input, and returns its standard output.
    #[track_caller]
    pub fn exits(&mut self, code: i32, line: &str) -> String {
        let words = Vec::from_iter(line.split_whitespace());
        let Output { status, stdout, stderr } = Command::new(env!("CARGO_BIN_EXE_rnbpg"))
            .args(&words)
            .current_dir(&self.root)
            .stdin(Stdio::from(fs::File::open(self.path("plain.csv")).unwrap()))
            .output()
            .unwrap();
        assert_eq!(status.code(), Some(code), "{line}: {}", String::from_utf8_lossy(&stderr));
        if code == 0 || code == 3 {
            let pairs = words.windows(2).map(|pair| pair.join("="));
            let tried = words.iter().map(|&word| word.to_owned()).chain(pairs);
            self.tried.extend(tried.map(|word| (words[0].to_owned(), word)));
        }
        String::from_utf8(stdout).unwrap()
    }

    /// Compares what `line` printed with a pattern, whose keys then count as checked.
    #[track_caller]
    pub fn check(&mut self, line: &str, found: &Value, pattern: &Value) {
        assert!(fits(found, pattern, is_close), "{line}:\n{found}\nis not like\n{pattern}");
        let subcommand = line.split(' ').next().unwrap();
        self.tried.extend(keys(pattern, ".").into_iter().map(|key| (subcommand.to_owned(), key)));
    }

    #[track_caller]
    pub fn ends(&mut self, code: i32, line: &str, pattern: Value) -> Value {
        let found = serde_json::from_str(&self.exits(code, &format!("{line} --json"))).unwrap();
        self.check(line, &found, &pattern);
        found
    }

    #[track_caller]
    pub fn prints(&mut self, line: &str, pattern: Value) -> Value {
        self.ends(0, line, pattern)
    }

    /// Asserts that each flag in `flags.txt` was taken, and each key in `keys.txt` was checked.
    #[track_caller]
    pub fn assert_covers(&mut self, subcommand: &str) {
        for help in ["-h", "--help"] {
            assert!(self.exits(0, &format!("{subcommand} {help}")).contains(subcommand));
        }
        let mut listed = Vec::new();
        for (list, prefix) in [("flags.txt", ""), ("keys.txt", ".")] {
            let text = fs::read_to_string(release().join(list)).unwrap();
            let lines =
                text.lines().filter_map(|line| line.strip_prefix(&format!("{subcommand}:")));
            listed.extend(lines.flat_map(str::split_whitespace).map(|w| format!("{prefix}{w}")));
        }
        assert!(!listed.is_empty());
        listed.retain(|word| !self.tried.contains(&(subcommand.to_owned(), word.clone())));
        assert!(listed.is_empty(), "{subcommand} was not tried with {listed:?}");
    }
}
