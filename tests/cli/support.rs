//! A folder to run the command in, and data to run it on.

use std::fmt::Write;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde_json::Value;
use tempfile::TempDir;

/// Centred orthogonal columns of mean square 1, with y = 20 + 4a − 2b + c/2 exactly. In the alpha
/// spelling each coefficient is therefore the penalty's prox of 4, −2 and ½.
pub const ORTHOGONAL: &str = "y,a,b,c\n22.5,1,1,1\n25.5,1,-1,-1\n13.5,-1,1,-1\n18.5,-1,-1,1\n";

pub struct Folder(TempDir);

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    /// A folder that holds `content` as the file `data`.
    pub fn with(content: impl AsRef<[u8]>) -> Self {
        let folder = Self(TempDir::new().unwrap());
        folder.write("data", content);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names =
            Vec::from_iter(entries.map(|e| e.unwrap().file_name().into_string().unwrap()));
        names.sort();
        names
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rnbpg"));
        command.args(line.split_whitespace()).current_dir(&self.0).stdin(Stdio::null());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        self.command(line).output().unwrap().into()
    }

    /// Runs a script of the shell in which `$0` is the command.
    #[cfg(unix)]
    pub fn shell(&self, script: &str) -> Ran {
        let mut shell = Command::new("sh");
        shell.args(["-c", script, env!("CARGO_BIN_EXE_rnbpg")]).current_dir(&self.0);
        shell.output().unwrap().into()
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> Ran {
        let ran = self.run(line);
        assert_eq!(ran.code, 0, "{line}: {}", ran.err);
        ran
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        self.ok(&format!("{line} --json")).json()
    }

    /// Asserts the exit status, that nothing was printed, and that the message holds `words`.
    #[track_caller]
    pub fn refuses(&self, line: &str, code: i32, words: &[&str]) {
        let ran = self.run(line);
        assert_eq!((ran.code, &*ran.out), (code, ""), "{line}: {}", ran.err);
        assert_holds(&ran.err, words);
    }
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Self {
        let [out, err] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        Self { code: output.status.code().unwrap_or_else(|| panic!("killed: {err}")), out, err }
    }
}

impl Ran {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{}{}", self.out, self.err))
    }
}

#[track_caller]
pub fn assert_holds(text: &str, words: &[&str]) {
    words.iter().for_each(|word| assert!(text.contains(word), "no {word:?} in: {text}"));
}

/// Every number in a value, with nested lists flattened.
#[track_caller]
pub fn numbers(value: &Value) -> Vec<f64> {
    match value.as_array() {
        Some(items) => items.iter().flat_map(numbers).collect(),
        None => vec![value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))],
    }
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// A fit's coefficients, and then its intercepts.
pub fn solution(fit: &Value) -> Vec<f64> {
    [numbers(&fit["coefficients"]), numbers(&fit["intercept"])].concat()
}

/// Asserts agreement to five digits of the largest expected value.
#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64]) {
    let size = expected.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-5 * size);
    assert!(is_close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

/// The cells of CSV whose text holds no comma.
pub fn cells(csv: &str) -> Vec<Vec<&str>> {
    csv.lines().map(|line| line.split(',').map(|cell| cell.trim_matches('"')).collect()).collect()
}

/// The texts of a plot, in the order in which they are drawn.
pub fn svg_texts(svg: &str) -> Vec<&str> {
    svg.lines().filter(|line| !line.starts_with('<') && !line.is_empty()).collect()
}

/// Rows of a label and four features, a third of which are zero.
pub struct Sample(pub Vec<(String, [f64; 4])>);

impl Sample {
    /// `label` turns a noisy linear score, mostly within ±3, into a row's target.
    pub fn draw<T: ToString>(rows: usize, label: impl Fn(f64) -> T) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(11);
        let row = |_| {
            let x = [1.0, 2.0, 0.5, 3.0].map(|size| {
                size * random.random_range(-1.0..1.0) * f64::from(random.random_bool(0.67))
            });
            (label(2.0 * x[0] - x[1] + random.random_range(-1.0..1.0)).to_string(), x)
        };
        Self((0..rows).map(row).collect())
    }

    pub fn three_classes(rows: usize) -> Self {
        Self::draw(rows, |z| ["low", "mid", "top"][usize::from(z > -0.6) + usize::from(z > 0.9)])
    }

    pub fn csv(&self) -> String {
        self.0.iter().fold("y,a,b,c,d\n".into(), |text, (y, [a, b, c, d])| {
            text + &format!("{y},{a},{b},{c},{d}\n")
        })
    }

    pub fn libsvm(&self) -> String {
        let mut text = String::new();
        for (y, x) in &self.0 {
            text += y;
            let entries = (1..).zip(x).filter(|(_, x)| **x != 0.0);
            entries.for_each(|(index, x)| write!(text, " {index}:{x}").unwrap());
            text += "\n";
        }
        text
    }

    /// The rows for which `change` gives a label, under that label.
    pub fn relabelled(&self, change: impl Fn(usize, &str) -> Option<String>) -> Self {
        let rows = self.0.iter().enumerate();
        Self(rows.filter_map(|(row, (y, x))| Some((change(row, y)?, *x))).collect())
    }
}
