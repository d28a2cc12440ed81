//! What the text of one cell means.

use std::borrow::Cow;

use crate::io::options::DecimalMark;

/// Stands for a workbook's formula whose result the file does not hold.
pub(super) const UNCALCULATED: &str = "#UNCALCULATED!";
/// Spellings of "no value" in any column.
const MISSING: [&str; 17] = [
    "", "NA", "N/A", "n/a", "<NA>", "NaN", "nan", "NULL", "null", "?", "#N/A", "#DIV/0!",
    "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!",
];
/// Those that could also be the level of a text column, in any letter case.
const MISSING_NUMBER: [&str; 9] = ["na", "n/a", "nan", "-nan", "null", "none", ".", "-", "--"];
/// What may stand between groups of three digits, whatever the decimal mark.
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

pub(super) fn is_missing(cell: &str) -> bool {
    MISSING.contains(&cell) || cell == UNCALCULATED
}

pub(super) fn is_missing_number(cell: &str) -> bool {
    is_missing(cell) || MISSING_NUMBER.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// The value of a cell under a decimal mark. It may be infinite, but is never NaN.
pub(super) fn number(cell: &str, mark: DecimalMark) -> Option<f64> {
    if (mark == DecimalMark::Point || !cell.contains('.'))
        && let Ok(value) = fast_float2::parse::<f64, _>(cell)
    {
        return (!value.is_nan()).then_some(value);
    }
    if cell.starts_with(char::is_alphabetic) {
        return None;
    }
    if let Some(usual) = with_usual_exponent(cell) {
        return number(&usual, mark);
    }
    let (decimal, thousands) = if mark == DecimalMark::Point { ('.', ',') } else { (',', '.') };
    let cell: String = cell.chars().map(to_ascii).collect();
    let (whole, fraction) = match cell.split_once(decimal) {
        Some((_, "")) => return None,
        Some(parts) => parts,
        None => (cell.as_str(), ""),
    };
    let groups: Vec<_> = whole.split(|c| c == thousands || GROUP_MARKS.contains(&c)).collect();
    if groups.len() > 1 && !is_grouped(&groups) {
        return None;
    }
    let point = if fraction.is_empty() { "" } else { "." };
    let value: f64 = fast_float2::parse(format!("{}{point}{fraction}", groups.concat())).ok()?;
    (!value.is_nan()).then_some(value)
}

/// Fortran writes `1.5D+02`, and leaves the letter out of `0.1234-105`. Codes such as `2D4` and ranges
/// such as `1.5-100` are no numbers.
fn with_usual_exponent(cell: &str) -> Option<String> {
    let (mantissa, exponent) = match cell.split_once(['D', 'd', 'Q', 'q']) {
        Some(parts) => parts,
        None => {
            let (mantissa, exponent) = cell.split_at_checked(cell.len().checked_sub(4)?)?;
            let is_precise = mantissa.split_once('.')?.1.len() >= 4;
            (is_precise && exponent.starts_with(['+', '-'])).then_some((mantissa, exponent))?
        }
    };
    let is_plain = mantissa.bytes().all(|byte| byte.is_ascii_digit() || b"+-.,".contains(&byte));
    let is_marked = mantissa.contains(['.', ',']) || exponent.starts_with(['+', '-']);
    (is_plain && is_marked && exponent.parse::<i16>().is_ok())
        .then(|| format!("{mantissa}e{exponent}"))
}

/// Typeset minus signs and full-width forms.
fn to_ascii(letter: char) -> char {
    match letter {
        '−' | '–' => '-',
        '！'..='～' => char::from((letter as u32 - '！' as u32) as u8 + b'!'),
        _ => letter,
    }
}

fn is_grouped(groups: &[&str]) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let first = groups[0].trim_start_matches(['+', '-']);
    (1..=3).contains(&first.len())
        && is_digits(first)
        && !first.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3 && is_digits(group))
}

pub(super) fn is_number(cell: &str) -> bool {
    number(cell, DecimalMark::Point).is_some() || number(cell, DecimalMark::Comma).is_some()
}

pub(super) fn is_word(cell: &str) -> bool {
    !is_number(cell) && !is_missing_number(cell)
}

/// A number dressed up, such as `$5`, `12%`, `3 kg` or `(7)`. As levels, these would lose their order.
pub(super) fn is_amount(cell: &str) -> bool {
    let bare = cell.trim_matches(|letter| "$€£¥%()<>-− \u{a0}".contains(letter));
    // In `2. No`, the number only orders the levels.
    let before_unit = bare
        .rsplit_once([' ', '\u{a0}'])
        .filter(|(amount, unit)| unit.len() <= 4 && !amount.ends_with('.'));
    is_number(bare) || before_unit.is_some_and(|(amount, _)| is_number(amount))
}

/// One spelling for a level: R, Python and Excel each have their own for truth values, and the kind
/// of space between two words cannot be seen.
pub(super) fn level(cell: &str) -> Cow<'_, str> {
    let is_odd_space = |letter: char| letter.is_whitespace() && letter != ' ';
    match ["false", "true"].into_iter().find(|truth| cell.eq_ignore_ascii_case(truth)) {
        Some(truth) => truth.into(),
        None if cell.contains(is_odd_space) => cell.replace(is_odd_space, " ").into(),
        None => cell.into(),
    }
}
