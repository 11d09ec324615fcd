//! The picture of a field: its slices in true proportion, beside a colour bar.

use gea_io::Field;
use plotters::style::text_anchor::HPos;

use super::axis::{Axis, range, round_step, rounded};
use super::canvas::{Canvas, Colour, Drawn, FAINT, Frame, SMALL};
use super::labels;
use super::slice::Slice;

/// The most that a slice may measure, in pixels.
const ROOM: [f64; 2] = [1100.0, 620.0];
/// Sides further from equal than this are stretched, and the picture says so.
const THINNEST: f64 = 8.0;
/// Odd, so that zero has a colour of its own in a diverging map.
const LEVELS: usize = 101;
const GROUND: Colour = [150, 140, 128];
const LEFT: f64 = 84.0;
const RIGHT: f64 = 146.0;
const ABOVE: f64 = 26.0;
const BELOW: f64 = 62.0;
const HEADING: f64 = 46.0;

/// What each value looks like.
struct Colours {
    axis: Axis,
    levels: Vec<Colour>,
}

impl Colours {
    /// Diverging about zero for a signed field. A wind of one sign gets a sequential map, which shows more of it.
    fn new(field: &Field, [low, high]: [f64; 2]) -> Self {
        let size = low.abs().max(high.abs());
        let signed = matches!(field.name.as_str(), "w" | "theta_perturbation") || size == 0.0;
        let diverging = signed || (low < -1e-6 * size && high > -0.25 * size);
        let colour = |level: usize| match diverging {
            true => colorous::RED_BLUE.eval_rational(LEVELS - 1 - level, LEVELS).into_array(),
            false => colorous::VIRIDIS.eval_rational(level, LEVELS).into_array(),
        };
        let ends = if diverging { [-size, size] } else { [low, high] };
        let axis = Axis::new(labels::symbol(&field.name), &labels::units(&field.units), ends);
        Self { axis, levels: (0..LEVELS).map(colour).collect() }
    }

    fn of(&self, value: f64) -> Colour {
        let level = ((self.axis.fraction(value) * LEVELS as f64) as usize).min(LEVELS - 1);
        if value.is_finite() { self.levels[level] } else { [0; 3] }
    }

    fn draw_bar(&self, canvas: &mut Canvas, bar: Frame) -> Drawn {
        canvas.reserve(&self.levels);
        for (level, &colour) in self.levels.iter().enumerate() {
            let [low, high] = [level, level + 1].map(|edge| edge as f64 / LEVELS as f64);
            canvas.fill(&[bar.at(0.0, low), bar.at(1.0, low), bar.at(1.0, high), bar.at(0.0, high)], colour);
        }
        canvas.outline(bar);
        canvas.side_axis(bar, &self.axis, true)
    }
}

/// Draws the slices one above another. All have x across, at one scale.
pub fn draw(field: &Field, time: f64, values: &[f64], slices: &[Slice]) -> Drawn<Canvas> {
    let stretches: Vec<f64> = slices.iter().map(|slice| stretch(slice.aspect())).collect();
    let shapes = || slices.iter().zip(&stretches).map(|(slice, stretch)| slice.aspect() / stretch);
    let width = shapes().map(|shape| ROOM[1] * shape).fold(ROOM[0], f64::min).round();
    let mut bottom = HEADING;
    let frame = |shape: f64| {
        let frame = Frame { left: LEFT, top: bottom + ABOVE, width, height: (width / shape).round().max(2.0) };
        bottom = frame.top + frame.height + BELOW;
        frame
    };
    let frames: Vec<Frame> = shapes().map(frame).collect();
    let mut canvas = Canvas::new((LEFT + width + RIGHT).max(700.0), bottom)?;
    canvas.heading(&heading(field, time), [LEFT, 26.0])?;
    let shown = slices.iter().flat_map(|slice| slice.cells()).map(|(cell, _)| values[cell]);
    let [low, high] = range(shown);
    let colours = Colours::new(field, [low, high]);
    for (index, (slice, &frame)) in slices.iter().zip(&frames).enumerate() {
        draw_slice(&mut canvas, frame, slice, |cell| colours.of(values[cell]))?;
        let extremes = format!("from {} to {} {}", rounded(low, 4), rounded(high, 4), labels::units(&field.units));
        let notes = [(index == 0).then_some(extremes), slice.place.clone(), stretch_note(slice, stretches[index])];
        let note = notes.into_iter().flatten().collect::<Vec<_>>().join("  ·  ");
        canvas.text(&note, [LEFT, frame.top - 14.0], HPos::Left, SMALL, FAINT)?;
    }
    let top = HEADING + ABOVE;
    colours
        .draw_bar(&mut canvas, Frame { left: LEFT + width + 28.0, top, width: 18.0, height: bottom - BELOW - top })?;
    Ok(canvas)
}

fn draw_slice(canvas: &mut Canvas, frame: Frame, slice: &Slice, colour: impl Fn(usize) -> Colour) -> Drawn {
    let long = slice.extent.iter().any(|[low, high]| high - low >= 3000.0);
    let [across, up] = [0, 1].map(|axis| Axis::length(slice.axes[axis], slice.extent[axis], long));
    canvas.fill(&frame.corners(), GROUND);
    let mut pixels = Vec::new();
    for (cell, corners) in slice.cells() {
        pixels.clear();
        pixels.extend(corners.iter().map(|&[a, b]| frame.at(across.fraction(a), up.fraction(b))));
        canvas.fill(&pixels, colour(cell));
    }
    canvas.outline(frame);
    canvas.bottom_axis(frame, &across)?;
    canvas.side_axis(frame, &up, false)
}

fn heading(field: &Field, time: f64) -> String {
    let mut letters = field.description.chars();
    let capitalised: String = letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
    format!("{capitalised}, {}, at {} s", labels::symbol(&field.name), rounded(time, 7))
}

/// The round factor by which the upright axis is stretched, given the width over the height.
fn stretch(aspect: f64) -> f64 {
    match aspect {
        _ if aspect > THINNEST => round_step(aspect / THINNEST),
        _ if aspect < 1.0 / THINNEST => 1.0 / round_step(1.0 / (aspect * THINNEST)),
        _ => 1.0,
    }
}

fn stretch_note(slice: &Slice, stretch: f64) -> Option<String> {
    let (axis, factor) = if stretch > 1.0 { (slice.axes[1], stretch) } else { (slice.axes[0], 1.0 / stretch) };
    (stretch != 1.0).then(|| format!("{axis} exaggerated {} times", rounded(factor, 3)))
}
