//! Reads OpenFOAM's `polyMesh`: text or binary, plain or gzipped.
//!
//! `scanner` reads words and numbers from a stream, `lists` the points, faces and cells, and `boundary` the patches.

mod boundary;
mod lists;
mod scanner;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use self::boundary::Patch;
pub use self::boundary::PatchKind;
use self::scanner::Scanner;
use crate::elements::polyhedra::{Lists, Polyhedra};
use crate::elements::{Across, ElementMesh, Parsed, Point, Shape, difference, geometry, length, scaled, sum};

/// The files of a mesh. Each may end in `.gz`.
pub const FILES: [&str; 5] = ["points", "faces", "owner", "neighbour", "boundary"];

/// A mesh in the file's axes. Its `cyclic` patches have given it periods, but are not joined.
pub struct PolyMesh {
    pub mesh: ElementMesh,
    /// By the name of the patch.
    pub kinds: HashMap<String, PatchKind>,
}

/// The `polyMesh` folder that `path` leads to: as that folder, a file in it, its `constant` or its case, or a `.foam`
/// file in the case.
pub fn locate(path: &Path) -> Option<PathBuf> {
    let is_marker = path.extension().is_some_and(|ending| ending == "foam" || ending == "OpenFOAM");
    let is_member = path.file_stem().is_some_and(|stem| FILES.iter().any(|name| stem == *name))
        && path.extension().is_none_or(|ending| ending == "gz");
    let folder = if path.is_file() && (is_marker || is_member) { path.parent()? } else { path };
    let candidates = [folder.join("constant/polyMesh"), folder.join("polyMesh"), folder.to_owned()];
    candidates.into_iter().find(|folder| FILES.iter().any(|name| member(folder, name).is_some()))
}

/// The file of the mesh in `folder` that holds `name`. As in OpenFOAM, a plain one goes before a gzipped one.
pub fn member(folder: &Path, name: &str) -> Option<PathBuf> {
    [name.to_owned(), format!("{name}.gz")].into_iter().map(|name| folder.join(name)).find(|path| path.is_file())
}

pub(crate) fn read(folder: &Path) -> Parsed<PolyMesh> {
    parse(|name| {
        let path = member(folder, name)
            .ok_or("there is no such file; a polyMesh has points, faces, owner, neighbour and boundary")?;
        File::open(path).map_err(|error| format!("cannot be read: {error}"))
    })
}

/// Reads the [`FILES`], which `open` gives by name.
pub fn parse<R: Read>(open: impl Fn(&str) -> Parsed<R>) -> Parsed<PolyMesh> {
    fn file<R: Read, T>(name: &str, source: Parsed<R>, read: impl FnOnce(&mut Scanner) -> Parsed<T>) -> Parsed<T> {
        source.and_then(|source| Scanner::read_all(source, read)).map_err(|cause| format!("`{name}`: {cause}"))
    }
    let patches = file("boundary", open("boundary"), boundary::read)?;
    let nodes = file("points", open("points"), lists::points)?;
    let corners = file("faces", open("faces"), |scanner| lists::faces(scanner, nodes.len()))?;
    let faces = corners.ends.len();
    let owners = file("owner", open("owner"), |scanner| lists::cells(scanner, faces))?;
    let neighbours = file("neighbour", open("neighbour"), |scanner| lists::cells(scanner, faces))?;
    if owners.len() != faces || faces == 0 {
        return Err(format!("`owner` has {} entries for {faces} faces; the files are not of one mesh", owners.len()));
    }
    boundary::check_ranges(&patches, neighbours.len()..faces)?;

    let cells = owners.iter().chain(&neighbours).max().map_or(0, |&last| last as usize + 1);
    let outer = (0..).zip(&patches).flat_map(|(index, patch)| patch.faces.clone().map(move |_| Across::Patch(index)));
    let links = owners.into_iter().zip(neighbours.into_iter().map(Across::Cell).chain(outer)).collect();
    let periods = periods(&patches, &nodes, &corners)?;
    let names = patches.iter().map(|patch| patch.name.clone()).collect();
    let polyhedra = Polyhedra { dimensions: 3, nodes, cells, links, corners, patches: names };
    let mesh = ElementMesh { periods, ..polyhedra.build(|_, faces| Shape::recognise(faces))? };
    Ok(PolyMesh { mesh, kinds: patches.into_iter().map(|patch| (patch.name, patch.kind)).collect() })
}

/// From the middle of each `cyclic` patch to that of its neighbour. An old file has the two as halves of one patch.
fn periods(patches: &[Patch], nodes: &[Point], corners: &Lists) -> Parsed<Vec<Point>> {
    let middle = |faces: std::ops::Range<usize>| {
        let points = |face| Vec::from_iter(corners.get(face).iter().map(|&node| nodes[node as usize]));
        let total = faces.clone().map(|face| geometry::mean(&points(face))).fold([0.0; 3], sum);
        scaled(total, 1.0 / faces.len() as f64)
    };
    let mut periods = Vec::new();
    for Patch { name, faces, neighbour, .. } in patches.iter().filter(|patch| patch.kind == PatchKind::Cyclic) {
        let half = faces.start + faces.len() / 2;
        let (own, other) = match neighbour {
            None => (faces.start..half, half..faces.end),
            Some(neighbour) => match patches.iter().find(|patch| patch.name == *neighbour) {
                Some(other) => (faces.clone(), other.faces.clone()),
                None => return Err(format!("`boundary`: there is no patch `{neighbour}`, the neighbour of `{name}`")),
            },
        };
        if own.start < other.start {
            periods.extend(Some(difference(middle(other), middle(own))).filter(|&period| length(period) > 0.0));
        }
    }
    Ok(periods)
}
