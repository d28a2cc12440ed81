//! JSON Lines: an object on each line, whose keys name the columns.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt;

use serde::Deserializer;
use serde::de::{MapAccess, Visitor};
use serde_json::Value;

use super::frame::{Frame, Series};
use crate::io::error::{ReadError, Result, fault, printable, quote};
use crate::io::options::Limits;
use crate::kernel::fallible;

/// A bound on what serde makes of a byte, since it cannot refuse for the lack of memory.
const BYTES_PER_BYTE: usize = 128;

/// Columns come in the order in which their keys first occur. An absent key is a gap.
pub(super) fn read(text: &str, limits: &Limits) -> Result<Frame> {
    let (mut frame, mut columns) = (Frame::default(), HashMap::new());
    for (line, object) in
        (1..).zip(text.lines()).filter(|(_, text)| !holds_no_json(text.as_bytes()))
    {
        add_row(&mut frame, &mut columns, object).map_err(|error| error.at(line))?;
        frame.lines.push(line)?;
        frame.check_room(0, limits)?;
    }
    Ok(frame)
}

/// Whether a line is blank, a comment, or the fence of a Markdown code block.
pub(in crate::io) fn holds_no_json(line: &[u8]) -> bool {
    matches!(line.trim_ascii(), [] | [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..])
}

/// Python writes a missing number as `NaN`, which JSON lacks.
fn with_null_for_nan(json: &str) -> Cow<'_, str> {
    if !json.contains("NaN") {
        return json.into();
    }
    let (mut changed, mut is_text) = (String::new(), false);
    for piece in json.split_inclusive('"') {
        changed += &if is_text { piece.into() } else { piece.replace("NaN", "null") };
        let backslashes = piece.bytes().rev().skip(1).take_while(|&byte| byte == b'\\').count();
        is_text ^= backslashes % 2 == 0;
    }
    changed.into()
}

fn add_row(frame: &mut Frame, columns: &mut HashMap<String, usize>, object: &str) -> Result<()> {
    fallible::require_memory("a line of JSON", BYTES_PER_BYTE * object.len())?;
    let object = with_null_for_nan(object);
    let mut parser = serde_json::Deserializer::from_str(&object);
    let members = parser.deserialize_map(Members).map_err(malformed)?;
    parser.end().map_err(malformed)?;
    let row = frame.lines.rows();
    for (key, value) in members {
        if !columns.contains_key(&key) {
            frame.add_column(&key)?;
            columns.insert(key.clone(), columns.len());
        }
        let series = &mut frame.columns[columns[&key]];
        if series.len() > row {
            return Err(fault!(Malformed, "the JSON object has the key {} twice", quote(&key)));
        }
        push(series, &value)?;
    }
    frame.columns.iter_mut().filter(|series| series.len() == row).try_for_each(Series::push_gap)
}

fn push(series: &mut Series, value: &Value) -> Result<()> {
    match value {
        Value::Null => series.push_gap(),
        Value::Bool(truth) => series.push_text(&truth.to_string()),
        Value::Number(number) => match number.as_i128() {
            Some(whole) => series.push_integer(whole),
            None => series.push_number(number.as_f64().unwrap_or(f64::NAN)),
        },
        Value::String(text) => series.push_text(text),
        Value::Array(_) | Value::Object(_) => series.push_unreadable(|| "nested JSON".into()),
    }
}

fn malformed(error: serde_json::Error) -> ReadError {
    let message = error.to_string();
    let cause = printable(message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause));
    fault!(Malformed, "this is not JSON Lines, which has one whole object on each line: {cause}")
}

/// An object's members in their order, which a `Value` would lose.
struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, Value)>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(
        self,
        mut object: A,
    ) -> std::result::Result<Self::Value, A::Error> {
        std::iter::from_fn(|| object.next_entry().transpose()).collect()
    }
}
