//! Writes one record from all ranks.

use std::path::Path;

use gea_input::Result;
use gea_mesh::{Description, Domain, Fields};
use gea_parallel::World;
use hdf5_metno::{Dataset, Extent, File, Location};

use super::grid::{Axis, Grid};
use crate::attribute::{attach_scales, bare_axis, describe, set_number, set_text};
use crate::collective::{store, write_file};
use crate::format::{FORMAT_VERSION, Format, PROGRAM};
use crate::slab::Slabs;
use crate::snapshot::FORMAT;
use crate::style::{GRID_MAPPING, Style};

pub const MEAN: Format = Format { kind: "mean", version: FORMAT_VERSION };
pub const SLICE: Format = Format { kind: "slice", version: FORMAT_VERSION };

/// What these files may hold beside the fields and the names of the released layout.
pub const CF_NAMES: [&str; 8] =
    [GRID_MAPPING, "ground", "height", "bounds", "time_bounds", "x_bounds", "y_bounds", "z_bounds"];

/// When the values hold.
#[derive(Clone, Copy)]
pub struct Record {
    pub time: f64,
    pub step: u64,
    /// For a mean, the start of its window, which ends at `time`.
    pub since: Option<f64>,
}

/// Writes `fields` in every cell: a snapshot, or a mean. Collective, and so is its failure.
pub fn write_cells(path: &Path, domain: &Domain, fields: &dyn Fields, record: Record, style: &Style) -> Result<()> {
    let (mesh, format) = (fields.mesh(), if record.since.is_some() { MEAN } else { FORMAT });
    let slabs = Slabs::new(mesh, domain.cells());
    let grid = &Grid::of_cells(domain, mesh, &slabs);
    let outline = Outline { format, grid, fields: fields.descriptions(), record, style };
    outline.write(path, mesh.world(), |name| slabs.collect(fields.values(name).expect("the field is described")))
}

/// Writes `fields` on a `grid`, given this rank's `slab` of each. Collective, and so is its failure.
pub fn write_slice(
    path: &Path,
    world: &World,
    (grid, fields): (&Grid, &[Description]),
    record: Record,
    style: &Style,
    slab: impl Fn(&str) -> Vec<f64>,
) -> Result<()> {
    Outline { format: SLICE, grid, fields, record, style }.write(path, world, slab)
}

struct Outline<'a> {
    format: Format,
    grid: &'a Grid<'a>,
    fields: &'a [Description],
    record: Record,
    style: &'a Style,
}

