//! Finds the faces between cells, and names those on the boundary.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::cells::Cells;
use super::contents::Contents;
use super::scanner::Parsed;
use crate::elements::{Across, ElementMesh, Face, Point, dot, geometry, length, place};

/// The patch of boundary faces that are in no physical group.
pub const UNNAMED: &str = "walls";

/// A face's nodes in ascending order, padded with `u32::MAX`.
type Key = [u32; 4];

/// A face as one of its cells sees it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Side {
    key: Key,
    cell: u32,
    /// Its place among the faces of the cell's shape.
    index: u8,
}

pub fn connect(contents: &Contents, cells: Cells) -> Parsed<ElementMesh> {
    let mut faces = Vec::new();
    let mut outer = Vec::new();
    for sides in sorted_sides(&cells).chunk_by(|a, b| a.key == b.key) {
        let tag = |index: usize| cells.tag(sides[index]);
        match *sides {
            [side] => outer.push(side),
            [owner, neighbour] => {
                let face = cells.face(owner, Across::Cell(neighbour.cell));
                if dot(face.area, cells.measure(neighbour).0) > 0.0 {
                    let (a, b, at) = (tag(0), tag(1), place(face.centre));
                    return Err(format!("elements {a} and {b} overlap near {at}: one is inverted, or a copy"));
                }
                faces.push(face);
            }
            _ => return Err(format!("elements {}, {} and {} overlap: they share one face", tag(0), tag(1), tag(2))),
        }
    }
    let names = boundary_names(contents, cells.dimensions - 1, &outer);
    refuse_seams(&cells, &outer, &names)?;
    warn_of_islands(&cells, &faces);
    let name = |side: &Side| names.get(&side.key).map_or(UNNAMED, String::as_str);
    let patches: Vec<&str> = outer.iter().map(name).collect::<BTreeSet<_>>().into_iter().collect();
    for side in &outer {
        let patch = u16::try_from(patches.partition_point(|&patch| patch < name(side)));
        faces.push(cells.face(*side, Across::Patch(patch.map_err(|_| "a mesh can have at most 65536 boundaries")?)));
    }
    let (Cells { dimensions, nodes, cells }, patches) = (cells, patches.into_iter().map(String::from).collect());
    let cells = cells.into_iter().map(|(_, cell)| cell).collect();
    let mut mesh =
        ElementMesh { dimensions, nodes, cells, faces, patches, periods: Vec::new(), is_first_order: Vec::new() };
    mesh.tidy();
    Ok(mesh)
}

impl Cells {
    fn tag(&self, side: Side) -> u64 {
        self.cells[side.cell as usize].0
    }

    /// The area vector and the centroid.
    fn measure(&self, side: Side) -> (Point, Point) {
        let cell = &self.cells[side.cell as usize].1;
        let corners: Vec<Point> = cell.nodes().iter().map(|&node| self.nodes[node as usize]).collect();
        geometry::side(&corners, cell.shape.sides()[usize::from(side.index)])
    }

    fn face(&self, side: Side, across: Across) -> Face {
        let ((area, centre), cell) = (self.measure(side), &self.cells[side.cell as usize].1);
        let own = cell.shape.sides()[usize::from(side.index)].iter();
        let corners = Vec::from_iter(own.map(|&corner| self.nodes[cell.nodes()[corner] as usize]));
        Face { owner: side.cell, across, wrap: 0, area, centre, spread: geometry::spread(&corners, centre) }
    }
}

fn key(nodes: impl Iterator<Item = u32>) -> Key {
    let mut key = [u32::MAX; 4];
    key.iter_mut().zip(nodes).for_each(|(entry, node)| *entry = node);
    key.sort_unstable();
    key
}

fn sorted_sides(cells: &Cells) -> Vec<Side> {
    let mut sides = Vec::new();
    for (cell, (_, shaped)) in (0..).zip(&cells.cells) {
        for (index, corners) in (0..).zip(shaped.shape.sides()) {
            sides.push(Side { key: key(corners.iter().map(|&corner| shaped.nodes()[corner])), cell, index });
        }
    }
    sides.sort_unstable();
    sides
}

/// The name of each of the sorted `outer` faces that is in a physical group, or the group's number
/// if it has none. A face in several groups takes the smallest, as the most particular.
fn boundary_names(contents: &Contents, dimension: usize, outer: &[Side]) -> HashMap<Key, String> {
    let mut members = BTreeMap::<u32, Vec<Key>>::new();
    for element in contents.elements.iter().filter(|element| element.kind.dimensions() == dimension) {
        let key = key(element.nodes.into_iter().take(element.kind.node_count()));
        if let (Some(groups), Ok(_)) = (element.parent.groups, outer.binary_search_by_key(&key, |side| side.key)) {
            contents.groups[groups].iter().for_each(|&group| members.entry(group).or_default().push(key));
        }
    }
    let mut members: Vec<_> = members.into_iter().collect();
    members.sort_by_key(|(_, keys)| keys.len());
    let mut names = HashMap::new();
    for (group, keys) in members {
        let name = contents.names.get(&(dimension, group)).cloned().unwrap_or_else(|| group.to_string());
        let taken = keys.into_iter().filter(|&key| *names.entry(key).or_insert_with(|| name.clone()) != name).count();
        if taken > 0 {
            tracing::warn!("{taken} faces of the boundary `{name}` are also in a smaller group, whose name they take");
        }
    }
    names
}

/// Parts that touch without sharing nodes would be divided by a wall that nobody asked for. Such a
/// seam shows as two boundary faces in one place; if they are named, it is a thin wall by design.
fn refuse_seams(cells: &Cells, outer: &[Side], names: &HashMap<Key, String>) -> Parsed<()> {
    let unnamed = || outer.iter().filter(|side| !names.contains_key(&side.key));
    let width = |side: &Side| length(cells.measure(*side).0).powf(1.0 / (cells.dimensions - 1) as f64);
    let grain = 1e-4 * unnamed().map(width).fold(f64::INFINITY, f64::min);
    let mut seen = HashMap::new();
    for &side in unnamed() {
        let centre = cells.measure(side).1;
        if let Some(other) = seen.insert(centre.map(|coordinate| (coordinate / grain).round() as i128), side) {
            return Err(format!(
                "elements {} and {} touch near {} without sharing their nodes; join the parts with `Coherence;` or \
                 `BooleanFragments`, or put the faces in a physical group if a thin wall is meant",
                cells.tag(other),
                cells.tag(side),
                place(centre)
            ));
        }
    }
    Ok(())
}

/// Parts that touch with unlike faces have no seam to find, but no air passes between them either.
fn warn_of_islands(cells: &Cells, faces: &[Face]) {
    // Union-find: each cell points to an earlier one, and the chain ends at the first cell of its part.
    let mut links: Vec<usize> = (0..cells.cells.len()).collect();
    for face in faces {
        let Across::Cell(neighbour) = face.across else { continue };
        let [a, b] = [face.owner, neighbour].map(|cell| {
            let mut cell = cell as usize;
            while links[cell] != cell {
                links[cell] = links[links[cell]];
                cell = links[cell];
            }
            cell
        });
        links[a.max(b)] = a.min(b);
    }
    if let Some(island) = (1..links.len()).find(|&cell| links[cell] == cell) {
        tracing::warn!(
            "elements {} and {} are in parts of the mesh that share no face, so walls divide them; \
             if they should be joined, use `Coherence;` or `BooleanFragments`",
            cells.cells[0].0,
            cells.cells[island].0
        );
    }
}
