//! The map: the wind's speed in colours and its direction in arrows, over shaded relief and contours of the ground.

use gea_geo::Points;
use plotters::style::text_anchor::HPos;

use super::{Bilinear, Plan, extent};
use crate::axis::{Axis, range, round_step, rounded};
use crate::canvas::{Canvas, Colour, Drawn, FAINT, Frame, INK, SMALL};
use crate::colours::{Colours, mix};

/// The most that the map may measure, in pixels.
const ROOM: [f64; 2] = [1000.0, 720.0];
const LEFT: f64 = 100.0;
const TOP: f64 = 72.0;
/// Pixels between arrows.
const ARROW_SPACING: f64 = 30.0;
/// Each colour has so many, which with the text's greys must fit a palette of 256.
const SHADES: usize = 11;
/// The direction of the light: from the north-west, 45° up.
const SUN: [f64; 3] = [-0.5, 0.5, std::f64::consts::FRAC_1_SQRT_2];
const CONTOUR: Colour = [96, 80, 64];

/// `what` is the wind or its mean, and `when` its time. The `lines` are those of sections.
pub fn draw_map(plan: &Plan, [what, when]: [&str; 2], colours: &Colours, lines: &[[[f64; 2]; 2]]) -> Drawn<Canvas> {
    let sides = extent(plan.points);
    let size = sides.map(|[low, high]| high - low);
    let scale = (ROOM[0] / size[0]).min(ROOM[1] / size[1]);
    let [width, height] = size.map(|length| (length * scale).round().max(60.0));
    let frame = Frame { left: LEFT, top: TOP, width, height };
    let mut canvas = Canvas::new((LEFT + width + 130.0).max(760.0), TOP + height + 62.0)?;
    let is_long = size[0].max(size[1]) >= 3000.0 || sides.as_flattened().iter().any(|side| side.abs() >= 1e5);
    let names = if plan.system.is_some() { ["easting", "northing"] } else { ["x", "y"] };
    let [across, up] = [0, 1].map(|axis| Axis::length(names[axis], sides[axis], is_long));
    let place = |a: f64, b: f64| [sides[0][0] + a * size[0], sides[1][0] + b * size[1]];
    let pixel = |[x, y]: [f64; 2]| frame.at(across.fraction(x), up.fraction(y));

    let shaded =
        Vec::from_iter(colours.levels().iter().flat_map(|&colour| (0..SHADES).map(move |it| shade(colour, it))));
    let light = illumination(plan.points, &plan.ground);
    canvas.reserve(&[&shaded[..], &[INK, CONTOUR]].concat());
    canvas.paint(frame, |a, b| {
        let around = Bilinear::new(plan.points, place(a, b));
        let shade = ((around.of(|point| light[point]) * SHADES as f64) as usize).min(SHADES - 1);
        shaded[colours.level(around.of(|point| plan.wind[2][point])) * SHADES + shade]
    });
    let [lowest, highest] = range(plan.ground.iter().copied());
    let interval = (highest - lowest > 0.01).then(|| round_step((highest - lowest) / 12.0));
    for ends in interval.into_iter().flat_map(|interval| contours(plan.points, &plan.ground, interval)) {
        canvas.stroke(&ends.map(pixel), CONTOUR, 0.6);
    }
    let [columns, rows] = [width, height].map(|length| (length / ARROW_SPACING).round() as usize);
    for (column, row) in (0..columns).flat_map(|column| (0..rows).map(move |row| (column, row))) {
        let (a, b) = ((column as f64 + 0.5) / columns as f64, (row as f64 + 0.5) / rows as f64);
        let around = Bilinear::new(plan.points, place(a, b));
        let [u, v] = [0, 1].map(|axis| around.of(|point| plan.wind[axis][point]) * ARROW_SPACING / colours.most());
        canvas.arrow(frame.at(a, b), [u, -v], INK);
    }
    for line in lines {
        canvas.stroke(&line.map(pixel), [255; 3], 1.5);
    }

    canvas.heading(&format!("{what} {} m above the ground, {when}", rounded(plan.height, 4)), [LEFT, 26.0])?;
    let [least, most] = plan.speeds().map(|speed| rounded(speed, 3));
    let notes = [
        Some(format!("{least} to {most} m s⁻¹")),
        interval
            .map(|interval| format!("ground {lowest:.0} to {highest:.0} m, contours every {} m", rounded(interval, 3))),
        plan.system.as_ref().map(|system| system.name().to_owned()),
    ];
    let note = Vec::from_iter(notes.into_iter().flatten()).join("  ·  ");
    canvas.text(&note, [LEFT, TOP - 14.0], HPos::Left, SMALL, FAINT)?;
    canvas.outline(frame);
    canvas.bottom_axis(frame, &across)?;
    canvas.side_axis(frame, &up, false)?;
    colours.draw_bar(&mut canvas, Frame { left: LEFT + width + 28.0, width: 18.0, ..frame })?;
    Ok(canvas)
}

