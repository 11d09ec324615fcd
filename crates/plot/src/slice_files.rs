//! Pictures of the slices that a run has written: each field at the end, and an animation.

use std::path::Path;

use gea_input::Result;
use gea_io::{Field, Numbered, SliceFile};

use super::axis::{range, rounded, spread};
use super::canvas::{Canvas, Drawn};
use super::colours::Colours;
use super::slice::Slice;
use super::wind::{Plan, draw_map};
use super::{Album, Wishes, field, labels};

const MOST_FRAMES: usize = 61;

impl Album {
    pub(super) fn add_slices(&self, run: &Path, wishes: &Wishes) -> Result<()> {
        for name in Numbered::slices(run)? {
            let steps = Numbered::Slice(&name).steps(run)?;
            let read = |index: usize| SliceFile::read(&run.join(Numbered::Slice(&name).name(steps[index])));
            let Some(latest) = steps.len().checked_sub(1).map(read).transpose()? else { continue };
            let Some(shape) = shape(&latest) else { continue };
            let shape = [shape];
            for (field, values) in &latest.fields {
                let canvas = field::draw(field, &labels::when(latest.time, None), values, &shape, None);
                self.add(&format!("slice_{name}_{}", field.name), canvas)?;
            }
            // A restart may have moved the slice, or changed its fields.
            let is_alike = |slice: &SliceFile| {
                let has = |(field, _): &(Field, _)| slice.values(&field.name).is_some();
                slice.place == latest.place && slice.axes == latest.axes && latest.fields.iter().all(has)
            };
            let mut frames: Vec<SliceFile> =
                spread(steps.len(), MOST_FRAMES).into_iter().map(read).collect::<Result<_>>()?;
            frames.retain(is_alike);
            let named = |name: &str| latest.fields.iter().map(|(field, _)| field).find(|field| field.name == name);
            match (wishes.field.as_deref().and_then(named), Plan::of_slice(&latest)) {
                (None, Some(_)) => self.animate_wind(&format!("slice_{name}_wind"), &frames)?,
                (asked, _) => {
                    let field =
                        asked.or(super::LEADING_FIELDS.into_iter().find_map(named)).unwrap_or(&latest.fields[0].0);
                    let values = Vec::from_iter(frames.iter().filter_map(|frame| frame.values(&field.name)));
                    let scale = range(values.iter().flat_map(|values| field::shown_range(values, &shape)));
                    self.animate(&format!("slice_{name}_{}", field.name), frames.len(), |index| {
                        field::draw(field, &labels::when(frames[index].time, None), values[index], &shape, Some(scale))
                    })?;
                }
            }
        }
        Ok(())
    }

    fn animate_wind(&self, name: &str, frames: &[SliceFile]) -> Result<()> {
        let plans = Vec::from_iter(frames.iter().filter_map(Plan::of_slice));
        let colours = Colours::of_speed(range(plans.iter().flat_map(Plan::speeds)));
        let draw = |index: usize| -> Drawn<Canvas> {
            draw_map(&plans[index], ["Wind", &labels::when(frames[index].time, None)], &colours, &[])
        };
        self.add(name, draw(plans.len() - 1))?;
        self.animate(name, plans.len(), draw)
    }
}

/// The cells around the points of a slice. None for a slice that is a line.
fn shape(file: &SliceFile) -> Option<Slice> {
    let [(vertical, rows), (horizontal, columns)] = &file.axes[..] else { return None };
    let place = match file.place {
        ("height", height) => format!("{} m above the ground", rounded(height, 5)),
        (name, value) => format!("{name} = {} m", rounded(value, 7)),
    };
    let (across, count) = (edges(columns)?, columns.len());
    let exists = |point: usize| !file.fields[0].1[point].is_nan();
    let Some((z, ground)) = file.z.as_ref().zip(file.ground.as_ref()) else {
        let up = edges(rows)?;
        return Some(Slice::rows(([horizontal, vertical], place), (&across, rows.len()), |_, row| up[row], exists));
    };
    // Each centre is halfway between its cell's floor and the next.
    let mut floors = ground.clone();
    z.iter().enumerate().for_each(|(point, z)| floors.push(2.0 * z - floors[point]));
    let corner = |edge: usize, row: usize| {
        (floors[row * count + edge.saturating_sub(1)] + floors[row * count + edge.min(count - 1)]) / 2.0
    };
    Some(Slice::rows(([horizontal, "z"], place), (&across, rows.len()), corner, exists))
}

/// Halfway between the centres, and as far beyond the ends.
fn edges(centres: &[f64]) -> Option<Vec<f64>> {
    let (&[first, second], &[before, last]) = (centres.first_chunk()?, centres.last_chunk()?);
    let between = centres.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0);
    Some([1.5 * first - 0.5 * second].into_iter().chain(between).chain([1.5 * last - 0.5 * before]).collect())
}
