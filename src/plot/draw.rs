//! Lays a chart out and draws it.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Span;
use super::margins::{self, Name};
use super::{Chart, Series};

pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Pixel = (i32, i32);
pub(super) type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// Colours that stay apart under the common kinds of colour blindness, then some more.
const COLOURS: [u32; 10] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x332288, 0x882255, 0x999933,
    0x777777,
];
const FAINT: u32 = 0xbbbbbb;
/// plotters' size for a font of 13 pixels, and a generous width for one of its letters.
pub(super) const FONT: (&str, u32) = ("sans-serif", 16);
pub(super) const LETTER: i32 = 8;
const LEGEND_ROW: i32 = 20;
const LONGEST_LABEL: usize = 48;

/// How a line looks.
#[derive(Clone, Copy)]
struct Pen {
    style: ShapeStyle,
    /// The length of a dash and of the gap after it.
    dashes: Option<(u32, u32)>,
    has_markers: bool,
}

impl Pen {
    fn of_series(position: usize, series: &Series) -> Self {
        let colour = COLOURS[series.colour.unwrap_or(position) % COLOURS.len()];
        let [_, r, g, b] = if series.is_faint { FAINT } else { colour }.to_be_bytes();
        Self {
            style: RGBColor(r, g, b).stroke_width(if series.label.is_empty() { 1 } else { 2 }),
            dashes: series.is_dashed.then_some((7, 5)),
            has_markers: series.has_markers,
        }
    }

    fn of_mark(position: usize) -> Self {
        let dashes = [(9, 4), (2, 4), (18, 4), (5, 8)][position % 4];
        Self { style: BLACK.stroke_width(1), dashes: Some(dashes), has_markers: false }
    }

    fn line(self, area: &Area<'_>, mut pixels: Vec<Pixel>) -> Drawn {
        pixels.dedup();
        match (pixels.as_slice(), self.dashes) {
            ([], _) => Ok(()),
            (&[only], _) => self.marker(area, only),
            (_, Some((dash, gap))) => {
                area.draw(&plotters::element::DashedPathElement::new(pixels, dash, gap, self.style))
            }
            (_, None) => area.draw(&PathElement::new(pixels, self.style)),
        }
    }

    fn marker(self, area: &Area<'_>, centre: Pixel) -> Drawn {
        area.draw(&Circle::new(centre, 3, self.style.filled()))
    }
}

/// The size with the names and the legend.
pub(super) fn full_size(chart: &Chart) -> (u32, u32) {
    let named = chart.series.iter().filter(|series| series.is_named_at_end);
    let height = legend(chart).last().map(|entry| (entry.at.1 + LEGEND_ROW) as u32);
    let names = margins::room_for(named.map(|series| &*series.label));
    (chart.size.0 + names, height.unwrap_or(chart.size.1))
}

pub(super) fn chart(chart: &Chart, svg: &mut String) -> Drawn {
    let area = SVGBackend::with_string(svg, full_size(chart)).into_drawing_area();
    let (width, height) = chart.size;
    area.fill(&WHITE)?;

    let (x, y) = spans(chart);
    let room = |span: &Span| {
        let letters = span.ticks(8).into_iter().map(|tick| span.label(tick).len()).max();
        LETTER as u32 * letters.unwrap_or(1) as u32
    };
    let title = printable(&chart.title, width as usize / 8);
    let body = area.clone().shrink((0, 8), (width, height - 8)).titled(&title, (FONT.0, 18))?;
    let mut frame = ChartBuilder::on(&body)
        .margin(8)
        .margin_top(chart.upper_scale.as_ref().map_or(0, |_| margins::TOP))
        .margin_right(20)
        .x_label_area_size(44)
        .y_label_area_size(room(&y) + 34)
        .build_cartesian_2d(x.clone(), y.clone())?;
    frame
        .configure_mesh()
        .x_labels(((width - 100) / (room(&x) + 20)).clamp(3, 8) as usize)
        .y_labels(8)
        .x_desc(printable(&chart.x.label, width as usize / 8))
        .y_desc(printable(&chart.y.label, height as usize / 8))
        .label_style(FONT)
        .bold_line_style(RGBColor(225, 225, 225))
        .draw()?;
    let pixel = |x: f64, y: f64| frame.backend_coord(&(x, y));

    let (across, down) = frame.plotting_area().get_pixel_range();
    if let Some((label, counts)) = &chart.upper_scale {
        let ticks = counts.iter().filter_map(|(value, count)| {
            let at = chart.x.place(*value).filter(|at| (x.low..=x.high).contains(at))?;
            Some((pixel(at, y.high).0, count.to_string()))
        });
        let middle = (across.start.midpoint(across.end), down.start);
        margins::upper_scale(&area, label, ticks.collect(), middle)?;
    }
    let mut names = Vec::new();
    for (position, mark) in chart.marks.iter().enumerate() {
        let ends = match mark.is_vertical {
            true => chart.x.place(mark.value).map(|at| vec![pixel(at, y.low), pixel(at, y.high)]),
            false => chart.y.place(mark.value).map(|at| vec![pixel(x.low, at), pixel(x.high, at)]),
        };
        Pen::of_mark(position).line(&area, ends.unwrap_or_default())?;
    }
    for (position, series) in chart.series.iter().enumerate() {
        let pen = Pen::of_series(position, series);
        let locate = |&(x, y): &(f64, f64)| Some(pixel(chart.x.place(x)?, chart.y.place(y)?));
        let pixels: Vec<Option<Pixel>> = series.points.iter().map(locate).collect();
        for run in pixels.split(Option::is_none) {
            pen.line(&area, run.iter().flatten().copied().collect())?;
        }
        for (point, error) in series.points.iter().zip(&series.errors) {
            let Some((at, top)) = locate(&(point.0, point.1 + error.abs())) else { continue };
            // A bar that passes zero on a log scale runs to the axis.
            let foot = locate(&(point.0, point.1 - error.abs())).unwrap_or(pixel(x.low, y.low)).1;
            let cap = |level| [(at, level), (at - 3, level), (at + 3, level), (at, level)];
            area.draw(&PathElement::new(
                [cap(top), cap(foot)].concat(),
                pen.style.stroke_width(1),
            ))?;
        }
        let end = pixels.iter().flatten().next_back().filter(|_| series.is_named_at_end);
        names.extend(end.map(|&end| Name { text: &series.label, colour: pen.style.color, end }));
        if pen.has_markers {
            pixels.into_iter().flatten().try_for_each(|centre| pen.marker(&area, centre))?;
        }
    }
    margins::names(&area, names, across.end, (down.start, down.end))?;
    legend(chart).into_iter().try_for_each(|entry| entry.draw(&area))?;
    area.present()
}

