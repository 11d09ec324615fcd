//! The wind in an upright section along any line: its speed in colours, and its part within the section in arrows.

use plotters::style::text_anchor::HPos;

use super::{Bilinear, Columns};
use crate::axis::{Axis, range, rounded};
use crate::canvas::{Canvas, Drawn, FAINT, Frame, INK, SMALL};
use crate::colours::Colours;
use crate::field::GROUND;

const FRAME: Frame = Frame { left: 84.0, top: 72.0, width: 1100.0, height: 0.0 };
/// The limits of the frame's height, within which it is in true proportion.
const HEIGHTS: [f64; 2] = [260.0, 560.0];
/// Profiles along the line.
const STATIONS: usize = 1100;
/// Pixels between arrows.
const ARROW_SPACING: [f64; 2] = [34.0, 20.0];

/// The air over one place.
struct Profile {
    ground: f64,
    /// From the ground up: z, the wind along the line, w and the speed.
    rows: Vec<[f64; 4]>,
}

impl Profile {
    fn new(columns: &Columns, place: [f64; 2], course: [f64; 2]) -> Self {
        let around = Bilinear::new(columns.points, place);
        let row = |layer: usize| {
            let of = |values: &Vec<f64>| around.of(|column| values[layer * columns.count() + column]);
            let [u, v, speed] = columns.wind.each_ref().map(of);
            let z = around.of(|column| columns.floor(column, layer) + columns.floor(column, layer + 1)) / 2.0;
            [z, u * course[0] + v * course[1], columns.w.as_ref().map_or(0.0, of), speed]
        };
        Self { ground: around.of(|column| columns.floor(column, 0)), rows: (0..columns.layers).map(row).collect() }
    }

    /// None under the ground.
    fn at(&self, z: f64) -> Option<[f64; 4]> {
        let above = self.rows.partition_point(|row| row[0] < z);
        let [low, high] = [above.saturating_sub(1), above.min(self.rows.len() - 1)].map(|row| self.rows[row]);
        let share = if high[0] > low[0] { (z - low[0]) / (high[0] - low[0]) } else { 0.0 };
        (z >= self.ground).then(|| std::array::from_fn(|part| low[part] + share * (high[part] - low[part])))
    }
}

/// Over terrain it reaches three times the relief above the lowest ground, or more if the line is long.
pub fn draw_section(columns: &Columns, [from, to]: [[f64; 2]; 2], [what, when]: [&str; 2]) -> Drawn<Canvas> {
    let length = (to[0] - from[0]).hypot(to[1] - from[1]);
    let course = [0, 1].map(|axis| (to[axis] - from[axis]) / length);
    let place =
        |station: usize| [0, 1].map(|i| from[i] + course[i] * length * (station as f64 + 0.5) / STATIONS as f64);
    let profiles = Vec::from_iter((0..STATIONS).map(|station| Profile::new(columns, place(station), course)));
    let [lowest, highest] = range(profiles.iter().map(|profile| profile.ground));
    let lid = columns.floor(0, columns.layers);
    let top =
        if highest - lowest > 0.01 { lid.min(lowest + (3.0 * (highest - lowest)).max(length / 10.0)) } else { lid };
    let bottom = lowest - 0.03 * (top - lowest);
    let true_height = FRAME.width * (top - bottom) / length;
    let frame = Frame { height: true_height.clamp(HEIGHTS[0], HEIGHTS[1]).round(), ..FRAME };
    let stretch = frame.height / true_height;
    let shown = profiles
        .iter()
        .flat_map(|profile| profile.rows.iter().copied().filter(|row| row[0] < top).chain(profile.at(top)));
    let colours = Colours::of_speed(range(shown.map(|row| row[3])));
    let air = |a: f64, b: f64| profiles[(a * STATIONS as f64) as usize].at(bottom + b * (top - bottom));

    let mut canvas = Canvas::new(frame.left + frame.width + 130.0, frame.top + frame.height + 62.0)?;
    canvas.paint(frame, |a, b| air(a, b).map_or(GROUND, |row| colours.of(row[3])));
    let [count, rows] = [frame.width / ARROW_SPACING[0], frame.height / ARROW_SPACING[1]].map(|count| count as usize);
    for (column, row) in (0..count).flat_map(|column| (0..rows).map(move |row| (column, row))) {
        let (a, b) = ((column as f64 + 0.5) / count as f64, (row as f64 + 0.5) / rows as f64);
        if let Some([_, along, w, _]) = air(a, b) {
            canvas.arrow(
                frame.at(a, b),
                [along, -w * stretch].map(|part| part * ARROW_SPACING[0] / colours.most()),
                INK,
            );
        }
    }
    canvas.heading(&format!("{what} in a section, {when}"), [frame.left, 26.0])?;
    let mut note = format!("from ({:.0}, {:.0}) to ({:.0}, {:.0})", from[0], from[1], to[0], to[1]);
    if (stretch - 1.0).abs() > 0.02 {
        note += &format!("  ·  z and w scaled {} times", rounded(stretch, 2));
    }
    canvas.text(&note, [frame.left, frame.top - 14.0], HPos::Left, SMALL, FAINT)?;
    canvas.outline(frame);
    canvas.bottom_axis(frame, &Axis::length("distance", [0.0, length], length >= 3000.0))?;
    canvas.side_axis(frame, &Axis::length("z", [bottom, top], top >= 1e4), false)?;
    colours.draw_bar(&mut canvas, Frame { left: frame.left + frame.width + 28.0, width: 18.0, ..frame })?;
    Ok(canvas)
}
