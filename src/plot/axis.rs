//! Scales and their ticks.
//!
//! plotters' own axes need a range that is finite and not empty, and label log scales poorly.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

/// Larger values are not shown, so that spans and margins cannot overflow.
const LARGEST: f64 = 1e300;
/// The share of the span that is left free at each end.
const MARGIN: f64 = 0.04;

/// A labelled scale.
#[derive(Clone, Debug)]
#[must_use]
pub struct Axis {
    pub(super) label: String,
    is_log: bool,
    is_reversed: bool,
}

impl Axis {
    /// A linear scale.
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), is_log: false, is_reversed: false }
    }

    /// A logarithmic scale.
    pub fn log(label: impl Into<String>) -> Self {
        Self { is_log: true, ..Self::linear(label) }
    }

    /// Puts the largest value first.
    pub fn reversed(self) -> Self {
        Self { is_reversed: true, ..self }
    }

    /// Where a value lies: itself, or its logarithm.
    pub(super) fn place(&self, value: f64) -> Option<f64> {
        let place = if self.is_log { value.log10() } else { value };
        (place.abs() <= LARGEST).then_some(place)
    }

    /// The stretch of this scale that shows all of `values`.
    pub(super) fn spanning(&self, values: impl Iterator<Item = f64>) -> Span {
        let places = values.filter_map(|value| self.place(value));
        let ends = places.map(|at| (at, at)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = ends.unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let margin = match high - low {
            span if span > (1e-9 * size).max(1.0 / LARGEST) => MARGIN * span,
            _ if self.is_log || size < 1.0 / LARGEST => 0.5,
            _ => 0.1 * size,
        };
        Span { axis: self.clone(), low: low - margin, high: high + margin }
    }
}

/// An axis between two places.
#[derive(Clone)]
pub(super) struct Span {
    axis: Axis,
    pub low: f64,
    pub high: f64,
}

impl Span {
    /// The places of at most about `most` round values.
    pub fn ticks(&self, most: usize) -> Vec<f64> {
        let (low, high) = (self.low, self.high);
        if !self.axis.is_log {
            return multiples(low, high, round_step((high - low) / most as f64));
        }
        let decades = multiples(low, high, ((high - low) / most as f64).ceil());
        if decades.len() >= 3 {
            return decades;
        }
        let finer = multiples(low.floor(), high, 1.0).into_iter();
        let finer = finer.flat_map(|decade| [1.0, 2.0, 5.0].map(|m| decade + f64::log10(m)));
        let finer: Vec<f64> = finer.filter(|place| (low..=high).contains(place)).collect();
        if finer.len() >= 3 {
            return finer;
        }
        let (low, high) = (10_f64.powf(low), 10_f64.powf(high));
        let values = multiples(low, high, round_step((high - low) / most as f64));
        values.into_iter().map(f64::log10).collect()
    }

    /// The value at a tick, as text.
    pub fn label(&self, place: f64) -> String {
        let (value, size) = match self.axis.is_log {
            true => (10_f64.powf(place), 10_f64.powf(self.low.abs().max(self.high.abs()))),
            false => (place, self.low.abs().max(self.high.abs())),
        };
        // Twelve digits drop the rounding error of a tick's arithmetic.
        let value: f64 = format!("{value:.11e}").parse().unwrap_or(value);
        match value {
            0.0 => "0".into(),
            _ if (1e-3..1e5).contains(&size) => value.to_string(),
            _ => format!("{value:e}"),
        }
    }
}

/// The least of 1, 2 or 5 times a power of ten that is at least `step`.
fn round_step(step: f64) -> f64 {
    let power = 10_f64.powf(step.log10().floor());
    [1.0, 2.0, 5.0].into_iter().find(|m| m * power >= step).unwrap_or(10.0) * power
}

fn multiples(low: f64, high: f64, step: f64) -> Vec<f64> {
    let first = (low / step).ceil();
    (0..100).map(|k| (first + f64::from(k)) * step).take_while(|&value| value <= high).collect()
}

impl Ranged for Span {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, place: &f64, (first, last): (i32, i32)) -> i32 {
        let share = (place - self.low) / (self.high - self.low);
        let share = if self.axis.is_reversed { 1.0 - share } else { share };
        first + (share * f64::from(last - first)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.ticks(hint.bold_points()) }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Span {
    fn format_ext(&self, place: &f64) -> String {
        self.label(*place)
    }
}
