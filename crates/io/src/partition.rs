//! Partitions saved by `gea-mpi decompose`, beside their case file.

use std::path::{Path, PathBuf};

use gea_input::Result;
use gea_mesh::{Domain, MeshSource, Partition};
use xxhash_rust::xxh3::xxh3_64;

use super::atomic;
use super::failure::cannot_write;
use super::format::PROGRAM;

/// `hill.toml` on 64 ranks has `hill.64.partition`.
pub fn partition_path(case: &Path, ranks: usize) -> PathBuf {
    case.with_extension(format!("{ranks}.partition"))
}

/// If its mesh is unstructured, it also has `hill.64.parts`.
pub fn parts_path(case: &Path, ranks: usize) -> PathBuf {
    case.with_extension(format!("{ranks}.parts"))
}

pub fn save_parts(path: &Path, (domain, source): (&Domain, &MeshSource), partition: &Partition) -> Result<()> {
    atomic::replace_with(path, |file| domain.save_parts(file, source, partition))
        .map_err(|error| cannot_write(path, error))
}

/// The file is a checksum, then the program's name, the mesh's identity and the partition.
pub fn save_partition(path: &Path, domain: &Domain, partition: &Partition) -> Result<()> {
    let body =
        postcard::to_stdvec(&(PROGRAM, domain.identity(), partition)).map_err(|error| cannot_write(path, error))?;
    atomic::replace(path, &[&xxh3_64(&body).to_le_bytes(), &body[..]].concat())
        .map_err(|error| cannot_write(path, error))
}

/// The saved partition, or why it cannot be used.
pub fn load_partition(path: &Path, domain: &Domain, ranks: usize) -> std::result::Result<Partition, String> {
    const DAMAGED: &str = "it is damaged";
    let bytes = std::fs::read(path).map_err(|error| error.to_string())?;
    let (checksum, body) = bytes.split_first_chunk().ok_or(DAMAGED)?;
    if *checksum != xxh3_64(body).to_le_bytes() {
        return Err(DAMAGED.into());
    }
    let (_program, identity, partition): (&str, Vec<(String, String)>, Partition) =
        postcard::from_bytes(body).map_err(|_| "it is not of a format that this release knows")?;
    if identity != domain.identity() || !domain.accepts(&partition) {
        return Err("it is stale: the mesh has changed".into());
    }
    if partition.loads.len() != ranks {
        return Err(format!("it is for {} ranks", partition.loads.len()));
    }
    Ok(partition)
}
