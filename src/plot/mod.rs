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
mod margins;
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
    is_faint: bool,
    is_named_at_end: bool,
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
            is_faint: false,
            is_named_at_end: false,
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

    /// Draws the line in light grey, as a background for others.
    pub fn faint(self) -> Self {
        Self { is_faint: true, ..self }
    }

    /// Puts the label to the right of the line's last point, and not in the legend.
    pub fn named_at_end(self) -> Self {
        Self { is_named_at_end: true, ..self }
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
    upper_scale: Option<(String, Vec<(f64, usize)>)>,
    size: (u32, u32),
}

impl Chart {
    /// An empty chart. Its axes will span whatever is added.
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        let (series, marks) = (Vec::new(), Vec::new());
        Self { title: title.into(), x, y, series, marks, upper_scale: None, size: (720, 440) }
    }

    /// The size in pixels, without the legend and the lines' names. Default: 720 × 440.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { size: (width.clamp(240, 10_000), height.clamp(180, 10_000)), ..self }
    }

    /// Adds a series.
    pub fn series(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Writes along the top the counts that go with some values of x, as many as there is room for.
    pub fn upper_scale(
        self,
        label: impl Into<String>,
        counts: impl IntoIterator<Item = (f64, usize)>,
    ) -> Self {
        Self { upper_scale: Some((label.into(), counts.into_iter().collect())), ..self }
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

/// One `<svg>` element with the charts in rows, up to three abreast.
pub fn panels(charts: &[Chart]) -> String {
    if let [only] = charts {
        return only.svg();
    }
    let (mut body, mut width, mut top) = (String::new(), 0, 0);
    for row in charts.chunks(if charts.len() == 4 { 2 } else { 3 }) {
        let mut left = 0;
        for chart in row {
            body += &format!("<g transform=\"translate({left} {top})\">\n{}</g>\n", chart.svg());
            left += draw::full_size(chart).0;
        }
        let height = row.iter().map(|chart| draw::full_size(chart).1).max().unwrap_or(0);
        (width, top) = (left.max(width), top + height);
    }
    let size = format!("width=\"{width}\" height=\"{top}\"");
    format!(
        "<svg {size} viewBox=\"0 0 {width} {top}\" xmlns=\"http://www.w3.org/2000/svg\">\n\
         <rect {size} fill=\"#FFFFFF\"/>\n{body}</svg>\n"
    )
}

/// `text` as the content of an HTML element, for a page around charts.
pub fn escaped(text: &str) -> String {
    draw::printable(text, usize::MAX)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