/// An array, with the names of its axes.
type Spanned = (String, Vec<&'static str>);

impl Outline<'_> {
    fn write(&self, path: &Path, world: &World, slab: impl Fn(&str) -> Vec<f64>) -> Result<()> {
        let auxiliaries = &self.grid.auxiliaries;
        let names = auxiliaries.iter().map(|it| it.name.to_owned());
        let names = Vec::from_iter(names.chain(self.fields.iter().map(|field| field.name.clone())));
        let slab = |index: usize| auxiliaries.get(index).map_or_else(|| slab(&names[index]), |it| (it.slab)());
        write_file(world, path, self.format, |file| self.lay_out(file), &names, slab)
    }

    fn lay_out(&self, file: &File) -> hdf5_metno::Result<()> {
        set_text(file, "Conventions", "CF-1.8")?;
        set_text(file, "title", &self.style.title)?;
        set_text(file, "history", &format!("Written by {PROGRAM}"))?;
        set_text(file, "fields", &Vec::from_iter(self.fields.iter().map(|field| field.name.as_str())).join(" "))?;
        set_number(file, "step", self.record.step)?;
        set_coordinates(file, &self.coordinates()[1])?;
        let mut arrays = Vec::from_iter(self.time(file)?);
        for axis in &self.grid.axes {
            arrays.extend(self.axis(file, axis)?);
        }
        let axes = Vec::from_iter(self.grid.axes.iter().map(|axis| axis.name));
        let shape = Vec::from_iter(self.grid.axes.iter().map(|axis| axis.count));
        let mut scales = [&["time"], &axes[..]].concat();
        if !arrays.is_empty() {
            scales.push(bare_axis(file, "bounds", 2)?);
        }
        if let Some((name, value)) = self.grid.place {
            self.describe(&store(file, name, &[], &[value])?, name)?;
        }
        for auxiliary in &self.grid.auxiliaries {
            // Single precision would place a cell in a map's coordinates no closer than half a metre.
            let is_single = self.style.is_single && !["x", "y"].contains(&auxiliary.name);
            let style = Style { is_single, ..self.style.clone() };
            self.describe(&style.declare(file, auxiliary.name, &shape[auxiliary.skipped..], false)?, auxiliary.name)?;
            arrays.push((auxiliary.name.into(), axes[auxiliary.skipped..].to_vec()));
        }
        self.style.outline_system(file)?;
        for field in self.fields {
            self.field(&self.style.declare(file, &field.name, &shape, true)?, field)?;
            arrays.push((field.name.clone(), [&["time"], &axes[..]].concat()));
        }
        attach_scales(file, &scales, &Vec::from_iter(arrays.iter().map(|(name, axes)| (name.as_str(), &axes[..]))))
    }

    /// Returns its bounds, if it has any.
    fn time(&self, file: &File) -> hdf5_metno::Result<Option<Spanned>> {
        let record = |name: &str, row: &[usize], values: &[f64]| {
            let extents = Vec::from_iter([Extent::resizable(1)].into_iter().chain(row.iter().map(Extent::from)));
            let builder = file.new_dataset::<f64>().obj_track_times(false).chunk([&[1], row].concat());
            let array = builder.shape(extents).create(name)?;
            array.write_raw(values).map(|()| array)
        };
        let time = record("time", &[], &[self.record.time])?;
        describe(&time, &format!("seconds since {}", self.style.date), "time")?;
        set_texts(&time, &[("standard_name", "time"), ("axis", "T"), ("calendar", "proleptic_gregorian")])?;
        let Some(since) = self.record.since else { return Ok(None) };
        set_text(&time, "bounds", "time_bounds")?;
        record("time_bounds", &[2], &[since, self.record.time])?;
        Ok(Some(("time_bounds".into(), vec!["time", "bounds"])))
    }

    /// Returns its bounds, if it has any.
    fn axis(&self, file: &File, axis: &Axis) -> hdf5_metno::Result<Option<Spanned>> {
        let &Axis { name, count, ref centres, ref edges } = axis;
        if centres.is_empty() {
            return bare_axis(file, name, count).map(|_| None);
        }
        let array = store(file, name, &[count], centres)?;
        self.describe(&array, name)?;
        set_text(&array, "axis", if name == "level" { "Z" } else { name }.to_uppercase().as_str())?;
        if edges.is_empty() {
            return Ok(None);
        }
        let bounds = format!("{name}_bounds");
        set_text(&array, "bounds", &bounds)?;
        store(file, &bounds, &[count, 2], &Vec::from_iter(edges.windows(2).flatten().copied()))?;
        Ok(Some((bounds, vec![name, "bounds"])))
    }

    fn describe(&self, array: &Dataset, name: &str) -> hdf5_metno::Result<()> {
        let (units, description, standard_name, is_vertical) = match name {
            "x" => ("m", "x", Some("projection_x_coordinate"), false),
            "y" => ("m", "y", Some("projection_y_coordinate"), false),
            "z" => ("m", "z", Some(if self.grid.is_above_sea { "altitude" } else { "height" }), true),
            "height" => ("m", "height above the ground", Some("height"), true),
            "level" => ("1", "layer, from the ground up", Some("model_level_number"), true),
            "ground" => ("m", "z of the ground", Some("surface_altitude"), false),
            _ => ("m3", "volume of the cell (in 2D, for one metre of y)", None, false),
        };
        describe(array, units, description)?;
        standard_name.iter().try_for_each(|name| set_text(array, "standard_name", name))?;
        if name == "ground" && self.is_map() {
            self.style.refer_to_system(array)?;
        }
        if is_vertical { set_text(array, "positive", "up") } else { Ok(()) }
    }

    fn field(&self, array: &Dataset, field: &Description) -> hdf5_metno::Result<()> {
        describe(array, &field.units, &field.long_name)?;
        field.standard_name.iter().try_for_each(|name| set_text(array, "standard_name", name))?;
        let is_variance =
            field.name.strip_suffix("_variance").is_some_and(|of| self.fields.iter().any(|it| it.name == of));
        let method = match self.record.since {
            Some(_) if is_variance => "variance",
            Some(_) => "mean",
            None => "point",
        };
        set_text(array, "cell_methods", &format!("time: {method}"))?;
        set_coordinates(array, &self.coordinates()[0])?;
        match (self.grid.has_gaps, self.style.is_single) {
            (true, true) => set_number(array, "_FillValue", f32::NAN)?,
            (true, false) => set_number(array, "_FillValue", f64::NAN)?,
            (false, _) => {}
        }
        if self.is_map() { self.style.refer_to_system(array) } else { Ok(()) }
    }

    /// Those that are no axes: the ones that each field names, and the ones that the file does.
    ///
    /// CDO drops a coordinate that a field names unless it fits one of its grids, as z of each cell does not. It keeps
    /// one that the file names, and xarray takes both kinds.
    fn coordinates(&self) -> [Vec<&'static str>; 2] {
        let is_level = |name: &str| ["z", "height"].contains(&name);
        let place = self.grid.place.map(|(name, _)| (name, is_level(name)));
        let others = self.grid.auxiliaries.iter().map(|it| it.name).filter(|name| ["x", "y", "z"].contains(name));
        let all = Vec::from_iter(place.into_iter().chain(others.map(|name| (name, !is_level(name)))));
        [true, false].map(|fits| all.iter().filter(|it| it.1 == fits).map(|it| it.0).collect())
    }

    fn is_map(&self) -> bool {
        self.grid.axes.iter().filter(|axis| ["x", "y"].contains(&axis.name)).count() == 2
    }
}

fn set_coordinates(object: &Location, names: &[&str]) -> hdf5_metno::Result<()> {
    if names.is_empty() { Ok(()) } else { set_text(object, "coordinates", &names.join(" ")) }
}

fn set_texts(array: &Dataset, attributes: &[(&str, &str)]) -> hdf5_metno::Result<()> {
    attributes.iter().try_for_each(|(name, text)| set_text(array, name, text))
}
