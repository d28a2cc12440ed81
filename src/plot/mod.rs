//! Line charts as SVG, for the `rnbpg` command. **Not part of the stable API.**
//!
//! ```
//! use rnbpg::plot::{Axis, Chart, Series};
//!
//! let svg = Chart::new("Cross-validation", Axis::log("λ").reversed(), Axis::linear("error"))
//!     .series(Series::new("mean", [(1.0, 9.0), (0.1, 4.0)]).error_bars([1.0, 0.5]))
//!     .vertical("best", 0.1)
//!     .svg();
//! assert!(svg.starts_with("<svg"));
//! ```
//!
//! Any input gives a chart. Points that an axis cannot show, such as NaN or 0 on a log scale, leave
//! a break in their line.

mod axis;
mod draw;
#[cfg(test)]
mod tests;

pub use axis::Axis;

/// A line through points.
#[derive(Clone, Debug)]
#[must_use]
pub struct Series {
    label: String,
    points: Vec<(f64, f64)>,
    errors: Vec<f64>,
    has_markers: bool,
    is_dashed: bool,
    colour: Option<usize>,
}

impl Series {
    /// A line, which an empty label keeps out of the legend.
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            errors: Vec::new(),
            has_markers: false,
            is_dashed: false,
            colour: None,
        }
    }

    /// Marks each point, with a bar that reaches this far above and below it.
    pub fn error_bars(self, errors: impl IntoIterator<Item = f64>) -> Self {
        Self { errors: errors.into_iter().collect(), ..self.markers() }
    }

    /// Marks each point.
    pub fn markers(self) -> Self {
        Self { has_markers: true, ..self }
    }

    /// Dashes the line.
    pub fn dashed(self) -> Self {
        Self { is_dashed: true, ..self }
    }

    /// Takes the colour that the series at this position has by default.
    pub fn colour(self, position: usize) -> Self {
        Self { colour: Some(position), ..self }
    }
}

/// A dashed line across the whole chart.
#[derive(Clone, Debug)]
struct Mark {
    label: String,
    value: f64,
    is_vertical: bool,
}

/// Series and marks on a pair of axes, above their legend.
#[derive(Clone, Debug)]
#[must_use]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    marks: Vec<Mark>,
    size: (u32, u32),
}

impl Chart {
    /// An empty chart. Its axes will span whatever is added.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new(), marks: Vec::new(), size: (720, 440) }
    }

    /// The size in pixels, without the legend. Default: 720 × 440.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { size: (width.clamp(240, 10_000), height.clamp(180, 10_000)), ..self }
    }

    /// Adds a series.
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Marks a value of x.
    pub fn vertical(mut self, label: impl Into<String>, x: f64) -> Self {
        self.marks.push(Mark { label: label.into(), value: x, is_vertical: true });
        self
    }

    /// Marks a value of y.
    pub fn horizontal(mut self, label: impl Into<String>, y: f64) -> Self {
        self.marks.push(Mark { label: label.into(), value: y, is_vertical: false });
        self
    }

    /// One `<svg>` element, which serves as a file or inside HTML.
    pub fn svg(&self) -> String {
        let mut svg = String::new();
        draw::chart(self, &mut svg).expect("drawing into a string has no way to fail");
        svg
    }
}
