//! Which pictures of the wind a run gets.

use gea_input::{Error, Result};
use gea_io::Snapshot;

use super::axis::rounded;
use super::colours::Colours;
use super::wind::{Columns, draw_map, draw_section};
use super::{Album, Wishes, labels};

/// Of a standard mast (m).
const USUAL_HEIGHT: f64 = 10.0;

impl Album {
    /// The maps, their GeoTIFFs and the sections of a snapshot or a mean: over terrain, or else if they are asked for.
    /// Returns whether the file has what they need.
    pub(super) fn add_wind(&self, snapshot: &Snapshot, wishes: &Wishes) -> Result<bool> {
        let is_asked = !wishes.heights.is_empty() || !wishes.sections.is_empty();
        if !is_asked && !snapshot.has_terrain() {
            return Ok(false);
        }
        let Some(columns) = Columns::read(snapshot, &self.geometry)? else { return Ok(false) };
        let (name, what) = if snapshot.since().is_some() { ("mean_wind", "Mean wind") } else { ("wind", "Wind") };
        let title = [what, &labels::when(snapshot.time(), snapshot.since())];
        let (heights, lines) = (heights(&columns, &wishes.heights)?, lines(&columns, &wishes.sections)?);
        for (number, &line) in (1..).zip(&lines) {
            let suffix = if lines.len() > 1 { format!("_{number}") } else { String::new() };
            self.add(&format!("{name}_section{suffix}"), draw_section(&columns, line, title))?;
        }
        for height in heights {
            let (plan, name) = (columns.plan(height), format!("{name}_{height}m"));
            self.save(&name, "tif", |path| Ok(std::fs::write(path, plan.geotiff()?)?))?;
            self.add(&name, draw_map(&plan, title, &Colours::of_speed(plan.speeds()), &lines))?;
        }
        Ok(true)
    }
}

/// By default the usual height, or else the lowest that the mesh resolves.
fn heights(columns: &Columns, asked: &[f64]) -> Result<Vec<f64>> {
    let [lowest, highest] = columns.heights();
    if asked.is_empty() {
        return Ok(vec![if (lowest..=highest).contains(&USUAL_HEIGHT) { USUAL_HEIGHT } else { rounded_up(lowest) }]);
    }
    match asked.iter().find(|&height| !(0.999 * lowest..=1.001 * highest).contains(height)) {
        Some(height) => Err(Error::Input(format!(
            "--height {height}: the cell centres lie from {} to {} m above the ground; choose a height between those",
            rounded_up(lowest),
            rounded(highest, 4)
        ))),
        None => Ok(asked.to_vec()),
    }
}

/// To two digits.
fn rounded_up(length: f64) -> f64 {
    let unit = 10f64.powf(length.log10().floor() - 1.0);
    format!("{:.1e}", (length / unit - 1e-6).ceil() * unit).parse().unwrap_or(length)
}

fn lines(columns: &Columns, asked: &[[[f64; 2]; 2]]) -> Result<Vec<[[f64; 2]; 2]>> {
    let [[west, east], [south, north]] = columns.extent();
    let slack = 1e-4 * (east - west).max(north - south);
    let is_inside =
        |&[x, y]: &[f64; 2]| (west - slack..=east + slack).contains(&x) && (south - slack..=north + slack).contains(&y);
    match asked.as_flattened().iter().find(|place| !is_inside(place)) {
        Some([x, y]) => Err(Error::Input(format!(
            "--section: ({x}, {y}) is outside the mesh, which has x from {west:.0} to {east:.0} and y from {south:.0} to {north:.0}"
        ))),
        None if asked.is_empty() => Ok(vec![columns.downwind_line()]),
        None => Ok(asked.to_vec()),
    }
}
