//! The checked settings from which a mesh is made. Points have three entries, with y = 0 in 2D.

use std::path::PathBuf;

use gea_input::{Expression, Given};

use crate::height_grid::HeightGrid;

#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "a run has one")]
pub enum MeshSource {
    Box(BoxMesh),
    Gmsh(Given<PathBuf>),
}

#[derive(Clone, Debug)]
pub struct BoxMesh {
    pub dimensions: usize,
    pub origin: [f64; 3],
    /// In 2D the y entry is 1 m.
    pub size: Given<[f64; 3]>,
    /// In 2D the y entry is 1. The origin is `mesh.cells` or `mesh.spacing`, whichever was given.
    pub cells: Given<[usize; 3]>,
    /// For x and y.
    pub periodic: [bool; 2],
    pub terrain: Option<Terrain>,
    /// Thickness of the top layer over that of the lowest.
    pub stretch: f64,
}

/// Height of the ground above the bottom of the box.
#[derive(Clone, Debug)]
pub enum Terrain {
    Expression(Expression),
    Grid(Given<HeightGrid>),
}
