//! A study's files: CSV, SVG, and one HTML page that needs nothing else.

use std::io::{self, Write};
use std::path::Path;

use super::table::Table;
use crate::io::write_atomically;
use crate::plot::{Chart, escaped};

const NAME: &str = "study.html";
const HEAD: &str = r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>RNBPG: the paper's experiments</title>
<style>
body { font: 16px/1.5 sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em; }
svg { max-width: 100%; height: auto; vertical-align: top; margin-bottom: 1em; }
table { border-collapse: collapse; font-size: 14px; }
th, td { padding: 2px 10px; text-align: right; border-bottom: 1px solid #ddd; }
</style>
</head>
<body>
<h1>RNBPG: the paper's experiments</h1>
<p>Section 4 of Lu and Xiao, <cite>A Randomized Nonmonotone Block Proximal Gradient Method for a
Class of Structured Nonlinear Programming</cite>, run again.</p>
"#;

/// One of the paper's figures.
pub(super) struct Figure {
    pub number: u8,
    pub caption: &'static str,
    /// Each with the end of its file's name.
    pub panels: Vec<(String, Chart)>,
    /// A row for each method and block size.
    pub summary: Table,
    /// The end of a file's name, and what the summary was made from.
    pub details: (&'static str, Table),
}

/// Writes all the files, and returns the page's name.
pub(super) fn write(folder: &Path, preface: &str, figures: &[Figure]) -> io::Result<&'static str> {
    for Figure { number, panels, summary, details: (detail, details), .. } in figures {
        let path = |ending: &str| folder.join(format!("figure{number}{ending}"));
        write_atomically(path(".csv"), |out| summary.write_csv(out))?;
        write_atomically(path(&format!("-{detail}.csv")), |out| details.write_csv(out))?;
        for (name, chart) in panels {
            let svg = chart.svg();
            write_atomically(path(&format!("-{name}.svg")), |out| out.write_all(svg.as_bytes()))?;
        }
    }
    write_atomically(folder.join(NAME), |out| write_html(out, preface, figures))?;
    Ok(NAME)
}

fn write_html(out: &mut dyn Write, preface: &str, figures: &[Figure]) -> io::Result<()> {
    writeln!(out, "{HEAD}<p>{}</p>", escaped(preface))?;
    for figure in figures {
        writeln!(out, "<h2>Figure {}</h2>\n<p>{}</p>", figure.number, figure.caption)?;
        figure.panels.iter().try_for_each(|(_, chart)| out.write_all(chart.svg().as_bytes()))?;
        writeln!(out, "<details><summary>The numbers</summary>")?;
        figure.summary.write_html(out)?;
        writeln!(out, "</details>")?;
    }
    writeln!(out, "</body>\n</html>")
}
