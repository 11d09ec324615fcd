//! What the writer and the reader of snapshots agree on.

use gea_mesh::elements::Shape;

use crate::format::{FORMAT_VERSION, Format};

pub const FORMAT: Format = Format { kind: "snapshot", version: FORMAT_VERSION };

/// In the output folder: a snapshot without fields, whose `/mesh` serves the CF files in the folders beside it.
pub const MESH_FILE: &str = "mesh.h5";

/// How `/mesh` gives the corners of the cells.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// A flat 3D box: `x`, `y` and `z` along the axes.
    Axes,
    /// Any other box: `nodes`, in the order of the cells. VTK cannot read a 2D box from its axes.
    Nodes,
    /// A Gmsh mesh: `nodes`, and `elements` as XDMF's mixed topology.
    Elements,
}

/// Each shape with its XDMF code.
pub const SHAPES: [(Shape, i64); 6] = [
    (Shape::Triangle, 4),
    (Shape::Quadrilateral, 5),
    (Shape::Tetrahedron, 6),
    (Shape::Pyramid, 7),
    (Shape::Prism, 8),
    (Shape::Hexahedron, 9),
];
