//! What the writer and the reader of snapshots agree on.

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
    /// An unstructured mesh: `nodes`, and `elements` as XDMF's mixed topology.
    Elements,
}
