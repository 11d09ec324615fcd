//! The files of a run. The only place that knows HDF5.

mod aside;
mod atomic;
mod attribute;
mod checkpoint;
mod collective;
mod ffi;
mod folder;
mod partition;
mod slab;
mod snapshot;
mod table;
mod xdmf;

use std::fmt::Display;
use std::path::Path;

pub use aside::{Likeness, Spares, set_aside};
pub use checkpoint::{Checkpoint, Contents, Unusable, write_checkpoint};
pub use collective::HINTS_VARIABLE;
pub use folder::{Folder, MANIFEST, Numbered};
pub use partition::{load_partition, partition_path, save_partition};
pub use snapshot::{Field, Geometry, Snapshot, write_snapshot};
pub use table::{TableFile, Tail};
pub use xdmf::TimeSeries;

use gea_input::Error;

/// The layout of snapshots and `summary.json`. Every earlier one must stay readable.
pub const FORMAT_VERSION: u64 = 1;

/// A kind of HDF5 file, and the layout in which it is written.
#[derive(Clone, Copy)]
struct Format {
    kind: &'static str,
    version: u64,
}

/// The name and release of this program, as its files record them.
pub const PROGRAM: &str = concat!("gea-mpi ", env!("CARGO_PKG_VERSION"));

/// Starts HDF5 and returns its version. Call this before MPI starts: HDF5 would otherwise have
/// `MPI_Finalize` close its files again, which crashes on one that a full disk has broken.
pub fn start() -> String {
    let (major, minor, patch) = hdf5_metno::library_version();
    hdf5_metno::silence_errors(true);
    format!("{major}.{minor}.{patch}")
}

fn cannot_write(path: &Path, cause: impl Display) -> Error {
    Error::Run(format!("cannot write {}: {cause}", path.display()))
}

fn cannot_read(path: &Path, cause: impl Display) -> Error {
    Error::Run(format!("cannot read {}: {cause}", path.display()))
}

/// Reads every byte of a file, which tells a fault of the file system from one of the contents.
fn read_through(path: &Path) -> std::io::Result<()> {
    let file = std::fs::File::open(path)?;
    let read = std::io::copy(&mut std::io::BufReader::with_capacity(1 << 20, &file), &mut std::io::sink())?;
    if read == file.metadata()?.len() { Ok(()) } else { Err(std::io::Error::other("only a part of it can be read")) }
}

/// Whether an HDF5 error comes from a call to the operating system, and so says nothing of the file.
fn is_systems(error: &hdf5_metno::Error) -> bool {
    let marks = ["errno", "allocation failed", "unable to lock"];
    error.stack().is_some_and(|stack| stack.iter().any(|frame| marks.iter().any(|mark| frame.desc().contains(mark))))
}

/// The root cause of an HDF5 error, in the operating system's words where it has a part in it.
fn cause(error: &hdf5_metno::Error) -> String {
    let Some(stack) = error.stack() else { return error.to_string() };
    let system = stack.iter().find_map(|frame| frame.desc().split_once("error message = '")?.1.split('\'').next());
    system.or(stack.last().map(|frame| frame.desc())).unwrap_or("HDF5 gave no reason").to_owned()
}

/// Why a file of format `version` cannot be read, if it cannot.
fn too_new(version: u64, Format { version: latest, .. }: Format) -> Option<String> {
    (version > latest)
        .then(|| format!("it has format {version}, and {PROGRAM} reads formats up to {latest}; use a later release"))
}