/// Level ground has this shade, which is the colour itself.
const LEVEL: usize = 7;

fn shade(colour: Colour, shade: usize) -> Colour {
    match shade.checked_sub(LEVEL) {
        Some(lighter) => mix(colour, [255; 3], 0.09 * lighter as f64),
        None => mix(colour, [0; 3], 0.065 * (LEVEL - shade) as f64),
    }
}

/// How the sun lights each point, from 0 to 1. Gentle ground is steepened, so that it shows.
fn illumination(Points { spacing, counts, .. }: Points, ground: &[f64]) -> Vec<f64> {
    let slope = |point: usize, axis: usize| {
        let (at, stride) = [(point % counts[0], 1), (point / counts[0], counts[0])][axis];
        let (back, ahead) = (at.min(1), usize::from(at + 1 < counts[axis]));
        (ground[point + ahead * stride] - ground[point - back * stride])
            / ((back + ahead).max(1) as f64 * spacing[axis])
    };
    let slopes = Vec::from_iter((0..ground.len()).map(|point| [slope(point, 0), slope(point, 1)]));
    let steepening = (0.8 / range(slopes.iter().map(|[east, north]| east.hypot(*north)))[1]).clamp(1.0, 20.0);
    let light = |slope: [f64; 2]| {
        let [east, north] = slope.map(|slope| steepening * slope);
        let cosine = (SUN[2] - SUN[0] * east - SUN[1] * north) / (1.0 + east * east + north * north).sqrt();
        ((LEVEL as f64 + 0.5) / SHADES as f64 + 1.2 * (cosine - SUN[2])).clamp(0.0, 1.0)
    };
    slopes.into_iter().map(light).collect()
}

/// The segments of the contours at the multiples of `interval`, by marching squares.
fn contours(points: Points, values: &[f64], interval: f64) -> Vec<[[f64; 2]; 2]> {
    let (places, [columns, rows]) = (Vec::from_iter(points.all()), points.counts);
    let mut segments = Vec::new();
    for first in (0..columns * (rows - 1)).filter(|point| point % columns + 1 < columns) {
        let corners = [first, first + 1, first + columns + 1, first + columns];
        let [low, high] =
            range(corners.iter().map(|&corner| values[corner])).map(|value| (value / interval).floor() as i64);
        for level in (low + 1..=high).map(|multiple| multiple as f64 * interval) {
            let edges = (0..4).map(|edge| (corners[edge], corners[(edge + 1) % 4]));
            let crossed = edges.filter(|&(a, b)| (values[a] < level) != (values[b] < level));
            let crossings = Vec::from_iter(crossed.map(|(a, b)| {
                let share = (level - values[a]) / (values[b] - values[a]);
                [0, 1].map(|axis| places[a][axis] + share * (places[b][axis] - places[a][axis]))
            }));
            segments.extend(crossings.as_chunks::<2>().0);
        }
    }
    segments
}
