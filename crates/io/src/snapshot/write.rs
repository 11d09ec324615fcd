//! Writes a snapshot from all ranks.

use std::path::Path;

use gea_input::Result;
use gea_mesh::{Description, Domain, Fields, Lattice, Unstructured};
use hdf5_metno::{Dataset, File};

use super::layout::FORMAT;
use super::topology;
use crate::attribute::{attach_scales, bare_axis, describe, set_number, set_text};
use crate::cf::Record;
use crate::collective::{add_group, declare, store, write_file};
use crate::failure::cause;
use crate::slab::{Slabs, share};
use crate::style::Style;

const AXES: [&str; 3] = ["x", "y", "z"];

/// Where the values of an array come from.
#[derive(Clone, Copy)]
enum Source<'a> {
    Field(&'a Description),
    /// A coordinate of the cell centres that is no axis of the arrays.
    Centre(usize),
    /// Given on an unstructured mesh, where it cannot be had from the axes.
    Volume,
    Nodes(&'a Lattice),
}

/// Writes `fields`. Collective, and so is its failure.
pub fn write_snapshot(path: &Path, domain: &Domain, fields: &dyn Fields, record: Record, style: &Style) -> Result<()> {
    write(path, domain, (fields, fields.descriptions()), record, style)
}

/// Writes the mesh of `fields` alone. Collective, and so is its failure.
pub fn write_mesh(path: &Path, domain: &Domain, fields: &dyn Fields, style: &Style) -> Result<()> {
    write(path, domain, (fields, &[]), Record { time: 0.0, step: 0, since: None }, style)
}

fn write(
    path: &Path,
    domain: &Domain,
    (fields, written): (&dyn Fields, &[Description]),
    Record { time, step, .. }: Record,
    style: &Style,
) -> Result<()> {
    let mesh = fields.mesh();
    let (names, sources): (Vec<String>, Vec<Source>) = arrays(domain, written).into_iter().unzip();
    let outline = |file: &File| {
        let listed: Vec<&str> = written.iter().map(|field| field.name.as_str()).collect();
        set_text(file, "fields", &listed.join(" "))?;
        set_number(file, "dimensions", domain.dimensions() as u64)?;
        set_number(file, "step", step)?;
        describe(&store(file, "time", &[], &[time])?, "s", "time")?;
        add_group(file, "mesh")?;
        let scales = match domain {
            Domain::Lattice(lattice) => outline_box(file, lattice, axes(domain))?,
            Domain::Unstructured(mesh) => outline_elements(file, mesh)?,
        };
        style.outline_system(file)?;
        outline_cell_arrays(file, (&names, &sources), &scales, style)
    };
    let slabs = Slabs::new(mesh, domain.cells());
    write_file(mesh.world(), path, FORMAT, outline, &names, |index| match sources[index] {
        Source::Field(field) => slabs.collect(fields.values(&field.name).expect("the field is described")),
        Source::Centre(axis) => slabs.collect(mesh.cells().map(|cell| cell.centre[axis]).collect()),
        Source::Volume => slabs.collect(mesh.cells().map(|cell| cell.volume).collect()),
        Source::Nodes(lattice) => {
            let total = node_shape(lattice, axes(domain)).iter().map(|&count| count as u64).product();
            let (row, rows) = (lattice.cells[0] + 1, if domain.dimensions() == 2 { 1 } else { lattice.cells[1] + 1 });
            let coordinate = |position: u64| {
                let node = (position / 3) as usize;
                let mut point = lattice.node(node % row, node / row % rows, node / row / rows);
                point[1] = if rows == 1 { 0.0 } else { point[1] };
                point[(position % 3) as usize]
            };
            share(total, mesh.world()).map(coordinate).collect()
        }
    })
}

/// The axes of space in the order of the arrays, slowest first.
fn axes(domain: &Domain) -> &'static [usize] {
    if domain.dimensions() == 2 { &[2, 0] } else { &[2, 1, 0] }
}

fn has_axes_layout(lattice: &Lattice, axes: &[usize]) -> bool {
    lattice.is_flat() && axes.len() == 3
}

fn node_shape(lattice: &Lattice, axes: &[usize]) -> Vec<usize> {
    axes.iter().map(|&axis| lattice.cells[axis] + 1).chain([3]).collect()
}

