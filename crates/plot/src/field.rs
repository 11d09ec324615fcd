//! The picture of a field: its slices in true proportion, beside a colour bar.

use gea_io::Field;
use plotters::style::text_anchor::HPos;

use super::axis::{Axis, range, round_step, rounded};
use super::canvas::{Canvas, Colour, Drawn, FAINT, Frame, SMALL};
use super::colours::Colours;
use super::labels;
use super::slice::Slice;

/// The most that a slice may measure, in pixels.
const ROOM: [f64; 2] = [1100.0, 620.0];
/// Sides further from equal than this are stretched, and the picture says so.
const THINNEST: f64 = 8.0;
pub const GROUND: Colour = [150, 140, 128];
const LEFT: f64 = 84.0;
const RIGHT: f64 = 146.0;
const ABOVE: f64 = 26.0;
const BELOW: f64 = 62.0;
const HEADING: f64 = 46.0;

/// The least and the greatest of the `values` that the slices show.
pub fn shown_range(values: &[f64], slices: &[Slice]) -> [f64; 2] {
    range(slices.iter().flat_map(|slice| slice.cells()).map(|(cell, _)| values[cell]))
}

/// `when` follows the field's name. The colours span `scale`, or else this picture's own values.
pub fn draw(field: &Field, when: &str, values: &[f64], slices: &[Slice], scale: Option<[f64; 2]>) -> Drawn<Canvas> {
    let [low, high] = shown_range(values, slices);
    let colours = Colours::of_field(field, scale.unwrap_or([low, high]));
    let extremes = format!("from {} to {} {}", rounded(low, 4), rounded(high, 4), labels::units(&field.units));
    let heading = format!("{}, {when}", labels::title(field));
    draw_slices([&heading, &extremes], slices, &[&colours], |cell| colours.of(values[cell]))
}

/// Draws the slices one above another, beside a bar for each of `scales`. All have x across, at one scale.
pub fn draw_slices(
    [heading, remark]: [&str; 2],
    slices: &[Slice],
    scales: &[&Colours],
    colour: impl Fn(usize) -> Colour,
) -> Drawn<Canvas> {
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
    let mut canvas = Canvas::new((LEFT + width + RIGHT * scales.len() as f64).max(700.0), bottom)?;
    canvas.heading(heading, [LEFT, 26.0])?;
    for (index, (slice, &frame)) in slices.iter().zip(&frames).enumerate() {
        draw_slice(&mut canvas, frame, slice, &colour)?;
        let notes = [(index == 0).then(|| remark.into()), slice.place.clone(), stretch_note(slice, stretches[index])];
        let note = notes.into_iter().flatten().collect::<Vec<_>>().join("  ·  ");
        canvas.text(&note, [LEFT, frame.top - 14.0], HPos::Left, SMALL, FAINT)?;
    }
    let top = HEADING + ABOVE;
    for (index, scale) in scales.iter().enumerate() {
        let left = LEFT + width + 28.0 + RIGHT * index as f64;
        scale.draw_bar(&mut canvas, Frame { left, top, width: 18.0, height: bottom - BELOW - top })?;
    }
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
