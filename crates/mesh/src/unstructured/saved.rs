//! The file of parts that `decompose` makes, from which each rank of a run reads its own.
//!
//! It is blocks, then the block that lists them, then where that is. It holds nothing that cannot be made again from the
//! mesh, so one of another layout is passed over.

use std::fs::File;
use std::io::{self, Seek, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

use gea_input::Error;
use gea_parallel::World;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::Facts;
use super::excerpt::Excerpt;
use super::hierarchy::Hierarchy;
use crate::elements::{Cell, ElementMesh, Parsed, Point};
use crate::part::Part;

/// Raise the number when anything in a block changes.
const LAYOUT: (&str, u32, usize) = (env!("CARGO_PKG_VERSION"), 1, gea_simd::WIDEST);
/// The nodes or cells in a block of the outline.
const AT_ONCE: usize = 1 << 16;
const DAMAGED: &str = "it is damaged";

/// The start, the length and the checksum of a block.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Block([u64; 3]);

#[derive(Serialize, Deserialize)]
pub(super) struct Contents {
    /// See [`MeshSource::digest`](crate::MeshSource::digest).
    source: u64,
    pub facts: Facts,
    /// The cells of each rank.
    pub loads: Vec<u64>,
    shares: Vec<Block>,
    outline: Vec<Block>,
}

/// What one rank reads.
#[derive(Serialize, Deserialize)]
pub(super) struct Share {
    pub parts: Vec<Part>,
    pub excerpt: Excerpt,
}

/// It stays open, since every snapshot takes its nodes and cells from it.
pub(super) struct Saved {
    file: File,
    pub contents: Contents,
}

pub(super) fn write(
    file: &mut File,
    (mesh, facts, source): (&ElementMesh, &Facts, u64),
    levels: &Hierarchy,
) -> io::Result<()> {
    let members = levels.members();
    let (mut shares, mut outline) = (Vec::new(), Vec::new());
    for (rank, excerpt) in Excerpt::all(mesh, members).enumerate() {
        shares.push(append(file, &Share { parts: levels.parts(rank), excerpt })?);
    }
    for nodes in mesh.nodes.chunks(AT_ONCE) {
        outline.push(append(file, &(nodes, &mesh.cells[..0]))?);
    }
    for cells in mesh.cells.chunks(AT_ONCE) {
        outline.push(append(file, &(&mesh.nodes[..0], cells))?);
    }
    let loads = members.iter().map(|cells| cells.len() as u64).collect();
    let last = append(file, &(LAYOUT, Contents { source, facts: facts.clone(), loads, shares, outline }))?;
    file.write_all(last.0.map(u64::to_le_bytes).as_flattened())
}

fn append(file: &mut File, value: &impl Serialize) -> io::Result<Block> {
    let (start, bytes) = (file.stream_position()?, postcard::to_stdvec(value).map_err(io::Error::other)?);
    file.write_all(&bytes).map(|()| Block([start, bytes.len() as u64, xxh3_64(&bytes)]))
}

impl Saved {
    /// Opens the file if it was made from this `source` for these ranks, or says why it cannot be used. Only the root
    /// evaluates `source`. Collective, and so is its failure.
    pub fn open(path: &Path, source: impl FnOnce() -> Parsed<u64>, world: &World) -> gea_input::Result<(Self, Share)> {
        let file = world.agree(File::open(path).map_err(|error| Error::Input(error.to_string())))?;
        let contents = world.on_root(|| checked_contents(&file, source, world.size()).map_err(Error::Input))?;
        let share = world.agree(read(&file, contents.shares[world.rank()]).map_err(Error::Input))?;
        Ok((Self { file, contents }, share))
    }

    /// See [`Unstructured::outline`](super::Unstructured::outline).
    pub fn outline(&self, mut visit: impl FnMut(&[Point], &[Cell]) -> Parsed<()>) -> Parsed<()> {
        self.contents.outline.iter().try_for_each(|&block| {
            let (nodes, cells): (Vec<_>, Vec<_>) =
                read(&self.file, block).map_err(|cause| format!("the file of parts cannot be read: {cause}"))?;
            visit(&nodes, &cells)
        })
    }
}

fn checked_contents(file: &File, source: impl FnOnce() -> Parsed<u64>, ranks: usize) -> Parsed<Contents> {
    let mut last = [[0; 8]; 3];
    let start = length(file)?.checked_sub(size_of_val(&last) as u64).ok_or(DAMAGED)?;
    file.read_exact_at(last.as_flattened_mut(), start).map_err(|error| error.to_string())?;
    let bytes = bytes_of(file, Block(last.map(u64::from_le_bytes)))?;
    let rest = postcard::take_from_bytes::<(&str, u32, usize)>(&bytes).ok().filter(|(layout, _)| *layout == LAYOUT);
    let contents: Contents = decode(rest.ok_or("another build of gea-mpi made it")?.1)?;
    if contents.shares.len() != ranks {
        return Err(format!("it is for {} ranks", contents.shares.len()));
    }
    if contents.source != source()? {
        return Err("it is stale: the mesh, or the names of its boundaries, have changed".into());
    }
    contents.outline.iter().try_for_each(|&block| bytes_of(file, block).map(drop))?;
    Ok(contents)
}

fn read<T: DeserializeOwned>(file: &File, block: Block) -> Parsed<T> {
    decode(&bytes_of(file, block)?)
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Parsed<T> {
    postcard::from_bytes(bytes).map_err(|_| DAMAGED.into())
}

fn bytes_of(file: &File, Block([start, len, checksum]): Block) -> Parsed<Vec<u8>> {
    if start.saturating_add(len) > length(file)? {
        return Err(DAMAGED.into());
    }
    let mut bytes = vec![0; len as usize];
    file.read_exact_at(&mut bytes, start).map_err(|error| error.to_string())?;
    if xxh3_64(&bytes) == checksum { Ok(bytes) } else { Err(DAMAGED.into()) }
}

fn length(file: &File) -> Parsed<u64> {
    file.metadata().map(|about| about.len()).map_err(|error| error.to_string())
}