/// The arrays that all ranks write, by name.
fn arrays<'a>(domain: &'a Domain, fields: &'a [Description]) -> Vec<(String, Source<'a>)> {
    let mut arrays: Vec<_> = fields.iter().map(|it| (it.name.clone(), Source::Field(it))).collect();
    let centre = |&axis: &usize| (AXES[axis].to_owned(), Source::Centre(axis));
    match domain {
        Domain::Lattice(lattice) => {
            arrays.extend((!lattice.is_flat()).then(|| centre(&2)));
            let nodes = ("mesh/nodes".to_owned(), Source::Nodes(lattice));
            arrays.extend((!has_axes_layout(lattice, axes(domain))).then_some(nodes));
        }
        Domain::Unstructured(_) => {
            arrays.extend(axes(domain).iter().map(centre).chain([("cell_volume".to_owned(), Source::Volume)]));
        }
    }
    arrays
}

/// Lays out a box, and returns the names of the arrays' axes.
fn outline_box(file: &File, lattice: &Lattice, axes: &[usize]) -> hdf5_metno::Result<Vec<&'static str>> {
    let along = |axis: usize, count: usize, point: &dyn Fn(usize, usize, usize) -> [f64; 3]| -> Vec<f64> {
        let index = |at: usize, of: usize| if of == axis { at } else { 0 };
        (0..count).map(|at| point(index(at, 0), index(at, 1), index(at, 2))[axis]).collect()
    };
    let mut scales = Vec::new();
    for &axis in axes {
        let (name, count) = (AXES[axis], lattice.cells[axis]);
        if axis == 2 && !lattice.is_flat() {
            scales.push(bare_axis(file, "level", count)?);
        } else {
            describe_centre(
                &store(file, name, &[count], &along(axis, count, &|i, j, k| lattice.centre(i, j, k)))?,
                axis,
            )?;
            scales.push(name);
        }
        if has_axes_layout(lattice, axes) {
            let nodes = along(axis, count + 1, &|i, j, k| lattice.node(i, j, k));
            store(file, &format!("mesh/{name}"), &[nodes.len()], &nodes)?;
        }
    }
    if !has_axes_layout(lattice, axes) {
        declare(file, "mesh/nodes", &node_shape(lattice, axes))?;
    }
    Ok(scales)
}

/// Lays out an unstructured mesh, and returns the name of the arrays' one axis.
fn outline_elements(file: &File, mesh: &Unstructured) -> hdf5_metno::Result<Vec<&'static str>> {
    let mut words = 0;
    mesh.outline(|_, cells| {
        words += topology::encode(cells).len();
        Ok(())
    })?;
    let nodes = declare(file, "mesh/nodes", &[mesh.facts.nodes as usize, 3])?;
    let elements = file.new_dataset::<i64>().obj_track_times(false).shape([words]).create("mesh/elements")?;
    let (mut node, mut word) = (0, 0);
    let mut append = |points: &[[f64; 3]], words: &[i64]| -> hdf5_metno::Result<()> {
        if !points.is_empty() {
            nodes.write_slice::<_, f64, _, _>(points, (node..node + points.len(), ..))?;
        }
        if !words.is_empty() {
            elements.write_slice(words, word..word + words.len())?;
        }
        (node, word) = (node + points.len(), word + words.len());
        Ok(())
    };
    mesh.outline(|points, cells| append(points, &topology::encode(cells)).map_err(|error| cause(&error)))?;
    Ok(vec![bare_axis(file, "cell", mesh.facts.cells as usize)?])
}

/// Declares the arrays that have a value for each cell.
fn outline_cell_arrays(
    file: &File,
    (names, sources): (&[String], &[Source]),
    scales: &[&str],
    style: &Style,
) -> hdf5_metno::Result<()> {
    let shape = scales.iter().map(|name| Ok(file.dataset(name)?.size())).collect::<hdf5_metno::Result<Vec<_>>>()?;
    let arrays = || names.iter().zip(sources).filter(|(_, source)| !matches!(source, Source::Nodes(_)));
    let coordinates = arrays().filter(|(_, source)| !matches!(source, Source::Field(_)));
    let coordinates = coordinates.fold("time".to_owned(), |list, (name, _)| format!("{list} {name}"));
    for (name, source) in arrays() {
        let is_single = style.is_single && matches!(source, Source::Field(_));
        let array = Style { is_single, ..style.clone() }.declare(file, name, &shape, false)?;
        match *source {
            Source::Field(field) => {
                describe(&array, &field.units, &field.long_name)?;
                field.standard_name.iter().try_for_each(|name| set_text(&array, "standard_name", name))?;
                set_text(&array, "coordinates", &coordinates)?;
                style.refer_to_system(&array)?;
            }
            Source::Centre(axis) => describe_centre(&array, axis)?,
            _ => describe(&array, "m3", "volume of the cell (in 2D, for one metre of y)")?,
        }
    }
    attach_scales(file, scales, &arrays().map(|(name, _)| (name.as_str(), scales)).collect::<Vec<_>>())
}

fn describe_centre(array: &Dataset, axis: usize) -> hdf5_metno::Result<()> {
    describe(array, "m", AXES[axis])
}
