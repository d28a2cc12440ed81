//! What each of Arrow's types means in a table.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrowPrimitiveType};
use arrow_schema::{DataType, TimeUnit};

use crate::io::error::{Result, printable};
use crate::io::table::frame::Series;

const SECONDS_PER_DAY: f64 = 86_400.0;

/// Adds one row of an array to a column.
type Pusher<'a> = Box<dyn Fn(&mut Series, usize) -> Result<()> + 'a>;

pub(super) fn pusher(array: &dyn Array) -> Pusher<'_> {
    let (push, nulls) = (value_pusher(array), array.nulls());
    Box::new(move |series, row| match nulls {
        Some(nulls) if nulls.is_null(row) => series.push_gap(),
        _ => push(series, row),
    })
}

/// Dates become text and times fractions of a day, as they do in a workbook.
fn value_pusher(array: &dyn Array) -> Pusher<'_> {
    use TimeUnit::{Microsecond, Millisecond, Nanosecond, Second};
    match array.data_type() {
        DataType::Null => Box::new(|series, _| series.push_gap()),
        DataType::Boolean => text(|row| array.as_boolean().value(row).to_string()),
        DataType::Int8 => integers::<Int8Type>(array),
        DataType::Int16 => integers::<Int16Type>(array),
        DataType::Int32 => integers::<Int32Type>(array),
        DataType::Int64 => integers::<Int64Type>(array),
        DataType::UInt8 => integers::<UInt8Type>(array),
        DataType::UInt16 => integers::<UInt16Type>(array),
        DataType::UInt32 => integers::<UInt32Type>(array),
        DataType::UInt64 => integers::<UInt64Type>(array),
        DataType::Float16 => floats::<Float16Type>(array),
        DataType::Float32 => floats::<Float32Type>(array),
        DataType::Float64 => floats::<Float64Type>(array),
        DataType::Decimal32(..) => decimals::<Decimal32Type>(array),
        DataType::Decimal64(..) => decimals::<Decimal64Type>(array),
        DataType::Decimal128(..) => decimals::<Decimal128Type>(array),
        DataType::Decimal256(..) => decimals::<Decimal256Type>(array),
        DataType::Utf8 => text(|row| array.as_string::<i32>().value(row)),
        DataType::LargeUtf8 => text(|row| array.as_string::<i64>().value(row)),
        DataType::Utf8View => text(|row| array.as_string_view().value(row)),
        // Old writers of Parquet do not mark their text as such.
        DataType::Binary => {
            Box::new(|series, row| match str::from_utf8(array.as_binary::<i32>().value(row)) {
                Ok(text) => series.push_text(text),
                Err(_) => series.push_unreadable(|| "bytes".into()),
            })
        }
        DataType::Date32 => dates::<Date32Type>(array),
        DataType::Date64 => dates::<Date64Type>(array),
        DataType::Timestamp(Second, _) => dates::<TimestampSecondType>(array),
        DataType::Timestamp(Millisecond, _) => dates::<TimestampMillisecondType>(array),
        DataType::Timestamp(Microsecond, _) => dates::<TimestampMicrosecondType>(array),
        DataType::Timestamp(Nanosecond, _) => dates::<TimestampNanosecondType>(array),
        DataType::Time32(Second) => days::<Time32SecondType>(array, 1.0),
        DataType::Time32(Millisecond) => days::<Time32MillisecondType>(array, 1e3),
        DataType::Time64(Microsecond) => days::<Time64MicrosecondType>(array, 1e6),
        DataType::Time64(Nanosecond) => days::<Time64NanosecondType>(array, 1e9),
        DataType::Duration(Second) => days::<DurationSecondType>(array, 1.0),
        DataType::Duration(Millisecond) => days::<DurationMillisecondType>(array, 1e3),
        DataType::Duration(Microsecond) => days::<DurationMicrosecondType>(array, 1e6),
        DataType::Duration(Nanosecond) => days::<DurationNanosecondType>(array, 1e9),
        DataType::Dictionary(..) => levels(array),
        other => {
            Box::new(move |series, _| series.push_unreadable(|| printable(&other.to_string())))
        }
    }
}

fn text<'a, T: AsRef<str>>(value: impl Fn(usize) -> T + 'a) -> Pusher<'a> {
    Box::new(move |series, row| series.push_text(value(row).as_ref()))
}

fn integers<T: ArrowPrimitiveType<Native: Into<i128>>>(array: &dyn Array) -> Pusher<'_> {
    let array = array.as_primitive::<T>();
    Box::new(|series, row| series.push_integer(array.value(row).into()))
}

fn floats<T: ArrowPrimitiveType<Native: Into<f64>>>(array: &dyn Array) -> Pusher<'_> {
    let array = array.as_primitive::<T>();
    Box::new(|series, row| series.push_number(array.value(row).into()))
}

/// By way of the digits, which rounds once.
fn decimals<T: DecimalType>(array: &dyn Array) -> Pusher<'_> {
    let array = array.as_primitive::<T>();
    Box::new(|series, row| {
        let digits = array.value_as_string(row);
        match digits.parse() {
            Ok(whole) => series.push_integer(whole),
            Err(_) => series.push_number(digits.parse().unwrap_or(f64::NAN)),
        }
    })
}

fn dates<T: ArrowTemporalType>(array: &dyn Array) -> Pusher<'_>
where
    i64: From<T::Native>,
{
    let array = array.as_primitive::<T>();
    Box::new(|series, row| match array.value_as_datetime(row) {
        Some(time) => series.push_text(time.to_string().trim_end_matches(" 00:00:00")),
        None => series.push_unreadable(|| "dates that are out of range".into()),
    })
}

fn days<T>(array: &dyn Array, ticks_per_second: f64) -> Pusher<'_>
where
    T: ArrowPrimitiveType<Native: Into<i64>>,
{
    let (array, per_day) = (array.as_primitive::<T>(), ticks_per_second * SECONDS_PER_DAY);
    Box::new(move |series, row| series.push_number(array.value(row).into() as f64 / per_day))
}

fn levels(array: &dyn Array) -> Pusher<'_> {
    let dictionary = array.as_any_dictionary();
    if dictionary.values().is_empty() {
        return Box::new(|series, _| series.push_gap());
    }
    let (keys, push) = (dictionary.normalized_keys(), pusher(dictionary.values()));
    Box::new(move |series, row| push(series, keys[row]))
}
