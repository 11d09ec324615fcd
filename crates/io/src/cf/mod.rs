//! netCDF files after the CF conventions: snapshots, means and slices. Each is one record of an unlimited time axis,
//! so that it appears whole, and common tools join them.

mod grid;
mod slice_file;
mod write;

pub use grid::{Auxiliary, Axis, Grid};
pub use slice_file::SliceFile;
pub use write::{CF_NAMES, MEAN, Record, write_cells, write_slice};
