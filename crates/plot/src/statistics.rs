//! Pictures of `statistics.nc`: profiles, series and time-height sections.

use gea_io::{Records, Statistic};

use super::axis::{Axis, range, rounded, spread};
use super::canvas::{Canvas, Drawn, Frame};
use super::colours::Colours;
use super::graph::{COLOURS, Curve, Graph, Sheet};
use super::labels;
use super::tables::{curve, faded};

/// The profiles that are drawn, of those that the file has. A name that ends in `_flux` is the sum of both its parts.
const PROFILES: [&str; 16] = [
    "theta",
    "u",
    "v",
    "theta_flux",
    "u_variance",
    "w_variance",
    "w_third_moment",
    "theta_variance",
    "u_flux",
    "v_flux",
    "theta_l",
    "theta_l_flux",
    "qt",
    "qt_flux",
    "qc",
    "cloud_fraction",
];
/// Those that are also drawn against time and height.
const SECTIONS: [&str; 7] = ["theta", "u", "w_variance", "theta_flux", "qt", "qc", "cloud_fraction"];
/// Each graph's title and its series, with their labels.
const SERIES: [(&str, &[(&str, &str)]); 10] = [
    ("u*", &[("friction_velocity", "")]),
    ("ground's heat flux", &[("surface_heat_flux", "")]),
    ("depth", &[("boundary_layer_depth_stress", "by the stress"), ("boundary_layer_depth_gradient", "by ∂θ/∂z")]),
    ("Obukhov length", &[("obukhov_length", "")]),
    ("cloud cover", &[("cloud_cover", "")]),
    ("water path", &[("liquid_water_path", "cloud"), ("rain_water_path", "rain")]),
    ("cloud", &[("cloud_base", "base"), ("cloud_top", "top")]),
    ("ground's vapour flux", &[("surface_moisture_flux", "")]),
    ("rain", &[("rain", "")]),
    ("rate of rain", &[("rain_rate", "")]),
];
const MOST_CURVES: usize = 5;

fn profile(records: &Records, name: &str) -> Option<Statistic> {
    let stored = |name: &str| records.get(name).filter(|statistic| statistic.is_profile);
    let Some(carried) = name.strip_suffix("_flux") else { return stored(name).cloned() };
    let mut total = stored(&format!("{name}_resolved"))?.clone();
    total.values.iter_mut().zip(&stored(&format!("{name}_subgrid"))?.values).for_each(|(sum, part)| *sum += part);
    total.field.name = format!("flux of {}", labels::symbol(carried));
    total.field.description = format!("resolved and subgrid {}", total.field.name);
    Some(total)
}

/// For the axis of a graph.
fn short_name(name: &str) -> String {
    match name.strip_suffix("_variance") {
        Some(field) => format!("variance of {}", labels::symbol(field)),
        None if labels::symbol(name).is_ascii() => name.replace('_', " "),
        None => labels::symbol(name).into(),
    }
}

fn height_axis(extent: [f64; 2]) -> Axis {
    Axis::length("z", extent, extent[1] - extent[0] >= 3000.0)
}

fn time_axis(records: &Records) -> Axis {
    Axis::time(range(records.windows.iter().flatten().copied()))
}

/// The profiles of a few windows.
pub fn profiles(records: &Records) -> Sheet {
    let (shown, levels) = (spread(records.windows.len(), MOST_CURVES), &records.levels);
    let graph = |Statistic { field, values, .. }: Statistic| {
        let window = |(age, &record): (usize, &usize)| {
            let label = format!("{} s", rounded(records.windows[record][1], 7));
            curve(&label, faded(age, shown.len()), levels, &values[record * levels.len()..])
        };
        let curves = (0..shown.len()).rev().zip(&shown).map(window).collect();
        Graph { name: short_name(&field.name), units: labels::units(&field.units), curves }
    };
    Sheet {
        heading: "Horizontal means, averaged over the windows that end at these times".into(),
        variable: height_axis(range(levels.iter().copied())),
        upright: true,
        graphs: PROFILES.iter().filter_map(|name| profile(records, name)).map(graph).collect(),
    }
}

/// The series that are ever anything but zero; none if no series is.
pub fn series(records: &Records) -> Option<Sheet> {
    let says_something = |it: &&Statistic| !it.is_profile && it.values.iter().any(|&value| value.abs() > 0.0);
    let graph = |&(title, members): &(&str, &[(&str, &str)])| {
        let found = |(&(name, label), colour)| Some((records.get(name).filter(says_something)?, label, colour));
        let found = Vec::from_iter(members.iter().zip(COLOURS).filter_map(found));
        let line = |&(statistic, label, colour): &(&Statistic, &str, _)| -> Curve {
            // Rain is the sum by a window's end, and the rest are its means.
            let time =
                |&[start, end]: &[f64; 2]| if statistic.field.name == "rain" { end } else { 0.5 * (start + end) };
            curve(label, colour, &Vec::from_iter(records.windows.iter().map(time)), &statistic.values)
        };
        let units = labels::units(&found.first()?.0.field.units);
        Some(Graph { name: title.into(), units, curves: found.iter().map(line).collect() })
    };
    let graphs = Vec::from_iter(SERIES.iter().filter_map(graph));
    let heading = "Means over each window".into();
    (!graphs.is_empty()).then(|| Sheet { heading, variable: time_axis(records), upright: false, graphs })
}

/// Each with the name of its statistic.
pub fn sections(records: &Records) -> impl Iterator<Item = (&'static str, Drawn<Canvas>)> {
    SECTIONS.into_iter().filter_map(|name| Some((name, section(records, &profile(records, name)?))))
}

fn section(records: &Records, Statistic { field, values, .. }: &Statistic) -> Drawn<Canvas> {
    let frame = Frame { left: 84.0, top: 56.0, width: 900.0, height: 420.0 };
    let mut canvas = Canvas::new(frame.left + frame.width + 156.0, frame.top + frame.height + 62.0)?;
    canvas.heading(&labels::capitalised(&field.description), [frame.left, 26.0])?;
    let edges = edges(records);
    let (time, height) = (time_axis(records), height_axis(range(edges.iter().copied())));
    let named = gea_io::Field { name: short_name(&field.name), ..field.clone() };
    let colours = Colours::of_field(&named, range(values.iter().copied()));
    for (window, profile) in records.windows.iter().zip(values.chunks(records.levels.len())) {
        let [start, end] = window.map(|bound| time.fraction(bound));
        for (edges, &value) in edges.windows(2).zip(profile).filter(|(_, value)| value.is_finite()) {
            let [low, high] = [edges[0], edges[1]].map(|edge| height.fraction(edge));
            let corners = [[start, low], [end, low], [end, high], [start, high]];
            canvas.fill(&corners.map(|[across, up]| frame.at(across, up)), colours.of(value));
        }
    }
    canvas.outline(frame);
    canvas.bottom_axis(frame, &time)?;
    canvas.side_axis(frame, &height, false)?;
    colours.draw_bar(&mut canvas, Frame { left: frame.left + frame.width + 28.0, width: 18.0, ..frame })?;
    Ok(canvas)
}

/// Of the layers: the ground, halfway between their middles, and as far again above the last.
fn edges(records: &Records) -> Vec<f64> {
    let levels = &records.levels;
    let ground = levels.first().zip(records.heights.first()).map(|(z, height)| z - height.abs());
    let mut edges = Vec::from_iter(ground.into_iter().chain(levels.windows(2).map(|pair| 0.5 * (pair[0] + pair[1]))));
    edges.extend(levels.last().zip(edges.last()).map(|(middle, edge)| 2.0 * middle - edge));
    edges
}
