//! `cv --report`: one HTML page that needs no other file and runs no script.

use std::io::{self, Write};

use rnbpg::plot::{Chart, escaped};
use rnbpg::{Trained, Validation};

use crate::effects::{self, Deviations};
use crate::problem::Problem;
use crate::text::{self, Table};
use crate::{VERSION, charts};

/// The page lists so many effects.
const LISTED: usize = 200;

const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { font: 16px/1.5 sans-serif; color: #222; background: #fff; max-width: 1130px; margin: 2em auto; padding: 0 1em; }
h1 { font-size: 1.6em; }
h2 { font-size: 1.2em; margin-top: 1.8em; }
p { max-width: 48em; }
h1, p, td, pre { overflow-wrap: anywhere; }
svg { max-width: 100%; height: auto; vertical-align: top; }
table { border-collapse: collapse; font-size: 14px; }
th, td { padding: 3px 16px 3px 0; text-align: left; vertical-align: top; border-bottom: 1px solid #ddd; }
th { white-space: nowrap; }
.effects :is(th, td):nth-last-child(-n + 2) { text-align: right; white-space: nowrap; }
pre { background: #f4f4f4; padding: 0.8em; white-space: pre-wrap; }
.warning { border-left: 4px solid #d55e00; background: #fdf3ec; padding: 0.4em 0.8em; }
</style>"#;

const ON_VALIDATION: &str = "Each fold of the rows is held out in turn, and predicted by a model \
    that was fitted to the others. The penalty weakens towards the right. The best strength has \
    the least error, and “one s.e.” is the greatest strength within one standard error of it.";
const ON_THE_PATH: &str = "Each curve is a coefficient times its feature's standard deviation, \
    in the fit to all rows. The largest are named.";

pub struct Report<'a> {
    pub problem: &'a Problem,
    pub validation: &'a Validation,
    /// The model that was selected.
    pub trained: &'a Trained,
    /// Of all features on the path.
    pub deviations: &'a Deviations,
    pub summary: &'a Table,
    pub warnings: &'a [String],
}

impl Report<'_> {
    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let Self { problem, validation, deviations, .. } = *self;
        let title = escaped(&format!("A model of {}", text::file_name(&problem.path)));
        writeln!(out, "{HEAD}\n<title>{title}</title>\n</head>\n<body>\n<h1>{title}</h1>")?;
        for warning in self.warnings {
            writeln!(out, "<p class=\"warning\">Warning: {}</p>", escaped(warning))?;
        }
        writeln!(out, "<table>")?;
        for cells in self.summary.rows() {
            writeln!(out, "<tr>{}{}</tr>", tagged("th", &cells[..1]), tagged("td", &cells[1..]))?;
        }
        writeln!(out, "</table>")?;

        write_charts(out, "Held-out error", ON_VALIDATION, [charts::validation(validation)])?;
        let panels = charts::path(&validation.path, deviations, problem).into_iter();
        let panels = panels.map(|panel| charts::with_choices(panel, validation));
        write_charts(out, "The path", ON_THE_PATH, panels)?;
        self.write_effects(out)?;

        writeln!(out, "<h2>The command</h2>\n<pre>{}</pre>", escaped(&command_line()))?;
        writeln!(out, "<p>Made by rnbpg {}.</p>\n</body>\n</html>", escaped(VERSION))
    }

    fn write_effects(&self, out: &mut dyn Write) -> io::Result<()> {
        let (predictor, problem) = (&self.trained.predictor, self.problem);
        let largest = effects::largest(predictor, self.deviations, problem, LISTED);
        let caption = escaped(&effects::caption(&largest, predictor, problem).replace('\n', " "));
        writeln!(out, "<h2>The chosen model</h2>\n<p>{caption}</p>\n<table class=\"effects\">")?;
        for (place, cells) in effects::table(&largest, predictor, problem).rows().iter().enumerate()
        {
            writeln!(out, "<tr>{}</tr>", tagged(if place == 0 { "th" } else { "td" }, cells))?;
        }
        writeln!(out, "</table>")
    }
}

fn write_charts(
    out: &mut dyn Write,
    heading: &str,
    caption: &str,
    charts: impl IntoIterator<Item = Chart>,
) -> io::Result<()> {
    writeln!(out, "<h2>{heading}</h2>\n<p>{caption}</p>")?;
    charts.into_iter().try_for_each(|chart| out.write_all(chart.svg().as_bytes()))
}

fn tagged(tag: &str, cells: &[String]) -> String {
    cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell))).collect()
}

/// This run's arguments, as a POSIX shell would need them.
fn command_line() -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_.,/=+:@%".contains(c);
    let quoted = std::env::args_os().skip(1).map(|word| match word.to_string_lossy() {
        word if !word.is_empty() && word.chars().all(is_plain) => format!(" {word}"),
        word => format!(" '{}'", word.replace('\'', r"'\''")),
    });
    format!("rnbpg{}", String::from_iter(quoted))
}
