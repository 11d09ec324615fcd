//! The elements around a rank's cells, in which it finds points when no rank has the whole mesh.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::elements::polyhedra::sides;
use crate::elements::{Across, Cell, ElementMesh, Face};

#[derive(Serialize, Deserialize)]
pub struct Excerpt {
    /// The rank's cells with their faces, and the cells that share a node or a face with them, in the whole's order.
    pub mesh: ElementMesh,
    /// For each of those, its id and whether the rank owns it.
    pub cells: Vec<(u32, bool)>,
}

impl Excerpt {
    /// That of each rank, given the cells that it owns.
    pub(super) fn all<'a>(mesh: &'a ElementMesh, members: &'a [Vec<usize>]) -> impl Iterator<Item = Self> + 'a {
        let sides = sides(mesh.cells.len(), mesh.faces.iter().map(|face| (face.owner, face.across)));
        let mut cells_at = vec![Vec::new(); mesh.nodes.len()];
        for (index, cell) in (0u32..).zip(&mesh.cells) {
            cell.nodes().iter().for_each(|&node| cells_at[node as usize].push(index));
        }
        members.iter().map(move |mine| {
            let faces = distinct(mine.iter().flat_map(|&cell| sides.get(cell)).map(|side| side / 2));
            let faces = Vec::from_iter(faces.into_iter().map(|face| mesh.faces[face as usize]));
            let nodes = distinct(mine.iter().flat_map(|&cell| mesh.cells[cell].nodes()).copied());
            let beside = faces.iter().flat_map(|face| match face.across {
                Across::Cell(other) => [face.owner, other],
                Across::Patch(_) => [face.owner; 2],
            });
            let ids = distinct(nodes.iter().flat_map(|&node| &cells_at[node as usize]).copied().chain(beside));
            let cells = ids.iter().map(|&id| (id, mine.binary_search(&(id as usize)).is_ok())).collect();
            Self { mesh: renumbered(mesh, &ids, faces), cells }
        })
    }
}

fn distinct(indices: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut indices = Vec::from_iter(indices);
    indices.sort_unstable();
    indices.dedup();
    indices
}

/// The mesh of the cells `ids`, with these `faces` between them.
fn renumbered(whole: &ElementMesh, ids: &[u32], mut faces: Vec<Face>) -> ElementMesh {
    let place = |id: u32| ids.partition_point(|&other| other < id) as u32;
    for face in &mut faces {
        face.owner = place(face.owner);
        if let Across::Cell(other) = &mut face.across {
            *other = place(*other);
        }
    }
    let (mut places, mut nodes) = (HashMap::new(), Vec::new());
    let mut cells: Vec<Cell> = ids.iter().map(|&id| whole.cells[id as usize].clone()).collect();
    for node in cells.iter_mut().flat_map(|cell| &mut cell.nodes) {
        *node = *places.entry(*node).or_insert_with(|| {
            nodes.push(whole.nodes[*node as usize]);
            nodes.len() as u32 - 1
        });
    }
    let (patches, periods) = (whole.patches.clone(), whole.periods.clone());
    ElementMesh { dimensions: whole.dimensions, nodes, cells, faces, patches, periods, is_first_order: Vec::new() }
}
