//! Snapshots: netCDF-4 compatible HDF5 files with the fields at the top, and the mesh in `/mesh`.

mod layout;
mod read;
mod topology;
mod write;

pub use layout::{FORMAT, Layout, MESH_FILE};
pub use read::{Field, Geometry, Snapshot, listed_fields, require_kind, time_of};
pub use write::{write_mesh, write_snapshot};