/// Axes that show every point, error bar and mark.
fn spans(chart: &Chart) -> (Span, Span) {
    let marks = |is_vertical| {
        let marks = chart.marks.iter().filter(move |mark| mark.is_vertical == is_vertical);
        marks.map(|mark| mark.value)
    };
    let points = chart.series.iter().flat_map(|series| {
        let errors = series.errors.iter().copied().chain(std::iter::repeat(0.0));
        series.points.iter().zip(errors).map(|(&(x, y), error)| (x, y, error))
    });
    let points = points.filter(|&(x, y, _)| chart.x.place(x).and(chart.y.place(y)).is_some());
    let heights = points.clone().flat_map(|(_, y, error)| [y - error, y, y + error]);
    (
        chart.x.spanning(points.map(|(x, ..)| x).chain(marks(true))),
        chart.y.spanning(heights.chain(marks(false))),
    )
}

struct Entry {
    label: String,
    pen: Pen,
    at: Pixel,
}

impl Entry {
    fn draw(self, area: &Area<'_>) -> Drawn {
        let (x, y) = self.at;
        self.pen.line(area, vec![(x, y), (x + 24, y)])?;
        if self.pen.has_markers {
            self.pen.marker(area, (x + 12, y))?;
        }
        let style = TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center));
        area.draw_text(&self.label, &style, (x + 30, y))
    }
}

/// The legend runs in rows under the chart, where it can hide no data.
fn legend(chart: &Chart) -> Vec<Entry> {
    const LEFT: i32 = 24;
    let listed = chart.series.iter().enumerate().filter(|(_, series)| !series.is_named_at_end);
    let series = listed.map(|(i, s)| (&s.label, Pen::of_series(i, s)));
    let marks = chart.marks.iter().enumerate().map(|(i, mark)| (&mark.label, Pen::of_mark(i)));
    let (mut x, mut y) = (LEFT, chart.size.1 as i32 + LEGEND_ROW / 3);
    let entries = series.chain(marks).filter(|(label, _)| !label.is_empty()).map(|(label, pen)| {
        let label = printable(label, LONGEST_LABEL);
        let width = 46 + LETTER * label.chars().count() as i32;
        if x > LEFT && x + width > chart.size.0 as i32 {
            (x, y) = (LEFT, y + LEGEND_ROW);
        }
        x += width;
        Entry { label, pen, at: (x - width, y) }
    });
    entries.collect()
}

/// At most `longest` characters that XML allows. plotters escapes markup, but nothing else.
pub(super) fn printable(text: &str, longest: usize) -> String {
    // These would reverse the text that follows them.
    let is_override = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let is_barred =
        |c: char| c.is_control() || is_override(c) || c == '\u{fffe}' || c == '\u{ffff}';
    let mut letters: Vec<char> = text.chars().map(|c| if is_barred(c) { ' ' } else { c }).collect();
    if letters.len() > longest {
        letters.truncate(longest - 1);
        letters.push('…');
    }
    letters.into_iter().collect()
}
