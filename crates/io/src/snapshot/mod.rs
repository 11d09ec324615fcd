//! Snapshots: netCDF-4 compatible HDF5 files with the fields at the top, and the mesh in `/mesh`.

mod layout;
mod read;
mod write;

pub use layout::Layout;
pub use read::{Field, Geometry, Snapshot};
pub use write::write_snapshot;
