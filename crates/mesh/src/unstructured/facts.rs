//! What every rank knows of an unstructured mesh.

use serde::{Deserialize, Serialize};

use crate::elements::{Across, ElementMesh, Point, difference, scaled, sum};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Facts {
    pub dimensions: usize,
    pub cells: u64,
    pub nodes: u64,
    pub bounds: [Point; 2],
    /// The mean extent of a cell along each axis.
    pub spacing: Point,
    /// The mean height of the ground.
    pub elevation: f64,
    pub patches: Vec<String>,
    pub periodic: [bool; 3],
    pub quality: String,
    /// Of the cells' corners, and the periods.
    pub digest: u64,
}

impl Facts {
    pub(super) fn of(mesh: &ElementMesh) -> Self {
        let mut digest = xxhash_rust::xxh3::Xxh3::new();
        for &node in mesh.cells.iter().flat_map(|cell| cell.nodes()) {
            mesh.nodes[node as usize].iter().for_each(|&coordinate| digest.update(&(coordinate as f32).to_le_bytes()));
        }
        mesh.periods.as_flattened().iter().for_each(|&length| digest.update(&(length as f32).to_le_bytes()));
        let extents = mesh.cells.iter().map(|cell| mesh.extent(cell)).map(|[low, high]| difference(high, low));
        let ground = || mesh.faces.iter().filter(|face| matches!(face.across, Across::Patch(_)) && face.area[2] < 0.0);
        Self {
            dimensions: mesh.dimensions,
            cells: mesh.cells.len() as u64,
            nodes: mesh.nodes.len() as u64,
            bounds: mesh.bounds(),
            spacing: scaled(extents.fold([0.0; 3], sum), 1.0 / mesh.cells.len() as f64),
            elevation: ground().map(|face| face.area[2] * face.centre[2]).sum::<f64>()
                / ground().map(|face| face.area[2]).sum::<f64>(),
            patches: mesh.patches.clone(),
            periodic: [0, 1, 2].map(|axis| mesh.is_periodic(axis)),
            quality: mesh.quality().to_string(),
            digest: digest.digest(),
        }
    }
}
