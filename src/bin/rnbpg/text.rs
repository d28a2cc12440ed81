//! Numbers, names and tables for people to read.

use std::path::Path;

use rnbpg::Strength;

/// A number to so many significant digits, without trailing zeros.
pub fn number(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let is_moderate = rounded == 0.0 || (1e-4..1e10).contains(&rounded.abs());
    if is_moderate { format!("{}", rounded + 0.0) } else { format!("{rounded:e}") }
}

/// "1 row", "2 rows".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A user's text, short and without codes that a terminal would obey.
pub fn plain(text: &str) -> String {
    const LONGEST: usize = 60;
    let shown = |c: char| if c.is_control() { c.escape_default().to_string() } else { c.into() };
    let ellipsis = text.chars().nth(LONGEST).map(|_| "...".into());
    text.chars().take(LONGEST).map(shown).chain(ellipsis).collect()
}

/// The first few of many items: "a, b, c and 7 more".
pub fn some_of(items: impl IntoIterator<Item = String>) -> String {
    let mut items = items.into_iter();
    let shown = Vec::from_iter(items.by_ref().take(8)).join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

pub fn file_name(path: &Path) -> String {
    if path == Path::new("-") { "standard input".into() } else { path.display().to_string() }
}

/// The flag that spells a strength, without its dashes.
pub fn spelling(strength: Strength) -> &'static str {
    match strength {
        Strength::Alpha(_) => "alpha",
        Strength::Ratio(_) => "lambda-ratio",
        _ => "lambda",
    }
}

/// "alpha 0.1"
pub fn strength(strength: Strength) -> String {
    format!("{} {}", spelling(strength), number(strength.value(), 6))
}

/// Rows of cells, in columns that are aligned on the left.
#[derive(Default)]
pub struct Table(Vec<Vec<String>>);

impl Table {
    pub fn row<S: ToString>(&mut self, cells: impl IntoIterator<Item = S>) {
        self.0.push(cells.into_iter().map(|cell| cell.to_string()).collect());
    }

    /// A row of a name and a value.
    pub fn entry(&mut self, name: &str, value: impl ToString) {
        self.0.push(vec![name.into(), value.to_string()]);
    }

    pub fn rows(&self) -> &[Vec<String>] {
        &self.0
    }

    pub fn notes(&mut self, notes: &[String]) {
        notes.iter().for_each(|note| self.entry("Note", note));
    }
}

impl std::fmt::Display for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let width = |column: usize| {
            let cells = self.0.iter().filter_map(|row| row.get(column));
            cells.map(|cell| cell.chars().count().min(200)).max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.0.first().map_or(0, Vec::len)).map(width).collect();
        for (place, row) in self.0.iter().enumerate() {
            let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}  "));
            let line: String = cells.collect();
            write!(formatter, "{}{}", if place == 0 { "" } else { "\n" }, line.trim_end())?;
        }
        Ok(())
    }
}
