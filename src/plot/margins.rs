//! Text around a chart's frame: a second scale along the top, and names at the ends of lines.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::draw::{Area, Drawn, FONT, LETTER, Pixel, printable};

/// The room for the upper scale and its label.
pub(super) const TOP: u32 = 42;
const LONGEST_NAME: usize = 28;
const NAME_ROW: i32 = 16;
/// The room for the line that leads to a name.
const LEADER: i32 = 18;

/// Draws `label` above the middle of an edge, and those `ticks` on the edge that leave each other room.
pub(super) fn upper_scale(
    area: &Area<'_>,
    label: &str,
    mut ticks: Vec<(i32, String)>,
    (middle, edge): Pixel,
) -> Drawn {
    let style = TextStyle::from(FONT).pos(Pos::new(HPos::Center, VPos::Bottom));
    area.draw_text(&printable(label, LONGEST_NAME), &style, (middle, edge - 23))?;
    let letters = ticks.iter().map(|(_, text)| text.chars().count()).max().unwrap_or(0);
    let (room, mut free) = (LETTER * letters as i32 + 24, i32::MIN);
    ticks.sort_by_key(|&(at, _)| at);
    for (at, text) in ticks {
        if at >= free {
            area.draw(&PathElement::new([(at, edge), (at, edge - 5)], BLACK))?;
            area.draw_text(&printable(&text, LONGEST_NAME), &style, (at, edge - 6))?;
            free = at + room;
        }
    }
    Ok(())
}

/// The width of a margin that holds these names.
pub(super) fn room_for<'a>(names: impl Iterator<Item = &'a str>) -> u32 {
    let letters = names.map(|name| name.chars().count().min(LONGEST_NAME)).max();
    letters.map_or(0, |letters| (LEADER + LETTER * letters as i32) as u32)
}

/// A line's name, and where the line ends.
pub(super) struct Name<'a> {
    pub text: &'a str,
    pub colour: RGBAColor,
    pub end: Pixel,
}

/// Writes the names to the right of `edge`, between the heights `top` and `foot`.
pub(super) fn names(
    area: &Area<'_>,
    mut names: Vec<Name<'_>>,
    edge: i32,
    (top, foot): (i32, i32),
) -> Drawn {
    names.sort_by_key(|name| name.end.1);
    let rows = spread(&Vec::from_iter(names.iter().map(|name| name.end.1)), top, foot);
    for (Name { text, colour, end }, row) in names.into_iter().zip(rows) {
        let leader = [end, (edge, end.1), (edge + LEADER - 6, row), (edge + LEADER - 3, row)];
        area.draw(&PathElement::new(leader, colour.mix(0.6)))?;
        let style = TextStyle::from(FONT).color(&colour).pos(Pos::new(HPos::Left, VPos::Center));
        area.draw_text(&printable(text, LONGEST_NAME), &style, (edge + LEADER, row))?;
    }
    Ok(())
}

/// Heights a row apart, near the rising `wanted` ones. Each crowd is centred on its mean.
pub(super) fn spread(wanted: &[i32], top: i32, foot: i32) -> Vec<i32> {
    let start = |&(sum, count): &(i32, i32)| {
        let span = NAME_ROW * (count - 1);
        (sum / count - span / 2).min(foot - span).max(top)
    };
    let mut crowds: Vec<(i32, i32)> = Vec::new();
    for &height in wanted {
        let mut crowd = (height, 1);
        while let Some(above) =
            crowds.pop_if(|above| start(above) + NAME_ROW * above.1 > start(&crowd))
        {
            crowd = (crowd.0 + above.0, crowd.1 + above.1);
        }
        crowds.push(crowd);
    }
    let rows = |crowd: (i32, i32)| (0..crowd.1).map(move |k| start(&crowd) + NAME_ROW * k);
    crowds.into_iter().flat_map(rows).collect()
}
