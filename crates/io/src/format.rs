//! The versions that files record.

/// The layout of snapshots and `summary.json`. Every earlier one must stay readable.
pub const FORMAT_VERSION: u64 = 1;

/// A kind of HDF5 file, and the layout in which it is written.
#[derive(Clone, Copy)]
pub struct Format {
    pub kind: &'static str,
    pub version: u64,
}

/// The name and release of this program, as its files record them.
pub const PROGRAM: &str = concat!("gea-mpi ", env!("CARGO_PKG_VERSION"));

/// Why a file of format `version` cannot be read, if it cannot.
pub fn too_new(version: u64, Format { version: latest, .. }: Format) -> Option<String> {
    (version > latest)
        .then(|| format!("it has format {version}, and {PROGRAM} reads formats up to {latest}; use a later release"))
}
