//! The files of a run. The only place that knows HDF5.

mod aside;
mod atomic;
mod attribute;
mod cf;
mod checkpoint;
mod collective;
mod failure;
mod ffi;
mod folder;
mod format;
mod partition;
mod slab;
mod snapshot;
mod statistics;
mod style;
mod table;
mod xdmf;

pub use aside::{Likeness, Spares, set_aside};
pub use cf::{Auxiliary, Axis, CF_NAMES, Grid, Record, SliceFile, write_cells, write_slice};
pub use checkpoint::{Checkpoint, Contents, Unusable, write_checkpoint};
pub use collective::check_settings;
pub use folder::{Folder, MANIFEST, Numbered};
pub use format::{FORMAT_VERSION, PROGRAM};
pub use partition::{load_partition, partition_path, parts_path, save_partition, save_parts};
pub use slab::{Slabs, share};
pub use snapshot::{Field, Geometry, MESH_FILE, Snapshot, write_mesh, write_snapshot};
pub use statistics::{Records, Statistic};
pub use style::Style;
pub use table::{TableFile, Tail};
pub use xdmf::TimeSeries;

/// Starts HDF5 and returns its version. Call this before MPI starts: HDF5 would otherwise have
/// `MPI_Finalize` close its files again, which crashes on one that a full disk has broken.
pub fn start() -> String {
    let (major, minor, patch) = hdf5_metno::library_version();
    hdf5_metno::silence_errors(true);
    format!("{major}.{minor}.{patch}")
}
